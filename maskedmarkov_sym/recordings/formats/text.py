"""Lines, comments and cells: what the readers of text files share."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...arithmetic.kinds import Integers
from ...errors import InputError, shorten
from ...files.fields import starts_as_comment, without_comment
from ..labels import BREAK, SKIP, Codebook, as_number

BATCH = 20_000  # so many rows are gathered before they are counted
_LONGEST_LINE = 1 << 22  # a longer one is handed on in parts


def cut_at_line_ends(pieces: Iterable[str]) -> Iterator[str]:
    """The same text, in pieces that end with a newline unless a line is very long."""
    held = ""
    for piece in pieces:
        lines, newline, held = (held + piece).rpartition("\n")
        if newline:
            yield lines + newline
        elif len(held) > _LONGEST_LINE:
            yield held
            held = ""
    yield held + "\n"


def split_lines(pieces: Iterable[str]) -> Iterator[str]:
    """The lines in the pieces from `cut_at_line_ends`."""
    for piece in pieces:
        if piece and not piece.endswith("\n"):
            raise InputError("a line is millions of characters long; is --layout right?")
        yield from piece.split("\n")[:-1]


def is_comment(line: str, codebook: Codebook) -> bool:
    """Whether a line starts with a comment mark, and is no label such as #N/A."""
    if not starts_as_comment(line):
        return False
    text = line.strip().strip('"')
    return text not in codebook.expected and not codebook.is_missing(text)


def bare_label(line: str) -> str:
    """One label, without quotes, a comment after it, or the empty cells of a spreadsheet."""
    text = without_comment(line).strip().strip(",;\t ")
    quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"') if quoted and text.count('"') % 2 == 0 else text


def encode_characters(codebook: Codebook, text: str) -> Integers:
    """The codes of a text in which each character is a label."""
    encoding, width = ("ascii", "u1") if text.isascii() else ("utf-32-le", "<u4")
    numbers = np.frombuffer(text.encode(encoding, "replace"), width)
    return codebook.encode_integers(numbers, _character)


def _character(codebook: Codebook, number: int) -> int:
    if chr(number) == "\n":
        return BREAK
    return SKIP if chr(number).isspace() else codebook[chr(number)]


def parse_duration(cell: str, line: int, codebook: Codebook) -> float:
    """The number in a cell, or 0 if the value is missing."""
    text = cell.strip()
    if codebook.is_missing(text):
        codebook.missing_seen[text or "empty"] = None
        return 0.0
    value = as_number(text)
    if not 0 < value < np.inf:
        raise InputError(
            f"line {line}: the duration is '{shorten(text)}'; it must be a number above 0"
        )
    return value
