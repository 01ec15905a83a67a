"""The likelihood of jump counts under a chain, and its maximum.

It is conditional on each trajectory's first visible state, and includes the excursions that an
end cuts off. The parameters θ are the logarithms of the entries, so every θ is a valid chain.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arithmetic.kinds import Array
from ..parallel import Progress, ordered_map
from ..recordings.counts import Jumps
from ..theory.excursions import split
from ..theory.steady_state import steady_state

RESTARTS = 6
AUTOMATIC_HIDDEN = 4  # the most that are tried unless more are asked for
_BARRIER = 1e-3  # a thousandth of a count on every entry keeps the maximum off the boundary
_MOST_STEPS = 400
_FIRST_STEPS = 30


@dataclass(frozen=True, eq=False)
class Estimate:
    theta: Array
    matrix: Array
    log_likelihood: float
    entropy: float  # only worked out where it is penalised
    objective: float


def hidden_course(
    block: Array, lengths: Array, continuous: bool
) -> tuple[Array, Array, Array, Array]:
    """H's eigenvectors, and at each length its eigenvalues' powers and their divided differences.

    The last two are scaled by the leading power, whose logarithm comes fourth.
    """
    roots, basis = np.linalg.eig(block)
    lead = roots.real.max()
    if continuous:
        times = lengths[:, None]
        powers, scale = np.exp((roots - lead) * times), lead * lengths
        slopes = times * powers
    else:
        times, ratios = lengths[:, None] - 1, roots / lead
        ratios = np.where(ratios == 0, 1e-150, ratios)
        powers, scale = ratios**times, np.log(lead) * (lengths - 1)
        slopes = times * powers / (ratios * lead)
    gaps = roots[:, None] - roots
    near = abs(gaps) <= 1e-7 * abs(roots)
    differences = (powers[:, :, None] - powers[:, None, :]) / np.where(near, 1, gaps)
    return basis, powers, np.where(near, slopes[:, :, None], differences), scale


class Likelihood:
    """For `hidden` hidden states. An edge that was seen in neither direction stays absent."""

    def __init__(self, counts: Jumps, hidden: int) -> None:
        v = self.visible = len(counts.visible)
        self.counts, self.hidden, self.size = counts, hidden, v + hidden
        self.continuous = counts.continuous
        seen = counts._pairs + counts._pairs.T > 0
        seen[v, v] = True
        lump = np.minimum(np.arange(self.size), v)
        self.allowed = seen[np.ix_(lump, lump)] & ~(np.eye(self.size, dtype=bool) & self.continuous)
        self.rows, self.columns = np.nonzero(self.allowed)
        self.same_column = self.columns[:, None] == self.columns
        # A cut-off excursion leaves by an exit that every hidden state takes.
        cells = np.concatenate([counts.excursions, counts._tails[:, None, :]], axis=1)
        self.cells, self.direct = np.nonzero(cells), np.nonzero(counts.direct)
        self.weights = np.concatenate([cells[self.cells], counts.direct[self.direct]]).astype(float)
        shortest = min([*counts.lengths[:1], counts.duration / counts.steps])
        self.fastest = 100 / shortest if self.continuous else np.inf

    @property
    def parameters(self) -> int:
        """How many the observables can determine."""
        sums = 0 if self.continuous else self.size
        return len(self.rows) - sums - self.hidden * (self.hidden - 1)

    def matrix(self, theta: Array) -> Array:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = np.exp(theta)
        sums = matrix.sum(axis=0)
        return np.asarray(matrix - np.diag(sums) if self.continuous else matrix / sums)

    def theta(self, matrix: Array) -> Array:
        return np.asarray(np.log(matrix[self.rows, self.columns]))

    def _chained(self, slopes: Array, matrix: Array) -> Array:
        """Derivatives by the entries, along the last two axes, as derivatives by θ."""
        if self.continuous:
            lost = np.diagonal(slopes, axis1=-2, axis2=-1)
        else:
            lost = np.einsum("...ij,ij->...j", slopes, matrix)
        entries = matrix[self.rows, self.columns]
        return np.asarray(
            (slopes[..., self.rows, self.columns] - lost[..., self.columns]) * entries
        )

    def _scores(self, matrix: Array) -> tuple[Array, Array]:
        """Each kind of jump's log-probability, and its derivatives by the entries."""
        v, (at, to, source) = self.visible, self.cells
        _, entry, exit_, block = split(matrix, v)
        slopes = np.zeros((len(self.weights), self.size + 1, self.size))
        logs = np.log(matrix[self.direct])
        slopes[(np.arange(len(at), len(slopes)), *self.direct)] = 1 / matrix[self.direct]
        if len(at):
            basis, powers, differences, scale = hidden_course(
                block, self.counts.lengths, self.continuous
            )
            inverse = np.linalg.inv(basis)
            left = (np.vstack([exit_, np.ones(self.hidden)]) @ basis)[to]
            right, powers = (inverse @ entry).T[source], powers[at]
            chances = (left * powers * right).sum(axis=1).real
            index, left = np.arange(len(at)), left / chances[:, None]
            slopes[index, np.where(to < v, to, -1), v:] = (
                (powers * right) @ basis.T
            ).real / chances[:, None]
            slopes[index, v:-1, source] = ((left * powers) @ inverse).real
            inner = left[:, :, None] * differences[at] * right[:, None, :]
            slopes[: len(at), v:-1, v:] = (inverse.T @ inner @ basis.T).real
            logs = np.concatenate([np.log(chances) + scale[at], logs])
        return logs, slopes[:, :-1]

    def entropy(self, matrix: Array) -> tuple[float, Array, Array]:
        """Eq. (3), its gradient, and the convex part of its Hessian."""
        p = steady_state(matrix)
        flow = matrix - np.diag(matrix.sum(axis=0))
        response = -np.linalg.inv(flow - np.outer(p, np.abs(np.diag(flow)))) / p[:, None]
        response -= p @ response  # of ln p to an inflow
        i, j = np.nonzero(np.triu(self.allowed, 1))
        logs = []
        for to, source in ((i, j), (j, i)):
            slopes = (response[source, :, None] - response[source, None, :]) * p
            slopes[np.arange(len(i)), to, source] += 1 / matrix[to, source]
            logs.append(self._chained(slopes, matrix))
        x, y = matrix[i, j] * p[j], matrix[j, i] * p[i]
        affinity, turn = np.log(x / y), logs[0] - logs[1]
        gradient = (x * affinity) @ logs[0] - (y * affinity) @ logs[1] + (x - y) @ turn
        return float((x - y) @ affinity), gradient, (turn.T * (x + y)) @ turn

    def _local(self, theta: Array, penalty: float) -> tuple[Estimate, Array, Array]:
        """The objective ℓ − penalty·ΔΣ, its gradient, and a positive stand-in for −Hessian."""
        matrix, v = self.matrix(theta), self.visible
        logs, slopes = self._scores(matrix)
        scores = self._chained(slopes, matrix)
        value, gradient = self.weights @ logs, self.weights @ scores
        curvature = (scores.T * self.weights) @ scores
        entries, entropy = matrix[self.rows, self.columns], np.nan
        if self.continuous:
            value += self.counts._exposure @ np.diag(matrix)[:v]
            gradient -= np.pad(self.counts._exposure, (0, self.hidden))[self.columns] * entries
        objective = value + _BARRIER * (np.log(entries) - entries / self.fastest).sum()
        if penalty:
            entropy, rise, bend = self.entropy(matrix)
            objective -= penalty * entropy
            gradient -= penalty * rise
            curvature += penalty * bend
        # An entry on its way to 0 is curved in θ by as much as it is pushed.
        curvature.flat[:: len(theta) + 1] += np.maximum(-gradient, _BARRIER)
        share = 1 / self.fastest if self.continuous else self.same_column.sum(axis=1)
        gradient += _BARRIER * (1 - entries * share)
        return Estimate(theta, matrix, float(value), entropy, float(objective)), gradient, curvature

    def maximise(
        self, theta: Array, penalty: float = 0, basis: Array | None = None, steps: int = _MOST_STEPS
    ) -> Estimate | None:
        """Damped Fisher scoring from `theta`, within the span of `basis` if one is given."""
        best, damping, idle = None, 1.0, 0
        with np.errstate(all="ignore"):
            for _ in range(steps):
                try:
                    found, slope, bend = self._local(theta, penalty)
                    better = np.isfinite(found.objective + bend.sum())
                except np.linalg.LinAlgError:
                    better = False
                if better and (best is None or found.objective > best.objective):
                    idle = (idle + 1) * (
                        best is not None and found.objective < best.objective + 1e-4
                    )
                    best, damping = found, damping / 5
                    gradient, curvature = (
                        (slope, bend) if basis is None else (slope @ basis, basis.T @ bend @ basis)
                    )
                elif best is None:
                    return None
                else:
                    damping = max(8 * damping, 1e-2)
                ridge = (damping + 1e-13 * curvature.max()) * np.eye(len(gradient))
                step = np.linalg.solve(curvature + ridge, gradient)
                if idle >= 3 or gradient @ step < 1e-6:
                    break
                step = step if basis is None else basis @ step
                theta = best.theta + step / max(1, abs(step).max() / 2)
        return best

    def start(self, rng: np.random.Generator) -> Array:
        """The observed first steps, with hidden states of random lifetimes around those seen."""
        counts, v, m = self.counts, self.visible, self.hidden
        pairs = counts._pairs + 0.1
        matrix = np.zeros((self.size, self.size))
        scale = counts._exposure if self.continuous else pairs[:, :v].sum(axis=0)
        matrix[:v, :v] = pairs[:v, :v] / scale
        if m:
            matrix[v:, :v] = pairs[v, :v] / scale * rng.dirichlet(np.ones(m), v).T
            weights = counts.excursions.sum(axis=(1, 2)) + counts._tails.sum(axis=1) + 0.1
            weights = weights * counts.lengths ** rng.uniform(0, 1)
            lives = rng.choice(counts.lengths, m, p=weights / weights.sum()) * rng.uniform(
                0.7, 1.4, m
            )
            rates = 1 / (lives + 0.5 * (not self.continuous))
            matrix[:v, v:] = rng.dirichlet(np.ones(v), m).T * rates
            matrix[v:, v:] = rng.uniform(0.01, 1, (m, m)) ** 2 * rates
            np.fill_diagonal(matrix[v:, v:], np.maximum(1 - rates, 0.05))
        return self.theta(matrix)

    def symmetric_basis(self) -> Array:
        """θ_ij = s_ij − u_j with a symmetric s: the chains in detailed balance."""
        low, high = np.minimum(self.rows, self.columns), np.maximum(self.rows, self.columns)
        edge = low * self.size + high
        spans = [edge[:, None] == np.unique(edge), self.columns[:, None] == np.arange(self.size)]
        return np.hstack(spans).astype(float)


def _restart(model: Likelihood, seed: int, number: int) -> Estimate | None:
    rng = np.random.default_rng([seed, model.hidden, number])
    return model.maximise(model.start(rng), steps=_FIRST_STEPS)


def ranked(estimates: Iterable[Estimate | None], most: int) -> list[Estimate]:
    """The best few that differ, best first."""
    kept: list[Estimate] = []
    for estimate in sorted(filter(None, estimates), key=lambda x: -x.objective):
        if not kept or estimate.objective < kept[-1].objective - 0.02:
            kept.append(estimate)
    return kept[:most]


def likeliest(
    model: Likelihood,
    seed: int = 0,
    restarts: int = RESTARTS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Estimate | None:
    """Seeded starts climb for a while, and the two most promising go on to the top."""
    # One hidden state has one maximum; more states have more.
    starts = range(max(restarts * (model.hidden - 1), 1))
    leaders = ranked(ordered_map(partial(_restart, model, seed), starts, executor, progress), 2)
    return next(iter(ranked((model.maximise(x.theta) for x in leaders), 1)), None)
