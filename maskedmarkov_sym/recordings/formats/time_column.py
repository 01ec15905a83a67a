"""A table's column of times: whether it rises evenly, and where it starts again."""

from collections.abc import Hashable
from dataclasses import dataclass
from decimal import Decimal
from statistics import median

import numpy as np

from ...arithmetic.kinds import Integers
from ...errors import InputError, counted, shorten
from ..labels import Codebook, as_number
from .columns import Column, Row
from .options import flag
from .times import DAY

Pairs = list[tuple[int, int]]  # as from `neighbours`
_NO_TREND = 0.25  # A share of 0 means falling times, and one above a half rising ones.


def intervals(column: Column, pairs: Pairs) -> list[Decimal]:
    ends = ((column.times[j], column.times[k]) for j, k in pairs)
    return [b - a for a, b in ends if a is not None and b is not None]


def rising_share(column: Column, pairs: Pairs) -> float:
    """Among the changes from row to row, the share of rises."""
    changes = [x for x in intervals(column, pairs) if x]
    if len(changes) <= len(pairs) / 3:  # A column that seldom changes is no clock.
        return _NO_TREND
    return sum(x > 0 for x in changes) / len(changes)


def rises(column: Column, pairs: Pairs) -> list[float]:
    """The rises from each row to its group's next, or the falls if the newest row is first."""
    changes = [float(x) for x in intervals(column, pairs)]
    return [x for x in changes if x > 0] or [-x for x in changes if x]


def is_even(steps: list[float], closely: bool = False) -> bool:
    """Whether intervals are equal, but for jitter and skips. `closely` allows little of either."""
    jitter, share = (0.1, 0.95) if closely else (0.5, 0.7)
    usual = median(steps or [0])
    return sum(abs(x - usual) <= jitter * usual for x in steps) >= share * len(steps)


class EvenTimes:
    """Follows the times of steps. Where they skip or start again, a trajectory breaks."""

    def __init__(self, column: Column, pairs: Pairs) -> None:
        steps = rises(column, pairs)
        if not is_even(steps):
            raise InputError(
                f"the times in column '{column}' are uneven and states repeat, as in the visits "
                "of a panel study. Those miss the changes between visits, and give no rates. If "
                f"each state does last until the next row, give {flag('layout', 'events')}; "
                f"{flag('time', 'none')} reads the rows as equal steps. If trajectories are mixed, "
                f"sort the rows by time and give {flag('group')}"
            )
        self.column, self.step, self._breaks = column, median(steps or [np.nan]), 0
        self._last: dict[Hashable, float] = {}

    def breaks(self, rows: list[Row], group: Hashable) -> Integers:
        """The rows before which the trajectory breaks. An unknown time breaks nothing."""
        index, form = self.column.index, self.column.format
        cells = [row[index] if index < len(row) else "" for _, row in rows]
        numbers = (as_number(form.notation.plain(x.strip())) for x in cells)
        read = map(form.read, cells) if form.in_seconds else numbers
        times = np.array([self._last.get(group), *read], dtype=float)
        self._last[group] = times[-1]
        steps = np.diff(times) % DAY if form.is_time_of_day and self.step < DAY else np.diff(times)
        found = np.flatnonzero(np.abs(steps - self.step) > self.step / 2)
        self._breaks += len(found)
        return found

    def notes(self) -> list[str]:
        if not self._breaks:
            return []
        return [
            f"The column '{self.column}' skips or starts again {counted(self._breaks, 'time')}, "
            "which breaks the trajectory there; --time none ignores it."
        ]


@dataclass
class _Stretch:
    """The rows of one group since its time last started."""

    first: Decimal
    last: Decimal
    only_label: str | None  # None once a second label has occurred
    rows: int = 0
    days: int = 0  # the midnights that were passed


class UnevenTimes:
    """Follows the times at which events or bouts start."""

    def __init__(self, column: Column, codebook: Codebook) -> None:
        self.column, self.codebook = column, codebook
        self._stretches: dict[Hashable, _Stretch] = {}
        self._restarts = self._midnights = 0

    def read(self, column: Column, row: Row) -> Decimal | None:
        """The time in a column of a row, or None if it is missing."""
        line, text = row[0], row[1][column.index].strip()
        time = column.format.read(text)
        if time is None:
            if not self.codebook.is_missing(text):
                raise InputError(
                    f"line {line}: '{shorten(text)}' in the column '{column}' is no time like "
                    "those above it; correct it"
                )
            self.codebook.missing_seen[text or "empty"] = None
        return time

    def advance(
        self, time: Decimal, label: str, line: int, group: Hashable
    ) -> tuple[Decimal, bool]:
        """The time, counted on past midnight, and whether a new trajectory starts with it."""
        stretch = self._stretches.get(group)
        if stretch and time + stretch.days * DAY < stretch.last:
            if self._passes_midnight(time, stretch):
                stretch.days += 1
                self._midnights += 1
            else:
                self._require_restart(time, stretch, line)
                self._restarts += 1
                stretch = None
        if stretch is None:
            stretch = self._stretches[group] = _Stretch(time, time, label)
        stretch.last = time + stretch.days * DAY
        stretch.rows += 1
        if label != stretch.only_label:
            stretch.only_label = None
        return stretch.last, stretch.rows == 1

    def _passes_midnight(self, time: Decimal, stretch: _Stretch) -> bool:
        wait = time + (stretch.days + 1) * DAY - stretch.last
        return self.column.format.is_time_of_day and 0 < wait < DAY / 4 and time != stretch.first

    def _require_restart(self, time: Decimal, stretch: _Stretch, line: int) -> None:
        """A time that falls back only a little, or after one state alone, is out of order."""
        is_sorted_by_state = stretch.only_label is not None and stretch.rows >= 10
        if is_sorted_by_state or (2 * time > stretch.first + stretch.last and stretch.rows > 2):
            raise InputError(
                f"line {line}: the time in column '{self.column}' runs backwards; sort the rows "
                f"by it, or name the column that tells trajectories apart with {flag('group')}"
            )

    def notes(self) -> list[str]:
        found = [self.column.format.guess] if self.column.format.guess else []
        if self._restarts:
            found.append(
                f"The column '{self.column}' starts again {counted(self._restarts, 'time')}, "
                "which breaks the trajectory there."
            )
        if self._midnights:
            found.append(f"The times in '{self.column}' were taken to run on past midnight.")
        return found
