"""Counts, random times, relaxation and cycle fluxes, against plain routes and simulations."""

import math
from collections import Counter
from decimal import Decimal
from itertools import groupby, pairwise

import kinetic_oracle as plainly
import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import mp

import maskedmarkov_sym as mm

BOTH_TIMES = pytest.mark.parametrize("continuous", [False, True])
WEIGHTS = st.lists(st.integers(1, 9), min_size=12, max_size=12)
NET, A, B = {(1, 0): 1, (0, 1): -1}, [0, 1], [2, 3]
MOVES = {(i, j): 1 for i in range(4) for j in range(4) if i != j}


def rates(table, **options):
    return mm.MaskedChain.from_transitions(table, continuous=True, **options)


def complete(weights, continuous):
    """With the parameter x on 1 → 3."""
    table = {
        (j + 1, i + 1): f"{w}/32" + "*x" * ((i, j) == (2, 0)) for (i, j), w in zip(MOVES, weights)
    }
    classes = {"A": [1, 2], "B": [3, 4]}
    return mm.MaskedChain.from_transitions(table, classes=classes, continuous=continuous)


def written_out(derivation, values, place=0):
    """The result at a point, by going through its steps from the top."""
    known = {sp.Symbol(name): sp.Rational(x) for name, x in values.items()}
    for name, step in derivation.where:
        known[name] = step.xreplace(known)
    return derivation.equations[place][1].xreplace(known)


@pytest.mark.parametrize("name", ["rates", "stiff_rates", "steps"])
def test_the_reference_values(name):
    case = plainly.REFERENCE[name]
    chain = mm.MaskedChain.from_transitions(
        case["transitions"], classes=case["classes"], continuous=case["continuous"]
    )
    for text, wanted in case["values"].items():
        assert mm.value(chain, text, 25) == Decimal(wanted), text


STATISTICS = {
    "cumulant(J[1->2], 5)": lambda a: plainly.cumulant(a, [NET], [5]),
    "cumulant(J[1->2], 2, time[B], 1)": lambda a: plainly.cumulant(a, [NET, {2: 1, 3: 1}], [2, 1]),
    "cumulant(activity, time[1], count[3->A])": lambda a: plainly.cumulant(
        a, [MOVES, {0: 1}, {(0, 2): 1, (1, 2): 1}], [1, 1, 1]
    ),
    "variance(J[1->2]/2 - 3*time[1])": lambda a: plainly.cumulant(
        a, [{(1, 0): 0.5, (0, 1): -0.5, 0: -3}], [2]
    ),
    "moment(passage[A->4], 3)": lambda a: plainly.moment(a, plainly.within(a, A), [3], 3),
    "cumulant(dwell[B], 4)": lambda a: plainly.moment(a, plainly.entering(a, B), A, 4, mp.log),
    "laplace(passage[1->B], 1/3)": lambda a: plainly.transform(a, {0: 1}, B, mp.mpf(1) / 3),
    "laplace(dwell[B], -1/99)": lambda a: plainly.transform(
        a, plainly.entering(a, B), A, -mp.mpf(1) / 99
    ),
    "splitting[2->B,1]": lambda a: plainly.splitting(a, {1: 1}, B, [0]),
    "cycle_flux[3,1,4]": lambda a: plainly.cycle_flux(a, [2, 0, 3]),
}


@BOTH_TIMES
@pytest.mark.parametrize("text", STATISTICS)
@settings(max_examples=2)
@given(weights=WEIGHTS)
def test_digits_formulas_steps_and_doubles_agree(text, continuous, weights):
    chain = complete(weights, continuous)
    with mp.workdps(40):
        wanted = STATISTICS[text](oracle.numbers(chain.subs(x="1/2").matrix))
    assert oracle.close(mm.value(chain, text, 25, at={"x": "1/2"}), wanted, 24)
    exact = mm.formula(chain, text).subs("x", sp.S.Half)
    assert oracle.close(exact, wanted, 24)
    assert written_out(mm.derive(chain, text, steps=True), {"x": "1/2"}) == exact
    assert mm.lambdify(chain, text)(x=0.5) == pytest.approx(float(wanted), rel=1e-9)
    slope = mm.formula(chain, text).diff("x").subs("x", sp.S.Half)
    assert oracle.close(mm.value(chain, f"diff({text}, x)", 25, at={"x": "1/2"}), slope, 24)
    assert written_out(mm.derive(chain, f"diff({text}, x)", steps=True), {"x": "1/2"}) == slope


