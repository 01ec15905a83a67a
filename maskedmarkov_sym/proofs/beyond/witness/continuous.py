"""A witness bounds the entropy production of a chain of any size, in continuous time."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.theorems import Theorem
from ....quantities.statements import between, relation
from ....quantities.symbols import K, entropy_production, i, j, k, p
from ...claim import Claim
from ...paper import samples
from ...paper.setting import VISITED, whenever, within
from ...tactics import sums
from ...tactics.proof import Proof
from ...tactics.signs import not_negative
from ..rates import RATES_ENTROPY, RATES_STEADY, w
from .gains import (
    FROM,
    INTO,
    ON_PAIRS,
    SURPRISE,
    WEIGHT,
    T,
    above_gains,
    by_flux,
    gain,
    gains_in_parts,
    of_state,
    pair_condition,
    potential_cancels,
    psi,
    z,
)
from .samples import CONTINUOUS, RING, sample

fading = of_state("fading", "s", lambda x, state: 0 if state == 1 else sample(x).fading)
rest = of_state("rest", r"\bar z", lambda x, state: 0)
V_waiting = of_state("V_waiting", "V", lambda x, state: 0 if state == 1 else sample(x).staying[0])
W_waiting = of_state("W_waiting", "W", lambda x, state: 0 if state == 1 else sample(x).staying[1])
_DRIFT, _WAITING_WEIGHT = fading(j) * (z(j) - rest(j)), V_waiting(j) + W_waiting(j) * z(j)

_RATES_PREDICTOR = whenever(
    "The predictor's equation",
    between(1, j, K),
    relation(sp.Sum(w(k, j) * (T(k, j, z(k)) - z(j)), (k, 1, K)), _DRIFT),
)
_RATES_PAIRS = whenever(ON_PAIRS, within(K, K), pair_condition(w))
_WAITS = whenever(
    "The condition for waiting", between(1, j, K), relation(_WAITING_WEIGHT, _DRIFT * psi(j), "<=")
)
_WAITED = sp.Sum(p(j) * _WAITING_WEIGHT, FROM)
_RATES_BOUND = relation(entropy_production, by_flux(w, WEIGHT) + _WAITED, ">=")


def _continuous(proof: Proof) -> Iterator[Theorem]:
    def predicted(inner: Proof) -> Iterator[Theorem]:
        yield inner.instance(_RATES_PREDICTOR, j)
        yield sums.factor_into(inner, p(j) * psi(j), sp.Sum(w(i, j) * SURPRISE, INTO))

    def waiting(inner: Proof) -> Theorem:
        inner = inner.knowing(inner.instance(VISITED, j), inner.instance(_WAITS, j))
        return not_negative(inner, p(j), _DRIFT * psi(j) - _WAITING_WEIGHT)

    definition = proof.instance(RATES_ENTROPY)
    above = above_gains(proof, w, lambda x: x.instance(_RATES_PAIRS, i, j), definition)
    potential = potential_cancels(proof, w, lambda x: [x.instance(RATES_STEADY, j)])
    drifted = sp.Sum(p(j) * psi(j) * _DRIFT, FROM)
    equal, larger = (
        relation(by_flux(w, psi(j) * SURPRISE), drifted),
        relation(drifted, _WAITED, ">="),
    )
    surprises = proof.step(
        "For each j, the predictor's equation gives the sum over i.",
        equal,
        sums.termwise(proof, equal, j, predicted),
    )
    waited = proof.step(
        "Multiply the condition for waiting by p_j, and sum over j.",
        larger,
        sums.termwise(proof, larger, j, waiting),
    )
    weights = proof.step(
        "Put in the definition of the gains, and use the last three steps.",
        relation(by_flux(w, gain(i, j)), _RATES_BOUND.right, ">="),
        gains_in_parts(proof, w),
        potential,
        surprises,
        waited,
    )
    yield proof.conclude(_RATES_BOUND, above, weights)


CONTINUOUS_BOUND = Claim(
    id="witness-continuous",
    near="50",
    extension=True,
    title="A witness bounds the entropy production in continuous time",
    statements=(_RATES_BOUND,),
    assumptions=(
        VISITED,
        RATES_STEADY,
        RATES_ENTROPY,
        _RATES_PREDICTOR,
        gain.assumption,
        _RATES_PAIRS,
        _WAITS,
    ),
    trials=(samples.numeric(RING, CONTINUOUS.chain),),
    proof=_continuous,
    scope="continuous time and any number of states, all visited, if the predictor's equation, "
    "the condition on each pair of states and that for waiting hold",
    remark="The rate from j to i is w_ij, and w_jj = 0. Each state j has three numbers z_j, u_j "
    "and ψ_j, and two weights V_j and W_j for the time spent in it. There z relaxes at the rate "
    "s_j towards the point that has a bar. Each jump has a map T_ij and two weights V_ij and W_ij. "
    "Within a class the map is the identity and these weights are 0. The condition on such a pair "
    "then comes from witness-within-class, which is argued and not proved.",
)
