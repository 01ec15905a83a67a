"""Read a table whose rows are steps or dwells."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from ...errors import InputError, counted
from ...recordings.jump_counter import JumpCounter
from ...recordings.labels import BREAK, NUMBER, Codebook
from ..streams import FORMULA
from .columns import Column, TableOptions, choose_columns
from .layouts import Layout, is_header
from .text import BATCH, is_comment, parse_duration
from .time_column import find_time_column

Row = tuple[int, list[str]]  # the line's number, and its fields
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_SUMMARIES = {"total", "total:", "sum", "mean", "average"}


def feed_table(
    counter: JumpCounter, lines: Iterable[str], layout: Layout, options: TableOptions
) -> None:
    """The first rows show what each column holds. Then all rows are read in batches."""
    rows = _split_rows(lines, layout, counter.codebook)
    sample = list(islice(rows, BATCH))
    if not sample:
        return
    table = _TableReader(counter, [row for _, row in sample], layout, options)
    rows = chain(sample[1:] if table.header else sample, rows)
    while batch := list(islice(rows, BATCH)):
        table.feed(batch)
    if table.time and table.time.breaks:
        counter.notes.append(
            f"The column '{table.time.name}' skips or starts again "
            f"{counted(table.time.breaks, 'time')}, which breaks the trajectory there; "
            "--time none ignores it."
        )


def _split_rows(lines: Iterable[str], layout: Layout, codebook: Codebook) -> Iterator[Row]:
    # Comments become empty lines, so that the reader still counts them.
    kept = ("" if not line.strip() or is_comment(line, codebook) else line for line in lines)
    if layout.delimiter is None:
        kept = (line.replace("\t", " ").strip() for line in kept)
    reader = csv.reader(kept, delimiter=layout.delimiter or " ", skipinitialspace=True)
    try:
        for row in reader:
            if "".join(row).strip() or row == [""]:
                yield layout.start + reader.line_num, row
    except csv.Error as error:
        line = layout.start + reader.line_num
        raise InputError(f"line {line}: {error}; check its quotes") from None


def _header_names(rows: list[list[str]], options: TableOptions, codebook: Codebook) -> list[str]:
    """The names of the columns, or none if the first row is data."""
    top, *later = ([x.strip() for x in row] for row in rows[:2000])
    wanted = (options.column, options.group, options.duration)
    by_name = any(x is not None and not str(x).isdecimal() for x in wanted)
    if not by_name and not is_header(top, later, codebook):
        return []
    if later and all(len(row) == len(top) + 1 and row[-1] for row in later):
        return ["", *top]  # R writes no name over its row names
    return top


def _has_decimal_commas(rows: list[list[str]]) -> bool:
    """Whether some number has a comma that cannot mark thousands."""
    cells = (x.strip() for row in rows for x in row if "," in x)
    return any(NUMBER.fullmatch(x) and not _THOUSANDS.fullmatch(x) for x in cells)


class _TableReader:
    """Learns the form of a table from its first `rows`, and then feeds rows to the counter."""

    def __init__(
        self, counter: JumpCounter, rows: list[list[str]], layout: Layout, options: TableOptions
    ) -> None:
        self.counter = counter
        names = _header_names(rows, options, counter.codebook)
        self.header = rows.pop(0) if names else None
        names = names or [str(k + 1) for k in range(len(rows[0]))]
        self.columns = [
            Column(k, name, [row[k].strip() for row in rows if k < len(row)])
            for k, name in enumerate(names)
        ]
        self.roles = choose_columns(self.columns, options, counter.notes)
        counter.use_unit("per unit time" if self.roles.duration else "per step")
        self.time = None
        if not self.roles.duration:
            self.time = find_time_column(self.columns, rows, self.roles, options.time)
        self.decimal_commas = layout.delimiter == ";" or _has_decimal_commas(rows)

    def feed(self, rows: list[Row]) -> None:
        """Sort the rows into their groups, and continue each group's trajectory."""
        codebook, (state, group, duration) = self.counter.codebook, self.roles
        codes, times = defaultdict(list), defaultdict(list)
        for line, row in self._checked(rows):
            key = row[group.index].strip() if group else None
            if key == "":
                raise InputError(f"line {line} has no group; fill that column in every row")
            if self.time and self.time.breaks_at(row, key):
                codes[key].append(BREAK)
            label = row[state.index]
            if label.startswith("'") and FORMULA.match(label):
                label = label[1:]  # `csv_text` put the apostrophe there for spreadsheets
            codes[key].append(codebook[label])
            if duration:
                times[key].append(self._duration(row[duration.index], line))
        for key, found in codes.items():
            states = np.array(found, dtype=np.uint8)
            durations = np.array(times[key]) if duration else None
            if durations is not None:
                states[durations == 0] = BREAK  # the duration is missing
            self.counter.feed(states, durations, key)

    def _checked(self, rows: list[Row]) -> Iterator[Row]:
        """The same rows, up to one that is no data."""
        width, needed = len(self.columns), max(x.index for x in self.roles if x)
        for line, row in rows:
            if row == self.header:  # where two files were joined
                raise InputError(
                    f"line {line} repeats the header; split the file there, or remove it"
                )
            if len(row) <= needed or (len(row) > width and "".join(row[width:]).strip()):
                raise InputError(
                    f"line {line} has {len(row)} fields where the table has {width}; "
                    "correct it, or start it with # to skip it"
                )
            first = row[0].strip()
            if first.lower() in _SUMMARIES and first not in self.counter.codebook.named:
                raise InputError(f"line {line} looks like a summary; remove it, or start it with #")
            yield line, row

    def _duration(self, cell: str, line: int) -> float:
        if "," in cell and not self.decimal_commas and _THOUSANDS.fullmatch(cell.strip()):
            raise InputError(
                f"line {line}: the comma in '{cell.strip()}' may mark thousands or decimals; save "
                "the durations with a decimal point and no separator"
            )
        return parse_duration(cell, line, self.counter.codebook)
