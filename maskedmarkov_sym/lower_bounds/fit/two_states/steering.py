"""Guesses that make the bound on a box tight. A poor one weakens it, but cannot make it false."""

import math

from flint import arb

_REACH = 0.45  # How far from the centre of a box of unit width a guess may lie.


class QuadraticGuess:
    """A quadratic approximation to the entropy production on a box of unit width.

    `centres` holds the fluxes at the centre, each edge's two in turn. `probes` holds the five
    values of `bernstein.probes` for each flux, and last those of the denominator.
    """

    def __init__(self, centres: list[arb], probes: list[list[arb]]) -> None:
        # Doubles are quicker, and hold enough once the differences have been taken.
        unit = max(centres)
        self.per_unit = probes[-1][0] / unit  # turns an entropy production into this unit
        self.sizes = [float(flux / unit) for flux in centres]
        self.weights = [a + b for a, b in zip(self.sizes[::2], self.sizes[1::2])]
        # The relative change of each flux across the box, along each axis.
        self.changes = [
            [(row[k + 1] - row[k]) / flux for flux, row in zip(centres, probes)] for k in (1, 3)
        ]
        # How much each edge's ln(a/b) changes across the box, along each axis.
        self.turns = [[float(a - b) for a, b in zip(c[::2], c[1::2])] for c in self.changes]

    def ratios_at_lowest(self, ratios: list[arb], slope: list[arb]) -> list[arb]:
        """Each edge's ratio of fluxes near the box's lowest point, from those at its centre."""
        # The Hessian is [[a, b], [b, d]], and the gradient is (g, h).
        a = b = d = 0.0
        for weight, s, t in zip(self.weights, *self.turns):
            a, b, d = a + weight * s * s, b + weight * s * t, d + weight * t * t
        g, h = (float(x * self.per_unit) for x in slope)
        if not (a > 0 and d > 0):
            return ratios

        def clipped(x: float) -> float:
            return min(max(x, -_REACH), _REACH)

        # Start from the free minimum, then minimise along each axis in turn inside the box.
        u = clipped((b * h - d * g) / (a * d - b * b)) if a * d > b * b else 0.0
        for _ in range(2):
            v = clipped(-(h + b * u) / d)
            u = clipped(-(g + b * v) / a)
        return [r * arb(s * u + t * v).exp() for r, s, t in zip(ratios, *self.turns)]

    def loss(self, axis: int, line: list[arb]) -> float:
        """About how much the bound gives away because of the box's width along one axis."""
        total = abs(float((line[0] - 2 * line[1] + line[2]) * self.per_unit))
        changes = self.changes[axis]
        for k, (turn, weight) in enumerate(zip(self.turns[axis], self.weights)):
            # The flux that changes more counts twice. This matters near a corner, where both
            # fluxes of an edge vanish.
            moving = 2 * k + (abs(changes[2 * k + 1]) > abs(changes[2 * k]))
            total += turn * turn * (weight + self.sizes[moving]) / 16
        return total


def best_multiplier(heights: list[arb], constraint: list[arb]) -> float:
    """The λ ≥ 0 that makes the least of height − λ·constraint largest.

    Each coefficient gives a line in λ. The optimum is the lowest crossing of a falling line with
    a rising one.
    """
    lines = [(float(h - heights[0]), float(s)) for h, s in zip(heights, constraint)]
    falling, rising = [(a, s) for a, s in lines if s >= 0], [(b, t) for b, t in lines if t < 0]
    crossings = [
        ((a * -t + b * s) / (s - t), (a - b) / (s - t)) for a, s in falling for b, t in rising
    ]
    _, multiplier = min(crossings, default=(0, 0))
    return multiplier if 0 < multiplier < math.inf else 0
