"""An excursion's probability as a sum of exponentials, Eq. (48), in ball arithmetic."""

import math
from dataclasses import dataclass
from typing import Any

from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_poly

from ..arithmetic import balls, linear
from ..theory.exact_chain import Algebra, falling, numerator, residues

Pole = tuple[acb, list[acb]]  # an eigenvalue of H, and its weights by order


@dataclass(frozen=True)
class Exponential:
    """polynomial(t)·exp(rate·t)."""

    polynomial: acb_poly
    rate: acb

    def __call__(self, t: Any) -> acb:
        return self.polynomial(acb(t)) * (self.rate * t).exp()

    def size(self, t: arb, reach: Any = 0) -> arb:
        """A bound on the polynomial within `reach` of t ≥ 0, times |exp(rate·t)|."""
        largest = linear.horner([abs(c) for c in self.polynomial.coeffs()], t + reach)
        return (largest * (self.rate.real * t).exp()).abs_upper()


def _roots(coefficients: list[Any]) -> list[acb]:
    """Raises ValueError if the roots cannot be told apart at this precision."""
    if all(isinstance(c, fmpq) for c in coefficients):
        return [root for root, _ in fmpq_poly(coefficients).complex_roots()]
    tolerance = arb(2) ** (-ctx.prec // 2)
    return list(acb_poly(coefficients).roots(tol=tolerance, maxprec=2 * ctx.prec))


def exact_poles(algebra: Algebra, i: int, j: int) -> list[Pole]:
    """The poles of [C (z − H)⁻¹ B]_ij other than 0, with multiplicities found exactly."""
    field = algebra.field
    top, bottom = algebra.fraction(i, j)
    poles = []
    with balls.precision(2 * ctx.prec):
        above, below = ([acb(field.ball(c)) for c in part] for part in (top, bottom))
        for factor, count in linear.factor(field, bottom):
            factor = factor[1:] if field.is_zero(factor[0]) else factor
            if len(factor) > 1:
                numbers = [c if isinstance(c, fmpq) else field.ball(c) for c in factor]
                poles += [(z, residues(above, below, z, count)) for z in _roots(numbers)]
    return poles


def simple_poles(entry: arb_mat, exit_: arb_mat, block: arb_mat, i: int, j: int) -> list[Pole]:
    """The same from balls alone, which works if no eigenvalue is repeated."""
    chi, terms = block.charpoly().coeffs(), []
    for _ in range(block.nrows()):
        terms.append((exit_ * entry)[i, j])
        entry = block * entry
    top = numerator(chi, terms)
    return [(z, residues(top, chi, z, 1)) for z in _roots(chi)]


def in_time(poles: list[Pole], scale: arb) -> list[Exponential]:
    """scale·ψ(t)."""
    return [
        Exponential(acb_poly([w * scale / math.factorial(k) for k, w in enumerate(weights)]), root)
        for root, weights in poles
    ]


def in_steps(poles: list[Pole], scale: arb, first: int, stride: int) -> list[Exponential]:
    """scale·[C Hᵏ B] at k = first + stride·t, where `first` is past any nilpotent part."""
    k, found = acb_poly([first, stride]), []
    for root, weights in poles:
        polynomial = acb_poly([0])
        for order, weight in enumerate(weights):
            factor = weight * scale * root ** (first - order) / math.factorial(order)
            polynomial += acb_poly([factor]) * falling(k, order)
        power = root**stride
        # A ball across the negative axis has no narrow principal logarithm.
        rate = (-power).log() + acb(0, arb.pi()) if power.real < 0 else power.log()
        found.append(Exponential(polynomial, rate))
    return found
