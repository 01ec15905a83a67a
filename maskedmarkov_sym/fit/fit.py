"""ΔΣ_fit^min of Eq. (49), with what is and is not proved about it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import sympy as sp
from flint import arb

from ..model import balls, errors
from ..model.chain import MaskedChain, Transition, transitions
from ..model.errors import InputError, TooLarge, counted, listing, require_whole, shorten
from ..model.validation import require_known
from ..numeric.digits import INFINITE, TIME_LIMIT, Clock, Enclosure, text
from ..numeric.values import Values
from ..symbolic.algebra import Algebra
from . import certificate
from .member import Constraints, Member
from .observables import Observables, from_chain, from_observables
from .plane import Plane
from .realisation import NoValidChain, Realisation

MOST_HIDDEN = 10
AUTOMATIC_HIDDEN = 6  # past this, `bounds` searches only when it is told to
RESTARTS = 24
_ZERO_GAP = 1e-30


@dataclass(frozen=True, repr=False)
class Fit:
    """`lower` ≤ the least entropy production with `hidden_states` hidden states ≤ `value`.

    `lower` is proved and rounded down. `value` is that of `matrix`, rounded up. The status is
    "certified" if the two agree to 1e-8; if it is "searched", `value` is only the least found.
    """

    value: Decimal
    lower: Decimal
    status: str
    hidden_states: int
    matrix: tuple[tuple[Decimal, ...], ...] | None
    states: tuple[str, ...]
    least_hidden_states: int
    restarts: int
    agreed: int
    notes: tuple[str, ...]
    _precise: tuple[tuple[Decimal, ...], ...] | None = field(compare=False)
    _continuous: bool

    @property
    def chain(self) -> MaskedChain:
        """The chain that reaches `value`, to 30 digits or as many as were asked for."""
        if self._precise is None:
            raise InputError("every chain with these observables has an infinite value")
        options: dict[str, Any] = {"states": self.states, "continuous": self._continuous}
        visible = len(self.states) - self.hidden_states
        return MaskedChain(self._precise, visible, convention="columns", **options)

    def as_json(self) -> dict[str, Any]:
        return {
            "value": text(self.value),
            "lower": text(self.lower),
            "status": self.status,
            "hidden_states": self.hidden_states,
            "matrix": self.matrix and [[text(x) for x in row] for row in self.matrix],
            "states": list(self.states),
            "least_hidden_states": self.least_hidden_states,
            "restarts": self.restarts,
            "agreed": self.agreed,
            "assumption": self.notes[0],
        }

    def __repr__(self) -> str:
        head = f"{text(self.lower)} <= least entropy production <= {text(self.value)}"
        return "\n".join([f"{head} ({self.status})", *self.notes])


@dataclass(frozen=True)
class Options:
    """What `fit_minimum` and `bounds` share."""

    hidden_states: int | None = None
    method: str = "certify"
    digits: int = 15
    forbid: tuple[Transition, ...] = ()
    require: tuple[Transition, ...] = ()
    restarts: int = RESTARTS
    seed: int = 0
    budget: int = certificate.BUDGET
    time_limit: float = TIME_LIMIT

    def __post_init__(self) -> None:
        require_whole("digits", self.digits, 1, errors.MAX_DIGITS)
        if self.hidden_states is not None:
            require_whole("hidden_states", self.hidden_states, 0, MOST_HIDDEN)
        for name, least in (("restarts", 1), ("seed", 0), ("budget", 1)):
            require_whole(name, getattr(self, name), least)
        if self.method not in ("certify", "search", "none"):
            raise InputError(f"unknown fit '{shorten(self.method)}'; use certify, search or none")
        if not self.time_limit > 0:
            raise InputError(f"the time limit is {self.time_limit}; give it in seconds, above 0")


def fit_minimum(
    source: MaskedChain | Observables,
    hidden_states: int | None = None,
    *,
    certify: bool = True,
    digits: int = 15,
    forbid: Iterable[str | Transition] = (),
    require: Iterable[str | Transition] = (),
    restarts: int = RESTARTS,
    seed: int = 0,
    budget: int = certificate.BUDGET,
    time_limit: float = TIME_LIMIT,
) -> Fit:
    """The least entropy production among chains with the same observables, Eq. (49).

    `hidden_states` defaults to the least number that the observables allow. Up to two are
    certified within `budget` boxes; more are searched from `restarts` starts.
    """
    limits = transitions(forbid), transitions(require), restarts, seed, budget, time_limit
    options = Options(hidden_states, "certify" if certify else "search", digits, *limits)
    if isinstance(source, MaskedChain):
        return fit_chain(Values(source, max(digits, 12), time_limit), options, MOST_HIDDEN)
    if not isinstance(source, Observables):
        raise InputError(
            "fit_minimum() takes a MaskedChain or Observables; wrap the matrices in one"
        )
    realisation = from_observables(source)
    problem = _Problem(realisation, realisation.model_free(), source.visible, (), options)
    return problem.solve(problem.first_size())


def fit_chain(values: Values, options: Options, most: int) -> Fit:
    """The fit to a chain's observables. Raises TooLarge if they need over `most` hidden states."""
    chain, notes = values.chain, []
    try:
        algebra = values.balls.algebra
        realisation = from_chain(algebra, most)
    except TooLarge:
        with balls.precision(4 * options.digits + 200):
            algebra = Algebra(_rational(chain))
        realisation = from_chain(algebra, most)
        notes.append("For the fit the model's entries were rounded, far past the digits shown.")
    if realisation is None:
        raise TooLarge(
            f"the observables need more than {most} hidden states, too many to search"
            + (f"; ask for up to {MOST_HIDDEN} with --hidden-states" if most < MOST_HIDDEN else "")
        )
    floor = Enclosure(max(values.irreversibility.low, values.coarse_grained.low), arb.pos_inf())
    own = Member(algebra.field, algebra.matrix, algebra.visible, chain.continuous, not notes)
    problem = _Problem(realisation, floor, chain.visible, chain.hidden, options, chain, own, notes)
    size, digits = problem.first_size(), options.digits
    if options.hidden_states is None and size < len(chain.hidden) <= most:
        # Fewer states than the model has may be unable to match it, or cost more than it does.
        with suppress(NoValidChain):
            found = problem.solve(size)
            if found.value <= own.entropy_production(digits).ceiling(digits):
                return found
        size = len(chain.hidden)
    return problem.solve(size)


