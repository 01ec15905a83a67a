"""Long-time cumulants of counts, by Rayleigh–Schrödinger perturbation of the tilted matrix.

The tilted matrix W(s) weights each transition by exp(s·d), where d is what it adds to the counts.
Their cumulants are the derivatives at s = 0 of its leading eigenvalue λ(s), or for probabilities
of ln λ(s). Differentiating W r = λ r gives one linear system in L for each order, so one
factorisation serves them all.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress, product
from operator import sub
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arithmetic.kinds import Array
from ...clock import require_time
from .elimination import Elimination, Keep

Order: TypeAlias = tuple[int, ...]  # of a derivative, in the counting field of each count


class Counted(NamedTuple):
    """A transition that adds its `increments` to the counts, one to each.

    Without a rate it stands for the time in a state, which adds them for each unit of time.
    """

    target: int
    source: int
    rate: Any | None
    increments: Sequence[Any]

    def counts(self, order: Order) -> bool:
        """False if that derivative is plainly 0."""
        return all(not isinstance(d, int) or d for d in compress(self.increments, order))

    def derivative(self, order: Order) -> Any:
        """Of its entry in the tilted matrix."""
        if self.rate is None:
            return self.increments[order.index(1)] if sum(order) == 1 else 0
        return math.prod((d**k for d, k in zip(self.increments, order) if k), start=self.rate)


def cumulants(
    counted: Sequence[Counted],
    wanted: Collection[Order],
    weights: Array,
    steady: Elimination | None,
    continuous: bool,
    keep: Keep,
) -> dict[Order, Any]:
    """Those that are wanted, and all of lower orders.

    `weights` are a multiple of the steady state. A mean needs no `steady` elimination.
    """
    zero, *orders = sorted({k for order in wanted for k in _up_to(order)})
    inner = {rest for order in orders for _, rest, _ in _splits(order)}
    tilted = {k: [(x, x.derivative(k)) for x in counted if x.counts(k)] for k in orders}
    vectors, sums = {zero: weights}, {zero: keep("Z", weights.sum())}  # the derivatives of r
    eigenvalue: dict[Order, Any] = {}
    for order in orders:
        require_time()
        moved, known = np.zeros(len(weights), dtype=object), 0
        for k, rest, ways in _splits(order):
            for x, entry in tilted[k]:
                moved[x.target] += entry * vectors[rest][x.source] * ways
            known += eigenvalue[k] * sums[rest] * ways if k != order else 0
        # The columns of L sum to 0, so the sum of all equations gives λ.
        eigenvalue[order] = keep("lambda", (moved.sum() - known) / sums[zero])
        if steady and order in inner:
            for k, rest, ways in _splits(order):
                moved -= vectors[rest] * (eigenvalue[k] * ways)
            vectors[order] = steady.solve(moved)
            sums[order] = keep("S", vectors[order].sum())
    return eigenvalue if continuous else from_moments(eigenvalue, keep)


def from_moments(moments: Mapping[Order, Any], keep: Keep) -> dict[Order, Any]:
    """The derivatives of ln M from those of M, where M(0) = 1. They follow from M′ = M·(ln M)′."""
    found: dict[Order, Any] = {}
    for order in sorted(moments):
        require_time()
        first = next(place for place, k in enumerate(order) if k)
        lower = tuple(k - (place == first) for place, k in enumerate(order))
        terms = (moments[k] * found[_less(order, k)] * ways for k, _, ways in _splits(lower))
        found[order] = keep("kappa", moments[order] - sum(terms))
    return found


def _up_to(order: Order) -> list[Order]:
    """All lower orders, each after those below it."""
    return list(product(*(range(k + 1) for k in order)))


def _less(order: Order, part: Order) -> Order:
    return tuple(map(sub, order, part))


def _splits(order: Order) -> Iterator[tuple[Order, Order, int]]:
    """The terms of Leibniz's rule that differentiate the first factor, with their binomials."""
    for k in _up_to(order)[1:]:
        yield k, _less(order, k), math.prod(map(math.comb, order, k))
