"""Excursions: the trips from one visible state to the next through the hidden ones."""

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce
from typing import Generic, NamedTuple, TypeVar

import sympy as sp
from flint import arb_mat

from .. import notebook
from ..arithmetic import linear
from ..arithmetic.field import Field
from ..arithmetic.kinds import Array, ExactArray, Number
from ..arithmetic.polynomials import horner
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import short_form
from ..errors import TooLarge
from ..model.chain import MaskedChain
from ..model.inquiries import require_chain, require_observer, require_one_lump

Matrix = TypeVar("Matrix", Array, sp.ImmutableMatrix, arb_mat)


class Blocks(NamedTuple, Generic[Matrix]):
    """The four blocks of a chain's matrix. Ehrich (2021), Eq. (28).

    Attributes
    ----------
    visible_block
        V, the transitions among visible states.
    entry_block
        B, from visible to hidden states.
    exit_block
        C, from hidden to visible states.
    hidden_block
        H, among hidden states.

    Examples
    --------
    >>> mm.blocks(mm.example("generic-2+1")).entry_block
    Matrix([[a31, a32]])
    """

    visible_block: Matrix
    entry_block: Matrix
    exit_block: Matrix
    hidden_block: Matrix

    def _repr_latex_(self) -> str:
        return notebook.formula(self)


def split(matrix: Matrix, visible: int, lump: Sequence[int] | None = None) -> Blocks[Matrix]:
    """Eq. (28), for a matrix of any kind of number whose visible states come first.

    The hidden states are those of `lump`, or all that are not visible.
    """
    seen, hidden = slice(visible), slice(visible, None) if lump is None else list(lump)
    into_hidden = matrix[hidden, :]
    return Blocks(
        matrix[seen, seen], into_hidden[:, seen], matrix[seen, hidden], into_hidden[:, hidden]
    )


def blocks(chain: MaskedChain) -> Blocks[sp.ImmutableMatrix]:
    """The matrix cut along the visible and the hidden states. Ehrich (2021), Eq. (28).

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class.

    Returns
    -------
    Blocks
        The SymPy matrices V, B, C and H, in this order.

    Examples
    --------
    >>> V, B, C, H = mm.blocks(mm.example("paper"))
    >>> H
    Matrix([
    [2/5,  3/5],
    [1/5, 1/10]])
    """
    require_chain(chain)
    require_observer(chain, "the split into blocks")
    require_one_lump(
        chain, "Eq. (28), and with it p_ij(n),", "use class_jumps() for p_ijk(n), or derive()"
    )
    return split(chain.matrix, len(chain.visible))


def escape(block: Matrix, unit: Matrix, continuous: bool) -> Matrix:
    """I − H, or −H for rates. Its inverse adds up an excursion over all durations."""
    return -block if continuous else unit - block


def resolvent_numerator(characteristic: list[Number], terms: list[Number]) -> list[Number | int]:
    """N with N(z)/χ(z) = Σ terms[k]/z^(k+1), from χ and the first m terms."""
    return [sum(c * x for c, x in zip(characteristic[d + 1 :], terms)) for d in range(len(terms))]


class Excursions:
    """The sequence C Hᵏ B in exact numbers. Each result is worked out when it is first needed.

    `meaning` gives the expressions for which some of the field's symbols stand.
    """

    def __init__(
        self,
        field: Field,
        blocks: Blocks[Array],
        continuous: bool,
        meaning: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.field, self.continuous, self._meaning = field, continuous, meaning or {}
        self.direct, self.entry, self.exit, self.block = blocks
        self._terms: list[ExactArray] = []
        self._upcoming = linear.power_products(self.exit, self.block, self.entry)

    def expr(self, x: Exact, factor: bool = True) -> sp.Expr:
        """The short form where there are exponentials to merge, and else the quicker plain one."""
        if any(isinstance(g, sp.exp) for g in self.field.generators):
            return self.short(x)
        return self.field.expr(x, factor).xreplace(self._meaning)

    def short(self, x: Exact) -> sp.Expr:
        return short_form(self.field, x).xreplace(self._meaning)

    def matrix(self, values: ExactArray) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix(*values.shape, [self.expr(x) for x in values.flat])

    def term(self, k: int) -> ExactArray:
        """C Hᵏ B, which is P(k + 2) of Eq. (29), or for rates the k-th derivative of ψ at 0."""
        while len(self._terms) <= k:
            if (term := next(self._upcoming, None)) is None:  # an earlier call hit a limit
                raise TooLarge("the jump probabilities are too large to work out exactly")
            self._terms.append(term)
        return self._terms[k]

    def summed(self, start: ExactArray, stride: int = 1) -> ExactArray:
        """The sum of H^(stride·k)·start over all k; for rates, the integral of exp(Ht)·start."""
        if not len(self.block):
            return start
        power = reduce(linear.product, [self.block] * stride)
        matrix = escape(power, linear.identity(len(power)), self.continuous)
        return linear.solve(self.field, matrix, start)

    def total(self, first: int = 0, stride: int = 1) -> ExactArray:
        """The sum of C Hᵏ B over k = first, first + stride, …; for rates, the integral of ψ."""
        reached = self.entry
        for _ in range(first):
            reached = linear.product(self.block, reached)
        return linear.product(self.exit, self.summed(reached, stride))

    @cached_property
    def characteristic(self) -> list[Exact]:
        """χ(z) = det(z − H), lowest coefficient first."""
        return linear.characteristic(self.block)

    def numerator(self, i: int, j: int) -> list[Exact]:
        """N with [C (z − H)⁻¹ B]_ij = N(z)/χ(z)."""
        terms = [self.term(k)[i, j] for k in range(len(self.block))]
        return resolvent_numerator(self.characteristic, terms)

    def fraction(self, i: int, j: int) -> tuple[list[Exact], list[Exact]]:
        """N and χ without their common factors."""
        field = self.field
        top, bottom = (horner(x, field.z) for x in (self.numerator(i, j), self.characteristic))
        top, bottom = field.parts(top / bottom)
        return field.coefficients(top), field.coefficients(bottom)

    def constant_ratio(self, i: int, j: int, first: int = 0, stride: int = 1) -> "Exact | None":
        """[C Hᵏ B]_ij / [C Hᵏ B]_ji if it is the same for all k = first, first + stride, …

        Both sequences obey one recurrence of order m, so m terms decide (Cayley and Hamilton).
        """
        ratio = None
        for k in range(first, first + stride * len(self.block), stride):
            x, y = self.term(k)[i, j], self.term(k)[j, i]
            if self.field.is_zero(y):
                if not self.field.is_zero(x):
                    return None
            elif ratio is None:
                ratio = x / y
            elif not self.field.is_zero(x - ratio * y):
                return None
        return ratio
