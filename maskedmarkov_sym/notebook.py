"""What a notebook shows for a result: a formula for MathJax, or a table in HTML.

Any folder may use it. Formulas are set by the public `latex`, which is loaded on first use.
"""

import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import sympy as sp

Item = TypeVar("Item")

# MathJax knows no commands within \text, so each escaped character steps outside it.
_TEXT = re.compile(r"\\text\{(?:\\.|[^\\{}]|\{[^{}]*\})*\}")
_ESCAPED = re.compile(r"\\ensuremath\{([^{}]*)\}|\\text(\w+)\{\}|(\\[#$%&_{}])")
_CHARACTERS = {
    "backslash": r"\backslash",
    "asciitilde": r"\sim",
    "asciicircum": r"\hat{}",
    "less": r"\lt",
    "greater": r"\gt",
    "bar": "|",
}


class Formulas(tuple[Item, ...]):
    """A tuple of closed forms that a notebook shows as formulas."""

    def _repr_latex_(self) -> str:
        return formula(self)


class FormulasByClasses(dict[tuple[str, str, str], "sp.Expr"]):
    """A dictionary of the p_ijk that a notebook shows as formulas."""

    def _repr_latex_(self) -> str:
        return formula(self)


def formula(result: Any) -> str:
    """What `latex` gives, for a result's `_repr_latex_`."""
    from . import latex

    return mathjax(latex(result))


def mathjax(latex: str) -> str:
    """A formula that was written for pdflatex, as a notebook takes it."""

    def outside(found: re.Match[str]) -> str:
        return rf"}}{{{found[1] or found[3] or _CHARACTERS[found[2]]}}}\text{{"

    return "$$" + _TEXT.sub(lambda text: _ESCAPED.sub(outside, text[0]), latex) + "$$"


def html(*parts: str | Sequence[Sequence[object]]) -> str:
    """Paragraphs of plain text, and tables whose first row is their heading."""
    body = "".join(f"<p>{escape(x)}</p>" if isinstance(x, str) else _table(x) for x in parts)
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def matrix_rows(
    title: str, states: Sequence[str], rows: Iterable[Iterable[object]]
) -> list[tuple[str, ...]]:
    """A table of a matrix, with each column's source and each row's target named."""
    body = [(f"to {name}", *map(str, row)) for name, row in zip(states, rows)]
    return [(title, *(f"from {name}" for name in states)), *body]


def _table(rows: Sequence[Sequence[object]]) -> str:
    table = ""
    for k, row in enumerate(rows):
        tag = "td" if k else "th"
        cells = (f'<{tag} style="text-align:left">{escape(str(cell))}</{tag}>' for cell in row)
        table += f"<tr>{''.join(cells)}</tr>"
    return f"<table>{table}</table>"
