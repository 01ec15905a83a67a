"""The jump probabilities as a sum of exponentials, Eq. (48).

The terms come from the partial fractions of C (z − H)⁻¹ B. Unlike eigenvectors, those exist for
every H.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from .. import notebook
from ..arithmetic import polynomials
from ..arithmetic.polynomials import falling_factorial, residues
from ..arithmetic.quotients import Exact, Surd
from ..arithmetic.roots import RootSum
from ..model.chain import MaskedChain
from .abbreviations import Abbreviations
from .excursions import Excursions
from .passages import Passage, hidden_passage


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
    found = []
    for mode in find_modes(hidden_passage(chain), Abbreviations(chain)):
        polynomial = mode.polynomial and sp.Poly(mode.polynomial, mode.rate)
        if polynomial is None or not all(c.is_Rational for c in polynomial.coeffs()):
            found.append(mode)
            continue
        for root in polynomial.all_roots(radicals=False):
            found.append(Mode(root, mode.order, mode.weights.xreplace({mode.rate: root})))
    return tuple(found)


def find_modes(passage: Passage, names: Abbreviations) -> Iterator[Mode]:
    """The modes of each factor of χ(z). Roots of degree three or more stay implicit."""
    excursions = passage.excursions(names)
    field, chi = excursions.field, excursions.characteristic
    tops = {place: excursions.numerator(*place) for place in passage.subscripts}
    for factor, count in polynomials.factor(field, chi):
        explicit = len(factor) <= 3
        for root in polynomials.small_roots(factor) if explicit else [field.z]:
            rate = _radical(excursions, root) if explicit else names.bound_variable("lambda")
            polynomial = None if explicit else polynomial_expr(excursions, factor, rate)
            weights = {place: residues(top, chi, root, count) for place, top in tops.items()}
            for order in range(count):
                matrix = sp.zeros(*excursions.direct.shape)
                for place, weight in weights.items():
                    if not explicit:
                        matrix[place] = _at_root(excursions, weight[order], factor, rate)
                    elif not field.is_zero(weight[order]):
                        matrix[place] = _radical(excursions, weight[order])
                if matrix.values():
                    yield Mode(rate, order, matrix.as_immutable(), polynomial)


def polynomial_expr(excursions: Excursions, coefficients: Sequence[Exact], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(excursions.expr(c) * x**k for k, c in enumerate(coefficients)))


def _radical(excursions: Excursions, x: Exact) -> sp.Expr:
    """An exact number, with no denominator under its square root."""
    if not isinstance(x, Surd):
        return excursions.expr(x)
    top, bottom = excursions.field.parts(x.d)
    root = sp.sqrt(excursions.expr(top * bottom, factor=False))
    return excursions.expr(x.a) + excursions.expr(x.b / bottom) * root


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
                name = names.symbol(f"alpha{k}", *passage.subscripts[place])
                total[place] += names.shortened(name, weight) * course
            else:
                total[place] += RootSum(mode.polynomial, sp.Lambda(rate, weight * course), rate)
    return sp.ImmutableMatrix(total)


def _time_course(rate: sp.Expr, order: int, time: sp.Expr, continuous: bool) -> sp.Expr:
    if continuous:
        return time**order / sp.factorial(order) * sp.exp(rate * time)
    if rate == 0:
        return sp.KroneckerDelta(time, 2 + order)
    return falling_factorial(time - 2, order) / sp.factorial(order) * rate ** (time - 2 - order)
