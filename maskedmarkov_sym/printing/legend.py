"""Sentences that are printed with a formula, since it could be misread without them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from . import notation
from .widths import width

_SYMBOLS = {"->": r" \to ", ">=": r"{\geq}", "i": "i", "j": "j", "k": "k"}
_Piece = tuple[bool, str]  # whether it is mathematics, and its LaTeX


def matrix_order(groups: Mapping[str, Sequence[str]]) -> str:
    """For matrices over these states or classes, such as {"visible states": ["2", "5"]}."""
    orders = "; of the ".join(f"{kind}: {', '.join(x)}" for kind, x in groups.items())
    printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in orders)
    return f"Columns are the sources. Order of the {printable}."


def direction(names: Sequence[str], pattern: str) -> str:
    """For names with the indices ij or ijk."""
    return f"The indices of {' and '.join(names)} mean {' -> '.join(reversed(pattern))}."


class Legend(NamedTuple):
    """Plain `sentences`, and the LaTeX for those of their `words` that are symbols."""

    sentences: tuple[str, ...] = ()
    words: Mapping[str, str] = {}

    def rows(self, room: float) -> list[str]:
        """Rows of an `align`, each at most `room` em wide. LaTeX breaks no text there."""
        rows = []
        for sentence in self.sentences:
            row: list[_Piece] = []
            for word in self._words(sentence, room):
                if row and width(_joined([*row, *word])) > room:
                    rows.append(row)
                    row = []
                row += word
            rows.append(row)
        return [f"&{_joined(row)}" for row in rows]

    def _words(self, sentence: str, room: float) -> Iterator[list[_Piece]]:
        """The parts between which a row may end. A word that fits no row is cut anywhere."""
        known = _SYMBOLS | dict(self.words)
        for word in re.findall(r"(?:\S+ -> )*\S+ ?", sentence):
            pieces = [
                (True, known[x]) if x in known else (False, notation.text(x))
                for x in re.split(r" (->) |([,.;]? |[,.;]$)", word)
                if x
            ]
            if width(_joined(pieces)) <= room:
                yield pieces
            else:
                yield from ([(False, notation.text(c))] for c in word)


def _joined(pieces: Sequence[_Piece]) -> str:
    runs = ((math, "".join(x for _, x in run)) for math, run in groupby(pieces, lambda x: x[0]))
    return "".join(x if math else rf"\text{{{x}}}" for math, x in runs)
