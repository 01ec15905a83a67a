"""Seeded restarts over the family, for three or more hidden states."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from ...arithmetic import balls, linear
from ...arithmetic.kinds import Array
from ...evaluation.digits import Clock
from ..member import Constraints, Member, Place
from ..realisation import Realisation
from .coordinates import Frame, Point
from .descent import descend, snapped, varying

AGREEMENT = 1e-6


@dataclass(frozen=True)
class Level:
    """The best chain found with one number of hidden states, and where to go on from."""

    member: Member | None
    points: tuple[Point, ...] = ()
    restarts: int = 0
    agreed: int = 0


def _mask(places: frozenset[Place], point: Point) -> Array:
    mask = np.zeros(point.core.shape, dtype=bool)
    for place in places:
        mask[place] = True
    return np.asarray(mask & varying(point))


def tridiagonal(source: Realisation) -> Iterator[Member]:
    """The members whose hidden states form a line, by Lanczos's recursion from a visible state.

    A ring's family is one point, which restarts would find by luck only.
    """
    v, m, field = source.visible, source.hidden, source.field
    block = source.matrix[v:, v:]
    for j in range(v):
        rights: list[Array] = []
        lefts: list[Array] = []
        right, left = source.matrix[v:, j], source.matrix[j, v:]
        while len(rights) < m and not field.is_zero(overlap := left @ right):
            rights.append(right)
            lefts.append(left / overlap)
            right, left = block @ right, left @ block
            for a, b in zip(rights[-2:], lefts[-2:]):
                right, left = right - a * (b @ right), left - b * (left @ a)
        if len(rights) == m and not any(field.is_zero(x.sum()) for x in rights):
            change = np.array([b * a.sum() for a, b in zip(rights, lefts)])
            found = Member(field, source.transformed(change), v, source.continuous)
            if found.is_valid():
                yield found


def level(
    frame: Frame,
    below: Level | None,
    hidden: int,
    constraints: Constraints,
    restarts: int,
    seed: int,
    digits: int,
    clock: Clock,
) -> Level:
    """Search with `hidden` states, starting from scratch and from the level below."""
    ends: list[tuple[Member, Point]] = []
    tried = 0
    while tried < restarts and not clock.expired():
        rng = np.random.default_rng([seed, hidden, tried])
        point = frame.random_point(rng)
        if below and below.points and tried % 4 < 3:
            point = below.points[int(rng.integers(len(below.points))) if tried % 4 == 2 else 0]
        while len(point.change) < hidden:
            point = point.split(rng)
        forbid, require = (_mask(x, point) for x in (constraints.forbid, constraints.require))
        trial = np.zeros_like(forbid)
        if tried % 3 == 2:  # a gradient seldom finds a vanishing edge, so start on one
            trial[tuple(rng.choice(np.argwhere(np.triu(varying(point), 1))))] = True
        end = descend(point, forbid | forbid.T, require, (trial | trial.T) & ~(require | require.T))
        found = end and snapped(end, 15, clock)
        if end and found and constraints.allow(found.edges):
            ends.append((found, end))
        tried += 1
    ends.sort(key=lambda pair: pair[0].rough)
    best = None
    if ends:
        best = ends[0][0] if digits <= 15 else snapped(ends[0][1], digits, Clock())
    known = [below.member.split()] if below and below.member else []
    if below is None:
        known += tridiagonal(frame.realisation)
    # An exact member wins a tie with a rounded one.
    for member in filter(None, (x.obeying(constraints) for x in known)):
        if best is None or member.rough <= best.rough * (1 + 1e-13 * member.exact):
            best = member
    agreed = (
        sum(bool(x.rough <= best.rough * (1 + AGREEMENT) + 1e-20) for x, _ in ends) if best else 0
    )
    return Level(best, tuple(point for _, point in ends), tried, agreed)


def start_from(frame: Frame, member: Member | None) -> Level:
    """A level for a member that was found without a search."""
    if member is None or len(member.matrix) != len(frame.matrix):
        return Level(member)
    with balls.precision(256):
        matrix = linear.elementwise(member.field.ball, member.matrix + fmpq(0)).astype(float)
    return Level(member, (frame.locate(matrix),))
