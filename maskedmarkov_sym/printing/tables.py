"""Results that print as a small table, in a terminal and in a notebook."""

from collections.abc import Iterable
from html import escape

from ..errors import shorten

_WIDEST = 40  # a value longer than this does not push the other rows' comments aside


class Report:
    """A table whose first row is its heading, and notes below it."""

    notes: tuple[str, ...]

    def _table(self) -> list[tuple[str, ...]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([aligned(self._table()), "", *self.notes]).removesuffix("\n")

    def _repr_html_(self) -> str:
        table = ""
        for k, row in enumerate(self._table()):
            tag = "td" if k else "th"
            cells = (f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            table += f"<tr>{''.join(cells)}</tr>"
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f'<div class="tex2jax_ignore mathjax_ignore"><table>{table}</table>{notes}</div>'


def aligned(rows: list[tuple[str, ...]]) -> str:
    """Rows of text in columns."""
    widths = [min(_WIDEST, max(map(len, column))) for column in zip(*rows)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def matrix_table(title: str, states: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """A chain's entries, with each column's source and each row's target named."""
    names = [shorten(name) for name in states]
    body = [(f"to {name}", *row) for name, row in zip(names, rows)]
    return aligned([(title, *(f"from {name}" for name in names)), *body])
