"""The bounds, and any expressions, along one parameter or over two."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any, TypeAlias, overload

import sympy as sp

from ..arithmetic import balls
from ..clock import TIME_LIMIT, time_limited
from ..errors import MAX_DIGITS, InputError, listing, require_whole, shorten
from ..evaluation.digits import settle, text
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import default_arithmetic
from ..lower_bounds.fit.options import FitOptions
from ..model.chain import MaskedChain
from ..model.expressions import Value, exact
from ..model.inquiries import has_observer, numeric
from ..parallel import Progress, ordered_map
from ..printing import latex_tables, notation
from ..printing.latex_tables import number
from ..printing.tables import Report
from ..printing.widths import width
from .bounds import bounds, without_witness
from .bounds_result import Bounds
from .language.expressions import Settings, Undefined, Written, read, require_used, split_settings
from .table import BOUNDS, ENTROPIES
from .values import digits_of, point_of

_HEADINGS = {key: f"${x.latex}$" for key, x in ENTROPIES.items()} | {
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
    show: Mapping[str, Written] | Sequence[Written] = (),
    at: Settings | None = None,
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
        The one to vary, or a pair of them. It may also be a symbol of a shown expression's own.
    values
        Numbers, or text such as "log(26/11)". For a pair of parameters, a list of these for each.
    show
        Expressions as `value` takes them, by names of your choice. Each point has their `values`.
    at
        Values for other parameters, and for the expressions' own symbols.
    executor
        Any `concurrent.futures.Executor`. It does not change the result.
    progress
        A function that is called with the number of points done, and their number in all.
    **options
        For `bounds`, such as `digits`, `fit` or each point's `time_limit`.
        There is a witness only with `witness=True`.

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
    settings = [{**(at or {}), **dict(zip(axes, place))} for place in places]
    wanted = _by_name(show, axes, chain)
    # Only the names matter here, so no parameter is set: at some values a result may be undefined.
    _, symbols = split_settings(settings[0], chain)
    expressions = [read(x, chain, symbols) for x in wanted.values()]
    require_whole("digits", options.get("digits", 15), 1, MAX_DIGITS)
    require_used(settings[0], chain, *expressions)
    own = {x.name for expression in expressions for x in expression.variables}
    # Every point is validated before any is worked on.
    of_model = ({name: x for name, x in given.items() if name not in own} for given in settings)
    chains = [numeric(chain.subs(given)) for given in of_model]
    options = {"witness": False, "added_states": 0} | options
    work = partial(_point, chain, wanted, options)
    points = tuple(ordered_map(work, list(zip(chains, settings)), executor, progress))
    notes = _notes(list(axes), places, points)
    if len(axes) == 1:
        return Sweep(str(parameter), axes[str(parameter)], points, notes)
    first, second = axes.values()
    grid = tuple(points[k : k + len(second)] for k in range(0, len(points), len(second)))
    return SweepMap(tuple(axes), (first, second), grid, notes)


def _by_name(
    show: Mapping[str, Written] | Sequence[Written], axes: Iterable[str], chain: MaskedChain
) -> dict[str, Written]:
    if not isinstance(show, Mapping):
        show = {str(x): x for x in ([show] if isinstance(show, str | sp.Expr) else show)}
    # A column that the table has anyway is not repeated.
    always = [
        x for x in ENTROPIES if x not in BOUNDS or (x != "uncertainty" and BOUNDS[x].applies(chain))
    ]
    found = {str(name): x for name, x in show.items() if not (name in always and name == x)}
    if taken := {*found} & {
        *axes,
        *always,
        "fit_value",
        "fit_lower",
        "fit_status",
        "witness_lower",
    }:
        raise InputError(
            f"the table has a column {listing(sorted(taken))} already; choose another name"
        )
    return found


def _point(
    model: MaskedChain,
    wanted: Mapping[str, Written],
    options: Mapping[str, Any],
    task: tuple[MaskedChain, Settings],
) -> Bounds:
    """The expressions come first, since they were asked for. One that is undefined gets a note."""
    (chain, settings), digits = task, options.get("digits", 15)
    shown, notes = dict.fromkeys(wanted), []
    with time_limited(options.get("time_limit", TIME_LIMIT)):
        for name, written in wanted.items():
            try:
                expression = read(written, model, settings)
                shown[name], doubt = digits_of(expression, point_of(expression), digits)
            except Undefined as error:
                doubt = f"No {shorten(name)}: {error}."
            notes += [doubt] if doubt else []
        if has_observer(chain) or chain.marks:
            found = bounds(chain, **options)
        else:
            found, _ = without_witness(EnclosedChain(chain, digits), FitOptions(method="none"))
    return replace(found, values=shown, notes=(*found.notes, *notes))


def _numbers(values: Iterable[Value]) -> tuple[sp.Expr, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError("the values to sweep over are a list, such as [0, 1]")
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
    which = "Entropy productions" if points[0].values else "Values"
    notes = [f"{which} are in k_B {points[0].unit}."]
    for note, at in where.items():
        if len(at) < len(places):
            some = listing((together(map(shown, place)) for place in at), 4)
            notes.append(f"At {together(names)} = {some}: {note}")
        else:
            notes.append(note)
    return tuple(notes)


@default_arithmetic()
def shown(value: sp.Expr) -> str:
    """To 15 digits, without the trailing zeros of a value that is exact."""
    found = settle(partial(balls.ball, value), 15, is_zero=lambda: balls.sign(value) == 0)
    whole = found.decimal(15)
    short = Decimal(f"{whole.normalize():f}") if abs(whole.adjusted()) < 7 else whole.normalize()
    return text(short if exact(short) == value else whole)


def columns(point: Bounds) -> list[str]:
    """For an observer of classes alone, the uncertainty relation is a column only on request."""
    has_marks = "passive" in point._entropies
    return [
        x for x in point._entropies if x != "uncertainty" or (has_marks and x not in point.values)
    ]


def text_rows(
    parameters: Sequence[str], places: Sequence[Sequence[sp.Expr]], points: Sequence[Bounds]
) -> list[tuple[str, ...]]:
    fit_keys = ("value", "lower", "status") if any(x.fit for x in points) else ()
    witness = ["witness_lower"] if any(x.witness for x in points) else []
    entropies = columns(points[0])
    rows = [(*parameters, *points[0].values, *entropies, *(f"fit_{x}" for x in fit_keys), *witness)]
    for place, point in zip(places, map(Bounds.as_json, points)):
        fit = (point["fit"][key] if point["fit"] else "" for key in fit_keys)
        lower = (point["witness"]["lower"] if point["witness"] else "" for _ in witness)
        cells = (*point.get("values", {}).values(), *(point[key] for key in entropies))
        rows.append((*map(shown, place), *(x or "" for x in cells), *fit, *lower))
    return rows


def latex_table(
    rows: Sequence[Sequence[str]], parameters: int, notes: Sequence[str], line: float
) -> str:
    """What `text_rows` gives for so many parameters, with the notes below it."""
    heading, *body = rows
    names = [_parameter(name, line) for name in heading[:parameters]]
    others = (_HEADINGS.get(key) or _parameter(key, line) for key in heading[parameters:])
    cells = [[*names, *others]]
    cells += [[x if x in ("certified", "searched") else number(x) for x in row] for row in body]
    notes = [*notes, _ABOUT_THE_FIT] if "fit_status" in heading else notes
    table = latex_tables.table(cells, line, keys=parameters)
    return f"{table}\n{latex_tables.paragraphs(notes)}"


def _parameter(name: str, line: float) -> str:
    symbol = notation.symbol(name)
    return f"${symbol}$" if width(symbol) < line - 1 else latex_tables.prose(name)
