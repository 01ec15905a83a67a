"""A page of an appendix. It refuses any line that SymPy or the numbers do not bear out."""

from pathlib import Path
from typing import NamedTuple

import mpmath as mp
import sympy as sp
from sympy.printing.latex import LatexPrinter

import maskedmarkov_sym as mm
from maskedmarkov_sym.proofs.catalogue import CLAIMS

DIGITS = 50
WORKING_DIGITS = 70
_STATUS = {
    "proved": "proves",
    "argued": "argues, in checked steps that words join,",
    "checked": "checks, for fixed sizes only,",
}


class Step(NamedTuple):
    """The next line, and why it follows.

    `using` lists what is applied to both lines before they are compared: a dict of known equations,
    or a function of an expression.
    """

    reason: str
    right: sp.Expr
    using: tuple = ()


def matrices(*names):
    """Symbols for matrices of any size."""
    return [sp.Symbol(name, commutative=False) for name in names]


def entries(size):
    """The matrix of the symbols a_ij."""
    return sp.ImmutableMatrix(size, size, lambda i, j: sp.Symbol(f"a{i + 1}{j + 1}", positive=True))


class _Printer(LatexPrinter):
    def _print_Add(self, expr, order=None):
        """A sum starts with a positive term, if it has one."""
        terms = expr.as_ordered_terms()
        first = next((k for k, x in enumerate(terms) if not x.could_extract_minus_sign()), 0)
        return super()._print_Add(sp.Add(terms.pop(first), *terms, evaluate=False), "none")


def tex(expr):
    if isinstance(expr, sp.MatrixBase):
        if all(x.is_Rational for x in expr) and 1 < (common := sp.lcm([x.q for x in expr])) <= 1000:
            return rf"\frac{{1}}{{{common}}} {tex(common * expr)}"
        rows = r" \\[3pt] ".join(" & ".join(map(tex, row)) for row in expr.tolist())
        return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"
    return _Printer({"ln_notation": True}).doprint(expr)


def is_zero(expr):
    if isinstance(expr, sp.MatrixBase):
        return all(map(is_zero, expr))
    if not expr.is_commutative:
        return sp.expand(expr) == 0
    # Whatever stands under a logarithm here is positive.
    return sp.expand(sp.numer(sp.together(sp.expand_log(expr, force=True)))) == 0


def _applied(rules, expr):
    for rule in rules:
        expr = expr.subs(rule, simultaneous=False) if isinstance(rule, dict) else rule(expr)
    return expr


class Page:
    def __init__(self, title, introduction):
        self.title = title
        self.parts = [
            introduction,
            r"""Numbers such as Eq.~(3) refer to J.~Ehrich, arXiv:2105.08803. As there, $a_{ij}$ is
            the probability of the step $j \to i$, and $\mathbf{A}$ is the matrix of these. SymPy
            has checked each equals sign that has a reason beside it.""",
        ]

    def say(self, words):
        self.parts.append(words)

    def section(self, title):
        self.say(rf"\subsection*{{{title}}}")

    def _display(self, latex):
        """As part of the paragraph before it."""
        self.parts[-1] += "\n" + latex

    def define(self, words, *rows):
        """Show definitions, a dict for each row, and return them all as known equations."""
        lines = (r", \qquad ".join(f"{tex(x)} = {tex(y)}" for x, y in row.items()) for row in rows)
        self.say(words)
        self._display("\\begin{gather*}\n" + " \\\\\n".join(lines) + "\n\\end{gather*}")
        return {x: y for row in rows for x, y in row.items()}

    def calculate(self, words, left, *steps):
        """Show and check a chain of equations. Its last line is returned."""
        lines = [rf"\quad & {tex(left)}"]
        for reason, right, using in steps:
            assert tex(left) != tex(right), f"nothing happens at: {reason}"
            assert is_zero(_applied(using, left) - _applied(using, right)), f"false: {reason}"
            lines.append(rf"=\quad &\quad \parbox[t]{{32em}}{{\raggedright\small {reason}\strut}}")
            lines.append(f"& {tex(right)}")
            left = right
        self.say(words)
        self._display("\\begin{flalign*}\n" + " \\\\\n".join(lines) + " &&\n\\end{flalign*}")
        return left

    def confirm(self, words, formula, point, route):
        """Lambdify a formula, and compare it at a point with `route()`, which does not use it."""
        function = sp.lambdify(list(point), formula, "mpmath")
        with mp.workdps(WORKING_DIGITS):
            value = function(*(mp.mpf(sp.Rational(x).p) / sp.Rational(x).q for x in point.values()))
            digits, other = (mp.nstr(x, DIGITS, strip_zeros=False) for x in (value, route()))
        assert digits == other, f"{digits} is not {other}"
        mantissa, _, power = digits.partition("e")
        scale = rf" \cdot 10^{{{power}}}" if power else ""
        self.say(f"{words} Both give, to {DIGITS} digits,")
        self._display(rf"\[ {mantissa}{scale}. \]")

    def elsewhere(self, limits, claims):
        """What this page leaves open, and the recorded status of the claims, by their ids."""
        recorded = {claim.id: claim.expected for claim in CLAIMS}
        self.section("What holds in general")
        self.say(limits + r" The command \texttt{maskedmarkov verify}")
        items = (
            rf"\item {_STATUS[recorded[name]]} {what} (\texttt{{{name}}})"
            for name, what in claims.items()
        )
        self._display("\\begin{itemize}\\raggedright\n" + ";\n".join(items) + ".\n\\end{itemize}")

    def write(self, script):
        # The parts are indented as they were in the script.
        parts = ("\n".join(map(str.strip, part.splitlines())) for part in self.parts)
        source = mm.document(self.title, r"\setlength{\parskip}{5pt}", *parts)
        Path(script).with_suffix(".tex").write_text(source, encoding="utf-8")