@BOTH_TIMES
@settings(max_examples=3)
@given(weights=WEIGHTS)
def test_a_density_and_the_tilted_polynomial(continuous, weights):
    chain = complete(weights, continuous).subs(x=1)
    a = oracle.numbers(chain.matrix)
    tilted = plainly.tilted(a, [{**NET, 2: 2}], [mp.mpf(1) / 3])
    for text, wanted in {
        "density(passage[A->4], 4)": plainly.density(a, plainly.within(a, A), [3], 4),
        "density(dwell[B], 1)": plainly.density(a, plainly.entering(a, B), A, 1),
        "characteristic(J[1->2] + 2*time[3], 1/3, 2)": mp.det(2 * mp.eye(4) - tilted),
    }.items():
        assert oracle.close(mm.value(chain, text, 30), wanted, 29)
        assert oracle.close(sp.N(mm.formula(chain, text), 35), wanted, 29)


def test_cumulants_of_a_high_order():
    """A uniform ring turns at the rate exp(s/3) − 1, and a dwell in one state is exponential."""
    ring = rates({"1->2": 1, "2->3": 1, "3->1": 1})
    assert oracle.close(mm.value(ring, "cumulant(J[1->2], 60)", 30), mp.mpf(3) ** -60, 29)
    assert oracle.close(mm.value(ring, "cumulant(dwell[1], 60)", 30), math.factorial(59), 29)


@pytest.mark.parametrize(
    ("claim", "continuous"),
    [
        ("cycle_flux[1,2,3] - cycle_flux[3,2,1] == J[1->2]", False),
        ("cycle_flux[1,2,3]/cycle_flux[3,2,1] == exp(affinity[1,2,3])", True),
        ("characteristic(J21, s, z) == characteristic(J21, -s - affinity[1,2,3], z)", True),
        ("splitting[1->2,3] + splitting[1->3,2] == 1", False),
        ("dwell[1]*(count[1->2] + count[1->3]) == p1", False),
        ("sum(n^2*density(passage[1->3], n)) == moment(passage[1->3], 2)", False),
        ("integral(exp(-s*t)*density(passage[1->3], t)) == laplace(passage[1->3], s)", True),
        ("propagator[1->1](t) + propagator[1->2](t) + propagator[1->3](t) == 1", True),
        ("correlation[1->2](n) == p1*propagator[1->2](n)", False),
        ("variance(dwell[1]) >= 0", False),
    ],
)
def test_identities_are_checked(claim, continuous):
    assert mm.check(claim, shape="ring-3", continuous=continuous).status == "checked"


@pytest.mark.parametrize(
    "claim",
    [
        "characteristic(J21, s, z) == characteristic(J21, -s, z)",
        "laplace(passage[1->3], s) <= 1",
        "correlation[1->2](t) == correlation[2->1](t)",
        "density(passage[1->3], t) == density(passage[1->2], t)",
        "cumulant(J21, 3) >= 0",
    ],
)
def test_their_false_neighbours_are_refuted(claim):
    assert mm.check(claim, shape="ring-3", continuous=True).status == "refuted"


def test_a_free_variable_is_sampled_in_a_model_of_numbers():
    chain = rates({"1->2": 1, "2->1": 2})
    found = mm.check("laplace(dwell[1], s) == 1/2", chain)
    assert found.status == "refuted" and list(found.counterexample.values) == ["s"]


def test_relaxation():
    chain = rates({"1->2": 1, "2->1": 2})  # The propagator is (1 − exp(−3t))/3.
    assert mm.value(chain, "limit(propagator[1->2](t))", 5) == Decimal("0.33333")
    found = mm.value(chain, "integral(propagator[1->2](t), t, 0, 2)", 30)
    assert oracle.close(found, (5 + mp.exp(-6)) / 9, 29)
    assert mm.value(chain, "propagator[1->2](tau)", at={"tau": 0}) == 0
    assert mm.value(chain, "propagator[1->2](10^30)", 5) == Decimal("0.33333")


