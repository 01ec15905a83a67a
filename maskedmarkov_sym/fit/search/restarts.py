"""Seeded restarts over the family, for three or more hidden states."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from ...arithmetic.kinds import ExactArray, Mask, Place
from ...clock import Clock
from ...host import one_blas_thread
from ...theory.excursions import split
from ..member import Constraints, Finding, Member
from ..options import FitOptions
from ..realisation import Realisation
from .coordinates import BalancedRealisation, FamilyPoint
from .descent import descend
from .snapping import snapped

_AGREEMENT = 1e-6  # Restarts whose values are this close, relatively, count as agreeing.
_END_DIGITS = 15  # Every end is snapped to these digits, and only the best one to more.


class _End(NamedTuple):
    """Where one restart came to rest."""

    member: Member
    point: FamilyPoint


def search(
    source: Realisation,
    size: int,
    start: Member | None,
    floor: arb,
    constraints: Constraints,
    options: FitOptions,
) -> Finding:
    """The best chain found with `size` hidden states. `start` is the best one with up to two.

    States are added one at a time. The value never rises, since a state can always be split.
    """
    least, best, starts = BalancedRealisation(source), start, []
    first = max(source.hidden, min(size, 3))
    if start and start.hidden == source.hidden < first:
        starts = [least.locate(start)]
    for hidden in range(first, size + 1):
        wanted = constraints.within(source.visible + hidden)
        with one_blas_thread():
            ends, tried = _restarts(least, starts, hidden, wanted, options)
        if hidden == source.hidden:
            known = list(_tridiagonal_members(source))
        else:
            known = [best.split()] if best else []
        best = _best(ends, [x.obeying(wanted) for x in known], options.working_digits)
        starts = [end.point for end in ends]
    agreeing = [x for x, _ in ends if best and x.cost <= best.cost * (1 + _AGREEMENT) + 1e-20]
    return Finding(best, floor, restarts=tried, agreed=len(agreeing))


def _restarts(
    least: BalancedRealisation,
    starts: list[FamilyPoint],
    hidden: int,
    constraints: Constraints,
    options: FitOptions,
) -> tuple[list[_End], int]:
    """The valid ends with `hidden` states, lowest first, and how many restarts were made.

    `starts` are points with fewer states, lowest first. Of every four restarts, two begin at the
    lowest of them, one at any of them, and one from scratch.
    """
    ends, tried, clock = [], 0, Clock()
    while tried < options.restarts and not clock.expired():
        rng = np.random.default_rng([options.seed, hidden, tried])
        point = least.random_point(rng)
        if starts and tried % 4 < 2:
            point = starts[0]
        elif starts and tried % 4 == 2:
            point = starts[rng.integers(len(starts))]
        while point.hidden < hidden:
            point = point.split(rng)
        forbid, require = _mask(constraints.forbid, point), _mask(constraints.require, point)
        trial = np.zeros_like(forbid)
        if tried % 3 == 2:  # A gradient seldom finds a vanishing edge, so start on one.
            i, j = rng.choice(np.argwhere(np.triu(point.varying, 1)))
            trial[i, j] = trial[j, i] = not (require[i, j] or require[j, i])
        if end := descend(point, forbid | forbid.T, require, trial):
            member = snapped(end, _END_DIGITS, clock)
            if member and constraints.allow(member.edges):
                ends.append(_End(member, end))
        tried += 1
    return sorted(ends, key=lambda end: end.member.cost), tried


def _mask(places: frozenset[Place], point: FamilyPoint) -> Mask:
    """Those of the places that the search can move."""
    mask = np.zeros_like(point.varying)
    for place in places:
        mask[place] = point.varying[place]
    return mask


def _best(ends: list[_End], known: list[Member | None], digits: int) -> Member | None:
    """The lowest end, unless a member that is known without a search is as low."""
    best = None
    if ends:
        best = ends[0].member if digits <= _END_DIGITS else snapped(ends[0].point, digits, Clock())
    for member in filter(None, known):
        margin = 1e-13 if member.exact else 0.0  # An exact member wins a tie with a rounded one.
        if best is None or member.cost <= best.cost * (1 + margin):
            best = member
    return best


def _tridiagonal_members(source: Realisation) -> Iterator[Member]:
    """The members whose hidden states form a line, by Lanczos's recursion from a visible state.

    A ring's family is one point, which restarts would find by luck only.
    """
    _, entry, exit_, block = split(source.matrix, source.visible)
    is_zero = source.field.is_zero
    for right, left in zip(entry.T, exit_):
        basis: list[tuple[ExactArray, ExactArray]] = []  # Each vector with its dual.
        while len(basis) < source.hidden and not is_zero(overlap := left @ right):
            basis.append((right, left / overlap))
            right, left = block @ right, left @ block
            for vector, dual in basis[-2:]:
                right, left = right - vector * (dual @ right), left - dual * (left @ vector)
        if len(basis) == source.hidden and not any(is_zero(vector.sum()) for vector, _ in basis):
            change = np.array([dual * vector.sum() for vector, dual in basis])
            found = source.member(source.transformed(change))
            if found.is_valid():
                yield found
