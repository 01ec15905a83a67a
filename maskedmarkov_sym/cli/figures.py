"""The commands that draw: a model's network, and the paper's figures."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..errors import InputError, shorten
from . import options


def draw(
    model: options.Model,
    output: Annotated[
        str | None,
        Option("--output", "-o", metavar="FILE", help="A .pdf, .png, .svg, .tex or .tikz file."),
    ] = None,
    cycle: Annotated[
        str | None, Option(metavar="1,2,3", help="Highlight it; 0:L leaves 0 by the channel L.")
    ] = None,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
) -> None:
    """The network, as TikZ with its rates or as a picture with its currents."""
    suffix = ".tikz" if output in (None, "-") else Path(str(output)).suffix.lower()
    if suffix not in (".pdf", ".png", ".svg", ".tex", ".tikz"):
        raise InputError(
            f"cannot tell the format of '{shorten(output)}'; end it in .pdf, .png, .svg, .tex "
            "or .tikz"
        )
    options.require_output(output, model)
    chain = options.chain_from(model, values, visible, classes, convention, continuous, encoding)
    if suffix in (".tex", ".tikz"):
        from ..report.tikz import tikz

        options.deliver(tikz(chain, cycle, document=suffix == ".tex"), output)
    else:
        from ..report.plot import require_matplotlib, save_network

        require_matplotlib()
        save_network(chain, cycle, str(output))


def figures(
    numbers: Annotated[
        list[int] | None,
        Argument(metavar="[NUMBER]...", help="Of 5, 6, 8, 9 and 10 [default: all]."),
    ] = None,
    output: Annotated[str, Option("--output", "-o", metavar="DIR")] = "figures",
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    as_json: options.Json = False,
) -> None:
    """The paper's figures as PDF and PNG, with their data as CSV."""
    from ..report import figures as library

    with options.workers(jobs) as executor, options.progress_bar("Drawing") as progress:
        files = library.figures(output, numbers or library.NUMBERS, seed, executor, progress)
    if as_json:
        options.print_json({"files": list(map(str, files))})
    else:
        print(*files, sep="\n")
