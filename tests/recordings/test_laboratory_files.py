"""Each file is written from a trajectory in memory, and must give the counts of that trajectory."""

import bz2
import decimal
import gzip
import io
import json
import lzma
import pickle
import sys
import zipfile
from datetime import datetime, timedelta
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from scipy.io import savemat

import maskedmarkov_sym as mm
from maskedmarkov_sym.recordings import jump_counter
from maskedmarkov_sym.recordings.formats import tables, workbooks
from maskedmarkov_sym.recordings.jump_counter import JumpCounter

RANDOM = np.random.default_rng(5)
VISIBLE = "1,2"


def walk(steps, moves):
    return (np.cumsum(RANDOM.choice(moves, steps)) % 3 + 1).tolist()


RUNS = [walk(300, [0, 0, 0, 0, 0, 1, 1, 2]) for _ in range(6)]
RAGGED = [run[:n] for run, n in zip(RUNS, (60, 300, 90, 120, 45, 75))]
STATES = walk(240, [1, 1, 2])
MILLISECONDS = (RANDOM.exponential(900, 240).astype(int) + 5).tolist()
SECONDS = [x / 1000 for x in MILLISECONDS]
EDGES = [0, *np.cumsum(MILLISECONDS).tolist()]
BOUTS = list(zip(STATES, EDGES, EDGES[1:]))
SCORED = [x for x in BOUTS if x[0] != 3]
EVENTS = [*zip(EDGES, [*STATES, STATES[-1] % 3 + 1])]
NOON, NIGHT = datetime(2024, 2, 28, 12), datetime(2024, 2, 29, 23, 58)


def summary(counts):
    return (
        counts.steps,
        counts.trajectories,
        counts.direct.tolist(),
        counts.excursions.tolist(),
        [f"{x:.9g}" for x in (counts.duration, *counts.lengths)],
    )


def steps(runs, visible=VISIBLE):
    return summary(mm.count_jumps(runs, visible))


def dwells(states=STATES, durations=SECONDS, copies=1):
    parts = ([*states, None] * copies, [*durations, 1] * copies)
    return summary(mm.count_jumps(parts[0], VISIBLE, durations=parts[1]))


def table(header, rows, mark=","):
    return "".join(
        mark.join(map(str, row)) + "\n"
        for row in [header.split(","), *rows]
        if any(row) or row != [""]
    )


def padded(runs, filler):
    return [run + [filler] * (300 - len(run)) for run in runs]


def saved(save, *args, **named):
    save(buffer := io.BytesIO(), *args, **named)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def cell_array(items):
    cells = np.empty(len(items), dtype=object)
    cells[:] = items
    return cells


def at(start, milliseconds):
    return start + timedelta(milliseconds=milliseconds)


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return mm.read_jumps(tmp_path / "f", **{"visible": VISIBLE} | options)

    return from_content


def events(header, write):
    return table(header, [(write(t), x) for t, x in EVENTS])


def bouts(header, write, rows=BOUTS):
    return table(header, [(x, write(a), write(b)) for x, a, b in rows])


def seconds(t):
    return t / 1000


