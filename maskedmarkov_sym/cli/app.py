"""The `maskedmarkov` command. Each subcommand imports what it needs only when it runs."""

import os
import sys
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from . import claims, figures, models, recordings, witnesses

_REPEATABLE = "--set", "--class", "--forbid", "--require", "--over", "--json"

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    models.bounds,
    witnesses.witness,
    models.derive,
    claims.verify,
    claims.check,
    recordings.simulate,
    recordings.infer,
    models.sweep,
    figures.figures,
):
    app.command()(command)


def _version(asked: bool) -> None:
    if asked:
        print(f"maskedmarkov {__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Entropy production of Markov chains whose hidden states look alike.

    Exit status: 0 done, 1 a claim or a witness failed, 2 bad input.
    """


def _as_text(argument: str) -> str:
    """In an ASCII locale, labels arrive as raw bytes. They are read as UTF-8, unlike a path."""
    if os.path.lexists(argument):
        return argument
    return argument.encode(errors="surrogateescape").decode(errors="surrogateescape")


def _refuse_repeats(arguments: list[str]) -> None:
    """Of an option that is given twice, only the last value would count."""
    flags = [x.partition("=")[0] for x in arguments if x.startswith("--") or x == "-o"]
    for flag in flags:
        if flags.count(flag) > 1 and flag not in _REPEATABLE:
            hint = ", with commas between the states" if flag == "--visible" else ""
            raise InputError(f"{flag} is given twice; give it once{hint}")


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    sys.set_int_max_str_digits(0)  # exact results can be longer than Python prints by default
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        arguments = [_as_text(argument) for argument in sys.argv[1:]]
    try:
        _refuse_repeats(arguments)
        app(arguments, prog_name="maskedmarkov")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
