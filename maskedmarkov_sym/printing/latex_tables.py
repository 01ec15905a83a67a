"""Tables of numbers as LaTeX that fits a line. They need no package."""

import re
from collections.abc import Iterable, Sequence

from . import notation
from .widths import text_width

Row = Sequence[str]

_GAP = 1.2  # between columns, in em
_NARROWEST_PROSE = 12.0
_MOST_ROWS = 25  # a `tabular` cannot break across pages


def number(printed: str | None) -> str:
    """A cell from a decimal as the text tables print it, with the same digits."""
    if not printed:
        return "---"
    digits, _, power = printed.partition("e")
    digits = digits.replace("inf", r"\infty")
    return rf"${digits} \times 10^{{{int(power)}}}$" if power else f"${digits}$"


def prose(words: str) -> str:
    """Plain text, escaped. A very long word may break anywhere."""

    def word(letters: str) -> str:
        if letters == "k_B":
            return r"$k_\mathrm{B}$"
        return (r"\allowbreak{}" if len(letters) > 16 else "").join(map(notation.text, letters))

    return " ".join(map(word, words.split()))


def paragraphs(notes: Iterable[str]) -> str:
    """Notes in plain text, to stand below a table."""
    body = "".join(f"\\noindent {prose(note)}\\par\n" for note in notes)
    return f"\\begingroup\\small\\raggedright\n{body}\\endgroup" if body else ""


def explained_values(rows: Sequence[tuple[str, str, str]], unit: str, line: float) -> str:
    """Rows of a symbol with its sign, a value and its meaning. The meaning takes the room left."""
    symbols, values, meanings = (max(map(text_width, column)) for column in zip(*rows))
    rest = line - symbols - max(values, text_width(unit)) - 2 * _GAP
    if rest >= _NARROWEST_PROSE:
        body = [(x, value, _wrapped(meaning, min(rest, meanings))) for x, value, meaning in rows]
        return _tabulars([("", unit, ""), *body])
    if rest + _GAP < 0:
        return _broken_lines(f"{x} {value} {unit}; {meaning}" for x, value, meaning in rows)
    below: list[Row] = [("", unit)]
    for symbol, value, meaning in rows:
        small = _wrapped(rf"\footnotesize\quad {meaning}", min(line, meanings))
        below += [(symbol, value), (rf"\multicolumn{{2}}{{@{{}}l@{{}}}}{{{small}}}",)]
    return _tabulars(below)


def _wrapped(words: str, room: float) -> str:
    return rf"\parbox[t]{{{room - 0.05:.1f}em}}{{\raggedright {words}\strut}}"


def table(rows: Sequence[Row], line: float, *, keys: int = 1) -> str:
    """Cells of LaTeX under the first row, as one table or several.

    Columns that do not fit go into a further table, which repeats the first `keys` columns.
    """
    sizes = [max(map(text_width, column)) + _GAP for column in zip(*rows)]
    room = line + _GAP - sum(sizes[:keys])
    if max(sizes[keys:]) > room:
        heading, *body = rows
        return _broken_lines("; ".join(map("{}: {}".format, heading, row)) for row in body)
    groups: list[list[int]] = [[]]
    for k in range(keys, len(sizes)):
        if sum(sizes[j] for j in [*groups[-1], k]) > room:
            groups.append([])
        groups[-1].append(k)
    parts = ([[*row[:keys], *(row[k] for k in group)] for row in rows] for group in groups)
    return "\n".join(map(_tabulars, parts))


def labelled_numbers(rows: Sequence[Row], line: float) -> str:
    """A text table whose first row and first column are words, and all else numbers."""
    heading, *body = rows
    cells = [[prose(label), *map(number, values)] for label, *values in body]
    return table([list(map(prose, heading)), *cells], line)


def _tabulars(rows: Sequence[Row]) -> str:
    # LaTeX would read a leading [ or * as an option of the row before.
    heading, *body = (re.sub(r"^(?=[\[*])", "{}", " & ".join(row)) + r" \\" for row in rows)
    columns = rf"@{{\hspace{{{_GAP}em}}}}".join("l" * len(rows[0]))
    lines = []
    for k in range(0, len(body), _MOST_ROWS):
        lines += [r"\begin{center}", r"\renewcommand{\arraystretch}{1.25}"]
        lines += [rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\hline", heading, r"\hline"]
        lines += [*body[k : k + _MOST_ROWS], r"\hline", r"\end{tabular}", r"\end{center}"]
    return "\n".join(lines)


def _broken_lines(rows: Iterable[str]) -> str:
    """A paragraph for each row, where numbers have too many digits for a column."""
    # The source's lines stay short too, since TeX reads only so much at a time.
    broken = (re.sub(r"(\d{10})(?=\d)", r"\1\\allowbreak\n", row) for row in rows)
    body = "".join(f"{row}\\par\\smallskip\n" for row in broken)
    return f"\\begin{{flushleft}}\n{body}\\end{{flushleft}}"
