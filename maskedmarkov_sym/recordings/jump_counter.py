"""Count jumps in one pass, a piece at a time.

A break counts as one more visible state, so the excursions that a trajectory's ends cut off are
jumps from and to it. The gap of a jump is its number of hidden steps or, among dwells, the class
of its hidden duration. A direct jump has the gap 0.

A `PaddingFilter` before the counter tells a −1 that pads trajectories from a −1 that is a label.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Array, Floats, Integers
from ..errors import InputError, counted, listing
from .counts import Jumps
from .dwells import duration_class, merge_repeats
from .labels import BREAK, FIRST_LUMP, HIDDEN, HIDDEN_LABEL, MINUS_ONE, Codebook, natural_order
from .tape import Replay, Tape

PIECE = 1 << 18  # so many steps are handled at once
_LOOK_AHEAD = 1 << 22  # after the first −1, so many steps wait for the decision
_OVERHEAD = 200  # a waiting piece takes as much memory as so many more steps
_AS_PADDING = '--missing=-1,NaN (missing="-1,NaN")'
_AS_LABEL = '--missing NaN (missing="NaN")'


class NoJump(InputError):
    """The recording is too short to infer anything from."""


@dataclass
class _TrajectoryEnd:
    """What must be remembered of a trajectory for the next piece to continue it."""

    state: int = BREAK  # the last visible state
    arrival: int = 0  # twice the visible state before that, plus 1 if an excursion lay between
    dwell: float = 0  # the time spent in `state`
    hidden: float = 0  # the steps or the time spent hidden since


class _Histogram:
    """Counts of whole numbers: the small ones in an array, and the rare large ones apart."""

    def __init__(self) -> None:
        self.small = np.zeros(PIECE, dtype=np.int64)
        self.large: Counter[int] = Counter()

    def add(self, keys: Integers) -> None:
        if int(keys.max()) >= PIECE:
            self.large.update(_frequencies(keys[keys >= PIECE]))
            keys = keys[keys < PIECE]
        np.add.at(self.small, keys, 1)

    def keys_and_counts(self) -> tuple[Integers, Integers]:
        keys = np.flatnonzero(self.small)
        large = np.array(list(self.large.items()), dtype=np.int64).reshape(-1, 2)
        return np.append(keys, large[:, 0]), np.append(self.small[keys], large[:, 1])


def _frequencies(keys: Integers) -> dict[int, int]:
    distinct, counts = np.unique(keys, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist()))


class _JumpTables(NamedTuple):
    """The counts, with the break as state 0 and the visible states after it."""

    gaps: Integers  # those that occur, starting with 0
    jumps: Integers  # [index of the gap, target, source]
    memory: Integers  # [source, state before, excursion before?, target, excursion after?]


class JumpCounter:
    """Takes the codes of a recording through `feed`, and gives their counts as `result`."""

    def __init__(self, codebook: Codebook) -> None:
        self.codebook, self.steps = codebook, 0
        self.unit: str | None = None
        self.frame: float | None = None  # the sampling interval of dwells, if a file states it
        self.notes: list[str] = []
        self._tape = Tape()
        self._ends: dict[Hashable, _TrajectoryEnd] = defaultdict(_TrajectoryEnd)
        # A jump's key depends on the number of codes in use, which grows as visible labels turn
        # up. So there is a histogram for each such number.
        self._jumps: dict[int, _Histogram] = defaultdict(_Histogram)
        self._time_by_class: Counter[int] = Counter()  # of the excursions
        self._time_by_code = np.zeros(HIDDEN + 1)
        self._visible_dwells: Counter[int] = Counter()  # by 256·class + code

    def use_unit(self, unit: str) -> None:
        """Declare the unit of what is fed next: "per step", or one of continuous time."""
        if self.unit not in (None, unit):
            raise InputError(f"one recording is {self.unit} and another {unit}; infer them apart")
        self.unit = unit

    def feed(
        self, codes: Integers, durations: Floats | None = None, group: Hashable = None
    ) -> None:
        """Continue the trajectory of one group."""
        for start in range(0, len(codes), PIECE):
            piece = codes[start : start + PIECE]
            times = None if durations is None else durations[start : start + PIECE]
            self.steps += int(np.count_nonzero(piece))
            self._tape.write(piece, times, group)
            if self.codebook.lumps:  # The paper's jumps know only one hidden class.
                piece = np.where(piece >= FIRST_LUMP, HIDDEN, piece).astype(np.uint8)
            if times is None:
                self._feed_steps(piece, self._ends[group])
            else:
                self._feed_dwells(piece, times, self._ends[group])

    def end_trajectories(self) -> None:
        durations = None if self.unit == "per step" else np.zeros(1)
        for group in self._ends:
            self.feed(np.full(1, BREAK, dtype=np.uint8), durations, group)
        self._ends.clear()
        self._tape.finish_trajectories()

    def _feed_steps(self, codes: Integers, last: _TrajectoryEnd) -> None:
        visible = np.flatnonzero(codes != HIDDEN)
        if not len(visible):
            last.hidden += len(codes)
            return
        # This is `np.diff(visible) - 1`, in place and in 32 bits because that is faster.
        gaps = np.empty(len(visible), np.int32 if last.hidden < 1 << 30 else int)
        places = visible.astype(np.int32)
        gaps[0] = visible[0] + last.hidden + 1
        np.subtract(places[1:], places[:-1], out=gaps[1:])
        gaps -= 1
        last.hidden = len(codes) - 1 - int(visible[-1])
        self._count_jumps(codes.take(visible, mode="clip"), gaps, last)

    def _feed_dwells(self, codes: Integers, durations: Floats, last: _TrajectoryEnd) -> None:
        self._time_by_code += np.bincount(codes, durations, HIDDEN + 1)
        # The last dwells of the piece before may go on in this one.
        held = {last.state: last.dwell}
        if last.hidden:
            held[HIDDEN] = last.hidden
        codes = np.append(np.array(list(held), dtype=np.uint8), codes)
        codes, durations = merge_repeats(codes, np.append(list(held.values()), durations))
        visible = np.flatnonzero(codes != HIDDEN)
        last.dwell, last.hidden = durations[visible[-1]], durations[visible[-1] + 1 :].sum()
        if len(visible) == 1:
            return
        sources, targets = visible[:-1], visible[1:]
        complete = sources[(codes[sources] != BREAK) & (codes[sources + 1] != BREAK)]
        keys = duration_class(durations[complete]) * 256 + codes[complete]
        self._visible_dwells.update(_frequencies(keys))
        gaps, indirect = np.zeros(len(targets), dtype=np.intp), targets - sources > 1
        gaps[indirect] = self._classify_excursions(durations[targets[indirect] - 1])
        self._count_jumps(codes[targets], gaps, last)

    def _classify_excursions(self, durations: Floats) -> Integers:
        """The class of each duration. Each class keeps its total time, to give its mean later."""
        classes = duration_class(durations)
        distinct, index = np.unique(classes, return_inverse=True)
        totals = np.bincount(index, durations)
        self._time_by_class.update(dict(zip(distinct.tolist(), totals.tolist())))
        return classes

    def _count_jumps(self, states: Integers, gaps: Integers, last: _TrajectoryEnd) -> None:
        """Count the jumps into `states`. The integers are kept as narrow as they can be.

        Each jump is packed into one key, whose digits are its gap, its source, the arrival at
        that source, and its target.
        """
        size = len(self.codebook.visible) + 1
        keys_per_gap = 2 * size**3
        narrow = np.uint8 if keys_per_gap <= 256 else np.uint32
        targets = states.astype(narrow, copy=False)
        sources = np.concatenate([np.full(1, last.state, narrow), targets[:-1]])
        indirect = (gaps > 0).view(np.uint8)
        arrivals = np.concatenate([np.full(1, last.arrival, narrow), sources + sources + indirect])
        largest = (int(gaps.max()) + 1) * keys_per_gap
        keys: Array = gaps.astype(np.uint16 if largest < 1 << 16 else np.int64)
        keys *= keys_per_gap
        keys += (sources * (2 * size) + arrivals[:-1]) * size + targets
        self._jumps[size].add(keys)
        last.state, last.arrival = int(states[-1]), int(arrivals[-1])

    def _tables(self, codes: list[int]) -> _JumpTables:
        """Unpack the keys of `_count_jumps`, with the visible states in the order of `codes`."""
        parts = []
        for size, histogram in self._jumps.items():
            keys, counts = histogram.keys_and_counts()
            gaps, rest = np.divmod(keys, 2 * size**3)
            parts.append([gaps, *np.unravel_index(rest, (size, size, 2, size)), counts])
        gaps, source, before, indirect, target, counts = np.hstack(parts)
        distinct, size = np.union1d(gaps, [0]), len(codes) + 1
        jumps = np.zeros((len(distinct), size, size), dtype=np.int64)
        memory = np.zeros((size, size, 2, size, 2), dtype=np.int64)
        np.add.at(jumps, (np.searchsorted(distinct, gaps), target, source), counts)
        np.add.at(memory, (source, before, indirect, target, np.minimum(gaps, 1)), counts)
        order = [BREAK, *codes]
        memory = memory[order][:, order][:, :, :, order]
        return _JumpTables(distinct, jumps[:, order][:, :, order], memory)

    def _dwells_by_class(self, code: int) -> dict[int, int]:
        return {
            key // 256: n for key, n in sorted(self._visible_dwells.items()) if key % 256 == code
        }

    def _observed_classes(
        self, visible: list[str]
    ) -> tuple[dict[str, tuple[str, ...]], tuple[int, ...]]:
        """The labels of each class by its name, and the classes' codes."""
        codebook = self.codebook
        name_of = {labels[0]: name for name, labels in codebook.classes.items()}
        classes = {name_of.get(label, label): (label,) for label in visible}
        groups = classes | {name: tuple(labels) for name, labels in codebook.lumps.items()}
        codes = [codebook.visible.index(label) + 1 for label in visible]
        codes += range(FIRST_LUMP, FIRST_LUMP + len(codebook.lumps))
        if left_over := codebook.seen.keys() - {x for labels in groups.values() for x in labels}:
            name = HIDDEN_LABEL
            while name in groups:
                name += "'"
            groups[name] = tuple(sorted(left_over, key=natural_order))
            codes.append(HIDDEN)
        return groups, tuple(codes)

    def result(self) -> Jumps:
        self.end_trajectories()
        codebook, continuous = self.codebook, self.unit != "per step"
        names = codebook.checked_visible()
        codes, v = [codebook.visible.index(name) + 1 for name in names], len(names)
        gaps, jumps, memory = self._tables(codes)
        classes_seen, class_codes = self._observed_classes(names)
        if len(classes_seen) == 1 and codebook.lumps:
            raise InputError("every label is in one class, so the record never changes; give two")
        if not (jumps[:, 1:, 1:].any() or codebook.lumps):
            raise NoJump(
                f"{counted(self.steps, 'step')} hold no complete jump between visible states, "
                "which is too few to infer anything; record for longer"
            )
        if missing := listing(codebook.missing_seen):
            self.notes.append(f"Missing values ({missing}) break the trajectories.")
        direct, indirect, classes = jumps[0], jumps[1:], gaps[1:]
        trajectories = int(direct[1:, BREAK].sum() + indirect[:, :, BREAK].sum())
        lengths: Array = classes
        duration: float = self.steps - trajectories
        if continuous:
            times = np.array([self._time_by_class[k] for k in classes])
            lengths = times / indirect.sum(axis=(1, 2))
            duration = float(self._time_by_code[1:].sum())
        return Jumps(
            visible=tuple(names),
            hidden_labels=tuple(sorted(codebook.seen.keys() - set(names), key=natural_order)),
            classes=classes_seen,
            continuous=continuous,
            unit=str(self.unit),
            steps=self.steps,
            trajectories=trajectories,
            duration=duration,
            direct=direct[1:, 1:],
            lengths=lengths,
            excursions=indirect[:, 1:, 1:],
            notes=tuple(dict.fromkeys(self.notes)),
            _replay=Replay(self._tape, class_codes),
            _lumps={name: tuple(labels) for name, labels in codebook.lumps.items()},
            _frame=self.frame,
            _duration_classes=classes,
            _tails=indirect[:, BREAK, 1:],
            _heads=indirect[:, 1:, BREAK].sum(axis=0),
            _memory=memory[1:, 1:, :, 1:].reshape(v, 2 * v, 2 * v),
            _exposure=self._time_by_code[codes],
            _dwells=tuple(map(self._dwells_by_class, codes)),
        )


