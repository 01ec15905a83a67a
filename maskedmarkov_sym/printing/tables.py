"""Results that print as a small table, in a terminal and in a notebook."""

from collections.abc import Callable, Iterable, Sequence

from .. import notebook
from ..errors import shorten

_WIDEST = 40  # a value longer than this does not push the other rows' comments aside


class Report:
    """A table whose first row is its heading, and notes below it."""

    notes: tuple[str, ...]

    def _table(self) -> list[tuple[str, ...]]:
        raise NotImplementedError

    @property
    def _below_the_table(self) -> tuple[str, ...]:
        return self.notes

    def __repr__(self) -> str:
        return "\n".join([aligned(self._table()), "", *self._below_the_table]).removesuffix("\n")

    def _repr_html_(self) -> str:
        return notebook.html(self._table(), *self._below_the_table)


def padded(rows: Sequence[Sequence[str]], pad: Callable[[str, int], str], widest: int) -> list[str]:
    """A line for each row, with each cell padded to its column's width, or at most to `widest`."""
    widths = [min(widest, max(map(len, column))) for column in zip(*rows)]
    return ["  ".join(map(pad, row, widths)).rstrip() for row in rows]


def aligned(rows: list[tuple[str, ...]]) -> str:
    """Rows of text in columns."""
    return "\n".join(padded(rows, str.ljust, _WIDEST))


def matrix_table(title: str, states: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A chain's entries, with each column's source and each row's target named."""
    return aligned(notebook.matrix_rows(title, list(map(shorten, states)), rows))
