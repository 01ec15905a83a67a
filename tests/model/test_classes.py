import pickle

import pytest
import sympy as sp

import maskedmarkov_sym as mm

PAPER = mm.example("paper")
SIX = mm.example("random-2+4").matrix


def test_visible_is_the_special_case():
    classes = {"1": ["1"], "2": ["2"], "H": ["3", "4"]}
    assert mm.MaskedChain(PAPER.matrix, classes=classes, defaults={"dmu": 0}) == PAPER
    assert PAPER.classes == {name: tuple(states) for name, states in classes.items()}


def test_single_states_come_first_and_the_rest_form_h():
    chain = mm.MaskedChain(SIX, ["5"], classes={"pair": "6,1", "lone": 3})
    assert chain.classes == {"5": ("5",), "lone": ("3",), "pair": ("1", "6"), "H": ("2", "4")}
    assert (chain.visible, chain.hidden) == (("5", "3"), ("1", "2", "4", "6"))
    assert chain.matrix[0, 2] == SIX[4, 0]
    assert pickle.loads(pickle.dumps(chain)) == chain
    assert mm.MaskedChain(chain.matrix, classes=chain.classes, states=chain.states) == chain


def test_one_state_left_over_beside_a_lump_is_visible():
    chain = mm.MaskedChain(PAPER.matrix, classes={"most": [1, 2, 4]})
    assert (chain.visible, list(chain.classes)) == (("3",), ["H", "most"])


def test_a_state_named_h_keeps_its_name():
    chain = mm.MaskedChain(PAPER.matrix, ["H"], states="H,b,c,d")
    assert chain.classes == {"H": ("H",), "H'": ("b", "c", "d")}


def test_classes_and_channels_survive_subs():
    table = {
        "a -> b": {"x": "k", "y": "2 - k"},
        "b -> a": {"x": 1, "y": 1},
        "b -> c": 1,
        "c -> b": 1,
    }
    chain = mm.MaskedChain.from_transitions(table, classes={"ab": "a,b"}, continuous=True)
    assert [s.name for s in chain.parameters] == ["k"]  # although their sum has none
    fixed = chain.subs(k=0.5)
    assert fixed.classes == chain.classes
    assert fixed.channels["a", "b"] == {"x": sp.S.Half, "y": sp.Rational(3, 2)}
    with pytest.raises(mm.InputError, match=r"at k = 3.*channel y: the entry is negative"):
        chain.subs(k=3)


@pytest.mark.parametrize(
    ("visible", "classes", "message"),
    [
        (None, {"a": [1, 2], "b": [2, 3]}, "state 2 is in the class a and also in the class b"),
        (["1"], {"a": [1, 2]}, "state 1 is visible and also in the class a"),
        (None, {"a": [1, 9]}, "the class a: unknown state 9; use one of 1, 2, 3, 4"),
        (None, {"a": [1, 2], "b": []}, "the class b is empty"),
        (None, {"a": [1, 1]}, "the class a names 1 twice"),
        (None, {"all": [1, 2, 3, 4]}, "single class all"),
        (None, {"3": [1, 2]}, "the class 3 is named like the state 3, which is not in it"),
        (None, {"H": [1, 2]}, "states 3, 4 are in no class"),
        (None, {"a": [1], "a ": [2]}, "classes names a twice"),
        (None, {}, "must give each class its states"),
        (None, [0, 0, 1, 1], "must give each class its states"),
    ],
)
def test_bad_classes(visible, classes, message):
    with pytest.raises(mm.InputError, match=message):
        mm.MaskedChain(PAPER.matrix, visible, classes=classes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"a -> b": {"x": 0.5, "y": -0.1}}, "a -> b: channel y: the entry is negative"),
        ({"a -> b": {"x": 0.5, "y": 0.6}}, "out of a sum to 1.1"),
        ({"a -> b": {}}, "channels need distinct names"),
        ({"a -> b": {"x": {"y": 1}}}, "channel x: .* is not a number"),
        ({"a -> b": 0.5, "a -> a": {"x": 0.5}}, "staying in a is given channels"),
    ],
)
def test_bad_channels(table, message):
    with pytest.raises(mm.InputError, match=message):
        mm.MaskedChain.from_transitions(table | {"b -> a": 0.5}, 1)


def test_channels_follow_their_matrix_when_it_is_transposed_and_rescaled():
    rows = [[0.3333333, {"x": 0.3333333, "y": 0.3333333}], [{"x": 0.125, "y": 0.125}, 0.75]]
    chain = mm.MaskedChain(rows, ["2"])
    third = sp.Rational(1, 3)
    assert chain.channels["1", "2"] == {"x": third, "y": third}
    assert chain.matrix[0, 1] == 2 * third
