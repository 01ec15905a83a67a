"""A bare matrix in a text file, with or without state names around it."""

import re

from ...brackets import masked, split_outside
from ...errors import InputError, listing, located, shorten
from ...files import fields
from ...files.numerals import Notation, has_separator, learn_notation
from ..column_sums import normalised
from ..expressions import exact
from ..labelled import Table, Titles, is_axis_title
from ..rounding import is_blank
from ..validation import label, square

_NUMERIC = re.compile(r"[-+−(]*[\d.,][\d\s.,'’eE+\-−*/^()]*|-|nan|inf", re.IGNORECASE)
_MOST_TITLES = 20


def _entries(line: str, delimiter: str | None) -> list[str]:
    """The fields of one line, where min(1, x) and k[1,2] stay whole without quotes."""
    if '"' in line:
        return fields.cells(line, delimiter)
    if delimiter is None:
        return split_outside(line.strip(), fields.WHITE_SPACE)
    return [field.strip() for field in split_outside(line, re.escape(delimiter))]


def _delimiter(line: str) -> str | None:
    bare = masked(re.sub(r'"[^"]*"', "x", line))
    for mark in ";\t|":
        if mark in bare.strip():
            return mark
    if "," not in bare:
        return None
    first, *others = fields.split(bare, None)
    numbers = [first, *others] if "," in first else others  # The first may be a state's name.
    return None if others and all(has_separator(x) or x.isdecimal() for x in numbers) else ","


def _is_entry(cell: str) -> bool:
    try:
        exact(cell)
    except InputError:
        return False
    return True


