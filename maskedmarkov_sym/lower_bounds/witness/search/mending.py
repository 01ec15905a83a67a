"""From an approximate solution in doubles to exact numbers that should pass the check."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ....arithmetic.kinds import Floats
from ....host import decimals
from ..inequality import ClassPart, Inequality, StepPart
from .grid import Grid, Weights
from .program import Program
from .tuning import Candidate

_ROUNDING = 1e-13  # is allowed for, relative to the sizes of the numbers in a condition


class Mended(NamedTuple):
    program: Program
    weights: Weights
    value: float

    def inequality(self, names: Sequence[str], unit: Decimal) -> Inequality:
        """The search counted rates as multiples of `unit`."""
        grid, maps, (u, psi, _, V, W) = self.program.grid, self.program.maps, self.weights
        classes, steps = {}, {}
        for y, name in enumerate(names):
            inside = grid.class_of == y
            classes[name] = ClassPart(
                nodes=tuple(map(_decimal, self.program.nodes[inside])),
                u=tuple(map(_decimal, u[inside])),
                psi=tuple(map(_decimal, psi[inside])),
                rate=_decimal(maps.rate[y], unit),
                rest=_decimal(maps.rest[y]),
            )
        for y, x in np.argwhere(grid.record.meets):
            # z is 0 in a single state, so a map from there may be constant, unless it is waiting.
            uses_z = grid.record.is_lump[x] or (grid.record.continuous and x == y)
            steps[names[y], names[x]] = StepPart(
                a=_decimal(maps.at_zero[y, x]),
                b=_decimal((maps.at_one if uses_z else maps.at_zero)[y, x]),
                V=_decimal(V[y, x], unit if x == y else 1),
                W=_decimal(W[y, x], unit if x == y else 1),
            )
        return Inequality(grid.record.continuous, grid.record.backwards, classes, steps)


def _decimal(number: float, unit: Decimal | int = 1) -> Decimal:
    """The shortest decimal that stands for a double, times the unit."""
    return decimals(20).multiply(Decimal(repr(float(number))), unit) if number else Decimal(0)


def mended(candidate: Candidate) -> Mended:
    """With the full slacks, and with V lowered by whatever the conditions then miss."""
    old, record = candidate.program, candidate.program.grid.record
    grid = Grid(record, old.grid.counts)
    program, y = Program(grid, old.maps, old.nodes), grid.class_of
    u, psi, slack, V, W = map(np.copy, grid.weights(candidate.point.x))
    if record.continuous:
        _cover_jumps_within(program, u, psi)
    slack[:] = 0
    for ends in (grid.cells, grid.cells + 1):
        slack[ends] = np.maximum(
            slack[ends], program.share * program.widths * np.diff(psi)[grid.cells]
        )
    values = program.values(grid.packed(Weights(u, psi, slack, V, W)))
    missed = np.full(V.shape, -np.inf)
    np.maximum.at(missed, (y[grid.first], y[grid.second]), values[grid.blocks.pairs])
    sizes = abs(V) + abs(W) + (abs(u) + abs(psi) + slack).max()
    if record.continuous:
        np.maximum.at(missed, (y, y), values[grid.blocks.waiting])
        sizes += np.diag(old.maps.rate * (abs(psi) + slack).max())
    V = np.where(record.meets, V - np.maximum(missed, missed.T) - _ROUNDING * sizes, 0)
    weights = Weights(u, psi, slack, V, W)
    return Mended(program, weights, program.objective.worth(grid.packed(weights)))


def _cover_jumps_within(program: Program, u: Floats, psi: Floats) -> None:
    """Change ψ and u a little, so that ψ′ > c²/4 in every cell."""
    margin = _ROUNDING * (abs(u) + abs(psi)).max() / 10
    for left, width in zip(program.grid.cells, program.widths):
        right = left + 1
        psi[right] = max(psi[right], psi[left] + 2 * margin)
        most = 2 * np.sqrt(width * (psi[right] - psi[left] - margin)) * (1 - 1e-7)
        level = u[left] - width * (psi[left] + psi[right]) / 2  # at which c is 0
        u[right] = np.clip(u[right], level - most + margin, level + most - margin)
