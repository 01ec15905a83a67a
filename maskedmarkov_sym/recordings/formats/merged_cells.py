"""A workbook keeps the value of merged cells in the first of them. Put it where it is meant."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

from ..labels import Codebook
from .layouts import is_header
from .tables import UNIT

Rows = list[list[str]]
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_MOST_TITLES = 20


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
    for k, row in enumerate(first[:_MOST_TITLES]):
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
