"""Lemmas of `irreversibility_bound` on what one more step does to the excursions under way."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ....kernel.language import Fact, Whenever, at_least, equal, number
from ....kernel.theorems import Theorem
from ....quantities.statements import Operand, between, relation
from ....quantities.symbols import K, N, a, current, fluxes, i, j, n, p, v
from ...tactics import log_sum, sums
from ...tactics.log_sum import Pair, divergence
from ...tactics.proof import Proof, evident
from ...tactics.signs import cancelled, not_negative, opened
from ...tactics.sums import summed
from ..chains.second_law import transitions, weighted
from ..setting import COLUMN_SUMS, NOT_NEGATIVE, STEADY, VISITED
from .parts import (
    IS_HIDDEN,
    SOURCES,
    TARGETS,
    F,
    arriving,
    no_net_outflow,
    one_step,
    raised,
    setting,
    sigma,
)
from .passages import (
    ANY_LENGTH,
    HIDDEN,
    LAST_STEP,
    ONE_STEP,
    chances,
    first_step,
    h,
    passage,
    passage_fluxes,
)

_THROUGH = a(i, h) * passage(h, j, n), passage(j, h, n) * a(h, i)
# The fluxes from j to i whose last hidden state is h, and those of the reversed paths
THROUGH = _THROUGH[0] * p(j), _THROUGH[1] * p(i)


@cache
def lumping_last_state() -> Theorem:
    """For all i, j and n: F_ij(n + 1) is at most the same sum with h kept apart."""

    def each(proof: Proof) -> Pair:
        steps = log_sum.product(proof, transitions(proof, i, h), chances(proof, h, j, n))
        return weighted(proof, steps, i, j)

    def reason(proof: Proof) -> Iterator[Theorem]:
        totals, inequality = log_sum.lumped(proof, HIDDEN, each)
        lumps = (
            proof.instance(LAST_STEP, i, j, n),
            proof.instance(first_step(), n, j, i),
            sums.factor_into(proof, p(j), sp.Sum(_THROUGH[0], HIDDEN)),
            sums.factor_into(proof, p(i), sp.Sum(_THROUGH[1], HIDDEN)),
        )
        longer = passage_fluxes(i, j, n + 1)
        yield from (proof.conclude(equal(*sides), *lumps) for sides in zip(longer, totals.values))
        yield log_sum.same_divergence(proof, longer, totals.values, *lumps)
        yield from (inequality, F.at(proof, i, j, n + 1))
        yield summed(
            proof,
            lambda total: equal(
                total(raised(*THROUGH)),
                total(divergence(*THROUGH)) - total(THROUGH[0]) + total(THROUGH[1]),
            ),
            [HIDDEN],
            evident,
        )

    return setting().by(Whenever(F.variables, F.conditions, LUMPED), reason)


LUMPED = relation(F(i, j, n + 1), sp.Sum(raised(*THROUGH), HIDDEN), "<=")
_there, _back = passage_fluxes(h, j, n)
OVER_TARGETS = relation(sp.Sum(raised(*THROUGH), TARGETS), F(h, j, n) + _there * sigma(h) / p(h))
FOR_EACH_PASSAGE = Whenever(
    (h, j, n), (*between(v + 1, h, K), *between(1, j, v), ANY_LENGTH), OVER_TARGETS
)


def _logarithm_splits(proof: Proof) -> Theorem:
    """The logarithm of a path's ratio is that of its last step plus that of the rest."""
    last, rest = transitions(proof, i, h), chances(proof, h, j, n)
    proof = proof.knowing(*last, *rest, *(proof.instance(VISITED, x) for x in (i, j, h)))
    pairs = THROUGH, (_there, _back), fluxes(i, h)
    whole, before, after = (number(divergence(*pair) / pair[0]) for pair in pairs)
    goal = equal(THROUGH[0] * whole, THROUGH[0] * (before + after))

    def if_possible(inner: Proof) -> Iterator[Theorem]:
        inner = inner.knowing(inner.instance(last.reverse), inner.instance(rest.reverse))
        parts = [opened(inner, x.args[0]) for x in (whole, before, after)]
        parts += [opened(inner, backward) for _, backward in pairs]
        yield inner.conclude(equal(whole, before + after), *parts)

    def if_last_possible(inner: Proof) -> Theorem:
        return log_sum.unless_zero(inner, goal, passage(h, j, n), if_possible)

    return log_sum.unless_zero(proof, goal, a(i, h), if_last_possible)


