"""Branch and bound over the family with two hidden states. See docs/certificate.md."""

import heapq
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from flint import arb, fmpq

from ..model import balls
from ..numeric.digits import bits_for
from ..symbolic.entropy import flux_term
from . import newton
from .boxes import Box, Chart
from .member import Member
from .plane import Interval, Plane

GAP = 1e-8
BUDGET = 40_000  # boxes, for two visible states; fewer in proportion for more
_LIFT = 1 + fmpq(1, 10**11)  # keeps a required self-transition just above 0


@dataclass(frozen=True)
class Outcome:
    """`lower` is proved for the whole plane. With no `member`, none with a finite value was met."""

    lower: arb
    member: Member | None
    boxes: int = 0


@dataclass(frozen=True)
class _Candidate:
    value: arb
    loop: int | None  # on that loop's curve, or else inside
    point: list[arb]


def minimise(plane: Plane, floor: arb, digits: int, gap: float, budget: int) -> Outcome:
    """Enclose Eq. (49), given the lower bound `floor` that holds for every model."""
    cells = [(xs, ws) for xs, ws, finite in plane.cells() if finite]
    # Where an edge vanishes both ways the cell is one point; those are evaluated exactly.
    corners = [plane.member(xs[0], ws[0]) for xs, ws in cells if xs[0] is xs[1] and ws[0] is ws[1]]
    rectangles = [(xs, ws) for xs, ws in cells if xs[0] is not xs[1] or ws[0] is not ws[1]]
    members = list(filter(None, [*corners, plane.reversible() if rectangles else None]))
    lower = min((x.entropy_production(25).low for x in members), default=arb.pos_inf())
    best = min(members, key=lambda x: x.rough, default=None)
    boxes = 0
    if rectangles and not (best and best.rough <= floor * (1 + 1e-20)):
        bits = plane.bits(rectangles) + 3 * max(0, -balls.magnitude(floor))
        with balls.precision(bits):
            search = _Search(plane, floor, best.rough if best else arb.pos_inf(), gap)
            budget = budget * 5 // max(5, len(plane.live))
            # The second chart is for the rare family whose valley defeats the first.
            inside = search.run(rectangles, False, budget // 8)
            if inside < search.enough():
                inside = max(inside, search.run(rectangles, True, budget // 4))
            if inside < search.enough():
                inside = max(inside, search.run(rectangles, False, budget - search.boxes))
        lower, boxes = min(lower, inside), search.boxes
        refined = search.member(bits + 2 * bits_for(digits))
        best = min(filter(None, (best, refined)), key=lambda x: x.rough, default=None)
    return Outcome(max(lower, floor), best, boxes)


class _Search:
    def __init__(self, plane: Plane, floor: arb, known: arb, gap: float) -> None:
        self.plane, self.floor, self.known, self.gap, self.boxes = plane, floor, known, gap, 0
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

    def enough(self) -> arb:
        """A bound this high closes the gap, with room left for rounding the printed digits."""
        least = min(self.known, self.best.value) if self.best else self.known
        return (least * (1 - self.gap / 2)).mid() if least.is_finite() else least

    def _position(self, loop: int | None, point: list[arb]) -> tuple[arb, arb]:
        if loop is None:
            return point[0], point[1]
        return self.fluxes.on_curve(loop, point[0], self.lifts[loop])

    def _value(self, loop: int | None, point: list[arb]) -> arb:
        x, w = self._position(loop, point)
        edges = self.fluxes.edges(x, w)
        total = arb(0)
        for a, b in map(edges.__getitem__, self.plane.live):
            if not (a > 0 and b > 0 and w > 0 and x > 0):
                return arb.pos_inf()
            total += flux_term(a, b, arb.log)
        return total / (x + w) ** 2 + self.direct

    def _offer(self, value: arb, loop: int | None, point: list[arb]) -> None:
        if not value.is_finite() or (self.best and not value < self.best.value):
            return
        if loop is None:
            loops = self.fluxes.loops(*point)
            if self.plane.pinned or not all(loops[k] > 0 for k in self.plane.loops):
                return
        self.best = _Candidate(value.mid(), loop, point)

    def _descend(self, start: list[arb], curves: bool) -> None:
        faces: list[int | None] = [*self.plane.pinned] or [None, *self.plane.loops[: 2 * curves]]
        for loop in faces:
            free = start if loop is None else [start[loop]]
            point, value = newton.minimise(lambda z, k=loop: self._value(k, z), free, 20)  # type: ignore[misc]
            self._offer(value, loop, point)

    def run(self, rectangles: list[tuple[Interval, Interval]], valley: bool, budget: int) -> arb:
        """Split the box with the lowest bound until that bound is high enough, and return it."""
        plane, ball = self.plane, self.plane.field.ball
        chart = Chart(self.fluxes, plane.live, plane.loops, plane.pinned, valley)
        fresh = [
            chart.cover(*((ball(a).lower(), ball(b).upper()) for a, b in rectangle))
            for rectangle in rectangles
        ]
        heap: list[tuple[arb, int, int, bool, Box]] = []
        serial, end = count(), self.boxes + budget
        for turn in count(1):
            enough = self.enough() - self.direct
            for box in fresh:
                found = chart.estimate(box, enough)
                lower = found.lower
                lower = (lower + self.direct).lower() if lower.is_finite() else lower
                heapq.heappush(heap, (lower, next(serial), found.axis, found.cut, box))
                if found.central is not None:
                    self._offer(found.central + self.direct, None, chart.centre(box))
            self.boxes += len(fresh)
            lower, _, axis, cut, lowest = heapq.heappop(heap)
            if turn >= 8 and turn.bit_count() == 1:
                self._descend(chart.centre(lowest), cut)
            if max(lower, self.floor) >= self.enough() or self.boxes >= end:
                break
            fresh = chart.split(lowest, axis)
        if lower.is_finite():
            self._descend(chart.centre(lowest), True)
        return max(lower, self.floor)

    def member(self, bits: int) -> Member | None:
        """The best point, refined to the digits asked for and then checked exactly."""
        if self.best is None or self.best.value > self.known:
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
