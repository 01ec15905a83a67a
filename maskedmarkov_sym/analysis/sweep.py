"""The four entropy productions along one parameter."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import sympy as sp

from ..arithmetic import balls
from ..errors import InputError, listing, shorten
from ..evaluation.digits import settle, text
from ..model.chain import MaskedChain
from ..model.expressions import Value, exact
from ..model.inquiries import numeric
from ..parallel import Progress, ordered_map
from ..printing.tables import Report
from .bounds import QUANTITIES, Bounds, bounds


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
        fit_keys = ("value", "lower", "status") if any(x.fit for x in self.points) else ()
        rows = [(self.parameter, *QUANTITIES, *(f"fit_{key}" for key in fit_keys))]
        for value, point in zip(self.values, map(Bounds.as_json, self.points)):
            fit = (point["fit"][key] if point["fit"] else "" for key in fit_keys)
            rows.append((_shown(value), *(point[key] or "" for key in QUANTITIES), *fit))
        return rows

    _table = rows

    def as_json(self) -> dict[str, Any]:
        """The dictionary that `sweep --json` prints, with every value as decimal text.

        Examples
        --------
        >>> mm.sweep(mm.example("paper"), "dmu", ["1/2"], fit="none").as_json()["values"]
        ['0.5']
        """
        return {
            "parameter": self.parameter,
            "values": [_shown(value) for value in self.values],
            "points": [point.as_json() for point in self.points],
            "notes": list(self.notes),
        }


def _shown(value: sp.Expr) -> str:
    """To 15 digits, without the trailing zeros of a value that is exact."""
    number = settle(partial(balls.ball, value), 15, is_zero=lambda: balls.sign(value) == 0)
    whole = number.decimal(15)
    short = Decimal(f"{whole.normalize():f}") if abs(whole.adjusted()) < 7 else whole.normalize()
    return text(short if exact(short) == value else whole)


def sweep(
    chain: MaskedChain,
    parameter: str | sp.Symbol,
    values: Iterable[Value],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """`bounds` at each value of one parameter, as in Ehrich (2021), Fig. 9.

    Parameters
    ----------
    chain
        A chain whose other parameters have defaults.
    parameter
        The one to vary.
    values
        Numbers, or text such as "log(26/11)".
    executor
        Any `concurrent.futures.Executor`. It does not change the result.
    progress
        A function that is called with the number of points done, and their number in all.
    **options
        For `bounds`, such as `digits` or `fit`.

    Returns
    -------
    Sweep
        The `points`, which `plot` draws as curves.

    Examples
    --------
    >>> found = mm.sweep(mm.example("paper"), "dmu", [0, "log(26/11)"], digits=3)
    >>> [point.coarse_grained for point in found.points]
    [Decimal('0.00899'), Decimal('0')]
    """
    places = tuple(map(exact, values))
    if not places:
        raise InputError("there are no values to sweep over; give at least one")
    if symbolic := [place for place in places if not place.is_number]:
        raise InputError(f"cannot sweep to {shorten(symbolic[0])}; give numbers")
    # Every point is validated before any is worked on.
    chains = [numeric(chain.subs(chain.defaults | {str(parameter): place})) for place in places]
    points = ordered_map(partial(bounds, **options), chains, executor, progress)
    where = defaultdict(list)
    for place, point in zip(places, points):
        for note in point.notes:
            where[note].append(place)
    notes = [f"Values are in k_B {points[0].unit}."]
    for note, at in where.items():
        some = f"At {parameter} = {listing(map(_shown, at), 4)}: " if len(at) < len(places) else ""
        notes.append(some + note)
    return Sweep(parameter=str(parameter), values=places, points=tuple(points), notes=tuple(notes))
