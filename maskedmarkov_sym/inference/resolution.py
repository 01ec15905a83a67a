"""Find what an instrument did to a recording's short dwells. See docs/inference.md.

A chain with a finite entropy production can always leave a class by the edge that it came in on.
So every class has dwells of every length down to 0, or to one step, unless they were missed.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arithmetic.kinds import Floats, Integers, Mask
from ..recordings.counts import Jumps

MOST_READINGS = 100  # for each dwell on average; finer frames are as good as continuous time
_SAMPLE = 1 << 18  # dwells
_SURPRISE = 1e-3  # the p-value below which short dwells count as missing
_FEWEST_FOR_FRAMES = 20
_OFF_THE_GRID = 0.1  # of a frame; a file may round 1/30 s to 0.033
_LONGEST_LEAST_DWELL = 10  # in frames, where no file states the frame
_STRAY = 0.005  # below an edge, a class may have this share of the count at the edge
# The dwells in one class of a driven chain can be rare up to some length, with a density that
# rises like a power of the duration. An edge must be sharper than this power.
_STEEPEST_RISE = 4


class Sample(NamedTuple):
    """The first dwells of a recording, without those that a trajectory's ends cut off."""

    classes: Integers
    durations: Floats
    is_one_label: Mask  # for each class

    def by_class(self, only_single_labels: bool = False) -> list[Floats]:
        """Several labels that are passed in turn explain an edge, without any instrument."""
        present = [
            y for y in np.unique(self.classes) if self.is_one_label[y] or not only_single_labels
        ]
        return [self.durations[self.classes == y] for y in present]


class Sign(NamedTuple):
    resolution: float
    description: str


def complete_dwells(counts: Jumps) -> Sample:
    piece = next(counts._replay.pieces(_SAMPLE))
    inside = ~(piece.is_first | piece.is_last)
    is_one_label = np.array([len(labels) == 1 for labels in counts.classes.values()])
    return Sample(piece.classes[inside], piece.durations[inside], is_one_label)


def frame_length(sample: Sample, stated: float | None) -> float | None:
    """The frame of which all dwells are whole multiples, if it is coarse enough to matter."""
    durations = np.sort(sample.durations)
    if not len(durations):
        return None
    guesses = [stated] if stated else []
    if len(durations) >= _FEWEST_FOR_FRAMES:
        guesses += [durations[0] / k for k in range(1, _LONGEST_LEAST_DWELL + 1)]
    for guess in guesses:
        if durations.mean() <= MOST_READINGS * guess and (frame := _fitted_frame(durations, guess)):
            return frame
    return None


def _fitted_frame(durations: Floats, frame: float) -> float | None:
    """A rounded guess is improved on ever longer dwells. `durations` is sorted."""
    longest = durations[0] * 1.5
    while True:
        shorter = durations[: np.searchsorted(durations, longest)]
        frames = np.maximum(np.round(shorter / frame), 1)
        frame = float(shorter @ frames / (frames @ frames))
        if np.mean(abs(shorter / frame - frames) > _OFF_THE_GRID) > 0.01:
            return None
        if len(shorter) == len(durations):
            return float(f"{frame:.12g}")
        longest *= 2


def sign_in_frames(sample: Sample, frame: float) -> Sign | None:
    """For dwells that are whole frames: a least dwell, or the dip that smoothing leaves."""
    sample = sample._replace(durations=np.maximum(np.round(sample.durations / frame), 1))
    edges = map(_edge, sample.by_class(only_single_labels=True))
    if (least := max([_least_dwell(sample.durations), *edges])) > 1:
        return Sign(least * frame, f"some class has next to no dwell of fewer than {least} frames")
    # In equilibrium no class has more dwells of two frames than of one. A driven lump can have, but
    # smoothing does that to every class.
    shortest = np.reshape([[np.sum(x == 1), np.sum(x == 2)] for x in sample.by_class()], (-1, 2))
    ones, twos = shortest[shortest.sum(axis=1) >= _FEWEST_FOR_FRAMES].T
    one, two = int(ones.sum()), int(twos.sum())
    if (ones < twos).all() and one < 0.75 * two and special.bdtr(one, one + two, 0.5) < _SURPRISE:
        window = 2 * _end_of_rise(sample.durations) - 1
        return Sign(window * frame, "dwells of one frame are scarce, as they are after smoothing")
    return None


def _least_dwell(durations: Floats) -> int:
    """The shortest dwell, if chance does not explain that there is none shorter."""
    if not len(durations) or _edge_p_value(durations, durations.min() - 1, 0) >= _SURPRISE:
        return 1
    return int(durations.min())


def _edge(durations: Floats) -> int:
    """The length that is far more frequent than all shorter ones together, or else 1."""
    lengths, counts = np.unique(durations, return_counts=True)
    shorter = np.cumsum(counts) - counts
    return int(lengths[shorter + 0.5 <= _STRAY * counts].max(initial=1))


def _end_of_rise(durations: Floats) -> int:
    """The length up to which the dwells become clearly more frequent."""
    length = 2
    while True:
        here, longer = (np.count_nonzero(durations == x) for x in (length, length + 1))
        if longer - here <= 3 * math.sqrt(here + longer):
            return length
        length += 1


def sign_in_dwells(sample: Sample) -> Sign | None:
    """For continuous time: a sharp edge at the short end of all dwells, or of one class's."""
    groups = [(sample.durations, 0)]
    groups += [(x, _STEEPEST_RISE) for x in sample.by_class(only_single_labels=True)]
    edges = [
        float(x.min())
        for x, rise in groups
        if len(x) and _edge_p_value(x, x.min(), rise) < _SURPRISE
    ]
    if not edges:
        return None
    return Sign(max(edges), "the dwells end in a sharp edge at their short end")


def _edge_p_value(durations: Floats, empty: float, rise: int) -> float:
    """The chance that no dwell is below `empty`, if their density goes as durationʳⁱˢᵉ.

    Given the k-th shortest dwell, the shorter ones are independent draws from below it.
    """
    ordered = np.sort(durations)
    ranks = np.array([k for k in (4, 8, 16, 32, 64, 256) if k < len(ordered)], dtype=int)
    chances = (1 - (empty / ordered[ranks]) ** (rise + 1)) ** (ranks - 1)
    return float(chances.min(initial=1))
