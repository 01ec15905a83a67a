"""The pairs of predictors to try. Each fades while the lump lasts, and is reset by the step out."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....arithmetic.kinds import Floats
from ..inequality import Inequality
from ..search.record import Averages, Maps, Record

_FADINGS = (0.5, 1.5, 4.5, 13.5)  # per mean dwell
_MOST_SINGLE_EXITS = 3
# Triangles that the maps keep, for predictors that differ in their exits or in their fading.
_FOR_EXITS = np.array([[0.0, 0], [1, 0], [0, 1]])
_FOR_TIMES = np.array([[0.0, 0], [1, 0], [1, 1]])


class Predictors(NamedTuple):
    """A step within the lump multiplies z by `kept`. One out to the class y sets z to exits[y].

    z is 0 outside the lump, and stays in the triangle `corners` within it.
    """

    record: Record
    kept: Floats
    exits: Floats
    corners: Floats

    @property
    def lump(self) -> int:
        return int(np.argmax(self.record.is_lump))

    def maps(self, component: int) -> Maps:
        at_zero, at_one = np.zeros((2, *self.record.meets.shape))
        at_zero[self.lump] = at_one[self.lump] = self.exits[:, component]
        at_zero[self.lump, self.lump], at_one[self.lump, self.lump] = 0, self.kept[component]
        return Maps(at_zero, at_one, rate=0 * at_one[0], rest=0 * at_one[0])

    def averages(self) -> list[Averages]:
        return [Averages(self.record, self.maps(component)) for component in (0, 1)]


def on_lattice(x: Floats, bits: int) -> Floats:
    """Rounded down to a few bits, so that sums and midpoints are exact in doubles."""
    return np.asarray(np.floor(x * 2.0**bits) / 2.0**bits)


def proposals(record: Record, names: Sequence[str], single: Inequality) -> Iterator[Predictors]:
    """Two that share out the exits, or two that time the exit. `single` has one predictor."""
    lump, classes = int(np.argmax(record.is_lump)), np.arange(len(names))
    exits = np.flatnonzero(record.meets[lump] & (classes != lump))
    frequencies = record.frequencies[lump, exits]
    leaving = frequencies.sum() / record.occupation[lump]
    kept = [1 / (1 + fading * leaving) for fading in _FADINGS]
    for slow, fast in pairwise(kept):
        both = on_lattice(np.array([slow, fast]), 30)
        yield Predictors(record, both, np.ones((len(names), 2)), _FOR_TIMES)
    if len(exits) < 2:
        return
    commonest = exits[np.argsort(-frequencies, kind="stable")]
    count = _MOST_SINGLE_EXITS if len(exits) > 2 else 1
    shares = [(classes == y).astype(float) for y in commonest[:count]]
    within = single.steps[names[lump], names[lump]]
    if 0 < (slope := float(within.b - within.a)) < 1:
        kept.append(slope)
    if single.backwards == record.backwards:
        resets = np.array([float(single.steps[names[lump], names[y]].a) for y in exits.tolist()])
        if len(exits) > 2 and np.ptp(resets) > 0:
            shares.append(np.zeros(len(names)))
            shares[-1][exits] = on_lattice((resets - resets.min()) / np.ptp(resets), 10)
    for share in shares:
        for factor in kept:
            both = on_lattice(np.full(2, factor), 30)
            yield Predictors(record, both, np.column_stack([share, 1 - share]), _FOR_EXITS)
