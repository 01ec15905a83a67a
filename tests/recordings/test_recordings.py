import gzip
import io

import numpy as np
import oracle
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.files import streams
from maskedmarkov_sym.recordings.formats import text

RUNS = [x.tolist() for x in mm.simulate(mm.example("paper"), 120, trajectories=3)]
ONE = "\n".join(RUNS[0]) + "\n"
TABLE = "time,id,state\n" + "".join(
    f"{t}.5,s{k},{x}\n" for k, run in enumerate(RUNS) for t, x in enumerate(run)
)
DWELLS = mm.simulate(mm.example("martinez"), 200)
DWELL_ROWS = "".join(
    f"{state},{time!r}\n" for state, time in zip(DWELLS.states, DWELLS.durations.tolist())
)
SHARED = oracle.ROOT.parent / "shared" / "data"


def summary(counts):
    return counts.steps, counts.trajectories, counts.direct.tolist(), counts.excursions.tolist()


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return mm.read_jumps(tmp_path / "f", **options)

    return from_content


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


SINGLE = {
    "plain": ONE,
    "no last newline": ONE.strip(),
    "bom": ONE.encode("utf-8-sig"),
    "utf-16": ONE.encode("utf-16"),
    "cp1252": ("# µs\n" + ONE).encode("cp1252"),
    "crlf": ONE.replace("\n", "\r\n"),
    "cr": ONE.replace("\n", "\r"),
    "gzip": gzip.compress(ONE.encode()),
    "title": "Run 7, Tuesday\n\n" + ONE,
    "header": "state\n" + ONE,
    "header from R": '"x"\n' + ONE,
    "header from pandas": "0\n" + ONE,
    "blank lines": ONE.replace("\n", "\n\n"),
    "spaces": " " + ONE.replace("\n", " \t\n "),
    "quotes": "".join(f'"{x}"\n' for x in RUNS[0]),
    "floats": ONE.replace("1", "1.0").replace("2", "2.000000000000000000e+00"),
    "decimal commas": ONE.replace("1", "1,0").replace("2", "2,0"),
    "one line": " ".join(RUNS[0]),
    "characters": "".join(RUNS[0]),
    "index column": ",state\n" + "".join(f"{k},{x}\n" for k, x in enumerate(RUNS[0])),
    "time column": "".join(f"{k / 10}\t{x}\n" for k, x in enumerate(RUNS[0])),
    "npy": npy(RUNS[0]),
}


@pytest.mark.parametrize("visible", [None, "1,2"])
@pytest.mark.parametrize("name", SINGLE)
def test_one_trajectory_however_saved(read, name, visible):
    assert summary(read(SINGLE[name], visible=visible)) == summary(mm.count_jumps(RUNS[0]))


BY_COLUMN = {"column": "state", "group": "id"}
SEVERAL = {
    "lines": ("\n".join(map(",".join, RUNS)), {}),
    "named lines": ("".join(f"run{k};{';'.join(x)};;\n" for k, x in enumerate(RUNS)), {}),
    "titled lines": ("Three test runs\n" + "\n".join(map(" ".join, RUNS)), {}),
    "characters": ("# songs\n" + "\n\n".join(map("".join, RUNS)), {}),
    "missing": ("\nNA\n".join(map("\n".join, RUNS)), {}),
    "restarting times": (TABLE, {"column": "state"}),
    "similar groups": (
        TABLE.replace("s0", "1.1").replace("s1", "1.10").replace("s2", "1.100"),
        BY_COLUMN,
    ),
    "table": (TABLE, BY_COLUMN),
    "table without help": (TABLE, {}),
    "table of trajectories": (TABLE.replace("id", "trajectory"), {}),
    "numbered columns": (TABLE.split("\n", 1)[1], {"column": 3, "group": "2"}),
    "titled table": ("Exported data,,\n\n" + TABLE + ",,\n", BY_COLUMN),
    "semicolons": ("sep=;\n" + TABLE.replace(",", ";").replace(".", ","), BY_COLUMN),
    "tabs": (TABLE.replace(",", "\t").upper(), BY_COLUMN),
    "aligned": (TABLE.replace(",", "   "), BY_COLUMN),
    "interleaved": (
        "id,state\n" + "".join(f"{k},{x}\n" for xs in zip(*RUNS) for k, x in enumerate(xs)),
        BY_COLUMN,
    ),
    "npy": (npy(RUNS), {}),
    "npy by columns": (npy(np.asfortranarray(RUNS)), {}),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_trajectories_however_saved(read, name):
    content, options = SEVERAL[name]
    assert summary(read(content, **options)) == summary(mm.count_jumps(RUNS))


@pytest.mark.parametrize("glue", ["", ", ", " "])
def test_lines_longer_than_a_piece(read, monkeypatch, glue):
    monkeypatch.setattr(streams, "_BUFFER", 4099)
    monkeypatch.setattr(text, "_LONGEST_LINE", 5000)
    runs = mm.simulate(mm.example("paper"), 200_000, trajectories=2)
    assert summary(read("\n".join(map(glue.join, runs)))) == summary(mm.count_jumps(runs))


def test_labels_with_spaces_and_marks(read):
    names = {"1": "deep sleep", "2": "#2", "H": "H"}
    counts = read("".join(names[x] + "\n" for x in RUNS[0]), visible=["deep sleep", "#2"])
    assert summary(counts) == summary(mm.count_jumps(RUNS[0]))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("state,duration\n" + DWELL_ROWS, {}),
        (DWELL_ROWS, {}),
        ("Level;Dwell (ms)\n" + DWELL_ROWS.replace(",", ";").replace(".", ","), {}),
        ("s,t\n" + DWELL_ROWS, {"column": "s", "duration": "t"}),
        ("s,t\n" + DWELL_ROWS, {"continuous": True}),
    ],
    ids=range(5),
)
def test_dwell_lists(read, content, options):
    counts = read(content, **options)
    assert summary(counts) == summary(mm.count_jumps(DWELLS))
    assert counts.duration == pytest.approx(DWELLS.durations.sum())


