"""The four bounds from one sampling of a recording, each with its lower confidence limits."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats
from ..lower_bounds.fit.minimum import fit_minimum
from ..lower_bounds.witness.file_format import MOST_CLASSES
from ..model.chain import MaskedChain
from ..model.graph import one_way
from ..parallel import Progress
from ..recordings.counts import Jumps
from ..recordings.labels import HIDDEN_LABEL
from . import goodness, model_free, profile
from .comparison import Maximum, compare_hidden_states, obstacle_to_fit
from .estimates import to_decimal
from .likelihood import Likelihood
from .maximisation import likeliest
from .model_free import RISK
from .sampling import Sampling

_PER_PARAMETER = 20  # excursions, below which a fit is called unsupported


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `infer` that say what to compute."""

    fit: bool
    witness: bool
    hidden_states: int | None
    seed: int
    restarts: int
    executor: Executor | None
    progress: Progress | None


class Estimate(NamedTuple):
    """`lower` takes the whole risk, and the last limit one candidate's share of it."""

    value: float
    lower: float
    lower_at_shared_risk: float


_NOTHING = Estimate(0.0, 0.0, 0.0)


class Fitted(NamedTuple):
    """A fitted chain, and the least entropy production in its family, for each reading."""

    estimate: Estimate
    model: Likelihood
    maxima: list[Maximum]
    status: str
    chain: MaskedChain
    likeliest: MaskedChain
    lengths_test: float | None

    @property
    def observations(self) -> int:
        """The excursions or, if nothing is hidden, the jumps."""
        counts = self.model.counts
        return int(counts.excursions.sum()) if self.model.hidden else counts.jumps

    @property
    def lacks_data(self) -> bool:
        return self.observations < _PER_PARAMETER * self.model.parameters


