"""False alarms and power of the leading limit, on recordings as instruments give them."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import instruments
import numpy as np
import oracle
from instruments import IN_STEPS, IN_TIME

import maskedmarkov_sym as mm

FIRST_SEED = 50_000  # The methods were tuned on seeds below 1,000.
STEPS, DWELLS = 30_000, 5_000
EXAMPLE = mm.example("paper")
SHARED = oracle.ROOT.parent / "shared"


def in_steps(network, instrument, seed):
    """Every class is declared a single state, as by an unwary user. The resolution is 3."""
    labels = instrument(mm.simulate(IN_STEPS[network], STEPS, seed), seed)
    return mm.count_jumps(labels, sorted(set(labels) - {"H"})), 3


def in_time(network, missed, seed):
    """With no dead time, the resolution that is given would miss 2 % of the dwells."""
    states, durations = dwells = mm.simulate(IN_TIME[network], DWELLS, seed)
    typical = mm.simulate(IN_TIME[network], 50_000).durations
    dead_time = np.quantile(typical, missed or 0.02)
    if missed:
        states, durations = instruments.with_dead_time(dwells, dead_time)
    return mm.count_jumps(states, sorted(set(states) - {"H"}), durations=durations), dead_time


def untouched(labels, seed):
    return labels


def noisy(labels, seed):
    return instruments.with_noise(labels, 0.01, seed)


def smoothed(labels, seed, ties_to_the_first=False):
    return instruments.smoothed(labels, ties_to_the_first)


AT_EQUILIBRIUM = {
    "Clean, 2+2": partial(in_steps, "2+2", untouched),
    "Clean, 2+2, dwells": partial(in_time, "2+2", 0),
    "Three lumps with memory": partial(in_steps, "three lumps", untouched),
    "1 % noise, 2+2": partial(in_steps, "2+2", noisy),
    **{
        f"{100 * share:g} % missed, {network}, dwells": partial(in_time, network, share)
        for network in ("2+2", "three classes")
        for share in (0.02, 0.05, 0.2)
    },
    "Smoothed, 2+2": partial(in_steps, "2+2", smoothed),
    "Smoothed, three classes": partial(in_steps, "three classes", smoothed),
    "The same, ties to the first": partial(
        in_steps, "three classes", partial(smoothed, ties_to_the_first=True)
    ),
}


def false_alarms(recording, seed):
    counts, resolution = recording(seed)
    told, untold = mm.infer(counts, resolution=resolution), mm.infer(counts)
    is_warned = any("short dwells" in warning.lower() for warning in untold.warnings)
    is_positive = untold.limit.lower > 0
    return told.limit.lower > 0, is_positive, is_positive and not is_warned, bool(untold.resolution)


def witness_limit(steps, instrument, classes, seed):
    labels = instrument(mm.simulate(EXAMPLE, steps, seed), seed)
    return float(mm.infer(labels, classes=classes, fit=False, witness=True).witness.lower)


POWER = {
    "10⁵ steps": partial(witness_limit, 10**5, untouched, None),
    "10⁶ steps": partial(witness_limit, 10**6, untouched, None),
    "10⁶ steps, 1 % noise": partial(witness_limit, 10**6, noisy, None),
    "10⁶ steps, as {1, 2} and {3, 4}": partial(witness_limit, 10**6, untouched, {"a": "1,2"}),
}
FILES = {
    "cases/recordings/two_state_deadtime.dwt": {"visible": "1"},
    **{
        f"cases/recordings/{name}": {"visible": "1,2"}
        for name in (
            *("four_state_deadtime.csv", "min_two_frames.txt", "equilibrium_frames.dwt"),
            *("truth_dwells.csv", "gillespie_header.csv", "bouts_start_stop.csv", "wide.csv"),
            *("wide_noheader.csv", "padded_minus1.npy", "traces.json", "path.mat", "dtrajs.npz"),
        )
    },
    "cases/recordings/bouts_gaps.csv": {"column": "Behavior", "visible": "groom,walk"},
    "cases/recordings/col_dt.csv": {"column": "state", "visible": "groom,walk"},
    "cases/recordings/mixed_case.txt": {"visible": "open,shut"},
    "data/quantum_dot_unbiased.txt.gz": {"visible": "0,1,2", "resolution": 3},
    "data/quantum_dot_driven.txt.gz": {"visible": "0,1,2", "resolution": 3},
    "data/alofi_rain.csv": {"column": "rain", "visible": "0,6+"},
    "data/sample_data_sri.csv": {"column": "reference", "group": "subject", "visible": "0,3"},
    "data/bl26lb16_sequences.txt": {"visible": "a,e"},
    "data/example1_qub.dwt": {"visible": "1"},
}


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def files():
    row("File", "Steps", "Trajectories", "Jumps", "Eq. (5)", "Fit", "Resolution", "Limit", "By")
    for name, options in FILES.items():
        reading = {key: value for key, value in options.items() if key != "resolution"}
        x = mm.infer(mm.read_jumps(SHARED / name, **reading), resolution=options.get("resolution"))
        values = f"{x.coarse_grained.value:.4g}", x.fit and f"{x.fit.value:.3g}"
        row(
            name,
            x.steps,
            x.trajectories,
            x.jumps,
            *values,
            x.resolution,
            x.limit.lower,
            x.limit.bound,
        )


def equilibrium(runs=200):
    row("At equilibrium", "Positive: with --resolution", "without", "and unwarned", "Sign found")
    with ProcessPoolExecutor() as pool:
        for name, recording in AT_EQUILIBRIUM.items():
            seeds = range(FIRST_SEED, FIRST_SEED + int(runs))
            shares = np.mean(list(pool.map(partial(false_alarms, recording), seeds)), axis=0)
            row(name, *(f"{100 * x:.1f} %" for x in shares))


def power(runs=21):
    row("The example", "Median limit of the witness", "Least", "Largest")
    with ProcessPoolExecutor() as pool:
        for name, limit in POWER.items():
            found = list(pool.map(limit, range(FIRST_SEED, FIRST_SEED + int(runs))))
            row(name, *(f"{x:.4f}" for x in np.quantile(found, (0.5, 0, 1))))
