"""The LaTeX tables of bounds, sweep and infer."""

import re
from decimal import Decimal

import oracle
import pytest
from pages import PAGES, page

import maskedmarkov_sym as mm

PAPER = mm.example("paper")
ODD = [r"\input{x}", "[50%] $a_b$ & #", "é}" + "W" * 50]


def numbers(latex):
    cells = re.findall(r"\$([-+\d.]+|\\infty)(?: \\times 10\^\{(-?\d+)\})?\$", latex)
    return [Decimal("inf" if x == r"\infty" else f"{x}e{power or 0}") for x, power in cells]


def one_way():
    table = dict.fromkeys(zip(ODD, [*ODD[1:], ODD[0]]), "k")
    return mm.MaskedChain.from_transitions(table, 2, continuous=True, defaults={"k": 1})


@oracle.needs_tex
def test_every_table_fits_both_widths(tmp_path):
    results = [
        *(mm.bounds(PAPER, digits, witness=False) for digits in (4, 15, 40)),
        mm.bounds(PAPER, 400, fit="none"),
        mm.bounds(one_way(), witness=False),
        mm.bounds(mm.example("flashing-ratchet"), witness=False),
        mm.sweep(PAPER, "dmu", [0, "log(26/11)", "1e-30"]),
        mm.sweep(PAPER, "dmu", [k / 50 for k in range(70)], digits=3, fit="none"),
        mm.sweep(PAPER, "dmu", [0], digits=80, fit="none"),
        mm.sweep(one_way(), "k", [1, 2]),
        mm.sweep(mm.example("maser"), ("n_h", "n_c"), (["1/3", 2], ["1/7", 2])),
        mm.infer(mm.simulate(PAPER, 2000), restarts=1),
        mm.infer([ODD[0], "H", ODD[1], ODD[0], ODD[2]], fit=False),
    ]
    for name in PAGES:
        oracle.assert_compiles(page(name, (mm.latex(x, width=name) for x in results)), tmp_path)


def test_bounds_keep_their_digits_and_their_sense():
    found = mm.bounds(PAPER, 9, fit="search", witness=False)
    printed, fit = mm.latex(found), found.fit
    values = found.entropy_production, fit.value, fit.lower, found.irreversibility
    assert list(map(str, numbers(printed))) == list(
        map(str, [*values, found.coarse_grained, found.uncertainty])
    )
    assert rf"\leq$ & ${fit.value}$" in printed and rf"\geq$ & ${fit.lower}$" in printed
    assert "least found; no bound" in printed and "certified" not in printed.split("end{tab")[0]
    assert "tabular" in mm.latex(mm.bounds(PAPER, witness=False), width="column")
    assert printed.count(r"\noindent") == len(found.notes) > 0


def test_what_is_infinite_or_missing_is_no_number():
    assert numbers(mm.latex(mm.bounds(one_way(), witness=False)))[0] == Decimal("inf")
    printed = mm.latex(mm.bounds(mm.example("flashing-ratchet"), witness=False))
    assert r"{DKL}} =$ & unknown &" in printed and "No irreversibility" in printed


def test_a_split_table_keeps_every_cell():
    found = mm.sweep(PAPER, "dmu", [0, 1], digits=15)
    printed = mm.latex(found, width="column")
    assert printed.count(r"\begin{tabular}") > 1
    assert {*numbers(printed)} == {Decimal(x) for row in found.rows()[1:] for x in row[:-1]}


def test_a_long_number_is_whole():
    found = mm.bounds(PAPER, 200, fit="none")
    assert f"${found.coarse_grained}$" in mm.latex(found).replace("\\allowbreak\n", "")


def test_an_inference_keeps_its_limits_and_warnings():
    found = mm.infer("1H2H12HH211H1", fit=False)
    printed = mm.latex(found)
    assert numbers(printed)[1::2] == [found.irreversibility.lower, found.coarse_grained.lower]
    assert r"95 \% lower limit" in printed and "Warning: The data are too few" in printed


def test_the_commands_print_them(run, tmp_path):
    latex = "--format", "latex", "--width", "column"
    done = run("bounds", "example:paper", "--details", *latex, "--no-witness")
    assert done.out.startswith(mm.latex(mm.bounds(PAPER, witness=False), width="column"))
    assert r"to 3 & $" in done.out
    assert run("sweep", "example:paper", "--over", "dmu=0,1", "-o", "s.tex", *latex).out == ""
    swept = mm.sweep(PAPER, "dmu", [0, 1], digits=8)
    assert (tmp_path / "s.tex").read_text() == mm.latex(swept, width="column") + "\n"
    done = run("infer", "-", "--no-fit", *latex, stdin=b"1\nH\n2\n1\n2\nH\n1\n")
    assert r"\begin{tabular}" in done.out


@pytest.mark.parametrize("command", ["bounds example:paper", "infer -"])
def test_json_and_latex_exclude_each_other(run, command):
    done = run(*command.split(), "--json", "--format", "latex")
    assert done.status == 2 and "keep one" in done.err
