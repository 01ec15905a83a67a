"""The four entropy productions over a grid of two parameters."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import sympy as sp

from ...printing.tables import Report
from ..bounds import Bounds
from .tables import latex_table, shown, text_rows


@dataclass(frozen=True, repr=False)
class SweepMap(Report):
    """The bounds at every pair of values of two parameters. It prints as a table.

    Attributes
    ----------
    parameters
        The two names.
    values
        The values of each, as exact SymPy numbers.
    points
        `points[i][j]` is the result of `bounds` at `values[0][i]` and `values[1][j]`.
    notes
        The unit, and the points' notes with where they apply.

    Examples
    --------
    >>> found = mm.sweep(mm.example("maser"), ("n_h", "n_c"), ([1, 2], [1, 3]), fit="none")
    >>> found.points[0][0].entropy_production
    Decimal('0')
    """

    parameters: tuple[str, ...]
    values: tuple[tuple[sp.Expr, ...], ...]
    points: tuple[tuple[Bounds, ...], ...]
    notes: tuple[str, ...]

    def rows(self) -> list[tuple[str, ...]]:
        """A heading, and a row of text for each point. The second parameter runs fastest.

        Examples
        --------
        >>> found = mm.sweep(mm.example("maser"), ("n_h", "n_c"), ([1, 2], [1, 3]), fit="none")
        >>> [row[:2] for row in found.rows()]
        [('n_h', 'n_c'), ('1', '1'), ('1', '3'), ('2', '1'), ('2', '3')]
        """
        points = [point for row in self.points for point in row]
        return text_rows(self.parameters, list(product(*self.values)), points)

    _table = rows

    def _latex_blocks(self, line: float) -> str:
        return latex_table(self.rows(), 2, self.notes, line)

    def as_json(self) -> dict[str, Any]:
        """The dictionary that `sweep --json` prints, with every value as decimal text.

        Examples
        --------
        >>> found = mm.sweep(mm.example("maser"), ("n_h", "n_c"), ([1, 2], ["1/2"]), fit="none")
        >>> found.as_json()["values"]
        [['1', '2'], ['0.5']]
        """
        return {
            "parameters": list(self.parameters),
            "values": [list(map(shown, values)) for values in self.values],
            "points": [[point.as_json() for point in row] for row in self.points],
            "notes": list(self.notes),
        }
