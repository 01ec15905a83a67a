"""Turn a table's rows into steps or dwells. Bouts have a file of their own."""

from collections.abc import Hashable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from ...arithmetic.kinds import Floats
from ...errors import InputError, counted
from ...files.fields import NUMBER
from ...files.streams import FORMULA
from ..jump_counter import JumpCounter, PaddingFilter
from ..labels import BREAK
from ..mark_collector import MarkCollector
from .columns import Column, EvenTimes, Row, UnevenTimes, cells_at
from .options import flag
from .text import parse_duration


class RowReader:
    """Takes the rows of one group at a time, in their order."""

    def __init__(self, counter: JumpCounter, state: Column, unit: str) -> None:
        self.counter, self.codebook, self.state = counter, counter.codebook, state
        counter.use_unit(unit)

    def feed(self, rows: list[Row], group: Hashable) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Say what was assumed."""

    def labels(self, rows: list[Row]) -> list[str]:
        return _without_apostrophes([row[self.state.index] for _, row in rows])

    def feed_dwells(self, dwells: list[tuple[int, float]], group: Hashable) -> None:
        """Each dwell is a code and a duration."""
        if dwells:
            codes, durations = zip(*dwells)
            self.counter.feed(np.array(codes, np.uint8), np.array(durations, float), group)


def _without_apostrophes(labels: list[str]) -> list[str]:
    """`csv_text` puts an apostrophe before what a spreadsheet would run."""
    return [x[1:] if x.startswith("'") and FORMULA.match(x) else x for x in labels]


def unit_of(column: Column) -> str:
    return "per second" if column.format.in_seconds else "per unit time"


class StepReader(RowReader):
    """Each row is a step. Only several trajectories can have been padded to one length."""

    def __init__(
        self, counter: JumpCounter, state: Column, times: EvenTimes | None, is_grouped: bool
    ) -> None:
        super().__init__(counter, state, "per step")
        self.times = times
        self.padding = PaddingFilter(counter) if is_grouped else None

    def feed(self, rows: list[Row], group: Hashable) -> None:
        codes = self.codebook.encode(self.labels(rows))
        if self.times and len(breaks := self.times.breaks(rows, group)):
            codes = np.insert(codes, breaks, BREAK)
        (self.padding or self.counter).feed(codes, group=group)

    def finish(self) -> None:
        if self.padding:
            self.padding.close()
        self.counter.notes += self.times.notes() if self.times else []


class WideReader(RowReader):
    """Each column is a trajectory, or with the direction "lines" each row."""

    def __init__(
        self, counter: JumpCounter, states: list[Column], direction: str, times: EvenTimes | None
    ) -> None:
        super().__init__(counter, states[0], "per step")
        self.states, self.direction, self.times = states, direction, times
        self.steps = PaddingFilter(counter)

    def feed(self, rows: list[Row], group: Hashable) -> None:
        columns = (_without_apostrophes(cells_at(x.index, rows)) for x in self.states)
        block = np.array(list(map(self.codebook.encode, columns)))
        if self.direction == "lines":
            self.steps.feed(np.pad(block.T, ((0, 0), (0, 1)), constant_values=BREAK).ravel())
            return
        if self.times:
            block = np.insert(block, self.times.breaks(rows, group), BREAK, axis=1)
        for column, codes in zip(self.states, block):
            self.steps.feed(codes, (group, column.index))

    def finish(self) -> None:
        self.steps.close()
        self.counter.notes.append(direction_note(self.direction))
        self.counter.notes += self.times.notes() if self.times else []


def direction_note(direction: str) -> str:
    if direction == "columns":
        return (
            f"Each column was read as a trajectory; {flag('column')} chooses one, and "
            f"{flag('layout', 'lines')} reads the rows."
        )
    return f"Each row was read as a trajectory; {flag('layout', 'columns')} reads the columns."


class DwellReader(RowReader):
    """Each row is a state and how long it lasted."""

    def __init__(self, counter: JumpCounter, state: Column, duration: Column) -> None:
        super().__init__(counter, state, unit_of(duration))
        self.duration = duration

    def feed(self, rows: list[Row], group: Hashable) -> None:
        codes = self.codebook.encode(self.labels(rows))
        durations = self._durations(rows)
        self.counter.feed(np.where(durations > 0, codes, np.uint8(BREAK)), durations, group)

    def _durations(self, rows: list[Row]) -> Floats:
        """A missing one is 0."""
        cells, form = [row[self.duration.index] for _, row in rows], self.duration.format
        if not form.in_seconds and "." not in form.notation.thousands:
            with suppress(ValueError):  # plain numbers need no look at each cell
                plain = np.array(list(map(float, cells)))
                has_own_missing = any(map(NUMBER.fullmatch, self.codebook.missing))
                if ((plain > 0) & (plain < np.inf)).all() and not has_own_missing:
                    return plain
        if form.in_seconds:
            cells = [str(form.read(cell) or cell) for cell in cells]
        else:
            cells = [form.notation.plain(cell.strip()) for cell in cells]
        return np.array([parse_duration(x, row[0], self.codebook) for x, row in zip(cells, rows)])

    def finish(self) -> None:
        if self.duration.format.guess:
            self.counter.notes.append(self.duration.format.guess)


class EventReader(RowReader):
    """Each row is the time at which a state begins. It lasts until the group's next row."""

    def __init__(self, counter: JumpCounter, state: Column, time: Column) -> None:
        super().__init__(counter, state, unit_of(time))
        self.times = UnevenTimes(time, self.codebook)
        self._latest: dict[Hashable, tuple[Decimal, str] | None] = {}
        self._instants = 0

    def feed(self, rows: list[Row], group: Hashable) -> None:
        dwells: list[tuple[int, float]] = []
        latest = self._latest.get(group)
        for row, label in zip(rows, self.labels(rows)):
            time, is_new = self.times.read(self.times.column, row), True
            if time is not None:
                time, is_new = self.times.advance(time, label, row[0], group)
            if is_new or time is None or latest is None:
                dwells.append((BREAK, 0))
            elif time > latest[0]:
                dwells.append((self.codebook[latest[1]], checked_length(time - latest[0], row[0])))
            else:
                self._instants += 1
            latest = None if time is None else (time, label)
        self._latest[group] = latest
        self.feed_dwells(dwells, group)

    def finish(self) -> None:
        self.counter.notes.append(
            f"The rows were read as events: each state lasts from its time in "
            f"'{self.times.column}' until the next row. A trajectory's last event has no known "
            f"duration, and was left out. {flag('time', 'none')} reads the rows as equal steps."
        )
        self.counter.notes += self.times.notes() + instants_note(self._instants, "event")


