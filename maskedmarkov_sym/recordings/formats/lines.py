"""Read a text file with one label on each line, or with one trajectory on each line."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...arithmetic.kinds import Integers
from ...files.fields import split, without_comment
from ..jump_counter import JumpCounter, without_padding
from ..labels import BREAK, SKIP, Codebook
from .layouts import Layout
from .options import flag
from .text import bare_label, encode_characters, is_comment, split_lines

_BLANK_BETWEEN_LABELS = re.compile(r"\w[ \t]*\n[ \t]*\n\s*\S")
_LINE_END = np.full(1, BREAK, dtype=np.uint8)


class _LineCodes(dict[str, int]):
    """The code of each whole line, so that a line is parsed only when it first occurs."""

    def __init__(self, codebook: Codebook) -> None:
        self.codebook = codebook

    def __missing__(self, line: str) -> int:
        if is_comment(line, self.codebook):  # not kept, since every comment may differ
            return SKIP
        self[line] = self.codebook[bare_label(line)] if line.strip(" \t,;") else SKIP
        return self[line]


def feed_label_lines(counter: JumpCounter, pieces: Iterable[str]) -> None:
    counter.use_unit("per step")
    line_codes, has_blank_lines = _LineCodes(counter.codebook), False
    for piece in pieces:
        # If every line is one character, the piece need not be split into lines.
        labels = piece[::2]
        if labels.isalnum() and piece[1::2].count("\n") == len(labels):
            codes = encode_characters(counter.codebook, labels)
        else:
            codes = np.frombuffer(
                bytes(map(line_codes.__getitem__, split_lines([piece]))), np.uint8
            )
            if not has_blank_lines and SKIP in codes:
                has_blank_lines = bool(_BLANK_BETWEEN_LABELS.search(piece))
        counter.feed(codes[codes != SKIP])
    if has_blank_lines:
        counter.notes.append("Blank lines were skipped; write NA where a trajectory breaks.")


def feed_trajectory_lines(counter: JumpCounter, pieces: Iterable[str], layout: Layout) -> None:
    """A line may be longer than a piece."""
    counter.use_unit("per step")
    each = "character" if layout.kind == "characters" else "field"
    counter.notes.append(f"Each line was read as a trajectory, and each {each} as a step.")
    if layout.may_be_columns:
        counter.notes.append(f"If each column is a trajectory, add {flag('layout', 'columns')}.")
    with without_padding(counter) as steps:
        for codes in _encoded_pieces(counter.codebook, pieces, layout):
            steps.feed(codes)


def _encoded_pieces(
    codebook: Codebook, pieces: Iterable[str], layout: Layout
) -> Iterator[Integers]:
    held, starts = "", True
    for piece in pieces:
        *lines, unfinished = (held + piece).split("\n")
        found, held = [], ""
        for line in lines:
            found += [_encode_line(codebook, line, layout, starts, ends=True), _LINE_END]
            starts = True
        if layout.kind == "lines":  # the last label may go on in the next piece
            unfinished, _, held = unfinished.rpartition(layout.delimiter or " ")
        found.append(_encode_line(codebook, unfinished, layout, starts, ends=False))
        starts = starts and not unfinished
        codes = np.concatenate(found)
        yield codes[codes != SKIP]


def _encode_line(
    codebook: Codebook, text: str, layout: Layout, starts: bool, ends: bool
) -> Integers:
    """The codes in a line, or in a part of one. The flags say if the part starts and ends it."""
    text = without_comment(text)
    if (starts and is_comment(text, codebook)) or not text.strip(" \t,;|"):
        return np.zeros(0, dtype=np.uint8)
    if layout.kind == "characters":
        return encode_characters(codebook, bare_label(text))
    labels = split(text.rstrip(" \t,;|") if ends else text, layout.delimiter)
    if '"' in text:
        labels = [x.strip().strip('"') for x in labels]
    return codebook.encode(labels[1:] if starts and layout.named_rows else labels)
