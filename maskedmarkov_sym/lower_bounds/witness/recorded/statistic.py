"""What each dwell of a recording adds to a witness's Σ (V ν + W μ)."""

import numpy as np

from ....arithmetic.kinds import Floats
from ..inequality import Inequality
from ..search.record import Maps
from .predictor import Predictor
from .stretches import Stretches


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
