"""A pandas DataFrame as a chain's matrix."""

import pandas as pd
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.model.labelled import states_meant

RATES = [[0, 7, 1], [2, 0, 5], [9, 4, 0]]
FRAME = pd.DataFrame(RATES, list("ABC"), list("ABC"))
SHUFFLED = FRAME[["C", "A", "B"]]


def chain(matrix, visible=2, **options):
    return mm.MaskedChain(matrix, visible, continuous=True, **options)


@pytest.mark.parametrize(
    "frame", [FRAME, SHUFFLED, FRAME.reset_index(drop=True), FRAME.T.reset_index(drop=True).T]
)
def test_labels_name_the_states(frame):
    assert chain(frame, ["A", "B"]) == chain(frame) == chain(RATES, states="A,B,C")


def test_states_reorder_the_labels_or_replace_them():
    assert chain(SHUFFLED, states="C,A,B") == chain(RATES, "C,A", states="A,B,C")
    assert chain(SHUFFLED, states="x,y,z") == chain(RATES, states="x,y,z")
    assert chain(FRAME.add_prefix("to_"), states="x,y,z") == chain(RATES, states="x,y,z")


def test_a_frame_without_labels_is_numbered_from_one():
    plain = pd.DataFrame(RATES)
    for frame in (plain, plain[[2, 0, 1]], plain.iloc[[2, 0, 1]], plain.rename(columns=str)):
        assert chain(frame, ["1", "2"]) == chain(RATES)


def test_the_axes_names_tell_the_sources():
    by_rows = chain(RATES, states="A,B,C", convention="rows")
    assert chain(SHUFFLED.rename_axis(index="from")) == by_rows
    assert chain(SHUFFLED.rename_axis(columns="to_state")) == by_rows
    assert chain(SHUFFLED.rename_axis(index="to", columns="from")) == chain(FRAME)
    assert "Although" in chain(FRAME.rename_axis(index="from"), convention="columns").notes[0]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.rename(columns={"C": "D"}), "rows are named A, B, C but its columns A, B, D"),
        (FRAME[["A", "B"]], "but its columns A, B;"),
        (FRAME.rename(index={"C": "A"}), "index names A twice"),
    ],
)
def test_labels_that_do_not_match(frame, message):
    with pytest.raises(mm.InputError, match=message):
        chain(frame)


def test_numbers_may_count_the_rows_of_a_labelled_frame():
    assert states_meant(SHUFFLED, None, ["1", "2"], None) == ["1", "2", "3"]
    assert states_meant(SHUFFLED, None, None, {"open": [1, 3]}) == ["1", "2", "3"]
    assert states_meant(SHUFFLED, None, FRAME.index[:2], None) is None
    assert states_meant(SHUFFLED, None, 2, None) is None
    from_zero = pd.DataFrame(RATES, [0, 1, 2], [0, 1, 2])
    assert states_meant(from_zero, None, "0,1", None) is None
    with pytest.raises(mm.InputError, match="may be the frame's labels or count its rows"):
        states_meant(from_zero, None, [1, 2], None)
