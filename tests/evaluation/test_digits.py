from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import QUANTITIES, REFERENCE

import maskedmarkov_sym as mm

CASES = [case for group in REFERENCE.values() for case in group]
SHAPES = mm.strategies.chains(st.integers(1, 3), st.integers(1, 3))


def values(chain, digits=15, **options):
    found = mm.bounds(chain, digits, fit="none", **options)
    return [getattr(found, key) for key in QUANTITIES]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.get("name") or case["dmu"])
def test_reference_values_to_their_last_digit(case):
    for key, value in zip(QUANTITIES, values(oracle.chain_of(case), 60)):
        assert abs(Fraction(value) - Fraction(case[key])) <= oracle.last_digit(case[key])


@given(SHAPES)
def test_exact_ball_mpmath_and_numpy_routes_agree(chain):
    a, v = oracle.numbers(chain.matrix), len(chain.visible)
    whole, seen, coarse = values(chain, 30)
    assert oracle.close(whole, oracle.entropy(a), 28)
    assert oracle.close(coarse, oracle.coarse(a, v), 28)
    assert (
        oracle.irreversibility(a, v, 30) <= oracle.mp.mpf(str(seen * Decimal("1.000001"))) + 1e-50
    )
    for key, value in (("entropy_production", whole), ("coarse_grained", coarse)):
        assert (
            abs(getattr(mm, key)(chain).evalf(40, maxn=500) - sp.Rational(str(value)))
            <= 1e-28 * float(value) + 1e-50
        )
    for key, value in zip(QUANTITIES, (whole, seen, coarse)):
        assert oracle.close(mpmath.nstr(mm.lambdify(chain, key, 30)(), 30), value, 28)
        assert mm.lambdify(chain, key)() == pytest.approx(float(value), rel=1e-6, abs=1e-15)


@given(mm.strategies.dense(st.integers(2, 3), st.integers(1, 3)))
def test_the_series_against_a_long_plain_sum(chain):
    plain = oracle.irreversibility(oracle.numbers(chain.matrix), len(chain.visible), 500)
    assert oracle.close(values(chain)[1], plain, 12)


@given(SHAPES, st.data())
def test_relabelling_changes_nothing(chain, data):
    order = data.draw(st.permutations(range(len(chain.states))))
    names = [f"s{chain.states[k]}" for k in order]
    visible = data.draw(st.permutations([f"s{name}" for name in chain.visible]))
    other = mm.MaskedChain(
        chain.matrix.extract(order, order), visible, states=names, convention="columns"
    )
    assert values(other) == values(chain)


@given(SHAPES, st.integers(1, 25))
def test_every_printed_digit_is_the_rounding_of_more(chain, digits):
    for few, many in zip(values(chain, digits), values(chain, 45)):
        assert len(few.as_tuple().digits) == (digits if few else 1)
        assert abs(Fraction(few) - Fraction(many)) <= oracle.last_digit(str(few)) / 2


@given(mm.strategies.reversible(st.integers(1, 3), st.integers(1, 3), continuous=True))
def test_equilibrium_is_exactly_zero(chain):
    assert list(map(str, values(chain))) == ["0", "0", "0"]


@pytest.mark.slow
@given(mm.strategies.dense(2, st.integers(1, 2), continuous=True))
def test_small_steps_converge_to_continuous_time(chain):
    limits = [float(x) for x in values(chain)]
    for dt in (sp.Rational(1, 10**4), sp.Rational(1, 10**7)):
        stepped = mm.MaskedChain(
            sp.eye(len(chain.states)) + chain.matrix * dt, 2, convention="columns"
        )
        assert [float(x) / dt for x in values(stepped)] == pytest.approx(
            limits, rel=float(100 * dt)
        )


def test_rates_over_sixteen_decades():
    rates = [[0, "1e8", "1e-8", 2], [3, 0, 1, "1e-4"], ["1e4", 5, 0, "1e-8"], [1, "1e-3", "1e8", 0]]
    chain, mp = mm.MaskedChain(rates, 2, continuous=True), oracle.mp
    a = oracle.numbers(chain.matrix)
    p, (roots, basis) = oracle.steady(a), mp.eig(a[2:, 2:])
    left, right = a[:2, 2:] * basis, basis**-1 * a[2:, :2]

    def integrand(t):
        psi = left * mp.diag([mp.exp(root * t) for root in roots]) * right
        return oracle.pair(psi[0, 1] * p[1], psi[1, 0] * p[0])

    integral = mp.quad(
        integrand,
        [0, *(mp.mpf(2) ** k for k in range(-70, 7))],
        method="gauss-legendre",
        maxdegree=4,
    )
    assert oracle.close(
        values(chain, 25)[1], integral + oracle.pair(a[0, 1] * p[1], a[1, 0] * p[0]), 20
    )


