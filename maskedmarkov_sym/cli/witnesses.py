"""The command that checks a saved witness."""

from typing import Annotated

from typer import Argument, Exit

from ..errors import InputError
from . import options


def witness(
    file: Annotated[str, Argument(metavar="FILE", help="From bounds --save-witness.")],
    model: Annotated[str | None, Argument(metavar="[MODEL]", help=options.MODEL_HELP)] = None,
    values: options.Set = None,
    visible: options.Visible = None,
    classes: options.Classes = None,
    convention: options.Convention = None,
    continuous: options.Continuous = False,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
) -> None:
    """Check a saved witness again, and evaluate it on a model with its classes."""
    from dataclasses import replace

    from ..lower_bounds.witness.witness import FailedCheck, load_witness

    if model is None and (values or visible or classes):
        raise InputError("--set, --visible and --class belong to a model; name one after the file")
    try:
        found = load_witness(file)
    except FailedCheck as error:
        if as_json:
            options.print_json({"status": "failed", "lower": None, "notes": [str(error)]})
        else:
            print(f"failed: {error}")
        raise Exit(1) from None
    if model is not None:
        chain = options.chain_from(
            model, values, visible, classes, convention, continuous, encoding
        )
        found = replace(found, lower=found.evaluate(chain), notes=found._notes_on(chain))
    if as_json:
        options.print_json({"status": "checked", **found.as_json(), "notes": list(found.notes)})
    else:
        print(found)