class PaddingFilter:
    """Hands steps on to a counter. A −1 that is both entered and left is a label, else padding."""

    def __init__(self, counter: JumpCounter) -> None:
        self.counter = counter
        self._watching = counter.codebook.may_be_padded
        counter.codebook.mark_minus_one(self._watching)
        self._entered = self._left = self._dropped = False
        self._last: dict[Hashable, int] = {}
        self._waiting: list[tuple[Integers | None, Hashable]] = []  # None ends the trajectories
        self._waiting_steps = 0

    def feed(self, codes: Integers, group: Hashable = None) -> None:
        if not self._watching or not len(codes):
            if self._left and MINUS_ONE in codes:  # encoded before the decision fell
                codes = _replaced(codes, self.counter.codebook["-1"])
            self.counter.feed(codes, group=group)
            return
        before, self._last[group] = self._last.get(group, BREAK), int(codes[-1])
        if before == MINUS_ONE or MINUS_ONE in codes:
            self._watch(np.append(np.uint8(before), codes))
        elif not self._waiting:
            self.counter.feed(codes, group=group)
            return
        self._waiting.append((codes, group))
        self._waiting_steps += len(codes) + _OVERHEAD
        if self._entered and self._left:
            self.close()
        elif self._waiting_steps > _LOOK_AHEAD:
            self._release(BREAK)

    def end_trajectories(self) -> None:
        self._last.clear()
        if self._waiting:
            self._waiting.append((None, None))
        else:
            self.counter.end_trajectories()

    def close(self) -> None:
        """Decide from what has been seen, and watch no longer."""
        if not self._watching:
            return
        self._watching = False
        self.counter.codebook.mark_minus_one(False)
        if self._entered and self._left:
            if self._dropped:
                raise InputError(
                    "-1 pads the first trajectories but lies within a later one; give "
                    f"{_AS_PADDING} if it marks missing values, or {_AS_LABEL} if it is a label"
                )
            self._release(self.counter.codebook["-1"])
            self.counter.notes.append(
                "-1 occurs within trajectories, and was read as a label. If it marks missing "
                f"values, add {_AS_PADDING}."
            )
        elif self._waiting or self._dropped:
            self._release(BREAK)
            self.counter.notes.append(
                "-1 occurs only at the ends of trajectories, and was dropped as padding. If it is "
                f"a label, add {_AS_LABEL}."
            )

    def _watch(self, codes: Integers) -> None:
        marked = codes == MINUS_ONE
        labelled = ~marked & (codes != BREAK)
        self._entered |= bool((labelled[:-1] & marked[1:]).any())
        self._left |= bool((marked[:-1] & labelled[1:]).any())

    def _release(self, code: int) -> None:
        """Hand on the waiting steps, with `code` for each −1."""
        self._dropped |= code == BREAK
        for codes, group in self._waiting:
            if codes is None:
                self.counter.end_trajectories()
            else:
                self.counter.feed(_replaced(codes, code), group=group)
        self._waiting, self._waiting_steps = [], 0


def _replaced(codes: Integers, code: int) -> Integers:
    return np.where(codes == MINUS_ONE, np.uint8(code), codes)


@contextmanager
def without_padding(counter: JumpCounter) -> Iterator[PaddingFilter]:
    """Takes the counter's place while several trajectories of steps are read."""
    steps = PaddingFilter(counter)
    yield steps
    steps.close()
