"""The exact numbers of a witness, which says ΔΣ ≥ Σ (V ν + W μ), with one predictor or two."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from flint import fmpq

MOST_NODES = 700  # the check takes their square
MOST_POWER = 99  # of ten, up or down, in any number; the check works in exact fractions


class ClassPart(NamedTuple):
    """The range of z in one class, from the first node to the last, with u and ψ at the nodes.

    For rates, z relaxes towards `rest` at this `rate` while the class lasts.
    """

    nodes: tuple[Decimal, ...]
    u: tuple[Decimal, ...]
    psi: tuple[Decimal, ...]
    rate: Decimal
    rest: Decimal


class StepPart(NamedTuple):
    """For a step from one class to another: the map z ↦ a + (b − a) z, and the two weights.

    For rates, the step from a class to itself stands for waiting, and its map is the identity.
    """

    a: Decimal
    b: Decimal
    V: Decimal
    W: Decimal


@dataclass(frozen=True)
class Inequality:
    """`steps` holds the pairs of classes that may meet. If `backwards`, time is reversed first."""

    continuous: bool
    backwards: bool
    classes: Mapping[str, ClassPart]
    steps: Mapping[tuple[str, str], StepPart]


def fraction(number: Decimal) -> fmpq:
    return fmpq(*number.as_integer_ratio())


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
