"""First-passage and dwell times, which are phase-type distributions, and relaxation.

With α the distribution of the start, and L taken among the states on the way, L⁻¹α holds the mean
times in those states. All else about a random time follows from the same factorisation.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, fmpz

from ...arithmetic.kinds import Array, Mask
from ...model import graph
from ...model.chain import MaskedChain
from ...model.inquiries import recurrent_states
from ...theory.kinetics.cumulants import Order, from_moments
from ...theory.kinetics.elimination import Elimination
from ..evaluators.ball_evaluator import BallEvaluator
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator

States = tuple[int, ...]  # counted from 0


class MatrixElement(NamedTuple):
    """A value exit·blockᵏ·entry after k steps, or exit·exp(block·t)·entry after the time t."""

    exit: Array
    block: Array
    entry: Array

    def on_a_path(self) -> Mask:
        """The states that can lie between entry and exit. Only an exact 0 rules a way out."""
        exit_, block, entry = (~(x == 0) for x in self)
        forwards = graph.reached_from(block, np.flatnonzero(entry).tolist())
        return np.asarray(forwards & graph.reached_from(block.T, np.flatnonzero(exit_).tolist()))

    def among(self, states: Mask) -> "MatrixElement":
        return MatrixElement(
            self.exit[states], self.block[np.ix_(states, states)], self.entry[states]
        )


class Wait(NamedTuple):
    """The time from the `starts` until one of the `ends` is first reached.

    Several starts are weighted by the steady state: for a dwell by what flows into each, and else
    by their probabilities.
    """

    starts: States
    ends: States
    is_dwell: bool = False

    @property
    def packed(self) -> sp.Tuple:
        return sp.Tuple(self.starts, self.ends, int(self.is_dwell))

    @classmethod
    def unpacked(cls, packed: sp.Tuple) -> "Wait":
        starts, ends, is_dwell = packed
        return cls(tuple(map(int, starts)), tuple(map(int, ends)), bool(is_dwell))

    def entered(self, chain: MaskedChain) -> list[int]:
        """The starts that have some weight."""
        if len(self.starts) == 1:
            return [*self.starts]
        recurrent = recurrent_states(chain)
        if not self.is_dwell:
            return sorted({*self.starts} & {*recurrent})
        before = sorted({*self.ends} & {*recurrent})
        return [x for x in self.starts if chain.edges[x, before].any()]

    def on_the_way(self, chain: MaskedChain) -> tuple[list[int], bool]:
        """The states between a start and an end, and whether the wait is sure to end."""
        edges = chain.edges.copy()
        edges[:, self.ends] = False
        reached = graph.reached_from(edges, self.entered(chain))
        reached[[*self.ends]] = False
        ending = graph.reached_from(edges.T, self.ends)
        return np.flatnonzero(reached & ending).tolist(), not (reached & ~ending).any()


def _start(evaluator: Evaluator, wait: Wait) -> dict[int, Numeric]:
    """α, for each state in which the wait may begin."""
    if not (states := wait.entered(evaluator.chain)):
        raise ZeroDivisionError  # the steady state never gets there
    if len(states) == 1:
        return {states[0]: 1}
    weights = evaluator.weights[states]
    if wait.is_dwell:
        weights = evaluator.matrix[np.ix_(states, wait.ends)] @ evaluator.weights[[*wait.ends]]
    named = {state: evaluator.keep("e", x, state) for state, x in zip(states, weights)}
    total = evaluator.keep("E", sum(named.values()))
    return {state: x / total for state, x in named.items()}


def _eliminated(evaluator: Evaluator, wait: Wait) -> Elimination:
    def work() -> Elimination:
        inside, _ = wait.on_the_way(evaluator.chain)
        return evaluator.stay(inside, _start(evaluator, wait))

    return evaluator.once(wait, work)


def _arrivals(evaluator: Evaluator, targets: Sequence[int], occupation: Array) -> Numeric:
    """The flux into the targets, for these times spent in the other states."""
    return (evaluator.rates_into(targets) * occupation[: evaluator.size]).sum()


class OfWait(Operator):
    """A quantity whose first argument is a packed `Wait`."""

    @property
    def wait(self) -> Wait:
        return Wait.unpacked(self.args[0])

    def is_endless(self, chain: MaskedChain) -> bool:
        return not self.wait.on_the_way(chain)[1]


def _moments(evaluator: Evaluator, wait: Wait, order: int) -> list[Numeric]:
    """The means of T, T², …. k!·1ᵀL⁻ᵏα is that of Tᵏ for rates, and of T…(T + k − 1) for steps."""
    elimination = _eliminated(evaluator, wait)
    times, rising = elimination.weights, []
    for k in range(1, order + 1):
        times = elimination.solve(times) if k > 1 else times
        rising.append(evaluator.keep("M", times[:-1].sum() * math.factorial(k)))
    if evaluator.chain.continuous:
        return rising

    def plain(k: int) -> Numeric:
        stirling = (int(fmpz.stirling_s2(k, j)) * (-1) ** (k - j) for j in range(1, k + 1))
        return evaluator.keep("M", sum(x * number for x, number in zip(rising, stirling)))

    return [plain(k) for k in range(1, order + 1)]


class Moment(OfWait):
    """Moment(wait, k) is the mean of Tᵏ, for k ≥ 1."""

    is_never_negative = True

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        if self.is_endless(evaluator.chain):
            return evaluator.infinity()
        return _moments(evaluator, self.wait, int(self.args[1]))[-1]


class WaitCumulant(OfWait):
    """WaitCumulant(wait, k), for k ≥ 2. The second is the variance."""

    @property
    def is_never_negative(self) -> bool:
        return bool(self.args[1] == 2)

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        order = int(self.args[1])
        if self.is_endless(evaluator.chain):
            if order > 2:
                raise ZeroDivisionError  # ∞ − ∞, of no definite sign
            return evaluator.infinity()
        found = enumerate(_moments(evaluator, self.wait, order), 1)
        moments: dict[Order, Numeric] = {(k,): x for k, x in found}
        return from_moments(moments, evaluator.keep)[order,]


class Laplace(OfWait):
    """Laplace(wait, s) is the mean of exp(−sT), or for steps of sᵀ. A wait without end adds 0.

    It is the chance to arrive, if the walker also dies at the rate s, or survives a step with
    the probability s. The mean exists exactly where all pivots are positive at s, or at |s|.
    """

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        wait, s = self.wait, evaluator.value(self.args[1], at)
        inside, start = wait.on_the_way(evaluator.chain)[0], _start(evaluator, wait)
        continuous = evaluator.chain.continuous

        def eliminated(x: Numeric) -> Elimination:
            return evaluator.stay(inside, start, *((x, 1) if continuous else (1 - x, x)))

        found = eliminated(s)
        if isinstance(evaluator, BallEvaluator):
            test = found if continuous or s >= 0 else eliminated(abs(s))
            if any(x <= 0 for x in test.escapes):
                raise ZeroDivisionError
            if not all(x > 0 for x in test.escapes):
                return arb.nan()  # A higher precision may tell.
        return _arrivals(evaluator, wait.ends, found.weights) * (1 if continuous else s)

    def slack(self, continuous: bool) -> sp.Expr:
        """Where this is positive, it converges for every chain."""
        return self.args[1] if continuous else 1 - self.args[1] ** 2


class Splitting(Operator):
    """Splitting(wait, targets) is the probability that the wait ends in one of the targets."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        weights = _eliminated(evaluator, Wait.unpacked(self.args[0])).weights
        return _arrivals(evaluator, [*map(int, self.args[1])], weights)


