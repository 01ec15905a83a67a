"""Read bouts: rows with a state, its start, and its stop or duration. Gaps may lie between them."""

from collections.abc import Hashable
from decimal import Decimal
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ...errors import InputError, counted
from ..jump_counter import JumpCounter
from ..labels import BREAK, HIDDEN_LABEL
from .columns import START, Column, Pairs, Row, UnevenTimes, intervals, is_named
from .options import ReadingOptions, flag
from .roles import ColumnRoles
from .row_readers import RowReader, checked_length, instants_note, unit_of
from .times import DAY, last_digit

_ZERO, _ONE = Decimal(0), Decimal(1)


class BoutConvention(NamedTuple):
    """How a table's starts, stops and durations fit together."""

    frame: Decimal  # is added to each stop, if that is a bout's last frame and not its end
    scale: Decimal  # the durations' units in one unit of the starts
    least_gap: Decimal  # gaps up to this are rounding
    most_overlap: Decimal  # and so are overlaps up to this


def learn_convention(
    start: Column, roles: ColumnRoles, pairs: Pairs, inclusive: bool | None
) -> BoutConvention | None:
    """From the first rows. None if there are no stops, and the durations do not fit the starts."""
    digit, frame, scale = last_digit(start.times), _ZERO, _ONE
    if roles.stop:
        digit = min(digit, last_digit(roles.stop.times))
        lengths = [_difference(a, b) for a, b in zip(start.times, roles.stop.times)]
        frame = _last_frame(_gaps(start, lengths, pairs), lengths, digit, roles.duration, inclusive)
        lengths = [None if x is None else x + frame for x in lengths]
        if roles.duration:
            scale = _common_ratio(list(zip(roles.duration.times, lengths))) or _ONE
        rounding = digit if digit < 1 else _ZERO
    else:
        assert roles.duration is not None
        durations = roles.duration.times
        spans = [(durations[j], _difference(start.times[j], start.times[k])) for j, k in pairs]
        ratio = _common_ratio(spans)
        if ratio is None and not is_named(start.name, f".*{START}.*"):
            return None
        scale = ratio or _ONE
        lengths = [None if x is None else x / scale for x in durations]
        rounding = digit + last_digit(durations) / scale
    gaps = _gaps(start, lengths, pairs)
    usual = median([x for x in lengths if x] or [_ZERO])
    # A scale that was learnt from the rows is good to 1 %, and written times to single precision.
    noise = abs(usual) / (10**6 if scale == 1 or roles.stop else 100)
    tolerance = max(rounding, noise)
    if not roles.stop and _overlap_too_often(gaps, tolerance, usual):
        return None
    has_rounded_overlaps = any(-rounding <= x < -noise for x in gaps)
    may_hide_gaps = rounding < usual / 20 and inclusive is not False
    is_rounded = has_rounded_overlaps or (may_hide_gaps and _crowd_at_zero(gaps, noise, rounding))
    return BoutConvention(frame, scale, tolerance if is_rounded else noise, tolerance)


def _overlap_too_often(gaps: list[Decimal], tolerance: Decimal, usual_length: Decimal) -> bool:
    """Overlaps nearly as frequent as gaps show that the times are too coarse to tell either."""
    overlaps = sum(tolerance < -x < 2 * usual_length for x in gaps)
    return overlaps > sum(x > tolerance for x in gaps) / 4


def _crowd_at_zero(gaps: list[Decimal], noise: Decimal, rounding: Decimal) -> bool:
    """Real gaps of one last digit are about as frequent as those of two, and rounded ones more."""
    tiny = sum(noise < x <= rounding for x in gaps)
    return tiny > 3 * sum(rounding < x <= 2 * rounding for x in gaps) + 2


def _difference(start: Decimal | None, stop: Decimal | None) -> Decimal | None:
    return None if start is None or stop is None else stop - start


def _gaps(start: Column, lengths: list[Decimal | None], pairs: Pairs) -> list[Decimal]:
    """The time from each bout's end to the next start, unless the times start again there."""
    spans = ((lengths[j], _difference(start.times[j], start.times[k])) for j, k in pairs)
    return [span - length for length, span in spans if length is not None and span and span > 0]


