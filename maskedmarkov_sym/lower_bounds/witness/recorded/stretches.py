"""Unbroken stretches of a recording, as a list of dwells."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arithmetic.kinds import Floats, Integers, Mask

_SHORT = 500  # dwells


@dataclass(frozen=True, kw_only=True)
class Stretches:
    """Each dwell is a wait in one class and then a jump to the next, unless it `is_last`.

    In discrete time a dwell of n steps waits for n − 1 of them, and its jump is one more. The
    predictor depends on the future, which is unknown at a stretch's end. So the last `margin` of
    time in each stretch serves only to look ahead, and does not count in the averages.
    """

    classes: Integers
    waits: Floats
    is_last: Mask
    continuous: bool
    margin: float | Floats = 0  # for all stretches, or for each

    def reversed(self) -> "Stretches":
        is_first = np.roll(self.is_last, 1)
        return replace(
            self, classes=self.classes[::-1], waits=self.waits[::-1], is_last=is_first[::-1]
        )

    def spread_sample(self, most: int) -> "Stretches":
        """At most so many dwells, from eight places."""
        if len(self.waits) <= most:
            return self
        starts = np.linspace(0, len(self.waits) - most // 8, 8).astype(int)
        rows = starts[:, None] + np.arange(most // 8)
        is_last = self.is_last[rows]
        is_last[:, -1] = True
        classes, waits = self.classes[rows].ravel(), self.waits[rows].ravel()
        return replace(self, classes=classes, waits=waits, is_last=is_last.ravel())

    @cached_property
    def numbers(self) -> Integers:
        """The stretch of each dwell, counted from 0."""
        return np.cumsum(self.is_last) - self.is_last

    @cached_property
    def targets(self) -> Integers:
        """The class after each dwell. It means nothing after a last one."""
        return np.roll(self.classes, -1)

    @property
    def are_short(self) -> bool:
        """Whether the stretches' ends are frequent enough to matter."""
        return len(self.waits) < _SHORT * len(self.lengths)

    @property
    def jump_time(self) -> int:
        return 0 if self.continuous else 1

    @cached_property
    def _spans(self) -> Floats:
        return np.asarray(self.waits + self.jump_time * ~self.is_last)

    @cached_property
    def lengths(self) -> Floats:
        """How long each stretch lasts."""
        return np.asarray(np.bincount(self.numbers, self._spans), dtype=float)

    @cached_property
    def _time_left(self) -> Floats:
        """From the end of each wait to the end of its stretch."""
        elapsed = np.cumsum(self._spans)
        left = elapsed[self.is_last][self.numbers] - elapsed
        return np.asarray(left + self.jump_time * ~self.is_last)

    @cached_property
    def _margins(self) -> float | Floats:
        return self.margin[self.numbers] if isinstance(self.margin, np.ndarray) else self.margin

    def first_halves(self) -> "Stretches":
        """Only the first half of the time that counts in each stretch."""
        margins = np.maximum(self.margin, (self.lengths + self.margin) / 2)
        return replace(self, margin=margins if self.continuous else np.ceil(margins))

    @cached_property
    def uncounted_waits(self) -> Floats:
        """The part of each wait that lies in the margin."""
        return np.asarray(np.clip(self._margins - self._time_left, 0, self.waits))

    @cached_property
    def counted_waits(self) -> Floats:
        return self.waits - self.uncounted_waits

    @cached_property
    def counted_jumps(self) -> Mask:
        return np.asarray(~self.is_last & (self._time_left - self.jump_time >= self._margins))

    @cached_property
    def counted_times(self) -> Floats:
        return np.asarray(self.counted_waits + self.jump_time * self.counted_jumps)


def joined(parts: list[Stretches]) -> Stretches:
    return replace(
        parts[0],
        classes=np.concatenate([x.classes for x in parts]),
        waits=np.concatenate([x.waits for x in parts]),
        is_last=np.concatenate([x.is_last for x in parts]),
    )
