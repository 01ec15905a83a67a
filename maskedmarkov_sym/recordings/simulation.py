"""Trajectories of a chain in its steady state, made a piece at a time."""

from collections.abc import Iterator
from concurrent.futures import Executor
from functools import cached_property

import numpy as np

from ..arithmetic import balls
from ..arithmetic.kinds import Array, Floats, Integers
from ..errors import InputError, require_whole, shorten
from ..evaluation.ball_chain import ball_matrix
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import default_arithmetic
from ..model.chain import MaskedChain, rebuilt
from ..model.inquiries import (
    class_indices,
    numeric,
    recurrent,
    require_chain,
    require_marks,
    require_observer,
)
from ..model.marks import signed_labels
from ..model.observation import Observation
from ..parallel import ordered_map
from ..theory.marks import moves
from .dwells import Dwells, merge_repeats
from .events import Events
from .jump_counter import PIECE
from .labels import HIDDEN_LABEL
from .walk import RandomWalk

_MOST_TRANSITIONS = 1e11
Piece = tuple[Integers, Floats | None]  # states, and for rates their durations; or marks and times
Recording = Array | Dwells | Events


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

    @property
    def columns(self) -> list[str]:
        """Those of a file."""
        return ["state", "duration"] if self.continuous else ["state"]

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

    def recording(self, trajectory: int) -> Recording:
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


class MarkSimulation(Simulation):
    """The pieces of records of marks, with their times. `steps` counts the events.

    A marked transition leads to a copy of its target, so that the walk's states show the marks.
    """

    def __init__(self, chain: MaskedChain, steps: int, seed: int, names: list[str] | None) -> None:
        if unknown := [x for x in names or () if x not in chain.marks]:
            raise InputError(f"the model has no mark {shorten(unknown[0])}; write it as 'u=1->2'")
        require_marks(chain, "a record of marks")
        chosen = (x for x in chain.observation.marks if not names or x.name in names)
        only_marks = Observation((), (), tuple(chosen))
        chain = recurrent(numeric(rebuilt(chain, chain.network, only_marks)))
        super().__init__(chain, steps, seed, masked=False)
        size, transitions = len(chain.states), moves(chain)
        copies = sorted({(x.target, x.mark) for x in transitions if x.mark is not None})
        original = [*range(size), *(state for state, _ in copies)]
        matrix = np.pad(np.diag(self.matrix.diagonal()), ((0, len(copies)), (0, 0)))
        for target, source, _, value, mark in transitions:
            row = target if mark is None else size + copies.index((target, mark))
            with balls.precision(256):
                matrix[row, source] += float(balls.ball(value))
        flux = matrix * self.stationary
        if not steps * flux.sum() < _MOST_TRANSITIONS * flux[size:].sum():
            raise InputError(
                "these marks take too many transitions, or never happen; ask for fewer"
            )
        self._enough = 1.2 * steps * flux.sum() / flux[size:].sum()
        self.matrix, self.stationary = (
            matrix[:, original],
            np.pad(self.stationary, (0, len(copies))),
        )
        self.rates = self.matrix.sum(axis=0)
        self.labels = tuple(signed_labels(chain.marks))
        self.label_of_state = np.array([-1] * size + [mark for _, mark in copies], dtype=np.int16)

    def pieces(self, trajectory: int) -> Iterator[Piece]:
        walking, waiting = (np.random.default_rng([self.seed, trajectory, k]) for k in (0, 1))
        left, now = self.steps, np.zeros(1, float if self.continuous else int)
        for stretch in self._walk.stretches(self.stationary, np.inf, walking, self._enough):
            stays: Array = np.ones(len(stretch), int)
            if self.continuous:
                stays = waiting.standard_exponential(len(stretch)) / self.rates[stretch]
            now, marks = np.cumsum(np.append(now[-1], stays)), self.label_of_state.take(stretch)
            seen = np.flatnonzero(marks >= 0)[:left]
            yield marks[seen], now[seen]
            if not (left := left - len(seen)):
                return

    def recording(self, trajectory: int) -> Events:
        marks, times = zip(*self.pieces(trajectory))
        return Events(np.array(self.labels).take(np.concatenate(marks)), np.concatenate(times))

    @property
    def columns(self) -> list[str]:
        return ["mark", "time"]


def simulation_of(
    chain: MaskedChain, steps: int, seed: int, masked: bool, marks: bool | list[str] | None
) -> Simulation:
    """`marks` may name some. By default all are recorded if nothing else is observed."""
    require_chain(chain)
    if marks and not masked:
        raise InputError("a record of marks names no states; drop --full, or masked=False")
    if marks or (marks is None and masked and chain.marks and not chain.classes):
        return MarkSimulation(chain, steps, seed, marks if isinstance(marks, list) else None)
    return Simulation(chain, steps, seed, masked)


@default_arithmetic()
def simulate(
    chain: MaskedChain,
    steps: int,
    seed: int = 0,
    *,
    masked: bool = True,
    marks: bool | None = None,
    trajectories: int | None = None,
    executor: Executor | None = None,
) -> Recording | list[Recording]:
    """A random recording of a chain, started in the steady state of Ehrich (2021), Eq. (2).

    Parameters
    ----------
    chain
        A chain whose parameters all have values.
    steps
        The number of steps or, for rates, of dwells. For marks it is the number of events.
    seed
        The same seed gives the same recording.
    masked
        Whether a state is written as the name of its class, such as "H" for the hidden ones.
    marks
        Whether to record the observed transitions. By default yes, if the chain has no classes.
    trajectories
        Make a list of this many independent recordings.
    executor
        Spreads the trajectories over workers, with no effect on the result.

    Returns
    -------
    numpy.ndarray, Dwells, Events or list
        The label of each step. For rates, a pair of arrays `states` and `durations`, and for
        observed transitions a pair `marks` and `times`.

    Examples
    --------
    >>> labels = mm.simulate(mm.example("paper"), 1000)
    >>> len(labels), np.unique(labels).tolist()
    (1000, ['1', '2', 'H'])
    """
    simulation = simulation_of(chain, steps, seed, masked, marks)
    if trajectories is None:
        return simulation.recording(0)
    require_whole("trajectories", trajectories, 1)
    return ordered_map(simulation.recording, range(trajectories), executor)
