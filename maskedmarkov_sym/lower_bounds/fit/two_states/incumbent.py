"""The lowest point met so far in the plane of two hidden states. It proves nothing.

Branch and bound calls this point the incumbent. It lies on a face of the valid region: the
inside, or the curve on which one self-transition vanishes. A damped Newton method finds it, to the
working precision.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from flint import arb, ctx, fmpq

from ....arithmetic import balls
from ....evaluation.ball_chain import ball_sum
from ....evaluation.doubles import flux_terms
from ....theory.fluxes import Pairs, flux_sum
from ..member import Member
from .plane import Plane, Rectangle

_LIFT = 1 + fmpq(1, 10**11)  # This keeps a required self-transition just above 0.
_GRIDS = 24, 192  # The finer grid is for a sliver that slips through the coarser one.
_PROMISING = 1.2  # A start is followed if it is within this factor of the best value.
_LAST_STEP = 1e-5  # After such a step of Newton's method, the value is good to 20 digits.
_MANY_BITS = 16_000

Face = int | None  # The loop that vanishes on a curve, or None for the inside.
Function = Callable[[list[arb]], arb]  # It is not finite where it is not defined.
_MOST_HALVINGS = 40


class _Candidate(NamedTuple):
    value: arb
    face: Face
    point: list[arb]  # x and w, or on a curve only the one of them that is free.


class Incumbent:
    """The best point, and local searches for a better one, at the precision set when it is made.

    `fluxes` are the plane's, as balls. `direct` is what the visible edges add to every value.
    """

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.best: _Candidate | None = None
        self.follows_valleys = False  # That is slower, and only stiff families need it.
        v, field = plane.realisation.visible, plane.field
        self.lifts = [_LIFT if (v + k, v + k) in plane.constraints.require else 1 for k in (0, 1)]
        self.fluxes = plane.fluxes.converted(field.ball)
        pairs = ((plane.direct[i, j], plane.direct[j, i]) for i in range(v) for j in range(i))
        self.direct = ball_sum((field.ball(a), field.ball(b)) for a, b in pairs)

    @property
    def value(self) -> arb:
        """The least value so far, which is infinite until a valid point is met."""
        return self.best.value if self.best else arb.pos_inf()

    @property
    def point(self) -> list[arb] | None:
        """The best (x, w) so far."""
        if self.best is None:
            return None
        _, face, free = self.best
        return free if face is None else self.fluxes.on_curve(face, free[0])

    def _total(self, pairs: Pairs[arb], x: arb, w: arb) -> arb:
        """Eq. (3), from positive fluxes that carry the factor (x + w)²."""
        return flux_sum(pairs, arb.log, arb(0)) / (x + w) ** 2 + self.direct

    def _value_at(self, face: Face, point: list[arb]) -> arb:
        x, w = point if face is None else self.fluxes.on_curve(face, point[0], self.lifts[face])
        edges = self.fluxes.edges(x, w)
        pairs = [edges[k] for k in self.plane.live]
        if x > 0 and w > 0 and all(a > 0 and b > 0 for a, b in pairs):
            return self._total(pairs, x, w)
        return arb.pos_inf()

    def corner(self, x: arb, w: arb) -> arb:
        """The value where some edges vanish both ways; infinite if a loop is negative."""
        if any(self.fluxes.loops(x, w)[k] < 0 for k in self.plane.loops):
            return arb.pos_inf()
        return self._total([(a, b) for a, b in self.fluxes.edges(x, w) if a > 0 and b > 0], x, w)

    def offer(self, value: arb, face: Face, point: list[arb]) -> None:
        """Keep the point if it is valid and lower than the best."""
        if not (value.is_finite() and value < self.value):
            return
        if face is None:
            loops = self.fluxes.loops(*point)
            if self.plane.pinned or not all(loops[k] > 0 for k in self.plane.loops):
                return
        self.best = _Candidate(value.mid(), face, point)

    def faces(self, curves: bool = True) -> list[Face]:
        """Where to look for a minimum. A loop that is pinned to 0 leaves only its curve."""
        if self.plane.pinned:
            return [*self.plane.pinned]
        return [None, *self.plane.loops] if curves else [None]

    def _minimise(
        self, function: Function, start: list[arb], steps: int, last_step: float
    ) -> tuple[list[arb], arb]:
        if self.follows_valleys:
            return minimise_along_valley(function, start, steps)
        return minimise(function, start, steps, last_step)

    def descend(self, face: Face, start: list[arb]) -> None:
        """Offer the local minimum on a face that is next to the point `start`."""
        free = start if face is None else [start[face]]
        point, value = self._minimise(partial(self._value_at, face), free, 20, _LAST_STEP)
        self.offer(value, face, point)

    def survey(self, rectangles: list[Rectangle]) -> None:
        """Descend from the lowest point of a grid in doubles, inside and on each curve."""
        for size in _GRIDS:
            with np.errstate(all="ignore"):
                starts = sorted(self._grid_minima(rectangles, size), key=lambda start: start.value)
            for value, face, point in starts:
                if self.best is None or value + self.direct <= _PROMISING * self.value:
                    self.descend(face, point)
            if self.best:
                return

    def _grid_minima(self, rectangles: list[Rectangle], size: int) -> Iterator[_Candidate]:
        """The lowest (x, w) on each face of each rectangle. The values leave out `direct`."""
        fluxes, ball = self.fluxes.converted(float), self.plane.field.ball
        # The grid is crowded towards the ends, where the value changes fastest.
        grid = np.sin(np.linspace(0, np.pi / 2, size + 2)[1:-1]) ** 2
        for rectangle in rectangles:
            axes = [float(ball(a)) + float(ball(b) - ball(a)) * grid for a, b in rectangle]
            for face in self.faces():
                if face is None:
                    x, w = np.repeat(axes[0], size), np.tile(axes[1], size)
                else:
                    x, w = fluxes.on_curve(face, axes[face])
                edges = np.array(fluxes.edges(x, w))[self.plane.live]
                values = flux_terms(edges[:, 0], edges[:, 1]).sum(axis=0) / (x + w) ** 2
                valid = np.isfinite(values) & (x > 0) & (w > 0)
                if face is None and self.plane.loops:
                    valid &= np.minimum(*fluxes.loops(x, w)) > 0
                if valid.any():
                    k = np.where(valid, values, np.inf).argmin()
                    yield _Candidate(arb(values[k]), face, [arb(x[k]), arb(w[k])])

    def member(self, bits: int) -> Member | None:
        """The best point, refined to so many bits and then checked exactly."""
        if self.best is None:
            return None
        _, face, start = self.best
        refined = start
        # At thousands of bits, the first steps are far quicker with fewer.
        for share in (16, 4, 1) if bits > _MANY_BITS else (1,):
            with balls.precision(bits // share):
                precise = Incumbent(self.plane)
                refined, _ = self._minimise(partial(precise._value_at, face), refined, 60, 0)
        for point in (refined, start):
            exact = [balls.rational(z) for z in point]
            with suppress(ZeroDivisionError):
                if face is not None:
                    exact = self.plane.fluxes.on_curve(face, exact[0], self.lifts[face])
                if found := self.plane.member(*exact):
                    return found
        return None


def minimise(
    function: Function, point: list[arb], steps: int, last_step: float = 0
) -> tuple[list[arb], arb]:
    """Damped Newton steps in the logarithms of the variables, with finite differences.

    It ends after a step shorter than `last_step`, or else at the working precision.
    Nothing here is trusted: the caller checks the point and encloses its value.
    """
    h = arb(2) ** -(ctx.prec // 3)
    value = function(point).mid()
    if not value.is_finite():
        return point, value

    def moved(step: Sequence[arb]) -> list[arb]:
        return [(x * d.exp()).mid() for x, d in zip(point, step)]

    def after(*step: arb) -> arb:
        return function(moved(step)).mid()

    for _ in range(steps):
        step = _newton_step(after, value, len(point), h)
        if step is None:
            break
        # The values cannot tell a step this small from none, and the next would be its square.
        converged = _length(step) < h
        is_short = _length(step) < last_step
        for _ in range(_MOST_HALVINGS):
            trial = after(*step)
            if trial.is_finite() and (trial < value or converged):
                break
            step = [x / 2 for x in step]
        else:
            break
        point, value = moved(step), trial
        if converged or is_short:
            break
    return point, value


def minimise_along_valley(
    function: Function, point: list[arb], steps: int
) -> tuple[list[arb], arb]:
    """The same, with the second variable kept at its minimum for each value of the first.

    A straight step soon leaves a narrow valley that bends, so `minimise` would only creep along it.
    """
    if len(point) == 1:
        return minimise(function, point, steps)
    second = point[1:]

    def on_the_floor(first: list[arb]) -> arb:
        nonlocal second
        second, value = minimise(lambda rest: function(first + rest), second, steps)
        return value

    first, _ = minimise(on_the_floor, point[:1], steps)
    value = on_the_floor(first)
    return first + second, value


def _length(vector: list[arb]) -> arb:
    return sum(map(abs, vector), arb(0)).mid()


def _newton_step(after: Callable[..., arb], value: arb, variables: int, h: arb) -> list[arb] | None:
    """A step downhill, from the values `after` steps of length h; None if the gradient is 0."""
    axes = [(h,)] if variables == 1 else [(h, arb(0)), (arb(0), h)]
    ends = [(after(*axis), after(*(-d for d in axis))) for axis in axes]
    gradient = [(up - down) / (2 * h) for up, down in ends]
    curvature = [(up + down - 2 * value) / h**2 for up, down in ends]
    # The damping fades with the gradient, so that a flat valley converges quickly too.
    damping = _length(gradient)
    if not (damping > 0 and damping.is_finite()):
        return None
    if variables == 1:
        return [-gradient[0] / (abs(curvature[0]) + damping)]
    # The Hessian is [[a, b], [b, d]]. Its diagonal is raised until both eigenvalues are positive.
    mixed = ((after(h, h) + after(-h, -h) - 2 * value) / h**2 - curvature[0] - curvature[1]) / 2
    a, b, d = curvature[0].mid(), mixed.mid(), curvature[1].mid()
    lowest = (a + d) / 2 - (((a - d) / 2) ** 2 + b * b).nonnegative_part().sqrt()
    a, d = (x + damping + abs(lowest) - lowest for x in (a, d))
    step = [b * gradient[1] - d * gradient[0], b * gradient[0] - a * gradient[1]]
    return [x.mid() / (a * d - b * b).mid() for x in step]
