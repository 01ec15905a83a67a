from itertools import product

import oracle
import pytest
import sympy as sp
from hypothesis import given

import maskedmarkov_sym as mm

n, t = sp.symbols("n t")
HALVES = {"low": [1, 2], "high": [3, 4]}


@pytest.mark.slow
@given(oracle.any_classes())
def test_the_closed_form_is_the_sum_over_paths(chain):
    closed = mm.class_jumps(chain, n)
    for steps in (2, 3, 5):
        multiplied = mm.class_jumps(chain, steps)
        for i, j, k in (x for x in product(chain.classes, repeat=3) if x[0] != x[1] != x[2]):
            paths = oracle.class_paths(chain, i, j, k, steps)
            assert oracle.close(multiplied.get((i, j, k), 0), paths, 20)
            form = closed.get((i, j, k), sp.S.Zero)
            assert sp.expand(form.subs(n, steps)) == multiplied.get((i, j, k), 0)


@given(oracle.any_classes(continuous=True, kind=mm.strategies.sparse))
def test_the_densities_are_those_of_the_matrix_exponential(chain):
    a, classes = oracle.numbers(chain.matrix), oracle.members(chain)
    p = oracle.steady(a)
    for (i, j, k), form in mm.class_jumps(chain, t).items():
        inside = classes[j]
        stay = oracle.mp.expm(oracle.numbers(chain.matrix[inside, inside]) / 4)
        flux = sum(
            a[to, inside[y]] * stay[y, x] * a[inside[x], at] * p[at]
            for to, at in product(classes[i], classes[k])
            for x, y in product(range(len(inside)), repeat=2)
        )
        value = sp.re(form.subs(t, sp.Rational(1, 4)).evalf(40))
        assert oracle.close(value, flux / sum(p[at] for at in classes[k]), 25)


def test_symbols_stay_symbols():
    chain = mm.load("example:generic-2+2", classes=HALVES)
    point = {s: sp.Rational(k + 2, 71) for k, s in enumerate(chain.parameters)}
    value = mm.class_jumps(chain, n)["low", "high", "low"].subs(point).subs(n, 6)
    assert oracle.close(value, oracle.class_paths(chain.subs(point), "low", "high", "low", 6), 30)


def test_through_the_papers_hidden_class_they_are_the_papers_jumps():
    chain = mm.example("paper")
    found, known = mm.class_jumps(chain, n), mm.jump_probabilities(chain, n)
    for i, k in product((1, 2), repeat=2):
        assert found[str(i), "H", str(k)] == known[i - 1, k - 1].args[-1].expr


@pytest.mark.parametrize(
    "function",
    [mm.blocks, mm.modes, mm.recurrence, lambda chain: mm.jump_probabilities(chain, 2)],
)
def test_the_papers_jumps_are_refused_for_several_lumps(function):
    with pytest.raises(mm.InputError, match=r"has low, high; use class_jumps"):
        function(mm.load("example:paper", classes=HALVES))


def test_a_jump_between_classes_takes_two_steps_or_more():
    with pytest.raises(mm.InputError, match="at least 2"):
        mm.class_jumps(mm.example("paper"), 1)


def test_the_family_of_several_lumps_keeps_the_record():
    chain = mm.load("example:random-1+5", classes={"a": [2, 5], "b": [3, 4, 6]})
    family = mm.family(chain)
    near = [
        sp.Rational(int(s.name[1] == s.name[2]) * 997 + k % 3, 1000)
        for k, s in enumerate(family.parameters)
    ]
    matrix = family.matrix.subs(zip(family.parameters, near))
    member = mm.MaskedChain(matrix, classes=chain.classes, states=chain.states)
    assert member != chain
    assert oracle.record_divergence(member, 6) == pytest.approx(oracle.record_divergence(chain, 6))
