"""Limits of long jumps, from the leading term of each part of an expression."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import sympy as sp
from flint import acb_mat, arb, arb_mat, arb_poly

from ...arithmetic import balls, linear
from ...theory.excursions import resolvent_numerator
from ..evaluators.ball_evaluator import BallEvaluator
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator, Unsupported
from .monomials import JUMPS, is_whole_block, passage, passed_states, slope_of
from .sums import Area, Series, geometric_terms


class Limit(Operator):
    """Limit(body, index), as the index grows without bound."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        body, index = self.args
        if isinstance(evaluator, BallEvaluator):
            growth = _Growth(evaluator, index, at)
            return growth.limit(growth.leading(body))
        # Exact arithmetic knows only that a jump falls faster than any power grows.
        terms = geometric_terms(body, index)
        if terms is None or any(
            x.growth != 1 or ((x.power or x.factors) and not x.dies_out) for x in terms
        ):
            raise Unsupported
        return sum(evaluator.value(x.coefficient, at) for x in terms if not x.factors)


@dataclass(frozen=True)
class _Leading:
    """(coefficient + o(1))·n^power·exp(n·rate). The coefficient may be 0.

    Balls cannot show that two rates cancel. So the rate is a sum of named ones, and `rates` holds
    the multiple of each.
    """

    coefficient: arb
    power: sp.Rational = sp.S.Zero
    rates: Counter[Hashable] = field(default_factory=Counter)

    def __mul__(self, other: "_Leading") -> "_Leading":
        rates = self.rates.copy()
        rates.update(other.rates)
        return _Leading(self.coefficient * other.coefficient, self.power + other.power, rates)


