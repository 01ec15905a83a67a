"""Observed transitions: the model's marks, and the four bounds that they give."""

from decimal import Decimal

import kinetic_oracle as plainly
import oracle
import pytest
import sympy as sp
from benchmarks.marks import NAMES, random_chain, reference
from oracle import mp
from pages import page

import maskedmarkov_sym as mm


def rates(table, **options):
    return mm.MaskedChain.from_transitions(table, continuous=True, **options)


def observed(name, **marks):
    return mm.load(f"example:{name}", observe=marks)


@pytest.mark.parametrize("name", [x for x, case in plainly.REFERENCE.items() if "observe" in case])
def test_the_reference_values(name):
    found = mm.bounds(reference(name), 25)
    for key, wanted in plainly.REFERENCE[name]["values"].items():
        assert getattr(found, key) == Decimal(wanted), key


def test_the_published_examples():
    harunari, bisker = mm.example("harunari"), mm.example("bisker")
    assert mm.value(harunari, "informed", 6) == Decimal("0.529087")
    assert mm.value(harunari, "waiting_time - informed", 6) == Decimal("0.0169746")
    assert mm.bounds(bisker) == mm.bounds(reference("bisker"))


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_exceeds_the_entropy_production(seed):
    found = mm.bounds(random_chain(seed), 8)
    assert all(0 <= getattr(found, name) <= found.entropy_production for name in NAMES)
    assert found.informed <= found.waiting_time
    balanced = mm.bounds(random_chain(seed, balanced=True), 8)
    assert [getattr(balanced, name) for name in NAMES] == [0] * 4 and balanced.best is None


def test_one_edge_of_a_ring_tells_all():
    ring = observed("ring-3-continuous", u="1 -> 2")
    for name in "informed", "waiting_time":
        assert mm.check(f"{name} == entropy_production", ring, samples=20).status == "checked"
    assert mm.check("passive == entropy_production", ring).status == "refuted"
    assert mm.check("uncertainty <= entropy_production", ring, samples=20).status != "refuted"
    found, whole = mm.formula(ring, "waiting_time"), mm.entropy_production(ring)
    point = {x: k for k, x in enumerate(ring.parameters, 1)}
    assert not found.has(sp.Integral) and oracle.close(found.subs(point), whole.subs(point), 40)


def test_the_informed_bound_of_one_edge_is_its_current_times_its_distance_from_stall():
    chain, stall = mm.example("bisker"), mm.stall(mm.example("martinez"))[0]
    assert oracle.close(
        mm.value(chain, "informed", 30), mm.value(chain, f"J[u]*2*(0 - {stall})", 30), 29
    )


def test_the_waits_are_distributed():
    chain = mm.example("harunari")
    waits = (f"integral(waiting[u+->{x}](t))" for x in ("u+", "u-", "v+", "v-"))
    assert mm.value(chain, " + ".join(waits), 20) == 1
    assert mm.value(chain, "integral(waiting[u+->v-](t))*count[u+] - pair[u+->v-]") == 0
    assert mm.check("waiting[u+->u-](t) == propagator[2->2](t)*3", chain).status == "refuted"


def test_a_periodic_chain_has_a_formula():
    """Without its marks the chain moves to and fro, so half of all waits cannot happen."""
    cycle = {"1->2": "1/2", "2->1": "1/4", "2->3": "3/4", "3->2": "1/3", "3->4": "1/3"}
    cycle |= {"4->3": "1/5", "4->1": "4/5", "1->4": "1/4", "1->3": "1/4", "3->1": "1/3"}
    chain = mm.MaskedChain.from_transitions(cycle, observe={"u": "1 -> 3"})
    wanted = plainly.waiting_time(oracle.numbers(chain.matrix), [[(0, 2, 1)]])
    assert oracle.close(mm.value(chain, "waiting_time", 25), wanted, 24)
    assert oracle.close(sp.N(mm.formula(chain, "waiting_time"), 25), wanted, 24)


def test_irrational_rates_and_blurred_marks():
    chain = observed("kinesin", step="2 -> 5", bind=["1 -> 2", "4 -> 5"])
    found = mm.bounds(chain, 10, fit="none")
    assert 0 < found.informed <= found.waiting_time < found.entropy_production
    assert "blurred (bind)" in " ".join(found.notes)


def test_channels():
    dot = mm.example("quantum-dot")
    for spelling in "0 -> 1, L", "0->1:L", "0:L -> 1", [("0", "1", "L")]:
        chain = observed("quantum-dot", u=spelling)
        assert chain.marks == {"u": ("0 -> 1, L",)}
        assert mm.value(chain, "informed") == mm.value(dot, "entropy_production")
    both = mm.bounds(observed("quantum-dot", u="0 -> 1"), fit="none")
    assert [getattr(both, name) for name in NAMES] == [0] * 4


def test_a_mark_with_no_reverse():
    chain = rates({"1->2": 1, "2->3": 1, "3->2": 1, "3->1": 1, "1->3": 1}, observe={"u": "1->2"})
    found = mm.bounds(chain, 5)
    assert found.passive == found.informed == found.waiting_time == Decimal("inf")
    assert found.uncertainty.is_finite() and "The mark u+ has no reverse" in " ".join(found.notes)
    assert mm.formula(chain, "waiting_time") is sp.oo
    with pytest.warns(UserWarning, match="has no reverse"):
        mm.value(chain, "passive")


