"""Missed dwells fake no limit, and are found where they leave a sign."""

from datetime import timedelta
from decimal import Decimal

import instruments
import numpy as np
import pytest
from scipy.signal import lfilter

import maskedmarkov_sym as mm

RING = mm.MaskedChain([[0, 1, 4], [4, 0, 1], [1, 4, 0]], 3, continuous=True)


def with_dead_time(chain, dwells, dead_time, **options):
    states, durations = instruments.with_dead_time(mm.simulate(chain, dwells), dead_time)
    return mm.infer(states, chain.visible, durations=durations, **options)


def test_a_dead_time_is_found_and_fakes_nothing():
    chain, options = instruments.IN_TIME["two classes"], {"fit": False, "witness": True}
    unguarded = with_dead_time(chain, 5000, 0.5, resolution=0, **options)
    assert unguarded.limit.lower > 0
    assert "not safe against that" in unguarded.warnings[-2]
    assert "shape of the short dwells" in unguarded.warnings[-1]
    assert unguarded.coarser.limits[0] > unguarded.coarser.limits[-1]
    found = with_dead_time(chain, 5000, 0.5, **options)
    assert 0.5 <= found.resolution < 0.52
    assert "dead time" in found.warnings[0]
    assert found.limit.lower == found.witness.lower == 0


def test_the_allowance_covers_what_a_long_recording_still_shows(monkeypatch):
    arguments = instruments.IN_TIME["two classes"], 400_000, 1.9
    options = {"resolution": 1.9, "fit": False, "witness": True}
    assert with_dead_time(*arguments, **options).witness.lower == 0
    monkeypatch.setattr("maskedmarkov_sym.inference.sampling.Sampling.allowance", 0)
    assert with_dead_time(*arguments, **options).witness.lower > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("instrument", "window"), [(instruments.smoothed, 3), (instruments.without_single_frames, 2)]
)
def test_filters_on_frames_are_found(instrument, window):
    labels = instrument(mm.simulate(instruments.IN_STEPS["2+2"], 30_000))
    assert mm.infer(labels, fit=False, witness=True, resolution=0).witness.lower > 0
    found = mm.infer(labels, hidden_states=2)
    assert found.as_json()["resolution"] == window
    assert found.limit.lower == found.fit.lower == found.witness.lower == 0


@pytest.mark.parametrize("name", ["paper", "martinez", "kinesin", "network-1"])
def test_a_perfect_recording_shows_no_sign(name):
    for seed in range(5):
        found = mm.infer(mm.simulate(mm.example(name), 20_000, seed), fit=False)
        assert (found.resolution, found.interval) == (None, None)


def test_a_current_survives_a_dead_time():
    truth = mm.bounds(RING, fit="none").entropy_production
    found = with_dead_time(RING, 50_000, 0.004, resolution=0.004, fit=False)
    assert truth * Decimal("0.6") < found.limit.lower < truth
    assert not any("RC filter" in warning for warning in found.warnings)


def test_smoothing_inflates_a_current_but_not_its_limit():
    chain = mm.MaskedChain([[0.1, 0.4, 0.5], [0.5, 0.1, 0.4], [0.4, 0.5, 0.1]], 3)
    truth = mm.bounds(chain, fit="none").entropy_production
    labels = instruments.smoothed(mm.simulate(chain, 200_000))
    found = mm.infer(labels, "1,2,3", resolution=3)
    assert found.limit.lower < truth < found.coarse_grained.value


@pytest.mark.parametrize("frame", [1, 0.1, 1 / 30])
def test_whole_frames_are_discrete_time(frame):
    labels = mm.simulate(mm.example("paper"), 5000)
    starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
    durations = (np.diff(starts, append=len(labels)) * frame).round(3)
    steps = mm.infer(labels, hidden_states=2, witness=False)
    dwells = mm.infer(labels[starts], durations=durations, hidden_states=2, witness=False)
    assert float(dwells.interval) == pytest.approx(frame, rel=5e-3)
    assert dwells.resolution is None
    assert float(dwells.fit.value * dwells.interval) == pytest.approx(float(steps.fit.value), 1e-4)


def test_qub_states_its_frame_and_a_resolution_its_unit(run, tmp_path):
    lines = [f"{k % 2}\t{ms}" for k, ms in enumerate([4, 2, 6, 2, 2, 8, 4, 10])]
    (tmp_path / "a.dwt").write_text("\n".join(["Segment: 1 Dwells: 8 Sampling(ms): 2", *lines]))
    command = "infer", "a.dwt", "--visible", "1", "--no-fit", "--json"
    assert run(*command).json["interval"] == "0.002"
    for text in ("0.004", "4ms", "4000 us", "2frames"):
        assert run(*command, "--resolution", text).json["resolution"] == "0.004"
    found = mm.infer(tmp_path / "a.dwt", "1", resolution=timedelta(seconds=4))
    assert found.limit.lower == 0
    assert any("check the unit" in warning for warning in found.warnings)


@pytest.mark.parametrize("resolution", [-1, 0.003, "fast", "3ms", float("nan"), float("inf"), [3]])
def test_a_bad_resolution_is_refused(resolution):
    with pytest.raises(mm.InputError, match="resolution"):
        mm.infer("1H2H1", resolution=resolution)


def test_a_current_that_a_causal_filter_may_have_faked_is_flagged():
    chain = mm.MaskedChain([[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]], 3)
    levels = np.array([0, 0.3, 1])[mm.simulate(chain, 100_000).astype(int) - 1]
    labels = np.digitize(lfilter([0.7], [1, -0.3], levels), [0.15, 0.65])
    found = mm.infer(labels, "0,1,2", resolution=2, fit=False)
    assert found.limit.lower > 0
    assert "symmetric in time" in found.limit.assumes
    assert "RC filter" in found.warnings[-1]
