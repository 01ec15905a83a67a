"""Maximum likelihood for a given number of hidden states, by Fisher scoring from many starts."""

from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import numpy as np

from ..arithmetic.kinds import Floats
from ..parallel import Progress, ordered_map
from .likelihood import Expansion, Likelihood, ScoredChain

RESTARTS = 6
_MOST_STEPS = 400
_FIRST_STEPS = 30


def likeliest(
    model: Likelihood,
    seed: int = 0,
    restarts: int = RESTARTS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> ScoredChain | None:
    """Seeded starts climb for a while, and the two most promising go on to the top."""
    # With one hidden state there is one maximum, so one start is enough.
    starts = range(max(restarts * (model.hidden - 1), 1))
    ascended = ordered_map(partial(_first_ascent, model, seed), starts, executor, progress)
    return best_of(maximise(model, x.theta) for x in distinct_maxima(ascended)[:2])


def distinct_maxima(chains: Iterable[ScoredChain | None]) -> list[ScoredChain]:
    """The chains whose objectives differ, best first. Failed searches are dropped."""
    kept: list[ScoredChain] = []
    for chain in sorted(filter(None, chains), key=lambda x: -x.objective):
        if not kept or chain.objective < kept[-1].objective - 0.02:
            kept.append(chain)
    return kept


def best_of(chains: Iterable[ScoredChain | None]) -> ScoredChain | None:
    return max(filter(None, chains), key=lambda x: x.objective, default=None)


def maximise(
    model: Likelihood,
    theta: Floats,
    penalty: float = 0,
    basis: Floats | None = None,
    steps: int = _MOST_STEPS,
) -> ScoredChain | None:
    """Damped Fisher scoring from `theta`, within the span of `basis` if one is given.

    It gives None if the objective is not finite at the start.
    """
    with np.errstate(all="ignore"):
        start = _finite_expansion(model, theta, penalty, basis)
        if start is None:
            return None
        best, gradient, curvature = start
        damping, tiny_gains = 0.2, 0
        for _ in range(steps - 1):
            ridge = (damping + 1e-13 * curvature.max()) * np.eye(len(gradient))
            step = np.linalg.solve(curvature + ridge, gradient)
            if tiny_gains >= 3 or gradient @ step < 1e-6:
                break
            step = step if basis is None else basis @ step
            # No coordinate moves by more than 2.
            theta = best.theta + step / max(1, abs(step).max() / 2)
            trial = _finite_expansion(model, theta, penalty, basis)
            if trial and trial.chain.objective > best.objective:
                tiny_gains = tiny_gains + 1 if trial.chain.objective < best.objective + 1e-4 else 0
                best, gradient, curvature = trial
                damping /= 5
            else:
                damping = max(8 * damping, 1e-2)
    return best


def _finite_expansion(
    model: Likelihood, theta: Floats, penalty: float, basis: Floats | None
) -> Expansion | None:
    """The expansion along `basis`, or None where doubles cannot give it."""
    try:
        chain, gradient, curvature = model.expand(theta, penalty)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(chain.objective + curvature.sum()):
        return None
    if basis is not None:
        gradient, curvature = gradient @ basis, basis.T @ curvature @ basis
    return Expansion(chain, gradient, curvature)


def _first_ascent(model: Likelihood, seed: int, number: int) -> ScoredChain | None:
    rng = np.random.default_rng([seed, model.hidden, number])
    return maximise(model, _random_start(model, rng), steps=_FIRST_STEPS)


def _random_start(model: Likelihood, rng: np.random.Generator) -> Floats:
    """The observed first steps, with hidden states of random lifetimes around those seen."""
    counts, v, m = model.counts, model.visible, model.hidden
    pairs = counts._pairs + 0.1
    matrix = np.zeros((v + m, v + m))
    time_in_state = counts._exposure if counts.continuous else pairs[:, :v].sum(axis=0)
    matrix[:v, :v] = pairs[:v, :v] / time_in_state
    if m:
        matrix[v:, :v] = pairs[v, :v] / time_in_state * rng.dirichlet(np.ones(m), v).T
        weights = counts.excursions.sum(axis=(1, 2)) + counts._tails.sum(axis=1) + 0.1
        weights = weights * counts.lengths ** rng.uniform(0, 1)  # favours the rare long lengths
        lengths = rng.choice(counts.lengths, m, p=weights / weights.sum())
        lifetimes = lengths * rng.uniform(0.7, 1.4, m)
        rates = 1 / (lifetimes if counts.continuous else lifetimes + 0.5)
        matrix[:v, v:] = rng.dirichlet(np.ones(v), m).T * rates
        matrix[v:, v:] = rng.uniform(0.01, 1, (m, m)) ** 2 * rates
        np.fill_diagonal(matrix[v:, v:], np.maximum(1 - rates, 0.05))
    return model.space.theta(matrix)
