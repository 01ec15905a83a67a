"""The averages ν and μ of a recording with their covariance, in the form that the search takes.

The sketch is a small Markov chain that roughly imitates the recording, and only tells the search
where to start. Its states are a class, the class before it, and the stage that the dwell is in.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....arithmetic.kinds import Floats, Integers, Mask
from ..search.record import Maps, Record
from .predictor import Predictions, Predictor
from .stretches import Stretches

_BEARABLE_DOUBT = 0.005  # of entropy for each change of class
_STAGES = (0.03, 0.1, 0.25, 0.5, 0.8)  # each ends when this share of a class's dwells has ended
_MOST_ORIGINS = 4  # of the classes before, the commonest are told apart
_FEWEST_DWELLS = 50  # for an origin of its own


@dataclass(frozen=True, kw_only=True)
class SampledRecord(Record):
    """A recording. The chain that it inherits is a rough sketch, which only suggests starts.

    Half the `price` times the variance per unit of time is taken off a witness's value.
    """

    data: Stretches
    price: float

    def averages(self, maps: Maps) -> "SampleAverages":
        return SampleAverages(self, maps)

    @cached_property
    def blocks(self) -> Integers:
        """The block of each dwell. Blocks are long enough to be nearly independent."""
        count = len(self.data.waits)
        return np.arange(count) // max(1, min(count // 20, math.isqrt(count) // 2))

    @cached_property
    def block_times(self) -> Floats:
        return np.asarray(np.bincount(self.blocks, self.data.counted_times), dtype=float)

    @cached_property
    def _places(self) -> tuple[Integers, Integers]:
        size, y = len(self.meets), self.data.classes
        rows = (self.blocks * size + y) * size
        return rows + self.data.targets, rows + y

    def by_block(self, jumps: Floats, waits: Floats) -> Floats:
        """[block, pair of classes]: the sum of what each jump and each wait adds."""
        cells = len(self.block_times) * self.meets.size
        sums = sum(np.bincount(at, x, cells) for at, x in zip(self._places, (jumps, waits)))
        return np.reshape(sums, (-1, *self.meets.shape))[:, self.meets]

    def by_pair(self, values: Floats) -> Floats:
        """A square table, from a value for each pair of classes that meets."""
        table = np.zeros(self.meets.shape)
        table[self.meets] = values
        return table

    @cached_property
    def block_counts(self) -> Floats:
        return self.by_block(self.data.counted_jumps.astype(float), self.data.counted_waits)


class _Terms(NamedTuple):
    """Something for the jump of each dwell, and for its wait."""

    jumps: Floats
    waits: Floats


class SampleAverages:
    """ν and μ as `frequencies` and `means`. `covariance` is theirs, times the recording's length.

    Each stretch is taken to end in the middle of the range of ζ. If the stretches are short, the
    `noise` also charges for the doubt: how much μ depends on that guess.
    """

    def __init__(self, record: SampledRecord, maps: Maps) -> None:
        self.record, data, times = record, record.data, record.block_times
        self._predictor = Predictor(data, maps)
        highest = record.is_lump[data.classes[data.is_last]].astype(float)
        self._found = self._predictor.predictions(highest / 2)
        terms = self._terms(self._found)
        table = np.hstack([record.block_counts, record.by_block(*terms)])
        averages = table.sum(axis=0) / times.sum()
        self.frequencies, self.means = map(record.by_pair, np.split(averages, 2))
        self._deviations = table - np.outer(times, averages)
        # Each step is also given one count that was not seen, half at z = 0 and half at z = 1. Else
        # the weights could be anything where the recording happens to have no step.
        unseen = np.kron([[1, 0.5], [0.5, 0.5]], np.eye(record.meets.sum()))
        self.covariance = (self._deviations.T @ self._deviations + unseen) / times.sum()
        noise = record.price * self.covariance
        self._extreme: Predictions | None = None
        if data.are_short:
            self._extreme = self._predictor.predictions(highest)
            changes = np.subtract(self._terms(self._extreme), terms)
            self._signs = _Terms(*np.sign(changes))
            doubt = record.by_block(*abs(changes)).sum(axis=0) / times.sum()
            self._cost_of_doubt = doubt / (_BEARABLE_DOUBT * record.changes)
            noise += np.diag(np.append(0 * doubt, doubt * self._cost_of_doubt))
        self.noise: Floats | None = noise

    def _terms(self, found: Predictions) -> _Terms:
        """What each dwell adds to μ."""
        jumps = found.after_jump * self.record.data.counted_jumps
        return _Terms(jumps, self._predictor.summed_over_waits(found))

    def gradient(self, V: Floats, W: Floats) -> Maps:
        """The derivatives of the value less its penalty. That is a weighted sum over the blocks."""
        record, times = self.record, self.record.block_times
        excess = self._deviations @ np.append(V[record.meets], W[record.meets])
        weights = (1 - record.price * (excess - excess @ times / times.sum())) / times.sum()
        by_dwell = weights[record.blocks]
        parts = [self._gradient(self._found, W, _Terms(by_dwell, by_dwell))]
        if self._extreme:
            charges = W**2 * record.by_pair(self._cost_of_doubt) / times.sum()
            parts.append(self._gradient(self._found, charges, self._signs))
            parts.append(self._gradient(self._extreme, -charges, self._signs))
        return Maps(*(np.sum(x, axis=0) for x in zip(*parts)))

    def _gradient(self, found: Predictions, by_pair: Floats, by_dwell: _Terms) -> Maps:
        """Of the sum of the `_terms`, each times its two weights."""
        data = self.record.data
        return self._predictor.gradient(
            found,
            by_jump=by_dwell.jumps * by_pair.take(self._predictor.pairs) * data.counted_jumps,
            by_wait=by_dwell.waits * np.diag(by_pair)[data.classes],
        )


def sketched(
    data: Stretches, meets: Mask, has_memory: Mask, price: float, backwards: bool
) -> SampledRecord:
    """A class without memory becomes a single state, and so gets no predictor."""
    durations = data.waits + data.jump_time
    first_states, last_states = np.zeros((2, len(durations)), dtype=int)
    class_of: list[int] = []
    times: list[float] = []
    moving_on: list[int] = []  # how many dwells go on from each state to the next stage
    for y in range(len(meets)):
        for rows in _by_origin(data, y, len(meets)) if has_memory[y] else [data.classes == y]:
            own = durations[rows]
            starts = _stage_starts(own, data.continuous) if has_memory[y] else np.zeros(1)
            first_states[rows] = len(class_of)
            last_states[rows] = len(class_of) + np.searchsorted(starts, own).clip(1) - 1
            for start, end in zip(starts, [*starts[1:], np.inf]):
                class_of.append(y)
                times.append(float((own.clip(start, end) - start).sum()))
                moving_on.append(int(np.count_nonzero(own > end)))
    counts, jumps = np.diag(moving_on[:-1], 1).astype(float), ~data.is_last
    np.add.at(counts, (last_states[jumps], np.roll(first_states, -1)[jumps]), 1)
    # A trace of every possible step keeps the sketch connected.
    owner = np.array(class_of)
    counts += meets[owner[:, None], owner] * (owner[:, None] != owner) / len(owner)
    occupation = np.array(times) + durations.mean()
    steps = counts / occupation[:, None]
    steps += np.diag(data.jump_time - steps.sum(axis=1))
    return SampledRecord(
        steps=steps,
        before=occupation / occupation.sum(),
        after=np.ones(len(owner)),
        class_of=owner,
        meets=meets,
        continuous=data.continuous,
        backwards=backwards,
        data=data,
        price=price,
    )


def _by_origin(data: Stretches, y: int, size: int) -> list[Mask]:
    """The dwells in the class y, sorted by the class before them. Rare origins share a group."""
    inside, origins = data.classes == y, np.roll(data.classes, 1)
    counts = np.bincount(origins[inside], minlength=size)
    commonest = np.argsort(-counts, kind="stable")[1:_MOST_ORIGINS]
    groups = [inside & (origins == x) for x in commonest if counts[x] >= _FEWEST_DWELLS]
    return [inside & ~np.any([*groups, ~inside], axis=0), *groups]


def _stage_starts(durations: Floats, continuous: bool) -> Floats:
    """At least two stages, so that the class counts as a lump."""
    if not len(durations):
        return np.array([0.0, 1.0])
    ends = np.quantile(durations, _STAGES, method="lower")
    return np.unique([0, *ends] if continuous else [0, 1, *ends])