DWELLS = {
    "events": events("time,state", seconds),
    "events without a header": events("", seconds),
    "events, state first": table("", [(x, t / 1000) for t, x in EVENTS]),
    "events with row numbers": table(
        "step,t,x", [(k, t / 1000, x) for k, (t, x) in enumerate(EVENTS)]
    ),
    "events, newest first": table("time,state", [(t / 1000, x) for t, x in EVENTS[::-1]]),
    "Unix times": events("timestamp,state", lambda t: f"{1_700_000_000 + t / 1000:.3f}"),
    "ISO times": events("when,state", lambda t: at(NIGHT, t).isoformat() + "+02:00"),
    "American dates": events("time,state", lambda t: f"{at(NIGHT, t):%m/%d/%Y %I:%M:%S.%f %p}"),
    "named months": events("time,state", lambda t: f"{at(NIGHT, t):%d-%b-%Y %H:%M:%S.%f}"),
    "a row of units": events("time,state", seconds).replace("\n", "\n[s],-\n", 1),
    "past midnight": events("time,state", lambda t: at(NIGHT, t).time()),
    "minutes": events("time,state", lambda t: f"{t // 60000}:{t % 60000 / 1000:06.3f}"),
    "bouts": bouts("Behavior,Start (s),Stop (s)", seconds),
    "bouts without a header": bouts("", seconds),
    "bouts by the clock": bouts("state,onset,offset", lambda t: at(NIGHT, t).time()),
    "bouts by state": bouts("state,from,to", seconds, sorted(BOUTS)),
    "bouts with durations": table(
        "state,start_frame,end_frame,duration_s",
        [(x, a, b - 1, (b - a) / 1000) for x, a, b in BOUTS],
    ),
    "bouts short by a digit": table(
        "state,start,end", [(x, a / 1000, (b - 1) / 1000) for x, a, b in BOUTS]
    ),
    "onsets in another unit": table(
        "state,onset_ms,dt", [(x, a, (b - a) / 1000) for x, a, b in BOUTS]
    ),
    "durations by the clock": table(
        "state,duration", zip(STATES, (timedelta(seconds=x) for x in SECONDS))
    ),
    **{
        name: table(f"state,{name}", zip(STATES, SECONDS))
        for name in ("dt", "tau", "Δt (s)", "length", "n_frames", "BoutDuration", "waiting_time")
    },
    "dt with row numbers": pd.DataFrame({"state": STATES, "dt": SECONDS}).to_csv(),
    "npy of events": saved(np.save, [(t / 1000, x) for t, x in EVENTS]),
    "npy of two rows": saved(np.save, np.array([(t / 1000, x) for t, x in EVENTS]).T),
    "npy of records": saved(np.save, np.rec.fromarrays([STATES, SECONDS], names="state,dwell")),
    "npz": saved(np.savez, states=STATES, durations=np.array(MILLISECONDS, "m8[ms]"), rate=5),
    "mat": saved(savemat, {"t": [t / 1000 for t, _ in EVENTS], "x": [x for _, x in EVENTS]}),
    "npz of edges": saved(np.savez, times=np.array(EDGES) / 1000, states=STATES),
    "mat structure": saved(savemat, {"data": {"state": STATES, "tau": SECONDS, "note": "ok"}}),
    "workbook": workbook(
        a=[["Mouse 3"], [], [None, "time", "state"]] + [[None, at(NOON, t), x] for t, x in EVENTS]
    ),
    "JSON pairs": json.dumps(list(zip(STATES, SECONDS))),
    "JSON lines": "".join(json.dumps({"t": t / 1000, "state": x}) + "\n" for t, x in EVENTS),
    **{
        f"JSON {orient}": pd.DataFrame({"state": STATES, "dt": SECONDS}).to_json(orient=orient)
        for orient in ("records", "columns", "split", "index", "table")
    },
}


@pytest.mark.parametrize("name", DWELLS)
def test_dwells_however_saved(read, name):
    assert summary(read(DWELLS[name])) == dwells()


@pytest.mark.parametrize(
    "content",
    [
        table("time,state", [(t / 1000, x) for t, x in EVENTS] * 2),
        table("animal,time,state", [(k, t / 1000, x) for t, x in EVENTS for k in "ab"]),
        table("", [(k, t / 1000, x) for k in (7, 8) for t, x in EVENTS]),
        table("state,start,stop", [(x, a / 1000, b / 1000) for x, a, b in BOUTS] * 2),
        workbook(
            a=[["state", "dt"], *zip(STATES, SECONDS)],
            b=[["state", "dt"], *zip(STATES, SECONDS)],
            c=[["Notes"]],
        ),
        json.dumps({"states": [STATES] * 2, "durations": [SECONDS] * 2}),
        json.dumps([{"name": k, "states": STATES, "dwells": SECONDS} for k in "ab"]),
    ],
    ids=range(7),
)
def test_two_trajectories_of_dwells(read, monkeypatch, content):
    monkeypatch.setattr(tables, "BATCH", 350)
    assert summary(read(content)) == dwells(copies=2)


def test_differences_of_times_are_exact_and_in_seconds(read, monkeypatch):
    fed, feed = [], JumpCounter.feed

    def record(self, codes, durations, group=None):
        fed.extend(durations[codes > 0].tolist())
        feed(self, codes, durations, group)

    monkeypatch.setattr(JumpCounter, "feed", record)
    with decimal.localcontext(prec=2):
        assert read(DWELLS["Unix times"]).unit == "per unit time"
        assert read(DWELLS["ISO times"]).unit == "per second"
        read(events("time,state", lambda t: t * 0.001))
    assert fed == SECONDS * 3


