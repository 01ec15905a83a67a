"""A lower bound on the entropy production over a box of the plane. See docs/certificate.md.

Every flux is a polynomial over a common positive denominator. On a box, these polynomials are
weighted means of their Bernstein coefficients, all with the same weights. A tangent plane lies
below the convex f, so its least value at those coefficients bounds the whole box.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

from flint import arb, arb_mat

from ...theory.fluxes import tangent
from . import bernstein
from .plane import FluxPolynomials, Plane, Rectangle
from .steering import QuadraticGuess, best_multiplier

Span: TypeAlias = tuple[arb, arb]


@dataclass(frozen=True)
class Box:
    """`net` has a row of Bernstein coefficients for each flux, each loop and the denominator."""

    spans: list[Span]
    net: arb_mat


class BoxBound(NamedTuple):
    """A proved lower bound on a box. The other fields only steer the search."""

    lower: arb
    cut: bool  # The boundary of the valid region may cross the box.
    axis: int = 0  # The axis along which to halve the box.
    central: "arb | None" = None  # The value at the centre, if that is a valid point.


class _TangentBound(NamedTuple):
    lower: arb
    heights: list[arb]  # The quotients of coefficients, of which `lower` is the least.
    numerator: arb_mat  # The coefficients of the sum of the tangent planes.


class Chart:
    """Boxes in (x, w), or with `valley` in (x, x·w).

    In the latter, the valley of minima of a nearly reversible chain is straight.
    """

    def __init__(self, plane: Plane, fluxes: FluxPolynomials, valley: bool) -> None:
        self.plane, self.fluxes, self.valley = plane, fluxes, valley
        self.flux_rows = 2 * len(plane.live)
        self.degrees = degrees = (4, 2) if valley else (2, 2)
        self.interpolation = arb_mat(bernstein.interpolation(degrees))
        self.probes = arb_mat(bernstein.probes(degrees))
        self.halves = [
            [arb_mat(bernstein.half(degrees, axis, side)) for side in (0, 1)] for axis in (0, 1)
        ]

    def _point(self, first: arb, second: arb) -> tuple[arb, arb]:
        """From this chart's coordinates to (x, w)."""
        return first, (second / first if self.valley else second)

    def centre(self, box: Box) -> list[arb]:
        return [z.mid() for z in self._point(*((a + b) / 2 for a, b in box.spans))]

    def cover(self, rectangle: Rectangle) -> Box:
        """A box that holds the rectangle."""
        ball = self.plane.field.ball
        spans = [(ball(a).lower(), ball(b).upper()) for a, b in rectangle]
        if self.valley:
            xs, ws = spans
            spans[1] = (xs[0] * ws[0]).lower(), (xs[1] * ws[1]).upper()
        columns = []
        for place in product(*map(bernstein.grid, self.degrees)):
            x, w = self._point(*(a + (b - a) * u for (a, b), u in zip(spans, place)))
            edges, loops = self.fluxes.edges(x, w), self.fluxes.loops(x, w)
            column = [flux for k in self.plane.live for flux in edges[k]]
            # A loop that is pinned to 0 appears with both signs, since neither may be negative.
            column += [loops[k] for k in self.plane.loops] + [-loops[k] for k in self.plane.pinned]
            column.append((x + w) ** 2)
            # The factor x² makes every row a polynomial in x and x·w.
            columns.append([value * x * x for value in column] if self.valley else column)
        return Box(spans, arb_mat(columns).transpose() * self.interpolation)

    def split(self, box: Box, axis: int) -> list[Box]:
        """The two halves of a box."""
        low, high = box.spans[axis]
        middle = (low + high) / 2
        lower, upper = box.spans.copy(), box.spans.copy()
        lower[axis], upper[axis] = (low, middle), (middle, high)
        return [Box(x, box.net * half) for x, half in zip((lower, upper), self.halves[axis])]

    def bound(self, box: Box, enough: arb) -> BoxBound:
        """The bound, worked on no further once it reaches `enough`."""
        net, probes = box.net.tolist(), (box.net * self.probes).tolist()
        # These rows must not be negative. In (x, w) the rectangle itself sees to the edges.
        conditions = net[:-1] if self.valley else net[self.flux_rows : -1]
        cutting = [row for row in conditions if any(c < 0 for c in row)]
        if any(all(c < 0 for c in row) for row in cutting):  # The box holds no valid point.
            return BoxBound(arb.pos_inf(), cut=True)
        centres = [row[0] for row in probes[: self.flux_rows]]
        valid = all(row[0] >= 0 for row in probes[self.flux_rows : -1])
        for k, flux in enumerate(centres):
            if not flux > 0:  # A tangent needs positive fluxes, and any will give a true bound.
                centres[k], valid = max(c.abs_upper() for c in net[k]) / 64, False
        ratios = [a.mid() / b.mid() for a, b in zip(centres[::2], centres[1::2])]
        lower, heights, numerator = _tangent_bound(box, ratios, net[-1], cutting, enough)
        if lower >= enough:
            return BoxBound(lower, cut=bool(cutting))
        # The best tangent touches at the box's lowest point, so try once more from nearer to it.
        # The heights form a grid with rows of three, and `lines` are its middle column and row.
        guess, middle = QuadraticGuess(centres, probes), len(heights) // 2
        lines = heights[1::3], heights[middle - 1 : middle + 2]
        ratios = guess.ratios_at_lowest(ratios, [line[-1] - line[0] for line in lines])
        return BoxBound(
            lower=max(lower, _tangent_bound(box, ratios, net[-1], cutting, enough).lower),
            cut=bool(cutting),
            axis=1 if guess.loss(1, lines[1]) > guess.loss(0, lines[0]) else 0,
            central=(numerator * self.probes)[0, 0] / probes[-1][0] if valid else None,
        )


def _tangent_bound(
    box: Box, ratios: list[arb], denominator: list[arb], cutting: list[list[arb]], enough: arb
) -> _TangentBound:
    """The bound from the planes that touch f at these ratios of each edge's two fluxes."""
    slopes = [slope for ratio in ratios for slope in tangent(ratio.mid(), arb.log)]
    numerator = arb_mat([slopes + [0] * (box.net.nrows() - len(slopes))]) * box.net
    heights = [c / d for c, d in zip(numerator.entries(), denominator)]
    best = _TangentBound(_least(heights), heights, numerator)
    if best.lower < enough:
        # Taking away a multiple of a row that is not negative at valid points keeps a bound true.
        for row in cutting:
            condition = [c / d for c, d in zip(row, denominator)]
            multiplier = best_multiplier(heights, condition)
            tilted = [h - c * multiplier for h, c in zip(heights, condition)]
            if _least(tilted) > best.lower:
                best = _TangentBound(_least(tilted), tilted, numerator)
    return best


def _least(values: list[arb]) -> arb:
    if not all(value.is_finite() for value in values):
        return arb.neg_inf()
    return min(value.lower() for value in values)
