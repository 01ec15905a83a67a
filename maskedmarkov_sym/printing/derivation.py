"""A result with its named parts, printed as text, LaTeX or Python."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from ..errors import InputError
from ..theory.abbreviations import Equation
from . import notation
from .line_breaking import Layout

_LINES_PER_BLOCK = 200  # TeX holds a whole `align` in memory
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage{amsmath}
\usepackage[margin=2.5cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\emergencystretch}{4em}
\begin{document}"""


@dataclass(frozen=True, repr=False)
class Derivation:
    """`equations` are the result, and `where` defines the names in them. Both hold SymPy pairs."""

    title: str
    equations: tuple[Equation, ...]
    where: tuple[Equation, ...] = ()
    notes: tuple[str, ...] = ()
    _names: Mapping[str, str] = field(default_factory=dict, compare=False)
    _code: Any = field(default=None, compare=False)

    def python(self) -> str:
        """The source of a function that evaluates the result and does not need this package."""
        if self._code is None:
            raise InputError("this result has no Python form; use the text or the LaTeX")
        return str(self._code())

    def __repr__(self) -> str:
        lines = [self.title, "", *map(_text, self.equations)]
        if self.where:
            lines += ["", "where", *map(_text, self.where)]
        return "\n".join([*lines, *([""] if self.notes else []), *self.notes])

    def _repr_latex_(self) -> str:
        return "$$" + _aligned(self._lines()) + "$$"

    def _latex_blocks(self) -> str:
        comments = [f"% {line}" for text in (self.title, *self.notes) for line in text.splitlines()]
        return "\n".join([*comments, display(self._lines())])

    def _lines(self) -> list[str]:
        everything = [*self.equations, *self.where]
        layout = Layout(everything, self._names)
        return [line for pair in everything for rows in layout.rows(*pair) for line in rows]


def _text(equation: Equation) -> str:
    left, right = equation
    if not isinstance(right, sp.MatrixBase):
        order = "none" if any(len(x.args) > 200 for x in right.atoms(sp.Add)) else None
        return f"  {left} = {sp.sstr(right, order=order)}"
    cells = [[str(x) for x in row] for row in right.tolist()]
    widths = [max(map(len, column)) for column in zip(*cells)]
    if sum(widths) + 2 * len(widths) > 100:
        places = ((i, j, x) for i, row in enumerate(cells, 1) for j, x in enumerate(row, 1))
        return "\n".join(f"  {left}[{i}, {j}] = {x}" for i, j, x in places)
    rows = ("    [" + "  ".join(x.rjust(w) for x, w in zip(row, widths)) + "]" for row in cells)
    return "\n".join([f"  {left} =", *rows])


def _aligned(lines: list[str]) -> str:
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def display(lines: list[str]) -> str:
    """Lines as `align*` blocks that may break across pages."""
    blocks = (
        "\\begin{align*}\n" + " \\\\\n".join(lines[k : k + _LINES_PER_BLOCK]) + "\n\\end{align*}"
        for k in range(0, len(lines), _LINES_PER_BLOCK)
    )
    body = "\n".join(blocks)
    return f"\\begingroup\\allowdisplaybreaks\n{body}\n\\endgroup" if len(lines) > 6 else body


def latex(result: Any) -> str:
    r"""LaTeX in the paper's notation, in lines that fit a page. It needs `amsmath`.

    A result of `derive` or `verify` gives complete blocks. An expression, matrix or chain gives
    what goes inside `\[ … \]`, with long parts named below it.
    """
    if hasattr(result, "_latex_blocks"):
        return str(result._latex_blocks())
    result = getattr(result, "matrix", result)
    if not isinstance(result, sp.Basic | sp.MatrixBase):
        raise InputError("latex() takes a SymPy expression or matrix, a chain or a Derivation")
    if isinstance(result, sp.MatrixBase):
        result = result.as_immutable()
    left, right, relation = None, result, "="
    if isinstance(result, sp.Equality):
        left, right = result.args
    rows = Layout([(left, right)], {}).rows(left, right, relation)
    lines = [line for row in rows for line in row]
    return lines[0].replace("&", "", 1) if len(lines) == 1 else _aligned(lines)


def document(title: str, *parts: Any) -> str:
    """A whole LaTeX file. A part is a string of LaTeX, or anything that `latex` takes."""

    def paragraph(part: Any) -> str:
        if isinstance(part, str):
            return inspect.cleandoc(part)
        return latex(part) if hasattr(part, "_latex_blocks") else f"\\[ {latex(part)} \\]"

    heading = rf"\begin{{center}}\Large {notation.text(title)}\end{{center}}"
    return "\n\n".join([_PREAMBLE, heading, *map(paragraph, parts), "\\end{document}\n"])
