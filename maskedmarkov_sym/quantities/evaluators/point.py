"""A model at one point: its values in balls, and in exact numbers where balls cannot decide."""

from contextlib import suppress

import sympy as sp
from flint import arb, fmpq

from ...arithmetic import balls
from ...errors import InputError
from ...model.chain import MaskedChain
from .. import symbols as q
from ..operators.derivatives import Slope
from ..statements import Relation, Term
from ..symbols import STEPS, TIME
from .ball_evaluator import BallEvaluator
from .evaluator import Assignment, Operator, Outcome, Parameters, Unsupported, indices, with_values
from .exact_evaluator import ExactEvaluator, outcome_of
from .exact_values import exact_evaluator, is_finite, with_entries

_MOST_EXACT_STEPS = 300
_MOST_IRRATIONAL_STATES = 4


class Point:
    """`chain` is the `model` at the `values`, which also hold any n, t and other free symbols.

    A stiff chain needs `spare_bits`. A sample `is_one_of_many`, and so does without slow algebra.
    """

    def __init__(
        self,
        model: MaskedChain,
        chain: MaskedChain,
        values: Parameters,
        spare_bits: int = 0,
        is_one_of_many: bool = False,
    ) -> None:
        self.model, self.chain, self.values = model, chain, values
        self.times = {x: value for x, value in values.items() if x in (STEPS, TIME)}
        self.parameters = {x: value for x, value in values.items() if x not in self.times}
        self._spare_bits, self._is_one_of_many = spare_bits, is_one_of_many
        self._evaluators: dict[int, tuple[BallEvaluator, dict[sp.Symbol, int | fmpq | arb]]] = {}

    def in_balls(self, digits: int) -> tuple[BallEvaluator, Assignment]:
        """An evaluator, and n or t in its kind of number."""
        if digits not in self._evaluators:
            found = BallEvaluator(self.chain, digits, self.parameters, self._spare_bits)
            found.model, found.vanishes = self.model, self._vanishes
            with balls.precision(found.bits):
                at = {x: found.value(value, {}) for x, value in self.times.items()}
            self._evaluators[digits] = found, at
        return self._evaluators[digits]

    def _vanishes(self, expr: sp.Expr, at: Assignment) -> bool:
        return self.exactly(Relation(with_values(expr, indices(at)), sp.S.Zero)) is Outcome.HOLDS

    def in_exact_numbers(self, sides: tuple[sp.Expr, ...]) -> tuple[ExactEvaluator, list[sp.Expr]]:
        """An evaluator, and the sides with n and t put in."""
        is_long = abs(self.times.get(STEPS, 0)) > _MOST_EXACT_STEPS
        if is_long and any(x.has(STEPS) for x in sp.Tuple(*sides).atoms(Term)):
            raise Unsupported
        if any(x.args[1] == TIME for x in sp.Tuple(*sides).atoms(Slope)):
            raise Unsupported
        fixed = [with_values(side, self.times) for side in sides]
        if not all(map(is_finite, fixed)):
            raise Unsupported
        evaluator = exact_evaluator(self.model, fixed, self.parameters, self.chain)
        # With irrational entries, an operator's algebra is too slow to be repeated for each sample.
        is_irrational = len(evaluator.field.generators) > 1
        if (
            is_irrational
            and self._is_one_of_many
            and evaluator.size > _MOST_IRRATIONAL_STATES
            and sp.Tuple(*sides).has(Operator)
        ):
            raise Unsupported
        return evaluator, fixed

    def exactly(self, relation: Relation) -> Outcome:
        """For a relation that balls have shown to be defined."""
        with suppress(Unsupported, InputError):
            if all(isinstance(x, q.a) for x in sp.Tuple(*relation.sides).atoms(Term)):
                gap = with_values(with_entries(relation.difference, self.model), self.values)
                if gap.is_number and is_finite(gap):
                    return outcome_of(relation, [balls.sign(gap)])
        with suppress(Unsupported, InputError):
            evaluator, (left, right) = self.in_exact_numbers(relation.sides)
            return evaluator.compare(Relation(left, right, relation.kind), {})
        return Outcome.OPEN
