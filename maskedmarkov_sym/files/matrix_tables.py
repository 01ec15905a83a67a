"""A bare matrix in a text file, with or without state names around it."""

import csv
import re

from ..errors import InputError, listing, shorten
from ..model.expressions import exact
from ..model.validation import label

_DECIMAL_COMMA = re.compile(r"[-+−]?\d*,\d+(?:[eE][-+]?\d+)?")
_NUMERIC = re.compile(r"[-+−(]*[\d.,][\d\s.,eE+\-−*/^()]*|nan|inf", re.IGNORECASE)
COMMENT_MARKS = ("#", "%", "//")


def cells(line: str, delimiter: str | None) -> list[str]:
    """The fields of one line, unquoted and trimmed. No delimiter means white space."""
    if '"' not in line:
        return [field.strip() for field in line.split(delimiter)]
    if delimiter is None:
        line, delimiter = line.strip().replace("\t", " "), " "
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"cannot split '{shorten(line)}' ({error}); check its quotes") from None
    return [field.strip() for field in fields]


def decimal_point(cell: str) -> str:
    """A number with a decimal comma, rewritten with a point."""
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def _delimiter(line: str) -> str | None:
    bare = re.sub(r'"[^"]*"', "x", line)
    for mark in ";\t|":
        if mark in bare.strip():
            return mark
    fields = bare.split()
    spaced_decimals = len(fields) > 1 and all(
        _DECIMAL_COMMA.fullmatch(x) or x.isdecimal() for x in fields
    )
    return "," if "," in bare and not spaced_decimals else None


def _is_entry(cell: str) -> bool:
    try:
        exact(cell)
    except InputError:
        return False
    return True


def read_table(text: str, notes: list[str]) -> tuple[list[list[str]], list[str] | None]:
    """The rows of entries, and the states' names if a header or a first column gives them."""
    lines = [line.split(" #")[0] for line in text.split("\n") if line.strip(' \t,;|"\xa0')]
    lines = [line for line in lines if not line.lstrip(' \t"').startswith(COMMENT_MARKS)]
    if not lines:
        raise InputError("the file holds no matrix; give one row of entries on each line")
    marks = [_delimiter(line) for line in lines[len(lines) // 2 :]]
    delimiter = max(marks, key=marks.count)
    rows = [[decimal_point(cell) for cell in cells(line, delimiter)] for line in lines]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    while all(row and not row[0] for row in rows):
        rows = [row[1:] for row in rows]

    def is_title(row: list[str]) -> bool:
        # Text that is no row of the matrix: too few fields, or words in place of entries.
        numbers = any(_NUMERIC.fullmatch(cell) for cell in row)
        return (len(row) < len(rows[-1]) - 1 and not numbers) or not (
            len(row) in (len(rows[-1]), len(rows[-1]) - 1) or all(map(_is_entry, row))
        )

    while len(rows) > max(len(rows[-1]) - 1, 1) and is_title(rows[0]):
        title = " ".join(rows.pop(0))
        if not title.lower().startswith("sep="):
            notes.append(f"The line '{shorten(title)}' was read as a title.")
    return _named(rows, notes)


def _named(rows: list[list[str]], notes: list[str]) -> tuple[list[list[str]], list[str] | None]:
    width, height, top = len(rows[-1]), len(rows), rows[0]
    left = [label(row[0]) for row in rows if row]

    def are_names(found: list[str]) -> bool:
        counting = [[str(k + first) for k in range(len(found))] for first in (0, 1)]
        words = not any(_NUMERIC.fullmatch(x) for x in found)
        return len(found) > 1 and (found in counting or words)

    if height == width and len(top) in (width, width - 1) and width > 2:
        across = [label(x) for x in top[len(top) - width + 1 :]]
        cornered = len(top) < width or not top[0]
        titled = across == left[1:] and are_names(across) and not _NUMERIC.fullmatch(top[0])
        if titled or (cornered and are_names(left[1:])):
            if sorted(across) == sorted(left[1:]):
                body = {label(row[0]): row[1:] for row in rows[1:]}
                return [body[name] for name in across], across
            if across == [f"V{k}" for k in range(1, width)]:  # what R writes for no names
                return [row[1:] for row in rows[1:]], left[1:]
            raise InputError(
                f"the columns are named {listing(across)} but the rows {listing(left[1:])}; "
                "give both the same names"
            )
    if height == width + 1 and are_names(top):
        notes.append(f"The first line was read as the states' names: {listing(top, 8)}.")
        return rows[1:], top
    if width == height + 1 and are_names(left):
        notes.append(f"The first column was read as the states' names: {listing(left, 8)}.")
        return [row[1:] for row in rows], left
    return rows, None
