"""One chain of the family, and the transitions that a user has forbidden or required."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, partial
from itertools import permutations

import numpy as np
from flint import arb, fmpq

from ..arithmetic import linear
from ..arithmetic.enclosures import INFINITE, Enclosure
from ..arithmetic.field import Field
from ..arithmetic.kinds import Array
from ..evaluation.ball_chain import ball_sum
from ..evaluation.digits import settle
from ..model import graph
from ..model.graph import one_way
from ..theory.exact_chain import is_reversible
from ..theory.fluxes import opposite_fluxes
from ..theory.steady_state import steady_state

Place = tuple[int, int]  # row and column: target and source


@dataclass(frozen=True)
class Constraints:
    """Entries that must be 0, and entries that must be positive."""

    forbid: frozenset[Place] = frozenset()
    require: frozenset[Place] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.forbid or self.require)

    def allow(self, edges: Array) -> bool:
        return not any(edges[at] for at in self.forbid) and all(edges[at] for at in self.require)

    def within(self, size: int) -> "Constraints":
        """Those among the first `size` states."""
        kept = (frozenset(at for at in x if max(at) < size) for x in (self.forbid, self.require))
        return Constraints(*kept)

    def relabelled(self, order: list[int]) -> "Constraints":
        moved = (frozenset((order[i], order[j]) for i, j in x) for x in (self.forbid, self.require))
        return Constraints(*moved)


@dataclass(frozen=True, eq=False)
class Member:
    """A valid chain with exact entries.

    `exact` means that its observables are the given ones exactly, and not only to far more
    digits than are printed.
    """

    field: Field
    matrix: Array
    visible: int
    continuous: bool
    exact: bool = True

    @cached_property
    def signs(self) -> Array:
        return linear.elementwise(self.field.sign, self.matrix).astype(int)

    @property
    def edges(self) -> Array:
        return np.asarray(self.signs != 0)

    def is_valid(self) -> bool:
        free = np.eye(len(self.matrix), dtype=bool) & self.continuous
        return bool(((self.signs >= 0) | free).all()) and len(graph.components(self.edges)) == 1

    def _entropy(self) -> arb:
        matrix = linear.elementwise(self.field.ball, np.where(self.edges, self.matrix, fmpq(0)))
        return ball_sum(
            opposite_fluxes(
                matrix, steady_state(matrix, linear.solve_balls), graph.pairs(self.edges)
            )
        )

    def entropy_production(self, digits: int) -> Enclosure:
        """Eq. (3)."""
        if one_way(self.edges):
            return INFINITE
        is_zero = partial(is_reversible, self.field, self.matrix, self.edges)
        return settle(self._entropy, digits, is_zero=is_zero)

    @cached_property
    def rough(self) -> arb:
        """The entropy production, well enough to compare members."""
        return self.entropy_production(25).high

    def decimals(self, digits: int) -> tuple[tuple[Decimal, ...], ...]:
        def entry(at: Place) -> Decimal:
            if not self.signs[at]:
                return Decimal(0)
            return settle(partial(self.field.ball, self.matrix[at]), digits).decimal(digits)

        size = range(len(self.matrix))
        return tuple(tuple(entry((i, j)) for j in size) for i in size)

    def with_matrix(self, matrix: Array) -> "Member":
        return Member(self.field, matrix, self.visible, self.continuous, self.exact)

    def obeying(self, constraints: Constraints) -> "Member | None":
        """This chain with its hidden states in an order that meets the constraints."""
        v = self.visible
        for hidden in permutations(range(v, len(self.matrix))):
            order = np.ix_(*[[*range(v), *hidden]] * 2)
            if constraints.allow(self.edges[order]):
                return self.with_matrix(self.matrix[order])
        return None

    def split(self) -> "Member":
        """One more hidden state, with the same observables and entropy production.

        The last state becomes two that are entered equally often and behave alike.
        """
        order = [*range(len(self.matrix)), len(self.matrix) - 1]
        matrix = self.matrix[np.ix_(order, order)]
        matrix[-2:] = matrix[-2:] / 2
        if self.continuous:  # the two exchange at half the rate at which they are left
            matrix[-2:, -2:] = matrix[-1, -1] * np.array([[3, -1], [-1, 3]], dtype=object)
        return self.with_matrix(matrix)
