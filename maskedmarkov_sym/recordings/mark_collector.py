"""Gather the marks of a recording. The readers of files feed it as they feed a `JumpCounter`."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import product

import numpy as np

from ..arithmetic.kinds import Array, Floats, Integers, Mask
from ..errors import InputError, listing, shorten
from ..model.marks import mark_names, signed_labels
from .events import MarkRecord, Waits
from .jump_counter import JumpCounter
from .labels import BREAK, HIDDEN, MOST_VISIBLE, Codebook, natural_order

SIDES = ("before", "after")
_EVENT = np.dtype([("code", "u1"), ("before", "f8"), ("after", "f8")])


class MarkCollector(JumpCounter):
    """Keeps each row with the time since the row before, by either meaning of a waiting time.

    `waits` says whether a row's duration is the wait "before" its mark or "after" it, if known.
    """

    def __init__(
        self,
        names: Iterable[object],
        waits: str | None = None,
        missing: Iterable[object] | None = None,
        spelling: str | None = None,
    ) -> None:
        self.names, self._waits = mark_names(names), waits
        if waits not in (None, *SIDES):
            raise InputError(f"--waits is '{shorten(waits)}'; use {' or '.join(SIDES)}")
        if 2 * len(self.names) > MOST_VISIBLE:
            raise InputError(f"more than {MOST_VISIBLE // 2} marks are observed; name fewer")
        super().__init__(Codebook(signed_labels(self.names), missing, None, spelling))
        self._open: dict[Hashable, list[Array]] = defaultdict(list)
        self._latest: dict[Hashable, float] = defaultdict(float)  # the last row's duration
        self._rows: list[Array] = []
        self._has_durations = False

    def feed(
        self, codes: Integers, durations: Floats | None = None, group: Hashable = None
    ) -> None:
        """Steps, or rows that each have a waiting time."""
        if durations is None:
            self.feed_events(codes, np.ones(len(codes)), group)
        elif len(codes):
            self._has_durations = True
            self._keep(codes, durations, np.append(self._latest[group], durations[:-1]), group)
            self._latest[group] = durations[-1]

    def feed_events(self, codes: Integers, since: Floats, group: Hashable = None) -> None:
        """Rows that each have the time since the row before."""
        self._keep(codes, since, since, group)

    def _keep(self, codes: Integers, before: Floats, after: Floats, group: Hashable) -> None:
        rows = np.empty(len(codes), _EVENT)
        rows["code"], rows["before"], rows["after"] = codes, before, after
        self.steps += int(np.count_nonzero(codes))
        self._open[group].append(rows)

    def end_trajectories(self) -> None:
        for pieces in self._open.values():
            self._rows += [*pieces, np.zeros(1, _EVENT)]  # Its code is that of a break.
        self._open.clear()

    def record(self) -> MarkRecord:
        self.end_trajectories()
        rows, notes = np.concatenate([np.zeros(1, _EVENT), *self._rows]), self._notes_on_labels()
        is_mark = (rows["code"] != BREAK) & (rows["code"] != HIDDEN)
        places, stretch = np.flatnonzero(is_mark), np.cumsum(rows["code"] == BREAK)[is_mark]
        marks, joined = rows["code"][places].astype(np.intp) - 1, stretch[1:] == stretch[:-1]
        if not joined.any():
            raise InputError("no two marks follow each other, so nothing can be inferred")
        sides = SIDES if self._has_durations and not self._waits else (self._waits or "before",)
        # Each sum runs from the row after one mark to the next mark.
        was_watched = rows["code"] != BREAK
        times = (np.where(was_watched, rows[side], 0) for side in sides)
        waits = [np.add.reduceat(x, places + 1)[:-1] for x in times]
        if not (whole := waits[0][joined]).any():
            raise InputError("all marks have the same time; name the column of times with --time")
        if not (has_times := bool(np.ptp(whole) > 1e-6 * whole.max())):
            waits = [np.ones(len(joined))]
            notes.append("The waits are all alike, or not given, so the results are per mark.")
        if len(waits) > 1:
            notes.append(
                "A row's time may be the wait before its mark or after it, so each bound is the "
                "lesser of the two readings; --waits before or --waits after says which."
            )
        first = np.where(joined, marks[:-1], -1)
        return MarkRecord(
            names=self.names,
            readings=tuple(Waits(first, marks[1:], _with_cut_waits(x, joined)) for x in waits),
            events=len(marks),
            trajectories=len(np.unique(stretch)),
            unit=str(self.unit) if has_times else "per mark",
            has_times=has_times,
            notes=tuple(dict.fromkeys([*self.notes, *self.codebook.notes, *notes])),
        )

    def _notes_on_labels(self) -> list[str]:
        book, notes = self.codebook, []
        others = sorted(book.seen.keys() - {*book.visible}, key=natural_order)
        absent = [x for x in book.visible if x not in book.seen]
        if len(absent) == len(book.visible):
            raise InputError(
                f"neither {shorten(absent[0])} nor {shorten(absent[1])} occurs; the labels are "
                f"{listing(others, 30)}. Correct --observe, name the --column, or write the "
                "labels with a name and a sign"
            )
        for label, name in product(others, self.names):
            # To pass over a misspelt sign would fake dissipation.
            if label.startswith(name) and not any(map(str.isalnum, label[len(name) :])):
                raise InputError(
                    f"the label '{shorten(label)}' has no plain sign; write it as "
                    f"{shorten(name)}+ or {shorten(name)}-, with an ordinary hyphen and no space"
                )
        if absent:
            notes.append(
                f"Never seen: {listing(absent, 8)}. A mark with no reverse makes estimates "
                "infinite; make sure that the reverse has no other label."
            )
        if others:
            notes.append(
                f"The labels {listing(others, 8)} are no observed marks, and were passed over."
            )
        if missing := listing(book.missing_seen):
            notes.append(
                f"Missing values ({missing}) break the trajectories. For a step without a mark, "
                "write another label, such as 0."
            )
        return notes


def _with_cut_waits(lengths: Floats, is_whole: Mask) -> Floats:
    """A record may not say for how long it went on before its first mark and after its last.

    Those two parts add up to ⟨t²⟩/⟨t⟩ on average, since a long wait is more likely to be cut.
    """
    if is_whole.all() or not (whole := lengths[is_whole]).any():
        return lengths
    return np.where(is_whole, lengths, max(whole @ whole / whole.sum(), lengths[~is_whole].mean()))
