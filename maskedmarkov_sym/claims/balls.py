"""Statements on a chain of numbers, decided in ball arithmetic."""

from functools import reduce
from itertools import count
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ..arithmetic import balls, linear
from ..arithmetic.enclosures import Enclosure, bits_for
from ..arithmetic.kinds import Array
from ..evaluation.ball_chain import ball_matrix
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..fit.minimum import fit_chain
from ..fit.options import FitOptions
from ..model.chain import MaskedChain, recurrent_states
from . import quantities as q
from .language import Relation
from .world import Outcome, Unsupported, Values, World, flat, worst

_MOST_TERMS = 20_000
_SECONDS = 5.0  # for one entropy production; a wider ball decides less, but never wrongly


class Balls(World):
    """`parameters` are the values that the model's symbols had in this chain."""

    exact = False

    def __init__(self, chain: MaskedChain, digits: int = 100, parameters: Any = None) -> None:
        super().__init__(chain)
        self.digits, self.bits = digits, bits_for(digits) + 128
        self.parameters = parameters or {}
        self._values = EnclosedChain(chain, digits + 5, _SECONDS)
        with balls.precision(self.bits):
            self.matrix = ball_matrix(chain)
            self.stationary = np.full(self.size, arb(0), dtype=object)
            self.stationary[recurrent_states(chain)] = self._values.balls.flow().p

    def number(self, expr: sp.Expr) -> Any:
        return balls.ball(expr.xreplace(self.parameters))

    def is_zero(self, x: Any) -> bool:
        return bool(np.all(x == 0))

    def inverse(self, matrix: Array) -> Array:
        return linear.from_flint(linear.to_flint(matrix, arb_mat).inv(nonstop=True))

    def exponential(self, matrix: Array, time: Any) -> Array:
        return linear.from_flint((linear.to_flint(matrix, arb_mat) * arb(time)).exp())

    def poles(self, i: int, j: int) -> list[tuple[Any, list[Any]]]:
        return list(self._values.balls.poles(i - 1, j - 1))

    def function(self, name: str, *arguments: Any) -> Any:
        first, *others = map(arb, arguments)
        if name == "Pow":
            return first ** others[0]
        if name in ("Max", "Min"):
            return reduce(getattr(arb, name.lower()), others, first)
        return abs(first) if name == "Abs" else getattr(first, name)()

    def entropy(self, name: str) -> Any:
        if name == "fit":
            options = FitOptions(hidden_states=len(self._values.chain.hidden), digits=20)
            found = fit_chain(self._values, options, 2)
            low, high = (arb(text(x)) for x in (found.lower, found.value))
        else:
            enclosure = getattr(self._values, name)
            low, high = enclosure.low, enclosure.high
        return low if low == high else low.union(high)

    def endless(self, total: Any, values: Values) -> Any:
        """Summed until the excursions that are left weigh less than the precision.

        The remainder is estimated and not bounded, so no counterexample may rest on this.
        """
        if isinstance(total, sp.Integral):
            raise Unsupported
        body, (index, first, _) = total.args
        result, small = arb(0), arb(10) ** -(self.digits + 15)
        for steps in count(int(first)):
            result += self.value(body, {**values, index: steps})
            if (
                steps > self.size
                and sum(self.of(q.P, steps).flat) + sum(self.of(q.P, steps + 1).flat) < small
            ):
                return result + arb(0, (small * _MOST_TERMS**2).abs_upper())
            if steps > _MOST_TERMS:
                raise Unsupported

    def compare(self, statement: Relation, values: Values) -> Outcome:
        with balls.precision(self.bits):
            try:
                sides = [np.array(self.value(x, values), dtype=object) for x in statement[:2]]
            except ZeroDivisionError:
                return Outcome.UNDEFINED
            except Unsupported:
                return Outcome.OPEN
            pairs = np.broadcast(*sides)
            return worst(self._compared(_real(x), _real(y), statement) for x, y in pairs)

    def _compared(self, left: Any, right: Any, statement: Relation) -> Outcome:
        kind = statement.kind
        if left.is_nan() or right.is_nan():
            return Outcome.UNDEFINED
        if "<" in kind:
            left, right = right, left
        if left == right:  # only exact values and infinities compare as equal
            return Outcome.HOLDS if "=" in kind else Outcome.VIOLATED
        if left < right or (kind == "==" and left > right):
            return Outcome.VIOLATED
        if left > right or (left >= right and "=" in kind):
            return Outcome.HOLDS
        scale = abs(left) + abs(right)
        scale = arb(1) if scale.contains(0) else scale
        close = abs(left - right) < scale * self.tolerance(statement)
        return Outcome.AGREES if close else Outcome.OPEN

    def tolerance(self, statement: Relation) -> fmpq:
        """The fit is known to its certificate's gap only."""
        fitted = statement.left.has(q.fit) or statement.right.has(q.fit)
        return fmpq(1, 10 ** (8 if fitted else self.digits))

    def shown(self, expr: Any, values: Values, digits: int) -> list[str]:
        """The settled digits of a value, or of each of its entries."""
        with balls.precision(self.bits):
            parts = map(_real, flat(self.value(expr, values)))
            return [
                text((Enclosure(x, x) if x.is_exact() else Enclosure.of(x)).decimal(digits))
                for x in parts
            ]


def _real(x: Any) -> arb:
    """Sums over complex eigenvalues are real."""
    return x.real if isinstance(x, acb) else arb(x)
