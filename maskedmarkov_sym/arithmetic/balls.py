"""Ball arithmetic: SymPy constants as intervals that are sure to hold them.

A ball is a midpoint with a radius, FLINT's `arb`. Every operation widens it by its rounding error.
"""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import sympy as sp
from flint import arb, ctx, fmpq

from ..errors import InputError, shorten

FUNCTIONS = ("exp", "log", "sinh", "cosh", "tanh", "sin", "cos")
HYPERBOLIC = [sp.sinh, sp.cosh, sp.tanh]
SIGN_PRECISIONS = (64, 512, 4096, 65536)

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


def ball(expr: sp.Expr, values: Mapping[sp.Symbol, fmpq] | None = None) -> arb:
    """Enclose `expr` at the working precision. What is not real comes out as NaN."""
    if expr.is_Rational:
        return arb(fmpq(expr.p, expr.q))
    if values and expr in values:
        return arb(values[expr])
    if expr is sp.E:
        return arb.const_e()
    if expr is sp.pi:
        return arb.pi()
    if expr in (sp.I, sp.nan, sp.zoo, sp.oo, -sp.oo):
        return arb.nan()
    name = type(expr).__name__
    if name not in ("Add", "Mul", "Pow", *FUNCTIONS):
        raise InputError(
            f"cannot evaluate {shorten(expr)}; use numbers, + - * / ^, sqrt, {', '.join(FUNCTIONS)}"
        )
    first, *others = (ball(arg, values) for arg in expr.args)
    if name in FUNCTIONS:
        return getattr(first, name)()
    if name == "Pow":
        return first ** (int(expr.exp) if expr.exp.is_Integer else others[0])
    for other in others:
        first = first + other if name == "Add" else first * other
    return first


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


def vanishes(expr: sp.Expr) -> bool:
    """Whether expansion proves `expr` to be 0. False means only that it does not."""
    numerator = sp.numer(sp.together(expr.rewrite(HYPERBOLIC, sp.exp)))
    return bool(sp.expand(sp.expand_log(numerator, factor=True)) == 0)


def sign(expr: sp.Expr) -> int:
    """The proved sign of a real constant."""
    if expr.is_Rational:
        return int(expr.p > 0) - int(expr.p < 0)
    for bits in SIGN_PRECISIONS:
        with precision(bits):
            value = ball(expr)
        if value.is_finite() and not value.contains(0):
            return 1 if value > 0 else -1
        if bits == SIGN_PRECISIONS[1] and value.is_finite() and vanishes(expr):
            return 0
    if not value.is_finite():
        raise InputError(f"{shorten(expr)} is not a finite real number; correct it")
    raise InputError(f"cannot decide whether {shorten(expr)} is 0; write it in a simpler form")
