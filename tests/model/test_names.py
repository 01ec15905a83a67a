"""Users' own names, from the text of an entry to the formulas that come back."""

import pickle

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.model.expressions import exact

NAMES = [
    *("k_{-1}", "k_-1", "k_+", "k_-", "k_{on}", "k_{1,2}", "k^+_{12}", "k^*", "k'", "k₋₁"),
    *("[ATP]", "[Ca^{2+}]", "[S]_0", "ΔG‡", r"\Delta G^\ddagger", r"\Delta\mu", r"\mu_L"),
    *(r"\tilde k_1", r"k_\text{on}", r"k^\mathrm{on}", r"k_{1\to2}"),
]
MODEL = r"""
time = "continuous"
visible = ["1", "2"]
[parameters]
"k_{-1}" = 2
"k_+" = 3
"[ATP]" = 0.5
"\Delta G^\ddagger" = 1
'\tau' = 4
"k[1,2]" = 5
[transitions]
"1 -> 2" = "k_+*[ATP]"
"2 -> 1" = "k_{-1}"
"2 -> 3" = 'exp(-\Delta G^\ddagger)'
"3 -> 2" = "1/\tau"  # TOML alone would make a tab of this
"3 -> 1" = "k[1,2]"
"1 -> 3" = 1
"""
NUMBERS = mm.MaskedChain([[0, 2, 5], ["3/2", 0, "1/4"], [1, "exp(-1)", 0]], 2, continuous=True)


def two_states(forward, backward="b", **options):
    return mm.MaskedChain([[0, backward], [forward, 0]], 2, continuous=True, **options)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_one_symbol_wherever_it_stands(name):
    k, x = sp.Symbol(name), sp.Symbol("x")
    found = exact(f"x*{name} + {name}^2/({name} - 1) + exp(-{name})*{name}*x - {name}")
    assert found == x * k + k**2 / (k - 1) + sp.exp(-k) * k * x - k
    assert exact(str(found)) == found


@pytest.mark.parametrize(
    "text", ["k^2", "k^-1", "k^+x", "k^-(x)", "a_1-1", "k_ - 1", "lambda_+mu", "k_-0.5", "a__b"]
)
def test_released_meanings_stay(text):
    assert exact(text) == sp.sympify(text, rational=True)


@pytest.mark.parametrize(
    "text",
    [r"\input{x}", r"k_{\input{x}}", "k_{1", "k%", "$k$", "k[S]", "Exp[2]", r"\beta F", "e^{-x}"],
)
def test_what_is_no_name_or_could_be_a_product_is_refused(text):
    with pytest.raises(mm.InputError):
        exact(text)


def test_own_symbols_come_back_in_the_formulas():
    k, barrier = sp.IndexedBase("k"), sp.Symbol(r"\Delta G^\ddagger", positive=True)
    chain = two_states(k[2, 1] * sp.exp(-barrier), r"k[1,2]*\Delta G^\ddagger")
    assert set(chain.parameters) == {k[1, 2], k[2, 1], barrier}
    values = {k[1, 2]: 3, k[2, 1]: 5 * sp.exp(2), barrier: 2}
    for model in (chain, pickle.loads(pickle.dumps(chain))):
        assert mm.stationary(model)[0].subs(values) == sp.Rational(6, 11)
        assert mm.stationary(model.subs(values))[0] == sp.Rational(6, 11)
    with pytest.raises(mm.InputError, match="both a parameter and a part"):
        two_states(k[1], "k")


def test_a_file_and_the_command_line_take_the_names(run, tmp_path):
    (tmp_path / "m.toml").write_text(MODEL)
    chain = mm.load("m.toml")
    assert (chain.subs(chain.defaults), chain.notes) == (NUMBERS, ())
    expected = mm.bounds(chain.subs({"k[1, 2]": 7, "k_{-1}": 1}), 8, fit="none").entropy_production
    flags = "--fit", "none", "--digits", 8, "--json"
    found = run("bounds", "m.toml", "--set", "k[1,2]=max(7,6),k_-1=1", *flags, "--no-witness")
    assert found.json["entropy_production"] == str(expected)
    found = run("sweep", "m.toml", "--set", "k_{-1}=1", "--over", "k[1,2]=7,8", *flags)
    assert found.json["points"][0]["entropy_production"] == str(expected)
    found = run(
        "derive", "m.toml", "stall", "--for", "[ATP]", "--set", r"\Delta G^\ddagger=0,tau=1"
    )
    assert exact(found.out.split("=")[1].splitlines()[0]) == exact("k_{-1}/(k_+*k[1,2])")


@pytest.mark.parametrize("mark", [",", " ", ";", "\t"])
def test_a_bare_matrix_needs_no_quotes_around_brackets(tmp_path, mark):
    (tmp_path / "m.csv").write_text(f"0{mark}k[1,2]\nmin(1, k_{{2,1}}){mark}0\n")
    found = mm.load(tmp_path / "m.csv", visible=2, continuous=True)
    assert found == two_states("min(1, k_{2,1})", "k[1,2]")


def test_claims_name_the_parameters():
    chain = two_states(exact("k_+*[ATP]") * sp.Symbol("k^{on}"), "k[1,2]*k_{2->1}")
    right = "p[2]*k[1,2]*k_{2->1} == p1*k_+*[ATP]*k^{on}"
    assert mm.check(right, chain).status == "checked"
    assert mm.check(right + "*2", chain).status == "refuted"


@pytest.mark.parametrize(
    ("entry", "advice"),
    [
        ("k*e^(F/2)", "exp(x)"),
        ("k*e^-2", "exp(x)"),
        ("E^x", "exp(x)"),
        ("k_-1", "one name k_{-1}"),
        ("k_-a", "k_{-a}"),
        ("2*π", "write pi"),
        ("exp*(x)", "exp(x)"),
        ("x²", "power"),
        (r"exp(\Delta G^0)", r"^\circ"),
        ("k_on + k_{on}", "spell them alike"),
        ("1/\tau", "raw string"),
    ],
)
def test_likely_misreadings_are_noted(entry, advice):
    chain = two_states(entry)
    (note,) = chain.notes
    assert advice in note
    assert note in mm.derive(chain, "stationary").notes
    assert note in mm.bounds(chain.subs(dict.fromkeys(chain.parameters, 1)), fit="none").notes


@pytest.mark.parametrize(
    "entry", ["e", "e + e^2", "E^2", "exp(-E)*I", "10^0*k", "lambda_", "k^0.5"]
)
def test_plain_parameters_get_no_note(entry):
    assert two_states(entry).notes == ()


def test_errors_say_how_to_write_it():
    with pytest.raises(mm.InputError, match=r"k_\{-1\} for one name, or else k_ - 1"):
        two_states("k_-1", "k_")
    with pytest.raises(mm.InputError, match=r"no value .* exp\(x\)"):
        mm.bounds(two_states("e^b", defaults={"b": 1}), witness=False)
