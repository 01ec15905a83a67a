"""No name and no matrix can be read in the wrong direction."""

import re

import oracle
import pytest
import sympy as sp
from pages import PAGES, page

import maskedmarkov_sym as mm

# The user's k12 is 1 -> 2. The visible states come last, so the matrix is reordered.
TABLE = {
    ("1", "2"): "k12",
    ("2", "1"): "k21",
    ("2", "3"): "0.123457*eps*k_off",
    ("3", "2"): "k32",
    ("3", "4"): "0.98761*[ATP]",
    ("4", "3"): "1.23457",
    ("4", "1"): "0.123457*eps*k_off",
    ("1", "4"): "k14",
}
CHAIN = mm.MaskedChain.from_transitions(TABLE, ["4", "3"], continuous=True)


def entry(source, target):
    return CHAIN.matrix[CHAIN.states.index(target), CHAIN.states.index(source)]


def words(printed):
    """Any format as the plain sentences that a reader sees."""
    visible = re.sub(r"(?m)^%.*", "", printed).replace(r"\to", "->")
    return " ".join(re.sub(r"\\text|\\\\|[{}&\\]", "", visible).split())


def every_format(found):
    return map(words, [repr(found), found.latex(), found.python(), found._repr_latex_()])


def test_a_generated_name_says_which_transitions_it_is():
    found = mm.derive(CHAIN, "stationary")
    where = {name.name: value for name, value in found.where}
    assert where["k_3_to_4"] == entry("3", "4")
    assert where["k_4_to_3"] == entry("4", "3")
    assert where["kappa1"] == entry("2", "3") == entry("4", "1")
    assert r"k_{3 \to 4} &= 0.98761 {[\mathrm{ATP}]}" in found.latex()
    (shared,) = (x for x in found.notes if x.startswith("kappa1"))
    assert set(re.findall(r"(\d) -> (\d)", shared)) == {("2", "3"), ("4", "1")}


def test_a_shared_name_tells_channels_apart():
    table = {
        "a -> b": {"hot": "0.1234567*x", "cold": "y"},
        "b -> a": {"hot": 1, "cold": "0.1234567*x"},
    }
    table |= {"b -> c": "0.7654321", "c -> b": 1}
    found = mm.derive(mm.MaskedChain.from_transitions(table, 2, continuous=True), "stationary")
    (shared,) = (x for x in found.notes if x.startswith("kappa1"))
    assert set(re.findall(r"(\w) -> (\w) \((\w+)", shared)) == {
        ("a", "b", "hot"),
        ("b", "a", "cold"),
    }


@pytest.mark.parametrize("quantity", ["stationary", "jumps", "moments", "irreversibility"])
def test_no_generated_name_looks_like_the_users(quantity):
    names = [name.name for name, _ in mm.derive(CHAIN, quantity).where]
    assert names and not [x for x in names if re.match(r"k_?\d\d", x)]


@pytest.mark.parametrize(
    ("quantity", "sentence"),
    [
        ("currents", "J_ij mean j -> i"),
        ("currents", "own k_ij belongs to i -> j"),
        ("jumps", "psi_ij mean j -> i"),
        ("class-jumps", "p_ijk mean k -> j -> i"),
        ("moments", "m_ij mean j -> i"),
        ("blocks", "Order of the visible states: 4, 3; of the hidden states: 1, 2"),
        ("coarse-chain", "Order of the classes: 4, 3, H"),
        ("family", "Columns are the sources"),
        ("family", "Order of the states: 4, 3, 1, 2"),
    ],
)
def test_every_format_has_the_legend(quantity, sentence):
    assert all(sentence in printed for printed in every_format(mm.derive(CHAIN, quantity)))


def test_the_legend_of_a_current_is_true():
    p = dict(zip(CHAIN.states, mm.stationary(CHAIN)))
    point = {x: sp.Integer(k) for k, x in enumerate(CHAIN.parameters, 2)}
    for name, value in mm.lambdify(CHAIN, "currents")(*map(float, point.values())).items():
        _, i, j = name
        flow = entry(j, i) * p[j] - entry(i, j) * p[i]
        assert value == pytest.approx(float(flow.subs(point)))


def test_a_chain_and_its_family_name_their_states():
    for result in CHAIN, mm.family(CHAIN):
        for printed in mm.latex(result), result._repr_latex_():
            assert "Columns are the sources" in words(printed)
            assert "states: 4, 3, 1, 2." in words(printed)


@pytest.mark.parametrize("name", ["generic-2+2", "ring-5"])
def test_the_papers_convention_is_kept_and_stated(name):
    found = mm.derive(mm.example(name), "jumps")
    assert sp.Symbol("a33") in dict(found.where)
    assert all("own a_ij belongs to j -> i" in printed for printed in every_format(found))


def test_no_direction_is_claimed_for_a_name_that_has_none():
    table = {"1 -> 2": "exp(E1 - B12)", "2 -> 1": "exp(E2 - B12)"}
    chain = mm.MaskedChain.from_transitions(table, 2, continuous=True)
    assert not any("own" in note for note in mm.derive(chain, "currents").notes)


@oracle.needs_tex
def test_a_legend_holds_any_names_of_states(tmp_path):
    states = ['"""\\', "W" * 58, "50% $a_b$ -> & #", "é\n}"]
    chain = mm.MaskedChain(mm.example("paper").matrix, 2, states=states)
    found, namespace = mm.derive(chain, "blocks"), {}
    exec(found.python(), namespace)
    assert states[0] in namespace["blocks"].__doc__
    for line in PAGES:
        body = found.latex(width=line), rf"\[ {mm.latex(chain, width=line)} \]"
        oracle.assert_compiles(page(line, body), tmp_path)
