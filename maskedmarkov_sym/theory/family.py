"""The chains that have the same jump probabilities as a given one, Eqs. (39)–(44)."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import sympy as sp

from .. import notebook
from ..arithmetic import linear
from ..arithmetic.kinds import ExactArray, Number, Scalar
from ..errors import InputError, TooLarge
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, lump_indices, require_chain, require_observer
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
        A SymPy matrix in the parameters, laid out like the chain's own. It is a chain wherever no
        entry is negative.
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
    _states: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def _repr_latex_(self) -> str:
        return notebook.formula(self)


def family(chain: MaskedChain) -> Family:
    """The chains of the same size that an observer cannot tell from this one.

    For two visible and two hidden states these are Eqs. (39)–(44) of Ehrich (2021), in a₃₁ and
    a₄₂. For other shapes they are written as a change of the hidden basis.

    Parameters
    ----------
    chain
        A chain with up to four states in each hidden class.

    Returns
    -------
    Family
        The `matrix`, and its free `parameters`.

    Examples
    --------
    >>> mm.family(mm.example("paper")).parameters
    (a31, a42)
    """
    require_chain(chain)
    require_observer(chain, "the family of fits")
    return family_formula(chain, Abbreviations(chain))


def entry_block(leaving: Sequence[Scalar], a31: Number, a42: Number) -> list[list[Number]]:
    """B of Eq. (39), from the two chances ã_H1, ã_H2 to enter the hidden states."""
    return [[a31, leaving[1] - a42], [leaving[0] - a31, a42]]


def exit_and_hidden(
    entry: Matrix,
    entry_inverse: Matrix,
    two: Matrix,
    advance: Matrix,
    times: Callable[[Matrix, Matrix], Matrix] = operator.matmul,
) -> tuple[Matrix, Matrix]:
    """C and H of Eqs. (42) and (44). `two` is P(2), and `advance` is P(2)⁻¹ P(3)."""
    return times(two, entry_inverse), times(times(entry, advance), entry_inverse)


def has_invertible_jumps(chain: MaskedChain) -> bool:
    """Whether the paper's equations apply. They need 2+2 states and an invertible P(2)."""
    if (len(chain.visible), len(chain.hidden)) != (2, 2):
        return False
    excursions = ExactChain(chain).excursions
    (a, b), (c, d) = excursions.term(0)
    return not excursions.field.is_zero(a * d - b * c)


def family_formula(chain: MaskedChain, names: Abbreviations) -> Family:
    m = max(map(len, lump_indices(chain)), default=0)
    if m == 0:
        raise InputError("every state is visible, so there is no family; hide some states")
    if m > _MAX_HIDDEN:
        raise TooLarge(
            f"the family's closed form is too large for {m} hidden states (the limit is "
            f"{_MAX_HIDDEN}); use `bounds`, which searches it numerically"
        )
    if has_invertible_jumps(chain):
        return _from_jumps(chain, ExactChain(chain).excursions, names)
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
    rows = [[blocks(chain).visible_block, exit_ / determinant], [entry, block / determinant]]
    return Family(sp.ImmutableMatrix(sp.BlockMatrix(rows).as_explicit()), free, chain.states)


def _by_change_of_basis(chain: MaskedChain, names: Abbreviations) -> Family:
    """S A S⁻¹, where S mixes the states within each lump and keeps their total probability."""
    note = "The family is S A S^-1 with S = diag(I, T), where T's columns sum to 1"
    if has_several_lumps(chain):
        note += " and T mixes states within one class only. All its chains have the same record."
    else:
        note += (
            ". It holds every chain with these observables if no fewer hidden states can "
            "produce them."
        )
    names.notes.append(note)
    size, free = len(chain.states), []
    change, adjugate, determinants = sp.eye(size), sp.eye(size), [sp.S.One] * size
    for k, lump in enumerate(lump_indices(chain), len(chain.visible)):
        rows = [[names.symbol("t", i, j) for j in lump] for i in lump[:-1]]
        free += [symbol for row in rows for symbol in row]
        part = sp.Matrix([*rows, [1 - sum(row[j] for row in rows) for j in range(len(lump))]])
        tag = [names.class_label(chain, k)] if has_several_lumps(chain) else []
        determinant = names.define(names.symbol("D", *tag), sp.expand(part.det(method="laplace")))
        entries = zip(product(lump, lump), part, part.adjugate(method="laplace").expand())
        for (i, j), entry, cofactor in entries:
            change[i, j], adjugate[i, j], determinants[j] = entry, cofactor, determinant
    matrix = change * chain.matrix * adjugate * sp.diag(*(1 / x for x in determinants))
    return Family(sp.ImmutableMatrix(matrix), tuple(free), chain.states)
