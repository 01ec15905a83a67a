"""Trajectories of a chain in its steady state, made a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from ..arithmetic import balls
from ..arithmetic.kinds import Array, Floats, Integers
from ..errors import InputError, require_whole
from ..evaluation.ball_chain import ball_matrix
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, numeric, recurrent, require_chain, require_observer
from ..parallel import ordered_map
from .dwells import Dwells, merge_repeats
from .jump_counter import PIECE
from .labels import HIDDEN_LABEL
from .walk import RandomWalk

_MOST_TRANSITIONS = 1e11
Piece = tuple[Integers, Floats | None]  # states, and for rates their durations


class Simulation:
    """The pieces of one chain's trajectories, as indices into `labels`.

    A masked record's labels are the names of the classes, and an unmasked one's of the states.
    """

    def __init__(self, chain: MaskedChain, steps: int, seed: int, masked: bool) -> None:
        require_whole("steps", steps, 1)
        require_whole("seed", seed, 0)
        require_chain(chain)
        chain = recurrent(numeric(chain))
        self.steps, self.seed, self.continuous = steps, seed, chain.continuous
        self.labels = chain.states
        self.label_of_state = np.arange(len(chain.states), dtype=np.int16)
        if masked:
            require_observer(chain, "a masked recording (without --full or masked=False)")
            self.labels = tuple(chain.classes)
            if HIDDEN_LABEL in chain.visible and self.labels[-1] == HIDDEN_LABEL + "'":
                raise InputError("a visible state is named H, like the hidden ones; rename it")
            for label, states in enumerate(class_indices(chain)):
                self.label_of_state[states] = label
        values = EnclosedChain(chain, 17)
        self.stationary = np.array([float(text(p.decimal(17))) for p in values.stationary.values()])
        with balls.precision(256):
            self.matrix = ball_matrix(chain).astype(float)
        if self.continuous:
            self.rates = -np.diag(self.matrix).copy()
            np.fill_diagonal(self.matrix, 0)
            self._require_feasible()

    def _require_feasible(self) -> None:
        """Refuse rates at which nearly all transitions stay hidden, and so end no dwell."""
        flux = self.matrix * self.stationary
        seen = flux[self.label_of_state[:, None] != self.label_of_state].sum()
        if not self.steps * flux.sum() < _MOST_TRANSITIONS * seen:
            raise InputError(
                "these dwells take too many transitions, or the state never changes; ask for "
                "fewer, or make the hidden states easier to leave"
            )

    def pieces(self, trajectory: int) -> Iterator[Piece]:
        """One trajectory. Its random numbers depend only on the seed and on its own number."""
        walking, waiting = (np.random.default_rng([self.seed, trajectory, k]) for k in (0, 1))
        return self._dwells(walking, waiting) if self.continuous else self._steps(walking)

    @cached_property
    def _walk(self) -> RandomWalk:
        return RandomWalk(self.matrix)

    def _steps(self, walking: np.random.Generator) -> Iterator[Piece]:
        for states in self._walk.stretches(self.stationary, self.steps, walking):
            for start in range(0, len(states), PIECE):
                yield self._labelled(states[start : start + PIECE]), None

    def _labelled(self, states: Integers) -> Integers:
        if states.itemsize > 1:
            return self.label_of_state.take(states)
        # This is several times as fast as NumPy's look-up.
        table = self.label_of_state.astype(np.uint8).tobytes().ljust(256)
        return np.frombuffer(bytearray(states).translate(table), np.uint8)

    def _dwells(
        self, walking: np.random.Generator, waiting: np.random.Generator
    ) -> Iterator[Piece]:
        left = self.steps
        states: Integers = np.zeros(0, dtype=np.int16)
        times: Floats = np.zeros(0)
        for stretch in self._walk.stretches(self.stationary, np.inf, walking):
            # The last dwell of a stretch is held back, because it may go on in the next.
            times = np.append(
                times[-1:], waiting.standard_exponential(len(stretch)) / self.rates[stretch]
            )
            states = np.append(states[-1:], self.label_of_state.take(stretch))
            states, times = merge_repeats(states, times)
            count = min(left, len(states) - 1)
            yield states[:count], times[:count]
            left -= count
            if not left:
                return

    def recording(self, trajectory: int) -> Array | Dwells:
        """One whole trajectory, as labels."""
        names, start = np.array(self.labels), 0
        labels = np.empty(self.steps, names.dtype)
        durations = np.empty(self.steps if self.continuous else 0)
        for states, times in self.pieces(trajectory):
            end = start + len(states)
            names.take(states, out=labels[start:end], mode="clip")
            if times is not None:
                durations[start:end] = times
            start = end
        return Dwells(labels, durations) if self.continuous else labels


@default_arithmetic()
def simulate(
    chain: MaskedChain,
    steps: int,
    seed: int = 0,
    *,
    masked: bool = True,
    trajectories: int | None = None,
    executor: Executor | None = None,
) -> Array | Dwells | list[Array | Dwells]:
    """A random recording of a chain, started in the steady state of Ehrich (2021), Eq. (2).

    Parameters
    ----------
    chain
        A chain whose parameters all have values.
    steps
        The number of steps or, for rates, of dwells.
    seed
        The same seed gives the same recording.
    masked
        Whether a state is written as the name of its class, such as "H" for the hidden ones.
    trajectories
        Make a list of this many independent recordings.
    executor
        Spreads the trajectories over workers, with no effect on the result.

    Returns
    -------
    numpy.ndarray, Dwells or list
        The label of each step. For rates, a pair of arrays `states` and `durations`.

    Examples
    --------
    >>> labels = mm.simulate(mm.example("paper"), 1000)
    >>> len(labels), np.unique(labels).tolist()
    (1000, ['1', '2', 'H'])
    """
    simulation = Simulation(chain, steps, seed, masked)
    if trajectories is None:
        return simulation.recording(0)
    require_whole("trajectories", trajectories, 1)
    return ordered_map(simulation.recording, range(trajectories), executor)
