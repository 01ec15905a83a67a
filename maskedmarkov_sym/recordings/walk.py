"""Random walks on a matrix of probabilities, made with whole arrays instead of step by step.

A stretch of the walk is cut into lanes that advance side by side. A lane's first state is not
known until the lane before it is done. So each lane starts from every state at once, with the
same random numbers, until those paths have met. From there on it does not depend on its start.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.random import Generator

from ..arithmetic.kinds import Floats, Integers

_MOST_LANES = 3000
_LANE_LENGTH = 500


class RandomWalk:
    """A step compares a uniform number with the cumulative probabilities, called the cuts.

    The number's leading bits pick a cell of a table that holds the next state. Only if a cut lies
    inside that cell, which the table marks with −1, are its other bits drawn.
    """

    def __init__(self, matrix: Floats) -> None:
        self.size = len(matrix)
        self.bits = min(15, 22 - self.size.bit_length())
        cuts = np.cumsum(matrix.T, axis=1)
        self.cuts = cuts / cuts[:, -1:] * 2**self.bits
        cells = np.arange(2**self.bits)
        low = np.array([np.searchsorted(row, cells, "right") for row in self.cuts])
        high = np.array([np.searchsorted(row, cells + 1, "left") for row in self.cuts])
        narrow = "int8" if self.size < 128 else "int16"  # so that the table stays in the cache
        self.table = np.where(low == high, low, -1).astype(narrow).ravel()

    def stretches(
        self, start: Floats, steps: float, rng: Generator, enough: float = math.inf
    ) -> Iterator[Integers]:
        """`steps` states in all, of which the first has the probabilities `start`.

        No stretch is much longer than is `enough`.
        """
        state = int(rng.choice(self.size, p=start))
        longest = min(_MOST_LANES, 4 * _MOST_LANES // self.size)
        longest = math.ceil(min(longest, enough / _LANE_LENGTH)) * _LANE_LENGTH
        while steps > 0:
            wanted = int(min(steps, longest))
            after = self._states_after(state, math.ceil(wanted / _LANE_LENGTH), rng)
            yield np.append(after.dtype.type(state), after[:-1])[:wanted]
            state, steps = int(after[-1]), steps - len(after)

    def _draw_steps(self, lanes: int, rng: Generator) -> Callable[[Integers, int], Integers]:
        """A function that takes the k-th step in every lane, always with the same numbers."""
        bits, shape = self.bits, (_LANE_LENGTH, lanes)
        # Each raw number gives four of 16 bits. `integers` gives the same, at half the speed.
        raw = rng.bit_generator.random_raw(math.prod(shape) // 4).astype("<u8", copy=False)
        cells = raw.view("<u2").reshape(shape) >> (16 - bits)
        further_bits = cache(lambda k: rng.random(lanes))

        def step(states: Integers, k: int) -> Integers:
            places = states.astype(np.intp)
            places <<= bits
            places += cells[k]
            after: Integers = self.table.take(places, mode="clip")  # the quickest mode
            if after.min() < 0:
                at = np.nonzero(after < 0)
                # The factor keeps the sum from being rounded up into the next cell.
                fine = cells[k, at[-1]] + further_bits(k)[at[-1]] * (1 - 2.0**-36)
                after[at] = (self.cuts[states[at]] <= fine[:, None]).sum(axis=1)
            return after

        return step

    def _states_after(self, state: int, lanes: int, rng: Generator) -> Integers:
        step = self._draw_steps(lanes, rng)
        path = np.empty((_LANE_LENGTH, lanes), dtype=self.table.dtype)
        # Follow every start until the paths meet, which is looked for at every fourth step.
        reached: Integers = np.outer(np.arange(self.size), np.ones(lanes, int))
        meeting = 0
        while meeting < _LANE_LENGTH and (meeting % 4 or (reached != reached[0]).any()):
            reached, meeting = step(reached, meeting), meeting + 1
        states = reached[0]
        for k in range(meeting, _LANE_LENGTH):
            states = path[k] = step(states, k)
        # Each lane starts where the one before it ends.
        starts = [state]
        if meeting < _LANE_LENGTH:
            starts += states[:-1].tolist()
        else:
            for end_by_start in reached.T[:-1].tolist():
                starts.append(end_by_start[starts[-1]])
        states = np.array(starts)
        for k in range(meeting):
            states = path[k] = step(states, k)
        return path.T.ravel()
