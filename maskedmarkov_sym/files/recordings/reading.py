"""Read recordings from files in one pass, however they were saved."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from ...arithmetic.kinds import Array
from ...errors import InputError, listing, located, shorten
from ...parallel import Progress
from ...recordings.counting import Tally
from ...recordings.counts import Jumps
from ...recordings.labels import BREAK, SKIP, Coder
from ...recordings.sequences import feed_npy
from ..streams import NPY_MAGIC, PathLike, decoded, opened
from .columns import Columns
from .layouts import LAYOUTS, Layout, bare, detect, is_comment
from .tables import feed_dwt, feed_table

_LONGEST_LINE = 1 << 22  # a longer one is handed on in parts
_LINE_END = np.full(1, BREAK, dtype=np.uint8)


def _whole_lines(pieces: Iterable[str]) -> Iterator[str]:
    """The text again, cut after a newline unless a line is very long."""
    held = ""
    for piece in pieces:
        held += piece
        if cut := held.rfind("\n") + 1 or len(held) * (len(held) > _LONGEST_LINE):
            yield held[:cut]
            held = held[cut:]
    yield held + "\n"


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    for piece in pieces:
        if piece and not piece.endswith("\n"):
            raise InputError("a line is millions of characters long; is --layout right?")
        yield from piece.split("\n")[:-1]


class _LineCodes(dict[str, int]):
    """A whole line → its label's code."""

    def __init__(self, coder: Coder) -> None:
        self.coder = coder

    def __missing__(self, line: str) -> int:
        if is_comment(line, self.coder):
            return SKIP
        self[line] = self.coder[bare(line)] if line.strip(" \t,;\xa0") else SKIP
        return self[line]


def _character(coder: Coder, number: int) -> int:
    return BREAK if number == 10 else SKIP if chr(number).isspace() else coder[chr(number)]


def _characters(coder: Coder, text: str) -> Array:
    data = text.encode("ascii" if text.isascii() else "utf-32-le", "replace")
    return coder.by_table(np.frombuffer(data, np.uint8 if text.isascii() else "<u4"), _character)


def _feed_labels(tally: Tally, pieces: Iterable[str]) -> None:
    table, blank = _LineCodes(tally.coder), False
    for piece in pieces:
        labels = piece[::2]
        if labels.isalnum() and piece[1::2].count("\n") == len(labels):  # one character each
            codes = _characters(tally.coder, labels)
        else:
            codes = np.frombuffer(bytes(map(table.__getitem__, _lines([piece]))), np.uint8)
            blank = blank or bool(SKIP in codes and re.search(r"\w[ \t]*\n[ \t]*\n\s*\S", piece))
        tally.feed(codes[codes != SKIP])
    if blank:
        tally.notes.append("Blank lines were skipped; write NA where a trajectory breaks.")


def _line_codes(coder: Coder, text: str, layout: Layout, starts: bool, ends: bool) -> Array:
    """One line, or the part of one that a piece holds."""
    text = text.split(" #")[0]
    if (starts and is_comment(text, coder)) or not text.strip(" \t,;|"):
        return _LINE_END[:0]
    if layout.kind == "characters":
        return _characters(coder, bare(text))
    items = (text.rstrip(" \t,;|") if ends else text).split(layout.delimiter)
    items = [x.strip().strip('"') for x in items] if '"' in text else items
    return coder.codes(items[layout.named_rows and starts :])


def _feed_lines(tally: Tally, pieces: Iterable[str], layout: Layout) -> None:
    """A trajectory on each line, which may be longer than a piece."""
    held, starts = "", True
    for piece in pieces:
        *lines, part = (held + piece).split("\n")
        found, held = [], ""
        for line in lines:
            found += [_line_codes(tally.coder, line, layout, starts, True), _LINE_END]
            starts = True
        if part and layout.kind == "lines":  # its last label may go on in the next piece
            part, _, held = part.rpartition(layout.delimiter or " ")
        found.append(_line_codes(tally.coder, part, layout, starts, False))
        starts = starts and not part
        codes = np.concatenate(found)
        tally.feed(codes[codes != SKIP])


def _feed_text(tally: Tally, text: Iterator[str], kind: str | None, columns: Columns) -> None:
    pieces = _whole_lines(text)
    start = next(pieces)
    while len(start) < 1 << 18 and (more := next(pieces, None)) is not None:
        start += more
    layout = detect(start, tally.coder, kind, tally.notes)
    rest = chain([start.split("\n", layout.start)[-1]], pieces)
    if layout.kind == "dwt":
        feed_dwt(tally, _lines(rest))
    elif layout.kind == "table":
        feed_table(tally, _lines(rest), layout.start, layout.delimiter, columns)
    elif layout.kind == "labels":
        tally.use_unit("per step")
        _feed_labels(tally, rest)
    else:
        tally.use_unit("per step")
        each = "character" if layout.kind == "characters" else "field"
        tally.notes.append(f"Each line was read as a trajectory, and each {each} as a step.")
        _feed_lines(tally, rest, layout)


def read_jumps(
    *paths: PathLike,
    visible: Any = None,
    column: object = None,
    group: object = None,
    duration: object = None,
    time: object = None,
    continuous: bool = False,
    layout: str | None = None,
    missing: Iterable[object] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Jumps:
    """The counts N_ij(n) in files of recordings; "-" is standard input. See docs/files.md.

    Files, groups and lines are separate trajectories. `missing` replaces the labels, such as NA,
    that break one. `progress` gets the bytes read and in all.
    """
    if layout not in (None, *LAYOUTS):
        raise InputError(f"unknown layout '{shorten(layout)}'; use {listing(LAYOUTS)}")
    if not paths:
        raise InputError("no file is named; give at least one")
    columns = Columns(column, group, duration, continuous, time)
    if columns != Columns() and layout not in (None, "table", "dwt"):
        raise InputError(f"columns and durations belong to a table, not to --layout {layout}")
    tally = Tally(Coder(visible, missing.split(",") if isinstance(missing, str) else missing))
    sizes = [os.path.getsize(path) if os.path.isfile(path) else 0 for path in paths]

    def reported(pieces: Iterator[str], done: int) -> Iterator[str]:
        for piece in pieces:
            done += len(piece)
            if progress:  # a packed file unpacks to more than its size
                progress(done, sum(sizes) * (done <= sum(sizes)))
            yield piece

    for k, path in enumerate(paths):
        before = tally.steps
        with located("standard input" if str(path) == "-" else str(path)), opened(path) as stream:
            head = stream.peek(4096)
            tabular = columns != Columns() and b"Segment:" not in head.replace(b"\0", b"")
            if head.startswith(NPY_MAGIC):
                if tabular:
                    raise InputError("a .npy file has no named columns; save the states alone")
                feed_npy(tally, stream)
            else:
                text = reported(decoded(stream, encoding, tally.notes), sum(sizes[:k]))
                _feed_text(tally, text, layout or ("table" if tabular else None), columns)
            if tally.steps == before:
                raise InputError("the file holds no label; give one state for each step")
        tally.end()
    with located(listing(paths, 3)):
        return tally.result()
