"""Count jumps in one pass, a piece at a time.

A break counts as one more visible state, so the excursions that a trajectory's ends cut off are
jumps from and to it.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.errors import InputError, counted, listing
from ..model.graph import Array
from .jumps import Jumps
from .labels import BREAK, HIDDEN, Coder, natural

PIECE = 1 << 16  # small enough to stay in the processor's cache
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


def _histogram(keys: Array) -> tuple[Array, Array]:
    if keys.max() > 8 * PIECE:
        return np.unique(keys, return_counts=True)
    counts = np.bincount(keys)
    distinct = np.flatnonzero(counts)
    return distinct, counts[distinct]


class Tally:
    """Feed it codes, or dwells, and then ask for the result."""

    def __init__(self, coder: Coder) -> None:
        self.coder, self.steps = coder, 0
        self.unit: str | None = None
        self.notes: list[str] = []
        self._open: dict[Hashable, _Open] = defaultdict(_Open)
        # By the number of codes in use, which grows as visible labels turn up.
        self._jumps: dict[int, Counter[int]] = defaultdict(Counter)
        self._memory: dict[int, Counter[int]] = defaultdict(Counter)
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
        gaps = np.empty_like(at)
        gaps[0] = at[0] + last.hidden + 1
        np.subtract(at[1:], at[:-1], out=gaps[1:])
        gaps -= 1
        last.hidden = len(codes) - 1 - int(at[-1])
        self._record(codes.take(at), gaps, last)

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
        keys, counts = np.unique(duration_class(durations[whole]) * 256 + codes[whole], return_counts=True)
        self._dwells.update({divmod(k, 256): n for k, n in zip(keys.tolist(), counts.tolist())})
        self._record(codes[at[1:]], classes, last)

    def _record(self, states: Array, gaps: Array, last: _Open) -> None:
        """Jumps into `states`, each after `gaps` hidden steps or a duration of that class."""
        size = len(self.coder.visible) + 1
        kind = np.uint8 if 4 * size**3 <= 256 else np.uint32
        targets = states.astype(kind, copy=False)
        sources = np.concatenate([np.full(1, last.state, dtype=kind), targets[:-1]])
        away = (gaps > 0).view(np.uint8)
        arrivals = np.concatenate([np.full(1, last.arrival, dtype=kind), sources * 2 + away])
        triples = (sources * (2 * size) + arrivals[:-1]) * (2 * size) + targets * 2 + away
        gaps *= size * size
        gaps += targets * size + sources
        for table, keys in ((self._jumps, gaps), (self._memory, triples)):
            table[size].update(dict(zip(*(x.tolist() for x in _histogram(keys)))))
        last.state, last.arrival = int(states[-1]), int(arrivals[-1])

    def result(self) -> Jumps:
        self.end()
        coder, continuous = self.coder, self.unit != "per step"
        coder.require_complete()
        names = coder.visible if coder.given else sorted(coder.visible, key=natural)
        order = np.array([BREAK, *(coder.visible.index(name) + 1 for name in names)])
        full = len(order)
        classes = sorted({0, *(key // size**2 for size, keys in self._jumps.items() for key in keys)})
        place = {gap: k for k, gap in enumerate(classes)}
        jumps = np.zeros((len(classes), full, full), dtype=np.int64)
        memory = np.zeros((full, full, 2, full, 2), dtype=np.int64)
        for size in self._jumps:
            for key, count in self._jumps[size].items():
                jumps[place[key // size**2], key // size % size, key % size] += count
            for key, count in self._memory[size].items():
                memory[np.unravel_index(key, (size, size, 2, size, 2))] += count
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
            tuple({k: n for (k, j), n in sorted(self._dwells.items()) if j == code} for code in seen),
        )
