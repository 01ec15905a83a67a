"""A proof in progress: what is known, the steps to show to a reader, and auxiliary quantities."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self, TypeAlias

import sympy as sp

from ...kernel import theorems as rules
from ...kernel.axioms import x, y
from ...kernel.language import (
    RELATIONS,
    Bindings,
    Fact,
    Fixed,
    Rejected,
    Whenever,
    at_least,
    equal,
    fact,
    for_all,
    greater,
    implies,
    is_whole,
    number,
)
from ...kernel.theorems import Theorem
from ...quantities.evaluators.evaluator import Evaluator, Numeric
from ...quantities.statements import Assumption, Operand, Relation, Term, relation, term
from .combination import combination

# The proof of one case. Where a goal is known, it may give just the theorems that add up to it.
Reason: TypeAlias = Callable[["Proof"], Theorem | Iterable[Theorem]]
Reasons: TypeAlias = Callable[["Proof"], Iterable[Theorem]]
_HOLE = sp.Symbol("hole", integer=True), sp.Symbol("hole")


class DoesNotFollow(Rejected):
    """Holds a goal and its reasons. They are printed only on demand, since that is slow."""

    def __str__(self) -> str:
        return f"{self.args[0]} does not follow from {list(self.args[1:])}"


class Line(NamedTuple):
    """A step as the reader sees it: the reason, and the relation that the kernel has derived."""

    text: str
    relation: Relation


class Proof:
    """`known` holds the hypotheses, and the conditions of the case at hand.

    The relations among them, such as 1 ≤ j ≤ K, are used without being named.
    """

    def __init__(self, *hypotheses: Fact) -> None:
        self.known: tuple[Theorem, ...] = ()
        self.lines: list[Line] = []  # shared with the proofs of all cases
        self.known = self.given(*hypotheses).known

    def given(self, *conditions: Fact) -> Self:
        """The proof of a case in which these hold too."""
        return self.knowing(*map(rules.assume, conditions))

    def knowing(self, *theorems: Theorem) -> Self:
        """The same proof, in which these need not be named again."""
        inner = copy.copy(self)
        inner.known = (*self.known, *theorems, *filter(None, map(_tightened, theorems)))
        return inner

    def forgetting(self, variables: Sequence[sp.Symbol]) -> Self:
        """Inside "for all k", what was known of another k does not count."""
        inner = copy.copy(self)
        inner.known = tuple(
            theorem
            for theorem in self.known
            if not any(part.has(*variables) for part in (theorem.conclusion, *theorem.hypotheses))
        )
        return inner

    def step(self, text: str, goal: Relation, *reasons: Theorem) -> Theorem:
        """`conclude`, as a step that the reader is shown."""
        self.lines.append(Line(text, goal))
        return self.conclude(goal, *reasons)

    def general_step(self, text: str, goal: Fact, reason: Reason) -> Theorem:
        """`by` for a "whenever", with its conclusion as a step that the reader is shown."""
        assert isinstance(goal, Whenever)
        shown = Relation(*goal.conclusion)
        return self.by(goal, lambda inner: inner.step(text, shown, *_theorems(reason(inner))))

    def conclude(self, goal: Fact, *reasons: Theorem) -> Theorem:
        """The goal, by adding up multiples of the reasons and of what is known."""
        goal = fact(goal)
        for theorem in (*reasons, *self.known):
            if theorem.conclusion == goal:
                return theorem
        if found := self._added_up(goal, reasons):
            return found
        if isinstance(goal, equal):
            left, right = goal.args
            above = self._added_up(at_least(left, right), reasons)
            if above and (below := self._added_up(at_least(right, left), reasons)):
                return self.axiom("antisymmetry", {x: left, y: right}, above, below)
        if contradiction := self._added_up(greater(0, 0), reasons):
            return rules.impossible(goal, contradiction)
        raise DoesNotFollow(goal, *(reason.conclusion for reason in reasons))

    def holds(self, goal: Fact) -> bool:
        """Whether the goal follows from what is known alone."""
        try:
            self.conclude(goal)
        except Rejected:
            return False
        return True

    def _added_up(self, goal: Fixed, reasons: Sequence[Theorem]) -> Theorem | None:
        relations = tuple(RELATIONS.values())
        given, background = (
            [theorem for theorem in theorems if isinstance(theorem.conclusion, relations)]
            for theorems in (reasons, self.known)
        )
        said = (tuple(theorem.conclusion for theorem in part) for part in (given, background))
        if not isinstance(goal, relations) or not (found := combination(goal, *said)):
            return None
        multiples = [(multiplier, (given + background)[k]) for multiplier, k in found.multipliers]
        if found.is_contradiction:
            return rules.impossible(goal, rules.algebra(greater(0, 0), multiples))
        return rules.algebra(goal, multiples)

    def by(self, goal: Fact, reason: Reason) -> Theorem:
        """The goal from what a reason gives. A "whenever" is proved for any values."""
        if not isinstance(goal, Whenever):
            return self.conclude(goal, *_theorems(reason(self)))
        variables, conditions, conclusion = goal
        theorem = self.forgetting(variables).given(*conditions).by(conclusion, reason)
        for condition in reversed(conditions):
            theorem = rules.discharge(condition, theorem)
        for variable in reversed(variables):
            theorem = rules.generalise(variable, theorem)
        return theorem

    def instance(
        self, general: Theorem | Assumption | Fact, *values: Operand, by: Iterable[Theorem] = ()
    ) -> Theorem:
        """A theorem or a hypothesis for these values. Its conditions must follow, given `by`."""
        if isinstance(general, Assumption):
            general = general.fact
        theorem = general if isinstance(general, Theorem) else self._recalled(general)
        waiting, reasons = list(values), tuple(by)
        while isinstance(theorem.conclusion, implies) or waiting:
            if isinstance(theorem.conclusion, for_all):
                theorem = rules.specialise(theorem, waiting.pop(0))
            else:
                theorem = rules.detach(theorem, self.conclude(theorem.conclusion.args[0], *reasons))
        return theorem

    def _recalled(self, stated: Fact) -> Theorem:
        """What is not known is assumed. It then stays a hypothesis, which the claim must state."""
        wanted = fact(stated)
        return next((x for x in self.known if x.conclusion == wanted), rules.assume(wanted))

    def use(self, lemma: Theorem, bindings: Bindings, *reasons: Theorem) -> Theorem:
        """A lemma with its variables replaced. Its hypotheses must follow from what is known."""
        theorem = rules.substitute(lemma, bindings)
        wanted = sorted(theorem.hypotheses, key=hash)
        for hypothesis in wanted:
            theorem = rules.discharge(hypothesis, theorem)
        return self.instance(theorem, by=reasons)

    def axiom(self, name: str, bindings: Bindings, *reasons: Theorem) -> Theorem:
        return self.use(rules.axiom(name), bindings, *reasons)

    def cases(
        self, goal: Fact, left: Operand, right: Operand, if_at_least: Reason, if_less: Reason
    ) -> Theorem:
        """The goal, whether left ≥ right or left < right."""
        first = self.by(Whenever((), (at_least(left, right),), goal), if_at_least)
        return rules.cases(first, self.by(Whenever((), (greater(right, left),), goal), if_less))

    def induction(
        self,
        n: sp.Symbol,
        start: Operand,
        goal: Callable[[Operand], Fact],
        base: Reason,
        step: Callable[["Proof", Theorem], Theorem | Iterable[Theorem]],
    ) -> Theorem:
        """goal(n) for all n ≥ start. `step` is given goal(n), and must reach goal(n + 1)."""
        onwards = Whenever((n,), (at_least(n, start), goal(n)), goal(n + 1))
        first = self.forgetting([n]).by(goal(start), base)
        then = self.by(onwards, lambda inner: step(inner, rules.assume(goal(n))))
        return rules.induction(n, start, goal(n), first, then)

    def rewritten(self, expr: Operand, *equations: Theorem) -> Theorem:
        """expr = expr with each equation's right side for its left, even inside functions."""
        chain, current = [], number(expr)
        for equation in equations:
            hole = _HOLE[0] if all(map(is_whole, equation.conclusion.args)) else _HOLE[1]
            template = current.xreplace({equation.conclusion.args[0]: hole})
            chain.append(rules.replace_equals(template, hole, equation))
            current = chain[-1].conclusion.args[1]
        return rules.algebra(equal(expr, current), [(sp.S.One, link) for link in chain])

    def same(self, left: sp.Expr, right: sp.Expr, *reasons: Theorem) -> Theorem:
        """Two values of one function are equal, since their arguments are. Limits count as such."""
        chain, current, wanted = [], number(left), number(right)
        for k, (old, new) in enumerate(zip(current.args, wanted.args)):
            if old != new:
                hole = _HOLE[0] if is_whole(old) and is_whole(new) else _HOLE[1]
                template = current.func(*current.args[:k], hole, *current.args[k + 1 :])
                equation = self.conclude(equal(old, new), *reasons)
                chain.append(rules.replace_equals(template, hole, equation))
                current = chain[-1].conclusion.args[1]
        return rules.algebra(equal(left, right), [(sp.S.One, link) for link in chain])


def _theorems(found: Theorem | Iterable[Theorem]) -> Iterable[Theorem]:
    return [found] if isinstance(found, Theorem) else found


def _tightened(theorem: Theorem) -> Theorem | None:
    """For integers, i > j is i ≥ j + 1."""
    found = theorem.conclusion
    if not isinstance(found, greater) or not all(map(is_whole, found.args)):
        return None
    general = rules.axiom("no integer between")
    bindings = dict(zip(general.conclusion.args[0].args, found.args))
    return rules.detach(rules.substitute(general, bindings), theorem)


def evident(proof: Proof) -> tuple[()]:
    """The reason for a case that follows from its conditions alone."""
    return ()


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
