"""A lower confidence limit from a witness, by sample splitting. See docs/inference.md.

The recording is cut into pieces. The witness is chosen on some, and averaged over the others.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arithmetic.kinds import Floats, Integers
from ..lower_bounds.witness.check import flaw
from ..lower_bounds.witness.recorded.choice import Choice
from ..lower_bounds.witness.recorded.predictor import Statistic
from ..lower_bounds.witness.recorded.stretches import Stretches, joined
from ..recordings.changes import BATCHES, Changes
from ..recordings.counts import Jumps
from ..recordings.tape import Piece
from .class_memory import classes_with_memory

_FEWEST_DWELLS = 150
_MOST_TO_CHOOSE_ON = 300_000  # dwells
_LONGEST_PIECE = 1 << 15
_MARGIN = 30  # mean dwells
_RARE = 10  # a step that was seen less often than this may by chance be absent


class Mean(NamedTuple):
    """A witness's mean on the held-out pieces, in k_B per step or per unit time."""

    value: float
    allowance: float  # for rare steps, and for trajectories that drift
    error: float  # the standard error
    degrees: int  # of freedom, of that error

    def lower(self, risk: float) -> float:
        spread = -special.stdtrit(self.degrees, risk) * self.error
        return max(0.0, float(self.value - self.allowance - spread))


NO_EVIDENCE = Mean(value=0.0, allowance=0.0, error=0.0, degrees=1)


class _Split:
    """Every so many pieces, one serves to choose the witness. The others are held out."""

    def __init__(self, counts: Jumps, dwells: int) -> None:
        self._counts, self._period = counts, max(3, round(dwells / _MOST_TO_CHOOSE_ON))
        rows = dwells + counts.trajectories  # Each trajectory's end takes a row on the tape.
        rounds = max(min(rows // 6000, 4), math.ceil(rows / self._period / _LONGEST_PIECE))
        self._size = math.ceil(rows / (self._period * rounds))
        self.held_out_share = 1 - 1 / self._period
        # The search works best where a dwell lasts about 1.
        self.unit = counts.duration / dwells if counts.continuous else 1.0

    def pieces(self, held_out: bool) -> Iterator[Stretches]:
        for number, piece in enumerate(self._counts._replay.pieces(self._size)):
            if (number % self._period != 1) == held_out:
                yield self._stretches(piece)

    def _stretches(self, piece: Piece) -> Stretches:
        continuous = self._counts.continuous
        return Stretches(
            classes=piece.classes,
            waits=piece.durations / self.unit if continuous else piece.durations - 1,
            is_last=np.append(piece.is_last[:-1], True),
            continuous=continuous,
        )


def witness_mean(counts: Jumps, changes: Changes) -> Mean:
    if changes.dwells < _FEWEST_DWELLS:
        return NO_EVIDENCE
    split = _Split(counts, changes.dwells)
    parts = list(split.pieces(held_out=False))
    if not any((~x.is_last).any() for x in parts):
        return NO_EVIDENCE
    data = joined(parts)
    margins = _margins(data)
    data = replace(data, margin=margins[len(margins) // 2])
    if not data.counted_jumps.any():
        data = replace(data, margin=0)
    held_out = counts.duration / split.unit * split.held_out_share
    # The whole recording tells which classes meet, so the witness covers the held-out steps too.
    meets = (changes.pairs + changes.pairs.T > 0) | np.eye(len(changes.pairs), dtype=bool)
    choice = Choice(
        data=data, held_out=held_out, meets=meets, has_memory=classes_with_memory(data, counts)
    )
    checked = [Statistic(x) for x in choice.witnesses() if not flaw(x)]
    if not checked:
        return NO_EVIDENCE

    def promise(option: tuple[Statistic, float]) -> float:
        mean = _mean(*option, [data], len(data.waits), changes.pairs)
        return mean.value - 2 * mean.error * math.sqrt(data.lengths.sum() / held_out)

    options = [(statistic, margin) for statistic in checked for margin in margins]
    statistic, margin = max(options, key=promise) if len(options) > 1 else options[0]
    dwells = changes.dwells - len(data.waits)
    found = _mean(statistic, margin, split.pieces(held_out=True), dwells, changes.pairs)
    # If the trajectories are not stationary, each can add the range of u to the sum.
    drift = statistic.range_of_u * counts.trajectories * split.unit / counts.duration
    if drift > found.error / 10:
        drift = min(drift, _drift(statistic, margin, split.pieces(held_out=True)))
    return Mean(
        value=found.value / split.unit,
        allowance=(found.allowance + drift) / split.unit,
        error=found.error / split.unit,
        degrees=found.degrees,
    )


def _drift(statistic: Statistic, margin: float, pieces: Iterable[Stretches]) -> float:
    """By how much the mean is less in the earlier or the later halves of the trajectories."""
    totals = np.zeros((2, 2))
    for piece in pieces:
        whole = statistic.oriented(replace(piece, margin=margin))
        totals += [
            [statistic.terms(x).sum(), x.counted_times.sum()] for x in (whole, whole.first_halves())
        ]
    (total, time), (early, early_time) = totals
    if not 0 < early_time < time:
        return math.inf
    return float(total / time - min(early / early_time, (total - early) / (time - early_time)))


def _margins(data: Stretches) -> list[float]:
    """The margins worth trying. A long stretch can spare a wide one."""
    lengths = data.lengths
    usual, wide = lengths @ lengths / lengths.sum(), _MARGIN * lengths.sum() / len(data.waits)
    margins = [wide] if usual > 50 * wide else [min(wide, x * usual) for x in (0, 0.1, 0.25, 0.5)]
    return sorted({x if data.continuous else float(math.ceil(x)) for x in margins})


def _mean(
    statistic: Statistic, margin: float, pieces: Iterable[Stretches], dwells: int, pairs: Integers
) -> Mean:
    """The scatter between batches gives the error, and allows for correlation in time."""
    batches = min(BATCHES, max(4, dwells // 25))
    (sums, times), done, continuous = np.zeros((2, batches)), 0, False
    for piece in pieces:
        data = statistic.oriented(replace(piece, margin=margin))
        batch = np.minimum((done + np.arange(len(data.waits))) * batches // dwells, batches - 1)
        batch = batch[::-1] if statistic.backwards else batch
        sums += np.bincount(batch, statistic.terms(data), batches)
        times += np.bincount(batch, data.counted_times, batches)
        done, continuous = done + len(batch), data.continuous
    if not (total := times.sum()):
        return NO_EVIDENCE
    value, losses = sums.sum() / total, _losses_by_chance(statistic, pairs, continuous)
    variance = ((sums - value * times) ** 2).sum() * batches / (batches - 1) + losses @ losses
    return Mean(value, losses.sum() / total, math.sqrt(variance) / total, batches - 1)


def _losses_by_chance(statistic: Statistic, pairs: Integers, continuous: bool) -> Floats:
    """A costly step that is rare may happen not to occur, and then the scatter does not show it.

    So each rare change of class is counted once more at its worst, and so is the worst other step.
    """
    losses = np.maximum(-statistic.least_gains(), 0)
    is_change = ~np.eye(len(pairs), dtype=bool)
    is_rare = is_change & (pairs.T < _RARE)
    others = losses[~is_rare & (is_change | (not continuous))]
    return np.append(losses[is_rare], others.max(initial=0))
