"""The chains that share one chain's observables, in closed form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ..arithmetic.linear import solve
from ..errors import InputError, TooLarge
from ..model.chain import MaskedChain
from .abbreviations import Sheet
from .exact_chain import Algebra

_MAX_HIDDEN = 4


@dataclass(frozen=True)
class Family:
    """A matrix in free `parameters`. It is a chain wherever its entries are not negative."""

    matrix: sp.ImmutableMatrix
    parameters: tuple[sp.Symbol, ...]

    def _repr_latex_(self) -> str:
        return str(self.matrix._repr_latex_())


def entry_block(leaving: Any, a31: Any, a42: Any) -> list[list[Any]]:
    """B of Eq. (39), from the two chances ã_H1, ã_H2 to enter the hidden states."""
    return [[a31, leaving[1] - a42], [leaving[0] - a31, a42]]


def exit_and_hidden(entry: Any, entry_inverse: Any, two: Any, advance: Any) -> tuple[Any, Any]:
    """C and H of Eqs. (42) and (44). `two` is P(2), and `advance` is P(2)⁻¹ P(3)."""
    return two @ entry_inverse, entry @ advance @ entry_inverse


def family_on(chain: MaskedChain, sheet: Sheet) -> Family:
    v, m = len(chain.visible), len(chain.hidden)
    if m == 0:
        raise InputError("every state is visible, so there is no family; hide some states")
    if m > _MAX_HIDDEN:
        raise TooLarge(
            f"the family's closed form is too large for {m} hidden states (the limit is "
            f"{_MAX_HIDDEN}); use `bounds`, which searches it numerically"
        )
    algebra = Algebra(chain)
    two = algebra.excursion(0)
    if (v, m) == (2, 2) and not algebra.field.is_zero(
        two[0, 0] * two[1, 1] - two[0, 1] * two[1, 0]
    ):
        free = sheet.symbol("a", 2, 0), sheet.symbol("a", 3, 1)
        entry, exit_, block = _from_observables(algebra, sheet, free)
    else:
        sheet.notes.append(
            "The family is S A S^-1 with S = diag(I, T), where T's columns sum to 1. It holds "
            "every chain with these observables if no fewer hidden states can produce them."
        )
        rows = [[sheet.symbol("t", i, j) for j in range(v, v + m)] for i in range(v, v + m - 1)]
        free = tuple(symbol for row in rows for symbol in row)
        change = sp.Matrix([*rows, [1 - sum(row[j] for row in rows) for j in range(m)]])
        inverse = change.adjugate(method="laplace").expand()
        scale = sheet.define(sheet.symbol("D"), sp.expand(change.det(method="laplace")))
        a = chain.matrix
        entry, exit_ = change * a[v:, :v], a[:v, v:] * inverse / scale
        block = change * a[v:, v:] * inverse / scale
    matrix = sp.BlockMatrix([[chain.matrix[:v, :v], exit_], [entry, block]]).as_explicit()
    return Family(sp.ImmutableMatrix(matrix), free)


def _from_observables(algebra: Algebra, sheet: Sheet, free: Any) -> tuple[Any, Any, Any]:
    def observed(base: str, values: Any, latex: str) -> sp.Matrix:
        result = sp.zeros(2)
        for i, j in np.ndindex(2, 2):
            value = algebra.field.expr(values[i, j])
            name = sheet.symbol(base, i, j, latex=latex)
            result[i, j] = value if value.is_Atom else sheet.define(name, value)
        return result

    leaving = [algebra.field.expr(x) for x in algebra.entry.sum(axis=0)]
    leaving = [
        x if x.is_Atom else sheet.define(sheet.symbol("a", "H", j, latex=r"\tilde a"), x)
        for j, x in enumerate(leaving)
    ]
    entry = sp.Matrix(entry_block(leaving, *free))
    scale = sheet.define(sheet.symbol("D"), sp.expand(entry.det()))
    two = observed("P", algebra.excursion(0), "P")
    advance = observed("M", solve(algebra.field, algebra.excursion(0), algebra.excursion(1)), "M")
    exit_, block = exit_and_hidden(entry, entry.adjugate(), two, advance)
    if not algebra.chain.parameters or all(x.is_Rational for x in (*two, *advance, *leaving)):
        exit_, block = (x.expand().applyfunc(sp.factor_terms) for x in (exit_, block))
    return entry, exit_ / scale, block / scale


def family(chain: MaskedChain) -> Family:
    """Eqs. (39)–(44) in a₃₁ and a₄₂; for other shapes, a change of the hidden basis."""
    return family_on(chain, Sheet(chain.parameters, chain.states, inline=True))
