"""Two predictors in discrete time: the pairs to try, their mesh, and the convex program on it.

Each predictor decays while the lump lasts, and is reset by the step out. The mesh is a Delaunay
triangulation with adaptive, anisotropic refinement. The primal-dual method solves the program.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay
from scipy.special import expit

from ....arithmetic.barrier import Linearised, Objective, SparseRows
from ....arithmetic.kinds import Floats
from ....clock import Clock
from ....host import decimals
from ..inequality import ClassPart, Inequality, StepPart, TwoPredictors
from ..search.program import excess, trust_region_share
from ..search.record import Averages, Maps, Record

_DECAYS = (0.5, 1.5, 4.5, 13.5)  # per mean dwell
_MOST_SINGLE_EXITS = 3
# Triangles that the maps keep, for predictors that differ in their exits or in their decay.
_FOR_EXITS = np.array([[0.0, 0], [1, 0], [0, 1]])
_FOR_TIMES = np.array([[0.0, 0], [1, 0], [1, 1]])
_FIRST_DIVISIONS = 4
_GROWTH = 0.35  # the share of new nodes in one refinement
_RIDGE = 1e-10  # keeps the weights finite where the record does not bound them
_ROUNDING = 1e-12  # is allowed for, relative to the largest weight
_PLACES = 30  # decimals that are kept of a weight
_WIDTH = 9  # no constraint holds more unknowns


class Predictors(NamedTuple):
    """A step within the lump multiplies z by `kept`. One out to the class y sets z to exits[y].

    z is 0 outside the lump, and stays in the triangle `corners` within it.
    """

    record: Record
    kept: Floats
    exits: Floats
    corners: Floats

    @property
    def lump(self) -> int:
        return int(np.argmax(self.record.is_lump))

    def maps(self, component: int) -> Maps:
        at_zero, at_one = np.zeros((2, *self.record.meets.shape))
        at_zero[self.lump] = at_one[self.lump] = self.exits[:, component]
        at_zero[self.lump, self.lump], at_one[self.lump, self.lump] = 0, self.kept[component]
        return Maps(at_zero, at_one, rate=0 * at_one[0], rest=0 * at_one[0])

    def averages(self) -> list[Averages]:
        return [Averages(self.record, self.maps(component)) for component in (0, 1)]


def on_lattice(x: Floats, bits: int) -> Floats:
    """Rounded down to a few bits, so that sums and midpoints are exact in doubles."""
    return np.asarray(np.floor(x * 2.0**bits) / 2.0**bits)


def proposals(record: Record, names: Sequence[str], single: Inequality) -> Iterator[Predictors]:
    """Two that share out the exits, or two that time the exit. `single` has one predictor."""
    lump, classes = int(np.argmax(record.is_lump)), np.arange(len(names))
    exits = np.flatnonzero(record.meets[lump] & (classes != lump))
    frequencies = record.frequencies[lump, exits]
    leaving = frequencies.sum() / record.occupation[lump]
    kept = [1 / (1 + decay * leaving) for decay in _DECAYS]
    for slow, fast in pairwise(kept):
        both = on_lattice(np.array([slow, fast]), 30)
        yield Predictors(record, both, np.ones((len(names), 2)), _FOR_TIMES)
    if len(exits) < 2:
        return
    commonest = exits[np.argsort(-frequencies, kind="stable")]
    count = _MOST_SINGLE_EXITS if len(exits) > 2 else 1
    shares = [(classes == y).astype(float) for y in commonest[:count]]
    within = single.steps[names[lump], names[lump]]
    if 0 < (slope := float(within.b - within.a)) < 1:
        kept.append(slope)
    if single.backwards == record.backwards:
        resets = np.array([float(single.steps[names[lump], names[y]].a) for y in exits.tolist()])
        if len(exits) > 2 and np.ptp(resets) > 0:
            shares.append(np.zeros(len(names)))
            shares[-1][exits] = on_lattice((resets - resets.min()) / np.ptp(resets), 10)
    for share in shares:
        for factor in kept:
            both = on_lattice(np.full(2, factor), 30)
            yield Predictors(record, both, np.column_stack([share, 1 - share]), _FOR_EXITS)


class Mesh:
    """The triangles are about equilateral when lengths are measured with the matrix `metric`."""

    def __init__(self, nodes: Floats, metric: Floats) -> None:
        self.nodes, self.metric = nodes, metric / np.trace(metric)
        triangles = Delaunay(nodes @ np.linalg.cholesky(self.metric)).simplices
        (x1, y1), (x2, y2) = (nodes[triangles[:, 1:]] - nodes[triangles[:, :1]]).transpose(1, 2, 0)
        area = x1 * y2 - y1 * x2
        triangles[area < 0] = triangles[area < 0, ::-1]
        self.triangles = triangles[area != 0]  # Nodes in a row on the rim can give flat ones.
        sides = self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        self.sides = np.unique(np.sort(sides), axis=0)

    def curvatures(self, psi: Floats) -> Floats:
        """Δψ·Δz along each side. The slacks at both of its ends must cover a third of it."""
        start, end = self.sides.T
        return np.asarray(((psi[start] - psi[end]) * (self.nodes[start] - self.nodes[end])).sum(1))

    def refined(self, psi: Floats, flux: Floats, most: int) -> "Mesh":
        """Halve the sides whose slack costs most. `flux` is what leaves each node."""
        costs = flux[self.sides].sum(axis=1) * self.curvatures(psi)
        wanted = min(_GROWTH * len(self.nodes), most - len(self.nodes))
        cuts, middles = np.zeros(len(self.nodes)), []
        for ends in self.sides[np.argsort(-costs, kind="stable")]:
            if cuts[ends].max() < 2:  # Spread the new nodes out.
                cuts[ends] += 1
                middles.append(self.nodes[ends].mean(axis=0))
            if len(middles) >= wanted:
                break
        nodes = np.unique(np.vstack([self.nodes, *middles]), axis=0)
        return Mesh(nodes, self.metric + self._hessian_metric(psi, flux))

    def _hessian_metric(self, psi: Floats, flux: Floats) -> Floats:
        """A metric that makes the triangles short in the direction in which ψ rises fastest."""
        base, others = self.triangles[:, :1], self.triangles[:, 1:]
        jacobians = np.linalg.pinv(self.nodes[others] - self.nodes[base]) @ (
            psi[others] - psi[base]
        )
        eigenvalues, axes = np.linalg.eigh(jacobians + jacobians.transpose(0, 2, 1))
        eigenvalues = abs(eigenvalues) + 1e-9
        weights = (
            flux[self.triangles].sum(axis=1)
            * np.sqrt(eigenvalues.prod(axis=1))
            / eigenvalues.sum(1) ** 2
        )
        mean = np.einsum("t,tik,tk,tjk->ij", weights, axes, eigenvalues, axes)
        return np.asarray(mean / np.trace(mean) + 1e-4 * np.eye(2))


def first_mesh(predictors: Predictors) -> Mesh:
    """Even nodes, and some among the model's own z."""
    record, sides, n = predictors.record, predictors.corners[1:], _FIRST_DIVISIONS
    even = np.array([(i, j) for i in range(n + 1) for j in range(n + 1 - i)]) / n
    states = np.flatnonzero((record.class_of == predictors.lump) & (record.after > 0))
    states = states[np.argsort(-(record.before * record.after)[states], kind="stable")[:4]]
    z = np.column_stack([x.predicted[states] / record.after[states] for x in predictors.averages()])
    own = np.vstack([z, (z + z.mean(axis=0)) / 2]) @ np.linalg.inv(sides)
    own = on_lattice(own.clip(0), 10)
    nodes = np.unique(np.vstack([even, own[own.sum(axis=1) <= 1]]), axis=0)
    return Mesh(nodes @ sides, np.eye(2))


