"""Recordings in continuous time, and the classes into which their durations are sorted."""

from typing import NamedTuple

import numpy as np

from .. import notebook
from ..arithmetic.kinds import Array, Floats, Integers

_SHOWN = 10  # dwells, in a notebook
_PER_DECADE = 32
_OFFSET = 400 * _PER_DECADE  # keeps the class of every double positive


class Dwells(NamedTuple):
    """A recording in continuous time, as `simulate` returns it for a chain of rates.

    Attributes
    ----------
    states
        The label of each dwell. Neighbouring labels differ.
    durations
        How long each dwell lasted, in the unit of time of the rates.

    Examples
    --------
    >>> states, durations = mm.simulate(mm.example("martinez"), 5)
    >>> len(states), len(durations)
    (5, 5)
    """

    states: Array
    durations: Floats

    def _repr_html_(self) -> str:
        first = list(zip(self.states[:_SHOWN], self.durations[:_SHOWN]))
        rest = [f"and {len(self.states) - _SHOWN:,} more"] if len(self.states) > _SHOWN else []
        return notebook.html([("state", "duration"), *first], *rest)


def duration_class(durations: Floats) -> Integers:
    """Classes 7 % wide. Over so little, a log-density is as good as linear."""
    return np.asarray(np.floor(np.log10(durations) * _PER_DECADE) + _OFFSET, dtype=np.intp)


def class_start(classes: Integers) -> Floats:
    """The shortest duration in each class."""
    return np.asarray(10.0 ** ((classes - _OFFSET) / _PER_DECADE))


def merge_repeats(states: Integers, durations: Floats) -> tuple[Integers, Floats]:
    """Consecutive dwells in one state as one dwell."""
    runs = np.flatnonzero(np.append(True, states[1:] != states[:-1]))
    return states[runs], np.add.reduceat(durations, runs)
