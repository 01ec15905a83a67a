"""Sum or integrate f(x(t), y(t)) over one step, for fluxes that are nearly polynomials."""

from dataclasses import dataclass

from flint import arb, arb_poly, arb_series, ctx

from ..clock import Clock
from ..theory.fluxes import flux_term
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
    With rates, a flux starts as t^shift or sooner. With probabilities, `shift` is None.
    """

    start: arb
    fall: arb
    shift: int | None
    head_start: int = 0  # by how many powers of t a flux may start before its opposite

    def depth(self, t: arb) -> arb:
        """For every s ≥ 0, depth(t) + fall·s is a bound at t + s."""
        early = self.shift * (-(t * self.fall).log()).max(0) if self.shift else 0
        return self.start + self.fall * t + early

    def mean_depth(self, end: arb) -> arb:
        """A bound on the mean over any range that ends there, since that of −ln t is finite."""
        return self.depth(end) + (self.shift or 0)


@dataclass(frozen=True, kw_only=True)
class StepSum:
    """f(x, y) over a step that begins at `start`. The fluxes count their time from there."""

    x: NearPolynomial
    y: NearPolynomial
    start: arb
    bound: RatioBound
    tolerance: arb  # for each piece

    @property
    def is_discrete(self) -> bool:
        return self.bound.shift is None

    def total(self, step: arb, clock: Clock) -> arb:
        """The step is halved into pieces, until on each both fluxes are steady or negligible."""
        total, pieces, fluxes = arb(0), [(arb(0), step)], (self.x, self.y)
        while pieces:
            first, width = pieces.pop()
            last = first + width - (1 if self.is_discrete else 0)
            errors = [z.error_until(last) for z in fluxes]
            on_piece = [z.around((first + last) / 2, (last - first) / 2) for z in fluxes]
            size = sum(map(abs, on_piece[0] + on_piece[1])) + sum(errors)
            crude = (size * width * self.bound.mean_depth(self.start + last)).abs_upper()
            is_resolved = all(z[0] > _RESOLVED * error for z, error in zip(on_piece, errors))
            if crude <= self.tolerance or not is_resolved or clock.expired():
                total += arb(0).union(crude)
            elif self.is_discrete and width == 1:
                forward, backward = (z[0] + arb(0, error) for z, error in zip(on_piece, errors))
                total += flux_term(forward, backward, arb.log)
            elif (found := self._by_taylor_series(first, width, size)) is not None:
                total += found
            else:
                pieces += [(first, width / 2), (first + width / 2, width / 2)]
        return total

    def _by_taylor_series(self, first: arb, width: arb, size: arb) -> arb | None:
        """None if a flux may vanish in a disc around the piece. `size` bounds x + y on it."""
        if self.is_discrete and width < _FEW_POINTS:
            return None
        # A sum is expanded around its middle, and an integral around its start.
        centre = first + (width - 1) / 2 if self.is_discrete else first
        radius = DISC * (width / 2 if self.is_discrete else width)
        ctx.cap, expansions, shares = order_for(size * width, self.tolerance), [], []
        for flux in self.x, self.y:
            terms = flux.around(centre, radius)
            # At t = 0 a flux may start as a power of t, which is taken out of it and of its error.
            shift = next(k for k, term in enumerate(terms) if centre > 0 or not term.is_zero())
            terms, error = terms[shift:], flux.error_until(first + width) * DISC**shift
            if not sum(map(abs, terms[1:])) + DISC * error < SWING * terms[0]:
                return None
            expansions.append(Expansion(arb_series(terms), slope=arb(0), shift=shift))
            shares.append(2 * error / terms[0])  # On the piece, the series is above half its start.
        x, y = expansions
        points = int(width.unique_fmpz()) if self.is_discrete else None
        # A relative error in x or y changes f by at most that share of (x + y)·(|ln(x/y)| + 1).
        # With its error, a series stays within 44 % of its start, so the ratio moves less than e.
        depth = abs((x.centre / y.centre).log())
        if x.shift != y.shift:
            depth = self.bound.mean_depth(self.start + first + width)
        error = sum(shares) * size * width * (depth + 3)
        return taylor_total(x, y, radius, points) + arb(0, error.abs_upper())
