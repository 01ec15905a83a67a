"""Min, Max, Abs and Piecewise. Between numbers, the branch is chosen by a proved sign.

SymPy would compare floating-point values, which fails at a tie and can be wrong near one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from ..errors import InputError, shorten
from . import balls
from .balls import BRANCHING


def extreme(kind: type[sp.Min | sp.Max], arguments: Iterable[sp.Expr]) -> sp.Expr:
    """The least or the greatest of the arguments."""
    numbers, others = sp.sift(arguments, lambda x: x.is_number, binary=True)
    best = None
    for number in numbers:
        number = number if balls.sign(number) else sp.S.Zero
        if best is None or balls.sign(number - best) == (1 if kind is sp.Max else -1):
            best = number
    if not others:
        return best
    try:
        return kind(*others) if best is None else kind(best, *others)
    except ValueError:
        raise InputError(
            f"the arguments of {kind.__name__} cannot be compared; make them real and simpler"
        ) from None


def absolute(argument: sp.Expr) -> sp.Expr:
    if argument.is_number:
        return balls.sign(argument) * argument
    return with_real_symbols(sp.Abs(argument))


def with_real_symbols(expr: sp.Expr) -> sp.Expr:
    """SymPy writes |exp(x)| as exp(re(x)), since it does not know that all values are real."""
    parts = (x for x in expr.atoms(sp.re, sp.im) if x.args[0].is_symbol or x.args[0].is_Function)
    return expr.xreplace({x: x.args[0] if isinstance(x, sp.re) else sp.S.Zero for x in parts})


def comparison(kind: type[sp.Rel], left: sp.Expr, right: sp.Expr) -> Boolean:
    """A condition, which between numbers is true or false."""
    if (left - right).is_number:
        return kind(balls.sign(left - right), 0)
    try:
        return kind(left, right)
    except TypeError:
        raise InputError(
            f"cannot compare {shorten(left)} with {shorten(right)}; make both real"
        ) from None


def piecewise(
    pieces: Iterable[tuple[sp.Expr, Boolean]], change: Callable[[sp.Basic], sp.Basic] = lambda x: x
) -> sp.Expr:
    """The pieces with `change` applied. One that is not taken is skipped, as it may be 0/0."""
    kept = []
    for value, condition in pieces:
        condition = change(condition)
        if condition is not sp.false:
            kept.append((change(value), condition))
        if condition is sp.true:
            break
    if not kept:
        raise InputError("no condition of Piecewise holds; end it with a piece (value, True)")
    return sp.Piecewise(*kept)


def branches_in(expr: sp.Expr, symbol: sp.Symbol) -> bool:
    """Whether a Min, Max, Abs or Piecewise in the expression depends on the symbol."""
    return any(x.has(symbol) for x in expr.atoms(*BRANCHING))


def shared_forms(expressions: Iterable[sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """Equal forms that write the Metropolis rates of a step and its reverse in one function.

    Since min(1, eᵘ) is eᵘ·min(1, e⁻ᵘ), their ratio then cancels to an exponential. A rate that has
    no such partner is left as it was written.
    """
    groups: dict[frozenset[sp.Expr], dict[sp.Expr, sp.Expr]] = defaultdict(dict)
    for fork in {x for expr in expressions for x in expr.atoms(*BRANCHING)}:
        if len(fork.args) == 2 and len(fork.atoms(*BRANCHING)) == 1:
            form = _standard(fork)
            groups[frozenset(form.atoms(*BRANCHING))][fork] = form
    return {x: form for group in groups.values() if len(group) > 1 for x, form in group.items()}


@lru_cache(maxsize=1024)
def _standard(expr: sp.Expr) -> sp.Expr:
    if expr.count_ops() > 60:  # expanding it could take long
        return expr
    if isinstance(expr, sp.Piecewise):
        return _standard_pieces(expr)
    first, second = expr.args
    if first == 0:
        # max(0, u) = u + max(0, −u), and min(0, u) = u − max(0, u).
        u, flipped = _oriented(second)
        ramp = sp.Max(0, u) - u if flipped else sp.Max(0, u)
        return ramp if isinstance(expr, sp.Max) else second - ramp
    if (exponent := _exponent(second / first)) is None:
        return expr
    u, flipped = _oriented(exponent)
    top = first if flipped else second  # the other is top·e⁻ᵘ
    scale, rest = (sp.Mul(*x) for x in sp.sift(sp.Mul.make_args(top), _is_exp, binary=True))
    return scale * expr.func(rest, rest * sp.exp(-u))


def _standard_pieces(expr: sp.Piecewise) -> sp.Expr:
    """For two pieces that differ by an exponential, and meet where the condition changes."""
    (below, condition), (above, otherwise) = expr.args
    if otherwise is not sp.true or not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return expr
    gap, flipped = _oriented(condition.lts - condition.gts)
    if flipped:
        below, above = above, below
    exponent = _exponent(above / below)
    if exponent is None or not gap.free_symbols or not gap.is_polynomial():
        return expr
    if sp.denom(sp.cancel(sp.numer(sp.together(exponent)) / gap)).free_symbols:
        return expr
    return below * sp.Piecewise((1, gap < 0), (sp.exp(sp.factor_terms(exponent)), True))


def _is_exp(factor: sp.Expr) -> bool:
    return factor.as_base_exp()[0] is sp.E


def _exponent(ratio: sp.Expr) -> sp.Expr | None:
    """u, if the ratio is eᵘ."""
    factors = sp.Mul.make_args(ratio)
    if not all(map(_is_exp, factors)):
        return None
    return sp.expand_mul(sp.Add(*(x.as_base_exp()[1] for x in factors)))


def _oriented(u: sp.Expr) -> tuple[sp.Expr, bool]:
    """Either u or −u, the same for both, and whether it is −u."""
    u = sp.expand_mul(u)
    flipped = bool(u.could_extract_minus_sign())
    return sp.factor_terms(-u if flipped else u, clear=False), flipped
