"""Decide how often to read a recording, so that no limit rests on what the instrument missed."""

import math
import re
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..errors import InputError, shorten
from ..files.fields import NUMBER
from ..recordings.changes import Changes, count_changes
from ..recordings.counts import Jumps
from ..recordings.labels import as_number
from ..recordings.rereading import read_every
from ..recordings.sequences import in_seconds
from . import resolution as signs

Resolution: TypeAlias = float | str | timedelta
_FEWEST_WINDOWS = 2  # between two readings
# However seldom a recording is read, a dead time fakes entropy for each change of class. Measured,
# that is up to 1.4 (dead time/interval)². So much is taken off, with this factor.
_FAKED = 2
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60}
_FRAMES = ("frame", "frames", "step", "steps")


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """A recording, and the interval at which the limits read it. Times are in its own unit.

    `frame` is 1 for steps, and None for continuous time. With no `interval`, the recording is taken
    as it is.
    """

    recording: Jumps
    recorded_changes: Changes
    sample: signs.Sample
    frame: float | None
    sign: signs.Sign | None  # of missed dwells, as found in the recording
    given: float | None  # the user's resolution
    interval: float | None = None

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
        return read_every(self.recording, self.interval, self.frame)

    @cached_property
    def changes(self) -> Changes | None:
        if self.interval is None:
            return self.recorded_changes
        return count_changes(self.counts) if self.counts else None

    @property
    def allowance(self) -> float:
        """The entropy production that the missed dwells can still fake at this interval."""
        if not (self.is_blurred and self.resolution and self.interval):
            return 0.0
        return _FAKED * (self.resolution / self.interval) ** 2 / self._mean_dwell

    def per_time(self, per_reading: float) -> float:
        """The bound for the recording, from one that uses the lengths of the dwells as read."""
        return max(per_reading / (self.interval or 1) - self.allowance, 0.0)

    @property
    def span(self) -> float:
        """The time on which the labels of two neighbouring readings depend."""
        return (self.interval or 0) + (self.resolution or 0) - (self.frame or 0)

    def at_a_safe_interval(self) -> "Sampling":
        """The allowance falls as 1/interval², and what the readings skip grows as the interval."""
        window = self.resolution or 0.0
        balanced = (2 * _FAKED * window**2 * self._usual_dwell) ** (1 / 3)
        return self._every(max(_FEWEST_WINDOWS * window, balanced))

    @cached_property
    def at_the_currents_interval(self) -> "Sampling":
        """Here the loss is window/interval, in place of the allowance."""
        window = self.resolution or 0.0
        return self._every(max(window, math.sqrt(window * self._usual_dwell) - (self.frame or 0)))

    def coarser(self) -> list["Sampling"]:
        """Three readings, each half as frequent as the one before."""
        base = self._every(max(self.interval or 0, self._usual_dwell / 8)).interval or 0
        return [replace(self, interval=base * factor) for factor in (2, 4, 8)]

    def _every(self, interval: float) -> "Sampling":
        """The interval is rounded up to whole frames, or else to two digits."""
        interval = max(interval, self._mean_dwell / signs.MOST_READINGS)
        unit = self.frame or 10.0 ** (math.floor(math.log10(interval)) - 1)
        return replace(self, interval=math.ceil(interval / unit - 1e-6) * unit)

    @property
    def _mean_dwell(self) -> float:
        return self.recording.duration / self.recorded_changes.dwells

    @property
    def _usual_dwell(self) -> float:
        """The median, since a few long pauses can make up the mean."""
        durations = self.sample.durations
        return float(np.median(durations)) if len(durations) else self._mean_dwell


def choose_sampling(counts: Jumps, resolution: Resolution | None) -> Sampling:
    sample, changes = signs.complete_dwells(counts), count_changes(counts)
    frame = signs.frame_length(sample, counts._frame) if counts.continuous else 1.0
    sampling = Sampling(
        recording=counts,
        recorded_changes=changes,
        sample=sample,
        frame=frame,
        sign=signs.sign_in_frames(sample, frame) if frame else signs.sign_in_dwells(sample),
        given=None if resolution is None else _in_the_unit(resolution, counts, frame),
    )
    if sampling.is_blurred:
        return sampling.at_a_safe_interval()
    return replace(sampling, interval=frame) if counts.continuous else sampling


def _in_the_unit(resolution: Resolution, counts: Jumps, frame: float | None) -> float:
    """A bare number is in the unit of the result. Text may name a unit, as in "0.2ms"."""
    text = str(resolution)
    if isinstance(resolution, timedelta | np.timedelta64):
        text = f"{in_seconds(resolution)}s"
    match = re.fullmatch(rf"\s*({NUMBER.pattern})\s*(\w*)\s*", text)
    if not match or not 0 <= (number := as_number(match[1])) < 1e100:
        raise InputError(
            f"the resolution is '{shorten(text)}'; give a number that is not negative, such as 3 "
            "for a filter over three steps, or 0.2ms for a dead time"
        )
    unit = match[2]
    if not unit:
        if not counts.continuous and 0 < number < 1:
            raise InputError(
                f"the resolution {number:g} is less than one step, and this recording is counted "
                "in steps; divide it by the time between two steps, or give 0 for none"
            )
        return number if counts.continuous else math.ceil(number)
    if unit in _FRAMES and frame:
        return math.ceil(number) * frame
    if unit in _SECONDS and counts.unit == "per second":
        return number * _SECONDS[unit]
    wanted = "in the unit of the durations" if counts.continuous else "of steps"
    if unit.lower().endswith("hz"):
        wanted += ". For a filter with the cut-off frequency f, 1/f is a safe window"
    raise InputError(
        f"a resolution in '{shorten(unit)}' does not suit this recording, whose result is "
        f"{counts.unit}; give it as a bare number {wanted}"
    )
