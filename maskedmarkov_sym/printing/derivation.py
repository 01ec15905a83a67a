"""A result with its named parts, printed as text, LaTeX or Python."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import sympy as sp

from .. import notebook
from ..arithmetic.long_integers import plain_text
from ..errors import InputError
from ..model.chain import MaskedChain
from ..model.observables import Observables
from ..theory.cycles import Cycle
from ..theory.family import Family
from ..theory.modes import Mode
from . import notation
from .latex_printer import Remainder
from .legend import Legend
from .line_breaking import Layout
from .named_parts import Equation
from .page import PAGE, line_width, preamble
from .results import Equations
from .tables import padded

_LINES_PER_BLOCK = 200  # TeX holds a whole `align` in memory
_WIDEST_MATRIX = 98  # characters; a wider one is printed entry by entry


class Shown(NamedTuple):
    """The lines that are printed, where they say the same as the equations in a better form.

    A line whose right side is a relation is a condition on the line before it.
    """

    equations: Sequence[Equation]
    where: Sequence[Equation]


@dataclass(frozen=True, repr=False)
class Derivation:
    """A closed form with its long parts named. It prints as text, and in a notebook as a formula.

    Attributes
    ----------
    title
        What the result is, with its equation in Ehrich (2021).
    equations
        The result, as pairs of a SymPy name and its value.
    where
        The definitions of the names that occur in those values, as like pairs.
    notes
        What the result assumes, what was done to the model, and how to read the indices.
    conditions
        For "stall": what the other parameters must obey for each of the `equations` to count.

    Examples
    --------
    >>> found = mm.derive(mm.example("generic-1+1"), "stationary")
    >>> found.equations
    ((p1, a12/(a12 + a21)), (p2, a21/(a12 + a21)))
    """

    title: str
    equations: tuple[Equation, ...]
    where: tuple[Equation, ...] = ()
    notes: tuple[str, ...] = ()
    conditions: tuple[tuple[sp.Rel, ...], ...] = ()
    _shown: "Shown | None" = field(default=None, compare=False)
    _names: Mapping[str, str] = field(default_factory=dict, compare=False)
    _legend: Legend = field(default=Legend(), compare=False)  # the notes that LaTeX prints
    _code: Callable[[], str] | None = field(default=None, compare=False)

    def python(self) -> str:
        """The source of a function that evaluates the result and does not need this package.

        Returns
        -------
        str
            A module with one function, named after the quantity. It works in doubles.

        Examples
        --------
        >>> print(mm.derive(mm.example("paper"), "stall").python())
        import math
        ...
            return math.log(26/11)
        """
        if self._code is None:
            raise InputError("this result has no Python form; use the text or the LaTeX")
        return self._code()

    def latex(self, *, width: str = "page") -> str:
        r"""Blocks of LaTeX to paste, with their legend. The title and other notes are comments.

        Parameters
        ----------
        width
            The line to fit: "page", "column", or a length such as "8.6cm". See `mm.latex`.

        Returns
        -------
        str
            Complete `align*` blocks, which need `amsmath`.

        Examples
        --------
        >>> print(mm.derive(mm.example("paper"), "stall").latex(width="column"))
        % Where the current between 1 and 2 stalls
        ...
        \Delta\mu &= \ln \frac{26}{11}
        \end{align*}
        """
        return self._latex_blocks(line_width(width))

    def __repr__(self) -> str:
        equations, where = self._shown or (self.equations, self.where)
        paragraphs = [
            [self.title],
            map(_text, equations),
            ["where", *map(_text, where)] if where else [],
            self.notes,
        ]
        return "\n\n".join(filter(None, map("\n".join, paragraphs)))

    def _repr_latex_(self) -> str:
        legend = self._legend._replace(sentences=(f"{self.title}.", *self.notes))
        return notebook.mathjax(_aligned(self._lines(legend, PAGE)))

    def _latex_blocks(self, line: float) -> str:
        remarks = (x for x in (self.title, *self.notes) if x not in self._legend.sentences)
        comments = [f"% {line}" for text in remarks for line in text.splitlines()]
        return "\n".join([*comments, display(self._lines(self._legend, line))])

    def _lines(self, legend: Legend, line: float) -> list[str]:
        equations, where = self._shown or (self.equations, self.where)
        return _equation_lines([*equations, *where], self._names, legend, line)


def _equation_lines(
    equations: Sequence[Equation], names: Mapping[str, str], legend: Legend, line: float
) -> list[str]:
    """The lines of an `align` that is at most `line` em wide."""
    layout = Layout(equations, names, line)
    lines = [text for pair in equations for row in layout.rows(*pair) for text in row]
    return lines + legend.rows(layout.room)


def _text(equation: Equation) -> str:
    left, right = equation
    if right.is_Relational:
        return f"    if {plain_text(right)}"
    if left is None:  # the line before goes on
        return f"    {plain_text(right)}"
    if right.has(Remainder):
        return f"  {left} = {' + '.join(map(plain_text, right.args))}".replace("+ -", "- ")
    if not isinstance(right, sp.MatrixBase):
        order = "none" if any(len(x.args) > 200 for x in right.atoms(sp.Add)) else None
        return f"  {left} = {plain_text(right, order)}"
    cells = [[plain_text(x) for x in row] for row in right.tolist()]
    rows = padded(cells, str.rjust, _WIDEST_MATRIX)
    if any(len(row) > _WIDEST_MATRIX for row in rows):
        places = ((i, j, x) for i, row in enumerate(cells, 1) for j, x in enumerate(row, 1))
        return "\n".join(f"  {left}[{i}, {j}] = {x}" for i, j, x in places)
    return "\n".join([f"  {left} =", *(f"    [{row}]" for row in rows)])


def _aligned(lines: list[str]) -> str:
    """Lines as one block within a formula."""
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def display(lines: list[str]) -> str:
    """Lines as `align*` blocks that may break across pages."""
    blocks = (
        "\\begin{align*}\n" + " \\\\\n".join(lines[k : k + _LINES_PER_BLOCK]) + "\n\\end{align*}"
        for k in range(0, len(lines), _LINES_PER_BLOCK)
    )
    body = "\n".join(blocks)
    return f"\\begingroup\\allowdisplaybreaks\n{body}\n\\endgroup" if len(lines) > 6 else body


@runtime_checkable
class Displayed(Protocol):
    """A result that prints as complete blocks of LaTeX, for a line of so many em."""

    def _latex_blocks(self, line: float) -> str: ...


Formula: TypeAlias = sp.Basic | sp.MatrixBase | MaskedChain | Family | Observables | Mode | Cycle
Printable: TypeAlias = (
    Displayed | Formula | tuple[Formula, ...] | dict[tuple[str, str, str], sp.Expr]
)


def latex(result: Printable, *, width: str = "page") -> str:
    r"""LaTeX in the notation of Ehrich (2021), in lines that fit a page. It needs `amsmath`.

    Parameters
    ----------
    result
        What `derive`, `bounds`, `sweep`, `infer` or `verify` gives, or a chain, a SymPy expression
        or matrix, or any closed form, such as `family`, `blocks`, `modes` or `cycles`.
    width
        The line to fit. "page" or "one-column" suits any standard page, and "column" or
        "two-column" the 246 pt of Physical Review. A length in pt, cm, mm or in, such as "8.6cm",
        is for 10 pt type. One in em suits any size of type.

    Returns
    -------
    str
        Complete blocks for `derive` and `verify`, and tables with their notes for `bounds`, `sweep`
        and `infer`. Otherwise what goes inside `\[ … \]`, with long parts named below it.

    See Also
    --------
    document : A whole file that compiles as it is.

    Examples
    --------
    >>> print(mm.latex(mm.example("paper").matrix[1, 0]))
    \frac{e^{\Delta\mu/2}}{10}
    >>> print(mm.latex(mm.bounds(mm.example("paper"), 4, fit="none"), width="column"))
    \begin{center}
    ...
    $\Delta\Sigma =$ & $0.1943$ ...
    """
    line = line_width(width)
    if isinstance(result, Displayed):
        return result._latex_blocks(line)
    equations = Equations(result)
    lines = _equation_lines(equations.found, equations.names, equations.legend, line)
    if not lines:
        return r"\text{none}"
    return lines[0].replace("&", "", 1) if len(lines) == 1 else _aligned(lines)


def document(title: str, *parts: str | Printable, width: str = "page") -> str:
    r"""A whole LaTeX file, with formulas in the notation of Ehrich (2021).

    Parameters
    ----------
    title
        Plain text, which is escaped.
    *parts
        The paragraphs. Each is a string of LaTeX, or anything that `latex` takes.
    width
        The line, as for `latex`. The page is cut to any width but the default.

    Returns
    -------
    str
        The source, which `pdflatex` compiles as it is.

    Examples
    --------
    >>> stall = mm.derive(mm.example("paper"), "stall")
    >>> print(mm.document("The stall point", "The visible current vanishes at", stall))
    \documentclass[11pt]{article}
    ...
    \Delta\mu &= \ln \frac{26}{11}
    ...
    """

    def paragraph(part: str | Printable) -> str:
        if isinstance(part, str):
            return inspect.cleandoc(part)
        printed = latex(part, width=width)
        return printed if isinstance(part, Displayed) else f"\\[ {printed} \\]"

    heading = rf"\begin{{center}}\Large {notation.text(title)}\end{{center}}"
    start = preamble(line_width(width))
    return "\n\n".join([start, heading, *map(paragraph, parts), "\\end{document}\n"])
