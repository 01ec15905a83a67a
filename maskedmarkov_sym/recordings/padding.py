"""Tell a −1 that pads trajectories to one length from a −1 that is a label, in one pass."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

import numpy as np

from ..arithmetic.kinds import Integers
from ..errors import InputError
from .jump_counter import JumpCounter
from .labels import BREAK, MINUS_ONE

_LOOK_AHEAD = 1 << 22  # after the first −1, so many steps wait for the decision
_OVERHEAD = 200  # a waiting piece takes as much memory as so many more steps
_AS_PADDING = '--missing=-1,NaN (missing="-1,NaN")'
_AS_LABEL = '--missing NaN (missing="NaN")'


class PaddingFilter:
    """Hands steps on to a counter. A −1 that is both entered and left is a label, else padding."""

    def __init__(self, counter: JumpCounter) -> None:
        self.counter = counter
        self._watching = counter.codebook.may_be_padded
        counter.codebook.mark_minus_one(self._watching)
        self._entered = self._left = self._dropped = False
        self._last: dict[Hashable, int] = {}
        self._waiting: list[tuple[Integers | None, Hashable]] = []  # None ends the trajectories
        self._waiting_steps = 0

    def feed(self, codes: Integers, group: Hashable = None) -> None:
        if not self._watching or not len(codes):
            if self._left and MINUS_ONE in codes:  # encoded before the decision fell
                codes = _replaced(codes, self.counter.codebook["-1"])
            self.counter.feed(codes, group=group)
            return
        before, self._last[group] = self._last.get(group, BREAK), int(codes[-1])
        if before == MINUS_ONE or MINUS_ONE in codes:
            self._watch(np.append(np.uint8(before), codes))
        elif not self._waiting:
            self.counter.feed(codes, group=group)
            return
        self._waiting.append((codes, group))
        self._waiting_steps += len(codes) + _OVERHEAD
        if self._entered and self._left:
            self.close()
        elif self._waiting_steps > _LOOK_AHEAD:
            self._release(BREAK)

    def end_trajectories(self) -> None:
        self._last.clear()
        if self._waiting:
            self._waiting.append((None, None))
        else:
            self.counter.end_trajectories()

    def close(self) -> None:
        """Decide from what has been seen, and watch no longer."""
        if not self._watching:
            return
        self._watching = False
        self.counter.codebook.mark_minus_one(False)
        if self._entered and self._left:
            if self._dropped:
                raise InputError(
                    "-1 pads the first trajectories but lies within a later one; give "
                    f"{_AS_PADDING} if it marks missing values, or {_AS_LABEL} if it is a label"
                )
            self._release(self.counter.codebook["-1"])
            self.counter.notes.append(
                "-1 occurs within trajectories, and was read as a label. If it marks missing "
                f"values, add {_AS_PADDING}."
            )
        elif self._waiting or self._dropped:
            self._release(BREAK)
            self.counter.notes.append(
                "-1 occurs only at the ends of trajectories, and was dropped as padding. If it is "
                f"a label, add {_AS_LABEL}."
            )

    def _watch(self, codes: Integers) -> None:
        marked = codes == MINUS_ONE
        labelled = ~marked & (codes != BREAK)
        self._entered |= bool((labelled[:-1] & marked[1:]).any())
        self._left |= bool((marked[:-1] & labelled[1:]).any())

    def _release(self, code: int) -> None:
        """Hand on the waiting steps, with `code` for each −1."""
        self._dropped |= code == BREAK
        for codes, group in self._waiting:
            if codes is None:
                self.counter.end_trajectories()
            else:
                self.counter.feed(_replaced(codes, code), group=group)
        self._waiting, self._waiting_steps = [], 0


def _replaced(codes: Integers, code: int) -> Integers:
    return np.where(codes == MINUS_ONE, np.uint8(code), codes)


@contextmanager
def without_padding(counter: JumpCounter) -> Iterator[PaddingFilter]:
    """Takes the counter's place while several trajectories of steps are read."""
    steps = PaddingFilter(counter)
    yield steps
    steps.close()
