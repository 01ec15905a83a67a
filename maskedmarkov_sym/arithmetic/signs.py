"""The sign that an expression has for all values of its symbols, where its form shows it."""

import math
from collections.abc import Collection

import sympy as sp

from . import balls
from .field import Field


def evident_sign(expr: sp.Expr, positive: Collection[sp.Symbol]) -> int | None:
    """1, 0 or −1, or None if it is not evident. The symbols are real, and some are `positive`."""
    if expr.is_number:
        return balls.sign(expr)
    if expr in positive or isinstance(expr, sp.exp | sp.cosh):
        return 1
    if isinstance(expr, sp.sinh | sp.tanh | sp.log):
        return evident_sign(
            expr.args[0] - 1 if isinstance(expr, sp.log) else expr.args[0], positive
        )
    if expr.is_Pow:
        base = evident_sign(expr.base, positive)
        if base == -1 and expr.exp.is_Integer:
            return 1 if expr.exp.is_even else -1
        return 1 if base == 1 or expr.exp is sp.S.Half else None
    if expr.is_Atom:
        return None
    if isinstance(expr, balls.BRANCHING):
        return _sign_of_branches(expr, positive)
    signs = [evident_sign(x, positive) for x in expr.args]
    if expr.is_Mul and None not in signs:
        return math.prod(sign for sign in signs if sign is not None)
    if expr.is_Add:
        return signs[0] if len(set(signs)) == 1 and signs[0] else _sign_of_sum(expr, positive)
    return None


def _sign_of_branches(expr: sp.Expr, positive: Collection[sp.Symbol]) -> int | None:
    values = [x.expr for x in expr.args] if isinstance(expr, sp.Piecewise) else expr.args
    signs = {evident_sign(x, positive) for x in values}
    if isinstance(expr, sp.Max) and 1 in signs:
        return 1
    if isinstance(expr, sp.Min) and -1 in signs:
        return -1
    shared = signs.pop() if len(signs) == 1 else None
    return abs(shared) if shared and isinstance(expr, sp.Abs) else shared


def _sign_of_sum(expr: sp.Add, positive: Collection[sp.Symbol]) -> int | None:
    """By its factors, or for a + b·√d by which of the two parts has the larger square."""
    roots = {sp.sqrt(x.base) for x in expr.atoms(sp.Pow) if x.exp is sp.S.Half and not x.is_number}
    if len(roots) == 1:
        (root,) = roots
        a, b = expr.xreplace({root: 0}), expr.xreplace({root: 1}) - expr.xreplace({root: 0})
        if a.has(root.base) or b.has(root.base) or sp.expand(a + b * root - expr) != 0:
            return None
        parts = [evident_sign(factored(x), positive) for x in (a, b, a**2 - b**2 * root.base)]
        first, second, larger = parts
        if first is not None and first == second:
            return first
        return None if not larger else first if larger == 1 else second
    product = factored(expr)
    return None if product.is_Add else evident_sign(product, positive)


def factored(expr: sp.Expr) -> sp.Expr:
    field = Field([expr])
    return field.expr(field.element(expr))


def without_positive_factors(expr: sp.Expr, positive: Collection[sp.Symbol]) -> sp.Expr:
    """A shorter expression with the same sign."""
    kept, sign = [], 1
    for factor in sp.Mul.make_args(factored(expr)):
        if known := evident_sign(factor, positive):
            sign *= known
        else:
            kept.append(factor)
    return sign * sp.Mul(*kept)
