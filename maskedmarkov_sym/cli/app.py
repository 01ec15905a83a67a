"""The `maskedmarkov` command. Each subcommand imports what it needs only when it runs."""

import atexit
import gc
import os
import re
import sys
import traceback
import warnings
from contextlib import suppress
from itertools import pairwise
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError
from . import claims, figures, models, recordings, witnesses

_BAD_INPUT, _OUR_FAULT, _CLOSED_PIPE = 2, 3, 141  # the last as for any program that SIGPIPE ends
_REPEATABLE = "--set", "--class", "--forbid", "--require", "--over", "--show", "--observe", "--json"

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
    models.value,
    models.derive,
    claims.verify,
    claims.check,
    recordings.simulate,
    recordings.infer,
    models.sweep,
    figures.draw,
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

    Exit status: 0 done, 1 a claim or a witness failed, 2 bad input or an output that cannot be
    written, 3 a fault of this program, 141 a closed pipe.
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


def _with_signs_kept(arguments: list[str]) -> list[str]:
    """An expression such as -J12 gets a space in front, or it would be taken for an option."""
    if arguments[:1] not in (["value"], ["derive"], ["check"]):
        return arguments
    option = "--|-h$|-$" + "|-o" * (arguments[0] == "derive")
    takes_a_value = "-o$|--(?!json$|continuous$)[^=]*$"
    return [
        f" {x}" if x[:1] == "-" and not (re.match(option, x) or re.match(takes_a_value, y)) else x
        for y, x in pairwise(["", *arguments])
    ]


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status. Unlike the library, it owns the process."""
    sys.set_int_max_str_digits(0)  # exact results can be longer than Python prints by default
    # These are about parts of a file that we do not read, such as a workbook's styles.
    warnings.filterwarnings("ignore", module=r"openpyxl|scipy\.io")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if arguments is None:
        # SymPy makes millions of objects that live to the end, and the collector would search
        # them in vain: often while they are made, and once more at the exit.
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
        arguments = [_as_text(argument) for argument in sys.argv[1:]]
    try:
        status = _run(arguments)
    except BrokenPipeError:
        status = _CLOSED_PIPE
    except InputError as error:
        status = _complain(f"error: {error}", _BAD_INPUT)
    except OSError as error:
        cause = f"{error.filename or 'the output'} ({error.strerror or error})"
        status = _complain(f"error: cannot write {cause}", _BAD_INPUT)
    except Exception:  # Python would exit with 1, which says that a claim failed.
        status = _complain(traceback.format_exc(), _OUR_FAULT)
    _drop_unwritten_output()
    sys.exit(status)


def _run(arguments: list[str]) -> int | str | None:
    if sys.stdout is None:
        raise InputError("standard output is closed; redirect it to a file")
    _refuse_repeats(arguments)
    try:
        app(_with_signs_kept(arguments), prog_name="maskedmarkov")
    except SystemExit as end:
        if isinstance(end.__context__, BrokenPipeError):  # Typer has turned that into status 1.
            return _CLOSED_PIPE
        sys.stdout.flush()  # A full disk may show only now.
        return end.code
    return 0


def _complain(message: str, status: int) -> int:
    with suppress(OSError):
        print(message, file=sys.stderr)
    return status


def _drop_unwritten_output() -> None:
    """Python would try to write it once more as it exits, and change the status."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