def _common_ratio(pairs: list[tuple[Decimal | None, Decimal | None]]) -> Decimal | None:
    """The ratio of duration to time span that many rows share, which converts their units."""
    known = [(a, b) for a, b in pairs if a and b and a > 0 and b > 0]
    ratios = sorted(a / b for a, b in known)
    # Gaps lower the ratio, so the rows without one are near the top.
    for ratio in (_ONE, *(ratios[len(ratios) * k // 10] for k in (5, 8) if ratios)):
        close = [(a, b) for a, b in known if abs(a - ratio * b) <= a / 100]
        if len(close) > len(known) / 4:
            mean = sum(a for a, _ in close) / sum((b for _, b in close), _ZERO)
            return _ONE if ratio == 1 else Decimal(f"{mean:.6g}")
    return None


def _last_frame(
    gaps: list[Decimal],
    lengths: list[Decimal | None],
    digit: Decimal,
    duration: Column | None,
    inclusive: bool | None,
) -> Decimal:
    """The length of a frame if the stops are the bouts' last frames, and else 0.

    Then no bout starts at the stop of another, and many start one frame later.
    """
    least = min(gaps, default=_ZERO)
    if inclusive is not None:
        return _ZERO if not inclusive else _ONE if digit == 1 else max(least, digit)
    if duration:
        extras = {_difference(a, b) for a, b in zip(lengths, duration.times)} - {None}
        if extras in ({_ZERO}, {_ONE}):
            return extras.pop() or _ZERO
    if least <= 0:
        return _ZERO
    if least == digit == 1:
        return _ONE
    shortest = [x for x in gaps if x <= least + (digit if least > 5 * digit else 0)]
    if len(shortest) < max(len(gaps) / 4, 3):
        return _ZERO
    frame = sum(shortest, _ZERO) / len(shortest)
    frames = sorted(x / frame for x in lengths if x is not None)[: len(lengths) // 2]
    return frame if all(abs(x - round(x)) < 0.2 for x in frames) else _ZERO


def are_shuffled(start: Column, stop: Column, groups: list[Column], pairs: Pairs) -> bool:
    """Whether bouts are out of order, but fit together without overlap once they are sorted."""
    falls = [-x for x in intervals(start, pairs) if x < 0]
    if not falls or (start.format.is_time_of_day and min(falls) > 0.75 * DAY):  # midnight
        return False
    bouts = sorted(
        ([x.cells[k] for x in groups], a, b)
        for k, (a, b) in enumerate(zip(start.times, stop.times))
        if a is not None and b is not None
    )
    digit = last_digit(start.times)
    return all(a[0] != b[0] or a[2] <= b[1] + digit for a, b in pairwise(bouts))


class BoutReader(RowReader):
    """Each row is a bout. The time between two bouts is hidden, or breaks the trajectory."""

    def __init__(
        self,
        counter: JumpCounter,
        roles: ColumnRoles,
        convention: BoutConvention,
        options: ReadingOptions,
    ) -> None:
        assert roles.time is not None
        in_own_unit = roles.duration and (convention.scale != 1 or not roles.stop)
        unit = unit_of(roles.duration if roles.duration and in_own_unit else roles.time)
        super().__init__(counter, roles.states[0], unit)
        self.roles, self.convention, self.gaps_break = roles, convention, options.gaps == "break"
        self.times = UnevenTimes(roles.time, self.codebook)
        self._ends: dict[Hashable, Decimal | None] = {}
        self._gaps = self._rounded = self._instants = 0
        self._gap_time = self._bout_time = _ZERO

    def feed(self, rows: list[Row], group: Hashable) -> None:
        dwells: list[tuple[int, float]] = []
        end = self._ends.get(group)
        for row, label in zip(rows, self.labels(rows)):
            start = self.times.read(self.times.column, row)
            length, duration = self._length_and_duration(row, start)
            if start is None or length is None:
                dwells.append((BREAK, 0))
                end = None
            elif not length:  # a point event, which may lie within a bout
                self._instants += 1
            else:
                start, is_new = self.times.advance(start, label, row[0], group)
                dwells += [(BREAK, 0)] if is_new or end is None else self._gap(start - end, row[0])
                dwells.append((self.codebook[label], checked_length(duration, row[0])))
                end = start + length
                self._bout_time += length
        self._ends[group] = end
        self.feed_dwells(dwells, group)

    def _length_and_duration(
        self, row: Row, start: Decimal | None
    ) -> tuple[Decimal | None, Decimal]:
        """How long a bout lasts, in the unit of the starts and in that of the result."""
        roles, scale = self.roles, self.convention.scale
        duration = self.times.read(roles.duration, row) if roles.duration else None
        if roles.stop is None:
            return (None, _ZERO) if duration is None else (duration / scale, duration)
        length = _difference(start, self.times.read(roles.stop, row))
        if length is None:
            return None, _ZERO
        if length < -DAY / 2 and roles.stop.format.is_time_of_day:
            length += DAY
        if length < 0:
            raise InputError(f"line {row[0]}: the bout stops before it starts; correct it")
        length += self.convention.frame
        return length, duration or length * scale

    def _gap(self, gap: Decimal, line: int) -> list[tuple[int, float]]:
        """What lies between two bouts."""
        if -gap > self.convention.most_overlap:
            raise InputError(
                f"line {line}: the bout starts {-gap:.6g} before the previous one ends, but a "
                "system is in one state at a time. Remove the overlap, or name the column that "
                f"tells trajectories apart with {flag('group')}"
                + (
                    f"; {flag('time', 'none')} uses the durations alone"
                    if self.roles.duration
                    else ""
                )
            )
        if gap <= self.convention.least_gap:
            self._rounded += gap != 0
            return []
        self._gaps += 1
        self._gap_time += gap
        if self.gaps_break:
            return [(BREAK, 0)]
        label = "(unscored)" if HIDDEN_LABEL in self.codebook.named else HIDDEN_LABEL
        return [(self.codebook[label], checked_length(gap * self.convention.scale, line))]

    def finish(self) -> None:
        notes = self.counter.notes
        if self.roles.stop:
            notes.append(
                f"The rows were read as bouts from '{self.times.column}' to '{self.roles.stop}'."
            )
        if self.convention.frame:
            notes.append(
                f"Each stop was read as the bout's last frame, which lasts "
                f"{float(self.convention.frame):.4g}; --no-inclusive (inclusive=False) reads it "
                "as the bout's end."
            )
        if self._gaps:
            share = self._gap_time / (self._gap_time + self._bout_time)
            found = (
                f"Unscored time between bouts ({counted(self._gaps, 'gap')}, {100 * share:.3g} %)"
            )
            notes.append(
                f"{found} breaks the trajectories."
                if self.gaps_break
                else f"{found} was read as hidden. If nothing was observed then, add "
                f"{flag('gaps', 'break')}."
            )
        if self._rounded:
            notes.append(
                f"Gaps or overlaps as small as the rounding of the times were ignored "
                f"{counted(self._rounded, 'time')}."
            )
        notes += self.times.notes() + instants_note(self._instants, "bout")
