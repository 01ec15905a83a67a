"""The loops of exported Python, called directly and as their exported source."""

import ast
import inspect
import math
import subprocess
import sys

import numpy as np
import oracle
import pytest
from hypothesis import given, settings

import maskedmarkov_sym as mm
from maskedmarkov_sym.printing import python_loops as loops
from maskedmarkov_sym.printing import python_source


def doubles(matrix):
    return np.array(matrix.tolist(), dtype=float).tolist()


def assert_close(found, expected):
    np.testing.assert_allclose(found, np.array(expected, dtype=float), rtol=1e-12, atol=0)


@settings(max_examples=15)
@given(mm.strategies.chains(2, 2) | mm.strategies.chains(2, 2, continuous=True))
def test_the_steady_state_is_right_in_every_entry(chain):
    expected = oracle.steady(oracle.numbers(chain.matrix))
    assert_close(loops._steady_state(doubles(chain.matrix)), list(expected))


def test_two_closed_sets_of_states_have_no_steady_state():
    with pytest.raises(ValueError, match="not unique"):
        loops._steady_state([[1, 0], [0, 1]])


@settings(max_examples=10)
@given(mm.strategies.dense(2, 3))
def test_jumps_are_the_matrix_products(chain):
    for n, expected in enumerate(oracle.jumps(oracle.numbers(chain.matrix), 2, 7), 1):
        assert_close(loops._visible_jumps(n, doubles(chain.matrix), False, 2), expected.tolist())


@settings(max_examples=5)
@given(mm.strategies.dense(2, 2, continuous=True))
def test_densities_are_the_matrix_exponential(chain):
    a = oracle.numbers(chain.matrix)
    expected = a[:2, 2:] * oracle.mp.expm(a[2:, 2:] / 4) * a[2:, :2]
    assert_close(loops._visible_jumps(0.25, doubles(chain.matrix), True, 2), expected.tolist())


@pytest.mark.parametrize(("time", "continuous"), [(0, False), (2.5, False), (-1, True)])
def test_an_impossible_length_is_refused(time, continuous):
    with pytest.raises(ValueError, match="no jump of this length"):
        loops._visible_jumps(time, [[0.5, 0.5], [0.5, 0.5]], continuous, 1)


@settings(max_examples=5)
@given(oracle.separate_lumps())
def test_a_jump_between_classes_is_the_sum_over_paths(chain):
    a, members = doubles(chain.matrix), oracle.members(chain)
    through = loops._jumps(3, a, False, members["odd"])
    found = loops._class_jump(through, loops._steady_state(a), members["1"], members["2"])
    assert_close(found, oracle.class_paths(chain, "1", "odd", "2", 3))


def test_the_entropy_productions_of_the_papers_chain():
    matrix = mm.example("paper").subs(dmu=1).matrix
    exact, a = oracle.numbers(matrix), doubles(matrix)
    p = loops._steady_state(a)
    total = sum(loops._f(a[i][j] * p[j], a[j][i] * p[i]) for i in range(4) for j in range(i))
    assert_close(total, oracle.entropy(exact))
    series = loops._irreversibility([a], [p], False, 2, [[2, 3]], loops._long_f)
    assert_close(series, oracle.irreversibility(exact, 2, 400))


def test_a_missing_flux_gives_the_limit():
    assert (loops._f(0, 0), loops._f(1, 0), loops._f(0, 1)) == (0, math.inf, math.inf)


def test_the_exported_source_is_the_module_without_its_annotations():
    module = ast.parse(inspect.getsource(loops))
    for node in ast.walk(module):
        for field in {"annotation", "returns"} & {*node._fields}:
            setattr(node, field, None)
    expected = {x.name: ast.dump(x) for x in module.body if isinstance(x, ast.FunctionDef)}
    exported = python_source._loops()
    assert {name: ast.dump(ast.parse(x).body[0]) for name, x in exported.items()} == expected


def test_exported_code_runs_with_the_standard_library_alone():
    chain = mm.example("paper")
    code = mm.derive(chain, "irreversibility").python() + "print(irreversibility(1))"
    command = [sys.executable, "-I", "-S", "-c", code]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    exact = oracle.numbers(chain.subs(dmu=1).matrix)
    assert_close(float(printed), oracle.irreversibility(exact, 2, 400))
