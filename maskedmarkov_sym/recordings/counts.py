"""What one pass over a recording keeps. The memory for it does not grow with the length."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import notebook
from ..arithmetic.kinds import Array, Floats, Integers
from ..errors import counted, listing
from .tape import Replay, Tape


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Jumps:
    """The counts of jumps between visible states in a recording.

    Their frequencies estimate the jump probabilities p_ij(n) in Ehrich (2021), Eq. (24). Matrices
    have [i, j] for j → i, and are read-only.

    Attributes
    ----------
    visible, hidden_labels
        The labels of the visible states, in the order of the matrices, and all other labels.
    classes
        The labels of each class that the observer tells apart, by its name. The visible states
        come first. To the jumps, all other classes are one.
    continuous
        Whether the recording is a list of dwells.
    unit
        The unit of rates: "per step", "per unit time" or "per second".
    steps, trajectories
        How many steps or dwells were read, and how many unbroken stretches they form.
    duration
        The number of pairs of neighbouring steps, or the sum of the dwells.
    direct
        The counts of jumps that pass no hidden state.
    lengths
        The numbers of hidden steps that occur, which are n − 1. For dwells, the mean durations in
        classes that are 7 % wide.
    excursions
        `excursions[k]` counts the jumps that were hidden for `lengths[k]`.
    notes
        What was assumed in reading the recording.

    Examples
    --------
    >>> counts = mm.count_jumps("12HH1")
    >>> counts.direct.tolist()
    [[0, 0], [1, 0]]
    >>> counts.lengths.tolist(), counts.excursions.tolist()
    ([2], [[[0, 1], [0, 0]]])
    """

    visible: tuple[str, ...]
    hidden_labels: tuple[str, ...]
    classes: dict[str, tuple[str, ...]]
    continuous: bool
    unit: str
    steps: int
    trajectories: int
    duration: float
    direct: Integers
    lengths: Array
    excursions: Integers
    notes: tuple[str, ...]
    # The package's other modules read the fields below. Users cannot rely on them.
    _replay: Replay  # the whole recording
    _lumps: dict[str, tuple[str, ...]]  # the classes of several labels that the user named
    _frame: float | None  # the sampling interval, if a list of dwells states it
    _duration_classes: Integers  # the class of each length, for dwell lists
    _tails: Integers  # [k, j]: excursions from j that the end cut off
    _heads: Integers  # [i]: excursions into i that the start cut off
    _memory: Integers  # [j, how it was reached, how it was left]
    _exposure: Floats  # the time spent in each visible state
    _dwells: tuple[dict[int, int], ...]  # for each visible state, its dwells by class

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    @property
    def jumps(self) -> int:
        """The number of complete jumps, direct ones included.

        Examples
        --------
        >>> mm.count_jumps("H12HH1H").jumps
        2
        """
        return int(self.direct.sum() + self.excursions.sum())

    @cached_property
    def _pairs(self) -> Integers:
        """The counts n[j → i] of Eq. (4), with H last, and without the stays in H."""
        v, totals = len(self.visible), self.excursions.sum(axis=0)
        pairs = np.pad(self.direct, (0, 1))
        pairs[v, :v] = totals.sum(axis=0) + self._tails.sum(axis=0)
        pairs[:v, v] = totals.sum(axis=1) + self._heads
        return pairs

    def _without_tape(self) -> "Jumps":
        """The counts alone, which are small enough to send to a worker."""
        return replace(self, _replay=Replay(Tape(), ()))

    def _without_lengths(self) -> "Jumps":
        """As if all excursions were equally long, so that only the order of the states is left."""
        numbers = self.excursions.sum(axis=(1, 2))
        mean = self.lengths @ numbers / max(numbers.sum(), 1)
        return replace(
            self, lengths=np.array([mean]), excursions=self.excursions.sum(axis=0, keepdims=True)
        )

    def __repr__(self) -> str:
        return f"<Jumps: {counted(self.jumps, 'jump')} among {listing(self.visible)}>"

    def _repr_html_(self) -> str:
        direct = notebook.matrix_rows("direct", self.visible, self.direct)
        hidden = notebook.matrix_rows("through hidden states", self.visible, self.excursions.sum(0))
        return notebook.html(counted(self.jumps, "jump"), direct, hidden, *self.notes)
