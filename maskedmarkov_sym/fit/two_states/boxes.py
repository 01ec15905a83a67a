"""A lower bound on the entropy production over a box of the plane. See docs/certificate.md.

Every flux is a polynomial over a common positive denominator. On a box, these polynomials are
weighted means of their Bernstein coefficients, all with the same weights. A tangent plane lies
below the convex f, so its least value at those coefficients bounds the whole box.
"""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from flint import arb, arb_mat, fmpq

from ...arithmetic import linear
from ...arithmetic.kinds import Array
from ...theory.fluxes import tangent
from .plane import Fluxes

Span = tuple[arb, arb]


def _basis(degree: int, places: list[fmpq]) -> Array:
    """[k, n]: the k-th Bernstein polynomial at places[n]."""
    return np.array(
        [
            [math.comb(degree, k) * u**k * (1 - u) ** (degree - k) for u in places]
            for k in range(degree + 1)
        ],
        dtype=object,
    )


def _grid(degree: int) -> list[fmpq]:
    return [fmpq(k, degree) for k in range(degree + 1)]


@cache
def _matrices(degrees: tuple[int, int]) -> tuple[Any, Any, list[list[Any]]]:
    """Exact maps: from values on the grid to coefficients, to five probes, and to each half."""
    grids = [_grid(d) for d in degrees]

    def values(first: list[fmpq], second: list[fmpq]) -> Any:
        return linear.to_flint(np.kron(_basis(degrees[0], first), _basis(degrees[1], second)))

    interpolate = values(*grids).inv()
    thirds = linear.from_flint(values(_grid(2), _grid(2)))
    halves = [
        [
            values(*([(u + side) / 2 for u in g] if k == axis else g for k, g in enumerate(grids)))
            * interpolate
            for side in (0, 1)
        ]
        for axis in (0, 1)
    ]
    # The centre, then the middles of the sides across the first and the second axis.
    return interpolate, linear.to_flint(thirds[:, [4, 1, 7, 3, 5]]), halves


@dataclass(frozen=True)
class Box:
    spans: tuple[Span, Span]
    net: arb_mat  # a row of coefficients for each flux, each loop and the denominator


@dataclass(frozen=True)
class Estimate:
    lower: arb  # proved; all else only steers the search
    axis: int
    central: arb | None  # the value at the centre, if that is a valid point
    cut: bool


