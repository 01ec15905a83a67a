"""The four entropy productions along one parameter, or over two."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, TypeAlias, overload

import sympy as sp

from ...errors import InputError, listing, shorten
from ...host import default_arithmetic
from ...model.chain import MaskedChain
from ...model.expressions import Value, exact
from ...model.inquiries import numeric
from ...parallel import Progress, ordered_map
from ...printing.tables import Report
from ..bounds import Bounds, bounds
from .maps import SweepMap
from .tables import latex_table, shown, text_rows

Name: TypeAlias = str | sp.Symbol


@dataclass(frozen=True, repr=False)
class Sweep(Report):
    """The bounds along one parameter, as in Ehrich (2021), Fig. 9. It prints as a table.

    Attributes
    ----------
    parameter
        The parameter's name.
    values
        Its values, as exact SymPy numbers.
    points
        The result of `bounds` at each value.
    notes
        The unit, and the points' notes with where they apply.

    Examples
    --------
    >>> mm.sweep(mm.example("paper"), "dmu", [0, 0.5], fit="none").values
    (0, 1/2)
    """

    parameter: str
    values: tuple[sp.Expr, ...]
    points: tuple[Bounds, ...]
    notes: tuple[str, ...]

    def rows(self) -> list[tuple[str, ...]]:
        """A heading, and a row of text for each point. This is what `sweep -o` writes as CSV.

        Examples
        --------
        >>> mm.sweep(mm.example("paper"), "dmu", [0], digits=3, fit="none").rows()[1]
        ('0', '0.194', '0.0183', '0.00899')
        """
        return text_rows([self.parameter], [[value] for value in self.values], self.points)

    _table = rows

    def _latex_blocks(self, line: float) -> str:
        return latex_table(self.rows(), 1, self.notes, line)

    def as_json(self) -> dict[str, Any]:
        """The dictionary that `sweep --json` prints, with every value as decimal text.

        Examples
        --------
        >>> mm.sweep(mm.example("paper"), "dmu", ["1/2"], fit="none").as_json()["values"]
        ['0.5']
        """
        return {
            "parameter": self.parameter,
            "values": [shown(value) for value in self.values],
            "points": [point.as_json() for point in self.points],
            "notes": list(self.notes),
        }


@overload
def sweep(
    chain: MaskedChain, parameter: Name, values: Iterable[Value], **options: Any
) -> Sweep: ...


@overload
def sweep(
    chain: MaskedChain,
    parameter: tuple[Name, Name] | list[Name],
    values: Iterable[Iterable[Value]],
    **options: Any,
) -> SweepMap: ...


@default_arithmetic()
def sweep(
    chain: MaskedChain,
    parameter: Name | tuple[Name, Name] | list[Name],
    values: Iterable[Any],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep | SweepMap:
    """`bounds` at each value of one parameter, as in Ehrich (2021), Fig. 9, or of two.

    Parameters
    ----------
    chain
        A chain whose other parameters have defaults.
    parameter
        The one to vary, or a pair of them.
    values
        Numbers, or text such as "log(26/11)". For a pair of parameters, a list of these for each.
    executor
        Any `concurrent.futures.Executor`. It does not change the result.
    progress
        A function that is called with the number of points done, and their number in all.
    **options
        For `bounds`, such as `digits` or `fit`. There is a witness only with `witness=True`.

    Returns
    -------
    Sweep or SweepMap
        The `points`, which `plot` draws as curves, or for two parameters as a map.

    Examples
    --------
    >>> found = mm.sweep(mm.example("paper"), "dmu", [0, "log(26/11)"], digits=3)
    >>> [point.coarse_grained for point in found.points]
    [Decimal('0.00899'), Decimal('0')]
    >>> mm.sweep(mm.example("maser"), ("n_h", "n_c"), ([1, 2], [1]), digits=3, fit="none").rows()[1]
    ('1', '1', '0', '0', '0')
    """
    if isinstance(parameter, tuple | list):
        axes = _two_axes(parameter, values)
    else:
        axes = {str(parameter): _numbers(values)}
    places = list(product(*axes.values()))
    # Every point is validated before any is worked on.
    chains = [numeric(chain.subs(chain.defaults | dict(zip(axes, place)))) for place in places]
    options = {"witness": False, "added_states": 0} | options
    points = tuple(ordered_map(partial(bounds, **options), chains, executor, progress))
    notes = _notes(list(axes), places, points)
    if len(axes) == 1:
        return Sweep(str(parameter), axes[str(parameter)], points, notes)
    first, second = axes.values()
    grid = tuple(points[k : k + len(second)] for k in range(0, len(points), len(second)))
    return SweepMap(tuple(axes), (first, second), grid, notes)


def _numbers(values: Iterable[Value]) -> tuple[sp.Expr, ...]:
    numbers = tuple(map(exact, values))
    if not numbers:
        raise InputError("there are no values to sweep over; give at least one")
    if symbolic := [x for x in numbers if not x.is_number]:
        raise InputError(f"cannot sweep to {shorten(symbolic[0])}; give numbers")
    return numbers


def _two_axes(
    parameters: Sequence[Name], values: Iterable[Iterable[Value]]
) -> dict[str, tuple[sp.Expr, ...]]:
    """The values of each parameter, by its name."""
    names, lists = list(map(str, parameters)), list(values)
    if len(names) != 2:
        raise InputError(f"{len(names)} parameters are listed; give a pair, or one name by itself")
    if names[0] == names[1]:
        raise InputError(f"{shorten(names[0])} is swept twice; name two parameters that differ")
    if len(lists) != 2 or any(isinstance(x, str) or not isinstance(x, Iterable) for x in lists):
        raise InputError("two parameters need a list of values each, as in ([0, 1], [2, 3, 4])")
    return dict(zip(names, map(_numbers, lists)))


def _notes(
    names: Sequence[str], places: Sequence[Sequence[sp.Expr]], points: Sequence[Bounds]
) -> tuple[str, ...]:
    """The unit, and each note of the points once, with its places unless it holds at all."""

    def together(items: Iterable[str]) -> str:
        return f"({', '.join(items)})" if len(names) > 1 else "".join(items)

    where = defaultdict(list)
    for place, point in zip(places, points):
        for note in point.notes:
            where[note].append(place)
    notes = [f"Values are in k_B {points[0].unit}."]
    for note, at in where.items():
        if len(at) < len(places):
            some = listing((together(map(shown, place)) for place in at), 4)
            notes.append(f"At {together(names)} = {some}: {note}")
        else:
            notes.append(note)
    return tuple(notes)
