"""A chain's matrix over its exact field, and what follows from it by linear algebra."""

import math
from collections.abc import Iterable
from functools import cached_property, reduce
from typing import Any

import numpy as np
from flint import fmpq

from ..arithmetic import linear
from ..arithmetic.field import Exact, Field, Quotient
from ..errors import TooLarge
from ..model import graph
from ..model.chain import MaskedChain, recurrent_states, split
from ..model.graph import Array


def escape(block: Any, unit: Any, continuous: bool) -> Any:
    """I − H, or −H for rates. Its inverse adds up an excursion over all durations."""
    return -block if continuous else unit - block


def is_reversible(field: Field, a: Array, edges: Array) -> bool:
    """Kolmogorov's criterion for an irreducible chain. It needs no steady state."""
    if (edges != edges.T).any():
        return False
    weights = {0: fmpq(1)}
    for child, parent in graph.spanning_tree(edges):
        weights[child] = weights[parent] * a[child, parent] / a[parent, child]
    return all(
        field.is_zero(a[i, j] * weights[j] - a[j, i] * weights[i]) for i, j in graph.pairs(edges)
    )


class Algebra:
    """Exact results for one chain, each worked out when it is first needed."""

    def __init__(self, chain: MaskedChain, matrix: Any = None, extra: Iterable[Any] = ()) -> None:
        """`matrix` replaces the chain's own. The field holds the `extra` expressions too."""
        matrix = chain.matrix if matrix is None else matrix
        self.chain = chain
        self.field = Field([*matrix.values(), *extra])
        self.matrix = linear.elementwise(self.field.element, matrix)
        self.visible, self.hidden = len(chain.visible), len(chain.hidden)
        self.direct, self.entry, self.exit, self.block = split(self.matrix, self.visible)
        self._excursions: list[Array] = []
        self._upcoming = linear.sandwiches(self.exit, self.block, self.entry)

    @cached_property
    def weights(self) -> Array:
        """The steady state of Eq. (2) before it is normalised: the principal minors of I − A."""
        last, *others = recurrent_states(self.chain)[::-1]
        others.reverse()
        flow = escape(self.matrix, linear.identity(len(self.matrix)), self.chain.continuous)
        weights = np.full(len(flow), fmpq(0), dtype=object)
        found, scale = linear.eliminate(
            self.field, flow[np.ix_(others, others)], self.matrix[others, last][:, None]
        )
        weights[others], weights[last] = found[:, 0], fmpq(1) * scale
        for k in range(len(weights)):
            weights = weights * self.field.parts(weights[k])[1]
        numbers = (x.top.coeffs() if isinstance(x, Quotient) else [x] for x in weights)
        return np.asarray(weights / reduce(fmpq.gcd, (c for cs in numbers for c in cs), fmpq(0)))

    def current(self, i: int, j: int) -> Exact:
        """The net flow j → i, in units of the weights."""
        return self.matrix[i, j] * self.weights[j] - self.matrix[j, i] * self.weights[i]

    def is_reversible(self) -> bool:
        return is_reversible(self.field, self.matrix, self.chain.edges)

    def excursion(self, k: int) -> Array:
        """C Hᵏ B, which is P(k + 2) of Eq. (29), or the k-th derivative of ψ(t) at 0."""
        while len(self._excursions) <= k:
            if (term := next(self._upcoming, None)) is None:  # an earlier call hit a limit
                raise TooLarge("the jump probabilities are too large to work out exactly")
            self._excursions.append(term)
        return self._excursions[k]

    def summed(self, start: Array, stride: int = 1) -> Array:
        """The sum of H^(stride·k)·start over all k; for rates, the integral of exp(Ht)·start."""
        if not self.hidden:
            return start
        power = reduce(linear.product, [self.block] * stride)
        matrix = escape(power, linear.identity(self.hidden), self.chain.continuous)
        return linear.solve(self.field, matrix, start)

    @cached_property
    def totals(self) -> Array:
        """[i, j]: the chance, or rate, of an excursion from j to i of any duration."""
        return linear.product(self.exit, self.summed(self.entry))

    @cached_property
    def characteristic(self) -> list[Exact]:
        """χ(z) = det(z − H), lowest coefficient first."""
        return linear.characteristic(self.block)

    def numerator(self, i: int, j: int) -> list[Exact]:
        """N with [C (z − H)⁻¹ B]_ij = N(z)/χ(z)."""
        return numerator(self.characteristic, [self.excursion(k)[i, j] for k in range(self.hidden)])

    def transform(self, i: int, j: int, z: Exact) -> Exact:
        """[C (z − H)⁻¹ B]_ij in lowest terms."""
        return linear.horner(self.numerator(i, j), z) / linear.horner(self.characteristic, z)

    def fraction(self, i: int, j: int) -> tuple[list[Exact], list[Exact]]:
        """The numerator and the denominator of `transform`, as polynomials."""
        top, bottom = self.field.parts(self.transform(i, j, self.field.z))
        return self.field.coefficients(top), self.field.coefficients(bottom)

    def constant_ratio(self, i: int, j: int, start: int = 0, stride: int = 1) -> Exact | None:
        """[C Hᵏ B]_ij / [C Hᵏ B]_ji if it is the same for all k = start, start + stride, …

        Both sequences obey one recurrence of order m, so m terms decide (Cayley and Hamilton).
        """
        ratio = None
        for k in range(start, start + stride * self.hidden, stride):
            x, y = self.excursion(k)[i, j], self.excursion(k)[j, i]
            if ratio is None and not self.field.is_zero(y):
                ratio = x / y
            elif not self.field.is_zero(x - (ratio or 0) * y):
                return None
        return ratio


def numerator(characteristic: list[Any], terms: list[Any]) -> list[Any]:
    """N with N(z)/χ(z) = Σ terms[k]/z^(k+1), from the first m terms."""
    return [sum(c * x for c, x in zip(characteristic[d + 1 :], terms)) for d in range(len(terms))]


def residues(top: list[Any], bottom: list[Any], root: Any, multiplicity: int) -> list[Any]:
    """The coefficients of (z − root)^−1, (z − root)^−2, … in top/bottom: Eq. (48)'s weights."""
    above = [linear.horner(linear.derivative(top, k), root) for k in range(multiplicity)]
    below = [
        linear.horner(linear.derivative(bottom, multiplicity + k), root)
        for k in range(multiplicity)
    ]
    series: list[Any] = []
    for term in above:
        series.append((term - sum(b * s for b, s in zip(below[1:], series[::-1]))) / below[0])
    return series[::-1]


def falling(x: Any, order: int) -> Any:
    """x (x − 1) … (x − order + 1), for any kind of number or polynomial."""
    return math.prod(x - k for k in range(order))
