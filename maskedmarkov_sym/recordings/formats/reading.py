"""Read recordings from files in one pass, by handing each file to the reader for its kind."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import IO
from zipfile import ZipFile

from ...errors import InputError, listing, located, shorten
from ...files.fields import odd_spaces_bind, plain_spaces
from ...files.streams import (
    NPY_MAGIC,
    ZIP_MAGIC,
    PathLike,
    decoded,
    opened,
    reporting_damage,
    seekable,
)
from ...host import default_arithmetic
from ...model.observation import Classes
from ...parallel import Progress
from ..counts import Jumps
from ..events import MarkRecord
from ..jump_counter import JumpCounter
from ..labels import Codebook
from ..mark_collector import MarkCollector
from .array_files import feed_matlab, feed_npy, feed_npz, is_matlab
from .json_values import feed_json, is_json
from .layouts import detect_layout
from .lines import feed_label_lines, feed_trajectory_lines
from .options import ReadingOptions
from .qub import feed_dwt
from .tables import feed_table, split_rows
from .text import cut_at_line_ends, split_lines
from .workbooks import sheets_as_text

_START = 1 << 18  # the layout is told from at least so many characters


@default_arithmetic()
def read_jumps(
    *paths: PathLike,
    visible: Iterable[object] | None = None,
    classes: Classes | None = None,
    column: object = None,
    group: object = None,
    duration: object = None,
    time: object = None,
    start: object = None,
    stop: object = None,
    inclusive: bool | None = None,
    gaps: str = "hidden",
    continuous: bool = False,
    layout: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    missing: Iterable[object] | None = None,
    spelling: str | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Jumps:
    """Count the jumps between visible states in files of recordings.

    Text and NumPy's files are read in pieces, so they may be larger than the memory. Files, groups
    and lines are separate trajectories. docs/files.md describes the layouts.

    Parameters
    ----------
    *paths
        Text, JSON, .npy, .npz, .mat or .xlsx files, which may be packed with gzip, xz or bzip2.
        "-" is standard input.
    visible
        The visible labels, as a list or separated by commas. By default only "H" is hidden.
    classes
        The labels of each class, by its name, in place of `visible` or beside it.
    column, group, duration
        A table's columns of states, of names of trajectories and of dwell times, each by its name
        or its number from 1. They are found without help where that is plain. "none" stops the
        search for a group or a duration.
    time
        The column of the times of steps or events, or "none".
    start, stop
        The columns of the times at which bouts begin and end.
    inclusive
        Whether a stop is the bout's last frame. By default the gaps between bouts tell it.
    gaps
        Whether the time between bouts is "hidden", or is a "break" in the trajectory.
    continuous
        Whether a table's rows must be read as dwells.
    layout
        "labels", "lines", "characters", "table", "events", "columns" or "dwt". By default the
        file's start tells it.
    sheet, variable
        The sheets of a workbook, or the variables of a .npz, .mat or JSON file, that are to be
        read, with commas between their names.
    missing
        The labels that break a trajectory, in place of NA, NaN and the like. With these, −1 is
        never taken for padding.
    spelling
        "exact" keeps labels such as Open and open apart, and "loose" merges even A and a.
    encoding
        The text's encoding, if it is neither Unicode nor Windows-1252.
    progress
        Is called with the amount read and the total size, which is 0 if it is unknown.

    Returns
    -------
    Jumps
        The counts, which `infer` and `plot` accept. Their `notes` say what was assumed.

    See Also
    --------
    count_jumps : The same for a recording that is in memory.

    Examples
    --------
    >>> with open("steps.csv", "w") as file:
    ...     print("time,state", "0,a", "1,x", "2,b", "3,a", sep="\\n", file=file)
    >>> mm.read_jumps("steps.csv", visible="a,b", column="state")
    <Jumps: 2 jumps among a, b>
    """
    options = ReadingOptions(
        layout=layout,
        column=column,
        group=group,
        duration=duration,
        time=time,
        start=start,
        stop=stop,
        continuous=continuous,
        inclusive=inclusive,
        gaps=gaps,
        sheet=sheet,
        variable=variable,
    )
    counter = JumpCounter(Codebook(visible, missing, classes, spelling))
    _feed_files(counter, paths, options, encoding, progress)
    counter.notes += counter.codebook.notes
    with located(listing(paths, 3)):
        return counter.result()


def read_marks(
    collector: MarkCollector,
    paths: Sequence[PathLike],
    options: ReadingOptions,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> MarkRecord:
    """The same for records of observed transitions."""
    _feed_files(collector, paths, replace(options, has_marks=True), encoding, progress)
    with located(listing(paths, 3)):
        return collector.record()


def _feed_files(
    counter: JumpCounter,
    paths: Sequence[PathLike],
    options: ReadingOptions,
    encoding: str | None,
    progress: Progress | None,
) -> None:
    if not paths:
        raise InputError("no file is named; give at least one")
    sizes = [os.path.getsize(path) if os.path.isfile(path) else 0 for path in paths]
    for k, path in enumerate(paths):
        steps_before = counter.steps
        place = "standard input" if str(path) == "-" else str(path)
        with located(place), opened(path, allow_zip=True) as stream:
            head, is_dwt = stream.peek(128), False
            if head.startswith(ZIP_MAGIC):
                _feed_zip(counter, stream, options)
            elif head.startswith(NPY_MAGIC):
                feed_npy(counter, stream, options.without("sheet", counter.notes))
            elif is_matlab(head, place):
                feed_matlab(counter, stream, options.without("sheet", counter.notes))
            else:
                text = decoded(stream, encoding, counter.notes)
                if progress:
                    text = _with_progress(text, progress, sum(sizes[:k]), sum(sizes))
                kind = _feed_text(counter, text, options.without("sheet", counter.notes))
                is_dwt = kind == "dwt"
            if not is_dwt:  # no other file states its frame
                counter.frame = None
            if counter.steps == steps_before:
                raise InputError("the file holds no label; give one state for each step")
        counter.end_trajectories()


def _with_progress(text: Iterator[str], progress: Progress, done: int, total: int) -> Iterator[str]:
    for piece in text:
        done += len(piece)
        progress(done, total if done <= total else 0)  # a packed file unpacks to more than its size
        yield piece


def _feed_zip(counter: JumpCounter, stream: IO[bytes], options: ReadingOptions) -> None:
    """Both .npz and .xlsx are zip archives."""
    with seekable(stream) as source:
        with reporting_damage(".npz, .xlsx or zip"):
            archive = ZipFile(source)
        if any(name.endswith(".npy") for name in archive.namelist()):
            feed_npz(counter, archive, options.without("sheet", counter.notes))
        elif "xl/workbook.xml" in archive.namelist():
            for name, text in sheets_as_text(counter, source, options.sheet):
                with located(f"sheet {shorten(name)}"):
                    _feed_text(counter, text, options)
                counter.end_trajectories()
        else:
            raise InputError(
                "this zip archive is neither .npz nor .xlsx; unpack it, or save it as CSV"
            )


def _feed_text(counter: JumpCounter, text: Iterator[str], options: ReadingOptions) -> str:
    """Returns the kind of text that was found."""
    pieces, start = cut_at_line_ends(text), ""
    for piece in pieces:
        start += piece
        if len(start) >= _START:
            break
    kind, is_table = options.layout, options.needs_table or options.time is not None
    if kind not in ("labels", "characters") and is_json(start, counter.codebook):
        feed_json(counter, chain([start], pieces), options)
        return "json"
    options = options.without("variable", counter.notes)
    bind = odd_spaces_bind(start[:_START], counter.codebook.named)
    start, pieces = plain_spaces(start, bind), (plain_spaces(x, bind) for x in pieces)
    if kind is None and is_table and "Segment:" not in start[:4096]:
        kind = "table"
    layout = detect_layout(start, counter.codebook, kind, counter.notes)
    data = chain([start.split("\n", layout.start)[-1]], pieces)
    if layout.kind == "dwt":
        feed_dwt(counter, split_lines(data))
    elif layout.kind == "table":
        rows = split_rows(split_lines(data), layout, counter.codebook)
        feed_table(counter, rows, options, delimiter=layout.delimiter)
    elif layout.kind == "labels":
        feed_label_lines(counter, data)
    else:
        feed_trajectory_lines(counter, data, layout)
    return layout.kind
