"""An excursion's probability as a sum of exponentials, Eq. (48), in ball arithmetic."""

import math
from dataclasses import dataclass

from flint import acb, acb_poly, arb, arb_mat, ctx, fmpq, fmpq_poly

from ..arithmetic import polynomials
from ..arithmetic.polynomials import falling_factorial, residues
from ..theory.excursions import Blocks, Excursions, resolvent_numerator

Pole = tuple[acb, list[acb]]  # an eigenvalue of H, and its weights by order


@dataclass(frozen=True)
class Exponential:
    """polynomial(t)·exp(rate·t)."""

    polynomial: acb_poly
    rate: acb

    def __call__(self, t: arb) -> acb:
        return self.polynomial(acb(t)) * (self.rate * t).exp()

    def size(self, t: arb, reach: arb | int = 0) -> arb:
        """A bound on the polynomial within `reach` of t ≥ 0, times |exp(rate·t)|."""
        largest = polynomials.horner([abs(c) for c in self.polynomial.coeffs()], t + reach)
        return (largest * (self.rate.real * t).exp()).abs_upper()


def _roots(coefficients: list[fmpq | arb]) -> list[acb]:
    """Raises ValueError if the roots cannot be told apart at this precision."""
    if all(isinstance(c, fmpq) for c in coefficients):
        return [root for root, _ in fmpq_poly(coefficients).complex_roots()]
    tolerance = arb(2) ** (-ctx.prec // 2)
    return list(acb_poly(coefficients).roots(tol=tolerance, maxprec=2 * ctx.prec))


def exact_poles(excursions: Excursions, i: int, j: int) -> list[Pole]:
    """The poles of [C (z − H)⁻¹ B]_ij other than 0, with multiplicities found exactly."""
    field, poles = excursions.field, []
    top, bottom = excursions.fraction(i, j)
    above, below = ([acb(field.ball(c)) for c in part] for part in (top, bottom))
    for factor, count in polynomials.factor(field, bottom):
        factor = factor[1:] if field.is_zero(factor[0]) else factor
        if len(factor) > 1:
            numbers = [c if isinstance(c, fmpq) else field.ball(c) for c in factor]
            poles += [(z, residues(above, below, z, count)) for z in _roots(numbers)]
    return poles


def simple_poles(blocks: Blocks[arb_mat], i: int, j: int) -> list[Pole]:
    """The same from balls alone. Raises ValueError if an eigenvalue may be repeated or 0."""
    _, entry, exit_, block = blocks
    chi, terms = block.charpoly().coeffs(), []
    for _ in range(block.nrows()):
        terms.append((exit_ * entry)[i, j])
        entry = block * entry
    top = resolvent_numerator(chi, terms)
    if chi[0].contains(0):
        raise ValueError("an eigenvalue may be 0")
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
            polynomial += acb_poly([factor]) * falling_factorial(k, order)
        power = root**stride
        # A ball across the negative axis has no narrow principal logarithm.
        rate = (-power).log() + acb(0, arb.pi()) if power.real < 0 else power.log()
        found.append(Exponential(polynomial, rate))
    return found
