"""The rules of inference. Nothing else can make a `Theorem`."""

from collections.abc import Iterable, Sequence
from dataclasses import InitVar, dataclass

import sympy as sp

from .axioms import AXIOMS
from .language import (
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

_SEAL = object()


@dataclass(frozen=True)
class Theorem:
    """Wherever all hypotheses hold, so does the conclusion, whatever the free variables are.

    The range of a statement, such as n ≥ 2, is among its hypotheses. `axioms` names those used.
    """

    hypotheses: frozenset[Fixed]
    conclusion: Fixed
    axioms: frozenset[str]
    seal: InitVar[object]

    def __post_init__(self, seal: object) -> None:
        _require(seal is _SEAL, "only the kernel's rules make theorems")

    def __init_subclass__(cls) -> None:
        raise Rejected("only the kernel's rules make theorems")


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise Rejected(complaint)


def _derived(conclusion: Fact, *premises: Theorem) -> Theorem:
    """A conclusion that rests on all that its premises rest on."""
    _require(all(type(x) is Theorem for x in premises), "a premise is no theorem")
    hypotheses = frozenset(x for premise in premises for x in premise.hypotheses)
    axioms = frozenset(x for premise in premises for x in premise.axioms)
    return Theorem(hypotheses, fact(conclusion), axioms, _SEAL)


def _parts(head: type[Fixed], theorem: Theorem) -> tuple[sp.Expr, ...]:
    _require(isinstance(theorem.conclusion, head), f"the theorem is not of the form {head}")
    return tuple(theorem.conclusion.args)


def assume(hypothesis: Fact) -> Theorem:
    hypothesis = fact(hypothesis)
    return Theorem(frozenset([hypothesis]), hypothesis, frozenset(), _SEAL)


def axiom(name: str) -> Theorem:
    return Theorem(frozenset(), fact(AXIOMS[name]), frozenset([name]), _SEAL)


def discharge(condition: Fact, theorem: Theorem) -> Theorem:
    """Turn a hypothesis into a condition of the conclusion."""
    condition = fact(condition)
    found = _derived(implies(condition, theorem.conclusion), theorem)
    return Theorem(found.hypotheses - {condition}, found.conclusion, found.axioms, _SEAL)


def detach(implication: Theorem, condition: Theorem) -> Theorem:
    """From "if P then Q" and P, conclude Q."""
    wanted, conclusion = _parts(implies, implication)
    _require(wanted == condition.conclusion, "the condition is not met")
    return _derived(conclusion, implication, condition)


def generalise(variable: sp.Symbol, theorem: Theorem) -> Theorem:
    """What holds for a variable that no hypothesis mentions holds for all of its values."""
    variable = number(variable)
    _require(not any(x.has(variable) for x in theorem.hypotheses), f"{variable} is constrained")
    return _derived(for_all(variable, theorem.conclusion), theorem)


def specialise(theorem: Theorem, value: sp.Expr | int) -> Theorem:
    variable, body = _parts(for_all, theorem)
    return _derived(fact(body, {variable: value}), theorem)


def substitute(theorem: Theorem, bindings: Bindings) -> Theorem:
    """Replace free variables and functions, in the conclusion and in every hypothesis."""
    bindings = dict(bindings)  # read once, so that all get the same
    found = _derived(fact(theorem.conclusion, bindings), theorem)
    hypotheses = frozenset(fact(x, bindings) for x in found.hypotheses)
    return Theorem(hypotheses, found.conclusion, found.axioms, _SEAL)


def replace_equals(template: sp.Expr, hole: sp.Symbol, equation: Theorem) -> Theorem:
    """From x = y, conclude that the template has the same value with either in its hole."""
    left, right = (number(template, {hole: side}) for side in _parts(equal, equation))
    return _derived(equal(left, right), equation)


def algebra(goal: Fact, multiples: Sequence[tuple[sp.Expr, Theorem]] = ()) -> Theorem:
    """Add up known relations. The goal's left side less its right must expand to their sum.

    An equation may be multiplied by anything, and an inequality by a positive fraction. Towards an
    inequality, a fraction that is not negative may be left over. This chains = and ≥.
    """
    goal, relations = fact(goal), tuple(RELATIONS.values())
    multiples = [(multiplier, theorem) for multiplier, theorem in multiples]  # read once
    _require(isinstance(goal, relations), "the goal is no relation")
    rest, is_strict = goal.args[0] - goal.args[1], False
    for multiplier, theorem in multiples:
        known, multiplier = theorem.conclusion, number(multiplier)
        _require(isinstance(known, relations), "a premise is no relation")
        if not isinstance(known, equal):
            _require(not isinstance(goal, equal), "an inequality gives no equation")
            _require(multiplier.is_Rational and multiplier > 0, "the multiplier is not positive")
            is_strict = is_strict or isinstance(known, greater)
        rest -= number(multiplier * (known.args[0] - known.args[1]))
    _require(rest.is_Rational, f"{rest} is left over")
    if rest == 0:
        _require(is_strict or not isinstance(goal, greater), "the inequality is not strict")
    else:
        _require(rest > 0 and not isinstance(goal, equal), f"{rest} is left over")
    return _derived(goal, *(theorem for _, theorem in multiples))


def cases(first: Theorem, second: Theorem) -> Theorem:
    """From "if x ≥ y then Q" and "if y > x then Q", conclude Q."""
    condition, conclusion = _parts(implies, first)
    _require(isinstance(condition, at_least), "the first case is not of the form x ≥ y")
    opposite = greater(*reversed(condition.args))
    _require(_parts(implies, second) == (opposite, conclusion), "the two cases do not match")
    return _derived(conclusion, first, second)


def impossible(goal: Fact, contradiction: Theorem) -> Theorem:
    """In a case where 0 > 0, anything holds."""
    _require(_parts(greater, contradiction) == (0, 0), "that is no contradiction")
    return _derived(goal, contradiction)


def induction(
    n: sp.Symbol, start: sp.Expr | int, goal: Fact, base: Theorem, step: Theorem
) -> Theorem:
    """The goal for all integers n ≥ start, from its first case and the step from n to n + 1."""
    n, start, goal = number(n), number(start), fact(goal)
    _require(n.is_Symbol and is_whole(n) and not start.has(n), "n is no free integer")
    _require(base.conclusion == fact(goal, {n: start}), "that is not the base case")
    wanted = Whenever((n,), (at_least(n, start), goal), fact(goal, {n: n + 1}))
    _require(step.conclusion == fact(wanted), "that is not the induction step")
    return _derived(Whenever((n,), (at_least(n, start),), goal), base, step)


def establishes(theorem: object, statement: Fact, hypotheses: Iterable[Fact]) -> bool:
    """Whether a theorem is this very statement, and needs no hypothesis beyond these."""
    return (
        type(theorem) is Theorem
        and theorem.conclusion == fact(statement)
        and theorem.hypotheses <= set(map(fact, hypotheses))
    )
