"""Eq. (38): a ring's entropy production is its one current times its affinity."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Fact, Whenever, ln, number
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.statements import Operand, Relation, relation
from ....quantities.symbols import a, current, i, j, k, m, n, p
from ...claim import Claim
from ...tactics import signs, sums
from ...tactics.proof import Proof, evident
from .. import setting
from ..appendix import DOWN, UP, along
from .rings import A_RING, JOINED, LAST, NO_SHORTCUTS, RINGS, joined, not_joined, ring_trials

_STANDING = setting.for_two_visible(
    setting.NOT_NEGATIVE,
    setting.COLUMN_SUMS,
    setting.STEADY,
    setting.VISITED,
    setting.ENTROPY_PRODUCTION,
)
_NOT_NEGATIVE, _COLUMN_SUMS, _STEADY, _VISITED, _ENTROPY_PRODUCTION = _STANDING
CURRENT = current(1, 2)
AFFINITY = sp.log(a(LAST, 1) * along(UP, 1, m + 1) / (a(1, LAST) * along(DOWN, 1, m + 1)))
_EDGES = (k, 1, m + 1)  # each joins k and k + 1; one more closes the ring


def flux_ratio(row: Operand, column: Operand) -> sp.Expr:
    forward, backward = q.fluxes(row, column)
    return forward / backward


def affinity(row: Operand, column: Operand) -> sp.Expr:
    return sp.log(flux_ratio(row, column))


def _dissipated(row: Operand, column: Operand) -> sp.Expr:
    return current(row, column) * affinity(row, column)


def visited(proof: Proof, *states: Operand) -> list[Theorem]:
    return [proof.instance(_VISITED, state) for state in states]


def _opened(proof: Proof, row: Operand, column: Operand) -> list[Theorem]:
    """The affinity of an edge of the ring, in both directions, as sums of logarithms."""
    entries = [] if row == LAST else joined(proof, row)
    proof = proof.knowing(*entries, *visited(proof, row, column))
    return [signs.opened(proof, flux_ratio(*x)) for x in ((row, column), (column, row))]


def _nearby(proof: Proof, total: sp.Expr, state: Operand) -> Theorem:
    """A sum over all states, of fluxes to or from one, has terms for it and its neighbours only."""
    ends = {1: (1, 2, LAST), LAST: (1, LAST - 1, LAST)}
    kept, other = ends.get(state, (state - 1, state, state + 1)), sp.Symbol("other", integer=True)
    return sums.only_terms(
        proof,
        total,
        kept,
        other,
        lambda x: (not_joined(x, other, state), not_joined(x, state, other)),
    )


def _conserved(proof: Proof, state: Operand) -> Iterator[Theorem]:
    """Reasons why the currents into a state from its two neighbours add up to 0."""
    for assumption in (_STEADY, _COLUMN_SUMS):
        yield (found := proof.instance(assumption, state))
        yield _nearby(proof, found.conclusion.args[0], state)


def _one_current(proof: Proof) -> Theorem:
    """Each edge from k + 1 to k carries the current of the first."""

    def goal(state: Operand) -> Fact:
        same = relation(current(state, state + 1), CURRENT)
        return Whenever((), (relation(state, m + 1, "<="),), same)

    def step(inner: Proof, hypothesis: Theorem) -> tuple[Theorem, Theorem]:
        return inner.instance(hypothesis), inner.step(
            "By its steady state and its column sum, a state passes on the current that it gets.",
            relation(current(k + 1, k + 2), current(k, k + 1)),
            *_conserved(inner, k + 1),
        )

    return proof.induction(k, 1, goal, evident, step)


def _column(proof: Proof, state: Operand) -> Iterator[Theorem]:
    """Reasons why only the two neighbours count, among the terms of Eq. (3) that leave a state."""
    column = sums.Total.of(setting.entropy_sum(a, p, LAST)).term(state)
    staying, stays = sums.Total.of(column).term(state), a(state, state)

    def never(inner: Proof) -> Theorem:
        return inner.conclude(relation(stays, 0), inner.instance(_NOT_NEGATIVE, state, state))

    def sometimes(inner: Proof) -> Theorem:
        one = number(flux_ratio(i, j), {i: state, j: state})
        return signs.opened(inner.knowing(*visited(inner, state)), one)

    yield _nearby(proof, column, state)
    yield proof.cases(relation(staying, 0), 0, stays, never, sometimes)


def _by_edges(proof: Proof) -> Iterator[Theorem]:
    """Reasons why Eq. (3) is a sum over edges. Each state completes the edge to the one before."""
    columns = sums.Total.of(setting.entropy_sum(a, p, LAST))

    def edges(last: Operand) -> sp.Expr:
        return sp.Sum(_dissipated(k, k + 1), (k, 1, last))

    def goal(state: Operand) -> Fact:
        unpaired = (q.fluxes(*x)[0] * affinity(*x) for x in ((LAST, 1), (state + 1, state)))
        same = relation(columns.over(1, state), edges(state - 1) + sum(unpaired))
        return Whenever((), (relation(state, m + 1, "<="),), same)

    def base(inner: Proof) -> Iterator[Theorem]:
        yield from (sums.single(inner, columns.over(1, 1)), sums.empty(inner, edges(0)))
        yield from _column(inner, 1)

    def one_more(inner: Proof, shorter: Theorem, state: sp.Expr) -> Iterator[Theorem]:
        yield shorter
        yield from (sums.last_term(inner, x) for x in (columns.over(1, state + 1), edges(state)))
        yield from (*_column(inner, state + 1), *_opened(inner, state, state + 1))

    every = proof.induction(n, 1, goal, base, lambda x, known: one_more(x, x.instance(known), n))
    yield from one_more(proof, proof.instance(every, m + 1), m + 1)
    yield from (*_opened(proof, LAST, 1), proof.instance(_ENTROPY_PRODUCTION))


def products_positive(proof: Proof, first: int, last: Operand) -> list[Theorem]:
    """The products of the entries along a stretch of the ring, in both directions."""
    return [
        sums.positive_product(proof, along(x, first, last), k, lambda inner: joined(inner, k))
        for x in (UP, DOWN)
    ]


def opened_product(proof: Proof, shorter: Theorem) -> Iterator[Theorem]:
    """Reasons for the logarithm of a product that is written as one of positive factors."""
    whole, factors = shorter.conclusion.args
    yield proof.same(ln(whole), ln(factors), shorter)
    yield signs.opened(proof, factors)


def _telescoped(proof: Proof) -> Theorem:
    """Along the ring the steady state drops out of the summed affinities, but for the two ends."""

    def summed(last: Operand) -> Relation:
        # SymPy's own logarithm can take an empty product for 0.
        up, down = (ln(along(x, 1, last)) for x in (UP, DOWN))
        ends = sp.log(p(last + 1)) - sp.log(p(1))
        return relation(sp.Sum(affinity(k, k + 1), (k, 1, last)), up - down + ends)

    def goal(last: Operand) -> Fact:
        return Whenever((), (relation(last, m + 1, "<="),), summed(last))

    def base(inner: Proof) -> Iterator[Theorem]:
        yield sums.empty(inner, summed(0).left)
        for x in (UP, DOWN):
            yield from opened_product(inner, sums.empty(inner, along(x, 1, 0)))

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        inner = inner.knowing(*products_positive(inner, 1, n), *joined(inner, n + 1))
        longer = (sums.last_term(inner, along(x, 1, n + 1)) for x in (UP, DOWN))
        return inner.step(
            "By induction on the number of edges, the steady state drops out of the sum of the "
            "logarithms, but for the two ends.",
            summed(n + 1),
            inner.instance(hypothesis),
            sums.last_term(inner, summed(n + 1).left),
            *_opened(inner, n + 1, n + 2),
            *(reason for x in longer for reason in opened_product(inner, x)),
        )

    return proof.instance(proof.induction(n, 0, goal, base, step), m + 1)


_STATEMENT = relation(q.entropy_production, CURRENT * AFFINITY)


def _current_times_affinity(proof: Proof) -> Iterator[Theorem]:
    dissipated, affinities = (sp.Sum(x(k, k + 1), _EDGES) for x in (_dissipated, affinity))
    by_edges = proof.step(
        "In Eq. (3), self-transitions add nothing. The other terms pair up, two for each edge.",
        relation(q.entropy_production, dissipated + _dissipated(LAST, 1)),
        *_by_edges(proof),
    )
    same = _one_current(proof)
    factored = proof.step(
        "So all edges carry one current, the closing edge too, and it can be taken out.",
        relation(q.entropy_production, CURRENT * (affinities + affinity(LAST, 1))),
        by_edges,
        proof.conclude(relation(current(LAST, 1), CURRENT), *_conserved(proof, 1)),
        sums.termwise(
            proof, relation(dissipated, CURRENT * affinities), k, lambda x: x.instance(same, k)
        ),
    )
    whole = signs.opened(proof.knowing(*products_positive(proof, 1, m + 1)), AFFINITY.args[0])
    reasons = _telescoped(proof), *_opened(proof, LAST, 1), whole
    closed = proof.conclude(relation(affinities + affinity(LAST, 1), AFFINITY), *reasons)
    yield proof.step("The closing edge removes the two ends.", _STATEMENT, factored, closed)


RING_CURRENT = Claim(
    id="ring-entropy-production",
    near="37",
    title="A ring's entropy production is its current times its affinity",
    statements=(_STATEMENT,),
    assumptions=(*_STANDING, *NO_SHORTCUTS, *JOINED),
    where=(A_RING,),
    trials=ring_trials(False),
    proof=_current_times_affinity,
    scope=f"all m: {RINGS}",
    remark="The paper cites this from Schnakenberg and Hill.",
)
CLAIMS = (RING_CURRENT,)
