"""A lower bound on the entropy production over a box of the plane. See docs/certificate.md.

Every flux is a polynomial over a common positive denominator. On a box, these polynomials are
weighted means of their Bernstein coefficients, all with the same weights. A tangent plane lies
below the convex f, so its least value at those coefficients bounds the whole box.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat

from ....arithmetic.kinds import Floats
from ....theory.fluxes import tangent
from . import bernstein
from .best_tangents import Hull, QuadraticGuess, best_multiplier
from .plane import FluxPolynomials, Plane, Rectangle

Span: TypeAlias = tuple[arb, arb]
_CLOSING_IN = 13  # halvings along each axis


@dataclass(frozen=True)
class Box:
    """`net` has a row of Bernstein coefficients for each flux, each loop and the denominator."""

    spans: list[Span]
    net: arb_mat
    halvings: tuple[int, int] = (0, 0)  # along each axis

    def point(self, shares: tuple[float, ...]) -> list[arb]:
        """The (x, w) that lies these shares of the way along the two sides."""
        return [(a + (b - a) * share).mid() for (a, b), share in zip(self.spans, shares)]


class BoxBound(NamedTuple):
    """A proved lower bound on a box. The other fields only steer the search."""

    lower: arb
    cut: bool  # The boundary of the valid region may cross the box.
    axis: int = 0  # The axis along which to halve the box.
    central: "arb | None" = None  # The value at the centre, if that is a valid point.
    lowest: tuple[float, ...] = (0.5, 0.5)  # A guess at the lowest point, for `Box.point`.


class _TangentBound(NamedTuple):
    lower: arb
    heights: list[arb]  # The quotients of coefficients, of which `lower` is the least.
    numerator: arb_mat  # The coefficients of the sum of the tangent planes.


class Chart:
    """Covers rectangles of the plane with boxes, halves those, and bounds the value on each."""

    def __init__(self, plane: Plane, fluxes: FluxPolynomials) -> None:
        self.plane, self.fluxes = plane, fluxes
        self.flux_rows = 2 * len(plane.live)
        rows = self.flux_rows + len(plane.loops) + len(plane.pinned) + 1
        self.other_rows = arb_mat(np.eye(rows, dtype=int)[self.flux_rows :].tolist())
        self.interpolation = arb_mat(bernstein.interpolation())
        self.probes = arb_mat(bernstein.probes())
        self.halves = [[arb_mat(bernstein.half(axis, side)) for side in (0, 1)] for axis in (0, 1)]

    def cover(self, rectangle: Rectangle) -> Box:
        """A box that holds the rectangle."""
        ball = self.plane.field.ball
        spans = [(ball(a).lower(), ball(b).upper()) for a, b in rectangle]
        columns = []
        for place in product(bernstein.GRID, repeat=2):
            x, w = (a + (b - a) * u for (a, b), u in zip(spans, place))
            edges, loops = self.fluxes.edges(x, w), self.fluxes.loops(x, w)
            column = [flux for k in self.plane.live for flux in edges[k]]
            # A loop that is pinned to 0 appears with both signs, since neither may be negative.
            column += [loops[k] for k in self.plane.loops] + [-loops[k] for k in self.plane.pinned]
            columns.append([*column, (x + w) ** 2])
        return Box(spans, arb_mat(columns).transpose() * self.interpolation)

    def split(self, box: Box, axis: int) -> list[Box]:
        """The two halves of a box."""
        low, high = box.spans[axis]
        middle = (low + high) / 2
        lower, upper = box.spans.copy(), box.spans.copy()
        lower[axis], upper[axis] = (low, middle), (middle, high)
        halvings = box.halvings[0] + 1 - axis, box.halvings[1] + axis
        return [Box(x, box.net * y, halvings) for x, y in zip((lower, upper), self.halves[axis])]

    def closing_in(self, box: Box, point: list[arb]) -> list[Box]:
        """The box in parts that shrink towards a point.

        A large box around the minimum never has a high enough bound, so none is examined.
        """
        parts = []
        if all(a <= z <= b for z, (a, b) in zip(point, box.spans)):
            for axis in (0, 1) * _CLOSING_IN:
                low, high = self.split(box, axis)
                box, other = (low, high) if point[axis] < low.spans[axis][1] else (high, low)
                parts.append(other)
        return [*parts, box]

    def best_bound(self, box: Box, enough: arb) -> BoxBound:
        """The bound from the best tangents, which costs about ten times as much as a guess."""
        net = box.net.tolist()
        cutting = _cutting(net[self.flux_rows : -1])
        if _holds_no_valid_point(cutting):
            return BoxBound(arb.pos_inf(), cut=True)
        forward, backward = net[: self.flux_rows : 2], net[1 : self.flux_rows : 2]
        units = [enough * d for d in net[-1]]

        def doubles(rows: list[list[arb]]) -> Floats:
            return np.reshape([float(c / u) for row in rows for c, u in zip(row, units)], (-1, 9))

        differences = [[a - b for a, b in zip(*rows)] for rows in zip(forward, backward)]
        hull = Hull(
            net=doubles(differences), backward=doubles(backward), conditions=doubles(cutting)
        )
        found = hull.best_tangents()
        numerator = _sum_of_planes(box, [arb(x).exp() for x in found.log_ratios]).entries()
        for row, multiplier in zip(cutting, found.multipliers):
            numerator = [c - max(multiplier, 0.0) * s for c, s in zip(numerator, row)]
        weights = np.nan_to_num(found.weights, nan=1 / 9).reshape(3, 3)
        lowest = tuple(float(weights.sum(axis=other) @ [0, 0.5, 1]) for other in (1, 0))
        lower = _least([c / d for c, d in zip(numerator, net[-1])])
        return BoxBound(max(lower, arb(0)), cut=bool(cutting), lowest=lowest)

    def bound(self, box: Box, enough: arb) -> BoxBound:
        """The bound from guessed tangents, worked on no further once it reaches `enough`."""
        *loops, denominator = (self.other_rows * box.net).tolist()
        probes, cutting = (box.net * self.probes).tolist(), _cutting(loops)
        if _holds_no_valid_point(cutting):
            return BoxBound(arb.pos_inf(), cut=True)
        centres = [row[0] for row in probes[: self.flux_rows]]
        valid = all(row[0] >= 0 for row in probes[self.flux_rows : -1])
        for k, flux in enumerate(centres):
            if not flux > 0:  # A tangent needs positive fluxes, and any will give a true bound.
                centres[k], valid = max(c.abs_upper() for c in box.net.tolist()[k]) / 64, False
        ratios = [a.mid() / b.mid() for a, b in zip(centres[::2], centres[1::2])]
        lower, heights, numerator = _tangent_bound(box, ratios, denominator, cutting, enough)
        if lower >= enough:
            return BoxBound(lower, cut=bool(cutting))
        # The best tangent touches at the box's lowest point, so try once more from nearer to it.
        # The heights form a grid with rows of three, and `lines` are its middle column and row.
        guess, lines = QuadraticGuess(centres, probes), (heights[1::3], heights[3:6])
        ratios = guess.ratios_at_lowest(ratios, [line[-1] - line[0] for line in lines])
        lower = max(lower, _tangent_bound(box, ratios, denominator, cutting, enough).lower)
        if lower >= enough:
            return BoxBound(lower, cut=bool(cutting))
        return BoxBound(
            lower=lower,
            cut=bool(cutting),
            axis=1 if guess.loss(1, lines[1]) > guess.loss(0, lines[0]) else 0,
            central=(numerator * self.probes)[0, 0] / probes[-1][0] if valid else None,
        )


def _tangent_bound(
    box: Box, ratios: list[arb], denominator: list[arb], cutting: list[list[arb]], enough: arb
) -> _TangentBound:
    """The bound from the planes that touch f at these ratios of each edge's two fluxes."""
    numerator = _sum_of_planes(box, ratios)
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


def _cutting(loops: list[list[arb]]) -> list[list[arb]]:
    """The loops that may be negative in a box. The rectangle itself sees to the edges."""
    return [row for row in loops if any(c < 0 for c in row)]


def _holds_no_valid_point(cutting: list[list[arb]]) -> bool:
    return any(all(c < 0 for c in row) for row in cutting)


def _sum_of_planes(box: Box, ratios: list[arb]) -> arb_mat:
    gradient = [derivative for ratio in ratios for derivative in tangent(ratio.mid(), arb.log)]
    return arb_mat([gradient + [0] * (box.net.nrows() - len(gradient))]) * box.net


def _least(values: list[arb]) -> arb:
    return min(map(arb.lower, values)) if all(map(arb.is_finite, values)) else arb.neg_inf()
