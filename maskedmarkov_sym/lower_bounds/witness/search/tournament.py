"""The search: many starts on few nodes, and then ever fewer of them on ever more nodes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import arb

from ....arithmetic import balls
from ....arithmetic.enclosures import rounded
from ....arithmetic.kinds import Mask
from ....clock import Clock
from ....host import one_blas_thread
from ....parallel import Progress
from ..inequality import Inequality
from ..value import Source
from .grid import Grid
from .mending import mended
from .nodes import node_counts
from .record import Record
from .starts import starts
from .tuning import Candidate, first_candidate, polished, refined, tuned


class Round(NamedTuple):
    entrants: int
    nodes: int  # for each lump, if there is just one
    caution: float = 1  # the share of the slacks that is charged
    trials: int = 0  # of other maps and nodes
    gap: float = 3e-3  # to which each program is solved, as a share of the gain so far


# On few nodes the slacks cost more than most witnesses give. Charging only a little of them proves
# nothing, but tells well which maps deserve more nodes.
_FIRST_ROUND = Round(entrants=0, nodes=9, caution=0.05)
_LATER_ROUNDS = (
    Round(entrants=6, nodes=16, caution=0.3),
    Round(entrants=3, nodes=17, trials=7),
    Round(entrants=2, nodes=24, trials=10, gap=2e-3),
    Round(entrants=1, nodes=32, trials=22, gap=5e-4),
    Round(entrants=1, nodes=76, gap=3e-5),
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
        tournament = Tournament((record, record.reversed()), scale, effort, clock.expired)
        for done, rules in enumerate(_LATER_ROUNDS, 1):
            tournament.play(rules)
            if progress:
                progress(done, len(_LATER_ROUNDS))
        leaders = [*tournament.leaders, *map(polished, tournament.leaders[-1:])]
        finalists = [x for x in map(mended, leaders) if math.isfinite(x.value)]
    best = max(finalists, key=lambda x: x.value, default=None)
    if not (best and best.value > 0):
        return None
    found = best.inequality(names, unit)
    return replace(found, classes={name: found.classes[name] for name in source.names})


class Tournament:
    """Plays the first round as it is set up. `leaders` holds the winner of each round."""

    def __init__(
        self, directions: Sequence[Record], scale: float, effort: int, is_late: Callable[[], bool]
    ) -> None:
        self.record, self.scale, self.effort, self.is_late = directions[0], scale, effort, is_late
        self.field: list[Candidate] = []
        self.leaders: list[Candidate] = []
        for direction in directions:
            grid = Grid(direction, node_counts(direction, _FIRST_ROUND.nodes), _FIRST_ROUND.caution)
            for maps in starts(direction, random_ones=10 * (effort - 1)):
                if not (self.field and is_late()):
                    self.field.append(first_candidate(grid, maps, _FIRST_ROUND.gap * scale))
        self._rank()
        # Even the worst maps reach the coarse-grained value, so gains count from there.
        self.plateau = self.field[-1].value if self.field else 0

    def _rank(self) -> None:
        """The best first. A record that is its own reverse gives each value twice."""
        solved = [x for x in self.field if math.isfinite(x.value)]
        distinct = {round(x.promise / self.scale, 7): x for x in solved}
        self.field = sorted(distinct.values(), key=lambda x: -x.promise)
        self.leaders += self.field[:1]

    def play(self, rules: Round) -> None:
        if not self.field:
            return
        # With rates, the nodes of one class are not paired, which makes a single lump cheap.
        is_cheap = self.record.continuous and self.record.is_lump.sum() == 1
        factor = self.effort * (2 if is_cheap else 1)
        entrants = rules.entrants * (1 if rules is _LATER_ROUNDS[-1] else factor)
        best = np.clip(self.field[0].promise, self.scale / 1000, self.scale)
        gap = rules.gap * np.clip(best - self.plateau, best / 10, best)
        self.field = [
            x if self.is_late() else self._improved(x, rules, gap) for x in self.field[:entrants]
        ]
        self._rank()

    def _improved(self, old: Candidate, rules: Round, gap: float) -> Candidate:
        record = old.program.grid.record
        # The pairs of nodes grow as the square of the number of lumps, so each lump gets fewer.
        share = (self.effort / max(1, record.is_lump.sum())) ** (1 / 3)
        per_lump = max(round(rules.nodes * share), old.program.grid.counts.max())
        grid = Grid(record, node_counts(record, per_lump), rules.caution)
        if rules.caution < 1:
            return first_candidate(grid, old.program.maps, gap)
        new = refined(old, grid, gap)
        if not math.isfinite(new.value):
            return old
        if not (rules.trials and record.is_lump.any()):
            return new
        return tuned(new, gap, rules.trials * self.effort, self.is_late)
