"""Turn the sheets of an .xlsx workbook into text, so that they are read as text files are.

A workbook keeps the value of merged cells in the first of them, and it is put where it is meant.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, NamedTuple

from ...errors import InputError, listing, shorten
from ...files.streams import reporting_damage
from ..jump_counter import JumpCounter
from ..labels import HIDDEN_LABEL, Codebook, canonical
from . import internals
from .layouts import MOST_TITLES, is_header
from .options import flag
from .saved_array import cell_text
from .tables import UNIT
from .times import DAY, clock_text

if TYPE_CHECKING:
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet


_ROWS_AT_ONCE = 1000
_LONGEST_STOPWATCH = 10_000  # days; as a date, that is in 1927
Rows = list[list[str]]
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")


def sheets_as_text(
    counter: JumpCounter, stream: IO[bytes], wanted: str | None
) -> Iterator[tuple[str, Iterator[str]]]:
    """The name and the text of each sheet that holds a recording."""
    with reporting_damage(".xlsx"):
        sheets = _Sheet.all_in(stream)
    if wanted is None:
        starts = {name: next(sheet.batches(), []) for name, sheet in sheets.items()}
        chosen = _recordings(counter, {name: rows for name, rows in starts.items() if any(rows)})
    else:
        asked = [str(wanted)] if str(wanted) in sheets else str(wanted).split(",")
        chosen = [_named_sheet(list(sheets), x.strip()) for x in asked]
    for name in chosen:
        yield name, _text(sheets[name].unmerged(counter))


def _named_sheet(names: list[str], wanted: str) -> str:
    by_number = {str(k): name for k, name in enumerate(names, 1)}
    if wanted not in names and wanted not in by_number:
        raise InputError(
            f"there is no sheet '{shorten(wanted)}'; give {flag('sheet')} one of {listing(names)}"
        )
    return wanted if wanted in names else by_number[wanted]


def _recordings(counter: JumpCounter, starts: dict[str, Rows]) -> list[str]:
    """The sheets whose first rows hold a label that is expected, if they all have one form."""
    if len(starts) < 2:
        return list(starts)
    expected = {x.casefold() for x in counter.codebook.named or [HIDDEN_LABEL]}
    found = [
        name
        for name, rows in starts.items()
        if any(canonical(x).casefold() in expected for x in {*chain.from_iterable(rows)})
    ]
    if len({_form(counter, starts[name]) for name in found}) != 1:
        raise InputError(
            f"which sheet holds the recording? Give {flag('sheet')} one of {listing(starts)}, or "
            "several with commas between them"
        )
    counter.notes.append(
        f"Of the sheets {listing(starts, 5)}, these were read, each apart: {listing(found, 5)}; "
        f"see {flag('sheet')}."
    )
    return found


def _form(counter: JumpCounter, rows: Rows) -> tuple[str, ...]:
    """A sheet's header without its numbers, or else as many empty names as it has columns."""
    width = max(map(len, rows))
    top, *later = [row for row in rows if len(row) == width]
    if is_header(top, later, counter.codebook):
        return tuple(re.sub(r"\d+", "", x) for x in top)
    return ("",) * width


class _Sheet:
    """One sheet's cells as text."""

    def __init__(self, sheet: "ReadOnlyWorksheet", date_styles: set[int]) -> None:
        self.sheet, self.date_styles = sheet, date_styles

    @classmethod
    def all_in(cls, stream: IO[bytes]) -> dict[str, "_Sheet"]:
        from openpyxl import load_workbook

        book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        # Times stay numbers of days. openpyxl would make 25:00:00 a date in 1900, and round it.
        date_styles = internals.take_date_styles(book)
        return {sheet.title: cls(sheet, date_styles) for sheet in book.worksheets}

    def batches(self) -> Iterator[Rows]:
        """The rows, without the empty cells at their ends."""
        self.sheet.reset_dimensions()  # some programs state a wrong size, at which openpyxl stops
        rows = self.sheet.iter_rows()
        while True:
            with reporting_damage(".xlsx"):
                batch = [list(map(self._cell, row)) for row in islice(rows, _ROWS_AT_ONCE)]
            if not batch:
                return
            for row in batch:
                while row and not row[-1]:
                    row.pop()
            yield batch

    def unmerged(self, counter: JumpCounter) -> Iterator[Rows]:
        with reporting_damage(".xlsx"), internals.xml_of(self.sheet) as xml:
            merges = merges_in(xml)
        batches = self.batches()
        if not merges:
            return batches
        first = next(batches, [])
        merges = meant_to_repeat(first, with_header_joined(first, merges, counter.codebook))
        if any(len(x.rows) > 1 for x in merges):
            counter.notes.append("Cells that are merged downwards count in each of their rows.")
        return filled(chain([first], batches), merges)

    def _cell(self, cell: "ReadOnlyCell") -> str:
        value = cell.value
        if isinstance(value, date | time | timedelta):  # Strict workbooks spell these out.
            from openpyxl.utils.datetime import to_excel

            value = to_excel(value, self.sheet.parent.epoch)
        if type(value) in (int, float) and internals.style_of(cell) in self.date_styles:
            return _time_text(value, cell.number_format, self.sheet.parent.epoch)
        return " ".join(cell_text(cell.value).split())


