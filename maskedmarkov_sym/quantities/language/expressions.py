"""A user's expression over a chain's quantities, from text or from SymPy."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import sympy as sp

from ...arithmetic.long_integers import PlainPrinter
from ...errors import InputError, UnknownName, listing, shorten
from ...model.chain import MaskedChain
from ...model.expressions import Parser, Value, exact
from ...model.inquiries import require_chain
from ...model.names import known_name, parameter
from ..entries import Quantity, Use
from ..evaluators.exact_values import is_finite
from ..statements import Relation
from ..symbols import STEPS, TIME
from .names import available, with_underscores
from .operators import ExpressionParser

Written: TypeAlias = str | sp.Expr  # what a user may give for an expression
Settings: TypeAlias = Mapping[str, Value]  # values for parameters and for its own symbols


@dataclass(frozen=True, kw_only=True)
class Expression:
    """`expr` is in the symbols of `symbols.py`, the chain's parameters and the `variables`.

    Those are n or t, and then the expression's own symbols. `values` holds what was set and is not
    yet put in. It is defined where all `needs` hold. If it is one quantity alone, that is `only`.
    """

    text: str
    chain: MaskedChain
    expr: sp.Expr
    needs: tuple[Relation, ...] = ()
    variables: tuple[sp.Symbol, ...] = ()
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    only: tuple[Quantity, Use] | None = None
    varied: Collection[str] = ()  # the names in which a derivative is taken

    @property
    def own_symbols(self) -> list[sp.Symbol]:
        return [x for x in self.variables if x not in (STEPS, TIME)]


class Undefined(InputError):
    """The expression has no value at this point."""


def read(written: Written, chain: MaskedChain, at: Settings | None = None) -> Expression:
    """The parameters in `at` go into the chain, unless a derivative is taken in them."""
    require_chain(chain)
    of_model, others = split_settings(at, chain)
    found = _parsed(written, chain, others, {})
    fixed = chain.subs({name: x for name, x in of_model.items() if name not in found.varied})
    kept = {name: x for name, x in of_model.items() if name in found.varied}
    return _parsed(written, fixed, others, kept) if of_model else found


def split_settings(at: Settings | None, chain: MaskedChain) -> tuple[Settings, Settings]:
    """The values for the model's parameters, by the model's names for them, and all others."""
    at, known = {str(name): x for name, x in (at or {}).items()}, _model_names(chain)
    of_model = {found: x for name, x in at.items() if (found := known_name(name, known))}
    return of_model, {name: x for name, x in at.items() if not known_name(name, known)}


def _model_names(chain: MaskedChain) -> list[str]:
    return [*(x.name for x in chain.parameters), *chain.constants]


def _parsed(written: Written, chain: MaskedChain, own: Settings, kept: Settings) -> Expression:
    parameters = {x.name: x for x in chain.parameters}
    text = written if isinstance(written, str) else expression_text(written, parameters)
    symbols = {name: parameter(name) for name in own}
    parser = ExpressionParser(with_underscores(Parser(text).text), chain, parameters, symbols, True)
    try:
        whole = parser.parse()
    except UnknownName as error:
        raise UnknownName(f"{error}. Available: {available(chain, parameters)}") from None
    # Since 0·ln 0 counts as 0, all that a logarithm surely needs is that nothing in it is negative.
    needs = [
        *parser.needs,
        *(Relation(x, y, ">=") for x, y, k in parser.needs_in_logs if k != "!="),
    ]
    if not is_finite(expr := parser.resolved(whole)) or any(map(_fails, needs)):
        raise Undefined(
            f"{shorten(text)} is not a real number; look for a division by zero, or a root or "
            "logarithm of a negative number"
        )
    used = sp.Tuple(expr, *(x.left for x in needs))
    ordered = [STEPS, TIME, *sorted(symbols.values(), key=str)]
    variables = tuple(x for x in ordered if used.has(x))
    given = {**own, **kept}
    return Expression(
        text=text,
        chain=chain,
        expr=expr,
        needs=tuple(needs),
        variables=variables,
        values={
            x: exact(given[x.name]) for x in (*variables, *chain.parameters) if x.name in given
        },
        varied=parser.varied,
        only=parser.uses.get(whole),
    )


def _fails(need: Relation) -> bool:
    return bool(need.left.is_number and sp.Rel(need.left, 0, need.kind) is sp.false)


def require_used(at: Settings | None, chain: MaskedChain, *expressions: Expression) -> None:
    """A value for a name that nothing has is most likely misspelt."""
    own = {x.name for expression in expressions for x in expression.variables}
    known = [*_model_names(chain), *own]
    for name in at or ():
        if not known_name(name, known):
            remedy = f"use one of {listing(known)}" if known else "it has none, so drop this"
            raise InputError(f"the model has no parameter {shorten(name)}; {remedy}")


def expression_text(expr: object, parameters: Collection[str]) -> str:
    """SymPy's expressions are written as text, so that both are read by one parser."""
    if not isinstance(expr, sp.Expr):
        raise InputError(f"{shorten(repr(expr))} is no expression; give text, or one of SymPy's")
    write = _Printer().doprint
    if clash := {write(x) for x in expr.atoms() if x.is_number} & {*parameters}:
        raise InputError(
            f"the expression holds the number {min(clash)}, and the model a parameter of that "
            "name; rename the parameter"
        )
    return str(write(expr))


class _Printer(PlainPrinter):
    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"  # E may be a parameter

    def _print_Float(self, expr: sp.Float) -> str:
        return f"({exact(expr)})"

    def _print_Limit(self, expr: sp.Limit) -> str:
        return f"limit({', '.join(map(self._print, expr.args[:3]))})"

    def _print_Sum(self, expr: sp.Sum | sp.Integral) -> str:
        text = self._print(expr.function)
        for limits in expr.limits:
            text = f"{type(expr).__name__}({text}, {', '.join(map(self._print, limits))})"
        return str(text)

    def _print_Integral(self, expr: sp.Integral) -> str:
        if any(len(limits) != 3 for limits in expr.limits):
            raise InputError("an integral needs both its ends, as in (t, 0, oo)")
        return self._print_Sum(expr)
