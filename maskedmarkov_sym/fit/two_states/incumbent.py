"""The lowest point met so far in the plane of two hidden states. It proves nothing."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from ...arithmetic import balls
from ...arithmetic.kinds import Array
from ...evaluation.doubles import flux_terms
from ...theory.fluxes import flux_term
from ..member import Member
from . import newton
from .plane import Fluxes, Plane, Rectangle

_LIFT = 1 + fmpq(1, 10**11)  # keeps a required self-transition just above 0
_GRID = 24
_PROMISING = 1.2


@dataclass(frozen=True)
class _Candidate:
    value: arb
    loop: int | None  # on that loop's curve, or else inside
    point: list[arb]


class Incumbent:
    """It works at the precision that is set when it is made."""

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.best: _Candidate | None = None
        v = plane.realisation.visible
        self.lifts = [_LIFT if (v + k, v + k) in plane.constraints.require else 1 for k in (0, 1)]
        self._load()

    def _load(self) -> None:
        """The coefficients at the working precision."""
        plane, ball = self.plane, self.plane.field.ball
        self.fluxes, self.direct = plane.fluxes.converted(ball), arb(0)
        for i, row in enumerate(plane.direct):
            for j in range(i):
                if not plane.field.is_zero(row[j] - plane.direct[j, i]):
                    self.direct += flux_term(ball(row[j]), ball(plane.direct[j, i]), arb.log)

    def _value(self, loop: int | None, point: list[arb]) -> arb:
        x, w = point if loop is None else self.fluxes.on_curve(loop, point[0], self.lifts[loop])
        edges = self.fluxes.edges(x, w)
        total = arb(0)
        for a, b in map(edges.__getitem__, self.plane.live):
            if not (a > 0 and b > 0 and w > 0 and x > 0):
                return arb.pos_inf()
            total += flux_term(a, b, arb.log)
        return total / (x + w) ** 2 + self.direct

    def offer(self, value: arb, loop: int | None, point: list[arb]) -> None:
        if not value.is_finite() or (self.best and not value < self.best.value):
            return
        if loop is None:
            loops = self.fluxes.loops(*point)
            if self.plane.pinned or not all(loops[k] > 0 for k in self.plane.loops):
                return
        self.best = _Candidate(value.mid(), loop, point)

    def faces(self, curves: bool = True) -> list[int | None]:
        return [*self.plane.pinned] or [None, *self.plane.loops[: 2 * curves]]

    def descend(self, loop: int | None, start: list[arb]) -> None:
        free = start if loop is None else [start[loop]]
        point, value = newton.minimise(lambda z: self._value(loop, z), free, 20)
        self.offer(value, loop, point)

    def survey(self, rectangles: list[Rectangle], size: int = _GRID) -> None:
        """Descend from the lowest point of a grid in doubles, inside and on each curve."""
        fluxes, ball, starts = self.fluxes.converted(float), self.plane.field.ball, []
        # Crowded towards the ends, where the value changes fastest.
        grid = np.sin(np.linspace(0, np.pi / 2, size + 2)[1:-1]) ** 2
        with np.errstate(all="ignore"):
            for rectangle in rectangles:
                axes = [float(ball(a)) + float(ball(b) - ball(a)) * grid for a, b in rectangle]
                for loop in self.faces():
                    if loop is None:
                        x, w = np.repeat(axes[0], size), np.tile(axes[1], size)
                    else:
                        x, w = fluxes.on_curve(loop, axes[loop])
                    values = self._on_grid(fluxes, x, w, loop)
                    if np.isfinite(values[k := values.argmin()]):
                        starts.append((float(values[k]), loop, [arb(x[k]), arb(w[k])]))
        for value, loop, start in sorted(starts, key=lambda start: start[0]):
            if self.best is None or value + self.direct <= _PROMISING * self.best.value:
                self.descend(loop, start)
        if self.best is None and size == _GRID:  # a sliver can slip through
            self.survey(rectangles, 8 * size)

    def _on_grid(self, fluxes: Fluxes, x: Array, w: Array, loop: int | None) -> Array:
        edges = np.array(fluxes.edges(x, w))[self.plane.live]
        values = flux_terms(edges[:, 0], edges[:, 1]).sum(axis=0) / (x + w) ** 2
        valid = np.isfinite(values) & (x > 0) & (w > 0)
        if loop is None and self.plane.loops:
            valid &= np.minimum(*fluxes.loops(x, w)) > 0
        return np.where(valid, values, np.inf)

    def corner(self, x: arb, w: arb) -> arb:
        """The value where some edges vanish both ways; infinite if a loop is negative."""
        if any(self.fluxes.loops(x, w)[k] < 0 for k in self.plane.loops):
            return arb.pos_inf()
        terms = (flux_term(a, b, arb.log) for a, b in self.fluxes.edges(x, w) if a > 0 and b > 0)
        return sum(terms, arb(0)) / (x + w) ** 2 + self.direct

    def member(self, bits: int) -> Member | None:
        """The best point, refined to the digits asked for and then checked exactly."""
        if self.best is None:
            return None
        loop, start = self.best.loop, self.best.point
        with balls.precision(bits):
            self._load()
            refined, _ = newton.minimise(lambda z: self._value(loop, z), start, 60)
        for point in (refined, start):
            exact = [balls.rational(z) for z in point]
            with suppress(ZeroDivisionError):
                if loop is not None:
                    exact = [*self.plane.fluxes.on_curve(loop, exact[0], self.lifts[loop])]
                if found := self.plane.member(*exact):
                    return found
        return None
