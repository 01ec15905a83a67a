"""A chain in continuous time, in the form in which the kernel's proofs take it."""

import sympy as sp

from ...quantities.evaluators.evaluator import Evaluator, Numeric
from ...quantities.statements import Assumption, between, relation, term
from ...quantities.symbols import K, a, entropy_production, i, j, k, p
from ..paper.chains.second_law import EVERY_PAIR
from ..paper.setting import whenever
from ..tactics.log_sum import divergence


@term("w_{<0,1>}", name="jump_rate")
def w(evaluator: Evaluator, to: int, source: int) -> Numeric:
    return 0 if to == source else evaluator.of(a, to, source)


RATES_STEADY = whenever(
    "The steady state",
    between(1, j, K),
    relation(sp.Sum(w(j, k) * p(k), (k, 1, K)), p(j) * sp.Sum(w(k, j), (k, 1, K))),
)
RATES_ENTROPY = Assumption(
    "The entropy production per unit of time",
    relation(entropy_production, sp.Sum(divergence(w(i, j) * p(j), w(j, i) * p(i)), *EVERY_PAIR)),
)
