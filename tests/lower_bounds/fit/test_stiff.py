"""Rates over many decades, and results that must not depend on how a chain is written."""

from fractions import Fraction
from functools import partial

import numpy as np
import oracle
import pytest
import sympy as sp
from hard_chains import rewritten, stiff_chain
from hypothesis import example, given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym import clock
from maskedmarkov_sym.evaluation.ball_chain import BallChain
from maskedmarkov_sym.lower_bounds.fit.search import restarts
from maskedmarkov_sym.lower_bounds.fit.sources import proved_rank
from maskedmarkov_sym.lower_bounds.fit.two_states import certificate

UNITS = st.sampled_from([sp.Rational(1, 60_000), sp.Integer(7), sp.Integer(10) ** 9])


@pytest.mark.parametrize("seed", [3, 4, 6, 51, 55, 172])
def test_narrow_and_flat_valleys_are_certified(seed):
    chain = stiff_chain(seed)
    fit = mm.fit_minimum(chain, 2)
    assert fit.status == "certified"
    assert oracle.close(oracle.entropy(oracle.numbers(fit.chain.matrix)), fit.value, 7)
    assert fit.lower <= mm.bounds(chain, fit="none").entropy_production


@pytest.mark.parametrize("number", [1, 2, 3])
def test_the_best_tangents_alone_never_pass_the_known_minimum(number, monkeypatch):
    monkeypatch.setattr(certificate, "_FIRST_BOXES", 1)
    monkeypatch.setattr(certificate, "_COST_OF_CARE", 0)
    fit = mm.fit_minimum(mm.example(f"network-{number}"))
    known = Fraction(oracle.REFERENCE["networks"][number - 1]["fit"])
    assert fit.status == "certified"
    assert Fraction(fit.lower) <= known <= Fraction(fit.value) * (1 + Fraction(1, 10**10))


def test_a_lumpable_chain_in_single_precision():
    rows = [[7, 1, 2, 2], [1, 6, 1, 1], [1.3, 0.9, 4.3, 2.1], [0.7, 2.1, 2.7, 4.9]]
    matrix = (np.array(rows, np.float32) / np.float32(10)).astype(float)
    assert mm.fit_minimum(mm.MaskedChain(matrix, 2), budget=10_000).status == "certified"


@pytest.mark.slow
@pytest.mark.parametrize(("hidden", "tolerance"), [(2, 2e-8), (3, 1e-12)])
@settings(max_examples=3)
@given(seed=st.integers(0, 999), unit=UNITS, data=st.data())
def test_no_bound_depends_on_order_names_or_unit(hidden, tolerance, seed, unit, data):
    chain = stiff_chain(seed, hidden, decades=6)
    other = rewritten(chain, data.draw(st.permutations(range(2 + hidden))), unit)
    first, second = (mm.bounds(x, restarts=2, witness=False) for x in (chain, other))
    factor = float(unit) if chain.continuous else 1
    for key in oracle.QUANTITIES:
        expected = pytest.approx(factor * float(getattr(first, key)), rel=1e-13, abs=0)
        assert float(getattr(second, key)) == expected
    for end in ("value", "lower"):
        expected = pytest.approx(factor * float(getattr(first.fit, end)), rel=tolerance, abs=0)
        assert float(getattr(second.fit, end)) == expected


def test_the_search_beats_kinesin_with_the_same_jumps():
    chain = mm.example("kinesin")
    chain = chain.subs(chain.defaults)
    fit = mm.fit_minimum(chain, restarts=1, digits=20)
    assert fit.value < mm.bounds(chain, fit="none").entropy_production
    model, found = (oracle.numbers(x.matrix) for x in (chain, fit.chain))
    assert oracle.close(oracle.entropy(found), fit.value, 15)
    for s in (0.01, 100, 1e6):
        wanted, reached = (
            a[:2, 2:] * (s * oracle.mp.eye(4) - a[2:, 2:]) ** -1 * a[2:, :2] for a in (model, found)
        )
        assert all(abs(x / y - 1) < 1e-18 for x, y in zip(wanted, reached))


@given(mm.strategies.chains(st.integers(1, 2), st.integers(1, 4)), st.integers(0, 3))
def test_balls_see_no_more_hidden_states_than_exact_arithmetic(chain, most):
    assert proved_rank(BallChain(chain), most + 1) == min(mm.least_hidden_states(chain), most + 1)


