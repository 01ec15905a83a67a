"""The likelihood ℓ of jump counts under a chain, with its derivatives.

It is conditional on each trajectory's first visible state, and includes the excursions that an
end cuts off.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats
from ..recordings.counts import Jumps
from ..theory.excursions import split
from .chain_space import ChainSpace
from .entropy_gradient import expand_entropy
from .hidden_powers import hidden_powers

_PRIOR = 1e-3  # a thousandth of a count on every entry keeps the maximum off the boundary


@dataclass(frozen=True, eq=False)
class ScoredChain:
    """One chain, and how well it explains the counts."""

    theta: Floats
    matrix: Floats
    log_likelihood: float
    entropy: float  # ΔΣ, or NaN if there is no penalty
    objective: float  # ℓ − penalty·ΔΣ, with the prior


class Expansion(NamedTuple):
    """The objective around one chain, to second order in θ."""

    chain: ScoredChain
    gradient: Floats
    curvature: Floats  # a positive stand-in for minus the Hessian


class Likelihood:
    """For `hidden` hidden states. An edge that was seen in neither direction stays absent."""

    def __init__(self, counts: Jumps, hidden: int) -> None:
        v = self.visible = len(counts.visible)
        self.counts, self.hidden = counts, hidden
        seen = counts._pairs + counts._pairs.T > 0
        seen[v, v] = True
        observed_as = np.minimum(np.arange(v + hidden), v)
        allowed = seen[np.ix_(observed_as, observed_as)]
        if counts.continuous:
            np.fill_diagonal(allowed, False)
            # The prior holds back rates that are far faster than anything in the recording.
            self._fastest = 100 / min([*counts.lengths[:1], counts.duration / counts.steps])
        else:
            self._fastest = np.inf
        self.space = ChainSpace(allowed, counts.continuous)
        self._column_sizes = allowed.sum(axis=0)[self.space.columns]
        # An excursion that the end cut off is counted as one into the extra target v.
        excursions = np.concatenate([counts.excursions, counts._tails[:, None, :]], axis=1)
        self._excursions, self._direct = np.nonzero(excursions), np.nonzero(counts.direct)
        weights = [excursions[self._excursions], counts.direct[self._direct]]
        self._weights = np.concatenate(weights).astype(float)

    @property
    def parameters(self) -> int:
        """How many the observables can determine: the entries, less the family's dimension."""
        column_sums = 0 if self.counts.continuous else self.space.size
        return len(self.space.rows) - column_sums - self.hidden * (self.hidden - 1)

    def _log_chances(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The log-probability of each kind of jump that was seen, and its derivatives by θ."""
        excursions, size = len(self._excursions[0]), self.space.size
        # The derivatives by the entries have a spare last row for the extra target.
        jacobian = np.zeros((len(self._weights), size + 1, size))
        logs = np.log(matrix[self._direct])
        jacobian[(np.arange(excursions, len(jacobian)), *self._direct)] = 1 / matrix[self._direct]
        if excursions:
            logs = np.concatenate([self._excursion_logs(matrix, jacobian[:excursions]), logs])
        return logs, self.space.jacobian_by_theta(jacobian[:, :-1], matrix)

    def _excursion_logs(self, matrix: Floats, jacobian: Floats) -> Floats:
        """ln(exit · power of H · entry) for each kind of excursion. Fills in their `jacobian`."""
        v, (length, target, source) = self.visible, self._excursions
        _, entry, exit_, block = split(matrix, v)
        hidden = hidden_powers(block, self.counts.lengths, self.counts.continuous)
        basis, inverse, powers = hidden.basis, np.linalg.inv(hidden.basis), hidden.powers[length]
        # If the record ends while hidden, sum over all hidden states instead of over one exit.
        left = (np.vstack([exit_, np.ones(self.hidden)]) @ basis)[target]
        right = (inverse @ entry).T[source]
        chances = (left * powers * right).sum(axis=1).real
        each, left = np.arange(len(length)), left / chances[:, None]
        # The derivatives by the exits, by the entries into H, and by H itself.
        exit_row = np.where(target < v, target, -1)
        jacobian[each, exit_row, v:] = ((powers * right) @ basis.T).real / chances[:, None]
        jacobian[each, v:-1, source] = ((left * powers) @ inverse).real
        inner = left[:, :, None] * hidden.differences[length] * right[:, None, :]
        jacobian[:, v:-1, v:] = (inverse.T @ inner @ basis.T).real
        return np.asarray(np.log(chances) + hidden.log_scale[length])

    def expand(self, theta: Floats, penalty: float) -> Expansion:
        """The objective ℓ − penalty·ΔΣ around θ. Its curvature is Fisher's information."""
        space, exposure = self.space, self.counts._exposure
        matrix = space.matrix(theta)
        logs, scores = self._log_chances(matrix)
        value, gradient = self._weights @ logs, self._weights @ scores
        curvature = (scores.T * self._weights) @ scores
        entries, entropy = matrix[space.rows, space.columns], np.nan
        if space.continuous:  # the chance of waiting in the visible states for so long
            value += exposure @ np.diag(matrix)[: self.visible]
            gradient -= np.pad(exposure, (0, self.hidden))[space.columns] * entries
        objective = value + _PRIOR * (np.log(entries) - entries / self._fastest).sum()
        if penalty:
            entropy, entropy_gradient, entropy_curvature = expand_entropy(space, matrix)
            objective -= penalty * entropy
            gradient -= penalty * entropy_gradient
            curvature += penalty * entropy_curvature
        # Fisher's information misses the curvature in θ of an entry on its way to 0, which equals
        # the gradient that drives it there. So that is added to the diagonal.
        curvature.flat[:: len(theta) + 1] += np.maximum(-gradient, _PRIOR)
        prior_rate = 1 / self._fastest if space.continuous else self._column_sizes
        gradient += _PRIOR * (1 - entries * prior_rate)
        chain = ScoredChain(
            theta, matrix, log_likelihood=float(value), entropy=entropy, objective=float(objective)
        )
        return Expansion(chain, gradient, curvature)
