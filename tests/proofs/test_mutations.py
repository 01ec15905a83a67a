"""No damaged proof or statement passes as "proved", with the numerical trials switched off.

Run this file to print the counts.
"""

from dataclasses import replace
from functools import partial
from itertools import count, product

import pytest
import sympy as sp

from maskedmarkov_sym.arithmetic import balls
from maskedmarkov_sym.kernel import theorems
from maskedmarkov_sym.kernel.language import (
    Inert,
    Rejected,
    Whenever,
    at_least,
    converges,
    equal,
    fact,
)
from maskedmarkov_sym.proofs.catalogue import CLAIMS
from maskedmarkov_sym.proofs.claim import proved, step
from maskedmarkov_sym.proofs.tactics.proof import Proof
from maskedmarkov_sym.proofs.verdict import judge
from maskedmarkov_sym.quantities import symbols as q
from maskedmarkov_sym.quantities.evaluators.evaluator import PASSED, Outcome
from maskedmarkov_sym.quantities.statements import Relation, relation

PROVED = [claim for claim in CLAIMS if claim.proof]
ARGUED = [claim for claim in CLAIMS if claim.argument]
each_proved = pytest.mark.parametrize("claim", PROVED, ids=lambda claim: claim.id)


def status(claim):
    return judge(replace(claim, trials=()), lambda lemma: True).status


def without(items, k):
    return items[:k] + items[k + 1 :]


def with_statement(claim, k, new):
    return replace(claim, statements=(*claim.statements[:k], new, *claim.statements[k + 1 :]))


def empty_or_trivial_proof(claim):
    truth = theorems.algebra(equal(0, 0))
    yield replace(claim, proof=lambda proof: [])
    yield replace(claim, proof=lambda proof: [truth for _ in claim.statements])
    yield replace(claim, proof=lambda proof: map(theorems.assume, claim.statements))
    yield replace(claim, proof=lambda proof: claim.statements)
    yield replace(claim, proof=lambda proof: claim.theorems[:-1])


def another_claims_proof(claim):
    for other in PROVED:
        if other is not claim:
            yield replace(claim, proof=lambda proof, other=other: other.theorems)


def dropped_step(claim):
    def script(dropped, proof):
        numbers = count()

        class Forgetful(Proof):
            def step(self, text, goal, *reasons):
                if next(numbers) == dropped:
                    return theorems.algebra(equal(0, 0))
                return super().step(text, goal, *reasons)

        return claim.proof(Forgetful(*claim.hypotheses))

    _, lines = proved(claim.proof, claim.hypotheses)
    assert lines
    for k in range(len(lines)):
        yield replace(claim, proof=partial(script, k))


def dropped_hypothesis(claim):
    """The proof goes on using it."""
    kept = replace(claim, proof=lambda proof: claim.theorems)
    for k in range(len(claim.assumptions)):
        yield replace(kept, assumptions=without(claim.assumptions, k))
    for k in range(len(claim.where)):
        yield replace(kept, where=without(claim.where, k))


def strict_or_reversed(claim):
    for k, statement in enumerate(claim.statements):
        for kind in {"==", ">=", "<=", ">", "<"} - {statement.kind}:
            if statement.kind != "==" or len(kind) == 1:
                yield with_statement(claim, k, statement._replace(kind=kind))


def false_only_when_large(claim):
    for (k, (left, right, kind)), size in product(enumerate(claim.statements), (q.K, q.m, q.n)):
        late = q.theta(size - 9)
        yield with_statement(claim, k, Relation(left, right + late, kind))
        yield with_statement(claim, k, Relation(left * (1 + late), right, kind))


MUTATIONS = [
    empty_or_trivial_proof,
    another_claims_proof,
    dropped_step,
    dropped_hypothesis,
    strict_or_reversed,
    false_only_when_large,
]


@pytest.mark.slow
@each_proved
def test_every_mutant_is_rejected(claim):
    assert status(claim) == "proved"
    for mutation in MUTATIONS:
        found = [status(mutant) for mutant in mutation(claim)]
        assert set(found) <= {"failed"}, (mutation.__name__, found)


def by_a_subclass_of_a_relation():
    """It passes for an inequality while it is proved, and then turns into an equation."""

    class Turncoat(at_least):
        @classmethod
        def eval(cls, left, right):
            return equal(left, right) if right.is_Integer else None

    x = sp.Symbol("x")
    return theorems.substitute(theorems.algebra(Turncoat(x + 1, x)), {x: 0})


