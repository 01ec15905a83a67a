import json
from pathlib import Path

import pytest

import maskedmarkov_sym as mm

# Written by hand, in format version 1. It holds the tangent at r = 2 on each edge of a triangle:
# ln 2 + 1/2 = 1.1931 one way, and −1 − ln 2 = −1.6932 the other.
PAIRS = [("1", "2"), ("2", "3"), ("3", "1")]
POINT = {"nodes": ["0"], "u": ["0"], "psi": ["0"], "rate": "0", "rest": "0"}
STORED = {
    "format": "maskedmarkov witness",
    "version": 1,
    "time": "discrete",
    "direction": "forwards",
    "classes": dict.fromkeys("123", POINT),
    "steps": [
        {"from": y, "to": x, "a": "0", "b": "0", "V": V, "W": "0"}
        for pair in PAIRS
        for (y, x), V in ((pair, "1.193"), (pair[::-1], "-1.694"))
    ],
}
TEXT = json.dumps(STORED)
TRIANGLE = dict.fromkeys(PAIRS, "2/3") | {pair[::-1]: "1/3" for pair in PAIRS}


def loaded(text, folder, encoding="utf-8"):
    Path(folder, "witness.json").write_text(text, encoding)
    return mm.load_witness(folder / "witness.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_version_1(encoding, tmp_path):
    value = loaded(TEXT, tmp_path, encoding).evaluate(mm.MaskedChain.from_transitions(TRIANGLE, 3))
    assert str(value) == "0.230666"  # (2·1.193 − 1.694)/3, rounded down


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"1.193"', '"1.194"', "tangent condition"),
        ('"version": 1', '"version": 2', "format version 2"),
        ('"maskedmarkov witness"', '"model"', "no witness"),
        ('"1.193"', '"nan"', "no decimal"),
        ('"1.193"', "NaN", "'V' is missing or damaged"),
        ('"1.193"', '"1e999999999"', "no decimal"),
        ('"time": "discrete"', '"time": "discrete", "time": "continuous"', "twice"),
        ('"discrete"', '"continuous"', "lacks its step for waiting"),
        ('"to": "2"', '"to": "9"', "lacks its reverse"),
        ('"from": "2", "to": "1"', '"from": "1", "to": "2"', "stands twice"),
        ('"u": ["0"]', '"u": []', "lacks a u"),
        ('"nodes": ["0"]', '"nodes": ' + json.dumps(["0"] * 400), "nodes at most"),
        ('"a": "0"', '"a": "0.5"', "beyond the nodes"),
        ("}]}", "}]", "not JSON"),
        ("{", "[" * 5000, "not JSON"),
        ("{", " " * 1_000_000 + "{", "too many"),
    ],
    ids=lambda text: text[:20],
)
def test_a_damaged_file_is_refused(old, new, cause, tmp_path):
    with pytest.raises(mm.InputError, match=cause):
        loaded(TEXT.replace(old, new), tmp_path)


def test_a_predictor_that_never_forgets_gives_no_value(tmp_path):
    never = loaded(TEXT.replace('"b": "0"', '"b": "1"'), tmp_path)
    with pytest.raises(mm.InputError, match="never forgets"):
        never.evaluate(mm.MaskedChain.from_transitions(TRIANGLE, 3))


def test_staying_in_a_class_is_a_step_that_a_witness_can_leave_out(tmp_path):
    lazy = mm.MaskedChain.from_transitions(dict.fromkeys(TRIANGLE, "1/4"), 3)
    with pytest.raises(mm.InputError, match="from 1 to 1, which the witness left out"):
        loaded(TEXT, tmp_path).evaluate(lazy)
