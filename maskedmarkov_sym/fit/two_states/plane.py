"""The family for two hidden states, as a region of the (x, w) plane. See docs/certificate.md."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, cmp_to_key
from itertools import pairwise, product
from typing import Any

import numpy as np
from flint import fmpq

from ...arithmetic import balls
from ...arithmetic.polynomials import horner, small_roots, trimmed
from ...arithmetic.quotients import Exact, Surd
from ..member import Constraints, Member, Place
from ..realisation import Realisation

Interval = tuple[Exact, Exact]
Rectangle = tuple[Interval, Interval]


@dataclass(frozen=True)
class Fluxes:
    """The hidden states' fluxes times (x + w)², for numbers of any kind.

    A distribution over the two hidden states is a point on a line. The steady state is at 0,
    and the states themselves are at x > 0 and −w < 0. Edge k has one flux that is a positive
    multiple of `in_x[k]` at x, and the opposite one of `in_w[k]` at w.
    """

    in_x: list[list[Any]]  # 3 → j for each visible j, then j → 4, then 3 → 4
    in_w: list[list[Any]]
    mass: list[Any]  # of what stays hidden for a step, from a point of the line
    moment: list[Any]

    def converted(self, convert: Callable[[Any], Any]) -> "Fluxes":
        in_x, in_w, rest = (
            [[convert(c) for c in polynomial] for polynomial in group]
            for group in (self.in_x, self.in_w, (self.mass, self.moment))
        )
        return Fluxes(in_x, in_w, *rest)

    def edges(self, x: Any, w: Any) -> list[tuple[Any, Any]]:
        width, v = x + w, len(self.in_x) // 2
        factors = [(w * width, width)] * v + [(width, x * width)] * v + [(w, x)]
        return [
            (horner(p, x) * a, horner(q, w) * b)
            for p, q, (a, b) in zip(self.in_x, self.in_w, factors)
        ]

    def loops(self, x: Any, w: Any) -> tuple[Any, Any]:
        """The fluxes 3 → 3 and 4 → 4."""
        return (
            (horner(self.moment, x) + w * horner(self.mass, x)) * w,
            (x * horner(self.mass, -w) - horner(self.moment, -w)) * x,
        )

    def on_curve(self, loop: int, free: Any, lift: Any = 1) -> tuple[Any, Any]:
        """The point at which a loop vanishes, given x for the first or w for the second."""
        at = -free if loop else free
        other = horner(self.moment, at) / horner(self.mass, at) * lift
        return (other, free) if loop else (free, -other)


class Plane:
    """The exact shape of the valid region, under a user's constraints."""

    def __init__(self, realisation: Realisation, constraints: Constraints) -> None:
        self.realisation, self.constraints, self.field = realisation, constraints, realisation.field
        v, p = realisation.visible, realisation.stationary
        self.hidden_mass = p[v] + p[v + 1]
        share = p[v] / self.hidden_mass
        z = realisation.transformed(np.array([[fmpq(1), fmpq(1)], [1 - share, -share]], object))
        z = z * np.array([*p[:v], self.hidden_mass, self.hidden_mass], dtype=object)
        (h0, h1), (g0, g1) = z[v:, v:]
        exits, entries = z[:v, v:], z[v:, :v].T
        self.fluxes = Fluxes(
            [*([a, b] for a, b in exits), *([-b, a] for a, b in entries), [-g0, h0 - g1, h1]],
            [*([b, a] for a, b in entries), *([a, -b] for a, b in exits), [g0, h0 - g1, -h1]],
            [h0, h1],
            [g0, g1],
        )
        self.places: list[Place] = [(j, v) for j in range(v)]
        self.places += [(v + 1, j) for j in range(v + 1)]
        self.direct = z[:v, :v]
        sides = zip(self.fluxes.in_x, self.fluxes.in_w)
        self.live = [k for k, (a, b) in enumerate(sides) if not all(map(self.field.is_zero, a + b))]
        # The loops that are free to vary but must not be negative, and those held at 0.
        varying = not all(map(self.field.is_zero, (h0, h1, g0, g1)))
        self.loops = [0, 1] if varying and not realisation.continuous else []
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
        found = Member(self.field, matrix, v, source.continuous)
        return found if found.is_valid() and self.constraints.allow(found.edges) else None

    def _roots(self, polynomials: list[list[Exact]]) -> list[Exact]:
        """The positive roots."""
        found = []
        for polynomial in polynomials:
            if len(short := trimmed(self.field, polynomial)) > 1:
                roots = small_roots(short)
                if not isinstance(roots[0], Surd) or self.field.sign(roots[0].d) >= 0:
                    found += [root for root in roots if self.field.sign(root) > 0]
        return found

    def _between(self, low: Exact, high: Exact) -> fmpq | None:
        for bits in balls.SIGN_PRECISIONS:
            with balls.precision(bits):
                a, b = self.field.ball(low), self.field.ball(high)
                if a < (middle := ((a + b) / 2).mid()) < b:
                    return balls.rational(middle)
        return None

    def _cells(self, polynomials: list[list[Exact]]) -> list[tuple[Interval, frozenset[int]]]:
        """The points and open intervals on which no polynomial is negative, and which are 0.

        A minimal realisation keeps the region away from 0 and infinity, so roots bound it.
        """
        sign = self.field.sign
        order: Any = cmp_to_key(lambda a, b: sign(operator.sub(a, b)))
        roots = sorted(self._roots(polynomials), key=order)
        roots = roots[:1] + [b for a, b in pairwise(roots) if sign(b - a)]
        samples = [((root, root), root) for root in roots]
        samples += [((a, b), self._between(a, b)) for a, b in pairwise(roots)]
        return [
            (ends, frozenset(k for k, p in enumerate(polynomials) if not sign(horner(p, inside))))
            for ends, inside in samples
            if all(sign(horner(p, inside)) >= 0 for p in polynomials)
        ]

    @cached_property
    def cells(self) -> list[tuple[Interval, Interval, bool]]:
        """Products of an x cell and a w cell, and whether every edge there has a reverse."""
        found = []
        for (xs, none_x), (ws, none_w) in product(
            self._cells(self.fluxes.in_x), self._cells(self.fluxes.in_w)
        ):
            present = {at: k not in none_x for k, at in enumerate(self.places)}
            present |= {at[::-1]: k not in none_w for k, at in enumerate(self.places)}
            v = self.realisation.visible
            present |= {(v + k, v + k): False for k in (0, 1) if k in self.pinned or not self.loops}
            if not any(present.get(at) for at in self.constraints.forbid) and all(
                present.get(at, True) for at in self.constraints.require
            ):
                found.append((xs, ws, none_x == none_w))
        return found

    def pieces(self) -> tuple[list[tuple[Exact, Exact]], list[Rectangle]]:
        """The cells with a finite value: single points, and rectangles that may be flat."""
        finite = [(xs, ws) for xs, ws, reversible in self.cells if reversible]
        points = [(xs[0], ws[0]) for xs, ws in finite if xs[0] is xs[1] and ws[0] is ws[1]]
        return points, [(xs, ws) for xs, ws in finite if xs[0] is not xs[1] or ws[0] is not ws[1]]

    def sample(self, cell: Interval) -> Exact:
        return cell[0] if cell[0] is cell[1] else self._between(*cell)

    def reversible(self) -> Member | None:
        """A member in detailed balance. Any such lies on one hyperbola x·w = κ."""
        fluxes, is_zero = self.fluxes, self.field.is_zero
        v = self.realisation.visible
        exits, entries = fluxes.in_x[:v], fluxes.in_w[:v]
        j = next((j for j in range(v) if not is_zero(exits[j][1])), None)
        if j is None or self.field.sign(kappa := entries[j][0] / exits[j][1]) <= 0:
            return None
        if not all(is_zero(a - b) for x in (1, 2) for a, b in fluxes.edges(fmpq(x), kappa / x)):
            return None
        (h0, h1), (g0, g1) = fluxes.mass, fluxes.moment
        ends = self._roots(
            [
                *fluxes.in_x,
                [kappa * h0, g0 + kappa * h1, g1],
                [kappa * g1, -g0 - kappa * h1, h0],
            ]
        )
        with balls.precision(1024):
            ends.sort(key=lambda x: self.field.ball(x).mid())
            apart = [(a, b) for a, b in pairwise(ends) if self.field.ball(a) < self.field.ball(b)]
        members = (self.member(x, kappa / x) for x in [*(self._between(*c) for c in apart), *ends])
        return next(filter(None, members), None)

    def bits(self, rectangles: list[Rectangle]) -> int:
        """A precision that resolves the smallest coefficient and the thinnest rectangle."""
        sizes = [c for p in self.fluxes.in_x + self.fluxes.in_w for c in p]
        sizes += [(b - a) / b for rectangle in rectangles for a, b in rectangle]
        spread = 0
        for size in sizes:
            for bits in balls.SIGN_PRECISIONS if self.field.sign(size) else ():
                with balls.precision(bits):
                    if not (value := self.field.ball(size)).contains(0):
                        spread = max(spread, abs(balls.magnitude(value)))
                        break
        return 64 * math.ceil((160 + 3 * spread) / 64)
