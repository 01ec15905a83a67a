"""For which durations an excursion is possible at all. Only the graph decides this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arithmetic.kinds import Mask, Place
from ..errors import TooLarge
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import recurrent_states
from .excursions import split

_MAX_PERIOD = 5000


@dataclass(frozen=True)
class Support:
    """`possible[k, i, j]` tells whether [C Hᵏ B]_ij > 0; from `start` on it repeats with `stride`.

    For rates, k counts the transitions among hidden states, and only the least k matters.
    """

    possible: Mask
    start: int
    stride: int
    one_way: list[tuple[int, int, int]]  # (i, j, k): j → i is possible at k, and i → j is not

    def at(self, k: int) -> Mask:
        """[i, j]: whether j → i is possible with k steps among the hidden states."""
        index = k if k < self.start else self.start + (k - self.start) % self.stride
        return np.asarray(self.possible[index])

    def pairs(self) -> list[Place]:
        """The pairs of different visible states that an excursion joins."""
        return graph.pairs(np.asarray(self.possible.any(axis=0)))

    def first(self, i: int, j: int) -> int:
        """The least k for which j → i is possible."""
        return int(self.possible[:, i, j].argmax())


def support(chain: MaskedChain, lump: Sequence[int]) -> Support:
    """The support of Eq. (29) for the excursions through one lump, among the recurrent states."""
    live = np.isin(np.arange(len(chain.states)), recurrent_states(chain))
    _, entry, exit_, block = split(chain.edges & np.outer(live, live), len(chain.visible), lump)
    stride = 1 if chain.continuous else graph.period(block)
    if stride > _MAX_PERIOD:
        raise TooLarge(f"the hidden cycles repeat only after {stride} steps; use shorter cycles")
    reached = [entry]  # the hidden states that can be reached in k steps, until that repeats
    while len(reached) <= stride or (reached[-1] != reached[-1 - stride]).any():
        reached.append(graph.step(block, reached[-1]))
    possible = np.array([graph.step(exit_, states) for states in reached[:-1]])
    start = len(possible) - stride
    while start and (possible[start - 1] == possible[start - 1 + stride]).all():
        start -= 1
    possible = possible[: start + stride]
    seen = possible[-1:] if chain.continuous else possible
    lone = seen & ~seen.transpose(0, 2, 1)
    found = [(i, j, int(lone[:, i, j].argmax())) for i, j in np.argwhere(lone.any(axis=0)).tolist()]
    return Support(possible=possible, start=start, stride=stride, one_way=found)
