"""A numeric chain in ball arithmetic, at whatever the working precision is."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from flint import arb, arb_mat, ctx

from ..arithmetic import balls, linear
from ..model.chain import MaskedChain, split
from ..model.graph import Array
from ..theory.exact_chain import Algebra, escape
from ..theory.support import Support, support
from . import exponentials

Result = TypeVar("Result")
_EXACT_SPECTRUM = 8  # with irrational entries, exact eigenvalue multiplicities are slow past this


def _per_precision(method: Callable[..., Result]) -> Callable[..., Result]:
    @wraps(method)
    def cached(self: "BallChain", *args: Any) -> Result:
        key = method.__name__, ctx.prec, args
        if key not in self.results:
            self.results[key] = method(self, *args)
        result: Result = self.results[key]
        return result

    return cached


class BallChain:
    """The chain must have no free parameter and no transient state."""

    def __init__(self, chain: MaskedChain) -> None:
        self.chain, self.visible = chain, len(chain.visible)
        self.results: dict[Any, Any] = {}

    @cached_property
    def algebra(self) -> Algebra:
        """For the questions that only exact arithmetic can answer."""
        return Algebra(self.chain)

    @cached_property
    def support(self) -> Support:
        return support(self.chain)

    @_per_precision
    def matrix(self) -> Array:
        matrix = np.full(self.chain.matrix.shape, arb(0), dtype=object)
        for place, entry in self.chain.matrix.todok().items():
            matrix[place] = balls.ball(entry)
        return matrix

    @_per_precision
    def stationary(self) -> Array:
        return steady_state(self.matrix(), self.chain.continuous)

    @_per_precision
    def fluxes(self) -> Array:
        return np.asarray(self.matrix() * self.stationary())

    @_per_precision
    def blocks(self) -> list[arb_mat]:
        """B, C and H."""
        return [linear.to_flint(x, arb_mat) for x in split(self.matrix(), self.visible)[1:]]

    @_per_precision
    def escape_inverse(self) -> arb_mat:
        block = self.blocks()[2]
        return escape(block, block**0, self.chain.continuous).inv(nonstop=True)

    @_per_precision
    def totals(self) -> arb_mat:
        entry, exit_, _ = self.blocks()
        return exit_ * (self.escape_inverse() * entry)

    @_per_precision
    def excursion(self, k: int) -> arb_mat:
        reached, exit_, block = self.blocks()
        for _ in range(k):
            reached = block * reached
        return exit_ * reached

    @_per_precision
    def least_entry(self) -> arb:
        return min(x.lower() for x in self.matrix()[self.chain.edges])

    def poles(self, i: int, j: int) -> list[exponentials.Pole]:
        """Raises ValueError if the eigenvalues cannot be told apart."""
        rational = all(x.is_Rational for x in self.chain.matrix.values())
        if not rational and len(self.chain.hidden) > _EXACT_SPECTRUM:
            with balls.precision(2 * ctx.prec):
                entry, exit_, block = self.blocks()
                return exponentials.simple_poles(entry, exit_, block, i, j)
        return exponentials.exact_poles(self.algebra, i, j)


def steady_state(matrix: Array, continuous: bool) -> Array:
    """Eq. (2) for an irreducible chain of balls; NaN if the precision is too low."""
    flow = escape(matrix, np.eye(len(matrix), dtype=int).astype(object), continuous)
    weights = [arb(1)]
    if len(matrix) > 1:
        system, inflow = (linear.to_flint(x, arb_mat) for x in (flow[1:, 1:], matrix[1:, :1]))
        weights += system.solve(inflow, nonstop=True).entries()
    return np.asarray(np.array(weights, dtype=object) / sum(weights))
