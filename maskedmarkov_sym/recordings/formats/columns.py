"""A table's columns, and what their names and first cells suggest."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby, pairwise
from math import sqrt

from ...errors import InputError, listing, shorten
from ...files.fields import NUMBER
from ...files.numerals import Notation, learn_notation
from ..labels import MISSING, as_number, canonical
from .options import flag
from .times import TimeFormat, is_time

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
