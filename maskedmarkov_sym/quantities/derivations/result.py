"""What each quantity hands to `derive`."""

from dataclasses import dataclass

import sympy as sp

from ...printing.derivation import Shown
from ...printing.named_parts import Equation


@dataclass(frozen=True)
class Formulas:
    """`shown` replaces the equations in print. `conditions` belong to the equations in turn."""

    title: str
    equations: list[Equation]
    variables: tuple[sp.Symbol, ...] = ()  # what the result depends on besides the parameters
    shown: Shown | None = None
    conditions: tuple[tuple[sp.Rel, ...], ...] = ()
