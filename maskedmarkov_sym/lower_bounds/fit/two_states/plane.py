"""The family for two hidden states, as a region of the (x, w) plane. See docs/certificate.md."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise, product
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from flint import arb, fmpq

from ....arithmetic import balls
from ....arithmetic.kinds import Floats
from ....arithmetic.polynomials import horner, small_roots, trimmed
from ....arithmetic.quotients import Exact, Surd
from ....theory.fluxes import Pairs
from ..member import Constraints, Member
from ..realisation import Realisation

Interval = tuple[Exact, Exact]
Rectangle = tuple[Interval, Interval]
Coefficient: TypeAlias = "Exact | arb | float"
Coordinate = TypeVar("Coordinate", Exact, arb, Floats)


class Cell(NamedTuple):
    """A part of the plane on which each edge is either present throughout or absent."""

    xs: Interval
    ws: Interval
    finite: bool  # Every edge has its reverse, so the entropy production is finite.


@dataclass(frozen=True)
class FluxPolynomials:
    """The fluxes that touch a hidden state, times (x + w)², as polynomials in x and w.

    `theory.fluxes` has the fluxes of one chain; these are those of the whole family at once.
    A distribution over the two hidden states is a point on a line. The steady state is at 0,
    and the states themselves are at x > 0 and −w < 0.

    Attributes
    ----------
    in_x, in_w
        Edge k has one flux that is a positive multiple of `in_x[k]` at x, and the opposite one
        of `in_w[k]` at w. The edges are 3 → j for each visible j, then j → 4, then 3 → 4.
    mass, moment
        The total, and the first moment on the line, of what stays hidden for one step, as
        polynomials in the point that it starts from.
    """

    in_x: list[list[Coefficient]]
    in_w: list[list[Coefficient]]
    mass: list[Coefficient]
    moment: list[Coefficient]

    def converted(self, convert: Callable[..., Coefficient]) -> "FluxPolynomials":
        """The same polynomials with another kind of number as coefficients."""
        return FluxPolynomials(
            in_x=[list(map(convert, polynomial)) for polynomial in self.in_x],
            in_w=[list(map(convert, polynomial)) for polynomial in self.in_w],
            mass=list(map(convert, self.mass)),
            moment=list(map(convert, self.moment)),
        )

    def edges(self, x: Coordinate, w: Coordinate) -> Pairs[Coordinate]:
        """The two opposite fluxes of each edge."""
        width, v = x + w, len(self.in_x) // 2
        factors = [(w * width, width)] * v + [(width, x * width)] * v + [(w, x)]
        return [
            (horner(p, x) * a, horner(q, w) * b)
            for p, q, (a, b) in zip(self.in_x, self.in_w, factors)
        ]

    def loops(self, x: Coordinate, w: Coordinate) -> tuple[Coordinate, Coordinate]:
        """The fluxes of the self-transitions 3 → 3 and 4 → 4, which are loops 0 and 1."""
        return (
            (horner(self.moment, x) + w * horner(self.mass, x)) * w,
            (x * horner(self.mass, -w) - horner(self.moment, -w)) * x,
        )

    def on_curve(self, loop: int, free: Coordinate, lift: fmpq | int = 1) -> list[Coordinate]:
        """The point (x, w) at which a loop vanishes, given x for loop 0 or w for loop 1.

        A `lift` above 1 moves the point off the curve, to where the loop is positive.
        """
        at = -free if loop == 1 else free
        other: Coordinate = horner(self.moment, at) / horner(self.mass, at) * lift
        return [other, free] if loop == 1 else [free, -other]


class Plane:
    """The exact shape of the valid region, under a user's constraints.

    Attributes
    ----------
    fluxes, places
        The fluxes that vary over the plane, and where each edge's first flux is in the matrix.
    direct
        The fluxes among the visible states, which do not vary.
    live
        The edges that are not absent throughout.
    loops, pinned
        The self-transitions that vary but must not be negative, and those of them held at 0.
    """

    def __init__(self, realisation: Realisation, constraints: Constraints) -> None:
        self.realisation, self.constraints, self.field = realisation, constraints, realisation.field
        v, p = realisation.visible, realisation.stationary
        self.hidden_mass = p[v] + p[v + 1]
        share = p[v] / self.hidden_mass
        # In this basis the hidden coordinates are the total probability and its first moment.
        z = realisation.transformed(np.array([[fmpq(1), fmpq(1)], [1 - share, -share]], object))
        z = z * np.array([*p[:v], self.hidden_mass, self.hidden_mass], dtype=object)
        (h0, h1), (g0, g1) = z[v:, v:]
        exits, entries = z[:v, v:], z[v:, :v].T
        self.fluxes = FluxPolynomials(
            in_x=[*([a, b] for a, b in exits), *([-b, a] for a, b in entries), [-g0, h0 - g1, h1]],
            in_w=[*([b, a] for a, b in entries), *([a, -b] for a, b in exits), [g0, h0 - g1, -h1]],
            mass=[h0, h1],
            moment=[g0, g1],
        )
        self.places = [(j, v) for j in range(v)] + [(v + 1, j) for j in range(v + 1)]
        self.direct = z[:v, :v]
        sides = zip(self.fluxes.in_x, self.fluxes.in_w)
        self.live = [k for k, (a, b) in enumerate(sides) if not all(map(self.field.is_zero, a + b))]
        varying = not all(map(self.field.is_zero, (h0, h1, g0, g1)))
        self.loops = [0, 1] if varying and not realisation.continuous else []
        # Two loops that sum to 0 and are not negative are both 0.
        traceless = self.field.is_zero(h0 + g1)
        self.pinned = [k for k in self.loops if traceless or (v + k, v + k) in constraints.forbid]

    def member(self, x: Exact, w: Exact) -> Member | None:
        """The chain at a point, if it is valid and meets the constraints."""
        source, v = self.realisation, self.realisation.visible
        if self.field.sign(x) <= 0 or self.field.sign(w) <= 0:
            return None
        flux = np.full(source.matrix.shape, fmpq(0), dtype=object)
        for (i, j), (forward, backward) in zip(self.places, self.fluxes.edges(x, w)):
            flux[i, j], flux[j, i] = forward, backward
        flux[v, v], flux[v + 1, v + 1] = self.fluxes.loops(x, w)
        width = x + w
        weights = [*(source.stationary[:v] * (width * width))]
        weights += [self.hidden_mass * width * w, self.hidden_mass * width * x]
        matrix = flux * np.array([1 / weight for weight in weights], dtype=object)
        matrix[:v, :v] = source.matrix[:v, :v]
        found = source.member(matrix)
        return found if found.is_valid() and self.constraints.allow(found.edges) else None

    def _positive_roots(self, polynomials: list[list[Exact]]) -> list[Exact]:
        found = []
        for coefficients in polynomials:
            polynomial = trimmed(self.field, coefficients)
            if len(polynomial) > 1:
                roots = small_roots(polynomial)
                real = not isinstance(roots[0], Surd) or self.field.sign(roots[0].d) >= 0
                found += [root for root in roots if real and self.field.sign(root) > 0]
        return found

    def _inside(self, interval: Interval) -> Exact:
        """The point itself, or a rational number strictly between two different ends."""
        low, high = interval
        if _is_point(interval):
            return low
        for bits in balls.SIGN_PRECISIONS:
            with balls.precision(bits):
                a, b = self.field.ball(low), self.field.ball(high)
                middle = ((a + b) / 2).mid()
                if a < middle < b:
                    return balls.rational(middle)
        raise AssertionError("no precision separates two roots that are known to differ")

    def _intervals(self, polynomials: list[list[Exact]]) -> Iterator[tuple[Interval, list[bool]]]:
        """The points and open intervals on which no polynomial is negative, and which are positive.

        A minimal realisation keeps the region away from 0 and infinity, so roots bound it.
        """
        sign = self.field.sign
        order = cmp_to_key(lambda a, b: sign(operator.sub(a, b)))
        roots = sorted(self._positive_roots(polynomials), key=order)
        distinct = roots[:1] + [b for a, b in pairwise(roots) if sign(b - a) != 0]
        for interval in [*zip(distinct, distinct), *pairwise(distinct)]:
            inside = self._inside(interval)
            if all(sign(horner(p, inside)) >= 0 for p in polynomials):
                yield interval, [sign(horner(p, inside)) > 0 for p in polynomials]

    @cached_property
    def cells(self) -> list[Cell]:
        """The cells on which no edge is negative and the constraints on edges are met."""
        v, found = self.realisation.visible, []
        no_loops = {(v + k, v + k): False for k in (0, 1) if k in self.pinned or not self.loops}
        along_x, along_w = self._intervals(self.fluxes.in_x), self._intervals(self.fluxes.in_w)
        for (xs, forward), (ws, backward) in product(along_x, along_w):
            present = dict(zip(self.places, forward)) | no_loops
            present |= {(j, i): there for (i, j), there in zip(self.places, backward)}
            # An entry that the cell does not decide counts against neither kind of constraint.
            has_forbidden = any(present.get(at, False) for at in self.constraints.forbid)
            if not has_forbidden and all(present.get(at, True) for at in self.constraints.require):
                found.append(Cell(xs, ws, finite=forward == backward))
        return found

    def pieces(self) -> tuple[list[tuple[Exact, Exact]], list[Rectangle]]:
        """The cells with a finite value: single points, and rectangles that may be flat."""
        finite = [(cell.xs, cell.ws) for cell in self.cells if cell.finite]
        points = [(xs[0], ws[0]) for xs, ws in finite if _is_point(xs) and _is_point(ws)]
        return points, [(xs, ws) for xs, ws in finite if not (_is_point(xs) and _is_point(ws))]

    def samples(self) -> list[Member | None]:
        """One member from each cell, if the point tried there is valid."""
        return [self.member(self._inside(cell.xs), self._inside(cell.ws)) for cell in self.cells]

    def reversible(self) -> Member | None:
        """A member in detailed balance. Any such lies on one hyperbola x·w = κ."""
        fluxes, field = self.fluxes, self.field
        exits = zip(fluxes.in_x[: self.realisation.visible], fluxes.in_w)
        kappa = next((back[0] / out[1] for out, back in exits if not field.is_zero(out[1])), None)
        if kappa is None or field.sign(kappa) <= 0:
            return None
        # Along the hyperbola, a current that vanishes at two points vanishes everywhere.
        currents = (a - b for x in (1, 2) for a, b in fluxes.edges(fmpq(x), kappa / x))
        if not all(map(field.is_zero, currents)):
            return None
        (h0, h1), (g0, g1) = fluxes.mass, fluxes.moment
        loops = [[kappa * h0, g0 + kappa * h1, g1], [kappa * g1, -g0 - kappa * h1, h0]]
        ends = self._positive_roots(fluxes.in_x + loops)
        with balls.precision(1024):
            ends.sort(key=lambda x: field.ball(x).mid())
            apart = [(a, b) for a, b in pairwise(ends) if field.ball(a) < field.ball(b)]
        members = (self.member(x, kappa / x) for x in [*map(self._inside, apart), *ends])
        return next(filter(None, members), None)

    def bits(self, rectangles: list[Rectangle]) -> int:
        """A precision that resolves the smallest coefficient and the thinnest rectangle."""
        sizes = [c for p in self.fluxes.in_x + self.fluxes.in_w for c in p]
        sizes += [(b - a) / b for rectangle in rectangles for a, b in rectangle]
        spread = max(abs(self._exponent(size)) for size in sizes if self.field.sign(size) != 0)
        return 64 * math.ceil((112 + 3 * spread) / 64)

    def _exponent(self, number: Exact) -> int:
        """The binary exponent of a number other than 0."""
        for bits in balls.SIGN_PRECISIONS:
            with balls.precision(bits):
                value = self.field.ball(number)
                if not value.contains(0):
                    return balls.magnitude(value)
        return 0


def _is_point(interval: Interval) -> bool:
    """A single point is stored as one object twice, which spares an exact comparison."""
    return interval[0] is interval[1]
