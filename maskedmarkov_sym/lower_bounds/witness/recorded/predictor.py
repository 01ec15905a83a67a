"""Run the predictor ζ backwards along a recording, a dwell at a time."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from ....arithmetic.kinds import Floats, Integers
from ..search.record import Maps
from .stretches import Stretches

_TINY = 1e-9  # stands in for a fading or a slope of 0, which the formulas divide by


class Predictions(NamedTuple):
    """ζ for each dwell."""

    after_jump: Floats
    after_wait: Floats


class Predictor:
    """While a class lasts, ζ moves towards a `rest`, by the share `fading` in a unit of time.

    Over a whole wait, the share `kept` of its distance from the rest survives. `reach` is that
    share summed over the time that counts. A jump then maps z to `offsets` + `slopes` z.
    """

    def __init__(self, data: Stretches, maps: Maps) -> None:
        self.data, y, slopes = data, data.classes, maps.at_one - maps.at_zero
        if data.continuous:
            self.fading, self.rest = np.maximum(maps.rate, _TINY), maps.rest
        else:
            self.fading = np.maximum(1 - np.diag(slopes), _TINY)
            self.rest = np.diag(maps.at_zero) / self.fading
            self.fading = np.where(abs(1 - self.fading) < _TINY, 1 - _TINY, self.fading)
        self.rests, self._fadings = self.rest[y], self.fading[y]
        self.pairs = y * len(slopes) + data.targets
        self.offsets = maps.at_zero.take(self.pairs)
        self.slopes = slopes.take(self.pairs) * ~data.is_last
        self.kept = self._kept(data.waits, slice(None))
        self._cut = np.flatnonzero(data.uncounted_waits)
        self._kept_in_margin = np.ones(len(y))
        self._kept_in_margin[self._cut] = self._kept(data.uncounted_waits[self._cut], self._cut)
        self.reach = (self._kept_in_margin - self.kept) / self._fadings
        # ζ at the dwells' starts solves a triangular system with one band above the diagonal.
        self._band = np.zeros((2, len(y)), order="F")
        self._band[0, 1:] = -(self.kept * self.slopes)[:-1]

    def _kept(self, times: Floats, rows: Integers | slice) -> Floats:
        y = self.data.classes[rows]
        if self.data.continuous:
            return np.asarray(np.exp(-self.fading[y] * times))
        factor = 1 - self.fading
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
        factors = 1 if data.continuous else 1 - self._fadings
        kept_by_fading = -data.waits * self.kept / factors
        in_margin_by_fading = -data.uncounted_waits * self._kept_in_margin / factors
        reach_by_fading = (in_margin_by_fading - kept_by_fading - self.reach) / self._fadings
        by_fading = (found.after_wait - self.rests) * (
            at_start * kept_by_fading + by_wait * reach_by_fading
        )
        by_rest, by_fading = (_totals(data.classes, x, size) for x in (by_rest, by_fading))
        if data.continuous:
            return Maps(at_zero, at_one, rate=by_fading, rest=by_rest)
        np.fill_diagonal(at_zero, by_fading + by_rest * (1 - self.rest) / self.fading)
        np.fill_diagonal(at_one, -by_fading + by_rest * self.rest / self.fading)
        return Maps(at_zero, at_one, rate=np.zeros(size), rest=np.zeros(size))


def _totals(places: Integers, values: Floats, size: int) -> Floats:
    return np.asarray(np.bincount(places, values, size), dtype=float)
