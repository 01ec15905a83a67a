"""Projection onto a face of the family, on which the vanishing entries are exactly 0.

It starts from a point in doubles, or from a chain whose observables nearly match.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
from flint import arb, arb_mat, ctx

from ....arithmetic import balls, linear
from ....arithmetic.enclosures import bits_for
from ....arithmetic.kinds import BallArray, Floats, Mask
from ....clock import Clock
from ....model import graph
from ..member import Member, cheapest
from .coordinates import FamilyPoint
from .matching import Matching

# What counts as a vanishing entry, relative to a typical one. Each is tried in turn.
_THRESHOLDS = (1e-9, 1e-5 / 20, 1e-12, 1e-4)
# An edge with less influence on the observables may be one that vanishes. Each is tried in turn.
_INFLUENCES = (1e-2, 1e-4, 1e-6, 1e-9, 0)
_LAST_SLACKS = [1e-6, 1e-8]
_NO_LOOP = 1e-7


def snapped(point: FamilyPoint, digits: int, clock: Clock) -> Member | None:
    """A valid chain without one-way edges, whose observables are right far past `digits`."""
    for threshold in _THRESHOLDS:
        zero = point.varying & (point.matrix / point.scales < threshold)
        if found := snapped_at(point, zero | zero.T, digits, clock):
            return found
    return None


def snapped_at(point: FamilyPoint, zero: Mask, digits: int, clock: Clock) -> Member | None:
    """The same, where it is known which entries vanish."""
    with balls.precision(bits_for(digits) + 256), np.errstate(all="ignore"):
        matrix = _projected(point, zero, clock)
    found = None if matrix is None else _rational_member(point, matrix)
    return found if found and found.is_valid() and not graph.one_way(found.edges) else None


def _projected(point: FamilyPoint, zero: Mask, clock: Clock) -> BallArray | None:
    """Newton's method on the entries that must be 0: residuals precise, Jacobian in doubles."""
    least, mass = point.least.precise()
    step, error = np.array([arb(0)] * point.dimension), arb.pos_inf()
    goal = arb(2) ** (128 - ctx.prec)
    while True:
        factors = point.factors(step[None], least, mass)
        core, whole = (linear.to_flint(x[0], arb_mat) for x in factors)
        matrix = linear.from_flint(whole * core * whole.inv(nonstop=True))
        residual = (matrix / point.scales)[zero]
        error, before = sum(map(abs, residual), arb(0)).mid(), error
        if error < goal:
            break
        if not error < before / 2 or clock.expired():
            if point.least.realisation.rounded and error < 1e-9:
                break  # This is as near as rounded observables allow.
            return None
        jacobian = point.jacobian(step.astype(float))[zero]
        change = np.linalg.lstsq(jacobian, (residual / error).astype(float), rcond=1e-9)[0]
        step = np.array([x.mid() for x in step - change.astype(object) * error])
    return np.where(zero, arb(0), matrix)


def _rational_member(point: FamilyPoint, matrix: BallArray) -> Member:
    """The balls' midpoints, with the direct jumps and the column sums made exactly right."""
    source, v = point.least.realisation, point.least.visible
    result = linear.elementwise(balls.rational, matrix)
    result[:v, :v] = source.matrix[:v, :v]
    for j, column in enumerate(result.T):
        if source.continuous:
            column[j] -= column.sum()
        else:  # The largest entry that may vary takes up the rounding error.
            largest = np.where(point.varying[:, j], point.matrix[:, j], 0).argmax()
            column[largest] -= column.sum() - 1
    return source.member(result, exact=False)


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
    faces = (np.maximum(influence, influence.T) < threshold for threshold in _INFLUENCES)
    return [next(alike) for _, alike in groupby(faces, key=np.ndarray.tobytes)]


def _point_near(matching: Matching, chain: Floats, sizes: Floats) -> FamilyPoint:
    """Its steps are scaled so that each changes the entries by about their `sizes`."""
    basis = matching.basis.nearest_to(chain)
    point = FamilyPoint(basis, basis.matrix, np.eye(basis.realisation.hidden), sizes=sizes)
    jacobian = point.jacobian(np.zeros(point.dimension))[point.varying]
    lengths = np.linalg.norm(jacobian, axis=0)
    _, singular, directions = np.linalg.svd(jacobian / lengths, full_matrices=False)
    return replace(point, axes=directions / singular[:, None] / lengths)
