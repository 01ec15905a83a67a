import re
from dataclasses import replace
from itertools import islice

import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.proofs import verify as module
from maskedmarkov_sym.proofs.catalogue import CLAIMS
from maskedmarkov_sym.proofs.verdict import judge
from maskedmarkov_sym.quantities.statements import Term

pytestmark = pytest.mark.slow

BY_ID = {claim.id: claim for claim in CLAIMS}
# The proved claims are damaged in test_mutations.py.
HOLDING = [claim for claim in CLAIMS if claim.expected in ("argued", "checked")]


def status(claim):
    return judge(claim, lambda lemma: True).status


@pytest.fixture(scope="module")
def result():
    return mm.verify()


def test_every_equation_is_covered_and_comes_out_as_recorded(result):
    assert [x.id for x in result if not x.as_recorded] == []
    covered = {number for x in result.as_json()["claims"] for number in x["equations"]}
    assert covered == {*map(str, range(1, 51)), *(f"A.{k}" for k in range(1, 17))}
    for name in ("jump-probabilities", "outer-diagonals", "tridiagonal-ratio", "unicyclic"):
        assert result[name].status == "proved"
    for number in (21, 26, 27, 39, *range(42, 48)):
        holding = [x for x in result if str(number) in x.equations and x.status != "refuted"]
        assert {x.status for x in holding} == {"proved"}
    assert result["mirror-symmetry"].status == "checked"
    for verdict in result:
        assert (verdict.status == "refuted") == (verdict.counterexample is not None)


@oracle.needs_tex
def test_the_report_compiles(result, tmp_path):
    oracle.assert_compiles(result.report(), tmp_path)


def test_the_report_leaks_no_name_and_no_long_fraction(result):
    report = result.report()
    assert re.findall(r"#|[a-z]{2}\\_[a-z]{2}|frac\{\d{7}|\d{7}/\d|/\d{7}", report) == []


def test_the_command_writes_the_report(run, tmp_path):
    assert run("verify", "29", "--tex", "report.tex").status == 0
    report = (tmp_path / "report.tex").read_text()
    for part in ("Notation", "Range:", r"$n \geq 2$", "Assumptions:", "matrix product:"):
        assert part in report


def test_the_counterexample_to_the_hierarchy_by_another_route():
    found = mm.verify(50)["hierarchy-printed"].counterexample
    a = oracle.numbers(found.chain.matrix)
    assert oracle.close(found.left, oracle.irreversibility(a, 2, 100), 11)
    assert oracle.close(found.right, oracle.coarse(a, 2), 11)


def signs(statement):
    yield statement._replace(left=-statement.left)
    if statement.kind == "==":
        for side in statement.sides:
            for total in sorted(side.atoms(sp.Add), key=str)[:1]:
                if not any(total.has(x) for x in total.free_symbols if x.is_integer) or total.has(
                    Term
                ):
                    yield statement.at({total: total - 2 * total.args[0]})


def swaps(statement):
    for part in sorted(statement.difference.atoms(Term), key=str):
        *front, row, column = (None, *part.args[: 3 if str(part).startswith("entry") else 2])
        if len(part.args) > 1 and row.is_integer and column.is_integer and row != column:
            swapped = part.func(*front[1:], column, row, *part.args[len(front) + 1 :])
            yield statement.at({part: swapped})


def shifts(statement):
    for part in sorted(statement.difference.atoms(sp.Pow), key=str):
        if not part.exp.is_number or not part.is_commutative:
            yield statement.at({part: part.base ** (part.exp + 1)})


def corrupted(claim, *kinds, most=None):
    for k, statement in enumerate(claim.statements):
        for kind in kinds:
            for wrong in islice(kind(statement), most):
                yield (
                    k,
                    replace(
                        claim, statements=(*claim.statements[:k], wrong, *claim.statements[k + 1 :])
                    ),
                )


@pytest.mark.parametrize("claim", HOLDING, ids=lambda claim: claim.id)
def test_a_corrupted_claim_is_rejected(claim):
    statements = corrupted(claim, signs, swaps, shifts, most=2)
    assert any(status(wrong) in ("refuted", "failed") for _, wrong in statements)


@pytest.mark.parametrize("name", ["closed-form", "family-observables", "column-sums", "recursion"])
def test_the_argument_or_proof_alone_rejects_whatever_the_trials_do(name):
    caught = 0
    for _, wrong in corrupted(BY_ID[name], signs, swaps, shifts):
        if status(replace(wrong, proof=None, argument=None)) in ("refuted", "failed"):
            assert status(replace(wrong, trials=())) == "failed", wrong.statements
            caught += 1
    assert caught >= 2


@pytest.mark.parametrize("claim", [x for x in HOLDING if x.argument], ids=lambda claim: claim.id)
def test_no_step_holds_whatever_it_says(claim):
    for step in claim.argument(*claim.statements):
        left = step.equation.left
        extra = sp.ones(*left.shape) if left.is_Matrix else 1
        assert not replace(step, equation=step.equation._replace(left=left + extra)).holds()


def test_a_broken_lemma_breaks_the_theorem_and_the_exit_status(run, monkeypatch):
    lemma = next(corrupted(BY_ID["jump-probabilities"], signs))[1]
    theorem = replace(BY_ID["recursion"], uses=(lemma,))
    monkeypatch.setattr(module, "CLAIMS", (theorem,))
    done = run("verify", "--json")
    assert done.status == 1
    assert done.json["claims"][0]["status"] == "failed"


def test_selection():
    assert [x.id for x in mm.verify("a8")] == ["tridiagonal-ratio"]
    assert [x.id for x in mm.verify("hierarchy-printed")] == ["hierarchy-printed", "hierarchy"]
    with pytest.raises(mm.InputError, match=r"unknown claim.*unicyclic"):
        mm.verify("99")


def test_no_step_is_an_identity_as_it_stands():
    claim = BY_ID["closed-form"]
    steps = claim.argument(*claim.statements)
    assert [step.text for step in steps if step.is_trivial] == []
