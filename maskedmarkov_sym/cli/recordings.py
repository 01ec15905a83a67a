"""The commands that make and read recordings: simulate and infer."""

import sys
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, shorten
from . import formats, options


def simulate(
    model: options.Model,
    steps: Annotated[str, Option(metavar="N", help="Steps, or for rates dwells; 1e6 works too.")],
    seed: options.Seed = 0,
    output: options.Output = None,
    full: Annotated[bool, Option("--full", help="Name the hidden states too.")] = False,
    trajectories: Annotated[int | None, Option(help="Write this many, as CSV.")] = None,
    jobs: options.Jobs = 1,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """A trajectory from the steady state: one label a line, or dwells as CSV."""
    from ..model.expressions import exact
    from ..recordings.formats.writing import write_simulation
    from ..recordings.simulation import Simulation

    if not (count := exact(steps)).is_Integer:
        raise InputError(f"--steps is {shorten(steps)}; give a whole number")
    if as_json and output in (None, "-"):
        raise InputError("--json prints a summary, so the trajectory needs a file; add -o FILE")
    chain = options.chain_from(model, values, visible, classes, convention, continuous, encoding)
    simulation = Simulation(chain, int(count), seed, not full)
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
    from ..printing.derivation import latex
    from ..recordings.formats.reading import read_jumps

    width = formats.table_width(form, width, as_json)
    draw = options.drawing(plot)
    with options.progress_bar("Reading") as progress:
        counts = read_jumps(
            *options.expanded(files),
            visible=visible,
            classes=options.class_table(classes),
            column=column,
            group=group,
            duration=duration,
            time=time,
            start=start,
            stop=stop,
            inclusive=inclusive,
            gaps=gaps,
            sheet=sheet,
            variable=variable,
            spelling=spelling,
            continuous=continuous,
            layout=layout,
            missing=missing,
            encoding=encoding,
            progress=progress,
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
    if as_json:
        options.print_json(result.as_json())
    else:
        print(latex(result, width=width) if width else result.summary(), flush=True)
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    title = "Symbols are measured, and lines are fitted" if result.fit else "As measured"
    draw({title: result} | options.given(**{"Read more coarsely": result.coarser}))
