"""Derivatives by the chain rule: each number carries its own slope, exactly or as a ball."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ...arithmetic import linear
from ...arithmetic.kinds import Array
from ...arithmetic.quotients import Arithmetic
from ...theory.fluxes import Flow, Selection, flux_sum
from ...theory.kinetics.elimination import unnamed
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator, Outcome, Unsupported
from ..evaluators.exact_evaluator import is_plain
from ..statements import Relation


class Slope(Operator):
    """Slope(body, variable) is the derivative in a parameter, or in t."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        body, variable = self.args
        value = evaluator.value(body, at)  # this also asks whether its series converge
        if isinstance(value, arb) and not value.is_finite():
            raise ZeroDivisionError
        # Whole numbers stay as they are, since they count steps.
        carried = {
            symbol: x if symbol.is_integer else _Dual(x, int(symbol == variable))
            for symbol, x in at.items()
        }
        return _dual(_SlopeEvaluator(evaluator, variable).value(body, carried)).slope


@lru_cache(maxsize=4096)
def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    return expr.diff(variable)


class _Dual(Arithmetic):
    """A value and its slope. For a second derivative, each of them is such a pair again."""

    def __init__(self, value: Numeric, slope: Numeric) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Numeric) -> "_Dual":
        other = _dual(other)
        return _Dual(self.value + other.value, self.slope + other.slope)

    def __mul__(self, other: Numeric) -> "_Dual":
        other = _dual(other)
        return _Dual(self.value * other.value, self.value * other.slope + self.slope * other.value)

    def inverse(self) -> "_Dual":
        inverse = (fmpq(1) if isinstance(self.value, int) else 1) / self.value
        return _Dual(inverse, -self.slope * inverse * inverse)


def _dual(x: Numeric) -> _Dual:
    return x if isinstance(x, _Dual) else _Dual(x, 0)


def _apart(matrix: Array) -> tuple[Array, Array]:
    pairs = linear.elementwise(_dual, matrix)
    return linear.elementwise(lambda x: x.value, pairs), linear.elementwise(
        lambda x: x.slope, pairs
    )


_together = np.frompyfunc(_Dual, 2, 1)


class _SlopeEvaluator(Evaluator):
    """Evaluates the model where `base` does, with the slope of every number in one variable."""

    def __init__(self, base: Evaluator, variable: sp.Symbol) -> None:
        super().__init__(base.model)
        self._base, self._variable, self.exact = base, variable, base.exact
        slopes = linear.converted(lambda x: base.number(derivative(x, variable)), self.chain.matrix)
        self.matrix = np.asarray(_together(base.matrix, slopes))
        self.root = base.root  # At this point, some of the model's states may be transient.
        if base.keep is not unnamed:
            self.keep = self._keep_both

    def _keep_both(self, letter: str, x: Numeric, /, *states: int) -> Numeric:
        keep, x = self._base.keep, _dual(x)
        return _Dual(keep(letter, x.value, *states), keep(f"d{letter}", x.slope, *states))

    def value(self, expr: sp.Expr, assignment: Assignment) -> Any:
        if (expr.is_Function or expr.is_Pow) and is_plain(expr) and not expr.has(*assignment):
            return self.number(expr)
        return super().value(expr, assignment)

    def number(self, expr: sp.Expr) -> _Dual:
        return _Dual(self._base.number(expr), self._base.number(derivative(expr, self._variable)))

    def function(self, name: str, *arguments: Numeric) -> _Dual:
        pairs = dict(zip(_ARGUMENTS, map(_dual, arguments)))
        call, at = getattr(sp, name)(*pairs), {u: x.value for u, x in pairs.items()}
        moving = (u for u, x in pairs.items() if not isinstance(x.slope, int) or x.slope)
        slope = sum(self._base.value(derivative(call, u), at) * pairs[u].slope for u in moving)
        return _Dual(self._base.value(call, at), slope)

    def is_zero(self, x: "Numeric | Array") -> bool:
        return all(map(self._base.is_zero, _apart(np.array(x, dtype=object))))

    def inverse(self, matrix: Array) -> Array:
        values, slopes = _apart(matrix)
        inverse = self._base.inverse(values)
        return np.asarray(_together(inverse, -inverse @ slopes @ inverse))

    def exponential(self, matrix: Array, time: Numeric) -> Array:
        # The exponential of [[M, M′], [0, M]] holds that of M, and beside it its derivative.
        (values, slopes), size, time = _apart(matrix), len(matrix), _dual(time)
        doubled = np.block([[values, slopes], [np.zeros_like(values), values]])
        top = self._base.exponential(doubled, time.value)[:size]
        found = top[:, :size]
        return np.asarray(_together(found, top[:, size:] + values @ found * time.slope))

    def flux_sum(self, select: Selection) -> Numeric:
        pairs = select(Flow(self.chain, self.matrix, self.stationary, self.number))
        used = (pair for pair in pairs if not all(map(self.is_zero, pair)))
        return flux_sum(used, partial(self.function, "log"), 0)

    def _compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        raise Unsupported


_ARGUMENTS = sp.Dummy("u"), sp.Dummy("v")
