"""Eqs. (2), (3) and (24) in doubles, for whole stacks of matrices along the leading axes.

They repeat `theory/` and `series.py`, because NumPy is far faster on many chains at once.
"""

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Floats
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, recurrent, recurrent_states
from ..theory.excursions import split
from ..theory.fluxes import Flow, flux_term
from .formulas import tabulated

_MOST_TERMS = 2000


class Stack:
    """A chain at many points, each of which is a row of values for its parameters."""

    def __init__(self, chain: MaskedChain) -> None:
        self.chain, values = chain, list(dict.fromkeys([sp.S.Zero, *chain.network.entries]))
        self.table = tabulated(chain.parameters, values)
        self.column = {value: k for k, value in enumerate(values)}
        self.places = np.zeros(chain.matrix.shape, dtype=int)
        for place, value in chain.network.nonzero.items():
            self.places[place] = self.column[value]

    def matrices(self, points: Floats) -> Floats:
        return self.table(points)[:, self.places]

    def flow(self, points: Floats) -> Flow:
        """In it, each number is an array over the points."""
        values = self.table(points)
        p = stacked_steady_state(self.chain, values[:, self.places])
        return Flow(self.chain, values.T[self.places], p.T, lambda x: values[:, self.column[x]])


def stacked_steady_state(chain: MaskedChain, matrices: Floats) -> Floats:
    """Eq. (2), by taking out one state after another (Grassmann, Taksar and Heyman, 1985).

    Nothing is subtracted, so small probabilities keep their digits, unlike in a linear solve.
    """
    visited = recurrent_states(chain)
    flows, weights = matrices[:, visited][:, :, visited], np.ones((len(matrices), len(visited)))
    for k in range(len(visited) - 1, 0, -1):
        flows[:, k, :k] /= flows[:, :k, k].sum(axis=1, keepdims=True)
        flows[:, :k, :k] += flows[:, :k, k, None] * flows[:, None, k, :k]
    for k in range(1, len(visited)):
        weights[:, k] = (flows[:, k, :k] * weights[:, :k]).sum(axis=1)
    p = np.zeros(matrices.shape[:2])
    p[:, visited] = weights / weights.sum(axis=1, keepdims=True)
    return p


def flux_terms(forward: Floats, backward: Floats) -> Floats:
    """f(x, y), with f(0, 0) = 0, f(x, 0) = ∞, and NaN for a negative flux."""
    with np.errstate(all="ignore"):
        terms = np.where(forward == backward, 0.0, flux_term(forward, backward, np.log))
    return np.where(np.minimum(forward, backward) < 0, np.nan, terms)


def stacked_sum(fluxes: Floats) -> Floats:
    """The sum of f over all pairs of opposite fluxes, for each matrix of the stack."""
    i, j = np.triu_indices(fluxes.shape[-1], 1)
    return np.asarray(flux_terms(fluxes[..., i, j], fluxes[..., j, i]).sum(axis=-1))


def stacked_irreversibility(chain: MaskedChain, matrices: Floats) -> Floats:
    """Eq. (24) for matrices with the chain's edges; NaN where this route cannot give it."""
    result, v = np.full(len(matrices), np.nan), len(chain.visible)
    if chain.continuous or has_several_lumps(chain) or recurrent(chain) is not chain:
        return result
    unfinished = np.flatnonzero((matrices[:, chain.edges] > 0).all(axis=1))
    matrices = matrices[unfinished]
    p = stacked_steady_state(chain, matrices)[:, None, :v]
    direct, entry, exit_, block = (
        np.moveaxis(x, -1, 0) for x in split(np.moveaxis(matrices, 0, -1), v)
    )
    # A flux of n steps lies between p·qⁿ and 1, for the least entry q. So the logarithm in f is
    # at most n times `fall`, and the remainder is bounded by the later jumps' total length.
    fall = -np.log(matrices[:, chain.edges].min(axis=1)) - np.log(p.min(axis=(1, 2)))
    try:
        inverse = np.linalg.inv(np.eye(len(chain.hidden)) - block)
    except np.linalg.LinAlgError:  # an exit is so unlikely that it is lost next to 1
        return result
    lengths = exit_ @ inverse @ inverse
    total, reached = stacked_sum(direct * p), entry * p
    for k in range(_MOST_TERMS):
        total += stacked_sum(exit_ @ reached)
        reached = block @ reached
        if k % 8 == 7:
            done = abs(lengths @ reached).sum(axis=(1, 2)) * fall * (k + 3) <= 1e-16 * total
            result[unfinished[done]] = total[done]
            unfinished, total, reached, exit_, block, lengths, fall = (
                x[~done] for x in (unfinished, total, reached, exit_, block, lengths, fall)
            )
            if not len(unfinished):
                break
    return result
