import csv
import gzip
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import maskedmarkov_sym as mm


def test_bounds_keys(run):
    found = run(
        "bounds", "example:paper", "--set", "dmu=0.86", "--digits", 20, "--json", "--no-witness"
    ).json
    assert list(found) == [
        "stationary",
        "entropy_production",
        "irreversibility",
        "coarse_grained",
        *("waiting_time", "informed", "passive", "uncertainty"),
        "fit",
        "witness",
        "best",
        "least",
        "unit",
        "notes",
    ]
    assert {"value", "lower", "status", "hidden_states", "matrix"} <= set(found["fit"])
    assert found["coarse_grained"] == "5.3995468585826920420e-10"
    assert (found["fit"]["status"], found["fit"]["hidden_states"]) == ("certified", 2)


def test_bounds_for_people(run):
    out = run("bounds", "example:martinez", "--details", "--no-witness").out
    for words in ("per unit time", "certified minimum", "2 hidden states", "fitted chain"):
        assert words in out
    assert "no bound" in run("bounds", "example:paper", "--fit", "search", "--no-witness").out


def test_constraints_from_a_file_and_from_flags(run):
    rows = mm.example("paper").subs(dmu=0).matrix.applyfunc(str).tolist()
    Path("m.toml").write_text(
        f'visible = 2\nforbid = ["2 -> 4"]\nmatrix = {[list(map(str, x)) for x in rows]}'
    )
    fit = run("bounds", "m.toml", "--json", "--no-witness").json["fit"]
    assert (
        fit
        == run("bounds", "example:paper", "--forbid", "2->4", "--json", "--no-witness").json["fit"]
    )
    assert fit["matrix"][3][1] == "0"


def test_derive(run):
    assert "dmu = log(26/11)" in run("derive", "example:paper", "stall").out
    assert run("derive", "example:paper", "stall", "--format", "latex", "-o", "s.tex").out == ""
    assert r"\Delta\mu &= \ln \frac{26}{11}" in Path("s.tex").read_text()


def test_check_exit_status_and_counterexample(run):
    done = run("check", "irreversibility >= coarse_grained", "--shape", "2+2", "--json")
    assert (done.status, done.json["status"]) == (1, "refuted")
    found = mm.bounds(
        mm.MaskedChain(done.json["counterexample"]["matrix"], 2, convention="columns"),
        witness=False,
    )
    assert found.irreversibility < found.coarse_grained
    assert run("check", "p1 > 0", "example:paper", "--set", "dmu=1").status == 0
    assert list(Path().iterdir()) == []


def test_sweep(run):
    assert (
        run("sweep", "example:paper", "--over", "dmu=-1:2:4", "-o", "s.csv", "--jobs", 2).status
        == 0
    )
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [row["dmu"] for row in rows] == ["-1", "0", "1", "2"]
    assert rows[1]["entropy_production"] == "0.19434471"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name", "extra"),
    [
        ("paper", "t.txt", []),
        ("paper", "t.txt.gz", []),
        ("paper", "t.npy", []),
        ("paper", "t.csv", ["--trajectories", 3, "--jobs", 2]),
        ("martinez", "t.csv", []),
        ("martinez", "t.csv", ["--trajectories", 3]),
    ],
)
def test_simulate_then_infer_is_what_python_gives(run, model, name, extra):
    assert (
        run(
            "simulate", f"example:{model}", "--steps", "5e3", "--seed", 4, "-o", name, *extra
        ).status
        == 0
    )
    found = run("infer", name, "--hidden-states", 2, "--json").json
    data = mm.simulate(mm.example(model), 5000, 4, trajectories=3 if extra else None)
    expected = mm.infer(data, hidden_states=2).as_json()
    for key in (
        "steps",
        "trajectories",
        "jumps",
        "coarse_grained",
        "irreversibility",
        "goodness_of_fit",
    ):
        assert found[key] == expected[key]
    assert found["fit"]["lower"] == expected["fit"]["lower"]


def test_standard_streams_and_several_files(run):
    text = run("simulate", "example:paper", "--steps", 500).out
    assert text.split() == mm.simulate(mm.example("paper"), 500).tolist()
    Path("a").write_text(text)
    found = run("infer", "a", "-", "--no-fit", "--json", stdin=gzip.compress(text.encode())).json
    assert (found["steps"], found["trajectories"]) == (1000, 2)


