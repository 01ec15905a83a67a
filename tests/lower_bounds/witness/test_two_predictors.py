"""A witness with two predictors must bound every chain, and a damaged one must not pass."""

import json
from dataclasses import replace
from decimal import Decimal

import attack
import numpy as np
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.clock import Clock
from maskedmarkov_sym.lower_bounds.witness.search import halving
from maskedmarkov_sym.lower_bounds.witness.two_predictors import (
    check,
    continuous,
    discrete,
    search,
)
from maskedmarkov_sym.lower_bounds.witness.witness import _source

EXAMPLE = mm.example("paper").subs(dmu=0)
STEPS = {(k, k % 5 + 1): 1 for k in range(1, 6)} | {(k % 5 + 1, k): "1/5" for k in range(1, 6)}
RING = mm.MaskedChain.from_transitions(STEPS, visible=1, continuous=True)


class Plain:
    """The sum of the two terms, in plain NumPy."""

    def __init__(self, witness):
        self.terms = list(map(attack.Plain, witness.terms))
        self.meets, self.continuous = self.terms[0].meets, self.terms[0].continuous

    def value(self, matrix, y):
        return sum(term.value(matrix, y) for term in self.terms)


@pytest.fixture(scope="module")
def single():
    return mm.witness(EXAMPLE)


