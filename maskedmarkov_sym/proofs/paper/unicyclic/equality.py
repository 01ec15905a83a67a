"""Eqs. (37) and (38): on a ring the record shows all of the entropy production."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, ln
from ....kernel.theorems import Theorem
from ....model.chain import MaskedChain
from ....quantities import symbols as q
from ....quantities.statements import Assumption, relation
from ....quantities.symbols import a, jump, m, n, p
from ...claim import Claim
from ...tactics import series, signs, sums
from ...tactics.proof import Proof
from .. import samples
from ..appendix import DOWN, UP, along
from ..irreversibility.jump_series import jump_not_negative
from ..setting import BY_JUMPS, TWO_VISIBLE
from .balance import BALANCE, DEFINITION, LONGER, direct_jumps, length_term, net, net_converges
from .ring_current import (
    AFFINITY,
    CURRENT,
    RING_CURRENT,
    affinity,
    flux_ratio,
    opened_product,
    products_positive,
    visited,
)
from .rings import A_RING, FROM_1, FROM_2, LAST, RATIO, RINGS, joined, ring_trials

_IRREVERSIBILITY = Assumption("The irreversibility, Eq. (24)", DEFINITION)
EQUALITIES = (
    relation(q.irreversibility, CURRENT * AFFINITY),
    relation(q.irreversibility, q.entropy_production),
)
_CONSTANT = FROM_2 * p(2) / (FROM_1 * p(1))  # the ratio of the opposite fluxes of excursions
_TERM = relation(length_term(n), -net(p) * sp.log(_CONSTANT))


def _constant_logarithm(proof: Proof) -> Theorem:
    forth, back = jump(1, 2, n), jump(2, 1, n)
    solved = proof.conclude(
        relation(forth, back * FROM_2 / FROM_1),
        proof.use(RATIO.theorems[0], {}),
        *(signs.cancelled(proof, x) for x in (a(LAST, 1), along(UP, 2, m + 1))),
    )

    def neither(inner: Proof) -> tuple[Theorem, Theorem]:
        not_negative = jump_not_negative(inner, 2, 1, n, TWO_VISIBLE)
        return solved, inner.conclude(relation(back, 0), not_negative)

    def both(inner: Proof) -> Theorem:
        ratio = forth * p(2) / (back * p(1))
        return inner.same(ln(ratio), ln(_CONSTANT), solved, signs.cancelled(inner, back))

    return proof.step(
        "For n ≥ 2, Eq. (32) makes the logarithm in Eq. (24) a constant. Where neither jump is "
        "possible, both sides are 0.",
        _TERM,
        proof.cases(_TERM, 0, back, neither, both),
    )


def _whole_ring(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the direct edge's affinity, less that of the excursions, is the ring's."""
    proof = proof.knowing(*joined(proof, 1), *products_positive(proof, 1, m + 1))
    yield from (signs.opened(proof, x) for x in (flux_ratio(1, 2), _CONSTANT, AFFINITY.args[0]))
    for factor in (UP, DOWN):
        yield from opened_product(proof, sums.first_term(proof, along(factor, 1, m + 1)))


def _equality(proof: Proof) -> Iterator[Theorem]:
    proof = proof.knowing(*visited(proof, 1, 2), *products_positive(proof, 2, m + 1))
    each = proof.by(Whenever((n,), (relation(n, 2, ">="),), _TERM), _constant_logarithm)
    excursions, constant = sp.Sum(length_term(n), LONGER), sp.log(_CONSTANT)
    later = series.linear(
        proof, excursions, [(-constant, net_converges(proof))], n, lambda x: x.instance(each, n)
    )
    carried_back = proof.step(
        "So these terms are a multiple of the series in Eq. (36), and converge.",
        relation(excursions, -CURRENT * constant),
        series.value(proof, later),
    )
    later = series.with_limit(proof, later, excursions, carried_back)
    logarithms = affinity(1, 2) - constant
    added = proof.step(
        "Add the term with n = 1, which holds the direct transitions.",
        relation(q.irreversibility, CURRENT * logarithms),
        proof.instance(_IRREVERSIBILITY),
        series.value(proof, series.one_term_more(proof, later)),
        proof.rewritten(length_term(1), *direct_jumps(proof)),
        carried_back,
    )
    joint = proof.conclude(relation(logarithms, AFFINITY), *_whole_ring(proof))
    text = "Join the two logarithms. The steady state drops out."
    yield (seen := proof.step(text, EQUALITIES[0], added, joint))
    text = "That is the ring's current times its affinity."
    yield proof.step(text, EQUALITIES[1], seen, proof.use(RING_CURRENT.theorems[0], {}))


def _branched() -> MaskedChain:
    """A ring of four, with dead ends at one visible and one hidden state."""
    return samples.network([(1, 2), (2, 3), (3, 4), (4, 1), (3, 5), (1, 6)], visible=2)


UNICYCLIC = Claim(
    id="unicyclic",
    equations="37 38",
    title="On a ring the irreversibility equals the entropy production",
    statements=EQUALITIES,
    assumptions=(*dict.fromkeys(RING_CURRENT.assumptions + RATIO.assumptions), _IRREVERSIBILITY),
    where=(A_RING,),
    trials=ring_trials(False),
    proof=_equality,
    scope=f"all m: {RINGS} ({BY_JUMPS})",
    uses=(RATIO, BALANCE, RING_CURRENT),
    remark="Self-transitions may be present or not. That the series converges is derived.",
)
CLAIMS = (
    UNICYCLIC,
    Claim(
        id="unicyclic-with-branches",
        equations="38",
        title="Dead ends off the ring do not break the equality",
        statements=EQUALITIES[1:],
        trials=(
            samples.exact("exactly for a symbolic ring of four with two dead ends", _branched),
        ),
        remark="The cycle must hold the edge between the two visible states, as the paper assumes. "
        "With dead ends H is not tri-diagonal, so the paper's own argument covers rings only.",
    ),
)
