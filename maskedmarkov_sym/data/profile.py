"""The least entropy production among the chains that the data do not rule out."""

import math

import numpy as np
from scipy import optimize, special

from ..model.graph import Array
from ..numeric.doubles import steady_state
from .likelihood import Estimate, Likelihood, ranked
from .limits import RISK, noncentrality

_ROUNDS = 8


def lifted(model: Likelihood, matrix: Array) -> Array:
    """θ for a chain with zeros, each raised to about one count so that it can grow again."""
    floor = 1 / (model.counts.duration * np.maximum(steady_state(matrix), 1e-9))
    return model.theta(np.maximum(matrix, np.minimum(floor, 1e-3 * abs(np.diag(matrix)).max())))


def _reversible(model: Likelihood, starts: list[Array]) -> Estimate | None:
    basis, found = model.symmetric_basis(), []
    for theta in starts:
        matrix = model.matrix(theta)
        p = np.maximum(steady_state(matrix), 1e-300)
        found.append(
            model.maximise(model.theta(abs(matrix * p + (matrix * p).T) / p / 2), 0, basis, 100)
        )
    return next(iter(ranked(found, 1)), None)


def _vanished(model: Likelihood, estimate: Estimate) -> int:
    """How many edges carry less than a few counts."""
    flux = estimate.matrix * steady_state(estimate.matrix) * model.counts.duration
    return int(np.triu(model.allowed & (flux + flux.T < 5), 1).sum())


def _threshold(corners: int) -> float:
    """The 95 % point of half χ²(k) and half χ²(k + 1). With k = 0 it is 1.645²."""

    def excess(x: float) -> float:
        tails = special.chdtrc(corners + 1, x) + (special.chdtrc(corners, x) if corners else 0)
        return float(tails / 2 - RISK)

    return float(optimize.brentq(excess, 1, 100 + 10 * corners))


def least_within(
    model: Likelihood, best: Estimate, starts: list[Array], guess: float, deviance: float | None
) -> tuple[float, Estimate | None]:
    """The least ΔΣ within a deviance of `best`, and the chain nearest to it.

    Without `deviance` that is set for a 95 % limit. For any κ, the maximum of ℓ − κ·ΔΣ gives a
    value below the least (weak duality), so κ is tuned and the highest such value is returned.
    """
    level, balanced = deviance or 0.0, _reversible(model, starts[:3])
    distance = max(2 * (best.log_likelihood - balanced.log_likelihood), 0) if balanced else 0
    if balanced and distance < 30:  # near enough to compete
        starts = [*starts, balanced.theta]
    if deviance is None:
        cycles = int(np.triu(model.allowed, 1).sum()) - model.size + 1
        if not (least := noncentrality(distance, cycles)):
            return 0.0, balanced
        # Near equilibrium ΔΣ is quadratic in every cycle, and all of them bias it upward.
        level = (math.sqrt(distance) - math.sqrt(least)) ** 2
    penalty = math.sqrt(level * model.counts.duration / (8 * max(guess, 1e-12)))
    bounds, low, high = [], 0.0, math.inf
    for _ in range(_ROUNDS):
        found = ranked((model.maximise(theta, penalty) for theta in starts), 3)
        if not found:
            break
        top, starts = found[0], [x.theta for x in found]
        if deviance is None:  # each vanishing edge is a corner of ΔΣ, and biases it upward too
            level = max(level, _threshold(_vanished(model, top)))
        spent = max(2 * (best.log_likelihood - top.log_likelihood), 0)
        bounds.append((top, spent, penalty))
        if 0.8 < spent / level < 1.25:
            break
        low, high = (penalty, high) if spent < level else (low, penalty)
        penalty *= min(max(math.sqrt(level / max(spent, 1e-9)), 0.1), 10)
        penalty = penalty if low < penalty < high else math.sqrt(low * high)

    def dual(penalty: float) -> float:
        # A chain that was found for another κ counts too, in case it is the better one here.
        return min(x.entropy + (spent - level) / (2 * penalty) for x, spent, _ in bounds)

    if not bounds:
        return 0.0, None
    nearest = min(bounds, key=lambda x: abs(x[1] - level))[0]
    return max(0.0, *(dual(penalty) for *_, penalty in bounds)), nearest
