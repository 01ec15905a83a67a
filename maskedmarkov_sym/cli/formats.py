"""The options `--format` and `--width`, which choose how a result is printed."""

from typing import Annotated

from typer import Option

from ..errors import InputError, shorten

TableFormat = Annotated[str, Option("--format", metavar="text|latex", help="How to print it.")]
Width = Annotated[
    str | None,
    Option(
        metavar="page|column|LENGTH",
        help="The line that LaTeX must fit: a one-column page, a column of a two-column journal, "
        "or a length such as 8.6cm [default: page].",
    ),
]


def latex_width(form: str, width: str | None, forms: tuple[str, ...]) -> str | None:
    """The width if LaTeX is asked for, and else None. It is checked before the work."""
    from ..printing.page import line_width

    if form not in forms:
        choices = f"{', '.join(forms[:-1])} or {forms[-1]}"
        raise InputError(f"unknown format '{shorten(form)}'; use {choices}")
    if form != "latex":
        if width is not None:
            raise InputError("--width sets the line of LaTeX; add --format latex, or drop it")
        return None
    line_width(width)
    return width or "page"


def table_width(form: str, width: str | None, as_json: bool) -> str | None:
    """The same for a command that prints a table."""
    if as_json and form == "latex":
        raise InputError("--json and --format latex are two ways to print the result; keep one")
    return latex_width(form, width, ("text", "latex"))
