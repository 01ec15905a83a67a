"""A primal-dual interior-point method for a `Program`.

A conic solver starts afresh each time. This one goes on from the solution of a nearby program, and
then needs only a few steps.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ....arithmetic.kinds import Floats
from .objective import Objective
from .program import Linearised

_MOST_STEPS = 80
_MOST_STEPS_ONWARDS = 9  # a start that needs more is no better than none
_TO_BOUNDARY = 0.995


class SparseRows(Protocol):
    """Arithmetic with rows that each hold a few of the unknowns."""

    unknowns: int

    def times(self, coefficients: Floats, x: Floats) -> Floats: ...
    def summed(self, coefficients: Floats) -> Floats: ...
    def gram_matrix(self, *coefficients: Floats) -> Floats: ...


class Solvable(Protocol):
    """What the method needs of a program. program.py explains each part."""

    objective: Objective

    @property
    def grid(self) -> SparseRows: ...
    def values(self, x: Floats) -> Floats: ...
    def linearised(self, x: Floats) -> Linearised: ...
    def trusted_share(self, x: Floats, step: Floats) -> float: ...


class Point(NamedTuple):
    """The unknowns, and for each constraint the room that it leaves and its multiplier.

    `value` is the objective with a logarithmic barrier, which is smooth in the maps and nodes.
    """

    x: Floats
    room: Floats
    multipliers: Floats
    value: float = -np.inf


def solve(program: Solvable, gap: float, start: Point | None = None) -> Point:
    """The point on the central path that is `gap` short of the optimum.

    If the steps do not settle, its value is −∞.
    """
    if start and np.isfinite((found := _follow(program, gap, start, _MOST_STEPS_ONWARDS)).value):
        return found
    return _follow(program, gap, _cold_start(program), _MOST_STEPS)


def _follow(program: Solvable, gap: float, point: Point, steps: int) -> Point:
    target = gap / len(point.room)
    for _ in range(steps):
        x, room, multipliers, _ = point
        newton = _Newton(program, point)
        is_near = room @ multipliers <= 2 * gap
        step = newton.step(np.full(len(room), target) if is_near else newton.aim(target))
        if not np.isfinite(step.x).all():
            break
        share = min(_longest(room, step.room), program.trusted_share(x, step.x))
        dual_share = _longest(multipliers, step.multipliers)
        point = Point(
            x + share * step.x,
            room + share * step.room,
            multipliers + dual_share * step.multipliers,
        )
        if is_near and min(share, dual_share) == 1 and newton.unrest(step) < gap / 50:
            return point._replace(value=_barrier_value(program, point, target))
    return point._replace(value=-np.inf)


def _barrier_value(program: Solvable, point: Point, weight: float) -> float:
    """The multipliers make up, to first order, for what the constraints still miss."""
    x, room, multipliers, _ = point
    objective = program.objective.value(x)
    return float(objective - multipliers @ (program.values(x) + room) + weight * np.log(room).sum())


def _cold_start(program: Solvable) -> Point:
    x = np.zeros(program.grid.unknowns)
    count = len(program.values(x))
    return Point(x, np.ones(count), np.full(count, 1 / count))


def _longest(positive: Floats, change: Floats) -> float:
    """The largest share of a step, up to 1, that keeps these numbers positive."""
    return float(_TO_BOUNDARY / max(_TO_BOUNDARY, -(change / positive).min()))


class _Newton:
    """Newton's equations for the optimality conditions, reduced to the unknowns and factorised."""

    def __init__(self, program: Solvable, point: Point) -> None:
        here = program.linearised(point.x)
        self.grid, self.here, self.point = program.grid, here, point
        self.stiffness = point.multipliers / point.room
        self.pull = program.objective.slope(point.x)
        slopes = here.slopes * np.sqrt(self.stiffness)[:, None]
        bends = here.bends * np.sqrt(point.multipliers[:, None])
        matrix = self.grid.gram_matrix(slopes, bends)
        # Some directions change nothing, such as a constant added to u. Rounding must not tip them.
        np.fill_diagonal(matrix, (1 + 1e-13) * matrix.diagonal())
        program.objective.add_curvature(matrix)
        self.factor, _ = dpotrf(matrix)

    def aim(self, least: float) -> Floats:
        """Mehrotra's rule: a trial step to the optimum tells how far to aim, and corrects it."""
        _, room, multipliers, _ = self.point
        trial = self.step(np.zeros(len(room)))
        share = min(_longest(room, trial.room), _longest(multipliers, trial.multipliers))
        mean = max(least, np.mean(room * multipliers) * max((1 - share) ** 2, 0.02))
        return np.asarray(mean - share * trial.room * trial.multipliers)

    def unrest(self, step: Point) -> float:
        """The terms of second order that a step neglects."""
        bent = self.grid.times(self.here.bends, step.x)
        return float(abs(step.room * step.multipliers).sum() + self.point.multipliers @ bent**2)

    def step(self, aim: Floats) -> Point:
        """Towards the point at which each room times its multiplier is `aim`."""
        (values, slopes, _), (_, room, multipliers, _) = self.here, self.point
        pressure = aim / room + self.stiffness * (values + room)
        change, _ = dpotrs(self.factor, self.pull - self.grid.summed(pressure[:, None] * slopes))
        moved = self.grid.times(slopes, change)
        return Point(
            change, -values - room - moved, pressure + self.stiffness * moved - multipliers
        )
