"""How many cases decide an identity for all n, or how many derivatives for all t.

By Cayley and Hamilton, every jump through m states is linear in the m coordinates of Hⁿ. The
products of d of those span a space of at most binomial(m + d − 1, d) sequences, and a shift of n
maps that space to itself. So do its multiples by nᵏ·rⁿ, taken together with the lower powers of n.
A sequence in such a space of dimension D obeys a recurrence of order D, so D zeros in a row make
all later ones. For densities, the derivative in t takes the place of the shift.
"""

import math
from collections.abc import Hashable
from typing import NamedTuple

import sympy as sp

from ..arithmetic.signs import powers_of_zero
from ..quantities.operators.monomials import (
    JUMPS,
    is_whole_block,
    monomials,
    passed_states,
    slope_of,
)
from ..quantities.operators.sums import Series
from .domain import Domain


class Recurrence(NamedTuple):
    order: int
    start: int  # it holds from this index on


def recurrence(expr: sp.Expr, index: sp.Symbol, first: int, domain: Domain) -> Recurrence | None:
    """One that the expression obeys, or None if its form shows none."""
    terms = monomials(expr, index)
    if terms is None:
        return None
    start, chain = first, domain.chain
    # With a base that can be 0, x^(5 − n) is 0 at first and then 1. After that it is undefined.
    for power in powers_of_zero(expr, domain.positive):
        slope = power.exp.diff(index)
        if slope != 0 and not slope.is_positive:
            turn = -power.exp.xreplace({index: sp.S.Zero}) / slope
            if not (slope.is_negative and turn.is_Rational):
                return None
            start = max(start, int(sp.floor(turn)) + 1)
    highest_power: dict[Hashable, int] = {}
    dimensions: dict[Hashable, int] = {}
    for term in terms:
        degree, blocks, partial_sums, dimension = 0, set(), [], 1
        for factor in term.factors:
            if isinstance(factor, JUMPS):
                length = factor.args[-1]
                stride, offset = slope_of(length, index), length.xreplace({index: sp.S.Zero})
                if stride is None or not offset.is_Integer:
                    return None
                degree += int(stride)  # H²ⁿ is quadratic in the coordinates of Hⁿ
                # Blocks that overlap count apart.
                blocks.add((tuple(passed_states(chain, factor)), is_whole_block(factor)))
                if not chain.continuous:  # a jump of one step does not obey the recurrence
                    start = max(start, int(sp.ceiling((2 - offset) / stride)))
            elif found := _of_partial_sum(factor, index, domain):
                partial_sums.append(factor)
                dimension, start = dimension * found.order, max(start, found.start)
            else:
                return None
        space = degree, frozenset(blocks), term.growth, tuple(partial_sums)
        highest_power[space] = max(term.power, highest_power.get(space, 0))
        dimensions[space] = dimension * (
            math.comb(sum(len(x) for x, _ in blocks) + degree - 1, degree) if degree else 1
        )
    return Recurrence(sum((highest_power[x] + 1) * size for x, size in dimensions.items()), start)


def _of_partial_sum(total: sp.Expr, index: sp.Symbol, domain: Domain) -> Recurrence | None:
    """The differences of a sum up to n obey the recurrence of its terms."""
    if not isinstance(total, Series):
        return None
    body, inner, first, last = total.args
    if body.has(index) or not first.is_Integer or not (last - index).is_Integer:
        return None
    found = recurrence(body, inner, int(first), domain)
    return found and Recurrence(found.order + 1, found.start - 1 - int(last - index))
