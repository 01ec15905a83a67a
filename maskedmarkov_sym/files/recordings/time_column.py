"""A table's column of evenly spaced times. Where it skips or starts again, a trajectory breaks."""

import re
from collections import defaultdict
from itertools import pairwise
from statistics import median

import numpy as np

from ...errors import InputError, shorten
from ...recordings.labels import as_number
from .columns import Column, ColumnRoles, is_rising, named_column

_TIME = re.compile(r"(?:t|time|timestamp|start|frame|step|epoch|sample)s?(?:[ _(\[].*)?")


class TimeColumn:
    """Follows the time of each group from row to row. `intervals` are those of the first rows."""

    def __init__(self, column: Column, intervals: list[float]) -> None:
        self.index, self.name = column.index, shorten(column) or str(column.index + 1)
        self.step, self.breaks = median(intervals), 0
        self._last: dict[str | None, float] = {}
        if sum(abs(x - self.step) <= self.step / 2 for x in intervals) < 0.7 * len(intervals):
            raise InputError(
                f"the times in column '{self.name}' are uneven, so the rows are no equal steps. "
                "Give each row's duration in a column named duration, or add --time none to read "
                "them as steps all the same"
            )

    def breaks_at(self, row: list[str], group: str | None) -> bool:
        """Move on to this row. An unknown time is NaN, and so breaks nothing."""
        time = as_number(row[self.index]) if self.index < len(row) else np.nan
        interval = time - self._last.get(group, np.nan)
        self._last[group] = time
        if abs(interval - self.step) > self.step / 2:
            self.breaks += 1
            return True
        return False


def find_time_column(
    columns: list[Column], rows: list[list[str]], roles: ColumnRoles, wanted: object
) -> TimeColumn | None:
    """The column that the user named, or one that is plainly a time or a row number."""
    if wanted == "none":
        return None
    named = named_column(columns, wanted, "time")
    unused = [x for x in columns if x not in roles]
    likely = [x for x in unused if _TIME.fullmatch(x.name.lower())]
    if roles.group is None:
        likely += [x for x in unused if is_rising(x.cells)]
    for column in [named] if named else likely:
        if intervals := _rising_intervals(rows, column, roles.group):
            return TimeColumn(column, intervals)
    if named:
        raise InputError(f"the column '{shorten(wanted)}' holds no rising times; drop --time")
    return None


def _rising_intervals(rows: list[list[str]], time: Column, group: Column | None) -> list[float]:
    """The rises from each row to its group's next. There are none unless most rows rise."""
    needed = max(time.index, group.index) if group else time.index
    times = defaultdict(list)
    for row in rows:
        if len(row) > needed:
            times[row[group.index] if group else None].append(as_number(row[time.index]))
    rises = [b - a for series in times.values() for a, b in pairwise(series) if b > a]
    return rises if len(rises) > (len(rows) - len(times)) / 2 else []
