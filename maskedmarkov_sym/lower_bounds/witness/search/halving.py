"""The search, by successive halving: many starts on few nodes, then ever fewer on ever more.

The best solutions, which are in doubles, are repaired so that their exact numbers pass the check.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import arb

from ....arithmetic import balls
from ....arithmetic.enclosures import rounded
from ....arithmetic.kinds import Floats, Mask
from ....clock import Clock
from ....host import decimals, one_blas_thread
from ....parallel import Progress
from ..inequality import ClassPart, Inequality, StepPart
from ..value import Source
from .program import Grid, Program, Weights
from .record import Record
from .starts import node_counts, starts
from .tuning import Candidate, first_candidate, polished, refined, tuned

_ROUNDING = 1e-13  # is allowed for, relative to the sizes of the numbers in a condition


class Round(NamedTuple):
    survivors: int
    nodes: int  # for each lump, if there is just one
    slack_share: float = 1  # the share of the slacks that is charged
    trials: int = 0  # of other maps and nodes
    gap: float = 3e-3  # to which each program is solved, as a share of the gain so far


# On few nodes the slacks cost more than most witnesses give. Charging only a little of them proves
# nothing, but tells well which maps deserve more nodes.
_FIRST_ROUND = Round(survivors=0, nodes=9, slack_share=0.05)
_SCHEDULE = (
    Round(survivors=6, nodes=16, slack_share=0.3),
    Round(survivors=3, nodes=17, trials=7),
    Round(survivors=2, nodes=24, trials=10, gap=2e-3),
    Round(survivors=1, nodes=32, trials=22, gap=5e-4),
    Round(survivors=1, nodes=76, gap=3e-5),
)
_MOST_PER_CHANGE = 3.0  # entropy for each change of class, where nothing less sets the scale


def _meetings(source: Source) -> Mask:
    """The pairs of classes that a witness must cover. With rates, waiting counts as one."""
    meets = source.meets | source.meets.T
    return meets | np.eye(len(meets), dtype=bool) if source.continuous else meets


def _usual_rate(source: Source) -> arb:
    """That of the changes of class, or 1 in discrete time."""
    (matrix, p), y = source.balls(), source.class_of
    return (matrix * p)[y[:, None] != y].sum() if source.continuous else arb(1)


def in_doubles(source: Source) -> tuple[Record, int]:
    """In the user's order, for two predictors. Rates are divided by the power of ten given."""
    with balls.precision(512):
        matrix, p = source.balls()
        exponent = round(balls.magnitude(_usual_rate(source)) * math.log10(2))
        steps = (matrix.T / arb(10) ** exponent).astype(float)
    ones, meets = np.ones(len(p)), _meetings(source)
    return Record(steps, p.astype(float), ones, source.class_of, meets, source.continuous), exponent


def _standard_form(source: Source) -> tuple[Record, list[str], Decimal]:
    """The record in doubles, its classes' names, and the rate that counts as 1.

    The least change of its input can lead the search elsewhere. So it gets the very same numbers,
    whatever the order of the states and the unit of time.
    """
    y = source.class_of
    with balls.precision(512):
        matrix, p = source.balls()
        unit = _usual_rate(source)
        steps = (matrix.T / unit).astype(float)
        traits = [(int((y == k).sum()), -float(p[y == k].sum())) for k in range(len(source.names))]
    classes = sorted(range(len(traits)), key=traits.__getitem__)
    y, chances = np.argsort(classes)[y], p.astype(float)
    states = np.lexsort((-chances, y))
    meets = _meetings(source)[np.ix_(classes, classes)]
    steps, ones = steps[np.ix_(states, states)], np.ones(len(y))
    record = Record(steps, chances[states], ones, y[states], meets, source.continuous)
    return record, [source.names[k] for k in classes], rounded(unit, 20).normalize()


def search(
    source: Source, most: Decimal, effort: int, clock: Clock, progress: Progress | None
) -> Inequality | None:
    """The best witness found in time, unchecked. None can exceed `most`, which sets the scale."""
    # Programs that overflow or do not settle lose by their value, so there is nothing to warn of.
    with np.errstate(all="ignore"), one_blas_thread():
        record, names, unit = _standard_form(source)
        # Two digits are enough for a scale, and do not change with the unit of time.
        scale = float(f"{min(float(most / unit), _MOST_PER_CHANGE * record.changes):.2g}")
        halving = SuccessiveHalving((record, record.reversed()), scale, effort, clock.expired)
        for done, rules in enumerate(_SCHEDULE, 1):
            halving.run(rules)
            if progress:
                progress(done, len(_SCHEDULE))
        leaders = [*halving.leaders, *map(polished, halving.leaders[-1:])]
        finalists = [x for x in map(repaired, leaders) if math.isfinite(x.value)]
    best = max(finalists, key=lambda x: x.value, default=None)
    if not (best and best.value > 0):
        return None
    found = best.inequality(names, unit)
    return replace(found, classes={name: found.classes[name] for name in source.names})


