"""Every entropy production is a sum of (x − y) ln(x/y) over pairs of opposite fluxes x, y.

Eqs. (3), (5) and (24) differ only in which fluxes they pair up. Nothing here depends on the kind
of number: SymPy expressions, exact numbers, balls and doubles all pass through.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Array, Mask, Number, Place, Scalar
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices
from ..model.network import Edge

Pairs = list[tuple[Number, Number]]
Logarithm = Callable[[Number], Number]


def flux_term(forward: Number, backward: Number, log: Logarithm[Number] = sp.log) -> Number:
    """f(x, y) = (x − y) ln(x/y). Its limits are f(0, 0) = 0 and f(x, 0) = ∞."""
    return cast(Number, (forward - backward) * log(forward / backward))


def flux_sum(
    pairs: Iterable[tuple[Number, Number]], log: Logarithm[Number], zero: Number
) -> Number:
    """The sum of f over pairs of positive fluxes."""
    return sum((flux_term(forward, backward, log) for forward, backward in pairs), zero)


def tangent(ratio: Number, log: Logarithm[Number]) -> tuple[Number, Number]:
    """α and β with f(x, y) ≥ α·x + β·y for all x, y ≥ 0, and equality at x/y = ratio."""
    logarithm = log(ratio)
    return logarithm + 1 - 1 / ratio, 1 - ratio - logarithm


def opposite_fluxes(
    transitions: Array | Mapping[Place, Scalar], p: Array, places: Iterable[Place]
) -> Pairs[Any]:
    """The fluxes j → i and i → j for each place (i, j).

    With the matrix A as `transitions` these are the pairs of Eq. (3). With the jump probabilities
    P(n) they are those of the n-th term of Eq. (24).
    """
    return [(transitions[i, j] * p[j], transitions[j, i] * p[i]) for i, j in places]


def lumped(matrix: Array, classes: Sequence[Sequence[int]]) -> Array:
    """The matrix with the rows, and the columns, of each class of states added up."""
    order = np.concatenate(classes)
    starts = np.cumsum([0, *map(len, classes[:-1])])
    rows = np.add.reduceat(matrix[np.ix_(order, order)], starts, axis=0)
    return np.asarray(np.add.reduceat(rows, starts, axis=1))


def touching(chain: MaskedChain) -> Mask:
    """[i, j]: whether a transition leads from the class j to the class i."""
    return np.asarray(lumped(chain.edges, class_indices(chain)) > 0)


@dataclass(frozen=True)
class Flow:
    """A chain's matrix and its steady state `p`, or a multiple of it, in one kind of number.

    `number` turns a SymPy expression into that kind.
    """

    chain: MaskedChain
    matrix: Array
    p: Array
    number: Callable[[sp.Expr], Scalar]

    def along(self, edge: Edge) -> tuple[Any, Any]:
        """The two fluxes of one edge, or of one of its parallel channels."""
        i, j, channel, forward, backward = edge
        if channel is None:
            return opposite_fluxes(self.matrix, self.p, [(i, j)])[0]
        return self.number(forward) * self.p[j], self.number(backward) * self.p[i]

    def all_pairs(self) -> Pairs[Any]:
        """The fluxes of Eq. (3): one pair for each edge, with parallel channels kept apart."""
        return [self.along(edge) for edge in self.chain.network.edges]

    def coarse_pairs(self) -> Pairs[Any]:
        """The fluxes of Eq. (5): one pair for each two classes that touch."""
        between = lumped(self.matrix * self.p, class_indices(self.chain))
        return [(between[i, j], between[j, i]) for i, j in graph.pairs(touching(self.chain))]

    def direct_pairs(self) -> Pairs[Any]:
        """The fluxes of Eq. (24) for n = 1: one pair for each two visible states that touch."""
        v = len(self.chain.visible)
        return opposite_fluxes(self.matrix, self.p, graph.pairs(self.chain.edges[:v, :v]))


Selection = Callable[[Flow], Pairs[Any]]  # one of the three methods of `Flow`
