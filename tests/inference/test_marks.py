"""Records of observed transitions: simulated, written, read, and turned into limits."""

import gzip
import math
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from benchmarks.marks import NAMES, cut, random_chain, reference
from scipy import stats

import maskedmarkov_sym as mm
from maskedmarkov_sym.inference.mark_bounds import _noncentrality

HARUNARI = mm.example("harunari")
EVENTS = mm.simulate(HARUNARI, 2000, seed=3)
WAITS = np.diff(EVENTS.times, prepend=0)


@pytest.mark.parametrize("name", ["harunari", "blurred", "two_edges_steps"])
def test_a_simulation_has_the_rates_of_the_model(name):
    chain = reference(name)
    marks, times = mm.simulate(chain, 100_000, seed=1)
    for (first, second), count in Counter(pairwise(marks)).items():
        wanted = float(mm.value(chain, f"pair[{first}->{second}]")) * times[-1]
        assert abs(count - wanted) < 5 * math.sqrt(wanted)


def test_parallel_channels_are_told_apart():
    chain = mm.load("example:quantum-dot", observe={"u": "0 -> 1, L"})
    marks, times = mm.simulate(chain, 50_000, marks=True)
    assert (marks == "u-").sum() / times[-1] == pytest.approx(
        float(mm.value(chain, "count[1->0,L]")), rel=0.05
    )


@pytest.mark.parametrize("name", ["harunari", "bisker", "two_edges_steps"])
def test_the_estimates_approach_the_bounds(name):
    chain = reference(name)
    found, truth = mm.infer(mm.simulate(chain, 300_000, seed=1), observe=chain), mm.bounds(chain)
    assert found.resolved and not found.warnings
    for key in NAMES:
        estimate, wanted = getattr(found, key), float(getattr(truth, key))
        assert float(estimate.value) == pytest.approx(
            wanted, rel=0.2 if key == "uncertainty" else 0.06
        )
        assert 0.7 * wanted < estimate.lower < estimate.value


def test_false_alarms_are_rare():
    records = [mm.simulate(random_chain(k, balanced=True), 2000, k) for k in range(40)]
    assert sum(mm.infer(x).limit.lower > 0 for x in records) <= 2


def test_marks_are_blurred_unless_that_is_ruled_out():
    assert not mm.infer(EVENTS).resolved and not mm.infer(EVENTS, observe="u,v").resolved
    assert (
        mm.infer(EVENTS, resolved=True).resolved
        and mm.infer(EVENTS, observe=HARUNARI.marks).resolved
    )
    assert not mm.infer(EVENTS, observe={"u": "1->2,3->4"}).resolved


def test_a_false_claim_of_resolved_marks_is_noticed():
    """A motor that has a fast and a slow mode."""
    table = {"a1->a2": 9, "a2->a1": 9, "b1->b2": 1, "b2->b1": 1, "a1->b1": "1/9", "b1->a1": "1/9"}
    chain = mm.MaskedChain.from_transitions(table, observe={"u": "a1->a2, b1->b2"}, continuous=True)
    found = mm.infer(mm.simulate(chain, 5000), resolved=True)
    assert not found.resolved and "cannot be resolved" in found.warnings[0]


def test_steps_of_any_length_get_the_relation_for_steps():
    marks, steps = mm.simulate(reference("two_edges_steps"), 5000)
    whole, scaled = (mm.infer(mm.Events(marks, steps * x)) for x in (1, 0.125))
    assert whole.limit.unit == "per step" and scaled.limit.unit == "per unit time"
    assert float(scaled.uncertainty.value) == pytest.approx(8 * float(whole.uncertainty.value))


@pytest.mark.parametrize(
    ("step", "written"),
    [
        (1 / 30, lambda t: t.round(4)),
        (0.001, lambda t: 1.7e9 + t),
        (0.1, lambda t: t.astype("f4")),
    ],
)
def test_rounded_times_do_not_hide_the_steps(step, written):
    """The relation for rates would give several times the entropy production of this clock."""
    table = {(k, (k + 1) % 3): "0.98" for k in range(3)}
    table |= {(j, i): "0.001" for i, j in table}
    ring = mm.MaskedChain.from_transitions(table, observe={"u": "0->1"})
    marks, steps = mm.simulate(ring, 20_000)
    found = mm.infer(mm.Events(marks, written(steps * step))).uncertainty
    assert 0 < found.value < float(mm.bounds(ring).uncertainty) / step


@pytest.mark.parametrize("marks", [2, 3, 10, 51])
def test_short_trajectories_fake_no_dissipation(marks):
    """Nine in ten start with u+."""
    table = {"A->B": 1, "B->A": 9}
    chain = mm.MaskedChain.from_transitions(table, observe={"u": "A->B"}, continuous=True)
    found = mm.infer(mm.simulate(chain, marks, trajectories=500), observe=chain)
    assert found.limit.lower == 0 and bool(found.warnings) == (marks < 20)


@pytest.mark.parametrize(("length", "share"), [(0.25, 0), (1, 0), (2.5, 0.1), (50, 0.8)])
def test_time_lost_at_the_ends_does_not_raise_a_limit(length, share):
    table = {(k, (k + 1) % 3): 3 for k in range(3)} | {((k + 1) % 3, k): 1 for k in range(3)}
    observe = {"u": "0->1", "v": "1->2", "w": "2->0"}
    ring = mm.MaskedChain.from_transitions(table, observe=observe, continuous=True)
    found = mm.infer(cut(mm.simulate(ring, 20_000), length), observe=ring)
    assert share <= float(found.limit.lower) / (2 * math.log(3)) < 1


