"""Decide how often to read a recording, so that no limit rests on what the instrument missed."""

import math
import re
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..errors import InputError, shorten
from ..recordings.changes import Changes, count_changes
from ..recordings.counts import Jumps
from ..recordings.labels import NUMBER, as_number
from ..recordings.rereading import read_every
from . import resolution as signs

Resolution: TypeAlias = float | str | timedelta
WINDOWS = 3  # lie between two readings
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60}
_FRAMES = ("frame", "frames", "step", "steps")


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A recording, and how the limits read it. All times are in the recording's unit.

    `frame` is 1 for steps, and None for continuous time. With no `interval`, the recording is taken
    as it is. `doubt` is the share of the readings whose label may be wrong.
    """

    recording: Jumps
    recorded_changes: Changes
    sample: signs.Sample
    frame: float | None
    sign: signs.Sign | None  # of missed dwells, as found in the recording
    given: float | None  # the user's resolution
    interval: float | None = None
    doubt: float = 0

    @property
    def resolution(self) -> float | None:
        return self.sign.resolution if self.given is None and self.sign else self.given

    @property
    def is_blurred(self) -> bool:
        """Whether dwells were missed. A resolution of one frame misses none."""
        return (self.resolution or 0) > 1.001 * (self.frame or 0)

    @cached_property
    def counts(self) -> Jumps | None:
        """The jumps between the readings, or None if there is none."""
        if self.interval is None:
            return self.recording
        return read_every(self.recording, self.interval, offset=(self.frame or 0) / 2)

    @cached_property
    def changes(self) -> Changes | None:
        if self.interval is None:
            return self.recorded_changes
        return count_changes(self.counts) if self.counts else None

    def coarser(self) -> list["Reading"]:
        """Three readings, each half as frequent as the one before."""
        usual = float(np.median(self.sample.durations)) if len(self.sample.durations) else 1.0
        base = max(self.interval or self.frame or 0, self._in_whole_frames(usual / 8))
        return [replace(self, interval=base * factor) for factor in (2, 4, 8)]

    def _in_whole_frames(self, time: float) -> float:
        """Rounded up, to two digits where there are no frames."""
        unit = self.frame or 10.0 ** (math.floor(math.log10(time)) - 1)
        return math.ceil(time / unit - 1e-6) * unit


def choose_reading(counts: Jumps, resolution: Resolution | None) -> Reading:
    sample, changes = signs.complete_dwells(counts), count_changes(counts)
    frame = signs.frame_length(sample, counts._frame) if counts.continuous else 1.0
    reading = Reading(
        recording=counts,
        recorded_changes=changes,
        sample=sample,
        frame=frame,
        sign=signs.sign_in_frames(sample, frame) if frame else signs.sign_in_dwells(sample),
        given=None if resolution is None else _in_the_unit(resolution, counts, frame),
    )
    if not reading.is_blurred:
        return replace(reading, interval=frame) if counts.continuous else reading
    window = reading.resolution or 0.0
    finest = counts.duration / changes.dwells / signs.MOST_READINGS
    return replace(
        reading,
        interval=reading._in_whole_frames(max(WINDOWS * window, finest)),
        doubt=signs.share_in_doubt(sample, window),
    )


def _in_the_unit(resolution: Resolution, counts: Jumps, frame: float | None) -> float:
    """A bare number is in the unit of the result. Text may name a unit, as in "0.2ms"."""
    text = str(resolution)
    if isinstance(resolution, timedelta | np.timedelta64):
        second = (
            timedelta(seconds=1) if isinstance(resolution, timedelta) else np.timedelta64(1, "s")
        )
        text = f"{float(resolution / second)}s"
    match = re.fullmatch(rf"\s*({NUMBER.pattern})\s*(\w*)\s*", text)
    if not match or not 0 <= (number := as_number(match[1])) < 1e100:
        raise InputError(
            f"the resolution is '{shorten(text)}'; give a number that is not negative, such as 3 "
            "for a filter over three steps, or 0.2ms for a dead time"
        )
    unit = match[2]
    if not unit:
        return number if counts.continuous else math.ceil(number)
    if unit in _FRAMES and frame:
        return math.ceil(number) * frame
    if unit in _SECONDS and counts.unit == "per second":
        return number * _SECONDS[unit]
    raise InputError(
        f"a resolution in '{shorten(unit)}' does not suit this recording, whose result is "
        f"{counts.unit}; give a bare number in that unit"
    )
