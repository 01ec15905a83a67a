"""The routes to Eqs. (3), (5) and (24) that inference takes agree with `bounds`."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.inference import model_free
from maskedmarkov_sym.inference.chain_space import ChainSpace
from maskedmarkov_sym.inference.entropy_gradient import expand_entropy
from maskedmarkov_sym.recordings.changes import Changes

STEPS = 10**15
LONGEST = 3000
CHAINS = st.booleans().flatmap(
    lambda continuous: (
        mm.strategies.dense(2, 2, continuous=continuous)
        | mm.strategies.sparse(3, 2, continuous=continuous)
    )
)


def space_and_matrix(chain):
    matrix = np.array(chain.matrix, dtype=float)
    return ChainSpace(matrix > 0, chain.continuous), matrix


@given(CHAINS)
def test_the_fits_entropy_production_is_that_of_bounds(chain):
    exact = float(mm.bounds(chain, fit="none").entropy_production)
    assert expand_entropy(*space_and_matrix(chain)).value == pytest.approx(exact, 1e-10, 1e-14)


@given(CHAINS)
def test_its_gradient_is_its_slope(chain):
    space, matrix = space_and_matrix(chain)
    theta = space.theta(matrix)
    steps = 1e-5 * np.eye(len(theta))
    above, below = (
        np.array([expand_entropy(space, space.matrix(x)).value for x in points])
        for points in (theta + steps, theta - steps)
    )
    assert expand_entropy(space, matrix).gradient == pytest.approx((above - below) / 2e-5, abs=1e-7)


def expected_counts(chain):
    """The counts of a very long recording, without their noise."""
    v, a = len(chain.visible), np.array(chain.matrix, dtype=float)
    visits = STEPS * np.array(mm.stationary(chain), dtype=float)[:v, 0]
    hidden, excursions = a[v:, :v] * visits, []
    for _ in range(LONGEST):
        excursions.append(a[:v, v:] @ hidden)
        hidden = a[v:, v:] @ hidden
    return replace(
        mm.count_jumps(chain.visible, chain.visible),
        duration=STEPS,
        direct=np.rint(a[:v, :v] * visits).astype(np.int64),
        lengths=np.arange(1, LONGEST + 1),
        excursions=np.rint(excursions).astype(np.int64),
    )


def expected_changes(counts):
    """In ten equal batches."""
    by_batch = np.array([counts._pairs * (1 - np.eye(len(counts._pairs), dtype=int)) // 10] * 10)
    return Changes(by_batch=by_batch, times=np.full(10, STEPS / 10), ends=np.ones((2, 1, 1), int))


@given(mm.strategies.dense(2, 2) | mm.strategies.dense(3, 2) | mm.strategies.unicyclic(2, 3))
def test_the_estimates_from_expected_counts_are_those_of_bounds(chain):
    counts, exact = expected_counts(chain), mm.bounds(chain, fit="none")
    coarse, coarse_limit = model_free.coarse_grained(expected_changes(counts))
    assert coarse == pytest.approx(float(exact.coarse_grained), rel=1e-9, abs=1e-12)
    assert coarse_limit == pytest.approx(coarse, abs=1e-6)
    # Pooling the rarest lengths loses a little, and can never gain.
    pooled, pooled_limit = model_free.irreversibility(counts)
    assert -1e-12 <= float(exact.irreversibility) - pooled <= 1e-6
    assert pooled_limit == pytest.approx(pooled, abs=1e-6)
