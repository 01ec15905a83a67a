"""The rewritings that a step of a proof may use, and the test that the result is 0."""

from collections.abc import Callable
from typing import TypeAlias

import sympy as sp

from ..quantities import symbols as q
from ..quantities.statements import Operand, Relation

Rule: TypeAlias = Callable[[sp.Expr], sp.Expr]


def reduces_to_zero(expr: sp.Expr) -> bool:
    """By expansion alone. Whatever stands under a logarithm is a positive quantity."""
    if isinstance(expr, sp.MatrixBase):
        return all(map(reduces_to_zero, expr))
    expr = _telescoped(expr.xreplace({q.identity: sp.S.One}))
    expr = sp.expand(sp.expand_log(expr, force=True), power_exp=expr.is_commutative)
    expr = expr.replace(lambda x: x.is_Mul and not x.is_commutative, _merged)
    return bool((sp.expand(sp.numer(sp.together(expr))) if expr.is_commutative else expr) == 0)


def _merged(product: sp.Expr) -> sp.Expr:
    """Join neighbouring powers of one matrix, which SymPy leaves apart for symbolic exponents."""
    scalars, matrices = product.args_cnc()
    powers: list[tuple[sp.Expr, sp.Expr]] = []
    for base, exponent in (x.as_base_exp() for x in matrices):
        if powers and powers[-1][0] == base:
            exponent += powers.pop()[1]
        if exponent != 0:
            powers.append((base, exponent))
    return sp.Mul(*scalars, *(base**exponent for base, exponent in powers))


def _telescoped(expr: sp.Expr) -> sp.Expr:
    """Write each finite product as F(last)/F(first − 1), where F(x + 1) = F(x)·factor(x + 1)."""

    def running(factor: sp.Expr, index: sp.Symbol, end: sp.Expr) -> sp.Expr:
        # Shift the index so that a(k + 3, k + 2) and a(k + 1, k) share one F.
        shift = min((x - index for x in factor.args if (x - index).is_Integer), default=0)
        factor = factor.xreplace({index: index - shift})
        offset, base = sp.expand(end + shift).as_coeff_Add()
        result = sp.Function(f"F_{factor.xreplace({index: q.k})}")(base)
        for step in range(min(offset, 0) + 1, max(offset, 0) + 1):
            result *= factor.xreplace({index: base + step}) ** sp.sign(offset)
        return result

    def product(body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        index, first, last = limits
        powers = (factor.as_base_exp() for factor in sp.Mul.make_args(body))
        ratios = ((running(x, index, last) / running(x, index, first - 1)) ** k for x, k in powers)
        return sp.Mul(*ratios)

    return expr.replace(sp.Product, product)


def rewrite(*known: Relation) -> Rule:
    """Put the right side of each known equation in place of its left side."""
    return lambda expr: expr.xreplace({equation.left: equation.right for equation in known})


def eliminate(known: Relation, unknown: sp.Expr) -> Rule:
    """Solve a known equation, which is linear in `unknown`, and substitute."""

    def rule(expr: sp.Expr) -> sp.Expr:
        rest, once, twice = (known.difference.xreplace({unknown: sp.S(x)}) for x in range(3))
        # Dividing is safe only by a product of entries: a sum could vanish in some case.
        slope = sp.expand(_telescoped(once - rest))
        if not reduces_to_zero(twice - 2 * once + rest) or slope == 0 or slope.is_Add:
            return expr
        return expr.xreplace({unknown: sp.factor(-rest / (once - rest))})

    return rule


def subtract(known: Relation, before: Operand = 1, after: Operand = 1) -> Rule:
    """Subtract a multiple of a known equation; matrices can multiply it from either side."""
    return lambda expr: expr - before * known.difference * after


def last_term(expr: sp.Expr) -> sp.Expr:
    """Take the last term out of each finite sum."""

    def shorter(body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        index, first, last = limits
        rest = sp.Sum(body, (index, first, last - 1)) if last != first else 0
        return rest + body.xreplace({index: last})

    return expr.replace(sp.Sum, shorter)
