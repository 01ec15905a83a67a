"""Branch and bound over the family with two hidden states. See docs/certificate.md."""

import heapq
from itertools import count
from typing import NamedTuple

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
_QUICK_BOXES = 400
_PROGRESS = 0.9  # Halves that keep more than this share of their box's gap have gained nothing.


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


class _Piece(NamedTuple):
    """A box with its bound on the whole value. Of equal bounds, the older box comes first."""

    lower: arb
    number: int
    box: Box
    found: BoxBound


class _BranchAndBound:
    """A proved lower bound over the rectangles. `known` is the least value outside them."""

    def __init__(
        self, incumbent: Incumbent, rectangles: list[Rectangle], floor: arb, known: arb
    ) -> None:
        self.incumbent, self.floor, self.known = incumbent, floor, known
        self.chart = Chart(incumbent.plane, incumbent.fluxes)
        self.cover = [self.chart.cover(rectangle) for rectangle in rectangles]
        self.boxes = 0  # How many have been examined.
        self.is_careful = False

    def enough(self) -> arb:
        """A bound this high closes the gap, with room left for rounding the printed digits."""
        least = min(self.known, self.incumbent.value)
        return (least * (1 - GAP / 2)).mid() if least.is_finite() else least

    def bound(self, budget: int) -> arb:
        """Guessed tangents settle most families. A stiff one starts again with the best ones."""
        lower = self._run(min(budget, _QUICK_BOXES))
        if lower < self.enough() and self.boxes < budget:
            self.is_careful = self.incumbent.follows_valleys = True
            lower = max(lower, self._run(budget))
        return lower

    def _run(self, budget: int) -> arb:
        """Split the box with the lowest bound until that bound is high enough, and return it."""
        incumbent, clock = self.incumbent, Clock()
        heap = sorted(map(self._examined, self.cover))
        for turn in count(1):
            lower, _, box, found = piece = heapq.heappop(heap)
            done = max(lower, self.floor) >= self.enough() or self.boxes >= budget
            done = done or clock.expired()
            # A descent is costly, so it is tried only now and then, and at the end.
            is_due = turn % 16 == 1 if self.is_careful else turn >= 64 and turn.bit_count() == 1
            if lower.is_finite() and (done or is_due):
                for face in incumbent.faces(curves=found.cut or done):
                    incumbent.descend(face, box.point(found.lowest))
            if done:
                break
            for half in self._halves(piece):
                heapq.heappush(heap, half)
        return max(lower, self.floor)

    def _examined(self, box: Box) -> _Piece:
        direct, self.boxes = self.incumbent.direct, self.boxes + 1
        enough = self.enough() - direct
        if self.is_careful and enough.is_finite() and enough > 0:
            found = self.chart.best_bound(box, enough)
        else:
            found = self.chart.bound(box, enough)
        if found.central is not None:
            self.incumbent.offer(found.central + direct, None, box.point((0.5, 0.5)))
        lower = (found.lower + direct).lower() if found.lower.is_finite() else found.lower
        return _Piece(lower, self.boxes, box, found)

    def _halves(self, piece: _Piece) -> list[_Piece]:
        enough = self.enough()
        if not (self.is_careful and enough.is_finite()):
            return list(map(self._examined, self.chart.split(piece.box, piece.found.axis)))
        # Both axes are tried. If neither closes much of the gap, the one halved less often is taken.
        tried = [list(map(self._examined, self.chart.split(piece.box, axis))) for axis in (0, 1)]
        gaps = [sum(enough - min(x.lower, enough) for x in halves).mid() for halves in tried]
        if min(gaps) < _PROGRESS * 2 * (enough - piece.lower):
            return tried[gaps.index(min(gaps))]
        return tried[piece.box.halvings.index(min(piece.box.halvings))]