class SuccessiveHalving:
    """Runs the first round as it is set up. `leaders` holds the winner of each round."""

    def __init__(
        self, directions: Sequence[Record], scale: float, effort: int, is_late: Callable[[], bool]
    ) -> None:
        self.record, self.scale, self.effort, self.is_late = directions[0], scale, effort, is_late
        self.candidates: list[Candidate] = []
        self.leaders: list[Candidate] = []
        for direction in directions:
            grid = Grid(
                direction, node_counts(direction, _FIRST_ROUND.nodes), _FIRST_ROUND.slack_share
            )
            for maps in starts(direction, random_ones=10 * (effort - 1)):
                if not (self.candidates and is_late()):
                    self.candidates.append(first_candidate(grid, maps, _FIRST_ROUND.gap * scale))
        self._rank()
        # Even the worst maps reach the coarse-grained value, so gains count from there.
        self.plateau = self.candidates[-1].value if self.candidates else 0

    def _rank(self) -> None:
        """The best first. A record that is its own reverse gives each value twice."""
        solved = [x for x in self.candidates if math.isfinite(x.value)]
        distinct = {round(x.extrapolated / self.scale, 7): x for x in solved}
        self.candidates = sorted(distinct.values(), key=lambda x: -x.extrapolated)
        self.leaders += self.candidates[:1]

    def run(self, rules: Round) -> None:
        if not self.candidates:
            return
        # With rates, the nodes of one class are not paired, which makes a single lump cheap.
        is_cheap = self.record.continuous and self.record.is_lump.sum() == 1
        factor = self.effort * (2 if is_cheap else 1)
        survivors = rules.survivors * (1 if rules is _SCHEDULE[-1] else factor)
        best = np.clip(self.candidates[0].extrapolated, self.scale / 1000, self.scale)
        gap = rules.gap * np.clip(best - self.plateau, best / 10, best)
        self.candidates = [
            x if self.is_late() else self._improved(x, rules, gap)
            for x in self.candidates[:survivors]
        ]
        self._rank()

    def _improved(self, old: Candidate, rules: Round, gap: float) -> Candidate:
        record = old.program.grid.record
        # The pairs of nodes grow as the square of the number of lumps, so each lump gets fewer.
        share = (self.effort / max(1, record.is_lump.sum())) ** (1 / 3)
        per_lump = max(round(rules.nodes * share), old.program.grid.counts.max())
        grid = Grid(record, node_counts(record, per_lump), rules.slack_share)
        if rules.slack_share < 1:
            return first_candidate(grid, old.program.maps, gap)
        new = refined(old, grid, gap)
        if not math.isfinite(new.value):
            return old
        if not (rules.trials and record.is_lump.any()):
            return new
        return tuned(new, gap, rules.trials * self.effort, self.is_late)


class Repaired(NamedTuple):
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


def repaired(candidate: Candidate) -> Repaired:
    """With the full slacks, and with V lowered by whatever the conditions then miss."""
    old, record = candidate.program, candidate.program.grid.record
    grid = Grid(record, old.grid.counts)
    program, y = Program(grid, old.maps, old.nodes), grid.class_of
    u, psi, slack, V, W = map(np.copy, grid.weights(candidate.point.x))
    if record.continuous:
        _project_within(program, u, psi)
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
    return Repaired(program, weights, program.objective.worth(grid.packed(weights)))


def _project_within(program: Program, u: Floats, psi: Floats) -> None:
    """Change ψ and u a little, so that ψ′ > c²/4 in every cell."""
    margin = _ROUNDING * (abs(u) + abs(psi)).max() / 10
    for left, width in zip(program.grid.cells, program.widths):
        right = left + 1
        psi[right] = max(psi[right], psi[left] + 2 * margin)
        most = 2 * np.sqrt(width * (psi[right] - psi[left] - margin)) * (1 - 1e-7)
        level = u[left] - width * (psi[left] + psi[right]) / 2  # at which c is 0
        u[right] = np.clip(u[right], level - most + margin, level + most - margin)
