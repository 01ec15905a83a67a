"""Profile likelihood: the least entropy production among chains that the data do not rule out.

The deviance of a chain is twice the log-likelihood that it loses against the most likely one.
Maximising ℓ − κ·ΔΣ for a penalty κ gives the least ΔΣ at some deviance, which grows with κ.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize, special

from ..arithmetic.kinds import Floats
from ..theory.steady_state import steady_state
from .entropy_gradient import expand_entropy
from .likelihood import Likelihood, ScoredChain
from .maximisation import best_of, distinct_maxima, maximise
from .model_free import noncentrality

_ROUNDS = 8
_NEGLIGIBLE = 0.02  # a deviance that counts as none
_COMPETES = 30  # a chain within this deviance is worth starting from


def theta_without_zeros(model: Likelihood, matrix: Floats) -> Floats:
    """θ for a chain with zeros, each raised to about one count so that it can grow again."""
    floor = 1 / (model.counts.duration * np.maximum(steady_state(matrix), 1e-9))
    return model.space.theta(
        np.maximum(matrix, np.minimum(floor, 1e-3 * abs(np.diag(matrix)).max()))
    )


def _likeliest_reversible(model: Likelihood, starts: list[Floats]) -> ScoredChain | None:
    """The best chain in detailed balance, searched from the first three starts."""
    basis, found = model.space.reversible_basis(), []
    for theta in starts[:3]:
        matrix = model.space.matrix(theta)
        p = np.maximum(steady_state(matrix), 1e-300)
        balanced = abs(matrix * p + (matrix * p).T) / p / 2
        found.append(maximise(model, model.space.theta(balanced), basis=basis, steps=100))
    return best_of(found)


def _vanished_edges(model: Likelihood, chain: ScoredChain) -> int:
    """How many edges carry less than a few counts."""
    flux = chain.matrix * steady_state(chain.matrix) * model.counts.duration
    return int(np.triu(model.space.allowed & (flux + flux.T < 5), 1).sum())


def _critical_deviance(vanished: int, risk: float) -> float:
    """The upper point of half χ²(k) and half χ²(k + 1), for k vanished edges.

    With k = 0 it is the one-sided z².
    """

    def excess(x: float) -> float:
        tails = special.chdtrc(vanished + 1, x) + (special.chdtrc(vanished, x) if vanished else 0)
        return float(tails / 2 - risk)

    return float(optimize.brentq(excess, 1, 100 + 10 * vanished))


def _deviance(best: ScoredChain, other: ScoredChain) -> float:
    return max(2 * (best.log_likelihood - other.log_likelihood), 0)


def _penalised_maxima(
    model: Likelihood,
    best: ScoredChain,
    starts: list[Floats],
    guess: float,
    level: Callable[[ScoredChain], float],
) -> list[tuple[float, ScoredChain]]:
    """Maxima of ℓ − κ·ΔΣ with their κ, tuned until the last has about the deviance `level`.

    The first κ comes from `guess`, a rough value of ΔΣ.
    """
    penalty = math.sqrt(level(best) * model.counts.duration / (8 * max(guess, 1e-12)))
    path, low, high = [], 0.0, math.inf
    for _ in range(_ROUNDS):
        found = distinct_maxima(maximise(model, theta, penalty) for theta in starts)[:3]
        if not found:
            break
        path.append((penalty, found[0]))
        starts, share = [x.theta for x in found], _deviance(best, found[0]) / level(found[0])
        if 0.8 < share < 1.25:
            break
        # The deviance grows about as κ². If that guess leaves the bracket, halve the bracket.
        low, high = (penalty, high) if share < 1 else (low, penalty)
        penalty /= math.sqrt(min(max(share, 0.01), 100))
        if not low < penalty < high:
            penalty = math.sqrt(low * high)
    return path


def lower_limits(
    model: Likelihood, best: ScoredChain, starts: list[Floats], guess: float, risks: Sequence[float]
) -> list[float]:
    """The one-sided limit for each risk: the least ΔΣ within some deviance of `best`.

    The search aims at the first risk, which must be the largest.
    """
    reversible = _likeliest_reversible(model, starts)
    distance = _deviance(best, reversible) if reversible else 0.0
    cycles = int(np.triu(model.space.allowed, 1).sum()) - model.space.size + 1
    if not reversible or not noncentrality(distance, cycles, risks[0]):
        return [0.0] * len(risks)  # The data do not rule out detailed balance.
    if distance < _COMPETES:
        starts = [*starts, reversible.theta]

    def level(chain: ScoredChain, risk: float = risks[0]) -> float:
        # Each cycle biases ΔΣ upward near equilibrium, and so does each vanishing edge anywhere.
        critical = _critical_deviance(_vanished_edges(model, chain), risk)
        least_distance = noncentrality(distance, cycles, risk)
        return max((math.sqrt(distance) - math.sqrt(least_distance)) ** 2, critical)

    path = _penalised_maxima(model, best, starts, guess, level)

    def limit(risk: float) -> float:
        allowed = max((level(x, risk) for _, x in path), default=0)
        # Weak duality: for any κ, the least ΔΣ + (deviance − allowed)/2κ lies below the limit.
        duals = (
            min(x.entropy + (_deviance(best, x) - allowed) / (2 * penalty) for _, x in path)
            for penalty, _ in path
        )
        return max([0.0, *duals])

    return [limit(risk) if noncentrality(distance, cycles, risk) else 0.0 for risk in risks]


def least_nearby(
    model: Likelihood, best: ScoredChain, starts: list[Floats]
) -> tuple[float, Floats]:
    """The least ΔΣ found among chains that are as likely as `best`, and that chain."""
    entropy = expand_entropy(model.space, best.matrix).value
    reversible = _likeliest_reversible(model, starts)
    if reversible and _deviance(best, reversible) < _COMPETES:
        starts = [*starts, reversible.theta]
    path = _penalised_maxima(model, best, starts, entropy, lambda _: _NEGLIGIBLE)
    found = [(entropy, best.matrix)]
    found += [(x.entropy, x.matrix) for _, x in path if _deviance(best, x) < 2 * _NEGLIGIBLE]
    return min(found, key=lambda pair: pair[0])