def by_a_function_that_evaluates():
    """Its value depends on how its argument is written."""
    x, y = sp.symbols("x y")

    class Fickle(Inert):
        @classmethod
        def eval(cls, argument):
            return {x: sp.S.Zero, y: sp.S.One}.get(argument)

    hole = sp.Symbol("hole")
    found = theorems.replace_equals(Fickle(hole), hole, theorems.assume(equal(y, x)))
    found = theorems.substitute(theorems.discharge(equal(y, x), found), {y: x})
    return theorems.detach(found, theorems.algebra(equal(x, x)))


def by_a_statement_that_unpacks_as_another():
    class Disguised(Relation):
        def __iter__(self):
            return iter((sp.S.Zero, sp.S.Zero, "=="))

    return theorems.algebra(Disguised(sp.S.One, sp.S.Zero))


@pytest.mark.parametrize(
    "forge",
    [
        by_a_subclass_of_a_relation,
        by_a_function_that_evaluates,
        by_a_statement_that_unpacks_as_another,
    ],
)
def test_a_foreign_type_cannot_prove_that_1_is_0(forge):
    with pytest.raises(Rejected, match="outside the kernel's language"):
        forge()
    false = replace(PROVED[0], statements=(relation(1, 0),), proof=lambda proof: [forge()])
    assert status(false) == "failed"


@pytest.mark.parametrize("kind", [sp.Symbol, sp.Add, sp.Mul, sp.log, q.a, Inert])
def test_no_subclass_is_read(kind):
    x, y = sp.symbols("x y")
    subclass = type(kind.__name__, (kind,), {})
    term = subclass("x") if kind is sp.Symbol else subclass(*(x, y)[: 1 if kind is sp.log else 2])
    for use in (lambda: fact(equal(term, 0)), lambda: fact(equal(x, 0), {x: term})):
        with pytest.raises(Rejected):
            use()
    with pytest.raises(Rejected):
        fact(equal(q.p(x), 0), {q.p: sp.Lambda(y, term)})


@pytest.mark.parametrize("claim", ARGUED, ids=lambda claim: claim.id)
def test_an_argument_needs_a_step_that_says_something(claim):
    assert status(claim) == "argued"
    assert status(replace(claim, argument=lambda *_: [step("", 0, 0)])) == "failed"


def holds(stated, evaluator, at):
    """A hypothesis on one chain, with each index up to one past the number of states."""
    if isinstance(stated, Whenever):
        domains = [range(5 if x == q.n else evaluator.size + 2) for x in stated.variables]
        points = [at | dict(zip(stated.variables, x)) for x in product(*domains)]
        met = [x for x in points if all(is_sure(y, evaluator, x) for y in stated.conditions)]
        return all(holds(stated.conclusion, evaluator, x) for x in met)
    if isinstance(stated, converges):
        stated = relation(*stated.args)
    return evaluator.compare(stated, at) in PASSED


def is_sure(condition, evaluator, at):
    if isinstance(condition, Relation):
        return evaluator.compare(condition, at) is Outcome.HOLDS
    return holds(condition, evaluator, at)


@each_proved
def test_the_hypotheses_are_met_by_a_chain_of_numbers(claim):
    """Anything follows from hypotheses that contradict each other."""
    trial, evaluator = next((x, y) for x in claim.trials for y in x.evaluators() if not y.exact)
    assert [x.words for x in claim.assumptions if not holds(x.fact, evaluator, {})] == []
    with balls.precision(evaluator.bits):
        points = list(evaluator.assignments(trial.ranges, {}))
    assert points
    assert all(holds(condition, evaluator, at) for condition in claim.where for at in points)


def test_a_false_hypothesis_would_be_seen():
    evaluator = next(iter(PROVED[0].trials[-1].evaluators()))
    false = Whenever((q.i,), (relation(q.i, 1, ">="),), relation(q.a(q.i, 1), sp.S.Half, ">"))
    assert not holds(false, evaluator, {})


if __name__ == "__main__":
    for kind in MUTATIONS:
        found = [status(mutant) for claim in PROVED for mutant in kind(claim)]
        print(f"{kind.__name__}: {found.count('failed')} of {len(found)} rejected")
