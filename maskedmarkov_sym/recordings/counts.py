"""What one pass over a recording keeps. Its size does not grow with the recording's length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.kinds import Array
from ..errors import counted, listing


@dataclass(frozen=True, eq=False, repr=False)
class Jumps:
    """Counts of jumps between visible states. Matrices have [i, j] for j → i, and are read-only.

    `excursions[k]` counts those that were hidden for `lengths[k]` steps, so that n is one more.
    For dwell lists, `lengths` are the mean durations in narrow classes, `steps` counts the dwells
    that were read, and `duration` is their sum.
    """

    visible: tuple[str, ...]
    hidden_labels: tuple[str, ...]
    continuous: bool
    unit: str
    steps: int
    trajectories: int
    duration: float  # in steps, the number of neighbouring pairs
    direct: Array
    lengths: Array
    excursions: Array
    notes: tuple[str, ...]
    _classes: Array  # the class of each length, for dwell lists
    _tails: Array  # [k, j]: excursions from j that the end cut off
    _ends: Array  # how many trajectories start, and end, in each visible state and in H
    _heads: Array  # [i]: excursions into i that the start cut off
    _memory: Array  # [j, how it was reached, how it was left]
    _exposure: Array  # the time spent in each visible state
    _dwells: tuple[dict[int, int], ...]  # for each visible state, its dwells by class

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def jumps(self) -> int:
        """How many are complete, direct ones included."""
        return int(self.direct.sum() + self.excursions.sum())

    @cached_property
    def _pairs(self) -> Array:
        """The counts n[j → i] of Eq. (4), with H last, and without the stays in H."""
        v, totals = len(self.visible), self.excursions.sum(axis=0)
        pairs = np.pad(self.direct, (0, 1))
        pairs[v, :v] = totals.sum(axis=0) + self._tails.sum(axis=0)
        pairs[:v, v] = totals.sum(axis=1) + self._heads
        return pairs

    def __repr__(self) -> str:
        return f"<Jumps: {counted(self.jumps, 'jump')} among {listing(self.visible)}>"
