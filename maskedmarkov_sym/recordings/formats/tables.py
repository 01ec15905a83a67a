"""Read a table, whether its rows come from text, a workbook, JSON records or arrays."""

import csv
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from decimal import Decimal, localcontext
from itertools import chain, islice
from operator import itemgetter

from ...errors import InputError
from ...files.fields import ERROR_VALUES
from ...files.numerals import decimal_marks
from ..jump_counter import JumpCounter
from ..labels import EXACT, Codebook
from ..mark_collector import MarkCollector
from .bouts import BoutReader, are_shuffled, learn_convention
from .columns import Column, EvenTimes, Row, cells_at, is_named, neighbours, rising_share
from .layouts import Layout, is_header
from .options import ReadingOptions, flag
from .roles import ColumnRoles, choose_roles
from .row_readers import DwellReader, EventReader, MarkReader, RowReader, StepReader, WideReader
from .text import BATCH, is_comment

_SUMMARIES = {"total", "total:", "sum", "mean", "average"}
UNIT = re.compile(r"-|\(.*\)|\[.*\]|[mµμun]?s|secs?|seconds|min|h|frames?")
_ENDS_IN_A_UNIT = r".+ (?:[mµμun]?s|m?secs?|seconds|mins?|minutes|h|hours|days|frames)"
_MOST_CELLS = 500_000  # in a batch of a wide table


def split_rows(lines: Iterable[str], layout: Layout, codebook: Codebook) -> Iterator[Row]:
    """The rows of a table in text."""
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


