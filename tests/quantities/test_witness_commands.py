import json
from decimal import Decimal
from pathlib import Path

import oracle
import pytest

import maskedmarkov_sym as mm


@pytest.mark.slow
def test_bounds_encloses_the_least_entropy_production_and_saves_its_witness(run):
    found = run("bounds", "example:paper", "--json", "--save-witness", "w.json").json
    lower, least = found["witness"]["lower"], found["least"]
    assert (least["lower"], least["lower_from"]) == (lower, "witness")
    assert 0.112 < float(lower) < float(least["upper"]) < 0.1206 < float(found["fit"]["value"])

    # The chain that it shows has the example's jumps, and produces what it says.
    best, example = oracle.mp.matrix(least["matrix"]), mm.example("paper").subs(dmu=0)
    assert oracle.close(oracle.entropy(best), least["upper"], 5)
    for ours, theirs in zip(
        *(oracle.jumps(x, 2, 7) for x in (best, oracle.numbers(example.matrix)))
    ):
        assert oracle.mp.norm(ours - theirs) < 1e-13

    assert run("witness", "w.json").status == 0
    assert run("witness", "w.json", "example:paper", "--json").json["lower"] == lower
    assert run("witness", "w.json", "example:network-1").status == 0
    assert run("witness", "w.json", "example:martinez").status == 2
    content = json.loads(Path("w.json").read_text())
    content["steps"][0]["V"] = "0.001"
    Path("w.json").write_text(json.dumps(content))
    failed = run("witness", "w.json", "example:paper", "--json")
    assert (failed.status, failed.json["lower"]) == (1, None)


@pytest.mark.slow
def test_it_raises_the_lower_end_of_a_fit_with_more_hidden_states():
    found = mm.bounds(mm.example("paper"), hidden_states=3, restarts=1, added_states=0)
    assert found.fit.lower == found.witness.lower > Decimal("0.112")
    assert found.fit.status == "searched"


def test_when_it_is_on(run):
    chain = mm.example("maser")
    assert mm.bounds(chain, fit="none").witness is None
    assert mm.bounds(chain, fit="none", witness=True).witness.lower > 0
    assert run("bounds", "example:maser", "--no-witness", "--json").json["witness"] is None
    assert "witness" not in run("sweep", "example:maser", "--over", "W=1,2").out
    done = run(
        "sweep", "example:maser", "--over", "W=1,2", "--witness", "--plot", "s.png", "--json"
    )
    for point in done.json["points"]:
        assert float(point["witness"]["lower"]) == pytest.approx(
            float(point["entropy_production"]), rel=1e-3
        )


def test_channels_are_added_up_for_the_upper_end():
    found = mm.bounds(mm.example("quantum-dot"), 5)
    assert found.least.lower == found.least.upper == 0 < found.entropy_production
    assert "channels added up" in repr(found)


def test_too_many_classes_give_a_note():
    found = mm.bounds(mm.example("random-17+1"), fit="none", witness=True)
    assert found.witness is None
    assert "16 classes" in found.notes[-1]
