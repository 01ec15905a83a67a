"""Tests of what the bounds assume. Each gives a p-value; see docs/inference.md."""

import numpy as np
from scipy import special

from ..arithmetic.kinds import Array
from ..model import graph
from ..recordings.counting import class_start
from ..recordings.counts import Jumps
from ..theory.excursions import split
from .likelihood import hidden_course
from .model_free import by_length, pooled

_LEAST = 10  # counts that a cell must expect
Statistic = tuple[float, int]  # χ² and its degrees of freedom


def p_value(*parts: Statistic) -> float | None:
    """None if the data are too few for a test."""
    statistic, degrees = (sum(part[k] for part in parts) for k in (0, 1))
    return float(special.chdtrc(degrees, statistic)) if degrees > 0 else None


def _pearson(seen: Array, expected: Array) -> float:
    return float(((seen - expected) ** 2 / np.maximum(expected, 1e-300)).sum())


def independence(table: Array) -> Statistic:
    """The rarest rows and columns are merged until every cell expects five counts."""
    table = table[table.any(axis=1)][:, table.any(axis=0)].astype(float)
    while min(table.shape) > 1:
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        expected = np.outer(rows, columns) / table.sum()
        if expected.min() >= 5:
            return _pearson(table, expected), (len(rows) - 1) * (len(columns) - 1)
        table = table.T if columns.min() < rows.min() else table
        table = table[np.argsort(table.sum(axis=1), kind="stable")]
        table = np.vstack([table[0] + table[1], table[2:]])
    return 0.0, 0


def _exponential(dwells: dict[int, int], mean: float) -> Statistic:
    classes, sizes = np.array(list(dwells)), np.array(list(dwells.values()))
    if sizes.sum() < 3 * _LEAST:
        return 0.0, 0
    starts = pooled(sizes, max(_LEAST, sizes.sum() / 20))
    beyond = np.exp(-np.concatenate([[0], class_start(classes[starts[1:]]), [np.inf]]) / mean)
    return _pearson(np.add.reduceat(sizes, starts), -np.diff(beyond) * sizes.sum()), max(
        len(starts) - 2, 0
    )


def memory(counts: Jumps) -> float | None:
    """Is the way out of a visible state independent of the way in, and its dwell exponential?"""
    parts = [independence(table) for table in counts._memory]
    for dwells, time in zip(counts._dwells, counts._exposure):
        parts.append(_exponential(dwells, time / max(sum(dwells.values()), 1)))
    return p_value(*parts)


def outlasting(matrix: Array, visible: int, times: Array, continuous: bool) -> Array:
    """[k, i, j]: the chance, or rate, of an excursion that is hidden for times[k] or more."""
    _, entry, exit_, block = split(matrix, visible)
    ahead = exit_ @ np.linalg.inv(np.eye(len(block)) * (not continuous) - block)
    basis, powers, _, scale = hidden_course(block, times, continuous)
    weights = (ahead @ basis) * (powers * np.exp(scale)[:, None])[:, None, :]
    return np.asarray((weights @ np.linalg.solve(basis, entry)).real)


def lengths(counts: Jumps, matrix: Array, parameters: int) -> float | None:
    """Do the excursions have the ends and lengths that the fitted chain gives them?"""
    v, continuous = len(counts.visible), counts.continuous
    if len(matrix) == v or not counts.excursions.any():
        return None
    times = class_start(counts._classes) if continuous else counts.lengths.copy()
    times[0] = 0 if continuous else 1
    beyond = outlasting(matrix, v, times, continuous)
    shares = -np.diff(beyond, axis=0, append=0) / np.maximum(beyond[0].sum(axis=0), 1e-300)
    statistic, cells = 0.0, 0
    for j in range(v):
        total, seen, expected = counts.excursions[:, :, j].sum(), [], []
        for i in range(v * bool(total)):
            least = max(_LEAST, total * shares[:, i, j].sum() / 30 * continuous)
            starts = pooled(np.maximum(total * shares[:, i, j], 0), least)
            seen += np.add.reduceat(counts.excursions[:, i, j], starts).tolist()
            expected += np.add.reduceat(total * shares[:, i, j], starts).tolist()
        usable = np.array(expected) >= _LEAST / 2
        statistic += _pearson(np.array(seen)[usable], np.array(expected)[usable])
        cells += max(int(usable.sum()) - 1, 0)
    # The direct jumps and the chances to hide are fitted exactly, and use up their own parameters.
    first = int(np.count_nonzero(counts._pairs[:, :v] + counts._pairs[:v].T)) - v * (not continuous)
    return p_value((statistic, cells - (parameters - first)))


def stationarity(counts: Jumps) -> float | None:
    """Do the trajectories start where they end, as they do in a steady state?"""
    return p_value(independence(counts._ends))


def constant_ratio(counts: Jumps) -> float | None:
    """Is p_ij(n)/p_ji(n) the same for all n ≥ 2, as Eq. (32) has it for a ring?"""
    pairs = graph.pairs(np.asarray(counts.excursions.any(axis=0)))
    return p_value(*(independence(np.array(by_length(counts, i, j)[:2])) for i, j in pairs))