def feed_table(
    counter: JumpCounter,
    rows: Iterator[Row],
    options: ReadingOptions,
    names: list[str] | None = None,
    delimiter: str | None = None,
) -> None:
    """The first rows show what each column holds. Then all rows are read in batches.

    Without the `names` of the columns, the first row may be a header.
    """
    if (first := next(rows, None)) is None:
        return
    size = max(min(BATCH, _MOST_CELLS // len(first[1])), 100)
    sample, header = [first, *islice(rows, size - 1)], None
    if names is None and (names := _header_names([x for _, x in sample], options, counter)):
        header = sample.pop(0)[1]
        if len(sample) > 1 and _holds_units(sample[0][1], sample[1:], counter.codebook):
            counter.notes.append(f"Line {sample.pop(0)[0]} was read as the columns' units.")
    if not sample:
        return
    names = names or [str(k + 1) for k in range(len(first[1]))]
    with localcontext(EXACT):
        table = _Table(counter, _columns(names, sample, delimiter), header, options)
        rows = chain(sample, rows)
        if table.is_out_of_order():
            rows = table.in_order(rows)
        reader = table.reader()
        while batch := list(islice(rows, size)):
            for group, members in table.by_group(batch).items():
                reader.feed(members, group)
        reader.finish()
        table.note_the_numbers()
    counter.end_trajectories()


def _header_names(
    rows: list[list[str]], options: ReadingOptions, counter: JumpCounter
) -> list[str]:
    """The names of the columns, or none if the first row is data."""
    top, *later = ([x.strip() for x in row] for row in rows[:2000])
    by_name = any(not str(x).isdecimal() for x in options.named_columns)
    if not by_name and not is_header(top, later, counter.codebook):
        numbers = [str(k) for k in range(len(top) + 1)]
        is_numbering = len(top) > 2 and top in (numbers[1:], numbers[:-1])
        if not is_numbering or set(top) <= {x for row in later for x in row}:
            return []
        counter.notes.append("The first row was read as the numbers of the columns.")
    if later and all(len(row) == len(top) + 1 and row[-1] for row in later):
        return ["", *top]  # R writes no name over its row names
    return top


def _holds_units(row: list[str], later: list[Row], codebook: Codebook) -> bool:
    cells = {x.strip() for x in row} - {""}
    if not cells or not all(map(UNIT.fullmatch, cells)) or not cells.isdisjoint(codebook.named):
        return False
    return cells.isdisjoint(x.strip() for _, other in later for x in other)


class _Table:
    """A table's form, as learnt from the first cells of its columns."""

    def __init__(
        self,
        counter: JumpCounter,
        columns: list[Column],
        header: list[str] | None,
        options: ReadingOptions,
    ) -> None:
        self.counter, self.header, self.options, self.columns = counter, header, options, columns
        self.roles: ColumnRoles = choose_roles(
            self.columns, options, counter.codebook, counter.notes
        )
        self.pairs = neighbours(self.roles.groups, range(len(columns[0].cells)))
        self._needed: list[Column] = []  # the columns that every row must have
        self._numeric: list[Column] = []  # those of them that hold times or durations

    def is_out_of_order(self) -> bool:
        time, stop = self.roles.time, self.roles.stop
        if time and stop:
            return are_shuffled(time, stop, self.roles.groups, self.pairs)
        return time is not None and rising_share(time, self.pairs) == 0

    def in_order(self, rows: Iterator[Row]) -> Iterator[Row]:
        """All rows by their time, which takes memory for all. The sample is sorted with them."""
        time = self.roles.time
        assert time is not None
        self.counter.notes.append(f"The rows were sorted by the column '{time}'.")

        def key(cell: str) -> Decimal:
            if (value := time.format.read(cell)) is None:
                raise InputError(f"a row has no time in '{time}'; remove it, or sort the rows")
            return value

        rank = sorted(range(len(time.cells)), key=lambda k: key(time.cells[k]))
        self.pairs = neighbours(self.roles.groups, rank)
        return iter(sorted(rows, key=lambda row: key("".join(row[1][time.index :][:1]))))

    def reader(self) -> RowReader:
        counter, roles, options = self.counter, self.roles, self.options
        state, time = roles.states[0], roles.time
        self._needed = roles.groups if roles.direction else [state, *roles.groups]
        if isinstance(counter, MarkCollector) and time and not roles.direction:
            self._numeric = [time]
            return MarkReader(counter, state, time)
        if time and (roles.stop or roles.duration):
            if convention := learn_convention(time, roles, self.pairs, options.inclusive):
                self._numeric = [x for x in (time, roles.stop, roles.duration) if x]
                return BoutReader(counter, roles, convention, options)
            if time.name and not time.name.isdecimal():
                counter.notes.append(
                    f"The column '{time}' does not fit the durations and was not used, so the "
                    f"dwells follow without gaps; {flag('stop')} names where each ends."
                )
        if roles.duration:
            self._numeric = [roles.duration]
            return DwellReader(counter, state, roles.duration)
        if time and roles.is_event_list:
            self._numeric = [time]
            return EventReader(counter, state, time)
        times = EvenTimes(time, self.pairs) if time and roles.direction != "lines" else None
        if roles.direction:
            return WideReader(counter, roles.states, roles.direction, times)
        return StepReader(counter, state, times, is_grouped=bool(roles.groups))

    def note_the_numbers(self) -> None:
        self.counter.notes += [note for x in self._numeric if (note := x.format.notation.note)]
        # A unit in a header converts nothing, so that a resolution is in that unit too.
        named = [x for x in self._numeric if is_named(x.name, _ENDS_IN_A_UNIT)]
        if len(self._numeric) == len(named) == 1 and self.counter.unit == "per unit time":
            self.counter.notes.append(f"The unit of time is that of the column '{named[0]}'.")

    def by_group(self, rows: list[Row]) -> dict[Hashable, list[Row]]:
        self._check(rows)
        if not self.roles.groups:
            return {None: rows}
        members: dict[Hashable, list[Row]] = defaultdict(list)
        cells = (
            map(str.strip, map(itemgetter(x.index), map(itemgetter(1), rows)))
            for x in self.roles.groups
        )
        for key, row in zip(zip(*cells), rows):
            members[key].append(row)
            if len(members[key]) == 1 and any(x.lower() in ("", *ERROR_VALUES) for x in key):
                raise InputError(
                    f"line {row[0]} has no group; fill that column in every row, or give "
                    f"{flag('group', 'none')}"
                )
        return members

    def _check(self, rows: list[Row]) -> None:
        """Refuse a row that is no data."""
        width = len(self.columns)
        needed = max((x.index for x in self._needed + self._numeric), default=0)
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
        for column in self._numeric:
            form, cells = column.format, [row[column.index] for _, row in rows]
            if form.in_seconds or any(x in "".join(cells) for x in form.notation.doubtful):
                for (line, _), cell in zip(rows, cells):
                    try:
                        form.require_clear(cell.strip())
                    except InputError as error:
                        raise InputError(f"line {line}: {error}") from None


def _columns(names: list[str], rows: list[Row], delimiter: str | None) -> list[Column]:
    cells = [[x.strip() for x in cells_at(k, rows)] for k in range(len(names))]
    marks = decimal_marks({x for column in cells for x in column if "," in x})
    return [Column(k, name, cells[k], delimiter, marks) for k, name in enumerate(names)]
