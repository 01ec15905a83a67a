"""Break long formulas into lines that fit a page, naming what cannot be broken."""

import re
from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from ..theory.abbreviations import Equation
from . import notation

# In em. The narrowest standard page, `article` at 12 pt, is 32.5 em wide.
LINE = 31.0
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_SILENT = {
    "left",
    "right",
    "mathrm",
    "mathbf",
    "text",
    "tilde",
    "bar",
    "limits",
    "operatorname",
    "substack",
    "hat",
    "top",
}
_WIDTHS = (
    dict.fromkeys("0123456789", 0.5)
    | dict.fromkeys("+-", 1.23)
    | dict.fromkeys(("=", "<", ">", r"\geq", r"\leq", r"\neq", r"\approx", r"\quad"), 1.34)
    | dict.fromkeys("()[]|", 0.72)
    | dict.fromkeys((",", ".", r"\,", r"\;"), 0.4)
    | dict.fromkeys(("m", "w", "M", "W"), 1.0)
    | dict.fromkeys((r"\sum", r"\prod", r"\int", r"\sinh", r"\cosh", r"\tanh", r"\exp"), 2.1)
    | dict.fromkeys((r"\ln", r"\sqrt", r"\sin", r"\cos", r"\cdot", r"\infty"), 1.25)
)


def width(latex: str) -> float:
    """An estimate, on the high side, of the printed width in em."""
    return _run(iter(_TOKEN.findall(latex)))


def _run(tokens: Iterator[str]) -> float:
    rows, script = [0.0], 0.0
    for token in tokens:
        if token == "}":
            break
        if token == "\\\\":
            rows.append(0.0)
        size = _item(token, tokens)
        if token in ("^", "_"):  # a subscript and a superscript stand above each other
            size, script = max(size - script, 0.0), size
        else:
            script = 0.0
        rows[-1] += size
    return max(rows)


def _item(token: str, tokens: Iterator[str]) -> float:
    def argument() -> float:
        return _item(next(tokens), tokens)

    if token == "{":
        return _run(tokens)
    if token in ("^", "_"):
        return 0.8 * argument() + 0.05
    if token == r"\frac":
        return max(argument(), argument()) + 0.25
    if token[1:] in _SILENT:
        return 0.0
    return _WIDTHS.get(token, 0.62 if token.islower() else 0.85)


class Roots(sp.Expr):  # type: ignore[misc]
    """A sum over roots for printing only, whose polynomial can be replaced by a name."""

    is_commutative = True


