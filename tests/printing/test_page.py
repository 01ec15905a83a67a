"""Formulas fit the line that was asked for, and breaking them loses nothing."""

import re
import subprocess
from contextlib import suppress

import oracle
import pytest
import sympy as sp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pages import PAGES, page

import maskedmarkov_sym as mm
from maskedmarkov_sym.printing.latex_printer import Printer
from maskedmarkov_sym.printing.widths import width
from maskedmarkov_sym.quantities.derive import QUANTITIES

EXAMPLES = [
    "paper",
    "generic-2+1",
    "generic-2+2",
    "generic-2+2-continuous",
    "ring-3",
    "ring-5",
    "ring-5-continuous",
    "random-2+3",
    "random-3+2",
    "network-1",
    "martinez",
    "kinesin",
    "michaelis-menten",
    "maser",
    "quantum-dot",
    "flashing-ratchet",
]
ENTROPIES = "entropy-production", "coarse-grained", "irreversibility"
x, y, z, n = sp.symbols("x y z n")


def rates(edges, **observation):
    """From the forward and the backward rate of each pair of states."""
    table = {}
    for (a, b), (there, back) in edges.items():
        table[a, b], table[b, a] = there, back
    return mm.MaskedChain.from_transitions(table, continuous=True, **observation)


def own_cases():
    barriers = {
        (a, b): (f"exp(-beta*(B{a}{b} - E{a} - F/6))", f"exp(-beta*(B{a}{b} - E{b} + F/6))")
        for a, b in ("12", "23", "31")
    }
    proofreading = {
        ("E", "ES"): ("k_on", "k_off*exp(Delta)"),
        ("ES", "ES*"): ("m*exp(F/kT)", "m"),
        ("ES*", "E"): ("l_off*exp(Delta)", "l_on"),
    }
    stiff = {("1", "2"): (1730, "0.0000291"), ("2", "3"): ("0.447", 61900)}
    stiff |= {("3", "4"): ("9.13", "3.7e-8"), ("4", "5"): (2, "0.0171"), ("5", "1"): (88, "1.07")}
    long_names = {
        ("WWWWWW", "MMMMMM"): (
            {"mechanical": "F", "chemical": 2},
            {"mechanical": 1, "chemical": 3},
        ),
        ("MMMMMM", "closed"): ("rate_of_the_conformational_change_in_the_presence_of_ligand", 1),
        ("closed", "locked"): (1, 2),
        ("locked", "WWWWWW"): (1, 1),
    }
    return [
        rates(barriers, visible=2),
        rates(proofreading, visible=["E", "ES*"]),
        rates(stiff, visible=2),
        rates(long_names, classes={"WWWWWWWW": ["WWWWWW", "closed"], "MMMMMMMM": ["MMMMMM"]}),
        rates({(f"state{k}", f"state{(k + 1) % 9}"): (2, 1) for k in range(9)}, visible=7),
    ]


def derivations(chain):
    """Every quantity that the chain has."""
    names = [parameter.name for parameter in chain.parameters]
    wanted = [(quantity, {}) for quantity in QUANTITIES if quantity != "stall"]
    wanted += [("stall", {"parameter": name}) for name in names[:2]]
    for name in {"F", "dmu", "V"}.intersection(names):
        wanted += [(quantity, {"expand": name}) for quantity in ENTROPIES]
    for quantity, options in wanted:
        with suppress(mm.InputError):
            yield mm.derive(chain, quantity, **options)


def assert_fit(results, folder):
    for name in PAGES:
        printed = (mm.latex(result, width=name) for result in results)
        body = (x if x.startswith("%") else rf"\[ {x} \]" for x in printed)
        oracle.assert_compiles(page(name, body), folder)


@pytest.mark.slow
@oracle.needs_tex
@pytest.mark.parametrize("half", [0, 1])
def test_every_quantity_fits_both_widths(half, tmp_path):
    results = []
    for chain in [*map(mm.example, EXAMPLES), *own_cases()][half::2]:
        found = list(derivations(chain))
        assert len(found) >= 11  # few quantities may be refused
        results += found
    assert_fit(results, tmp_path)


def awkward():
    many = sp.symbols("k_1:25")
    total, product = sp.Add(*many), sp.Mul(*many)
    return [
        sp.Min(*many),
        sp.Max(1, sp.exp(-total / x), product),
        sp.Piecewise((total, product > total), (1, sp.And(x > total, y < product)), (0, True)),
        sp.sinh(product) * sp.cosh(total / 2) ** 2 / sp.sqrt(total),
        sp.Sum(total**n * sp.log(product + n), (n, 2, sp.oo)),
        sp.Rational(7**150, 3**200) * x - 11**90,
        sp.Symbol("W" * 70) + 1,
        sp.Eq(sp.Symbol("W" * 70), total),
        sp.Lt(total, product * total),
        sp.Matrix(12, 12, lambda i, j: many[i] if i == j else 0),
        sp.Matrix([[total, 1, 0], [x, y, z]]),
    ]


@oracle.needs_tex
def test_awkward_formulas_and_other_results_fit(tmp_path):
    chain = mm.example("paper")
    others = [chain, mm.blocks(chain), mm.cycles(chain), mm.modes(chain), mm.family(chain)]
    assert_fit([*awkward(), *others, mm.class_jumps(mm.example("maser"), n)], tmp_path)