@pytest.mark.parametrize("label", ["u\N{EN DASH}", "u -", "u"])
def test_a_misspelt_sign_is_refused(label):
    with pytest.raises(mm.InputError, match="no plain sign"):
        mm.infer(["u+", label] * 50, observe="u")


def test_a_mark_that_never_happens_is_named():
    found = mm.infer(["u+", "u-", "u+"] * 50, observe="u,v")
    assert any("Never seen: v+" in note for note in found.notes)


def test_simulate_records_only_the_named_marks(run):
    lines = run("simulate", "example:harunari", "--observe", "v", "--steps", 50).out.split()
    assert {line.split(",")[0] for line in lines[1:]} == {"v+", "v-"}


@pytest.mark.parametrize(("ratio", "top", "bottom"), [(9, 1, 30), (50, 3, 300), (4000, 2, 100)])
def test_the_limit_of_a_noncentral_f(ratio, top, bottom):
    found = _noncentrality(ratio, top, bottom, 0.035)
    assert stats.ncf.sf(ratio, top, bottom, found) == pytest.approx(0.035, abs=0.004)


def rows(header, template, *columns):
    return "\n".join([*([header] if header else []), *map(template.format, *columns)]) + "\n"


NUMBERS, AFTER = range(len(WAITS)), np.append(WAITS[1:], 1)
FILES = {
    "events": (rows("time,step", "{1},{0}", *EVENTS), ()),
    "no header": (rows("", "{1}\t{0}", *EVENTS), ()),
    "decimal commas": (rows("Zeit;Marke", "{1};{0}", *EVENTS).replace(".", ","), ()),
    "true minus signs": (rows("mark,time", "{},{}", *EVENTS).replace("-", "−"), ()),
    "newest first": (rows("mark,time", "{},{}", *(x[::-1] for x in EVENTS)), ()),
    "waits before": (
        rows("mark,waiting_time", "{},{}", EVENTS.marks, WAITS),
        ("--waits", "before"),
    ),
    "waits after": (rows("mark,duration", "{},{}", EVENTS.marks, AFTER), ("--waits", "after")),
    "numbered waits": (
        rows(",mark,wait", "{},{},{}", NUMBERS, EVENTS.marks, WAITS),
        ("--waits", "before"),
    ),
    "bare waits": (rows("", "{} {}", EVENTS.marks, WAITS), ("--waits", "before")),
}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same(name, run, tmp_path):
    text, flags = FILES[name]
    (path := tmp_path / "marks.csv.gz").write_bytes(gzip.compress(text.encode()))
    done, wanted = run("infer", path, "--observe", "u,v", *flags, "--json"), mm.infer(EVENTS)
    assert done.status == 0, done.err
    for key in NAMES:
        assert float(done.json[key]["value"]) == pytest.approx(float(getattr(wanted, key).value))


def test_a_wait_of_unknown_side_gives_the_lesser_reading():
    found = {
        x: mm.infer(EVENTS.marks, observe="u,v", durations=WAITS, waits=x)
        for x in (None, "before", "after")
    }
    both = found["before"].waiting_time.value, found["after"].waiting_time.value
    assert found[None].waiting_time.value == min(both) < max(both)


def test_other_marks_are_passed_over():
    is_u = np.char.startswith(EVENTS.marks, "u")
    found, alone = mm.infer(EVENTS, observe="u"), mm.infer(mm.Events(*(x[is_u] for x in EVENTS)))
    assert float(found.waiting_time.value) == pytest.approx(float(alone.waiting_time.value))
    assert "v+, v- are no observed marks" in found.notes[0]


def test_labels_alone():
    marks, steps = mm.simulate(reference("two_edges_steps"), 3000)
    labels = np.full(steps[-1] + 1, "0", dtype="U2")
    labels[steps] = marks
    assert mm.infer(labels, observe="u,v").informed == mm.infer(mm.Events(marks, steps)).informed
    in_order = mm.infer(marks, observe="u,v")
    assert in_order.limit.unit == "per mark" and in_order.uncertainty is None


def test_from_simulate_to_infer(run, tmp_path):
    path, flag = tmp_path / "marks.csv", ("--observe", "u=1->2")
    assert (
        run(
            "simulate", "example:martinez", *flag, "--steps", 500, "--trajectories", 3, "-o", path
        ).status
        == 0
    )
    found = run("infer", path, "--model", "example:bisker", "--json").json
    wanted = mm.infer(mm.simulate(mm.example("bisker"), 500, trajectories=3), resolved=True)
    assert (found["events"], found["trajectories"], found["resolved"]) == (1500, 3, True)
    assert float(found["informed"]["value"]) == pytest.approx(float(wanted.informed.value))
    assert run("infer", path, *flag, "--json").json["resolved"]
    for flags, cause in [
        (("--observe", "w"), "neither w+ nor w- occurs"),
        (("--observe", "u", "--resolution", 1), "cannot be used on a record of marks"),
        (("--resolved",), "belong to marks"),
    ]:
        assert cause in run("infer", path, *flags).err


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        (mm.Events(["u+", "u-"], [2, 1]), "runs backwards"),
        (mm.Events(["u+", "u-"], [1]), "give one each"),
        (mm.Events(["u+", "u-"], ["a", "b"]), "no list of numbers"),
        (mm.Events(["u+"], [1]), "no two marks"),
        (mm.Events(["a", "b"], [1, 2]), "no label is a signed mark"),
    ],
)
def test_bad_events_are_refused(events, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.infer(events)
