"""The least entropy production among the chains that the data do not rule out."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from ..arithmetic.kinds import Array
from ..theory.steady_state import steady_state
from .likelihood import Estimate, Likelihood, ranked
from .model_free import RISK, noncentrality

_ROUNDS = 8
_SAME = 0.02  # a deviance that counts as none
_COMPETES = 30  # a chain within this deviance is worth starting from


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
    """The upper point of half χ²(k) and half χ²(k + 1). With k = 0 it is the one-sided z²."""

    def excess(x: float) -> float:
        tails = special.chdtrc(corners + 1, x) + (special.chdtrc(corners, x) if corners else 0)
        return float(tails / 2 - RISK)

    return float(optimize.brentq(excess, 1, 100 + 10 * corners))


def _deviance(best: Estimate, other: Estimate) -> float:
    return max(2 * (best.log_likelihood - other.log_likelihood), 0)


def _penalised(
    model: Likelihood,
    best: Estimate,
    starts: list[Array],
    guess: float,
    level: Callable[[Estimate], float],
) -> list[tuple[float, Estimate]]:
    """Maxima of ℓ − κ·ΔΣ with their κ, tuned until the last has about the deviance `level`."""
    penalty = math.sqrt(level(best) * model.counts.duration / (8 * max(guess, 1e-12)))
    path, low, high = [], 0.0, math.inf
    for _ in range(_ROUNDS):
        if not (found := ranked((model.maximise(theta, penalty) for theta in starts), 3)):
            break
        path.append((penalty, found[0]))
        starts, share = [x.theta for x in found], _deviance(best, found[0]) / level(found[0])
        if 0.8 < share < 1.25:
            break
        low, high = (penalty, high) if share < 1 else (low, penalty)
        penalty /= math.sqrt(min(max(share, 0.01), 100))
        penalty = penalty if low < penalty < high else math.sqrt(low * high)
    return path


def lower_limit(model: Likelihood, best: Estimate, starts: list[Array], guess: float) -> float:
    """The one-sided 95 % limit: the least ΔΣ within some deviance of `best`."""
    balanced = _reversible(model, starts[:3])
    distance = _deviance(best, balanced) if balanced else 0
    cycles = int(np.triu(model.allowed, 1).sum()) - model.size + 1
    if not (balanced and (least := noncentrality(distance, cycles))):
        return 0.0
    starts = starts + [balanced.theta] * (distance < _COMPETES)

    def level(estimate: Estimate) -> float:
        # Each cycle biases ΔΣ upward near equilibrium, and so does each vanishing edge anywhere.
        corners = _threshold(_vanished(model, estimate))
        return max((math.sqrt(distance) - math.sqrt(least)) ** 2, corners)

    path = _penalised(model, best, starts, guess, level)
    allowed = max((level(x) for _, x in path), default=0)
    # Weak duality: for any κ, the least ΔΣ + (deviance − allowed)/2κ lies below the limit.
    duals = (
        min(x.entropy + (_deviance(best, x) - allowed) / (2 * penalty) for _, x in path)
        for penalty, _ in path
    )
    return max([0.0, *duals])


def least_nearby(model: Likelihood, best: Estimate, starts: list[Array]) -> tuple[float, Array]:
    """The least ΔΣ found among chains that are as likely as `best`, and that chain."""
    found = [(model.entropy(best.matrix)[0], best.matrix)]
    if (balanced := _reversible(model, starts[:3])) and _deviance(best, balanced) < _COMPETES:
        starts = [*starts, balanced.theta]
    path = _penalised(model, best, starts, found[0][0], lambda _: _SAME)
    found += [(x.entropy, x.matrix) for _, x in path if _deviance(best, x) < 2 * _SAME]
    return min(found, key=lambda pair: pair[0])
