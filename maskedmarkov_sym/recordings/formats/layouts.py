"""Tell from the start of a text or an array how it is laid out, or say why that is ambiguous."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise, zip_longest
from math import log, sqrt
from statistics import median

from ...errors import InputError, listing, shorten
from ...files.fields import NUMBER, cells, split
from ...files.numerals import has_separator
from ..labels import HIDDEN_LABEL, MISSING, Codebook, canonical
from ..sequences import NARROW
from .columns import CLOCK, LIKELY_DURATION, STATE, is_measurement, is_named
from .options import TABLE_LAYOUTS, flag
from .text import bare_label, is_comment
from .times import is_time

_SAMPLE_LINES = 5000
_SAMPLE_WIDTH = 100_000  # only so many characters of a line are looked at
MOST_TITLES = 20  # the most lines that titles and a header take
_WHOLE_WITH_COMMA = re.compile(r"[-+]?\d+,0+")
MOST_ROWS, MOST_COLUMNS = 1000, 60  # no more is looked at
_MOST_LABELS = 100
_BLANK = {*MISSING, "-1"}


@dataclass(frozen=True)
class Layout:
    """How a text file holds its recording."""

    kind: str  # as for --layout
    start: int = 0  # the number of lines before the data, or before a table's header
    delimiter: str | None = None  # None stands for white space
    named_rows: bool = False  # whether each line starts with the name of its trajectory
    may_be_columns: bool = False  # whether the lines were taken for trajectories without evidence


def detect_layout(text: str, codebook: Codebook, kind: str | None, notes: list[str]) -> Layout:
    """`text` is the file's start, and `kind` the layout that the user named, if any."""
    numbered = {
        k: line[:_SAMPLE_WIDTH]
        for k, line in enumerate(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES])
        if line.strip(" \t,;|") and not is_comment(line, codebook) and not re.match('"?sep=', line)
    }
    lines = list(numbered.values())
    has_segments = any(x.lstrip().startswith("Segment:") for x in lines[:MOST_TITLES])
    if kind == "dwt" or (not kind and has_segments):
        return Layout("dwt")
    if not lines:
        return Layout(kind or "labels")
    first, titles = _FirstLines(lines, codebook), 0
    is_guess = kind is None
    kind = "table" if kind in TABLE_LAYOUTS else kind or first.guess_kind()
    while titles < min(len(lines) - 1, MOST_TITLES) and first.is_title(titles, kind):
        if is_guess and kind != "table":
            _refuse_header(lines[titles])
        notes.append(f"The line '{shorten(lines[titles].strip())}' was read as a title.")
        titles += 1
    named = kind == "lines" and first.has_row_names(titles)
    if named:
        notes.append("The first field of each line was read as the trajectory's name.")
    is_tall = len(lines) > first.width and len(set(map(len, first.data))) == 1
    return Layout(
        kind,
        start=list(numbered)[titles],
        delimiter=first.delimiter,
        named_rows=named,
        may_be_columns=is_guess and kind == "lines" and is_tall and not first.direction,
    )


def _refuse_header(title: str) -> None:
    """A header over rows that lack a column is no title."""
    names = [x.strip() for x in re.split("[,;|\t]", title)]
    timing = [x for x in names if is_named(x, LIKELY_DURATION, CLOCK)]
    if timing and any(is_named(x, STATE) for x in names):
        raise InputError(
            f"the header names the columns {listing(names)}, but the rows do not fill them; fill "
            "in the empty column, or remove the header"
        )


def _delimiter(lines: list[str]) -> str | None:
    """The first mark that half of the lines have, unless that is a comma inside numbers."""
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in lines]
    if not any("\t" in line.strip() for line in unquoted):  # tabs that only indent or trail
        unquoted = [line.strip() for line in unquoted]
    mark = next((x for x in ";\t|," if 2 * sum(x in line for line in unquoted) >= len(lines)), None)
    are_in_numbers = all(
        len(words) > 1 and all(has_separator(x) for x in words if "," in x)
        for words in (split(line, None) for line in unquoted)
    )
    return None if mark == "," and are_in_numbers else mark


def _fields(line: str, delimiter: str | None) -> list[str]:
    """The cells of a line, without the empty ones at its end."""
    found = cells(line, delimiter)
    while found and not found[-1]:
        found.pop()
    return found


def is_header(row: list[str], later: list[list[str]], codebook: Codebook) -> bool:
    """Whether a row is made of names that the rows after it do not hold."""
    known = {x for other in later if other != row for x in other}
    known.update(codebook.expected, [HIDDEN_LABEL])
    names = [x for x in row if x]
    if row[1:] == list(map(str, range(len(row) - 1))) and not row[0]:  # as pandas writes it
        return True
    return bool(names) and not any(x in known or is_time(x) for x in names)


