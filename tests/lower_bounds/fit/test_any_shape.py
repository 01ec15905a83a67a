from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracle
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import maskedmarkov_sym as mm

PAPER = mm.example("paper").subs(dmu=0)


def assert_is_a_member(fit, chain):
    a, true, v = oracle.numbers(fit.matrix), oracle.numbers(chain.matrix), len(chain.visible)
    for j in range(a.rows):
        assert abs(sum(a[:, j]) - (not chain.continuous)) < 1e-20
        assert all(a[i, j] >= 0 for i in range(a.rows) if i != j or not chain.continuous)
    count = a.rows + true.rows
    for mine, theirs in zip(oracle.jumps(a, v, count), oracle.jumps(true, v, count)):
        assert oracle.mp.mnorm(mine - theirs, 1) < 1e-20 * (1 + oracle.mp.mnorm(theirs, 1))
    assert abs(oracle.entropy(a) - oracle.mp.mpf(str(fit.value))) < 1e-20


@pytest.mark.slow
@pytest.mark.parametrize("continuous", [False, True])
@settings(max_examples=20)
@given(data=st.data())
def test_the_returned_matrix_is_what_it_claims(continuous, data):
    kind = data.draw(st.sampled_from([mm.strategies.dense, mm.strategies.sparse]))
    chain = data.draw(kind(st.integers(1, 3), st.integers(1, 3), continuous=continuous))
    assert_is_a_member(mm.fit_minimum(chain, digits=30, restarts=3), chain)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["complex_eigenvalues", "three_plus_three", "two_plus_three"])
def test_searched_references_are_met(name):
    found = mm.bounds(oracle.chain_of(name), witness=False)
    assert found.fit.value <= float(oracle.CHAINS[name]["fit_at_most"]) + 1e-6
    assert found.fit.status == "searched"
    assert 1 <= found.fit.agreed <= found.fit.restarts
    assert oracle.close(found.fit.lower, max(found.irreversibility, found.coarse_grained), 13)
    assert "only the least found" in " ".join(found.notes)


def test_a_long_ring_is_found_from_its_observables_alone():
    chain = oracle.chain_of("ring7")
    given_jumps = mm.Observables(mm.jump_probabilities(chain, n) for n in range(1, 12))
    fit = mm.fit_minimum(given_jumps, digits=30, restarts=1)
    assert oracle.close(fit.value, oracle.CHAINS["ring7"]["fit"], 28)


@pytest.mark.parametrize(
    "kind", [sp.Matrix, lambda x: np.array(x, dtype=float)], ids=["exact", "floats"]
)
@pytest.mark.parametrize("count", [3, 8])
def test_observables_without_a_chain(kind, count):
    jumps = mm.Observables([kind(mm.jump_probabilities(PAPER, n + 1)) for n in range(count)])
    assert mm.least_hidden_states(jumps) == 2
    assert oracle.close(mm.fit_minimum(jumps).value, oracle.REFERENCE["example"][1]["fit"], 10)


def test_observables_that_no_chain_has():
    with pytest.raises(mm.InputError, match="need at least 2"):
        mm.fit_minimum(PAPER, 1)
    with pytest.raises(mm.InputError, match="do not sum to 1"):
        mm.fit_minimum(mm.Observables([[[0.5]], [[0.25]], [[0.2]]]))
    # A jump of exactly three steps or more than four: rank 2, but its second rate is too negative.
    h = [
        sp.Rational(1, 2) ** k - sp.Rational(1, 4) ** k * sp.Rational(9, 10) * (1 + k)
        for k in range(8)
    ]
    with pytest.raises(mm.InputError, match=r"no .*chain"):
        mm.fit_minimum(mm.Observables([[["3/5"]], *([[x]] for x in h)]), 2)


def test_the_least_number_of_hidden_states():
    twins = sp.Matrix([[2, 4, 1, 1], [2, 2, 5, 5], [3, 2, 1, 3], [3, 2, 3, 1]]) / 10
    assert mm.least_hidden_states(mm.MaskedChain(twins, 2)) == 1
    assert mm.least_hidden_states(oracle.chain_of("singular_P2")) == 2
    assert mm.least_hidden_states(oracle.chain_of("ring7")) == 5


def test_more_hidden_states_never_raise_the_value():
    two, three = (mm.fit_minimum(PAPER, m, digits=30, restarts=6) for m in (2, 3))
    assert three.value < two.value
    assert "3 hidden states" in three.notes[0]
    assert_is_a_member(three, PAPER)


def test_forbidden_and_required_transitions():
    free = mm.fit_minimum(PAPER)
    without = mm.fit_minimum(PAPER, forbid=["2 -> 4", "4 -> 2"], digits=30)
    assert without.matrix[3][1] == without.matrix[1][3] == 0
    assert without.lower > free.value
    assert "without 2 -> 4" in without.notes[0]
    assert_is_a_member(without, PAPER)
    loops = mm.fit_minimum(PAPER, require=["3 -> 3", "4 -> 4"])
    assert min(loops.matrix[2][2], loops.matrix[3][3]) > 0
    with pytest.raises(mm.InputError, match="contradict"):
        mm.fit_minimum(PAPER, forbid=["1 -> 2"])


def test_a_sweep_is_the_same_with_any_executor():
    arguments = mm.example("paper"), "dmu", [-1, "0.86", "log(26/11)"]
    alone = mm.sweep(*arguments)
    with ThreadPoolExecutor(3) as pool:
        assert mm.sweep(*arguments, executor=pool) == alone
    assert [row[0] for row in alone.rows()] == ["dmu", "-1", "0.86", "0.860201265223112"]
    assert alone.points[2].coarse_grained == 0


@pytest.mark.parametrize("continuous", ["", "-continuous"])
def test_extra_states_for_observables_that_need_one(continuous):
    chain = mm.example("random-2+1" + continuous)
    fit = mm.fit_minimum(chain, 3, digits=30, restarts=2)
    assert fit.status == "certified"
    assert_is_a_member(fit, chain)


def test_too_few_matrices_for_the_states_asked_for():
    chain = mm.example("random-2+1")
    with pytest.raises(mm.InputError, match="give at least 4"):
        mm.fit_minimum(mm.Observables(mm.jump_probabilities(chain, n) for n in (1, 2, 3)), 2)
