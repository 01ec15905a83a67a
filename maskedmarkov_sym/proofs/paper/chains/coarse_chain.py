"""Eqs. (26) and (27): the chain that an observer infers by Eq. (4), in terms of the whole one."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, inverse
from ....kernel.theorems import Theorem
from ....quantities.evaluators.evaluator import Evaluator
from ....quantities.statements import Operand, between, relation, term
from ....quantities.symbols import K, a, coarse_a, coarse_p, i, j, k, p, v
from ...claim import Claim
from ...paths import pair_probability as count
from ...tactics import sums
from ...tactics.proof import Proof
from ...tactics.signs import cancelled
from .. import samples
from ..setting import COLUMN_SUMS, VISITED, whenever, within

g, h = sp.symbols("g h", integer=True)
LUMP = v + 1  # the paper's state H
SOME_HIDDEN = relation(K, v, ">")


@term("p(x = <0> | z = <1>)")
def shows(evaluator: Evaluator, seen: int, state: int) -> int:
    return int(seen == min(state, evaluator.visible + 1))


def _where_seen(seen: Operand, value: sp.Expr, state: sp.Symbol) -> sp.Expr:
    """The sum of a value over the states that the record shows as `seen`."""
    return sp.Sum(shows(seen, state) * value, (state, 1, K))


def _hidden(value: sp.Expr, state: sp.Symbol) -> sp.Expr:
    return sp.Sum(value, (state, v + 1, K))


def _arriving(state: Operand, source: Operand) -> sp.Expr:
    """The flux into a state from those that are shown as `source`."""
    return _where_seen(source, a(state, h) * p(h), h)


_MASK = "The record shows a visible state as itself, and a hidden one as H = v + 1"
_ITSELF = whenever(_MASK, between(1, i, v), relation(shows(i, i), 1))
_NO_EARLIER = whenever(
    _MASK, (*between(1, k, i - 1), relation(i, LUMP, "<=")), relation(shows(i, k), 0)
)
_NO_LATER = whenever(_MASK, (*between(1, i, v), *between(i + 1, k, K)), relation(shows(i, k), 0))
_LUMPED = whenever(_MASK, between(LUMP, k, K), relation(shows(LUMP, k), 1))
_OCCUPATION = whenever(
    "How often the record shows i",
    between(1, i, LUMP),
    relation(coarse_p(i), _where_seen(i, p(h), h)),
)
_COUNTS = whenever(
    "How often it shows j and then i",
    within(LUMP, LUMP),
    relation(count(i, j), _where_seen(i, _arriving(g, j), g)),
)
_FREQUENCIES = whenever(
    "The coarse-grained chain, Eq. (4)",
    within(LUMP, LUMP),
    relation(coarse_a(i, j), count(i, j) / sp.Sum(count(g, j), (g, 1, LUMP))),
)
# The second line of Eq. (26) needs only these.
FOR_OCCUPATION = _NO_EARLIER, _LUMPED, _OCCUPATION
OBSERVER = _ITSELF, _NO_LATER, *FOR_OCCUPATION, _COUNTS, _FREQUENCIES, COLUMN_SUMS, VISITED


def _selected(proof: Proof, seen: Operand, value: sp.Expr, state: sp.Symbol) -> Theorem:
    """Of `_where_seen` there remains one term, or for H the sum over the hidden states."""
    total, other = _where_seen(seen, value, state), sp.Symbol("other", integer=True)
    whole = sums.Total.of(total)

    def vanishes(inner: Proof) -> Theorem:
        is_earlier = inner.holds(relation(other, seen, "<"))
        return inner.instance(_NO_EARLIER if is_earlier else _NO_LATER, seen, other)

    if seen != LUMP:
        one = sums.only_terms(proof, total, [seen], other, vanishes)
        goal = relation(total, value.xreplace({state: seen}))
        return proof.conclude(goal, one, proof.instance(_ITSELF, seen))
    kept = relation(whole.over(LUMP, K), _hidden(value, state))
    return proof.conclude(
        relation(total, kept.right),
        sums.split(proof, total, v),
        sums.termwise(proof, relation(whole.over(1, v), 0), other, vanishes),
        sums.termwise(proof, kept, other, lambda inner: inner.instance(_LUMPED, other)),
    )


def _count(proof: Proof, to: Operand, source: Operand) -> Iterator[Theorem]:
    """Reasons for a count as the flux into one visible state, or into all hidden ones."""
    yield proof.instance(_COUNTS, to, source)
    yield _selected(proof, to, _arriving(g, source), g)


def _all_counts(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the counts of all steps from j add up to its occupation."""
    counts, fluxes = sp.Sum(count(i, j), (i, 1, v)), sp.Sum(_arriving(i, j), (i, 1, v))
    yield sums.last_term(proof, sp.Sum(count(i, j), (i, 1, LUMP)))
    yield sums.termwise(proof, relation(counts, fluxes), i, lambda inner: _count(inner, i, j))
    yield from _count(proof, LUMP, j)
    yield sums.split(proof, sp.Sum(_arriving(i, j), (i, 1, K)), v)
    both = sums.regrouped(proof, sp.S.One, a(g, h), shows(j, h) * p(h), (g, 1, K), (h, 1, K))
    same = relation(both.conclusion.args[1], _where_seen(j, p(h), h))
    yield from (both, proof.instance(_OCCUPATION, j))
    yield sums.termwise(proof, same, h, lambda inner: inner.instance(COLUMN_SUMS, h))


