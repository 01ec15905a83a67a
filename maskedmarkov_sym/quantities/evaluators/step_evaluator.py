"""An evaluator whose numbers are SymPy expressions, and which names each step of its work."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ...arithmetic.kinds import Array
from ...arithmetic.short_forms import size
from ...model.chain import MaskedChain
from ...printing.steps import Steps
from ...theory.fluxes import Flow, Selection, flux_sum
from ...theory.kinetics.elimination import with_outside
from .. import symbols as q
from ..operators.derivatives import Slope
from ..operators.monomials import JUMPS, passage
from ..operators.sums import Series
from ..operators.times import TimeDependent
from ..statements import Relation
from .evaluator import Assignment, Evaluator, Outcome, Parameters, Unsupported
from .exact_evaluator import is_plain

_LONGEST_ENTRY = 3


class StepEvaluator(Evaluator):
    """Nothing is multiplied out, so the work grows only as a power of the number of states."""

    exact = True

    def __init__(self, chain: MaskedChain, steps: Steps, parameters: Parameters | None = None):
        super().__init__(chain)
        self.keep, self.parameters, names = steps.keep, parameters or {}, steps.names
        long = {x: self.at_parameters(x) for x in chain.network.entries if size(x) > _LONGEST_ENTRY}
        self._entries = names.for_entries(chain, long)
        self.matrix = np.full((self.size,) * 2, sp.S.Zero, dtype=object)
        for i, j, _, forward, backward in chain.network.edges:
            self.matrix[i, j] += self.number(forward)
            self.matrix[j, i] += self.number(backward)
        for j, column in enumerate(self.matrix.T):
            self.matrix[j, j] = int(not chain.continuous) - sp.Add(*column)

    def value(self, expr: sp.Expr, assignment: Assignment) -> Any:
        if not expr.is_Integer and is_plain(expr) and not expr.has(*assignment):
            return self.at_parameters(expr)
        if isinstance(expr, JUMPS):
            return self._by_matrices(expr, assignment)
        # A sum up to n, or the derivative of a power n, has no fixed number of steps.
        if isinstance(expr, Series) and sp.Tuple(*expr.args[2:]).has(q.STEPS):
            raise Unsupported
        if isinstance(expr, sp.Piecewise) or (isinstance(expr, Slope) and expr.has(q.STEPS)):
            raise Unsupported
        return super().value(expr, assignment)

    def _by_matrices(self, jump: sp.Expr, at: Assignment) -> sp.Expr:
        """Eq. (29) as it stands. Its modes would need the roots of a long polynomial."""
        length, is_time_dependent = (
            sp.S(self.value(jump.args[-1], at)),
            isinstance(jump, TimeDependent),
        )
        direct = self.of(q.a, *map(int, jump.args[:2])) if isinstance(jump, q.jump) else None
        if direct is not None and length == 1:
            return direct
        exit_, block, entry = jump.passage(self) if is_time_dependent else passage(self, jump)
        if not len(block):
            raise Unsupported
        parts = zip("CHB", (exit_[None], block, entry[:, None]))
        C, H, B = (self.keep(letter, sp.ImmutableMatrix(x)) for letter, x in parts)
        steps = length - (jump.shortest if is_time_dependent else 2)
        # The product is a number. Under a name, SymPy treats it as one.
        later = self.keep("g", C * (sp.exp(H * length) if self.chain.continuous else H**steps) * B)
        if direct is None or not jump.has(q.STEPS):
            return later
        return sp.Piecewise((direct, sp.Eq(length, 1)), (later, True))

    def number(self, expr: sp.Expr) -> sp.Expr:
        return self._entries.get(expr) or self.at_parameters(expr)

    def function(self, name: str, *arguments: sp.Expr) -> sp.Expr:
        return getattr(sp, name)(*arguments)

    def power(self, base: "sp.Expr | Array", exponent: int) -> "sp.Expr | Array":
        if isinstance(base, np.ndarray):
            return super().power(base, exponent)
        return sp.S(base) ** exponent

    def is_zero(self, x: "sp.Expr | Array") -> bool:
        return bool(np.all(x == 0))

    def infinity(self) -> sp.Expr:
        return sp.oo

    def ball(self, x: sp.Expr) -> None:
        return None

    def solver(self, matrix: Array) -> Callable[[Array], Array]:
        """By state reduction, which serves any matrix whose pivots are not 0."""
        matrix = matrix * sp.S.One  # Whole numbers would divide into floats.
        leaving = matrix.sum(axis=0)

        def keep(letter: str, value: sp.Expr, /, *states: int) -> sp.Expr:
            return self.keep("c", value)  # Its rows need not be states.

        found = self.once(
            tuple(matrix.flat),
            lambda: with_outside(-matrix, matrix != 0, range(len(matrix)), leaving, {}, keep),
        )
        return lambda right: found.solve(np.append(right, 0))[:-1]

    def flux_sum(self, select: Selection) -> sp.Expr:
        flow = Flow(self.chain, self.matrix, self.weights, self.number)
        pairs = [pair for pair in select(flow) if pair != (0, 0)]
        if any(0 in pair for pair in pairs):
            return sp.oo
        return flux_sum(pairs, sp.log, sp.S.Zero) / self.keep("Z", self.weights.sum())

    def inverse(self, matrix: Array) -> Array:
        raise Unsupported

    def determinant(self, matrix: Array) -> sp.Expr:
        raise Unsupported

    def exponential(self, matrix: Array, time: sp.Expr) -> Array:
        raise Unsupported

    def _compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        raise Unsupported