@pytest.mark.parametrize("stay", [(0, 7), (0, 0)], ids=["periodic", "nilpotent"])
def test_hidden_blocks_without_self_transitions(stay):
    rows = [[3, 2, 1, 2], [1, 4, 3, 8 - stay[1]], [2, 3, stay[0], stay[1]], [4, 1, 6, 0]]
    chain = mm.MaskedChain(sp.Matrix(rows) / 10, 2)
    plain = oracle.irreversibility(oracle.numbers(chain.matrix), 2, 300)
    assert oracle.close(values(chain, 40)[1], plain, 38)


def test_kinesin():
    chain = mm.example("kinesin")
    assert list(map(str, values(chain.subs(f=0, mu=0)))) == ["0", "0", "0"]
    assert str(values(chain, 7)[0]) == "1649.794"


def test_a_one_way_edge_is_named_and_the_rest_stays_finite():
    rows = [[3, 2, 1, 2], [1, 4, 3, 5], [2, 3, 4, 0], [4, 1, 2, 3]]
    found = mm.bounds(mm.MaskedChain(sp.Matrix(rows) / 10, 2), witness=False)
    assert found.as_json()["entropy_production"] == "inf"
    assert "3 -> 4" in found.notes[0]
    assert 0 < found.irreversibility <= found.fit.value < 10


@pytest.mark.slow
def test_two_hundred_states():
    chain = mm.example("random-2+198")
    found, a = mm.bounds(chain, witness=False), np.array(chain.matrix, dtype=float)
    flux = a * np.linalg.matrix_power(a, 64)[:, 0]
    assert float(found.entropy_production) == pytest.approx((flux * np.log(flux / flux.T)).sum())
    assert found.fit is None
    assert "No fit" in found.notes[-1]


def test_a_thousand_digits_leave_the_callers_precision_alone():
    before = mpmath.mp.dps, flint.ctx.prec
    few, many = (values(mm.example("paper"), digits)[1] for digits in (1000, 1100))
    assert str(few)[:995] == str(many)[:995]
    assert (mpmath.mp.dps, flint.ctx.prec) == before


def test_out_of_time_gives_only_settled_digits():
    chain = oracle.chain_of("two_plus_three")
    found = mm.bounds(chain, 5000, fit="none", time_limit=1e-9)
    assert "digits of the irreversibility value are settled" in " ".join(found.notes)
    exact = Fraction(oracle.CHAINS["two_plus_three"]["irreversibility"])
    assert (
        abs(Fraction(found.irreversibility) - exact)
        <= Fraction(10) ** found.irreversibility.as_tuple().exponent / 2
    )


@pytest.mark.parametrize("key", QUANTITIES)
def test_arrays_of_parameters(key):
    cases = REFERENCE["example"]
    found = mm.lambdify(mm.example("paper"), key)(dmu=np.array([[float(x["dmu"]) for x in cases]]))
    assert found.shape == (1, len(cases))
    assert found[0] == pytest.approx([float(x[key]) for x in cases], rel=1e-9)


def test_the_series_waits_until_an_entry_can_be_told_from_0():
    nearly_0 = "exp(1e-60) - 1"
    table = {(1, 3): nearly_0, (3, 1): 0.2, (3, 4): 0.3, (4, 3): 0.1, (4, 2): 0.2, (2, 4): 0.1}
    table |= {(2, 3): 0.1, (3, 2): 0.1, (1, 2): 0.3, (2, 1): 0.2}
    hidden_in_rounding = mm.MaskedChain.from_transitions(table, 2)
    plain = mm.MaskedChain.from_transitions(table | {(1, 3): "1e-60"}, 2)
    found, known = (mm.bounds(x, fit="none").irreversibility for x in (hidden_in_rounding, plain))
    assert found == known


@pytest.mark.parametrize("dmu", [0, 1])
def test_long_terms_give_the_digits_of_plain_ones(dmu, monkeypatch):
    chain = mm.example("paper").subs(dmu=dmu)
    quick = values(chain, 800)
    monkeypatch.setattr("maskedmarkov_sym.evaluation.series._LONG", 10**6)
    assert values(chain, 800) == quick
