"""Names c_k for the parts of a formula that is too wide and cannot be broken."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanFunction

from .latex_printer import Printer, Remainder
from .named_parts import Equation
from .widths import width

_WORTH_A_NAME = 4.5  # in em
_MOST_COLUMNS = 10  # that `pmatrix` takes


class ShortNames:
    """Measures expressions, and narrows them. `pending` holds the definitions yet to be printed."""

    def __init__(self, sides: Sequence[sp.Basic], names: Mapping[str, str]) -> None:
        self.printer = Printer(names)
        self.pending: list[Equation] = []
        symbols = set().union(*(side.atoms(sp.Symbol) for side in sides))
        taken = {self.printer.doprint(symbol) for symbol in symbols}
        self._fresh = (k for k in count(1) if not {f"c_{{{k}}}", f"c_{k}"} & taken)
        # A named part that holds a running variable is written as a function of it.
        self._bound = {s for side in sides for s in _running_variables(side)}
        self._named: dict[sp.Expr, sp.Expr] = {}
        self._printed: dict[sp.Basic, str] = {}
        self._widths: dict[sp.Basic, float] = {}

    def latex(self, expr: sp.Basic) -> str:
        if expr not in self._printed:
            self._printed[expr] = self.printer.doprint(expr)
        return self._printed[expr]

    def width(self, expr: sp.Basic) -> float:
        if expr not in self._widths:
            if isinstance(expr, sp.MatrixBase):
                widest = (max(map(self.width, expr.col(j)), default=0) for j in range(expr.cols))
                fits = max(expr.shape) <= _MOST_COLUMNS
                self._widths[expr] = sum(widest) + expr.cols + 1.2 if fits else math.inf
            elif any(len(x.args) > 120 for x in expr.atoms(sp.Add)):
                self._widths[expr] = math.inf  # too long for any line, and slow to print
            else:
                self._widths[expr] = width(self.latex(expr))
        return self._widths[expr]

    def widest_name(self) -> float:
        variables = ", ".join(map(self.latex, self._bound))
        return width(f"c_{{9999}}({variables})" if variables else "c_{9999}")

    def name(self, expr: sp.Expr) -> sp.Expr:
        """A new symbol for `expr`, whose definition is printed after the equation."""
        if expr not in self._named:
            k = next(self._fresh)
            self.printer.names[f"c__{k}"] = f"c_{{{k}}}"
            bound = sorted(expr.free_symbols & self._bound, key=str)
            if bound:
                name = sp.Function(f"c__{k}", commutative=expr.is_commutative)(*bound)
            else:
                name = sp.Symbol(f"c__{k}", commutative=expr.is_commutative)
            self._named[expr] = name
            self.pending.append((name, expr))
        return self._named[expr]

    def fitted(self, expr: sp.Expr, room: float) -> sp.Expr:
        """`expr` with its widest parts named until it fits, or until none is left to name."""
        while self.width(expr) > room and (narrower := self._narrower(expr)) != expr:
            expr = narrower
        return expr

    def _narrower(self, expr: sp.Expr) -> sp.Expr:
        if parts := self._worth_a_name(_sums_and_atoms(expr)):
            part = max(parts, key=self.width)
            return expr.xreplace({part: self.name(part)})
        if expr.is_Rational and expr.q > 1:
            top, bottom = map(sp.Integer, (expr.p, expr.q))
            wide = self._worth_a_name(iter([top, bottom]))
            top, bottom = (self.name(x) if x in wide else x for x in (top, bottom))
            return top / bottom
        if isinstance(expr, sp.Mul | sp.Min | sp.Max) and len(expr.args) > 2:
            half = (len(expr.args) + 1) // 2
            return expr.func(self.name(expr.func(*expr.args[:half])), *expr.args[half:])
        if parts := self._worth_a_name(_arguments(expr)):
            part = max(parts, key=self.width)
            return expr.xreplace({part: self.name(part)})
        return expr

    def _worth_a_name(self, parts: Iterator[sp.Expr]) -> list[sp.Expr]:
        names = set(self._named.values())
        return [x for x in parts if self.width(x) > _WORTH_A_NAME and x not in names]


def _running_variables(expr: sp.Basic) -> Iterator[sp.Symbol]:
    """The variables of sums and integrals, the arguments of functions, and indices."""
    for total in expr.atoms(sp.Sum, sp.Integral, sp.Lambda):
        yield from total.variables
    for call in expr.atoms(AppliedUndef):
        if not isinstance(call, Remainder):
            yield from call.free_symbols
    yield from (s for s in expr.atoms(sp.Symbol) if s.is_integer)


def _arguments(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The values that `expr` is built from. A condition and a bound variable are none."""
    if isinstance(expr, sp.Sum | sp.Integral):
        yield expr.function
    elif isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            yield value
            yield from _arguments(condition)
    elif isinstance(expr, BooleanFunction):
        for condition in expr.args:
            yield from _arguments(condition)
    elif isinstance(expr, Remainder):
        yield expr.args[0]
    elif not isinstance(expr, AppliedUndef | sp.Indexed | sp.CRootOf):
        yield from (x for x in expr.args if isinstance(x, sp.Expr))


def _sums_and_atoms(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The parts that are named first, since what is left then keeps its shape."""
    for part in _arguments(expr):
        if part.is_Add or part.is_Atom:
            yield part
        else:
            yield from _sums_and_atoms(part)
