"""Two small witnesses, on which the claims about witnesses are tried.

Both are for a ring of three states. State 1 is seen, and is the point z = 0. The other two form
one class, with the nodes 0, 1/2 and 1. The coarse-grained value is 0, but both bounds are positive.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mat

from ....model.chain import MaskedChain
from ....quantities.evaluators.evaluator import Evaluator

NODES = fmpq(0), fmpq(1, 2), fmpq(1)
_WIDTH = fmpq(1, 2)
_STATES = 1, 2, 3


class Point(NamedTuple):
    z: fmpq
    u: fmpq
    psi: fmpq


class StepWeights(NamedTuple):
    """The map z ↦ offset + slope·z, and the two weights."""

    offset: fmpq
    slope: fmpq
    V: fmpq
    W: fmpq


SEEN = Point(fmpq(0), fmpq(0), fmpq(0))


def _hundredths(*numerators: int) -> tuple[fmpq, ...]:
    return tuple(fmpq(x, 100) for x in numerators)


@dataclass(frozen=True, kw_only=True)
class Sample:
    """A ring with its witness. u and ψ are given at the nodes, and the weights as (V, W)."""

    entries: tuple[fmpq, ...]  # to stay, to go on, and to go back
    continuous: bool
    u: tuple[fmpq, ...]
    psi: tuple[fmpq, ...]
    entering: tuple[fmpq, ...]
    staying: tuple[fmpq, ...]
    fading: fmpq  # in the hidden class, the slope of the map, or the rate at which z decays

    def entry(self, to: int, source: int) -> fmpq:
        return self.entries[(to - source) % 3]

    def chain(self) -> MaskedChain:
        rows = [[sp.Rational(str(self.entry(i, j))) for j in _STATES] for i in _STATES]
        return MaskedChain(rows, 1, convention="columns", continuous=self.continuous)

    def step(self, to: int, source: int) -> StepWeights:
        zero, one = fmpq(0), fmpq(1)
        if to == 1:
            return StepWeights(zero if source == 1 else one, zero, zero, zero)
        if source == 1:
            return StepWeights(zero, zero, *self.entering)
        if self.continuous:  # a jump within the class is not seen
            return StepWeights(zero, one, zero, zero)
        return StepWeights(zero, self.fading, *self.staying)

    def node(self, number: int) -> Point:
        return Point(NODES[number], self.u[number], self.psi[number])

    def slack(self, number: int) -> fmpq:
        """The least that covers both cells of a node."""
        rises = (self.psi[k + 1] - self.psi[k] for k in (number - 1, number) if k in (0, 1))
        return max(fmpq(0), *rises) * _WIDTH / (8 if self.continuous else 4)

    def between_nodes(self, z: fmpq) -> Point:
        left, right = map(self.node, (0, 1) if z <= NODES[1] else (1, 2))
        share = (z - left.z) / _WIDTH
        _, u, psi = ((1 - share) * x + share * y for x, y in zip(left, right))
        if self.continuous:  # u′ + ψ is constant on a cell, so u is a parabola
            u += share * (1 - share) * _WIDTH * (right.psi - left.psi) / 2
        return Point(z, u, psi)

    @cached_property
    def points(self) -> dict[int, Point]:
        """Of the states, from the predictor's equation."""
        hidden, diagonal = (2, 3), self.fading if self.continuous else 1
        system = [
            diagonal * int(i == j) - self.entry(i, j) * self.step(i, j).slope
            for j, i in product(hidden, hidden)
        ]
        z = fmpq_mat(2, 2, system).solve(fmpq_mat(2, 1, [self.entry(1, j) for j in hidden]))
        return {1: SEEN, 2: self.between_nodes(z[0, 0]), 3: self.between_nodes(z[1, 0])}


DISCRETE = Sample(
    entries=_hundredths(10, 80, 10),
    continuous=False,
    u=_hundredths(-272, 129, -184),
    psi=_hundredths(-867, -99, 669),
    entering=_hundredths(497, -1122),
    staying=_hundredths(-637, 1004),
    fading=fmpq(1, 4),
)
CONTINUOUS = Sample(
    entries=(fmpq(-9), fmpq(8), fmpq(1)),
    continuous=True,
    u=_hundredths(-485, 14, -19),
    psi=_hundredths(-606, 26, 87),
    entering=_hundredths(510, -1220),
    staying=_hundredths(-713, 234),
    fading=fmpq(9),
)
RING = "a ring of three states, of which one is seen, with a witness of three nodes"


def sample(evaluator: Evaluator) -> Sample:
    return CONTINUOUS if evaluator.chain.continuous else DISCRETE
