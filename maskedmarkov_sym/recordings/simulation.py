"""Trajectories of a chain in its steady state, made a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cache, partial
from typing import Any

import numpy as np

from ..arithmetic import balls
from ..arithmetic.kinds import Array
from ..errors import InputError, require_whole
from ..evaluation.ball_chain import ball_matrix
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..model.chain import MaskedChain, numeric, recurrent
from ..parallel import ordered_map
from .counting import PIECE, merged
from .labels import HIDDEN_LABEL
from .sequences import Dwells

_LANES, _RUN = 3000, 500
_MOST_TRANSITIONS = 1e11


class _Walk:
    """Each step maps a state and a uniform number to the next state.

    A piece is cut into lanes that advance side by side. Each starts from every state at once
    until those paths have met, so its end is known before its true start is.
    """

    def __init__(self, matrix: Array, rng: np.random.Generator) -> None:
        self.size, self.rng = len(matrix), rng
        # A draw's leading bits pick a cell of a table. Only if a cut lies inside that cell are
        # its other bits needed.
        self.bits = min(15, 22 - self.size.bit_length())
        cuts = np.cumsum(matrix.T, axis=1)
        self.cuts = cuts / cuts[:, -1:] * 2**self.bits
        cells = np.arange(2**self.bits)
        low = np.array([np.searchsorted(row, cells, "right") for row in self.cuts])
        high = np.array([np.searchsorted(row, cells + 1, "left") for row in self.cuts])
        self.table = np.where(low == high, low << self.bits, -1).astype(np.int32).ravel()

    def after(self, state: int, lanes: int) -> Array:
        """The next `lanes` runs of states. On the way, states are held as rows of the table."""
        bits = self.bits
        cells = self.rng.integers(1 << 16, size=(_RUN, lanes), dtype=np.uint16) >> (16 - bits)
        fine = cache(lambda k: cells[k] + self.rng.random(lanes) * (1 - 2.0**-36))

        def step(states: Array, k: int) -> Array:
            after: Array = self.table.take(states + cells[k])
            if after.min() < 0:
                at = np.nonzero(after < 0)
                after[at] = (self.cuts[states[at] >> bits] <= fine(k)[at[-1], None]).sum(1) << bits
            return after

        path = np.empty(cells.shape, dtype=np.int32)
        ends, apart = np.outer(np.arange(self.size) << bits, np.ones(lanes, int)), 0
        while apart < _RUN and (apart % 4 or (ends != ends[0]).any()):
            ends, apart = step(ends, apart), apart + 1
        for k in range(apart, _RUN):
            path[k] = step(path[k - 1] if k > apart else ends[0], k)
        starts = [state << bits]
        if apart < _RUN:
            starts += path[-1, :-1].tolist()
        for end in ends.T[:-1].tolist() if apart == _RUN else ():
            starts.append(end[starts[-1] >> bits])
        for k in range(apart):
            path[k] = step(path[k - 1] if k else np.array(starts), k)
        return np.asarray((path >> bits).astype(np.int16).T.ravel())


class Simulation:
    """The pieces of one chain's trajectories, as indices into `labels`."""

    def __init__(self, chain: MaskedChain, steps: int, seed: int, masked: bool) -> None:
        require_whole("steps", steps, 1)
        require_whole("seed", seed, 0)
        if not isinstance(chain, MaskedChain):
            raise InputError(
                "simulate() takes a MaskedChain; build one, or use load() or example()"
            )
        chain = recurrent(numeric(chain))
        self.steps, self.seed, self.continuous = steps, seed, chain.continuous
        self.labels = chain.states
        if masked and chain.hidden:
            if HIDDEN_LABEL in chain.visible:
                raise InputError("a visible state is named H, like the hidden ones; rename it")
            self.labels = (*chain.visible, HIDDEN_LABEL)
        values = EnclosedChain(chain, 17)
        self.stationary = np.array([float(text(p.decimal(17))) for p in values.stationary.values()])
        with balls.precision(256):
            self.matrix = ball_matrix(chain).astype(float)
        if self.continuous:
            self.rates = -np.diag(self.matrix).copy()
            np.fill_diagonal(self.matrix, 0)
            last = len(self.labels) - 1
            flux = self.matrix * self.stationary
            seen = flux.sum() - flux[last:, last:].sum()
            if not steps * flux.sum() < _MOST_TRANSITIONS * seen:
                raise InputError(
                    "these dwells take too many transitions, or the state never changes; ask for "
                    "fewer, or make the hidden states easier to leave"
                )

    def _states(self, rng: np.random.Generator, count: float) -> Iterator[Array]:
        walk, state = _Walk(self.matrix, rng), int(rng.choice(len(self.matrix), p=self.stationary))
        while count > 0:
            lanes = int(min(_LANES, 4 * _LANES // len(self.matrix), -(-min(count, 1e9) // _RUN)))
            after = walk.after(state, lanes)
            yield np.append(np.int16(state), after[:-1])[: int(min(count, len(after)))]
            state, count = int(after[-1]), count - len(after)

    def pieces(self, trajectory: int = 0) -> Iterator[tuple[Array, Array | None]]:
        """States, and for rates their durations."""
        walking, waiting = (np.random.default_rng([self.seed, trajectory, k]) for k in (0, 1))
        last, left = len(self.labels) - 1, self.steps
        if not self.continuous:
            for states in self._states(walking, left):
                for start in range(0, len(states), PIECE):
                    yield np.minimum(states[start : start + PIECE], last), None
            return
        held = np.zeros(0, dtype=np.int16), np.zeros(0)
        for states in self._states(walking, np.inf):
            times = np.append(
                held[1], waiting.standard_exponential(len(states)) / self.rates[states]
            )
            states, times = merged(np.append(held[0], np.minimum(states, last)), times)
            held, count = (states[-1:], times[-1:]), min(left, len(states) - 1)
            yield states[:count], times[:count]
            if not (left := left - count):
                return

    def whole(self, trajectory: int) -> Any:
        names, done = np.array(self.labels), 0
        labels, durations = (
            np.empty(self.steps, names.dtype),
            np.empty(self.steps * self.continuous),
        )
        for states, times in self.pieces(trajectory):
            part = slice(done, done := done + len(states))
            names.take(states, out=labels[part], mode="clip")
            if times is not None:
                durations[part] = times
        return Dwells(labels, durations) if self.continuous else labels


def simulate(
    chain: MaskedChain,
    steps: int,
    seed: int = 0,
    *,
    masked: bool = True,
    trajectories: int | None = None,
    executor: Executor | None = None,
) -> Any:
    """An array of labels that starts in the steady state, with hidden steps as "H".

    For rates it is `steps` dwells, as a pair of arrays `states` and `durations`. With
    `trajectories` it is a list of that many, the same with any `executor`.
    """
    simulation = Simulation(chain, steps, seed, masked)
    if trajectories is None:
        return simulation.whole(0)
    require_whole("trajectories", trajectories, 1)
    return ordered_map(partial(Simulation.whole, simulation), range(trajectories), executor)
