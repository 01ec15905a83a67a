"""A local minimum of the entropy production over the family, in doubles.

Throughout, entries are measured in units of `FamilyPoint.scales`. The mask `gone` marks those
that must be 0, and `least` holds the least value that each of the others may take.
"""

import numpy as np
from scipy.optimize import least_squares, minimize

from ....arithmetic.kinds import Floats, Mask
from ....clock import Clock
from ....errors import OutOfTime
from ....theory.fluxes import flux_term
from ....theory.steady_state import steady_state
from .coordinates import FamilyPoint, derivatives

_SMOOTHINGS = (1e-2, 1e-3, 1e-5, 1e-7)
_LEAST_REQUIRED = 1e-6  # What a required transition keeps.
_VALID = 1e-7  # A violation below this is put down to rounding.
_HOPELESS = 1e-3  # A descent that cannot get its violation below this is given up.


class SmoothedObjective:
    """The entropy production near one point, with its poles smoothed, and the entries there.

    It leaves out the edges among visible states, which add a constant. The sum is a second route
    to `flux_sum`: it takes all edges and all complex nudges in one NumPy call, which the
    optimiser needs for speed. tests/lower_bounds/fit/test_second_routes.py ties it to Eq. (3).
    """

    def __init__(self, point: FamilyPoint, smoothing: float, gone: Mask) -> None:
        self.point, self.smoothing = point, smoothing
        self.gone, self.kept = gone, point.varying & ~gone
        self.pairs = np.nonzero(np.triu(self.kept, 1))
        self._last_step = b""

    def at(self, step: Floats) -> "SmoothedObjective":
        """Set `value`, `gradient`, `entries` and `jacobian`. SciPy asks for each in turn."""
        if step.tobytes() != self._last_step:
            matrices, scales = self.point.nudged(step), self.point.scales
            entries = matrices / scales
            root = np.sqrt(entries**2 + self.smoothing**2)
            # This is a smooth stand-in for 2·max(entry, 0), written so that it does not cancel.
            positive = np.where(
                entries.real > 0, entries + root, self.smoothing**2 / (root - entries)
            )
            matrices = np.where(self.kept, positive * scales / 2, np.where(self.gone, 0, matrices))
            fluxes = matrices * steady_state(matrices)[:, None, :]
            i, j = self.pairs
            total = flux_term(fluxes[:, i, j], fluxes[:, j, i], np.log).sum(axis=1)
            self.value, self.gradient = total[0].real, derivatives(total)
            self.entries, self.jacobian = entries[0].real, derivatives(entries)
            self._last_step = step.tobytes()
        return self


def descend(
    point: FamilyPoint, forbid: Mask, require: Mask, trial: Mask, clock: Clock
) -> FamilyPoint | None:
    """A nearby local minimum that is valid to rounding. `trial` entries start out at 0."""
    gone, least = forbid | _always_absent(point), np.where(require, _LEAST_REQUIRED, 0.0)

    def violation(point: FamilyPoint) -> float:
        entries = point.matrix / point.scales
        return float(np.where(gone, abs(entries), least - entries)[point.varying].max())

    with np.errstate(all="ignore"):
        try:
            point = _towards_valid(point, gone | trial, least, clock, margin=1e-2)
            point = _towards_valid(point, gone | trial, least, clock)
            point = _downhill(point, _SMOOTHINGS[0], gone | trial, least, clock)
            for smoothing in _SMOOTHINGS:
                before, held = point, gone
                # At the end, edges that are almost 0 both ways become 0.
                if smoothing == _SMOOTHINGS[-1]:
                    small = point.matrix < smoothing * 30 * point.scales
                    small &= point.varying & ~require
                    held = gone | (small & small.T)
                point = _downhill(point, smoothing, held, least, clock)
                if not violation(point) < _VALID:
                    point = _towards_valid(min(point, before, key=violation), gone, least, clock)
                    if not violation(point) < _HOPELESS:
                        return None
            return point if violation(point) < _VALID else None
        except (np.linalg.LinAlgError, ValueError, OutOfTime):  # T may have become singular.
            return None


def _always_absent(point: FamilyPoint) -> Mask:
    padding = len(point.core) - len(point.least.matrix)
    return np.pad(point.least.always_absent, (0, padding), mode="edge") & point.varying


def _towards_valid(
    point: FamilyPoint, gone: Mask, least: Floats, clock: Clock, margin: float = 0
) -> FamilyPoint:
    """Move towards a valid chain, by least squares on what is violated."""

    def excess(step: Floats) -> Floats:
        entries = point.matrices(step[None])[0] / point.scales
        shortfall = np.minimum(entries - least - margin, 0)
        return np.asarray(np.where(gone, entries, shortfall)[point.varying])

    def jacobian(step: Floats) -> Floats:
        clock.require_time()
        violated = excess(step) != 0
        return np.asarray(point.jacobian(step)[point.varying] * violated[:, None])

    start = np.zeros(point.dimension)
    found = least_squares(excess, start, jacobian, gtol=None, xtol=1e-14, ftol=1e-6, max_nfev=60)
    return point.moved(found.x)


def _downhill(
    point: FamilyPoint, smoothing: float, gone: Mask, least: Floats, clock: Clock
) -> FamilyPoint:
    """Lower the smoothed entropy production, by sequential quadratic programming."""
    objective, start = SmoothedObjective(point, smoothing, gone), np.zeros(point.dimension)
    at, kept = objective.at, objective.kept
    unit = at(start).value + 1e-300
    constraints = [
        {
            "type": "ineq",
            "fun": lambda x: (at(x).entries - least)[kept],
            "jac": lambda x: at(x).jacobian[kept],
        }
    ]
    if gone.any():
        # Vanishing entries often depend on each other; keep an independent set of conditions.
        left, sizes, _ = np.linalg.svd(at(start).jacobian[gone], full_matrices=False)
        mix = left[:, sizes > 1e-7 * max(sizes[0], 1)].T
        if len(mix) >= len(start):  # The conditions leave no freedom.
            return point
        if len(mix) > 0:
            vanishing = {
                "type": "eq",
                "fun": lambda x: mix @ at(x).entries[gone],
                "jac": lambda x: mix @ at(x).jacobian[gone],
            }
            constraints.append(vanishing)
    found = minimize(
        lambda x: at(x).value / unit,
        start,
        jac=lambda x: at(x).gradient / unit,
        method="SLSQP",
        callback=lambda _: clock.require_time(),
        bounds=[(-0.7, 0.7)] * len(start),
        constraints=constraints,
        options={"maxiter": 120, "ftol": max(smoothing**2 / 10, 1e-14)},
    )
    return point.moved(found.x)
