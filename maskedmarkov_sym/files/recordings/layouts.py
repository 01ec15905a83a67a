"""Tell from the start of a text file how it is laid out, or say why that is ambiguous."""

import re
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import median

from ...errors import InputError, shorten
from ...recordings.labels import HIDDEN_LABEL, NUMBER, Coder, as_number, canonical
from ..matrix_tables import COMMENT_MARKS, cells

LAYOUTS = ("labels", "lines", "characters", "table", "dwt")
_SAMPLE = 5000
_WHOLE = re.compile(r"[-+]?\d+,0+")
_DECIMAL = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_TOP = 20  # the most lines that titles and a header take
_ASK = "say which with --layout labels, lines or characters, or choose a --column"


@dataclass(frozen=True)
class Layout:
    """`start` counts the lines before the data, or before a table's header."""

    kind: str
    start: int
    delimiter: str | None = None
    named_rows: bool = False


def is_comment(line: str, coder: Coder) -> bool:
    text = line.strip().strip('"')
    return (
        text.startswith(COMMENT_MARKS) and text not in coder.visible and not coder.is_missing(text)
    )


def bare(line: str) -> str:
    """One label, without quotes, a comment after it, or the empty cells of a spreadsheet."""
    text = line.split(" #")[0].strip().strip(",;\t ")
    quoted = len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"') if quoted and text.count('"') % 2 == 0 else text


def _delimiter(lines: list[str]) -> str | None:
    """None stands for white space."""
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines]
    mark = next((x for x in ";\t|," if 2 * sum(x in line for line in unquoted) >= len(lines)), None)
    words = [line.split() for line in unquoted]
    decimal_commas = all(
        len(row) > 1 and all("," not in x or _DECIMAL.fullmatch(x) for x in row) for row in words
    )
    return None if mark == "," and decimal_commas else mark


def fields(line: str, delimiter: str | None) -> list[str]:
    """Without the empty ones at the end."""
    found = cells(line, delimiter)
    while found and not found[-1]:
        found.pop()
    return found


def is_measurement(column: list[str]) -> bool:
    """Whether a column holds numbers that are too varied to be states."""
    numbers = sum(bool(NUMBER.fullmatch(x)) for x in column)
    fractional = any(NUMBER.fullmatch(x) and "." in canonical(x) for x in column)
    varied = (
        len(set(column)) > max(len(column) / 2, 1 if fractional else 8) or len(set(column)) > 100
    )
    return numbers > 0.8 * len(column) and varied


def is_rising(column: list[str]) -> bool:
    if not all(map(NUMBER.fullmatch, column)):
        return False
    return all(a < b for a, b in pairwise(map(as_number, column)))


def is_header(row: list[str], later: list[list[str]], coder: Coder) -> bool:
    """Whether a row is made of names that the rows after it do not hold."""
    known = {x for other in later if other != row for x in other} | {HIDDEN_LABEL, *coder.visible}
    names = [x for x in row if x]
    if row[1:] == list(map(str, range(len(row) - 1))) and not row[0]:  # as pandas writes it
        return True
    return bool(names) and not any(x in known or NUMBER.fullmatch(x) for x in names)


