"""What the search must reach, whatever the time scales and the effort."""

from decimal import ROUND_FLOOR, Context, Decimal

import numpy as np
import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.lower_bounds.witness.search import halving, starts, tuning
from maskedmarkov_sym.lower_bounds.witness.search.program import Grid
from maskedmarkov_sym.lower_bounds.witness.witness import _source

TENTHS = {(1, 2): 1, (1, 3): 1, (1, 4): 5, (2, 1): 2, (2, 3): 1}
TENTHS |= {(3, 1): 3, (3, 2): 1, (3, 4): 2, (4, 1): 3, (4, 3): 6}


def slow(factor, continuous=False):
    table = {ends: sp.Rational(factor) * x / 10 for ends, x in TENTHS.items()}
    return mm.MaskedChain.from_transitions(table, 2, continuous=continuous)


def ring(forward, backward, continuous=True, **seen):
    size = len(forward)
    table = {(k + 1, (k + 1) % size + 1): x for k, x in enumerate(forward)}
    table |= {((k + 1) % size + 1, k + 1): x for k, x in enumerate(backward)}
    return mm.MaskedChain.from_transitions(table, continuous=continuous, **seen)


@pytest.fixture(scope="module")
def for_rates():
    return mm.witness(slow(1, continuous=True))


@pytest.mark.parametrize(("power", "continuous"), [(-9, False), (-12, True), (12, True)])
def test_the_time_scale_changes_nothing(for_rates, power, continuous):
    found = mm.witness(slow(f"1e{power}", continuous))
    assert found.lower == for_rates.lower.scaleb(power)


def test_the_command_says_that_a_step_is_the_unit(for_rates, run, tmp_path):
    for_rates.save(path := tmp_path / "rates.json")
    assert "each step counted as its unit" in run("witness", path, "example:paper").out


def test_a_witness_for_rates_bounds_steps(for_rates, tmp_path):
    steps = slow(1)
    for_rates.save(path := tmp_path / "rates.json")
    assert mm.load_witness(path).evaluate(steps) == for_rates.lower
    fit = mm.fit_minimum(steps)
    assert Decimal("0.88") * fit.value < for_rates.lower < fit.value
    # The record of the steps determines the value.
    seen = mm.Observables([mm.jump_probabilities(steps, n) for n in range(1, 6)])
    assert for_rates.evaluate(fit.chain) == for_rates.evaluate(seen) == for_rates.lower


def test_in_the_middle_range_both_readings_are_searched():
    kinds = [
        [x.continuous for x in halving.readings(_source(slow(y)))] for y in (1, "0.01", "1e-6")
    ]
    assert kinds == [[False], [False, True], [True]]


def test_a_worse_find_at_more_effort_is_not_kept(for_rates, monkeypatch):
    worse = mm.witness(slow(100, continuous=True), time_limit=1e-9)._inequality
    monkeypatch.setattr(halving, "search", lambda *_: iter([for_rates._inequality, worse]))
    monkeypatch.setattr(
        "maskedmarkov_sym.lower_bounds.witness.two_predictors.search.search", lambda *_: iter([])
    )
    assert mm.witness(slow(1, continuous=True), effort=8).lower == for_rates.lower


@pytest.mark.slow
def test_more_effort_never_gives_less():
    chain = ring(["1/2"] * 4, ["1/10"] * 4, False, classes={"a": [1, 2], "b": [3, 4]})
    one, two = (mm.witness(chain, effort=effort).lower for effort in (1, 2))
    assert 0 < one <= two


@pytest.mark.parametrize("backward", ["1e-30", "1/20", "0.2499999999"])
@pytest.mark.parametrize("continuous", [False, True])
def test_even_without_time_it_is_the_coarse_grained_bound(backward, continuous, tmp_path):
    chain = ring(["1/4"] * 5, [backward] * 5, continuous, visible=2)
    found, coarse = mm.witness(chain, time_limit=1e-9), mm.bounds(chain, fit="none").coarse_grained
    assert found.lower == Context(6, ROUND_FLOOR).plus(coarse) > 0
    found.save(path := tmp_path / "coarse.json")
    assert mm.load_witness(path).evaluate(chain) == found.lower


def test_the_slow_predictor_holds_the_uncertainty_relation():
    """On an even ring, 2 mean²/variance is 2 (a − b)²/(a + b). Coarse-graining gives half."""
    chain = ring([11] * 6, [9] * 6, classes={"a": [1, 2], "b": [3, 4], "c": [5, 6]})
    record, exponent = halving.in_doubles(_source(chain))
    grid = Grid(record, np.full(3, 30))
    found = [tuning.first_candidate(grid, maps, 1e-5) for maps in starts.net_count(record)]
    assert max(halving.repaired(x).value for x in found) * 10**exponent > 0.94 * 2 * 2**2 / 20


@pytest.mark.slow
def test_fast_predictors_find_a_cycle_hidden_in_two_lumps():
    chain = ring(["9.05", "0.05"] * 2, ["10.95", "1.95"] * 2, classes={"A": [1, 2], "B": [3, 4]})
    assert 3.4 < mm.witness(chain).lower < mm.bounds(chain, fit="none").entropy_production
