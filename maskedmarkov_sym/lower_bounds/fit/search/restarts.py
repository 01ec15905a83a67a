"""Multistart local search over the family, with seeds, for three or more hidden states.

The members whose hidden states form a line are found exactly, by tridiagonalisation.

A search is chaotic: the least change of its input can lead it to another minimum. So it is given
a `StandardForm`: the same numbers, whatever the order of the states and the unit of time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ....arithmetic import balls, linear
from ....arithmetic.kinds import ExactArray, Floats, Mask, Place
from ....clock import Clock
from ....host import one_blas_thread
from ....theory.excursions import split
from ....theory.steady_state import steady_state
from ..member import Constraints, Finding, Member
from ..options import FitOptions
from ..realisation import NOT_DECAYING, JumpSeries, NoValidChain, Realisation
from .basis import Basis
from .coordinates import FamilyPoint, in_doubles, point_of, random_point
from .descent import descend
from .matching import Matching
from .projection import member_near, snapped

_AGREEMENT = 1e-6  # Restarts whose values are this close, relatively, count as agreeing.
_END_DIGITS = 15  # Every end is snapped to these digits, and the best of each size to more.
# The slacks through which a match is tightened. A looser start strays further from its chain.
_FROM_TIGHT = [1e-4, 1e-5]
_FROM_MEDIUM = [1e-2, 1e-3, *_FROM_TIGHT]
_FROM_LOOSE = [1, 0.1, *_FROM_MEDIUM]
_TRIES = 3  # random chains for one restart, until one matches
_ROUGH = 1e-4  # the tolerance of a match, before it is known to be among the best
_MOST_FINISHED = 3  # So many of the best matches are made exact.
_SECONDS_TO_FINISH = 0.5  # for the best match, if the time limit has run out


class _End(NamedTuple):
    """Where one restart came to rest. `refined` gives the member to more digits."""

    member: Member
    refined: Callable[[int, Clock], Member | None]
    point: FamilyPoint
    is_restart: bool = True  # and not a descent from the model


class _Match(NamedTuple):
    chain: Floats
    is_restart: bool


def search(
    source: Realisation,
    size: int,
    known: Sequence[Member],
    floor: arb,
    constraints: Constraints,
    options: FitOptions,
) -> Finding:
    """The best chain found with `size` hidden states.

    `known` holds chains to start from: the best one with up to two hidden states, or the model,
    which is used if it has no more states than its observables need.
    States are added one at a time. The value never rises, since a state can always be split.
    """
    form = StandardForm(source)
    source, least = form.realisation, Basis(form.realisation)
    constraints = constraints.relabelled(form.places(source.visible + size))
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
                exact = list(tridiagonal_members(source))
                restarts.in_the_least_family([x for x in given if x.hidden == hidden])
            else:
                restarts.in_a_wider_family(starts)
        ends = sorted(restarts.ends, key=lambda end: end.member.cost)
        best = _best(ends, [x.obeying(wanted) for x in exact], options.working_digits)
        starts = [end.point for end in ends]
    if best is None:
        return Finding(None, floor, restarts=restarts.tried)
    as_low = best.cost * (1 + _AGREEMENT) + 1e-20
    agreed = sum(end.is_restart and end.member.cost <= as_low for end in ends)
    return Finding(form.outwards(best), floor, restarts=restarts.tried, agreed=agreed)


class _Restarts:
    """Collects the valid `ends` with one number of hidden states."""

    def __init__(
        self, least: Basis, hidden: int, constraints: Constraints, options: FitOptions
    ) -> None:
        self.least, self.hidden = least, hidden
        self.constraints, self.options = constraints, options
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
        # The model comes first, since it is the best start if time is short.
        for model in filter(None, (x.obeying(self.constraints) for x in models)):
            for slacks in _FROM_MEDIUM, _FROM_TIGHT:
                chain = matching.descend(in_doubles(model), slacks, _ROUGH, self.clock)
                if chain is not None:
                    matches.append(_Match(chain, is_restart=False))
        for number, rng in self._generators():
            if number % 2 == 0:
                self._descend_in_the_family(random_point(self.least, rng), number // 2, rng)
                continue
            for _ in range(_TRIES):
                slacks = _FROM_LOOSE if number % 4 == 1 else _FROM_MEDIUM
                chain = matching.descend(matching.random_chain(rng), slacks, _ROUGH, self.clock)
                if chain is not None:
                    matches.append(_Match(chain, is_restart=True))
                    break
        self._finish_the_best(matching, matches)

    def _finish_the_best(self, matching: Matching, matches: list[_Match]) -> None:
        if self.clock.expired():
            self.clock = Clock(_SECONDS_TO_FINISH)
        enough = len(self.ends) + _MOST_FINISHED
        for chain, is_restart in sorted(matches, key=lambda x: matching.entropy(x.chain)):
            refined = partial(member_near, matching, chain)
            if member := self._allowed(refined):
                self.ends.append(_End(member, refined, point_of(self.least, member), is_restart))
            if len(self.ends) == enough:
                break

    def _descend_in_the_family(
        self, point: FamilyPoint, number: int, rng: np.random.Generator
    ) -> None:
        places = self.constraints.forbid, self.constraints.require
        forbid, require = (_mask(x, len(point.core)) & point.varying for x in places)
        trial = np.zeros_like(forbid)
        if number % 3 == 2:  # A gradient seldom finds a vanishing edge, so start on one.
            i, j = rng.choice(np.argwhere(np.triu(point.varying, 1)))
            trial[i, j] = trial[j, i] = not (require[i, j] or require[j, i])
        end = descend(point, forbid | forbid.T, require, trial, self.clock)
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
            refined = ends[0].refined(digits, Clock())
            is_alike = refined and (refined.edges == best.edges).all()
            best = refined if is_alike else replace(best, most_digits=_END_DIGITS)
    for member in filter(None, known):
        margin = 1e-13 if member.exact else 0.0  # An exact member wins a tie with a rounded one.
        if best is None or member.cost <= best.cost * (1 + margin):
            best = member
    return best


def tridiagonal_members(source: Realisation) -> Iterator[Member]:
    """By Lanczos's recursion from a visible state.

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


