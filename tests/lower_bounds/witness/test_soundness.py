"""A witness that passed must bound every chain, and one that claims more must not pass."""

import json
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise, product

import attack
import numpy as np
import oracle
import pytest
import sympy as sp

import maskedmarkov_sym as mm
from maskedmarkov_sym.arithmetic import barrier
from maskedmarkov_sym.lower_bounds.witness import check
from maskedmarkov_sym.lower_bounds.witness.search import halving, starts, tuning
from maskedmarkov_sym.lower_bounds.witness.search.program import Grid
from maskedmarkov_sym.lower_bounds.witness.witness import _source


def ring(size, forward, backward, continuous=True, **seen):
    table = {(k, k % size + 1): forward for k in range(1, size + 1)}
    table |= {ends[::-1]: backward for ends in table}
    return mm.MaskedChain.from_transitions(table, continuous=continuous, **seen)


EXAMPLE = mm.example("paper").subs(dmu=0)
CHAINS = {
    "example": EXAMPLE,
    "two lumps": mm.MaskedChain(EXAMPLE.matrix, classes={"low": [1, 2], "high": [3, 4]}),
    "rates": ring(3, 1, "1/20", visible=1),
    "rates and two lumps": ring(4, 1, "1/5", classes={"a": [1, 2], "b": [3, 4]}),
}
# What a prototype in doubles reached, which shares no code with this package.
REACHED = {"example": 0.112, "two lumps": 0.103, "rates": 2.08, "rates and two lumps": 1.13}


@pytest.fixture(scope="module", params=CHAINS)
def case(request):
    chain = CHAINS[request.param]
    return request.param, chain, mm.witness(chain)


def test_it_is_tight_and_no_chain_undercuts_it(case):
    name, chain, found = case
    assert REACHED[name] <= found.lower < mm.bounds(chain, fit="none").entropy_production
    assert found.notes == ()
    plain = attack.Plain(found._inequality)
    matrix, classes = attack.as_arrays(chain, found.classes)
    assert plain.value(matrix, classes) == pytest.approx(float(found.lower), rel=1e-5)
    assert attack.least_margin(plain, sizes=(4, 7), starts=1, seed=0) > -1e-9


def test_the_attack_finds_out_a_false_witness(case):
    true = case[2]._inequality
    more = {pair: x._replace(V=x.V + Decimal("0.2")) for pair, x in true.steps.items()}
    assert attack.least_margin(attack.Plain(replace(true, steps=more)), (4,), 1, 0) < -0.01


def test_each_kind_of_number_is_checked(case, tmp_path):
    _, chain, found = case
    found.save(path := tmp_path / "witness.json")
    assert mm.load_witness(path).evaluate(chain) == found.lower
    tried = set()
    for kind, content in attack.corruptions(json.loads(path.read_text()), chain, found):
        path.write_text(json.dumps(content))
        with pytest.raises(mm.InputError, match="proves nothing"):
            mm.load_witness(path)
        tried.add(kind)
    assert tried >= {"V", "W", "a", "b", "u", "psi", "nodes"}
    assert ({"rate", "rest"} <= tried) == chain.continuous


def test_the_value_is_an_average_over_the_record():
    """By running the predictor along a simulated record."""
    found = mm.witness(EXAMPLE)
    labels = mm.simulate(EXAMPLE, 300_000).tolist()
    steps = {pair: list(map(float, x)) for pair, x in found._inequality.steps.items()}
    zeta, total = 0.0, 0.0
    for later, earlier in pairwise(labels if found._inequality.backwards else labels[::-1]):
        a, b, V, W = steps[earlier, later]
        total, zeta = total + V + W * zeta, a + (b - a) * zeta
    assert total / len(labels) == pytest.approx(float(found.lower), abs=0.02)

    # The fitted chain has the same record, and the observables are all that it depends on.
    same = mm.fit_minimum(EXAMPLE).chain
    seen = mm.Observables([mm.jump_probabilities(EXAMPLE, n) for n in range(1, 6)])
    assert found.evaluate(same) == found.evaluate(seen) == found.lower
    assert 0.112 < mm.witness(seen).lower < 0.12053


@pytest.mark.parametrize("continuous", [False, True])
def test_equilibrium_gives_exactly_0_and_a_file_that_passes(continuous, tmp_path):
    found = mm.witness(ring(3, "1/4", "1/4", continuous, visible=1))
    assert str(found.lower) == "0"
    found.save(tmp_path / "zero.json")
    assert (
        mm.load_witness(tmp_path / "zero.json").evaluate(
            ring(3, "1/2", "1/4", continuous, visible=1)
        )
        == 0
    )


def test_one_way_steps_give_a_finite_bound_and_say_so():
    found = mm.witness(ring(3, 1, 0, visible=3))
    assert 5 < found.lower < 100
    assert "infinite entropy" in found.notes[0]


@pytest.mark.parametrize("unit", ["1e-400", "1", "1e200"])
def test_with_every_state_seen_it_is_the_entropy_production_in_any_unit(unit):
    found = mm.witness(ring(3, f"3*{unit}", unit, visible=3)).lower
    assert oracle.close(found, 2 * sp.log(3) * sp.Rational(unit), 4)


def test_a_failed_check_leaves_the_coarse_grained_bound_with_a_note(monkeypatch):
    def boastful(*arguments, honest=halving.search):
        true = next(honest(*arguments))
        yield replace(true, steps={k: x._replace(V=x.V + 1) for k, x in true.steps.items()})

    monkeypatch.setattr(halving, "search", boastful)
    found = mm.witness(CHAINS["rates"])
    assert found.lower == 0
    assert "failed its check" in found.notes[0]


def test_with_no_time_it_still_gives_a_checked_answer():
    found = mm.witness(EXAMPLE, time_limit=1e-9)
    assert check.flaw(found._inequality) is None
    assert 0 <= found.lower < 0.12053
    assert "ran out of time" in found.notes[0]


def test_what_a_witness_does_not_cover_is_refused():
    found = mm.witness(ring(5, 3, 1, visible=3))
    chord = dict.fromkeys([(j, i) for i, j in product(range(1, 6), repeat=2) if i != j], 1)
    for other, cause in [
        (mm.MaskedChain.from_transitions(chord, 3, continuous=True), "left out"),
        (ring(5, 3, 1, visible=4), "and not 4"),
        ("paper", "takes a MaskedChain"),
    ]:
        with pytest.raises(mm.InputError, match=cause):
            found.evaluate(other)
    with pytest.raises(mm.InputError, match="is for probabilities"):
        mm.witness(ring(3, "1/2", "1/4", False, visible=3)).evaluate(ring(3, 3, 1, visible=3))


def test_the_gradient_of_the_search_matches_finite_differences():
    for name in ("two lumps", "rates and two lumps"):
        record, _ = halving.in_doubles(_source(CHAINS[name]))
        maps = starts.random_start(record, np.random.default_rng(0))
        start = tuning.first_candidate(Grid(record, np.array([5, 5])), maps, 1e-2)
        place = tuning.Coordinates(start.program)
        inside = place.initial * 0.9 + 0.03

        def solved(vector, place=place):
            program = place.program(vector)
            point = None
            for _ in range(4):
                point = barrier.solve(program, 1e-2, point)
            return program, point

        way = np.random.default_rng(0).normal(size=len(inside)) * 1e-5
        slope = (solved(inside + way)[1].value - solved(inside - way)[1].value) / 2
        assert place.gradient(*solved(inside)) @ way == pytest.approx(slope, rel=1e-3)
