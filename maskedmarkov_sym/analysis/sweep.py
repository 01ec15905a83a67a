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
from ..model.chain import MaskedChain, numeric
from ..model.expressions import exact
from ..parallel import Progress, ordered_map
from ..printing.tables import Report
from .bounds import QUANTITIES, Bounds, bounds


@dataclass(frozen=True, repr=False)
class Sweep(Report):
    """`points[k]` holds the bounds at `values[k]`, which is exact."""

    parameter: str
    values: tuple[sp.Expr, ...]
    points: tuple[Bounds, ...]
    notes: tuple[str, ...]

    def rows(self) -> list[tuple[str, ...]]:
        """A heading, and a row of text for each point."""
        fitted = any(point.fit for point in self.points)
        heading = (self.parameter, *QUANTITIES, *("fit_value", "fit_lower", "fit_status") * fitted)
        rows = [heading]
        for value, point in zip(self.values, self.points):
            fit = point.fit
            extra = (text(fit.value), text(fit.lower), fit.status) if fit else ("", "", "") * fitted
            rows.append((_shown(value), *(text(getattr(point, key)) for key in QUANTITIES), *extra))
        return rows

    _table = rows

    def as_json(self) -> dict[str, Any]:
        """What `sweep --json` prints."""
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
    parameter: Any,
    values: Iterable[Any],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """`bounds` at each value of one parameter. `options` go to `bounds`.

    The result is the same with any `executor`. `progress` gets the counts done and in all.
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
    notes = [
        note
        if len(at) >= len(places)
        else f"At {parameter} = {listing(map(_shown, at), 4)}: {note}"
        for note, at in where.items()
    ]
    unit = f"Values are in k_B {points[0].unit}."
    return Sweep(str(parameter), places, tuple(points), (unit, *notes))
