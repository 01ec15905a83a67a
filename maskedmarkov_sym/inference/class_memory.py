"""Guess which classes are worth a predictor. A wrong guess only weakens the witness."""

import numpy as np

from ..arithmetic.kinds import Integers, Mask
from ..lower_bounds.witness.recorded.stretches import Stretches
from ..recordings.counts import Jumps
from . import goodness

_MOST = 6  # the search slows down with each further one
_SURPRISE = 1e-3


def classes_with_memory(data: Stretches, counts: Jumps) -> Mask:
    """The lumps, and the visible states that do not behave like single states."""
    is_long = np.zeros(len(data.waits), dtype=int)
    for y in np.unique(data.classes):
        own = data.classes == y
        is_long[own] = data.waits[own] > np.median(data.waits[own])
    size = len(counts.classes)
    evidence = np.array([_evidence(data, is_long, y) for y in range(size)])
    if data.are_short:  # Their ends tie neighbouring dwells together, which looks like weak memory.
        evidence[evidence < evidence.max() / 10] = 0
    evidence[len(counts.visible) :] += 1  # A lump qualifies even with no evidence.
    return np.isin(np.arange(size), np.argsort(-evidence, kind="stable")[:_MOST]) & (evidence > 0)


def _evidence(data: Stretches, is_long: Integers, y: int) -> float:
    """By how much χ² exceeds its mean, in those tests of a single state that the class fails."""
    rows = np.flatnonzero((data.classes == y) & ~data.is_last & ~np.roll(data.is_last, 1))
    if not len(rows):
        return 0.0
    before, after = (_joint(data.classes[x], is_long[x]) for x in (rows - 1, rows + 1))
    tests = [
        goodness.independence(_table(before, _joint(after, is_long[rows]))),
        goodness.independence(_table(is_long[rows], after)),
    ]
    if not data.are_short:  # Long dwells seldom fit whole into a short stretch.
        tests.append(goodness.no_ageing(data.waits[rows], data.continuous))
    failed = [x for x in tests if (p := goodness.p_value(x)) is not None and p < _SURPRISE]
    return sum(statistic - degrees for statistic, degrees in failed)


def _joint(categories: Integers, is_long: Integers) -> Integers:
    """Each category split in two, for short and for long dwells."""
    return 2 * categories + is_long


def _table(rows: Integers, columns: Integers) -> Integers:
    shape = rows.max() + 1, columns.max() + 1
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)
