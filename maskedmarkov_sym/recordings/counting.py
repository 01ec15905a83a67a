"""Count jumps in one pass, a piece at a time.

A break counts as one more visible state, so the excursions that a trajectory's ends cut off are
jumps from and to it.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arithmetic.kinds import Array
from ..errors import InputError, counted, listing
from .counts import Jumps
from .labels import BREAK, HIDDEN, Coder, natural

PIECE = 1 << 18
_PER_DECADE = 32
_OFFSET = 400 * _PER_DECADE  # keeps the class of every double positive


def duration_class(durations: Array) -> Array:
    """Classes 7 % wide. Over so little, a log-density is as good as linear."""
    return np.asarray(np.floor(np.log10(durations) * _PER_DECADE) + _OFFSET, dtype=np.intp)


def class_start(classes: Any) -> Array:
    return np.asarray(10.0 ** ((np.asarray(classes) - _OFFSET) / _PER_DECADE))


def merged(states: Array, durations: Array) -> tuple[Array, Array]:
    """Consecutive dwells in one state as one dwell."""
    runs = np.flatnonzero(np.append(True, states[1:] != states[:-1]))
    return states[runs], np.add.reduceat(durations, runs)


@dataclass
class _Open:
    """The end of a trajectory that may go on."""

    state: int = BREAK
    arrival: int = 0  # twice the state before, plus 1 if an excursion lay between
    dwell: float = 0
    hidden: float = 0


class _Histogram:
    """Counts of whole numbers: the small ones in an array, and the rare large ones apart."""

    def __init__(self) -> None:
        self.small = np.zeros(PIECE, dtype=np.int64)
        self.large: Counter[int] = Counter()

    def add(self, keys: Array) -> None:
        if int(keys.max()) >= PIECE:
            large = np.unique(keys[keys >= PIECE], return_counts=True)
            self.large.update(dict(zip(*(x.tolist() for x in large))))
            keys = keys[keys < PIECE]
        counts = np.bincount(keys)
        self.small[: len(counts)] += counts

    def items(self) -> tuple[Array, Array]:
        keys = np.flatnonzero(self.small)
        large = np.array(list(self.large.items()), dtype=np.int64).reshape(-1, 2)
        return np.append(keys, large[:, 0]), np.append(self.small[keys], large[:, 1])


class Tally:
    """Feed it codes, or dwells, and then ask for the result."""

    def __init__(self, coder: Coder) -> None:
        self.coder, self.steps = coder, 0
        self.unit: str | None = None
        self.notes: list[str] = []
        self._open: dict[Hashable, _Open] = defaultdict(_Open)
        # By the number of codes in use, which grows as visible labels turn up.
        self._jumps: dict[int, _Histogram] = defaultdict(_Histogram)
        self._class_time: Counter[int] = Counter()
        self._dwells: Counter[tuple[int, int]] = Counter()
        self._time = np.zeros(HIDDEN + 1)

    def use_unit(self, unit: str) -> None:
        if self.unit not in (None, unit):
            raise InputError(f"one recording is {self.unit} and another {unit}; infer them apart")
        self.unit = unit

    def feed(self, codes: Array, durations: Array | None = None, group: Hashable = None) -> None:
        """More of one group's trajectory."""
        for start in range(0, len(codes), PIECE):
            piece = codes[start : start + PIECE]
            self.steps += int(np.count_nonzero(piece))
            if durations is None:
                self._feed_steps(piece, self._open[group])
            else:
                self._feed_dwells(piece, durations[start : start + PIECE], self._open[group])

    def end(self) -> None:
        """Close every open trajectory."""
        for group in list(self._open):
            durations = None if self.unit == "per step" else np.zeros(1)
            self.feed(np.full(1, BREAK, dtype=np.uint8), durations, group)
        self._open.clear()

    def _feed_steps(self, codes: Array, last: _Open) -> None:
        at = np.flatnonzero(codes != HIDDEN)
        if not len(at):
            last.hidden += len(codes)
            return
        gaps, places = (
            np.empty(len(at), np.int32 if last.hidden < 1 << 30 else int),
            at.astype(np.int32),
        )
        gaps[0] = at[0] + last.hidden + 1
        np.subtract(places[1:], places[:-1], out=gaps[1:])
        gaps -= 1
        last.hidden = len(codes) - 1 - int(at[-1])
        self._record(codes.take(at, mode="clip"), gaps, last)

    def _feed_dwells(self, codes: Array, durations: Array, last: _Open) -> None:
        self._time += np.bincount(codes, durations, HIDDEN + 1)
        kept = 1 + bool(last.hidden)
        codes = np.concatenate([np.array([last.state, HIDDEN][:kept], dtype=np.uint8), codes])
        durations = np.concatenate([[last.dwell, last.hidden][:kept], durations])
        codes, durations = merged(codes, durations)
        at = np.flatnonzero(codes != HIDDEN)
        last.dwell, last.hidden = durations[at[-1]], durations[at[-1] + 1 :].sum()
        if len(at) == 1:
            return
        away = np.diff(at) > 1
        classes, hidden = np.zeros(len(away), dtype=np.intp), durations[at[1:][away] - 1]
        classes[away] = duration_class(hidden)
        distinct, index = np.unique(classes[away], return_inverse=True)
        self._class_time.update(dict(zip(distinct.tolist(), np.bincount(index, hidden).tolist())))
        whole = at[:-1][(codes[at[:-1]] != BREAK) & (codes[at[:-1] + 1] != BREAK)]
        keys, counts = np.unique(
            duration_class(durations[whole]) * 256 + codes[whole], return_counts=True
        )
        self._dwells.update({divmod(k, 256): n for k, n in zip(keys.tolist(), counts.tolist())})
        self._record(codes[at[1:]], classes, last)

    def _record(self, states: Array, gaps: Array, last: _Open) -> None:
        """Jumps into `states`, each after `gaps` hidden steps or a duration of that class."""
        size = len(self.coder.visible) + 1
        kind = np.uint8 if 2 * size**3 <= 256 else np.uint32
        targets = states.astype(kind, copy=False)
        sources = np.concatenate([np.full(1, last.state, dtype=kind), targets[:-1]])
        away = (gaps > 0).view(np.uint8)
        arrivals = np.concatenate([np.full(1, last.arrival, dtype=kind), sources + sources + away])
        # One key tells the length, the source, how that was reached, and the target.
        largest = (int(gaps.max()) + 1) * 2 * size**3
        keys: Array = gaps.astype(np.uint16 if largest < 1 << 16 else np.int64)
        keys *= 2 * size**3
        keys += (sources * (2 * size) + arrivals[:-1]) * size + targets
        self._jumps[size].add(keys)
        last.state, last.arrival = int(states[-1]), int(arrivals[-1])

    def _unpacked(self, full: int) -> tuple[list[int], Array, Array]:
        """The classes of length that occur, and the counts by class and by way in and out."""
        parts = []
        for size, histogram in self._jumps.items():
            keys, counts = histogram.items()
            gaps, rest = np.divmod(keys, 2 * size**3)
            parts.append([gaps, *np.unravel_index(rest, (size, size, 2, size)), counts])
        gaps, source, before, way, target, counts = np.hstack(parts)
        classes = np.union1d(gaps, [0])
        jumps = np.zeros((len(classes), full, full), dtype=np.int64)
        memory = np.zeros((full, full, 2, full, 2), dtype=np.int64)
        np.add.at(jumps, (np.searchsorted(classes, gaps), target, source), counts)
        np.add.at(memory, (source, before, way, target, np.minimum(gaps, 1)), counts)
        return classes.tolist(), jumps, memory

    def result(self) -> Jumps:
        self.end()
        coder, continuous = self.coder, self.unit != "per step"
        coder.require_complete()
        names = coder.visible if coder.given else sorted(coder.visible, key=natural)
        order = np.array([BREAK, *(coder.visible.index(name) + 1 for name in names)])
        classes, jumps, memory = self._unpacked(len(order))
        jumps = jumps[:, order][:, :, order]
        seen, v = order[1:], len(names)
        memory = memory[seen][:, seen][:, :, :, seen].reshape(v, 2 * v, 2 * v)
        direct, away = jumps[0], jumps[1:]
        ends = np.array(
            [[*direct[1:, 0], away[:, :, 0].sum()], [*direct[0, 1:], away[:, 0, :].sum()]]
        )
        lengths = np.array(classes[1:], dtype=np.int64)
        if continuous:
            lengths = np.array([self._class_time[k] for k in classes[1:]]) / away.sum(axis=(1, 2))
        trajectories = int(ends[0].sum())
        if coder.gaps:
            self.notes.append(f"Missing values ({listing(coder.gaps)}) break the trajectories.")
        if not direct[1:, 1:].any() and not away[:, 1:, 1:].any():
            raise InputError(
                f"{counted(self.steps, 'step')} hold no complete jump between visible states, "
                "which is too few to infer anything; record for longer"
            )
        return Jumps(
            tuple(names),
            tuple(sorted(coder.seen.keys() - set(names), key=natural)),
            continuous,
            str(self.unit),
            self.steps,
            trajectories,
            float(self._time[1:].sum()) if continuous else self.steps - trajectories,
            direct[1:, 1:],
            lengths,
            away[:, 1:, 1:],
            tuple(dict.fromkeys(self.notes)),
            np.array(classes[1:], dtype=np.int64),
            away[:, 0, 1:],
            ends,
            away[:, 1:, 0].sum(axis=0),
            memory,
            self._time[seen],
            tuple(
                {k: n for (k, j), n in sorted(self._dwells.items()) if j == code} for code in seen
            ),
        )
