"""Tell from the start of a text file how it is laid out, or say why that is ambiguous."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from ..model.errors import InputError, shorten
from ..model.tables import COMMENT_MARKS, cells
from .labels import HIDDEN_LABEL, NUMBER, Coder, canonical

LAYOUTS = ("labels", "lines", "characters", "table", "dwt")
_SAMPLE = 5000
_WHOLE = re.compile(r"[-+]?\d+,0+")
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
    for mark in ";\t|,":
        if 2 * sum(mark in re.sub(r'"[^"]*"', "x", line).strip() for line in lines) >= len(lines):
            spaced = mark == "," and all(
                re.search(r"\d,\d", x) and re.search(r"[^,\s] +[^,\s]", x) for x in lines
            )
            return None if spaced and all(map(_numeric_row, lines)) else mark
    return None


def _numeric_row(line: str) -> bool:
    return all(NUMBER.fullmatch(x) or "," not in x for x in line.split())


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
    return all(a < b for a, b in pairwise(float(x.replace(",", ".")) for x in column))


def is_header(row: list[str], later: list[list[str]], coder: Coder) -> bool:
    """Whether a row is made of names that the rows after it do not hold."""
    known = {x for other in later if other != row for x in other} | {HIDDEN_LABEL, *coder.visible}
    names = [x for x in row if x]
    if row[1:] == list(map(str, range(len(row) - 1))) and not row[0]:  # as pandas writes it
        return True
    return bool(names) and not any(x in known or NUMBER.fullmatch(x) for x in names)


def detect(text: str, coder: Coder, kind: str | None, notes: list[str]) -> Layout:
    """`text` is the file's start, and `kind` the layout that the user named, if any."""
    numbered = [
        (k, line[: 20 * _SAMPLE])
        for k, line in enumerate(text.split("\n", _SAMPLE)[:_SAMPLE])
        if line.strip(" \t,;|\xa0")
        and not is_comment(line, coder)
        and not re.match(r'"?sep=', line)
    ]
    if not numbered:
        return Layout(kind or "labels", 0)
    lines = [line for _, line in numbered]
    if kind == "dwt" or (
        kind is None and any(x.lstrip().startswith("Segment:") for x in lines[:20])
    ):
        return Layout("dwt", 0)
    body = lines[min(len(lines) // 2, 20) :]
    delimiter = _delimiter(body)
    rows = [fields(line, delimiter) for line in lines]
    kind = kind or _kind(body, rows, coder)
    skipped = _titles(kind, lines, rows, coder)
    for line in lines[:skipped]:
        notes.append(f"The line '{shorten(line.strip())}' was read as a title.")
    firsts = [row[0] for row in rows[skipped:] if row]
    others = {x for row in rows[skipped:] for x in row[1:]} | {*coder.visible, HIDDEN_LABEL}
    named = kind == "lines" and len(set(firsts)) == len(firsts) > 2 and others.isdisjoint(firsts)
    if named:
        notes.append("The first field of each line was read as the trajectory's name.")
    return Layout(kind, numbered[skipped][0], delimiter, named)


def _kind(body: list[str], rows: list[list[str]], coder: Coder) -> str:
    whole = Counter(canonical(bare(line)) for line in body)
    expected = sum(whole[name] for name in coder.visible or [HIDDEN_LABEL])
    repeats = len(whole) <= len(body) / 2
    later = rows[-len(body) :]
    width = int(median(map(len, later)))
    if (
        expected > len(body) / 20
        and (repeats or width == 1)
        and median(map(len, whole.elements())) < 40
    ):
        return "labels"
    if (
        all(_WHOLE.fullmatch(x.strip()) or len(row) == 1 for x, row in zip(body, later))
        or width <= 1
    ):
        length = median(map(len, whole.elements()))
        letters = all(len(name) == 1 for name in coder.visible)
        words = sum(not NUMBER.fullmatch(x) for x in whole) > len(whole) / 2
        signal = (
            sum(bool(NUMBER.fullmatch(x)) and not x.isdecimal() for x in whole) > len(whole) / 2
        )
        long = length > 20 or (not repeats and length >= (3 if words else 8))
        return "characters" if letters and long and not signal else "labels"
    even = sum(len(row) == width for row in later) > 0.8 * len(later)
    tops = [
        k for k, row in enumerate(rows[:20]) if len(row) in (width, width - 1, max(map(len, later)))
    ]
    if (
        len(rows) > 1
        and tops
        and width < 200
        and is_header(rows[tops[0]], later[tops[0] + 1 :] or later[-1:], coder)
        and tops[0] + 1 < len(rows)
    ):
        return "table"
    columns = [list(column) for column in zip(*(row for row in later if len(row) == width))]
    if (
        width == 2
        and all(map(NUMBER.fullmatch, map(str.strip, body)))
        and is_measurement(columns[1])
    ):
        raise InputError(
            f"lines such as '{shorten(body[-1].strip())}' may be a continuous signal with decimal "
            "commas, whose samples must first be assigned to states. If they are two columns, "
            "choose a --column, or add --continuous for dwells"
        )
    if even and len(later) > 2 and width <= 8 and any(map(is_measurement, columns)):
        return "table"
    if width <= 4 and len(later) >= 10 and (even or repeats):
        raise InputError(
            f"lines such as '{shorten(body[-1].strip())}' may be table rows, short trajectories or "
            f"labels with separators in them; {_ASK}"
        )
    return "lines"


def _titles(kind: str, lines: list[str], rows: list[list[str]], coder: Coder) -> int:
    """How many lines at the top are no data. A table's header is not among them."""
    for k in range(min(len(lines) - 1, 20)):
        line, rest = lines[k].strip(), slice(max(k + 1, min(len(lines) // 2, 20)), None)
        if kind == "table":
            widths = Counter(map(len, rows[rest]))
            filled = sum(map(bool, rows[k]))
            title = len(rows[k]) < min(widths) - 1 or (
                filled == 1 and max(widths) > 1 and is_header(rows[k + 1], rows[k + 2 :], coder)
            )
            title = title or (
                is_header(rows[k + 1], rows[k + 2 :], coder)
                and len(rows[k + 1]) >= max(widths)
                and k + 2 < len(rows)
            )
        elif kind == "labels":
            name, others = canonical(bare(line)), {canonical(bare(x)) for x in lines[k + 1 :]}
            plain = all(len(x) == 1 or NUMBER.fullmatch(x) for x in map(bare, lines[rest]))
            new = (
                len(name) > 1
                and is_header([name], [list(others)], coder)
                and not coder.is_missing(name)
            )
            title = new and (plain or len(lines) >= 20)
        else:
            items = rows[k] if kind == "lines" else set(line)
            known = (
                {x for row in rows[rest] for x in row}
                if kind == "lines"
                else set("".join(lines[rest]))
            )
            known = set(map(canonical, known)) | set(coder.visible)
            strange = sum(canonical(x) not in known for x in items)
            title = strange > len(items) / 2 and (kind == "lines" or strange > 2)
        if not title:
            return k
    return max(min(len(lines) - 1, 20), 0)
