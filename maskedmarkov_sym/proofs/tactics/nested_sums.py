"""Relations among sums over one index or several, from the same relation among their terms."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import sympy as sp

from ...kernel.language import Fact
from ...kernel.theorems import Theorem
from .proof import Proof, Reason
from .sums import Range, termwise

# A relation that is linear in sums, written with a function that stands for the summation sign.
Shape: TypeAlias = Callable[[Callable[[sp.Expr], sp.Expr]], Fact]


def summed(proof: Proof, shape: Shape, ranges: Sequence[Range], reason: Reason) -> Theorem:
    """The relation summed over the ranges, the innermost first. `reason` proves it for a term."""
    if not ranges:
        return proof.by(shape(lambda term: term), reason)
    totals = []

    def total(term: sp.Expr) -> sp.Expr:
        totals.append(sp.Sum(term, *ranges))
        return totals[-1]

    goal, index = shape(total), ranges[-1][0]
    return termwise(proof, goal, index, lambda x: summed(x, shape, ranges[:-1], reason), totals)