@oracle.needs_tex
def test_the_estimate_is_never_below_what_tex_measures(tmp_path):
    samples = [
        *map(Printer({}).doprint, awkward()[:7]),
        r"k_{-1} k_{+} [\mathrm{ATP}] e^{-\beta \Delta G^\ddagger}",
        r"\min\left(1, e^{- \frac{W_{M_{W}}}{k_{\mathrm{off}}}}\right)",
        r"\begin{cases} 1 & \text{for}\: x < 0 \wedge y \geq 1 \\0 & \text{otherwise} \end{cases}",
        r"A \xrightarrow{\mathrm{hydrolysis}} B \to \mathcal{C}_{1}",
        r"\mathbf{W}^{-1} \left|{x}\right| \text{a b c d e} \binom{n}{2} \sqrt[3]{x}",
        r"\int\limits_{0}^{\infty} \left(\frac{1}{2}\right)^{t}\, dt",
        *(20 * letter for letter in "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"),
    ]
    body = (rf"\sbox0{{$\displaystyle {x}$}}\typeout{{width \the\wd0}}" for x in samples)
    (tmp_path / "page.tex").write_text(page("column", body))
    command = ["pdflatex", "-interaction=nonstopmode", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    for sample, points in zip(samples, re.findall(r"width ([\d.]+)pt", log), strict=True):
        assert float(points) / 10 <= width(sample), sample


def read_back(latex):
    """The value of printed lines at x, y, z = 2, 3, 5, as a reader would work it out."""
    latex = re.sub(r"\\(begin|end)\{aligned\}|\\quad|\\left|\\right|\\bigg?[lr]|\\\\", "", latex)
    latex = re.sub(r"c_\{(\d+)\}", r" c\1 ", latex).replace("&", "")
    first, *definitions = re.split(r" (c\d+) +=", latex)
    values = {"x": 2, "y": 3, "z": 5}
    values |= dict(zip(definitions[::2], definitions[1::2]))

    def value(text):
        text = text.replace("}{", ")/(").translate(str.maketrans("{}[]", "()()"))
        text = re.sub(r"\\frac|\\times|\\cdot", " ", text).replace("^", "**")
        tokens, source = re.findall(r"c\d+|\d+|\*\*|\S", text), ""
        for token in tokens:
            if token in values:
                known = values[token]
                token = f"({value(known) if isinstance(known, str) else known})"
            source += "*" + token if re.match(r"[\d)][\d(]", (source or " ")[-1] + token) else token
        return sp.sympify(source)

    return value(first)


TERMS = st.builds(
    lambda c, i, j, k: c * x**i * y**j * z**k,
    st.integers(-99, 99) | st.fractions(-9, 9, max_denominator=10**40).map(sp.Rational),
    *3 * [st.integers(0, 4)],
)
SUMS = st.lists(TERMS, min_size=2, max_size=8).map(sum)
PRODUCTS = st.builds(lambda a, b, c, d: a * b * c / (d**2 + 1), TERMS, SUMS, SUMS, SUMS)
NESTED = st.builds(lambda a, b, c, d: a - x * (b + c) * d, PRODUCTS, PRODUCTS, SUMS, TERMS)


@settings(max_examples=8, phases=[Phase.generate])  # shrinking a failure takes minutes
@given(NESTED, st.sampled_from(["15em", "column", "page"]))
def test_breaking_keeps_the_value(expr, line):
    assert read_back(mm.latex(expr, width=line)) == expr.subs({x: 2, y: 3, z: 5})


def test_lengths_and_names_agree():
    found = mm.derive(mm.example("ring-4"), "stationary")
    column = found.latex(width="column")
    for same in ("two-column", "246pt", "24.6em", "8.646 cm", "86.46mm", "3.404in"):
        assert mm.latex(found, width=same) == column
    assert mm.latex(found) == found.latex(width="one-column") != column
    assert column in mm.document("", found, width="column")


@oracle.needs_tex
def test_a_document_is_cut_to_its_width(tmp_path):
    found = mm.derive(mm.example("ring-4"), "entropy-production")
    check = r"\ifdim\textwidth>171pt \errmessage{too wide}\fi"
    oracle.assert_compiles(mm.document("A ring", check, found, width="6cm"), tmp_path)


def test_a_chain_keeps_its_decimals():
    chain = mm.MaskedChain([["1 - 0.35*k", "0.125"], ["0.35*k", "0.875"]], 1)
    assert r"0.35 k & 0.875" in mm.latex(chain)


def test_the_command_takes_a_width(run):
    done = run("derive", "example:ring-4", "stationary", "--format", "latex", "--width", "7cm")
    assert done.out == mm.derive(mm.example("ring-4"), "stationary").latex(width="7cm") + "\n"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--format latex --width 246", "such as 8.6cm"),
        ("--format latex --width 1cm", "from 150pt"),
        ("--width column", "add --format latex"),
        ("--format html", "text, latex or python"),
    ],
)
def test_a_bad_width_is_refused(run, flags, words):
    done = run("derive", "example:paper", "stall", *flags.split())
    assert done.status == 2 and words in done.err
