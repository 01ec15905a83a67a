"""Count the jumps of recordings that are already in memory."""

from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from itertools import chain, islice

import numpy as np
from numpy.typing import ArrayLike

from ..arithmetic.kinds import Integers
from ..errors import InputError
from ..model.observation import Classes
from .counts import Jumps
from .dwells import Dwells
from .jump_counter import PIECE, JumpCounter
from .labels import BREAK, Codebook

_NARROW = 4  # an array with no more columns than this may be a table


def count_jumps(
    labels: Iterable[object],
    visible: Iterable[object] | None = None,
    *,
    classes: Classes | None = None,
    durations: ArrayLike | None = None,
) -> Jumps:
    """Count the jumps j → i of each length n, which estimate p_ij(n) in Ehrich (2021), Eq. (24).

    Parameters
    ----------
    labels
        The label of each step, or a list of separate trajectories, or what `simulate` returns.
        None and NaN break a trajectory.
    visible
        The visible labels, as a list or separated by commas. All others are hidden. By default
        only "H" is hidden.
    classes
        The labels of each class, by its name, in place of `visible` or beside it.
    durations
        How long each label lasted. With these, the labels are dwells in continuous time.

    Returns
    -------
    Jumps
        The counts, which `infer` and `plot` accept.

    Examples
    --------
    >>> mm.count_jumps(["a", "x", "y", "b", "a"], visible=["a", "b"])
    <Jumps: 2 jumps among a, b>
    >>> mm.count_jumps("1H2", durations=[0.5, 2.0, 0.1]).lengths
    array([2.])
    """
    counter = JumpCounter(Codebook(visible, classes=classes))
    if durations is None:
        _feed(counter, labels)
    else:
        _feed_dwells(counter, labels, durations)
    return counter.result()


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


def _feed_dwells(counter: JumpCounter, states: Iterable[object], durations: ArrayLike) -> None:
    counter.use_unit("per unit time")
    codes = np.concatenate([np.zeros(0, np.uint8), *_encoded_pieces(counter.codebook, states)])
    try:
        times = np.array(durations, dtype=float)
    except (TypeError, ValueError):
        raise InputError("the durations are not all numbers; give one for each dwell") from None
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


def _feed(counter: JumpCounter, data: object, nested: bool = False) -> None:
    """One trajectory or, unless this is `nested` in a list already, a list of them."""
    if isinstance(data, Dwells):
        _feed_dwells(counter, data.states, data.durations)
        return
    is_table = hasattr(data, "columns")
    if not isinstance(data, Iterable) or isinstance(data, Mapping | Set) or is_table:
        raise InputError(
            f"cannot read labels from a {type(data).__name__}; give a sequence of labels, such as "
            "one column of a table, or a list of such sequences"
        )
    if isinstance(data, np.ndarray) and is_one_trajectory(data.shape):
        data = data.reshape(-1)
    items = iter(data)
    first = list(islice(items, 1))
    if not isinstance(data, Sized):  # an iterator must get its first item back
        data = chain(first, items)
    if not any(map(_is_trajectory, first)):
        counter.use_unit("per step")
        for codes in _encoded_pieces(counter.codebook, data):
            counter.feed(codes)
        counter.end_trajectories()
    elif nested:
        raise InputError("the lists nest too deeply; give labels, or lists of labels")
    else:
        for trajectory in data:
            _feed(counter, trajectory, nested=True)


def is_one_trajectory(shape: tuple[int, ...]) -> bool:
    """Whether an array is one trajectory, and not one in each row."""
    if len(shape) > 2 or (len(shape) == 2 and 1 < shape[1] <= _NARROW < shape[0]):
        raise InputError(
            f"an array of shape {shape} may be a table or many short trajectories; give one "
            "column of it, or a list of trajectories"
        )
    return len(shape) < 2 or 1 in shape
