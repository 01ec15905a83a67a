"""Count the jumps of recordings that are already in memory."""

from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from datetime import timedelta
from itertools import chain, islice
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..arithmetic.kinds import Floats, Integers
from ..errors import InputError
from ..host import default_arithmetic
from ..model.observation import Classes
from .counts import Jumps
from .dwells import Dwells
from .events import Events, MarkRecord
from .jump_counter import PIECE, JumpCounter, PaddingFilter, without_padding
from .labels import BREAK, Codebook
from .mark_collector import MarkCollector

NARROW = 4  # an array with no more columns than this may be a table


@default_arithmetic()
def count_jumps(
    labels: Iterable[object],
    visible: Iterable[object] | None = None,
    *,
    classes: Classes | None = None,
    durations: ArrayLike | None = None,
    missing: Iterable[object] | None = None,
    spelling: str | None = None,
) -> Jumps:
    """Count the jumps j → i of each length n, which estimate p_ij(n) in Ehrich (2021), Eq. (24).

    Parameters
    ----------
    labels
        The label of each step, or a list of separate trajectories, or what `simulate` returns.
        None, NaN and pandas' NA break a trajectory. A −1 that only pads trajectories is dropped.
    visible
        The visible labels, as a list or separated by commas. All others are hidden. By default
        only "H" is hidden.
    classes
        The labels of each class, by its name, in place of `visible` or beside it.
    durations
        How long each label lasted. With these, the labels are dwells in continuous time. Time
        differences of NumPy, pandas or `datetime` give results per second.
    missing, spelling
        As for `read_jumps`.

    Returns
    -------
    Jumps
        The counts, which `infer` and `plot` accept.

    See Also
    --------
    read_jumps : The same for files, which may be larger than the memory.

    Examples
    --------
    >>> mm.count_jumps(["a", "x", "y", "b", "a"], visible=["a", "b"])
    <Jumps: 2 jumps among a, b>
    >>> mm.count_jumps("1H2", durations=[0.5, 2.0, 0.1]).lengths
    array([2.])
    """
    counter = JumpCounter(Codebook(visible, missing, classes, spelling))
    if durations is None:
        _feed(counter, labels)
    else:
        _feed_dwells(counter, labels, durations)
    counter.notes += counter.codebook.notes
    return counter.result()


def collect_marks(
    collector: MarkCollector, data: object, durations: ArrayLike | None
) -> MarkRecord:
    """From `Events`, a list of those, or labels as `count_jumps` takes them."""
    records = [data] if isinstance(data, Events) else data
    if (
        isinstance(records, list | tuple)
        and records
        and all(isinstance(x, Events) for x in records)
    ):
        if durations is not None:
            raise InputError("events have their own times; drop the durations")
        for events in records:
            _feed_events(collector, events)
    elif durations is None:
        _feed(collector, data)
    else:
        _feed_dwells(collector, cast(Iterable[object], data), durations)
    return collector.record()


def _feed_events(collector: MarkCollector, events: Events) -> None:
    codes = np.concatenate(
        [np.zeros(0, np.uint8), *_encoded_pieces(collector.codebook, events.marks)]
    )
    try:
        times = np.asarray(events.times)
        since, unit = _numbers_and_unit(np.diff(times, prepend=times[:1]))
    except (TypeError, ValueError, IndexError):
        raise InputError(
            "the times are no list of numbers or of dates; give one for each mark"
        ) from None
    if since.shape != codes.shape:
        raise InputError(f"{len(codes)} marks have {since.size} times; give one each")
    if len(bad := np.flatnonzero(~((since >= 0) & (since < np.inf)))):
        raise InputError(f"the time of event {bad[0] + 1} is missing or runs backwards; correct it")
    collector.use_unit(unit)
    collector.feed_events(codes, since)
    collector.end_trajectories()


def _is_trajectory(item: object) -> bool:
    return (
        isinstance(item, Iterable)
        and not isinstance(item, str | bytes)
        and item is not np.ma.masked
    )


def _encoded_pieces(codebook: Codebook, labels: Iterable[object]) -> Iterator[Integers]:
    if isinstance(labels, np.ma.MaskedArray):
        labels = labels.tolist()
    if hasattr(labels, "__array__"):
        array = np.asarray(labels)
        for start in range(0, len(array), PIECE):
            yield codebook.encode_array(array[start : start + PIECE])
        return
    items = iter(labels)
    while piece := list(islice(items, PIECE)):
        try:
            yield codebook.encode(piece)
        except TypeError:
            raise InputError("labels and lists are mixed; give labels, or lists of them") from None