@pytest.fixture(scope="module")
def found(single):
    """On fewer nodes than usual, and without searching for one predictor again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(halving, "search", lambda *_: iter([single._inequality]))
        patch.setattr(discrete, "_DECAYS", (4.5,))
        patch.setattr(search, "_SCHEDULE", ((30, 2), (60, 1)))
        patch.setattr(search, "_NODES_PER_EFFORT", 75)
        return mm.witness(EXAMPLE, effort=2)


@pytest.fixture
def content(found, tmp_path):
    found.save(tmp_path / "two.json")
    return json.loads((tmp_path / "two.json").read_text())


def load(content, tmp_path):
    (path := tmp_path / "changed.json").write_text(json.dumps(content))
    return mm.load_witness(path)


def test_it_beats_one_predictor_and_no_chain_undercuts_it(found, single):
    assert single.lower < 0.114 < found.lower < 0.12053
    assert found.notes == ()
    plain = Plain(found._inequality)
    value = plain.value(*attack.as_arrays(EXAMPLE, found.classes))
    assert value == pytest.approx(float(found.lower), rel=1e-5)
    assert attack.least_margin(plain, sizes=(4, 7), starts=1, seed=0) > -1e-9
    plain.terms[0].steps[..., 2] += 0.05  # The attack does find out a V that is too high.
    assert attack.least_margin(plain, sizes=(4,), starts=1, seed=0) < -0.01


def test_the_file_gives_the_same_bound_for_the_same_record(found, single, content, tmp_path):
    assert content["predictors"] == 2
    loaded = load(content, tmp_path)
    seen = mm.Observables([mm.jump_probabilities(EXAMPLE, n) for n in range(1, 6)])
    assert loaded.evaluate(EXAMPLE) == loaded.evaluate(seen) == found.lower
    single.save(tmp_path / "one.json")
    assert "predictors" not in json.loads((tmp_path / "one.json").read_text())


@pytest.mark.parametrize("term", [0, 1])
@pytest.mark.parametrize("key", ["a", "b", "V", "W", "u", "psi", "nodes"])
def test_each_kind_of_number_is_checked(found, content, tmp_path, term, key):
    lump = content["terms"][term]["classes"]["H"]
    if key in lump:
        place, key, by = lump[key], len(lump[key]) // 2, 1 if key == "nodes" else 100
    else:
        place = next(x for x in content["terms"][term]["steps"] if x["from"] == x["to"] == "H")
        part, arrays = found._inequality.terms[term], attack.as_arrays(EXAMPLE, found.classes)

        def claimed(by):
            step = part.steps["H", "H"]
            step = step._replace(**{key: getattr(step, key) + by})
            return attack.Plain(replace(part, steps=part.steps | {("H", "H"): step})).value(*arrays)

        by = max(Decimal("0.05"), Decimal("-0.05"), key=claimed)
        assert claimed(by) > claimed(0)
    place[key] = str(Decimal(place[key]) + by)
    with pytest.raises(mm.InputError, match="proves nothing"):
        load(content, tmp_path)


def test_the_triangles_are_checked(found):
    true = found._inequality
    first, *others = true.triangles
    for triangles, cause in [
        ((), "missing"),
        ((first[::-1], *others), "clockwise"),
        (((0, 0, 1), *true.triangles), "flat"),
        (((0, 1, 9999), *others), "does not exist"),
        ((first,), "do not cover"),
        ((first, *true.triangles), "do not cover"),
        *(
            (true.triangles[:k] + true.triangles[k + 1 :], "do not cover")
            for k in range(0, 200, 20)
        ),
    ]:
        assert cause in check.flaw(replace(true, triangles=triangles))


def test_the_slack_is_charged(found):
    """One large triangle covers the same region, and all pairs of nodes are as before."""
    true = found._inequality
    z = np.array([term.classes["H"].nodes for term in true.terms], float).T.tolist()
    whole = tuple(z.index(corner) for corner in ([0, 0], [1, 0], [0, 1]))
    assert "tangent" in check.flaw(replace(true, triangles=(whole,)))


@pytest.mark.parametrize("pair", [("H", "1"), ("H", "H"), ("1", "H")])
def test_a_map_must_keep_the_region(found, pair):
    first, second = found._inequality.terms
    step = first.steps[pair]._replace(a=Decimal("-1e-30"), b=Decimal("-1e-30"))
    first = replace(first, steps={pair: step} | {k: x for k, x in first.steps.items() if k != pair})
    assert "beyond the nodes" in check.flaw(replace(found._inequality, terms=(first, second)))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda x: x.update(predictors=3), "must be 2"),
        (lambda x: x["terms"].pop(), "two terms"),
        (lambda x: x["triangles"].append("1 2 -3"), "no triangle"),
        (lambda x: x["triangles"].extend(x["triangles"]), "at most"),
        (lambda x: x["terms"][0]["classes"]["H"]["nodes"].extend(["0"] * 700), "at most"),
        (lambda x: x["terms"][0]["steps"][0].update(a="1e-9999"), "no usual size"),
        (lambda x: x["terms"][1]["classes"]["H"]["psi"].pop(), "lacks a coordinate"),
        (lambda x: x["terms"][1]["steps"].pop(), "differ"),
        (lambda x: [term.update(time="continuous") for term in x["terms"]], "side_u"),
        (
            lambda x: [
                x["terms"][0].update(direction="forwards"),
                x["terms"][1].update(direction="backwards"),
            ],
            "direction",
        ),
    ],
)
def test_a_damaged_file_is_refused(content, tmp_path, damage, cause):
    damage(content)
    with pytest.raises(mm.InputError, match=cause):
        load(content, tmp_path)


def test_a_failed_check_leaves_the_witness_with_one_predictor(found, single, monkeypatch):
    holed = replace(found._inequality, triangles=found._inequality.triangles[1:])
    monkeypatch.setattr(halving, "search", lambda *_: iter([single._inequality]))
    monkeypatch.setattr(search, "search", lambda *_: iter([holed]))
    kept = mm.witness(EXAMPLE, effort=2)
    assert kept.lower == single.lower
    assert "failed its check" in kept.notes[0]


def test_the_search_obeys_the_clock(single):
    arguments = _source(EXAMPLE), single._inequality, single.lower
    assert not any(search.search(*arguments, Clock(1e-9)))


@pytest.mark.slow
def test_more_effort_gives_more_and_stays_below_the_chain_itself(tmp_path):
    """The whole search, as a user runs it. On smaller rings a second predictor gains nothing."""
    one, two = (mm.witness(RING, effort=effort) for effort in (1, 2))
    assert 0.9 < one.lower < 0.97 < two.lower < (1 - 1 / 5) * np.log(5)
    assert two.notes == ()
    two.save(path := tmp_path / "two.json")
    assert json.loads(path.read_text())["predictors"] == 2
    assert mm.load_witness(path).evaluate(RING) == two.lower


@pytest.fixture(scope="module")
def timed():
    """For rates, on fewer nodes and starts than usual."""

    def timing_the_exit(record, *_):
        return [continuous.Moments(record, lump=1, rate=0.06, resets=np.array([1.0, 0]))]

    with pytest.MonkeyPatch.context() as patch:
        one = mm.witness(RING)
        patch.setattr(halving, "search", lambda *_: iter([one._inequality]))
        patch.setattr(continuous, "_proposals", timing_the_exit)
        patch.setattr(continuous, "_NODES_PER_EFFORT", 60)
        return mm.witness(RING, effort=2)


def test_for_rates_it_beats_one_predictor_and_no_chain_undercuts_it(timed, tmp_path):
    assert 0.92 < timed.lower < 1.2876
    plain = Plain(timed._inequality)
    value = plain.value(*attack.as_arrays(RING, timed.classes))
    assert value == pytest.approx(float(timed.lower), rel=1e-5)
    assert attack.least_margin(plain, sizes=(5,), starts=1, seed=0) > -1e-7
    plain.terms[0].steps[..., 2] += 0.5
    assert attack.least_margin(plain, sizes=(4,), starts=1, seed=0) < -0.01
    timed.save(tmp_path / "rates.json")
    assert mm.load_witness(tmp_path / "rates.json").evaluate(RING) == timed.lower


@pytest.mark.parametrize(
    ("place", "by", "cause"),
    [
        (("side_u", 50), "1e3", "fails"),
        (("terms", 0, "classes", "H", "u", 50), "-1e3", "fails"),
        (("terms", 1, "classes", "H", "psi", 50), "1e3", "fails"),
        (("terms", 1, "classes", "H", "nodes", 0), "1e-30", "do not cover"),
        (("terms", 0, "classes", "H", "rate"), "1e-9", "twice"),
        (("terms", 0, "classes", "H", "rest"), "1e-9", "must be 0"),
        (("terms", 0, "classes", "1", "u", 0), "1e-9", "must be 0"),
        (("terms", 0, "steps", ("H", "1"), "a"), "-1e-9", "reset"),
        (("terms", 1, "steps", ("1", "H"), "b"), "1e-9", "reset"),
        (("terms", 1, "steps", ("H", "H"), "b"), "-1e-9", "identity"),
        (("terms", 0, "steps", ("H", "1"), "V"), "0.01", "tangent"),
        (("terms", 1, "steps", ("1", "H"), "W"), "0.01", "tangent"),
        (("terms", 0, "steps", ("H", "H"), "V"), "0.01", "waiting"),
        (("terms", 1, "steps", ("H", "H"), "W"), "0.01", "waiting"),
        (("terms", 1, "steps", ("1", "1"), "V"), "1e-9", "waiting"),
    ],
)
def test_for_rates_each_kind_of_number_is_checked(timed, tmp_path, place, by, cause):
    timed.save(tmp_path / "rates.json")
    part = content = json.loads((tmp_path / "rates.json").read_text())
    for key in place[:-1]:
        is_step = isinstance(key, tuple)
        part = next(x for x in part if (x["from"], x["to"]) == key) if is_step else part[key]
    part[place[-1]] = str(Decimal(part[place[-1]]) + Decimal(by))
    with pytest.raises(mm.InputError, match=f"proves nothing.*{cause}"):
        load(content, tmp_path)


def test_for_rates_the_arc_must_lie_in_the_region(timed):
    terms = []
    for power, term in enumerate(timed._inequality.terms, 1):
        reset = Decimal("1.000001") ** power
        step = term.steps["H", "1"]._replace(a=reset, b=reset)
        terms.append(replace(term, steps=term.steps | {("H", "1"): step}))
    assert "beyond the nodes" in check.flaw(replace(timed._inequality, terms=tuple(terms)))


def test_for_rates_the_jumps_within_the_lump_are_checked(timed):
    """Scaled up, it fails there first if V is lowered by enough for the other conditions."""
    true, terms = timed._inequality, []
    for term in true.terms:
        lump = term.classes["H"]
        lump = lump._replace(u=tuple(2 * x for x in lump.u), psi=tuple(2 * x for x in lump.psi))
        steps = {pair: x._replace(V=Decimal("-1e30")) for pair, x in term.steps.items()}
        terms.append(replace(term, classes=term.classes | {"H": lump}, steps=steps))
    doubled = replace(true, terms=tuple(terms), side_u=tuple(2 * x for x in true.side_u))
    assert "within a class" in check.flaw(doubled)
    assert "do not cover" in check.flaw(replace(true, triangles=true.triangles * 2))
    assert "lacks its u" in check.flaw(replace(true, side_u=true.side_u[1:]))
