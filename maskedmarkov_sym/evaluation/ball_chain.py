"""A chain of numbers in ball arithmetic, at whatever the working precision is."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx

from ..arithmetic import balls, linear
from ..arithmetic.kinds import BallArray
from ..errors import TooLarge
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import lump_indices
from ..theory.exact_chain import ExactChain, is_reversible
from ..theory.excursions import Blocks, Excursions, split
from ..theory.fluxes import Flow, flux_sum
from ..theory.steady_state import steady_state
from ..theory.support import support
from .exponentials import Pole, exact_poles, simple_poles


def ball_matrix(chain: MaskedChain, parameters: Mapping[sp.Symbol, arb] | None = None) -> BallArray:
    matrix = np.full(chain.matrix.shape, arb(0))
    for place, entry in chain.network.nonzero.items():
        matrix[place] = balls.ball(entry, parameters)
    return matrix


def ball_blocks(matrix: BallArray, visible: int, lump: Sequence[int]) -> Blocks[arb_mat]:
    """Eq. (28) in FLINT's matrices, which multiply far faster than arrays of balls."""
    return Blocks(*(linear.to_flint(block, arb_mat) for block in split(matrix, visible, lump)))


def ball_sum(pairs: Iterable[tuple[arb, arb]]) -> arb:
    """Σ (x − y) ln(x/y) over pairs of opposite fluxes. An exact (0, 0) adds nothing."""
    return flux_sum(((x, y) for x, y in pairs if not (x == 0 and y == 0)), arb.log, arb(0))


class BallChain:
    """The chain must have no free parameter and no transient state.

    Probabilities that are `given` for the visible states take the place of the steady state.
    """

    def __init__(self, chain: MaskedChain, given: BallArray | None = None) -> None:
        self.chain, self._given = chain, given
        self._flows: dict[int, Flow] = {}

    @cached_property
    def exact(self) -> ExactChain:
        """For the questions that only exact arithmetic can answer."""
        return ExactChain(self.chain)

    @cached_property
    def is_rational(self) -> bool:
        """Whether all entries are fractions, with which exact algebra is quick."""
        return all(x.is_Rational for x in self.chain.network.nonzero.values())

    @cached_property
    def lumps(self) -> list["Lump"]:
        return [Lump(self, states) for states in lump_indices(self.chain)]

    def flow(self) -> Flow:
        """The matrix and the steady state. The latter is NaN if the precision is too low."""
        if ctx.prec not in self._flows:
            matrix = ball_matrix(self.chain)
            p = steady_state(matrix, linear.solve_balls) if self._given is None else self._given
            self._flows[ctx.prec] = Flow(self.chain, matrix, p, balls.ball)
        return self._flows[ctx.prec]


class Lump:
    """The excursions of a `BallChain` through one class of hidden states."""

    def __init__(self, whole: BallChain, states: list[int]) -> None:
        self.whole, self.chain, self.states = whole, whole.chain, states
        self.support = support(self.chain, states)

    @cached_property
    def exact(self) -> Excursions:
        return self.whole.exact.through(self.states)

    def between(self, i: int, j: int) -> list[int]:
        """The lump's states that an excursion from j to i can pass."""
        edges = self.chain.edges
        reach = graph.reachable(edges[np.ix_(self.states, self.states)])
        passed = (reach @ edges[self.states, j]) & (edges[i, self.states] @ reach)
        return [state for state, is_passed in zip(self.states, passed) if is_passed]

    def poles(self, i: int, j: int) -> list[Pole]:
        """The modes of p_ij. Raises ValueError if the eigenvalues cannot be told apart.

        Exact algebra is quick for fractions. For other numbers it is left for what balls cannot
        decide: whether two eigenvalues meet, or a mode has no weight.
        """
        with balls.precision(2 * ctx.prec):
            if self.whole.is_rational:
                return exact_poles(self.exact, i, j)
            found, visible = None, len(self.chain.visible)
            with suppress(ValueError):
                blocks = ball_blocks(ball_matrix(self.chain), visible, self.between(i, j))
                found = simple_poles(blocks, i, j)
            if found is None or any(weight.contains(0) for _, (weight,) in found):
                with suppress(TooLarge):
                    return exact_poles(self.exact, i, j)
            if found is None:
                raise ValueError("the eigenvalues cannot be told apart")
            return found

    def has_constant_ratio(self, i: int, j: int) -> bool:
        """Whether p_ij(n)/p_ji(n) is shown to be the same for all n ≥ 2.

        It is if the paths between i and j are in detailed balance, as along a ring. That is
        quick to see, also with free parameters. The powers of H are quick only for fractions.
        """
        states = [i, j, *sorted({*self.between(i, j), *self.between(j, i)})]
        edges = self.chain.edges[np.ix_(states, states)]
        edges[:2, :2] = False
        if len(graph.pairs(edges)) < len(states) and not graph.one_way(edges):  # a tree
            return True
        with suppress(TooLarge):
            if self.whole.is_rational:
                return self.exact.constant_ratio(i, j) is not None
            exact = self.whole.exact
            return is_reversible(exact.field, exact.matrix[np.ix_(states, states)], edges)
        return False
