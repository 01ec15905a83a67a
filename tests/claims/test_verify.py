from dataclasses import replace
from itertools import islice

import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.claims import verify as module
from maskedmarkov_sym.claims.paper import CLAIMS
from maskedmarkov_sym.claims.statements import Term
from maskedmarkov_sym.claims.verdict import judge

BY_ID = {claim.id: claim for claim in CLAIMS}
HOLDING = [claim for claim in CLAIMS if claim.expected in ("proved", "argued", "checked")]


def status(claim):
    return judge(claim, lambda lemma: True).status


def test_every_equation_is_covered_and_comes_out_as_recorded(tmp_path):
    result = mm.verify()
    assert [x.id for x in result if not x.as_recorded] == []
    covered = {number for x in result.as_json()["claims"] for number in x["equations"]}
    assert covered == {*map(str, range(1, 51)), *(f"A.{k}" for k in range(1, 17))}
    for name in (
        "jump-probabilities",
        "closed-form",
        "outer-diagonals",
        "tridiagonal-ratio",
        "unicyclic",
    ):
        assert result[name].status == "proved"
    for verdict in result:
        assert (verdict.status == "refuted") == (verdict.counterexample is not None)


@oracle.needs_tex
def test_the_report_compiles(run, tmp_path):
    assert run("verify", "--tex", "report.tex").status == 0
    oracle.assert_compiles((tmp_path / "report.tex").read_text(), tmp_path)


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


@pytest.mark.parametrize(
    "name",
    [
        "jump-probabilities",
        "closed-form",
        "outer-diagonals",
        "tridiagonal-ratio",
        "ring-ratio",
        "unicyclic",
        "continuous-tridiagonal-ratio",
        "continuous-unicyclic",
        "balance",
        "family-observables",
        "column-sums",
    ],
)
def test_the_proof_alone_rejects_whatever_the_trials_do(name):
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


@pytest.mark.parametrize("name", ["coarse-grained-bound", "irreversibility-bound", "hierarchy"])
def test_the_proofs_of_the_bounds_do_not_prove_the_false_one(name):
    claim, false = BY_ID[name], BY_ID["hierarchy-printed"].statements
    assert status(replace(claim, statements=claim.statements[:-1] + false, trials=())) == "failed"


def test_a_broken_lemma_breaks_the_theorem_and_the_exit_status(run, monkeypatch):
    lemma = next(corrupted(BY_ID["balance"], signs))[1]
    theorem = replace(BY_ID["unicyclic"], uses=(lemma,))
    monkeypatch.setattr(module, "CLAIMS", (theorem,))
    done = run("verify", "--json")
    assert done.status == 1
    assert done.json["claims"][0]["status"] == "failed"


def test_selection():
    assert [x.id for x in mm.verify("a8")] == ["tridiagonal-ratio"]
    assert [x.status for x in mm.verify("hierarchy-printed")] == ["refuted", "proved"]
    with pytest.raises(mm.InputError, match=r"unknown claim.*unicyclic"):
        mm.verify("99")
