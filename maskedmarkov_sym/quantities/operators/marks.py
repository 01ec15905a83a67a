"""The record of observed transitions: pairs of marks, the waits between them, and divergences."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic import linear
from ...arithmetic.kinds import Array, Mask
from ...clock import Clock, time_limited
from ...evaluation.ball_chain import BallChain
from ...evaluation.series import excursion_total
from ...model.chain import MaskedChain
from ...theory.kinetics.elimination import Elimination, with_outside
from ...theory.marks import as_excursions, moves, opposite_pairs
from ..evaluators.ball_evaluator import BallEvaluator
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator, Unsupported
from ..evaluators.exact_evaluator import ExactEvaluator
from .times import MatrixElement, TimeDependent


class _Parts:
    """S, and for each signed mark the row 1ᵀM of its `exits` and the column M·p of its `entries`.

    Nothing is subtracted, so what cannot happen is exactly 0 in balls too.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        size, marks = evaluator.size, 2 * len(evaluator.chain.observation.marks)
        self.unseen = np.diag(evaluator.matrix.diagonal())
        self.possible: Mask = np.zeros((size, size), dtype=bool)
        self.exits, self.entries = np.zeros((2, marks, size), dtype=object)
        for target, source, channel, value, mark in moves(evaluator.chain):
            rate = evaluator.matrix[target, source] if channel is None else evaluator.number(value)
            if mark is None:
                self.unseen[target, source] += rate
                self.possible[target, source] = True
            else:
                self.exits[mark, source] += rate
                self.entries[mark, target] += rate * evaluator.stationary[source]


def _parts(evaluator: Evaluator) -> _Parts:
    return evaluator.once(_Parts, lambda: _Parts(evaluator))


def _until_the_next_mark(evaluator: Evaluator, mark: int) -> Array:
    """The time spent in each state, per unit time, while this is the latest mark."""
    parts, inside = _parts(evaluator), evaluator.recurrent

    def eliminated() -> Elimination:
        leaving = parts.exits.sum(axis=0)[inside]
        return with_outside(parts.unseen, parts.possible, inside, leaving, {}, evaluator.keep)

    return evaluator.once(PairRate, eliminated).solve(np.append(parts.entries[mark], 0))[:-1]


class PairRate(Operator):
    """PairRate(i, j) is ν_ij: how often the signed mark i happens and j is the next."""

    is_never_negative = True

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        first, second = map(int, self.args)
        if evaluator.is_zero(_parts(evaluator).entries[first]):
            return 0
        times = evaluator.once((PairRate, first), lambda: _until_the_next_mark(evaluator, first))
        return evaluator.keep("nu", _parts(evaluator).exits[second] @ times)


class PairDensity(TimeDependent):
    """PairDensity((i, j), length) is ν_ij(t), or ν_ij(n)."""

    shortest, is_whole_block = 1, False

    def states(self, chain: MaskedChain) -> list[int]:
        return list(range(len(chain.states)))

    def passage(self, evaluator: Evaluator) -> MatrixElement:
        (first, second), parts = map(int, self.args[0]), _parts(evaluator)
        return MatrixElement(parts.exits[second], parts.unseen, parts.entries[first])


class FluxTerm(Operator):
    """FluxTerm(x, y, a, b) is (x − y)·ln((x/a)/(y/b)). It is infinite if just one flux is 0."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        x, y, a, b = (evaluator.value(part, at) for part in self.args)
        if evaluator.is_zero(x) or evaluator.is_zero(y):
            return 0 if evaluator.is_zero(x) and evaluator.is_zero(y) else evaluator.infinity()
        return (x - y) * evaluator.function("log", x * b / (y * a))


class WaitingGain(Operator):
    """D[ν(t)] − D[ν]: what the lengths of the waits add to the divergence of the pairs of marks.

    Where D[ν] is infinite already, this counts as 0.
    """

    is_never_negative = True

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        if isinstance(evaluator, BallEvaluator):
            with time_limited(evaluator.seconds):
                return _gain(evaluator)
        if isinstance(evaluator, ExactEvaluator) and not any(varying_pairs(evaluator)):
            return 0
        raise Unsupported


def pair_divergence(chain: MaskedChain) -> sp.Expr:
    """D[ν]."""
    pairs = opposite_pairs(len(chain.observation.marks))
    return sp.Add(*(FluxTerm(PairRate(*x), PairRate(*y), 1, 1) for x, y in pairs))


def varying_pairs(exact: ExactEvaluator) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    """The opposite pairs whose ratio changes with the wait. As many terms as states decide that."""
    parts, terms = _parts(exact), []
    reached = parts.entries.T
    for _ in range(exact.size):
        terms.append((parts.exits @ reached).T)
        reached = linear.product(parts.unseen, reached)
    for x, y in opposite_pairs(len(exact.chain.observation.marks)):
        totals = [exact.value(PairRate(*pair), {}) for pair in (x, y)]
        if not all(exact.is_zero(term[x] * totals[1] - term[y] * totals[0]) for term in terms):
            yield x, y


def _gain(evaluator: BallEvaluator) -> arb:
    """The series of Eq. (24), with its bounded remainder, on the chain of `as_excursions`."""
    lumped = arb(evaluator.value(pair_divergence(evaluator.chain), {}))
    rates = _parts(evaluator).entries.sum(axis=1)
    if evaluator.is_zero(rates) or not lumped.is_finite():
        return lumped if lumped.is_nan() else arb(0)
    chain, marks = _excursions(evaluator.chain)
    (lump,) = BallChain(chain, given=rates[marks] / rates.sum()).lumps
    if lump.support.one_way:
        return arb.pos_inf()
    return 2 * rates.sum() * excursion_total(lump, Clock()) - lumped


_excursions = lru_cache(maxsize=2)(as_excursions)
