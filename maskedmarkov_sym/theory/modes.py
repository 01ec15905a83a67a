"""The jump probabilities as a sum of exponentials, Eq. (48).

The terms come from the partial fractions of C (z − H)⁻¹ B. Unlike eigenvectors, those exist for
every H.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from .. import notebook
from ..arithmetic import polynomials
from ..arithmetic.evaluable import KroneckerDelta
from ..arithmetic.polynomials import falling_factorial, residues
from ..arithmetic.quotients import Exact, Surd
from ..arithmetic.roots import RootSum, numbered_roots
from ..arithmetic.short_forms import shortest, size
from ..model.chain import MaskedChain
from ..model.inquiries import require_chain
from .abbreviations import Abbreviations
from .excursions import Excursions
from .passages import Passage, hidden_passage

_LONG_RADICAND = 1000


@dataclass(frozen=True)
class Mode:
    """One term of the jump probabilities. Ehrich (2021), Eq. (48).

    The term is weights · binomial(n − 2, order) · rate^(n − 2 − order). For rates it is
    weights · t^order/order! · exp(rate·t).

    Attributes
    ----------
    rate
        An eigenvalue of H.
    order
        0, unless H cannot be diagonalised.
    weights
        A matrix whose entry [i, j] belongs to the jump from j to i.
    polynomial
        Usually None. Otherwise `rate` is a symbol, and the term is summed over this polynomial's
        roots.

    Examples
    --------
    >>> (mode,) = mm.modes(mm.example("generic-2+1"))
    >>> mode.rate, mode.order, mode.weights[0, 1]
    (-a13 - a23 + 1, 0, a13*a32)
    """

    rate: sp.Expr
    order: int
    weights: sp.ImmutableMatrix
    polynomial: sp.Expr | None = None

    def _repr_latex_(self) -> str:
        return notebook.formula(self)


def modes(chain: MaskedChain) -> tuple[Mode, ...]:
    """The exponentials that make up the jump probabilities. Ehrich (2021), Eq. (48).

    Parameters
    ----------
    chain
        A chain with visible states and one hidden class. H need not be diagonalisable.

    Returns
    -------
    tuple of Mode
        The terms, each with its `rate`, `order` and `weights`. Their sum is p_ij(n) for n ≥ 2.

    Examples
    --------
    >>> [mode.rate for mode in mm.modes(mm.example("paper"))]
    [1/4 + sqrt(57)/20, 1/4 - sqrt(57)/20]
    """
    require_chain(chain)
    found = []
    for mode in find_modes(hidden_passage(chain), Abbreviations(chain)):
        polynomial = mode.polynomial and sp.Poly(mode.polynomial, mode.rate)
        if polynomial is None or not all(c.is_Rational for c in polynomial.coeffs()):
            found.append(mode)
            continue
        for root in numbered_roots(polynomial):
            found.append(Mode(root, mode.order, mode.weights.xreplace({mode.rate: root})))
    return notebook.Formulas(found)


def find_modes(passage: Passage, names: Abbreviations) -> Iterator[Mode]:
    """The modes of each factor of χ(z). Roots of degree three or more stay implicit."""
    excursions = passage.excursions(names)
    field, chi = excursions.field, excursions.characteristic
    tops = {place: excursions.numerator(*place) for place in passage.subscripts}
    for number, (factor, count) in enumerate(polynomials.factor(field, chi), 1):
        explicit = len(factor) <= 3
        roots = polynomials.small_roots(factor) if explicit else [field.z]
        write: Callable[[Exact], sp.Expr] = excursions.expr
        if isinstance(roots[0], Surd):
            name = names.symbol("R" if len(factor) == len(chi) else f"R{number}", *passage.tag)
            write = _SquareRoot(excursions, roots[0].d, partial(names.define, name)).write
        for root in roots:
            rate = write(root) if explicit else names.bound_variable("lambda")
            polynomial = None if explicit else polynomial_expr(excursions, factor, rate)
            weights = {place: residues(top, chi, root, count) for place, top in tops.items()}
            for order in range(count):
                matrix = sp.zeros(*excursions.direct.shape)
                for place, weight in weights.items():
                    if not explicit:
                        matrix[place] = _at_root(excursions, weight[order], factor, rate)
                    elif not field.is_zero(weight[order]):
                        matrix[place] = write(weight[order])
                if matrix.values():
                    yield Mode(rate, order, matrix.as_immutable(), polynomial)


def polynomial_expr(excursions: Excursions, coefficients: Sequence[Exact], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(excursions.expr(c) * x**k for k, c in enumerate(coefficients)))


class _SquareRoot:
    """Writes the numbers a + b·√d with one root R, which has no fraction under it."""

    def __init__(
        self, excursions: Excursions, d: Exact, define: Callable[[sp.Expr], sp.Expr]
    ) -> None:
        self.excursions, field = excursions, excursions.field
        _, bottom = field.parts(d)
        if isinstance(field.expr(bottom), sp.exp):  # exp(−V) is not written as a fraction
            bottom = 1
        number, _ = field.expr(d * bottom * bottom, factor=False).as_content_primitive()
        # √d is scale·R, up to a sign that would only swap the two roots.
        self.scale = field.element(sp.sqrt(number).as_coeff_Mul()[0]) / bottom
        self.square = d / (self.scale * self.scale)
        radicand = shortest(excursions.short(self.square), *self._as_for_two_states())
        is_long = abs(radicand) >= _LONG_RADICAND if radicand.is_Rational else size(radicand) > 3
        self.root = define(sp.sqrt(radicand)) if is_long else sp.sqrt(radicand)

    def _as_for_two_states(self) -> Iterator[sp.Expr]:
        """R² in the textbook form (a − d)² + 4bc, if H is 2×2 and that is what R² is."""
        if len(self.excursions.block) == 2:
            (a, b), (c, d) = self.excursions.block
            if self.excursions.field.is_zero((a - d) * (a - d) + 4 * b * c - self.square):
                yield self.excursions.short(a - d) ** 2 + self.excursions.short(4 * b * c)

    def write(self, x: Exact) -> sp.Expr:
        short = self.excursions.short
        if not isinstance(x, Surd):
            return short(x)
        b = 2 * x.b * self.scale
        twice = short(2 * x.a) + shortest(short(b) * self.root, short(b * self.square) / self.root)
        if twice.is_number or not self.root.is_Symbol:
            return twice / 2
        # SymPy would spread the half over the terms.
        return shortest(twice / 2, sp.Mul(sp.S.Half, twice, evaluate=False))


def _at_root(excursions: Excursions, x: Exact, polynomial: list[Exact], root: sp.Symbol) -> sp.Expr:
    """A function of z at a root of the polynomial, where only remainders by it matter."""
    field = excursions.field
    top, bottom = (
        polynomials.divide(field, field.coefficients(part), polynomial)[1]
        for part in field.parts(x)
    )
    return polynomial_expr(excursions, top, root) / polynomial_expr(excursions, bottom, root)


def closed_forms(passage: Passage, names: Abbreviations, time: sp.Expr) -> sp.ImmutableMatrix:
    """p_ij(n) for n ≥ 2, or ψ_ij(t), as the sum of the modes."""
    total = sp.zeros(*passage.blocks.visible_block.shape)
    rates: dict[sp.Expr, sp.Expr] = {}
    for k, mode in enumerate(find_modes(passage, names), 1):
        if mode.rate not in rates:
            rates[mode.rate] = names.shortened(
                names.symbol("lambda", *passage.tag, str(k)), mode.rate
            )
        rate = rates[mode.rate]
        course = _time_course(rate, mode.order, time, passage.continuous)
        for place, weight in mode.weights.todok().items():
            if mode.polynomial is None:
                name = passage.symbol(names, f"alpha{k}", place)
                total[place] += names.shortened(name, weight) * course
            else:
                total[place] += RootSum(mode.polynomial, sp.Lambda(rate, weight * course), rate)
    return sp.ImmutableMatrix(total)


def _time_course(rate: sp.Expr, order: int, time: sp.Expr, continuous: bool) -> sp.Expr:
    if continuous:
        return time**order / sp.factorial(order) * sp.exp(rate * time)
    if rate == 0:
        return KroneckerDelta(time, 2 + order)
    return falling_factorial(time - 2, order) / sp.factorial(order) * rate ** (time - 2 - order)
