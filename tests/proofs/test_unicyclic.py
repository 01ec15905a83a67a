"""What the theorem on rings assumes: every ring meets it, and other networks do not."""

import pytest
import sympy as sp
from proofs.test_mutations import holds

from maskedmarkov_sym import MaskedChain
from maskedmarkov_sym.kernel.language import converges, fact
from maskedmarkov_sym.proofs.paper.unicyclic.equality import UNICYCLIC
from maskedmarkov_sym.quantities.evaluators.ball_evaluator import BallEvaluator


def unmet(denominator, rows):
    chain = MaskedChain(sp.Matrix(rows) / denominator, 2, convention="columns")
    evaluator = BallEvaluator(chain, 15)
    return {x.words for x in UNICYCLIC.assumptions if not holds(x.fact, evaluator, {})}


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 1, 6], [7, 4, 3], [3, 5, 1]],
        [[0, 1, 0, 6], [7, 0, 2, 0], [0, 9, 0, 4], [3, 0, 8, 0]],
    ],
    ids=["one hidden state", "no self-transitions"],
)
def test_the_borderline_rings_meet_the_assumptions(rows):
    assert unmet(10, rows) == set()


def test_a_shortcut_does_not():
    rows = [[0, 1, 1, 6], [6, 0, 2, 0], [1, 9, 0, 4], [3, 0, 7, 0]]
    assert unmet(10, rows) == {"Only neighbours on the ring are joined"}


def test_no_series_is_assumed_to_converge():
    assert not any(fact(x).has(converges) for x in UNICYCLIC.hypotheses)
