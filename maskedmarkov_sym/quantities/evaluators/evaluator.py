"""The value of an expression on one chain. Subclasses supply the kind of number."""

import enum
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
import sympy as sp
from flint import arb, fmpq
from sympy.printing.str import StrPrinter

from ...arithmetic import linear
from ...arithmetic.branches import piecewise
from ...arithmetic.kinds import Array, Place
from ...arithmetic.quotients import Exact, height, require_memory
from ...clock import require_time
from ...kernel.language import Fixed
from ...model.chain import MaskedChain
from ...model.expressions import substitute
from ...model.inquiries import recurrent_states
from ...theory.fluxes import Selection
from ...theory.kinetics.elimination import Elimination, Keep, unnamed, with_outside
from ..statements import Named, Operand, Relation, SumOver, Term, readable

Numeric: TypeAlias = "Exact | arb"
Assignment: TypeAlias = Mapping[sp.Symbol, Any]  # an index, a time, a path or a matrix for each
Parameters: TypeAlias = Mapping[sp.Symbol, sp.Expr]
# Each range is (symbol, first, last), as in a SymPy sum, or a variable that has a domain.
Ranges: TypeAlias = Sequence[tuple[sp.Symbol, Operand, Operand] | Named]
Result = TypeVar("Result")


class Outcome(enum.Enum):
    """What became of a statement on one chain. The worst comes first."""

    VIOLATED = "violated"
    UNDEFINED = "a side is undefined"
    OPEN = "not decided"
    AGREES = "the two sides agree to the working precision"
    HOLDS = "holds"


PASSED = (Outcome.AGREES, Outcome.HOLDS)


def worst(outcomes: Iterable[Outcome]) -> Outcome:
    return min(outcomes, key=list(Outcome).index)


class Unsupported(Exception):
    """This kind of number cannot express the value."""


class Operator(Term):
    """A quantity that evaluates its own arguments, as a sum does once for each index."""

    @property
    def is_never_negative(self) -> bool:
        return False

    def evaluate(self, evaluator: "Evaluator", at: Assignment) -> Numeric:
        raise NotImplementedError

    def _sympystr(self, printer: StrPrinter) -> str:
        """Or SymPy, which sorts by text, would print it as its own class of the same name."""
        return f"{type(self).__name__}({printer.stringify(self.args, ', ')})"


def indices(assignment: Assignment) -> dict[sp.Symbol, sp.Integer]:
    """The whole numbers of an assignment, ready to be put into an expression."""
    return {symbol: sp.Integer(x) for symbol, x in assignment.items() if isinstance(x, int)}


def with_values(expr: sp.Expr, values: Parameters) -> sp.Expr:
    """Like `xreplace`, but branches are chosen by proved signs, and no number grows enormous.

    It is NaN if the result would, or if it is undefined.
    """

    def changed(part: sp.Basic) -> sp.Basic:
        if part.free_symbols.isdisjoint(values):
            return part
        if not part.has(Term, Named):
            return substitute(part, values)
        if isinstance(part, sp.Piecewise):
            return piecewise(part.args, changed)
        return part.func(*map(changed, part.args))

    if expr.is_Atom:
        return values.get(expr, expr)
    try:
        return changed(expr)
    except ValueError:  # ours, or SymPy's for the maximum of numbers that are not real
        return sp.nan