def _rational(chain: MaskedChain) -> MaskedChain:
    def near(entry: sp.Expr) -> sp.Expr:
        value = balls.rational(balls.ball(entry))
        return entry if entry.is_Rational else sp.Rational(int(value.p), int(value.q))

    options: dict[str, Any] = {"states": chain.states, "continuous": chain.continuous}
    return MaskedChain(chain.matrix.applyfunc(near), chain.visible, convention="columns", **options)


def _hidden(count: int) -> str:
    return counted(count, "hidden state")


class _Problem:
    def __init__(
        self,
        realisation: Realisation,
        floor: Enclosure,
        visible: tuple[str, ...],
        hidden: tuple[str, ...],
        options: Options,
        chain: MaskedChain | None = None,
        own: Member | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self.realisation, self.floor, self.options, self.own = realisation, floor.low, options, own
        self.visible, self.given, self.notes = len(visible), len(hidden), list(notes)
        self.forbid = options.forbid + (chain.forbid if chain else ())
        self.require = options.require + (chain.require if chain else ())
        names = [*visible, *hidden]
        spare = (str(k) for k in range(len(names) + 1, 2 * (len(names) + MOST_HIDDEN)))
        self.names = (*names, *(name for name in spare if name not in names))

    def first_size(self) -> int:
        """The number asked for, or the least that the observables and the constraints allow."""
        least, asked = self.realisation.hidden, self.options.hidden_states
        if asked is not None and asked < least:
            raise NoValidChain(
                f"no chain with {_hidden(asked)} has these observables; they need at least {least}"
            )
        if asked and not least:
            raise NoValidChain("no hidden state is ever entered; drop the number of hidden states")
        if least > MOST_HIDDEN:
            raise TooLarge(f"the observables need {_hidden(least)}; the limit is {MOST_HIDDEN}")
        named = {name for ends in self.forbid + self.require for name in ends}
        last = self.visible + (asked if asked is not None else max(least, self.given))
        require_known(sorted(named), self.names[:last], "forbid or require")
        return asked or max([least, *(self.names.index(name) + 1 - self.visible for name in named)])

    def constraints(self) -> Constraints:
        place, source = self.names.index, self.realisation
        forbid, require = (
            frozenset((place(to), place(origin)) for origin, to in ends)
            for ends in (self.forbid, self.require)
        )
        for i, j in sorted(forbid | require):
            name = f"{shorten(self.names[j])} -> {shorten(self.names[i])}"
            if (i, j) in forbid & require:
                raise InputError(f"{name} is both forbidden and required; drop one")
            if i == j and source.continuous:
                raise InputError(f"rates have no self-transition such as {name}; drop it")
            if max(i, j) < self.visible and source.field.is_zero(source.matrix[i, j]) != (
                (i, j) in forbid
            ):
                raise NoValidChain(f"the observables contradict the constraint on {name}; drop it")
        return Constraints(forbid, require)

    def solve(self, size: int) -> Fit:
        options, constraints = self.options, self.constraints()
        digits, notes = max(options.digits, 12), list(self.notes)
        lower, member, restarts, agreed, possible = self.floor, None, 0, 0, True
        if self.realisation.hidden <= 2:
            small = constraints.within(self.visible + min(size, 2))
            proved, member, possible = self._small(min(size, 2), small, digits)
            if size <= 2 and options.method == "certify":
                lower = max(lower, proved)
        searching = size > 2 or (size == 2 and member is None and self._needs_search(constraints))
        if searching and self.floor.is_finite():
            member, restarts, agreed = self._search(size, member, constraints, digits)
            lower, possible = self.floor, True
        own = self._own(size, constraints)
        # Infinite or not, the model is a member. It is compared at the end, and starts nothing.
        if own and (member is None or own.rough < member.rough * (1 - 1e-14)):
            if size > 2 and own.rough.is_finite():
                notes.append("No restart did better than the model itself, so that is reported.")
            member, agreed = own, 0
        if member is None and not (possible and not lower.is_finite()):
            raise NoValidChain(self._nothing_found(size, possible, bool(constraints)))
        value = member.entropy_production(digits) if member else INFINITE
        with balls.precision(128):
            closed = bool(
                lower >= value.high * (1 - certificate.GAP)
                or value.high <= _ZERO_GAP * (value.low == 0)
            )
        exact = member is None or member.exact
        status = "certified" if closed and exact and options.method == "certify" else "searched"
        return Fit(
            value.ceiling(options.digits),
            Enclosure(lower if exact else min(lower, value.low), value.high).floor(options.digits),
            status,
            size,
            member.decimals(options.digits) if member else None,
            self.names[: self.visible + size],
            self.realisation.hidden,
            restarts,
            agreed,
            (*self._statements(size, status, restarts, agreed), *notes),
            member.decimals(max(30, digits)) if member else None,
            self.realisation.continuous,
        )

    def _needs_search(self, constraints: Constraints) -> bool:
        return self.realisation.rounded or (self.realisation.hidden < 2 and bool(constraints))

    def _small(
        self, size: int, wanted: Constraints, digits: int
    ) -> tuple[arb, Member | None, bool]:
        """Up to two hidden states: a proved bound, the best member, and whether any may exist."""
        source, v = self.realisation, self.visible
        if source.hidden < 2:
            # With one hidden state nothing is lost, so the model-free bounds are the value.
            only = Member(source.field, source.matrix, v, source.continuous)
            if not only.is_valid():
                return self.floor, None, False
            low = only.entropy_production(digits).low
            found = (only.split() if size > source.hidden else only).obeying(wanted)
            return low, found, found is not None
        certify = self.options.method == "certify"
        # The plane leaves out the mirror image, which constraints can tell apart.
        orders = [[*range(v), v, v + 1], [*range(v), v + 1, v]]
        lower, members, possible = arb.pos_inf(), [], False
        for labelled in dict.fromkeys(wanted.relabelled(order) for order in orders):
            plane = Plane(source, labelled)
            if self.floor.is_finite():
                outcome = certificate.minimise(
                    plane, self.floor, digits, certify, self.options.budget
                )
                lower = min(lower, outcome.lower)
                members.append(outcome.member)
                possible |= outcome.lower.is_finite()
            if not any(members):  # any that exist have a one-way edge
                members += [
                    plane.member(plane.sample(xs), plane.sample(ws)) for xs, ws, _ in plane.cells
                ]
        best = min(filter(None, members), key=lambda x: x.rough, default=None)
        return lower, best and best.obeying(wanted), possible or not self.floor.is_finite()

    def _search(
        self, size: int, start: Member | None, constraints: Constraints, digits: int
    ) -> tuple[Member | None, int, int]:
        """One level at a time, each at least as good as the last: a state can always be split."""
        from . import search
        from .frame import Frame

        frame, options, least = Frame(self.realisation), self.options, self.realisation.hidden
        first = max(least, min(size, 3))
        below = search.start_from(frame, start) if first > least else None
        for hidden in range(first, size + 1):
            wanted, clock = constraints.within(self.visible + hidden), Clock(options.time_limit)
            below = search.level(
                frame, below, hidden, wanted, options.restarts, options.seed, digits, clock
            )
        assert below is not None
        return below.member, below.restarts, below.agreed

    def _own(self, size: int, constraints: Constraints) -> Member | None:
        member = self.own
        while member and self.given and len(member.matrix) < self.visible + size:
            member = member.split()
        if member is None or len(member.matrix) != self.visible + size:
            return None
        return member.obeying(constraints) if constraints else member

    def _nothing_found(self, size: int, possible: bool, constrained: bool) -> str:
        which = f"{_hidden(size)} and these observables" + " and constraints" * constrained
        remedy = "allow more hidden states" + " or drop a constraint" * constrained
        if not possible:
            return f"no valid chain has {which}; {remedy}"
        return (
            f"the search found no valid chain with {which}, which does not prove that there is "
            f"none; raise the restarts, or {remedy}"
        )

    def _statements(self, size: int, status: str, restarts: int, agreed: int) -> list[str]:
        """The assumption first, then what the status means."""
        rules = [
            f"{word} {listing(f'{a} -> {b}' for a, b in ends)}"
            for word, ends in (("without", self.forbid), ("with", self.require))
            if ends
        ]
        found = [f"The fit bounds networks with {', '.join([_hidden(size), *rules])}."]
        if size < self.given:
            found.append(
                f"The model has {_hidden(self.given)}, but {size} can produce its observables; "
                "with more, the least value may be lower."
            )
        if self.realisation.rounded:
            found.append(
                "The observables were floats. The result holds for exact ones that differ from "
                "them by rounding errors."
            )
        if status == "searched":
            tally = f" ({agreed} of {restarts} restarts agreed)" if restarts else ""
            if size <= 2 and self.options.method == "certify" and not restarts:
                tally = f" (the budget of {self.options.budget:,} boxes ran out)"
            found.append(
                f"The fit's value is only the least found{tally}. It is not a lower bound; "
                "'lower' is the best bound that is proved."
            )
        return found
