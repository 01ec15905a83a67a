"""Improve the maps and the nodes of a candidate, by gradient ascent on the program's optimum."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.optimize import minimize

from ....arithmetic.barrier import Point, solve
from ....arithmetic.kinds import Floats
from .coordinates import Coordinates
from .grid import Grid
from .nodes import around_the_model, reach, rescaled, subdivided
from .program import Program
from .record import Maps

_POLISHING_STEPS = 8
_FIRST_STEP = 0.25  # SciPy's first step has the length 1, which is too long in these coordinates


class Candidate(NamedTuple):
    program: Program
    point: Point

    @property
    def value(self) -> float:
        """About what the witness would give, or −∞ if its program was not solved."""
        if not math.isfinite(self.point.value):
            return -math.inf
        return self.program.objective.worth(self.point.x)

    @property
    def promise(self) -> float:
        """About what it would give with far more nodes, at which the slacks cost nothing."""
        regained = min(0.7 * float(self.losses.sum()), 0.1 * self.value)  # large losses mislead
        return self.value + regained if self.value > 0 else self.value

    @property
    def losses(self) -> Floats:
        """What the slack costs in each cell."""
        return self.program.cell_prices(self.point.multipliers) * self.slacks

    @property
    def slacks(self) -> Floats:
        """The slack that each cell needs."""
        program = self.program
        rise = np.diff(program.grid.weights(self.point.x).psi)[program.grid.cells]
        return np.asarray(program.share * program.widths * np.maximum(rise, 0))


def first_candidate(grid: Grid, maps: Maps, gap: float) -> Candidate:
    maps = rescaled(grid.record, maps)
    program = Program(grid, maps, around_the_model(grid.record, maps, grid.counts))
    return Candidate(program, solve(program, gap))


def refined(candidate: Candidate, grid: Grid, gap: float) -> Candidate:
    """With more nodes, where the slack costs most. Those that the maps cannot reach are dropped."""
    old, record, nodes = candidate.program, candidate.program.grid.record, []
    # Once a cell is cut, its neighbours' slacks count, so they are given a part of its price.
    prices = old.cell_prices(candidate.point.multipliers)
    losses = convolve1d(prices, [0.16, 0.4, 1, 0.4, 0.16], mode="constant") * candidate.slacks
    for y, (count, low, length) in enumerate(zip(grid.counts, *reach(record, old.maps))):
        z = np.clip((old.nodes[old.grid.class_of == y] - low) / length, 0, 1).round(9)
        z[-1], z[0] = 1, 0
        inside = losses[old.grid.class_of[old.grid.cells] == y][np.diff(z) > 0]
        nodes.append(subdivided(np.unique(z), inside, count) if count > 1 else z)
    program = Program(grid, rescaled(record, old.maps), np.concatenate(nodes))
    return Candidate(program, solve(program, gap))


def polished(candidate: Candidate) -> Candidate:
    """A few more steps, until every constraint holds. Mending would charge for the worst one."""
    program, point = candidate
    for _ in range(_POLISHING_STEPS):
        if program.values(point.x).max() <= 0:
            break
        point = solve(program, float(point.slack @ point.multipliers), point)
    return Candidate(program, point)


def tuned(start: Candidate, gap: float, trials: int, is_late: Callable[[], bool]) -> Candidate:
    """The best of about `trials` programs along the ascent."""
    coordinates, best, scale = Coordinates(start.program), start, 1 / (abs(start.value) + 10 * gap)

    def objective(vector: Floats) -> tuple[float, Floats]:
        nonlocal best
        program = coordinates.program(vector * _FIRST_STEP)
        found = Candidate(program, solve(program, gap, best.point))
        if not math.isfinite(found.point.value):
            return 1 - scale * best.point.value, 0 * vector
        if found.point.value > best.point.value or best is start:
            best = found
        return -scale * found.point.value, -scale * coordinates.gradient(
            program, found.point
        ) * _FIRST_STEP

    def stop_if_late(_: Floats) -> None:
        if is_late():
            raise StopIteration

    options = {"maxfun": trials, "maxcor": 30, "ftol": 1e-6, "maxls": 6}
    minimize(
        objective,
        coordinates.initial / _FIRST_STEP,
        jac=True,
        method="L-BFGS-B",
        bounds=coordinates.bounds / _FIRST_STEP,
        options=options,
        callback=stop_if_late,
    )
    return best
