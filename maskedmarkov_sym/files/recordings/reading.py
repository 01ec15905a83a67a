"""Read recordings from files in one pass, by handing each file to the reader for its kind."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain

from ...errors import InputError, listing, located, shorten
from ...model.observation import Classes
from ...parallel import Progress
from ...recordings.counts import Jumps
from ...recordings.jump_counter import JumpCounter
from ...recordings.labels import Codebook
from ..streams import NPY_MAGIC, PathLike, decoded, opened
from .columns import TableOptions
from .label_lines import feed_label_lines
from .layouts import LAYOUTS, detect_layout
from .npy import feed_npy
from .qub import feed_dwt
from .tables import feed_table
from .text import cut_at_line_ends, split_lines
from .trajectory_lines import feed_trajectory_lines

_START = 1 << 18  # the layout is told from at least so many characters


def read_jumps(
    *paths: PathLike,
    visible: Iterable[object] | None = None,
    classes: Classes | None = None,
    column: object = None,
    group: object = None,
    duration: object = None,
    time: object = None,
    continuous: bool = False,
    layout: str | None = None,
    missing: Iterable[object] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Jumps:
    """Count the jumps in files, which estimate p_ij(n) in Ehrich (2021), Eq. (24).

    Each file is read in one pass, so it may be larger than the memory. Files, groups and lines are
    separate trajectories. docs/files.md describes the layouts.

    Parameters
    ----------
    *paths
        Text or .npy files, which may be gzipped. "-" is standard input.
    visible
        The visible labels, as a list or separated by commas. By default only "H" is hidden.
    classes
        The labels of each class, by its name, in place of `visible` or beside it.
    column, group, duration
        A table's columns of states, of names of trajectories and of dwell times, each by its name
        or its number from 1. They are found without help where that is plain.
    time
        The column of evenly spaced times whose gaps break a trajectory, or "none".
    continuous
        Whether a table's rows must be read as dwells.
    layout
        "labels", "lines", "characters", "table" or "dwt". By default the file's start tells it.
    missing
        The labels that break a trajectory, in place of NA, NaN and the like.
    encoding
        The text's encoding, if it is neither Unicode nor Windows-1252.
    progress
        Is called with the amount read and the total size, which is 0 if it is unknown.

    Returns
    -------
    Jumps
        The counts, which `infer` and `plot` accept. Their `notes` say what was assumed.

    Examples
    --------
    >>> with open("steps.csv", "w") as file:
    ...     print("time,state", "0,a", "1,x", "2,b", "3,a", sep="\\n", file=file)
    >>> mm.read_jumps("steps.csv", visible="a,b", column="state")
    <Jumps: 2 jumps among a, b>
    """
    if layout not in (None, *LAYOUTS):
        raise InputError(f"unknown layout '{shorten(layout)}'; use {listing(LAYOUTS)}")
    if not paths:
        raise InputError("no file is named; give at least one")
    options = TableOptions(
        column=column, group=group, duration=duration, time=time, continuous=continuous
    )
    has_options = options != TableOptions()
    if has_options and layout not in (None, "table", "dwt"):
        raise InputError(f"columns and durations belong to a table, not to --layout {layout}")
    counter = JumpCounter(Codebook(visible, missing, classes))
    sizes = [os.path.getsize(path) if os.path.isfile(path) else 0 for path in paths]
    for k, path in enumerate(paths):
        steps_before = counter.steps
        with located("standard input" if str(path) == "-" else str(path)), opened(path) as stream:
            head = stream.peek(4096)
            # Dropping the zero bytes lets QuB's heading be found in UTF-16 too.
            is_table = has_options and b"Segment:" not in head.replace(b"\0", b"")
            if head.startswith(NPY_MAGIC):
                if is_table:
                    raise InputError("a .npy file has no named columns; save the states alone")
                feed_npy(counter, stream)
            else:
                text = decoded(stream, encoding, counter.notes)
                if progress:
                    text = _with_progress(text, progress, sum(sizes[:k]), sum(sizes))
                _feed_text(counter, text, layout or ("table" if is_table else None), options)
            if counter.steps == steps_before:
                raise InputError("the file holds no label; give one state for each step")
        counter.end_trajectories()
    with located(listing(paths, 3)):
        return counter.result()


def _with_progress(text: Iterator[str], progress: Progress, done: int, total: int) -> Iterator[str]:
    for piece in text:
        done += len(piece)
        progress(done, total if done <= total else 0)  # a packed file unpacks to more than its size
        yield piece


def _feed_text(
    counter: JumpCounter, text: Iterator[str], kind: str | None, options: TableOptions
) -> None:
    pieces, start = cut_at_line_ends(text), ""
    for piece in pieces:
        start += piece
        if len(start) >= _START:
            break
    layout = detect_layout(start, counter.codebook, kind, counter.notes)
    data = chain([start.split("\n", layout.start)[-1]], pieces)
    if layout.kind == "dwt":
        feed_dwt(counter, split_lines(data))
    elif layout.kind == "table":
        feed_table(counter, split_lines(data), layout, options)
    elif layout.kind == "labels":
        feed_label_lines(counter, data)
    else:
        feed_trajectory_lines(counter, data, layout)
