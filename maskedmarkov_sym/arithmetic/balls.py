"""Ball arithmetic: SymPy constants as intervals that are sure to hold them.

A ball is a midpoint with a radius, FLINT's `arb`. Every operation widens it by its rounding error.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache, reduce

import sympy as sp
from flint import arb, ctx, fmpq
from sympy.logic.boolalg import Boolean

from ..errors import InputError, Undecided, shorten

FUNCTIONS = ("exp", "log", "sinh", "cosh", "tanh", "sin", "cos")
HYPERBOLIC = [sp.sinh, sp.cosh, sp.tanh]
BRANCHING = (sp.Min, sp.Max, sp.Abs, sp.Piecewise)
SIGN_PRECISIONS = (64, 512, 4096, 65536)
_MOST_BRANCHES = 64

# FLINT's precision is global, so threads take turns.
_TURN = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with `bits` bits, and leave the caller's precision as it was."""
    with _TURN:
        saved = ctx.prec, ctx.cap
        ctx.prec = bits
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


class Enclosed(sp.AtomicExpr):  # type: ignore[misc]
    """A real constant that is known only by its balls, since its exact form would be too long."""

    is_commutative = is_number = True
    name: str
    enclose: Callable[[], arb]  # at the working precision

    def __new__(cls, name: str, enclose: Callable[[], arb]) -> "Enclosed":
        self: Enclosed = super().__new__(cls)
        self.name, self.enclose = name, enclose
        return self

    def _hashable_content(self) -> tuple[str, int]:
        return self.name, id(self)

    def _sympystr(self, printer: object) -> str:
        return self.name


