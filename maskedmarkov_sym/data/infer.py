"""From a recording to three bounds, each with a lower confidence limit."""

import math
import os
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..fit.fit import fit_minimum
from ..model import graph
from ..model.chain import MaskedChain
from ..model.errors import InputError, counted, listing, require_whole, shorten
from ..model.graph import Array
from ..numeric.parallel import Progress
from ..numeric.values import ONE_VISIBLE, one_way
from . import goodness, limits, profile
from .arrays import count_jumps
from .inference import (
    Candidate,
    Goodness,
    Inference,
    InferredFit,
    Limited,
    decimals,
    limited,
    p_text,
)
from .jumps import Jumps
from .labels import HIDDEN_LABEL
from .likelihood import RESTARTS, Estimate, Likelihood, likeliest
from .reading import read_jumps

MOST_HIDDEN = 8
_AUTOMATIC_HIDDEN = 4
_MOST_VISIBLE = 12  # for a fit
_PER_PARAMETER = 20  # excursions, below which a fit is called unsupported
_REJECTED = 0.01
_SAME_LIKELIHOOD = 0.02  # a deviance that counts as none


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
    notes, warnings = _about_the_counts(counts)
    fitted, comparison, shape = None, [], None
    if fit and not (obstacle := _obstacle(counts, hidden_states)):
        models = _compare(counts, hidden_states, seed, restarts, executor, progress)
        comparison = [_candidate(*pair) for pair in models]
        model, best = min(models, key=lambda pair: _candidate(*pair).bic)
        fitted = _minimum(model, best, seed)
        shape = goodness.lengths(counts, best.matrix, model.parameters)
        notes += _about_the_fit(model, fitted, hidden_states is None)
        excursions = int(counts.excursions.sum()) if model.hidden else counts.jumps
        if excursions < _PER_PARAMETER * model.parameters:
            warnings.append(
                f"The data are too few to support the fit: {counted(excursions, 'excursion' if model.hidden else 'jump')} for "
                f"{model.parameters} parameters. Do not rely on it or on its limit."
            )
    elif fit:
        warnings.append(f"No fit: {obstacle}.")
    tests = Goodness(shape, goodness.memory(counts), goodness.stationarity(counts))
    ratio = goodness.constant_ratio(counts)
    return Inference(
        counts,
        limited(*limits.coarse_grained(counts)),
        limited(*limits.irreversibility(counts)),
        fitted,
        tuple(comparison),
        tests,
        ratio,
        (*_about_the_tests(tests, fitted), *warnings),
        (*notes, *_about_the_ratio(ratio)),
    )


def _obstacle(counts: Jumps, hidden_states: int | None) -> str:
    v, pairs = len(counts.visible), counts._pairs
    if v > _MOST_VISIBLE:
        return f"it takes up to {_MOST_VISIBLE} visible states"
    if (counts.hidden_labels or hidden_states) and not counts.excursions.any():
        return "the data are too few, with no complete excursion through the hidden states"
    size = v + bool(counts.hidden_labels)
    if (
        len(graph.classes((pairs + pairs.T)[:size, :size] > 0)) > 1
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
    sizes = [hidden_states] if hidden_states else range(1, _AUTOMATIC_HIDDEN + 1)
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
    counts, rng = model.counts, np.random.default_rng([seed, model.hidden])
    peak = _chain(model, best.matrix)
    starts = [
        best.theta,
        *(best.theta + rng.normal(size=len(best.theta)) for _ in range(2 * model.hidden)),
    ]
    floors = (
        limits.coarse_grained(counts, limits.RISK / 2),
        limits.irreversibility(counts, limits.RISK / 2),
    )
    if model.hidden <= 2:
        least = fit_minimum(peak, model.hidden, digits=12, budget=4000)
        value, matrix, status = (
            float(least.value),
            np.array(least.matrix, dtype=float),
            least.status,
        )
        lower = profile.least_within(
            model, best, [profile.lifted(model, matrix), *starts], value, None
        )[0]
    else:
        value = model.entropy(best.matrix)[0]
        near = profile.least_within(model, best, starts, value, _SAME_LIKELIHOOD)[1]
        value, matrix = min(
            (value, best.matrix),
            *([(near.entropy, near.matrix)] if near else []),
            key=lambda x: x[0],
        )
        # A search in this many dimensions can miss the least value, so it sets no limit.
        lower, status = max(limit for _, limit in floors), "searched"
    if math.isinf(floors[0][0]):  # the likelihood peaks at a one-way edge
        value = math.inf
    estimate: Limited = limited(value, min(lower, value), 6)
    return InferredFit(
        estimate.value, estimate.lower, status, model.hidden, _chain(model, matrix), peak
    )


def _about_the_counts(counts: Jumps) -> tuple[list[str], list[str]]:
    hidden = listing(counts.hidden_labels) or "none"
    notes = [*counts.notes, f"Visible: {listing(counts.visible)}. Hidden: {hidden}."]
    names, warnings = [*map(shorten, counts.visible), "the hidden states"], []
    totals = counts.excursions.sum(axis=0)
    for table, kind in ((counts._pairs, "The transition"), (totals, "An excursion")):
        for i, j in one_way(table > 0)[:6]:
            warnings.append(
                f"{kind} {names[j]} -> {names[i]} was seen {counted(int(table[i, j]), 'time')} and "
                "its reverse never: one direction only. Estimates that hold it are infinite; "
                "their limits are finite."
            )
    if counts.jumps < 5 * _PER_PARAMETER:
        warnings.append(
            f"{counted(counts.jumps, 'jump')} are too few for the limits to be reliable."
        )
    if len(counts.visible) == 1:
        notes.append(ONE_VISIBLE)
    if counts.continuous:
        notes.append("Dwells that were too short to be detected are not corrected for.")
    return notes, warnings


def _about_the_fit(model: Likelihood, fitted: InferredFit, chosen: bool) -> list[str]:
    size = counted(model.hidden, "hidden state")
    notes = [f"The fit bounds networks with {size}{', the number with the least BIC' * chosen}."]
    if chosen and model.hidden == _AUTOMATIC_HIDDEN:
        notes.append("No larger number was tried; ask for one with --hidden-states.")
    if model.visible == 1 and fitted.value:
        notes.append(
            "With one visible state only the shape of the hidden dwells can make the fit "
            "positive, and missed short events mimic such a shape."
        )
    if model.hidden > 2:
        notes.append(
            "With more than two hidden states the fit's estimate is only the least found, and its "
            "limit is that of the model-free bounds."
        )
    return notes


def _about_the_tests(tests: Goodness, fitted: InferredFit | None) -> list[str]:
    size = counted(fitted.hidden_states if fitted else 0, "hidden state")
    meanings = {
        "memory": "the visible states have memory, so each may stand for several. No limit here "
        "is reliable",
        "lengths": f"the excursions are not those of a chain with {size}. The fit and its limit "
        "are not reliable",
        "stationarity": "the trajectories start and end in different states, so this is no steady "
        "state. Part of the irreversibility may be relaxation",
    }
    return [
        f"The data reject the model ({p_text(p)}): {meaning}."
        for name, meaning in meanings.items()
        if (p := getattr(tests, name)) is not None and p < _REJECTED
    ]


def _about_the_ratio(p: float | None) -> list[str]:
    if p is None:
        return []
    if p < _REJECTED:
        return [
            f"The ratio of opposite jumps varies with their length ({p_text(p)}), unlike a ring's."
        ]
    return [
        f"The ratio of opposite jumps may be constant ({p_text(p)}), as a ring's is. That does not "
        "show that there is one cycle, nor that the irreversibility is all of the entropy production."
    ]