@pytest.mark.parametrize(
    "content",
    [
        bouts("state,start,stop", seconds, SCORED),
        table("state,start,duration", [(x, a / 1000, (b - a) / 1000) for x, a, b in SCORED]),
        table("state,first,last", [(x, a, b - 1) for x, a, b in SCORED]),
    ],
    ids=range(3),
)
def test_gaps_between_bouts(read, content):
    span = slice(BOUTS.index(SCORED[0]), BOUTS.index(SCORED[-1]) + 1)
    durations = (MILLISECONDS if "first" in content else SECONDS)[span]
    counts = read(content)
    assert summary(counts) == dwells(STATES[span], durations)
    assert any("--gaps break" in x for x in counts.notes)
    broken = [None if x == 3 else x for x in STATES[span]]
    assert summary(read(content, gaps="break")) == dwells(broken, durations)


def test_whole_durations(read):
    frames = RANDOM.integers(1, 3, len(STATES)).tolist()
    numbered = table("step,state,dwell", zip(range(len(STATES)), STATES, frames))
    for content in (
        numbered,
        *(table(x, zip(STATES, frames)) for x in ("x,frames", "values,lengths")),
    ):
        assert summary(read(content)) == dwells(durations=frames)


def test_stops_can_be_declared_exclusive(read):
    content = table("state,start,stop", [(x, a, b - 1) for x, a, b in BOUTS])
    assert read(content).direct.any()
    assert not read(content, inclusive=False).direct.any()


def test_gaps_from_rounding_are_no_excursions(read):
    errors = RANDOM.integers(-1, 2, len(BOUTS)).tolist()
    rows = [(x, a, b + e) for (x, a, b), e in zip(BOUTS, errors)]
    counts = read(bouts("state,start,stop", seconds, rows))
    assert summary(counts) == dwells(durations=[(b - a) / 1000 for _, a, b in rows])
    assert "rounding" in counts.notes[-1]


def test_repeats_in_an_event_list_need_the_users_word(read):
    content = table("time,state", [(t + d, x) for t, x in EVENTS for d in (0, 2)][:-1])
    with pytest.raises(mm.InputError, match=r"panel study.*--layout events"):
        read(content)
    assert summary(read(content, layout="events"))[1:] == dwells(durations=MILLISECONDS)[1:]


NAMES = ",".join(f"mol{k}" for k in range(6))
TRAJECTORIES = {
    "wide": (table(NAMES, zip(*RUNS)), RUNS),
    "wide, named freely": (table("Ann,Bo,Cy,Di,Ed,Flo", zip(*RUNS)), RUNS),
    "wide without a header": (table("", zip(*RUNS), " "), RUNS),
    "wide with remarks": (table(NAMES + ",remark", zip(*RUNS, ["ok", "", ""] * 100)), RUNS),
    "wide, spelt unevenly": (table("", zip(*RUNS[:5], map("{:e}".format, RUNS[5]))), RUNS),
    "wide from pandas": (pd.DataFrame(RUNS).T.to_csv(), RUNS),
    "wide, numbered": (pd.DataFrame(RUNS).T.to_csv(index=False), RUNS),
    "wide with times": (table("time," + NAMES, zip(np.arange(300) / 10, *RUNS)), RUNS),
    "rows under a header": (pd.DataFrame(RUNS).add_prefix("t").to_csv(), RUNS),
    **{
        f"ragged, {filler!r} and {mark!r}": (
            table(header, zip(*padded(RAGGED, filler)), mark),
            RAGGED,
        )
        for header, filler, mark in [
            (NAMES, "", ","),
            ("", "", "\t"),
            ("", "NaN", ";"),
            (NAMES, -1, ","),
        ]
    },
    "padded lines": (table("", padded(RAGGED, -1)), RAGGED),
    "padded npy": (saved(np.save, padded(RAGGED, -1)), RAGGED),
    "padded in front": (saved(np.save, [[-1] * (300 - len(x)) + x for x in RAGGED]), RAGGED),
    "npy of columns": (saved(np.save, np.array(padded(RAGGED, np.nan)).T), RAGGED),
    "big-endian npy": (saved(np.save, np.array(RUNS, ">i2").T.copy()), RUNS),
    "npz": (saved(np.savez_compressed, *RAGGED), RAGGED),
    "npz with more": (saved(np.savez, dtrajs=RUNS, weights=RANDOM.random(6)), RUNS),
    "mat column": (saved(savemat, {"z": RUNS[0], "fs": 10.0}, oned_as="column"), RUNS[0]),
    "mat cells": (saved(savemat, {"paths": cell_array(RAGGED)}), RAGGED),
    "mat cells of text": (saved(savemat, {"s": cell_array(list(map(str, RUNS[0])))}), RUNS[0]),
    "mat matrix": (saved(savemat, {"X": np.array(RUNS, float).T}), RUNS),
    "mat variables": (saved(savemat, dict(zip("abcdef", RAGGED))), RAGGED),
    "workbook": (workbook(a=[NAMES.split(","), *zip(*padded(RAGGED, None))]), RAGGED),
    "workbook of sheets": (
        workbook(**{f"s{k}": list(zip(x)) for k, x in enumerate(RAGGED)}),
        RAGGED,
    ),
    "JSON list": (json.dumps(RUNS[0], indent=1), RUNS[0]),
    "JSON lists": (json.dumps(RAGGED), RAGGED),
    "JSON lines": ("\n".join(map(json.dumps, RAGGED)), RAGGED),
    "JSON object": (json.dumps({f"cell{k}": x for k, x in enumerate(RUNS)}), RUNS),
    "JSON signal": (json.dumps({"y": RANDOM.random((300, 1)).tolist(), "z": RUNS[0]}), RUNS[0]),
    "epochs": (
        table("start,end,stage", [(30 * k, 30 * k + 30, x) for k, x in enumerate(RUNS[0])]),
        RUNS[0],
    ),
    "frames with a size": (
        table("frame,length,state", zip(range(300), RANDOM.random(300), RUNS[0])),
        RUNS[0],
    ),
}


