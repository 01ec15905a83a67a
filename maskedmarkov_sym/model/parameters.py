"""The names of a model: parameters with defaults or formulas, and the user's own quantities."""

import graphlib
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import sympy as sp

from ..errors import MAX_EXPRESSION_LENGTH, MAX_NESTING, InputError, listing, located, shorten
from .expressions import Value, exact, substitute
from .names import known_name, name_at, parameter, parameters_in
from .singularities import Substitution

_NUMBER = re.compile(r"[0-9.]+(?:[eE][+-]?[0-9]+)?")
# What follows a name that is a function, or a quantity with states for its indices.
_CALL_OR_STATES = re.compile(r"\s*(?:\(|\[[^][]*\])")


@dataclass(frozen=True, eq=False)
class Parameters:
    """What a model says of its names, and what `subs` has set since.

    Each of the `formulas` comes after those that it uses. `settings` holds the values of each
    call of `subs`. They are combined only on demand, since `subs` is called thousands of times.
    """

    symbols: Mapping[str, sp.Symbol]
    defaults: Mapping[str, sp.Expr]
    formulas: Mapping[str, sp.Expr]
    definitions: Mapping[str, str]
    settings: tuple[Mapping[str, sp.Expr], ...] = ()

    @property
    def is_plain(self) -> bool:
        """Whether the entries are all that depends on a parameter."""
        return not (self.formulas or self.definitions)

    def after(self, setting: Mapping[str, sp.Expr]) -> "Parameters":
        said = self.symbols, self.defaults, self.formulas, self.definitions
        return Parameters(*said, (*self.settings, setting))

    @cached_property
    def given(self) -> dict[str, sp.Expr]:
        """The present value of each name that was set."""
        found: dict[str, sp.Expr] = {}
        for setting in self.settings:
            found = {**setting, **{name: _at(x, setting) for name, x in found.items()}}
        return found

    @cached_property
    def values(self) -> dict[str, sp.Expr]:
        """The same, with each formula that was not overridden."""
        found = dict(self.given)
        for name, formula in self.formulas.items():
            if name not in found:
                found[name] = _at(formula, found)
        return found

    @property
    def unset(self) -> dict[str, sp.Symbol]:
        """The names that `subs` can set even though they are in no entry."""
        if self.is_plain:
            return {}
        return {k: x for k, x in self.symbols.items() if not any(k in y for y in self.settings)}

    def constants(self, free: Collection[str]) -> dict[str, sp.Expr]:
        """The value of every name but the `free` ones. A name in no entry takes its default."""
        idle = {name: x for name, x in self.defaults.items() if name not in free}
        found = {**self.symbols, **self.values}
        return {name: _at(found[name], idle) for name in sorted(found) if name not in free}

    @cached_property
    def _key(self) -> tuple[frozenset[tuple[str, object]], ...]:
        """A plain model is told by its entries, however they came about."""
        if self.is_plain:
            return ()
        parts = self.defaults, self.formulas, self.definitions, self.given
        return tuple(frozenset(x.items()) for x in parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)


