"""Where each unknown of the convex program stands, and which of them each constraint holds."""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ....arithmetic.barrier import SparseRows
from ....arithmetic.kinds import Floats, Integers
from .record import Record

WIDTH = 10  # no constraint holds more unknowns


class Weights(NamedTuple):
    """u, ψ and the slack e for each node; V and W for each pair of classes."""

    u: Floats
    psi: Floats
    slack: Floats
    V: Floats
    W: Floats


class Blocks(NamedTuple):
    """The rows of each kind of constraint. Only rates have `within` and `waiting`."""

    pairs: slice  # g ≤ 0, for each pair of nodes
    within: slice  # ψ′ ≥ c²/4, for each cell
    left_slack: slice  # for each cell
    right_slack: slice
    no_negative_slack: slice  # for each node
    waiting: slice


class Grid(SparseRows):
    """`counts` tells how many nodes each class has. `columns[k]` are the unknowns of the row k.

    `caution` is the share of the slacks that is charged. Below 1 the result is only an estimate.
    """

    def __init__(self, record: Record, counts: Integers, caution: float = 1) -> None:
        self.record, self.counts, self.caution = record, counts, caution
        self.class_of = y = np.repeat(np.arange(len(counts)), counts)
        self.size = size = len(y)
        self.cells = left = np.flatnonzero(y[:-1] == y[1:])  # by their left nodes
        joined = record.meets[y[:, None], y]
        if record.continuous:
            joined = joined & (y[:, None] != y)
        self.first, self.second = s, t = np.nonzero(np.triu(joined))
        self._pair_number = np.cumsum(record.meets).reshape(record.meets.shape) - 1
        pairs = int(record.meets.sum())
        self._starts = list(accumulate([size, size, size, pairs]))
        u, psi, e = np.arange(3 * size).reshape(3, size)
        V, W = (start + self._pair_number[y[:, None], y] for start in self._starts[2:])
        right, timed = left + 1, slice(None) if record.continuous else slice(0, 0)
        blocks = [
            rows(u[s], u[t], psi[s], psi[t], e[s], e[t], V[s, t], W[s, t], V[t, s], W[t, s]),
            rows(u[left], u[right], psi[left], psi[right])[timed],
            rows(psi[left], psi[right], e[left]),
            rows(psi[left], psi[right], e[right]),
            rows(e),
            rows(V.diagonal(), W.diagonal(), e, psi)[timed],
        ]
        self.blocks = Blocks(
            *(slice(*x) for x in pairwise(accumulate(map(len, blocks), initial=0)))
        )
        super().__init__(np.vstack(blocks), self._starts[-1] + pairs)
        self._places = (self.columns[:, :, None] * self.unknowns + self.columns[:, None, :]).ravel()

    def weights(self, x: Floats) -> Weights:
        u, psi, slack, *by_pair = np.split(x, self._starts)
        return Weights(u, psi, slack, *(self.record.meets * y[self._pair_number] for y in by_pair))

    def packed(self, weights: Weights) -> Floats:
        u, psi, slack, V, W = weights
        return np.concatenate([u, psi, slack, V[self.record.meets], W[self.record.meets]])

    def gram_matrix(self, *coefficients: Floats) -> Floats:
        """Without sparse matrices, whose set-up would cost more than these small products."""
        stacked = np.stack(coefficients, axis=1)
        outer = np.stack(coefficients, axis=2) @ stacked
        total = np.bincount(self._places, outer.ravel(), self.unknowns**2)
        return np.asarray(total, dtype=float).reshape(self.unknowns, -1)


def rows(first: Floats | Integers, *others: Floats | Integers | float) -> Floats:
    """These columns side by side, filled up with zeros."""
    table = np.zeros((len(first), WIDTH))
    for k, column in enumerate((first, *others)):
        table[:, k] = column
    return table
