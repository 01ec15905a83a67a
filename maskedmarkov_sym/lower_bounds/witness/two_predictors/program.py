"""For fixed predictors and triangles, the convex program for the weights, in doubles."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ....arithmetic.barrier import Linearised, Objective, SparseRows
from ....arithmetic.kinds import Floats
from ....clock import Clock
from ..inequality import ClassPart, Inequality, StepPart
from ..search.program import excess, trust_region_share
from .inequality import TwoPredictors
from .mesh import Mesh
from .predictors import Predictors
from .rows import block, unpacked

_RIDGE = 1e-10  # keeps the weights finite where the record does not bound them
_ROUNDING = 1e-12  # is allowed for, relative to the largest weight
_PLACES = 30  # decimals that are kept of a weight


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
        bulge = [
            (psi[k, i], sign * third[:, i], 0) for k, sign in ((s, 1), (t, -1)) for i in (0, 1)
        ]
        return [block((e[s], -1, 0), *bulge), block((e[t], -1, 0), *bulge), block((e, -1, 0))]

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

    def trusted_share(self, x: Floats, step: Floats) -> float:
        differences = (self.grid.times(self._difference, y)[self._pairs] for y in (x, step))
        return trust_region_share(*differences)

    def flux(self, x: Floats, multipliers: Floats) -> Floats:
        """What a unit of slack costs at each node: its outward flux, in a network on the nodes."""
        back = expit(-self._constraints(x)[1])[:, None]
        costs = np.zeros(self._a.shape)
        jacobian = self._a[self._pairs] - back * self._difference[self._pairs]
        costs[self._pairs] = multipliers[self._pairs, None] * jacobian
        return self.weights(self.grid.summed(costs)).slack

    def mended(self, x: Floats) -> Floats:
        """With the least slacks, and with V lowered by whatever the conditions then miss."""
        _, psi, slack, V, _ = self.weights(x := x.copy())
        slack[:] = 0
        np.maximum.at(slack, self.mesh.sides, self.mesh.bulges(psi)[:, None] / 3)
        missed = np.full(len(x), -np.inf)  # by the worst pair that holds each unknown
        np.maximum.at(missed, self.grid.columns[self._pairs], self.values(x)[self._pairs, None])
        meets = self.predictors.record.meets
        V[meets] -= self.weights(missed).V[meets] + _ROUNDING * (1 + abs(x).max())
        return x

    def inequality(self, x: Floats, names: Sequence[str]) -> TwoPredictors:
        (u, psi, _, V, W), record = self.weights(x), self.predictors.record
        zero, lump, terms = Decimal(0), self.predictors.lump, []
        for i, share in enumerate((1, 0)):  # The first term carries all of u and V.
            maps = self.predictors.maps(i)
            classes = dict.fromkeys(names, ClassPart((zero,), (zero,), (zero,), zero, zero))
            classes[names[lump]] = ClassPart(
                nodes=tuple(map(Decimal, self.mesh.nodes[:, i])),
                u=tuple(map(as_decimal, share * u)),
                psi=tuple(map(as_decimal, psi[:, i])),
                rate=zero,
                rest=zero,
            )
            steps = {
                (names[y], names[to]): StepPart(
                    a=Decimal(maps.at_zero[y, to]),
                    b=Decimal(maps.at_one[y, to]),
                    V=as_decimal(share * V[y, to]),
                    W=as_decimal(W[y, i]) if y != to == lump else zero,
                )
                for y, to in np.argwhere(record.meets)
            }
            terms.append(Inequality(False, record.backwards, classes, steps))
        triangles = tuple((a, b, c) for a, b, c in self.mesh.triangles.tolist())
        return TwoPredictors((terms[0], terms[1]), triangles)


def as_decimal(weight: float) -> Decimal:
    return Decimal(repr(round(float(weight), _PLACES))) if weight else Decimal(0)
