"""Recordings in columns: a table of states or dwells, and QuB's .dwt."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice

import numpy as np

from ..model.errors import InputError, listing, shorten
from ..model.text import FORMULA
from .counting import Tally
from .labels import BREAK, NUMBER, Coder, canonical
from .layouts import is_comment, is_header, is_measurement, is_rising

Row = tuple[int, list[str]]  # the line's number, and its fields
_BATCH = 20_000
_DURATION = re.compile(r"(?:duration|dwell|dwell[ _-]?time|lifetime|sojourn)s?(?:[ _(\[].*)?")
_SUMMARIES = ("total", "total:", "sum", "mean", "average")
_STATE = re.compile(r"(?:state|label|class|level)s?")


@dataclass(frozen=True)
class Columns:
    """What the user named: by a header's text, or by a number from 1."""

    column: object = None
    group: object = None
    duration: object = None
    continuous: bool = False


def _rows(lines: Iterable[str], first: int, delimiter: str | None, coder: Coder) -> Iterator[Row]:
    kept = ("" if not line.strip() or is_comment(line, coder) else line for line in lines)
    if delimiter is None:
        kept = (line.replace("\t", " ").strip() for line in kept)
    reader = csv.reader(kept, delimiter=delimiter or " ", skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip() or row == [""]:
                yield first + reader.line_num, row
    except csv.Error as error:
        raise InputError(f"line {first + reader.line_num}: {error}; check its quotes") from None


def _index(wanted: object, names: list[str], what: str) -> int:
    text = canonical(wanted)
    found = [k for k, name in enumerate(names) if canonical(name) == text]
    found = found or [k for k, name in enumerate(names) if name.lower() == text.lower()]
    if len(found) > 1:
        raise InputError(f"several columns are named '{shorten(text)}'; give --{what} a number")
    if not found and not (text.isdecimal() and 1 <= int(text) <= len(names)):
        raise InputError(
            f"there is no column '{shorten(text)}'; give --{what} one of {listing(names)}"
        )
    return found[0] if found else int(text) - 1


def _choose(
    names: list[str], sample: list[list[str]], wanted: Columns, notes: list[str]
) -> tuple[int, int | None, int | None]:
    """The columns of the state, the group and the duration. None is guessed unless it is plain."""
    state, group, duration = (
        None if (name := getattr(wanted, what)) is None else _index(name, names, what)
        for what in ("column", "group", "duration")
    )
    columns = [[row[k].strip() for row in sample if k < len(row)] for k in range(len(names))]
    lower = [name.lower() for name in names]

    def free() -> list[int]:
        return [
            k for k in range(len(names)) if k not in (state, group, duration) and any(columns[k])
        ]

    if group is None and "trajectory" in lower and lower.index("trajectory") in free():
        group = lower.index("trajectory")
        notes.append("The column 'trajectory' was read as --group.")
    if duration is None:
        timed = [
            k
            for k in range(len(names))
            if k not in (state, group) and _DURATION.fullmatch(lower[k])
        ]
        if not timed and (wanted.continuous or (state is None and len(free()) == 2)):
            timed = [k for k in free() if is_measurement(columns[k]) and not is_rising(columns[k])]
            # Without a header or --continuous, only a second column of fractions is plain.
            plain = (
                names[-1].isdecimal()
                and timed == [1]
                and any("." in canonical(x) for x in columns[1])
            )
            timed = (timed or free()[1:2]) if wanted.continuous else timed * plain
        if len(timed) == 1:
            duration = timed[0]
            notes.append(
                f"The column '{shorten(names[duration])}' was read as the dwells' durations."
            )
        elif timed or wanted.continuous:
            raise InputError(
                f"which column holds the durations? Give --duration one of {listing(names)}"
            )
    if duration is not None and sample and not any(columns[duration]):
        raise InputError(f"the column '{shorten(names[duration])}' is empty; fill in the durations")
    if state is None:
        others = [k for k in free() if not (len(columns[k]) > 2 and is_rising(columns[k]))]
        if duration is not None or not others:
            others = [k for k in free() if _STATE.fullmatch(lower[k])] or others or free()
        if len(others) != 1:
            raise InputError(
                f"which column holds the states? Give --column one of {listing(names)}, and "
                "--group if a column tells the trajectories apart"
            )
        (state,) = others
    for k in free() if group is None else ():
        if 1 < len(set(columns[k])) == len(list(groupby(columns[k]))) <= len(columns[k]) / 5:
            notes.append(
                f"All rows were joined into one trajectory. If the column '{shorten(names[k])}' "
                "tells trajectories apart, name it with --group."
            )
    return state, group, duration


def _duration(text: str, line: int, coder: Coder) -> float:
    """The number, or 0 for a missing one."""
    text = text.strip()
    if coder.is_missing(text):
        coder.gaps[text or "empty"] = None
        return 0.0
    value = float(text.replace(",", ".")) if NUMBER.fullmatch(text) else None
    if value is None or not 0 < value < np.inf:
        raise InputError(
            f"line {line}: the duration is '{shorten(text)}'; it must be a number above 0"
        )
    return value


def _unguarded(label: str) -> str:
    return label[1:] if label[:1] == "'" and FORMULA.match(label) else label


def feed_table(
    tally: Tally, lines: Iterable[str], first: int, delimiter: str | None, wanted: Columns
) -> None:
    """`first` lines of the file lie before `lines`."""
    coder, rows = tally.coder, _rows(lines, first, delimiter, tally.coder)
    sample = list(islice(rows, _BATCH))
    if not sample:
        return
    top = [x.strip() for x in sample[0][1]]
    later = [[x.strip() for x in row] for _, row in sample[1:2000]]
    by_name = any(
        x is not None and not str(x).isdecimal()
        for x in (wanted.column, wanted.group, wanted.duration)
    )
    header = sample.pop(0)[1] if by_name or is_header(top, later, coder) else None
    names = top if header else [str(k + 1) for k in range(len(top))]
    if header and later and all(len(row) == len(top) + 1 and row[-1] for row in later):
        names = ["", *names]  # R writes no name over its row names
    state, group, duration = _choose(names, [row for _, row in sample], wanted, tally.notes)
    tally.use_unit("per step" if duration is None else "per unit time")
    needed, rows = max(state, group or 0, duration or 0), chain(sample, rows)
    named = coder.visible if coder.given else []
    while batch := list(islice(rows, _BATCH)):
        labels, times = defaultdict(list), defaultdict(list)
        for line, row in batch:
            if row == header:  # where two files were joined
                raise InputError(
                    f"line {line} repeats the header; split the file there, or remove it"
                )
            if len(row) <= needed or (len(row) > len(names) and "".join(row[len(names) :]).strip()):
                raise InputError(
                    f"line {line} has {len(row)} fields where the table has {len(names)}; "
                    "correct it, or start it with # to skip it"
                )
            if row[0].strip().lower() in _SUMMARIES and row[0].strip() not in named:
                raise InputError(f"line {line} looks like a summary; remove it, or start it with #")
            key = None if group is None else canonical(row[group])
            if key == "":
                raise InputError(f"line {line} has no group; fill that column in every row")
            labels[key].append(_unguarded(row[state]))
            if duration is not None:
                times[key].append(_duration(row[duration], line, coder))
        for key, found in labels.items():
            durations = None if duration is None else np.array(times[key])
            codes = coder.codes(found)
            tally.feed(codes if durations is None else codes * (durations > 0), durations, key)


def feed_dwt(tally: Tally, lines: Iterable[str]) -> None:
    """Segments of "class, milliseconds". Each is a trajectory; results are per second."""
    tally.use_unit("per second")
    codes: list[int] = []
    times: list[float] = []
    segment, declared, count = 0, None, 0
    for number, line in enumerate(chain(lines, ["Segment:"]), 1):
        parts = line.replace(";", " ").split()
        if starts := line.lstrip().startswith("Segment:"):
            if declared not in (None, count):
                tally.notes.append(
                    f"The segment at line {segment} announces {declared} dwells but has {count}."
                )
            match = re.search(r"Dwells:\s*(\d{1,12})", line)
            segment, declared, count = number, int(match[1]) if match else None, 0
            codes.append(BREAK)
            times.append(0)
        elif parts and segment and not is_comment(line, tally.coder):
            if len(parts) != 2:
                raise InputError(
                    f"line {number} is '{shorten(line)}'; a dwell is a class and a duration"
                )
            times.append(_duration(parts[1], number, tally.coder) / 1000)
            codes.append(tally.coder[parts[0]] if times[-1] else BREAK)
            count += 1
        if starts or len(codes) >= _BATCH:
            tally.feed(np.array(codes, dtype=np.uint8), np.array(times))
            codes, times = [], []
