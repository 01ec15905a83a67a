"""A recording as a sequence of dwells in its classes, to be read as often as needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats, Integers, Mask
from .labels import BREAK
from .tape import Tape


class Piece(NamedTuple):
    """Consecutive dwells. For steps, a duration is their number."""

    classes: Integers
    durations: Floats
    is_first: Mask  # of its trajectory
    is_last: Mask
    next_class: int  # that of the first dwell after the piece, if the trajectory goes on


@dataclass(frozen=True)
class Replay:
    """`codes` holds the code on the tape for each class: visible states first, and H last."""

    tape: Tape
    codes: tuple[int, ...]

    def pieces(self, size: int = 1 << 16) -> Iterator[Piece]:
        """Each has at most `size` dwells, and at least one."""
        class_of = np.zeros(256, dtype=np.intp)
        class_of[list(self.codes)] = range(len(self.codes))
        batches, before = self.tape.runs(size), BREAK
        runs = next(batches, None)
        while runs:
            following = next(batches, None)
            after = following.codes[0] if following else BREAK
            is_break = np.concatenate([[before], runs.codes, [after]]) == BREAK
            kept = np.flatnonzero(~is_break[1:-1]) if is_break[1:-1].any() else slice(None)
            if not is_break[1:-1].all():
                yield Piece(
                    classes=class_of.take(runs.codes[kept]),
                    durations=runs.durations[kept],
                    is_first=is_break[:-2][kept],
                    is_last=is_break[2:][kept],
                    next_class=int(class_of[after]),
                )
            before = runs.codes[-1]
            runs = following
