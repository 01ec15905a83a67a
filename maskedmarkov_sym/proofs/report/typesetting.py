"""The report's sentences, statements and steps in LaTeX, in lines that fit its page."""

import re
import unicodedata
from collections.abc import Iterable

from ...kernel.language import Relation
from ...printing.derivation import display
from ...printing.line_breaking import Layout
from ...printing.notation import text
from ...printing.widths import width
from .formulas import LATEX, legible

_LINE = 41.0  # in em, of the page that `document` sets up
_MATRICES = "BCGHJPSV"
# A letter with an index, or one that stands alone and is no English word.
_SYMBOL = re.compile(
    r"(?<![\w'.])(?:(ΔΣ|[^\W\d_])(?:_([A-Za-z0-9]+)|([₀-₉]+))|([b-zB-HJ-Z])(?![\w.]\w|\w))"
)


def prose(words: str) -> str:
    """Plain text, with symbols such as n and p_ij set as in the formulas."""
    pieces, done = [], 0
    for match in _SYMBOL.finditer(words):
        letter, index, digits, alone = match.groups()
        if alone:
            symbol = rf"\mathbf{{{alone}}}" if alone in _MATRICES else alone
        else:
            index = index or unicodedata.normalize("NFKD", digits)
            index = rf"\mathrm{{{index}}}" if letter == "ΔΣ" else index
            symbol = f"{text(letter)}_{{{index}}}"
        pieces += [text(words[done : match.start()]), f"${symbol}$"]
        done = match.end()
    return re.sub(r"\b(Eqs?|Fig)\. ", r"\1.~", "".join([*pieces, text(words[done:])]))


def _sides(relation: Relation) -> tuple[list[str], str, list[str], list[str]]:
    """The lines of the left side, the sign, those of the right, and the parts named to fit."""
    left, right, _ = legible(relation)
    layout = Layout([(None, left), (None, right)], {}, _LINE)
    (first, *before), (second, *after) = (layout.rows(None, side) for side in (left, right))
    named = ["&" + line.replace("&", "", 1) for row in (*before, *after) for line in row]
    if named:
        named[0] = named[0].replace("&", r"\text{where}\quad&", 1)
    return first, LATEX.signs[relation.kind], second, named


def displayed(statements: Iterable[Relation]) -> str:
    """Statements below one another, each on one line if it fits."""
    lines = []
    for statement in statements:
        left, sign, right, named = _sides(statement)
        whole = f"{left[0]} {sign} {right[0].removeprefix('&')}"
        if len(left) == len(right) == 1 and width(whole) < _LINE - 4:
            lines.append(whole)
        else:
            lines += [*left, right[0].replace("&", rf"&\quad {sign} ", 1), *right[1:]]
        lines += named
    return display(lines)


def calculation(relation: Relation, reason: str) -> str:
    """One step: its left side, its sign with the reason, and its right side."""
    left, sign, right, named = _sides(relation)
    why = rf"{sign}\quad &\quad\parbox[t]{{32em}}{{\raggedright\small {prose(reason)}\strut}}"
    rows = " \\\\\n".join([*left, why, *right, *named])
    # The empty last column keeps every step at the left margin.
    return f"\\begin{{flalign*}}\n\\quad {rows} &&\n\\end{{flalign*}}"
