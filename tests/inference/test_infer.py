from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import oracle
import pytest
from benchmarks import calibration
from scipy import linalg

import maskedmarkov_sym as mm
from maskedmarkov_sym.inference.likelihood import Likelihood

PAPER, STALL = calibration.EXAMPLE, calibration.STALL


def forward(matrix, labels, durations=None):
    """The log-likelihood step by step, given the first label, which is visible."""
    masks = {"1": [1, 0, 0, 0, 0], "2": [0, 1, 0, 0, 0], "H": [0, 0, 1, 1, 1]}
    state, total = np.array(masks[labels[0]], dtype=float), 0
    for k, label in enumerate(labels):
        state = matrix @ state * masks[label] if k else state
        if durations is not None:
            state = (
                linalg.expm(matrix * np.outer(masks[label], masks[label]) * durations[k]) @ state
            )
        total, state = total + np.log(state.sum()), state / state.sum()
    return total


@pytest.mark.parametrize("continuous", [False, True])
def test_the_likelihood_and_its_gradient(continuous):
    data = mm.simulate(mm.example("random-2+3" + "-continuous" * continuous), 300, 1)
    labels, durations = data if continuous else (data, None)
    visible = np.flatnonzero(labels != "H")
    part = slice(visible[0], np.flatnonzero(labels == "H")[-1] + 1)  # ends in a cut-off excursion
    durations = np.exp(np.round(np.log(durations[part]), 1)) if continuous else None
    model = Likelihood(mm.count_jumps(labels[part], durations=durations), 3)
    theta = np.random.default_rng(0).normal(size=len(model.space.rows))
    found, gradient, _ = model.expand(theta, 50)
    assert found.log_likelihood == pytest.approx(
        forward(found.matrix, labels[part], durations), rel=1e-10
    )
    assert found.entropy == pytest.approx(float(oracle.entropy(oracle.numbers(found.matrix))))
    ends = [
        [model.expand(theta + side * step, 50)[0].objective for step in 1e-5 * np.eye(len(theta))]
        for side in (1, -1)
    ]
    assert gradient == pytest.approx(np.subtract(*ends) / 2e-5, abs=1e-5)


def test_a_million_steps_at_the_stall_point():
    found = mm.infer(mm.simulate(STALL, 10**6, 1))
    assert [x.hidden_states for x in found.comparison] == [1, 2, 3]
    assert found.fit.hidden_states == 2
    assert 0.10 <= found.fit.lower < 0.1128
    assert float(found.fit.value) == pytest.approx(0.1128, rel=0.06)
    assert float(found.irreversibility.value) == pytest.approx(0.01005, rel=0.1)
    assert found.coarse_grained.lower == 0
    assert found.constant_ratio < 1e-9
    assert ["shape of the short dwells" in x for x in found.warnings] == [True]
    assert 0.085 <= found.witness.lower < found.limit.lower < found.fit.lower
    assert oracle.close(
        mm.bounds(found.fit.chain, fit="none").entropy_production, found.fit.value, 5
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["example", "ring4", "equilibrium", "harunari, dwells"])
def test_a_quick_calibration(name):
    _, chain, steps = next(case for case in calibration.CASES if case[0] == name)
    found = calibration.measure(chain, steps, 8)
    assert max(found["exceeded"]) <= 1 / 8
    assert found["rejected"] <= 2 / 8
    assert found["two"] == 1
    if name == "equilibrium":  # There is no relative error, and any positive limit is false.
        assert found["fit"] == found["limit"] == 0
    else:
        assert 0.7 * found["fit"] < found["limit"] < found["fit"]
        assert 0 < found["error"] < 0.12


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hierarchy_fails", "equilibrium", "ring4"])
def test_the_model_free_limits_cover(name):
    chain = oracle.chain_of(name)
    known = mm.bounds(chain, fit="none")
    found = [mm.infer(x, fit=False) for x in mm.simulate(chain, 20_000, trajectories=200)]
    for key in ("irreversibility", "coarse_grained"):
        lower = np.array([getattr(x, key).lower for x in found], float)
        assert np.mean(lower > float(getattr(known, key))) <= 0.08
        assert np.median(lower) >= 0.8 * float(getattr(known, key))


