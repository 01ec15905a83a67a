"""A chain's matrix in exact numbers, from which the closed forms and the proofs of 0 come."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic import linear
from ..arithmetic.field import Field
from ..arithmetic.kinds import ExactArray, Mask
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import TERM_BUDGET, terms
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import recurrent_states
from ..model.network import Edge
from .excursions import Excursions, escape, split
from .fluxes import Flow, opposite_fluxes
from .kinetics.elimination import Elimination


def is_reversible(field: Field, matrix: ExactArray, edges: Mask) -> bool:
    """Whether an irreducible chain is in detailed balance. This needs no linear solve.

    Detailed balance along a spanning tree fixes the steady state, and the other edges must agree.
    """
    if graph.one_way(edges):
        return False
    p = balanced_weights(matrix, edges)
    pairs = (pair for place in graph.pairs(edges) for pair in opposite_fluxes(matrix, p, [place]))
    return is_balanced(field, pairs)


def balanced_weights(matrix: ExactArray, edges: Mask) -> ExactArray:
    """The weights that give no current along a spanning tree."""
    p = np.full(len(matrix), fmpq(1), dtype=object)
    for child, parent in graph.spanning_tree(edges):
        p[child] = p[parent] * matrix[child, parent] / matrix[parent, child]
    return p


def is_balanced(field: Field, pairs: Iterable[tuple[Exact, Exact]]) -> bool:
    """Whether each flux equals its opposite, so that the sum of f is 0."""
    return all(field.is_zero(forward - backward) for forward, backward in pairs)


class ExactChain:
    """A chain's matrix and steady state in exact arithmetic.

    `matrix` replaces the chain's own. The field also holds the `extra` expressions."""

    def __init__(
        self, chain: MaskedChain, matrix: sp.MatrixBase | None = None, extra: Iterable[sp.Expr] = ()
    ) -> None:
        matrix = chain.matrix if matrix is None else matrix
        channels = (x.value for x in chain.network.channels)
        self.chain, self.field = chain, Field([*matrix.values(), *channels, *extra])
        self.matrix = linear.converted(self.field.element, matrix)
        self.excursions = self.through(None)

    def through(self, lump: Sequence[int] | None) -> Excursions:
        """The excursions through one lump, or with None through all hidden states together."""
        found = split(self.matrix, len(self.chain.visible), lump)
        return Excursions(self.field, found, self.chain.continuous)

    @cached_property
    def weights(self) -> ExactArray:
        """The steady state of Eq. (2) before it is normalised: the principal minors of I − A.

        `steady_state` gives the same. This route is far faster with symbols, because it never
        divides by their sum.
        """
        *others, last = recurrent_states(self.chain)
        if len(others) > linear.MOST_FOR_MINORS and not linear.is_rational(self.matrix):
            # Only a sparse network of this size has a closed form, and this keeps it sparse.
            weights = Elimination(self.matrix, self.chain.edges, others, last).weights * fmpq(1)
        else:
            outflow = escape(self.matrix, linear.identity(len(self.matrix)), self.chain.continuous)
            found, scale = linear.eliminate(
                self.field, outflow[np.ix_(others, others)], self.matrix[others, last][:, None]
            )
            weights = np.full(len(outflow), fmpq(0), dtype=object)
            weights[others], weights[last] = found[:, 0], scale
        weights = self.field.without_denominators(weights)
        if sum(map(terms, weights)) > TERM_BUDGET * len(weights):  # too long to be worth the search
            return weights
        return self.field.without_common_factor(weights)

    @property
    def flow(self) -> Flow:
        return Flow(self.chain, self.matrix, self.weights, self.field.element)

    def current(self, edge: Edge) -> Exact:
        """The net flow j → i, times the sum of the weights."""
        forward, backward = self.flow.along(edge)
        return forward - backward