def _numbers_and_unit(durations: ArrayLike) -> tuple[Floats, str]:
    """Durations as numbers, with NaN for the missing ones. Time differences become seconds."""
    array = np.asarray(durations)
    if array.dtype.kind == "M":
        raise TypeError("dates are no durations")
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s"), "per second"
    if array.dtype.kind != "O" or array.ndim != 1:
        return array.astype(float), "per unit time"
    # pandas' missing values are known by their text, so that pandas need not be imported.
    known = np.array([str(x) not in ("None", "nan", "<NA>", "NaT") for x in array], dtype=bool)
    numbers, unit = np.full(len(array), np.nan), "per unit time"
    if any(isinstance(x, timedelta | np.timedelta64) for x in array[known]):
        numbers[known], unit = [in_seconds(x) for x in array[known]], "per second"
    else:
        numbers[known] = array[known]
    return numbers, unit


def in_seconds(difference: timedelta | np.timedelta64) -> float:
    if isinstance(difference, timedelta):
        return difference / timedelta(seconds=1)
    return float(difference / np.timedelta64(1, "s"))


def _feed_dwells(counter: JumpCounter, states: Iterable[object], durations: ArrayLike) -> None:
    codes = np.concatenate([np.zeros(0, np.uint8), *_encoded_pieces(counter.codebook, states)])
    try:
        times, unit = _numbers_and_unit(durations)
    except (TypeError, ValueError):
        raise InputError(
            "the durations are not all numbers or all time differences; give one for each dwell"
        ) from None
    counter.use_unit(unit)
    if times.shape != codes.shape:
        raise InputError(f"{len(codes)} states have {times.size} durations; give one each")
    known = (codes != BREAK) & ~np.isnan(times)
    bad = np.flatnonzero(known & ((times <= 0) | np.isinf(times)))
    if len(bad):
        raise InputError(f"dwell {bad[0] + 1} lasts {times[bad[0]]}; a duration must be above 0")
    if np.isnan(times).any():
        counter.codebook.missing_seen["nan"] = None
    counter.feed(np.where(known, codes, BREAK), np.where(known, times, 0))
    counter.end_trajectories()


def _feed(counter: JumpCounter, data: object, among: PaddingFilter | None = None) -> None:
    """One trajectory or, unless it is `among` others in a list already, a list of them."""
    if isinstance(data, Dwells):
        if among:
            among.close()  # dwells are not padded
        _feed_dwells(counter, data.states, data.durations)
        return
    is_table = hasattr(data, "columns")
    if not isinstance(data, Iterable) or isinstance(data, Mapping | Set) or is_table:
        raise InputError(
            f"cannot read labels from a {type(data).__name__}; give a sequence of labels, such as "
            "one column of a table, or a list of such sequences. If each column of a DataFrame is "
            "a trajectory, that list is [frame[name] for name in frame]"
        )
    if isinstance(data, np.ndarray) and is_one_trajectory(data.shape):
        data = data.reshape(-1)
    items = iter(data)
    first = list(islice(items, 1))
    if not isinstance(data, Sized):  # an iterator must get its first item back
        data = chain(first, items)
    if not any(map(_is_trajectory, first)):
        counter.use_unit("per step")
        target = among or counter
        for codes in _encoded_pieces(counter.codebook, data):
            target.feed(codes)
        target.end_trajectories()
    elif among:
        raise InputError("the lists nest too deeply; give labels, or lists of labels")
    else:
        if isinstance(data, np.ndarray) and data.ndim == 2 and len(data) > data.shape[1]:
            counter.notes.append(
                "Each row was read as a trajectory; transpose the array if each column is one."
            )
        with without_padding(counter) as steps:
            for trajectory in data:
                _feed(counter, trajectory, among=steps)


def is_one_trajectory(shape: tuple[int, ...]) -> bool:
    """Whether an array is one trajectory, and not one in each row."""
    if len(shape) > 2 or (len(shape) == 2 and 1 < shape[1] <= NARROW < shape[0]):
        raise InputError(
            f"an array of shape {shape} may be a table or many short trajectories; give one "
            "column of it, or a list of trajectories"
        )
    return len(shape) < 2 or 1 in shape
