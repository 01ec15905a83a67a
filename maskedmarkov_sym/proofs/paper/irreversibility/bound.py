"""The irreversibility, Eqs. (23) and (24), is a lower bound on Eq. (3).

No paths are listed. Each step of an excursion adds at most the entropy that it produces, so every
partial sum of the series stays below the entropy production.
"""

from collections.abc import Iterator

import sympy as sp

from ....kernel import axioms
from ....kernel.language import Whenever, at_least, equal
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.statements import Assumption, Operand, Relation, relation
from ....quantities.symbols import K, N, i, j, n, p, v
from ...claim import Claim
from ...tactics import sums
from ...tactics.proof import Proof
from ...tactics.signs import cancelled, not_negative
from ...tactics.sums import summed
from .. import samples
from ..chains.coarse_bound import ANY_SIZE, SHAPES
from ..chains.second_law import IF_FINITE, LOG_SUM
from ..setting import BY_JUMPS, ENTROPY_PRODUCTION, VISITED
from . import one_step_more as lemmas
from . import parts
from .parts import (
    AUXILIARY,
    CHAIN,
    SOURCES,
    TARGETS,
    VISIBLE_PAIRS,
    F,
    arriving,
    finished,
    sigma,
    under_way,
)
from .passages import AMONG_ALL, ANY_LENGTH, HIDDEN, SOME_VISIBLE, h, passage_fluxes

_SERIES = sp.Sum(finished(n), (n, 1, sp.oo))
IRREVERSIBILITY = Assumption("The irreversibility", relation(q.irreversibility, _SERIES))


def _shown(proof: Proof, text: str, goal: Whenever, lemma: Theorem) -> Theorem:
    """A lemma on all values of some variables, as a step."""
    return proof.general_step(text, goal, lambda inner: inner.instance(lemma, *goal.variables))


def _produced(chance: sp.Expr) -> sp.Expr:
    """The entropy that the next step produces, if this is the chance to be in h."""
    return chance * sigma(h) / p(h)


_GROWTH = relation(
    finished(n + 1) + under_way(n + 1),
    under_way(n) + sp.Sum(_produced(arriving(h, n)), HIDDEN),
    "<=",
)


def _growth(proof: Proof, by_target: Theorem) -> Theorem:
    """For all n, what the step n + 1 can add."""
    lumping = _shown(
        proof,
        "Sort the passages of n + 1 steps by their last hidden state h, which is the first of the "
        "reversed ones. Apply the log-sum inequality to the sum over h.",
        Whenever(F.variables, F.conditions, lemmas.LUMPED),
        lemmas.lumping_last_state(),
    )
    over_targets = _shown(
        proof,
        "Each logarithm is that of the first n steps plus that of the last. Sum over the target i: "
        "the column h sums to 1, and in the steady state no net current leaves h.",
        lemmas.FOR_EACH_PASSAGE,
        lemmas.summing_targets(),
    )
    apart, added = lemmas.OVER_TARGETS.left.function, _produced(passage_fluxes(h, j, n)[0])

    def one_source(inner: Proof) -> Iterator[Theorem]:
        bound = at_least(sp.Sum(apart, HIDDEN, TARGETS), sp.Sum(F(i, j, n + 1), TARGETS))
        yield sums.termwise(inner, bound, i, lambda x: x.instance(lumping, i, j, n))
        yield sums.swapped(inner, sp.Sum(apart, HIDDEN, TARGETS))
        yield summed(
            inner,
            lambda total: equal(total(sp.Sum(apart, TARGETS)), total(F(h, j, n)) + total(added)),
            [HIDDEN],
            lambda x: x.instance(over_targets, h, j, n),
        )

    def one_hidden_state(inner: Proof) -> tuple[Theorem, Theorem]:
        return arriving.at(inner, h, n), sums.factor_into(
            inner, _produced(1), sp.Sum(passage_fluxes(h, j, n)[0], SOURCES)
        )

    def reasons(inner: Proof) -> Iterator[Theorem]:
        after, before = sp.Sum(F(i, j, n + 1), TARGETS), sp.Sum(F(h, j, n), HIDDEN)
        regrouped = equal(sp.Sum(added, SOURCES, HIDDEN), sp.Sum(_produced(arriving(h, n)), HIDDEN))
        yield from (inner.instance(by_target, n + 1), under_way.at(inner, n))
        yield summed(
            inner,
            lambda total: at_least(total(before) + total(sp.Sum(added, HIDDEN)), total(after)),
            [SOURCES],
            one_source,
        )
        yield sums.swapped(inner, sp.Sum(added, HIDDEN, SOURCES))
        yield sums.termwise(inner, regrouped, h, one_hidden_state)

    text = "Sum over h and over the visible sources j."
    return proof.general_step(text, Whenever((n,), (ANY_LENGTH,), _GROWTH), reasons)


def _partial_sum(last: Operand) -> sp.Expr:
    return sp.Sum(finished(n), (n, 1, last))


def _accumulated(last: Operand) -> Relation:
    hidden_steps = sp.Sum(_produced(lemmas.arrived(h, last - 1)), HIDDEN)
    return relation(_partial_sum(last) + under_way(last), parts.FROM_VISIBLE + hidden_steps, "<=")


