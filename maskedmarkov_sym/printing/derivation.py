"""Results as equations with their long parts named, printed as text, LaTeX or Python."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias, runtime_checkable

import sympy as sp

from .. import notebook
from ..arithmetic.long_integers import plain_text
from ..errors import InputError
from ..model.chain import MaskedChain
from ..model.expressions import Numeral
from ..model.observables import Observables
from ..theory.cycles import Cycle
from ..theory.excursions import Blocks
from ..theory.family import Family
from ..theory.modes import Mode
from . import notation
from .latex_printer import Remainder
from .legend import Legend, direction, matrix_order
from .line_breaking import Layout
from .named_parts import Equation
from .page import PAGE, line_width, preamble
from .tables import padded

_LINES_PER_BLOCK = 200  # TeX holds a whole `align` in memory
_WIDEST_MATRIX = 98  # characters; a wider one is printed entry by entry
# For a result that does not keep the names of its states.
_UNNAMED = matrix_order({"states": ["the chain's, with the visible ones first"]})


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
        places = [(f"{i}, {j}", x) for i, row in enumerate(cells, 1) for j, x in enumerate(row, 1)]
        if 2 * len(right.values()) < len(right):
            places = [*(x for x in places if x[1] != "0"), ("i, j", "0 otherwise")]
        return "\n".join(f"  {left}[{place}] = {x}" for place, x in places)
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


class Equations:
    """A result's equations, with the LaTeX for their left sides in `names`, and their legend."""

    def __init__(self, result: object) -> None:
        self.names: dict[str, str] = {}
        self._sentences: list[str] = []
        self.found = list(self._of(result, ""))
        self.legend = Legend(tuple(dict.fromkeys(self._sentences)), {"p_ijk": "p_{ijk}"})

    def _symbol(self, latex: str) -> sp.Symbol:
        # No parameter can have this name, since it starts with a space.
        self.names[f" {latex}"] = latex
        return sp.Symbol(f" {latex}")

    def _of(self, result: object, index: str) -> Iterator[Equation]:
        """`index` is the subscript that tells a result from the others in its tuple."""
        if isinstance(result, MaskedChain):
            self._sentences.append(matrix_order({"states": result.states}))
            yield None, written_matrix(result)
        elif isinstance(result, Family):
            self._sentences.append(
                matrix_order({"states": result._states}) if result._states else _UNNAMED
            )
            yield None, result.matrix
        elif isinstance(result, Blocks):
            self._sentences.append(_UNNAMED)
            for letter, block in zip("VBCH", result):
                if len(block):
                    yield self._symbol(rf"\mathbf{{{letter}}}"), block
        elif isinstance(result, Observables):
            self._sentences.append(matrix_order({"visible states": result.visible}))
            yield from self._observables(result)
        elif isinstance(result, Cycle):
            yield self._symbol(rf"\mathcal{{C}}{index}"), self._symbol(_path(result))
            yield self._symbol(f"J{index}"), result.current
            yield self._symbol(rf"\mathcal{{A}}{index}"), result.affinity
        elif isinstance(result, Mode):
            self._sentences.append(_UNNAMED)
            yield from self._mode(result, index)
        elif isinstance(result, tuple) and all(isinstance(x, sp.Expr) for x in result):
            for k, value in enumerate(result):  # by its place, as Python counts
                yield self._symbol(f"[{k}]") if len(result) > 1 else None, value
        elif isinstance(result, tuple):
            for k, item in enumerate(result, 1):
                yield from self._of(item, f"_{{{k}}}")
        elif isinstance(result, dict) and all(isinstance(key, tuple) for key in result):
            self._sentences += [direction(["p_ijk"], "ijk")] if result else []
            for classes, value in result.items():
                yield self._symbol(f"p_{{{','.join(map(notation.word, classes))}}}"), value
        elif isinstance(result, sp.MatrixBase):
            yield None, result.as_immutable()
        elif isinstance(result, sp.Equality):
            yield result.lhs, result.rhs
        elif isinstance(result, sp.Basic):
            yield None, result
        else:
            raise InputError(
                "latex() takes a SymPy expression or matrix, a chain, a closed form, or what "
                "derive, bounds, sweep, infer or verify gives"
            )

    def _observables(self, given: Observables) -> Iterator[Equation]:
        for n, matrix in enumerate(given.jumps, 1):
            name = rf"\mathbf{{P}}({n})"
            if given.continuous:
                name = r"\mathbf{V}" if n == 1 else rf"\psi^{{({n - 2})}}(0)"
            yield self._symbol(name), matrix

    def _mode(self, mode: Mode, index: str) -> Iterator[Equation]:
        if mode.polynomial is not None:
            yield sp.S.Zero, mode.polynomial
        yield self._symbol(rf"\text{{rate}}{index}"), mode.rate
        if mode.order:
            yield self._symbol(rf"\text{{order}}{index}"), sp.Integer(mode.order)
        yield self._symbol(rf"\text{{weights}}{index}"), mode.weights


def _path(cycle: Cycle) -> str:
    first, *others = map(notation.word, cycle.states)
    arrows = (rf"\xrightarrow{{{notation.word(x)}}}" if x else r"\to" for x in cycle.channels)
    return " ".join(
        [first, *(f"{arrow} {state}" for arrow, state in zip(arrows, [*others, first]))]
    )


def written_matrix(chain: MaskedChain) -> sp.ImmutableMatrix:
    """The matrix with the user's own decimals, for printing. A diagonal is the sum of those."""
    written = chain.network.written
    matrix = chain.matrix.as_mutable().applyfunc(lambda entry: written.get(entry, entry))
    for (source, target), values in chain.channels.items():
        place = chain.states.index(target), chain.states.index(source)
        matrix[place] = sp.Add(*(written.get(value, value) for value in values.values()))
    for j, entry in enumerate(chain.matrix.diagonal()):
        leaving = sp.Add(*matrix[:j, j], *matrix[j + 1 :, j])
        if entry not in written and not entry.is_Rational and leaving.has(Numeral):
            matrix[j, j] = -leaving if chain.continuous else 1 - leaving
    return matrix.as_immutable()