@pytest.mark.parametrize("name", TRAJECTORIES)
def test_steps_however_saved(read, name):
    content, runs = TRAJECTORIES[name]
    assert summary(read(content)) == steps(runs)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress])
@pytest.mark.parametrize("name", ["wide", "npy of columns", "npz", "mat cells", "workbook"])
def test_packed_standard_input(monkeypatch, pack, name):
    content, runs = TRAJECTORIES[name]
    data = pack(content.encode() if isinstance(content, str) else content)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(data)))
    assert summary(mm.read_jumps("-", visible=VISIBLE)) == steps(runs)


def test_minus_one_as_a_label(read):
    spins = [[1, 1, -1, -1], [-1, 1, -1, 1, 1]]
    letters = [["a" if x > 0 else "b" for x in run] for run in spins]
    assert steps(spins, "1") == steps(letters, "a")
    spins = [[1 if x == 1 else -1 for x in run] for run in RUNS]
    for content in (table(NAMES, zip(*spins)), saved(np.save, spins)):
        assert summary(read(content, visible="1")) == steps(RUNS, "1")
    content = TRAJECTORIES["padded npy"][0]
    assert "dropped as padding" in read(content).notes[0]
    assert read(content, missing="NaN").steps == read(content, visible="1,-1").steps == 1800


def test_padding_that_turns_out_to_be_a_label(monkeypatch):
    monkeypatch.setattr(jump_counter, "_LOOK_AHEAD", 1)
    with pytest.raises(mm.InputError, match="pads the first trajectories"):
        mm.count_jumps([[1, 2, -1], [1, -1, 2]], VISIBLE)


def test_pandas():
    run = [*RUNS[0], None, *RUNS[1]]
    for dtype in ("Int64", "Float64", "category", "string", object):
        assert steps(pd.Series(run, dtype=dtype, index=range(601, 0, -1))) == steps(RUNS[:2])
    differences = pd.Series(pd.to_timedelta([*MILLISECONDS, None], unit="ms"))
    for durations in (differences, list(differences), differences.to_numpy()):
        counts = mm.count_jumps([*STATES, 1], VISIBLE, durations=durations)
        assert (summary(counts), counts.unit) == (dwells(), "per second")
    counts = mm.count_jumps([*STATES, 1], VISIBLE, durations=[*SECONDS, pd.NA])
    assert summary(counts) == dwells()


