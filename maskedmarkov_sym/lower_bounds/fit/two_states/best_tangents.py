"""The tangent planes that give a box its highest bound. This only steers; `boxes.py` proves.

Each Bernstein coefficient gives a height that is concave in the edges' log-ratios δ and in the
multipliers μ of the conditions. The bound is the least height, and a barrier method raises it. At
the optimum it equals the least entropy production over the convex hull of the coefficients. That
is tight even where an edge with large fluxes makes a narrow valley, which defeats any guess.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arithmetic.barrier import PathRules, central_path
from ....arithmetic.kinds import Floats

_RULES = PathRules(steps=60, centred=1, shrink=20, backtrack=3, trials=30)
_FINEST = 1e-11  # the least weight, in units of the goal
_LONGEST_STEP = 4  # of a log-ratio in one step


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