LEAKY = {"1->2": 1, "1->3": 3, "2->1": 1}  # State 3 is never left.


def test_a_passage_that_may_never_end(run, tmp_path):
    chain = rates(LEAKY)
    with pytest.warns(UserWarning, match="from 1 to 2 may never end"):
        assert mm.value(chain, "mean(passage[1->2])") == Decimal("inf")
        assert mm.value(chain, "laplace(passage[1->2], 0)") == Decimal("0.25")
    assert mm.value(chain, "splitting[1->2,3]") == Decimal("0.25")
    assert mm.value(chain, "passage[2->1]") == 1
    for steps in False, True:
        found = mm.derive(chain, "variance(passage[1->2])", steps=steps)
        assert found.equations[0][1] is sp.oo and "may never end" in found.notes[-1]
    (path := tmp_path / "m.toml").write_text('time = "continuous"\nmatrix = [[0, 1], ["k", 0]]')
    swept = run("sweep", path, "--over", "k=0,2", "--show", "T=passage[1->2]", "--json").json
    assert [x["values"]["T"] for x in swept["points"]] == ["inf", "0.50000000"]
    assert any("At k = 0: The passage" in note for note in swept["notes"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("passage[1->1]", "the start and a target both hold 1"),
        ("passage[3->H]", "the start and a target both hold 3"),
        ("splitting[1->2,2]", "the target and its rival"),
        ("passage[1->9]", "no state or class 9"),
        ("passage[1,2]", "with an arrow"),
        ("cycle_flux[1,2,4]", "no transition joins 2 and 4"),
        ("cycle_flux[1,2]", "no cycle"),
        ("cycle_flux[1,2,3,1,4,3]", "passes 1 twice"),
        ("count[1->1]", "two different"),
        ("covariance(passage[1->2], dwell[1])", "one passage"),
        ("cumulant(J12, 0)", "from 1 to"),
        ("density(J12, 2)", "T is one passage"),
        ("density(dwell[1], 0)", "from 1 to"),
        ("laplace(dwell[H], 2)", "diverges"),
        ("laplace(dwell[H], -2)", "diverges"),
        ("sum(propagator[1->2](n) - p2)", "does not die out"),
    ],
)
def test_what_has_no_meaning_is_refused(text, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.value(mm.example("paper"), text)


@pytest.mark.slow
def test_500_states_with_rates_over_20_decades():
    """On a line, the mean passage time is a double sum."""
    rng = np.random.default_rng(1)
    up, down = ([sp.Integer(10) ** int(x) for x in rng.integers(-10, 11, 499)] for _ in "ud")
    table = {(k, k + 1): x for k, x in enumerate(up)} | {(k + 1, k): x for k, x in enumerate(down)}
    step, total = 0, 0
    for forth, back in zip(up, [0, *down]):
        step = (1 + back * step) / forth
        total += step
    assert oracle.close(mm.value(rates(table), "passage[0->499]", 30), total, 29)


@pytest.mark.parametrize("size", [30, 60])
def test_stepping_and_squaring_agree_with_a_closed_form(size):
    """A one-way line gives Erlang's distribution, or for steps a negative binomial one."""
    for length in 100, 10**5:
        rate = sp.Rational(size, length)
        table = {(k, (k + 1) % (size + 1)): rate for k in range(size + 1)}
        text, x = f"density(passage[0->{size}], LENGTH)", mp.mpf(size) / length
        found = mm.value(rates(table), text.replace("LENGTH", "t"), 30, at={"t": length})
        assert oracle.close(
            found, x * size ** (size - 1) * mp.exp(-size) / mp.factorial(size - 1), 29
        )
        steps = mm.MaskedChain.from_transitions(table)
        found = mm.value(steps, text.replace("LENGTH", "n"), 30, at={"n": length})
        wanted = mp.binomial(length - 1, size - 1) * x**size * (1 - x) ** (length - size)
        assert oracle.close(found, wanted, 29)


@BOTH_TIMES
def test_a_simulation_bears_the_definitions_out(continuous):
    chain = complete([9, 6, 12, 14, 8, 7, 7, 12, 9, 10, 5, 13], continuous).subs(x=1)
    record = mm.simulate(chain, 300_000, seed=1, masked=False)
    states, times = record if continuous else (record, [1] * len(record))
    states, total = [str(x) for x in states], sum(times)
    stays = groupby(zip(states, times), key=lambda x: x[0] in "34")
    dwells = np.array([sum(t for _, t in stay) for is_in, stay in stays if is_in])
    # Hill's flux counts the loops that are erased from the path as they close.
    path, loops = [], Counter()
    for state in states:
        if state in path:
            loop, path = path[path.index(state) :], path[: path.index(state)]
            loops["".join(loop[loop.index(min(loop)) :] + loop[: loop.index(min(loop))])] += 1
        path.append(state)
    moves = sum(x != y for x, y in pairwise(states))
    for text, found, error in [
        ("dwell[B]", dwells.mean(), dwells.std() / len(dwells) ** 0.5),
        ("moment(dwell[B], 2)", (dwells**2).mean(), (dwells**2).std() / len(dwells) ** 0.5),
        ("activity", moves / total, moves**0.5 / total),
        *(
            (f"cycle_flux[{','.join(x)}]", loops[x] / total, loops[x] ** 0.5 / total)
            for x in ("123", "132", "1234", "1432", "243")
        ),
    ]:
        assert abs(float(mm.value(chain, text)) - found) < 4 * error < 0.4 * found, text


def test_a_formula_that_oscillates():
    found = mm.formula(rates({"1->2": 1, "2->3": 1, "3->1": 1}), "propagator[1->1](t)")
    wanted = (1 + 2 * mp.exp(-3) * mp.cos(mp.sqrt(3))) / 3
    assert oracle.close(sp.N(found.subs("t", 2), 35), wanted, 29)


@BOTH_TIMES
@pytest.mark.parametrize("count", ["J[1->2]", "count[1->2] + 2*time[3]"])
def test_kozas_formula_is_the_variance(continuous, count):
    chain = mm.example("ring-3" + "-continuous" * continuous)
    values = {x.name: sp.Rational(k, 20) for k, x in enumerate(chain.parameters, 1)}
    found = mm.derive(chain, f"variance({count})")
    assert [x.name for x, _ in found.where] == ["Z", "v"]
    assert oracle.close(
        written_out(found, values), mm.value(chain, f"variance({count})", 30, at=values), 29
    )


FOUR, THREE = {"1->2": "a", "2->3": 1, "3->4": 2, "4->1": 3}, {"1->2": "a", "2->3": 1, "3->1": 2}


@pytest.mark.parametrize(
    ("chain", "text"),
    [
        (rates(FOUR), "propagator[1->2](1)"),  # Its modes are the roots of a cubic.
        (rates(THREE), "propagator[1->2](1)"),  # They are complex.
        (rates(THREE, classes={"A": [1, 2]}), "laplace(passage[A->3], 1/2)"),
        (rates(THREE), "integral(exp(-t)*(propagator[1->2](t) - p2))"),
        (mm.MaskedChain.from_transitions({"1->2": "a/2", "2->1": "1/3"}), "propagator[1->2](n)"),
    ],
)
def test_derivatives_agree_with_differences(chain, text):
    at, step = {"n": 3} if "(n)" in text else {}, sp.Rational(1, 10**12)
    above, below = (mm.value(chain, text, 40, at={**at, "a": 1 + x}) for x in (step, -step))
    wanted, slope = (above - below) * 10**12 / 2, f"diff({text}, a)"
    assert oracle.close(sp.N(mm.formula(chain, slope, at={**at, "a": 1}), 25), wanted, 20)
    assert mm.lambdify(chain, slope)(a=1, **at) == pytest.approx(float(wanted), rel=1e-9)


def test_an_infinite_mean_has_no_derivative():
    chain = rates(LEAKY | {"1->2": "a"})
    for use in mm.formula, mm.derive:
        with pytest.raises(mm.InputError, match="undefined"):
            use(chain, "diff(passage[1->2], a)")
    with pytest.raises(mm.InputError, match="no Python form"):
        mm.derive(rates(THREE), "propagator[1->2](t)").python()
