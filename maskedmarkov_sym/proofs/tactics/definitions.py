"""Auxiliary quantities that shorten a proof, and their removal from its theorem."""

from typing import NamedTuple

import sympy as sp

from ...kernel import theorems as rules
from ...kernel.language import Whenever
from ...kernel.theorems import Theorem
from ...quantities.evaluators.evaluator import Evaluator, Numeric
from ...quantities.statements import Assumption, Operand, Relation, Term, relation, term
from .proof import Proof, evident


class Definition(NamedTuple):
    """The symbol stands for the body wherever the conditions hold. Calling it gives the symbol."""

    words: str
    symbol: type[Term]
    variables: tuple[sp.Symbol, ...]
    body: sp.Expr
    conditions: tuple[Relation, ...]

    def __call__(self, *values: Operand) -> sp.Expr:
        return self.symbol(*values)

    def _equation(self, left: sp.Expr) -> Whenever:
        return Whenever(self.variables, self.conditions, relation(left, self.body))

    @property
    def assumption(self) -> Assumption:
        return Assumption(self.words, self._equation(self(*self.variables)))

    def at(self, proof: Proof, *values: Operand) -> Theorem:
        return proof.instance(self.assumption, *values)

    def removed_from(self, theorem: Theorem) -> Theorem:
        """The theorem with the body in place of the symbol. It no longer assumes the definition."""
        written = rules.substitute(theorem, {self.symbol: sp.Lambda(self.variables, self.body)})
        truth = Proof().by(self._equation(self.body), evident)
        return rules.detach(rules.discharge(truth.conclusion, written), truth)


def define(
    words: str,
    *,
    name: str,
    notation: str,
    variables: tuple[sp.Symbol, ...],
    body: sp.Expr,
    conditions: tuple[Relation, ...],
) -> Definition:
    def meaning(evaluator: Evaluator, *values: int) -> Numeric:
        return evaluator.value(body, dict(zip(variables, values)))

    return Definition(words, term(notation, name=name)(meaning), variables, body, conditions)
