"""A record of observed transitions: which marks happened, and when."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import notebook
from ..arithmetic.kinds import Array, Floats, Integers, Mask

_SHOWN = 10  # events, in a notebook


class Events(NamedTuple):
    """A record of marks, as `simulate` returns it for a chain whose transitions are observed.

    `infer` takes one, or a list of them.

    Parameters
    ----------
    marks
        The label of each event, such as "u+", or "u-" for the reverse transition.
    times
        When each happened: in the unit of time of the rates, or as the number of its step.

    Examples
    --------
    >>> marks, times = mm.simulate(mm.example("bisker"), 100)
    >>> np.unique(marks).tolist(), len(times)
    (['u+', 'u-'], 100)
    """

    marks: Array
    times: Array

    def _repr_html_(self) -> str:
        first = list(zip(self.marks[:_SHOWN], self.times[:_SHOWN]))
        rest = [f"and {len(self.marks) - _SHOWN:,} more"] if len(self.marks) > _SHOWN else []
        return notebook.html([("mark", "time"), *first], *rest)


class Waits(NamedTuple):
    """Each pair of successive marks, numbered as in `signed_labels`, and the time between them.

    Across a break, `first` is −1, and the length is the time that was recorded around the break.
    """

    first: Integers
    second: Integers
    lengths: Floats

    @property
    def is_whole(self) -> Mask:
        return self.first >= 0

    @property
    def breaks(self) -> int:
        return int(np.count_nonzero(~self.is_whole))


@dataclass(frozen=True, kw_only=True)
class MarkRecord:
    """There are two `readings` if a listed waiting time may come before its mark or after it."""

    names: tuple[str, ...]
    readings: tuple[Waits, ...]
    events: int
    trajectories: int
    unit: str
    has_times: bool  # or else only the order of the marks is known
    notes: tuple[str, ...]
