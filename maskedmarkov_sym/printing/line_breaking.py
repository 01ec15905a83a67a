"""Break long formulas into lines that fit a page, and name as c_k the parts that cannot break."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanFunction

from ..arithmetic.long_integers import digits_of
from . import notation
from .latex_printer import DOT, Printer, Remainder, Roots, ordered_terms
from .named_parts import Equation
from .page import PAGE
from .widths import width

_WORTH_A_NAME = 4.5  # in em
_MOST_COLUMNS = 10  # that `pmatrix` takes
# Widths are in em.
_SIGN = 1.4  # "=" or "+", with its spaces
_INDENT = 1.0  # of a line that continues an equation
_TIMES = r"\times "  # starts a piece that is a factor, and is printed only at the start of a line
_NEW_LINE = "\n"  # starts a piece that must start a line
_RELATIONS = {"==": "=", "!=": r"\neq", ">=": r"\geq", "<=": r"\leq", ">": ">", "<": "<"}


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


class Layout:
    """Rows of an `align`, with the definitions that making them fit has added.

    The rows are aligned at "=". If a left side is too wide for that, they are flush left.
    """

    def __init__(
        self, equations: Sequence[Equation], names: Mapping[str, str], line: float = PAGE
    ) -> None:
        self._short = ShortNames([x for pair in equations for x in pair if x is not None], names)
        self.printer, self.width = self._short.printer, self._short.width
        self._alone = len(equations) == 1  # a relation is then no condition on a line before it
        heads = [self._short.widest_name()]
        for left, right in equations:
            if isinstance(right, sp.MatrixBase) and self.width(right) > line / 2:
                heads.append(width(self._entry_name(left, *right.shape)))
            elif left is not None:
                heads.append(self.width(left))
        self._flush = max(heads) > max(line / 4, 5.0)
        self.room = line - _SIGN - (_INDENT if self._flush else max(heads))

    def rows(self, left: sp.Expr | None, right: sp.Expr, relation: str = "=") -> list[list[str]]:
        """The lines of one equation, and of each definition that it needed."""
        for total in right.atoms(sp.RootSum):
            (root,) = total.fun.variables
            polynomial = self._short.name(total.poly.as_expr(root))
            right = right.xreplace({total: Roots(polynomial, total.fun.expr)})
        if left is not None and self.width(left) > self.room:
            left = self._short.name(left)
        result = self._equation(left, right, relation)
        while self._short.pending:
            result += self._equation(*self._short.pending.pop(0), "=")
        return result

    def _equation(self, left: sp.Expr | None, right: sp.Expr, relation: str) -> list[list[str]]:
        if isinstance(right, sp.MatrixBase):
            return self._matrix(left, right, relation)
        if right.is_Relational and left is None and not self._alone:
            first, *others = self._pieces(right, self.room - 1.5)
            return [self._lines("", "", [rf"\quad \text{{if}}\ {first}", *others])]
        head = "" if left is None else self._short.latex(left)
        return [self._lines(head, relation, self._pieces(right, self.room))]

    def _lines(self, head: str, relation: str, pieces: list[str]) -> list[str]:
        """The pieces of a right side, with as many on each line as it holds."""
        pieces = [f"{relation} {pieces[0]}" if head else pieces[0], *pieces[1:]]
        if head.startswith("["):  # LaTeX would read it as an option of the line before
            head = f"{{{head}}}"
        if self._flush and head:
            lines, used = [f"&{head} "], width(head) - _INDENT
        else:
            lines, used = [f"{head} &".lstrip()], -_SIGN
        for k, piece in enumerate(pieces):
            size = width(piece.removeprefix(_TIMES))
            most = self.room + (_SIGN if self._flush else 0.0)
            full = used + size > most and (k or (self._flush and head))
            if full or piece.startswith(_NEW_LINE):
                lines.append(rf"&\quad {piece.removeprefix(_NEW_LINE)} ")
                used = width(piece)
            else:
                lines[-1] += piece.removeprefix(_TIMES) + " "
                used += size
        return [line.rstrip() for line in lines]

    def _matrix(self, left: sp.Expr | None, matrix: sp.MatrixBase, sign: str) -> list[list[str]]:
        """The matrix whole, or with a few entries named, or else one entry at a time."""
        entries = matrix.todok()
        if self.width(matrix) > self.room and max(matrix.shape) <= 6:
            most = (self.room - 1.2) / matrix.cols - 1
            wide = [x for x in entries.values() if self.width(x) > most]
            if most >= self._short.widest_name() and 2 * len(set(wide)) <= len(entries):
                matrix = matrix.applyfunc(lambda x: self._short.name(x) if x in wide else x)
        if self.width(matrix) <= self.room:
            head = "" if left is None else self._short.latex(left)
            return [self._lines(head, sign, [self._short.latex(matrix)])]
        rows = [
            self._lines(self._entry_name(left, i + 1, j + 1), "=", self._pieces(entry, self.room))
            for (i, j), entry in sorted(entries.items())
        ]
        if len(entries) < len(matrix):
            zero = r"0 \quad \text{otherwise}"
            rows.append(self._lines(self._entry_name(left, "i", "j"), "=", [zero]))
        return rows

    def _entry_name(self, matrix: sp.Expr | None, i: int | str, j: int | str) -> str:
        name = "M" if matrix is None else self._short.latex(matrix)
        return f"({name})_{{{i},{j}}}" if "_" in name else f"{{{name}}}_{{{i},{j}}}"

    def _pieces(self, expr: sp.Expr, room: float) -> list[str]:
        """`expr` as pieces between which a line may break. None is wider than `room`."""
        if self.width(expr) <= room:
            return [self._short.latex(expr)]
        if expr.is_Integer:
            return _digit_groups(int(expr), room)
        if expr.is_Relational:
            first, *others = self._pieces(expr.rhs, room - _SIGN)
            return [*self._pieces(expr.lhs, room), f"{_RELATIONS[expr.rel_op]} {first}", *others]
        return _signed_terms(expr, lambda term: self._factors(term, room - _SIGN))

    def _factors(self, term: sp.Expr, room: float) -> list[str]:
        """A product, broken before its brackets and within them, as one would by hand."""
        if self.width(term) <= room:
            return [self._short.latex(term)]
        factors = sp.Mul.make_args(term) if isinstance(term, sp.Expr) else ()
        sums = [x for x in factors if x.is_Add]
        logs = [x for x in factors if isinstance(x, sp.log)]
        if not (term.is_commutative and (sums or (logs and term.is_Mul))):
            return self._unbroken(term, room)
        front = sp.Mul(*(x for x in factors if x not in sums + logs))
        groups = [] if front == 1 else [self._unbroken(front, room)]
        groups += [self._bracketed(x, room) for x in sorted(sums, key=self.width)]
        groups += [self._unbroken(x, room) for x in logs]
        pieces, times = groups[0], self._times(term)
        for first, *others in groups[1:]:
            joined = f"{pieces[0]} {(times + first).removeprefix(_TIMES)}"
            if len(pieces) == 1 and others and width(joined) <= room:
                pieces = [joined, *others]  # a short factor stays with its bracket
            else:
                pieces += [times + first, *others]
        return pieces

    def _times(self, product: sp.Expr) -> str:
        """What starts each further factor. A dot is needed within a line too."""
        return DOT.lstrip() if self.printer.times(product) == DOT else _TIMES

    def _bracketed(self, total: sp.Expr, room: float) -> list[str]:
        if self.width(total) <= room:
            whole = rf"\left({self._short.latex(total)}\right)"
            if width(whole) <= room:
                return [whole]
        # Brackets that stay open over several lines are hard to follow, so they do not nest.
        pieces = _signed_terms(total, lambda term: self._unbroken(term, room - 2.2))
        tall = re.search(r"(?<!\^\{)\\frac", " ".join(pieces))  # a fraction, but not as an exponent
        size = "bigg" if tall else "big"
        pieces[0] = rf"\{size}l[ {pieces[0]}"
        pieces[-1] += rf" \{size}r]"
        return pieces

    def _unbroken(self, expr: sp.Expr, room: float) -> list[str]:
        """One piece, with names for its wide parts. Only what has no parts is cut."""
        expr = self._short.fitted(expr, room)
        printed = self._short.latex(expr)
        if self.width(expr) <= room:
            return [printed]
        if expr.is_Symbol and len(steps := re.split(r" (?=\\to |\\xrightarrow)", printed)) > 1:
            return steps  # of a path
        if expr.is_Integer:  # its own line writes it as a sum
            return [self._short.latex(self._short.name(expr))]
        if expr.is_Mul and expr.is_commutative:  # of names that are themselves wide
            first, *others = (self._short.latex(self._short.fitted(x, room)) for x in expr.args)
            return [first, *(self._times(expr) + x for x in others)]
        first, *others = _cut(expr, room)
        return [first, *(_NEW_LINE + piece for piece in others)]


def _signed_terms(total: sp.Expr, pieces_of: Callable[[sp.Expr], list[str]]) -> list[str]:
    """Each term's pieces, with its sign before the first. A broken term starts a line."""
    pieces: list[str] = []
    for term in ordered_terms(total) if total.is_Add else [total]:
        negative = isinstance(term, sp.Expr) and term.could_extract_minus_sign()
        negative = negative and not (-term).is_Add
        first, *others = pieces_of(-term if negative else term)
        sign = "- " if negative else "+ " if pieces else ""
        pieces += [(_NEW_LINE if pieces and others else "") + sign + first, *others]
    return pieces


def _digit_groups(number: int, room: float) -> list[str]:
    """A long integer as a sum of groups of digits, each times its power of ten."""
    digits, sign = digits_of(abs(number)), "-" if number < 0 else "+"
    size = max(1, int((room - width(r"+ \cdot 10^{99999}")) / width("0")))
    pieces = [
        rf"{sign} {int(digits[k : k + size])} \cdot 10^{{{max(len(digits) - k - size, 0)}}}"
        for k in range(0, len(digits), size)
    ]
    return [pieces[0].removeprefix("+ "), *pieces[1:]]


def _cut(expr: sp.Basic, room: float) -> Iterator[str]:
    """The last resort, such as for a very long name: its plain text, running over several lines."""
    piece = ""
    for character in map(notation.text, str(expr).replace("c__", "c_")):
        if width(rf"\text{{{piece}{character}}}\ldots") > room:
            yield rf"\text{{{piece}}}\ldots"
            piece = ""
        piece += character
    yield rf"\text{{{piece}}}"
