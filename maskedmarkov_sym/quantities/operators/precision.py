"""The greatest precision of any weighted sum of currents, as in the uncertainty relation."""

from itertools import combinations_with_replacement

import numpy as np
import sympy as sp
from flint import fmpz_mat

from ...arithmetic.kinds import Integers
from ...model import graph
from ...theory.marks import moves
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator
from .counts import counted, cumulants_of, tallies, ways


class CurrentPrecision(Operator):
    """CurrentPrecision(*currents) is the greatest 2·mean²/variance, which is 2·μᵀC⁻¹μ.

    The covariance C is singular where currents depend on each other. The graph tells which do.
    """

    is_never_negative = True

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        pivots = _pivots(_around_cycles(evaluator, self.args))
        if not (chosen := [k for k in pivots if k < len(self.args)]):
            return 0
        if chosen == pivots and not evaluator.chain.continuous:
            return evaluator.infinity()  # A sum of currents grows by the same amount in each step.
        units = np.eye(len(chosen), dtype=int)
        seconds = [tuple((x + y).tolist()) for x, y in combinations_with_replacement(units, 2)]
        transitions = counted(evaluator, [self.args[k] for k in chosen], at)
        found = cumulants_of(evaluator, transitions, seconds)
        means = np.array([found[tuple(x)] for x in units], dtype=object)
        covariance = np.array([[found[tuple(x + y)] for y in units] for x in units], dtype=object)
        return 2 * (means @ evaluator.solver(covariance)(means))


def _around_cycles(evaluator: Evaluator, currents: tuple[sp.Tuple, ...]) -> Integers:
    """What each current adds around each cycle of a basis. A last column counts the steps.

    A current that adds nothing around any cycle stays bounded, so it has no mean and no variance.
    """
    chain, states = evaluator.chain, evaluator.recurrent
    rows = {(x.target, x.source, x.channel or None): k for k, x in enumerate(moves(chain))}
    if not chain.continuous:
        staying = [(x, x, None) for x in states if chain.edges[x, x]]
        rows |= {way: k for k, way in enumerate(staying, len(rows))}
    added = np.zeros((len(rows), len(currents) + 1), dtype=np.int64)
    added[:, -1] = 1
    for k, current in enumerate(currents):
        for tally in tallies(current):
            for way in filter(rows.__contains__, ways(evaluator, tally)):
                added[rows[way], k] += int(tally.weight)
    any_row = {way[:2]: k for way, k in rows.items()}
    potential = np.zeros((evaluator.size, added.shape[1]), dtype=np.int64)
    for child, parent in graph.spanning_tree(chain.edges[np.ix_(states, states)]):
        child, parent = states[child], states[parent]
        potential[child] = potential[parent] + added[any_row[child, parent]]
    targets, sources = np.array([way[:2] for way in rows], dtype=int).reshape(-1, 2).T
    return np.unique(added - potential[targets] + potential[sources], axis=0)


def _pivots(matrix: Integers) -> list[int]:
    """The columns that are no combination of those before them."""
    reduced, _, rank = fmpz_mat(*matrix.shape, matrix.ravel().tolist()).rref()
    return [next(k for k, x in enumerate(row) if x) for row in reduced.tolist()[:rank]]
