import numpy as np
import oracle
import pytest
from scipy import stats

import maskedmarkov_sym as mm

PAPER = mm.example("paper").subs(dmu=0)
PERIODIC = mm.MaskedChain(
    [[0, 0.3, 0, 0.6], [0.5, 0, 0.2, 0], [0, 0.7, 0, 0.4], [0.5, 0, 0.8, 0]], 2
)


@pytest.mark.slow
@pytest.mark.parametrize(
    "chain", [PAPER, PERIODIC, mm.example("random-2+70"), oracle.chain_of("ring7")]
)
def test_steps_follow_the_matrix_across_lanes_and_pieces(chain):
    states, size = mm.simulate(chain, 1_600_000, masked=False).astype(int) - 1, len(chain.states)
    matrix = np.array(chain.matrix, dtype=float)
    for start, stride in ((0, 1), (499, 500)):  # all steps, and those from one lane to the next
        keys = states[start + 1 :: stride] * size + states[start:-1:stride]
        seen = np.bincount(keys, minlength=size * size).reshape(size, size)
        expected = matrix * seen.sum(axis=0)
        assert not seen[matrix == 0].any()
        if (full := expected > 5).any():
            assert (
                stats.chi2.sf(((seen - expected)[full] ** 2 / expected[full]).sum(), full.sum())
                > 1e-4
            )


def test_a_probability_below_the_tables_resolution():
    chain = mm.MaskedChain([["1 - 1e-5", 1], ["1e-5", 0]], 1)
    assert 25 < (mm.simulate(chain, 5_000_000) == "H").sum() < 80


@pytest.mark.slow
def test_seeded_masked_and_started_in_the_steady_state():
    masked, full = (mm.simulate(PAPER, 999, 5, masked=x) for x in (True, False))
    assert (masked == np.where(full > "2", "H", full)).all()
    assert (masked != mm.simulate(PAPER, 999, 6)).any()
    firsts = np.array(mm.simulate(PAPER, 1, trajectories=400))
    assert np.mean(firsts == "H") == pytest.approx(0.5252, abs=0.08)


def test_dwells():
    chain = mm.example("martinez").subs(x=0)
    states, durations = mm.simulate(chain, 200_000)
    assert len(states) == len(durations) == 200_000
    assert (states[1:] != states[:-1]).all()
    assert durations[states == "1"].mean() == pytest.approx(1 / 11, rel=0.03)
    assert durations[states == "H"].sum() / durations.sum() == pytest.approx(
        float(sum(mm.stationary(chain)[2:])), rel=0.01
    )
