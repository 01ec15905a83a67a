"""The commands that judge claims: verify and check."""

from typing import Annotated

from typer import Argument, Exit, Option

from ..errors import InputError
from . import options


def verify(
    claims: Annotated[
        list[str] | None,
        Argument(metavar="[CLAIM]...", help="Ids, equation numbers such as 29 or A.8, or errata."),
    ] = None,
    tex: Annotated[str | None, Option(metavar="FILE", help="Write the proofs as LaTeX.")] = None,
    as_json: options.Json = False,
) -> None:
    """Prove, check or refute the claims of Ehrich's paper."""
    from ..proofs import verify as library

    options.require_output(tex)
    with options.progress_bar("Verifying") as progress:
        result = library.verify(*claims or (), progress=progress)
    if as_json:
        options.print_json(result.as_json())
    elif tex != "-":
        print(result)
    if tex:
        options.deliver(result.report(), tex)
    raise Exit(0 if result.as_recorded else 1)


def check(
    claim: Annotated[
        str, Argument(metavar="CLAIM", help='As "irreversibility >= coarse_grained".')
    ],
    model: Annotated[str | None, Argument(metavar="[MODEL]", help=options.MODEL_HELP)] = None,
    shape: Annotated[
        str | None, Option(metavar="2+2|ring-5", help="All chains of a shape [default: 2+2].")
    ] = None,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    observe: options.Observe = None,
    samples: Annotated[
        int | None,
        Option(help="Chains to draw, before the closest are pushed [default: 200; 40 with fit]."),
    ] = None,
    seed: options.Seed = 0,
    time_limit: Annotated[float | None, Option(help="Seconds in all [default: no limit].")] = None,
    convention: options.Convention = None,
    continuous: Annotated[
        bool, Option("--continuous", help="The shape or matrix has rates.")
    ] = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Prove or refute your own identity or inequality."""
    from ..checking import check as library

    if model is None and (values or visible or classes or observe):
        raise InputError("--set, --visible, --class and --observe belong to a model; name one")
    chain = (
        options.chain_from(
            model, values, visible, classes, convention, continuous, encoding, observe
        )
        if model
        else None
    )
    with options.progress_bar("Checking") as progress:
        result = library.check(
            options.as_typed(claim),
            chain,
            shape=shape,
            continuous=continuous,
            samples=samples,
            seed=seed,
            time_limit=time_limit,
            progress=progress,
        )
    options.show(result, as_json)
    raise Exit(1 if result.status == "refuted" else 0)
