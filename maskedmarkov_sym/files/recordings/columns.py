"""Which column of a table holds what."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise
from statistics import median

import numpy as np

from ...errors import InputError, listing, shorten
from ...recordings.labels import NUMBER, as_number, canonical
from .layouts import is_measurement, is_rising

_DURATION = re.compile(r"(?:duration|dwell|dwell[ _-]?time|lifetime|sojourn)s?(?:[ _(\[].*)?")
_TIME = re.compile(r"(?:t|time|timestamp|start|frame|step|epoch|sample)s?(?:[ _(\[].*)?")
_STATE = re.compile(r"(?:state|label|class|level)s?")


@dataclass(frozen=True)
class Columns:
    """What the user named: by a header's text, or by a number from 1."""

    column: object = None
    group: object = None
    duration: object = None
    continuous: bool = False
    time: object = None


def _index(wanted: object, names: list[str], what: str) -> int:
    text = canonical(wanted)
    found = [k for k, name in enumerate(names) if canonical(name) == text]
    found = found or [k for k, name in enumerate(names) if name.lower() == text.lower()]
    if len(found) > 1:
        raise InputError(f"several columns are named '{shorten(text)}'; give --{what} a number")
    if not found and not (text.isdecimal() and 1 <= int(text) <= len(names)):
        raise InputError(
            f"there is no column '{shorten(text)}'; give --{what} one of {listing(names)}"
        )
    return found[0] if found else int(text) - 1


def choose(
    names: list[str], sample: list[list[str]], wanted: Columns, notes: list[str]
) -> tuple[int, int | None, int | None]:
    """The columns of the state, the group and the duration. None is guessed unless it is plain."""
    state, group, duration = (
        None if (name := getattr(wanted, what)) is None else _index(name, names, what)
        for what in ("column", "group", "duration")
    )
    columns = [[row[k].strip() for row in sample if k < len(row)] for k in range(len(names))]
    lower = [name.lower() for name in names]

    def free() -> list[int]:
        return [
            k for k in range(len(names)) if k not in (state, group, duration) and any(columns[k])
        ]

    if group is None and "trajectory" in lower and lower.index("trajectory") in free():
        group = lower.index("trajectory")
        notes.append("The column 'trajectory' was read as --group.")
    if duration is None:
        timed = [
            k
            for k in range(len(names))
            if k not in (state, group) and _DURATION.fullmatch(lower[k])
        ]
        if not timed and (wanted.continuous or (state is None and len(free()) == 2)):
            timed = [k for k in free() if is_measurement(columns[k]) and not is_rising(columns[k])]
            # Without a header or --continuous, only a second column of fractions is plain.
            plain = (
                names[-1].isdecimal()
                and timed == [1]
                and any("." in canonical(x) for x in columns[1])
            )
            second = [k for k in free()[1:2] if all(map(NUMBER.fullmatch, columns[k]))]
            timed = (timed or second) if wanted.continuous else timed * plain
        if len(timed) == 1:
            duration = timed[0]
            notes.append(
                f"The column '{shorten(names[duration])}' was read as the dwells' durations."
            )
        elif timed or wanted.continuous:
            raise InputError(
                f"which column holds the durations? Give --duration one of {listing(names)}"
            )
    if duration is not None and sample and not any(columns[duration]):
        raise InputError(f"the column '{shorten(names[duration])}' is empty; fill in the durations")
    if state is None:
        others = [k for k in free() if not (len(columns[k]) > 2 and is_rising(columns[k]))]
        if duration is not None or not others:
            others = [k for k in free() if _STATE.fullmatch(lower[k])] or others or free()
        if len(others) != 1:
            raise InputError(
                f"which column holds the states? Give --column one of {listing(names)}, and "
                "--group if a column tells the trajectories apart"
            )
        (state,) = others
    for k in free() if group is None else ():
        if 1 < len(set(columns[k])) == len(list(groupby(columns[k]))) <= len(columns[k]) / 5:
            notes.append(
                f"The rows were not grouped. If the column '{shorten(names[k])}' tells "
                "trajectories apart, name it with --group."
            )
    return state, group, duration


class Ticks:
    """A column of evenly spaced times. Where it skips or starts again, a trajectory breaks."""

    def __init__(self, column: int, name: str, step: float) -> None:
        self.column, self.name, self.step, self.breaks = column, name, step, 0
        self._last: dict[object, float] = {}

    def skips(self, row: list[str], group: object) -> bool:
        now = as_number(row[self.column]) if self.column < len(row) else np.nan
        gap, self._last[group] = now - self._last.get(group, np.nan), now
        self.breaks += (broken := abs(gap - self.step) > self.step / 2)
        return broken


def ticks(
    names: list[str], sample: list[list[str]], state: int, group: int | None, wanted: object
) -> Ticks | None:
    """The column named, or one that is plainly a time or a row number."""
    if wanted == "none":
        return None
    free = [k for k in range(len(names)) if k not in (state, group)]
    found = [k for k in free if _TIME.fullmatch(names[k].lower())]
    if group is None:
        found += [k for k in free if is_rising([row[k].strip() for row in sample if k < len(row)])]
    for k in found if wanted is None else [_index(wanted, names, "time")]:
        times = defaultdict(list)
        for row in (row for row in sample if len(row) > max(k, group or 0)):
            times[group is None or row[group]].append(as_number(row[k]))
        gaps = [b - a for series in times.values() for a, b in pairwise(series) if b > a]
        if len(gaps) <= (len(sample) - len(times)) / 2:
            continue
        step = median(gaps)
        if sum(abs(gap - step) <= step / 2 for gap in gaps) < 0.7 * len(gaps):
            raise InputError(
                f"the times in column '{shorten(names[k]) or k + 1}' are uneven, so the rows are "
                "no equal steps. Give each row's duration in a column named duration, or add "
                "--time none to read them as steps all the same"
            )
        return Ticks(k, shorten(names[k]) or str(k + 1), step)
    if wanted is not None:
        raise InputError(f"the column '{shorten(wanted)}' holds no rising times; drop --time")
    return None