_P_HIDDEN = _hidden(p(h), h)
_OCCUPATIONS = relation(coarse_p(i), p(i)), relation(coarse_p(LUMP), _P_HIDDEN)
_TRANSITIONS = (
    relation(coarse_a(i, j), a(i, j)),
    relation(coarse_a(LUMP, j), _hidden(a(g, j), g)),
    relation(coarse_a(i, LUMP), _hidden(a(i, h) * p(h), h) / _P_HIDDEN),
    relation(coarse_a(LUMP, LUMP), _hidden(_hidden(a(g, h) * p(h), h), g) / _P_HIDDEN),
)


def _occupation(proof: Proof, seen: Operand) -> tuple[Theorem, Theorem]:
    return proof.instance(_OCCUPATION, seen), _selected(proof, seen, p(h), h)


def _transition(proof: Proof, totals: Theorem, to: Operand, source: Operand) -> Iterator[Theorem]:
    """Reasons for one line of Eq. (27). `totals` gives the denominator of Eq. (4)."""

    def flux(inner: Proof, state: Operand) -> Theorem:
        return _selected(inner, source, a(state, h) * p(h), h)

    total = proof.instance(totals, source)
    occupation = _P_HIDDEN if source == LUMP else p(source)
    denominators = inverse(total.conclusion.args[0]), inverse(occupation)
    yield proof.same(*denominators, total, *_occupation(proof, source))
    yield from (proof.instance(_FREQUENCIES, to, source), *_count(proof, to, source))
    if source != LUMP:
        yield cancelled(proof.knowing(proof.instance(VISITED, source)), occupation)
    if to != LUMP:
        yield flux(proof, to)
        return
    arriving = _hidden(_arriving(g, source), g)
    if source == LUMP:
        summed = _hidden(_hidden(a(g, h) * p(h), h), g)
    else:
        summed = occupation * _hidden(a(g, source), g)
    yield sums.termwise(proof, relation(arriving, summed), g, lambda inner: flux(inner, g))


def _coarse_chain(proof: Proof) -> Iterator[Theorem]:
    texts = "Only the state i is shown as i.", "The hidden states, and no others, are shown as H."
    for text, goal in zip(texts, _OCCUPATIONS):
        yield proof.step(text, goal, *_occupation(proof, *goal.left.args))
    denominator = relation(sp.Sum(count(g, j), (g, 1, LUMP)), coarse_p(j))
    totals = proof.general_step(
        "Each column sums to 1, so the denominator of Eq. (4) is the occupation of j.",
        Whenever((j,), between(1, j, LUMP), denominator),
        _all_counts,
    )
    reasons = (
        "Between visible states the count is one flux, and the occupation cancels.",
        "It also cancels in the sum of the fluxes into H.",
        "From H, the count is the sum of the fluxes from all hidden states.",
        "From H to H, it is the sum over both ends.",
    )
    for text, goal in zip(reasons, _TRANSITIONS):
        yield proof.step(text, goal, *_transition(proof, totals, *goal.left.args))


COARSE_CHAIN = Claim(
    id="coarse-chain",
    equations="26 27",
    title="The coarse-grained chain in terms of the whole one",
    statements=(*_OCCUPATIONS, *_TRANSITIONS),
    assumptions=OBSERVER,
    where=(*within(v, v), SOME_HIDDEN),
    trials=(samples.random((2, 3), (3, 2), over=[(i, 1, v), (j, 1, v)]),),
    proof=_coarse_chain,
    scope="any number of visible and hidden states, all visited, with expected counts in Eq. (4)",
)
