"""The tangent planes that give a box its highest bound. This only steers; `boxes.py` proves.

Each Bernstein coefficient gives a height that is concave in the edges' log-ratios δ and in the
multipliers μ of the conditions. The bound is the least height, and a barrier method raises it. At
the optimum it equals the least entropy production over the convex hull of the coefficients. That
is tight even where an edge with large fluxes makes a narrow valley, which defeats any guess.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arithmetic.kinds import Floats

_MOST_STEPS = 60
_SHRINK = 20  # of the barrier's weight, once the point is near its path
_FINEST = 1e-11  # the least weight, in units of the goal
_LARGEST_TURN = 4  # of a log-ratio in one step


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
            weight = np.ptp(self._heights(point)) + abs(1 - self._heights(point).min())
            level = self._heights(point).min() - weight
            for _ in range(_MOST_STEPS):
                point, level, is_centred = self._step(point, level, weight)
                least = self._heights(point).min()
                is_hopeless = is_centred and 100 * weight < 1 - least
                if not least < 1 or is_hopeless or weight < _FINEST:
                    break
                weight /= _SHRINK if is_centred else 1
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

    def _merit(self, point: Floats, level: float, weight: float) -> float:
        """NaN unless all heights lie above the level, and all multipliers above 0."""
        room = np.append(self._heights(point) - level, point[len(self.net) :])
        return float(level / weight + np.log(room).sum())

    def _step(self, point: Floats, level: float, weight: float) -> tuple[Floats, float, bool]:
        """One damped step of Newton's method on the merit, and whether it was a short one."""
        edges = len(self.net)
        delta, multipliers = point[:edges, None], point[edges:]
        room = self._heights(point) - level
        slopes = (1 + np.exp(-delta)) * self.net - 2 * np.sinh(delta) * self.backward
        slopes = np.vstack([slopes, -self.conditions, -np.ones(len(room))]) / room
        bends = (np.exp(-delta) * self.net + 2 * np.cosh(delta) * self.backward) @ (1 / room)
        gradient = slopes.sum(axis=1) + np.concatenate(
            [np.zeros(edges), 1 / multipliers, [1 / weight]]
        )
        hessian = slopes @ slopes.T + np.diag(np.concatenate([abs(bends), multipliers**-2, [0]]))
        scale = 1 / np.sqrt(np.diag(hessian))
        scaled = hessian * scale * scale[:, None] + 1e-15 * np.eye(len(scale))
        step = scale * np.linalg.solve(scaled, scale * gradient)
        gain, merit = gradient @ step, self._merit(point, level, weight)
        step /= max(1, abs(step[:edges]).max() / _LARGEST_TURN)
        for _ in range(30):
            if self._merit(point + step[:-1], level + step[-1], weight) > merit:
                return point + step[:-1], level + step[-1], bool(gain < 1)
            step /= 3
        return point, level, True
