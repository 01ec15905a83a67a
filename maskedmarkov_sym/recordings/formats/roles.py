"""Which columns of a table hold the states, the groups, the times and the durations."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, permutations

from ...errors import InputError, listing, shorten
from ..labels import HIDDEN_LABEL, Codebook, canonical
from . import columns as names
from .columns import (
    Column,
    intervals,
    is_even,
    is_named,
    named_column,
    neighbours,
    rises,
    rising_share,
)
from .layouts import share_labels, trajectory_direction
from .options import ReadingOptions, flag


@dataclass
class ColumnRoles:
    """What each column holds. With several `states`, the table holds labels and little else."""

    states: list[Column] = field(default_factory=list)
    groups: list[Column] = field(default_factory=list)
    duration: Column | None = None
    time: Column | None = None  # of a step, an event, or the start of a bout
    stop: Column | None = None
    is_event_list: bool = False
    direction: str | None = None  # "columns" or "lines", if each of those is a trajectory

    @property
    def taken(self) -> list[Column]:
        return [x for x in (*self.states, *self.groups, self.duration, self.time, self.stop) if x]


def choose_roles(
    columns: list[Column], options: ReadingOptions, codebook: Codebook, notes: list[str]
) -> ColumnRoles:
    """Take the columns that the user named. Guess the others where the choice is plain."""
    chooser = _RoleChooser(columns, options, codebook, notes)
    chooser.find_groups()
    chooser.find_times()
    if not chooser.find_trajectories_side_by_side():
        chooser.find_named_duration()
        chooser.find_state()
        chooser.confirm_groups()
        chooser.find_events()
        chooser.find_other_duration()
        chooser.note_unused_columns()
    return chooser.roles


class _RoleChooser:
    """Fills in `roles`, one at a time. Each choice leaves fewer columns for the next."""

    def __init__(
        self, columns: list[Column], options: ReadingOptions, codebook: Codebook, notes: list[str]
    ) -> None:
        self.columns, self.options, self.codebook, self.notes = columns, options, codebook, notes
        self.rows = len(columns[0].cells)
        state = named_column(columns, options.column, "column")
        group = named_column(columns, options.group, "group")
        self.roles = ColumnRoles(
            states=[state] if state else [],
            groups=[group] if group else [],
            duration=named_column(columns, options.duration, "duration"),
            time=named_column(columns, options.start, "start")
            or named_column(columns, options.time, "time"),
            stop=named_column(columns, options.stop, "stop"),
        )
        self.rising: list[Column] = []  # times and row numbers, used or not
        self.pairs = neighbours(self.roles.groups, range(self.rows))

    def _unused(self, *patterns: str) -> list[Column]:
        """The columns that have no role and do not rise; with `patterns`, only those so named."""
        taken = {*self.roles.taken, *self.rising}
        free = [x for x in self.columns if x not in taken]
        if patterns:
            return [x for x in free if is_named(x.name, *patterns)]
        return [x for x in free if any(x.cells)]

    def _set_groups(self, groups: list[Column]) -> None:
        self.roles.groups, self.pairs = groups, neighbours(groups, range(self.rows))

    def find_groups(self) -> None:
        if self.options.group is not None or self.options.layout in ("columns", "lines"):
            return
        named = [x for x in self._unused(names.GROUP) if any(x.cells)]
        found = [x for x in named if _is_from_simulate(x) or self._names_groups(x)]
        if found and (self.roles.states or len(found) < len(self._unused())):
            self._set_groups(found)

    def _names_groups(self, column: Column) -> bool:
        """Whether a column's values come in runs, or take turns in nearly every row."""
        filled = list(filter(None, column.cells))
        if column.cells[0] and 1 < len(set(filled)) == len(filled) < self.rows / 4:
            return True  # Merged cells are exported so. Their blanks are refused later.
        if column.cells.count("") > 1 or len(set(column.cells)) > self.rows / 2:
            return False
        return column.is_in_runs or sum(a != b for a, b in pairwise(column.cells)) > self.rows / 4

    def find_times(self) -> None:
        roles = self.roles
        self.rising = [x for x in self._unused() if self._is_time(x)]
        self.rising.sort(key=lambda x: not is_named(x.name, names.TIME))
        if self.options.time == "none":
            return
        if roles.stop is None and self.options.stop != "none":
            self._find_start_and_stop()
        if roles.time and not (roles.stop or rises(roles.time, self.pairs)):
            raise InputError(
                f"the column '{roles.time}' holds no rising times; drop {flag('time')}"
            )
        # Row numbers skip wherever groups take turns.
        usable = [x for x in self.rising if not (roles.groups and self._numbers_rows(x))]
        roles.time = roles.time or next(iter(usable), None)
        if roles.stop and not roles.time:
            raise InputError(f"which column holds the bouts' starts? Name it with {flag('start')}")

    def _is_time(self, column: Column) -> bool:
        if not column.is_numeric or is_named(column.name, names.STATE, names.DURATION):
            return False
        if is_named(column.name, names.TIME) and not is_named(column.name, names.LIKELY_DURATION):
            return self._rises_like_a_time(column)
        if self.rows <= 2 or (len(set(column.cells)) < self.rows and not column.is_measured):
            return False
        return rising_share(column, self.pairs) >= (0.75 if self.rows > 30 else 1)

    def _rises_like_a_time(self, column: Column) -> bool:
        """Half of all durations exceed the one before, so a bare majority of rises won't do."""
        share, changes = rising_share(column, self.pairs), intervals(column, self.pairs)
        if share == 0:  # the newest row comes first
            return column.is_measured
        is_counter = all(changes) and is_even(rises(column, self.pairs), closely=True)
        return share > 0.7 or (share > 0.5 and is_counter)

    def _numbers_rows(self, column: Column) -> bool:
        steps = rises(column, neighbours([], range(self.rows)))
        return not is_named(column.name, names.TIME) and steps == [1] * (self.rows - 1)

    def _find_start_and_stop(self) -> None:
        free = [x for x in (self.roles.time, *self.rising, *self._unused()) if x and x.is_numeric]
        starts = [x for x in free if re.search(names.START, names.words(x.name))]
        stops = [x for x in free if re.search(names.STOP, names.words(x.name))]
        starts = [self.roles.time] if self.roles.time else starts or self.rising
        named = [(a, b) for a in starts for b in stops if a is not b]
        named.sort(key=lambda pair: len({tuple(_other_words(x)) for x in pair}))
        for start, stop in [*named, *permutations(self.rising[:4], 2)]:
            if self.roles.time not in (None, start):
                continue
            lengths = [b - a for a, b in zip(start.times, stop.times) if a is not None and b]
            if sum(x >= 0 for x in lengths) <= 0.9 * len(lengths) or not any(lengths):
                continue
            if (start, stop) in named or self._take_turns(start, stop):
                # Epochs of one length are steps.
                if len(set(lengths)) > 1 or self.options.continuous:
                    self.roles.time, self.roles.stop = start, stop
                self.rising += [x for x in (start, stop) if x not in self.rising]
                return

    def _take_turns(self, start: Column, stop: Column) -> bool:
        """Whether nearly every stop lies before the next start."""
        ends = [(stop.times[j], start.times[k]) for j, k in self.pairs]
        in_turn = sum(a is not None and b is not None and a <= b for a, b in ends)
        return in_turn > 0.8 * len(ends) and not is_even(rises(start, self.pairs))

    def find_trajectories_side_by_side(self) -> bool:
        """Whether each column, or each row, is a trajectory."""
        layout, found = self.options.layout, self._unused()
        has_dwells = self.roles.duration or self.roles.stop
        if layout in ("columns", "lines") and has_dwells:
            raise InputError(f"durations and bouts belong to a table, not to --layout {layout}")
        if layout not in ("columns", "lines"):
            has_roles = has_dwells or self.roles.states or self.roles.groups
            if has_roles or self.options.continuous or self._unused(names.STATE, names.DURATION):
                return False
        # A column that names the rows has another value in each.
        found = [x for x in found if len(set(x.cells)) < self.rows or self.rows < 10]
        if layout not in ("columns", "lines"):
            found = self._without_remarks(found)
            lengths = self._unused(names.LIKELY_DURATION, names.VAGUE_DURATION)
            if 0 < len(lengths) < len(found):
                return False
            if not share_labels([x.cells[1:] for x in found]):
                return False
            layout = trajectory_direction(list(zip(*(x.cells[1:] for x in found))))
            if layout is None and not self._have_numbered_headers(found):
                return False
        if not found:
            raise InputError(f"no column holds labels; check {flag('layout')}")
        self.roles.states, self.roles.direction = found, layout or "columns"
        if unused := self._unused():
            self.notes.append(f"These columns were not used: {listing(unused, 5)}.")
        return True

    def _without_remarks(self, found: list[Column]) -> list[Column]:
        """If nearly all columns are named like the middle one, only those."""
        middle = [x.name for x in found[len(found) // 2 :][:1]]
        alike = [x for x in found if names.are_numbered([x.name, *middle])]
        is_series = len(alike) > max(2, len(found) / 2)
        return alike if is_series and not share_labels([x.cells[1:] for x in found]) else found

    def _have_numbered_headers(self, found: list[Column]) -> bool:
        has_header = found[0].name != str(found[0].index + 1)
        return has_header and names.are_numbered([x.name for x in found])

    def find_named_duration(self) -> None:
        if self.options.duration is not None:
            return
        found = self._unused(names.DURATION)
        if not found and not self._has_clock():
            likely = self._unused(names.LIKELY_DURATION)
            found = [x for x in likely if x.is_numeric or not any(x.cells)]
        if len(found) > 1:
            raise self._which_duration()
        # An empty column does no harm beside the starts and stops that it would repeat.
        if found and (any(found[0].cells) or not self.roles.stop):
            self._take_duration(found[0])

    def _take_duration(self, column: Column) -> None:
        self.roles.duration = column
        self.notes.append(f"The column '{column}' was read as the dwells' durations.")

    def _which_duration(self) -> InputError:
        return InputError(
            f"which column holds the durations? Give {flag('duration')} one of "
            f"{listing(self.columns)}"
        )

    def find_state(self) -> None:
        self.roles.states = self.roles.states or [self._guess_state()]
        for column, content in (self.roles.states[0], "states"), (self.roles.duration, "durations"):
            if column and self.rows and not any(column.cells):
                raise InputError(f"the column '{column}' is empty; fill in the {content}")

    def _guess_state(self) -> Column:
        unused, named = self._unused(), self._unused(names.STATE)
        named = [x for x in named if any(x.cells)] or named
        if len(unused) == 1 and not (named and unused[0].is_measured):
            return unused[0]
        found = named or [x for x in unused if not x.is_measured and not self._restarts_time(x)]
        if len(found) > 1:
            found = [x for x in found if not is_named(x.name, names.VAGUE_DURATION)] or found
        if len(found) > 1 and self.codebook.named:
            found = [
                x for x in found if set(self.codebook.named) & set(map(canonical, set(x.cells)))
            ]
        if len(found) != 1:
            raise InputError(
                f"which column holds the states? Give {flag('column')} one of "
                f"{listing(self.columns)}, and {flag('group')} if a column tells the trajectories "
                f"apart. If each column is a trajectory, give {flag('layout', 'columns')}"
            )
        if not named:
            self._refuse_flags(found[0])
        self.notes.append(f"The column '{found[0]}' was read as the states; see {flag('column')}.")
        return found[0]

    def _refuse_flags(self, guess: Column) -> None:
        """In a list of an ion channel's intervals, only the flags look like labels."""
        repeats = sum(a == b for a, b in pairwise(guess.cells)) > self.rows / 4
        if not (repeats and guess.is_numeric) or self._has_clock():
            return
        measured = [x for x in self._unused() if x.is_measured]
        if measured and (is_named(guess.name, names.FLAG) or any(x.alternates for x in measured)):
            raise InputError(
                f"the rows may be intervals with an amplitude, and the column '{guess}' only their "
                "flags. If so, add a column of states, such as open and shut. Name the states' "
                f"column with {flag('column')}, and any durations with {flag('duration')}"
            )

    def _restarts_time(self, column: Column) -> bool:
        """Whether the time falls back just where this column takes a new value."""
        if self.roles.time is None or not column.is_in_runs:
            return False
        times, cells = self.roles.time.times, column.cells
        falls = {k for j, k in self.pairs if (times[k] or 0) < (times[j] or 0)}
        return bool(falls) and falls == {k for j, k in self.pairs if cells[j] != cells[k]}

    def confirm_groups(self) -> None:
        """A guessed group in which the state never changes is only another name for the state."""
        if self.options.group is not None:
            return
        states = self.roles.states[0].cells
        found = self.roles.groups or [x for x in self._unused() if self._restarts_time(x)][:1]
        aliases = [
            x
            for x in found
            if len(set(zip(x.cells, states))) == len(set(x.cells)) and len(set(states)) > 1
        ]
        self._set_groups([x for x in found if x not in aliases or _is_from_simulate(x)])
        for column in self.roles.groups:
            self.notes.append(f"The column '{column}' was read as --group.")

    def _repeated_share(self) -> float:
        """How often a visible label is followed by itself. Hidden ones repeat when masked."""
        if self.options.has_marks:
            return 0
        cells, named = self.roles.states[0].cells, self.codebook.named
        visible = {x for x in set(cells) if canonical(x) in named} or {*cells} - {HIDDEN_LABEL, ""}
        # The last row of a long trajectory may repeat the state, to mark the end.
        followed = {j for j, _ in self.pairs}
        are_long = len(self.pairs) > 0.85 * self.rows
        pairs = [(j, k) for j, k in self.pairs if k in followed or not are_long]
        repeats = [cells[j] == cells[k] for j, k in pairs if cells[j] in visible]
        return sum(repeats) / max(len(repeats), 1)

    def find_events(self) -> None:
        """In an event list the state changes in every row, and the times are uneven."""
        roles = self.roles
        if roles.stop:
            return
        if not roles.duration and self.options.time is None:
            self._require_readable_times()
        if self.options.layout == "events" and not roles.time:
            raise InputError(f"an event list needs rising times; name them with {flag('time')}")
        if not roles.time:
            return
        is_chosen = self.options.time is not None or self.options.start is not None
        times = [roles.time] if is_chosen else [roles.time, *self.rising]
        uneven = [x for x in times if not is_even(rises(x, self.pairs), closely=True)]
        if roles.duration:
            # Row numbers say nothing about gaps between the dwells.
            starts = [x for x in times if is_chosen or re.search(names.START, names.words(x.name))]
            roles.time = next(iter(starts + uneven), None)
        elif self.options.layout == "events" or (uneven and self._repeated_share() <= 0.02):
            roles.time, roles.is_event_list = (uneven or times)[0], True

    def _require_readable_times(self) -> None:
        """Times in an unknown form matter where the rows may be events."""
        for column in self._unused(names.CLOCK, f".*{names.START}.*", f".*{names.STOP}.*"):
            is_varied = len(set(column.cells)) > max(self.rows / 2, 8)
            if column.is_numeric or not is_varied or self._has_clock():
                continue
            if self._repeated_share() < 0.5:
                raise InputError(
                    f"cannot read times such as '{shorten(column.cells[1])}' in the column "
                    f"'{column}'; write plain numbers or times like 2024-05-31 13:45:10, or give "
                    f"{flag('time', 'none')} if the rows are equal steps"
                )
            self.notes.append(f"The times in '{column}' could not be read, and were not used.")

    def find_other_duration(self) -> None:
        """Durations whose name does not give them away."""
        roles = self.roles
        if roles.duration or roles.stop or self.options.duration == "none":
            return
        positive = [x for x in self._unused() if x.is_positive]
        vague = [x for x in positive if is_named(x.name, names.VAGUE_DURATION)]
        if roles.is_event_list:
            if len(vague) == 1 and self._fills_intervals(vague[0]):
                self._take_duration(vague[0])
                roles.is_event_list = False
            return
        self._find_duration_of_untimed_rows(positive, vague)
        if roles.duration:
            roles.time = None

    def _find_duration_of_untimed_rows(self, positive: list[Column], vague: list[Column]) -> None:
        measured = [x for x in positive if x.is_measured]
        is_second_of_two = [x.name for x in self.columns if x.name] == ["1", "2"]
        if self.options.continuous:
            if len(found := vague or measured or positive) != 1:
                raise self._which_duration()
            self._take_duration(found[0])
        elif len(vague) == 1 and self._repeated_share() < 0.3 and not self._has_clock():
            self._take_duration(vague[0])
        elif is_second_of_two and self.options.column is None and measured:
            if measured != self.columns[1:2] or not names.has_fractions(measured[0].cells):
                raise self._steps_or_dwells(measured[0])
            self._take_duration(measured[0])
        elif not self._has_clock() and self.options.time != "none":
            times = [x for x in measured if is_named(x.name, names.TIME) and not self.roles.time]
            lone = [x for x in positive if self._unused() == [x] and not self._codes_the_state(x)]
            if times or ((measured or lone) and self._repeated_share() <= 0.02):
                raise self._steps_or_dwells((times or measured or lone)[0])

    def _has_clock(self) -> bool:
        """Whether the rows are steps by a clock or a camera, and not merely numbered."""
        clocks = [x for x in (self.roles.time, *self.rising) if x and is_named(x.name, names.CLOCK)]
        return bool(clocks) and all(is_even(rises(x, self.pairs), closely=True) for x in clocks)

    def _fills_intervals(self, length: Column) -> bool:
        """Whether many events last just until the next, if this column holds their durations."""
        assert self.roles.time is not None
        starts, lengths = self.roles.time.times, length.times
        ends = [((starts[j] or 0) + (lengths[j] or 0), starts[k]) for j, k in self.pairs]
        return sum(a == b for a, b in ends) > len(ends) / 5

    def _steps_or_dwells(self, column: Column) -> InputError:
        return InputError(
            f"the column '{column}' may hold durations. If it does, give "
            f"{flag('duration', str(column))}; if it holds times, sort the rows by it; if the "
            f"rows are equal steps, give {flag('duration', 'none')}"
        )

    def note_unused_columns(self) -> None:
        roles = self.roles
        are_steps = not (roles.duration or roles.stop or roles.is_event_list)
        for column in self._unused():
            distinct = len(set(column.cells))
            if {x.upper() for x in set(column.cells)} - {"POINT"} == {"START", "STOP"}:
                raise InputError(
                    f"the column '{column}' puts each bout's start and stop in separate rows; "
                    "export one row for each bout"
                )
            may_group = column.is_in_runs or (roles.is_event_list and distinct <= self.rows / 5)
            if roles.duration and distinct > 1 and _may_be_flags(column):
                self.notes.append(
                    f"The column '{column}' was not used. If it flags intervals as unusable, "
                    "write NA for their states."
                )
            elif may_group and distinct > 1 and not roles.groups and self.options.group is None:
                self.notes.append(
                    f"The rows were not grouped. If the column '{column}' tells trajectories "
                    f"apart, name it with {flag('group')}."
                )
            elif self.options.duration is None and self._may_be_duration(column, are_steps):
                self.notes.append(
                    f"The column '{column}' was not used. If it holds durations, name it with "
                    f"{flag('duration')}."
                )

    def _may_be_duration(self, column: Column, are_steps: bool) -> bool:
        if self.roles.duration or self.roles.stop or not column.is_numeric:
            return False
        if is_named(column.name, names.LIKELY_DURATION, names.VAGUE_DURATION):
            return True
        is_varied = are_steps or column.is_measured
        return column.is_positive and is_varied and not self._codes_the_state(column)

    def _codes_the_state(self, column: Column) -> bool:
        states = self.roles.states[0].cells
        return len(set(zip(column.cells, states))) == len(set(states))


def _is_from_simulate(column: Column) -> bool:
    return column.name.lower() == "trajectory"


def _may_be_flags(column: Column) -> bool:
    is_mostly_zero = column.cells.count("0") > len(column.cells) / 2 and not column.is_in_runs
    return is_named(column.name, names.FLAG) or (column.name.isdecimal() and is_mostly_zero)


def _other_words(column: Column) -> list[str]:
    """What the names of a start and its stop have in common, such as "frame"."""
    return re.sub(f"{names.START}|{names.STOP}", " ", names.words(column.name)).split()
