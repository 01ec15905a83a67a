"""The search, by successive halving: many starts on few nodes, then ever fewer on ever more.

The best solutions, which are in doubles, are repaired so that their exact numbers pass the check.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from flint import arb

from ....arithmetic import balls
from ....arithmetic.enclosures import rounded
from ....arithmetic.kinds import Floats, Mask
from ....clock import Clock
from ....host import decimals
from ..inequality import ClassPart, Inequality, StepPart
from ..value import Source
from .program import Grid, Program, Weights
from .record import Maps, Record
from .starts import net_count, node_counts, random_start, starts
from .tuning import Candidate, first_candidate, polished, refined, tuned

_ROUNDING = 1e-13  # is allowed for, relative to the sizes of the numbers in a condition


class Round(NamedTuple):
    survivors: int
    nodes: int  # for each lump, if there is just one
    slack_share: float = 1  # the share of the slacks that is charged
    trials: int = 0  # of other maps and nodes
    gap: float = 3e-3  # to which each program is solved, as a share of the gain so far
    patience: int = 100  # the trials end when so many in a row gain less than the gap
    reserves: int = 0  # go on too, while their estimates exceed what the others have reached


# On few nodes the slacks cost more than most witnesses give. Charging only a little of them proves
# nothing, but tells well which maps deserve more nodes.
_FIRST_ROUND = Round(survivors=0, nodes=9, slack_share=0.05)
_SECOND_ROUND = Round(survivors=3, nodes=13, slack_share=0.3, reserves=12)
_FIRST_PROOF = Round(survivors=3, nodes=17, reserves=6)
_FIRST_TUNING = Round(survivors=2, nodes=17, trials=20, gap=6e-3, patience=3)
_LAST_TUNING = Round(survivors=1, nodes=25, trials=80, gap=1e-3, patience=5)
_LAST_ROUND = Round(survivors=1, nodes=76, gap=1e-4)
_MORE_NODES = (1.4, 2.0)  # times as many, when a round is repeated
_LEAST_SHARE = 1e-5  # of the scale; a smaller value gets no extra care
_MOST_NODES = 300  # in all classes together, for a round that is repeated
_RANDOM_STARTS = 10  # in each direction, for each further level of effort
_SELDOM, _ALL_SELDOM, _HARDLY_EVER = 0.1, 1e-3, 1e-9  # chances for each step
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


def readings(source: Source) -> list[Source]:
    """Steps are also read as rates if a lump is seldom left, and only so if nothing moves often.

    A witness for steps pays its slacks at every step, and one for rates only as things happen.
    """
    if source.continuous:
        return [source]
    record, _ = in_doubles(source)
    if abs(1 - np.diag(record.steps)).max() < _ALL_SELDOM or record.changes < _HARDLY_EVER:
        return [source.as_rates()]
    staying = np.diag(record.frequencies) > (1 - _SELDOM) * record.occupation
    return [source, source.as_rates()] if (staying & record.is_lump).any() else [source]


def search(source: Source, most: Decimal, clock: Clock) -> Iterator[Inequality | None]:
    """For each effort, the best witness found in time, unchecked. None can exceed `most`."""
    record, names, unit = _standard_form(source)
    # Two digits are enough for a scale, and do not change with the unit of time.
    scale = float(f"{min(float(most / unit), _MOST_PER_CHANGE * record.changes):.2g}")
    directions, generator = (record, record.reversed()), np.random.default_rng(0)
    halving = SuccessiveHalving(directions, scale, clock.expired)
    champions: list[Candidate] = []
    while True:
        untried = halving.run(_SECOND_ROUND)
        halving.run(_FIRST_PROOF)
        # Estimates can be far too high, so the slow predictors meet only proved values.
        for way in directions if halving.effort == 1 else ():
            halving.start(way, net_count(way), _FIRST_PROOF, halving.gap(_FIRST_PROOF))
        halving.run(_FIRST_TUNING)
        halving.admit(champions)
        halving.run_until(_LAST_TUNING, loss=0.05)
        champions = halving.candidates[:1]
        halving.run_until(_LAST_ROUND, loss=0.01)
        leaders = [*halving.leaders, *map(polished, halving.leaders[-1:])]
        finalists = [x for x in map(repaired, leaders) if x.value > 0]
        if best := max(finalists, key=lambda x: x.value, default=None):
            found = best.inequality(names, unit)
            yield replace(found, classes={name: found.classes[name] for name in source.names})
        else:
            yield None
        halving.effort, halving.candidates, halving.leaders = halving.effort + 1, untried, []
        for way in directions:
            more = (random_start(way, generator) for _ in range(_RANDOM_STARTS))
            halving.start(way, more, _FIRST_ROUND, _FIRST_ROUND.gap * scale)


class SuccessiveHalving:
    """Runs the first round as it is set up. `leaders` holds the winner of each round."""

    def __init__(
        self, directions: Sequence[Record], scale: float, is_late: Callable[[], bool]
    ) -> None:
        self.record, self.scale, self.effort, self.is_late = directions[0], scale, 1, is_late
        self.candidates: list[Candidate] = []
        self.leaders: list[Candidate] = []
        for way in directions:
            self.start(way, starts(way), _FIRST_ROUND, _FIRST_ROUND.gap * scale)
        # Even the worst maps reach the coarse-grained value, so gains count from there.
        self.plateau = self.candidates[-1].value if self.candidates else 0

    @property
    def breadth(self) -> int:
        """With more numbers to tune there are more local optima, and each ascent is slower."""
        return max(1, int(self.record.is_lump.sum()) + self.record.continuous + self.effort - 1)

    def start(self, record: Record, predictors: Iterable[Maps], rules: Round, gap: float) -> None:
        grid = self._grid(record, rules)
        self.admit([first_candidate(grid, maps, gap) for maps in predictors if not self.is_late()])

    def gap(self, rules: Round) -> float:
        leading = self.candidates[0].extrapolated if self.candidates else self.scale
        best = np.clip(leading, self.scale * _LEAST_SHARE, self.scale)
        return float(rules.gap * np.clip(best - self.plateau, best / 10, best))

    def admit(self, more: Sequence[Candidate]) -> None:
        """Rank them, the best first. A record that is its own reverse gives each value twice."""
        solved = [x for x in (*self.candidates, *more) if math.isfinite(x.value)]
        distinct = {round(x.extrapolated / self.scale, 7): x for x in solved}
        self.candidates = sorted(distinct.values(), key=lambda x: -x.extrapolated)

    def run(self, rules: Round) -> list[Candidate]:
        """Returns the candidates that dropped out."""
        gap, waiting, self.candidates = self.gap(rules), self.candidates, []
        survivors = rules.survivors * (
            min(2, self.breadth) if rules.nodes < _LAST_ROUND.nodes else 1
        )
        for place in range(min(len(waiting), survivors + rules.reserves)):
            reached = max((x.discounted for x in self.candidates), default=-math.inf)
            if place >= survivors and waiting[0].extrapolated < reached + 10 * gap:
                break
            old = waiting.pop(0)
            self.admit([old if self.is_late() else self._improved(old, rules, gap)])
        self.leaders += self.candidates[:1]
        return waiting

    def run_until(self, rules: Round, loss: float) -> None:
        """Repeat it for the leader on more nodes, while the slacks cost more than this share."""
        self.run(rules)
        for factor in _MORE_NODES:
            more = rules._replace(nodes=round(rules.nodes * factor))
            if not self.candidates or self._grid(self.record, more).size > _MOST_NODES:
                return
            leader, self.candidates = self.candidates[0], self.candidates[:1]
            if (
                leader.value > self.scale * _LEAST_SHARE
                and leader.losses.sum() > loss * leader.value
            ):
                self.run(more)

    def _grid(self, record: Record, rules: Round, least: int = _FIRST_ROUND.nodes) -> Grid:
        # The pairs of nodes grow as the square of the number of lumps, so each lump gets fewer.
        share = (self.effort / max(1, record.is_lump.sum())) ** (1 / 3)
        per_lump = max(round(rules.nodes * share), least)
        return Grid(record, node_counts(record, per_lump), rules.slack_share)

    def _improved(self, old: Candidate, rules: Round, gap: float) -> Candidate:
        record = old.program.grid.record
        grid = self._grid(record, rules, least=old.program.grid.counts.max())
        if rules.slack_share < 1:
            return first_candidate(grid, old.program.maps, gap)
        is_same = grid.size == old.program.grid.size and old.program.grid.slack_share == 1
        new = old if is_same and rules.trials else refined(old, grid, gap)
        if not math.isfinite(new.value):
            return old
        if not (rules.trials and record.is_lump.any()):
            return new
        return tuned(new, gap, rules.trials, rules.patience * self.breadth, self.is_late)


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