@cache
def summing_targets() -> Theorem:
    """For all h, j and n, the terms of `lumping_last_state` summed over i."""

    def each(proof: Proof) -> Iterator[Theorem]:
        yield from (_logarithm_splits(proof), F.at(proof, h, j, n), one_step(proof, i, h))

    def reason(proof: Proof) -> Theorem:
        scaled = summed(
            proof,
            lambda total: equal(
                p(h) * total(raised(*THROUGH)),
                p(h) * F(h, j, n) * total(a(i, h))
                + _there * total(F(i, h, 1))
                + (_there - _back) * total(current(i, h)),
            ),
            [TARGETS],
            each,
        )
        totals = (proof.instance(x, h) for x in (COLUMN_SUMS, sigma.assumption, no_net_outflow()))
        goal = equal(p(h) * OVER_TARGETS.left, p(h) * F(h, j, n) + _there * sigma(h))
        unit = cancelled(proof.knowing(proof.instance(VISITED, h)), p(h))
        return proof.conclude(OVER_TARGETS, proof.conclude(goal, scaled, *totals), unit)

    return setting().by(FOR_EACH_PASSAGE, reason)


def arrived(state: Operand, steps: Operand) -> sp.Expr:
    return sp.Sum(arriving(state, n), (n, 1, steps))


def _arriving_later(proof: Proof) -> Theorem:
    """u_i(n + 1) = Σ_h a_ih u_h(n)."""
    both = sums.regrouped(proof, a(i, h), passage(h, j, n), p(j), HIDDEN, SOURCES)
    by_h, by_j = both.conclusion.args
    onwards, definition = sp.Sum(a(i, h) * arriving(h, n), HIDDEN), arriving.at(proof, i, n + 1)
    written = equal(definition.conclusion.args[1], by_j)
    return proof.conclude(
        equal(arriving(i, n + 1), onwards),
        both,
        definition,
        sums.termwise(proof, written, j, lambda x: x.instance(LAST_STEP, i, j, n)),
        sums.termwise(proof, equal(onwards, by_h), h, lambda x: arriving.at(x, h, n)),
    )


@cache
def arrivals_are_bounded() -> Theorem:
    """For all N ≥ 0 and hidden i: the sum of u_i(n) up to N is at most p_i."""

    def goal(steps: Operand) -> Fact:
        return Whenever((i,), IS_HIDDEN, at_least(p(i), arrived(i, steps)))

    def base(proof: Proof) -> tuple[Theorem, Theorem]:
        return sums.empty(proof, arrived(i, 0)), proof.instance(VISITED, i)

    def longer(proof: Proof, shorter: Theorem) -> Iterator[Theorem]:
        def each(inner: Proof) -> Iterator[Theorem]:
            signs = inner.instance(NOT_NEGATIVE, i, h), inner.instance(shorter, h)
            yield not_negative(inner.knowing(*signs), a(i, h), p(h) - arrived(h, N))
            yield sums.factor_into(inner, a(i, h), arrived(h, N))

        lengths, onwards = (n, 1, N), a(i, h) * arriving(h, n)
        # The first step comes from a visible state, and each later one from a hidden state.
        yield sums.first_term(proof, arrived(i, N + 1))
        yield sums.shifted(proof, sp.Sum(arriving(i, n), (n, 2, N + 1)), 1)
        later = equal(sp.Sum(arriving(i, n + 1), lengths), sp.Sum(onwards, HIDDEN, lengths))
        yield sums.termwise(proof, later, n, _arriving_later)
        yield sums.swapped(proof, sp.Sum(onwards, HIDDEN, lengths))
        # The steady state has the same two parts.
        yield proof.instance(STEADY, i)
        yield sums.split(proof, sp.Sum(a(i, j) * p(j), (j, 1, K)), v)
        yield arriving.at(proof, i, 1)
        direct = equal(sp.Sum(passage(i, j, 1) * p(j), SOURCES), sp.Sum(a(i, j) * p(j), SOURCES))
        yield sums.termwise(proof, direct, j, lambda x: x.instance(ONE_STEP, i, j))
        bound = at_least(sp.Sum(a(i, h) * p(h), HIDDEN), sp.Sum(onwards, lengths, HIDDEN))
        yield sums.termwise(proof, bound, h, each)

    return setting().induction(N, 0, goal, base, longer)
