"""The chains that have the same jump probabilities as a given one, Eqs. (39)–(44)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ..arithmetic import linear
from ..arithmetic.kinds import ExactArray, Number, Scalar
from ..errors import InputError, TooLarge
from ..model.chain import MaskedChain
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .excursions import Excursions, Matrix, blocks

_MAX_HIDDEN = 4


@dataclass(frozen=True)
class Family:
    """Matrices with the same jump probabilities. Ehrich (2021), Eqs. (39)–(44).

    Attributes
    ----------
    matrix
        A SymPy matrix in the parameters. It is a chain wherever no entry is negative.
    parameters
        The symbols that run over the family.

    Examples
    --------
    >>> mm.family(mm.example("paper")).matrix[2:, :2]
    Matrix([
    [      a31, 1/10 - a42],
    [3/5 - a31,        a42]])
    """

    matrix: sp.ImmutableMatrix
    parameters: tuple[sp.Symbol, ...]

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {sp.latex(self.matrix)}$"


def family(chain: MaskedChain) -> Family:
    """The chains of the same size that an observer cannot tell from this one.

    For two visible and two hidden states these are Eqs. (39)–(44) of Ehrich (2021), in a₃₁ and
    a₄₂. For other shapes they are written as a change of the hidden basis.

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class of up to four states.

    Returns
    -------
    Family
        The `matrix`, and its free `parameters`.

    Examples
    --------
    >>> mm.family(mm.example("paper")).parameters
    (a31, a42)
    """
    return family_formula(chain, Abbreviations(chain))


def entry_block(leaving: Sequence[Scalar], a31: Number, a42: Number) -> list[list[Number]]:
    """B of Eq. (39), from the two chances ã_H1, ã_H2 to enter the hidden states."""
    return [[a31, leaving[1] - a42], [leaving[0] - a31, a42]]


def exit_and_hidden(
    entry: Matrix, entry_inverse: Matrix, two: Matrix, advance: Matrix
) -> tuple[Matrix, Matrix]:
    """C and H of Eqs. (42) and (44). `two` is P(2), and `advance` is P(2)⁻¹ P(3)."""
    return two @ entry_inverse, entry @ advance @ entry_inverse


def family_formula(chain: MaskedChain, names: Abbreviations) -> Family:
    v, m = len(chain.visible), len(chain.hidden)
    if m == 0:
        raise InputError("every state is visible, so there is no family; hide some states")
    if m > _MAX_HIDDEN:
        raise TooLarge(
            f"the family's closed form is too large for {m} hidden states (the limit is "
            f"{_MAX_HIDDEN}); use `bounds`, which searches it numerically"
        )
    if (v, m) == (2, 2):
        excursions = ExactChain(chain).excursions
        (a, b), (c, d) = excursions.term(0)
        if not excursions.field.is_zero(a * d - b * c):
            return _from_jumps(chain, excursions, names)
    return _by_change_of_basis(chain, names)


def _from_jumps(chain: MaskedChain, excursions: Excursions, names: Abbreviations) -> Family:
    """Eqs. (39)–(44), which need an invertible P(2)."""

    def observed(letter: str, values: ExactArray) -> sp.Matrix:
        written = np.ndenumerate(excursions.matrix(values))
        return sp.Matrix(2, 2, [names.shortened(names.symbol(letter, *at), x) for at, x in written])

    free = names.symbol("a", 2, 0), names.symbol("a", 3, 1)
    leaving = [
        names.shortened(names.symbol("a", "H", j), excursions.expr(x))
        for j, x in enumerate(excursions.entry.sum(axis=0))
    ]
    entry = sp.Matrix(entry_block(leaving, *free))
    determinant = names.define(names.symbol("D"), sp.expand(entry.det()))
    two = observed("P", excursions.term(0))
    advance = observed("M", linear.solve(excursions.field, excursions.term(0), excursions.term(1)))
    exit_, block = exit_and_hidden(entry, entry.adjugate(), two, advance)
    if not chain.parameters or all(x.is_Rational for x in (*two, *advance, *leaving)):
        exit_, block = (x.expand().applyfunc(sp.factor_terms) for x in (exit_, block))
    return Family(_assembled(chain, entry, exit_ / determinant, block / determinant), free)


def _by_change_of_basis(chain: MaskedChain, names: Abbreviations) -> Family:
    names.notes.append(
        "The family is S A S^-1 with S = diag(I, T), where T's columns sum to 1. It holds "
        "every chain with these observables if no fewer hidden states can produce them."
    )
    hidden = range(len(chain.visible), len(chain.states))
    rows = [[names.symbol("t", i, j) for j in hidden] for i in hidden[:-1]]
    change = sp.Matrix([*rows, [1 - sum(row[j] for row in rows) for j in range(len(hidden))]])
    adjugate = change.adjugate(method="laplace").expand()
    determinant = names.define(names.symbol("D"), sp.expand(change.det(method="laplace")))
    _, entry, exit_, block = blocks(chain)
    exit_, block = exit_ * adjugate / determinant, change * block * adjugate / determinant
    free = tuple(symbol for row in rows for symbol in row)
    return Family(_assembled(chain, change * entry, exit_, block), free)


def _assembled(
    chain: MaskedChain, entry: sp.Matrix, exit_: sp.Matrix, block: sp.Matrix
) -> sp.ImmutableMatrix:
    direct = blocks(chain).visible_block
    return sp.ImmutableMatrix(sp.BlockMatrix([[direct, exit_], [entry, block]]).as_explicit())