class Printer(LatexPrinter):  # type: ignore[misc]
    """SymPy's printer in the paper's notation."""

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__({"ln_notation": True, "mat_str": "pmatrix", "mat_delim": ""})
        self.names = dict(names)

    def _print_Symbol(self, expr: Any, style: str = "plain") -> str:
        return self.names.get(expr.name) or notation.symbol(expr.name)

    _print_Dummy = _print_MatrixSymbol = _print_Symbol

    def _print_Function(self, expr: Any, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return str(super()._print_Function(expr, exp))
        call = f"{self._print_Symbol(expr)}({', '.join(map(self._print, expr.args))})"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _print_log(self, expr: Any, exp: str | None = None) -> str:
        inside = self._print(expr.args[0])
        bare = expr.args[0].is_Atom or (inside.startswith(r"\frac") and not expr.args[0].is_Add)
        printed = rf"\ln {inside}" if bare else rf"\ln\left({inside}\right)"
        return printed if exp is None else rf"\left({printed}\right)^{{{exp}}}"

    def _print_ExpBase(self, expr: Any, exp: str | None = None) -> str:
        top, bottom = sp.fraction(expr.args[0])
        power = self._print(expr.args[0])
        if bottom.is_Integer and bottom != 1 and not top.is_Add:
            power = f"{self._print(top)}/{bottom}"
        return f"e^{{{power}}}" if exp is None else rf"\left(e^{{{power}}}\right)^{{{exp}}}"

    def _print_RootSum(self, expr: Any) -> str:
        (root,) = expr.fun.variables
        return self._print_Roots(Roots(expr.poly.as_expr(root), expr.fun.expr))

    def _print_Roots(self, expr: Any) -> str:
        equation, summand = expr.args
        return rf"\sum_{{{self._print(equation)} = 0}} {self.parenthesize(summand, 50)}"

    def _print_ComplexRootOf(self, expr: Any) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({self._print(expr.expr)}\right)"

    def _print_MatrixBase(self, expr: Any) -> str:
        rows = (" & ".join(map(self._print, row)) for row in expr.tolist())
        return r"\begin{pmatrix} " + r" \\[3pt] ".join(rows) + r" \end{pmatrix}"

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        # SymPy's own order is quadratic in the number of terms.
        many = len(expr.args) > 200
        terms = list(expr.args) if many else list(super()._as_ordered_terms(expr, order))
        first = next((k for k, x in enumerate(terms) if not x.could_extract_minus_sign()), 0)
        return [terms.pop(first), *terms]

    def _print_Mul(self, expr: Any) -> str:
        # A logarithm goes last and outside any fraction, as in (x − y) ln(x/y).
        logs = [x for x in expr.args if isinstance(x, sp.log)]
        if len(logs) != 1:
            return str(super()._print_Mul(expr))
        rest = sp.Mul(*(x for x in expr.args if x is not logs[0]), evaluate=False)
        if rest == -1:
            return "- " + self._print_log(logs[0])
        front = rf"\left({self._print(rest)}\right)" if rest.is_Add else self._print(rest)
        return f"{front} {self._print(logs[0])}"


class Layout:
    """Rows of an `align`, with the definitions that making them fit has added."""

    def __init__(
        self, equations: list[Equation], names: Mapping[str, str], line: float = LINE
    ) -> None:
        self.printer = Printer(names)
        parts = [side for equation in equations for side in equation if side is not None]
        taken = {self.printer.doprint(s) for part in parts for s in part.atoms(sp.Symbol)}
        self._fresh = (k for k in count(1) if f"c_{{{k}}}" not in taken)
        # A named part that holds a running variable is written as a function of it.
        self._bound = {
            s for x in parts for y in x.atoms(sp.Sum, sp.Integral, sp.Lambda) for s in y.variables
        } | {s for x in parts for y in x.atoms(AppliedUndef) for s in y.free_symbols}
        self._bound |= {s for x in parts for s in x.atoms(sp.Symbol) if s.is_integer}
        self._named: dict[Any, Any] = {}
        self._pending: list[Equation] = []
        self._widths: dict[Any, float] = {}
        # Every row shares the widest left side; a name added here needs up to 4 em.
        self.room = line - 2.4 - max([4.0, *(self.width(x) for x, _ in equations if x is not None)])

    def width(self, expr: Any) -> float:
        if expr not in self._widths:
            if isinstance(expr, sp.MatrixBase):
                widest = (max(map(self.width, expr.col(j)), default=0) for j in range(expr.cols))
                self._widths[expr] = sum(widest) + expr.cols + 1.5 + 99 * (max(expr.shape) > 10)
            elif expr.is_Add and len(expr.args) > 30:
                self._widths[expr] = 1.7 * len(expr.args)
            else:
                self._widths[expr] = width(self.printer.doprint(expr))
        return self._widths[expr]

    def rows(self, left: Any, right: Any, relation: str = "=") -> list[list[str]]:
        """The lines of one equation, and of each definition that it needed."""
        for total in right.atoms(sp.RootSum):
            (root,) = total.fun.variables
            polynomial = self._name(total.poly.as_expr(root))
            right = right.xreplace({total: Roots(polynomial, total.fun.expr)})
        result = self._equation(left, right, relation)
        while self._pending:
            result += self._equation(*self._pending.pop(0), "=")
        return result

    def _equation(self, left: Any, right: Any, relation: str) -> list[list[str]]:
        head = "" if left is None else self.printer.doprint(left) + " "
        if isinstance(right, sp.MatrixBase) and self.width(right) > self.room:
            if 0 not in right.shape and max(right.shape) <= 6:
                most = (self.room - 1.5) / right.cols - 1
                right = right.applyfunc(lambda x: x if self.width(x) <= most else self._name(x))
            if self.width(right) > self.room:
                return self._entries(head.strip() or "M", right)
        pieces = self._pieces(right)
        lines, used = [f"{head}&{relation + ' ' if left is not None else ''}"], 0.0
        for piece in pieces:
            size = width(piece)
            if used and used + size > self.room:
                lines.append(r"&\quad ")
                used = 0.0
            lines[-1] += piece + " "
            used += size
        return [[line.rstrip() for line in lines]]

    def _entries(self, head: str, matrix: Any) -> list[list[str]]:
        found = []
        for (i, j), entry in sorted(matrix.todok().items()):
            name = sp.Dummy(f"entry_{id(matrix)}_{i}_{j}")
            self.printer.names[name.name] = f"{{{head}}}_{{{i + 1},{j + 1}}}"
            found += self._equation(name, entry, "=")
        if len(found) < len(matrix):
            found.append([rf"{{{head}}}_{{i,j}} &= 0 \quad \text{{otherwise}}"])
        return found

    def _pieces(self, expr: Any) -> list[str]:
        """Printed terms between which a line may break."""
        if isinstance(expr, sp.MatrixBase) or self.width(expr) <= self.room:
            return [self.printer.doprint(expr)]
        if expr.is_Integer:
            digits, sign = str(abs(expr)), "-" if expr < 0 else "+"
            pieces = [
                rf"{sign} {int(digits[k : k + 25])} \cdot 10^{{{max(len(digits) - k - 25, 0)}}}"
                for k in range(0, len(digits), 25)
            ]
        else:
            pieces = []
            for term in self.printer._as_ordered_terms(expr) if expr.is_Add else [expr]:
                negative = term.could_extract_minus_sign() and not (-term).is_Add
                fitted = self._fitted(-term if negative else term, self.room - 1.3)
                pieces.append(("- " if negative else "+ ") + self.printer.doprint(fitted))
        return [pieces[0].removeprefix("+ "), *pieces[1:]]

    def _fitted(self, expr: Any, room: float) -> Any:
        """Name the widest parts of `expr` until it fits."""
        while self.width(expr) > room:
            parts = [x for x in _parts(expr) if self.width(x) > 4.5 and not x.is_Symbol]
            if parts:
                part = max(parts, key=self.width)
                smaller = expr.xreplace({part: self._name(part)})
            elif expr.is_Rational:
                smaller = self._name(sp.Integer(expr.p))
                smaller /= self._name(sp.Integer(expr.q)) if expr.q > 1 else 1
            elif expr.is_Mul:
                half = len(expr.args) // 2
                smaller = self._name(sp.Mul(*expr.args[:half])) * sp.Mul(*expr.args[half:])
            else:
                return expr
            if smaller == expr:
                return expr
            expr = smaller
        return expr

    def _name(self, expr: Any) -> Any:
        if expr.is_Symbol:
            return expr
        if expr not in self._named:
            k = next(self._fresh)
            self.printer.names[f"c__{k}"] = f"c_{{{k}}}"
            bound = sorted(expr.free_symbols & self._bound, key=str)
            name = sp.Function(f"c__{k}")(*bound) if bound else sp.Symbol(f"c__{k}")
            self._named[expr] = name
            self._pending.append((name, expr))
        return self._named[expr]


def _parts(expr: Any) -> Iterator[Any]:
    """The sub-expressions worth a name: sums and numbers first, and never a bound variable."""
    if isinstance(expr, sp.Sum | sp.Integral):
        inside = [expr.function]
    elif isinstance(expr, sp.Piecewise):
        inside = [piece.expr for piece in expr.args]
    else:
        inside = [] if isinstance(expr, AppliedUndef) else list(expr.args)
    for part in inside:
        if part.is_Add or part.is_Atom:
            yield part
        else:
            yield from _parts(part)
