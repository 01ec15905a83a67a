"""A recording that is read again is the recording, however it was fed."""

import pickle
import tracemalloc
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import maskedmarkov_sym as mm
from maskedmarkov_sym.recordings import tape
from maskedmarkov_sym.recordings.changes import count_changes
from maskedmarkov_sym.recordings.rereading import read_every

CLASSES = {"a": "1,2", "b": "3"}
CLASS_OF = {"3": 0, "1": 1, "2": 1, "4": 2}
TRAJECTORIES = st.lists(st.text("1234", min_size=1, max_size=30), max_size=4).map(
    lambda others: [list(x) for x in ("1234", *others)]
)


def replayed(counts, size=1 << 16):
    found = []
    for piece in counts._replay.pieces(size):
        for y, duration, is_first in zip(piece.classes, piece.durations, piece.is_first):
            if is_first:
                found.append([])
            found[-1].append((y, duration))
    return found


@given(TRAJECTORIES, st.integers(1, 9))
def test_the_dwells_and_their_changes(trajectories, size):
    counts = mm.count_jumps(trajectories, classes=CLASSES)
    classes = [[CLASS_OF[label] for label in x] for x in trajectories]
    expected = [[(y, len(list(run))) for y, run in groupby(x)] for x in classes]
    assert replayed(counts, size) == replayed(pickle.loads(pickle.dumps(counts))) == expected
    steps = Counter(pair for x in classes for pair in pairwise(x))
    pairs = count_changes(counts).pairs
    assert pairs.tolist() == [[steps[j, i] * (i != j) for j in range(3)] for i in range(3)]


@given(TRAJECTORIES, st.integers(1, 5))
def test_reading_every_few_steps_is_slicing(trajectories, interval):
    sliced = [x[::interval] for x in trajectories]
    assume({label for x in sliced for label in x} == set("1234"))
    found = read_every(mm.count_jumps(trajectories, classes=CLASSES), interval, frame=1)
    assert replayed(found) == replayed(mm.count_jumps(sliced, classes=CLASSES))


def test_reading_dwells_across_many_pieces():
    states, durations = mm.simulate(mm.example("martinez"), 200_000)
    interval = durations.mean() / 3
    times = np.arange(0, durations.sum(), interval)
    expected = mm.count_jumps(states[np.searchsorted(np.cumsum(durations), times, "right")])
    found = read_every(mm.count_jumps(states, durations=durations), interval, frame=None)
    assert found.steps == expected.steps
    assert np.array_equal(found.direct, expected.direct)
    assert np.array_equal(found.excursions, expected.excursions)


def test_interleaved_trajectories_come_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "_BUFFER", 100)
    monkeypatch.setattr(tape, "_IN_MEMORY", 1000)
    runs = mm.simulate(mm.example("paper"), 15_000, trajectories=3)
    rows = [f"{k},{label}" for step in zip(*runs) for k, label in enumerate(step)]
    (tmp_path / "f").write_text("\n".join(["cell,state", *rows]))
    assert replayed(mm.read_jumps(tmp_path / "f", group="cell")) == replayed(mm.count_jumps(runs))


def test_memory_does_not_grow_with_the_length(monkeypatch):
    monkeypatch.setattr(tape, "_IN_MEMORY", 1000)
    labels, peaks = mm.simulate(mm.example("paper"), 10**6).astype("U1"), []
    for repeats in (1, 12):
        tracemalloc.start()
        mm.infer((labels for _ in range(repeats)), fit=False, resolution=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 5e6  # The longer recording alone has 12 MB.


def test_a_full_disk_is_named(monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(tape.tempfile.SpooledTemporaryFile, "write", refuse)
    with pytest.raises(mm.InputError, match=r"No space left.*TMPDIR"):
        mm.count_jumps("1H2")