@pytest.mark.parametrize("other", ["Open", "'open'", "open\u200b", "ｏｐｅｎ", "“OPEN”"])
def test_labels_that_nearly_match_are_merged(other):
    run = ["open", "shut", other, "x", "open"]
    counts = mm.count_jumps(run, "open,shut")
    assert summary(counts) == steps([1, 2, 1, 3, 1]) and "read as 'open'" in counts.notes[0]
    assert summary(mm.count_jumps(run, "open,shut", spelling="exact")) == steps([1, 2, 3, 3, 1])


def test_labels_that_differ_on_purpose():
    assert steps("aAxaA", "a,A") == steps([1, 2, 3, 1, 2])
    assert steps(["AA", "Aa", "aa", "AA"], "AA,aa") == steps([1, 3, 2, 1])
    assert steps(["5", "5'", "3", "5"], "5,3") == steps([1, 3, 2, 1])
    counts = mm.count_jumps("aAba", "a,b")
    assert summary(counts) == steps([1, 3, 2, 1]) and "kept apart" in counts.notes[0]
    assert summary(mm.count_jumps("aAba", "a,b", spelling="loose")) == steps([1, 1, 2, 1])
    with decimal.localcontext(prec=2):
        assert steps([101.0, 102.0, 103.0, 101.0], "101,102") == steps([1, 2, 3, 1])


@pytest.mark.parametrize(
    ("samplings", "frame"),
    [(["0.1"], 1e-4), (["0.1", "0,25", "0.1"], 5e-5), (["0.1", None, "0.1"], None), (["0"], None)],
)
def test_qub_states_its_frame(read, monkeypatch, samplings, frame):
    monkeypatch.setattr(JumpCounter, "result", lambda self: self)
    headings = [f"Segment: 1 Sampling(ms): {x}" if x else "Segment: 1" for x in samplings]
    assert read("".join(f"{x}\n1\t1\n2\t2\n" for x in headings)).frame == frame


def npy_of_shape(shape):
    form = {"descr": "<i8", "fortran_order": True, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, form) + bytes(80)


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("a.txt", "1")


