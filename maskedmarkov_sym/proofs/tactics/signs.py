"""Signs of products, and what they allow: dividing, and opening a logarithm."""

import sympy as sp

from ...kernel.axioms import x, y
from ...kernel.language import at_least, equal, greater, inverse, ln, number
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand
from .proof import Proof, evident


def positive(proof: Proof, *factors: Operand) -> Theorem:
    """The product is positive, since each factor is known to be, or is made of such factors."""
    first, *others = map(number, factors)
    if others:
        both = positive(proof, first), positive(proof, *others)
        return proof.axiom("product positive", {x: first, y: both[1].conclusion.args[0]}, *both)
    if proof.holds(greater(first, 0)):
        return proof.conclude(greater(first, 0))
    if isinstance(first, inverse):
        return _positive_inverse(proof, first.args[0])
    if first.is_Add:
        return proof.conclude(greater(first, 0), *(positive(proof, term) for term in first.args))
    parts = _factors(first)
    return positive(proof, *parts) if len(parts) > 1 else proof.conclude(greater(first, 0))


def not_negative(proof: Proof, *factors: Operand) -> Theorem:
    """The product is not negative, since no factor is."""
    first, *others = map(number, factors)
    if others:
        both = not_negative(proof, first), not_negative(proof, *others)
        return proof.axiom("product not negative", {x: first, y: both[1].conclusion.args[0]}, *both)
    if proof.holds(at_least(first, 0)):
        return proof.conclude(at_least(first, 0))
    if len(parts := _factors(first)) > 1:
        return not_negative(proof, *parts)
    return proof.conclude(at_least(first, 0), positive(proof, first))


def square(proof: Proof, value: Operand) -> Theorem:
    """value² ≥ 0."""
    return proof.cases(
        at_least(value * value, 0),
        value,
        0,
        lambda inner: not_negative(inner, value, value),
        lambda inner: not_negative(inner, -value, -value),
    )


def _factors(monomial: sp.Expr) -> list[sp.Expr]:
    """With a power written as repeated factors."""
    powers = (
        factor.args if factor.is_Pow else (factor, 1) for factor in sp.Mul.make_args(monomial)
    )
    return [base for base, exponent in powers for _ in range(exponent)]


def cancelled(proof: Proof, value: Operand) -> Theorem:
    """value·(1/value) = 1, for a value that is positive or whose square is known to be."""
    known = [] if proof.holds(greater(value * value, 0)) else [positive(proof, value, value)]
    return proof.axiom("inverse", {x: value}, *known)


def _positive_inverse(proof: Proof, value: sp.Expr) -> Theorem:
    """Otherwise value·(1/value) would not be positive."""
    proof = proof.knowing(positive(proof, value))

    def otherwise(inner: Proof) -> tuple[Theorem, Theorem]:
        product = inner.axiom("product not negative", {x: value, y: -inverse(value)})
        return product, cancelled(inner, value)

    return proof.cases(greater(inverse(value), 0), 0, inverse(value), otherwise, evident)


def opened(proof: Proof, argument: Operand) -> Theorem:
    """The logarithm of a product of positive factors and their inverses, as a sum of logarithms."""
    argument = number(argument)
    first, *others = _factors(argument)
    if others:
        rest = sp.Mul(*others)
        known = positive(proof, first), positive(proof, rest)
        whole = proof.axiom("logarithm of a product", {x: first, y: rest}, *known)
        parts = opened(proof, first), opened(proof, rest)
        total = sp.Add(*(part.conclusion.args[1] for part in parts))
        return proof.conclude(equal(ln(argument), total), whole, *parts)
    one = proof.axiom("logarithm of a product", {x: 1, y: 1})
    if not isinstance(first, inverse):
        return proof.conclude(equal(ln(first), 0 if first == 1 else ln(first)), one)
    (value,) = first.args
    known = positive(proof, value), positive(proof, first)
    whole = proof.axiom("logarithm of a product", {x: value, y: first}, *known)
    unit = proof.same(ln(value * first), ln(1), cancelled(proof, value))
    return proof.conclude(equal(ln(first), -ln(value)), whole, unit, one)
