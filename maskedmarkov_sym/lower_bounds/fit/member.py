"""A member of the family: one valid chain with the given observables.

Beside it stand the constraints that a member must meet, and the record of the best one found.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from itertools import permutations

import numpy as np
from flint import arb, fmpq

from ...arithmetic import linear
from ...arithmetic.enclosures import INFINITE, Enclosure
from ...arithmetic.field import Field
from ...arithmetic.kinds import BallArray, ExactArray, Integers, Mask, Place
from ...clock import Clock
from ...errors import MAX_DIGITS
from ...evaluation.ball_chain import ball_sum
from ...evaluation.digits import settle
from ...model import graph
from ...theory.exact_chain import is_reversible
from ...theory.fluxes import opposite_fluxes
from ...theory.steady_state import steady_state

_FEW_DIGITS, _SECONDS_FOR_FEW_DIGITS = 25, 5
Decimals = tuple[tuple[Decimal, ...], ...]


@dataclass(frozen=True)
class Constraints:
    """Entries that must be 0, and entries that must be positive."""

    forbid: frozenset[Place] = frozenset()
    require: frozenset[Place] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.forbid or self.require)

    def allow(self, edges: Mask) -> bool:
        return not any(edges[at] for at in self.forbid) and all(edges[at] for at in self.require)

    def within(self, size: int) -> "Constraints":
        """Those among the first `size` states."""
        return Constraints(
            frozenset(at for at in self.forbid if max(at) < size),
            frozenset(at for at in self.require if max(at) < size),
        )

    def relabelled(self, order: list[int]) -> "Constraints":
        """The same constraints with each state k renumbered as order[k]."""
        return Constraints(
            frozenset((order[i], order[j]) for i, j in self.forbid),
            frozenset((order[i], order[j]) for i, j in self.require),
        )


@dataclass(frozen=True, eq=False)
class Member:
    """A valid chain with exact entries.

    `exact` means that its observables are the given ones exactly, and not only to far more
    digits than are printed.
    """

    field: Field
    matrix: ExactArray
    visible: int
    continuous: bool
    exact: bool = True
    most_digits: int = MAX_DIGITS  # to which its observables are known to be right

    @property
    def hidden(self) -> int:
        return len(self.matrix) - self.visible

    @cached_property
    def signs(self) -> Integers:
        return linear.elementwise(self.field.sign, self.matrix).astype(int)

    @property
    def edges(self) -> Mask:
        return np.asarray(self.signs != 0)

    def is_valid(self) -> bool:
        """Whether no entry is negative and every state can be reached from every other."""
        allowed = (self.signs >= 0) | may_be_negative(len(self.matrix), self.continuous)
        return bool(allowed.all()) and len(graph.components(self.edges)) == 1

    def in_balls(self) -> BallArray:
        """At the working precision. Adding a rational 0 turns a plain integer into a rational."""
        exact = np.where(self.edges, self.matrix + fmpq(0), fmpq(0))
        return linear.elementwise(self.field.ball, exact)

    def _entropy(self) -> arb:
        matrix = self.in_balls()
        p = steady_state(matrix, linear.solve_balls)
        return ball_sum(opposite_fluxes(matrix, p, graph.pairs(self.edges)))

    def entropy_production(self, digits: int) -> Enclosure:
        """Eq. (3)."""
        if graph.one_way(self.edges):
            return INFINITE
        is_zero = partial(is_reversible, self.field, self.matrix, self.edges)
        # A few digits are quick, and are needed to report the member even after the time limit.
        clock = Clock(_SECONDS_FOR_FEW_DIGITS) if digits <= _FEW_DIGITS else Clock()
        return settle(self._entropy, digits, clock, is_zero)

    @cached_property
    def cost(self) -> arb:
        """The entropy production, well enough to compare members."""
        return self.entropy_production(_FEW_DIGITS).high

    def decimals(self, digits: int) -> Decimals:
        def entry(at: Place) -> Decimal:
            if not self.signs[at]:
                return Decimal(0)
            return settle(partial(self.field.ball, self.matrix[at]), digits).decimal(digits)

        size = range(len(self.matrix))
        return tuple(tuple(entry((i, j)) for j in size) for i in size)

    def obeying(self, constraints: Constraints) -> "Member | None":
        """This chain with its hidden states in an order that meets the constraints."""
        for hidden in permutations(range(self.visible, len(self.matrix))):
            order = [*range(self.visible), *hidden]
            if constraints.allow(self.edges[np.ix_(order, order)]):
                return replace(self, matrix=self.matrix[np.ix_(order, order)])
        return None

    def split(self) -> "Member":
        """One more hidden state, with the same observables and entropy production.

        The last state becomes two that are entered equally often and behave alike.
        """
        order = [*range(len(self.matrix)), len(self.matrix) - 1]
        matrix = self.matrix[np.ix_(order, order)]
        matrix[-2:] = matrix[-2:] / 2
        if self.continuous:  # The two exchange at half the rate at which they are left.
            matrix[-2:, -2:] = matrix[-1, -1] * np.array([[3, -1], [-1, 3]], dtype=object)
        return replace(self, matrix=matrix)


@dataclass(frozen=True)
class Finding:
    """The best member that a method met, and the lower bound that is proved for all of them.

    `possible` is False if it is known that there is no member. A search also counts its
    `restarts`, and how many of them `agreed` with the best member.
    """

    member: Member | None
    lower: arb
    possible: bool = True
    restarts: int = 0
    agreed: int = 0


def may_be_negative(size: int, continuous: bool) -> Mask:
    """The entries that are negative in a valid chain: the diagonal of a matrix of rates."""
    return np.eye(size, dtype=bool) if continuous else np.zeros((size, size), dtype=bool)


def cheapest(members: Iterable[Member | None]) -> Member | None:
    """The first of those with the least entropy production."""
    return min(filter(None, members), key=lambda member: member.cost, default=None)