class TimeDependent(Operator):
    """TimeDependent(wait, length) is a `MatrixElement` after so many steps, or so long."""

    shortest = 0  # the number of steps at which the value is exit·entry
    is_whole_block = True  # whether it takes every transition among its states

    def states(self, chain: MaskedChain) -> list[int]:
        raise NotImplementedError

    def passage(self, evaluator: Evaluator) -> MatrixElement:
        raise NotImplementedError

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        exit_, block, entry = self.passage(evaluator)
        length = evaluator.value(self.args[1], at)
        if not evaluator.chain.continuous and (length := length - self.shortest) < 0:
            raise ZeroDivisionError
        return exit_ @ evaluator.evolved(block, length, entry) if len(block) else 0


def _vector(size: int, entries: dict[int, Numeric]) -> Array:
    return np.array([entries.get(state, 0) for state in range(size)], dtype=object)


class Density(TimeDependent, OfWait):
    """The probability density of a wait, or the probability that it takes so many steps."""

    shortest = 1

    def states(self, chain: MaskedChain) -> list[int]:
        return self.wait.on_the_way(chain)[0]

    def passage(self, evaluator: Evaluator) -> MatrixElement:
        wait, states = self.wait, self.states(evaluator.chain)
        entry = _vector(evaluator.size, _start(evaluator, wait))[states]
        block = evaluator.matrix[np.ix_(states, states)]
        return MatrixElement(evaluator.rates_into(wait.ends)[states], block, entry)


class Propagator(TimeDependent):
    """The probability to be in one of the wait's ends, whether or not for the first time."""

    def states(self, chain: MaskedChain) -> list[int]:
        return list(range(len(chain.states)))

    def passage(self, evaluator: Evaluator) -> MatrixElement:
        wait = Wait.unpacked(self.args[0])
        exit_ = _vector(evaluator.size, dict.fromkeys(wait.ends, 1))
        return MatrixElement(
            exit_, evaluator.matrix, _vector(evaluator.size, self._entry(evaluator, wait))
        )

    def _entry(self, evaluator: Evaluator, wait: Wait) -> dict[int, Numeric]:
        return _start(evaluator, wait)


class Correlation(Propagator):
    """The joint probability of the start and the end, in the steady state."""

    def _entry(self, evaluator: Evaluator, wait: Wait) -> dict[int, Numeric]:
        return {state: evaluator.stationary[state] for state in wait.starts}