def test_visible_states_with_memory_are_rejected():
    labels = mm.simulate(PAPER, 20_000, masked=False)
    found = mm.infer(np.where(labels == "4", "2", labels), ["1", "2"], hidden_states=1)
    assert found.goodness_of_fit.p_value < 1e-6
    assert "reject the model" in found.warnings[0]
    assert "memory" in found.warnings[0]


def test_visible_dwells_that_are_not_exponential_are_rejected():
    states, durations = mm.simulate(mm.example("martinez"), 5000)
    found = mm.infer(states, durations=np.where(states == "1", durations**2, durations), fit=False)
    assert found.goodness_of_fit.memory < 1e-6


def test_too_few_hidden_states_are_rejected():
    found = mm.infer(mm.simulate(PAPER, 20_000), hidden_states=1)
    assert found.goodness_of_fit.lengths < 1e-6 < found.goodness_of_fit.memory


def test_a_ring_shows_its_signature_with_the_caveat():
    found = mm.infer(mm.simulate(oracle.chain_of("ring4"), 50_000), fit=False)
    assert "does not show that there is one cycle" in found.notes[-1]


def test_one_direction_only():
    chain = mm.MaskedChain([[0.5, 0, 0.4], [0.2, 0.5, 0.1], [0.3, 0.5, 0.5]], 2)
    found = mm.infer(mm.simulate(chain, 5000))
    assert "1 -> 2 was seen" in found.warnings[0]
    for x in (found.coarse_grained, found.irreversibility, found.fit):
        assert x.value.is_infinite()
        assert 0.2 < x.lower < 1


@pytest.mark.parametrize("labels", ["1H2H1", "11", "1212", "1H1HH1", "12H12H12H12H", "1H12", "H12"])
def test_a_handful_of_steps_is_called_too_few(labels):
    found = mm.infer(labels, sorted(set(labels) - {"H"}))
    assert any("too few" in warning for warning in found.warnings)
    untested = {"p_value": "1.00", "lengths": None, "memory": None, "stationarity": None}
    assert found.as_json()["goodness_of_fit"] == untested
    # Only four turns of a cycle, all the same way, are evidence of any entropy production.
    for bound in (found.limit, found.coarse_grained, found.irreversibility):
        assert 0 < bound.lower < 0.3 if labels == "12H" * 4 else bound.lower == 0


def test_every_state_visible():
    found = mm.infer(mm.simulate(PAPER, 50_000, masked=False), "1,2,3,4")
    assert found.fit.hidden_states == 0
    assert float(found.fit.value) == pytest.approx(float(found.coarse_grained.value), rel=1e-2)


def work(executor):
    runs = mm.simulate(PAPER, 3000, 7, trajectories=4, executor=executor)
    swept = mm.sweep(mm.example("paper"), "dmu", [0, 1], executor=executor)
    return mm.infer(runs, hidden_states=2, executor=executor).as_json(), swept


@pytest.mark.slow
def test_the_same_result_from_processes():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert work(pool) == work(None)


@pytest.mark.slow
def test_the_same_result_from_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "n_workers": 2,
        "threads_per_worker": 1,
    }
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster) as client:
        assert work(client.get_executor()) == work(None)


@pytest.mark.slow
@pytest.mark.parametrize("length", [6, 30])
def test_short_trajectories_do_not_reject_the_true_model(length):
    runs = mm.simulate(PAPER, 120_000).reshape(-1, length)
    assert mm.infer(runs, hidden_states=2, witness=False).goodness_of_fit.lengths > 0.01
    assert mm.infer(runs, hidden_states=1, witness=False).goodness_of_fit.lengths < 1e-6
