"""Statements as SymPy trees whose leaves have a notation, and a value on any given chain."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from ..arithmetic.kinds import Array, Scalar
from ..kernel import language

Named: TypeAlias = language.Named
Relation: TypeAlias = language.Relation
Term: TypeAlias = language.Inert  # a quantity with arguments
Operand: TypeAlias = sp.Expr | int
# From an evaluator and a quantity's arguments to its value: a number, a matrix or a path.
Meaning = Callable[..., Any]


def relation(left: Operand, right: Operand, kind: str = "==") -> Relation:
    return Relation(sp.sympify(left, strict=True), sp.sympify(right, strict=True), kind)


def between(first: Operand, x: Operand, last: Operand) -> tuple[Relation, Relation]:
    return relation(x, first, ">="), relation(x, last, "<=")


def excess(statement: Relation) -> sp.Expr:
    """The larger side less the smaller, which an inequality says is not negative."""
    return -statement.difference if "<" in statement.kind else statement.difference


def _term_latex(expr: Term, printer: LatexPrinter, exp: str | None = None) -> str:
    def arguments(match: re.Match[str]) -> str:
        parts = [printer._print(expr.args[int(k)]) for k in match[1].split(",")]
        return ("" if max(map(len, parts)) == 1 else ",").join(parts)

    printed = re.sub(r"<([\d,]+)>", arguments, expr.notation)
    return printed if exp is None else f"{{{printed}}}^{{{exp}}}"


class SumOver(sp.Expr):  # type: ignore[misc]
    """The sum of an expression over all values of some variables, such as whole paths."""

    is_commutative = True

    def _latex(self, printer: LatexPrinter) -> str:
        body, *variables = self.args
        below = ",".join(map(printer._print, variables))
        return rf"\sum_{{{below}}} {printer.parenthesize(body, PRECEDENCE['Mul'])}"


class Assumption(NamedTuple):
    """A definition or an assumption that a proof may use, with the words that introduce it."""

    words: str
    fact: language.Fact


def named(name: str, notation: str, meaning: Meaning | None = None, **assumptions: bool) -> Named:
    """A symbol with its own LaTeX. With a `meaning` it is a quantity, and else a variable."""
    symbol = Named(name, **assumptions)
    symbol._latex = lambda printer: notation
    symbol.notation, symbol.meaning = notation, meaning
    return symbol


def named_matrix(name: str, notation: str, meaning: Meaning | None = None) -> Named:
    """A symbol that does not commute."""
    return named(name, notation, meaning, commutative=False)


def constant(notation: str, matrix: bool = False) -> Callable[[Meaning], Named]:
    """Turn a function of an evaluator into a symbol."""
    return lambda meaning: named(meaning.__name__, notation, meaning, commutative=not matrix)


def abbreviation(name: str, notation: str, expr: sp.Expr, **assumptions: bool) -> Named:
    """A symbol that has the value of a longer expression."""
    return named(name, notation, lambda evaluator: evaluator.value(expr, {}), **assumptions)


def term(notation: str, matrix: bool = False, name: str = "") -> Callable[[Meaning], type[Term]]:
    """Turn a function of an evaluator and some arguments into a SymPy function of the arguments.

    In the notation <0> is the first argument, and <0,1> an index pair.
    """

    def define(meaning: Meaning) -> type[Term]:
        head = function(name or meaning.__name__, notation, matrix)
        head.meaning = staticmethod(meaning)
        return head

    return define


def function(name: str, notation: str, matrix: bool = False) -> type[Term]:
    """A function that has a notation, but no value."""
    head = language.function(name, matrix)
    head.notation, head._latex = notation, _term_latex
    return head


def entry_of(array: Array, *indices: int) -> Scalar:
    """An entry, counted from 1, which is 0 outside the array."""
    inside = all(1 <= index <= size for index, size in zip(indices, array.shape))
    return array[tuple(index - 1 for index in indices)] if inside else 0


def _with_index(kind: type[sp.Sum]) -> Callable[..., sp.Expr]:
    return lambda index, body, first, last=sp.oo: kind(body, (index, first, last))


_entry = term(r"\left[<0>\right]_{<1,2>}", name="entry")(lambda _, *parts: entry_of(*parts))
_width = term(r"\operatorname{columns}(<0>)", name="columns")(lambda _, x: np.shape(x)[1])
_READABLE: dict[type[language.Fixed], Callable[..., sp.Expr]] = {
    language.entry: _entry,
    language.width: _width,
    language.ln: sp.log,
    language.inverse: lambda x: sp.Mul(
        *(sp.Pow(y, -1, evaluate=False) for y in sp.Mul.make_args(x))
    ),
    language.power: partial(sp.Pow, evaluate=False),
    language.times: partial(sp.Mul, evaluate=False),
    language.finite_sum: _with_index(sp.Sum),
    language.series: _with_index(sp.Sum),
    language.finite_product: _with_index(sp.Product),
}


@lru_cache(maxsize=4096)
def readable(expr: sp.Expr) -> sp.Expr:
    """With the kernel's inert functions turned into ones that can be printed and evaluated."""
    if not expr.has(language.Fixed):
        return expr
    return _READABLE.get(expr.func, expr.func)(*map(readable, expr.args))
