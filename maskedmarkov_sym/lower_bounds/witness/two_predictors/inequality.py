"""The exact numbers of a witness with two predictors: ΔΣ ≥ Σ (V ν + W₁ μ₁ + W₂ μ₂)."""

from dataclasses import dataclass
from decimal import Decimal

from ..inequality import Inequality

MOST_NODES = 700  # the check takes their square
MOST_POWER = 99  # of ten, up or down, in any number; the check works in exact fractions


@dataclass(frozen=True)
class TwoPredictors:
    """A sum of two terms, each written as for one predictor. Neither proves anything alone.

    Each term holds one component of z, ψ, W and the maps. u and V are the sums of the terms' own.
    One class, the lump, has many nodes, and `triangles` names their corners anticlockwise, counting
    from 0. Every other class has one node.

    For rates, u is quadratic on each triangle. `side_u` then has its Bernstein coefficient for each
    side (k, l) with k < l, in the sorted order of those pairs.
    """

    terms: tuple[Inequality, Inequality]
    triangles: tuple[tuple[int, int, int], ...]
    side_u: tuple[Decimal, ...] = ()
