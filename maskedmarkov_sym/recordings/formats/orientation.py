"""Whether the trajectories in a block of labels run down its columns or along its rows."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, zip_longest
from math import log, sqrt

from ..labels import MISSING, canonical
from ..sequences import NARROW

MOST_ROWS, MOST_COLUMNS = 1000, 60  # no more is looked at
_MOST_LABELS = 100
_BLANK = {*MISSING, "-1"}


def share_labels(columns: Sequence[Sequence[str]]) -> bool:
    """Whether several columns draw on one small set of labels, as trajectories of a system do."""
    found = [{x for x in set(column) if x.lower() not in MISSING} for column in columns]
    found = [labels for labels in found if labels]
    if any(len(labels) > _MOST_LABELS for labels in found):
        return False
    found = [set(map(canonical, labels)) for labels in found]
    holders = Counter(x for labels in found for x in labels)
    if len(found) < 2 or len(holders) > _MOST_LABELS:
        return False
    shared = all(2 * sum(holders[x] > 1 for x in labels) >= len(labels) for labels in found)
    return shared and 2 * sum(len(labels) > 1 for labels in found) > len(found)


def trajectory_direction(rows: Sequence[Sequence[str]]) -> str | None:
    """The layout "columns" or "lines", or None if the block does not show which.

    A label depends on the one before it in its trajectory, and not on other trajectories.
    """
    block = [list(row[:MOST_COLUMNS]) for row in rows[:MOST_ROWS]]
    columns = list(map(list, zip_longest(*block, fillvalue="")))
    if not share_labels(columns):
        return None
    spelled = {x: canonical(x) for column in columns for x in set(column)}
    block, columns = ([[spelled[x] for x in line] for line in lines] for lines in (block, columns))
    down, across = _dependence(columns), _dependence(block)
    if down > 1 and down > 5 * across:
        # One of a few columns may hold short durations, which depend on nothing.
        full = [x for x in columns if x[-1].lower() not in _BLANK and len(set(x)) > 1]
        is_table = len(columns) <= NARROW and any(_dependence([x]) < 1 for x in full)
        return None if is_table else "columns"
    return "lines" if across > 1 and across > 5 * down else None


def _dependence(sequences: Iterable[Sequence[str]]) -> float:
    """The G statistic of neighbouring labels, over a value that chance hardly ever gives."""
    counts = Counter(pair for sequence in sequences for pair in pairwise(sequence))
    pairs = {pair: n for pair, n in counts.items() if _BLANK.isdisjoint(map(str.lower, pair))}
    if len({first for first, _ in pairs}) < 2:  # as among spins, −1 is one of only two labels
        pairs = {pair: n for pair, n in counts.items() if all(pair)}
    firsts: Counter[str] = Counter()
    seconds: Counter[str] = Counter()
    for (first, second), n in pairs.items():
        firsts[first] += n
        seconds[second] += n
    total, freedom = firsts.total(), max((len(firsts) - 1) * (len(seconds) - 1), 1)
    g = 2 * sum(n * log(n * total / (firsts[a] * seconds[b])) for (a, b), n in pairs.items())
    return g / (freedom + 6 * sqrt(2 * freedom) + 10)
