"""Large lumps. On small ones, the steps must give the digits that the eigenvalues give."""

import numpy as np
import pytest
from hard_chains import sparse_chain
from scipy import linalg

import maskedmarkov_sym as mm
from maskedmarkov_sym.evaluation import series

# From 1 to 2 in five hidden states, and back in one.
_ONE_WAY = [(1, 3), (3, 4), (4, 5), (5, 6), (6, 7), (7, 2), (2, 8), (8, 1), (1, 2), (2, 1)]
SHORT_AND_LONG = mm.MaskedChain.from_transitions(
    {ends: 1 + k % 3 for k, ends in enumerate(_ONE_WAY)}, 2, continuous=True
)


@pytest.mark.parametrize(
    "chain",
    [
        sparse_chain(8, seed=1),
        sparse_chain(9, seed=2, one_way_chords=True),
        sparse_chain(8, seed=3, decades=10),
        SHORT_AND_LONG,
        sparse_chain(7, seed=4, visible=3),
        sparse_chain(8, seed=4, continuous=False, scale=1e-4),
    ],
    ids=["plain", "one-way", "stiff", "unequal paths", "three visible", "slow steps"],
)
def test_steps_and_eigenvalues_give_the_same_digits(chain, monkeypatch):
    by_eigenvalues = mm.bounds(chain, 20, fit="none")
    monkeypatch.setattr(series, "_MOST_FOR_PANELS", 0)
    monkeypatch.setattr(series, "flux_total", None)
    by_steps = mm.bounds(chain, 20, fit="none")
    assert by_steps.irreversibility == by_eigenvalues.irreversibility > 0


def test_a_sparse_chain_against_quadrature_in_doubles():
    chain = sparse_chain(60, seed=0)
    rates = np.array(chain.matrix, dtype=float)
    p = linalg.null_space(rates)[:, 0]
    p, (roots, basis) = p / p.sum(), linalg.eig(rates[2:, 2:])
    left, right = rates[:2, 2:] @ basis, linalg.solve(basis, rates[2:, :2]) * p[:2]
    times = np.exp(np.arange(-9, 11, 0.05))  # the trapezoidal rule in ln t
    x, y = ((np.exp(np.outer(times, roots)) @ (left[i] * right[:, 1 - i])).real for i in (0, 1))
    kept = np.minimum(x, y) > 1e-17
    x, y, times = (
        np.append(z[kept], end) for z, end in zip((x, y, 0.05 * times), _direct(rates, p))
    )
    found = mm.bounds(chain, witness=False)
    assert float(found.irreversibility) == pytest.approx(
        times @ ((x - y) * np.log(x / y)), rel=1e-7
    )
    assert "need more than 6 hidden states" in found.notes[-1]


def _direct(rates, p):
    """The two fluxes between the visible states, and their weight."""
    return rates[0, 1] * p[1], rates[1, 0] * p[0], 1