class Weights(NamedTuple):
    """u, ψ and the slack for each node; V for each pair of classes; W for each step into the lump.

    A W for the steps within the lump would add nothing that u and ψ cannot do.
    """

    u: Floats
    psi: Floats
    slack: Floats
    V: Floats
    W: Floats


class PlaneProgram:
    """Maximise the `objective`, where no constraint is positive.

    The first constraints are g(a, b) for the pairs of nodes. The rest bound the slacks, and are a.
    """

    def __init__(self, predictors: Predictors, mesh: Mesh, clock: Clock) -> None:
        self.predictors, self.mesh, self._clock = predictors, mesh, clock
        record, n = predictors.record, len(mesh.nodes)
        count = len(record.meets)
        self._shapes = (n,), (n, 2), (n,), (count, count), (count, 2)
        unknowns = 4 * n + count**2 + 2 * count
        self._places = self.weights(np.arange(unknowns, dtype=float))
        pairs = np.concatenate([self._within(), *self._exits(), self._outside()], axis=1)
        columns, self._a, self._b = np.concatenate([pairs, *self._slacks()], axis=1)
        self._pairs, self.grid = slice(pairs.shape[1]), SparseRows(columns, unknowns)
        self._difference = self._a - self._b
        means = np.column_stack([x.means[:, predictors.lump] for x in predictors.averages()])
        means[predictors.lump] = 0
        gains = np.concatenate([np.zeros(4 * n), record.frequencies.ravel(), means.ravel()])
        self.objective = Objective(gains, _RIDGE * (abs(gains) + record.changes / n))

    def weights(self, x: Floats) -> Weights:
        return Weights(*unpacked(x, self._shapes))

    def _within(self) -> Floats:
        """Between two nodes s and t of the lump."""
        (u, psi, e, V, _), z, lump = self._places, self.mesh.nodes, self.predictors.lump
        s, t = np.triu_indices(len(z))
        onward, back = self.predictors.kept * z[t] - z[s], self.predictors.kept * z[s] - z[t]
        return block(
            *((u[s], -1, 1), (u[t], 1, -1), (e[s], 1, 0), (e[t], 0, 1), (V[lump, lump], 1, 1)),
            *((psi[s, i], onward[:, i], 0) for i in (0, 1)),
            *((psi[t, i], 0, back[:, i]) for i in (0, 1)),
        )

    def _exits(self) -> list[Floats]:
        """From each node of the lump to the single state y, and back."""
        (u, psi, e, V, W), z, lump = self._places, self.mesh.nodes, self.predictors.lump
        return [
            block(
                *((u, -1, 1), (e, 1, 0), (V[lump, y], 1, 0), (V[y, lump], 0, 1)),
                *((psi[:, i], self.predictors.exits[y, i] - z[:, i], 0) for i in (0, 1)),
                *((W[y, i], 0, z[:, i]) for i in (0, 1)),
            )
            for y in np.flatnonzero(self.predictors.record.meets[lump])
            if y != lump
        ]

    def _outside(self) -> Floats:
        """Between two single states."""
        record, V = self.predictors.record, self._places.V
        y, x = np.nonzero(np.triu(record.meets & np.outer(~record.is_lump, ~record.is_lump)))
        return block((V[y, x], 1, 0), (V[x, y], 0, 1))

    def _slacks(self) -> list[Floats]:
        (_, psi, e, _, _), (s, t) = self._places, self.mesh.sides.T
        third = (self.mesh.nodes[s] - self.mesh.nodes[t]) / 3
        curvature = [
            (psi[k, i], sign * third[:, i], 0) for k, sign in ((s, 1), (t, -1)) for i in (0, 1)
        ]
        return [
            block((e[s], -1, 0), *curvature),
            block((e[t], -1, 0), *curvature),
            block((e, -1, 0)),
        ]

    def _constraints(self, x: Floats) -> tuple[Floats, Floats]:
        """Their values, and the t of each pair of nodes."""
        a, b = self.grid.times(self._a, x), self.grid.times(self._b, x)
        a[self._pairs], t = excess(a[self._pairs], b[self._pairs])
        return a, t

    def values(self, x: Floats) -> Floats:
        return self._constraints(x)[0]

    def linearised(self, x: Floats) -> Linearised:
        self._clock.require_time()  # One program takes seconds, so the clock is read at each step.
        values, t = self._constraints(x)
        back = np.zeros((len(values), 1))
        back[self._pairs, 0] = expit(-t)
        backward_part = back * self._difference
        return Linearised(values, self._a - backward_part, (1 - back) * backward_part)

    def trusted_share(self, x: Floats, step: Floats, slack: Floats) -> float:
        pairs = self._pairs
        now, change = (self.grid.times(self._difference, y)[pairs] for y in (x, step))
        return trust_region_share(now, change, slack[pairs])

    def flux(self, x: Floats, multipliers: Floats) -> Floats:
        """What a unit of slack costs at each node: its outward flux, in a network on the nodes."""
        back = expit(-self._constraints(x)[1])[:, None]
        costs = np.zeros(self._a.shape)
        jacobian = self._a[self._pairs] - back * self._difference[self._pairs]
        costs[self._pairs] = multipliers[self._pairs, None] * jacobian
        return self.weights(self.grid.summed(costs)).slack

    def repaired(self, x: Floats) -> Floats:
        """With the least slacks, and with V lowered by whatever the conditions then miss."""
        _, psi, slack, V, _ = self.weights(x := x.copy())
        slack[:] = 0
        np.maximum.at(slack, self.mesh.sides, self.mesh.curvatures(psi)[:, None] / 3)
        missed = np.full(len(x), -np.inf)  # by the worst pair that holds each unknown
        np.maximum.at(missed, self.grid.columns[self._pairs], self.values(x)[self._pairs, None])
        meets = self.predictors.record.meets
        V[meets] -= self.weights(missed).V[meets] + _ROUNDING * (1 + abs(x).max())
        return x

    def inequality(self, x: Floats, names: Sequence[str]) -> TwoPredictors:
        (u, psi, _, V, W), maps = self.weights(x), [self.predictors.maps(i) for i in (0, 1)]
        terms = exact_terms(self.predictors.record, names, maps, self.mesh.nodes, (u, psi, V, W))
        return TwoPredictors(terms, tuple(map(tuple, self.mesh.triangles.tolist())))


