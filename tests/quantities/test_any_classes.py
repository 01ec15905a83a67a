from decimal import Decimal

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from oracle import QUANTITIES

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities import derive

HALVES = {"low": [1, 2], "high": [3, 4]}
RING = [[0, 0.2, 0, 1], [1, 0, 0.2, 0], [0, 1, 0, 0.2], [0.2, 0, 1, 0]]
WALKER = [
    [0, 0.15, 0.8, 0.05, 0, 0],
    [0.8, 0, 0.15, 0, 0.05, 0],
    [0.15, 0.8, 0, 0, 0, 0.05],
    [0.05, 0, 0, 0, 0.8, 0.15],
    [0, 0.05, 0, 0.15, 0, 0.8],
    [0, 0, 0.05, 0.8, 0.15, 0],
]
TOUCHING = {
    "example": mm.load("example:paper", classes=HALVES),
    "ring": mm.MaskedChain(RING, classes=HALVES, continuous=True),
    "walker": mm.MaskedChain(
        WALKER, classes={"a": [1, 4], "b": [2, 5], "c": [3, 6]}, continuous=True
    ),
}


def two_routes(continuous):
    """The states a and b are joined directly, and through each of two lumps."""
    table = {"a -> b": "k", "b -> a": 0.1}
    for k, (x, y) in enumerate(["ac", "cd", "db", "cb", "ae", "ef", "fb", "af"]):
        table |= {(x, y): sp.Rational(k + 1, 50), (y, x): sp.Rational(9 - k, 50)}
    table["a", "d"] = table["d", "a"] = table["b", "e"] = table["e", "b"] = 0.05
    classes = {"upper route": "c,d", "lower": "e,f"}
    options = {"classes": classes, "continuous": continuous, "defaults": {"k": 0.2}}
    return mm.MaskedChain.from_transitions(table, "a,b", **options)


MODELS = TOUCHING | {"steps": two_routes(False), "rates": two_routes(True)}


@pytest.mark.parametrize(
    ("name", "known"),
    [("example", "0.194344708"), ("ring", "1.287550331"), ("walker", "1.088084683")],
)
def test_touching_lumps_have_no_irreversibility_and_no_fit(name, known):
    found = mm.bounds(TOUCHING[name], 20, witness=False)
    # The reference values are upper limits, which are raised by one part in 10⁹.
    assert round(found.entropy_production * Decimal("1.000000001"), 9) == Decimal(known)
    assert found.as_json()["irreversibility"] is found.as_json()["fit"] is None
    assert "No irreversibility" in repr(found)
    assert "No fit" in repr(found)
    with pytest.raises(mm.InputError, match="need not determine the irreversibility"):
        mm.irreversibility(TOUCHING[name])
    for function in (mm.fit_minimum, mm.family_map, mm.least_hidden_states):
        with pytest.raises(mm.InputError, match="one class of several states"):
            function(TOUCHING[name])


def test_two_of_them_by_hand():
    for name, known in (("ring", "4/5*log(5)"), ("walker", "13/20*log(16/3)")):
        assert oracle.close(
            mm.bounds(TOUCHING[name], 50, witness=False).entropy_production, sp.S(known), 49
        )


def test_the_example_in_three_named_classes_is_the_example():
    chain = mm.load("example:paper", classes={"x": [3, 4], "one": [1], "two": [2]})
    assert mm.bounds(chain, 50, witness=False) == mm.bounds(mm.example("paper"), 50, witness=False)
    assert oracle.close(
        mm.bounds(chain, 50, witness=False).fit.value, oracle.REFERENCE["example"][1]["fit"], 39
    )


@given(oracle.any_classes() | oracle.any_classes(continuous=True))
def test_entropy_production_and_coarse_grained_value(chain):
    a, groups = oracle.numbers(chain.matrix), list(oracle.members(chain).values())
    p, found = oracle.steady(a), mm.bounds(chain, 25, fit="none")
    flux = [[sum(a[i, j] * p[j] for i in to for j in of) for of in groups] for to in groups]
    coarse = sum(oracle.pair(flux[i][j], flux[j][i]) for i in range(len(flux)) for j in range(i))
    assert oracle.close(found.entropy_production, oracle.entropy(a), 23)
    assert oracle.close(found.coarse_grained, coarse, 23)
    for formula in (mm.coarse_grained(chain), mm.entropy_production(mm.coarse_chain(chain))):
        assert oracle.close(formula.evalf(40, maxn=500), coarse, 23)


