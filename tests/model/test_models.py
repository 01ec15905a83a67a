import gzip

import numpy as np
import pytest

import maskedmarkov_sym as mm
from maskedmarkov_sym.files.output import csv_text, written

PAPER = """visible = ["1", "2"]
matrix = [
  ["0.4 - 0.1*exp(dmu/2)", "0.2*exp(-dmu/2)", 0.3, 0.3],
  ["0.1*exp(dmu/2)", "0.9 - 0.2*exp(-dmu/2)", 0.1, 0],
  [0.1, 0.1, 0.4, 0.6],
  [0.5, 0, 0.2, "1/10"],
]

[parameters]  # Δμ
dmu = 0
"""
ROWS = [[0.5, 0.2, 0.1], [0.3, 0.7, 0.6], [0.2, 0.1, 0.3]]
CSV = "0.5,0.2,0.1\n0.3,0.7,0.6\n0.2,0.1,0.3\n"


@pytest.fixture
def load(tmp_path):
    def from_content(content, name="model.toml", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return mm.load(tmp_path / name, **options)

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        PAPER,
        PAPER.encode("utf-8-sig"),
        PAPER.encode("utf-16"),
        PAPER.encode("utf-16-be"),
        PAPER.replace("Δμ", "µ").encode("cp1252"),
        PAPER.replace("\n", "\r\n"),
        gzip.compress(PAPER.encode(), mtime=0),
    ],
    ids=["plain", "bom", "utf-16", "utf-16-be", "cp1252", "crlf", "gzip"],
)
def test_toml_however_saved(load, content):
    assert load(content) == mm.example("paper")


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.replace(",", "\t"),
        CSV.replace(",", "   "),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", " ").replace(".", ","),
        "# a comment\n\n" + CSV.replace(",", " , ") + "\n\n",
        "Transition matrix\n" + CSV,
        "1,2,3\n" + CSV,
        ",1,2,3\n" + "".join(f"{k},{row}\n" for k, row in enumerate(CSV.split(), 1)),
    ],
)
def test_bare_matrix_however_saved(load, content):
    assert load(content, "m.csv", visible="1,2") == mm.MaskedChain(ROWS, 2)


def test_npy(tmp_path):
    np.save(tmp_path / "m.npy", ROWS)
    assert mm.load(tmp_path / "m.npy", visible=2) == mm.MaskedChain(ROWS, 2)
    np.save(tmp_path / "m.npy", np.array([{}, {}]))
    with pytest.raises(mm.InputError, match="holds objects"):
        mm.load(tmp_path / "m.npy", visible=2)


def test_transitions_in_both_times(load):
    table = '[transitions]\n"on -> off" = "k"\n"off -> on" = 0.25\n'
    steps, rates = (load(f'visible = ["off"]\n{x}{table}') for x in ("", 'time = "continuous"\n'))
    assert steps.subs(k=0.5) == mm.MaskedChain([[0.75, 0.5], [0.25, 0.5]], 1, states="off,on")
    same = load('visible = ["off"]\nstates = ["off", "on"]\nrates = [[0, "k"], [0.25, 0]]')
    assert rates == same
    assert rates.continuous


def test_long_decimals_stay_exact(load):
    chain = load(
        "visible = [1]\nmatrix = [[0.50000000000000000001, 1], [0.49999999999999999999, 0]]"
    )
    assert chain.matrix[0, 0].q == 10**20


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAPER.replace("visible", "visibel"), "unknown key 'visibel'"),
        (PAPER.replace('"1/10"', "1/10"), "not valid TOML.*quotes"),
        (PAPER + 'visible = ["1"]', "'visible' stands inside"),
        (PAPER.replace('"1/10"', '"exec(1)"'), "row 4, column 4: unknown function exec"),
        (b"PK\x03\x04....", "spreadsheet"),
        (gzip.compress(PAPER.encode(), mtime=0)[:-20], "damaged"),
    ],
    ids=lambda x: x[-12:] if isinstance(x, str) else "bytes",
)
def test_bad_files_are_named(load, content, message):
    with pytest.raises(mm.InputError, match=f"model.toml: .*{message}"):
        load(content)


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), written(tmp_path / "out") as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [(x.name, x.read_text()) for x in tmp_path.iterdir()] == [("out", "old")]


def test_csv_holds_no_formula():
    assert csv_text([["=1+1", "-1.5e-3", "a,b", "-x"]]) == "'=1+1,-1.5e-3,\"a,b\",'-x\n"


