"""Pool neighbouring lengths of excursions, so that each pool holds enough counts."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Array, Integers
from ..recordings.counts import Jumps


class OppositePools(NamedTuple):
    forward: Integers  # the excursions j → i in each pool
    backward: Integers  # those i → j
    starts: Integers  # the index of each pool's first length


def pool_starts(sizes: Array, least: float) -> Integers:
    """Where each run of neighbouring classes starts, if each is to hold at least `least`."""
    total, starts = np.cumsum(sizes), [0]
    while True:
        before = total[starts[-1] - 1] if starts[-1] else 0
        end = int(np.searchsorted(total, before + least)) + 1
        if end >= len(total) or total[-1] - total[end - 1] < least:
            return np.array(starts)
        starts.append(end)


def opposite_pools(counts: Jumps, i: int, j: int) -> OppositePools:
    """The pools depend on the sum of the two directions only, so they favour neither."""
    forward, backward = counts.excursions[:, i, j], counts.excursions[:, j, i]
    starts = pool_starts(forward + backward, max(20, float((forward + backward).sum()) ** (2 / 3)))
    return OppositePools(
        np.add.reduceat(forward, starts), np.add.reduceat(backward, starts), starts
    )
