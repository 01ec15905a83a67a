"""Each rule refuses the classic ways of misusing it."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp

from maskedmarkov_sym import kernel
from maskedmarkov_sym.kernel import theorems as rules
from maskedmarkov_sym.kernel.axioms import F, X, Y, i, j, k, n, x, y
from maskedmarkov_sym.kernel.language import (
    Rejected,
    Whenever,
    at_least,
    converges,
    entry,
    equal,
    fact,
    greater,
    inverse,
    ln,
    number,
)
from maskedmarkov_sym.kernel.theorems import algebra, assume

TRUE, WEAK, STRICT = algebra(equal(0, 0)), assume(at_least(x, y)), assume(greater(x, y))
POSITIVE = sp.Symbol("p", positive=True)
FOR_INTEGERS = assume(Whenever((i,), (), at_least(i * i, i)))
STEP = assume(Whenever((n,), (at_least(n, 1), at_least(n, 1)), at_least(n + 1, 1)))
MISUSES = {
    "a theorem by hand": lambda: rules.Theorem(frozenset(), equal(0, 1), frozenset(), object()),
    "algebra that leaves something": lambda: algebra(equal(x, y)),
    "an equation from a positive rest": lambda: algebra(equal(1, 0)),
    "a negative rest": lambda: algebra(at_least(0, 1)),
    "strict from nothing": lambda: algebra(greater(x, x)),
    "strict from weak": lambda: algebra(greater(x, y), [(1, WEAK)]),
    "strict from 0 times strict": lambda: algebra(greater(0, 0), [(0, STRICT)]),
    "an equation from an inequality": lambda: algebra(equal(x, y), [(1, WEAK)]),
    "a negative multiplier": lambda: algebra(at_least(y, x), [(-1, WEAK)]),
    "a multiplier of unknown sign": lambda: algebra(at_least(i * x, i * y), [(i, WEAK)]),
    "a symbol's assumed sign": lambda: algebra(greater(POSITIVE, 0)),
    "cancelling what may be 0": lambda: algebra(equal(x * inverse(x), 1)),
    "cancelling in a multiplier": lambda: algebra(equal(1, 0), [(1 / x, assume(equal(x, 0)))]),
    "opening a logarithm": lambda: algebra(equal(sp.log(x * y), sp.log(x) + sp.log(y))),
    "commuting matrices": lambda: algebra(equal(entry(X * Y, i, j), entry(Y * X, i, j))),
    "adding matrices": lambda: number(entry(X + Y, i, j)),
    "a matrix as a number": lambda: fact(equal(X, X)),
    "a fact as a number": lambda: number(equal(x, y) + 1),
    "a root": lambda: number(sp.sqrt(x)),
    "a float": lambda: number(x + 0.5),
    "infinity": lambda: number(sp.oo),
    "a sum up to a real end": lambda: number(sp.Sum(F(k), (k, 1, x))),
    "a number that converges": lambda: fact(converges(x, x)),
    "an unmet condition": lambda: rules.detach(rules.discharge(greater(x, y), STRICT), WEAK),
    "generalising what is constrained": lambda: rules.generalise(x, WEAK),
    "a fraction for an integer": lambda: rules.specialise(FOR_INTEGERS, sp.S.Half),
    "a real for an integer": lambda: rules.substitute(rules.axiom("no integer between"), {i: x}),
    "redefining the logarithm": lambda: rules.substitute(TRUE, {ln: sp.Lambda(x, x)}),
    "replacing by an inequality": lambda: rules.replace_equals(-x, x, WEAK),
    "cases that leave a gap": lambda: rules.cases(
        *(rules.discharge(case, TRUE) for case in (greater(x, y), greater(y, x)))
    ),
    "cases with two conclusions": lambda: rules.cases(
        rules.discharge(at_least(x, y), WEAK), rules.discharge(greater(y, x), TRUE)
    ),
    "no contradiction": lambda: rules.impossible(equal(0, 1), algebra(at_least(0, 0))),
    "induction from a later base": lambda: rules.induction(
        n, 0, at_least(n, 1), algebra(at_least(1, 1)), STEP
    ),
    "induction with no step": lambda: rules.induction(
        n, 0, at_least(0, n), algebra(at_least(0, 0)), TRUE
    ),
}


@pytest.mark.parametrize("name", MISUSES)
def test_a_misuse_is_rejected(name):
    with pytest.raises(Rejected):
        MISUSES[name]()


def test_a_theorem_cannot_be_edited():
    with pytest.raises((ValueError, TypeError)):
        replace(TRUE, conclusion=equal(0, 1))


def test_hypotheses_follow_a_theorem_through_the_rules():
    moved = rules.substitute(algebra(at_least(2 * x + 1, 2 * y), [(2, WEAK)]), {x: y, y: x})
    assert rules.establishes(moved, at_least(2 * y + 1, 2 * x), [at_least(y, x)])
    assert not rules.establishes(moved, at_least(2 * y + 1, 2 * x), [at_least(x, y)])
    assert rules.induction(n, 1, at_least(n, 1), algebra(at_least(1, 1)), STEP).hypotheses


def test_bound_variables_are_neither_told_apart_nor_captured():
    assert number(sp.Sum(F(k), (k, 1, n))) == number(sp.Sum(F(j), (j, 1, n)))
    inner = number(sp.Sum(k * i, (k, 1, n)))
    bound = inner.args[0]
    for value in (k, bound):
        assert number(inner, {i: value}) == number(sp.Sum(j * value, (j, 1, n)))
        assert number(inner, {i: value}) != number(sp.Sum(k * k, (k, 1, n)))
    assert number(sp.Sum(F(k), (k, 1, n)), {F: sp.Lambda(j, j * k)}) == number(inner, {i: k})


def test_the_kernel_imports_nothing_else_of_the_package_and_is_sealed():
    folder = Path(kernel.__file__).parent
    for path in folder.parent.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        if path.parent == folder:
            nodes = [x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.ImportFrom)]
            assert all(x.level < 2 and "maskedmarkov" not in x.module for x in nodes)
        else:
            assert "_SEAL" not in source


def test_a_name_cannot_stand_for_a_constrained_variable():
    plain = sp.Symbol("x")
    with pytest.raises(Rejected):
        rules.generalise("x", rules.assume(equal(plain, 0)))


def test_a_premise_is_read_once():
    class Shifting:
        theorems = iter([rules.assume(equal(0, 1)), rules.algebra(equal(0, 0))])

        def __iter__(self):
            return iter((1, next(self.theorems)))

    assert rules.algebra(equal(0, 1), [Shifting()]).hypotheses == {equal(0, 1)}


def test_a_lookalike_cannot_redefine_the_logarithm():
    class Lookalike:
        __base__ = F.__base__

        def __hash__(self):
            return hash(ln)

        def __eq__(self, other):
            return other is ln

    with pytest.raises(Rejected):
        fact(equal(ln(x), 0), {Lookalike(): sp.Lambda(x, x + 1)})