def ball(expr: sp.Expr, values: Mapping[sp.Symbol, fmpq | arb] | None = None) -> arb:
    """Enclose `expr` at the working precision. What is not real comes out as NaN."""
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    if values and expr in values:
        return arb(values[expr])
    if isinstance(expr, Enclosed):
        return expr.enclose()
    if expr is sp.E:
        return arb.const_e()
    if expr is sp.pi:
        return arb.pi()
    if expr in (sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
        return arb.nan()
    if isinstance(expr, sp.Piecewise):
        return _piece(expr, values)
    name = type(expr).__name__
    if name not in ("Add", "Mul", "Pow", "Min", "Max", "Abs", *FUNCTIONS):
        raise InputError(
            f"cannot evaluate {shorten(expr)}; use numbers, + - * / ^, sqrt, "
            f"{', '.join(FUNCTIONS)}, Min, Max, Abs, Piecewise"
        )
    first, *others = (ball(arg, values) for arg in expr.args)
    if name in FUNCTIONS:
        return getattr(first, name)()
    if name == "Abs":
        return abs(first)
    if name in ("Min", "Max"):
        return reduce(getattr(arb, name.lower()), others, first)
    if name == "Pow":
        if is_around_zero(first) and not expr.exp.is_Integer and is_zero(expr.base):
            first = arb(0)  # the root of a ball that reaches below 0 is NaN
        return power(first, int(expr.exp) if expr.exp.is_Integer else others[0])
    for other in others:
        first = first + other if name == "Add" else first * other
    return first


def is_around_zero(x: arb) -> bool:
    """Whether the ball leaves it open if its value is 0."""
    return bool(x.is_finite() and x.contains(0) and not x.is_zero())


def power(base: arb, exponent: int | arb) -> arb:
    """FLINT's own gives NaN for the square of a ball whose midpoint is 0, and 1 for NaN⁰."""
    if base.is_nan():
        return base
    if is_around_zero(base) and arb(exponent).is_integer() and exponent > 0:
        return arb(0, (base.abs_upper() ** exponent).abs_upper())
    return base**exponent


def _piece(expr: sp.Piecewise, values: Mapping[sp.Symbol, fmpq | arb] | None) -> arb:
    """The first piece whose condition holds. NaN if there is none, or if that is not decided."""
    for value, condition in expr.args:
        decided = {x: _holds(x, values) for x in condition.atoms(sp.Rel)}
        if (holds := condition.xreplace(decided)) is not sp.false:
            return ball(value, values) if holds is sp.true else arb.nan()
    return arb.nan()


def _holds(relation: sp.Rel, values: Mapping[sp.Symbol, fmpq | arb] | None) -> Boolean:
    """True or false, or the relation itself if it is not decided."""
    gap = relation.lhs - relation.rhs
    if gap.is_number:
        return relation.func(sign(gap), 0)
    value = ball(gap, values)
    return relation if value.contains(0) else relation.func(1 if value > 0 else -1, 0)


def rational(x: arb) -> fmpq:
    """The midpoint of a ball, exactly."""
    mantissa, exponent = x.mid().man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


def to_sympy(x: fmpq) -> sp.Rational:
    return sp.Rational(int(x.p), int(x.q))


def magnitude(x: arb) -> int:
    """The binary exponent of a ball's midpoint, also far outside the range of doubles."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length())


def on_branches(expr: sp.Expr) -> list[sp.Expr] | None:
    """Expressions without branches, one of which `expr` equals at each point. None if too many."""
    found: list[sp.Expr] = []
    pending = [expr]
    while pending:
        if len(found) + len(pending) > _MOST_BRANCHES:
            return None
        current = pending.pop()
        outermost = (x for x in sp.preorder_traversal(current) if isinstance(x, BRANCHING))
        fork = next(outermost, None)
        if fork is None:
            found.append(current)
        elif isinstance(fork, sp.Piecewise):  # those with this condition take the same branch
            pending += [current.xreplace({fork.args[0].cond: x}) for x in (sp.true, sp.false)]
        else:
            choices = (fork.args[0], -fork.args[0]) if isinstance(fork, sp.Abs) else fork.args
            pending += [current.xreplace({fork: x}) for x in choices]
    return found


def vanishes(expr: sp.Expr) -> bool:
    """Whether expansion proves `expr` to be 0. False means only that it does not."""
    if expr.has(*BRANCHING):
        found = on_branches(expr)
        return found is not None and all(map(vanishes, found))
    numerator = sp.numer(sp.together(expr.rewrite(HYPERBOLIC, sp.exp)))
    expanded = sp.expand_log(numerator)
    whole = {x: int(x.args[0]) for x in expanded.atoms(sp.log) if x.args[0].is_Integer}
    basis = _coprime_basis(whole.values())
    split = {x: sum(sp.multiplicity(b, k) * sp.log(b) for b in basis) for x, k in whole.items()}
    return bool(sp.expand(expanded.xreplace(split)) == 0)


def _coprime_basis(numbers: Iterable[int]) -> list[int]:
    """Coprime numbers, of which each given one is a product. Primes could take forever to find."""
    basis: list[int] = []
    pending = list(numbers)
    while pending:
        x = pending.pop()
        if partner := next((b for b in basis if math.gcd(b, x) > 1), None):
            basis.remove(partner)
            shared = math.gcd(partner, x)
            pending += [shared, partner // shared, x // shared]
        elif x > 1:
            basis.append(x)
    return basis


@lru_cache(maxsize=256)
def is_zero(expr: sp.Expr) -> bool:
    """Whether this is a constant that is proved to be 0, such as log(4) − 2·log(2)."""
    if not expr.is_number:
        return False
    with precision(SIGN_PRECISIONS[1]):
        value = ball(expr)
    return bool(value.is_finite() and value.contains(0)) and vanishes(expr)


def sign(expr: sp.Expr) -> int:
    """The proved sign of a real constant."""
    if expr.is_Rational:
        return int(expr.p > 0) - int(expr.p < 0)
    for bits in SIGN_PRECISIONS:
        with precision(bits):
            value = ball(expr)
        if value.is_finite() and not value.contains(0):
            return 1 if value > 0 else -1
        # Expansion is slow, so balls get the first tries.
        if bits == SIGN_PRECISIONS[2] and value.is_finite() and vanishes(expr):
            return 0
    if not value.is_finite():
        raise InputError(f"{shorten(expr)} is not a finite real number; correct it")
    raise Undecided(f"cannot decide whether {shorten(expr)} is 0; write it in a simpler form")
