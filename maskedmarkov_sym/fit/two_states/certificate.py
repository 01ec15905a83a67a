"""Branch and bound over the family with two hidden states. See docs/certificate.md."""

import heapq
from dataclasses import dataclass
from itertools import count

from flint import arb

from ...arithmetic import balls
from ...arithmetic.enclosures import bits_for
from ...clock import Clock
from ..member import Constraints, Finding, Member, cheapest
from ..options import FitOptions
from ..realisation import Realisation
from .boxes import Box, BoxBound, Chart
from .incumbent import Incumbent
from .plane import Plane, Rectangle

GAP = 1e-8  # The relative gap between the two ends that counts as certified.


def minimise(
    source: Realisation, constraints: Constraints, floor: arb, options: FitOptions
) -> Finding:
    """Enclose Eq. (49) for two hidden states, given the bound `floor` that holds for any model."""
    v, lower = source.visible, arb.pos_inf()
    members: list[Member | None] = []
    # The plane leaves out the mirror image, which constraints can tell apart.
    mirrored = constraints.relabelled([*range(v), v + 1, v])
    for labelled in dict.fromkeys([constraints, mirrored]):
        plane = Plane(source, labelled)
        if floor.is_finite():
            found = _minimise_on(plane, floor, options)
            lower = min(lower, found.lower)
            members.append(found.member)
        if not any(members):  # Any member that there is has a one-way edge.
            members += plane.samples()
    best = cheapest(members)
    possible = lower.is_finite() or not floor.is_finite()
    return Finding(best.obeying(constraints) if best else None, lower, possible)


def _minimise_on(plane: Plane, floor: arb, options: FitOptions) -> Finding:
    """The bound for one plane, and its best member with a finite value."""
    points, rectangles = plane.pieces()
    # Where an edge vanishes both ways the cell is one point; those are evaluated exactly.
    members = [plane.member(*point) for point in points]
    if rectangles:
        members.append(plane.reversible())
    lower = min((x.entropy_production(25).low for x in members if x), default=arb.pos_inf())
    best = cheapest(members)
    known = best.cost if best else arb.pos_inf()
    if rectangles and not known <= floor:
        # Near equilibrium the value is a small difference of large terms, and needs more bits.
        bits = plane.bits(rectangles) + 3 * max(0, -balls.magnitude(floor))
        with balls.precision(bits):
            incumbent, inside = Incumbent(plane), floor
            incumbent.survey(rectangles)
            # If no proof is asked for, boxes serve only to find a valid point that the grid missed.
            if options.certifies or incumbent.best is None:
                inside = _BranchAndBound(incumbent, rectangles, floor, known).bound(options.budget)
        lower = min(lower, inside)
        if not incumbent.value > known:
            best = cheapest([best, incumbent.member(bits + 2 * bits_for(options.working_digits))])
    return Finding(best, max(lower, floor))


@dataclass
class _BranchAndBound:
    """A proved lower bound over the rectangles. `known` is the least value outside them."""

    incumbent: Incumbent
    rectangles: list[Rectangle]
    floor: arb
    known: arb
    boxes: int = 0  # How many have been examined.

    def enough(self) -> arb:
        """A bound this high closes the gap, with room left for rounding the printed digits."""
        least = min(self.known, self.incumbent.value)
        return (least * (1 - GAP / 2)).mid() if least.is_finite() else least

    def bound(self, budget: int) -> arb:
        # The work on a box grows with the edges, of which two visible states have five.
        budget = budget * 5 // max(5, len(self.incumbent.plane.live))
        lower = self._run(budget // 8, valley=False)
        # The second chart is for the rare family whose valley defeats the first.
        if lower < self.enough():
            lower = max(lower, self._run(budget // 4, valley=True))
        if lower < self.enough():
            lower = max(lower, self._run(budget - self.boxes, valley=False))
        return lower

    def _run(self, budget: int, valley: bool) -> arb:
        """Split the box with the lowest bound until that bound is high enough, and return it."""
        incumbent, direct = self.incumbent, self.incumbent.direct
        chart = Chart(incumbent.plane, incumbent.fluxes, valley)
        fresh = [chart.cover(rectangle) for rectangle in self.rectangles]
        # The serial number settles ties in the heap, in favour of the older box.
        heap: list[tuple[arb, int, Box, BoxBound]] = []
        end, clock = self.boxes + budget, Clock()
        for turn in count(1):
            enough = self.enough() - direct
            for box in fresh:
                found = chart.bound(box, enough)
                lower = (found.lower + direct).lower() if found.lower.is_finite() else found.lower
                self.boxes += 1
                heapq.heappush(heap, (lower, self.boxes, box, found))
                if found.central is not None:
                    incumbent.offer(found.central + direct, None, chart.centre(box))
            lower, _, box, found = heapq.heappop(heap)
            done = max(lower, self.floor) >= self.enough() or self.boxes >= end or clock.expired()
            # A descent is costly, so it is tried only at turns 32, 64, 128, … and at the end.
            if lower.is_finite() and (done or (turn >= 32 and turn.bit_count() == 1)):
                for face in incumbent.faces(curves=found.cut or done):
                    incumbent.descend(face, chart.centre(box))
            if done:
                break
            fresh = chart.split(box, found.axis)
        return max(lower, self.floor)
