"""The value of a statement on one chain. Subclasses supply the kind of number."""

import enum
import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic.kinds import Array
from ..model.chain import MaskedChain
from .language import Named, Over, Relation, Term

Values = Mapping[Any, Any]


class Outcome(enum.Enum):
    """The worst comes first."""

    VIOLATED = "violated"
    UNDEFINED = "a side is undefined"
    OPEN = "not decided"
    AGREES = "the two sides agree to the working precision"
    HOLDS = "holds"


def worst(outcomes: Iterable[Outcome]) -> Outcome:
    return min(outcomes, key=list(Outcome).index)


class Unsupported(Exception):
    """This kind of number cannot express the value."""


def flat(value: Any) -> list[Any]:
    """A matrix's entries, or a number alone."""
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


class World:
    """States are counted from 1, as in the paper."""

    matrix: Array
    stationary: Array
    exact: bool

    def __init__(self, chain: MaskedChain) -> None:
        self.chain, self.visible, self.size = chain, len(chain.visible), len(chain.states)
        self._known: dict[Any, Any] = {}

    def compare(self, statement: Relation, values: Values) -> Outcome:
        raise NotImplementedError

    def number(self, expr: sp.Expr) -> Any:
        """The value of an expression in the model's own parameters."""
        raise NotImplementedError

    def function(self, name: str, *arguments: Any) -> Any:
        raise NotImplementedError

    def is_zero(self, x: Any) -> bool:
        raise NotImplementedError

    def inverse(self, matrix: Array) -> Array:
        raise NotImplementedError

    def entropy(self, name: str) -> Any:
        """One of the four entropy productions."""
        raise NotImplementedError

    def poles(self, i: int, j: int) -> list[tuple[Any, list[Any]]]:
        """The rates of Eq. (48), each with its weights by order."""
        raise NotImplementedError

    def exponential(self, matrix: Array, time: Any) -> Array:
        raise NotImplementedError

    def endless(self, total: Any, values: Values) -> Any:
        """A sum over all lengths of a jump, or an integral over all durations."""
        raise NotImplementedError

    def of(self, quantity: Any, *arguments: Any) -> Any:
        """The value of a `Named` or a `Term`, worked out once."""
        if not all(isinstance(x, int | tuple) for x in arguments):
            return quantity.meaning(self, *arguments)
        if (key := (quantity, arguments)) not in self._known:
            self._known[key] = quantity.meaning(self, *arguments)
        return self._known[key]

    def cases(self, ranges: Sequence[Any], values: Values) -> Iterator[Values]:
        """Every assignment. A range is (symbol, first, last), or a variable with a domain."""
        if not ranges:
            yield values
            return
        first, *others = ranges
        domain: Iterable[Any]
        if isinstance(first, Named):
            variable, domain = first, first.domain(self, values)
        else:
            variable, low, high = first
            low, high = (self.value(sp.sympify(x, strict=True), values) for x in (low, high))
            domain = range(low, high + 1)
        for choice in domain:
            yield from self.cases(others, {**values, variable: choice})

    def value(self, expr: Any, values: Values) -> Any:
        if expr.is_Rational:
            return int(expr) if expr.is_Integer else fmpq(expr.p, expr.q)
        if expr.is_Symbol and expr in values:
            return values[expr]
        if isinstance(expr, Named) and expr.meaning:
            return self.of(expr)
        if expr.is_Atom:
            return self.number(expr)
        if isinstance(expr, sp.MatrixBase):
            rows = [[self.value(x, values) for x in row] for row in expr.tolist()]
            return np.array(rows, dtype=object)
        if expr.is_Mul:
            return self._product(expr, values)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral | Over):
            return self._repeated(expr, values)
        if isinstance(expr, sp.Piecewise):
            return self._chosen(expr, values)
        arguments = [self.value(argument, values) for argument in expr.args]
        if isinstance(expr, Term):
            return self.of(type(expr), *arguments)
        if expr.is_Add:
            return reduce(operator.add, arguments)
        if expr.is_Pow and isinstance(arguments[1], int):
            return self._power(*arguments)
        if isinstance(expr, sp.binomial):
            return math.comb(*arguments) if min(arguments) >= 0 else 0
        if isinstance(expr, sp.Max) and all(isinstance(x, int) for x in arguments):
            return max(arguments)
        if isinstance(expr, sp.KroneckerDelta):
            return int(arguments[0] == arguments[1])
        return self.function(type(expr).__name__, *arguments)

    def _product(self, expr: Any, values: Values) -> Any:
        # 0 ln 0 counts as 0, and so does a product that the step function switches off.
        late = [x for x in expr.args if isinstance(x, sp.log | sp.Product)]
        factors = [self.value(x, values) for x in expr.args if x not in late]
        if late and any(map(self.is_zero, factors)):
            return 0
        factors += [self.value(x, values) for x in late]
        matrices = [x for x in factors if isinstance(x, np.ndarray)]
        scalar = math.prod(x for x in factors if not isinstance(x, np.ndarray))
        return reduce(operator.matmul, matrices) * scalar if matrices else scalar

    def _power(self, base: Any, exponent: int) -> Any:
        if isinstance(base, np.ndarray):
            return np.linalg.matrix_power(
                self.inverse(base) if exponent < 0 else base, abs(exponent)
            )
        if exponent < 0 and self.is_zero(base):
            raise ZeroDivisionError
        return (fmpq(base) if isinstance(base, int) and exponent < 0 else base) ** exponent

    def _repeated(self, expr: Any, values: Values) -> Any:
        body, *ranges = expr.args
        if not isinstance(expr, Over) and ranges[0][2] is sp.oo:
            inner = expr.func(body, ranges[0])
            return sum(self.endless(inner, case) for case in self.cases(ranges[:0:-1], values))
        ranges = ranges if isinstance(expr, Over) else ranges[::-1]
        terms = (self.value(body, case) for case in self.cases(ranges, values))
        return math.prod(terms) if isinstance(expr, sp.Product) else sum(terms)

    def _chosen(self, expr: Any, values: Values) -> Any:
        indices = {k: sp.Integer(x) for k, x in values.items() if isinstance(x, int)}
        for piece, condition in expr.args:
            if condition.xreplace(indices):
                return self.value(piece, values)
        raise ZeroDivisionError  # no case applies, so the value is undefined