class Chart:
    """Boxes in (x, w), or in (x, x·w), where a nearly reversible chain's valley is straight."""

    def __init__(
        self, fluxes: Fluxes, live: list[int], loops: list[int], pinned: list[int], valley: bool
    ) -> None:
        self.fluxes, self.live, self.valley = fluxes, live, valley
        self.loops = [(k, 1) for k in loops] + [(k, -1) for k in pinned]
        self.degrees = (4, 2) if valley else (2, 2)
        interpolate, probes, halves = _matrices(self.degrees)
        self.interpolate, self.probes = arb_mat(interpolate), arb_mat(probes)
        self.halves = [[arb_mat(half) for half in pair] for pair in halves]

    def point(self, first: arb, second: arb) -> tuple[arb, arb]:
        return first, second / first if self.valley else second

    def centre(self, box: Box) -> list[arb]:
        return [z.mid() for z in self.point(*((a + b) / 2 for a, b in box.spans))]

    def cover(self, xs: Span, ws: Span) -> Box:
        """A box that holds the rectangle."""
        spans = xs, ((xs[0] * ws[0]).lower(), (xs[1] * ws[1]).upper()) if self.valley else ws
        columns = []
        for place in product(*map(_grid, self.degrees)):
            x, w = self.point(*(a + (b - a) * u for (a, b), u in zip(spans, place)))
            edges, loops = self.fluxes.edges(x, w), self.fluxes.loops(x, w)
            column = [flux for k in self.live for flux in edges[k]]
            column += [*(side * loops[k] for k, side in self.loops), (x + w) ** 2]
            columns.append([value * x * x for value in column] if self.valley else column)
        return Box(spans, arb_mat(columns).transpose() * self.interpolate)

    def split(self, box: Box, axis: int) -> list[Box]:
        low, high = box.spans[axis]
        middle = (low + high) / 2
        return [
            Box((span, box.spans[1]) if axis == 0 else (box.spans[0], span), box.net * half)
            for span, half in zip(((low, middle), (middle, high)), self.halves[axis])
        ]

    def estimate(self, box: Box, enough: arb) -> Estimate:
        """The bound, worked on no further once it reaches `enough`."""
        net, probes, count = box.net.tolist(), (box.net * self.probes).tolist(), 2 * len(self.live)
        # Rows that must not be negative. In (x, w) the rectangle itself sees to the edges.
        signed = net[:-1] if self.valley else net[count:-1]
        signed = [row for row in signed if any(c < 0 for c in row)]
        if any(all(c < 0 for c in row) for row in signed):
            return Estimate(arb.pos_inf(), 0, None, True)
        valid = all(row[0] >= 0 for row in probes[count:-1])
        centres = [row[0] for row in probes[:count]]
        for k, flux in enumerate(centres):
            if not flux > 0:
                centres[k], valid = max(c.abs_upper() for c in net[k]) / 64 or arb(1), False
        ratios = [a.mid() / b.mid() for a, b in zip(centres[::2], centres[1::2])]

        def bound(ratios: list[arb]) -> tuple[arb, list[arb], arb_mat]:
            slopes = [slope for ratio in ratios for slope in tangent(ratio.mid(), arb.log)]
            plane = arb_mat([slopes + [0] * (len(net) - count)]) * box.net
            heights = [height / weight for height, weight in zip(plane.entries(), net[-1])]
            lower = _least(heights)
            for row in signed if lower < enough else ():
                tilted = _tilted(plane.entries(), row, net[-1])
                if _least(tilted) > lower:
                    lower, heights = _least(tilted), tilted
            return lower, heights, plane

        lower, heights, plane = bound(ratios)
        if lower >= enough:
            return Estimate(lower, 0, None, bool(signed))
        central = (plane * self.probes)[0, 0] / probes[-1][0] if valid else None
        lines = heights[1::3], heights[len(heights) // 2 - 1 :][:3]
        model = _Model(centres, probes)
        # The best tangent touches at the box's lowest point, so try once more from nearer to it.
        again = bound(model.ratios_at_lowest(ratios, [line[-1] - line[0] for line in lines]))[0]
        losses = [model.loss(axis, line) for axis, line in enumerate(lines)]
        return Estimate(max(lower, again), int(losses[1] > losses[0]), central, bool(signed))


class _Model:
    """A quadratic model of the entropy production on a box of unit width. It only steers."""

    def __init__(self, centres: list[arb], probes: list[list[arb]]) -> None:
        self.sizes = [flux / probes[-1][0] for flux in centres]
        self.changes = [
            [(row[k + 1] - row[k]) / flux for flux, row in zip(centres, probes)] for k in (1, 3)
        ]
        # How much each edge's ln(a/b) changes across the box, along each axis.
        self.turns = [[(a - b).mid() for a, b in zip(c[::2], c[1::2])] for c in self.changes]
        self.weights = [(a + b).mid() for a, b in zip(self.sizes[::2], self.sizes[1::2])]

    def ratios_at_lowest(self, ratios: list[arb], slope: list[arb]) -> list[arb]:
        first, second = self.turns
        a, b, d = (
            arb(sum(w * s * t for w, s, t in zip(self.weights, *pair))).mid()
            for pair in ((first, first), (first, second), (second, second))
        )
        g, h = (x.mid() for x in slope)
        if not (a > 0 and d > 0):
            return ratios

        def clipped(x: arb) -> arb:
            return min(max(x.mid(), arb(-0.45)), arb(0.45))

        u = clipped((b * h - d * g) / (a * d - b * b)) if a * d > b * b else arb(0)
        for _ in range(2):
            v = clipped(-(h + b * u) / d)
            u = clipped(-(g + b * v) / a)
        return [r * (s * u + t * v).exp() for r, s, t in zip(ratios, first, second)]

    def loss(self, axis: int, line: list[arb]) -> arb:
        """About how much the bound gives away because of the box's width along one axis."""
        total = sum(abs(a - 2 * b + c) for a, b, c in zip(line, line[1:], line[2:]))
        changes = self.changes[axis]
        for k, (turn, weight) in enumerate(zip(self.turns[axis], self.weights)):
            # At a corner both fluxes vanish and turn alike; then the larger one must shrink.
            moving = 2 * k + (abs(changes[2 * k + 1]) > abs(changes[2 * k]))
            total += turn * turn * (weight + self.sizes[moving]) / 16
        return arb(total).mid()


def _least(values: list[arb]) -> arb:
    if not all(value.is_finite() for value in values):
        return arb.neg_inf()
    return min(value.lower() for value in values)


def _tilted(plane: list[arb], constraint: list[arb], weights: list[arb]) -> list[arb]:
    """(plane − λ·constraint)/weights, with the λ ≥ 0 that makes its least value largest."""
    heights = [a / w for a, w in zip(plane, weights)]
    sides = [c / w for c, w in zip(constraint, weights)]
    points = [(float(h - heights[0]), float(s)) for h, s in zip(heights, sides)]
    crossings = [
        ((a * -t + b * s) / (s - t), (a - b) / (s - t))
        for a, s in points
        if s >= 0
        for b, t in points
        if t < 0
    ]
    multiplier = min(crossings, default=(0, 0))[1]
    multiplier = multiplier if 0 < multiplier < math.inf else 0
    return [h - s * multiplier for h, s in zip(heights, sides)]
