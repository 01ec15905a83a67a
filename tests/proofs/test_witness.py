"""The claims about witnesses: their trials say something, and their conditions are not too weak."""

from dataclasses import replace
from itertools import product

import pytest
from flint import fmpq

from maskedmarkov_sym.proofs.beyond import witness
from maskedmarkov_sym.proofs.beyond.witness import cells as witness_cells
from maskedmarkov_sym.proofs.beyond.witness import samples as witness_samples
from maskedmarkov_sym.proofs.beyond.witness import tangent as witness_tangent
from maskedmarkov_sym.proofs.beyond.witness.discrete import SUM
from maskedmarkov_sym.proofs.claim import proved
from maskedmarkov_sym.proofs.verdict import judge
from maskedmarkov_sym.quantities import symbols as q
from maskedmarkov_sym.quantities.evaluators.evaluator import PASSED, Outcome
from maskedmarkov_sym.quantities.statements import relation

BY_ID = {claim.id: claim for claim in witness.CLAIMS}


def evaluators(claim):
    return [evaluator for trial in claim.trials for evaluator in trial.evaluators()]


def status(claim):
    return judge(claim, lambda lemma: True).status


def test_only_the_integral_is_left_to_an_argument():
    found = {name: status(claim) for name, claim in BY_ID.items()}
    assert found.pop("witness-within-class") == "argued"
    assert set(found.values()) == {"proved"}


@pytest.mark.parametrize("name", ["witness-bound", "witness-continuous"])
def test_the_trial_sees_what_the_coarse_grained_value_misses(name):
    (evaluator,), (bound,) = evaluators(BY_ID[name]), BY_ID[name].statements
    assert evaluator.compare(relation(2 * bound.right, 1, ">"), {}) is Outcome.HOLDS
    assert evaluator.compare(relation(q.coarse_grained, 0), {}) in PASSED


@pytest.mark.parametrize("claim", [x for x in witness.CLAIMS if x.proof], ids=lambda x: x.id)
def test_the_steps_shown_hold_in_numbers(claim):
    _, lines = proved(claim.proof, claim.hypotheses)
    for evaluator, (text, shown) in product(evaluators(claim), lines):
        for first, second in product((1, 2), repeat=2):
            assert evaluator.compare(shown, {q.i: first, q.j: second}) in PASSED, text


def test_the_tangent_is_tried_on_fluxes_that_vanish_too():
    vanishes = relation(witness_tangent.F + witness_tangent.F_back, 0)
    found = [x.compare(vanishes, {}) for x in evaluators(witness_tangent.TANGENT)]
    assert found == [Outcome.VIOLATED, Outcome.HOLDS]


def test_a_witness_that_claims_too_much_is_refuted(monkeypatch):
    greedy = replace(witness_samples.DISCRETE, entering=(fmpq(10), fmpq(0)))
    monkeypatch.setattr(witness_samples, "DISCRETE", greedy)
    assert status(SUM) == "refuted"


def test_the_witness_for_rates_meets_the_condition_within_its_class():
    for cell in (0, 1):
        left, right = map(witness_samples.CONTINUOUS.node, (cell, cell + 1))
        width = right.z - left.z
        c = (right.u - left.u) / width + (left.psi + right.psi) / 2
        assert (right.psi - left.psi) / width >= c**2 / 4 > 0


@pytest.mark.parametrize("name", ["witness-cells", "witness-continuous-cells", "witness-waiting"])
def test_a_smaller_slack_proves_nothing(name):
    claim, slack = BY_ID[name], witness_cells.slack(q.i, q.j)

    def weakened(assumption):
        if assumption.words != "The slacks":
            return assumption
        smaller = relation(11 * slack, 10 * assumption.fact.conclusion.right, ">=")
        return assumption._replace(fact=assumption.fact._replace(conclusion=smaller))

    assumptions = tuple(map(weakened, claim.assumptions))
    assert status(replace(claim, assumptions=assumptions, trials=())) == "failed"


@pytest.mark.parametrize("kind", [">=", ">", "<", "=="])
def test_the_argument_supports_one_inequality_only(kind):
    claim = BY_ID["witness-within-class"]
    statement = claim.statements[0]._replace(kind=kind)
    assert status(replace(claim, statements=(statement,), trials=())) == "failed"