def read_table(text: str, continuous: bool, notes: list[str]) -> Table:
    """The matrix in a text, past any comments and titles."""
    text = fields.plain_spaces(text, fields.odd_spaces_bind(text))
    lines = [x for x in text.split("\n") if x.strip(' \t,;|"') and not fields.starts_as_comment(x)]
    lines = list(map(fields.without_comment, lines))
    if not lines:
        raise InputError("the file holds no matrix; give one row of entries on each line")
    marks = [_delimiter(line) for line in lines[len(lines) // 2 :]]  # titles may have others
    delimiter = max(marks, key=marks.count)
    rows = [_entries(line, delimiter) for line in lines]
    # A spreadsheet may leave empty cells to the right of the matrix, and to its left.
    for row in rows:
        while row and not row[-1]:
            row.pop()
    while all(row and not row[0] for row in rows):
        rows = [row[1:] for row in rows]
    titles = _take_axis_titles(rows)
    has_blank_diagonal = _restore_blank_diagonal(rows)
    width = len(rows[-1])
    while len(rows) > max(width - 1, 1) and _is_title(rows[0], width):
        title = " ".join(rows.pop(0))
        if not title.lower().startswith("sep="):
            notes.append(f"The line '{shorten(title)}' was read as a title.")
    if titles:
        table = Table([row[1:] for row in rows[1 - width :]], rows[-width][1:], titles)
    else:
        across, down = rows[0][1:], [_cell(row, 0) for row in rows[1:]]
        if is_axis_title(_cell(rows[0], 0)) and _are_names(down) and {*across} & {*down}:
            raise _other_names(across, down)  # as with a row of totals
        table = _named_on_both_sides(rows) or _named_on_one_side(rows, notes)
    if has_blank_diagonal:
        notes.append(
            f"The table was read as {len(table.matrix)} states, and its blanks as no rate."
        )
        if table.states and not titles:
            notes.append(f"If {listing(table.states, 4)} are no names, put 0 on the diagonal.")
    if table.states:  # --visible could not name a level 0,5.
        names = [Notation().plain(x) if "," in x else x for x in map(str, table.states)]
        table = table._replace(states=names)
    return table._replace(matrix=_with_plain_numbers(table.matrix, delimiter, continuous, notes))


def _with_plain_numbers(
    matrix: list[list[str]], delimiter: str | None, continuous: bool, notes: list[str]
) -> list[list[str]]:
    """Whether 1,200 is 1200 or 1.2 is told by the sums, or else by the other entries."""

    def read(notation: Notation) -> list[list[str]]:
        return [list(map(notation.plain, row)) for row in matrix]

    def faults(notation: Notation) -> int:
        try:
            normalised(square(read(notation)), [""] * len(matrix), None, continuous)
        except InputError:
            return 1
        return 0

    notation = learn_notation({x for row in matrix for x in row}, delimiter, faults)
    for i, row in enumerate(matrix, 1):
        for j, cell in enumerate(row, 1):
            if len(cell) > 4:
                with located(f"row {i}, column {j}"):
                    notation.require_clear(cell)
    notes += filter(None, [notation.note])
    return read(notation)


def _take_axis_titles(rows: list[list[str]]) -> Titles | None:
    """Find a header with titles such as "from" and "to". In place, give it one corner cell.

    The rows are put in the header's order. The titles may stand in three ways:

        from\\to A B        to           to   A B
        A       0 1     from A B        from
                        A    0 1        A    0 1
    """
    for first in range(1, min(len(rows) - 1, _MOST_TITLES)):
        if (size := len(rows) - first) > max(map(len, rows[:first])):
            continue
        body = {label(_cell(row, 0)): row for row in rows[first:]}
        for top in range(max(first - 2, 0), first):
            names = _spelled_as(list(body), rows[top][-size:])
            if sorted(names) != sorted(body) or max(map(len, body.values())) > size + 1:
                continue
            corner = " ".join(rows[top][:-size]).strip()
            above = " ".join(rows[top - 1]).strip() if top else ""
            if top < first - 1:  # as from R's ftable and pandas' to_string
                below = rows[top + 1]
                is_row = len(below) > size or any(map(_NUMERIC.fullmatch, below))
                if is_row or _cell(below, 0) in rows[top][1:]:
                    continue
                titles = Titles(" ".join(below), corner)
            elif is_axis_title(above):  # as R prints a table
                titles, top = Titles.in_corner(above), top - 1
                titles = titles if all(titles) else Titles(corner, above)
            else:
                titles = Titles.in_corner(corner)
                if not titles.conventions and corner.lower() not in ("state", "states"):
                    continue
            rows[top:] = [["corner", *names], *(body[name] for name in names)]
            return titles
    return None


def _restore_blank_diagonal(rows: list[list[str]]) -> bool:
    """In place, mark a blank diagonal with dashes, and write 0 for the table's other blanks."""
    width = max(map(len, rows[1:] or rows))  # Rows have lost the blanks at their ends.
    states = width - 1 if _has_column_of_names(rows, width) else width
    if not 1 < states <= len(rows):
        return False
    diagonal = list(zip(rows[-states:], range(width - states, width)))
    if not all(is_blank(_cell(row, k)) for row, k in diagonal):
        return False
    for row, k in diagonal:
        row[:] = [_cell(row, j) or "0" for j in range(width)]
        row[k] = "-"
    return True


def _has_column_of_names(rows: list[list[str]], width: int) -> bool:
    """For a table with a blank diagonal, whose top left cell is then blank in either case."""
    if len(rows) < width or not is_blank(_cell(rows[-width], 0)):
        return True
    top, *others = rows[-width:]
    down = [_cell(row, 0) for row in others]
    return not _cell(top, 0) and _are_names(down) and sorted(top[1:]) == sorted(down)


def _cell(row: list[str], k: int) -> str:
    return row[k] if k < len(row) else ""


def _is_title(row: list[str], width: int) -> bool:
    """Whether a line is no row of the matrix: it is too short, or has words in place of entries."""
    if len(row) < width - 1 and not any(_NUMERIC.fullmatch(cell) for cell in row):
        return True
    return len(row) not in (width, width - 1) and not all(map(_is_entry, row))


def _are_names(found: list[str]) -> bool:
    """Whether cells are words, or count up from 0 or 1."""
    counting = [[str(k + first) for k in range(len(found))] for first in (0, 1)]
    return len(found) > 1 and (found in counting or not any(map(_NUMERIC.fullmatch, found)))


def _named_on_both_sides(rows: list[list[str]]) -> Table | None:
    """The matrix inside a header and a first column of names, if there are both."""
    width, top = len(rows[-1]), rows[0]
    if len(rows) != width or len(top) not in (width, width - 1) or width <= 2:
        return None
    down = [label(row[0]) for row in rows if row][1:]
    across = [label(x) for x in top[1 - width :]]
    empty_corner = len(top) < width or not top[0]
    titled_corner = across == down and _are_names(across) and not _NUMERIC.fullmatch(top[0])
    if not (titled_corner or (empty_corner and _are_names(down))):
        return None
    across = _spelled_as(down, across)
    if sorted(across) == sorted(down):
        body = {label(row[0]): row[1:] for row in rows[1:]}
        return Table([body[name] for name in across], across)
    if across == [f"V{k}" for k in range(1, width)]:  # what R writes for no names
        return Table([row[1:] for row in rows[1:]], down)
    raise _other_names(across, down)


def _spelled_as(known: list[str], header: list[str]) -> list[str]:
    """A header's names, where one in another case is spelled like its row's."""
    folded = {x.casefold(): x for x in known}
    return [x if x in known else folded.get(x.casefold(), x) for x in map(label, header)]


def _other_names(across: list[str], down: list[str]) -> InputError:
    return InputError(
        f"the columns are named {listing(across)} but the rows {listing(down)}; "
        "give both the same names"
    )


def _named_on_one_side(rows: list[list[str]], notes: list[str]) -> Table:
    """One row or column too many holds the names."""
    width, top, left = len(rows[-1]), rows[0], [label(row[0]) for row in rows if row]
    if len(rows) == width + 1 and _are_names(top):
        notes.append(f"The first line was read as the states' names: {listing(top, 8)}.")
        return Table(rows[1:], top)
    if width == len(rows) + 1 and _are_names(left):
        notes.append(f"The first column was read as the states' names: {listing(left, 8)}.")
        return Table([row[1:] for row in rows], left)
    return Table(rows, None)
