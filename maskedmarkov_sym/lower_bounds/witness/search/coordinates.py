"""The free numbers of the maps and nodes as one vector, each on a scale of about 1."""

import numpy as np

from ....arithmetic.barrier import Point
from ....arithmetic.kinds import Floats
from .program import Program
from .record import Maps

_LOG_WIDTHS = -12.0, 3.0  # of the cells, before they are scaled to fill [0, 1]
_LOG_RATE_CHANGE = 8.0


class Coordinates:
    """The vector holds a and b, the logarithms of the rates, the rests, and those of the widths."""

    def __init__(self, program: Program) -> None:
        self.grid, self.start, record = program.grid, program.maps, program.grid.record
        lumps, staying = record.is_lump, np.eye(len(record.meets), dtype=bool)
        mapped = record.meets & lumps[:, None] & ~(staying & record.continuous)
        timed = lumps & record.continuous
        self.free = mapped, mapped & lumps, timed, timed
        # Where a class is seldom left, its own map is near the identity, and small changes count.
        forgetting = np.clip(2 * (1 - self.start.at_one + self.start.at_zero), 1e-9, 1)
        self.map_unit = np.where(staying & mapped, forgetting, 1)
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
