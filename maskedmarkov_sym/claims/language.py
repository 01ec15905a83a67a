"""Statements as SymPy trees whose leaves have a notation, and a value on any given chain."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy as sp

Meaning = Callable[..., Any]
RELATIONS = {"==": "=", ">=": r"\geq", "<=": r"\leq", ">": ">", "<": "<"}


class Relation(NamedTuple):
    left: Any
    right: Any
    kind: str = "=="

    @property
    def difference(self) -> Any:
        return self.left - self.right

    def at(self, values: dict[Any, Any]) -> "Relation":
        """With symbols replaced, all at once."""
        values = {old: sp.sympify(new, strict=True) for old, new in values.items()}
        return Relation(self.left.xreplace(values), self.right.xreplace(values), self.kind)


def excess(statement: Relation) -> Any:
    """What an inequality says is not negative."""
    return statement.difference * (-1 if "<" in statement.kind else 1)


def relation(left: Any, right: Any, kind: str = "==") -> Relation:
    return Relation(sp.sympify(left, strict=True), sp.sympify(right, strict=True), kind)


class Named(sp.Symbol):  # type: ignore[misc]
    """A symbol with its own LaTeX. With a `meaning` it is a quantity, and else a variable."""

    notation: str
    meaning: Meaning | None
    domain: Meaning  # of a variable that `Over` sums over: its values in a world

    def _latex(self, printer: Any) -> str:
        return self.notation


class Term(sp.Function):  # type: ignore[misc]
    """A quantity with arguments. In its notation <0> is the first, and <0,1> an index pair."""

    notation: str
    meaning: Meaning
    is_number = False  # or SymPy would look for a function of this name in mpmath

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        def arguments(match: re.Match[str]) -> str:
            parts = [printer._print(self.args[int(k)]) for k in match[1].split(",")]
            return ("" if max(map(len, parts)) == 1 else ",").join(parts)

        printed = re.sub(r"<([\d,]+)>", arguments, self.notation)
        return printed if exp is None else f"{{{printed}}}^{{{exp}}}"


class Over(sp.Expr):  # type: ignore[misc]
    """The sum of an expression over all values of some variables, such as whole paths."""

    is_commutative = True

    def _latex(self, printer: Any) -> str:
        body, *variables = self.args
        return (
            rf"\sum_{{{','.join(map(printer._print, variables))}}} {printer.parenthesize(body, 50)}"
        )


def named(name: str, notation: str, meaning: Meaning | None = None, **assumptions: bool) -> Any:
    symbol = Named(name, **assumptions)
    symbol.notation, symbol.meaning = notation, meaning
    return symbol


def constant(notation: str, matrix: bool = False, **assumptions: bool) -> Callable[[Meaning], Any]:
    """Turn a function of the world into a symbol. Matrices do not commute."""
    return lambda f: named(f.__name__, notation, f, commutative=not matrix, **assumptions)


def term(notation: str, matrix: bool = False) -> Callable[[Meaning], Any]:
    """Turn a function of the world and some arguments into a SymPy function."""

    def define(meaning: Meaning) -> Any:
        members = {"notation": notation, "meaning": staticmethod(meaning)}
        return type(meaning.__name__, (Term,), members | {"is_commutative": not matrix})

    return define