class _Sample:
    """The first lines that are neither blank nor comments. Its later ones are surely data."""

    def __init__(self, lines: list[str], coder: Coder) -> None:
        self.lines, self.coder = lines, coder
        self.top = min(len(lines) // 2, _TOP)
        self.delimiter = _delimiter(lines[self.top :])
        self.rows = [fields(line, self.delimiter) for line in lines]
        self.later = self.rows[self.top :]
        self.width = int(median(map(len, self.later)))
        self.whole = [canonical(bare(line)) for line in lines[self.top :]]
        self.repeats = len(set(self.whole)) <= len(self.whole) / 2

    def kind(self) -> str:
        expected = sum(x in (self.coder.visible or [HIDDEN_LABEL]) for x in self.whole)
        length = median(map(len, self.whole))
        if expected > len(self.whole) / 20 and (self.repeats or self.width == 1) and length < 40:
            return "labels"
        pairs = zip(self.lines[self.top :], self.later)
        if self.width <= 1 or all(len(row) == 1 or _WHOLE.fullmatch(x.strip()) for x, row in pairs):
            return "characters" if self._is_spelled(length) else "labels"
        headed = (self._is_header(k) for k in range(min(self.top + 1, len(self.rows) - 1)))
        return "table" if any(headed) else self._without_header()

    def _is_spelled(self, length: float) -> bool:
        """Whether lines without a separator are too long or too varied to be single labels."""
        numbers = [x for x in self.whole if NUMBER.fullmatch(x)]
        if any(len(x) > 1 for x in self.coder.visible):
            return False
        if sum(not x.isdecimal() for x in numbers) > len(self.whole) / 2:
            return False
        shortest = 8 if len(numbers) > len(self.whole) / 2 else 3
        return length > 20 or (not self.repeats and length >= shortest)

    def _is_header(self, k: int) -> bool:
        # R leaves out the name of its first column, and a last column may be mostly empty.
        wide = (
            max(self.width - 1, 2)
            <= len(self.rows[k])
            <= self.lines[-1].count(self.delimiter or " ") + 1
        )
        return (wide or len(self.rows[k]) == self.width) and is_header(
            self.rows[k], self.rows[k + 1 :], self.coder
        )

    def _without_header(self) -> str:
        full = [row for row in self.later if len(row) == self.width]
        even, example = len(full) > 0.8 * len(self.later), shorten(self.lines[-1].strip())
        measured = [is_measurement(list(column)) for column in islice(zip(*full), 8)]
        decimals = self.width == 2 and median(len(row[1]) for row in full or [["", ""]]) > 1
        if decimals and any(measured) and all(map(NUMBER.fullmatch, self.whole)):
            raise InputError(
                f"lines such as '{example}' may be a continuous signal with decimal commas, whose "
                "samples must first be assigned to states. If they are two columns, choose a "
                "--column, or add --continuous for dwells"
            )
        if even and len(full) > 2 and self.width <= 8 and any(measured):
            return "table"
        if self.width <= 4 and len(self.later) >= 10 and (even or self.repeats):
            raise InputError(
                f"lines such as '{example}' may be table rows, short trajectories or labels with "
                f"separators in them; {_ASK}"
            )
        return "lines"

    def is_title(self, k: int, kind: str) -> bool:
        """Whether line k is no data. A table's header is no title."""
        line, rest = self.lines[k].strip(), slice(max(k + 1, self.top), None)
        if kind == "table":
            short = len(self.rows[k]) < min(map(len, self.rows[rest])) - 1
            lone = sum(map(bool, self.rows[k])) < self.width or self.delimiter is None
            return short or (lone and k + 2 < len(self.rows) and self._is_header(k + 1))
        if kind == "labels":
            name, others = canonical(bare(line)), [canonical(bare(x)) for x in self.lines[k + 1 :]]
            if name in (*others, *self.coder.visible, HIDDEN_LABEL) or self.coder.is_missing(name):
                return False
            if self.repeats and len(others) >= 50:  # even R's "x", or the 0 of pandas
                return True
            plain = all(len(x) == 1 or NUMBER.fullmatch(x) for x in self.whole)
            word = len(name) > 1 and not NUMBER.fullmatch(name)
            return word and (plain or len(others) >= _TOP)
        items, data = (
            (self.rows[k], self.rows[rest]) if kind == "lines" else (set(line), self.lines[rest])
        )
        known = {*map(canonical, {x for row in data for x in row}), *self.coder.visible}
        strange = sum(canonical(x) not in known for x in items)
        return strange > len(items) / 2 and (kind == "lines" or strange > 2)

    def has_row_names(self, start: int) -> bool:
        firsts = [row[0] for row in self.rows[start:] if row]
        others = {x for row in self.rows[start:] for x in row[1:]} | {
            *self.coder.visible,
            HIDDEN_LABEL,
        }
        return len(set(firsts)) == len(firsts) > 2 and others.isdisjoint(firsts)


def detect(text: str, coder: Coder, kind: str | None, notes: list[str]) -> Layout:
    """`text` is the file's start, and `kind` the layout that the user named, if any."""
    numbered = {
        k: line[: 20 * _SAMPLE]
        for k, line in enumerate(text.split("\n", _SAMPLE)[:_SAMPLE])
        if line.strip(" \t,;|\xa0") and not is_comment(line, coder) and not re.match('"?sep=', line)
    }
    lines = list(numbered.values())
    if kind == "dwt" or (not kind and any(x.lstrip().startswith("Segment:") for x in lines[:_TOP])):
        return Layout("dwt", 0)
    if not lines:
        return Layout(kind or "labels", 0)
    sample, skipped = _Sample(lines, coder), 0
    kind = kind or sample.kind()
    while skipped < min(len(lines) - 1, _TOP) and sample.is_title(skipped, kind):
        notes.append(f"The line '{shorten(lines[skipped].strip())}' was read as a title.")
        skipped += 1
    if named := kind == "lines" and sample.has_row_names(skipped):
        notes.append("The first field of each line was read as the trajectory's name.")
    return Layout(kind, list(numbered)[skipped], sample.delimiter, named)