class _FirstLines:
    """A file's first lines that are neither blank nor comments.

    Those before `top` may be titles or a header. The later ones are surely data, and are read in
    two ways: split into fields as `data`, and each as one label in `labels`.
    """

    def __init__(self, lines: list[str], codebook: Codebook) -> None:
        self.lines, self.codebook = lines, codebook
        self.top = min(len(lines) // 2, MOST_TITLES)
        self.delimiter = _delimiter(lines[self.top :])
        # Where trajectories in columns differ in length, only the first lines show them all.
        early = _delimiter(lines[1 : 2 * MOST_TITLES] or lines)
        if self.delimiter is None and early and early in lines[self.top]:
            self.delimiter = early
        self.rows = [_fields(line, self.delimiter) for line in lines]
        self.data = self.rows[self.top :]
        self.width = int(median(map(len, self.data)))
        self.labels = [canonical(bare_label(line)) for line in lines[self.top :]]
        self.repeats = len(set(self.labels)) <= len(self.labels) / 2

    @cached_property
    def direction(self) -> str | None:
        return trajectory_direction(self.data)

    def guess_kind(self) -> str:
        has_compound_labels = any(len(_fields(x, self.delimiter)) > 1 for x in self.codebook.named)
        if not has_compound_labels and (self.direction == "columns" or self._has_empty_columns()):
            return "table"
        if self.delimiter and not has_compound_labels and self._has_sparse_first_column():
            return "table"
        expected = sum(x in (self.codebook.expected or [HIDDEN_LABEL]) for x in self.labels)
        length = median(map(len, self.labels))
        if expected > len(self.labels) / 20 and (self.repeats or self.width == 1) and length < 40:
            return "labels"
        one_field_each = all(
            len(row) == 1 or _WHOLE_WITH_COMMA.fullmatch(line.strip())
            for line, row in zip(self.lines[self.top :], self.data)
        )
        if self.width <= 1 or one_field_each:
            return "characters" if self._are_spelled_out(length) else "labels"
        if self._has_header():
            return "table"
        return self._kind_without_header()

    def _has_empty_columns(self) -> bool:
        """Whether a header names several columns, of which only the first is mostly filled."""
        return self.width <= 1 and self.delimiter is not None and self._has_header()

    def _has_sparse_first_column(self) -> bool:
        """Such rows look like single labels after an empty cell."""
        filled = sum(len(row) > 1 and bool(row[0]) for row in self.rows)
        return self.width > 1 and 1 < filled < len(self.rows) / 2 and self._has_header()

    def _has_header(self) -> bool:
        return any(map(self._is_header, range(min(self.top + 1, len(self.rows) - 1))))

    def _are_spelled_out(self, length: float) -> bool:
        """Whether lines without a separator are too long or too varied to be single labels."""
        numbers, half = list(filter(NUMBER.fullmatch, self.labels)), len(self.labels) / 2
        if any(len(x) > 1 for x in self.codebook.expected):
            return False
        if sum(not x.isdecimal() for x in numbers) > half:
            return False
        shortest = 8 if len(numbers) > half else 3
        return length > 20 or (not self.repeats and length >= shortest)

    def _is_header(self, k: int) -> bool:
        # R leaves out the name of its first column, and a last column may be mostly empty.
        fewest, most = max(self.width - 1, 2), self.lines[-1].count(self.delimiter or " ") + 1
        fits = fewest <= len(self.rows[k]) <= most or len(self.rows[k]) == self.width
        return fits and is_header(self.rows[k], self.rows[k + 1 :], self.codebook)

    def _kind_without_header(self) -> str:
        """Lines of several fields are a table if a column is measured, and else trajectories."""
        full = [row for row in self.data if len(row) == self.width]
        even, example = len(full) > 0.8 * len(self.data), shorten(self.lines[-1].strip())
        measured = any(is_measurement(list(column)) for column in islice(zip(*full), 8))
        decimals = measured and self.width == 2 and median(len(row[1]) for row in full) > 1
        if decimals and all(map(NUMBER.fullmatch, self.labels)):
            raise InputError(
                f"lines such as '{example}' may be a continuous signal with decimal commas, whose "
                "samples must first be assigned to states. If they are two columns, choose a "
                "--column, or add --continuous for dwells"
            )
        if even and len(full) > 2 and self.width <= 8 and measured:
            return "table"
        if self.width <= 4 and len(self.data) >= 10 and (even or self.repeats):
            raise InputError(
                f"lines such as '{example}' may be table rows, short trajectories or labels with "
                "separators in them; say which with --layout labels, lines, columns or "
                f"characters, or choose a {flag('column')}"
            )
        return "lines"

    def is_title(self, k: int, kind: str) -> bool:
        """Whether line k is neither data nor a table's header."""
        later = slice(max(k + 1, self.top), None)
        if kind == "table":
            return self._is_title_of_table(k, self.rows[later])
        if kind == "labels":
            return self._is_title_of_labels(k)
        if kind == "lines":
            return self._count_strange(self.rows[k], self.rows[later]) > len(self.rows[k]) / 2
        characters = set(self.lines[k].strip())
        return self._count_strange(characters, self.lines[later]) > max(len(characters) / 2, 2)

    def _is_title_of_table(self, k: int, later: list[list[str]]) -> bool:
        """A title is much shorter than the rows, or has fewer cells and stands over a header."""
        if len(self.rows[k]) < min(map(len, later)) - 1:
            return True
        sparse = sum(map(bool, self.rows[k])) < self.width or self.delimiter is None
        return sparse and k + 2 < len(self.rows) and self._is_header(k + 1)

    def _is_title_of_labels(self, k: int) -> bool:
        """A title never occurs again, in a file where labels do or where they look different."""
        name, *others = (canonical(bare_label(line)) for line in self.lines[k:])
        known = *others, *self.codebook.expected, HIDDEN_LABEL
        if name in known or self.codebook.is_missing(name):
            return False
        if self.repeats and len(others) >= 50:  # even R's "x", or the 0 of pandas
            return True
        no_words = all(len(x) == 1 or NUMBER.fullmatch(x) for x in self.labels)
        is_word = len(name) > 1 and not NUMBER.fullmatch(name)
        return is_word and (no_words or len(others) >= MOST_TITLES)

    def _count_strange(self, labels: Iterable[str], later: Iterable[Iterable[str]]) -> int:
        """How many of the labels are neither visible nor in a later trajectory."""
        known = {*map(canonical, {x for row in later for x in row}), *self.codebook.expected}
        return sum(canonical(x) not in known for x in labels)

    def has_row_names(self, start: int) -> bool:
        """Whether the lines' first fields all differ, and none of them is a label."""
        firsts = [row[0] for row in self.rows[start:] if row]
        labels = {x for row in self.rows[start:] for x in row[1:]}
        labels.update(self.codebook.expected, [HIDDEN_LABEL])
        return len(set(firsts)) == len(firsts) > 2 and labels.isdisjoint(firsts)


def share_labels(columns: Sequence[Sequence[str]]) -> bool:
    """Whether several columns draw on one small set of labels, as trajectories of a system do."""
    found = [{x for x in set(column) if x.lower() not in MISSING} for column in columns]
    found = [labels for labels in found if labels]
    if any(len(labels) > _MOST_LABELS for labels in found):
        return False
    found = [set(map(canonical, labels)) for labels in found]
    holders = Counter(x for labels in found for x in labels)
    if len(found) < 2 or len(holders) > _MOST_LABELS:
        return False
    shared = all(2 * sum(holders[x] > 1 for x in labels) >= len(labels) for labels in found)
    return shared and 2 * sum(len(labels) > 1 for labels in found) > len(found)


def trajectory_direction(rows: Sequence[Sequence[str]]) -> str | None:
    """The layout "columns" or "lines", or None if the block does not show which.

    A label depends on the one before it in its trajectory, and not on other trajectories.
    """
    block = [list(row[:MOST_COLUMNS]) for row in rows[:MOST_ROWS]]
    columns = list(map(list, zip_longest(*block, fillvalue="")))
    if not share_labels(columns):
        return None
    spelled = {x: canonical(x) for column in columns for x in set(column)}
    block, columns = ([[spelled[x] for x in line] for line in lines] for lines in (block, columns))
    down, across = _dependence(columns), _dependence(block)
    if down > 1 and down > 5 * across:
        # One of a few columns may hold short durations, which depend on nothing.
        full = [x for x in columns if x[-1].lower() not in _BLANK and len(set(x)) > 1]
        is_table = len(columns) <= NARROW and any(_dependence([x]) < 1 for x in full)
        return None if is_table else "columns"
    return "lines" if across > 1 and across > 5 * down else None


def _dependence(sequences: Iterable[Sequence[str]]) -> float:
    """The G statistic of neighbouring labels, over a value that chance hardly ever gives."""
    counts = Counter(pair for sequence in sequences for pair in pairwise(sequence))
    pairs = {pair: n for pair, n in counts.items() if _BLANK.isdisjoint(map(str.lower, pair))}
    if len({first for first, _ in pairs}) < 2:  # as among spins, −1 is one of only two labels
        pairs = {pair: n for pair, n in counts.items() if all(pair)}
    firsts: Counter[str] = Counter()
    seconds: Counter[str] = Counter()
    for (first, second), n in pairs.items():
        firsts[first] += n
        seconds[second] += n
    total, freedom = firsts.total(), max((len(firsts) - 1) * (len(seconds) - 1), 1)
    g = 2 * sum(n * log(n * total / (firsts[a] * seconds[b])) for (a, b), n in pairs.items())
    return g / (freedom + 6 * sqrt(2 * freedom) + 10)
