"""One fit: the certificate for up to two hidden states, and the search beyond."""

from dataclasses import dataclass, replace
from functools import cached_property

from flint import arb

from ...arithmetic import balls
from ...arithmetic.enclosures import INFINITE, Enclosure
from ...clock import Clock
from ...errors import InputError, OutOfTime, TooLarge, counted, listing, shorten
from ...model.validation import require_known
from .member import Constraints, Finding, Member
from .options import MOST_HIDDEN, FitOptions
from .realisation import NoValidChain, Realisation
from .result import Fit
from .two_states import certificate

_ZERO_GAP = 1e-30  # A minimum of 0 has no relative gap, so this absolute one serves.


def _hidden(count: int) -> str:
    return counted(count, "hidden state")


@dataclass(frozen=True, kw_only=True)
class FitProblem:
    """Eq. (49) for one set of observables. Throughout, `size` is a number of hidden states.

    Attributes
    ----------
    realisation
        The observables, as the smallest matrix that produces them.
    floor
        The larger model-free bound, which holds for every size.
    visible, hidden
        The names of the states. Bare observables name no hidden ones.
    model
        The user's own chain, if the observables came from one.
    """

    realisation: Realisation
    floor: arb
    options: FitOptions
    visible: tuple[str, ...]
    hidden: tuple[str, ...] = ()
    model: Member | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The given names, and then unused numbers for any further hidden states."""
        given = self.visible + self.hidden
        spare = map(str, range(len(given) + 1, 2 * (len(given) + MOST_HIDDEN)))
        return (*given, *(name for name in spare if name not in given))

    def first_size(self) -> int:
        """The number asked for, or the least that the observables and the constraints allow."""
        least, asked, v = self.realisation.hidden, self.options.hidden_states, len(self.visible)
        if asked is not None and asked < least:
            raise NoValidChain(
                f"no chain with {_hidden(asked)} has these observables; they need at least {least}"
            )
        if asked and not least:
            raise NoValidChain("no hidden state is ever entered; drop the number of hidden states")
        if least > MOST_HIDDEN:
            raise TooLarge(f"the observables need {_hidden(least)}; the limit is {MOST_HIDDEN}")
        named = {name for ends in self.options.forbid + self.options.require for name in ends}
        most = max(least, len(self.hidden)) if asked is None else asked
        require_known(sorted(named), self.names[: v + most], "forbid or require")
        if asked is not None:
            return asked
        return max([least, *(self.names.index(name) + 1 - v for name in named)])

    def constraints(self) -> Constraints:
        """The forbidden and required transitions as places in the matrix, if they can be met."""
        index, source = self.names.index, self.realisation
        forbid = frozenset((index(to), index(origin)) for origin, to in self.options.forbid)
        require = frozenset((index(to), index(origin)) for origin, to in self.options.require)
        for i, j in sorted(forbid | require):
            name = f"{shorten(self.names[j])} -> {shorten(self.names[i])}"
            if (i, j) in forbid & require:
                raise InputError(f"{name} is both forbidden and required; drop one")
            if i == j and source.continuous:
                raise InputError(f"rates have no self-transition such as {name}; drop it")
            observed = max(i, j) < source.visible
            if observed and source.field.is_zero(source.matrix[i, j]) != ((i, j) in forbid):
                raise NoValidChain(f"the observables contradict the constraint on {name}; drop it")
        return Constraints(forbid, require)

    def solve(self, size: int) -> Fit:
        """The fit with `size` hidden states. Raises NoValidChain if no chain is found."""
        constraints, notes = self.constraints(), []
        try:
            found = self._minimise(size, constraints)
        except OutOfTime:
            found = Finding(None, self.floor)
        # The model is a member too, and may be the only one.
        model = self._model_with(size, constraints)
        if model and (found.member is None or model.cost < found.member.cost * (1 - 1e-14)):
            if found.restarts and model.cost.is_finite():
                notes.append("No restart did better than the model itself, so that is reported.")
            found = replace(found, member=model, agreed=0)
        if model and not self.realisation.exact and found.member:  # A tie goes to the exact one.
            is_tie = model.cost < found.member.cost * (1 + 1e-14)
            found = replace(found, member=model if is_tie else found.member)
        # An infinite lower bound is an answer even without a chain that reaches it.
        if found.member is None and (found.lower.is_finite() or not found.possible):
            if found.possible and Clock().expired():
                raise OutOfTime("no chain was found within the time limit; give a longer one")
            raise NoValidChain(_nothing_found(size, found.possible, constraints))
        return self._report(size, found, notes)

    def _minimise(self, size: int, constraints: Constraints) -> Finding:
        """Work exactly with up to two hidden states, and search on from there if need be."""
        source, found = self.realisation, Finding(None, self.floor)
        if source.hidden <= 2:
            found = self._up_to_two_states(min(size, 2), constraints)
            proved = size <= 2 and self.options.certifies and source.exact
            found = replace(found, lower=max(self.floor, found.lower) if proved else self.floor)
        # The exact route can miss a chain if the observables were rounded, or if it only split
        # one hidden state in two and there are constraints to meet.
        incomplete = source.rounded or (source.hidden < 2 and bool(constraints))
        missed = size == 2 and found.member is None and incomplete
        if size > 2 or missed:
            if not self.floor.is_finite():  # Every chain then produces infinite entropy.
                return Finding(None, self.floor)
            from .search.restarts import search  # Only a search may load SciPy.

            known = list(filter(None, [found.member, self.model if source.hidden > 2 else None]))
            return search(source, size, known, self.floor, constraints, self.options)
        return found

    def _up_to_two_states(self, size: int, constraints: Constraints) -> Finding:
        source, digits = self.realisation, self.options.working_digits
        constraints = constraints.within(source.visible + size)
        if source.hidden == 2:
            return certificate.minimise(source, constraints, self.floor, self.options)
        # With one hidden state nothing is lost, so the model-free bounds are the value.
        only = source.member(source.matrix)
        if not only.is_valid():
            return Finding(None, self.floor, possible=False)
        member = (only.split() if size > source.hidden else only).obeying(constraints)
        return Finding(member, only.entropy_production(digits).low, possible=member is not None)

    def _model_with(self, size: int, constraints: Constraints) -> Member | None:
        """The user's chain, split up to `size` hidden states, if it can meet the constraints."""
        member = self.model
        while member and 0 < member.hidden < size:
            member = member.split()
        if member is None or member.hidden != size:
            return None
        return member.obeying(constraints) if constraints else member

    def _report(self, size: int, found: Finding, notes: list[str]) -> Fit:
        member, digits, working = found.member, self.options.digits, self.options.working_digits
        value = member.entropy_production(working) if member else INFINITE
        # If time ran out, fewer digits may be known than were asked for.
        known = min(max(value.settled(working), 1), member.most_digits if member else digits)
        if known < digits:
            notes = [*notes, f"The time limit left the fit's value with only {known} digits."]
        exact = member is None or member.exact
        certified = exact and self.options.certifies and _gap_is_closed(found.lower, value)
        lower = found.lower if exact else min(found.lower, value.low)
        return Fit(
            value=value.ceiling(min(digits, known)),
            lower=Enclosure(lower, value.high).floor(digits),
            status="certified" if certified else "searched",
            hidden_states=size,
            matrix=member.decimals(min(digits, member.most_digits)) if member else None,
            states=self.names[: len(self.visible) + size],
            least_hidden_states=self.realisation.hidden,
            restarts=found.restarts,
            agreed=found.agreed,
            notes=(*self._statements(size, found, certified), *notes),
            _precise=member.decimals(max(30, digits)) if member else None,
            _continuous=self.realisation.continuous,
        )

    def _statements(self, size: int, found: Finding, certified: bool) -> list[str]:
        """The assumption first, then what the status means."""
        assumed = [_hidden(size)]
        for word, ends in (("without", self.options.forbid), ("with", self.options.require)):
            if ends:
                assumed.append(f"{word} {listing(f'{a} -> {b}' for a, b in ends)}")
        notes = [f"The fit bounds networks with {', '.join(assumed)}."]
        if size < len(self.hidden):
            notes.append(
                f"The model has {_hidden(len(self.hidden))}, but {size} can produce its "
                "observables; with more, the least value may be lower."
            )
        if self.realisation.rounded:
            notes.append(
                "The observables were floats. The result holds for exact ones that differ from "
                "them by rounding errors."
            )
        if not certified:
            reason = ""
            if Clock().expired():
                reason = " before the time limit ran out"
            elif found.restarts:
                reason = f" ({found.agreed} of {found.restarts} restarts agreed)"
            elif size <= 2 and self.options.certifies and self.realisation.exact:
                reason = f" (the budget of {self.options.budget:,} boxes ran out)"
            notes.append(
                f"The fit's value is only the least found{reason}. It is not a lower bound; "
                "'lower' is the best bound that is proved."
            )
        if not self.realisation.exact and not certified:
            notes.append("For the fit the model's entries were rounded, far past the digits shown.")
        return notes


def _gap_is_closed(lower: arb, value: Enclosure) -> bool:
    if value.low == 0 and value.high <= _ZERO_GAP:
        return True
    with balls.precision(128):
        return bool(lower >= value.high * (1 - certificate.GAP))


def _nothing_found(size: int, possible: bool, constraints: Constraints) -> str:
    which, remedy = f"{_hidden(size)} and these observables", "allow more hidden states"
    if constraints:
        which, remedy = f"{which} and constraints", f"{remedy} or drop a constraint"
    if not possible:
        return f"no valid chain has {which}; {remedy}"
    return (
        f"the search found no valid chain with {which}, which does not prove that there is "
        f"none; raise the restarts, or {remedy}"
    )