class Limits:
    """Each bound is computed when it is first asked for, in the recording's own unit of time."""

    def __init__(self, sampling: Sampling, settings: Settings) -> None:
        self.sampling, self.settings, counts = sampling, settings, sampling.counts
        self.obstacle = (
            obstacle_to_fit(counts, settings.hidden_states) if counts else "the data are too few"
        )
        recording = sampling.recording
        obstacles = {
            "fit": not settings.fit or self.obstacle,
            "witness": not settings.witness or len(recording.classes) > MOST_CLASSES,
            "irreversibility": not recording.visible,
        }
        self.candidates = [name for name in ESTIMATORS if not obstacles.get(name)]
        # The best of several limits keeps the risk if each takes an equal share (Bonferroni).
        self._risks = RISK, RISK / len(self.candidates)

    def estimate(self, name: str) -> Estimate:
        """Of one of the `candidates`."""
        return ESTIMATORS[name](self)

    def per_time(self, found: Estimate) -> Estimate:
        return Estimate(*map(self.sampling.per_time, found))

    @cached_property
    def _coarse_grained(self) -> Estimate:
        """The value is that of the recording as it is."""
        value, _ = model_free.coarse_grained(self.sampling.recorded_changes)
        return Estimate(value, *map(self._coarse_limit, self._risks))

    def _coarse_limit(self, risk: float) -> float:
        """With missed dwells, the lesser of the limits as recorded and as read at an interval.

        The first is safe against a dead time, and the second against a filter that treats both
        directions of time alike. Against other filters there is only a guard, which is not proved:
        the current must also show at the longer, safe interval.
        """
        sampling = self.sampling
        _, as_recorded = model_free.coarse_grained(sampling.recorded_changes, risk)
        if not (as_recorded and sampling.is_blurred):
            return as_recorded
        if not (sampling.changes and model_free.coarse_grained(sampling.changes, risk)[1]):
            return 0.0
        if not (closer := sampling.at_the_currents_interval).changes:
            return 0.0
        return min(as_recorded, model_free.coarse_grained(closer.changes, risk)[1] / closer.span)

    @property
    def current_may_be_faked(self) -> bool:
        """Whether a filter that is not symmetric in time could give the coarse-grained limit."""
        sampling = self.sampling
        if not (sampling.is_blurred and sampling.changes and self._coarse_grained.lower):
            return False
        return not sampling.per_time(model_free.coarse_grained(sampling.changes)[1])

    @cached_property
    def _irreversibility(self) -> Estimate:
        if not (counts := self.sampling.counts) or not counts.jumps:
            return _NOTHING
        (value, lower), (_, shared) = (model_free.irreversibility(counts, x) for x in self._risks)
        return Estimate(value, lower, shared)

    @cached_property
    def _witness(self) -> Estimate:
        from .witness_limit import NO_EVIDENCE, witness_mean  # It loads the search.

        sampling, mean = self.sampling, NO_EVIDENCE
        if sampling.counts and sampling.changes:
            mean = witness_mean(sampling.counts, sampling.changes)
        value, lower, shared = map(sampling.per_time, (mean.value, *map(mean.lower, self._risks)))
        if sampling.is_blurred:
            # The coarse-grained bound is a witness too, and one that needs no allowance.
            # It competes for the leading limit by itself, so only `lower` gains from it here.
            lower = max(sampling.per_time(mean.lower(RISK / 2)), self._coarse_limit(RISK / 2))
        return Estimate(max(value, lower), lower, shared)

    @cached_property
    def from_currents(self) -> float:
        """The limit that the order of the dwells supports, without their lengths."""
        counts = self.sampling.recording
        in_order = model_free.irreversibility(counts._without_lengths())[1] if counts.jumps else 0
        return max(model_free.coarse_grained(self.sampling.recorded_changes)[1], in_order)

    @cached_property
    def fitted(self) -> Fitted:
        """The least ΔΣ in the family of the most likely chain, and the limit for it."""
        assert self.sampling.counts
        settings, counts = self.settings, self.sampling.counts._without_tape()
        search = partial(
            likeliest,
            seed=settings.seed,
            restarts=settings.restarts,
            executor=settings.executor,
            progress=settings.progress,
        )
        maxima = compare_hidden_states(counts, settings.hidden_states, search)
        model, best, _ = min(maxima, key=lambda x: x.candidate.bic)
        peak = _as_chain(counts, best.matrix)
        rng = np.random.default_rng([settings.seed, model.hidden])
        starts = [best.theta, *(best.theta + rng.normal(size=(2 * model.hidden, len(best.theta))))]
        if model.hidden <= 2:
            least = fit_minimum(peak, model.hidden, digits=12, budget=4000)
            value, matrix, status = float(least.value), np.array(least.matrix, float), least.status
            starts = [profile.theta_without_zeros(model, matrix), *starts]
            limits = profile.lower_limits(model, best, starts, value, self._risks)
        else:
            (value, matrix), status = profile.least_nearby(model, best, starts), "searched"
            # A search in this many dimensions can miss the least value, so it sets no limit.
            limits = [self._better_model_free_limit(risk) for risk in self._risks]
        if one_way(counts._pairs > 0):
            value = math.inf  # The likelihood peaks at a one-way edge.
        return Fitted(
            estimate=Estimate(value, *(min(x, value) for x in limits)),
            model=model,
            maxima=maxima,
            status=status,
            chain=_as_chain(counts, matrix),
            likeliest=peak,
            lengths_test=goodness.lengths(counts, best.matrix, model.parameters),
        )

    def _better_model_free_limit(self, risk: float) -> float:
        counts, changes = self.sampling.counts, self.sampling.changes
        assert counts and changes
        return max(
            model_free.coarse_grained(changes, risk / 2)[1],
            model_free.irreversibility(counts, risk / 2)[1],
        )

    def when_read_coarsely(self, name: str) -> list[tuple[float, float]]:
        """Longer intervals between the readings, each with the limit, until that is 0."""
        settings, found = replace(self.settings, progress=None), []
        if name == "fit":
            settings = replace(settings, hidden_states=self.fitted.model.hidden or None)
        for sampling in self.sampling.coarser():
            limits = Limits(sampling, settings)
            lower = limits.estimate(name).lower if name in limits.candidates else 0.0
            found.append((sampling.interval or 0.0, lower))
            if not lower:
                break
        return found


# How a recording gives each bound of the table. They are printed in this order.
ESTIMATORS: dict[str, Callable[[Limits], Estimate]] = {
    "fit": lambda limits: limits.per_time(limits.fitted.estimate),
    "witness": lambda limits: limits._witness,
    "irreversibility": lambda limits: limits.per_time(limits._irreversibility),
    "coarse_grained": lambda limits: limits._coarse_grained,
}


def _as_chain(counts: Jumps, matrix: Floats) -> MaskedChain:
    """The chain to twelve digits, far more than the data hold, with hidden states H1, H2, …"""
    names = (f"{HIDDEN_LABEL}{k}" for k in range(1, 100))
    states = [*counts.visible, *(x for x in names if x not in counts.visible)][: len(matrix)]
    rows = [[to_decimal(x, 12) for x in row] for row in matrix.tolist()]
    return MaskedChain(
        rows, counts.visible, states=states, convention="columns", continuous=counts.continuous
    )