class MarkReader(RowReader):
    """Each row is a mark and its time. Marks that have the same time keep their order."""

    def __init__(self, counter: MarkCollector, state: Column, time: Column) -> None:
        super().__init__(counter, state, unit_of(time))
        self.collector, self.times = counter, UnevenTimes(time, self.codebook)
        self._latest: dict[Hashable, Decimal | None] = {}

    def feed(self, rows: list[Row], group: Hashable) -> None:
        events: list[tuple[int, float]] = []
        latest = self._latest.get(group)
        for row, label in zip(rows, self.labels(rows)):
            time, is_new = self.times.read(self.times.column, row), True
            if time is not None:
                time, is_new = self.times.advance(time, label, row[0], group)
            if is_new or latest is None:
                events.append((BREAK, 0))
            if time is not None:
                events.append(
                    (self.codebook[label], 0 if is_new or latest is None else float(time - latest))
                )
            latest = time
        self._latest[group] = latest
        codes, since = zip(*events)
        self.collector.feed_events(np.array(codes, np.uint8), np.array(since, float), group)

    def finish(self) -> None:
        self.counter.notes += self.times.notes()


def checked_length(length: Decimal, line: int) -> float:
    if not 0 < (value := float(length)) < np.inf:
        raise InputError(f"line {line}: the dwell lasts {length:.3g}; correct its times")
    return value


def instants_note(count: int, noun: str) -> list[str]:
    return [f"{counted(count, noun)} lasted no time, and did not count."] if count else []
