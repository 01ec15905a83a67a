"""Which columns of a table hold the states, the groups and the durations."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from ...errors import InputError, listing, shorten
from ...recordings.labels import NUMBER, as_number, canonical

_DURATION = re.compile(r"(?:duration|dwell|dwell[ _-]?time|lifetime|sojourn)s?(?:[ _(\[].*)?")
_STATE = re.compile(r"(?:state|label|class|level)s?")


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The columns that the user named, by a header's text or by a number from 1."""

    column: object = None
    group: object = None
    duration: object = None
    time: object = None
    continuous: bool = False


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table's first rows. Without a header, its name is its number."""

    index: int
    name: str
    cells: list[str]

    def __str__(self) -> str:
        return self.name


class ColumnRoles(NamedTuple):
    state: Column
    group: Column | None
    duration: Column | None


def is_measurement(cells: list[str]) -> bool:
    """Whether a column holds numbers that are too varied to be states."""
    numbers, distinct = list(filter(NUMBER.fullmatch, cells)), len(set(cells))
    fewest = 1 if _has_fractions(numbers) else 8
    varied = distinct > max(len(cells) / 2, fewest) or distinct > 100
    return varied and len(numbers) > 0.8 * len(cells)


def _has_fractions(cells: list[str]) -> bool:
    return any("." in canonical(x) for x in cells)


def is_rising(cells: list[str]) -> bool:
    if not all(map(NUMBER.fullmatch, cells)):
        return False
    return all(a < b for a, b in pairwise(map(as_number, cells)))


def named_column(columns: list[Column], wanted: object, option: str) -> Column | None:
    """The column that the user gave to an option, if any."""
    if wanted is None:
        return None
    text = canonical(wanted)
    found = [x for x in columns if canonical(x.name) == text]
    found = found or [x for x in columns if x.name.lower() == text.lower()]
    if len(found) > 1:
        raise InputError(f"several columns are named '{shorten(text)}'; give --{option} a number")
    if not found and not (text.isdecimal() and 1 <= int(text) <= len(columns)):
        raise InputError(
            f"there is no column '{shorten(text)}'; give --{option} one of {listing(columns)}"
        )
    return found[0] if found else columns[int(text) - 1]


def choose_columns(columns: list[Column], options: TableOptions, notes: list[str]) -> ColumnRoles:
    """Take the columns that the user named. Guess the others only where the choice is plain."""
    state = named_column(columns, options.column, "column")
    group = named_column(columns, options.group, "group")
    duration = named_column(columns, options.duration, "duration")
    if group is None and (group := _guess_group(columns, state, duration)):
        notes.append("The column 'trajectory' was read as --group.")
    if duration is None and (
        duration := _guess_duration(columns, state, group, options.continuous)
    ):
        notes.append(f"The column '{shorten(duration)}' was read as the dwells' durations.")
    has_rows = bool(columns[0].cells)
    if duration and has_rows and not any(duration.cells):
        raise InputError(f"the column '{shorten(duration)}' is empty; fill in the durations")
    if state is None:
        state = _guess_state(columns, group, duration)
    if group is None:
        for column in filter(_looks_like_groups, _unused(columns, state, duration)):
            notes.append(
                f"The rows were not grouped. If the column '{shorten(column)}' tells "
                "trajectories apart, name it with --group."
            )
    return ColumnRoles(state, group, duration)


def _unused(columns: list[Column], *taken: Column | None) -> list[Column]:
    """The columns that are neither taken nor empty."""
    return [x for x in columns if x not in taken and any(x.cells)]


def _guess_group(columns: list[Column], *taken: Column | None) -> Column | None:
    """The column that `simulate` writes for several trajectories."""
    found = next((x for x in columns if x.name.lower() == "trajectory"), None)
    return found if found in _unused(columns, *taken) else None


def _guess_duration(
    columns: list[Column], state: Column | None, group: Column | None, continuous: bool
) -> Column | None:
    """A column that is named like a duration, or else one whose cells look like durations."""
    unused = _unused(columns, state, group)
    found = [x for x in columns if x not in (state, group) and _DURATION.fullmatch(x.name.lower())]
    if not found and continuous:
        second = [x for x in unused[1:2] if all(map(NUMBER.fullmatch, x.cells))]
        found = _measured(unused) or second
    elif not found and state is None and len(unused) == 2 and columns[-1].name.isdecimal():
        # Without a header or --continuous, only a second column of fractions is plain.
        plain = _measured(unused) == [columns[1]] and _has_fractions(columns[1].cells)
        return columns[1] if plain else None
    if len(found) > 1 or (continuous and not found):
        raise InputError(
            f"which column holds the durations? Give --duration one of {listing(columns)}"
        )
    return found[0] if found else None


def _measured(columns: list[Column]) -> list[Column]:
    """The columns of varied numbers, other than times and row numbers."""
    return [x for x in columns if is_measurement(x.cells) and not is_rising(x.cells)]


def _guess_state(columns: list[Column], group: Column | None, duration: Column | None) -> Column:
    """The only column that is left, once times and row numbers are set aside."""
    unused = _unused(columns, group, duration)
    found = [x for x in unused if len(x.cells) <= 2 or not is_rising(x.cells)]
    if duration or not found:
        found = [x for x in unused if _STATE.fullmatch(x.name.lower())] or found or unused
    if len(found) != 1:
        raise InputError(
            f"which column holds the states? Give --column one of {listing(columns)}, and "
            "--group if a column tells the trajectories apart"
        )
    return found[0]


def _looks_like_groups(column: Column) -> bool:
    """Whether a column has several values, each in one run, with five rows a run on average."""
    runs = len(list(groupby(column.cells)))
    return 1 < runs <= len(column.cells) / 5 and runs == len(set(column.cells))
