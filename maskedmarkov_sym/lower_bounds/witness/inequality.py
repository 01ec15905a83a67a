"""The exact numbers of a witness, which says ΔΣ ≥ Σ (V ν + W μ)."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from flint import fmpq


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