@given(oracle.separate_lumps(short=True))
def test_the_irreversibility_of_separate_lumps_is_that_of_whole_records(chain):
    # No stay in a lump is longer than two steps, so each further step adds the same.
    rate = oracle.record_divergence(chain, 7) - oracle.record_divergence(chain, 6)
    assert float(mm.bounds(chain, witness=False).irreversibility) == pytest.approx(
        rate, rel=1e-9, abs=1e-13
    )
    assert float(mm.irreversibility(chain)) == pytest.approx(rate, rel=1e-9, abs=1e-13)


@given(oracle.separate_lumps() | oracle.separate_lumps(continuous=True))
def test_telling_two_lumps_apart_can_only_show_more(chain):
    merged = mm.MaskedChain(chain.matrix, 2, continuous=chain.continuous, convention="columns")
    apart, together = (mm.bounds(x, fit="none") for x in (chain, merged))
    assert apart.entropy_production >= apart.irreversibility >= together.irreversibility
    assert apart.coarse_grained >= together.coarse_grained


@settings(max_examples=5)
@given(oracle.separate_lumps(continuous=True))
def test_separate_lumps_in_continuous_time_are_the_limit_of_small_steps(chain):
    dt = sp.Rational(1, 10**6)
    stepped = mm.MaskedChain(sp.eye(6) + chain.matrix * dt, classes=chain.classes)
    rate, per_step = (float(mm.bounds(x, witness=False).irreversibility) for x in (chain, stepped))
    assert per_step / dt == pytest.approx(rate, rel=1e-4)


@given(oracle.any_classes(kind=mm.strategies.reversible))
def test_equilibrium_is_exactly_zero(chain):
    found = mm.bounds(chain, fit="none")
    assert {str(getattr(found, key)) for key in QUANTITIES} <= {"0", "None"}


@pytest.mark.parametrize("continuous", [False, True])
def test_lumps_that_touch_only_in_a_transient_state(continuous):
    """Without the transient state 5, the class y is the single state 4."""
    table = {(5, 2): 0.5, (5, 4): 0.25}
    for k, (x, y) in enumerate([(1, 2), (2, 3), (3, 4), (4, 1), (2, 4), (1, 3)]):
        table |= {(x, y): sp.Rational(k + 1, 20), (y, x): sp.Rational(1, 7)}
    options = {"classes": {"x": [2, 3], "y": [4, 5]}, "continuous": continuous}
    chain = mm.MaskedChain.from_transitions(table, **options)
    del table[5, 2], table[5, 4]
    plain = mm.MaskedChain.from_transitions(table, [1, 4], continuous=continuous)
    found, known = mm.bounds(chain, witness=False), mm.bounds(plain, witness=False)
    assert (found.irreversibility, found.fit.value) == (known.irreversibility, known.fit.value)
    assert mm.irreversibility(chain) == mm.irreversibility(plain)


def derivations(chain):
    refused = {"irreversibility", "stall"} if chain in TOUCHING.values() else set()
    return {x: mm.derive(chain, x) for x in derive.QUANTITIES if x not in refused}


@pytest.mark.slow
@oracle.needs_tex
@pytest.mark.parametrize("name", MODELS)
def test_every_quantity_compiles(name, tmp_path):
    oracle.assert_compiles(mm.document(name, *derivations(MODELS[name]).values()), tmp_path)


@pytest.mark.parametrize("name", MODELS)
def test_exported_python_and_lambdify(name):
    chain, namespace = MODELS[name], {}
    fixed, known = chain.subs(chain.defaults), mm.bounds(chain, witness=False)
    for found in derivations(chain).values():
        exec(found.python(), namespace)
    for key in (x for x in QUANTITIES if getattr(known, x) is not None):
        values = namespace[key](), mm.lambdify(chain, key)()
        assert values == pytest.approx([float(getattr(known, key))] * 2, rel=1e-9)
    jumps = [complex(x.evalf(30)).real for x in mm.class_jumps(fixed, 3).values()]
    assert list(namespace["jumps"](3).values()) == pytest.approx(jumps)


