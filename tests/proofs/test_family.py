"""The algebra of square matrices, and the member of the family on which its proofs are tried."""

from itertools import product as pairs

import pytest
import sympy as sp

from maskedmarkov_sym.kernel.language import Rejected, equal, power, times, width
from maskedmarkov_sym.kernel.theorems import establishes
from maskedmarkov_sym.model.examples import random_chain
from maskedmarkov_sym.proofs.catalogue import recorded
from maskedmarkov_sym.proofs.claim import proved
from maskedmarkov_sym.proofs.paper.fit.members import hidden_block, trial_entry
from maskedmarkov_sym.proofs.tactics.proof import Proof
from maskedmarkov_sym.proofs.tactics.square_matrices import Algebra, entries, product, same
from maskedmarkov_sym.quantities.evaluators.evaluator import Outcome
from maskedmarkov_sym.quantities.evaluators.exact_evaluator import ExactEvaluator
from maskedmarkov_sym.quantities.symbols import H, e, i, j, m, n

R, S, T = sp.symbols("R S T", commutative=False)
WIDTHS = [equal(width(x), m) for x in (R, S, T)]
CHAIN = random_chain(3, 3, seed=2)


def test_brackets_and_powers_0_are_dropped():
    sides = times(times(power(T, 0), R), times(S, times(T, power(R, 0)))), product(R, S, T)
    found = Algebra(Proof(*WIDTHS), m).derived(*sides)
    assert establishes(found.theorem, same(*sides, m), WIDTHS)


@pytest.mark.parametrize("sides", [(R * S, S * R), (product(R, S, S**-1), R)], ids=str)
def test_factors_neither_commute_nor_cancel_by_themselves(sides):
    with pytest.raises(Rejected):
        Algebra(Proof(*WIDTHS), m).derived(*sides)


def test_the_member_that_is_tried_is_not_the_true_chain():
    differs = entries(hidden_block(trial_entry), H)
    assert ExactEvaluator(CHAIN).compare(differs, {i: 1, j: 1}) is Outcome.VIOLATED


@pytest.mark.parametrize(
    "name", ["entry-block", "blocks-from-jumps", "family-observables", "column-sums", "recursion"]
)
def test_the_steps_shown_hold_exactly(name):
    claim, evaluator = recorded(name), ExactEvaluator(CHAIN)
    lines = proved(claim.proof, claim.hypotheses)[1]
    assert lines
    for (text, shown), row, column in pairs(lines, (1, 2, 3), (1, 2, 3)):
        assert evaluator.compare(shown, {i: row, j: column, n: 4, e: 2}) is Outcome.HOLDS, text
