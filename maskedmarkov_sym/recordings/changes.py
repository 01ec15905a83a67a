"""Count the changes of class in a recording. Nothing here takes a class to be a single state."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.kinds import Floats, Integers
from .counts import Jumps

BATCHES = 48  # equal parts of a recording, whose scatter shows the noise of a sum over all of it
_OCTAVES = 128


@dataclass(frozen=True, kw_only=True)
class Changes:
    """`by_batch[b, i, j]` counts the changes j → i in the batch b, which lasts `times[b]`."""

    by_batch: Integers
    times: Floats
    ends: Integers  # [first or last, class, octave of the length]: the dwells at trajectories' ends

    @cached_property
    def pairs(self) -> Integers:
        """The counts n[j → i] of Eq. (4), for i ≠ j."""
        return np.asarray(self.by_batch.sum(axis=0))

    @property
    def total(self) -> int:
        return int(self.pairs.sum())

    @property
    def trajectories(self) -> int:
        return int(self.ends[0].sum())

    @property
    def dwells(self) -> int:
        return self.total + self.trajectories


def count_changes(counts: Jumps) -> Changes:
    size, elapsed = len(counts.classes), 0.0
    by_batch, times = np.zeros((BATCHES, size, size), dtype=np.int64), np.zeros(BATCHES)
    ends = np.zeros((2, size, _OCTAVES), dtype=np.int64)
    for classes, durations, is_first, is_last, next_class in counts._replay.pieces():
        spans = durations if counts.continuous else durations - is_last
        middles = elapsed + np.cumsum(spans) - spans / 2
        elapsed += spans.sum()
        cuts = np.searchsorted(middles, np.arange(1, BATCHES) * counts.duration / BATCHES)
        pairs = np.append(classes[1:], next_class) * size + classes
        pairs[is_last] = size**2  # which is not kept
        for batch, (start, stop) in enumerate(zip([0, *cuts], [*cuts, len(classes)])):
            if start < stop:
                found = np.bincount(pairs[start:stop], minlength=size**2 + 1)
                by_batch[batch] += found[:-1].reshape(size, size)
                times[batch] += spans[start:stop].sum()
        for table, rows in zip(ends, map(np.flatnonzero, (is_first, is_last))):
            octaves = np.frexp(durations[rows])[1] + _OCTAVES // 2
            np.add.at(table, (classes[rows], octaves.clip(0, _OCTAVES - 1)), 1)
    return Changes(by_batch=by_batch, times=times, ends=ends)