class _Growth:
    """None stands for an expression that is exactly 0 from some index on."""

    def __init__(self, evaluator: BallEvaluator, index: sp.Symbol, at: Assignment) -> None:
        self._evaluator, self._index, self._at = evaluator, index, at
        self._rates: dict[Hashable, arb] = {}

    def limit(self, term: _Leading | None) -> arb:
        trend = -1 if term is None else self._trend(term)
        if term is None or trend < 0:
            return arb(0) if term is None or term.coefficient.is_finite() else arb.nan()
        if trend > 0:
            raise ZeroDivisionError  # it has no finite limit, or none that can be told
        return term.coefficient

    def leading(self, expr: sp.Expr) -> _Leading | None:
        index = self._index
        if not expr.has(index):
            value = self._value(expr)
            return None if value == 0 else _Leading(value)
        if expr == index:
            return _Leading(arb(1), sp.S.One)
        if isinstance(expr, JUMPS):
            return self._jump(expr)
        if isinstance(expr, Series | Area):
            *others, last = expr.args
            if sp.Tuple(*others).has(index) or not (last - index).is_number:
                raise Unsupported
            return _Leading(self._value(expr.func(*others, sp.oo)))
        if isinstance(expr, Operator | sp.Piecewise):
            raise Unsupported
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(*expr.as_base_exp())
        parts = [self.leading(x) for x in expr.args]
        present = [x for x in parts if x is not None]
        if expr.is_Add:
            return reduce(self._sum, present) if present else None
        if expr.is_Mul:
            return reduce(_Leading.__mul__, present) if len(present) == len(parts) else None
        if isinstance(expr, sp.log):
            return self._logarithm(parts[0])
        # The other functions are continuous.
        return _Leading(self._evaluator.function(type(expr).__name__, *map(self.limit, parts)))

    def _value(self, expr: sp.Expr) -> arb:
        value = arb(self._evaluator.value(expr, self._at))
        if not value.is_finite():
            raise ZeroDivisionError
        return value

    def _rate(self, term: _Leading) -> arb:
        return sum((self._rates[x] * self._value(k) for x, k in term.rates.items() if k), arb(0))

    def _trend(self, term: _Leading) -> int:
        """1, 0 or −1, as n^power·exp(n·rate) grows, stays or falls."""
        rate = self._rate(term)
        if rate == 0:
            return int(sp.sign(term.power))
        if rate.contains(0):
            raise Unsupported
        return 1 if rate > 0 else -1

    def _sum(self, x: _Leading, y: _Leading) -> _Leading:
        trend = self._trend(x * _scale(y, sp.S.NegativeOne, arb(1)))
        if trend:
            return x if trend > 0 else y
        return _Leading(x.coefficient + y.coefficient, x.power, x.rates)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> _Leading | None:
        if exponent.is_Rational:
            term = self.leading(base)
            if term is None and exponent > 0:
                return None
            if term is None:
                raise ZeroDivisionError
            number = self._evaluator.value(exponent, {})
            coefficient = balls.power(term.coefficient, arb(number))
            if not coefficient.is_finite() or not (exponent.is_Integer or term.coefficient > 0):
                raise Unsupported
            return _scale(term, exponent, coefficient)
        slope = slope_of(exponent, self._index)
        if slope is not None and not base.has(self._index):
            multiple, rate = (slope * sp.log(base, evaluate=False)).as_coeff_Mul()
            self._rates[rate] = self._value(rate)
            front = self._value(base ** exponent.xreplace({self._index: sp.S.Zero}))
            return _Leading(front, rates=Counter({rate: multiple}))
        logarithm = self._logarithm(self.leading(base))
        factor = self.leading(exponent)
        return _Leading(self.limit(factor and factor * logarithm).exp())

    def _logarithm(self, term: _Leading | None) -> _Leading:
        if term is None or not term.coefficient > 0:
            raise ZeroDivisionError
        if self._trend(term) == 0:
            return _Leading(term.coefficient.log())
        return _Leading(self._rate(term), sp.S.One)

    def _jump(self, jump: sp.Expr) -> _Leading | None:
        """The slowest mode, if it is simple and no other is as slow."""
        whole = passage(self._evaluator, jump)
        stride = slope_of(jump.args[-1], self._index)
        if stride is None or not (stride.is_Rational and stride > 0):
            raise Unsupported
        exit_, block, entry = whole.among(on_path := whole.on_a_path())
        continuous = self._evaluator.chain.continuous
        if not np.linalg.matrix_power(~(block == 0), len(block)).any():
            return None
        matrix = linear.to_flint(block, arb_mat)
        root = _slowest(matrix, continuous)
        # Jumps through the same states have the same slowest mode.
        states = tuple(np.array(passed_states(self._evaluator.chain, jump))[on_path])
        name = states, is_whole_block(jump)
        if is_whole_block(jump) and {*states} >= {*self._evaluator.recurrent}:  # the steady state
            root = arb(0 if continuous else 1)
        characteristic = matrix.charpoly()
        terms = [exit_ @ np.linalg.matrix_power(block, k) @ entry for k in range(len(block))]
        numerator = arb_poly(resolvent_numerator(characteristic.coeffs(), terms))
        weight = numerator(root) / characteristic.derivative()(root)
        rate = self._rates[name] = root if continuous else root.log()
        offset = self._value(jump.args[-1].xreplace({self._index: sp.S.Zero}))
        front = weight * (rate * (offset if continuous else offset - 2)).exp()
        if not front.is_finite():
            raise Unsupported
        return _Leading(front, rates=Counter({name: stride}))


def _scale(term: _Leading, exponent: sp.Rational, coefficient: arb) -> _Leading:
    """The growth of `term` to a power, with a new coefficient."""
    rates = Counter({name: multiple * exponent for name, multiple in term.rates.items()})
    return _Leading(coefficient, term.power * exponent, rates)


def _slowest(matrix: arb_mat, continuous: bool) -> arb:
    """The eigenvalue that outlasts all others. It is real, or its conjugate would last as long."""
    roots = acb_mat(matrix).eig(multiple=True, nonstop=True)
    sizes = [x.real if continuous else abs(x) for x in roots]
    for root, size in zip(roots, sizes):
        if sum(size > other for other in sizes) == len(roots) - 1 and math.isfinite(size.rad()):
            return root.real
    raise Unsupported
