"""Seeded restarts over the family, for three or more hidden states."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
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
from .basis import Basis
from .coordinates import FamilyPoint, in_doubles, point_of, random_point
from .descent import descend
from .from_match import member_near
from .matching import Matching
from .snapping import snapped
from .standard_form import StandardForm

_AGREEMENT = 1e-6  # Restarts whose values are this close, relatively, count as agreeing.
_END_DIGITS = 15  # Every end is snapped to these digits, and only the best one to more.
_SLACKS = [1, 0.1, 1e-2, 1e-3, 1e-4, 1e-5]
_ROUGH = 1e-4  # the tolerance of a match, before it is known to be among the best
_MOST_FINISHED = 3  # So many of the best matches are made exact.


class _End(NamedTuple):
    """Where one restart came to rest. `refined` gives the member to more digits."""

    member: Member
    refined: Callable[[int, Clock], Member | None]
    point: FamilyPoint


def search(
    source: Realisation,
    size: int,
    known: Sequence[Member],
    floor: arb,
    constraints: Constraints,
    options: FitOptions,
) -> Finding:
    """The best chain found with `size` hidden states.

    `known` holds chains to start from: the best one with up to two hidden states, or the model.
    States are added one at a time. The value never rises, since a state can always be split.
    """
    form = StandardForm(source)
    source, least = form.realisation, Basis(form.realisation)
    constraints = form.constraints(constraints, source.visible + size)
    first = max(source.hidden, min(size, 3))
    given = [form.inwards(x) for x in known]
    best = next((x for x in given if x.hidden < first), None)
    starts = [point_of(least, best)] if best and best.hidden == source.hidden else []
    for hidden in range(first, size + 1):
        wanted = constraints.within(source.visible + hidden)
        exact = [best.split()] if best else []
        with one_blas_thread():
            restarts = _Restarts(least, hidden, wanted, options)
            if hidden == source.hidden:
                exact = list(_tridiagonal_members(source))
                restarts.in_the_least_family([x for x in given if x.hidden == hidden])
            else:
                restarts.in_a_wider_family(starts)
        ends = sorted(restarts.ends, key=lambda end: end.member.cost)
        best = _best(ends, [x.obeying(wanted) for x in exact], options.working_digits)
        starts = [end.point for end in ends]
    agreed = sum(x.member.cost <= best.cost * (1 + _AGREEMENT) + 1e-20 for x in ends) if best else 0
    member = form.outwards(best) if best else None
    return Finding(member, floor, restarts=restarts.tried, agreed=min(agreed, restarts.tried))


class _Restarts:
    """Collects the valid `ends` with one number of hidden states."""

    def __init__(
        self, least: Basis, hidden: int, constraints: Constraints, options: FitOptions
    ) -> None:
        self.least, self.hidden, self.constraints, self.options = (
            least,
            hidden,
            constraints,
            options,
        )
        self.ends: list[_End] = []
        self.tried, self.clock = 0, Clock()

    def _generators(self) -> Iterator[tuple[int, np.random.Generator]]:
        while self.tried < self.options.restarts and not self.clock.expired():
            yield self.tried, np.random.default_rng([self.options.seed, self.hidden, self.tried])
            self.tried += 1

    def in_a_wider_family(self, starts: list[FamilyPoint]) -> None:
        """`starts` are points with fewer states, lowest first.

        Of every four restarts, two begin at the lowest, one at any of them, and one from scratch.
        """
        for number, rng in self._generators():
            point = random_point(self.least, rng)
            if starts and number % 4 < 2:
                point = starts[0]
            elif starts and number % 4 == 2:
                point = starts[rng.integers(len(starts))]
            while point.hidden < self.hidden:
                point = point.split(rng)
            self._descend_in_the_family(point, number, rng)

    def in_the_least_family(self, models: list[Member]) -> None:
        """Every other restart stays within the family, and the rest approach it from outside."""
        matching = Matching(self.least, _mask(self.constraints.forbid, len(self.least.matrix)))
        matches = []
        for number, rng in self._generators():
            if number % 2:
                slacks = _SLACKS[number // 2 % 2 * 2 :]
                tries = (
                    matching.descend(matching.random_chain(rng), slacks, _ROUGH) for _ in range(3)
                )
                matches.append(next((x for x in tries if x is not None), None))
            else:
                self._descend_in_the_family(random_point(self.least, rng), number // 2, rng)
        for model in filter(None, (x.obeying(self.constraints) for x in models)):
            matches += [matching.descend(in_doubles(model), _SLACKS[k:], _ROUGH) for k in (2, 4)]
        chains, finished = sorted((x for x in matches if x is not None), key=matching.entropy), 0
        for chain in chains:
            refined = partial(member_near, matching, chain)
            if finished < _MOST_FINISHED and (member := self._allowed(refined)):
                self.ends.append(_End(member, refined, point_of(self.least, member)))
                finished += 1

    def _descend_in_the_family(
        self, point: FamilyPoint, number: int, rng: np.random.Generator
    ) -> None:
        places = self.constraints.forbid, self.constraints.require
        forbid, require = (_mask(x, len(point.core)) & point.varying for x in places)
        trial = np.zeros_like(forbid)
        if number % 3 == 2:  # A gradient seldom finds a vanishing edge, so start on one.
            i, j = rng.choice(np.argwhere(np.triu(point.varying, 1)))
            trial[i, j] = trial[j, i] = not (require[i, j] or require[j, i])
        end = descend(point, forbid | forbid.T, require, trial)
        if end and (member := self._allowed(partial(snapped, end))):
            self.ends.append(_End(member, partial(snapped, end), end))

    def _allowed(self, refined: Callable[[int, Clock], Member | None]) -> Member | None:
        member = refined(_END_DIGITS, self.clock)
        return member if member and self.constraints.allow(member.edges) else None


def _mask(places: frozenset[Place], size: int) -> Mask:
    mask = np.zeros((size, size), dtype=bool)
    for place in places:
        mask[place] = True
    return mask


def _best(ends: list[_End], known: list[Member | None], digits: int) -> Member | None:
    """The lowest end, unless a member that is known without a search is as low."""
    best = None
    if ends:
        best = ends[0].member
        if digits > _END_DIGITS:
            best = ends[0].refined(digits, Clock())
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
