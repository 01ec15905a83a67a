"""The four bounds from a record of marks, with lower confidence limits. See docs/marks.md.

The three divergences are sums of f over counts, and get their limits as Eq. (5) does.

Where a trajectory starts and ends can shift a net count. In equilibrium the mean shift on one edge
is at most 1, since no edge carries more than the whole of a unit flow. So every net count is moved
towards 0 by the number of breaks.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import brentq

from ..arithmetic.kinds import Floats, Integers
from ..recordings.changes import BATCHES
from ..recordings.events import Waits
from ..theory.marks import opposite_pairs
from . import goodness
from .model_free import batch_variance, counted_sum, gradient, lower_limit
from .pooling import pool_starts

_LEAST_IN_A_POOL = 20
_MOST_WINDOWS = 2000
_WINDOWS_PER_CURRENT = 4  # at least, or the covariance is too uncertain to invert
# The variance from rounding at both ends of a window. A whole count that hardly scatters must not
# pass for one that does not scatter at all.
_ROUNDING = 2 / 12


class Bounded(NamedTuple):
    """An estimate, and its lower limit at any risk."""

    value: float
    lower: Callable[[float], float]


class _Divergence(NamedTuple):
    """A sum of f over opposite counts. `total` has one more count on each side.

    `gains` says how much each wait adds to it, and `degrees` how many net counts it holds.
    """

    value: float
    total: float
    gains: Floats
    degrees: int


def _divergence(cells: Integers, left_out: Floats | float = 0) -> _Divergence:
    """Each wait falls into a cell. The cell k is opposite to k ^ 1, and −1 to itself.

    The larger of two opposite counts is lowered by `left_out`, but not below the smaller.
    """
    counts = np.bincount(cells[cells >= 0], minlength=(int(cells.max()) | 1) + 1)
    places = np.arange(len(counts)) ^ 1
    counts = np.maximum(counts - np.ceil(left_out).astype(int), np.minimum(counts, counts[places]))
    opposite = counts[places]
    return _Divergence(
        value=counted_sum(counts, opposite) / 2,
        total=counted_sum(counts + 1, opposite + 1) / 2,
        gains=np.append(gradient(counts, opposite), 0)[cells],
        degrees=int(np.count_nonzero(counts + opposite)) // 2,
    )


def _pair_cells(waits: Waits, marks: int) -> Integers:
    cell = np.full((2 * marks, 2 * marks), -1)
    for k, (forward, backward) in enumerate(opposite_pairs(marks)):
        cell[forward], cell[backward] = 2 * k, 2 * k + 1
    return np.where(waits.is_whole, cell[waits.first, waits.second], -1)


def _timed_cells(waits: Waits, marks: int) -> tuple[Integers, Floats]:
    """Those of the pairs, cut by the length of the wait, and each one's share of its pair.

    Pooling can only lower the divergence.
    """
    pairs, used = _pair_cells(waits, marks), 0
    cells, shares = pairs.copy(), list[float]()
    for pair in np.unique(pairs[pairs >= 0] // 2):
        members = np.flatnonzero(pairs // 2 == pair)
        is_back = pairs[members] % 2
        _, ranks, sizes = np.unique(waits.lengths[members], return_inverse=True, return_counts=True)
        # The pools depend on the sum of the two directions only, so they favour neither. One that
        # lacks a direction joins its neighbour, so that chance does not make the value infinite.
        starts = pool_starts(sizes, max(_LEAST_IN_A_POOL, len(members) ** (2 / 3)))
        back = np.add.reduceat(np.bincount(ranks, is_back), starts)
        starts = starts[pool_starts(np.minimum(back, np.add.reduceat(sizes, starts) - back), 1)]
        pools = np.searchsorted(starts, ranks, "right") - 1
        cells[members], used = 2 * (used + pools) + is_back, used + len(starts)
        shares += np.repeat(np.bincount(pools) / len(members), 2).tolist()
    return cells, np.array(shares)


def _windows(waits: Waits, count: int) -> Integers:
    """For each wait, the one of so many equal stretches of time in which it ends."""
    ends = np.cumsum(waits.lengths)
    return np.asarray(np.clip(np.ceil(ends / ends[-1] * count).astype(int) - 1, 0, count - 1))


def _bounded(found: _Divergence, waits: Waits) -> Bounded:
    duration, batches = float(waits.lengths.sum()), _windows(waits, BATCHES)
    gains, times = (
        np.bincount(batches, x, BATCHES).astype(float) for x in (found.gains, waits.lengths)
    )
    value = max(found.value, 0) / duration

    def lower(risk: float) -> float:
        variance = batch_variance(gains, times, risk)
        return min(value, lower_limit(found.total, variance, found.degrees, risk) / duration)

    return Bounded(value, lower)


def passive(waits: Waits) -> Bounded:
    return _bounded(_divergence(waits.second, waits.breaks), waits)


def from_pairs(waits: Waits, marks: int, is_resolved: bool, is_timed: bool) -> Bounded:
    """The informed bound, or if it `is_timed` the waiting-time bound."""
    cells, shares = _timed_cells(waits, marks) if is_timed else (_pair_cells(waits, marks), 1.0)
    pairs = _divergence(cells, waits.breaks * shares)
    if not is_resolved:
        return _bounded(
            _Divergence(pairs.value / 2, pairs.total / 2, pairs.gains / 2, pairs.degrees), waits
        )
    single = _divergence(waits.second)
    value = math.inf if math.inf in (pairs.value, single.value) else pairs.value - single.value
    difference = _Divergence(
        value, pairs.total - single.total, pairs.gains - single.gains, pairs.degrees
    )
    return _bounded(difference, waits)


def uncertainty(waits: Waits, marks: int) -> Bounded:
    """From the net counts in equal windows, whose Hotelling's T² has a noncentral F distribution.

    The system may move in steps, and no step is longer than the shortest wait. The relation for
    steps of that length is the weakest, and it becomes that for rates as they shrink.
    """
    count, duration = min(math.isqrt(len(waits.lengths)), _MOST_WINDOWS), waits.lengths.sum()
    if count < _WINDOWS_PER_CURRENT * (marks + 1):
        return Bounded(0.0, lambda risk: 0.0)
    cells = _windows(waits, count) * marks + waits.second // 2
    net = np.bincount(cells, 1 - 2 * (waits.second % 2), count * marks).reshape(count, marks)
    total, step = net.sum(axis=0), waits.lengths[waits.is_whole & (waits.lengths > 0)].min()
    mean = np.sign(total) * np.maximum(abs(total) - waits.breaks, 0) / count
    covariance = np.cov(net.T).reshape(marks, marks) + _ROUNDING * np.eye(marks)
    statistic = float(count * mean @ np.linalg.solve(covariance, mean))

    def bound(noncentrality: float) -> float:
        precision = 2 * noncentrality / duration
        return float(math.log1p(precision * step) / step)

    ratio = statistic * (count - marks) / (marks * (count - 1))
    value = bound(statistic)
    return Bounded(
        value, lambda risk: min(value, bound(_noncentrality(ratio, marks, count - marks, risk)))
    )


def _noncentrality(ratio: float, top: int, bottom: int, risk: float) -> float:
    """The least λ for which a noncentral F this large is not in the upper tail.

    It takes both χ² as cubes of normal variables (Wilson and Hilferty), which holds at any λ.
    """

    def excess(noncentrality: float) -> float:
        mean = top + noncentrality
        root, above, below = (
            (top * ratio / mean) ** (1 / 3),
            2 * (mean + noncentrality) / (9 * mean**2),
            2 / (9 * bottom),
        )
        score = (root * (1 - below) - 1 + above) / math.sqrt(above + below * root**2)
        return float(score + special.ndtri(risk))

    return float(brentq(excess, 0, top * ratio)) if excess(0) > 0 else 0.0


def renewal_test(waits: Waits, marks: int) -> float | None:
    """After a resolved mark the state is known, so what follows cannot depend on what went before.

    Each wait counts as long or short.
    """
    is_long = waits.lengths > np.median(waits.lengths)
    before, after = 2 * waits.first + is_long, 2 * waits.second + is_long
    follows = np.flatnonzero(waits.is_whole[:-1] & waits.is_whole[1:])
    tables = np.zeros((2 * marks, 4 * marks, 4 * marks), dtype=int)
    np.add.at(tables, (waits.second[follows], before[follows], after[follows + 1]), 1)
    return goodness.p_value(*map(goodness.independence, tables))
