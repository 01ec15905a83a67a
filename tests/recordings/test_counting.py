from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.recordings import jump_counter, sequences

LABELS = st.lists(st.sampled_from(["a", "b", "c", "x", "x", "y", None]), min_size=8, max_size=80)


def plain_jumps(labels, visible):
    found = Counter()
    for _, piece in groupby(labels, lambda label: label is None):
        seen = [(k, visible.index(x)) for k, x in enumerate(piece) if x in visible]
        found.update((b - a, i, j) for (a, j), (b, i) in pairwise(seen))
    return found


def listed(counts):
    tables = zip([1, *(counts.lengths + 1)], [counts.direct, *counts.excursions])
    return {(n, i, j): x for n, table in tables for (i, j), x in np.ndenumerate(table) if x}


@settings(max_examples=200)
@given(LABELS, st.sampled_from([["a"], ["b", "a"], ["a", "b", "c"]]), st.integers(1, 9))
def test_counts_against_a_plain_loop_however_the_pieces_fall(labels, visible, piece):
    assume(set(visible) <= set(labels) and plain_jumps(labels, visible))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jump_counter, "PIECE", piece)
        patch.setattr(sequences, "PIECE", piece)
        counts = mm.count_jumps(labels, visible)
    assert listed(counts) == plain_jumps(labels, visible)
    assert counts.steps == len(labels) - labels.count(None)
    assert counts.trajectories == sum(key for key, _ in groupby(labels, bool))
    codes = [x and (visible.index(x) + 1 if x in visible else len(visible) + 1) for x in labels]
    pairs = Counter(
        (i - 1, j - 1) for j, i in pairwise(codes) if i and j and min(i, j) <= len(visible)
    )
    assert {at: x for at, x in np.ndenumerate(counts._pairs) if x} == pairs
    assert (counts._memory == mm.count_jumps(labels, visible)._memory).all()


@settings(max_examples=200)
@given(LABELS, st.integers(1, 9))
def test_dwells_of_one_step_each_give_the_same_excursions(labels, piece):
    assume({"a", "b"} <= set(labels))
    expected = {
        key: x
        for key, x in plain_jumps(labels, ["a", "b"]).items()
        if key[0] > 1 or key[1] != key[2]
    }
    assume(expected and max(expected)[0] < 14)  # longer ones share a class
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(jump_counter, "PIECE", piece)
        patch.setattr(sequences, "PIECE", piece)
        counts = mm.count_jumps(labels, ["a", "b"], durations=np.ones(len(labels)))
    assert listed(counts) == expected
    assert list(counts._exposure) == [labels.count("a"), labels.count("b")]


STEPS = [1, 2, 3, 3, 1, 1, 3, 2, 2, 1]


@pytest.mark.parametrize(
    "labels",
    [
        np.array(STEPS),
        np.array(STEPS, dtype=np.int8),
        np.array(STEPS, dtype=">u8"),
        np.array(STEPS, dtype=np.float32),
        np.array(STEPS, dtype="S3"),
        np.array(STEPS, dtype=object),
        np.array(STEPS)[:, None],
        np.array([x if x < 3 else -70_000 for x in STEPS]),
        np.array([x if x < 3 else -7 for x in STEPS], dtype=np.int8),
        np.repeat(STEPS, 2)[::2],
        "".join(map(str, STEPS)),
        [f" {x}.0" for x in STEPS],
        iter(STEPS),
    ],
    ids=lambda x: str(getattr(x, "dtype", type(x).__name__)),
)
def test_any_sequence_of_labels(labels):
    assert listed(mm.count_jumps(labels, ["1", 2])) == plain_jumps(STEPS, [1, 2])


def test_separate_trajectories_and_gaps_are_never_joined():
    for data in (
        ["ab", "ba"],
        ["a", "b", float("nan"), "b", "a"],
        np.ma.masked_equal(list("ab-ba"), "-"),
    ):
        data = [list(x) for x in data] if len(data) == 2 else data
        counts = mm.count_jumps(data, "a,b")
        assert (counts.trajectories, counts.jumps, counts.direct.trace()) == (2, 2, 0)


def test_very_long_excursions():
    labels = np.full(700_000, "H")
    labels[[0, 1, 600_001]] = "b", "a", "b"
    assert listed(mm.count_jumps(labels)) == {(1, 0, 1): 1, (600_000, 1, 0): 1}


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ("abcabc", {}, "The labels are a, b, c; name"),
        ("abcabc", {"visible": "a,z"}, "z never occurs; the labels are a, b, c"),
        (np.random.default_rng(0).random(3000), {}, "continuous signal"),
        ([], {}, "no label"),
        ("HHaHH", {}, "too few"),
        (np.ones((50, 2)), {}, "table or many short"),
        ("aHa", {"durations": [1, 0, 1]}, "dwell 2 lasts 0"),
        ("aHa", {"durations": [1, 1]}, "3 states have 2 durations"),
    ],
    ids=range(8),
)
def test_bad_labels(labels, options, message):
    with pytest.raises(mm.InputError, match=message):
        mm.count_jumps(labels, **options)
