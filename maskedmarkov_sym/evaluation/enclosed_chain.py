"""The steady state, ΔΣ and the two model-free bounds of a chain of numbers, as enclosures."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from flint import arb

from ..arithmetic.enclosures import INFINITE, ZERO, Enclosure
from ..clock import Clock
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import numeric, recurrent
from ..theory.exact_chain import balanced_weights, is_balanced, is_reversible
from ..theory.fluxes import Flow, Selection, opposite_fluxes
from ..theory.irreversibility import require_separate_lumps
from .ball_chain import BallChain, ball_sum
from .digits import settle
from .series import excursion_total


class EnclosedChain:
    """Each quantity is worked out on first use, to `digits` digits if time allows.

    `whole` is the chain at its parameters' defaults, and `chain` is that without transient states.
    """

    def __init__(self, chain: MaskedChain, digits: int) -> None:
        self.whole = numeric(chain)
        self.chain = recurrent(self.whole)
        self.balls = BallChain(self.chain)
        self.digits = digits
        self._sums: dict[Selection, Enclosure] = {}

    def to_at_least(self, digits: int) -> "EnclosedChain":
        """This one, with what it has worked out already, if it has enough digits."""
        return self if self.digits >= digits else EnclosedChain(self.whole, digits)

    @cached_property
    def stationary(self) -> dict[str, Enclosure]:
        """Eq. (2)."""
        found = dict.fromkeys(self.whole.states, ZERO)
        for k, name in enumerate(self.chain.states):
            found[name] = settle(partial(self._probability, k), self.digits)
        return found

    def _probability(self, state: int) -> arb:
        return self.balls.flow().p[state]

    def flux_sum(self, select: Selection) -> Enclosure:
        """The sum of f over some pairs of opposite fluxes."""
        if select not in self._sums:
            chain = self.chain
            possible = Flow(chain, chain.edges * 1, np.ones(len(chain.states)), lambda x: x != 0)
            if any(bool(x) != bool(y) for x, y in select(possible)):
                return INFINITE
            self._sums[select] = self._settle(
                lambda _: ball_sum(select(self.balls.flow())), partial(self._is_balanced, select)
            )
        return self._sums[select]

    @property
    def entropy_production(self) -> Enclosure:
        """Eq. (3)."""
        return self.flux_sum(Flow.all_pairs)

    @property
    def coarse_grained(self) -> Enclosure:
        """Eq. (5)."""
        return self.flux_sum(Flow.coarse_pairs)

    @cached_property
    def irreversibility(self) -> Enclosure:
        """Eq. (24). Raises `SeveralLumps` if the jump probabilities do not determine it."""
        require_separate_lumps(self.chain)
        v, lumps = len(self.chain.visible), self.balls.lumps
        if graph.one_way(self.chain.edges[:v, :v]) or any(x.support.one_way for x in lumps):
            return INFINITE
        if self.entropy_production == ZERO:  # This spares a large chain its series.
            return ZERO

        def total(clock: Clock) -> arb:
            direct = ball_sum(self.balls.flow().direct_pairs())
            return sum((excursion_total(lump, clock) for lump in lumps), direct)

        return self._settle(total, lambda: self._is_reversible() or self._jumps_are_balanced())

    def _is_reversible(self) -> bool:
        """Detailed balance with parallel channels added up. It is quick, so it is asked first."""
        return is_reversible(self.balls.exact.field, self.balls.exact.matrix, self.chain.edges)

    def _is_balanced(self, select: Selection) -> bool:
        exact, edges = self.balls.exact, self.chain.edges
        p = balanced_weights(exact.matrix, edges) if self._is_reversible() else exact.weights
        return is_balanced(
            exact.field, select(Flow(self.chain, exact.matrix, p, exact.field.element))
        )

    def _jumps_are_balanced(self) -> bool:
        """The jumps through m states obey a recurrence of order m, so the first m decide."""
        exact = self.balls.exact
        pairs = (
            pair
            for lump in self.balls.lumps
            for k in range(len(lump.states))
            for pair in opposite_fluxes(lump.exact.term(k), exact.weights, lump.support.pairs())
        )
        return self._is_balanced(Flow.direct_pairs) and is_balanced(exact.field, pairs)

    def _settle(self, compute: Callable[[Clock], arb], is_zero: Callable[[], bool]) -> Enclosure:
        clock = Clock()
        found = settle(partial(compute, clock), self.digits, clock, is_zero)
        return found & Enclosure(arb(0), arb.pos_inf())
