"""From a recording to three bounds, each with a lower confidence limit."""

import math
import os
from collections.abc import Iterable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arithmetic.kinds import Floats
from ..errors import InputError, require_whole
from ..files.recordings.reading import read_jumps
from ..files.streams import PathLike
from ..fit.minimum import fit_minimum
from ..inference import goodness, model_free, profile
from ..inference.comparison import compare_hidden_states, obstacle_to_fit
from ..inference.likelihood import Likelihood, ScoredChain
from ..inference.maximisation import RESTARTS, likeliest
from ..model.chain import MaskedChain
from ..parallel import Progress
from ..recordings.counts import Jumps
from ..recordings.labels import HIDDEN_LABEL
from ..recordings.sequences import count_jumps
from . import infer_remarks as remarks
from .infer_result import GoodnessOfFit, Inference, InferredFit, rounded_estimate, to_decimal

MOST_HIDDEN = 8


def infer(
    labels: Iterable[object] | PathLike | Jumps,
    visible: Iterable[object] | None = None,
    *,
    durations: ArrayLike | None = None,
    hidden_states: int | None = None,
    fit: bool = True,
    seed: int = 0,
    restarts: int = RESTARTS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Lower bounds on the entropy production from a recording. Ehrich (2021), Eqs. (5), (24), (49).

    Each comes with a one-sided 95 % lower confidence limit. docs/inference.md gives the methods,
    and what they assume.

    Parameters
    ----------
    labels
        What `count_jumps` takes, a file's path, or the result of `count_jumps` or `read_jumps`.
    visible
        The visible labels, as a list or separated by commas. By default only "H" is hidden.
    durations
        How long each label lasted. With these, the labels are dwells in continuous time.
    hidden_states
        The number of hidden states to fit. By default the Bayesian information criterion chooses.
    fit
        Whether to fit a chain, for Eq. (49). The other two bounds need no model.
    seed, restarts
        The seed of the fit's random starts, and their number for each hidden state but the first.
    executor
        Spreads the starts over workers, with no effect on the result.
    progress
        Is called with the number of starts done and their total.

    Returns
    -------
    Inference
        The bounds in k_B per step or per unit time, with tests of the assumptions.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 20_000), hidden_states=2)
    >>> 0 < found.irreversibility.lower < found.fit.lower < 0.1235  # the chain's true fit
    True
    """
    require_whole("seed", seed, 0)
    require_whole("restarts", restarts, 1)
    if hidden_states is not None:
        require_whole("hidden_states", hidden_states, 1, MOST_HIDDEN)
    counts = _as_counts(labels, visible, durations)
    notes, warnings = remarks.about_the_counts(counts), remarks.about_scarce_jumps(counts)
    fitted, maxima, lengths_test = None, [], None
    if fit and (obstacle := obstacle_to_fit(counts, hidden_states)):
        warnings.append(f"No fit: {obstacle}.")
    elif fit:
        search = partial(
            likeliest, seed=seed, restarts=restarts, executor=executor, progress=progress
        )
        maxima = compare_hidden_states(counts, hidden_states, search)
        model, best, _ = min(maxima, key=lambda x: x.candidate.bic)
        fitted = _fit_bound(model, best, seed)
        lengths_test = goodness.lengths(counts, best.matrix, model.parameters)
        notes += remarks.about_the_fit(model, fitted, automatic=hidden_states is None)
        warnings += remarks.about_the_support(model)
    tests = GoodnessOfFit(lengths_test, goodness.memory(counts), goodness.stationarity(counts))
    ratio = goodness.constant_ratio(counts)
    return Inference(
        counts=counts,
        coarse_grained=rounded_estimate(*model_free.coarse_grained(counts)),
        irreversibility=rounded_estimate(*model_free.irreversibility(counts)),
        fit=fitted,
        comparison=tuple(x.candidate for x in maxima),
        goodness_of_fit=tests,
        constant_ratio=ratio,
        warnings=(*remarks.about_the_tests(tests, fitted), *warnings),
        _remarks=(*notes, *remarks.about_the_ratio(ratio)),
    )


def _as_counts(
    labels: Iterable[object] | PathLike | Jumps,
    visible: Iterable[object] | None,
    durations: ArrayLike | None,
) -> Jumps:
    if isinstance(labels, Jumps):
        if visible is not None or durations is not None:
            raise InputError("these jumps are counted already; drop visible and durations")
        return labels
    # A string that names no file is a recording with one character for each step.
    if isinstance(labels, os.PathLike) or (
        isinstance(labels, str) and os.path.isfile(labels[:999])
    ):
        return read_jumps(labels, visible=visible)
    return count_jumps(labels, visible, durations=durations)


def _as_chain(counts: Jumps, matrix: Floats) -> MaskedChain:
    """The chain to twelve digits, far more than the data hold, with hidden states H1, H2, …"""
    names = (f"{HIDDEN_LABEL}{k}" for k in range(1, 100))
    states = [*counts.visible, *(x for x in names if x not in counts.visible)][: len(matrix)]
    rows = [[to_decimal(x, 12) for x in row] for row in matrix.tolist()]
    return MaskedChain(
        rows, counts.visible, states=states, convention="columns", continuous=counts.continuous
    )


def _fit_bound(model: Likelihood, best: ScoredChain, seed: int) -> InferredFit:
    """The least ΔΣ in the family of the most likely chain, and the limit for it."""
    counts, rng = model.counts, np.random.default_rng([seed, model.hidden])
    peak = _as_chain(counts, best.matrix)
    starts = [best.theta, *(best.theta + rng.normal(size=(2 * model.hidden, len(best.theta))))]
    coarse, coarse_limit = model_free.coarse_grained(counts, model_free.RISK / 2)
    if model.hidden <= 2:
        least = fit_minimum(peak, model.hidden, digits=12, budget=4000)
        value, matrix, status = float(least.value), np.array(least.matrix, float), least.status
        starts = [profile.theta_without_zeros(model, matrix), *starts]
        lower = profile.lower_limit(model, best, starts, value)
    else:
        (value, matrix), status = profile.least_nearby(model, best, starts), "searched"
        # A search in this many dimensions can miss the least value, so it sets no limit. The
        # better of the two model-free limits is taken, each at half the risk.
        lower = max(coarse_limit, model_free.irreversibility(counts, model_free.RISK / 2)[1])
    if math.isinf(coarse):  # the likelihood peaks at a one-way edge
        value = math.inf
    return InferredFit(
        **vars(rounded_estimate(value, min(lower, value), 6)),
        status=status,
        hidden_states=model.hidden,
        chain=_as_chain(counts, matrix),
        likeliest=peak,
    )
