"""The commands that work on a model: bounds, value, derive and sweep."""

import math
import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import InputError, shorten
from . import formats, options

if TYPE_CHECKING:
    import sympy as sp

    from ..quantities.bounds_result import Bounds

_MOST_POINTS = 100_000


def bounds(
    model: options.Model,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    digits: options.Digits = 15,
    fit: options.Fit = "certify",
    hidden_states: options.HiddenStates = None,
    forbid: options.Forbid = None,
    require: options.Require = None,
    restarts: Annotated[int | None, Option(help="Starts of the search [default: 24].")] = None,
    seed: options.Seed = 0,
    budget: Annotated[int | None, Option(help="The certificate's boxes [default: 200000].")] = None,
    time_limit: options.TimeLimit = None,
    witness: Annotated[
        bool | None,
        Option(help="Search for the bound for any network [default: unless --fit none]."),
    ] = None,
    effort: options.Effort = 1,
    save_witness: Annotated[
        str | None, Option(metavar="FILE", help="Write the witness's exact numbers as JSON.")
    ] = None,
    details: Annotated[
        bool, Option("--details", help="Also print the steady state and the fitted chains.")
    ] = False,
    plot: options.Plot = None,
    form: formats.TableFormat = "text",
    width: formats.Width = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """The entropy production of a model, and its lower bounds."""
    from ..printing.derivation import latex
    from ..quantities import bounds as library

    width = formats.table_width(form, width, as_json)
    chain = options.chain_from(
        model, values, visible, classes, convention, continuous, encoding, observe
    )
    draw = options.drawing(plot)
    if save_witness is not None and witness is False:
        raise InputError("--save-witness needs a witness; drop --no-witness")
    options.require_output(save_witness, model)
    with options.progress_bar("Working") as progress:
        result = library.bounds(
            chain,
            digits,
            fit=fit,
            hidden_states=hidden_states,
            forbid=options.listed(forbid),
            require=options.listed(require),
            seed=seed,
            witness=witness if save_witness is None else True,
            effort=effort,
            progress=progress,
            **options.given(restarts=restarts, budget=budget, time_limit=time_limit),
        )
    if width:
        print(latex(result, width=width))
    else:
        options.show(result, as_json)
    if details and not as_json:
        print("\n" + "\n\n".join(_details(result, width)))
    if save_witness is not None:
        if result.witness is None:
            raise InputError(f"there is nothing to save. {result.notes[-1]}")
        result.witness.save(save_witness)
    pictures = {f"The model's currents, {result.unit}": chain}
    if result.fit and result.fit.matrix:
        pictures["The fit, with the same observables"] = result.fit.chain
    draw(pictures)


def _details(result: "Bounds", width: str | None) -> list[str]:
    """The steady state and the fitted chains, as LaTeX if there is a width."""
    from ..evaluation.digits import text
    from ..notebook import matrix_rows
    from ..printing.latex_tables import labelled_numbers
    from ..printing.page import line_width
    from ..printing.tables import aligned

    steady = [(shorten(name), text(p)) for name, p in result.stationary.items()]
    tables: list[list[tuple[str, ...]]] = [[("state", "steady state"), *steady]]
    best = result.least._fit if result.least and result.least._fit != result.fit else None
    for title, fit in (("fitted chain", result.fit), ("best chain known", best)):
        if fit and fit.matrix:
            rows = (map(text, row) for row in fit.matrix)
            tables.append(matrix_rows(title, list(map(shorten, fit.states)), rows))
    return [labelled_numbers(x, line_width(width)) if width else aligned(x) for x in tables]


def value(
    model: options.Model,
    expressions: Annotated[
        list[str], Argument(metavar="EXPR...", help='As "variance(J[1->2])/mean(J[1->2])".')
    ],
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    digits: options.Digits = 15,
    time_limit: options.TimeLimit = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """The right digits of any expression."""
    from ..quantities import values as library

    chain = options.chain_from(
        model, None, visible, classes, convention, continuous, encoding, observe
    )
    with options.progress_bar("Working"):
        result = library.values(
            chain,
            list(map(options.as_typed, expressions)),
            digits,
            options.settings(values),
            **options.given(time_limit=time_limit),
        )
    options.show(result, as_json)


def derive(
    model: options.Model,
    quantity: Annotated[
        str,
        Argument(
            metavar="EXPR",
            help="Any expression; or blocks, stationary, currents, cycles, cycle-fluxes, jumps, "
            "class-jumps, generating-function, recurrence, moments, coarse-chain, "
            "entropy-production, coarse-grained, irreversibility, family or stall.",
        ),
    ],
    form: Annotated[str, Option("--format", metavar="text|latex|python")] = "text",
    width: formats.Width = None,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    parameter: Annotated[
        str | None, Option("--for", metavar="NAME", help="For stall: the parameter to solve for.")
    ] = None,
    edge: Annotated[
        str | None, Option(metavar="'1 -> 2'", help="For stall: the two states or classes.")
    ] = None,
    channel: Annotated[
        str | None, Option(metavar="NAME", help="For stall: the one channel that stalls.")
    ] = None,
    expand: Annotated[
        str | None, Option(metavar="NAME", help="Expand in this parameter around equilibrium.")
    ] = None,
    order: Annotated[int | None, Option(help="The expansion's highest power [default: 2].")] = None,
    around: Annotated[
        str | None, Option(metavar="VALUE", help="Where equilibrium is [default: it is found].")
    ] = None,
    steps: Annotated[
        bool | None,
        Option("--steps/--expanded", help="Named steps, or multiplied out [default: by length]."),
    ] = None,
    time_limit: Annotated[float | None, Option(help="Seconds in all [default: no limit].")] = None,
    output: options.Output = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """A closed form, with the model's parameters kept as symbols."""
    import json

    from ..quantities import derive as library

    width = formats.latex_width(form, width, ("text", "latex", "python"))
    chain = options.chain_from(
        model, None, visible, classes, convention, continuous, encoding, observe
    )
    with options.progress_bar("Deriving"):
        result = library.derive(
            chain,
            quantity,
            parameter=parameter,
            edge=edge,
            channel=channel,
            expand=expand,
            order=order,
            around=around,
            steps=steps,
            at=options.settings(values),
            time_limit=time_limit,
        )
    if width:
        printed = result.latex(width=width)
    else:
        printed = result.python() if form == "python" else repr(result)
    if as_json:
        content = {"title": result.title, "format": form, "result": printed, "notes": result.notes}
        printed = json.dumps(content, indent=2)
    elif form == "python":
        options.warn(*result.notes)
    options.require_output(output, model)
    options.deliver(printed, output)


def sweep(
    model: options.Model,
    over: Annotated[
        list[str],
        Option(
            metavar="NAME=FROM:TO:COUNT",
            help="The parameter's values; NAME=log:1e-3:1e3:50, or NAME=0,0.5,2. Twice for a map.",
        ),
    ],
    show: Annotated[
        list[str] | None, Option(metavar="NAME=EXPR", help="Add any expression; repeatable.")
    ] = None,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    digits: options.Digits = 8,
    fit: options.Fit = "certify",
    hidden_states: options.HiddenStates = None,
    forbid: options.Forbid = None,
    require: options.Require = None,
    witness: Annotated[bool, Option(help="Add the bound for any hidden network.")] = False,
    effort: options.Effort = 1,
    seed: options.Seed = 0,
    time_limit: Annotated[float | None, Option(help="Seconds for a point [default: 180].")] = None,
    jobs: options.Jobs = 1,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="Write the table as CSV or LaTeX."),
    ] = None,
    plot: options.Plot = None,
    form: formats.TableFormat = "text",
    width: formats.Width = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """The bounds, and any expressions, along one parameter or over two."""
    from ..files.output import csv_text
    from ..printing.derivation import latex
    from ..quantities import sweep as library

    width = formats.table_width(form, width, as_json)
    chain = options.chain_from(
        model, None, visible, classes, convention, continuous, encoding, observe
    )
    names, points = _axes(over)
    for name in names:
        if name in options.settings(values):
            raise InputError(f"{shorten(name)} is both set and swept; drop its --set")
    draw = options.drawing(plot)
    options.require_output(output, model)
    with options.workers(jobs) as executor, options.progress_bar("Sweeping") as progress:
        result = library.sweep(
            chain,
            names if len(names) > 1 else names[0],
            points if len(names) > 1 else points[0],
            show=_named(show or []),
            at=options.settings(values),
            executor=executor,
            progress=progress,
            digits=digits,
            fit=fit,
            hidden_states=hidden_states,
            forbid=options.listed(forbid),
            require=options.listed(require),
            seed=seed,
            witness=witness,
            effort=effort,
            **options.given(time_limit=time_limit),
        )
    if width:
        options.deliver(latex(result, width=width), output)
    elif output:
        options.deliver(csv_text(result.rows()), output)
        options.warn(*result.notes)
    if as_json or not (output or width):
        options.show(result, as_json)
    draw({"": result})


def _named(show: list[str]) -> dict[str, str]:
    """The expressions of `--show`. One without a name is its own."""
    found: dict[str, str] = {}
    for item in show:
        name, expression = item.strip(), item
        if re.match(r"[^=<>!(]*=(?!=)", item):
            name, expression = options.assignment(item, "--show", "v=J[1->2]")
        if found.setdefault(name, expression) != expression:
            raise InputError(f"--show names two expressions {shorten(name)}; rename one")
    return found


def _axes(over: list[str]) -> tuple[list[str], list[list["sp.Expr"]]]:
    """The parameters, and the values of each."""
    if len(over) > 2:
        raise InputError(f"--over is given {len(over)} times; sweep one parameter or two")
    names, points = zip(*map(_points, over))
    if (count := math.prod(map(len, points))) > _MOST_POINTS:
        raise InputError(f"the sweep has {count:,} points; take at most {_MOST_POINTS:,}")
    return list(names), list(points)


def _points(over: str) -> tuple[str, list["sp.Expr"]]:
    """The parameter and its values, from the text of `--over`."""
    from ..errors import located, require_whole
    from ..model.expressions import exact

    name, values = options.assignment(over, "--over", "dmu=-1:2.7:100")
    with located("--over"):
        if ":" not in values:
            return name, [exact(value) for value in values.split(",")]
        is_geometric, values = values.startswith("log:"), values.removeprefix("log:")
        if values.count(":") != 2:
            raise InputError(f"cannot read '{shorten(values)}'; write FROM:TO:COUNT, as 0:1:11")
        start, stop, count = map(exact, values.split(":"))
        require_whole("the count", int(count) if count.is_Integer else count, 1, _MOST_POINTS)
        if is_geometric and not (start.is_positive and stop.is_positive):
            raise InputError("a logarithmic range runs between two positive numbers")
    shares = [k / max(count - 1, count**0) for k in range(count)]
    if not is_geometric:
        return name, [start + (stop - start) * x for x in shares]
    # Inner points are rounded, so that the values that are printed are the ones that were used.
    inner = (exact(str(((stop / start).evalf(30) ** x * start).evalf(12))) for x in shares[1:-1])
    return name, [start, *inner, stop][: int(count)]
