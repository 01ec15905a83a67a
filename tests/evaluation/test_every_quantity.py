"""`mm.lambdify` and the exported Python, for every quantity of `derive`."""

import inspect
import math

import hard_chains as hard
import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities.derive import QUANTITIES

FEW = settings(max_examples=settings.default.max_examples // 3)
ENTROPIES = oracle.QUANTITIES


def exported(chain, quantity, **options):
    namespace = {}
    exec(mm.derive(chain, quantity, **options).python(), namespace)
    return namespace[quantity.replace("-", "_")]


def flat(result):
    if isinstance(result, dict):
        return [x for part in result.values() for x in flat(part)]
    rows = result.tolist() if isinstance(result, mpmath.matrix) else result
    return list(np.array(rows, dtype=object).flat)


def three_ways(chain, quantity, **options):
    yield exported(chain, quantity, **options)
    yield from (mm.lambdify(chain, quantity, digits, **options) for digits in (None, 20))


def near(values, rel=1e-11):
    return pytest.approx(np.array(flat(values), dtype=float), rel=rel, abs=0, nan_ok=True)


def doubles(values):
    return np.array(flat(values), dtype=float)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_each_quantity_in_three_ways(quantity):
    alone, arrays, digits = three_ways(mm.example("paper"), quantity)
    point = {x: 3 if x == "n" else 0.07 for x in inspect.signature(alone).parameters}
    right = digits(**point)
    assert all(isinstance(x, mpmath.mpf) for x in flat(right))
    assert doubles(alone(**point)) == near(right)
    assert doubles(arrays(**point)) == near(right)
    twice = arrays(**{name: [[x], [x]] for name, x in point.items()})
    for part in twice.values() if isinstance(twice, dict) else [twice]:
        assert point == {} or part.shape[:2] == (2, 1)


def test_lengths_broadcast_and_eigenvalues_may_meet():
    found = mm.lambdify(hard.MEETING, "jumps")(np.arange(1, 6)[:, None], a=[0.1, 0, 0.3], e=0.1)
    assert found.shape == (5, 3, 2, 2)
    for (steps, k, i, j), value in np.ndenumerate(found):
        fixed = hard.MEETING.subs(a=[0.1, 0, 0.3][k], e=0.1)
        assert value == pytest.approx(float(oracle.enumerated(fixed, i, j, steps + 1)), 1e-14)


@pytest.mark.parametrize("chain", [hard.SLOW, hard.SLOW_RATES])
@pytest.mark.parametrize("length", [2, 10**11])
def test_long_jumps(chain, length):
    x = oracle.numbers(chain.subs(e="1e-11").matrix)
    stay = oracle.mp.expm(x[2:, 2:] * length) if chain.continuous else x[2:, 2:] ** (length - 2)
    for function in three_ways(chain, "jumps"):
        assert doubles(function(length, 1e-11)) == near((x[:2, 2:] * stay * x[2:, :2]).tolist())


@FEW
@given(oracle.any_classes(), st.integers(2, 3))
def test_jumps_between_any_classes(chain, steps):
    keys = list(mm.lambdify(chain, "class_jumps")(steps))
    assert keys == list(mm.class_jumps(chain, steps))
    paths = [oracle.class_paths(chain, *key, steps) for key in keys]
    for digits in (None, 20):
        assert doubles(mm.lambdify(chain, "class-jumps", digits)(steps)) == near(paths)


def test_digits_survive_cancellation_and_zeros_are_exact():
    currents = mm.lambdify(hard.driven(), "currents", 30)
    assert set(currents(0).values()) == {0}
    wanted = mm.currents(hard.driven().subs(F="1e-40"))[0, 1].evalf(40)
    assert abs(sp.Float(currents("1e-40")["J12"], 40) / wanted - 1) < 1e-30
    assert mm.lambdify(hard.driven(), "currents")(1e-40)["J12"] == near(wanted)


@pytest.mark.parametrize(
    ("chain", "small"), [(hard.SLOW, 1e-10), (hard.SLOW_RATES, 1e-12), (hard.ALTERNATING, 1e-9)]
)
def test_slow_exits(chain, small):
    wanted = mm.bounds(chain.subs(e=small), fit="none").irreversibility
    assert doubles(exported(chain, "irreversibility")(small)) == near(wanted)


@FEW
@given(st.booleans().flatmap(lambda x: mm.strategies.chains(2, st.integers(2, 3), continuous=x)))
def test_the_exported_series_against_proved_digits(chain):
    wanted = float(mm.bounds(chain, fit="none").irreversibility)
    assert exported(chain, "irreversibility")() == pytest.approx(wanted, rel=1e-9, abs=1e-30)


@pytest.mark.parametrize("continuous", [False, True])
@pytest.mark.parametrize("point", [(0, 0), (0, 0.2), (0.2, 0), (0.1, 0.2)])
def test_a_rate_that_is_zero(continuous, point):
    table = {"1 -> 2": "a", "2 -> 1": "b", "2 -> 3": 0.1, "3 -> 2": 0.2, "3 -> 1": 0.3}
    table |= {"1 -> 3": {"hot": 0.1, "cold": 0.3}, "3 -> 1": {"hot": 0.2, "cold": 0.1}}
    chain = mm.MaskedChain.from_transitions(table, 2, continuous=continuous)
    known = mm.bounds(chain.subs(dict(zip("ab", point))), fit="none")
    for quantity in ENTROPIES:
        wanted = pytest.approx(float(getattr(known, quantity)), rel=1e-11, abs=1e-16)
        assert [float(f(*point)) for f in three_ways(chain, quantity)] == [wanted] * 3
    alone, *others = (doubles(f(*point)) for f in three_ways(chain, "cycles"))
    assert all(x == pytest.approx(alone, nan_ok=True) for x in others)
    assert np.isinf(alone).any() == (point.count(0) == 1)


@pytest.mark.parametrize("continuous", [False, True])
def test_an_expansion_with_an_infinite_sum(continuous):
    chain = hard.driven(continuous)
    wanted = mm.expansion(chain, "irreversibility", order=3).subs("F", sp.S.Half).evalf(20)
    for function in three_ways(chain, "irreversibility", expand="F", order=3):
        assert doubles(function(0.5)) == near(wanted)


def test_a_stall_point_is_nan_where_it_is_not_real():
    table = {"1 -> 2": "1 + exp(F)", "2 -> 1": "k", "2 -> 3": 1, "3 -> 2": 1, "3 -> 1": 1}
    chain = mm.MaskedChain.from_transitions(table | {"1 -> 3": 1}, 2, continuous=True)
    for function in three_ways(chain, "stall", parameter="F"):
        found = [function(k) for k in (3, 1, 0.5)]
        assert doubles(found) == near([math.log(2), math.nan, math.nan])


def test_many_states_of_floats():
    matrix = np.random.default_rng(0).random((18, 18))
    chain = mm.MaskedChain(matrix / matrix.sum(axis=0), 2)
    known = mm.bounds(chain, fit="none")
    assert mm.lambdify(chain, "stationary")() == near(known.stationary)
    for quantity in ENTROPIES:
        assert doubles(mm.lambdify(chain, quantity)()) == near(getattr(known, quantity))


def test_the_logarithm_of_a_long_integer():
    chain = mm.MaskedChain([[0, "k*log(6.02e23)"], [1, 0]], 1, continuous=True)
    rate = 2 * math.log(6.02e23)
    for function in three_ways(chain, "stationary"):
        assert doubles(function(2)) == near([rate / (rate + 1), 1 / (rate + 1)])


def test_any_names():
    names = ["k_{-1}", "k_minus_1", "[ATP]", r"\Delta G^\ddagger", "k_+", "1/0 #\n'"]
    x = [sp.Symbol(name) for name in names]
    chain = mm.MaskedChain(
        [[0, x[0] + 2 * x[1] + x[2]], [x[3] + x[4] * x[5], 0]], 1, continuous=True
    )
    identifiers = ["k_minus_1_", "k_minus_1", "ATP", "Delta_G_ddagger", "k_plus", "x1_0_prime"]
    for function in three_ways(chain, "stationary"):
        for keys in names, identifiers:
            assert doubles(function(**dict(zip(keys, range(1, 7))))) == near([8 / 42, 34 / 42])


@pytest.mark.parametrize("digits", [None, 20])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "at least 1"),
        ({"n": 2.5}, "whole number"),
        ({"n": 2, "dmu": 9}, "negative"),
        ({"n": "x"}, "number"),
        ({}, "n, dmu"),
    ],
)
def test_bad_arguments(arguments, message, digits):
    with pytest.raises(mm.InputError, match=message):
        mm.lambdify(mm.example("paper"), "jumps", digits)(**arguments)


def test_exported_python_takes_indexed_parameters():
    k, names = sp.IndexedBase("k"), {}
    table = {(1, 2): k[2, 1], (2, 1): k[1, 2], (2, 3): 1, (3, 2): 1}
    chain = mm.MaskedChain.from_transitions(table, 2, continuous=True)
    exec(mm.derive(chain, "stationary").python(), names)
    assert names["stationary"](k_1_2=2, k_2_1=1)["p1"] == pytest.approx(1 / 2)
    exec(mm.derive(chain, "jumps").python(), names)
    assert names["jumps"](0, 2, 1)[1][1] == pytest.approx(1)
