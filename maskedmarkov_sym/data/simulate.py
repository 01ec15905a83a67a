"""Trajectories of a chain in its steady state, made a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from ..model import balls
from ..model.chain import MaskedChain, numeric, recurrent
from ..model.errors import InputError, require_whole
from ..model.graph import Array
from ..numeric.digits import text
from ..numeric.parallel import ordered_map
from ..numeric.values import Values
from .arrays import Dwells
from .counting import merged
from .labels import HIDDEN_LABEL

_LANES, _RUN = 2048, 512
_CELLS = 4096
_MOST_TRANSITIONS = 1e11


class _Walk:
    """Each step maps a state and a uniform number to the next state.

    A piece is cut into lanes that advance side by side. Each starts from every state at once
    until those paths have met, so its end is known before its true start is.
    """

    def __init__(self, matrix: Array) -> None:
        self.size = len(matrix)
        cuts = np.cumsum(matrix.T, axis=1)
        self.cuts = cuts / cuts[:, -1:]
        # A table answers most draws; a cell that holds a cut is marked for an exact look.
        edges = np.arange(_CELLS + 1) / _CELLS
        low = np.array([np.searchsorted(row, edges[:-1], "right") for row in self.cuts])
        high = np.array([np.searchsorted(row, edges[1:], "left") for row in self.cuts])
        self.table = np.where(low == high, low * _CELLS, -1).astype(np.int32).ravel()

    def _step(self, states: Array, cells: Array, draws: Array) -> Array:
        """States are held times the number of cells."""
        after = self.table.take(states + cells)
        if after.min() < 0:
            at = np.nonzero(after < 0)
            after[at] = (self.cuts[states[at] // _CELLS] <= draws[at[-1], None]).sum(axis=1) * _CELLS
        return after

    def after(self, state: int, draws: Array) -> Array:
        """The states that follow `state`, for draws with one row for each lane."""
        cells = np.ascontiguousarray((draws * _CELLS).astype(np.int16).T)
        path = np.empty(cells.shape, dtype=np.int32)
        states = np.repeat(np.arange(self.size, dtype=np.int32)[:, None] * _CELLS, len(draws), axis=1)
        apart = 0
        for k, row in enumerate(cells):
            states = self._step(states, row, draws[:, k])
            if states.ndim == 1:
                path[k] = states
            else:
                apart = k + 1
                states = states[0] if k % 4 == 3 and (states == states[0]).all() else states
        starts = [state * _CELLS]
        for ends in np.broadcast_to(states, (self.size, len(draws))).T[:-1].tolist() if states.ndim > 1 else ():
            starts.append(ends[starts[-1] // _CELLS])
        states = np.array(starts if states.ndim > 1 else [*starts, *states[:-1].tolist()], dtype=np.int32)
        for k in range(apart):
            path[k] = states = self._step(states, cells[k], draws[:, k])
        return np.asarray((path // _CELLS).astype(np.int16).T.ravel())


class Simulation:
    """The pieces of one chain's trajectories, as indices into `labels`."""

    def __init__(self, chain: MaskedChain, steps: int, seed: int, masked: bool) -> None:
        require_whole("steps", steps, 1)
        require_whole("seed", seed, 0)
        if not isinstance(chain, MaskedChain):
            raise InputError("simulate() takes a MaskedChain; build one, or use load() or example()")
        chain = recurrent(numeric(chain))
        self.steps, self.seed, self.continuous = steps, seed, chain.continuous
        self.labels = chain.states
        if masked and chain.hidden:
            if HIDDEN_LABEL in chain.visible:
                raise InputError("a visible state is named H, like the hidden ones; rename it")
            self.labels = (*chain.visible, HIDDEN_LABEL)
        values = Values(chain, 17)
        self.stationary = np.array([float(text(p.decimal(17))) for p in values.stationary.values()])
        with balls.precision(256):
            self.matrix = values.balls.matrix().astype(float)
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
        walk, state = _Walk(self.matrix), int(rng.choice(len(self.matrix), p=self.stationary))
        while count > 0:
            lanes = int(min(_LANES, 4 * _LANES // len(self.matrix), -(-min(count, 1e9) // _RUN)))
            after = walk.after(state, rng.random((lanes, _RUN)))
            yield np.append(np.int16(state), after[:-1])[: int(min(count, len(after)))]
            state, count = int(after[-1]), count - len(after)

    def pieces(self, trajectory: int = 0) -> Iterator[tuple[Array, Array | None]]:
        """States, and for rates their durations."""
        walking, waiting = (np.random.default_rng([self.seed, trajectory, k]) for k in (0, 1))
        last, left = len(self.labels) - 1, self.steps
        if not self.continuous:
            yield from ((np.minimum(x, last), None) for x in self._states(walking, left))
            return
        held = np.zeros(0, dtype=np.int16), np.zeros(0)
        for states in self._states(walking, np.inf):
            times = np.append(held[1], waiting.standard_exponential(len(states)) / self.rates[states])
            states, times = merged(np.append(held[0], np.minimum(states, last)), times)
            held, count = (states[-1:], times[-1:]), min(left, len(states) - 1)
            yield states[:count], times[:count]
            if not (left := left - count):
                return

    def whole(self, trajectory: int) -> Any:
        states, times = zip(*self.pieces(trajectory))
        labels = np.array(self.labels).take(np.concatenate(states))
        return Dwells(labels, np.concatenate(times)) if self.continuous else labels  # type: ignore[arg-type]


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