class StandardForm:
    """The visible states are sorted, and time is measured by the rates into the hidden states."""

    def __init__(self, source: Realisation) -> None:
        v = source.visible
        self._unit = source.matrix[v:, :v].sum() if source.continuous else fmpq(1)
        if source.field.sign(self._unit) <= 0:
            raise NoValidChain(NOT_DECAYING)
        matrix = source.matrix / self._unit
        direct, entry, exit_, block = split(matrix, v)
        terms = list(islice(linear.power_products(exit_, block, entry), 2 * source.hidden))

        def traits(j: int) -> list[float]:
            """The state's probability, and for ties what else the observables say about it."""
            others = (x for table in (direct, *terms) for x in (table[j, j], table[:, j].sum()))
            with balls.precision(512):
                return [float(source.field.ball(x)) for x in (source.stationary[j], *others)]

        self._order = sorted(range(v), key=traits, reverse=True)
        places = np.ix_(self._order, self._order)
        series = JumpSeries(
            field=source.field,
            direct=direct[places],
            term=lambda k: terms[k][places],
            count=len(terms),
            continuous=source.continuous,
        )
        found = series.realise(source.hidden)
        assert found is not None  # The given realisation has these observables.
        self.realisation = replace(found, rounded=source.rounded, exact=source.exact)

    def places(self, size: int) -> list[int]:
        """Where each of the user's states has gone."""
        return [*np.argsort(self._order).tolist(), *range(len(self._order), size)]

    def inwards(self, member: Member) -> Member:
        """A chain in the standard form, with its hidden states by falling probability."""
        with balls.precision(512):
            p = steady_state(member.in_balls(), linear.solve_balls).astype(float)
        hidden = sorted(range(member.visible, len(p)), key=lambda k: -p[k])
        return replace(member, matrix=_permuted(member.matrix, self._order + hidden) / self._unit)

    def outwards(self, member: Member) -> Member:
        matrix = _permuted(member.matrix, self.places(len(member.matrix)))
        return replace(member, matrix=matrix * self._unit)


def _permuted(matrix: ExactArray, order: list[int]) -> ExactArray:
    return matrix[np.ix_(order, order)]
