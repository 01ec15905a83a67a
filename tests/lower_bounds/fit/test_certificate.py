from decimal import Decimal
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import REFERENCE, lowest_sampled

import maskedmarkov_sym as mm

CASES = [
    case
    for group in REFERENCE.values()
    for case in group
    if len(case.get("matrix") or case.get("rates") or "1234") - case.get("visible", 2) <= 2
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.get("name") or case["dmu"])
def test_reference_minima_are_certified(case):
    fit = mm.bounds(oracle.chain_of(case), 55, witness=False).fit
    lower, value = Fraction(fit.lower), Fraction(fit.value)
    assert fit.status == "certified"
    assert 0 <= value - lower <= value / 10**8
    if "fit" in case:
        known, unit = Fraction(case["fit"]), oracle.last_digit(case["fit"])
        assert lower <= known + unit
        assert abs(value - known) <= unit
    if "fit_at_most" in case:
        assert value <= float(case["fit_at_most"]) + 1e-6
    if "fit_zeros" in case:
        assert sum(x == 0 for row in fit.matrix for x in row) == len(case["fit_zeros"])


@pytest.mark.parametrize("continuous", [False, True])
@given(data=st.data())
def test_the_hierarchy_holds_and_no_member_lies_below(continuous, data):
    chain = data.draw(mm.strategies.chains(st.integers(1, 3), 2, continuous=continuous))
    found = mm.bounds(chain, hidden_states=2, witness=False)
    slack = 1 + Decimal("1e-13")
    assert found.fit.status == "certified"
    assert found.entropy_production * slack >= found.fit.value >= found.fit.lower
    assert found.fit.lower * slack >= max(found.irreversibility, found.coarse_grained)
    assert lowest_sampled(chain) >= float(found.fit.lower) * (1 - 1e-7) - 1e-14


def test_the_sampler_can_catch_a_bound_that_is_too_high():
    chain = mm.example("network-24")
    assert 0.1505 < lowest_sampled(chain) < 0.2


def test_a_spent_budget_gives_a_wider_true_enclosure():
    fit = mm.fit_minimum(mm.example("paper"), budget=2)
    assert fit.status == "searched"
    assert "budget" in fit.notes[-1]
    assert fit.lower < Fraction(REFERENCE["example"][1]["fit"]) <= fit.value


@pytest.mark.parametrize("case", REFERENCE["networks"][::3], ids=lambda case: case["name"])
def test_a_search_claims_only_the_model_free_bounds(case):
    found = mm.bounds(oracle.chain_of(case), fit="search", witness=False)
    assert found.fit.status == "searched"
    assert oracle.close(found.fit.value, case["fit"], 13)
    assert oracle.close(mm.family_map(oracle.chain_of(case)).minimum(), case["fit"], 9)
    assert oracle.close(found.fit.lower, max(found.irreversibility, found.coarse_grained), 13)


def test_the_family_as_a_function():
    chain = mm.example("paper").subs(dmu=0)
    surface, family = mm.family_map(chain), mm.family(chain)
    assert surface(0.1, 0) == pytest.approx(float(REFERENCE["example"][1]["entropy_production"]))
    member = family.matrix.subs(zip(family.parameters, (sp.Rational(1, 20), sp.Rational(1, 50))))
    assert surface.matrix(0.05, 0.02) == pytest.approx(np.array(member, dtype=float))
    a31, a42 = np.meshgrid(*(np.linspace(0, limit, 201) for limit in surface.limits))
    values = surface(a31, a42)
    assert (np.isnan(values) == ~surface.valid(a31, a42)).all()
    assert 0.12347 < np.nanmin(values) < 0.126
    assert surface(0.6 - 0.05, 0.1 - 0.02) == pytest.approx(surface(0.05, 0.02))
