"""The exact evaluator's entropy productions, tied to those of `bounds`."""

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.quantities import symbols as q
from maskedmarkov_sym.quantities.evaluators.exact_evaluator import ExactEvaluator
from maskedmarkov_sym.quantities.evaluators.logarithms import LogSum


def closed_form(chain, name):
    """The value as a sum of logarithms. Any unknown series must have cancelled."""
    found = LogSum({}) + ExactEvaluator(chain).of(getattr(q, name))
    assert all(isinstance(key, int) and key > 1 for key in found.terms)
    return sp.Add(*(sp.Rational(str(x)) * sp.log(prime) for prime, x in found.terms.items()))


def assert_agrees_with_bounds(chain, name):
    expected = getattr(mm.bounds(chain, fit="none", digits=30), name)
    assert oracle.close(closed_form(chain, name), expected, 25)


@st.composite
def nilpotent_chains(draw):
    """Every transition is possible, except that hidden states lead only to later hidden ones."""
    v, m = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    weights = np.array(draw(mm.strategies.dense(v, m)).matrix)
    weights[v:, v:] = np.tril(weights[v:, v:], -1)
    return mm.MaskedChain(sp.Matrix(weights / weights.sum(axis=0)), v, convention="columns")


@given(st.data(), st.integers(1, 4), st.booleans())
def test_the_irreversibility_of_a_ring(data, hidden, continuous):
    ring = data.draw(mm.strategies.unicyclic(2, hidden, continuous=continuous))
    assert_agrees_with_bounds(ring, "irreversibility")


@given(nilpotent_chains())
def test_the_irreversibility_with_a_nilpotent_hidden_block(chain):
    assert_agrees_with_bounds(chain, "irreversibility")


@pytest.mark.parametrize("name", ["entropy_production", "coarse_grained"])
@given(st.data(), st.integers(1, 3), st.integers(1, 3), st.booleans())
def test_the_sums_over_fluxes(name, data, visible, hidden, continuous):
    chain = data.draw(mm.strategies.sparse(visible, hidden, continuous=continuous))
    assert_agrees_with_bounds(chain, name)
