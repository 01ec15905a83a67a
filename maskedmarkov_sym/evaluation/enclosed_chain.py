"""The steady state, ΔΣ and the two model-free bounds of a chain of numbers, as enclosures."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

from flint import arb

from ..arithmetic.enclosures import INFINITE, ZERO, Enclosure
from ..errors import TooLarge
from ..model import graph
from ..model.chain import MaskedChain, class_indices, numeric, recurrent
from ..theory.exact_chain import is_balanced, is_reversible
from ..theory.fluxes import lumped, opposite_fluxes
from .ball_chain import BallChain, ball_sum
from .digits import TIME_LIMIT, Clock, settle
from .series import excursion_total


class EnclosedChain:
    """Each quantity is worked out on first use, to `digits` digits if time allows.

    `whole` is the chain at its parameters' defaults, and `chain` is that without transient states.
    """

    def __init__(self, chain: MaskedChain, digits: int, time_limit: float = TIME_LIMIT) -> None:
        self.whole = numeric(chain)
        self.chain = recurrent(self.whole)
        self.balls = BallChain(self.chain)
        self.digits, self.time_limit = digits, time_limit

    @cached_property
    def stationary(self) -> dict[str, Enclosure]:
        """Eq. (2)."""
        found = dict.fromkeys(self.whole.states, ZERO)
        for k, name in enumerate(self.chain.states):
            found[name] = settle(partial(lambda i: self.balls.flow().p[i], k), self.digits)
        return found

    @cached_property
    def entropy_production(self) -> Enclosure:
        """Eq. (3)."""
        if graph.one_way(self.chain.edges):
            return INFINITE
        return self._settle(lambda _: ball_sum(self.balls.flow().all_pairs()), lambda: False)

    @cached_property
    def coarse_grained(self) -> Enclosure:
        """Eq. (5)."""
        if graph.one_way(lumped(self.chain.edges, class_indices(self.chain)) > 0):
            return INFINITE
        return self._settle(
            lambda _: ball_sum(self.balls.flow().coarse_pairs()),
            lambda: is_balanced(self.balls.exact.field, self.balls.exact.flow.coarse_pairs()),
        )

    @cached_property
    def irreversibility(self) -> Enclosure:
        """Eq. (24)."""
        v = len(self.chain.visible)
        if graph.one_way(self.chain.edges[:v, :v]) or self.balls.support.one_way:
            return INFINITE

        def total(clock: Clock) -> arb:
            return ball_sum(self.balls.flow().direct_pairs()) + excursion_total(self.balls, clock)

        return self._settle(total, self._record_is_reversible)

    def _record_is_reversible(self) -> bool:
        """The jumps obey a recurrence of order m, so the first m of them decide."""
        exact, places = self.balls.exact, self.balls.support.pairs()
        terms = map(exact.excursions.term, range(len(self.chain.hidden)))
        return is_balanced(exact.field, exact.flow.direct_pairs()) and all(
            is_balanced(exact.field, opposite_fluxes(x, exact.weights, places)) for x in terms
        )

    def _settle(self, compute: Callable[[Clock], arb], is_zero: Callable[[], bool]) -> Enclosure:
        """In detailed balance all three values are 0. Out of it, `is_zero` decides."""

        def proved_zero() -> bool:
            with suppress(TooLarge):
                exact = self.balls.exact
                return is_reversible(exact.field, exact.matrix, self.chain.edges) or is_zero()
            return False

        clock = Clock(self.time_limit)
        found = settle(partial(compute, clock), self.digits, clock, proved_zero)
        return found & Enclosure(arb(0), arb.pos_inf())
