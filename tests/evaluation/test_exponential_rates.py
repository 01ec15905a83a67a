"""Rates such as k*exp(-3*f/10), for which exact algebra is slow and mostly needless."""

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym import errors
from maskedmarkov_sym.arithmetic.field import Field
from maskedmarkov_sym.arithmetic.quotients import WorkLimit
from maskedmarkov_sym.evaluation.formulas import checked


def ring(size, visible=2, chords=(), force="0.1"):
    table = {}
    for k in range(size):
        here, there = k + 1, (k + 1) % size + 1
        table[here, there] = f"{k % 3 + 1}*exp(-f*{k + 1}/10)"
        table[there, here] = f"{(0.5, 0.2)[k % 2]}*exp(f*{size - k}/20)"
    for i, j in chords:
        table[i, j], table[j, i] = 1, "exp(-2)"
    return mm.MaskedChain.from_transitions(table, visible, continuous=True, defaults={"f": force})


def rounded(chain):
    """The same chain in fractions, for which the exact routes are taken."""
    matrix = chain.subs(chain.defaults).matrix.applyfunc(lambda x: sp.Rational(str(x.evalf(40))))
    return mm.MaskedChain(matrix, chain.visible, convention="columns", continuous=chain.continuous)


@pytest.fixture
def no_algebra(monkeypatch):
    def refuse(*_):
        raise AssertionError("polynomials were multiplied")

    monkeypatch.setattr(WorkLimit, "times", refuse)


def test_eight_states_need_no_exact_algebra(no_algebra):
    found = mm.bounds(ring(8, chords=[(2, 6)]), fit="none")
    assert str(found.irreversibility) == "1.60149313621008"


def test_nor_does_a_long_ring(no_algebra):
    chain = ring(20)
    found = mm.bounds(chain, 30, fit="none")
    expected = oracle.entropy(oracle.numbers(chain.subs(chain.defaults).matrix))
    assert oracle.close(found.irreversibility, expected, 29)
    assert mm.lambdify(chain, "irreversibility")(0.1) == pytest.approx(float(expected), rel=1e-12)


def test_equal_eigenvalues_and_modes_without_weight():
    """Three alike branches join 1 and 2, and a fourth differs."""
    table = {(1, 2): 1, (2, 1): "exp(1/3)"}
    for h, rate in zip((3, 4, 5, 6), ["exp(1/7)"] * 3 + ["exp(-2)"]):
        table |= {(1, h): 1, (h, 1): rate, (h, 2): 2, (2, h): "exp(1/5)"}
    chain = mm.MaskedChain.from_transitions(table, 2, continuous=True)
    found, twin = (mm.bounds(x, 30, fit="none").irreversibility for x in (chain, rounded(chain)))
    assert found == twin
    fit = mm.fit_minimum(chain)
    assert (fit.least_hidden_states, fit.status) == (2, "certified")


@settings(max_examples=6)
@given(
    size=st.integers(4, 7),
    chords=st.sets(st.sampled_from([(1, 3), (2, 4)])),
    force=st.sampled_from(["0.1", "-0.37", "1"]),
)
def test_two_hidden_states_are_certified_as_for_fractions(size, chords, force):
    chain = ring(size, size - 2, chords, force)
    found, twin = mm.fit_minimum(chain), mm.fit_minimum(rounded(chain))
    assert found.status == twin.status == "certified"
    assert found.lower <= twin.value and twin.lower <= found.value


def test_a_ring_is_certified_by_the_irreversibility():
    found = mm.fit_minimum(ring(5), restarts=2)
    assert (found.status, found.hidden_states) == ("certified", 3)


def test_equilibrium_is_still_exactly_zero():
    energies = ["0", "3/10", "-7/100", "2", "1/7"]
    rows = [[f"exp(({b} - ({a}))/2)" if a != b else 0 for b in energies] for a in energies]
    rows[0][3] = rows[3][0] = 0
    found = mm.bounds(mm.MaskedChain(rows, 3, continuous=True), witness=False)
    assert found.entropy_production == found.irreversibility == found.fit.lower == 0
    assert found.fit.status == "certified"


def test_a_zero_that_is_too_much_work_is_said_to_be_so(monkeypatch):
    rows = [[0, "exp(1/3)", 1], ["exp(1/2)", 0, "exp(1/6)"], [1, 1, 0]]
    chain = mm.MaskedChain(rows, 2, continuous=True)
    assert mm.bounds(chain, fit="none").entropy_production.as_tuple().exponent == 0
    monkeypatch.setattr(errors, "MAX_TERM_PRODUCTS", 0)
    found = mm.bounds(chain, fit="none")
    assert "unknown" in repr(found) and "may be exactly 0" in " ".join(found.notes)


def test_an_unknown_value_is_null_in_json():
    found = mm.bounds(ring(8, chords=[(2, 6)]), fit="none", time_limit=1e-9)
    assert found.irreversibility.is_nan() and found.as_json()["irreversibility"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "expr",
    [
        "(x^9000 - 1)*(y^9000 - 1)*(z^9000 - 1)/((x - 1)*(y - 1)*(z - 1))",
        "(x^900 - 1)*(y^900 - 1)*(z^900 - 1)*(1 + x)/(x*y*z - x*y - x*z - y*z + x + y + z - 1)",
        "(x + 10**4000*y + 1)**600",
    ],
)
def test_a_result_that_would_not_fit_into_memory_is_refused(expr):
    expr = sp.sympify(expr)
    with pytest.raises(errors.TooLarge):
        Field([expr]).element(expr)


def test_nested_powers_of_fractions_do_not_exhaust_memory():
    tower = "((((((n + 1/3)^99 + 1)^99 + 1)^99 + 1)^99 + 1)^99 + 1)"
    found = mm.check(f"{tower}*(p1 + p2) == {tower} for 1 <= n <= 2", shape="1+1", samples=10)
    assert found.status == "tested"


def test_cancellation_is_seen_without_long_doubles():
    x = sp.Symbol("x")
    formulas = [sp.exp(x) - 1 - x, (1 + x) ** 2 - 1, sp.Max(sp.cos(x) - 1, -1), sp.S.Zero]
    points = np.array([[1e-9], [1e-4], [1e-2], [1.0]])
    found = checked([x], formulas)(points)
    for (point,), row in zip(points, found):
        for formula, value in zip(formulas, row):
            exact = float(formula.subs(x, sp.Rational(point)).evalf(40))
            assert np.isnan(value) or value == pytest.approx(exact, rel=1e-10, abs=0)
    assert np.isnan(found[0, :3]).all() and np.isfinite(found[2:]).all()
