"""Only what the paper prints is an erratum, and each counterexample is what it is said to be."""

from itertools import combinations, pairwise, product

import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.proofs.catalogue import CLAIMS

CAUTIONS = {
    "ring-ratio-printed",
    "short-jumps-printed",
    "unicyclic-not-adjacent",
    "ratio-implies-ring",
    "ratio-implies-equality",
    "column-sums-estimated",
    "exponentials-printed",
}


@pytest.mark.slow
def test_cautions_are_refuted_and_are_no_errata(run):
    refuted = [x for x in run("verify", "cautions", "--json").json["claims"] if x["counterexample"]]
    assert {x["id"] for x in refuted} == CAUTIONS
    assert all(x["erratum"] is None and x["caution"]["explanation"] for x in refuted)
    assert not CAUTIONS & {x.id for x in CLAIMS if x.erratum}


def chance(a, *classes):
    """Of a record, in a chain whose steady state is uniform."""
    assert a * sp.ones(4, 1) == sp.ones(4, 1)
    return sum(sp.prod(a[j, i] for i, j in pairwise(path)) for path in product(*classes)) / 4


def test_two_chains_with_the_same_class_jumps_and_different_records():
    found = mm.verify("class-jumps-printed")["class-jumps-printed"].as_json()
    example = found["counterexample"]
    one, other = (
        sp.Matrix([list(map(sp.Rational, row)) for row in rows])
        for rows in (example["matrix"], found["second_chain"])
    )
    x, y = (0, 1), (2, 3)
    for (outside, inside), stay in product([(x, y), (y, x)], range(1, 7)):
        dwell = outside, *[inside] * stay, outside
        assert chance(one, *dwell) == chance(other, *dwell)
    sides = [str(chance(a, x, y, x, y)) for a in (one, other)]
    assert sides == [example["left"], example["right"]] == ["9/256", "25/768"]


@pytest.mark.slow
def test_the_split_ring_has_the_jumps_of_a_ring():
    split = mm.verify("ratio-implies-ring")["ratio-implies-ring"].counterexample.chain.matrix
    ring = sp.Matrix([[5, 1, 0, 3], [3, 5, 1, 0], [0, 4, 6, 2], [2, 0, 3, 5]]) / 10
    assert split[:2, :2] == ring[:2, :2]
    for power in range(5):  # the two recurrences have the orders 3 and 2
        one, other = (a[:2, 2:] * a[2:, 2:] ** power * a[2:, :2] for a in (split, ring))
        assert one == other


@pytest.mark.parametrize("m", [1, 2, 3])
def test_with_the_true_number_of_hidden_states_the_papers_test_is_right(m):
    possible = [edge for edge in combinations(range(m + 2), 2) if edge != (0, 1)]
    sizes = set()
    for count in range(len(possible) + 1):
        for edges in combinations(possible, count):
            reached = {0}
            for steps in range(1, m + 2):
                reached |= {x for edge in edges if reached & set(edge) for x in edge}
                if 1 in reached:
                    if steps == m + 1:
                        sizes.add(count)
                    break
    assert sizes == {m + 1}  # with the direct edge, as many edges as states


def test_a_ring_with_opposite_states_visible_hides_all_of_its_entropy_production():
    found = mm.verify("unicyclic-not-adjacent")["unicyclic-not-adjacent"].counterexample
    a = found.chain.matrix
    assert a * sp.ones(4, 1) == sp.ones(4, 1)  # so the steady state is uniform
    assert a[0, 1] == a[1, 0] == 0
    for power in range(2):  # the recurrence has the order 2
        assert (a[:2, 2:] * a[2:, 2:] ** power * a[2:, :2]).is_symmetric()
    edges = [(i, j) for i, j in product(range(4), repeat=2) if a[i, j]]
    total = sum(a[i, j] / 4 * sp.log(a[i, j] / a[j, i]) for i, j in edges)
    assert sp.expand_log(total) == sp.Rational(2, 5) * sp.log(5)
    assert (float(found.left), float(found.right)) == (0, pytest.approx(float(total), rel=1e-11))


@pytest.mark.parametrize("name", ["irreversibility-bound", "unicyclic", "hierarchy"])
def test_the_scope_names_the_definition_of_the_irreversibility(name):
    assert "Eq. (24) as the definition" in next(x for x in CLAIMS if x.id == name).scope