def _time_text(days: float, number_format: str, epoch: datetime) -> str:
    """A date if its year is shown or is recent, and else the time that has passed."""
    if days < _LONGEST_STOPWATCH and "yy" not in number_format.lower():
        return clock_text(round(days * DAY, 6))
    if epoch.year < 1900 and 0 <= days < 60:
        days += 1  # Excel's day 60 is 29 February 1900, which never was.
    try:
        return str(epoch + timedelta(milliseconds=round(days * DAY * 1000)))
    except OverflowError:
        return "#VALUE!"


def _text(batches: Iterator[Rows]) -> Iterator[str]:
    """Cells with tabs between them, and without the empty columns at the left."""
    first = next(batches, [])
    margin = min((list(map(bool, row)).index(True) for row in first if row), default=0)
    width = max(map(len, first), default=0)
    for batch in chain([first], batches):
        buffer = io.StringIO()
        padded = ((row + [""] * (width - len(row)))[margin:] for row in batch)
        csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(padded)
        yield buffer.getvalue()


class Merge(NamedTuple):
    rows: range
    columns: range


def merges_in(xml: IO[bytes]) -> list[Merge]:
    """A sheet lists them after its rows, where openpyxl's reader of rows does not report them."""
    from openpyxl.utils import range_boundaries

    found, held = set(), b""
    while piece := xml.read(1 << 20):
        found.update(_MERGE.findall(held + piece))
        held = piece[-200:]
    corners = (range_boundaries(x.decode()) for x in found)
    return [Merge(range(top - 1, low), range(left - 1, right)) for left, top, right, low in corners]


def with_header_joined(first: Rows, merges: list[Merge], codebook: Codebook) -> list[Merge]:
    """In place, make one row of a header that spans several. Gives the merges below it."""
    if (top := _header_row(first, merges, codebook)) is None:
        return merges
    end = min(max([top + 1, *(x.rows.stop for x in merges if x.rows.start == top)]), len(first))
    block = first[top:end]
    names = []
    for k in range(max(map(len, block))):
        parts = [row[k] for row in block if k < len(row) and row[k]]
        # Of "Bout" over "start" the lower is the name, but not of "time" over "(s)".
        names.append(" ".join(parts[-2:] if parts and UNIT.fullmatch(parts[-1]) else parts[-1:]))
    first[top:end] = [*([] for _ in block[1:]), names]
    return [x for x in merges if x.rows.start >= end]


def _header_row(first: Rows, merges: list[Merge], codebook: Codebook) -> int | None:
    """The first row with several names, or with one that is merged downwards."""
    tall = {x.rows.start for x in merges if len(x.rows) > 1 and len(x.columns) == 1}
    for k, row in enumerate(first[:MOST_TITLES]):
        if sum(map(bool, row)) > 1 or k in tall:
            return k if is_header(row, first[k + 1 :], codebook) else None
    return None


def meant_to_repeat(first: Rows, merges: list[Merge]) -> list[Merge]:
    """The merges without what only makes rows taller or columns wider."""
    used = {k for row in first if sum(map(bool, row)) > 1 for k, x in enumerate(row) if x}
    spans = Counter(x.rows for x in merges if len(x.rows) > 1)
    if len(used) > 1 and all(n >= len(used) for n in spans.values()):
        merges = [x._replace(rows=x.rows[:1]) for x in merges]
    return [x if used.issuperset(x.columns) else x._replace(columns=x.columns[:1]) for x in merges]


def filled(batches: Iterable[Rows], merges: list[Merge]) -> Iterator[Rows]:
    """The same rows, with each merged value in all its cells."""
    waiting = sorted(merges, key=lambda x: -x.rows.start)
    active: list[tuple[Merge, str]] = []
    number = 0
    for batch in batches:
        for row in batch:
            while waiting and waiting[-1].rows.start == number:
                merge = waiting.pop()
                is_title = len(merge.columns) > 1 and sum(map(bool, row)) == 1
                if not is_title and merge.columns.start < len(row):
                    active.append((merge, row[merge.columns.start]))
            active = [x for x in active if number in x[0].rows]
            for (_, columns), value in active:
                row += [""] * (columns.stop - len(row))
                row[columns.start : columns.stop] = [value] * len(columns)
            number += 1
        yield batch
