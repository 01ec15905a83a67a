"""For fixed maps and nodes, the best weights solve a small convex program. This sets it up.

The optimum's gradient in the maps and nodes follows from the Lagrangian, by the envelope theorem.
"""

from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from ....arithmetic.barrier import Linearised, Objective, SparseRows
from ....arithmetic.kinds import Floats, Integers
from .record import Maps, Record

WIDTH = 10  # no constraint holds more unknowns
_DIAGONALS = list(pairwise(accumulate(range(WIDTH, 0, -1), initial=0)))  # of a triangle, in a row
_RIDGE = 1e-10  # keeps the weights finite where the record has a step without its reverse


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

    `slack_share` is how much of the slacks is charged. Below 1 the result is only an estimate.
    """

    def __init__(self, record: Record, counts: Integers, slack_share: float = 1) -> None:
        self.record, self.counts, self.slack_share = record, counts, slack_share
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
        table = self.columns.T
        places = np.vstack(
            [table[: WIDTH - k] * self.unknowns + table[k:] for k in range(WIDTH)]
        ).ravel()
        # A sparse row with repeated places, which adds up its entries when it is made dense.
        self._sum = csr_array(
            (np.zeros(len(places)), places, [0, len(places)]), (1, self.unknowns**2)
        )

    def weights(self, x: Floats) -> Weights:
        u, psi, slack, *by_pair = np.split(x, self._starts)
        return Weights(u, psi, slack, *(self.record.meets * y[self._pair_number] for y in by_pair))

    def packed(self, weights: Weights) -> Floats:
        u, psi, slack, V, W = weights
        return np.concatenate([u, psi, slack, V[self.record.meets], W[self.record.meets]])

    def gram_matrix(self, *coefficients: Floats) -> Floats:
        """From one triangle of each outer product. Sparse products would cost more to set up."""
        stacked = np.array([x.T for x in coefficients])
        products = self._sum.data.reshape(-1, len(self.columns))
        for k, (start, end) in enumerate(_DIAGONALS):
            np.einsum(
                "ajr,ajr->jr", stacked[:, : WIDTH - k], stacked[:, k:], out=products[start:end]
            )
        products[:WIDTH] /= 2
        half = self._sum.toarray().reshape(self.unknowns, -1)
        return np.asarray(half + half.T)


def rows(first: Floats | Integers, *others: Floats | Integers | float) -> Floats:
    """These columns side by side, filled up with zeros."""
    table = np.zeros((len(first), WIDTH), order="F")
    for k, column in enumerate((first, *others)):
        table[:, k] = column
    return table


def tangent_point(half_difference: Floats) -> Floats:
    """The t with t + sinh t = (a − b)/2, by Halley's method."""
    t = np.arcsinh(half_difference - np.arcsinh(half_difference / 2) * 0.9)
    for _ in range(2):
        sinh, derivative = np.sinh(t), 1 + np.cosh(t)
        newton = (t + sinh - half_difference) / derivative
        t -= newton / (1 - newton * sinh / (2 * derivative))
    return np.asarray(t)


