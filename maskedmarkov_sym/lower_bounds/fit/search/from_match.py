"""From a chain whose observables nearly match to a member of the family."""

from dataclasses import replace

import numpy as np

from ....arithmetic.kinds import Floats, Mask
from ....clock import Clock
from ..member import Member, cheapest
from .coordinates import FamilyPoint
from .matching import Matching
from .snapping import snapped_at

# An edge with less influence on the observables may be one that vanishes. Each is tried in turn.
_THRESHOLDS = (1e-2, 1e-4, 1e-6, 1e-9, 0)
_LAST_SLACKS = [1e-6, 1e-8]
_NO_LOOP = 1e-7


def member_near(matching: Matching, chain: Floats, digits: int, clock: Clock) -> Member | None:
    """The cheapest member on the faces of the family that the chain lies close to."""
    influence = matching.influence(chain)
    members = []
    for absent in _faces(influence):
        on_face = Matching(matching.basis, absent | ~matching.unknown)
        if clock.expired() or not on_face.unknown.any():
            continue
        found = on_face.descend(chain, _LAST_SLACKS, tolerance=1e-9, clock=clock)
        if found is None:
            continue
        # An absent transition is measured by the rate at which it would start to matter.
        sizes = np.where(on_face.unknown, found, chain / np.maximum(influence, 1e-100))
        point = _point_near(matching, found, np.where(sizes > 0, sizes, 1))
        zero = found == 0
        np.fill_diagonal(zero, point.matrix.diagonal() < _NO_LOOP)
        members.append(snapped_at(point, zero & point.varying, digits, clock))
    return cheapest(members)


def _faces(influence: Floats) -> list[Mask]:
    """The edges that vanish, for each threshold that gives other ones than the last."""
    found: list[Mask] = []
    for threshold in _THRESHOLDS:
        absent = np.maximum(influence, influence.T) < threshold
        if not (found and np.array_equal(absent, found[-1])):
            found.append(absent)
    return found


def _point_near(matching: Matching, chain: Floats, sizes: Floats) -> FamilyPoint:
    """Its steps are scaled so that each changes the entries by about their `sizes`."""
    basis = matching.basis.nearest_to(chain)
    point = FamilyPoint(basis, basis.matrix, np.eye(basis.realisation.hidden), sizes=sizes)
    slopes = point.jacobian(np.zeros(point.dimension))[point.varying]
    lengths = np.linalg.norm(slopes, axis=0)
    _, strengths, directions = np.linalg.svd(slopes / lengths, full_matrices=False)
    return replace(point, axes=directions / strengths[:, None] / lengths)
