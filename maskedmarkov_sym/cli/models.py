"""The commands that work on a model: bounds, derive and sweep."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..errors import InputError, shorten
from . import options as o

if TYPE_CHECKING:
    from ..analysis.bounds import Bounds

_MOST_POINTS = 100_000


def bounds(
    model: o.Model,
    values: o.Set = None,
    visible: o.Visible = None,
    digits: o.Digits = 15,
    fit: o.Fit = "certify",
    hidden_states: o.HiddenStates = None,
    forbid: o.Forbid = None,
    require: o.Require = None,
    restarts: Annotated[int | None, Option(help="Starts of the search [default: 24].")] = None,
    seed: o.Seed = 0,
    budget: Annotated[int | None, Option(help="Boxes of the certificate [default: 40000].")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds per value [default: 60].")] = None,
    details: Annotated[
        bool, Option("--details", help="Also print the steady state and the fitted chain.")
    ] = False,
    plot: o.Plot = None,
    convention: o.Convention = None,
    continuous: o.Continuous = False,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """The entropy production of a model, and its three lower bounds."""
    from ..analysis import bounds as library

    chain = o.chain_from(model, values, visible, convention, continuous, encoding)
    draw = o.drawing(plot)
    effort: dict[str, Any] = {"restarts": restarts, "budget": budget, "time_limit": time_limit}
    with o.progress_bar("Working"):
        result = library.bounds(
            chain,
            digits,
            fit=fit,
            hidden_states=hidden_states,
            forbid=o.listed(forbid),
            require=o.listed(require),
            seed=seed,
            **{name: value for name, value in effort.items() if value is not None},
        )
    if as_json:
        o.print_json(result.as_json())
    else:
        print(result, *(_details(result) if details else ()), sep="\n\n")
    fitted = (
        {"The fit, with the same observables": result.fit.chain}
        if result.fit and result.fit.matrix
        else {}
    )
    draw({f"The model's currents, {result.unit}": chain, **fitted})


def _details(result: "Bounds") -> list[str]:
    from ..evaluation.digits import text
    from ..printing.tables import aligned, matrix_table

    steady = [(shorten(name), text(p)) for name, p in result.stationary.items()]
    parts = [aligned([("state", "steady state"), *steady])]
    if result.fit and result.fit.matrix:
        rows = (map(text, row) for row in result.fit.matrix)
        parts.append(matrix_table("fitted chain", result.fit.states, rows))
    return parts


def derive(
    model: o.Model,
    quantity: Annotated[
        str,
        Argument(
            metavar="QUANTITY",
            help="blocks, stationary, currents, jumps, generating-function, recurrence, moments, "
            "coarse-chain, entropy-production, coarse-grained, irreversibility, family or stall.",
        ),
    ],
    form: Annotated[str, Option("--format", metavar="text|latex|python")] = "text",
    values: o.Set = None,
    visible: o.Visible = None,
    parameter: Annotated[
        str | None, Option("--for", metavar="NAME", help="For stall: the parameter to solve for.")
    ] = None,
    edge: Annotated[
        str | None, Option(metavar="'1 -> 2'", help="For stall: the edge that stalls.")
    ] = None,
    output: o.Output = None,
    convention: o.Convention = None,
    continuous: o.Continuous = False,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """A closed form, with the model's parameters kept as symbols."""
    import json

    from ..analysis import derive as library
    from ..printing import derivation

    printers: dict[str, Any] = {
        "text": repr,
        "latex": derivation.latex,
        "python": derivation.Derivation.python,
    }
    if form not in printers:
        raise InputError(f"unknown format '{shorten(form)}'; use text, latex or python")
    chain = o.chain_from(model, values, visible, convention, continuous, encoding)
    result = library.derive(chain, quantity, parameter=parameter, edge=edge)
    printed = printers[form](result)
    if as_json:
        content = {"title": result.title, "format": form, "result": printed, "notes": result.notes}
        printed = json.dumps(content, indent=2)
    elif form == "python":
        o.warn(*result.notes)
    o.deliver(printed, output)


def sweep(
    model: o.Model,
    over: Annotated[
        str,
        Option(metavar="NAME=FROM:TO:COUNT", help="The parameter's values; or NAME=0,0.5,2."),
    ],
    values: o.Set = None,
    visible: o.Visible = None,
    digits: o.Digits = 8,
    fit: o.Fit = "certify",
    hidden_states: o.HiddenStates = None,
    forbid: o.Forbid = None,
    require: o.Require = None,
    seed: o.Seed = 0,
    jobs: o.Jobs = 1,
    output: Annotated[
        str | None, Option("--output", "-o", metavar="FILE", help="Write the table as CSV.")
    ] = None,
    plot: o.Plot = None,
    convention: o.Convention = None,
    continuous: o.Continuous = False,
    encoding: o.Encoding = None,
    as_json: o.Json = False,
) -> None:
    """The four entropy productions along one parameter."""
    from ..analysis import sweep as library
    from ..files.streams import csv_text

    chain = o.chain_from(model, values, visible, convention, continuous, encoding)
    name, points = _points(over)
    if name in (item.partition("=")[0].strip() for item in o.listed(values)):
        raise InputError(f"{shorten(name)} is both set and swept; drop its --set")
    draw = o.drawing(plot)
    o.require_output(output)
    with o.workers(jobs) as executor, o.progress_bar("Sweeping") as progress:
        result = library.sweep(
            chain,
            name,
            points,
            executor=executor,
            progress=progress,
            digits=digits,
            fit=fit,
            hidden_states=hidden_states,
            forbid=o.listed(forbid),
            require=o.listed(require),
            seed=seed,
        )
    if output:
        o.deliver(csv_text(result.rows()), output)
        o.warn(*result.notes)
    if as_json:
        o.print_json(result.as_json())
    elif not output:
        print(result)
    draw({"": result})


def _points(over: str) -> tuple[str, list[Any]]:
    from ..errors import located, require_whole
    from ..model.expressions import exact

    name, values = o.assignment(over, "--over", "dmu=-1:2.7:100")
    with located("--over"):
        if ":" not in values:
            return name, [exact(value) for value in values.split(",")]
        if values.count(":") != 2:
            raise InputError(f"cannot read '{shorten(values)}'; write FROM:TO:COUNT, as 0:1:11")
        start, stop, count = map(exact, values.split(":"))
        require_whole("the count", int(count) if count.is_Integer else count, 1, _MOST_POINTS)
    return name, [start + (stop - start) * k / max(count - 1, 1) for k in range(count)]