def test_qub_segments_are_apart_and_hidden_dwells_merge(read):
    segment = "Segment: {} Dwells: 4 Sampling(ms): 0.1\r\n1\t10\r\n0\t1\r\n2\t2\r\n1\t7\r\n\r\n"
    counts = read(segment.format(1) + segment.format(2), visible="1")
    assert (counts.steps, counts.trajectories, counts.jumps, counts.unit) == (8, 2, 2, "per second")
    assert counts.lengths == pytest.approx([0.003])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no label"),
        ("time,a,b\n0,x,1\n1,y,2\n2,x,1\n3,x,2\n", {}, "which column.*time, a, b"),
        (TABLE, {"column": "stage"}, "no column 'stage'"),
        (TABLE + "the end\n", BY_COLUMN, "line 362 has 1 fields"),
        ("a,b\nb,H\n" * 20, {}, "may be table rows, short trajectories"),
        ("".join(f"{k * 0.37:.4f}\n" for k in range(3000)), {}, "continuous signal"),
        (
            "".join(f"{k * 0.37:.4f}\n" for k in range(3000)).replace(".", ","),
            {},
            "continuous signal",
        ),
        (
            "".join(f"{k * 7 % 3001}\n" for k in range(3000)),
            {"visible": "1,2"},
            "continuous signal",
        ),
        ("state,duration\n# c\n1,2\nH,0\n1,1\n", {}, "line 4: the duration is '0'"),
        ("Segment: 1 Dwells: 2\n1\t2\n0\t-1\n", {"visible": "1"}, "line 3: the duration is '-1'"),
        ('state,duration\n1,500\nH,"1,500"\n1,7\n', {}, "line 3: the comma in '1,500'"),
        ("time,state\n0,1\n0.013,1\n2.5,2\n2.51,H\n9.7,2\n9.9,2\n15.2,1\n", {}, "uneven"),
        ("state,duration\n1,2\nH,1\n1,1\nTotal,4\n", {}, "line 5 looks like a summary"),
        (npy(RUNS[0])[:-9], {}, "cut short"),
        (npy(np.array([{}, {}])), {}, "holds object"),
    ],
    ids=range(15),
)
def test_what_is_ambiguous_or_broken_is_named(read, content, options, message):
    with pytest.raises(mm.InputError, match=message):
        read(content, **options)


def test_joining_groups_is_not_silent(read):
    assert "--group" in read(TABLE.replace("id", "bird"), column="state", time="none").notes[0]


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public recordings are not in the repository")
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("alofi_rain.csv", {"column": "rain", "visible": "0,6+"}, (1096, 1, 800, "0.0038688")),
        (
            "sample_data_sri.csv",
            {"column": "reference", "group": "subject", "visible": "0,3"},
            (10766, 14, 3032, "0.0051612"),
        ),
        ("bl26lb16_sequences.txt", {"visible": "a,e"}, (99140, 613, 30916, "Infinity")),
        ("example1_qub.dwt", {"visible": "1"}, (265, 1, 132, "0.0000000")),
    ],
)
def test_public_recordings(name, options, expected):
    found = mm.infer(mm.read_jumps(SHARED / name, **options), fit=False)
    assert (
        found.steps,
        found.trajectories,
        found.jumps,
        f"{found.coarse_grained.value:.7f}",
    ) == expected
