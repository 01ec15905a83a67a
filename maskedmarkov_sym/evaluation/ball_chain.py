"""A chain of numbers in ball arithmetic, at whatever the working precision is."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from flint import arb, arb_mat, ctx

from ..arithmetic import balls, linear
from ..arithmetic.kinds import BallArray
from ..model.chain import MaskedChain
from ..model.inquiries import lump_indices
from ..theory.exact_chain import ExactChain
from ..theory.excursions import Blocks, Excursions, split
from ..theory.fluxes import Flow, flux_sum
from ..theory.steady_state import steady_state
from ..theory.support import support
from .exponentials import Pole, exact_poles, simple_poles

_EXACT_SPECTRUM = 8  # with irrational entries, exact eigenvalue multiplicities are slow past this


def ball_matrix(chain: MaskedChain) -> BallArray:
    matrix = np.full(chain.matrix.shape, arb(0))
    for place, entry in chain.network.nonzero.items():
        matrix[place] = balls.ball(entry)
    return matrix


def ball_blocks(matrix: BallArray, visible: int, lump: Sequence[int]) -> Blocks[arb_mat]:
    """Eq. (28) in FLINT's matrices, which multiply far faster than arrays of balls."""
    return Blocks(*(linear.to_flint(block, arb_mat) for block in split(matrix, visible, lump)))


def ball_sum(pairs: Iterable[tuple[arb, arb]]) -> arb:
    """Σ (x − y) ln(x/y) over pairs of opposite fluxes. An exact (0, 0) adds nothing."""
    return flux_sum(((x, y) for x, y in pairs if not (x == 0 and y == 0)), arb.log, arb(0))


class BallChain:
    """The chain must have no free parameter and no transient state."""

    def __init__(self, chain: MaskedChain) -> None:
        self.chain = chain
        self._flows: dict[int, Flow] = {}

    @cached_property
    def exact(self) -> ExactChain:
        """For the questions that only exact arithmetic can answer."""
        return ExactChain(self.chain)

    @cached_property
    def lumps(self) -> list["Lump"]:
        return [Lump(self, states) for states in lump_indices(self.chain)]

    def flow(self) -> Flow:
        """The matrix and the steady state. The latter is NaN if the precision is too low."""
        if ctx.prec not in self._flows:
            matrix = ball_matrix(self.chain)
            p = steady_state(matrix, linear.solve_balls)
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

    def poles(self, i: int, j: int) -> list[Pole]:
        """The modes of p_ij. Raises ValueError if the eigenvalues cannot be told apart."""
        rational = all(x.is_Rational for x in self.chain.matrix.values())
        with balls.precision(2 * ctx.prec):
            if rational or len(self.states) <= _EXACT_SPECTRUM:
                return exact_poles(self.exact, i, j)
            matrix = ball_matrix(self.chain)
            return simple_poles(ball_blocks(matrix, len(self.chain.visible), self.states), i, j)
