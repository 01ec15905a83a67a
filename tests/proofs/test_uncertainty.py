"""What the proof of the uncertainty relation assumes is true of the package's own cumulants."""

from decimal import Decimal
from itertools import combinations

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.model.examples import random_chain
from maskedmarkov_sym.proofs.beyond import uncertainty
from maskedmarkov_sym.proofs.catalogue import recorded
from maskedmarkov_sym.proofs.claim import proved
from maskedmarkov_sym.proofs.paper import samples
from maskedmarkov_sym.quantities import symbols as q
from maskedmarkov_sym.quantities.evaluators.ball_evaluator import BallEvaluator
from maskedmarkov_sym.quantities.evaluators.evaluator import PASSED, Outcome
from maskedmarkov_sym.quantities.evaluators.exact_evaluator import ExactEvaluator

CLAIM = recorded("uncertainty-relation")
TWO_CYCLES = [(1, 2), (2, 3), (3, 1), (3, 4), (4, 5), (5, 2)]
each_chain = pytest.mark.parametrize(
    "chain",
    [
        random_chain(2, 1, seed=2, continuous=True),
        random_chain(2, 4, seed=3, continuous=True),
        samples.filled(samples.network(TWO_CYCLES, visible=2, continuous=True)),
    ],
    ids=["three states", "six states", "missing edges"],
)


@each_chain
@pytest.mark.parametrize("name", ["mean", "variance"])
def test_the_assumed_formula_gives_the_cumulant(chain, name):
    evaluator = BallEvaluator(chain)
    current = " + ".join(
        f"{evaluator.of(uncertainty.counted, i, j)}*J[{j}->{i}]"
        for j, i in combinations(range(1, evaluator.size + 1), 2)
        if chain.matrix[i - 1, j - 1]
    )
    (assumed,) = evaluator.decimals(getattr(uncertainty, name), {}, 30)
    assert Decimal(assumed) == mm.value(chain, f"{name}({current})", digits=30) != 0


@each_chain
def test_the_potential_solves_the_poisson_equation_exactly(chain):
    (poisson,) = (x.fact for x in CLAIM.assumptions if x.words == "The Poisson equation")
    evaluator = ExactEvaluator(chain)
    for state in range(1, evaluator.size + 1):
        assert evaluator.compare(poisson.conclusion, {q.j: state}) is Outcome.HOLDS


@each_chain
def test_the_steps_shown_hold(chain):
    evaluator = BallEvaluator(chain)
    for text, shown in proved(CLAIM.proof, CLAIM.hypotheses)[1]:
        at = shown.at({uncertainty.c: sp.Rational(1, 50)})
        assert evaluator.compare(at, {q.i: 2, q.j: 3}) in PASSED, text
