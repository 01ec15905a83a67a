"""The command that redraws the paper's figures."""

from typing import Annotated

from typer import Argument, Option

from . import options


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
