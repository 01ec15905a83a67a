"""One fit: the certificate for up to two hidden states, and the search beyond."""

from collections.abc import Iterable

from flint import arb

from ..arithmetic import balls
from ..arithmetic.enclosures import INFINITE, Enclosure
from ..errors import InputError, TooLarge, counted, listing, shorten
from ..evaluation.digits import Clock
from ..model.chain import MaskedChain
from ..model.validation import require_known
from .member import Constraints, Member
from .realisation import NoValidChain, Realisation
from .result import MOST_HIDDEN, Fit, Options
from .two_states import certificate
from .two_states.plane import Plane

_ZERO_GAP = 1e-30


def _hidden(count: int) -> str:
    return counted(count, "hidden state")


class Problem:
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
        # What is proved of a rounded model need not hold for the model itself.
        self.certifies = options.method == "certify" and (own is None or own.exact)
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
            if size <= 2 and self.certifies:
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
        status = "certified" if closed and exact and self.certifies else "searched"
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
        # The plane leaves out the mirror image, which constraints can tell apart.
        orders = [[*range(v), v, v + 1], [*range(v), v + 1, v]]
        lower, members, possible = arb.pos_inf(), [], False
        for labelled in dict.fromkeys(wanted.relabelled(order) for order in orders):
            plane = Plane(source, labelled)
            if self.floor.is_finite():
                outcome = certificate.minimise(
                    plane, self.floor, digits, self.certifies, self.options.budget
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
        from .search import restarts
        from .search.coordinates import Frame

        frame, options, least = Frame(self.realisation), self.options, self.realisation.hidden
        first = max(least, min(size, 3))
        below = restarts.start_from(frame, start) if first > least else None
        for hidden in range(first, size + 1):
            wanted, clock = constraints.within(self.visible + hidden), Clock(options.time_limit)
            below = restarts.level(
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
            if size <= 2 and self.certifies and not restarts:
                tally = f" (the budget of {self.options.budget:,} boxes ran out)"
            found.append(
                f"The fit's value is only the least found{tally}. It is not a lower bound; "
                "'lower' is the best bound that is proved."
            )
        return found
