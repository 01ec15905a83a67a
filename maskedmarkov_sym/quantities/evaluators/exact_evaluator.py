"""Statements on a chain with symbolic entries, decided exactly for all their values."""

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property, partial
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ...arithmetic import balls, linear, polynomials
from ...arithmetic.kinds import ExactArray, Place
from ...arithmetic.quotients import Exact
from ...arithmetic.signs import Signs, signs_in_field
from ...errors import MAX_EXPONENT
from ...model import expressions
from ...model.chain import MaskedChain
from ...model.inquiries import has_several_lumps
from ...theory.exact_chain import ExactChain
from ...theory.excursions import escape
from ...theory.fluxes import Flow, Selection, flux_sum
from .. import symbols as q
from ..statements import Named, Relation, Term
from .evaluator import Assignment, Evaluator, Outcome, Unsupported, indices
from .logarithms import LogSum, logarithm
from .totals import split_series


class ExactEvaluator(Evaluator):
    """Works with rational functions of the chain's parameters and of the `extra` expressions.

    `matrix` replaces the chain's own, for identities that need no column sums. Inequalities may
    rely on the symbols in `positive`. exp(Mt) is its Taylor polynomial of degree below `order`,
    and the two sides are compared to that order.
    """

    exact = True
    order = 8
    positive: Collection[sp.Symbol] = ()

    def __init__(
        self, chain: MaskedChain, matrix: sp.MatrixBase | None = None, extra: Iterable[sp.Expr] = ()
    ) -> None:
        super().__init__(chain)
        self.algebra = ExactChain(chain, matrix, extra)
        self.field, self.matrix = self.algebra.field, self.algebra.matrix
        self._log = partial(logarithm, self.field)

    @cached_property
    def weights(self) -> ExactArray:
        return self.algebra.weights

    def value(self, expr: sp.Expr, assignment: Assignment) -> Any:
        if expr == q.t:
            return self.field.z
        # The field takes a constant such as exp(dmu/2) or sqrt(2) as a whole.
        if (expr.is_Function or expr.is_Pow) and is_plain(expr) and not expr.has(*assignment):
            return self.number(expr)
        return super().value(expr, assignment)

    def number(self, expr: sp.Expr) -> Exact:
        try:
            return self.field.element(self.at_parameters(expr))
        except KeyError:
            raise Unsupported from None

    def function(self, name: str, *arguments: Exact) -> Exact:
        if any(isinstance(x, LogSum) for x in arguments):
            raise Unsupported
        if name == "log":
            return self._log(*arguments)
        if name in ("Pow", *balls.FUNCTIONS) and linear.is_rational(np.array(arguments, object)):
            # Such as √0 or exp(0). What is no fraction is not in the field.
            first, *others = (balls.to_sympy(fmpq(x)) for x in arguments)
            found = expressions.power(first, *others) if others else getattr(sp, name)(first)
            return self.number(found)
        if name not in ("Abs", "Max", "Min") or not self.field.is_numeric:
            raise Unsupported
        choices = (arguments[0], -arguments[0]) if name == "Abs" else arguments
        best, direction = choices[0], -1 if name == "Min" else 1
        for x in choices[1:]:
            best = x if self.field.sign(x - best) == direction else best
        return best

    def power(self, base: "Exact | ExactArray", exponent: int) -> "Exact | ExactArray":
        if abs(exponent) > MAX_EXPONENT:
            raise Unsupported
        return super().power(base, exponent)

    def is_zero(self, x: "Exact | ExactArray") -> bool:
        if isinstance(x, np.ndarray):
            return all(map(self.is_zero, x.flat))
        return all(map(self.field.is_zero, x.terms.values() if isinstance(x, LogSum) else [x]))

    def minor(self, states: Sequence[int]) -> Exact:
        block = self.matrix[np.ix_(states, states)]
        if len(states) > linear.MOST_FOR_MINORS or linear.is_rational(block):
            return super().minor(states)
        # Laplace's expansion is far quicker with symbols, since it never divides.
        outflow = escape(block, linear.identity(len(block)), self.chain.continuous)
        return linear.eliminate(self.field, outflow, outflow[:, :1] * 0)[1]

    @cached_property
    def first_minors(self) -> Exact:
        others = [x for x in self.recurrent if x != self.root]
        return self.minor(others) / self.weights[self.root] * self.weights.sum()

    def ball(self, x: Exact) -> arb | None:
        is_constant = isinstance(x, int | fmpq) or self.field.is_numeric
        return self.field.ball(x) if is_constant and not isinstance(x, LogSum) else None

    def inverse(self, matrix: ExactArray) -> ExactArray:
        return linear.solve(self.field, matrix, linear.identity(len(matrix)))

    def exponential(self, matrix: ExactArray, time: Exact) -> ExactArray:
        if time is not self.field.z and time != 0:
            raise Unsupported
        terms = [linear.identity(len(matrix))]
        for k in range(1, self.order):
            terms.append(linear.product(matrix, terms[-1]) * (time * fmpq(1, k)))
        return np.asarray(sum(terms))

    def poles(self, i: int, j: int) -> list[tuple[Exact, list[Exact]]]:
        top, bottom = self.algebra.excursions.fraction(i - 1, j - 1)
        factors = polynomials.factor(self.field, bottom)
        if any(len(factor) > 3 for factor, _ in factors):  # beyond a quadratic
            raise Unsupported
        return [
            (root, polynomials.residues(top, bottom, root, count))
            for factor, count in factors
            for root in polynomials.small_roots(factor)
        ]

    def flux_sum(self, select: Selection) -> Exact:
        pairs = select(Flow(self.chain, self.matrix, self.stationary, self.number))
        return flux_sum(((x, y) for x, y in pairs if not self.is_zero(x - y)), self._log, 0)

    def irreversibility(self) -> Exact:
        """Eq. (24), with its series written in the totals T and L of `quantities`.

        This is a second route beside `theory.irreversibility`. It stays as an independent check,
        and a property in test_exact_evaluator.py ties it to `bounds`.
        """
        if has_several_lumps(self.chain):
            raise Unsupported
        result = self.flux_sum(Flow.direct_pairs)
        if not self.chain.hidden:
            return result
        for i, j in permutations(range(1, self.visible + 1), 2):
            ratio = self._log(self.of(q.p, j) / self.of(q.p, i)) * self.of(q.total, i, j)
            series = self.log_total((i, j), (i, j)) - self.log_total((i, j), (j, i))
            result += (series + ratio) * self.of(q.p, j)
        return result

    def log_total(self, outer: Place, inner: Place) -> Exact:
        """Σ p_outer(n)·ln p_inner(n) over n ≥ 2. An endless series stays an unknown."""
        excursions, (i, j) = self.algebra.excursions, inner
        if self.is_zero(self.of(q.total, *outer)):
            return 0
        if not self.chain.continuous and all(x == 0 for x in excursions.characteristic[:-1]):
            # H is nilpotent, so no jump takes more than m + 1 steps.
            terms = q.jump(*outer, q.n) * sp.log(q.jump(*inner, q.n))
            return self.value(sp.Sum(terms, (q.n, 2, len(self.chain.hidden) + 1)), {})
        ratio = excursions.constant_ratio(i - 1, j - 1) if i < j else None
        if ratio is not None:
            # Both directions share one unknown, which can then cancel.
            return self.log_total(outer, (j, i)) + self._log(ratio) * self.of(q.total, *outer)
        return LogSum({(outer, inner): 1})

    def series(self, total: sp.Sum | sp.Integral, assignment: Assignment) -> Exact:
        outer = indices(assignment)
        outer.pop(total.variables[0], None)
        return self.value(split_series(total.xreplace(outer)), assignment)

    def _compare(self, statement: Relation, assignment: Assignment) -> Outcome:
        gap = self.value(statement.left, assignment) - self.value(statement.right, assignment)
        if isinstance(gap, LogSum) and set(gap.terms) <= {1}:  # the logarithms cancel
            gap = gap.terms.get(1, 0)
        if statement.has(q.t):
            if statement.kind != "==" or isinstance(gap, LogSum):
                return Outcome.OPEN
            numerator, _ = self.field.parts(gap)
            gap = np.array(self.field.coefficients(numerator)[: self.order], object)
        if self.is_zero(gap):
            return Outcome.VIOLATED if statement.is_strict else Outcome.HOLDS
        if isinstance(gap, LogSum):
            return Outcome.OPEN
        if statement.kind == "==":
            surely_not_zero = self.field.is_numeric or self.field.independent
            return Outcome.VIOLATED if surely_not_zero else Outcome.OPEN
        return outcome_of(statement, self.signs(gap, *statement.sides))

    def signs(self, x: Exact, *defined: sp.Expr) -> Signs:
        """Those that x can take, where the model and these expressions are defined."""
        known = map(self.at_parameters, (*defined, *self.model.network.entries))
        return signs_in_field(self.field, x, self.positive, known)


def outcome_of(statement: Relation, signs: Collection[int]) -> Outcome:
    """What becomes of a statement whose left side less its right has one of these signs."""
    allowed = {sign for mark, sign in zip("<=>", (-1, 0, 1)) if mark in statement.kind}
    if allowed.issuperset(signs):
        return Outcome.HOLDS
    return Outcome.VIOLATED if allowed.isdisjoint(signs) else Outcome.OPEN


def is_plain(expr: sp.Expr) -> bool:
    """Whether an expression holds only numbers and the model's parameters, and no logarithm."""
    return not expr.has(Term, Named, sp.Sum, sp.Product, sp.log)
