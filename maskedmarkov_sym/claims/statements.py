"""Statements as SymPy trees whose leaves have a notation, and a value on any given chain."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from ..arithmetic.kinds import Array, Scalar
from .kernel import language

Operand: TypeAlias = sp.Expr | int
# From an evaluator and a quantity's arguments to its value: a number, a matrix or a path.
Meaning = Callable[..., Any]


class Relation(language.Relation):
    """The kernel's equation or inequality, with what evaluators and printers ask of it."""

    __slots__ = ()

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.left, self.right

    @property
    def difference(self) -> sp.Expr:
        return self.left - self.right

    @property
    def is_strict(self) -> bool:
        return self.kind in ("<", ">")

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {x for side in self.sides for x in side.free_symbols}

    def has(self, *parts: sp.Expr) -> bool:
        return any(side.has(*parts) for side in self.sides)

    def at(self, values: Mapping[sp.Expr, Operand]) -> "Relation":
        """With symbols replaced, all at once."""
        values = {old: sp.sympify(new, strict=True) for old, new in values.items()}
        return Relation(self.left.xreplace(values), self.right.xreplace(values), self.kind)


def relation(left: Operand, right: Operand, kind: str = "==") -> Relation:
    return Relation(sp.sympify(left, strict=True), sp.sympify(right, strict=True), kind)


def between(first: Operand, x: Operand, last: Operand) -> tuple[Relation, Relation]:
    return relation(x, first, ">="), relation(x, last, "<=")


def excess(statement: Relation) -> sp.Expr:
    """The larger side less the smaller, which an inequality says is not negative."""
    return -statement.difference if "<" in statement.kind else statement.difference


class Named(sp.Symbol):  # type: ignore[misc]
    """A symbol with its own LaTeX. With a `meaning` it is a quantity, and else a variable."""

    notation: str
    meaning: Meaning | None
    domain: Callable[..., Iterable[object]]  # a variable's values, given evaluator and assignment

    def _latex(self, printer: LatexPrinter) -> str:
        return self.notation


class Term(language.Inert):
    """A quantity with arguments. In its notation <0> is the first, and <0,1> an index pair."""

    notation: str
    meaning: Meaning

    def _latex(self, printer: LatexPrinter, exp: str | None = None) -> str:
        def arguments(match: re.Match[str]) -> str:
            parts = [printer._print(self.args[int(k)]) for k in match[1].split(",")]
            return ("" if max(map(len, parts)) == 1 else ",").join(parts)

        printed = re.sub(r"<([\d,]+)>", arguments, self.notation)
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
    symbol = Named(name, **assumptions)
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
    """Turn a function of an evaluator and some arguments into a SymPy function of the arguments."""

    def define(meaning: Meaning) -> type[Term]:
        members = {"notation": notation, "meaning": staticmethod(meaning)}
        return type(name or meaning.__name__, (Term,), members | {"is_commutative": not matrix})

    return define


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
