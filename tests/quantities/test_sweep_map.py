"""A sweep over two parameters, and its map."""

import csv
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import maskedmarkov_sym as mm

RING = mm.MaskedChain.from_transitions(
    {"1 -> 2": "u", "2 -> 3": "u", "3 -> 1": "u", "2 -> 1": "w", "3 -> 2": "w", "1 -> 3": "w"},
    2,
    continuous=True,
)


def entropy(u, w):
    return (u - w) * math.log(u / w)


def test_each_point_is_at_its_place():
    found = mm.sweep(RING, ("u", "w"), ([3, 1], [2, 5, 7]), fit="none")
    for i, u in enumerate([3, 1]):
        for j, w in enumerate([2, 5, 7]):
            expected = pytest.approx(entropy(u, w))
            assert float(found.points[i][j].entropy_production) == expected
            assert float(found.as_json()["points"][i][j]["entropy_production"]) == expected
    for u, w, value, *_ in found.rows()[1:]:
        assert float(value) == pytest.approx(entropy(float(u), float(w)))


def test_the_map_has_the_first_parameter_to_the_right():
    found = mm.sweep(RING, ("u", "w"), ([100, 1, 10], [0, 2]), fit="none")
    ax = mm.plot(found, Figure().subplots())
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("$u$", "log", "linear")
    infinite, finite = ax.collections[0].get_array()
    assert infinite.mask.all() and "infinite" in ax.get_title("right")
    assert np.allclose(finite, [entropy(u, 2) for u in (1, 10, 100)])
    assert any(note.startswith("At (u, w) = (100, 0), (1, 0), (10, 0): ") for note in found.notes)
    ax = mm.plot(found, Figure().subplots(), quantity="coarse-grained")
    assert ax.collections[0].get_array()[1, 0] == float(found.points[1][1].coarse_grained)


@pytest.mark.parametrize(
    ("parameters", "values", "words"),
    [
        (("u", "u"), ([1], [1]), "swept twice"),
        (("u", "w", "v"), ([1], [1], [1]), "give a pair"),
        (("u", "w"), [1, 2], "a list of values each"),
        (("u", "w"), ["12", "34"], "a list of values each"),
        (("u", "w"), ([1], []), "no values"),
        (("u", "v"), ([1], [1]), "no parameter v"),
    ],
)
def test_bad_axes_are_refused(parameters, values, words):
    with pytest.raises(mm.InputError, match=words):
        mm.sweep(RING, parameters, values)


def test_the_command_takes_over_twice(run, tmp_path):
    sweep = "sweep", "example:maser", "--over", "n_h=1:2:2", "--over", "n_c=1,3"
    done = run(*sweep, "-o", "map.csv", "--plot", "map.png", "--json")
    assert done.json["parameters"] == ["n_h", "n_c"] and (tmp_path / "map.png").exists()
    rows = list(csv.reader((tmp_path / "map.csv").read_text().splitlines()))
    assert [row[:2] for row in rows[:3]] == [["n_h", "n_c"], ["1", "1"], ["1", "3"]]
    assert "one parameter or two" in run(*sweep, "--over", "W=1").err
    assert "both set and swept" in run(*sweep, "--set", "n_c=1").err