def test_rates_that_start_0_1_2_are_no_header(load):
    chain = load("0,1,2\n1,0,1\n2,3,0", "m.csv", visible=2, continuous=True)
    assert len(chain.states) == 3
    assert "--convention" in chain.notes[0]


def test_a_double_arrow_is_refused(load):
    with pytest.raises(mm.InputError, match="both ways"):
        load('visible = 1\n[transitions]\n"a <-> b" = 0.5')


def test_si_units(load):
    rates = 'rates = [[0, "exp(-F*8e-9/4.1e-21)", 1], [1, 0, 2], [3, 1, 0]]'
    chain = load(f"visible = 2\n{rates}\n[parameters]\nF = 1e-12")
    assert mm.bounds(chain, witness=False).fit.status == "certified"
    (force,) = mm.stall(chain)
    assert mm.bounds(chain.subs(F=force), witness=False).entropy_production == 0


GATE = """time = "continuous"
[classes]
open = ["O1", "O2"]
[transitions]
"O1 -> C1" = { hot = "k", cold = 0.1 }
"O1 -> O2" = 1
"O2 -> O1" = 2
"C1 -> C2" = 1
"C2 -> C1" = 2
[transitions."C1 -> O1"]
hot = 1
cold = 2
"""


def test_classes_and_channels(load):
    chain = load(GATE)
    assert chain.classes == {"open": ("O1", "O2"), "H": ("C1", "C2")}
    assert {name: str(x) for name, x in chain.channels["O1", "C1"].items()} == {
        "hot": "k",
        "cold": "1/10",
    }


def test_arguments_replace_the_files_classes_and_visible_states(load):
    assert list(load(GATE, visible="C1").classes) == ["C1", "H"]
    assert load(PAPER, classes={"low": "1,2"}).visible == ()


def test_a_key_that_slipped_into_the_classes(load):
    with pytest.raises(mm.InputError, match=r"'time' stands inside \[classes\]"):
        load('[classes]\ntime = "continuous"\n' + GATE.partition("[classes]")[2])


@pytest.mark.parametrize(
    "text",
    [
        ",4,2\n3,,1\n5,6,\n",
        "\t4\t2\n3\t\t1\n5\t6\t\n",
        "- 4 2\n3 - 1\n5 6 -\n",
        "*,4,2\n3,*,1\n5,6,*\n",
        ",1,2,3\n1,,4,2\n2,3,,1\n3,5,6,\n",
        "state;1;2;3\n1;;4;2\n2;3;;1\n3;5;6;\n",
        "1,2,3\n,4,2\n3,,1\n5,6,\n",
        "1,,4,2\n2,3,,1\n3,5,6\n",
        "Rates of the motor\nNaN,4,2\n3,NaN,1\n5,6,NaN\n",
        'rates = [["", 4, 2], [3, "", 1], [5, 6, ""]]',
    ],
)
def test_a_table_of_rates_may_have_a_blank_diagonal(tmp_path, text):
    (tmp_path / "f").write_text(text)
    expected = mm.MaskedChain([[0, 4, 2], [3, 0, 1], [5, 6, 0]], 2, continuous=True)
    assert mm.load(tmp_path / "f", visible="1,2", continuous=True) == expected
    if "rates =" not in text:
        with pytest.raises(mm.InputError, match="diagonal is blank; for rates add --continuous"):
            mm.load(tmp_path / "f", visible="1,2")


def test_any_damage_to_an_npy_header_gets_our_error(tmp_path):
    np.save(tmp_path / "f.npy", np.full((2, 2), 0.5))
    whole = (tmp_path / "f.npy").read_bytes()
    for place in range(10, 70):
        (tmp_path / "g.npy").write_bytes(whole[:place] + b"(" + whole[place + 1 : -1])
        with pytest.raises(mm.InputError, match="damaged"):
            mm.load(tmp_path / "g.npy", visible=1)


def test_the_corner_names_the_sources_and_blank_rates_are_zero(tmp_path):
    (tmp_path / "f").write_text("From\\To,a,b,c\na,,4,2\nb,3,,\nc,5,,\n")
    chain = mm.load(tmp_path / "f", visible="a", continuous=True)
    assert chain.matrix.tolist() == [[-6, 3, 5], [4, -3, 0], [2, 0, -5]]