REFUSED = {
    "panel study": table(
        "id,year,state", [(k // 4, EDGES[k], x) for k, x in enumerate(RUNS[0][:200])]
    ),
    "--duration wobble": table("state,wobble", zip(STATES, SECONDS)),
    "--duration time": table("state,time", zip(STATES, SECONDS)),
    "'duration' is empty": table("state,duration", [(x, "") for x in STATES]),
    "'state' is empty": table("time,state", [(t, "") for t in EDGES]),
    "line 52: the bout starts 3 before": bouts(
        "state,start,stop", int, [*BOUTS[:49], (*BOUTS[49][:2], EDGES[50] + 3), *BOUTS[50:]]
    ),
    "line 103: the time .* runs backwards": table(
        "time,state", [*EVENTS[:100], EVENTS[101], EVENTS[100], *EVENTS[102:]]
    ),
    "cannot read times such as": events("time,state", "{} ms".format),
    "the rows do not fill them": table("state,duration", zip(STATES)),
    "--duration k": table("state,k", zip(STATES, [1, 2, 1, 5] * 60)),
    "mat file is damaged": saved(savemat, {"x": [1.0]}).replace(b"\t\0\0\0\b", b"\x77\0\0\0\b"),
    "may be table rows": table("", zip(STATES, RANDOM.integers(1, 4, 240))),
    "which column": table("truth,scored", zip(RUNS[0], RUNS[0])),
    "which variable": saved(np.savez, truth=RUNS[0], scored=RUNS[0]),
    "which sheet": workbook(a=[["state"], *zip(STATES)], b=[["state", "n"], [1, 80], [2, 80]]),
    "pickles": saved(np.savez, runs=cell_array(RAGGED)),
    "a pickle": pickle.dumps(RUNS),
    "neither .npz nor .xlsx": saved(zipped),
    "MATLAB 7.3": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM",
    "JSON is damaged": json.dumps(RUNS)[:-9],
    "JSON nests": "[" * 100_000,
    "npy file is damaged": npy_of_shape((10**30, 10**30)),
    "damaged or cut short": npy_of_shape((10**6, 10**6)),
    "is damaged": npy_of_shape((-3,)),
    "xz file is damaged": lzma.compress(b"1\n2\n" * 99)[:-9],
    "bz2 file is damaged": bz2.compress(b"1\n2\n" * 99)[:-9],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_damaged_is_named(read, message):
    with pytest.raises(mm.InputError, match=message):
        read(REFUSED[message])


def test_the_remedies_work(read):
    assert summary(read(REFUSED["--duration wobble"], duration="wobble")) == dwells()
    assert summary(read(REFUSED["--duration wobble"], duration="none")) == steps(STATES)
    assert summary(read(REFUSED["which column"], layout="columns")) == steps([RUNS[0]] * 2)
    assert summary(read(REFUSED["which variable"], variable="scored")) == steps(RUNS[0])
    assert summary(read(REFUSED["which sheet"], sheet="a")) == steps(STATES)


@pytest.mark.parametrize("name", ["padded npy", "npz", "mat cells", "workbook"])
def test_files_that_are_cut_short(read, name):
    content = TRAJECTORIES[name][0]
    for share in (0.01, 0.3, 0.9):
        with pytest.raises(mm.InputError, match="cut short"):
            read(content[: int(share * len(content))])


def assert_same_counts(found, trajectories):
    expected = mm.count_jumps(trajectories, VISIBLE)
    assert (found.steps, found.trajectories) == (expected.steps, expected.trajectories)
    assert np.array_equal(found.direct, expected.direct)
    assert np.array_equal(found.excursions, expected.excursions)


def test_numbered_keys_are_read_by_their_numbers(tmp_path):
    path = tmp_path / "f.json"
    path.write_text(json.dumps({str(k): x for k, x in enumerate(RUNS[0])}, sort_keys=True))
    assert_same_counts(mm.read_jumps(path, visible=VISIBLE), RUNS[0])
    path.write_text(json.dumps(dict(enumerate(RAGGED))))
    assert_same_counts(mm.read_jumps(path, visible=VISIBLE, variable="1,3"), RAGGED[1:4:2])


def test_padding_and_groups_beside_an_array_of_times(tmp_path):
    path, times = tmp_path / "f.npz", np.tile(np.arange(300), (6, 1))
    np.savez(path, state=[run + [-1] * (300 - len(run)) for run in RAGGED], time=times)
    assert_same_counts(mm.read_jumps(path, visible=VISIBLE), RAGGED)
    np.savez(path, state=RUNS, time=times, half=times // 150)
    found = mm.read_jumps(path, visible=VISIBLE, group="half")
    assert_same_counts(found, np.reshape(RUNS, (12, 150)))


@pytest.mark.parametrize("option", ["sheet", "variable"])
def test_an_option_that_a_file_has_no_use_for_is_named(tmp_path, option):
    (tmp_path / "f").write_text("1\n3\n2\n")
    notes = mm.read_jumps(tmp_path / "f", visible=VISIBLE, **{option: "a"}).notes
    assert any(f"--{option}" in note for note in notes)


def test_a_unit_in_the_header_and_a_tall_array_get_notes(tmp_path):
    (tmp_path / "f").write_text("state,duration (ms)\n1,2.5\n3,1.5\n2,4\n")
    assert "unit of time" in " ".join(mm.read_jumps(tmp_path / "f", visible=VISIBLE).notes)
    assert "transpose" in " ".join(mm.count_jumps(np.transpose(RUNS), VISIBLE).notes)


def grouped(number, separator, mark="."):
    return f"{number:,}".translate({ord(","): separator, ord("."): mark})


def quoted(header, rows, mark):
    return table(header, ([f'"{x}"' if mark in str(x) else x for x in row] for row in rows), mark)


@pytest.mark.parametrize("mark", ",;\t ")
@pytest.mark.parametrize("style", [",.", ".,", "'.", "\xa0,", "\u202f,", " ."])
def test_separators_of_thousands(read, mark, style):
    lengths = [x + 0.5 if x % 2 else x for x in MILLISECONDS]
    rows = [(x, grouped(t, *style)) for x, t in zip(STATES, lengths)]
    assert summary(read(quoted("state,duration", rows, mark))) == dwells(durations=lengths)
    # Whole times show their notation by rising.
    rows = [(grouped(t, *style), x) for t, x in [(t // 5 + 1, x) for t, x in EVENTS]]
    lengths = np.diff(np.array(EDGES) // 5)
    assert summary(read(quoted("time,state", rows, mark))) == dwells(durations=lengths)
    rows = [(grouped(k, *style), x) for k, x in enumerate(RUNS[0], 900)]
    assert summary(read(quoted("frame,state", rows, mark))) == steps(RUNS[0])


@pytest.mark.parametrize(("mark", "style"), [(",", ","), (";", ","), (";", "."), ("\t", ".")])
def test_durations_with_an_ambiguous_separator(read, mark, style):
    rows = [(x, grouped(t, style)) for x, t in zip(STATES, [350, 2400, *MILLISECONDS])]
    with pytest.raises(mm.InputError, match=r"line 3: .*2400 or 2\.4;"):
        read(quoted("state,duration", rows, mark))


def sheet_of(rows, merges=(), number_format=None, epoch=WINDOWS_EPOCH):
    book = openpyxl.Workbook()
    book.epoch = epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["A"][1:] if number_format else ():
        cell.number_format = number_format
    for cells in merges:
        book.active.merge_cells(cells)
    return saved(book.save)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("shown", ["h:mm:ss", "[h]:mm:ss", "mm:ss.0", "d hh:mm"])
@pytest.mark.parametrize("first_day", [0, 45_000])
def test_a_workbooks_clock_runs_on_past_24_hours(read, epoch, shown, first_day):
    rows = [(first_day + 40 * t / 86_400, x) for t, x in EVENTS]
    assert rows[-1][0] - first_day > 61  # past Excel's 29 February 1900
    content = sheet_of([("time", "state"), *rows], number_format=shown, epoch=epoch)
    assert summary(read(content)) == dwells(durations=[40 * x for x in MILLISECONDS])


def test_a_workbooks_durations_and_early_dates(read):
    for scale in (100, 1e-5):
        lengths = [scale * x for x in MILLISECONDS]
        rows = [("duration", "state"), *((t / 86_400, x) for t, x in zip(lengths, STATES))]
        assert summary(read(sheet_of(rows, number_format="h:mm:ss"))) == dwells(durations=lengths)
    days = [(datetime(1900, 1, 1) + timedelta(k), x) for k, x in enumerate(RUNS[0])]
    assert summary(read(sheet_of([("date", "state"), *days]))) == steps(RUNS[0])


def test_clock_times_that_turn_into_dates(read):
    content = events("time,state", lambda t: at(datetime(1899, 12, 31), 500 * t))
    with pytest.raises(mm.InputError, match="mixes dates with bare clock times"):
        read(content.replace("1899-12-31 ", ""))


def runs_of(labels, first):
    """The first and the last row of each run of equal labels."""
    changes = [0, *(np.flatnonzero(np.diff(labels)) + 1), len(labels)]
    return [(a + first, b + first - 1) for a, b in pairwise(changes) if b > a + 1]


BY_SUBJECT = [("subject", "state"), *((f"s{k}", x) for k in range(3) for x in RUNS[k])]
SUBJECTS = ["A2:A301", "A302:A601", "A602:A901"]
MERGED = {
    "groups": (BY_SUBJECT, SUBJECTS, steps(RUNS[:3])),
    "groups and states": (
        BY_SUBJECT,
        SUBJECTS + [f"B{a}:B{b}" for a, b in runs_of(RUNS[0], 2)],
        steps(RUNS[:3]),
    ),
    "one column": (zip(RUNS[0]), [f"A{a}:A{b}" for a, b in runs_of(RUNS[0], 1)], steps(RUNS[0])),
    "along a row": (
        RUNS,
        [f"{get_column_letter(a)}2:{get_column_letter(b)}2" for a, b in runs_of(RUNS[1], 1)],
        steps(RUNS),
    ),
    "title and header": (
        [["Mouse 3"], ["state", "Bout"], [None, "start", "stop"], *BOUTS],
        ["A1:C1", "A2:A3", "B2:C2"],
        dwells(durations=MILLISECONDS),
    ),
    "header with a unit": (
        [["state", "duration"], [None, "(s)"], *zip(STATES, SECONDS)],
        ["A1:A2"],
        dwells(),
    ),
    "wide cells": (
        [["state"], *zip(RUNS[0])],
        [f"A{k}:B{k}" for k in range(1, 302)],
        steps(RUNS[0]),
    ),
    "tall cells": (
        [x for row in [("state", "duration"), *zip(STATES, SECONDS)] for x in (row, [])],
        [f"{x}{k}:{x}{k + 1}" for x in "AB" for k in range(1, 482, 2)],
        dwells(),
    ),
}


@pytest.mark.parametrize("name", MERGED)
def test_merged_cells(read, monkeypatch, name):
    monkeypatch.setattr(workbooks, "_ROWS_AT_ONCE", 250)
    rows, merges, expected = MERGED[name]
    assert summary(read(sheet_of(rows, merges))) == expected


def test_merged_cells_that_were_exported_as_blanks(read):
    rows = [("" if k % 300 else name, x) for k, (name, x) in enumerate(BY_SUBJECT[1:])]
    with pytest.raises(mm.InputError, match="line 3 has no group"):
        read(table("subject,state", rows))


@pytest.mark.parametrize(
    "error", ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#SPILL!", "#WERT!", "Err:502"]
)
def test_error_values_are_missing(read, error):
    run = [*RUNS[0], error, *RUNS[1]]
    for content in (
        sheet_of([("frame", "state"), *enumerate(run)]),
        *(table("state,frame", zip(run, range(601)), mark) for mark in ",; "),
        table("", zip(run)),
        table("", [run], ", "),
        table("", [run], " "),
    ):
        assert summary(read(content)) == summary(read(content, missing="x")) == steps(RUNS[:2])


@pytest.mark.parametrize("space", "\xa0\u2009\u202f\u3000")
def test_no_break_spaces(read, space):
    spelled = [[f"deep{space}sleep" if x == 3 else x for x in run] for run in RUNS]
    assert summary(read(table("", spelled, " "))) == steps(RUNS)
    assert summary(read(table("", RUNS, space))) == steps(RUNS)
    assert summary(read(table("", RUNS, " ").replace(" ", space, 1))) == steps(RUNS)
    for content in (
        table("", zip(RUNS[0])).replace("\n", f"\n{space}\n"),
        table("", zip(spelled[0])),
        table("frame,state", enumerate(RUNS[0]), space),
        table("frame,state", enumerate(spelled[0]), " "),
    ):
        assert summary(read(content)) == steps(RUNS[0])
    content = table("", zip(spelled[0]))
    for name in (f"deep{space}sleep", "deep sleep"):
        assert summary(read(content, visible=["1", name])) == steps(RUNS[0], "1,3")


def test_matlabs_shapes(read):
    def read_cells(cells, **options):
        return summary(read(saved(savemat, {"data": cells}), **options))

    runs = [*RAGGED[:3], [2]]
    assert read_cells(cell_array(runs)) == steps(runs)
    assert read_cells(cell_array(runs).reshape(2, 2)) == steps(runs)
    assert read_cells(cell_array(["".join(map(str, x)) for x in runs])) == steps(runs)
    records = np.empty((2, 2), [("states", object)])
    records["states"] = cell_array(RAGGED[:4]).reshape(2, 2)
    assert read_cells(records) == steps(RAGGED[:4])
    rows = [["state", "duration"], *zip(map(str, STATES), SECONDS)]
    assert read_cells(np.array(rows, dtype=object)) == dwells()
    assert read_cells(np.array(rows[1:], dtype=object)) == dwells()
    pairs = np.column_stack([STATES, SECONDS])
    expected = dwells([*STATES, None, STATES[0]], [*SECONDS, 1, SECONDS[0]])
    assert read_cells(cell_array([pairs, pairs[:1]])) == expected
    with pytest.raises(mm.InputError, match="both labels and measurements"):
        read_cells(cell_array([STATES, SECONDS]))


def test_the_names_in_a_version_3_npy_are_utf_8(read):
    records = np.rec.fromarrays([STATES, SECONDS], names="状態,τ")
    content = saved(np.lib.format.write_array, records, version=(3, 0))
    assert summary(read(content, column="状態")) == dwells()


@pytest.mark.parametrize("header", ["", "n,duration,amplitude,flag", "n,interval,pA,code"])
def test_the_flags_of_a_channels_intervals_are_no_states(read, header):
    amplitudes = [0 if k % 2 else round(-5 - t / 10, 4) for k, t in enumerate(SECONDS)]
    flags = [0 if k % 17 else 8 for k in range(240)]
    content = table(header, zip(range(1, 241), SECONDS, amplitudes, flags), "\t")
    with pytest.raises(mm.InputError, match="intervals with an amplitude"):
        read(content, visible="0")
    counts = read(content, visible="0", column=3, duration=2)
    assert summary(counts) == summary(mm.count_jumps(amplitudes, "0", durations=SECONDS))
    assert "code" in header or any("unusable" in x for x in counts.notes)
