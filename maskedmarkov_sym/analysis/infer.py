"""From a recording to three bounds, each with a lower confidence limit."""

import math
import os
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..arithmetic.kinds import Array
from ..errors import InputError, require_whole
from ..files.recordings.reading import read_jumps
from ..fit.minimum import fit_minimum
from ..inference import goodness, model_free, profile
from ..inference.likelihood import AUTOMATIC_HIDDEN, RESTARTS, Estimate, Likelihood, likeliest
from ..model import graph
from ..model.chain import MaskedChain
from ..parallel import Progress
from ..recordings.counts import Jumps
from ..recordings.labels import HIDDEN_LABEL
from ..recordings.sequences import count_jumps
from . import remarks
from .inferred_bounds import Candidate, Goodness, Inference, InferredFit, decimals, limited

MOST_HIDDEN = 8
_MOST_VISIBLE = 12  # for a fit


def infer(
    labels: Any,
    visible: Any = None,
    *,
    durations: Any = None,
    hidden_states: int | None = None,
    fit: bool = True,
    seed: int = 0,
    restarts: int = RESTARTS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Eqs. (5), (24) and (49) from a recording, with one-sided 95 % lower limits.

    `labels` is what `count_jumps` takes, a file's path, or the result of `count_jumps` or
    `read_jumps`. Without `hidden_states`, the Bayesian information criterion chooses the number.
    The result is the same with any `executor`.
    """
    require_whole("seed", seed, 0)
    require_whole("restarts", restarts, 1)
    if hidden_states is not None:
        require_whole("hidden_states", hidden_states, 1, MOST_HIDDEN)
    if isinstance(labels, Jumps):
        if visible is not None or durations is not None:
            raise InputError("these jumps are counted already; drop visible and durations")
        counts = labels
    elif isinstance(labels, os.PathLike) or (
        isinstance(labels, str) and os.path.isfile(labels[:999])
    ):
        counts = read_jumps(labels, visible=visible)
    else:
        counts = count_jumps(labels, visible, durations=durations)
    notes, warnings = remarks.about_the_counts(counts)
    fitted, comparison, shape = None, [], None
    if fit and not (obstacle := _obstacle(counts, hidden_states)):
        models = _compare(counts, hidden_states, seed, restarts, executor, progress)
        comparison = [_candidate(*pair) for pair in models]
        model, best = min(models, key=lambda pair: _candidate(*pair).bic)
        fitted = _minimum(model, best, seed)
        shape = goodness.lengths(counts, best.matrix, model.parameters)
        notes += remarks.about_the_fit(model, fitted, hidden_states is None)
        warnings += remarks.about_the_support(model)
    elif fit:
        warnings.append(f"No fit: {obstacle}.")
    tests = Goodness(shape, goodness.memory(counts), goodness.stationarity(counts))
    ratio = goodness.constant_ratio(counts)
    return Inference(
        counts,
        limited(*model_free.coarse_grained(counts)),
        limited(*model_free.irreversibility(counts)),
        fitted,
        tuple(comparison),
        tests,
        ratio,
        (*remarks.about_the_tests(tests, fitted), *warnings),
        (*notes, *remarks.about_the_ratio(ratio)),
    )


def _obstacle(counts: Jumps, hidden_states: int | None) -> str:
    v, pairs = len(counts.visible), counts._pairs
    if v > _MOST_VISIBLE:
        return f"it takes up to {_MOST_VISIBLE} visible states"
    if (counts.hidden_labels or hidden_states) and not counts.excursions.any():
        return "the data are too few, with no complete excursion through the hidden states"
    size = v + bool(counts.hidden_labels)
    if (
        len(graph.components((pairs + pairs.T)[:size, :size] > 0)) > 1
        or not pairs[:, :v].any(axis=0).all()
    ):
        return "the data are too few to connect all the visible states"
    return ""


def _candidate(model: Likelihood, best: Estimate) -> Candidate:
    bic = model.parameters * math.log(model.counts.jumps) - 2 * best.log_likelihood
    return Candidate(model.hidden, best.log_likelihood, model.parameters, bic)


def _compare(
    counts: Jumps,
    hidden_states: int | None,
    seed: int,
    restarts: int,
    executor: Executor | None,
    progress: Progress | None,
) -> list[tuple[Likelihood, Estimate]]:
    """The best fit for each number of hidden states, until one more no longer pays."""
    sizes = [hidden_states] if hidden_states else range(1, AUTOMATIC_HIDDEN + 1)
    found: list[tuple[Likelihood, Estimate]] = []
    for hidden in sizes if counts.hidden_labels else [0]:
        model = Likelihood(counts, hidden)
        if best := likeliest(model, seed, restarts, executor, progress):
            found.append((model, best))
        if len(found) > 1 and _candidate(*found[-1]).bic >= _candidate(*found[-2]).bic:
            break
    if not found:
        raise InputError("no start gave the data a finite likelihood; try another --seed")
    return found


def _chain(model: Likelihood, matrix: Array) -> MaskedChain:
    """To twelve digits, far more than the data hold."""
    counts = model.counts
    spare = (
        f"{HIDDEN_LABEL}{k}" for k in range(1, 100) if f"{HIDDEN_LABEL}{k}" not in counts.visible
    )
    states = [*counts.visible, *(next(spare) for _ in range(model.hidden))]
    options: dict[str, Any] = {"states": states, "continuous": counts.continuous}
    return MaskedChain(decimals(matrix, 12), counts.visible, convention="columns", **options)


def _minimum(model: Likelihood, best: Estimate, seed: int) -> InferredFit:
    """The least ΔΣ in the family of the most likely chain, and the limit for it."""
    rng, peak = np.random.default_rng([seed, model.hidden]), _chain(model, best.matrix)
    starts = [best.theta, *(best.theta + rng.normal(size=(2 * model.hidden, len(best.theta))))]
    coarse, coarse_limit = model_free.coarse_grained(model.counts, model_free.RISK / 2)
    if model.hidden <= 2:
        least = fit_minimum(peak, model.hidden, digits=12, budget=4000)
        value, matrix, status = float(least.value), np.array(least.matrix, float), least.status
        lower = profile.lower_limit(model, best, [profile.lifted(model, matrix), *starts], value)
    else:
        (value, matrix), status = profile.least_nearby(model, best, starts), "searched"
        # A search in this many dimensions can miss the least value, so it sets no limit.
        lower = max(coarse_limit, model_free.irreversibility(model.counts, model_free.RISK / 2)[1])
    if math.isinf(coarse):  # the likelihood peaks at a one-way edge
        value = math.inf
    found = limited(value, min(lower, value), 6)
    return InferredFit(found.value, found.lower, status, model.hidden, _chain(model, matrix), peak)
