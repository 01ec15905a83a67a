"""The waits between observed transitions, written as the excursions of a larger chain.

M_i is the part of the matrix that belongs to the signed mark i, ī is its reverse, and S is what is
left of the matrix. "i, and next j after the time t" has the rate ν_ij(t) = 1ᵀ M_j exp(St) M_i p.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Place
from ..model.chain import MaskedChain
from ..model.inquiries import recurrent_states
from .exact_chain import ExactChain


class Move(NamedTuple):
    """A transition in one channel, with the number of its signed mark, or None if it is unseen."""

    target: int
    source: int
    channel: str | None
    value: sp.Expr
    mark: int | None


def moves(chain: MaskedChain) -> list[Move]:
    """All that happen in the steady state, other than staying."""
    marks: dict[tuple[str, str, str | None], int] = {}
    for k, mark in enumerate(chain.observation.marks):
        for start, end, channel in mark.ways:
            marks[start, end, channel], marks[end, start, channel] = 2 * k, 2 * k + 1
    found, recurrent = [], {*recurrent_states(chain)}
    for i, j, channel, forward, backward in chain.network.edges:
        for to, source, value in (i, j, forward), (j, i, backward):
            if value != 0 and source in recurrent:
                ends = chain.states[source], chain.states[to]
                number = marks.get((*ends, channel), marks.get((*ends, None)))
                found.append(Move(to, source, channel, value, number))
    return found


def opposite_pairs(marks: int) -> Iterator[tuple[Place, Place]]:
    """Each (i, j) with its time reverse (j̄, ī), once. (i, ī) is its own, and is left out."""
    for i, j in product(range(2 * marks), repeat=2):
        if i < j ^ 1:
            yield (i, j), (j ^ 1, i ^ 1)


def as_excursions(chain: MaskedChain, with_shares: bool = True) -> tuple[MaskedChain, list[int]]:
    """A chain whose hidden block is S, and the signed marks that are its visible states.

    The state i is left as M_i p has it, and entered by M_ī. So an excursion from i to j̄ has the
    density ν_ij(t)/(2ν_i), and the one back is its time reverse. The other half of what leaves i
    goes to the next visible state, which keeps the chain connected. Each mark must have a reverse.
    Without the shares of the steady state, the chain tells only which waits are possible.
    """
    steps, states = moves(chain), recurrent_states(chain)
    seen = sorted({x.mark for x in steps if x.mark is not None})
    place = {state: k for k, state in enumerate(states, len(seen))}
    matrix = np.full((len(seen) + len(states),) * 2, sp.S.Zero, dtype=object)
    for target, source, _, value, mark in steps:
        matrix[place[target] if mark is None else seen.index(mark ^ 1), place[source]] += value
    for state in states:
        matrix[place[state], place[state]] = chain.matrix[state, state]
    exact = None
    for k, mark in enumerate(seen):
        own = [x for x in steps if x.mark == mark]
        shares = [sp.Rational(1, len(own))] * len(own)
        if with_shares and len({x.target for x in own}) > 1:
            exact = exact or ExactChain(chain)
            fluxes = [exact.field.element(x.value) * exact.weights[x.source] for x in own]
            shares = [exact.field.expr(x / sum(fluxes), factor=False) for x in fluxes]
        for x, share in zip(own, shares):
            matrix[place[x.target], k] += share / 2
        matrix[(k + 1) % len(seen), k] = sp.S.Half
    found = MaskedChain(
        matrix.tolist(), len(seen), convention="columns", continuous=chain.continuous
    )
    return found, seen
