"""Tests of what the bounds assume. Each gives a p-value; see docs/inference.md."""

import numpy as np
from scipy import special

from ..arithmetic.kinds import Array, Floats, Integers
from ..model import graph
from ..recordings.changes import Changes
from ..recordings.counts import Jumps
from ..recordings.dwells import class_start
from .hidden_powers import excursion_survival
from .pooling import opposite_pools, pool_starts

_LEAST = 10  # the count that a pool must expect
Statistic = tuple[float, int]  # χ² and its degrees of freedom


def p_value(*parts: Statistic) -> float | None:
    """The p-value of independent statistics together; None if the data are too few."""
    statistic, degrees = sum(x for x, _ in parts), sum(k for _, k in parts)
    return float(special.chdtrc(degrees, statistic)) if degrees > 0 else None


def _pearson(seen: Array, expected: Floats) -> float:
    return float(((seen - expected) ** 2 / np.maximum(expected, 1e-300)).sum())


def independence(counts: Integers) -> Statistic:
    """Pearson's test. Rare rows and columns are merged until every cell expects five counts."""
    table = counts[counts.any(axis=1)][:, counts.any(axis=0)].astype(float)
    while min(table.shape) > 1:
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        expected = np.outer(rows, columns) / table.sum()
        if expected.min() >= 5:
            return _pearson(table, expected), (len(rows) - 1) * (len(columns) - 1)
        table = table.T if columns.min() < rows.min() else table
        table = table[np.argsort(table.sum(axis=1), kind="stable")]
        table = np.vstack([table[0] + table[1], table[2:]])
    return 0.0, 0


def _exponential(dwells: dict[int, int], time: float) -> Statistic:
    """Are the dwells, which are counted by class and last `time` in all, exponential?"""
    classes, sizes = np.array(list(dwells)), np.array(list(dwells.values()))
    if sizes.sum() < 3 * _LEAST:
        return 0.0, 0
    starts, mean = pool_starts(sizes, max(_LEAST, sizes.sum() / 20)), time / sizes.sum()
    survival = np.exp(-np.concatenate([[0], class_start(classes[starts[1:]]), [np.inf]]) / mean)
    expected = -np.diff(survival) * sizes.sum()
    return _pearson(np.add.reduceat(sizes, starts), expected), max(len(starts) - 2, 0)


def no_ageing(waits: Floats, continuous: bool) -> Statistic:
    """Are these waits exponential or, in discrete time, geometric from 0 on?"""
    if len(waits) < 3 * _LEAST or not waits.any():
        return 0.0, 0
    edges = np.unique(
        [0, *np.quantile(waits, (0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 0.97), method="lower")]
    )
    rate = 1 / waits.mean() if continuous else np.log1p(1 / waits.mean())
    expected = -np.diff(np.exp(-rate * edges), append=0) * len(waits)
    seen = np.bincount(np.searchsorted(edges, waits, "right") - 1, minlength=len(edges))
    return _pearson(seen, expected), max(len(edges) - 2, 0)


def memory(counts: Jumps) -> float | None:
    """Is the way out of a visible state independent of the way in, and its dwell exponential?"""
    exponential = map(_exponential, counts._dwells, counts._exposure)
    return p_value(*map(independence, counts._memory), *exponential)


def lengths(counts: Jumps, matrix: Floats, parameters: int) -> float | None:
    """Do the excursions have the ends and lengths that the fitted chain gives them?"""
    v, continuous = len(counts.visible), counts.continuous
    if len(matrix) == v or not counts.excursions.any():
        return None
    times = class_start(counts._duration_classes) if continuous else counts.lengths.copy()
    times[0] = 0 if continuous else 1
    survival = excursion_survival(matrix, v, times, continuous)
    shares = -np.diff(survival, axis=0, append=0) * _chance_to_be_complete(counts)[:, None, :]
    shares /= np.maximum(shares.sum(axis=(0, 1)), 1e-300)
    parts = [
        _from_one_source(counts.excursions[:, :, j], shares[:, :, j], continuous) for j in range(v)
    ]
    # The direct jumps and the chances to hide are fitted exactly, and use up their own parameters.
    # Each parameter that is left costs a degree of freedom.
    first_steps = int(np.count_nonzero(counts._pairs[:, :v] + counts._pairs[:v].T))
    used_up = first_steps if continuous else first_steps - v
    return p_value(*parts, (0.0, used_up - parameters))


def _chance_to_be_complete(counts: Jumps) -> Floats:
    """[k, j]: that no end cuts off an excursion from j of that length (Kaplan–Meier)."""
    ending = counts.excursions.sum(axis=1) + counts._tails
    lasting = np.cumsum(ending[::-1], axis=0)[::-1]
    return np.cumprod(1 - counts._tails / np.maximum(lasting, 1), axis=0)


def _from_one_source(excursions: Integers, shares: Floats, continuous: bool) -> Statistic:
    """Compare the counts by length and target with the shares that the chain gives them."""
    total = excursions.sum()
    if not total:
        return 0.0, 0
    pools = []
    for counted, share in zip(excursions.T, shares.T):
        least = max(_LEAST, total * share.sum() / 30) if continuous else _LEAST
        starts = pool_starts(np.maximum(total * share, 0), least)
        pools.append([np.add.reduceat(counted, starts), np.add.reduceat(total * share, starts)])
    seen, expected = np.hstack(pools)
    usable = expected >= _LEAST / 2
    return _pearson(seen[usable], expected[usable]), max(int(usable.sum()) - 1, 0)


def stationarity(changes: Changes) -> float | None:
    """Do the trajectories start as they end, in the same classes and with dwells as long?

    In a steady state, the time since a dwell began is distributed like the time until it ends.
    """
    pools = [
        np.add.reduceat(
            ends, pool_starts(ends.sum(axis=0), max(4 * _LEAST, ends.sum() / 4)), axis=1
        )
        for ends in changes.ends.swapaxes(0, 1)
    ]
    return p_value(independence(np.hstack(pools)))


def constant_ratio(counts: Jumps) -> float | None:
    """Is p_ij(n)/p_ji(n) the same for all n ≥ 2, as Eq. (32) has it for a ring?"""
    pairs = graph.pairs(np.asarray(counts.excursions.any(axis=0)))
    pools = (opposite_pools(counts, i, j) for i, j in pairs)
    return p_value(*(independence(np.array([x.forward, x.backward])) for x in pools))


def drifts_slowly(changes: Changes) -> bool:
    """Whether neighbouring batches are alike in their rate of changes, beyond chance.

    The errors take the batches to be independent. Then the correlation of neighbours scatters by
    one over the root of their number.
    """
    rates = changes.by_batch.sum(axis=(1, 2)) / np.where(changes.times, changes.times, np.inf)
    excess = rates - rates.mean()
    if changes.total < 20 * len(rates):
        return False
    return bool(excess[1:] @ excess[:-1] > 3.1 * (excess @ excess) / np.sqrt(len(rates)))
