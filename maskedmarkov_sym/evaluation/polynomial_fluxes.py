"""Sum or integrate f(x(t), y(t)) over one step, for fluxes that are nearly polynomials."""

from dataclasses import dataclass

from flint import arb, arb_poly, arb_series, ctx

from ..theory.fluxes import flux_term, tangent
from .panels import DISC, SWING, Expansion, order_for, taylor_total

_FEW_POINTS = 8  # are quicker one by one
_RESOLVED = 32  # a flux must exceed its error by this factor for its logarithm to be of use


@dataclass(frozen=True)
class NearPolynomial:
    """A flux that lies within error·t^order of the polynomial."""

    polynomial: arb_poly
    error: arb
    order: int

    def error_until(self, t: arb) -> arb:
        return (self.error * t**self.order).abs_upper()

    def around(self, centre: arb, radius: arb) -> list[arb]:
        """The coefficients in u, for t = centre + radius·u."""
        return list(self.polynomial(arb_poly([centre, radius])).coeffs()) or [arb(0)]


@dataclass(frozen=True, kw_only=True)
class RatioBound:
    """The logarithm of the ratio of two opposite fluxes is at most `depth(t)` in size.

    This follows from the weight of one path, and serves where the fluxes are too small to matter.
    With rates, a flux starts as t^shift. With probabilities, `shift` is None.
    """

    start: arb
    fall: arb
    shift: int | None

    def depth(self, t: arb) -> arb:
        """For every s ≥ 0, depth(t) + fall·s is a bound at t + s."""
        early = self.shift * (-(t * self.fall).log()).max(0) if self.shift else 0
        return self.start + self.fall * t + early

    def mean_depth(self, end: arb) -> arb:
        """A bound on the mean over any range that ends there, since that of −ln t is finite."""
        return self.depth(end) + (self.shift or 0)


def step_total(
    x: NearPolynomial, y: NearPolynomial, start: arb, step: arb, bound: RatioBound, tolerance: arb
) -> arb:
    """The step is halved into pieces, until on each both fluxes are steady or negligible."""
    total, pieces, is_discrete = arb(0), [(arb(0), step)], bound.shift is None
    while pieces:
        first, width = pieces.pop()
        last = first + width - (1 if is_discrete else 0)
        errors = x.error_until(last), y.error_until(last)
        on_piece = [z.around((first + last) / 2, (last - first) / 2) for z in (x, y)]
        size = sum(map(abs, on_piece[0] + on_piece[1])) + sum(errors)
        crude = (size * width * bound.mean_depth(start + last)).abs_upper()
        is_resolved = all(z[0] > _RESOLVED * error for z, error in zip(on_piece, errors))
        if crude <= tolerance or not is_resolved:
            total += arb(0).union(crude)
        elif is_discrete and width == 1:
            forward, backward = (z[0] + arb(0, error) for z, error in zip(on_piece, errors))
            total += flux_term(forward, backward, arb.log)
        elif (found := _piece_total(x, y, first, width, is_discrete, tolerance)) is not None:
            total += found
        else:
            pieces += [(first, width / 2), (first + width / 2, width / 2)]
    return total


def _piece_total(
    x: NearPolynomial, y: NearPolynomial, first: arb, width: arb, is_discrete: bool, tolerance: arb
) -> arb | None:
    """By the Taylor series of f. None if a flux may vanish in a disc around the piece."""
    if is_discrete and width < _FEW_POINTS:
        return None
    # A sum is expanded around its middle, and an integral around its start.
    centre, reach = (first + (width - 1) / 2, width / 2) if is_discrete else (first, width)
    series = [z.around(centre, DISC * reach) for z in (x, y)]
    errors = [z.error_until(first + width) for z in (x, y)]
    if not all(sum(map(abs, z[1:])) + DISC * e < SWING * z[0] for z, e in zip(series, errors)):
        return None
    size = (series[0][0] + series[1][0]) * width
    ctx.cap = order_for(size, tolerance)
    expansions = [Expansion(arb_series(z), slope=arb(0), shift=0) for z in series]
    points = int(width.unique_fmpz()) if is_discrete else None
    total = taylor_total(expansions[0], expansions[1], DISC * reach, points)
    # On the piece, each flux is within a quarter of its central value. So their ratio is between
    # 3/5 and 5/3 of the central one, which bounds the slopes of f.
    slopes = tangent(series[0][0] / series[1][0] * (arb(3) / 5).union(arb(5) / 3), arb.log)
    return total + arb(0, (width * sum(abs(a) * e for a, e in zip(slopes, errors))).abs_upper())
