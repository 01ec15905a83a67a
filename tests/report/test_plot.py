import numpy as np
import oracle
import pytest
from matplotlib.figure import Figure

import maskedmarkov_sym as mm

PAPER = mm.example("paper")


@pytest.fixture
def ax():
    return Figure().subplots()


def test_the_network_shows_its_currents(ax):
    currents = {f"{abs(float(x)):.2g}" for x in mm.currents(PAPER.subs(dmu=0)) if x}
    assert {text.get_text() for text in mm.plot(PAPER, ax).texts} == {
        "",
        "1",
        "2",
        "3",
        "4",
        *currents,
    }


def test_equilibrium_has_no_arrow(ax):
    assert len(mm.plot(oracle.chain_of("equilibrium"), ax).texts) == 4


def test_a_searched_fit_is_marked(ax):
    mm.plot(mm.sweep(PAPER, "dmu", [1, 0], fit="search"), ax)
    assert "least found" in ax.lines[1].get_label()
    assert ax.lines[0].get_ydata()[0] == pytest.approx(0.1943447)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "martinez"])
def test_measured_jumps_lie_on_the_fitted_lines(ax, name):
    found = mm.infer(mm.simulate(mm.example(name), 200_000), hidden_states=2, witness=False)
    mm.plot(found, ax)
    numbers = found.counts.excursions.sum(axis=0).flat
    for measured, fitted, number in zip(ax.lines[::2], ax.lines[1::2], numbers, strict=True):
        # Weighted by the length, the classes add up to about the number of jumps.
        seen, expected = (np.nansum(x.get_xdata() * x.get_ydata()) for x in (measured, fitted))
        assert seen == pytest.approx(expected, rel=3 / np.sqrt(number))


def test_lumps_have_a_legend_and_channels_an_arrow_each(ax):
    table = {"a -> b": {"hot": 3, "cold": 1}, "b -> a": {"hot": 1, "cold": 3}}
    table |= {(x, y): 1 for pair in ("bc", "cd") for x, y in (pair, pair[::-1])}
    chain = mm.MaskedChain.from_transitions(table, classes={"$x": "a,c"}, continuous=True)
    mm.plot(chain, ax).figure.draw_without_rendering()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$x", "H"]
    assert {"hot: 0.50", "cold: 0.50"} <= {text.get_text() for text in ax.texts}
