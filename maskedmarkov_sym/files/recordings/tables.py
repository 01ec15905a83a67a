"""Recordings in columns: a table of states or dwells, and QuB's .dwt."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ...errors import InputError, counted, shorten
from ...recordings.counting import Tally
from ...recordings.labels import BREAK, NUMBER, Coder, as_number
from ..streams import FORMULA
from .columns import Columns, choose, ticks
from .layouts import is_comment, is_header

Row = tuple[int, list[str]]  # the line's number, and its fields
_BATCH = 20_000
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_SUMMARIES = ("total", "total:", "sum", "mean", "average")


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


def _duration(text: str, line: int, coder: Coder) -> float:
    """The number, or 0 for a missing one."""
    text = text.strip()
    if coder.is_missing(text):
        coder.gaps[text or "empty"] = None
        return 0.0
    value = as_number(text)
    if not 0 < value < np.inf:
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
    plain = [row for _, row in sample]
    state, group, duration = choose(names, plain, wanted, tally.notes)
    tally.use_unit("per step" if duration is None else "per unit time")
    clock = ticks(names, plain, state, group, wanted.time) if duration is None else None
    commas = (x for row in plain for x in row if "," in x and NUMBER.fullmatch(x.strip()))
    decimal_comma = delimiter == ";" or any(not _THOUSANDS.fullmatch(x.strip()) for x in commas)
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
            key = None if group is None else row[group].strip()
            if key == "":
                raise InputError(f"line {line} has no group; fill that column in every row")
            if clock and clock.skips(row, key):
                labels[key].append(BREAK)
            labels[key].append(coder[_unguarded(row[state])])
            if duration is not None:
                if not decimal_comma and _THOUSANDS.fullmatch(text := row[duration].strip()):
                    raise InputError(
                        f"line {line}: the comma in '{text}' may mark thousands or decimals; save "
                        "the durations with a decimal point and no separator"
                    )
                times[key].append(_duration(row[duration], line, coder))
        for key, found in labels.items():
            durations = None if duration is None else np.array(times[key])
            codes = np.array(found, dtype=np.uint8)
            tally.feed(codes if durations is None else codes * (durations > 0), durations, key)
    if clock and clock.breaks:
        tally.notes.append(
            f"The column '{clock.name}' skips or starts again {counted(clock.breaks, 'time')}, "
            "which breaks the trajectory there; --time none ignores it."
        )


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
