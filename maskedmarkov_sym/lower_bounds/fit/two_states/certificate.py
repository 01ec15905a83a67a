"""Branch and bound over the family with two hidden states. See docs/certificate.md."""

import heapq
from typing import NamedTuple

from flint import arb

from ....arithmetic import balls
from ....arithmetic.enclosures import bits_for
from ....clock import Clock
from ..member import Constraints, Finding, Member, cheapest
from ..options import FitOptions
from ..realisation import Realisation
from .boxes import Box, BoxBound, Chart
from .incumbent import Incumbent
from .plane import Plane, Rectangle

GAP = 1e-8  # The relative gap between the two ends that counts as certified.
_FIRST_BOXES = 600
_TURN, _BETWEEN_DESCENTS = 100, 300  # boxes
_LEAD = 2  # The search that is ahead gets so many times the work of the other.
_COST_OF_CARE = 12  # A box with the best tangents takes as long as so many with guessed ones.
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
                inside = _proved_bound(incumbent, rectangles, floor, known, options.budget)
        lower = min(lower, inside)
        if not incumbent.value > known:
            best = cheapest([best, incumbent.member(bits + 2 * bits_for(options.working_digits))])
    return Finding(best, max(lower, floor))


class _Piece(NamedTuple):
    """A box with its bound on the whole value. Of equal bounds, the older box comes first."""

    lower: arb
    number: int
    box: Box | None  # It is dropped once its bound is high enough, to save memory.
    found: BoxBound


def _proved_bound(
    incumbent: Incumbent, rectangles: list[Rectangle], floor: arb, known: arb, budget: int
) -> arb:
    """Guessed tangents settle most families at once, and a flat valley by many cheap boxes.

    A narrow valley needs the best tangents. So after the first boxes, two searches take turns.
    """
    quick = _BranchAndBound(incumbent, rectangles, floor, known, is_careful=False)
    quick.advance(min(budget, _FIRST_BOXES))
    searches, clock = [quick], Clock()
    while (lower := max(x.lower for x in searches)) < quick.enough() and not clock.expired():
        left = budget - sum(x.boxes for x in searches)
        if left <= 0:
            break
        if len(searches) == 1:
            incumbent.follows_valleys = True
            searches.append(_BranchAndBound(incumbent, rectangles, floor, known, is_careful=True))
        # The search that is behind goes on too, but with only a part of the work.
        behind, ahead = sorted(searches, key=lambda x: x.heap[0].lower)
        chosen = behind if _LEAD * behind.work < ahead.work else ahead
        chosen.advance(min(left, max(_TURN, chosen.boxes // 4)))
    return lower


class _BranchAndBound:
    """Boxes that always cover the rectangles. `known` is the least value outside those."""

    def __init__(
        self,
        incumbent: Incumbent,
        rectangles: list[Rectangle],
        floor: arb,
        known: arb,
        *,
        is_careful: bool,
    ) -> None:
        self.incumbent, self.is_careful = incumbent, is_careful
        self.floor, self.known = floor, known
        self.chart = Chart(incumbent.plane, incumbent.fluxes)
        self.boxes = 0  # How many have been examined.
        boxes = [self.chart.cover(x) for x in rectangles]
        if not is_careful and (point := incumbent.point):
            boxes = [part for box in boxes for part in self.chart.closing_in(box, point)]
        self.heap = sorted(map(self._examined, boxes))

    @property
    def lower(self) -> arb:
        return max(self.heap[0].lower, self.floor)

    @property
    def work(self) -> int:
        return self.boxes * (_COST_OF_CARE if self.is_careful else 1)

    def enough(self) -> arb:
        """A bound this high closes the gap, with a margin for rounding the printed digits."""
        least = min(self.known, self.incumbent.value)
        return (least * (1 - 0.9 * GAP)).mid() if least.is_finite() else least

    def advance(self, boxes: int) -> None:
        """Halve the box with the lowest bound, until that is high enough or so many are seen."""
        end, clock = self.boxes + boxes, Clock()
        while self.lower < self.enough() and self.boxes < end and not clock.expired():
            # A descent is costly, so it is tried only now and then.
            pause = min(end, self.boxes + _BETWEEN_DESCENTS)
            while self.lower < self.enough() and self.boxes < pause:
                for half in self._halves(heapq.heappop(self.heap)):
                    heapq.heappush(self.heap, half)
            self._descend()

    def _descend(self) -> None:
        lower, _, box, found = self.heap[0]
        if box and lower < self.enough():
            for face in self.incumbent.faces(curves=found.cut):
                self.incumbent.descend(face, box.point(found.lowest))

    def _examined(self, box: Box) -> _Piece:
        direct, self.boxes = self.incumbent.direct, self.boxes + 1
        enough = self.enough() - direct
        if self.is_careful and enough.is_finite() and enough > 0:
            found = self.chart.best_bound(box, enough)
        else:
            found = self.chart.bound(box, enough)
        if found.central is not None and found.central + direct < self.incumbent.value:
            self.incumbent.offer(found.central + direct, None, box.point((0.5, 0.5)))
        lower = (found.lower + direct).lower() if found.lower.is_finite() else found.lower
        return _Piece(lower, self.boxes, box if lower < self.enough() else None, found)

    def _halves(self, piece: _Piece) -> list[_Piece]:
        assert piece.box is not None  # `enough` only falls.
        enough = self.enough()
        if not (self.is_careful and enough.is_finite()):
            return list(map(self._examined, self.chart.split(piece.box, piece.found.axis)))
        # Both axes are tried. If neither closes much of the gap, the one halved less is taken.
        tried = [list(map(self._examined, self.chart.split(piece.box, axis))) for axis in (0, 1)]
        gaps = [arb(sum(enough - min(x.lower, enough) for x in two)).mid() for two in tried]
        if min(gaps) < _PROGRESS * 2 * (enough - piece.lower):
            return tried[gaps.index(min(gaps))]
        return tried[piece.box.halvings.index(min(piece.box.halvings))]
