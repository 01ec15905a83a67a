"""Recordings that are already in memory, or in a .npy file."""

from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from itertools import chain, islice
from typing import IO, Any, NamedTuple

import numpy as np

from ..arithmetic.kinds import Array
from ..errors import InputError, shorten
from .counting import PIECE, Tally
from .counts import Jumps
from .labels import BREAK, Coder

_NARROW = 4  # an array with no more columns than this may be a table


class Dwells(NamedTuple):
    """A recording in continuous time: each state, and how long it lasted."""

    states: Any
    durations: Any


def _is_label(item: Any) -> bool:
    return isinstance(item, str | bytes) or not isinstance(item, Iterable)


def _pieces(coder: Coder, labels: Any) -> Iterator[Array]:
    if isinstance(labels, np.ma.MaskedArray):
        labels = labels.tolist()
    if hasattr(labels, "__array__"):
        array = np.asarray(labels)
        for start in range(0, len(array), PIECE):
            yield coder.of_array(array[start : start + PIECE])
        return
    items = iter(labels)
    while piece := list(islice(items, PIECE)):
        try:
            yield coder.codes(piece)
        except TypeError:
            raise InputError("labels and lists are mixed; give labels, or lists of them") from None


def _feed_dwells(tally: Tally, dwells: Dwells) -> None:
    tally.use_unit("per unit time")
    codes = np.concatenate([np.zeros(0, np.uint8), *_pieces(tally.coder, dwells.states)])
    try:
        durations = np.array(dwells.durations, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the durations are not all numbers; give one for each dwell") from None
    if durations.shape != codes.shape:
        raise InputError(f"{len(codes)} states have {durations.size} durations; give one each")
    known = (codes != BREAK) & ~np.isnan(durations)
    if len(bad := np.flatnonzero(known & ~((durations > 0) & (durations < np.inf)))):
        raise InputError(
            f"dwell {bad[0] + 1} lasts {durations[bad[0]]}; a duration must be above 0"
        )
    tally.coder.gaps.update({"nan": None} if np.isnan(durations).any() else {})
    tally.feed(codes * known, np.where(known, durations, 0))


def _feed(tally: Tally, data: Any, outer: bool = True) -> None:
    if isinstance(data, Dwells):
        _feed_dwells(tally, data)
        return tally.end()
    if (
        not isinstance(data, Iterable)
        or isinstance(data, Mapping | Set)
        or hasattr(data, "columns")
    ):
        raise InputError(
            f"cannot read labels from a {type(data).__name__}; give a sequence of labels, such as "
            "one column of a table, or a list of such sequences"
        )
    if isinstance(data, np.ndarray) and data.ndim != 1:
        data = data.reshape(-1) if _is_one(data.shape) else data
    first = list(islice(items := iter(data), 1))
    data = data if isinstance(data, Sized) else chain(first, items)
    if first and not _is_label(first[0]) and first[0] is not np.ma.masked:
        if not outer:
            raise InputError("the lists nest too deeply; give labels, or lists of labels")
        for trajectory in data:
            _feed(tally, trajectory, outer=False)
        return None
    tally.use_unit("per step")
    for codes in _pieces(tally.coder, data):
        tally.feed(codes)
    return tally.end()


def _is_one(shape: tuple[int, ...]) -> bool:
    """Whether an array is one trajectory, and not one in each row."""
    if len(shape) > 2 or (len(shape) == 2 and 1 < shape[1] <= _NARROW < shape[0]):
        raise InputError(
            f"an array of shape {shape} may be a table or many short trajectories; give one "
            "column of it, or a list of trajectories"
        )
    return len(shape) < 2 or 1 in shape


def count_jumps(labels: Any, visible: Any = None, *, durations: Any = None) -> Jumps:
    """The counts N_ij(n) in a sequence of labels, or in a list of separate trajectories.

    Labels other than `visible` are hidden; without it, "H" is. None and NaN break a trajectory.
    With `durations`, the labels are dwells in continuous time.
    """
    tally = Tally(Coder(visible))
    _feed(tally, labels if durations is None else Dwells(labels, durations))
    return tally.result()


def feed_npy(tally: Tally, stream: IO[bytes]) -> None:
    """One trajectory, or one in each row, without loading the file whole."""
    try:
        short = np.lib.format.read_magic(stream)[0] == 1
        header = (
            np.lib.format.read_array_header_1_0 if short else np.lib.format.read_array_header_2_0
        )
        shape, by_columns, kind = header(stream)
    except (ValueError, SyntaxError):
        raise InputError("the .npy file is damaged; save it again") from None
    if kind.kind not in "biufSU" or not kind.itemsize:
        raise InputError(f"the .npy file holds {shorten(kind)}; save integers or strings")
    tally.use_unit("per step")
    total = int(np.prod(shape))
    rows = 1 if _is_one(shape) else shape[0]
    # Saved by columns, the trajectories take turns; else each is stored whole.
    turns = rows if by_columns else 1
    for _ in range(rows // turns):
        left = total // rows
        while left:
            count = min(left, max(PIECE // turns, 1))
            data = stream.read(count * turns * kind.itemsize)
            if len(data) < count * turns * kind.itemsize:
                raise InputError("the .npy file is cut short; save it again")
            codes = tally.coder.of_array(np.frombuffer(data, kind))
            for turn in range(turns):
                tally.feed(codes[turn::turns], group=turn)
            left -= count
        tally.end()