class Evaluator(ABC):
    """Evaluates statements on one chain, under an assignment of their variables.

    States are counted from 1, as in the paper. An undefined value raises `ZeroDivisionError`.
    The chain is `model` with its symbols at the values `parameters`.
    """

    matrix: Array
    exact: bool
    keep: Keep = staticmethod(unnamed)
    most_terms = 2000  # of a sum that is added up term by term

    def __init__(self, chain: MaskedChain) -> None:
        self.chain, self.visible, self.size = chain, len(chain.visible), len(chain.states)
        self.model = chain
        self.parameters: Parameters = {}
        self._known: dict[object, object] = {}

    @abstractmethod
    def _compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        """The outcome, if both sides have a value."""

    @abstractmethod
    def number(self, expr: sp.Expr) -> Numeric:
        """The value of an expression in the model's own parameters."""

    @abstractmethod
    def function(self, name: str, *arguments: Numeric) -> Numeric:
        """The value of the SymPy function of this name."""

    @abstractmethod
    def is_zero(self, x: "Numeric | Array") -> bool: ...

    @abstractmethod
    def inverse(self, matrix: Array) -> Array: ...

    @abstractmethod
    def exponential(self, matrix: Array, time: Numeric) -> Array: ...

    @abstractmethod
    def flux_sum(self, select: Selection) -> Numeric:
        """The sum of f over some pairs of opposite fluxes, as in Eqs. (3) and (5)."""

    # Linear algebra, which a kind of number may do in a quicker way.

    @cached_property
    def recurrent(self) -> list[int]:
        return recurrent_states(self.chain)

    @cached_property
    def root(self) -> int:
        """The state that is left when all others are eliminated."""
        return self.recurrent[0]

    @cached_property
    def steady(self) -> Elimination:
        """The one factorisation behind the steady state and all cumulants."""
        others = [x for x in self.recurrent if x != self.root]
        return Elimination(self.matrix, self.chain.edges, others, self.root, self.keep)

    @cached_property
    def weights(self) -> Array:
        """A multiple of the steady state."""
        return np.asarray(self.steady.weights * self.number(sp.S.One))

    @cached_property
    def stationary(self) -> Array:
        return np.asarray(self.weights / self.keep("Z", self.weights.sum()))

    def rates_into(self, targets: Sequence[int]) -> Array:
        """From each state. It is the whole number 0 where there is no such transition."""
        rows = [*targets]
        return np.asarray(np.where(self.chain.edges[rows], self.matrix[rows], 0).sum(axis=0))

    def stay(
        self,
        inside: Sequence[int],
        entry: Mapping[int, Numeric],
        decay: Numeric = 0,
        scale: Numeric = 1,
    ) -> Elimination:
        """Of the states inside, with all rates scaled, and a further way out of each."""
        outside = sorted({*range(self.size)} - {*inside})
        rates, leaving = self.matrix, self.rates_into(outside)[[*inside]]
        if not (isinstance(scale, int) and scale == 1):
            rates, leaving = rates * scale, leaving * scale
        entry = {state: x for state, x in entry.items() if state not in outside}
        return with_outside(rates, self.chain.edges, inside, leaving + decay, entry, self.keep)

    def minor(self, states: Sequence[int]) -> Numeric:
        """The determinant of L among these states."""
        return math.prod(self.stay(states, {}).escapes, start=self.number(sp.S.One))

    @cached_property
    def first_minors(self) -> Numeric:
        """Their sum. They are a multiple of the steady state (the matrix-tree theorem)."""
        return math.prod(self.steady.escapes, start=1 / self.stationary[self.root])

    def determinant(self, matrix: Array) -> Numeric:
        return linear.characteristic(-matrix)[0]

    def solver(self, matrix: Array) -> Callable[[Array], Array]:
        """The function from b to matrix⁻¹·b."""
        return self.inverse(matrix).__matmul__

    def evolved(self, block: Array, length: Numeric, vector: Array) -> Array:
        """The vector after so many steps with the block, or for rates after this time."""
        if self.chain.continuous:
            return np.asarray(self.exponential(block, length) @ vector)
        steps = cast(int, length)
        if steps > len(block) * steps.bit_length():
            return np.asarray(self.power(block, steps) @ vector)
        for _ in range(steps):
            require_time()
            vector = block @ vector
        return vector

    # Not every kind of number can give the following.

    def ball(self, x: Numeric) -> arb | None:
        """A ball around x, if that is a constant."""
        return arb(x) if isinstance(x, int | fmpq | arb) else None

    def infinity(self) -> Numeric:
        raise Unsupported

    def irreversibility(self) -> Numeric:
        """Eq. (24)."""
        raise Unsupported

    def fit(self) -> Numeric:
        """Eq. (49), for as many hidden states as the chain has."""
        raise Unsupported

    def poles(self, i: int, j: int) -> list[tuple[Numeric, list[Numeric]]]:
        """The rates of Eq. (48), each with its weights by order."""
        raise Unsupported

    def series(self, total: sp.Sum | sp.Integral, assignment: Assignment) -> Numeric:
        """A sum over all lengths of a jump, or an integral over all durations."""
        raise Unsupported

    def log_total(self, outer: Place, inner: Place) -> Numeric:
        """Σ p_outer(n)·ln p_inner(n) over n ≥ 2, as an unknown of exact algebra."""
        raise Unsupported

    def compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        """Whether the statement holds on this chain."""
        try:
            return self._compare(statement, assignment)
        except ZeroDivisionError:
            return Outcome.UNDEFINED
        except Unsupported:
            return Outcome.OPEN

    def at_parameters(self, expr: sp.Expr) -> sp.Expr:
        """With the values of the parameters put in."""
        return with_values(expr, self.parameters)

    def of(self, quantity: sp.Expr, *arguments: object) -> Any:
        """The value of a `Named` or a `Term`. For indices and paths it is worked out once."""
        if not all(isinstance(x, int | tuple) for x in arguments):
            return quantity.meaning(self, *arguments)
        return self.once((quantity, arguments), lambda: quantity.meaning(self, *arguments))

    def once(self, key: Hashable, work: Callable[[], Result]) -> Result:
        """The result of some work, which is done only the first time for each key."""
        if key not in self._known:
            self._known[key] = work()
        return cast(Result, self._known[key])

    def assignments(self, ranges: Ranges, outer: Assignment) -> Iterator[Assignment]:
        """Every way to extend `outer` over the ranges. A range may depend on those before it."""
        if not ranges:
            yield outer
            return
        first, *others = ranges
        if isinstance(first, Named):
            variable, domain = first, first.domain(self, outer)
        else:
            variable, *ends = first
            low, high = (self.value(sp.sympify(x, strict=True), outer) for x in ends)
            domain = range(low, high + 1)
        for choice in domain:
            yield from self.assignments(others, {**outer, variable: choice})

    def value(self, expr: sp.Expr, assignment: Assignment) -> Any:
        """A number, a matrix or a path, whichever the expression stands for."""
        if expr.is_Rational:
            return int(expr) if expr.is_Integer else fmpq(expr.p, expr.q)
        if expr.is_Symbol and expr in assignment:
            return assignment[expr]
        if isinstance(expr, Named) and expr.meaning:
            return self.of(expr)
        if isinstance(expr, Fixed):
            return self.value(readable(expr), assignment)
        if isinstance(expr, Operator):
            return expr.evaluate(self, assignment)
        if expr.is_Atom:
            return self.number(expr)
        if isinstance(expr, sp.MatrixBase):
            rows = [[self.value(x, assignment) for x in row] for row in expr.tolist()]
            return np.array(rows, dtype=object)
        if expr.is_Mul:
            return self._product(expr, assignment)
        if isinstance(expr, sp.Sum | sp.Product | sp.Integral | SumOver):
            return self._over_ranges(expr, assignment)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr, assignment)
        return self._operation(expr, [self.value(x, assignment) for x in expr.args])

    def _operation(self, expr: sp.Expr, arguments: list[Any]) -> "Numeric | Array":
        """The outermost operation of `expr`, applied to the values of its arguments."""
        if isinstance(expr, Term):
            return self.of(type(expr), *arguments)
        if expr.is_Add:
            return reduce(operator.add, arguments)
        if expr.is_Pow and isinstance(arguments[1], int):
            return self.power(*arguments)
        if isinstance(expr, sp.binomial):
            return math.comb(*arguments) if min(arguments) >= 0 else 0
        if isinstance(expr, sp.Max) and all(isinstance(x, int) for x in arguments):
            return max(arguments)
        if isinstance(expr, sp.KroneckerDelta):
            return int(arguments[0] == arguments[1])
        return self.function(type(expr).__name__, *arguments)

    def _product(self, expr: sp.Mul, assignment: Assignment) -> "Numeric | Array":
        # Logarithms and running products come last, since they need not be defined where another
        # factor is 0. That makes 0·ln 0 = 0, and lets the step function switch a product off.
        late = [x for x in expr.args if isinstance(x, sp.log | sp.Product)]
        factors = [self.value(x, assignment) for x in expr.args if x not in late]
        if late and any(map(self.is_zero, factors)):
            return 0
        factors += [self.value(x, assignment) for x in late]
        matrices = [x for x in factors if isinstance(x, np.ndarray)]
        scalar = math.prod(x for x in factors if not isinstance(x, np.ndarray))
        return reduce(operator.matmul, matrices) * scalar if matrices else scalar

    def power(self, base: "Numeric | Array", exponent: int) -> "Numeric | Array":
        if isinstance(base, np.ndarray):
            matrix = self.inverse(base) if exponent < 0 else base
            return np.linalg.matrix_power(matrix, abs(exponent))
        if isinstance(base, int | fmpq):
            require_memory(height([base]) * abs(exponent))
        if exponent < 0 and self.is_zero(base):
            raise ZeroDivisionError
        return (fmpq(base) if isinstance(base, int) and exponent < 0 else base) ** exponent

    def _over_ranges(self, expr: sp.Expr, assignment: Assignment) -> Numeric:
        """A sum, a product or an integral."""
        body, *ranges = expr.args
        if not isinstance(expr, SumOver):
            ranges.reverse()  # SymPy lists the innermost range first
            _, _, last = ranges[-1]
            if last is sp.oo:
                inner = expr.func(body, ranges.pop())
                return sum(self.series(inner, x) for x in self.assignments(ranges, assignment))
        terms = (self.value(body, x) for x in self.assignments(ranges, assignment))
        return math.prod(terms) if isinstance(expr, sp.Product) else sum(terms)

    def _piecewise(self, expr: sp.Piecewise, assignment: Assignment) -> Numeric:
        for piece, condition in expr.args:
            holds = condition.xreplace(indices(assignment))
            if holds.free_symbols:  # it depends on the model's parameters
                return self.number(expr)
            if holds:
                return self.value(piece, assignment)
        raise ZeroDivisionError  # no case applies, so the value is undefined
