"""The bounds: what their proofs show to a reader is true of chains, with missing edges too."""

from dataclasses import replace
from itertools import product

import pytest

from maskedmarkov_sym.model.examples import figure_network
from maskedmarkov_sym.proofs.catalogue import CLAIMS
from maskedmarkov_sym.proofs.claim import proved
from maskedmarkov_sym.proofs.paper import samples
from maskedmarkov_sym.proofs.paper.fit import hierarchy
from maskedmarkov_sym.proofs.paper.irreversibility.passages import h, passage
from maskedmarkov_sym.proofs.paths import enumerated
from maskedmarkov_sym.proofs.verdict import judge
from maskedmarkov_sym.quantities import symbols as q
from maskedmarkov_sym.quantities.evaluators.ball_evaluator import BallEvaluator
from maskedmarkov_sym.quantities.evaluators.evaluator import PASSED, Outcome
from maskedmarkov_sym.quantities.evaluators.exact_evaluator import ExactEvaluator
from maskedmarkov_sym.quantities.statements import relation

BY_ID = {claim.id: claim for claim in CLAIMS}
# No edge joins 1 and 4, or 2 and 3, and the hidden state 3 is always left at once.
SPARSE = samples.fractions(10, [[2, 1, 3, 0], [3, 4, 0, 4], [5, 0, 0, 1], [0, 5, 7, 5]])


def test_passages_are_sums_over_paths():
    evaluator = ExactEvaluator(SPARSE())
    for indices in product(range(1, 5), repeat=3):
        assert evaluator.of(passage, *indices) == evaluator.of(enumerated, *indices)


@pytest.mark.parametrize("name", ["coarse-grained-bound", "irreversibility-bound"])
def test_the_steps_shown_hold_where_edges_are_missing(name):
    claim, evaluator = BY_ID[name], BallEvaluator(SPARSE(), 15)
    _, lines = proved(claim.proof, claim.hypotheses)
    values = {q.i: (3, 4), h: (3, 4), q.j: (1, 2), q.n: (1, 2), q.N: (1, 3)}
    for text, shown in lines:
        free = [x for x in values if x in shown.free_symbols]
        for point in product(*map(values.get, free)):
            assert evaluator.compare(shown, dict(zip(free, point))) in PASSED, (text, point)


def test_the_family_that_is_tried_holds_a_chain_below_the_true_one():
    evaluator = BallEvaluator(samples.example(), hierarchy.FITTED_DIGITS)
    fitted = hierarchy.member_entropy(1)
    assert evaluator.compare(relation(q.entropy_production, fitted, ">"), {}) is Outcome.HOLDS
    assert evaluator.compare(relation(q.fit, fitted), {}) in PASSED


@pytest.mark.parametrize(
    ("kind", "status"),
    [(">=", "argued"), ("<=", "failed"), (">", "failed"), ("<", "failed"), ("==", "failed")],
)
def test_the_argument_on_records_supports_one_inequality_only(kind, status):
    claim = BY_ID["record-bound"]
    changed = replace(claim, statements=(claim.statements[0]._replace(kind=kind),), trials=())
    assert judge(changed, lambda lemma: True).status == status


@pytest.mark.parametrize("number", [24, 33])
def test_the_errata_of_the_figure_quote_the_minimum_that_is_found(number):
    claim = BY_ID[f"figure-10-network-{number}"]
    found = judge(claim, lambda lemma: True).counterexample
    assert found.chain == figure_network(number)
    assert f"{float(found.left):.5f}" in claim.erratum.explanation
