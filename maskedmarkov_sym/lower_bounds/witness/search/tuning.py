"""Improve a candidate's maps and nodes, by L-BFGS-B on the optimum and by adaptive refinement."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.optimize import minimize

from ....arithmetic.barrier import Point, solve
from ....arithmetic.kinds import Floats
from .program import Grid, Program
from .record import Maps
from .starts import around_the_model, reach, rescaled, subdivided

_POLISHING_STEPS = 8
_FIRST_STEP = 0.25  # SciPy's first step has the length 1, which is too long in these coordinates
_LOG_WIDTHS = -18.0, 3.0  # of the cells, before they are scaled to fill [0, 1]
_LOG_RATE_CHANGE = 8.0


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
    def extrapolated(self) -> float:
        """About what it would give with far more nodes, at which the slacks cost nothing."""
        regained = min(0.7 * float(self.losses.sum()), 0.1 * self.value)  # large losses mislead
        return self.value + regained if self.value > 0 else self.value

    @property
    def discounted(self) -> float:
        """Less the losses that were not charged. If they are large, the value is an illusion."""
        return self.value - (1 - self.program.grid.slack_share) * float(self.losses.sum())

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
    """A few more steps, until every constraint holds. The repair would charge for the worst one."""
    program, point = candidate
    for _ in range(_POLISHING_STEPS):
        if program.values(point.x).max() <= 0:
            break
        point = solve(program, float(point.slack @ point.multipliers), point)
    return Candidate(program, point)


def tuned(
    start: Candidate, gap: float, trials: int, patience: int, is_late: Callable[[], bool]
) -> Candidate:
    """The best of about `trials` programs along the ascent.

    It ends sooner if the last `patience` of them have gained less than the gap. What more nodes
    would gain anyway counts half.
    """
    reached: list[float] = []
    coordinates, best, scale = Coordinates(start.program), start, 1 / (abs(start.value) + 10 * gap)

    def objective(vector: Floats) -> tuple[float, Floats]:
        nonlocal best
        program = coordinates.program(vector * _FIRST_STEP)
        found = Candidate(program, solve(program, gap, best.point))
        if not math.isfinite(found.point.value):
            return 1 - scale * best.point.value, 0 * vector
        if found.point.value > best.point.value or best is start:
            best = found
        reached.append((best.value + best.extrapolated) / 2)
        gradient = coordinates.gradient(program, found.point)
        return -scale * found.point.value, -scale * gradient * _FIRST_STEP

    def stop_if_done(_: Floats) -> None:
        if is_late() or (len(reached) > patience and reached[-1] - reached[-1 - patience] < gap):
            raise StopIteration

    options = {"maxfun": trials, "maxcor": 30, "ftol": 1e-6, "maxls": 6}
    minimize(
        objective,
        coordinates.initial / _FIRST_STEP,
        jac=True,
        method="L-BFGS-B",
        bounds=coordinates.bounds / _FIRST_STEP,
        options=options,
        callback=stop_if_done,
    )
    return best


class Coordinates:
    """The free numbers of the maps and nodes as one vector, each on a scale of about 1.

    It holds a and b, the logarithms of the rates, the rests, and the logarithms of the widths.
    """

    def __init__(self, program: Program) -> None:
        self.grid, self.start, record = program.grid, program.maps, program.grid.record
        lumps, staying = record.is_lump, np.eye(len(record.meets), dtype=bool)
        mapped = record.meets & lumps[:, None] & ~(staying & record.continuous)
        timed = lumps & record.continuous
        self.free = mapped, mapped & lumps, timed, timed
        # Where a map is near the identity, small changes count.
        forgetting = np.clip(2 * (1 - self.start.at_one + self.start.at_zero), 1e-9, 1)
        self.map_unit = np.where(mapped & lumps, forgetting, 1)
        self.cell_class = self.grid.class_of[self.grid.cells]
        self.width_unit = np.sqrt(self.grid.counts[self.cell_class])
        logs = np.log(program.widths)
        self.initial = self._scaled(self.start._replace(rate=np.zeros(len(lumps))), logs)
        zeros, ones = (Maps(*(np.full(x.shape, end) for x in self.start)) for end in (0, 1))
        change = np.full(len(lumps), _LOG_RATE_CHANGE)
        low = self._scaled(zeros._replace(rate=-change), np.minimum(logs, _LOG_WIDTHS[0]))
        high = self._scaled(ones._replace(rate=change), np.maximum(logs, _LOG_WIDTHS[1]))
        self.bounds = np.column_stack([low, high])

    def _scaled(self, maps: Maps, cells: Floats, power: int = -1) -> Floats:
        """Values are divided by their units. With power 1, derivatives are multiplied by them."""
        factor = self.map_unit**power
        parts = maps.at_zero * factor, maps.at_one * factor, maps.rate, maps.rest
        chosen = [x[free] for x, free in zip(parts, self.free)]
        return np.concatenate([*chosen, cells * self.width_unit**power])

    def program(self, vector: Floats) -> Program:
        *ends, log_rates, rests, cells = np.split(vector, np.cumsum([x.sum() for x in self.free]))
        maps, timed = Maps(*map(np.copy, self.start)), self.free[-1]
        for table, values, free in zip(maps, ends, self.free):
            table[free] = np.clip(values * self.map_unit[free], 0, 1)
        maps.rate[timed] *= np.exp(log_rates)
        maps.rest[timed] = np.clip(rests, 0, 1)
        nodes = np.zeros(self.grid.size)
        for y in np.unique(self.cell_class):
            inside = self.cell_class == y
            right_ends = np.cumsum(np.exp(cells * self.width_unit)[inside])
            nodes[self.grid.cells[inside] + 1] = right_ends / right_ends[-1]
        return Program(self.grid, maps, nodes)

    def gradient(self, program: Program, point: Point) -> Floats:
        by_maps, by_nodes = program.gradient(point.x, point.multipliers)
        # A wider cell moves all later nodes, and then the class is scaled back to [0, 1].
        by_widths = program.widths * -np.cumsum(by_nodes)[self.grid.cells]
        by_widths -= program.widths * np.bincount(self.cell_class, by_widths)[self.cell_class]
        by_maps = by_maps._replace(rate=by_maps.rate * program.maps.rate)
        return self._scaled(by_maps, by_widths, power=1)