def exact_terms(
    record: Record,
    names: Sequence[str],
    maps: Sequence[Maps],
    nodes: Floats,
    weights: tuple[Floats, Floats, Floats, Floats],
    exponent: int = 0,
) -> tuple[Inequality, Inequality]:
    """From u and ψ at the nodes, V and W. The record counts rates in units of 10^exponent."""
    (u, psi, V, W), lump = weights, int(np.argmax(record.is_lump))
    zero, exact, terms = Decimal(0), decimals(40), []
    for i, share in enumerate((1, 0)):  # The first term carries all of u and V.
        classes = dict.fromkeys(names, ClassPart((zero,), (zero,), (zero,), zero, zero))
        classes[names[lump]] = ClassPart(
            nodes=tuple(map(Decimal, nodes[:, i])),
            u=tuple(map(as_decimal, share * u)),
            psi=tuple(map(as_decimal, psi[:, i])),
            # The check needs the second rate to be exactly twice the first.
            rate=exact.multiply(as_decimal(maps[0].rate[lump]), i + 1).scaleb(exponent, exact),
            rest=zero,
        )
        steps = {
            (names[y], names[to]): StepPart(
                a=Decimal(maps[i].at_zero[y, to]),
                b=Decimal(maps[i].at_one[y, to]),
                V=as_decimal(share * V[y, to]).scaleb(exponent if y == to else 0, exact),
                W=as_decimal(W[y, i]) if y != to == lump else zero,
            )
            for y, to in np.argwhere(record.meets)
        }
        terms.append(Inequality(record.continuous, record.backwards, classes, steps))
    return terms[0], terms[1]


def as_decimal(weight: float) -> Decimal:
    return Decimal(repr(round(float(weight), _PLACES))) if weight else Decimal(0)


def block(*terms: tuple[Floats | float, Floats | float, Floats | float]) -> Floats:
    """Constraints of one kind. Each term is an unknown's place, and its factors in a and in b."""
    table = np.zeros((3, np.size(terms[0][0]), _WIDTH))
    for k, term in enumerate(terms):
        table[0, :, k], table[1, :, k], table[2, :, k] = term
    return table


def unpacked(x: Floats, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    """The vector of unknowns as arrays of these shapes. They are views, so a change reaches x."""
    parts = np.split(x, np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
    return [part.reshape(shape) for part, shape in zip(parts, shapes)]
