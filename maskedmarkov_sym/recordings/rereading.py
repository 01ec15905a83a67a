"""Read a recording again, only at evenly spaced times.

A Markov chain that is read so is still one, and produces no more entropy from one reading to the
next than it did in that time. So a bound per reading, divided by the interval, is a bound.
"""

import numpy as np

from ..arithmetic.kinds import Floats
from .counts import Jumps
from .jump_counter import PIECE, JumpCounter, NoJump
from .labels import BREAK, Codebook
from .tape import Piece


def read_every(counts: Jumps, interval: float, frame: float | None) -> Jumps | None:
    """With frames, the interval is a multiple of one. None if the readings hold no jump."""
    codebook = Codebook(
        counts.visible or None, missing=[], classes=counts._lumps or None, spelling="exact"
    )
    for labels in counts.classes.values():
        codebook.encode(labels)
    codes = codebook.encode(labels[0] for labels in counts.classes.values())
    counter, elapsed = JumpCounter(codebook), 0.0
    counter.use_unit("per step")
    # Frames are counted, and read in their middles, so that rounding cannot move a reading.
    interval, offset = (round(interval / frame), 0.5) if frame else (interval, 0.0)
    for piece in counts._replay.pieces():
        if frame:
            piece = piece._replace(durations=_in_frames(piece.durations, frame))
        starts, stops = _times_in_trajectory(piece, elapsed)
        elapsed = 0.0 if piece.is_last[-1] else stops[-1]
        readings = np.ceil((stops - offset) / interval) - np.ceil((starts - offset) / interval)
        after_ends = np.flatnonzero(piece.is_last) + 1
        runs = np.insert(codes[piece.classes], after_ends, BREAK)
        totals = np.cumsum(np.insert(readings, after_ends, 1)).astype(np.int64)
        for done in range(0, totals[-1], PIECE):  # One dwell can outlast many pieces.
            counter.feed(np.repeat(runs, np.diff(totals.clip(done, done + PIECE), prepend=done)))
    try:
        return counter.result()
    except NoJump:
        return None


def _in_frames(durations: Floats, frame: float) -> Floats:
    """Whole numbers, but for a dwell that is far from one."""
    frames = durations / frame
    return np.where(abs(frames - frames.round()) < 0.25, frames.round(), frames)


def _times_in_trajectory(piece: Piece, elapsed: float) -> tuple[Floats, Floats]:
    """When each dwell starts and stops. `elapsed` is the start of the first one."""
    times = np.cumsum(np.append(elapsed, piece.durations))
    origins = np.maximum.accumulate(np.where(piece.is_first, times[:-1], 0))
    return times[:-1] - origins, times[1:] - origins
