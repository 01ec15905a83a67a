"""Move a sample towards a violation, one direction at a time."""

import math
from collections.abc import Callable
from fractions import Fraction

import sympy as sp
from flint import arb

from ...quantities.symbols import STEPS
from .samples import Sample, Sampler, rounded

# Lower is closer. The first part ranks a missed condition behind any margin.
Distance = tuple[int, arb]
_LONGEST_MOVE = 128.0  # in decades
_SHORTEST_MOVE = 1e-12
_MOST_MOVES_IN_A_ROW = 12


class Push:
    """A search by doubling and shrinking moves, which can be taken up again where it stopped.

    `distance` is None for a sample that tells nothing.
    """

    def __init__(
        self, start: Sample, sampler: Sampler, distance: Callable[[Sample], Distance | None]
    ) -> None:
        self._sample, self._distance = start, distance
        self.closest = distance(start)
        self._moves = dict.fromkeys(_directions(start, sampler), 0.5)
        self._tries = 0

    def run(self, tries: int) -> None:
        limit = self._tries + tries
        while self._moves and self._tries < limit:
            direction = next(iter(self._moves))
            move = self._along(direction, self._moves.pop(direction))
            if abs(move) > _SHORTEST_MOVE:
                self._moves[direction] = move  # to the end of the queue

    def _along(self, direction: tuple[sp.Symbol, ...], move: float) -> float:
        """Go as far as it helps. The result is the next move, or 0 if the direction is idle."""
        before, found = self.closest, self._try(direction, move)
        if found is not self.closest:
            move, opposite = -move, self._try(direction, -move)
            if opposite is not self.closest:
                return 0 if found == opposite == before else move / 5
        for _ in range(_MOST_MOVES_IN_A_ROW):
            if abs(move) >= _LONGEST_MOVE or self._try(direction, 2 * move) is not self.closest:
                break
            move *= 2
        return move

    def _try(self, direction: tuple[sp.Symbol, ...], move: float) -> Distance | None:
        self._tries += 1
        point = self._sample.point
        sample = self._sample.changed({x: _moved(x, point[x], move) for x in direction})
        found = self._distance(sample)
        if found is not None and (self.closest is None or found < self.closest):
            self._sample, self.closest = sample, found
        return found


def _directions(sample: Sample, sampler: Sampler) -> list[tuple[sp.Symbol, ...]]:
    """Each coordinate alone, each transition with its reverse, and all parameters together."""
    solved = {x.symbol for x in sample.solutions} if not sampler.domain.columns else set()
    free = [x for x, value in sample.point.items() if (value or x == STEPS) and x not in solved]
    directions: list[tuple[sp.Symbol, ...]] = [
        (x,) for x in sorted(free, key=lambda x: x in sampler.symbols)
    ]
    directions += [pair for pair in sampler.domain.pairs if pair[0] in free]
    if not sampler.domain.columns and len(sampler.symbols) > 1:
        directions.append(tuple(sampler.symbols))
    return directions


def _moved(symbol: sp.Symbol, value: Fraction, move: float) -> Fraction:
    """Multiplied by 10^move, with no more digits than so small a move needs."""
    digits = 2 + max(0, math.ceil(-math.log10(abs(move))))
    moved = rounded(value * Fraction(10**move), digits)
    if symbol.is_integer:
        return Fraction(round(moved)) if round(moved) != value else value + (1 if move > 0 else -1)
    return moved
