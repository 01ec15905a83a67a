import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import maskedmarkov_sym as mm

ROWS = [[0.5, 0.2, 0.1], [0.3, 0.7, 0.6], [0.2, 0.1, 0.3]]
CHAIN = mm.MaskedChain(ROWS, 2)


@pytest.mark.parametrize(
    "matrix",
    [
        np.array(ROWS),
        np.array(ROWS, dtype=np.float32),
        sp.Matrix(ROWS),
        [[str(x) for x in row] for row in ROWS],
        [[Fraction(str(x)) for x in row] for row in ROWS],
    ],
)
def test_every_source_gives_exact_tenths(matrix):
    assert mm.MaskedChain(matrix, 2).matrix * 10 == sp.Matrix([[5, 2, 1], [3, 7, 6], [2, 1, 3]])


def test_is_an_immutable_value():
    array = np.array(ROWS)
    chain = mm.MaskedChain(array, 2)
    array[0, 0] = 9
    assert chain == CHAIN == pickle.loads(pickle.dumps(chain))
    assert hash(chain) == hash(CHAIN)
    with pytest.raises(dataclasses.FrozenInstanceError):
        chain.visible = ("1",)


def test_visible_states_come_first():
    chain = mm.MaskedChain(ROWS, ["c", "a"], states="a,b,c")
    assert chain.states == ("c", "a", "b")
    assert chain.matrix[0, 1] == sp.Rational(1, 5)


def test_rows_as_sources_are_noticed_unless_told_otherwise():
    chain = mm.MaskedChain(np.array(ROWS).T, 2)
    assert chain == CHAIN
    assert "rows" in chain.notes[0]
    with pytest.raises(mm.InputError, match=r"column 1 sums to 0.8"):
        mm.MaskedChain(np.array(ROWS).T, 2, convention="columns")


def test_rounding_is_rescaled_with_a_note():
    chain = mm.MaskedChain(np.full((3, 3), 1 / 3), 2)
    assert set(chain.matrix) == {sp.Rational(1, 3)}
    assert "rescaled" in chain.notes[0]


def test_rates_take_either_diagonal_and_either_convention():
    bare = mm.MaskedChain([[0, 2], [3, 0]], 1, continuous=True)
    assert bare == mm.MaskedChain([[-3, 2], [3, -2]], 1, continuous=True)
    assert bare == mm.MaskedChain([[-3, 3], [2, -2]], 1, continuous=True)


@pytest.mark.parametrize(
    ("matrix", "visible", "message"),
    [
        ([[1, 0, 0], [0, 1, 1]], 1, "not square"),
        ([[1.1, 0.5], [-0.1, 0.5]], 1, "row 2, column 1.*negative"),
        ([[float("nan"), 0.5], [0.5, 0.5]], 1, "row 1, column 1.*not a finite"),
        ([[0.5, 0.5], [0.6, 0.5]], 1, "column 1 sums to 1.1.*off by 0.1"),
        (ROWS, ["1", "x"], "unknown state x; use one of 1, 2, 3"),
        (ROWS, ["1", "1"], "twice"),
        (np.eye(3), 1, r"3 closed classes, \{1\}, \{2\}, \{3\}"),
        (np.eye(501), 1, "limit of 500"),
        ([], 1, "empty"),
    ],
)
def test_bad_matrices(matrix, visible, message):
    with pytest.raises(mm.InputError, match=message):
        mm.MaskedChain(matrix, visible)


def test_bad_parameters():
    with pytest.raises(mm.InputError, match=r"at dmu = 9: row 1, column 1.*negative"):
        mm.example("paper").subs(dmu=9)
    with pytest.raises(mm.InputError, match="no parameter mu; use one of dmu"):
        mm.example("paper").subs(mu=0)
    with pytest.raises(mm.InputError, match="no value for the parameter a12"):
        mm.bounds(mm.example("ring-3"), witness=False)


def test_examples():
    assert len(mm.example("generic-3+2").parameters) == 20
    assert len(mm.example("ring-6").parameters) == 12
    assert mm.example("random-2+3-seed-7") == mm.example("random-2+3-seed-7")
    assert mm.example("random-2+3-seed-7") != mm.example("random-2+3-seed-8")
    with pytest.raises(mm.InputError, match=r"unknown example.*paper"):
        mm.example("papr")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_an_entry_that_rounding_made_negative_is_read_as_zero(kind):
    noise = -np.finfo(kind).eps
    matrix = np.array([[noise, 0.25, 0.5], [0.5, 0.75, noise], [0.5, 0, 0.5]], kind)
    chain = mm.MaskedChain(matrix, 2)
    assert chain == mm.MaskedChain(np.maximum(matrix, 0), 2)
    assert "row 1, column 1" in chain.notes[0]
    rates = mm.MaskedChain([[0, 1e6, 2e6], [3e6, 0, -1e-9], [1e6, 1e6, 0]], 2, continuous=True)
    assert rates.matrix[1, 2] == 0
    table = {(1, 2): 0.3000000000000001, (1, 3): 0.7, (2, 1): 0.5, (3, 1): 0.5}
    assert mm.MaskedChain.from_transitions(table, 2).matrix[0, 0] == 0


@pytest.mark.parametrize("entry", [-1e-16, -1e-9, sp.Rational(-1, 10**30), "-1/10^20"])
def test_a_slow_rate_with_the_wrong_sign_is_no_rounding_error(entry):
    scale = 1e-14 if entry == -1e-16 else 1
    with pytest.raises(mm.InputError, match="negative"):
        mm.MaskedChain(
            [[0, scale, scale], [scale, 0, entry], [scale, scale, 0]], 2, continuous=True
        )
