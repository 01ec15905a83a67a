"""A quadratic penalty method: lower the entropy production while the observables nearly match.

In a stiff or sparse family the valid chains are a sliver, which a random change of basis misses.
Here the unknowns are the logarithms of the rates, so every trial is valid and every decade counts
alike. The observables are the Laplace transforms of `Basis.transforms`, over all their time
scales. Their errors are weighted ever more.

The least squares lie along a narrow, curved valley, where SciPy's straight steps need thousands of
iterations. So Levenberg-Marquardt steps are taken here, each with second-order corrections.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate

import numpy as np
from scipy.special import exprel

from ....arithmetic.kinds import Floats, Mask
from ....clock import Clock
from ....errors import OutOfTime
from .basis import POWERS, Basis

_MATCHED = 1e-6  # the largest relative error of a transform
_RANGE = 80  # of a rate's logarithm
_MOST_STEPS = 80
_CORRECTIONS = 4
_LONGEST_STEP = 4.0


class Matching:
    """A chain is given by its transitions that touch a hidden state, with 0 in all other places."""

    def __init__(self, basis: Basis, forbid: Mask) -> None:
        self.basis, self.visible = basis, basis.visible
        self.seen, self.p = basis.transforms > 0, basis.stationary[: basis.visible]
        self.target = basis.transforms[self.seen]
        self.unknown = ~(np.eye(len(forbid), dtype=bool) | basis.always_absent | forbid | forbid.T)
        self.unknown[: self.visible, : self.visible] = False
        self.to, self.source = np.nonzero(self.unknown)
        numbers = np.cumsum(self.unknown).reshape(forbid.shape) - 1
        self.forward, self.backward = (x[np.triu(self.unknown)] for x in (numbers, numbers.T))
        self.shifts = np.multiply.outer([0, *basis.frequencies], np.eye(basis.realisation.hidden))

    def random_chain(self, rng: np.random.Generator) -> Floats:
        """Each hidden state is left at about one of the decay rates, and mostly in one way."""
        shares = np.exp(rng.choice([1, 2, 4]) * rng.normal(size=self.unknown.shape)) * self.unknown
        leaving = np.append(self.basis.entry_rates, rng.permutation(self.basis.decay_rates))
        return np.asarray(shares * leaving / np.maximum(shares.sum(axis=0), 1e-300))

    def descend(
        self, chain: Floats, slacks: list[float], tolerance: float, clock: Clock
    ) -> Floats | None:
        """A `slack` is the error of the transforms that weighs as much as all the entropy."""
        with np.errstate(all="ignore"):
            try:
                logarithms = np.log(np.maximum(chain[self.unknown], np.exp(-_RANGE)))
                for slack in slacks:
                    logarithms = self._solved(
                        self._revived(logarithms, slack), slack, tolerance, clock
                    )
                logarithms = self._solved(logarithms, slack=0, tolerance=0.1, clock=clock)
                errors = self._trial(logarithms).errors
            except (np.linalg.LinAlgError, ValueError, OutOfTime):
                return None
        return self._rates(logarithms) if abs(errors).max() < _MATCHED else None

    def entropy(self, chain: Floats) -> float:
        """Eq. (3) without the edges among visible states."""
        return float((_Trial(self, chain).entropy_roots ** 2).sum())

    def influence(self, chain: Floats) -> Floats:
        """For each transition, the largest relative change of a transform if it were absent."""
        found = np.zeros(chain.shape)
        found[self.unknown] = abs(_Trial(self, chain).error_jacobian).max(axis=0)
        return found

    def _revived(self, logarithms: Floats, slack: float) -> Floats:
        """An edge that has all but vanished would never come back, so it is raised to the slack."""
        influence = self.influence(self._rates(logarithms))[self.unknown]
        of_edge = np.maximum(influence[self.forward], influence[self.backward])
        raised = logarithms.copy()
        for side in (self.forward, self.backward):
            raised[side] += np.log(np.clip(0.1 * slack / of_edge, 1, 1e30))
        return raised

    def _solved(self, start: Floats, slack: float, tolerance: float, clock: Clock) -> Floats:
        weight = slack / np.sqrt(self.entropy(self._rates(start)) + 1e-300)

        def terms(logarithms: Floats) -> Floats:
            trial = self._trial(logarithms)
            return np.append(trial.errors, weight * trial.entropy_roots)

        def jacobian(logarithms: Floats) -> Floats:
            clock.require_time()
            trial = self._trial(logarithms)
            return np.vstack([trial.error_jacobian, weight * trial.root_jacobian])

        return minimise_squares(terms, jacobian, start, tolerance).clip(-_RANGE, _RANGE)

    def _trial(self, logarithms: Floats) -> "_Trial":
        return _Trial(self, self._rates(logarithms))

    def _rates(self, logarithms: Floats) -> Floats:
        rates = np.zeros(self.unknown.shape)
        rates[self.unknown] = np.exp(logarithms.clip(-_RANGE, _RANGE))
        return rates


class _Trial:
    """One chain. Derivatives are by the logarithms of the unknown rates, along the last axis."""

    def __init__(self, matching: Matching, rates: Floats) -> None:
        self.matching, self.rates, v = matching, rates, matching.visible
        leaving = rates[:, v:].sum(axis=0)
        self.inverse = np.linalg.inv(matching.shifts + np.diag(leaving) - rates[v:, v:])
        powers = accumulate([self.inverse] * POWERS, lambda x, y: y @ x, initial=rates[v:, :v])
        self.arriving = np.array(list(powers)[1:])  # [power, s, h, j], where the first s is 0
        self.transforms = rates[:v, v:] @ self.arriving[:, 1:]
        most = np.inf if matching.basis.continuous else 1  # A chance to leave must not exceed 1.
        self.excess = np.maximum(leaving - most, 0)
        mismatch = np.log(self.transforms[matching.seen] / matching.target)
        self.errors = np.append(mismatch, self.excess)
        self.p = np.append(matching.p, self.arriving[0, 0] @ matching.p)
        fluxes = rates[matching.unknown] * self.p[matching.source]
        self.forward, self.backward = fluxes[matching.forward], fluxes[matching.backward]
        affinity = np.log(self.forward / self.backward)
        self.mean = self.backward * exprel(affinity)  # (a − b)/ln(a/b)
        # For each edge, the root of f with the sign of the current, which is smooth.
        self.entropy_roots = affinity * np.sqrt(self.mean)

    @cached_property
    def _arriving_jacobian(self) -> Floats:
        """[power, s, h, j, unknown]. With R = (s − H)⁻¹, d(Rⁿ B) = R·(dH·Rⁿ B + d(Rⁿ⁻¹ B)).

        More of a transition adds to its target, and takes from its source.
        """
        matching, unit, v = self.matching, np.eye(len(self.rates)), self.matching.visible
        moved = self.inverse @ (unit[v:, matching.to] - unit[v:, matching.source])
        at_source = unit[matching.source, v:] @ self.arriving
        at_source[0] += unit[matching.source, :v]
        carried = (at_source * self.rates[matching.unknown][:, None]).swapaxes(2, 3)
        jacobian = moved[:, :, None] * carried[:, :, None]
        for power in range(1, POWERS):
            earlier = jacobian[power - 1]
            side_by_side = earlier.reshape(*earlier.shape[:2], -1)  # for a quick product
            jacobian[power] += (self.inverse @ side_by_side).reshape(earlier.shape)
        return np.asarray(jacobian)

    @property
    def error_jacobian(self) -> Floats:
        matching, rates, v = self.matching, self.rates, self.matching.visible
        jacobian = np.einsum("ih,nshjk->nsijk", rates[:v, v:], self._arriving_jacobian[:, 1:])
        for k in np.flatnonzero(matching.to < v):
            i, h = matching.to[k], matching.source[k]
            jacobian[:, :, i, :, k] += rates[i, h] * self.arriving[:, 1:, h - v]
        leaves = matching.source == np.arange(v, len(rates))[:, None]
        of_excess = leaves * rates[matching.unknown] * (self.excess > 0)[:, None]
        return np.vstack(
            [jacobian[matching.seen] / self.transforms[matching.seen, None], of_excess]
        )

    @property
    def root_jacobian(self) -> Floats:
        matching = self.matching
        of_p = np.pad(matching.p @ self._arriving_jacobian[0, 0], ((matching.visible, 0), (0, 0)))
        of_fluxes = np.eye(len(matching.source)) + (of_p / self.p[:, None])[matching.source]
        jacobian = (self.forward + self.mean)[:, None] * of_fluxes[matching.forward]
        jacobian -= (self.backward + self.mean)[:, None] * of_fluxes[matching.backward]
        return np.asarray(jacobian / (2 * np.sqrt(self.mean))[:, None])


def minimise_squares(
    residuals: Callable[[Floats], Floats],
    jacobian_at: Callable[[Floats], Floats],
    point: Floats,
    tolerance: float,
) -> Floats:
    """It stops once three steps in a row gain less than this share of the sum."""
    values, damping, idle = residuals(point), 1e-2, 0
    for _ in range(_MOST_STEPS):
        jacobian, cost = jacobian_at(point), float(values @ values)
        left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
        for _ in range(20):
            inverse = right.T * (singular / (singular**2 + damping * cost)) @ left.T
            step = -inverse @ values
            if abs(step).max() < _LONGEST_STEP:
                trial, found = _corrected(
                    residuals, point + step, values + jacobian @ step, inverse, cost
                )
                if found @ found < cost:
                    break
            damping *= 4
        else:
            break
        point, values, damping = trial, found, damping / 5
        idle = idle + 1 if values @ values > (1 - tolerance) * cost else 0
        if idle == 3:
            break
    return point


def _corrected(
    residuals: Callable[[Floats], Floats],
    point: Floats,
    predicted: Floats,
    inverse: Floats,
    cost: float,
) -> tuple[Floats, Floats]:
    values = residuals(point)
    for _ in range(_CORRECTIONS):
        if values @ values < (cost + predicted @ predicted) / 2:
            break
        corrected = point - inverse @ (values - predicted)
        found = residuals(corrected)
        if not found @ found < values @ values:
            break
        point, values = corrected, found
    return point, values
