"""Run the predictor ζ backwards along a recording, as a linear recurrence over its dwells.

`Statistic` tells what each dwell adds to a witness's Σ (V ν + W μ).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from ....arithmetic.kinds import Floats, Integers
from ..inequality import Inequality
from ..search.record import Maps
from .stretches import Stretches

_TINY = 1e-9  # stands in for a decay or a slope of 0, which the formulas divide by


class Predictions(NamedTuple):
    """ζ for each dwell."""

    after_jump: Floats
    after_wait: Floats


class Predictor:
    """While a class lasts, ζ moves towards a `rest`, by the share `decay` in a unit of time.

    Over a whole wait, the share `kept` of its distance from the rest survives. `reach` is that
    share summed over the time that counts. A jump then maps z to `offsets` + `slopes` z.
    """

    def __init__(self, data: Stretches, maps: Maps) -> None:
        self.data, y, slopes = data, data.classes, maps.at_one - maps.at_zero
        if data.continuous:
            self.decay, self.rest = np.maximum(maps.rate, _TINY), maps.rest
        else:
            self.decay = np.maximum(1 - np.diag(slopes), _TINY)
            self.rest = np.diag(maps.at_zero) / self.decay
            self.decay = np.where(abs(1 - self.decay) < _TINY, 1 - _TINY, self.decay)
        self.rests, self._decays = self.rest[y], self.decay[y]
        self.pairs = y * len(slopes) + data.targets
        self.offsets = maps.at_zero.take(self.pairs)
        self.slopes = slopes.take(self.pairs) * ~data.is_last
        self.kept = self._kept(data.waits, slice(None))
        self._cut = np.flatnonzero(data.uncounted_waits)
        self._kept_in_margin = np.ones(len(y))
        self._kept_in_margin[self._cut] = self._kept(data.uncounted_waits[self._cut], self._cut)
        self.reach = (self._kept_in_margin - self.kept) / self._decays
        # ζ at the dwells' starts solves a triangular system with one band above the diagonal.
        self._band = np.zeros((2, len(y)), order="F")
        self._band[0, 1:] = -(self.kept * self.slopes)[:-1]

    def _kept(self, times: Floats, rows: Integers | slice) -> Floats:
        y = self.data.classes[rows]
        if self.data.continuous:
            return np.asarray(np.exp(-self.decay[y] * times))
        factor = 1 - self.decay
        sizes = np.exp(np.log(abs(factor))[y] * times)
        if (factor < 0).any():
            sizes[(factor < 0)[y] & (times.astype(int) % 2 == 1)] *= -1
        return np.asarray(sizes)

    def predictions(self, ends: Floats) -> Predictions:
        """`ends` is ζ at the end of each stretch."""
        offsets = self.offsets.copy()
        offsets[self.data.is_last] = ends
        known = self.rests + self.kept * (offsets - self.rests)
        after_jump = np.roll(dtbsv(1, self._band, known, diag=1), -1)
        return Predictions(after_jump, offsets + self.slopes * after_jump)

    def summed_over_waits(self, found: Predictions) -> Floats:
        """What each wait adds to μ."""
        return self.rests * self.data.counted_waits + self.reach * (found.after_wait - self.rests)

    def gradient(self, found: Predictions, by_jump: Floats, by_wait: Floats) -> Maps:
        """The derivatives of Σ (by_jump·after_jump + by_wait·summed_over_waits) by the maps.

        One solve with the transposed system tells how much a change of ζ matters at each place.
        """
        data, size = self.data, len(self.rest)
        direct = np.roll(by_jump + self.slopes * by_wait * self.reach, 1)
        at_start = dtbsv(1, self._band, direct, trans=1, diag=1)
        at_end = (by_wait * self.reach + self.kept * at_start) * ~data.is_last
        at_zero, at_one = (
            _totals(self.pairs, at_end * share, size**2).reshape(size, size)
            for share in (1 - found.after_jump, found.after_jump)
        )
        by_rest = at_start * (1 - self.kept) + by_wait * (data.counted_waits - self.reach)
        factors = 1 if data.continuous else 1 - self._decays
        kept_by_decay = -data.waits * self.kept / factors
        in_margin_by_decay = -data.uncounted_waits * self._kept_in_margin / factors
        reach_by_decay = (in_margin_by_decay - kept_by_decay - self.reach) / self._decays
        by_decay = (found.after_wait - self.rests) * (
            at_start * kept_by_decay + by_wait * reach_by_decay
        )
        by_rest, by_decay = (_totals(data.classes, x, size) for x in (by_rest, by_decay))
        if data.continuous:
            return Maps(at_zero, at_one, rate=by_decay, rest=by_rest)
        np.fill_diagonal(at_zero, by_decay + by_rest * (1 - self.rest) / self.decay)
        np.fill_diagonal(at_one, -by_decay + by_rest * self.rest / self.decay)
        return Maps(at_zero, at_one, rate=np.zeros(size), rest=np.zeros(size))


def _totals(places: Integers, values: Floats, size: int) -> Floats:
    return np.asarray(np.bincount(places, values, size), dtype=float)


class Statistic:
    """A checked witness in doubles. Its classes are in the order of the recording's."""

    def __init__(self, witness: Inequality) -> None:
        names, parts = list(witness.classes), witness.classes.values()
        self.backwards = witness.backwards
        self.covered = np.zeros((len(names), len(names)), dtype=bool)
        a, b, self._V, self._W = table = np.zeros((4, *self.covered.shape))
        for (source, target), step in witness.steps.items():
            y, x = names.index(source), names.index(target)
            table[:, y, x], self.covered[y, x] = step, True
        rate, rest, self._lowest, self._highest = np.array(
            [(x.rate, x.rest, x.nodes[0], x.nodes[-1]) for x in parts], dtype=float
        ).T
        self.range_of_u = float(np.ptp(np.array([u for x in parts for u in x.u], dtype=float)))
        self._maps = Maps(at_zero=a, at_one=b, rate=rate, rest=rest)

    def least_gains(self) -> Floats:
        """[y, y']: the least that one step from y to y' can add, with time as it is recorded."""
        least = self._V + np.minimum(self._W * self._lowest, self._W * self._highest)
        return np.asarray(least.T if self.backwards else least)

    def oriented(self, data: Stretches) -> Stretches:
        return data.reversed() if self.backwards else data

    def terms(self, data: Stretches) -> Floats:
        """For `oriented` data. Each stretch ends with the ζ that gives the least sum."""
        predictor, y = Predictor(data, self._maps), data.classes
        if not self.covered.take(predictor.pairs[~data.is_last]).all():
            raise ValueError("the recording has a step that the witness says nothing about")
        V, W = (x.take(predictor.pairs) * data.counted_jumps for x in (self._V, self._W))
        fixed, waiting = V + np.diag(self._V)[y] * data.counted_waits, np.diag(self._W)[y]
        low, high = (
            fixed + W * found.after_jump + waiting * predictor.summed_over_waits(found)
            for found in (
                predictor.predictions(end[y[data.is_last]]) for end in (self._lowest, self._highest)
            )
        )
        # A stretch's sum is affine in its last ζ, so it is least at one end of the range.
        high_is_less = np.bincount(data.numbers, high - low) < 0
        return np.where(high_is_less[data.numbers], high, low)