@pytest.fixture
def ticking(monkeypatch):
    """A clock that advances a second whenever it is read, so that no test depends on speed."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(clock, "monotonic", lambda: next(ticks))
    return ticks


@pytest.mark.parametrize("limit", [0.5, 5, 20, 60])
@pytest.mark.parametrize("chain", [stiff_chain(112), stiff_chain(2, 3, 5)], ids=["two", "three"])
def test_the_time_limit_covers_the_whole_call(ticking, chain, limit):
    found = mm.bounds(chain, time_limit=limit)
    assert next(ticking) < limit + 60
    assert "time limit" in " ".join(found.notes)
    known = oracle.entropy(oracle.numbers(chain.matrix))
    assert oracle.close(found.entropy_production, known, 13)
    if found.fit:
        assert found.fit.status == "searched"
        assert found.fit.lower <= found.fit.value <= float(known) * (1 + 1e-12)
    assert "0e" not in repr(found) and "nan" not in repr(found)


@pytest.mark.parametrize("limit", [30, 300])
def test_a_descent_stops_when_time_runs_out(monkeypatch, limit):
    """Here time passes with each factorisation, so a loop that asks no clock runs over."""
    spent = []
    for name in ("svd", "inv", "solve"):
        plain = getattr(np.linalg, name)
        monkeypatch.setattr(
            np.linalg, name, lambda *x, plain=plain, **y: spent.append(1) or plain(*x, **y)
        )
    monkeypatch.setattr(clock, "monotonic", lambda: len(spent) / 10)
    found = mm.fit_minimum(mm.example("random-2+5"), time_limit=limit / 10)
    assert found.status == "searched" and limit <= len(spent) < limit + 100


@pytest.mark.slow
@settings(max_examples=2)
@given(seed=st.integers(0, 999), unit=UNITS, order=st.permutations(range(4)))
@example(seed=4, unit=sp.Integer(7), order=[3, 1, 2, 0])
def test_nor_does_the_witness_depend_on_order_names_or_unit(seed, unit, order):
    chain = stiff_chain(2 * seed, decades=3)
    first, second = (float(mm.witness(x).lower) for x in (chain, rewritten(chain, order, unit)))
    assert first > 0
    assert second == pytest.approx(first * float(unit), rel=2e-5, abs=0)


def noted(kind, found, *arguments):
    found.append(kind(*arguments))
    return found[-1]


def test_a_search_that_ran_out_of_time_keeps_its_chain_and_gives_fewer_digits(monkeypatch):
    chain, ends = stiff_chain(2, 3, 5), []
    monkeypatch.setattr(clock.Clock, "expired", lambda self: bool(ends))
    monkeypatch.setattr(restarts, "_End", partial(noted, restarts._End, ends))
    fit = mm.fit_minimum(chain, digits=40)
    assert fit.value < 0.9 * float(oracle.entropy(oracle.numbers(chain.matrix)))
    assert len(fit.value.as_tuple().digits) == 15


def derivatives_in_doubles(chain, unit):
    direct, entry, exit_, block = (np.array(x, dtype=float) * unit for x in mm.blocks(chain))
    return [direct, *(exit_ @ np.linalg.matrix_power(block, k) @ entry for k in range(6))]


@pytest.mark.parametrize("unit", [1e-8, 1, 1e3, 1e9])
def test_rounded_observables_need_as_many_states_in_any_unit(unit):
    chain = mm.example("random-2+3-continuous")
    given = mm.Observables(derivatives_in_doubles(chain, unit / 7), continuous=True)
    assert mm.least_hidden_states(given) == 3


def test_excursions_that_grow_are_refused():
    terms = derivatives_in_doubles(mm.example("random-2+3-continuous"), -1)
    with pytest.raises(mm.InputError, match=r"do not die away|no positive probability"):
        mm.fit_minimum(mm.Observables([0 * terms[0], *terms[1:]], continuous=True), restarts=1)


def test_an_infinite_fit_has_the_size_that_was_asked_for():
    edges = [(1, 2), (1, 3), (3, 1), (2, 4), (4, 2), (3, 4), (4, 3)]
    table = {ends: 1 + k for k, ends in enumerate(edges)}
    fit = mm.fit_minimum(mm.MaskedChain.from_transitions(table, 2, continuous=True), 3)
    assert fit.lower.is_infinite()
    assert len(fit.chain.states) == 5
