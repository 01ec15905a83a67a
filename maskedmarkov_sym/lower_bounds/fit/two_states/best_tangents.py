"""The tangent planes that give a box its highest bound. This only steers; `boxes.py` proves.

Each Bernstein coefficient gives a height that is concave in the edges' log-ratios δ and in the
multipliers μ of the conditions. The bound is the least height, and a barrier method raises it. At
the optimum it equals the least entropy production over the convex hull of the coefficients. That
is tight even where an edge with large fluxes makes a narrow valley, which defeats any guess.

The guesses, from a quadratic model, are cheaper. A poor one weakens a bound, but it stays true.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import arb

from ....arithmetic.barrier import PathRules, central_path
from ....arithmetic.kinds import Floats

_RULES = PathRules(steps=60, centred=1, shrink=20, backtrack=3, trials=30)
_FINEST = 1e-11  # the least weight, in units of the goal
_LONGEST_STEP = 4  # of a log-ratio in one step
_REACH = 0.45  # How far from the centre of a box of unit width a guess may lie.


class Tangents(NamedTuple):
    log_ratios: Floats
    multipliers: Floats
    weights: Floats  # of the coefficients, whose mean is then the lowest point of their hull


@dataclass(frozen=True, kw_only=True)
class Hull:
    """Rows are edges or conditions, and columns coefficients, in units of the value to be reached.

    A flux is `backward` + `net`, since near balance doubles could not hold their difference.
    """

    net: Floats
    backward: Floats
    conditions: Floats

    def best_tangents(self) -> Tangents:
        """It stops early if the bound reaches 1, or if it clearly cannot."""
        with np.errstate(all="ignore"):
            point = self._start()
            heights = self._heights(point)
            first = np.ptp(heights) + abs(1 - heights.min())
            start = np.append(point, heights.min() - first)
            for x, weight, is_centred in central_path(self, start, first, _RULES):
                point, level = x[:-1], x[-1]
                least = self._heights(point).min()
                is_hopeless = is_centred and 100 * weight < 1 - least
                if not least < 1 or is_hopeless or weight < _FINEST:
                    break
            weights = 1 / (self._heights(point) - level)
        edges = len(self.net)
        return Tangents(point[:edges], point[edges:], weights / weights.sum())

    def _start(self) -> Floats:
        """An edge whose net flux changes sign in the box starts out balanced."""
        net, backward = self.net.mean(axis=1), self.backward.mean(axis=1)
        is_one_sided = (self.net > 0).all(axis=1) | (self.net < 0).all(axis=1)
        log_ratios = np.where(is_one_sided, np.log1p(net / backward), 0)
        multipliers = 1e-3 / abs(self.conditions).max(axis=1, initial=0)
        start = np.append(np.nan_to_num(log_ratios, posinf=0, neginf=0), multipliers)
        balanced = np.append(0 * net, multipliers)
        return max(balanced, start, key=lambda point: self._heights(point).min())

    def _heights(self, point: Floats) -> Floats:
        """`theory.fluxes.tangent` at the ratios exp(δ), in a form that does not cancel."""
        delta, multipliers = point[: len(self.net)], point[len(self.net) :]
        planes = (delta - np.expm1(-delta)) @ self.net - 4 * np.sinh(delta / 2) ** 2 @ self.backward
        return np.asarray(planes - multipliers @ self.conditions)

    def cost(self, x: Floats, weight: float) -> float:
        """x holds δ, μ and a level. NaN unless all heights lie above that, and all μ above 0."""
        point, level = x[:-1], x[-1]
        slack = np.append(self._heights(point) - level, point[len(self.net) :])
        return -float(level / weight + np.log(slack).sum())

    def newton_step(self, x: Floats, weight: float) -> tuple[Floats, float]:
        point, level, edges = x[:-1], x[-1], len(self.net)
        delta, multipliers = point[:edges, None], point[edges:]
        slack = self._heights(point) - level
        jacobian = (1 + np.exp(-delta)) * self.net - 2 * np.sinh(delta) * self.backward
        jacobian = np.vstack([jacobian, -self.conditions, -np.ones(len(slack))]) / slack
        curvature = (np.exp(-delta) * self.net + 2 * np.cosh(delta) * self.backward) @ (1 / slack)
        gradient = jacobian.sum(axis=1) + np.concatenate(
            [np.zeros(edges), 1 / multipliers, [1 / weight]]
        )
        hessian = jacobian @ jacobian.T + np.diag(
            np.concatenate([abs(curvature), multipliers**-2, [0]])
        )
        scale = 1 / np.sqrt(np.diag(hessian))
        scaled = hessian * scale * scale[:, None] + 1e-15 * np.eye(len(scale))
        step = scale * np.linalg.solve(scaled, scale * gradient)
        return step / max(1, abs(step[:edges]).max() / _LONGEST_STEP), float(gradient @ step)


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

    def ratios_at_lowest(self, ratios: list[arb], gradient: list[arb]) -> list[arb]:
        """Each edge's ratio of fluxes near the box's lowest point, from those at its centre."""
        # The Hessian is [[a, b], [b, d]], and the gradient is (g, h).
        a = b = d = 0.0
        for weight, s, t in zip(self.weights, *self.turns):
            a, b, d = a + weight * s * s, b + weight * s * t, d + weight * t * t
        g, h = (float(x * self.per_unit) for x in gradient)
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
