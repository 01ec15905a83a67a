"""Summation by parts for a series: the mean of a length is the sum of the chances to reach it."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ...kernel.axioms import F, k, n, x
from ...kernel.language import Fact, Whenever, at_least, converges, equal
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand
from . import series, sums
from .proof import Proof
from .signs import not_negative


def mean_length(proof: Proof, convergent: Theorem, *signs: Theorem) -> Theorem:
    """Σ k(F(k) − F(k + 1)) converges to the limit of Σ F(k), where both start at k = 1.

    `signs` say that F(k) ≥ F(k + 1) and that F(k) ≥ 0, for all k ≥ 1.
    """
    bindings = {F: series.Series.of(convergent).terms, x: series.limit(convergent)}
    return proof.use(_mean_length(), bindings, convergent, *signs)


@cache
def _mean_length() -> Theorem:
    drop = F(k) - F(k + 1)
    falling, sign = (Whenever((k,), (at_least(k, 1),), at_least(y, 0)) for y in (drop, F(k)))
    given = converges(sp.Sum(F(k), (k, 1, sp.oo)), x)
    proof = Proof(given, falling, sign)
    whole = proof.instance(given)

    def both(last: Operand) -> tuple[sp.Expr, sp.Expr]:
        return sp.Sum(k * drop, (k, 1, last)), sp.Sum(F(k), (k, 1, last))

    def goal(last: Operand) -> Fact:
        return equal(both(last)[0], both(last)[1] - last * F(last + 1))

    partial = proof.induction(
        n,
        0,
        goal,
        lambda inner: [sums.empty(inner, y) for y in both(0)],
        lambda inner, shorter: [shorter, *(sums.last_term(inner, y) for y in both(n + 1))],
    )

    def weighted(inner: Proof, weight: sp.Expr) -> Theorem:
        return not_negative(inner.knowing(inner.instance(falling, k)), weight, drop)

    def below(inner: Proof) -> Iterator[Theorem]:
        yield inner.instance(partial, n)
        yield series.above_partial_sum(inner, whole, n, k, lambda each: each.instance(sign, k))
        yield not_negative(inner.knowing(inner.instance(sign, n + 1)), n, F(n + 1))

    total = sp.Sum(k * drop, (k, 1, sp.oo))
    mean = series.bounded(proof, total, x, k, lambda inner: weighted(inner, k), n, below)

    def above(inner: Proof) -> Iterator[Theorem]:
        """The terms after the n-th make up for n·F(n + 1), since each has a weight above n."""
        rest = series.tail(inner, whole, n)
        later = series.shifted(inner, series.one_term_fewer(inner, rest), 1)
        parts = [(1, series.tail(inner, mean, n)), (-n, rest), (n, later)]
        surplus = series.linear(inner, sp.Sum((k - n) * drop, (k, n + 1, sp.oo)), parts, k)
        yield series.not_negative(inner, surplus, k, lambda each: weighted(each, k - n))
        yield inner.instance(partial, n)

    bounds = series.at_most(proof, mean, x, n, below), series.at_most(proof, whole, total, n, above)
    return series.with_limit(proof, mean, x, *bounds)
