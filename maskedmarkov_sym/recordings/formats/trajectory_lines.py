"""Read a text file with one trajectory on each line, as fields or as single characters."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...arithmetic.kinds import Integers
from ...files.fields import split, without_comment
from ..jump_counter import JumpCounter
from ..labels import BREAK, SKIP, Codebook
from ..padding import without_padding
from .layouts import Layout
from .options import flag
from .text import bare_label, encode_characters, is_comment

_LINE_END = np.full(1, BREAK, dtype=np.uint8)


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
