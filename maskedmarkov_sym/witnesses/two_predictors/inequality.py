"""The exact numbers of a witness with two predictors: ΔΣ ≥ Σ (V ν + W₁ μ₁ + W₂ μ₂)."""

from dataclasses import dataclass

from ..inequality import Inequality

# The check takes the square of the number of nodes.
MOST_NODES = 700


@dataclass(frozen=True)
class TwoPredictors:
    """A sum of two terms, each written as for one predictor. Neither proves anything alone.

    Each term holds one component of z, ψ, W and the maps. u and V are the sums of the terms' own.
    One class, the lump, has many nodes, and `triangles` names their corners anticlockwise, counting
    from 0. Every other class has one node.
    """

    terms: tuple[Inequality, Inequality]
    triangles: tuple[tuple[int, int, int], ...]
