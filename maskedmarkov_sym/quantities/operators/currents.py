"""The variance of a current that is counted over a long time."""

import numpy as np

from ...arithmetic.kinds import Array
from ...theory.excursions import escape
from .. import symbols as q
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator

ALL_CHANNELS = -1


class Variance(Operator):
    """lim Var(X)/t for a count X. Each argument is (weight, to, source, channel).

    Such a transition adds the weight to X, and its reverse takes it away. With the transitions
    weighted by their increments in W₁, and by the squares in W₂, the mean is J = 1ᵀW₁p. The
    variance is 1ᵀW₂p + 2·1ᵀW₁x, less J² in discrete time. Here x adds up, over all later times,
    how far a counted transition has moved the distribution away from p.
    """

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        once, twice = self._weighted(evaluator, at)
        p = evaluator.stationary
        mean = (once @ p).sum()
        moved = once @ p - p * mean
        moved[-1] = 0
        later = settling(evaluator) @ moved
        variance = (twice @ p).sum() + (once @ later).sum() * 2
        return variance if evaluator.chain.continuous else variance - mean * mean

    def _weighted(self, evaluator: Evaluator, at: Assignment) -> tuple[Array, Array]:
        increments: dict[tuple[int, int], dict[int, Numeric]] = {}
        for weight, *transition in self.args:
            to, source, channel = map(int, transition)
            for place, sign in (((to, source), 1), ((source, to), -1)):
                found = increments.setdefault(place, {})
                found[channel] = found.get(channel, 0) + evaluator.value(weight, at) * sign
        once, twice = (np.zeros((evaluator.size,) * 2, dtype=object) for _ in range(2))
        for (to, source), by_channel in increments.items():
            shared = by_channel.pop(ALL_CHANNELS, 0)
            parts = [
                (evaluator.of(q.channel_a, to, source, k), shared + x)
                for k, x in by_channel.items()
            ]
            parts.append((evaluator.of(q.a, to, source) - sum(rate for rate, _ in parts), shared))
            once[to - 1, source - 1] = sum(rate * x for rate, x in parts)
            twice[to - 1, source - 1] = sum(rate * x * x for rate, x in parts)
        return once, twice


def settling(evaluator: Evaluator) -> Array:
    """The inverse of I − A, or of −A for rates, with the sum of all entries as its last equation.

    Its last column is the steady state.
    """
    unit = np.eye(evaluator.size, dtype=object)
    equations = escape(evaluator.matrix, unit, evaluator.chain.continuous)
    equations[-1] = 1
    return evaluator.inverse(equations)