def put_in(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> tuple[sp.Expr, list[str]]:
    """The expression at these values, with a note if a limit was taken."""
    used = {x: values[x.name] for x in parameters_in([expr]) if x.name in values}
    if undefined := sorted(x.name for x, value in used.items() if value is sp.nan):
        raise InputError(f"{listing(undefined)} has no finite real value; choose other values")
    substitution = Substitution(used)
    return substitution(expr) if used else expr, substitution.notes


def _at(expr: sp.Expr, values: Mapping[str, sp.Expr]) -> sp.Expr:
    """NaN where it is undefined, since a ratio that no entry needs must not stop all else."""
    try:
        return put_in(expr, values)[0]
    except InputError:
        return sp.nan


def exact_defaults(defaults: Mapping[Any, Value]) -> dict[Any, sp.Expr]:
    found = {}
    for key, value in defaults.items():
        with located(f"parameter {shorten(key)}"):
            found[key] = exact(value)
    return found


def read_parameters(
    in_entries: Iterable[sp.Symbol], defaults: Mapping[Any, sp.Expr], define: Mapping[Any, Value]
) -> Parameters:
    """Sort the defaults into numbers and formulas, and check them and the definitions."""
    definitions = {str(name): _definition(str(name), text) for name, text in define.items()}
    mentioned = {name: names_in(text) for name, text in definitions.items()}
    in_formulas = sorted(parameters_in(defaults.values()), key=str)
    symbols = {x.name: x for x in (*in_formulas, *in_entries)}
    in_definitions = dict.fromkeys(x for found in mentioned.values() for x in found)
    values = {}
    for key, value in defaults.items():
        name = known_name(key, symbols) or known_name(key, in_definitions | definitions)
        if name is None:
            raise no_such_parameter(key, symbols)
        symbols.setdefault(name, parameter(name))
        values[name] = value
    if clash := [name for name in definitions if name in symbols]:
        raise InputError(f"{listing(clash)} is both a parameter and a definition; rename one")
    _in_order(mentioned, "definitions")
    uses = {k: sorted(s.name for s in parameters_in([x])) for k, x in values.items()}
    order = _in_order({name: used for name, used in uses.items() if used}, "parameters")
    formulas = {name: substitute(values.pop(name), symbols) for name in order}
    _require_small(formulas)
    return Parameters(symbols, values, formulas, definitions)


def no_such_parameter(key: object, known: Collection[str]) -> InputError:
    remedy = f"use one of {listing(sorted(known))}" if known else "it has none, so drop this"
    return InputError(f"the model has no parameter {shorten(key)}; {remedy}")


def _definition(name: str, text: object) -> str:
    with located(f"definition {shorten(name)}"):
        if not name.isidentifier():
            raise InputError("its name must be letters, digits and _, and not start with a digit")
        is_number = isinstance(text, numbers.Real | Decimal | sp.Expr) and type(text) is not bool
        if not (is_number or (isinstance(text, str) and text.strip())):
            raise InputError('give it as a number, or as text such as "J[1->2]"')
        written = str(text if isinstance(text, str) else exact(text))
        if len(written) > MAX_EXPRESSION_LENGTH:
            raise InputError(f"it is longer than {MAX_EXPRESSION_LENGTH:,} characters; shorten it")
        return written


def names_in(text: str) -> list[str]:
    """The names that may be parameters or definitions. In k*[S]*p[E], those are k and [S]."""
    found, position = [], 0
    while position < len(text):
        if number := _NUMBER.match(text, position):
            position = number.end()
        elif not (name := name_at(text, position)):
            position += 1
        elif rest := _CALL_OR_STATES.match(text, position + len(name)):
            position = rest.end()
        else:
            found.append(name)
            position += len(name)
    return found


def _in_order(uses: Mapping[str, Iterable[str]], kind: str) -> list[str]:
    """The names, each after those that it uses."""
    try:
        return [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
    except graphlib.CycleError as error:
        circle = [shorten(name) for name in reversed(error.args[1])]
        shown = circle if len(circle) <= 12 else [*circle[:10], "…", circle[-1]]
        raise InputError(
            f"the {kind} are circular: {' -> '.join(shown)}; write one of them without the next"
        ) from None


def _require_small(formulas: Mapping[str, sp.Expr]) -> None:
    """Each formula can double the length of the last, so they are measured before they are used."""
    known: dict[str, tuple[int, int]] = {}

    def size_and_depth(expr: sp.Expr) -> tuple[int, int]:
        if expr.is_symbol or not expr.args:
            return known.get(expr.name, (1, 0)) if expr.is_symbol else (1, 0)
        sizes, depths = zip(*map(size_and_depth, expr.args))
        return 1 + sum(sizes), 1 + max(depths)

    for name, formula in formulas.items():
        size, depth = known[name] = size_and_depth(formula)
        if size > MAX_EXPRESSION_LENGTH or depth > 2 * MAX_NESTING:
            raise InputError(
                f"parameter {shorten(name)}: its formula is too long or too deep once the others "
                "are put in; simplify it"
            )
