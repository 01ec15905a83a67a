"""The commands that make and read recordings: simulate and infer."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import InputError, shorten
from . import formats, options

if TYPE_CHECKING:
    from ..inference.infer import Observed
    from ..inference.marks import MarkInference
    from ..inference.result import Inference


def simulate(
    model: options.Model,
    steps: Annotated[str, Option(metavar="N", help="Steps, dwells or marks; 1e6 works too.")],
    seed: options.Seed = 0,
    output: options.Output = None,
    full: Annotated[bool, Option("--full", help="Name the hidden states too.")] = False,
    trajectories: Annotated[int | None, Option(help="Write this many, as CSV.")] = None,
    jobs: options.Jobs = 1,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """A trajectory from the steady state: one label a line, or dwells or marks as CSV."""
    from ..model.expressions import exact
    from ..recordings.formats.writing import write_simulation
    from ..recordings.simulation import simulation_of

    if not (count := exact(steps)).is_Integer:
        raise InputError(f"--steps is {shorten(steps)}; give a whole number")
    if as_json and output in (None, "-"):
        raise InputError("--json prints a summary, so the trajectory needs a file; add -o FILE")
    # A name alone asks for the model's own marks.
    defined = [x for x in observe or () if "=" in x]
    chain = options.chain_from(
        model, values, visible, classes, convention, continuous, encoding, defined
    )
    simulation = simulation_of(chain, int(count), seed, not full, _mark_names(observe) or None)
    options.warn(*chain.notes)
    with options.workers(jobs) as executor, options.progress_bar("Simulating") as progress:
        write_simulation(simulation, output or "-", trajectories, executor, progress)
    if as_json:
        summary = {"steps": int(count), "trajectories": trajectories or 1, "seed": seed}
        options.print_json(summary | {"output": output, "notes": chain.notes})


def infer(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="Recordings; - is standard input.")
    ],
    visible: Annotated[
        str | None, Option(metavar="A,B", help="The visible labels [default: all but H].")
    ] = None,
    classes: options.Classes = None,
    observe: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The labels are the marks NAME+ and NAME-; repeatable."),
    ] = None,
    resolved: Annotated[
        bool | None, Option("--resolved/--blurred", help="Each mark is one single transition.")
    ] = None,
    model: Annotated[
        str | None, Option(metavar="FILE", help="Take the marks from this model's [observe].")
    ] = None,
    waits: Annotated[
        str | None, Option(metavar="before|after", help="Which wait a mark's duration is.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="A table's column of states.")
    ] = None,
    group: Annotated[
        str | None, Option(metavar="NAME", help="The column that tells trajectories apart.")
    ] = None,
    duration: Annotated[
        str | None, Option(metavar="NAME", help="The column of dwell times.")
    ] = None,
    time: Annotated[
        str | None, Option(metavar="NAME|none", help="The times of steps or events.")
    ] = None,
    start: Annotated[str | None, Option(metavar="NAME", help="The bouts' starts.")] = None,
    stop: Annotated[str | None, Option(metavar="NAME", help="The bouts' stops.")] = None,
    inclusive: Annotated[bool | None, Option(help="A stop is the bout's last frame.")] = None,
    gaps: Annotated[str, Option(metavar="hidden|break", help="Time between bouts.")] = "hidden",
    sheet: Annotated[str | None, Option(metavar="A,B", help="A workbook's sheets.")] = None,
    variable: Annotated[
        str | None, Option(metavar="A,B", help="The variables of a .npz, .mat or JSON file.")
    ] = None,
    spelling: Annotated[
        str | None, Option(metavar="exact|loose", help="Whether similar labels are merged.")
    ] = None,
    continuous: Annotated[bool, Option("--continuous", help="The rows are dwells.")] = False,
    layout: Annotated[
        str | None,
        Option(metavar="KIND", help="labels, lines, columns, characters, table, events or dwt."),
    ] = None,
    missing: Annotated[
        str | None,
        Option(metavar="A,B", help="Labels that break a trajectory [default: NA, NaN, ...]."),
    ] = None,
    encoding: options.Encoding = None,
    resolution: Annotated[
        str | None,
        Option(
            metavar="X", help="Dead time or filter window, as 3 or 0.2ms [default: look for one]."
        ),
    ] = None,
    hidden_states: options.HiddenStates = None,
    fit: Annotated[bool, Option(help="Fit a chain, besides the model-free bounds.")] = True,
    witness: Annotated[
        bool | None, Option(help="Add the bound for any hidden network [default: as --fit].")
    ] = None,
    restarts: Annotated[
        int | None, Option(help="Starts per extra hidden state [default: 6].")
    ] = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    plot: options.Plot = None,
    form: formats.TableFormat = "text",
    width: formats.Width = None,
    as_json: options.Json = False,
) -> None:
    """Bounds from recordings, with 95 % lower confidence limits."""
    from ..inference import infer as library
    from ..inference.marks import infer_from_marks
    from ..recordings.formats.options import ReadingOptions
    from ..recordings.formats.reading import read_jumps, read_marks
    from ..recordings.mark_collector import MarkCollector

    width = formats.table_width(form, width, as_json)
    draw, paths = options.drawing(plot), options.expanded(files)
    columns = {"column": column, "group": group, "duration": duration, "time": time}
    reading = options.given(
        **columns,
        start=start,
        stop=stop,
        inclusive=inclusive,
        gaps=gaps,
        sheet=sheet,
        variable=variable,
        continuous=continuous,
        layout=layout,
    )
    if observe or model:
        library.refuse_beside_marks(
            visible=visible,
            classes=classes or None,
            resolution=resolution,
            hidden_states=hidden_states,
            plot=plot,
            stop=stop,
            witness=witness or None,
        )
        names, are_resolved = library.marks_of(_marks(observe or [], model))
        collector = MarkCollector(names, waits, missing, spelling)
        with options.progress_bar("Reading") as progress:
            record = read_marks(collector, paths, ReadingOptions(**reading), encoding, progress)
        _print(
            infer_from_marks(record, are_resolved if resolved is None else resolved), as_json, width
        )
        return
    if resolved is not None or waits:
        raise InputError("--resolved and --waits belong to marks; name those with --observe")
    with options.progress_bar("Reading") as progress:
        counts = read_jumps(
            *paths,
            visible=visible,
            classes=options.class_table(classes),
            spelling=spelling,
            missing=missing,
            encoding=encoding,
            progress=progress,
            **reading,
        )
    with options.workers(jobs) as executor, options.progress_bar("Fitting") as progress:
        result = library.infer(
            counts,
            resolution=resolution,
            hidden_states=hidden_states,
            fit=fit,
            witness=witness,
            seed=seed,
            executor=executor,
            progress=progress,
            **options.given(restarts=restarts),
        )
    _print(result, as_json, width)
    title = "Symbols are measured, and lines are fitted" if result.fit else "As measured"
    draw({title: result} | options.given(**{"Read more coarsely": result.coarser}))


def _marks(observe: list[str], model: str | None) -> "Observed":
    """The transitions of the marks, if a flag or the model gives them all. Or else their names."""
    from ..model.formats.models import load
    from ..model.inquiries import require_marks

    known = dict[str, str | Iterable[object]]()
    if model:
        require_marks(chain := load(model), "--model")
        for name, ways in chain.observation.marks:
            known[name] = [way[:2] for way in ways]  # The channels do not bear on being resolved.
    known |= options.mark_table([x for x in observe if "=" in x]) or {}
    names = _mark_names(observe) or list(known)
    return {name: known[name] for name in names} if {*names} <= {*known} else names


def _mark_names(observe: list[str] | None) -> list[str]:
    """From flags such as `u,v` and `u=1->2`."""
    return [x.strip() for x in options.listed([x.partition("=")[0] for x in observe or ()])]


def _print(result: "Inference | MarkInference", as_json: bool, width: str | None) -> None:
    from ..printing.derivation import latex

    if as_json:
        options.print_json(result.as_json())
    else:
        print(latex(result, width=width) if width else result.summary(), flush=True)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
