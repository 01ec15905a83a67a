"""The steady state, ΔΣ and the two model-free bounds of a numeric chain, as enclosures."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from flint import arb

from ..errors import TooLarge, listing, shorten
from ..model import graph
from ..model.chain import MaskedChain, numeric, recurrent
from ..model.graph import Array
from ..theory.entropy import flux_term
from ..theory.steady_state import lumped
from .ball_chain import BallChain
from .digits import INFINITE, TIME_LIMIT, ZERO, Clock, Enclosure, settle
from .series import excursion_total


def flux_sum(fluxes: Array, edges: Array) -> arb:
    """Eq. (3) in balls, for edges that all have a reverse."""
    terms = (flux_term(fluxes[i, j], fluxes[j, i], arb.log) for i, j in graph.pairs(edges))
    return sum(terms, arb(0))


def one_way(edges: Array) -> list[tuple[int, int]]:
    """Each (i, j) for which j → i is possible and i → j is not."""
    return [(i, j) for j, i in np.argwhere((edges & ~edges.T).T).tolist()]


class Values:
    """Each quantity is worked out on first use, to `digits` digits if time allows."""

    def __init__(self, chain: MaskedChain, digits: int, time_limit: float = TIME_LIMIT) -> None:
        self.whole = numeric(chain)
        self.chain = recurrent(self.whole)
        self.balls = BallChain(self.chain)
        self.digits, self.time_limit = digits, time_limit

    def _settle(self, compute: Callable[[Clock], arb], is_zero: Callable[[], bool]) -> Enclosure:
        def proved_zero() -> bool:
            with suppress(TooLarge):
                return self.balls.algebra.is_reversible() or is_zero()
            return False

        clock = Clock(self.time_limit)
        found = settle(partial(compute, clock), self.digits, clock, proved_zero)
        return found & Enclosure(arb(0), arb.pos_inf())

    def _balanced(self, fluxes: Array) -> bool:
        return all(map(self.balls.algebra.field.is_zero, (fluxes - fluxes.T).flat))

    @cached_property
    def stationary(self) -> dict[str, Enclosure]:
        """Eq. (2)."""
        found = dict.fromkeys(self.whole.states, ZERO)
        for k, name in enumerate(self.chain.states):
            found[name] = settle(partial(lambda i: self.balls.stationary()[i], k), self.digits)
        return found

    @cached_property
    def entropy_production(self) -> Enclosure:
        """Eq. (3)."""
        edges = self.chain.edges
        if one_way(edges):
            return INFINITE
        return self._settle(lambda _: flux_sum(self.balls.fluxes(), edges), lambda: False)

    @cached_property
    def coarse_grained(self) -> Enclosure:
        """Eq. (5)."""
        chain, v = self.balls, self.balls.visible
        edges = lumped(self.chain.edges.astype(int), v) > 0
        if one_way(edges):
            return INFINITE
        return self._settle(
            lambda _: flux_sum(lumped(chain.fluxes(), v), edges),
            lambda: self._balanced(lumped(chain.algebra.matrix * chain.algebra.weights, v)),
        )

    @cached_property
    def irreversibility(self) -> Enclosure:
        """Eq. (24)."""
        chain, v = self.balls, self.balls.visible
        edges = self.chain.edges[:v, :v]
        if one_way(edges) or chain.support.one_way:
            return INFINITE

        def is_zero() -> bool:
            exact, steps = chain.algebra, range(len(self.chain.hidden))
            return self._balanced(exact.direct * exact.weights[:v]) and all(
                self._balanced(exact.excursion(k) * exact.weights[:v]) for k in steps
            )

        return self._settle(
            lambda clock: flux_sum(chain.fluxes(), edges) + excursion_total(chain, clock), is_zero
        )

    def notes(self) -> list[str]:
        """What the user should know about the chain's graph."""
        states, notes = [shorten(name) for name in self.chain.states], list(self.whole.notes)
        if transient := [name for name in self.whole.states if name not in self.chain.states]:
            notes.append(f"The steady state never visits {listing(transient)}; left out.")
        if lone := one_way(self.chain.edges):
            edges = listing((f"{states[j]} -> {states[i]}" for i, j in lone), 8)
            notes.append(f"No reverse transition for {edges}: the entropy production is infinite.")
        for i, j, k in self.balls.support.one_way[:1]:
            length = "" if self.chain.continuous else f" in {k + 2} steps"
            notes.append(
                f"An excursion {states[j]} -> {states[i]}{length} has no reverse: "
                "the irreversibility is infinite."
            )
        if len(self.chain.visible) == 1 and self.chain.hidden:
            notes.append(ONE_VISIBLE)
        return notes


ONE_VISIBLE = (
    "With one visible state every excursion ends where it began, so the record looks the same "
    "backwards: the irreversibility and the coarse-grained value are 0 however hard the system "
    "is driven."
)
