"""Branch and bound over the family with two hidden states. See docs/certificate.md."""

import heapq
from dataclasses import dataclass
from itertools import count

from flint import arb

from ...arithmetic import balls
from ...arithmetic.enclosures import bits_for
from ..member import Member
from .boxes import Box, Chart
from .incumbent import Incumbent
from .plane import Plane, Rectangle

GAP = 1e-8
BUDGET = 40_000  # boxes, for two visible states; fewer in proportion for more


@dataclass(frozen=True)
class Outcome:
    """`lower` is proved for the whole plane. With no `member`, none with a finite value was met."""

    lower: arb
    member: Member | None


def minimise(plane: Plane, floor: arb, digits: int, certify: bool, budget: int) -> Outcome:
    """Enclose Eq. (49), given the lower bound `floor` that holds for every model.

    Without `certify`, boxes are split only if a quick search finds no valid point.
    """
    points, rectangles = plane.pieces()
    # Where an edge vanishes both ways the cell is one point; those are evaluated exactly.
    corners = [plane.member(*point) for point in points]
    members = list(filter(None, [*corners, plane.reversible() if rectangles else None]))
    lower = min((x.entropy_production(25).low for x in members), default=arb.pos_inf())
    best = min(members, key=lambda x: x.rough, default=None)
    if rectangles and not (best and best.rough <= floor):
        bits = plane.bits(rectangles) + 3 * max(0, -balls.magnitude(floor))
        known, inside = best.rough if best else arb.pos_inf(), floor
        with balls.precision(bits):
            incumbent = Incumbent(plane)
            incumbent.survey(rectangles)
            if certify or incumbent.best is None:
                inside = _Search(incumbent, floor, known).bound(rectangles, budget)
        lower = min(lower, inside)
        if incumbent.best and not incumbent.best.value > known:
            refined = incumbent.member(bits + 2 * bits_for(digits))
            best = min(filter(None, (best, refined)), key=lambda x: x.rough, default=None)
    return Outcome(max(lower, floor), best)


class _Search:
    def __init__(self, incumbent: Incumbent, floor: arb, known: arb) -> None:
        self.incumbent, self.floor, self.known, self.boxes = incumbent, floor, known, 0

    def enough(self) -> arb:
        """A bound this high closes the gap, with room left for rounding the printed digits."""
        best = self.incumbent.best
        least = min(self.known, best.value) if best else self.known
        return (least * (1 - GAP / 2)).mid() if least.is_finite() else least

    def bound(self, rectangles: list[Rectangle], budget: int) -> arb:
        budget = budget * 5 // max(5, len(self.incumbent.plane.live))
        lower = self._run(rectangles, False, budget // 8)
        # The second chart is for the rare family whose valley defeats the first.
        if lower < self.enough():
            lower = max(lower, self._run(rectangles, True, budget // 4))
        if lower < self.enough():
            lower = max(lower, self._run(rectangles, False, budget - self.boxes))
        return lower

    def _run(self, rectangles: list[Rectangle], valley: bool, budget: int) -> arb:
        """Split the box with the lowest bound until that bound is high enough, and return it."""
        incumbent, plane, direct = self.incumbent, self.incumbent.plane, self.incumbent.direct
        chart = Chart(incumbent.fluxes, plane.live, plane.loops, plane.pinned, valley)
        ball = plane.field.ball
        fresh = [
            chart.cover(*((ball(a).lower(), ball(b).upper()) for a, b in rectangle))
            for rectangle in rectangles
        ]
        heap: list[tuple[arb, int, int, bool, Box]] = []
        serial, end = count(), self.boxes + budget
        for turn in count(1):
            enough = self.enough() - direct
            for box in fresh:
                found = chart.estimate(box, enough)
                lower = (found.lower + direct).lower() if found.lower.is_finite() else found.lower
                heapq.heappush(heap, (lower, next(serial), found.axis, found.cut, box))
                if found.central is not None:
                    incumbent.offer(found.central + direct, None, chart.centre(box))
            self.boxes += len(fresh)
            lower, _, axis, cut, lowest = heapq.heappop(heap)
            done = max(lower, self.floor) >= self.enough() or self.boxes >= end
            if lower.is_finite() and (done or (turn >= 32 and turn.bit_count() == 1)):
                for face in incumbent.faces(cut or done):
                    incumbent.descend(face, chart.centre(lowest))
            if done:
                break
            fresh = chart.split(lowest, axis)
        return max(lower, self.floor)
