"""Eqs. (2), (3) and (24) in doubles, for whole stacks of matrices along the leading axes.

They repeat `theory/` and `series.py`, because NumPy is far faster on many chains at once.
"""

from functools import cached_property

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Floats, Place
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, recurrent, recurrent_states
from ..theory.excursions import split
from ..theory.fluxes import Flow, flux_term, opposite_fluxes
from .ball_chain import BallChain
from .formulas import checked

_MOST_TERMS = 2000


class Stack:
    """A chain at many points, each of which is a row of values for its parameters.

    An entry that doubles cannot give, as next to a removable singularity, is NaN.
    """

    def __init__(self, chain: MaskedChain) -> None:
        self.chain, values = chain, list(dict.fromkeys([sp.S.Zero, *chain.network.entries]))
        self.table = checked(chain.parameters, values)
        self.column = {value: k for k, value in enumerate(values)}
        self.places = np.zeros(chain.matrix.shape, dtype=int)
        for place, value in chain.network.nonzero.items():
            self.places[place] = self.column[value]

    def matrices(self, points: Floats) -> Floats:
        return self.table(points)[:, self.places]

    def flow(self, points: Floats) -> Flow:
        """In it, each number is an array over the points."""
        values = self.table(points).T
        matrix = values[self.places]
        p = stacked_steady_state(self.chain, np.moveaxis(matrix, -1, 0))
        return Flow(self.chain, matrix, p.T, lambda x: values[self.column[x]])

    @cached_property
    def _constant_ratios(self) -> list[tuple[list[int], list[Place]]] | None:
        """Each lump with the pairs that it joins, if each pair's ratio is the same for all n."""
        if recurrent(self.chain) is not self.chain or self.chain.network.one_way():
            return None
        lumps = BallChain(self.chain).lumps
        if all(x.has_constant_ratio(*pair) for x in lumps for pair in x.support.pairs()):
            return [(x.states, x.support.pairs()) for x in lumps]
        return None

    def irreversibility(self, points: Floats) -> Floats:
        """Eq. (24). Where the ratios are constant, all lengths add up inside f."""
        if self._constant_ratios is None:
            return stacked_irreversibility(self.chain, self.matrices(points))
        flow, visible = self.flow(points), list(range(len(self.chain.visible)))
        pairs = flow.direct_pairs()
        for lump, joined in self._constant_ratios:
            totals = flow.matrix[np.ix_(visible + lump, visible + lump)]
            totals[: len(visible), : len(visible)] = 0
            _eliminate(totals, len(visible))
            pairs += opposite_fluxes(totals, flow.p, joined)
        return sum((flux_terms(*pair) for pair in pairs), np.zeros(len(points)))


def _eliminate(flows: Floats, kept: int) -> None:
    """In place, replace each state past the first `kept` by direct transitions among the others.

    The points are on the last axis. Each removed state's row is left divided by its way out.
    """
    for k in range(len(flows) - 1, kept - 1, -1):
        to, source = (np.flatnonzero(x.any(axis=1)) for x in (flows[:k, k], flows[k, :k]))
        flows[k, source] /= flows[to, k].sum(axis=0)
        flows[np.ix_(to, source)] += flows[to, k, None] * flows[k, source]


def stacked_steady_state(chain: MaskedChain, matrices: Floats) -> Floats:
    """Eq. (2), by taking out one state after another (Grassmann, Taksar and Heyman, 1985).

    Nothing is subtracted, so small probabilities keep their digits, unlike in a linear solve.
    """
    visited = recurrent_states(chain)
    flows = np.moveaxis(matrices, 0, -1)[np.ix_(visited, visited)]
    _eliminate(flows, 1)
    weights = np.ones(flows.shape[1:])
    for k in range(1, len(visited)):
        weights[k] = (flows[k, :k] * weights[:k]).sum(axis=0)
    p = np.zeros((matrices.shape[1], len(matrices)))
    p[visited] = weights / weights.sum(axis=0)
    return p.T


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
