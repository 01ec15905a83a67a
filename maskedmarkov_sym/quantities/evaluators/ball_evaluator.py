"""Statements on a chain of numbers, decided in ball arithmetic."""

from collections.abc import Callable
from functools import cached_property, reduce
from itertools import count
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ...arithmetic import balls, linear
from ...arithmetic.enclosures import Enclosure, bits_for
from ...arithmetic.kinds import BallArray
from ...arithmetic.quotients import height
from ...clock import time_limited
from ...evaluation.ball_chain import ball_matrix
from ...evaluation.digits import text
from ...evaluation.enclosed_chain import EnclosedChain
from ...evaluation.evolution import evolved
from ...evaluation.exponentials import Pole
from ...lower_bounds.fit.minimum import fit_chain
from ...lower_bounds.fit.options import FitOptions
from ...model.chain import MaskedChain
from ...theory.fluxes import Selection
from .. import symbols as q
from ..statements import Relation
from .evaluator import Assignment, Evaluator, Numeric, Outcome, Parameters, Unsupported, worst

FIT_DIGITS = 8  # the fit is known only to the gap of its certificate
_MOST_TERMS = 20_000
_LONGEST_EXACT = 10_000  # bits of a power that is kept as a fraction


class BallEvaluator(Evaluator):
    """Works to `digits` digits. `parameters` are the values that the model's symbols had here.

    A stiff chain needs `spare_bits`, for what its steady state loses by cancellation. No ball can
    show that a root is taken of exactly 0, so `vanishes` is asked, if it is given.
    """

    exact = False
    seconds = 5.0  # for one entropy production; a wider ball decides less, but never wrongly
    vanishes: Callable[[sp.Expr, Assignment], bool] | None = None

    def __init__(
        self,
        chain: MaskedChain,
        digits: int = 30,
        parameters: Parameters | None = None,
        spare_bits: int = 0,
    ) -> None:
        super().__init__(chain)
        self.digits, self.bits = digits, bits_for(digits) + 128 + spare_bits
        self.parameters = parameters or {}
        with balls.precision(self.bits):
            self.matrix = ball_matrix(chain)

    @cached_property
    def stationary(self) -> BallArray:
        with balls.precision(self.bits):
            return super().stationary

    @cached_property
    def _enclosed(self) -> EnclosedChain:
        return EnclosedChain(self.chain, self.digits + 5)

    def value(self, expr: sp.Expr, assignment: Assignment) -> Any:
        if not expr.is_Pow or expr.exp.is_Integer or self.vanishes is None:
            return super().value(expr, assignment)
        base, exponent = (self.value(x, assignment) for x in expr.args)
        if balls.is_around_zero(arb(base)) and self.vanishes(expr.base, assignment):
            base = arb(0)
        return self._operation(expr, [base, exponent])

    def number(self, expr: sp.Expr) -> arb:
        return balls.ball(self.at_parameters(expr))

    def function(self, name: str, *arguments: Numeric) -> arb:
        first, *others = map(arb, arguments)
        if name == "Pow":
            return balls.power(first, others[0])
        if name in ("Max", "Min"):
            return reduce(getattr(arb, name.lower()), others, first)
        return abs(first) if name == "Abs" else getattr(first, name)()

    def power(self, base: "Numeric | BallArray", exponent: int) -> "Numeric | BallArray":
        is_long = isinstance(base, int | fmpq) and height([base]) * abs(exponent) > _LONGEST_EXACT
        if exponent >= 0 and (is_long or isinstance(base, arb)):
            return balls.power(arb(base), exponent)
        return super().power(arb(base) if is_long else base, exponent)

    def is_zero(self, x: arb | BallArray) -> bool:
        return bool(np.all(x == 0))

    def inverse(self, matrix: BallArray) -> BallArray:
        return linear.from_flint(linear.to_flint(matrix, arb_mat).inv(nonstop=True))

    def exponential(self, matrix: BallArray, time: Numeric) -> BallArray:
        return linear.from_flint((linear.to_flint(matrix, arb_mat) * arb(time)).exp())

    def determinant(self, matrix: BallArray) -> arb:
        return linear.to_flint(matrix, arb_mat).det()

    def evolved(self, block: BallArray, length: Numeric, vector: BallArray) -> BallArray:
        return evolved(block, length, vector, self.chain.continuous)

    def infinity(self) -> arb:
        return arb.pos_inf()

    def poles(self, i: int, j: int) -> list[Pole]:
        return self._enclosed.balls.lumps[0].poles(i - 1, j - 1)

    def flux_sum(self, select: Selection) -> arb:
        with time_limited(self.seconds):
            return _as_ball(self._enclosed.flux_sum(select))

    def irreversibility(self) -> arb:
        with time_limited(self.seconds):
            return _as_ball(self._enclosed.irreversibility)

    def fit(self) -> arb:
        self.irreversibility()  # The fit needs it, and should wait no longer for it.
        options = FitOptions(hidden_states=len(self._enclosed.chain.hidden), digits=20)
        found = fit_chain(self._enclosed, options, 2)
        return _as_ball(Enclosure(arb(text(found.lower)), arb(text(found.value))))

    def series(self, total: sp.Sum | sp.Integral, assignment: Assignment) -> arb:
        """Summed until the excursions that are left weigh less than the precision.

        The remainder is estimated and not bounded, so no counterexample may rest on this.
        """
        if isinstance(total, sp.Integral):
            raise Unsupported
        body, (index, first, _) = total.args
        result, small = arb(0), arb(10) ** -(self.digits + 15)
        for steps in count(int(first)):
            result += self.value(body, {**assignment, index: steps})
            # Two lengths are weighed, since in a periodic chain every other one is impossible.
            weights = (sum(self.of(q.P, length).flat) for length in (steps, steps + 1))
            if steps > self.size and sum(weights) < small:
                return result + arb(0, (small * _MOST_TERMS**2).abs_upper())
            if steps > _MOST_TERMS:
                raise Unsupported

    def _compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        with balls.precision(self.bits):
            sides = [np.array(self.value(x, assignment), dtype=object) for x in statement.sides]
            pairs = np.broadcast(*sides)
            return worst(self.outcome(_real(x), _real(y), statement) for x, y in pairs)

    def outcome(self, left: arb, right: arb, statement: Relation) -> Outcome:
        """What becomes of a statement whose sides have these values."""
        tolerance = fmpq(1, 10 ** (FIT_DIGITS if statement.has(q.fit) else self.digits))
        return _outcome(left, right, statement, tolerance)

    def decimals(self, expr: sp.Expr, assignment: Assignment, digits: int) -> list[str]:
        """The settled digits of a value, or of each of its entries."""
        with balls.precision(self.bits):
            entries = map(_real, np.array(self.value(expr, assignment), dtype=object).flat)
            enclosures = (Enclosure(x, x) if x.is_exact() else Enclosure.of(x) for x in entries)
            return [text(enclosure.decimal(digits)) for enclosure in enclosures]


def _as_ball(found: Enclosure) -> arb:
    return found.low if found.low == found.high else found.low.union(found.high)


def _outcome(left: arb, right: arb, statement: Relation, tolerance: fmpq) -> Outcome:
    """Balls that overlap decide nothing, but they agree if they are narrower than `tolerance`."""
    if left.is_nan() or right.is_nan():
        return Outcome.UNDEFINED
    if "<" in statement.kind:
        left, right = right, left
    if left == right:  # only exact values and infinities compare as equal
        return Outcome.VIOLATED if statement.is_strict else Outcome.HOLDS
    if left < right or (statement.kind == "==" and left > right):
        return Outcome.VIOLATED
    if left > right or (left >= right and not statement.is_strict):
        return Outcome.HOLDS
    scale = abs(left) + abs(right)
    scale = arb(1) if scale.contains(0) else scale
    return Outcome.AGREES if abs(left - right) < scale * tolerance else Outcome.OPEN


def _real(x: "Numeric | acb") -> arb:
    """Sums over complex eigenvalues are real."""
    return x.real if isinstance(x, acb) else arb(x)
