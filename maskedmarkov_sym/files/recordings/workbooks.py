"""Turn the sheets of an .xlsx workbook into text, so that they are read as text files are."""

import csv
import io
import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import chain, islice
from typing import IO, TYPE_CHECKING

from ...errors import InputError, listing, shorten
from ...recordings.jump_counter import JumpCounter
from ...recordings.labels import HIDDEN_LABEL, canonical
from ..streams import reporting_damage
from .layouts import is_header
from .options import flag
from .saved_array import cell_text
from .times import clock_text

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_ROWS_AT_ONCE = 1000
Rows = list[list[str]]


def sheets_as_text(
    counter: JumpCounter, stream: IO[bytes], wanted: str | None
) -> Iterator[tuple[str, Iterator[str]]]:
    """The name and the text of each sheet that holds a recording."""
    from openpyxl import load_workbook

    with reporting_damage(".xlsx"):
        book = load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is None:
        starts = {name: next(_batches(sheet), []) for name, sheet in sheets.items()}
        chosen = _recordings(counter, {name: rows for name, rows in starts.items() if any(rows)})
    else:
        asked = [str(wanted)] if str(wanted) in sheets else str(wanted).split(",")
        chosen = [_named_sheet(list(sheets), x.strip()) for x in asked]
    for name in chosen:
        yield name, _text(_batches(sheets[name]))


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


def _batches(sheet: "ReadOnlyWorksheet") -> Iterator[Rows]:
    """The rows, without the empty cells at their ends."""
    sheet.reset_dimensions()  # some programs state a wrong size, at which openpyxl would stop
    rows = sheet.iter_rows(values_only=True)
    while True:
        with reporting_damage(".xlsx"):
            batch = [list(map(_cell, row)) for row in islice(rows, _ROWS_AT_ONCE)]
        if not batch:
            return
        for row in batch:
            while row and not row[-1]:
                row.pop()
        yield batch


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    return " ".join(cell_text(value).split())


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
