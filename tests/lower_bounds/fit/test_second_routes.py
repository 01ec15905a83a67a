"""Each faster or more general route in `fit/` agrees with the formula that it repeats."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.evaluation.doubles import stacked_sum
from maskedmarkov_sym.lower_bounds.fit.floor import model_free_floor
from maskedmarkov_sym.lower_bounds.fit.observables import from_observables
from maskedmarkov_sym.lower_bounds.fit.search.basis import Basis
from maskedmarkov_sym.lower_bounds.fit.search.coordinates import point_of
from maskedmarkov_sym.lower_bounds.fit.search.descent import SmoothedObjective
from maskedmarkov_sym.lower_bounds.fit.search.matching import Matching

pytestmark = pytest.mark.parametrize("continuous", [False, True])


def realisation_of(chain):
    direct, entry, exit_, block = mm.blocks(chain)
    terms = [exit_ * block**k * entry for k in range(2 * len(chain.hidden))]
    return from_observables(mm.Observables([direct, *terms], continuous=chain.continuous))


@pytest.mark.slow
@given(data=st.data())
def test_the_floor_from_observables_is_never_above_the_model_free_bounds(continuous, data):
    sizes = st.integers(1, 3)
    chain = data.draw(mm.strategies.chains(sizes, sizes, continuous=continuous))
    found, floor = mm.bounds(chain, fit="none"), float(model_free_floor(realisation_of(chain)))
    assert float(found.coarse_grained) * (1 - 1e-13) <= floor
    assert floor <= float(max(found.irreversibility, found.coarse_grained)) * (1 + 1e-13)


@pytest.mark.slow
@given(data=st.data())
def test_the_floor_meets_the_model_free_bounds_when_excursions_are_short(continuous, data):
    chain = data.draw(mm.strategies.dense(2, st.integers(1, 3), continuous=continuous))
    found, floor = mm.bounds(chain, fit="none"), float(model_free_floor(realisation_of(chain)))
    expected = float(max(found.irreversibility, found.coarse_grained))
    # For rates, the floor lumps the excursions that end within one time step.
    assert floor == pytest.approx(expected, rel=1e-3 if continuous else 1e-12, abs=1e-30)


@pytest.mark.slow
@given(data=st.data())
def test_the_family_in_doubles_is_the_exact_family(continuous, data):
    chain = data.draw(mm.strategies.dense(2, 2, continuous=continuous))
    _, entry, exit_, _ = mm.blocks(chain)
    assume((exit_ * entry).det() != 0)
    shifts = st.integers(-20, 20).map(lambda k: 1 + sp.Rational(k, 1000))
    point = entry[0, 0] * data.draw(shifts), entry[1, 1] * data.draw(shifts)
    family, surface = mm.family(chain), mm.family_map(chain)
    member = family.matrix.subs(zip(family.parameters, point))
    assume(all(x.is_finite and x != 0 for x in member))
    a31, a42 = map(float, point)
    assert surface.matrix(a31, a42) == pytest.approx(np.array(member, dtype=float), rel=1e-8)
    valid = all(member[i, j] > 0 for i, j in np.ndindex(4, 4) if i != j or not continuous)
    assert surface.valid(a31, a42) == valid
    if valid:
        exact = mm.MaskedChain(member, 2, convention="columns", continuous=continuous)
        expected = float(mm.bounds(exact, fit="none").entropy_production)
        assert surface(a31, a42) == pytest.approx(expected, rel=1e-8)
    else:
        assert np.isnan(surface(a31, a42))


@given(data=st.data())
def test_the_objective_of_the_search_is_the_entropy_production(continuous, data):
    chain = data.draw(mm.strategies.dense(2, st.integers(2, 3), continuous=continuous))
    source, matrix = realisation_of(chain), np.array(chain.matrix, dtype=float)
    assume(source.hidden == len(chain.hidden))
    exact = np.array([[source.field.element(x) for x in row] for row in chain.matrix.tolist()])
    point = point_of(Basis(source), source.member(exact))
    objective = SmoothedObjective(point, 1e-9, np.zeros(matrix.shape, dtype=bool))
    p = np.array(mm.stationary(chain), dtype=float).ravel()
    with np.errstate(all="ignore"):  # As in `descend`: the branch that is not taken divides by 0.
        total = objective.at(np.zeros(point.dimension)).value + stacked_sum((matrix * p)[:2, :2])
    expected = float(mm.bounds(chain, fit="none").entropy_production)
    assert total == pytest.approx(expected, rel=1e-7)
    matching = Matching(Basis(source), np.zeros(matrix.shape, dtype=bool))
    total = matching.entropy(matrix * matching.unknown) + stacked_sum((matrix * p)[:2, :2])
    assert total == pytest.approx(expected, rel=1e-7)