def test_awkward_labels_survive_every_output(run):
    Path("m.toml").write_text(
        "states = ['=1+1', '[red]$x_{', 'c']\nvisible = 2\nrates = [[0,1,2],[3,0,1],[1,2,0]]"
    )
    run("simulate", "m.toml", "--steps", 500, "-o", "d.csv")
    assert "\n=" not in Path("d.csv").read_text()
    done = run("infer", "d.csv", "--hidden-states", 1, "--plot", "d.svg")
    assert "Visible: =1+1, [red]$x_{." in done.out
    assert run("bounds", "m.toml", "--plot", "m.png", "--no-witness").status == done.status == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("bounds nowhere.toml", "cannot read the file"),
        ("bounds example:paper --set dmu=9", "negative"),
        ("bounds example:paper --set dmu", "--set dmu=0.5"),
        ("bounds example:paper --set dmu=9^9^9^9", "exponent"),
        ("bounds example:paper --visible 1,7", "unknown state 7"),
        ("bounds example:paper --digits 10001", "from 1 to 10,000"),
        ("bounds example:paper --hidden-states 1", "need at least 2"),
        ("bounds example:paper --plot x.doc", ".pdf"),
        ("bounds example:ring-4", "no value for the parameter"),
        ("derive example:generic-6+6 stationary --expanded", "too large"),
        ("derive example:paper entropy", "entropy-production"),
        ("sweep example:paper --over dmu=0:1", "FROM:TO:COUNT"),
        ("sweep example:paper --over dmu=0:9:3", "negative"),
        ("simulate example:paper --steps 0", "at least 1"),
        ("simulate example:paper --steps 9 -o no/file", "cannot write"),
        ("bounds example:paper --visible 1 --visible 2", "given twice"),
        ("verify 51", "unknown claim"),
        ("check p1>", "Available"),
        ("infer nowhere", "cannot read the file"),
        ("figures 7", "holds no data"),
    ],
)
def test_bad_input_gets_one_message(run, arguments, words):
    done = run(*arguments.split())
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert words in done.err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "maskedmarkov_sym", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "bounds" in done.stdout
    assert "sympy" not in done.stderr
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_figures(run):
    assert run("figures", "-o", "out").status == 0
    names = {f"fig{k}.{kind}" for k in (5, 6, 8, 9, 10) for kind in ("pdf", "png", "csv")}
    assert {path.name for path in Path("out").iterdir()} == names
    nine = np.genfromtxt("out/fig9.csv", delimiter=",", names=True)
    assert np.nanmax(abs(nine["simulated_fit"] / nine["fit_value"] - 1)) < 0.1
    ten = np.genfromtxt("out/fig10.csv", delimiter=",", names=True)
    assert list(ten["network"][ten["coarse_grained"] > ten["irreversibility"]]) == [
        2,
        11,
        16,
        18,
        32,
        46,
    ]


def test_every_model_command_takes_classes(run):
    model = "example:paper", "--class", "low=1,2", "--class", "high=3,4"
    found = run("bounds", *model, "--json", "--plot", "b.png", "--no-witness").json
    assert (found["irreversibility"], found["fit"], found["coarse_grained"]) == (None, None, "0")
    assert "p_low_high_low(n)" in run("derive", *model, "jumps").out
    assert run("sweep", *model, "--over", "dmu=0,1", "-o", "s.csv", "--plot", "s.png").status == 0
    assert Path("s.csv").read_text().splitlines()[1] == "0,0.19434471,,0"
    assert set(run("simulate", *model, "--steps", 99).out.split()) == {"low", "high"}
    assert run("check", "p[high] == p3 + p4", *model).out.startswith("checked")


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        (["a=1,2", "a=3"], "the class a is given twice"),
        (["1,2"], "--class open=O1,O2"),
        (["a="], "the class a is empty"),
    ],
)
def test_bad_classes(run, classes, words):
    done = run("bounds", "example:paper", *(f"--class={x}" for x in classes), "--no-witness")
    assert done.status == 2
    assert words in done.err
