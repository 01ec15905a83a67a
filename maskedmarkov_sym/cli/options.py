"""The options that several commands share, and what they turn into."""

import glob
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Annotated, Any, Protocol

from typer import Argument, Option

from ..brackets import split_outside
from ..errors import InputError, require_whole, shorten

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..model.chain import MaskedChain
    from ..parallel import Progress

_MOST_WINDOWS_WORKERS = 61  # ProcessPoolExecutor refuses more there
MODEL_HELP = "A model file, or example:paper, example:generic-2+2, example:ring-5 and the like."
Model = Annotated[str, Argument(metavar="MODEL", help=MODEL_HELP)]
Set = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")
]
Visible = Annotated[str | None, Option(metavar="A,B", help="The visible states.")]
Classes = Annotated[
    list[str] | None,
    Option("--class", metavar="NAME=A,B", help="States that look alike; repeatable."),
]
Observe = Annotated[
    list[str] | None,
    Option(metavar="'u=1->2'", help="A mark and the transitions that it stands for; repeatable."),
]
Convention = Annotated[
    str | None, Option(metavar="columns|rows", help="Which index is a transition's source.")
]
Continuous = Annotated[bool, Option("--continuous", help="Read a bare matrix as rates.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The file's encoding, as cp1251.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Digits = Annotated[int, Option(help="Significant digits, up to 10,000.")]
Fit = Annotated[str, Option(metavar="certify|search|none", help="How to treat the fit.")]
HiddenStates = Annotated[
    int | None, Option(metavar="M", help="How many hidden states the fit assumes.")
]
Forbid = Annotated[
    list[str] | None, Option(metavar="'3 -> 4'", help="A transition that the fit must not have.")
]
Require = Annotated[
    list[str] | None, Option(metavar="'3 -> 4'", help="A transition that the fit must have.")
]
Effort = Annotated[int, Option(help="From 1 to 8: how hard to search for a witness.")]
TimeLimit = Annotated[float | None, Option(help="Seconds in all [default: 180].")]
Seed = Annotated[int, Option(help="The seed of all random choices.")]
Jobs = Annotated[int, Option(help="Worker processes. They do not change the result.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Also draw it, as .pdf, .png or .svg.")]
Output = Annotated[str | None, Option("--output", "-o", metavar="FILE", help="Write to this file.")]


def assignment(text: str, flag: str, sample: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise InputError(f"cannot read '{shorten(text)}'; write it as in {flag} {sample}")
    return name, value


def listed(items: list[str] | None) -> list[str]:
    """A repeatable option, whose values may also be separated by commas outside brackets."""
    return [part for item in items or () for part in split_outside(item, ",")]


def expanded(paths: list[str]) -> list[str]:
    """The files that patterns such as *.csv stand for, since no shell of Windows expands them.

    Typer would do that only if it read `sys.argv` itself, and then in no fixed order, and also
    to a claim or a label. A name that exists, or that matches nothing, stays as it is.
    """
    if sys.platform != "win32":
        return paths
    found = []
    for path in paths:
        # Brackets are common in names, and are no wildcards on Windows.
        pattern = os.path.expanduser(path).replace("[", "[[]")
        matches = [] if os.path.lexists(path) else glob.glob(pattern, recursive=True)
        found += sorted(filter(os.path.isfile, matches)) or [path]
    return found


def class_table(classes: list[str] | None) -> dict[str, str] | None:
    """The states of each `--class`, by its name."""
    table = {}
    for item in classes or ():
        name, sign, states = (part.strip() for part in item.partition("="))
        if not (name and sign):
            raise InputError(f"cannot read '{shorten(item)}'; write it as in --class open=O1,O2")
        if name in table:
            raise InputError(f"the class {shorten(name)} is given twice; list its states once")
        table[name] = states
    return table or None


def mark_table(observe: list[str] | None) -> dict[str, str] | None:
    """The transitions of each `--observe`, by its name."""
    pairs = [assignment(item, "--observe", "'u=1->2'") for item in observe or ()]
    if len(table := dict(pairs)) < len(pairs):
        raise InputError("--observe names a mark twice; list its transitions once, with commas")
    return table or None


def settings(values: list[str] | None) -> dict[str, str]:
    """The values of `--set`, by name."""
    pairs = [assignment(item, "--set", "dmu=0.5") for item in listed(values)]
    for name, value in pairs:
        if dict(pairs)[name] != value:
            raise InputError(f"--set gives {shorten(name)} two values; keep one")
    return dict(pairs)


def chain_from(
    model: str,
    values: list[str] | None,
    visible: str | None,
    classes: list[str] | None,
    convention: str | None,
    continuous: bool,
    encoding: str | None,
    observe: list[str] | None = None,
) -> "MaskedChain":
    from ..model.formats.models import load

    at = settings(values)
    chain = load(
        model,
        visible=visible,
        classes=class_table(classes),
        observe=mark_table(observe),
        convention=convention,
        continuous=continuous or None,
        encoding=encoding,
    )
    return chain.subs(at)


def drawing(path: str | None) -> Callable[[dict[str, Any]], None]:
    """What `--plot` does with results by their titles. The path is checked before the work."""
    if path is None:
        return lambda results: None
    from ..report.plot import require_picture, save_plots

    require_picture(path)
    return lambda results: save_plots(results, path)


def require_output(path: str | None, model: str | None = None) -> None:
    """A path that cannot be written is refused before the work, and not after it."""
    from ..files.output import require_writable

    if path not in (None, "-"):
        require_writable(str(path))
        with suppress(OSError):  # one of the two is no file
            if model is not None and os.path.samefile(str(path), model):
                raise InputError(
                    f"writing {shorten(path)} would destroy the model; name another file"
                )


def given(**values: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults apply to the others."""
    return {name: value for name, value in values.items() if value is not None}


class Result(Protocol):
    def as_json(self) -> Mapping[str, object]: ...


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.as_json(), indent=2) if as_json else result)


def print_json(content: Mapping[str, object]) -> None:
    print(json.dumps(content, indent=2))


def warn(*notes: str) -> None:
    for note in notes:
        print(f"note: {note}", file=sys.stderr)


def deliver(text: str, output: str | None) -> None:
    """To the file, if one is named, or else to standard output."""
    from ..files.output import write_text

    text = text.rstrip("\n") + "\n"
    if output in (None, "-"):
        sys.stdout.write(text)
    else:
        write_text(str(output), text)


@contextmanager
def workers(jobs: int) -> Iterator["Executor | None"]:
    require_whole("--jobs", jobs, 1, 1024)
    if jobs == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    if sys.platform == "win32":
        jobs = min(jobs, _MOST_WINDOWS_WORKERS)
    # A forked worker could inherit a lock that the progress bar's thread holds.
    pool = ProcessPoolExecutor(jobs, get_context("spawn"))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def progress_bar(title: str) -> Iterator["Progress | None"]:
    """A bar on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    with Bar(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)


def as_typed(expression: str) -> str:
    """Without the space that `app.py` puts before a leading minus sign."""
    return expression[1:] if expression.startswith(" -") else expression
