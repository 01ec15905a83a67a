"""Two predictors for rates: a few decay rates are tried on few nodes, and the best on many.

The condition within the lump is a linear matrix inequality at each corner of a triangle. So the
primal barrier method solves the convex program, with a log-determinant barrier for those.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu
from scipy.special import expit

from ....arithmetic.barrier import PathRules, SparseRows, central_path
from ....arithmetic.kinds import Floats, Integers
from ....clock import Clock
from ..inequality import MOST_POWER, Inequality, TwoPredictors
from ..search.program import excess
from ..search.record import Averages, Maps, Record
from .discrete import as_decimal, block, exact_terms, on_lattice, unpacked

_RIDGE = 1e-14  # keeps the weights finite where the record does not bound them
_DECAYS = (0.2, 1.0)  # per mean dwell
_FIRST_NODES, _NODES_PER_EFFORT, _MOST_NODES = 60, 170, 660
_ROUGH_GAP, _FINAL_GAP = 1e-2, 3e-4  # to which the programs are solved, as shares of the value


class Moments(NamedTuple):
    """The predictors ζ and ζ². An exit to the class y sets ζ to resets[y]. It decays at `rate`."""

    record: Record
    lump: int
    rate: float
    resets: Floats

    def maps(self, power: int) -> Maps:
        at_zero, at_one = np.zeros((2, *self.record.meets.shape))
        at_zero[self.lump] = at_one[self.lump] = self.resets**power
        np.fill_diagonal(at_zero, 0)
        np.fill_diagonal(at_one, 1)
        rates = power * self.rate * self.record.is_lump
        return Maps(at_zero, at_one, rate=rates, rest=0 * rates)

    def averages(self) -> list[Averages]:
        return [Averages(self.record, self.maps(power)) for power in (1, 2)]


class Weights(NamedTuple):
    """u for each of the program's `pairs`, ψ for each node, V, and W for each step into the lump.

    A W for waiting would add nothing that u and ψ cannot do.
    """

    u: Floats
    psi: Floats
    V: Floats
    W: Floats


class RatesProgram:
    """Maximise `gains`·x under the conditions for rates in check.py.

    `pairs` holds (k, k) for each node and (k, l) with k < l for each side, sorted.
    """

    def __init__(self, moments: Moments, nodes: Floats, triangles: Integers) -> None:
        self.moments, self.nodes, self.triangles = moments, nodes, triangles
        ends = triangles[:, [0, 0, 1, 1, 2, 2, 0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        self.pairs = np.unique(np.sort(ends), axis=0)
        record, count = moments.record, len(moments.resets)
        self._shapes = (len(self.pairs),), nodes.shape, (count, count), (count, 2)
        self._size = len(self.pairs) + nodes.size + count**2 + 2 * count
        self._places = self.weights(np.arange(self._size, dtype=float))
        columns, a, b = np.concatenate(self._between_classes(), axis=1)
        self._a, self._b = self._matrix(columns, a), self._matrix(columns, b)
        self._waiting = self._matrix(*self._waiting_block()[:2])
        self._corner_columns, self._corner_factors = self._corners()
        self._barrier_size = len(a) + len(self.pairs) + 9 * len(triangles)
        self.gains = np.zeros(self._size)
        _, _, V, W = self.weights(self.gains)
        V[:] = record.frequencies
        W[:] = np.column_stack([x.means[:, moments.lump] for x in moments.averages()])
        singles = np.flatnonzero(~record.is_lump)
        V[singles, singles] = W[moments.lump] = 0  # These weights stay 0.

    def weights(self, x: Floats) -> Weights:
        return Weights(*unpacked(x, self._shapes))

    def _matrix(self, columns: Floats, factors: Floats) -> csr_array:
        return SparseRows(columns, self._size).matrix(factors).copy()

    def _between_classes(self) -> list[Floats]:
        (u, psi, V, W), z, (k, h) = self._places, self.nodes, self.pairs.T
        record, lump, _, resets = self.moments
        y, x = np.nonzero(np.triu(record.meets & np.outer(~record.is_lump, ~record.is_lump), 1))
        return [block((V[y, x], 1, 0), (V[x, y], 0, 1))] + [
            block(
                *((u, -1, 1), (V[lump, y], 1, 0), (V[y, lump], 0, 1)),
                *((psi[k, i], (resets[y] ** (i + 1) - z[h, i]) / 2, 0) for i in (0, 1)),
                *((psi[h, i], (resets[y] ** (i + 1) - z[k, i]) / 2, 0) for i in (0, 1)),
                *((W[y, i], 0, (z[k, i] + z[h, i]) / 2) for i in (0, 1)),
            )
            for y in np.flatnonzero(record.meets[lump] & ~record.is_lump)
        ]

    def _waiting_block(self) -> Floats:
        (_, psi, V, _), (k, h), lump = self._places, self.pairs.T, self.moments.lump
        decay = self.nodes * self.moments.rate * np.array([1, 2])
        return block(
            *((psi[k, i], -decay[h, i] / 2, 0) for i in (0, 1)),
            *((psi[h, i], -decay[k, i] / 2, 0) for i in (0, 1)),
            (V[lump, lump], 1, 0),
        )

    def _corners(self) -> tuple[Floats, Floats]:
        """For each corner of a triangle, nine unknowns and their factors in [[∇ψ, c/2], [c/2, 1]].

        The unknowns are ψ at the three nodes, then u at the corner and on its two sides.
        """
        nodes = self.triangles[:, [0, 1, 2, 1, 2, 0, 2, 0, 1]].reshape(-1, 3)
        corner, n = nodes[:, :1], len(self.nodes)
        keys = np.minimum(corner, nodes) * n + np.maximum(corner, nodes)
        u = self._places.u[np.searchsorted(self.pairs @ [n, 1], keys)]
        along = (self.nodes[nodes[:, 1:]] - self.nodes[corner]).transpose(0, 2, 1)
        factors = np.zeros((len(nodes), 9, 3, 3))
        for side in (0, 1):
            factors[:, 2 + 2 * side : 4 + 2 * side, side, :2] = along
            factors[:, :2, side, :2] = -along
            factors[:, 7 + side, 2, side] = 2
        factors[:, :2, 2, :2], factors[:, 6, 2, :2] = along, -2
        columns = np.hstack([self._places.psi[nodes].reshape(-1, 6), u])
        return columns, (factors + factors.swapaxes(2, 3)) / 2

    def _roots(self, x: Floats) -> Floats:
        """The Cholesky factors of the corners' matrices. Raises if one is not positive."""
        matrices = np.einsum(
            "kj,kjab->kab", x[self._corner_columns.astype(int)], self._corner_factors
        )
        matrices[:, 2, 2] = 1
        return np.linalg.cholesky(matrices)

    def _barrier(self, x: Floats) -> float:
        """Not finite unless x is strictly feasible."""
        try:
            diagonals = np.diagonal(self._roots(x), axis1=1, axis2=2)
        except np.linalg.LinAlgError:
            return np.inf
        slacks = -np.concatenate([excess(self._a @ x, self._b @ x)[0], self._waiting @ x])
        return float(-np.log(slacks).sum() - 2 * np.log(diagonals).sum())

    def _derivatives(self, x: Floats) -> tuple[Floats, csr_array]:
        """The barrier's gradient and Hessian."""
        g, t = excess(self._a @ x, self._b @ x)
        onward, back = expit(t), expit(-t)
        jacobian = diags_array(onward / -g) @ self._a + diags_array(back / -g) @ self._b
        roots = diags_array(onward * back / np.sqrt(-g)) @ (self._a - self._b)
        waiting = diags_array(-1 / (self._waiting @ x)) @ self._waiting
        inverse = np.linalg.inv(self._roots(x))[:, None]
        scaled = inverse @ self._corner_factors @ inverse.swapaxes(2, 3)
        entries = scaled.reshape(-1, 9, 9).swapaxes(1, 2).reshape(-1, 9)
        corners = self._matrix(np.repeat(self._corner_columns, 9, axis=0), entries)
        traces = self._matrix(self._corner_columns, np.trace(scaled, axis1=2, axis2=3))
        gradient = jacobian.sum(axis=0) + waiting.sum(axis=0) - traces.sum(axis=0)
        return (
            gradient,
            jacobian.T @ jacobian + roots.T @ roots + waiting.T @ waiting + corners.T @ corners,
        )

    def _start(self) -> Floats:
        """ψ = z and u = −z²/2 make c vanish, and a low V meets the other conditions."""
        u, psi, V, _ = self.weights(x := np.zeros(self._size))
        u[:], psi[:] = -self.nodes[self.pairs].prod(axis=1).sum(axis=1) / 2, self.nodes
        V[self.weights(self.gains).V != 0] = -10
        V[self.moments.record.meets & ~np.eye(len(V), dtype=bool)] = -10
        return x

    def solve(self, scale: float, gap: float, clock: Clock) -> Floats:
        """About `gap` short of an optimum near `scale`. Every step meets the conditions."""
        x, size = self._start(), self._barrier_size
        if clock.expired() or not np.isfinite(self._barrier(x)):  # Triangles can be too thin.
            return x
        rules = PathRules(
            steps=400,
            centred=size / 200,
            shrink=3,
            backtrack=2,
            trials=40,
            least_weight=gap / size,
            armijo=0.1,
            overshoot=1.25,  # The boundary is slow to leave.
        )
        for point, _, _ in central_path(self, x, 10 * scale / size, rules):
            x = point
            if clock.expired():
                break
        return x

    def _ridge(self, weight: float) -> float:
        return _RIDGE * self.moments.record.changes / self._size / weight

    def cost(self, x: Floats, weight: float) -> float:
        return float(self._barrier(x) - self.gains @ x / weight + self._ridge(weight) * (x @ x) / 2)

    def newton_step(self, x: Floats, weight: float) -> tuple[Floats, float]:
        (gradient, hessian), ridge = self._derivatives(x), self._ridge(weight)
        gradient = gradient - self.gains / weight + ridge * x
        hessian = hessian + diags_array(1e-14 * hessian.diagonal() + ridge)
        try:
            factors = splu(hessian.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        except RuntimeError:  # Rounding has made it singular.
            return 0 * x, 0
        step = factors.solve(-gradient)
        return step, float(-gradient @ step)


def search_for_rates(
    record: Record,
    exponent: int,
    names: Sequence[str],
    single: Inequality,
    value: Decimal,
    clock: Clock,
) -> Iterator[TwoPredictors | None]:
    """As `search`. The record counts rates in units of 10^exponent."""
    if abs(exponent) > MOST_POWER // 2:  # A file could not hold the witness.
        return
    baseline = float(value.scaleb(-exponent))

    def solved(moments: Moments, nodes: int, gap: float) -> tuple[float, RatesProgram, Floats]:
        program = RatesProgram(moments, *_mesh(moments, nodes))
        x = program.solve(baseline, gap * baseline, clock)
        return float(program.gains @ x), program, x

    candidates = [
        solved(x, _FIRST_NODES, _ROUGH_GAP) for x in _proposals(record, exponent, names, single)
    ]
    winner = max(candidates, key=lambda x: x[0])[1].moments
    for nodes in range(2 * _NODES_PER_EFFORT, _MOST_NODES + _NODES_PER_EFFORT, _NODES_PER_EFFORT):
        candidates.append(solved(winner, min(nodes, _MOST_NODES), _FINAL_GAP))
        best, program, x = max(candidates, key=lambda x: x[0])
        yield _inequality(program, x, names, exponent) if best > baseline else None


def _proposals(
    record: Record, exponent: int, names: Sequence[str], single: Inequality
) -> Iterator[Moments]:
    """The predictor of the witness `single`, and some that only time the exit."""
    lump = int(np.argmax(record.is_lump))
    exits, part = record.meets[lump] & ~record.is_lump, single.classes[names[lump]]
    resets = np.zeros(len(names))
    for y in np.flatnonzero(exits).tolist():
        resets[y] = single.steps[names[lump], names[y]].a - part.rest
    if resets.any() and part.rate:
        resets[:] = on_lattice(resets / resets[np.argmax(abs(resets))], 8)
        direction = record.reversed() if single.backwards else record
        yield Moments(direction, lump, float(part.rate.scaleb(-exponent)), resets)
    leaving = record.frequencies[lump, exits].sum() / record.occupation[lump]
    for direction in (record, record.reversed()):
        for decay in _DECAYS:
            yield Moments(direction, lump, decay * leaving, exits.astype(float))


def _mesh(moments: Moments, count: int) -> tuple[Floats, Integers]:
    """About `count` nodes, in columns that rise from tangents of the arc (ζ, ζ²) to its chord.

    They are dense where the model's own states lie, and towards the arc and the exits from there.
    """
    record, resets = moments.record, moments.resets
    low, high = resets.min(), resets.max()  # The lump's own entry is 0.
    states = (record.class_of == moments.lump) & (record.after > 0)
    z1, z2 = (x.predicted[states] / record.after[states] for x in moments.averages())
    heights = (z2 - z1**2) / ((high - z1) * (z1 - low))
    top = np.clip(1.5 * np.max(heights[np.isfinite(heights)], initial=0), 0.01, 0.9)
    rows = max(5, round(np.sqrt(count / 3)))
    levels = np.append(np.linspace(0, top, rows - 2), [top + (1 - top) / 3, 1])

    dense = np.concatenate([z1, resets[record.meets[moments.lump] & ~record.is_lump]])
    left, right, columns = dense.min(), dense.max(), count // rows
    beyond = max(right - left, 1e-3) * np.geomspace(1.5 / columns, 2, columns // 4)
    inner = np.linspace(left, right, columns - len(beyond))
    touching = np.concatenate([[low, high], inner, left - beyond, right + beyond])
    touching = np.unique(on_lattice(touching.clip(low, high), 18))

    nodes, table = [(low, low**2)], [np.zeros(rows, dtype=int)]
    for a, b in pairwise(touching):
        x, bottom = (a + b) / 2, a * b  # where the tangents at a and b cross
        chord = (low + high) * x - low * high
        table.append(len(nodes) + np.arange(rows))
        nodes += [(x, y) for y in on_lattice(bottom + levels * (chord - bottom), 50)]
    table.append(np.full(rows, len(nodes)))
    nodes.append((high, high**2))
    triangles = [
        corners
        for a, b in pairwise(table)
        for k in range(rows - 1)
        for corners in ((a[k], b[k], b[k + 1]), (a[k], b[k + 1], a[k + 1]))
        if len(set(corners)) == 3
    ]
    return np.array(nodes), np.array(triangles)


def _inequality(
    program: RatesProgram, x: Floats, names: Sequence[str], exponent: int
) -> TwoPredictors:
    (u, psi, V, W), moments = program.weights(x), program.moments
    at_node, maps = program.pairs[:, 0] == program.pairs[:, 1], [moments.maps(1), moments.maps(2)]
    weights = u[at_node], psi, V, W
    terms = exact_terms(moments.record, names, maps, program.nodes, weights, exponent)
    triangles = tuple(map(tuple, program.triangles.tolist()))
    return TwoPredictors(terms, triangles, tuple(map(as_decimal, u[~at_node])))
