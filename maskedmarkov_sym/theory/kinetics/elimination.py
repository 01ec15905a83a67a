"""State reduction (Grassmann, Taksar and Heyman): Gaussian elimination that never subtracts.

A state m is removed by sending all that enters it straight on. With R the sum of the rates out of
m, the rate of j → i grows by r(j → m)·r(m → i)/R. Staying plays no part, so probabilities are
treated like rates. This is an LU factorisation of L, which is −W for rates and I − A for
probabilities. The next state is the one that adds the fewest transitions (Markowitz's rule).
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...arithmetic.kinds import Array, Mask, Number
from ...clock import require_time
from ...model import graph


class Keep(Protocol):
    """Offers a name for a step's value: a letter, with these states for its subscripts."""

    def __call__(self, letter: str, value: Any, /, *states: int) -> Any: ...


def unnamed(letter: str, value: Number, /, *states: int) -> Number:
    """Numbers need no names."""
    return value


class _Removal(NamedTuple):
    state: int
    escape: Any  # R, the sum of the rates out of it
    sources: list[int]
    inflow: Array  # the rates from those
    targets: list[int]
    shares: Array  # the probabilities to go on to those


class Elimination:
    """Removes the states `inside`, until only `root` is left. Each must have a path to the root.

    `rates[i, j]` belongs to j → i, and counts where it is `possible`.
    """

    def __init__(
        self, rates: Array, possible: Mask, inside: Sequence[int], root: int, keep: Keep = unnamed
    ) -> None:
        self.root, self._keep, self._size = root, keep, len(rates)
        used = np.isin(np.arange(self._size), [*inside, root])
        possible = possible & np.outer(used, used) & ~np.eye(self._size, dtype=bool)
        # Only a formula gains from the factors that dominators give.
        dominators = {} if keep is unnamed else graph.dominators(possible, root)
        self._parents = {state: dominators.get(state, root) for state in inside}
        rates = rates.copy()
        self._removals = [
            self._removed(x, rates, possible) for x in _order(possible, self._parents)
        ]

    def _removed(self, state: int, rates: Array, possible: Mask) -> _Removal:
        """This changes the rates among the other states, and which are possible."""
        require_time()
        keep = self._keep
        sources, targets = (np.flatnonzero(x) for x in (possible[state], possible[:, state]))
        inflow = np.array([keep("r", rates[state, j], j, state) for j in sources.tolist()], object)
        outflow = np.array([keep("r", rates[i, state], state, i) for i in targets.tolist()], object)
        escape = keep("R", outflow.sum(), state)
        shares = outflow / escape
        for target, share in zip(targets, shares):
            others = sources != target
            rates[target, sources[others]] += inflow[others] * share
            possible[target, sources[others]] = True
        possible[state] = possible[:, state] = False
        return _Removal(state, escape, sources.tolist(), inflow, targets.tolist(), shares)

    @property
    def escapes(self) -> list[Any]:
        """The pivots. Their product is the principal minor of L for the states inside."""
        return [x.escape for x in self._removals]

    @cached_property
    def weights(self) -> Array:
        """The time spent in each state, for each unit of time in the root.

        A weight is written as a multiple of its dominator's, so that common factors cancel.
        """
        weights, relative = np.zeros(self._size, dtype=object), dict[int, Any]()
        weights[self.root] = 1

        def ratio(state: int, dominator: int) -> Iterator[Any]:
            while state != dominator:
                yield relative[state]
                state = self._parents[state]

        for state, escape, sources, inflow, _, _ in reversed(self._removals):
            parent = self._parents[state]
            gain = sum(math.prod(ratio(j, parent), start=x) for j, x in zip(sources, inflow))
            relative[state] = self._keep("w" if parent == self.root else "u", gain / escape, state)
            weights[state] = self._keep("w", relative[state] * weights[parent], state)
        return weights

    def solve(self, right: Array) -> Array:
        """x with L·x = right in the states inside. It is 0 in all others."""
        require_time()
        right, found = right.astype(object), np.zeros(self._size, dtype=object)
        for state, _, _, _, targets, shares in self._removals:
            right[state] = self._keep("b", right[state], state)
            right[targets] += shares * right[state]
        for state, escape, sources, inflow, _, _ in reversed(self._removals):
            gain = right[state] + (inflow * found[sources]).sum()
            found[state] = self._keep("x", gain / escape, state)
        return found


def _order(possible: Mask, parents: Mapping[int, int]) -> Iterator[int]:
    """Each state before its dominator. `possible` changes between one state and the next."""
    waiting = dict(parents)
    while waiting:
        fill = possible.sum(axis=0) * possible.sum(axis=1)
        state = min(waiting.keys() - waiting.values(), key=lambda x: (fill[x], -x))
        del waiting[state]
        yield state


def with_outside(
    rates: Array,
    possible: Mask,
    inside: Sequence[int],
    leaving: Array,
    entry: Mapping[int, Any],
    keep: Keep,
) -> Elimination:
    """Hill's construction: a further state takes up all that is `leaving`, and feeds the `entry`.

    It is the root, and comes last. The weights are then the mean times spent in the states
    `inside`, between entering and leaving.
    """
    rates, possible = (
        np.pad(rates, (0, 1), constant_values=np.array(0, object)),
        np.pad(possible, (0, 1)),
    )
    for state, x in zip(inside, leaving):
        rates[-1, state], possible[-1, state] = x, not (isinstance(x, int) and x == 0)
    for state, x in entry.items():
        rates[state, -1], possible[state, -1] = x, True
    return Elimination(rates, possible, inside, len(rates) - 1, keep)
