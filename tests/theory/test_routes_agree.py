"""Each formula is stated once. Where a second route exists, it must give the same."""

from functools import partial

import numpy as np
import oracle
import pytest
import sympy as sp
from flint import arb
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic import balls, linear
from maskedmarkov_sym.evaluation import doubles
from maskedmarkov_sym.evaluation.ball_chain import ball_matrix
from maskedmarkov_sym.theory.exact_chain import ExactChain
from maskedmarkov_sym.theory.steady_state import steady_state

SIZES = st.integers(1, 3), st.integers(1, 3)
CHAINS = mm.strategies.chains(*SIZES) | mm.strategies.chains(*SIZES, continuous=True)
DENSE = mm.strategies.dense(st.integers(2, 3), st.integers(1, 3))


@given(CHAINS)
def test_the_steady_state_in_every_kind_of_number_and_by_minors(chain):
    exact = ExactChain(chain)
    p = steady_state(exact.matrix, partial(linear.solve, exact.field))
    assert list(p) == list(exact.weights / exact.weights.sum())
    with balls.precision(300):
        found = steady_state(ball_matrix(chain), linear.solve_balls)
        assert all(x.overlaps(arb(y)) and x.rad() < 1e-40 for x, y in zip(found, p))


@pytest.mark.parametrize("name", ["paper", "ring-4", "generic-2+1-continuous"])
def test_the_steady_state_in_symbols_and_by_minors(name):
    exact = ExactChain(mm.example(name))
    p = steady_state(exact.matrix, partial(linear.solve, exact.field))
    assert all(map(exact.field.is_zero, p - exact.weights / exact.weights.sum()))


@given(DENSE)
def test_stacks_of_doubles(chain):
    known, stack = mm.bounds(chain, fit="none"), np.array([chain.matrix] * 2, dtype=float)
    whole = doubles.stacked_sum(stack * steady_state(stack)[:, None, :])
    assert whole == pytest.approx(float(known.entropy_production), rel=1e-9, abs=1e-15)
    seen = mm.lambdify(chain, "irreversibility")()
    assert seen == pytest.approx(float(known.irreversibility), rel=1e-9, abs=1e-15)


@pytest.mark.slow
@given(DENSE | oracle.separate_lumps())
def test_the_closed_form_and_the_exported_loop_of_the_irreversibility(chain):
    known, namespace = float(mm.bounds(chain, fit="none").irreversibility), {}
    exec(mm.derive(chain, "irreversibility").python(), namespace)
    assert namespace["irreversibility"]() == pytest.approx(known, rel=1e-9, abs=1e-15)
    formula = mm.irreversibility(chain)
    formula = formula.xreplace({x: over_roots(x) for x in formula.atoms(sp.RootSum)})
    sums = {x: first_terms(x) for x in formula.atoms(sp.Sum)}
    assert complex(formula.xreplace(sums)) == pytest.approx(known, rel=1e-6, abs=1e-15)


def over_roots(total):
    return sp.Add(*map(total.fun, total.poly.nroots(n=30)))


def first_terms(series):
    index, first, _ = series.limits[0]
    term = sp.lambdify(index, series.function, "mpmath")
    return sp.Float(sum(term(k) for k in range(first, 200)).real)
