"""Entries of products and powers of matrices."""

from collections.abc import Iterable
from functools import cache

import sympy as sp

from ...kernel import axioms
from ...kernel.language import Fact, Whenever, entry, equal, greater, power, times, width
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand, between
from . import sums
from .proof import Proof
from .signs import positive

X, i, j, k, n, size = axioms.X, axioms.i, axioms.j, axioms.k, axioms.n, axioms.last
h = sp.Symbol("h", integer=True)


def width_of(proof: Proof, matrix: sp.Expr) -> list[Theorem]:
    """A power is as wide as its base, and a product as its last factor."""
    if isinstance(matrix, power):
        base, exponent = matrix.args
        return [proof.axiom("width of a power", {X: base, n: exponent}), *width_of(proof, base)]
    if isinstance(matrix, times):
        left, right = matrix.args
        return [
            proof.axiom("width of a product", {X: left, axioms.Y: right}),
            *width_of(proof, right),
        ]
    return []


def product_entry(
    proof: Proof, left: sp.Expr, right: sp.Expr, row: Operand, column: Operand, inner_size: Operand
) -> Theorem:
    """The entry of a product as a sum over `inner_size` terms."""
    bindings = {X: left, axioms.Y: right, i: row, j: column, size: inner_size}
    return proof.axiom("matrix product", bindings, *width_of(proof, left))


def identity_entry(
    proof: Proof, matrix: sp.Expr, row: Operand, column: Operand, order: Operand
) -> Theorem:
    """An entry of the power 0. It must be known whether it is on the diagonal, or on which side."""
    bindings = {X: matrix, i: row, j: column, size: order}
    if proof.holds(equal(row, column)):
        return proof.axiom("power 0 on the diagonal", bindings)
    gap = row - column if proof.holds(greater(row, column)) else column - row
    return proof.axiom("power 0 off the diagonal", bindings, positive(proof, gap, gap))


def factor_on_the_right(
    proof: Proof, matrix: sp.Expr, exponent: Operand, row: Operand, column: Operand, order: Operand
) -> Theorem:
    """[X^(n+1)]_ij = Σ_k [X^n]_ik X_kj."""
    longer = proof.axiom("next power", {X: matrix, n: exponent, i: row, j: column})
    written = product_entry(proof, power(matrix, exponent), matrix, row, column, order)
    return proof.conclude(
        equal(longer.conclusion.args[0], written.conclusion.args[1]), longer, written
    )


def factor_on_the_left(
    proof: Proof, matrix: sp.Expr, exponent: Operand, row: Operand, column: Operand, order: Operand
) -> Theorem:
    """[X^(n+1)]_ij = Σ_k X_ik [X^n]_kj."""
    return proof.instance(
        proof.use(_powers_commute(), {X: matrix, size: order}), exponent, row, column
    )


def with_identity(
    proof: Proof, total: sp.Expr, matrix: sp.Expr, position: Operand, on_the_right: bool
) -> list[Theorem]:
    """Reasons why a sum over k, with a factor [X^0]_k,position or its transpose, has one term."""
    order, index = sums.Total.of(total).last, sp.Symbol("off", integer=True)
    row, column = (index, position) if on_the_right else (position, index)
    return [
        sums.only_terms(
            proof, total, [position], index, lambda x: identity_entry(x, matrix, row, column, order)
        ),
        identity_entry(proof, matrix, position, position, order),
    ]


@cache
def _powers_commute() -> Theorem:
    def on_the_left(exponent: Operand, column: Operand) -> sp.Expr:
        return sp.Sum(entry(X, i, k) * entry(power(X, exponent), k, column), (k, 1, size))

    def goal(exponent: Operand) -> Fact:
        inside = *between(1, i, size), *between(1, j, size)
        return Whenever(
            (i, j), inside, equal(entry(power(X, exponent + 1), i, j), on_the_left(exponent, j))
        )

    def base(proof: Proof) -> Iterable[Theorem]:
        yield (first := factor_on_the_right(proof, X, 0, i, j, size))
        yield from with_identity(proof, first.conclusion.args[1], X, i, on_the_right=False)
        yield from with_identity(proof, on_the_left(0, j), X, j, on_the_right=True)

    def step(proof: Proof, hypothesis: Theorem) -> Iterable[Theorem]:
        over_k, over_h = (k, 1, size), (h, 1, size)
        factors = entry(X, i, k), entry(power(X, n), k, h), entry(X, h, j)
        both = sums.regrouped(proof, *factors, over_k, over_h)
        by_k, by_h = both.conclusion.args
        longer = factor_on_the_right(proof, X, n + 1, i, j, size)
        yield from (both, longer)
        shorter = equal(longer.conclusion.args[1], by_h)
        yield sums.termwise(proof, shorter, h, lambda x: x.instance(hypothesis, i, h))
        wanted = equal(on_the_left(n + 1, j), by_k)
        yield sums.termwise(proof, wanted, k, lambda x: factor_on_the_right(x, X, n, k, j, size))

    return Proof(equal(width(X), size)).induction(n, 0, goal, base, step)