def _accumulation(proof: Proof, by_target: Theorem, growth: Theorem) -> Theorem:
    """For all N, the bound on the first N steps."""

    def base(inner: Proof) -> Iterator[Theorem]:
        yield from (sums.single(inner, _partial_sum(1)), inner.instance(by_target, 1))
        first = equal(parts.FROM_VISIBLE, sp.Sum(sigma.body, SOURCES))
        yield sums.termwise(inner, first, j, lambda x: sigma.at(x, j))
        none = lemmas.arrived(h, 0)
        nothing = equal(sp.Sum(_produced(none), HIDDEN), 0)
        yield sums.termwise(inner, nothing, h, lambda x: sums.empty(x, none))

    def longer(inner: Proof, shorter: Theorem) -> Iterator[Theorem]:
        now, *terms = map(
            _produced, (lemmas.arrived(h, N), lemmas.arrived(h, N - 1), arriving(h, N))
        )
        yield from (shorter, inner.instance(growth, N), sums.last_term(inner, _partial_sum(N + 1)))
        yield summed(
            inner,
            lambda total: equal(total(now), sum(map(total, terms))),
            [HIDDEN],
            lambda x: sums.last_term(x, lemmas.arrived(h, N)),
        )

    return _shown(
        proof,
        "Add these up to any N ≥ 1. For N = 1, both sides are σ summed over the visible states.",
        Whenever((N,), (relation(N, 1, ">="),), _accumulated(N)),
        proof.induction(N, 1, _accumulated, base, longer),
    )


def _total_not_negative(
    proof: Proof, source: sp.Symbol, steps: Operand, *ranges: sums.Range
) -> Theorem:
    """A sum of F, over the target i and maybe over the source."""
    return summed(
        proof,
        lambda total: at_least(total(F(i, source, steps)), 0),
        ranges,
        lambda inner: inner.instance(parts.never_negative(), i, source, steps),
    )


def _partial_sums(proof: Proof, accumulation: Theorem) -> Theorem:
    """For all N, the partial sum is at most ΔΣ."""
    below_steady_state = relation(lemmas.arrived(i, N), p(i), "<=")
    arrivals = _shown(
        proof,
        "The chances u add up to at most the steady state. This follows by induction on N, since "
        "one more step turns the bound into Eq. (2).",
        Whenever((N, i), (relation(N, 0, ">="), *parts.IS_HIDDEN), below_steady_state),
        lemmas.arrivals_are_bounded(),
    )
    by_source = proof.step(
        "In the steady state no net current leaves a state, so Eq. (3) is the total of σ.",
        parts.BY_SOURCE,
        parts.by_source(),
    )
    goal = relation(_partial_sum(N), q.entropy_production, "<=")

    def one_hidden_state(inner: Proof) -> Iterator[Theorem]:
        sign = inner.conclude(
            at_least(sigma(h), 0), sigma.at(inner, h), _total_not_negative(inner, h, 1, TARGETS)
        )
        inner = inner.knowing(sign, inner.instance(VISITED, h), inner.instance(arrivals, N - 1, h))
        yield not_negative(inner, p(h) - lemmas.arrived(h, N - 1), sigma(h), 1 / p(h))
        yield cancelled(inner, p(h))

    def reasons(inner: Proof) -> Iterator[Theorem]:
        hidden_steps = _produced(lemmas.arrived(h, N - 1))
        yield from (inner.instance(accumulation, N), by_source, under_way.at(inner, N))
        yield _total_not_negative(inner, j, N, (i, v + 1, K), SOURCES)
        yield summed(
            inner,
            lambda total: at_least(total(sigma(h)), total(hidden_steps)),
            [HIDDEN],
            one_hidden_state,
        )

    text = "No F is negative, since ln u ≤ u − 1. So neither is D or σ."
    return proof.general_step(text, Whenever((N,), (relation(N, 1, ">="),), goal), reasons)


def _bound(proof: Proof) -> Iterator[Theorem]:
    by_target = _shown(
        proof,
        "After n steps a passage from a visible state has ended or is under way. Among those that "
        "have ended, the net fluxes cancel.",
        Whenever((n,), (ANY_LENGTH,), parts.BY_TARGET),
        parts.by_target(),
    )
    bounded = _partial_sums(proof, _accumulation(proof, by_target, _growth(proof, by_target)))
    signs = proof.by(
        Whenever((n,), (ANY_LENGTH,), at_least(finished(n), 0)),
        lambda inner: (
            inner.instance(parts.visible_ends(), n),
            _total_not_negative(inner, j, n, *VISIBLE_PAIRS),
        ),
    )
    series = {axioms.F: sp.Lambda(n, finished(n)), axioms.first: 1, axioms.c: q.entropy_production}
    converges = proof.axiom("monotone convergence", series, signs, bounded)
    yield proof.step(
        "No S is negative either, so the series converges, and its limit obeys the same bound.",
        _BOUND,
        proof.axiom("limit of bounded sums", series | {axioms.x: _SERIES}, converges, bounded),
        proof.instance(IRREVERSIBILITY),
    )


_BOUND = relation(q.entropy_production, q.irreversibility, ">=")
IRREVERSIBILITY_BOUND = Claim(
    id="irreversibility-bound",
    equations="12 24",
    title="The irreversibility is a lower bound",
    statements=(_BOUND,),
    assumptions=(
        *CHAIN,
        ENTROPY_PRODUCTION,
        finished.assumption,
        IRREVERSIBILITY,
        *(x.assumption for x in reversed(AUXILIARY)),
    ),
    where=(SOME_VISIBLE, AMONG_ALL),
    trials=(samples.random(*SHAPES),),
    proof=_bound,
    scope=f"{ANY_SIZE}, {IF_FINITE}, {BY_JUMPS}",
    uses=(LOG_SUM,),
)
