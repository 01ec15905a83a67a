"""The real solutions of f(x) = value, found by undoing one function after another."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import sympy as sp

from ..errors import InputError
from .signs import ANY, Signs, possible_signs


class Inverse(NamedTuple):
    """A solution, if none of the `radicands` is negative. Where a divisor is 0 there are others."""

    value: sp.Expr
    radicands: tuple[sp.Expr, ...] = ()
    divisors: tuple[sp.Expr, ...] = ()


def real_log(value: sp.Expr) -> sp.Expr:
    """SymPy leaves ln(eˣ) as it is, since it does not know that parameters are real."""
    powers, rest = sp.sift(sp.Mul.make_args(value), lambda x: isinstance(x, sp.exp), binary=True)
    return sp.Add(*(x.exp for x in powers)) + sp.log(sp.Mul(*rest))


def inverses(
    expr: sp.Expr,
    target: Inverse,
    symbol: sp.Symbol,
    positive: Collection[sp.Symbol],
    log: Callable[[sp.Expr], sp.Expr] = real_log,
) -> list[Inverse] | None:
    """All values of the symbol that can give `expr` this value. None if a step is unknown."""
    if expr == symbol:
        return [target]
    varying = [x for x in expr.args if x.has(symbol)]
    if (
        len(varying) != 1
        or (steps := _undone(expr, varying[0], target.value, positive, log)) is None
    ):
        return None
    found: list[Inverse] = []
    for value, radicands, divisors in steps:
        inner = Inverse(value, target.radicands + radicands, target.divisors + divisors)
        if (further := inverses(varying[0], inner, symbol, positive, log)) is None:
            return None
        found += further
    return found


def _undone(
    expr: sp.Expr,
    inner: sp.Expr,
    value: sp.Expr,
    positive: Collection[sp.Symbol],
    log: Callable[[sp.Expr], sp.Expr],
) -> list[Inverse] | None:
    """The values of the argument `inner` that give the expression this value."""

    def signs(x: sp.Expr) -> Signs:
        try:
            return possible_signs(x, positive)
        except InputError:  # such as a numbered root
            return ANY

    others = [x for x in expr.args if x is not inner]
    if expr.is_Add:
        return [Inverse(value - sp.Add(*others))]
    if expr.is_Mul:
        return [Inverse(value / sp.Mul(*others), divisors=(sp.Mul(*others),))]
    if isinstance(expr, sp.log):
        return [Inverse(sp.exp(value))]
    if isinstance(expr, sp.Abs):
        return [] if signs(value) == {-1} else [Inverse(x, (value,)) for x in (value, -value)]
    if not (expr.is_Pow or isinstance(expr, sp.exp)):
        return None
    base, exponent = expr.base, expr.exp  # as_base_exp would turn (1/2)ˣ into 2⁻ˣ
    if inner is exponent:
        found = Inverse(log(value) / sp.log(base), divisors=(sp.log(base), sp.Max(base, 0)))
        return [found] if 1 in signs(value) or signs(base) != {1} else []
    if exponent.is_negative and signs(value) == {0}:
        return []
    if exponent == -1:
        return [Inverse(1 / value)]
    if not exponent.is_Rational:  # For a negative base, it would matter whether it is whole.
        return [Inverse(value ** (1 / exponent), (value,), (exponent, sp.Max(base, 0)))]
    roots = [(1, value)] if signs(value) != {-1} else []
    mirrored = -value if exponent.is_odd else value  # the power of −inner
    if exponent.is_Integer and base not in positive and 1 in signs(mirrored):
        roots.append((-1, mirrored))
    return [Inverse(side * x ** (1 / exponent), (x,)) for side, x in roots]
