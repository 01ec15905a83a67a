"""Every result shows in a notebook, and reads well in a terminal."""

import re
from xml.etree import ElementTree

import pytest
from test_api import results

import maskedmarkov_sym as mm

pytestmark = pytest.mark.slow

ODD = ["<script>", "50% $a_b$ & #", "α~\\"]


@pytest.fixture(scope="module")
def shown():
    chain = mm.example("paper")
    table = {(a, b): 1 + (a < b) for a in ODD for b in ODD if a != b}
    odd = mm.MaskedChain.from_transitions(table, 2, continuous=True)
    return results() | {
        "cycles()[]": mm.cycles(odd)[0],
        "sweep(), of two": mm.sweep(mm.example("maser"), ("W", "n_h"), ([1], [2]), fit="none"),
        "count_jumps(), odd": mm.count_jumps([*ODD, *ODD], visible=ODD[:2]),
        "simulate(), odd": mm.simulate(odd, 50),
        "derive(), empty": mm.derive(mm.example("generic-1+1"), "cycles"),
        "stationary()": mm.stationary(chain),
        "irreversibility()": mm.irreversibility(chain),
    }


def assert_shows(name, result):
    if hasattr(result, "_repr_html_"):
        tree = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
        assert {x.tag for x in tree.iter()} <= {"div", "p", "table", "tr", "th", "td"}, name
        assert "".join(tree.itertext()), name
    else:
        formula = result._repr_latex_()
        assert re.fullmatch(r"\$\$?[^$].*\$", formula, re.DOTALL), name
        # MathJax has none of these.
        assert not re.search(r"\\(ensuremath|text[a-z]|begingroup|begin\{align\*)", formula), name


def test_every_result_shows(shown):
    for name, result in shown.items():
        assert_shows(name, result)


def test_no_repr_shows_an_address_or_a_private_field(shown):
    for name, result in shown.items():
        assert not re.search(r" at 0x|\b_\w+=|Decimal\(", repr(result)), name


def test_an_inference_shows_all_that_it_prints():
    found = mm.infer("1H2H12HH211H1", fit=False)
    words = " ".join(ElementTree.fromstring(found._repr_html_()).itertext()).split()
    assert words == repr(found).split()


@pytest.mark.parametrize("name", ["cycles", "modes", "stall", "recurrence", "class_jumps"])
def test_a_collection_of_formulas_shows(name):
    length = [3] if name == "class_jumps" else []
    assert_shows(name, getattr(mm, name)(mm.example("paper"), *length))
