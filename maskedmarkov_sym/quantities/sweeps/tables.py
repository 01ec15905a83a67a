"""The table of a sweep, as text and as LaTeX. A place holds one value for each parameter."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

import sympy as sp

from ...arithmetic import balls
from ...evaluation.digits import settle, text
from ...host import default_arithmetic
from ...model.expressions import exact
from ...printing import latex_tables, notation
from ...printing.latex_tables import SYMBOLS, number
from ...printing.widths import width
from ..bounds import QUANTITIES, Bounds

_HEADINGS = {key: f"${SYMBOLS[key]}$" for key in QUANTITIES} | {
    "fit_value": "fit: value",
    "fit_lower": "fit: lower",
    "fit_status": "fit: status",
    "witness_lower": "witness",
}
_ABOUT_THE_FIT = (
    "The least entropy production with the same observables lies between the fit's lower bound, "
    "rounded down, and its value, rounded up. A value that is only searched is the least found, "
    "and no bound."
)


@default_arithmetic()
def shown(value: sp.Expr) -> str:
    """To 15 digits, without the trailing zeros of a value that is exact."""
    found = settle(partial(balls.ball, value), 15, is_zero=lambda: balls.sign(value) == 0)
    whole = found.decimal(15)
    short = Decimal(f"{whole.normalize():f}") if abs(whole.adjusted()) < 7 else whole.normalize()
    return text(short if exact(short) == value else whole)


def text_rows(
    parameters: Sequence[str], places: Sequence[Sequence[sp.Expr]], points: Sequence[Bounds]
) -> list[tuple[str, ...]]:
    fit_keys = ("value", "lower", "status") if any(x.fit for x in points) else ()
    witness = ["witness_lower"] if any(x.witness for x in points) else []
    rows = [(*parameters, *QUANTITIES, *(f"fit_{key}" for key in fit_keys), *witness)]
    for place, point in zip(places, map(Bounds.as_json, points)):
        fit = (point["fit"][key] if point["fit"] else "" for key in fit_keys)
        lower = (point["witness"]["lower"] if point["witness"] else "" for _ in witness)
        rows.append((*map(shown, place), *(point[key] or "" for key in QUANTITIES), *fit, *lower))
    return rows


def latex_table(
    rows: Sequence[Sequence[str]], parameters: int, notes: Sequence[str], line: float
) -> str:
    """What `text_rows` gives for so many parameters, with the notes below it."""
    heading, *body = rows
    names = [_parameter(name, line) for name in heading[:parameters]]
    cells = [[*names, *(_HEADINGS[key] for key in heading[parameters:])]]
    cells += [[x if x in ("certified", "searched") else number(x) for x in row] for row in body]
    notes = [*notes, _ABOUT_THE_FIT] if "fit_status" in heading else notes
    table = latex_tables.table(cells, line, keys=parameters)
    return f"{table}\n{latex_tables.paragraphs(notes)}"


def _parameter(name: str, line: float) -> str:
    symbol = notation.symbol(name)
    return f"${symbol}$" if width(symbol) < line - 1 else latex_tables.prose(name)
