"""(x − y) ln(x/y) ≥ 2(x − y)²/(x + y): the logarithmic mean is below the arithmetic one.

The usual proof integrates 1/t from y to x. The kernel has no integrals, so this one takes n equal
steps, and then lets n grow.
"""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ...kernel.axioms import c, k, n, x, y
from ...kernel.language import Fact, Whenever, at_least, equal, greater, inverse, ln
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand
from . import series, sums
from .log_sum import Pair, divergence, pair_conditions, r
from .proof import Proof, evident
from .signs import cancelled, not_negative, opened, positive, square

h = sp.Symbol("h")


def above_parabola(proof: Proof, there: Pair, back: Pair, slope: Operand) -> Theorem:
    """x ln(x/y) + y ln(y/x) ≥ 4c(x − y) − 2c²(x + y), for any c and two opposite fluxes.

    The best c gives 2(x − y)²/(x + y). This form needs no division, so the fluxes may vanish.
    """
    bindings = dict(zip((x, y, c), (*there.values, slope)))
    return proof.use(_above_parabola(), bindings, *there, *back)


@cache
def _archimedes() -> Theorem:
    """If n·x ≤ c for all n ≥ 1, then x ≤ 0. Otherwise a series of equal terms would converge."""
    bounded = Whenever((n,), (at_least(n, 1),), at_least(c, n * x))

    def partial_sum(last: Operand) -> sp.Expr:
        return sp.Sum(x, (k, 1, last))

    def if_positive(proof: Proof) -> Iterator[Theorem]:
        multiples = proof.induction(
            n,
            0,
            lambda last: equal(partial_sum(last), last * x),
            lambda inner: sums.empty(inner, partial_sum(0)),
            lambda inner, shorter: (shorter, sums.last_term(inner, partial_sum(n + 1))),
        )

        def below(inner: Proof) -> tuple[Theorem, Theorem]:
            return inner.instance(multiples, n), inner.instance(bounded, n)

        whole = series.bounded(proof, partial_sum(sp.oo), c, k, evident, n, below)
        yield series.value(proof, whole)
        yield series.value(proof, series.shifted(proof, series.one_term_fewer(proof, whole), 1))

    return Proof(bounded).cases(at_least(0, x), 0, x, evident, if_positive)


@cache
def _one_step() -> Theorem:
    """ln x − ln y ≥ (x − y)/x ≥ (x − y)(2r − r²x), for x ≥ y > 0 and any r."""
    proof = Proof(greater(y, 0), at_least(x, y))
    proof = proof.knowing(square(proof, 1 - r * x))
    return proof.conclude(
        at_least(ln(x) - ln(y), (x - y) * (2 * r - r**2 * x)),
        proof.axiom("logarithm below its tangent", {x: y / x}, positive(proof, y / x)),
        opened(proof, y / x),
        not_negative(proof, x - y, (1 - r * x) ** 2, 1 / x),
        cancelled(proof, x),
    )


@cache
def _equal_steps() -> Theorem:
    """The sum of that over n steps of the length h, for all n ≥ 0."""

    def goal(steps: Operand) -> Fact:
        ends = steps * y + h * steps * (steps + 1) / 2
        return at_least(ln(y + steps * h) - ln(y), h * (2 * r * steps - r**2 * ends))

    def one_more(proof: Proof, shorter: Theorem) -> tuple[Theorem, Theorem]:
        ends = {x: y + (n + 1) * h, y: y + n * h}
        return shorter, proof.use(_one_step(), ends, not_negative(proof, n, h))

    return Proof(greater(y, 0), at_least(h, 0)).induction(n, 0, goal, evident, one_more)


@cache
def _midpoint_rule() -> Theorem:
    """ln x − ln y ≥ (x − y)(2r − r²(x + y)/2), for x ≥ y > 0 and any r."""
    proof = Proof(greater(y, 0), at_least(x, y))
    gap = (x - y) * (2 * r - r**2 * (x + y) / 2) - ln(x) + ln(y)
    error = (r * (x - y)) ** 2 / 2

    def in_steps(inner: Proof) -> Iterator[Theorem]:
        length, unit = (x - y) * inverse(n), cancelled(inner, n)
        sign = not_negative(inner, x - y, inverse(n))
        added = inner.instance(inner.use(_equal_steps(), {h: length}, sign), n)
        end = inner.same(ln(y + n * length), ln(x), unit)
        close = inner.conclude(at_least(error * inverse(n), gap), added, end, unit)
        yield from (unit, not_negative(inner.knowing(close), n, error * inverse(n) - gap))

    bounded = proof.by(Whenever((n,), (at_least(n, 1),), at_least(error, n * gap)), in_steps)
    return proof.use(_archimedes(), {x: gap, c: error}, bounded)


_GOAL = at_least(divergence(x, y) + divergence(y, x), 4 * c * (x - y) - 2 * c**2 * (x + y))


@cache
def _if_ordered() -> Theorem:
    """The goal for x ≥ y > 0."""
    proof = Proof(greater(y, 0), at_least(x, y))
    share, unit = inverse(x + y), cancelled(proof, x + y)
    excess, miss = ln(x) - ln(y) - 2 * (x - y) * share, x - y - c * (x + y)
    above = proof.conclude(at_least(excess, 0), proof.use(_midpoint_rule(), {r: 2 * share}), unit)
    return proof.conclude(
        _GOAL,
        not_negative(proof.knowing(above), x - y, excess),
        not_negative(proof.knowing(square(proof, miss)), miss**2, share),
        unit,
        opened(proof, x / y),
        opened(proof, y / x),
    )


@cache
def _above_parabola() -> Theorem:
    there, back = pair_conditions(x, y), pair_conditions(y, x)

    def vanishing(proof: Proof) -> Iterator[Theorem]:
        yield proof.conclude(equal(x, 0))
        yield proof.cases(equal(y, 0), 0, y, evident, lambda inner: inner.instance(back[2]))

    def flowing(proof: Proof) -> Theorem:
        return proof.knowing(proof.instance(there[2])).cases(
            _GOAL,
            x,
            y,
            lambda inner: inner.use(_if_ordered(), {}),
            lambda inner: inner.use(_if_ordered(), {x: y, y: x, c: -c}),
        )

    return Proof(*there, back[2]).cases(_GOAL, 0, x, vanishing, flowing)