def excess(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """g: by how much a = ℓ(there) and b = ℓ(back) exceed the best tangent, and its t = ln r."""
    t = tangent_point((a - b) / 2)
    return np.maximum(a, b) - abs(t) + np.expm1(-abs(t)), t


def trust_region_share(now: Floats, change: Floats, slack: Floats) -> float:
    """How much of a step keeps each g near its quadratic model, from a − b and its change.

    A condition with much slack can bear a large error.
    """
    radius = 4 + 2 * slack + np.where(now * change > 0, 3, 0.9) * abs(now)
    return float(1 / max(1, (abs(change) / radius).max(initial=0)))


class Program:
    """Maximise the `objective`, where no constraint is positive.

    Each constraint is a function of two linear forms: a and b for a pair of nodes, and h Δψ and c h
    within a cell. For the others, it is the first form itself.
    """

    def __init__(self, grid: Grid, maps: Maps, nodes: Floats) -> None:
        self.grid, self.maps, self.nodes, record = grid, maps, nodes, grid.record
        self.averages = record.averages(maps)
        frequencies = self.averages.frequencies[record.meets]
        means = self.averages.means[record.meets]
        by_node, by_pair = np.ones(3 * grid.size), abs(frequencies) + _RIDGE * record.changes
        self.objective = Objective(
            gains=np.concatenate([0 * by_node, frequencies, means]),
            ridge=_RIDGE * np.concatenate([by_node * record.changes / grid.size, by_pair, by_pair]),
            noise=self.averages.noise,
        )
        self.widths = np.diff(nodes)[grid.cells]
        # The share of h Δψ that a slack must cover.
        self.share = grid.slack_share * (1 / 8 if record.continuous else 1 / 4)
        self._forms = self._linear_forms()
        self._difference = self._forms[0] - self._forms[1]

    def _linear_forms(self) -> Floats:
        """Their coefficients, in the order of `Grid.columns`."""
        grid, maps, z, h = self.grid, self.maps, self.nodes, self.widths
        first, second = forms = np.zeros((2, *grid.columns.T.shape)).transpose(0, 2, 1)
        blocks, y, s, t = grid.blocks, grid.class_of, grid.first, grid.second
        moved = maps.at_zero[y[:, None], y] * (1 - z) + maps.at_one[y[:, None], y] * z - z[:, None]
        one, at_target = np.ones(len(s)), float(grid.record.continuous)
        first[blocks.pairs] = rows(-one, 1, moved[s, t], 0, 1, at_target, 1, z[t])
        second[blocks.pairs] = rows(one, -1, 0, moved[t, s], at_target, 1, 0, 0, 1, z[s])
        first[blocks.left_slack] = first[blocks.right_slack] = rows(
            -self.share * h, self.share * h, -1
        )
        first[blocks.no_negative_slack, 0] = -1
        if grid.record.continuous:
            first[blocks.within] = rows(0 * h, 0, -h, h)
            second[blocks.within] = rows(-np.ones(len(h)), 1, h / 2, h / 2)
            rate = maps.rate[y]
            first[blocks.waiting] = rows(np.ones(len(z)), z, 2 * rate, rate * (maps.rest[y] - z))
        return forms

    def _constraints(self, x: Floats) -> tuple[Floats, Floats]:
        """Their values, and the t of each pair of nodes."""
        (first, second), blocks = self.grid.times(self._forms, x), self.grid.blocks
        first[blocks.pairs], t = excess(first[blocks.pairs], second[blocks.pairs])
        first[blocks.within] = second[blocks.within] ** 2 / 4 - first[blocks.within]
        return first, t

    def values(self, x: Floats) -> Floats:
        return self._constraints(x)[0]

    def linearised(self, x: Floats) -> Linearised:
        (values, t), (first, second), blocks = self._constraints(x), self._forms, self.grid.blocks
        back, difference = expit(-t)[:, None], self._difference[blocks.pairs]
        jacobian, hessian_roots = np.copy(first), second * 0.5**0.5
        jacobian[blocks.pairs] -= (backward_part := back * difference)
        hessian_roots[blocks.pairs] = (1 - back) * backward_part
        if self.grid.record.continuous:
            drift = self.grid.times(second, x)[blocks.within, None]
            jacobian[blocks.within] = drift / 2 * second[blocks.within] - first[blocks.within]
        return Linearised(values, jacobian, hessian_roots)

    def trusted_share(self, x: Floats, step: Floats, slack: Floats) -> float:
        pairs = self.grid.blocks.pairs
        now, change = (self.grid.times(self._difference, y)[pairs] for y in (x, step))
        return trust_region_share(now, change, slack[pairs])

    def cell_prices(self, multipliers: Floats) -> Floats:
        """What a unit of slack costs in each cell."""
        return multipliers[self.grid.blocks.left_slack] + multipliers[self.grid.blocks.right_slack]

    def gradient(self, x: Floats, multipliers: Floats) -> tuple[Maps, Floats]:
        """The optimum's derivatives by the maps and by the nodes, from the Lagrangian."""
        grid, maps, z, y = self.grid, self.maps, self.nodes, self.grid.class_of
        _, psi, slack, V, W = grid.weights(x)
        _, t = self._constraints(x)
        flux = np.zeros((grid.size, grid.size))  # of a network on the nodes, from row to column
        flux[grid.first, grid.second] = multipliers[grid.blocks.pairs] * expit(t)
        flux[grid.second, grid.first] += multipliers[grid.blocks.pairs] * expit(-t)
        members, pair, pulled = np.eye(len(grid.counts))[y], (y[:, None], y), flux * psi[:, None]
        by_maps = self.averages.gradient(V, W)
        by_maps.at_zero[:] -= members.T @ (pulled * (1 - z)) @ members
        by_maps.at_one[:] -= members.T @ (pulled * z) @ members
        arriving = pulled * (maps.at_one - maps.at_zero)[pair] + flux * W[pair]
        by_nodes = pulled.sum(axis=1) - arriving.sum(axis=0)
        left, right = grid.cells, grid.cells + 1
        rise = psi[right] - psi[left]
        by_widths = -self.cell_prices(multipliers) * self.share * rise
        if grid.record.continuous:
            within, time = multipliers[grid.blocks.within], multipliers[grid.blocks.waiting]
            drift = grid.times(self._forms[1], x)[grid.blocks.within]
            by_widths -= within * (drift * (psi[left] + psi[right]) / 4 - rise)
            by_nodes -= time * (W[y, y] - maps.rate[y] * psi)
            by_maps.rate[:] -= (time * (2 * slack - (z - maps.rest[y]) * psi)) @ members
            by_maps.rest[:] -= (time * psi) @ members * maps.rate
        by_nodes[right] += by_widths
        by_nodes[left] -= by_widths
        return by_maps, by_nodes