def test_the_formula_of_an_infinite_precision():
    clock = mm.MaskedChain.from_transitions(
        {"1->2": 1, "2->3": 1, "3->1": 1}, observe={"u": "1->2"}
    )
    assert mm.formula(clock, "uncertainty") == sp.oo


def test_a_wait_with_a_single_mode():
    """That leaves a growing exponential inside the logarithm."""
    table = {"0->1": 5, "1->0": 2, "0->3": 3, "3->0": 3, "1->2": 4, "2->1": 3, "3->2": 4}
    chain = rates(table | {"3->4": 5, "4->3": 5}, observe={"u": "3->2,3->0", "v": "2->1,0->1"})
    wanted = float(mm.bounds(chain).waiting_time)
    assert float(mm.formula(chain, "waiting_time").evalf()) == pytest.approx(wanted, rel=1e-12)


def test_currents_that_depend_on_each_other():
    table = {"1->2": 3, "2->3": 3, "3->1": 3, "2->1": 1, "3->2": 1, "1->3": 1, "3->4": 1, "4->3": 2}
    one = mm.value(rates(table, observe={"u": "1->2"}), "uncertainty", 30)
    assert (
        mm.value(rates(table, observe={"u": "1->2", "v": "2->3", "w": "3->4"}), "uncertainty", 30)
        == one
    )
    assert mm.value(rates(table, visible=[1, 2]), "uncertainty", 30) == one
    assert mm.value(rates(table, observe={"w": "3->4"}), "uncertainty") == 0
    clock = mm.MaskedChain.from_transitions(
        {"1->2": 1, "2->3": 1, "3->1": 1}, observe={"u": "1->2"}
    )
    assert mm.bounds(clock).uncertainty == Decimal("inf")


def test_the_best_weights_beat_all_others():
    chain = mm.example("harunari")
    others = [
        mm.value(chain, f"2*(J[u] + {x}/20*J[v])^2/variance(J[u] + {x}/20*J[v])")
        for x in range(-40, 41, 5)
    ]
    best = mm.value(chain, "uncertainty")
    assert best * Decimal("0.9") < max(others) <= best


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ({"u": "2 -> 4"}, "no edge joins 2 and 4"),
        ({"u": "1 -> 9"}, "unknown state 9"),
        ({"u": "1 -> 2", "v": "2 -> 1"}, "stands in the mark u already"),
        ({"u": ["1 -> 2", "1 -> 2"]}, "already"),
        ({"u": "1 -> 2, hot"}, "no such channel"),
        ({"u+": "1 -> 2"}, "without its sign"),
        ({"u": []}, "as a list"),
        ({"u": 3}, "as a list"),
        ({"u": "1 2"}, "->"),
    ],
)
def test_bad_marks_are_refused(marks, cause):
    with pytest.raises(mm.InputError, match=cause):
        observed("paper", **marks)


def test_what_needs_marks_says_so():
    for text in "passive", "waiting-time", "pair[u+->u+]":
        with pytest.raises(mm.InputError, match="needs observed transitions"):
            mm.value(mm.example("paper"), text)
    with pytest.raises(mm.InputError, match=r"the marks are u\+, u-"):
        mm.value(mm.example("bisker"), "count[v+]")


def test_the_commands(run, tmp_path):
    (path := tmp_path / "m.toml").write_text(
        'time = "continuous"\nmatrix = [[0, 1, "k"], ["k", 0, 1], [1, "k", 0]]\n'
        '[parameters]\nk = 3\n[observe]\nu = ["1 -> 2"]'
    )
    found = run("bounds", path, "--json").json
    assert oracle.close(found["informed"], 2 * mp.log(3), 14) and found["coarse_grained"] is None
    assert run("bounds", path).out.count("; the best") == 1
    flagged = run("bounds", path, "--observe", "u=1->2,2->3,3->1", "--json").json
    assert oracle.close(flagged["passive"], 2 * mp.log(3), 14)
    swept = run("sweep", path, "--over", "k=1,3", "--digits", 3, "--plot", tmp_path / "p.png").out
    assert swept.splitlines()[2].split() == ["3", "2.20", "2.20", "2.20", "0.732", "2.00"]
    assert "log(k)" in run("derive", path, "waiting-time").out


def test_a_sweep_of_classes_shows_the_uncertainty_relation_on_request():
    chain = mm.example("paper")
    plain, more = (mm.sweep(chain, "dmu", [0], fit="none", show=x) for x in ([], ["uncertainty"]))
    assert "uncertainty" not in plain.rows()[0] and more.rows()[0].count("uncertainty") == 1
    assert plain.points[0].uncertainty == more.points[0].values["uncertainty"] > 0


@oracle.needs_tex
def test_the_latex_compiles(tmp_path):
    bisker, ring = mm.example("bisker"), observed("ring-4", u="1 -> 2")
    parts = [mm.derive(chain, x) for chain in (bisker, ring) for x in NAMES]
    parts += [
        mm.bounds(bisker),
        mm.sweep(bisker, "x", [0]),
        mm.derive(bisker, "waiting[u+->u-](t)"),
    ]
    parts.append(mm.infer(mm.simulate(bisker, 1000)))
    oracle.assert_compiles(page("column", [mm.latex(x, width="column") for x in parts]), tmp_path)
