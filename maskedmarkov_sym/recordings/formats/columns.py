"""A table's columns: what their names and first cells suggest, and whether times rise evenly."""

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise
from math import sqrt
from statistics import median

import numpy as np

from ...arithmetic.kinds import Integers
from ...errors import InputError, counted, listing, shorten
from ...files.fields import NUMBER
from ...files.numerals import Notation, learn_notation
from ..labels import MISSING, Codebook, as_number, canonical
from .options import flag
from .times import DAY, TimeFormat, is_time

Row = tuple[int, list[str]]  # the line's number, and its fields

# Each pattern is for a name as `is_named` spells it: in lower-case words, with spaces between.
STATE = r"(?:state|label|class|level|stage|behaviou?r|syllable|event|dtraj|path)s?"
GROUP = (
    r"(?:trajectory|traj|trace|track|subject|subj|animal|individual|patient|participant|molecule"
    r"|mol|particle|mouse|fly|worm|cell|file|recording|observation|session|trial|replicate)"
    r"(?: ?(?:id|no|number|name|index))?|id|ptnum"
)
TIME = (
    r"(?:t|time|timestamp|start|onset|frame|step|epoch|sample|date|datetime|day|week|month|year)s?"
    r"(?: .*)?|.* times?"
)
CLOCK = r"(?:t|time|timestamp|frame|epoch|date|datetime)s?(?: .*)?|.* times?"
START = r"\bt? ?(?:start|begin|onset|from|first)(?:s|time|frame)?\b"
STOP = r"\bt? ?(?:stop|end|offset|to|finish|last)(?:s|time|frame)?\b"
DURATION = r"(?:duration|dwell|dwelltime|lifetime|sojourn)s?(?: .*)?"
LIKELY_DURATION = (
    rf"(?:.* )?(?:{DURATION}|(?:dur|dt|tau|τ|δ ?t|delta ?t|wait|waiting|holding|residence)s?"
    r"(?: .*)?|life time.*|time in state.*)"
)
VAGUE_DURATION = (
    r"(?:.* )?(?:length|len|interval|count|(?:n|num)?(?:frames|steps|samples|epochs))s?(?: .*)?"
    r"|n|ms|s|secs?|seconds|minutes"
)
FLAG = r"(?:.* )?(?:flag|i?prop|propertie|property)s?"
Pairs = list[tuple[int, int]]  # as from `neighbours`
_NO_TREND = 0.25  # A share of 0 means falling times, and one above a half rising ones.


def words(name: str) -> str:
    """A name such as "StartTime_(s)" as "start time s"."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()))


def is_named(name: str, *patterns: str) -> bool:
    return any(re.fullmatch(pattern, words(name)) for pattern in patterns)


def are_numbered(names: list[str]) -> bool:
    """Whether names differ only in their numbers, as mol1 and mol2 do."""
    return len({re.sub(r"\d+", "0", name) for name in names}) == 1


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table's first rows. Without a header, its name is its number."""

    index: int
    name: str
    cells: list[str]
    delimiter: str | None = None
    marks_in_table: Collection[str] = ()  # the decimal marks that any of its columns shows

    def __str__(self) -> str:
        return shorten(self.name) or str(self.index + 1)

    @cached_property
    def format(self) -> TimeFormat:
        notation = learn_notation({*self.cells}, self.delimiter, self._falls, self.marks_in_table)
        return TimeFormat(self.cells, notation)

    def _falls(self, notation: Notation) -> int:
        """Times seldom fall, so 1,000 follows 999. Other numbers reach the cap either way."""
        numbers = (as_number(notation.plain(x)) for x in self.cells)
        return min(sum(b < a for a, b in pairwise(numbers)), len(self.cells) // 20)

    @cached_property
    def times(self) -> list[Decimal | None]:
        return list(map(self.format.read, self.cells))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether nearly all filled cells are numbers, clock times or dates."""
        filled = [x for x in self.cells[:500] if x.lower() not in MISSING]
        return sum(map(is_time, filled)) > 0.8 * len(filled)

    @cached_property
    def is_measured(self) -> bool:
        return is_measurement(self.cells)

    @property
    def is_positive(self) -> bool:
        """Whether the cells could be durations, of which a few may be rounded to 0."""
        if not self.is_numeric:
            return False
        known = [x for x in map(self.format.read, self.cells[:500]) if x is not None]
        return bool(known) and min(known) >= 0 and known.count(Decimal(0)) <= len(known) / 20

    @property
    def alternates(self) -> bool:
        """Whether numbers rise and fall in turn far more often than the 2 in 3 of chance."""
        known = [x for x in self.times if x is not None]
        turns = [(b - a) * (c - b) < 0 for a, b, c in zip(known, known[1:], known[2:])]
        return sum(turns) > 0.7 * len(turns) + sqrt(len(turns))

    @property
    def is_in_runs(self) -> bool:
        """Whether each value stands in one run of rows, as the names of trajectories do."""
        runs = len(list(groupby(self.cells)))
        return runs <= len(self.cells) / 2 and runs == len(set(self.cells))


def cells_at(index: int, rows: list[Row]) -> list[str]:
    """A row that is too short gives an empty cell."""
    return [row[index] if index < len(row) else "" for _, row in rows]


def is_measurement(cells: list[str]) -> bool:
    """Whether a column holds numbers or times that are too varied to be states."""
    distinct = set(cells)
    fewest = 1 if has_fractions(list(filter(NUMBER.fullmatch, distinct))) else 8
    varied = len(distinct) > max(len(cells) / 2, fewest) or len(distinct) > 100
    return varied and sum(map(is_time, cells)) > 0.8 * len(cells)


def has_fractions(cells: list[str]) -> bool:
    return any("." in canonical(x) for x in cells)


def neighbours(groups: list[Column], rows: Iterable[int]) -> list[tuple[int, int]]:
    """The index of each of these rows, with that of the next row in its group."""
    members = defaultdict(list)
    for k in rows:
        members[tuple([group.cells[k] for group in groups])].append(k)
    return [pair for indices in members.values() for pair in pairwise(indices)]


def named_column(columns: list[Column], wanted: object, option: str) -> Column | None:
    """The column that the user gave to an option, if any."""
    if wanted is None or (wanted == "none" and option != "column"):
        return None
    text = canonical(wanted)
    found = [x for x in columns if canonical(x.name) == text]
    found = found or [x for x in columns if x.name.lower() == text.lower()]
    if len(found) > 1:
        raise InputError(f"several columns are named '{shorten(text)}'; give --{option} a number")
    if not found and not (text.isdecimal() and 1 <= int(text[:20]) <= len(columns)):
        raise InputError(
            f"there is no column '{shorten(text)}'; give {flag(option)} one of {listing(columns)}"
        )
    return found[0] if found else columns[int(text) - 1]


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
                f"sort the rows by time and give {flag('group')}. Marks such as u+ and u- need "
                "--observe u"
            )
        self.column, self.step, self._breaks = column, median(steps or [np.nan]), 0
        self._last: dict[Hashable, float] = {}

    def breaks(self, rows: list[Row], group: Hashable) -> Integers:
        """The rows before which the trajectory breaks. An unknown time breaks nothing."""
        cells, form = cells_at(self.column.index, rows), self.column.format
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
