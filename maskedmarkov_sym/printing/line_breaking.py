"""Break long formulas into lines that fit a page, naming what cannot be broken."""

import math
from collections.abc import Iterator, Mapping
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef

from .latex_printer import Printer, Roots, ordered_terms
from .named_parts import Equation
from .widths import width

# In em. The narrowest standard page, `article` at 12 pt, is 32.5 em wide.
LINE = 31.0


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
        self._bound = {s for part in parts for s in _running_variables(part)}
        self._named: dict[sp.Expr, sp.Expr] = {}
        self._pending: list[Equation] = []
        self._widths: dict[sp.Expr, float] = {}
        # Every row shares the widest left side; a name added here needs up to 4 em.
        self.room = line - 2.4 - max([4.0, *(self.width(x) for x, _ in equations if x is not None)])

    def width(self, expr: sp.Expr) -> float:
        if expr not in self._widths:
            if isinstance(expr, sp.MatrixBase):
                widest = (max(map(self.width, expr.col(j)), default=0) for j in range(expr.cols))
                fits = max(expr.shape) <= 10  # `pmatrix` takes no more columns
                self._widths[expr] = sum(widest) + expr.cols + 1.5 if fits else math.inf
            elif expr.is_Add and len(expr.args) > 30:  # too long for a line, and slow to print
                self._widths[expr] = 1.7 * len(expr.args)
            else:
                self._widths[expr] = width(self.printer.doprint(expr))
        return self._widths[expr]

    def rows(self, left: sp.Expr | None, right: sp.Expr, relation: str = "=") -> list[list[str]]:
        """The lines of one equation, and of each definition that it needed."""
        for total in right.atoms(sp.RootSum):
            (root,) = total.fun.variables
            polynomial = self._name(total.poly.as_expr(root))
            right = right.xreplace({total: Roots(polynomial, total.fun.expr)})
        result = self._equation(left, right, relation)
        while self._pending:
            result += self._equation(*self._pending.pop(0), "=")
        return result

    def _equation(self, left: sp.Expr | None, right: sp.Expr, relation: str) -> list[list[str]]:
        head = "" if left is None else self.printer.doprint(left) + " "
        if right.is_Relational:
            head = r"\text{if}\ "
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

    def _entries(self, head: str, matrix: sp.MatrixBase) -> list[list[str]]:
        """A matrix that is too wide, one entry at a time."""
        found = []
        for (i, j), entry in sorted(matrix.todok().items()):
            name = sp.Dummy(f"entry_{id(matrix)}_{i}_{j}")
            self.printer.names[name.name] = f"{{{head}}}_{{{i + 1},{j + 1}}}"
            found += self._equation(name, entry, "=")
        if len(found) < len(matrix):
            found.append([rf"{{{head}}}_{{i,j}} &= 0 \quad \text{{otherwise}}"])
        return found

    def _pieces(self, expr: sp.Expr) -> list[str]:
        """Printed terms between which a line may break."""
        if isinstance(expr, sp.MatrixBase) or self.width(expr) <= self.room:
            return [self.printer.doprint(expr)]
        if expr.is_Integer:  # in groups of 25 digits
            digits, sign = str(abs(expr)), "-" if expr < 0 else "+"
            pieces = [
                rf"{sign} {int(digits[k : k + 25])} \cdot 10^{{{max(len(digits) - k - 25, 0)}}}"
                for k in range(0, len(digits), 25)
            ]
        else:
            pieces = []
            for term in ordered_terms(expr) if expr.is_Add else [expr]:
                negative = term.could_extract_minus_sign() and not (-term).is_Add
                fitted = self._fitted(-term if negative else term, self.room - 1.3)
                pieces.append(("- " if negative else "+ ") + self.printer.doprint(fitted))
        return [pieces[0].removeprefix("+ "), *pieces[1:]]

    def _fitted(self, expr: sp.Expr, room: float) -> sp.Expr:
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

    def _name(self, expr: sp.Expr) -> sp.Expr:
        """A new symbol c_k for `expr`, whose definition is printed after the equation."""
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


def _running_variables(expr: sp.Expr) -> Iterator[sp.Symbol]:
    """The variables of sums and integrals, the arguments of functions, and indices."""
    for total in expr.atoms(sp.Sum, sp.Integral, sp.Lambda):
        yield from total.variables
    for call in expr.atoms(AppliedUndef):
        yield from call.free_symbols
    yield from (s for s in expr.atoms(sp.Symbol) if s.is_integer)


def _parts(expr: sp.Expr) -> Iterator[sp.Expr]:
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
