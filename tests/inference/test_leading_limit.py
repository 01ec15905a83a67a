"""The witness from data, classes of labels, and the one limit that the report leads with."""

import pickle
from decimal import Decimal

import instruments
import numpy as np
import oracle
import pytest

import maskedmarkov_sym as mm

PAPER = mm.example("paper")
SAME_RECORD = Decimal("0.12054")  # a chain with the example's record produces no more than this
WITNESS_ONLY = {"fit": False, "witness": True}


def test_the_witness_survives_noise_that_the_fit_does_not():
    labels = instruments.with_noise(mm.simulate(PAPER, 300_000), 0.01, seed=0)
    found = mm.infer(labels, hidden_states=2)
    assert found.unsupported == ("fit", "irreversibility")
    assert found.limit.bound == "witness"
    assert 0.07 < found.limit.lower < found.witness.lower < SAME_RECORD
    assert found.summary().count("unsupported") == 2


@pytest.mark.slow
def test_two_lumps_and_no_visible_state(run, tmp_path):
    labels = mm.simulate(PAPER, 300_000, masked=False)
    (tmp_path / "f").write_text("\n".join(labels))
    done = run("infer", "f", "--class", "a=1,2", "--class", "b=3,4", "--json", "--plot", "f.svg")
    assert done.json["classes"] == {"a": ["1", "2"], "b": ["3", "4"]}
    assert done.json["fit"] is None
    assert done.json["coarse_grained"]["lower"] == "0"
    assert 0.06 < Decimal(done.json["witness"]["lower"]) < SAME_RECORD
    assert "shape of the short dwells" in done.err
    assert "time between readings" in (tmp_path / "f.svg").read_text(encoding="utf-8")


@pytest.mark.slow
def test_many_short_trajectories():
    runs = mm.simulate(PAPER, 200_000).reshape(-1, 25)
    found = mm.infer(runs, **WITNESS_ONLY)
    assert 0.05 < found.witness.lower < SAME_RECORD


@pytest.mark.slow
def test_dwells_in_any_unit_of_time():
    chain = mm.example("martinez")
    states, durations = mm.simulate(chain, 20_000)
    slow, fast = (mm.infer(states, durations=durations * x, **WITNESS_ONLY) for x in (1, 1e-9))
    assert 60 < slow.witness.lower < 139.2  # a chain with that record produces so much
    assert float(fast.witness.lower) == pytest.approx(1e9 * float(slow.witness.lower), rel=0.02)


def test_a_pair_that_meets_only_at_the_end_is_covered():
    ring = mm.MaskedChain([[5, 1, 0, 3], [3, 5, 1, 0], [0, 3, 5, 1], [1, 0, 3, 5]] / np.array(9), 4)
    labels = [*mm.simulate(ring, 5000), "1", "3"]
    truth = mm.bounds(ring, fit="none").entropy_production
    assert (
        truth / 2
        < mm.infer(labels, "1,2,3,4", **WITNESS_ONLY).witness.lower
        < truth * Decimal("1.1")
    )


def test_a_tight_witness_covers():
    chain = mm.MaskedChain([[0.7, 0.02, 0.28], [0.28, 0.7, 0.02], [0.02, 0.28, 0.7]], 3)
    truth = float(mm.bounds(chain, fit="none").entropy_production)
    runs = mm.simulate(chain, 2000, trajectories=40)
    lower = np.array([mm.infer(x, "1,2,3", **WITNESS_ONLY).witness.lower for x in runs], float)
    assert np.mean(lower > truth) <= 0.075
    assert np.median(lower) > 0.7 * truth


@pytest.mark.slow
def test_the_coarse_grained_limit_covers_with_slow_lumps():
    """A walker on a ring of three, whose direction changes far more slowly than it steps."""
    ring = np.roll(np.eye(3), 1, axis=0)
    forwards, backwards = 0.5 * ring + 0.1 * ring.T, 0.1 * ring + 0.5 * ring.T
    rates = np.block([[forwards, 0.01 * np.eye(3)], [0.004 * np.eye(3), backwards]])
    chain = mm.MaskedChain(rates, classes={"a": "1,4", "b": "2,5", "c": "3,6"}, continuous=True)
    truth = float(mm.bounds(chain, fit="none").coarse_grained)
    runs = mm.simulate(chain, 30_000, trajectories=100)
    lower = np.array([mm.infer(x, "a,b,c", fit=False).coarse_grained.lower for x in runs], float)
    assert np.mean(lower > truth) <= 0.08
    assert np.median(lower) > truth / 3


def test_the_leading_limit_is_the_best_one_at_a_share_of_the_risk():
    found = mm.infer(mm.simulate(oracle.chain_of("ring4"), 30_000), hidden_states=2)
    limits = [
        getattr(found, x).lower for x in ("fit", "witness", "irreversibility", "coarse_grained")
    ]
    assert max(limits) * Decimal("0.9") < found.limit.lower < max(limits)
    assert found.coarser is None  # A current carries it.
    assert found.limit.assumes in found.summary().splitlines()[3]
    assert pickle.loads(pickle.dumps(found)).as_json() == found.as_json()


def test_trajectories_that_start_unlike_their_ends_support_nothing():
    runs = mm.simulate(instruments.IN_STEPS["2+2"], 40, trajectories=600)
    # All classes are as frequent at the start as at the end, but the first dwell is longer.
    found = mm.infer([[x[0]] * 15 + list(x) for x in runs], fit=False)
    assert (found.limit.bound, found.limit.lower) == (None, 0)
    assert found.unsupported == ("irreversibility", "coarse_grained")


@pytest.mark.parametrize(
    ("classes", "cause"),
    [
        ({"a": "1,2", "b": "2,H"}, "one class only"),
        ({"a": "1,9"}, "9 of the class a never occurs"),
        ({"a": "1,2,H"}, "never changes"),
        ({"1": "2,H", "b": "1"}, "rename the class"),
    ],
)
def test_bad_classes_are_refused(classes, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.infer("1H2H12", classes=classes)


def test_a_mistyped_file_name_is_no_recording():
    with pytest.raises(mm.InputError, match="cannot read the file"):
        mm.infer("run12.csv", "1,2")


@pytest.mark.slow
@pytest.mark.parametrize("bound", ["coarse_grained", "irreversibility"])
def test_single_steps_at_equilibrium_fake_no_current(bound):
    """Their currents are not conserved, so each edge of the ring scatters on its own."""
    links = {(k, (k + 1) % 8): 2 for k in range(8)}
    ring = instruments.balanced(links, [5] * 8, {str(k): [k] for k in range(1, 9)})
    steps = mm.simulate(ring, 40 * 300 * 20).reshape(40, 300, 20)[:, :, :2]
    limits = [getattr(mm.infer(list(x), ring.visible, fit=False), bound).lower for x in steps]
    assert np.count_nonzero(limits) <= 3


def test_a_slow_drift_is_named():
    steady = mm.simulate(PAPER, 20_000)
    slowing = [*steady[:10_000], *np.repeat(steady[10_000:15_000], 2)]
    found = [" ".join(mm.infer(x, fit=False).warnings) for x in (steady, slowing)]
    assert ["drifts slowly" in x for x in found] == [False, True]
