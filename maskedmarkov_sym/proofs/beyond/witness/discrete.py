"""A witness bounds the entropy production of a chain of any size, in discrete time."""

import math
from collections.abc import Iterator

import sympy as sp
from flint import fmpq

from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator
from ....quantities.statements import between, relation, term
from ....quantities.symbols import K, a, entropy_production, i, j, k, p
from ...claim import Claim
from ...paper import samples
from ...paper.chains.second_law import FINITE, IF_FINITE, as_divergences, fluxes
from ...paper.setting import COLUMN_SUMS, ENTROPY_PRODUCTION, STEADY, whenever, within
from ...tactics import sums
from ...tactics.proof import Proof
from . import tangent as witness_tangent
from .gains import (
    INTO,
    ON_PAIRS,
    SURPRISE,
    WEIGHT,
    T,
    above_gains,
    by_flux,
    gain,
    gains_in_parts,
    pair_condition,
    potential_cancels,
    psi,
    z,
)
from .samples import DISCRETE, RING
from .tangent import TANGENT, below_tangent

_TANGENT_DENOMINATOR = 10**6
_PREDICTOR = whenever(
    "The predictor's equation",
    between(1, j, K),
    relation(z(j), sp.Sum(a(k, j) * T(k, j, z(k)), (k, 1, K))),
)
_PAIRS = whenever(ON_PAIRS, within(K, K), pair_condition(a))
_BOUND = relation(entropy_production, by_flux(a, WEIGHT), ">=")
_CHAIN = *FINITE, COLUMN_SUMS, STEADY, ENTROPY_PRODUCTION, _PREDICTOR, gain.assumption


def _sum(proof: Proof) -> Iterator[Theorem]:
    def predicted(inner: Proof) -> Iterator[Theorem]:
        factor = p(j) * psi(j)
        mean, column = sp.Sum(a(i, j) * T(i, j, z(i)), INTO), sp.Sum(a(i, j), INTO)
        surprise = sp.Sum(a(i, j) * SURPRISE, INTO)
        parts = relation(surprise, mean - z(j) * column)
        split = sums.termwise(inner, parts, i, lambda _: ())
        known = inner.instance(_PREDICTOR, j), inner.instance(COLUMN_SUMS, j)
        yield inner.conclude(relation(surprise, 0), split, *known)
        yield sums.factor_into(inner, factor, surprise)

    above = above_gains(proof, a, lambda x: x.instance(_PAIRS, i, j), as_divergences(proof))
    potential = potential_cancels(
        proof, a, lambda x: [x.instance(STEADY, j), x.instance(COLUMN_SUMS, j)]
    )
    vanishes = relation(by_flux(a, psi(j) * SURPRISE), 0)
    surprises = proof.step(
        "For each j, the sum over i vanishes by the predictor's equation.",
        vanishes,
        sums.termwise(proof, vanishes, j, predicted),
    )
    weights = proof.step(
        "Put in the definition of the gains. By the last two steps, only the weights remain.",
        relation(by_flux(a, gain(i, j)), _BOUND.right),
        gains_in_parts(proof, a),
        potential,
        surprises,
    )
    yield proof.conclude(_BOUND, above, weights)


_SYMBOLS = (
    "Each state j has three numbers z_j, u_j and ψ_j. Each transition from j to i has a map T_ij "
    "and two weights V_ij and W_ij. If these depend on the classes of i and j alone, and the maps "
    "are affine and forget the far future, then the record determines the right side."
)
SUM = Claim(
    id="witness-sum",
    near="50",
    extension=True,
    title="If no pair of fluxes gains more than it dissipates, the weights bound ΔΣ",
    statements=(_BOUND,),
    assumptions=(*_CHAIN, _PAIRS),
    trials=(samples.numeric(RING, DISCRETE.chain),),
    proof=_sum,
    scope=f"discrete time and any number of states, {IF_FINITE}, and if the predictor's equation "
    "and the condition on each pair of states hold",
    remark=_SYMBOLS,
)


@term("r_{<0,1>}", name="witness_step_ratio")
def ratio(evaluator: Evaluator, to: int, source: int) -> fmpq:
    """The trial takes a fraction near the best r = exp(t), by Newton's method."""
    there, back = (evaluator.of(gain.symbol, *ends) for ends in ((to, source), (source, to)))
    wanted = int((gap := there - back).p) / int(gap.q) / 2
    t = math.asinh(wanted)
    for _ in range(20):
        t -= (t + math.sinh(t) - wanted) / (1 + math.cosh(t))
    return fmpq(round(math.exp(t) * _TANGENT_DENOMINATOR), _TANGENT_DENOMINATOR)


_TANGENTS = tuple(
    whenever("The tangent condition on each pair of states", within(K, K), condition)
    for condition in below_tangent(gain(i, j), gain(j, i), ratio(i, j))
)


def _bound(proof: Proof) -> Iterator[Theorem]:
    def each_pair(inner: Proof) -> Theorem:
        lemma = witness_tangent
        names = lemma.F, lemma.F_back, lemma.gain, lemma.gain_back, lemma.ratio
        values = *q.fluxes(i, j), gain(i, j), gain(j, i), ratio(i, j)
        pairs = fluxes(inner, i, j), fluxes(inner, j, i)
        known = *pairs[0], *pairs[1], *(inner.instance(x, i, j) for x in _TANGENTS)
        return inner.use(TANGENT.theorems[0], dict(zip(names, values)), *known)

    text = "Apply the lemma on tangents to the fluxes between i and j."
    every_pair = proof.general_step(text, _PAIRS.fact, each_pair)
    yield proof.step(
        "Sum over all pairs. The terms with u cancel in the steady state, and those with ψ by the "
        "predictor's equation.",
        _BOUND,
        proof.use(SUM.theorems[0], {}, every_pair),
    )


BOUND = Claim(
    id="witness-bound",
    near="50",
    extension=True,
    title="A witness bounds the entropy production of a chain of any size",
    statements=(_BOUND,),
    assumptions=(*_CHAIN, *_TANGENTS),
    trials=SUM.trials,
    proof=_bound,
    uses=(TANGENT, SUM),
    scope=f"discrete time and any number of states, {IF_FINITE}, and if the predictor's equation "
    "and the tangent condition on each pair of states hold",
    remark=_SYMBOLS,
)
