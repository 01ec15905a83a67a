"""Eqs. (30) and (33)–(36): as many jumps go from 1 to 2 as come back."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, converges, number
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.evaluators.totals import split_series
from ....quantities.statements import Assumption, Operand, Relation, Term, between, relation
from ....quantities.symbols import a, current, i, j, jump, m, n, p, pi
from ....theory.fluxes import flux_term as f
from ...claim import Claim, Erratum, Step
from ...rules import Rule, eliminate, rewrite
from ...tactics import series, signs, sums
from ...tactics.proof import Proof
from .. import samples, setting
from ..irreversibility.excursions import EXCURSIONS, JUMP_CHAIN, MARKOV_CHAIN, SMALL_CHAIN
from ..irreversibility.jump_series import (
    JUMP_SERIES,
    LENGTHS,
    jump_not_negative,
    total,
    total_converges,
)
from ..setting import TWO_VISIBLE, for_two_visible, whenever, within

REARRANGEMENT = "an absolutely convergent series or integral may be split term by term"
LONGER = (n, 2, sp.oo)


def length_term(steps: Operand) -> sp.Expr:
    """The term of Eq. (24) for the jumps of one length."""
    return f(jump(1, 2, steps) * p(2), jump(2, 1, steps) * p(1))


DEFINITION = relation(q.irreversibility, sp.Sum(length_term(n), LENGTHS))
CHAIN = for_two_visible(*MARKOV_CHAIN)
ONE_STEP, VISITED = for_two_visible(setting.PATHS[0], setting.VISITED)
_SHARES = whenever("Eq. (15)", between(1, i, 2), relation(pi(i), p(i) / (p(1) + p(2))))
_ANY_SIZE = (relation(m, 0, ">="),)
_TRIALS = (
    samples.generic((2, 1), (2, 2)),
    samples.in_balls("at 30 digits on a 2+2 chain", SMALL_CHAIN),
)


def _for_state_2(proof: Proof, lemma: Theorem) -> Iterator[Theorem]:
    """A theorem on the chain of the jumps, with its sum over the two visible states written out."""
    yield (found := proof.use(lemma, {j: 2, **TWO_VISIBLE}))
    both = sums.Total.of(found.conclusion.args[0])
    yield from (sums.last_term(proof, both.over(1, 2)), sums.single(proof, both.over(1, 1)))


def _of_totals(proof: Proof, summand: sp.Expr) -> Theorem:
    """The series of a sum of multiples of jump probabilities converges to that sum of totals."""
    multiples = [
        (summand.coeff(x), total_converges(proof, x.args[0], x.args[1], TWO_VISIBLE))
        for x in sorted(summand.atoms(jump), key=str)
    ]
    return series.linear(proof, sp.Sum(summand, LENGTHS), multiples, n)


def net(weight: type[Term]) -> sp.Expr:
    """Of the jumps of n steps, those from 1 to 2 less those that come back."""
    return jump(2, 1, n) * weight(1) - jump(1, 2, n) * weight(2)


_ARRIVING = jump(2, 1, n) * pi(1) + jump(2, 2, n) * pi(2)
_BALANCE = (
    relation(sp.Sum(_ARRIVING, LENGTHS), pi(2)),
    relation(sp.Sum(net(pi), LENGTHS), 0),
    relation(sp.Sum(net(p), LENGTHS), 0),
    relation(current(2, 1), -sp.Sum(net(p), LONGER)),
)


def _normalisation(row: int, column: int) -> Relation:
    return relation(total(2, 2), 1 - total(row, column))


def _normalise(proof: Proof) -> Iterator[Theorem]:
    text = "A jump from state 2 ends in state 1 or in state 2."
    yield proof.step(text, _normalisation(1, 2), *_for_state_2(proof, JUMP_CHAIN.theorems[1]))


NORMALISATION = Claim(
    id="normalisation",
    equations="33 34",
    title="The normalisation, corrected",
    statements=(_normalisation(1, 2),),
    assumptions=CHAIN,
    where=_ANY_SIZE,
    trials=_TRIALS,
    proof=_normalise,
    scope="all m",
    uses=(JUMP_CHAIN,),
)


def _balance(proof: Proof) -> Iterator[Theorem]:
    arriving, by_shares, by_probabilities, split = _BALANCE
    shares = [proof.instance(_SHARES, state) for state in (1, 2)]
    steady = proof.step(
        "The jumps keep state 2 in its steady state.",
        relation(total(2, 1) * p(1) + total(2, 2) * p(2), p(2)),
        *_for_state_2(proof, JUMP_CHAIN.theorems[2]),
    )
    yield proof.step(
        "Divide by the probability to be visible. Convergent series may be added term by term.",
        arriving,
        steady,
        *shares,
        series.value(proof, _of_totals(proof, _ARRIVING)),
    )
    opposite = proof.step(
        "In the first line, remove the jumps from 2 to 2 by the normalisation.",
        relation(total(2, 1) * p(1), total(1, 2) * p(2)),
        steady,
        proof.use(NORMALISATION.theorems[0], {}),
    )
    yield proof.step(
        "Divide this too by the probability to be visible.",
        by_shares,
        opposite,
        *shares,
        series.value(proof, _of_totals(proof, net(pi))),
    )
    whole = _of_totals(proof, net(p))
    text = "The same line, undivided, is Eq. (35)."
    yield proof.step(text, by_probabilities, opposite, series.value(proof, whole))
    yield proof.step(
        "Split off the term with n = 1, which holds the direct transitions.",
        split,
        opposite,
        series.value(proof, series.one_term_fewer(proof, whole)),
        *direct_jumps(proof),
    )


def direct_jumps(proof: Proof) -> tuple[Theorem, Theorem]:
    """A jump of one step, from 2 to 1 or back, is a transition."""
    return proof.instance(ONE_STEP, 1, 2), proof.instance(ONE_STEP, 2, 1)


BALANCE = Claim(
    id="balance",
    equations="33 34 35 36",
    title="As many jumps go from 1 to 2 as come back",
    statements=_BALANCE,
    assumptions=(*CHAIN, _SHARES),
    where=_ANY_SIZE,
    trials=_TRIALS,
    proof=_balance,
    scope="all m",
    uses=(JUMP_CHAIN, NORMALISATION),
)


def net_converges(proof: Proof) -> Theorem:
    """Eq. (36), with the convergence of its series."""
    later = series.one_term_fewer(proof, _of_totals(proof, net(p)))
    reasons = series.value(proof, later), proof.use(BALANCE.theorems[3], {})
    return series.with_limit(proof, later, current(1, 2), *reasons)


def carried_back(balance: Claim) -> Rule:
    """Eq. (36) as a rule for arguments, solved for the chance of an excursion from 2 to 1."""
    return eliminate(relation(split_series(balance.statements[-1].difference), 0), q.total(1, 2))


def by_balance(statement: Relation) -> Iterator[Step]:
    yield Step(
        "Split this series and that of Eq. (24) term by term. They differ by a multiple of "
        "Eq. (36).",
        statement,
        (rewrite(DEFINITION), split_series, carried_back(BALANCE)),
    )


CONVERGENT = Assumption(
    "The series of Eq. (24) converges to the irreversibility",
    converges(DEFINITION.right, q.irreversibility),
)
REVERSED = whenever(
    "No term of it is infinite",
    (*within(2, 2), relation(n, 1, ">="), relation(jump(i, j, n), 0, ">")),
    relation(jump(j, i, n), 0, ">"),
)
_WITHOUT_P = -net(p) * sp.log(jump(1, 2, n) / jump(2, 1, n))
_SPLIT_OFF = relation(
    q.irreversibility, current(1, 2) * sp.log(a(1, 2) / a(2, 1)) + sp.Sum(_WITHOUT_P, LONGER)
)


def _opened_term(proof: Proof, goal: Relation) -> Theorem:
    """Both jumps of n steps are possible, so that the logarithms can be opened, or neither is."""
    forth, back = jump(1, 2, n), jump(2, 1, n)
    proof = proof.knowing(*(proof.instance(VISITED, state) for state in (1, 2)))

    def both(inner: Proof, to: int, source: int) -> list[Theorem]:
        inner = inner.knowing(inner.instance(REVERSED, to, source, n))
        return [signs.opened(inner, x) for x in (forth / back, forth * p(2) / (back * p(1)))]

    def neither(inner: Proof) -> Iterator[Theorem]:
        for to, source in ((1, 2), (2, 1)):
            not_negative = jump_not_negative(inner, to, source, n, TWO_VISIBLE)
            yield inner.conclude(relation(jump(to, source, n), 0), not_negative)

    def none_forth(inner: Proof) -> Theorem:
        return inner.cases(goal, 0, back, neither, lambda x: both(x, 2, 1))

    return proof.cases(goal, 0, forth, none_forth, lambda x: both(x, 1, 2))


def _split_off(proof: Proof) -> Iterator[Theorem]:
    shift = sp.log(p(2)) - sp.log(p(1))
    term = relation(_WITHOUT_P, length_term(n) + net(p) * shift)
    text = "Take the steady state out of the logarithm. If neither jump is possible, all is 0."
    for_each = Whenever((n,), (relation(n, 1, ">="),), term)
    each = proof.general_step(text, for_each, lambda x: _opened_term(x, term))
    balanced = _of_totals(proof, net(p))
    parts = [(1, proof.instance(CONVERGENT)), (shift, balanced)]
    whole = series.linear(
        proof, sp.Sum(_WITHOUT_P, LENGTHS), parts, n, lambda x: x.instance(each, n)
    )
    value = series.value(proof, whole)
    added = proof.step(
        "Sum over n. What was taken out adds up to 0, by Eq. (35).",
        relation(q.irreversibility, sp.Sum(_WITHOUT_P, LENGTHS)),
        value,
        series.value(proof, balanced),
        proof.use(BALANCE.theorems[2], {}),
    )
    yield proof.step(
        "Split off the term with n = 1.",
        _SPLIT_OFF,
        added,
        value,
        series.value(proof, series.one_term_fewer(proof, whole)),
        proof.rewritten(number(_WITHOUT_P, {n: 1}), *direct_jumps(proof)),
    )


CLAIMS = (
    JUMP_SERIES,
    JUMP_CHAIN,
    EXCURSIONS,
    Claim(
        id="direct-jumps",
        equations="30",
        title="Splitting off the direct jumps, with the steady state dropped from the logarithms",
        statements=(_SPLIT_OFF,),
        assumptions=(*CHAIN, CONVERGENT, REVERSED),
        where=_ANY_SIZE,
        trials=(samples.generic((2, 1), (2, 2)), samples.random((2, 3))),
        proof=_split_off,
        scope="all m, wherever Eq. (24) is finite",
        uses=(BALANCE,),
        remark="Only the whole sum is right: without that factor a single term can be negative.",
    ),
    BALANCE,
    Claim(
        id="normalisation-printed",
        equations="33 34",
        title="The normalisation between Eqs. (33) and (34), in its second form as printed",
        statements=(_normalisation(2, 1),),
        trials=(samples.exact("the example at Δμ = 0", samples.example),),
        erratum=Erratum(
            "misprint",
            "The indices on the right are swapped. The first form, and Eq. (34), are right.",
            "normalisation",
        ),
    ),
    NORMALISATION,
)