def written_out(derivation):
    values = dict(derivation.equations)
    for _ in derivation.where:
        values = {name: x.xreplace(dict(derivation.where)) for name, x in values.items()}
    return {str(name): x for name, x in values.items()}


def test_the_other_views_of_the_jumps_agree_with_them():
    chain, z = TOUCHING["example"].subs(dmu="2*log(2)"), sp.Symbol("z")
    jumps = [mm.class_jumps(chain, n)["low", "high", "low"] for n in (2, 3, 4)]
    function = written_out(mm.derive(chain, "generating-function"))["G_low_high_low(z)"]
    assert sp.Poly(function.series(z, 0, 5).removeO()).all_coeffs()[::-1] == [0, 0, *jumps]
    moments = written_out(mm.derive(chain, "moments"))
    assert moments["m1_low_high_low"] == function.diff(z).subs(z, 1)
    rule = written_out(mm.derive(chain, "recurrence"))
    assert jumps[2] == rule["r_high_1"] * jumps[1] + rule["r_high_2"] * jumps[0]


def test_the_current_between_two_classes_stalls():
    chain = two_routes(continuous=True)
    (value,) = mm.stall(chain, edge="a -> lower")
    flows, lower = mm.currents(chain.subs(k=value)), oracle.members(chain)["lower"]
    assert sum(flows[lower, 0]) == 0 != flows[lower[0], 0]


@pytest.mark.parametrize("name", MODELS)
def test_a_simulated_record_has_the_classes_labels_and_jumps(name):
    chain = MODELS[name].subs(MODELS[name].defaults)
    record = mm.simulate(chain, 200_000)
    labels, durations = record if chain.continuous else (record, np.ones(len(record)))
    coarse = mm.coarse_chain(chain)
    for (i, j), entry in coarse.matrix.todok().items():
        here = labels[:-1] == coarse.states[j]
        count = (here & (labels[1:] == coarse.states[i])).sum()
        expected = max(float(entry), 0) * durations[:-1][here].sum()
        assert abs(count - expected) <= 10 * np.sqrt(expected)
    assert set(labels) == set(chain.classes)


@pytest.mark.parametrize(
    ("name", "claim", "status"),
    [
        ("example", "p[low] == p1 + p2", "checked"),
        ("example", "J[low,high] == 0", "checked"),
        ("example", "entropy_production > coarse_grained", "tested"),
        (
            "example",
            "p[low,high,low](n+2) == p[low,high,low](n+1)/2 + 0.08*p[low,high,low](n)",
            "checked",
        ),
        ("example", "p[high,low,high](n+2) == p[high,low,high](n+1)/2", "refuted"),
        ("example", "p[low,high,low](n) > 0", "tested"),
        ("walker", "p[a,b,c](t) == p[c,b,a](t)", "checked"),
        ("walker", "p[a,b,c](t) == p[a,b,a](t)", "refuted"),
        ("steps", "entropy_production >= irreversibility", "tested"),
        ("rates", "entropy_production == irreversibility", "refuted"),
    ],
)
def test_claims_about_classes(name, claim, status):
    found = mm.check(claim, MODELS[name], samples=15)
    assert found.status == status
    if status == "refuted":
        assert list(found.as_json()["counterexample"]["classes"]) == list(MODELS[name].classes)


def test_a_claim_sees_the_same_jumps_as_the_closed_form():
    chain = MODELS["steps"].subs(k=0.2)
    for (i, j, k), value in mm.class_jumps(chain, 3).items():
        assert mm.check(f"p[{i},{j},{k}](3) == {value}", chain, samples=1).status == "checked"


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("irreversibility >= 0", "need not determine"),
        ("fit >= 0", "one class of several states"),
        ("p12(3) >= 0", r"write p\[i,j,k\]"),
        ("p[low,low,high](3) >= 0", "j differs"),
        ("p[low,high,low](1) >= 0", "from 2 to"),
    ],
)
def test_claims_that_several_lumps_leave_undefined(claim, message):
    with pytest.raises(mm.InputError, match=message):
        mm.check(claim, TOUCHING["example"])
