"""Read a text file with one label on each line."""

import re
from collections.abc import Iterable

import numpy as np

from ..jump_counter import JumpCounter
from ..labels import SKIP, Codebook
from .text import bare_label, encode_characters, is_comment, split_lines

_BLANK_BETWEEN_LABELS = re.compile(r"\w[ \t]*\n[ \t]*\n\s*\S")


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
