"""Accuracy, coverage and power of `infer` on simulated recordings."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import oracle
from benchmarks import recordings

import maskedmarkov_sym as mm

KEYS = "fit", "irreversibility", "coarse_grained"
RATES = {case["name"]: oracle.chain_of(case) for case in oracle.REFERENCE["continuous"]}
EXAMPLE, STALL = (mm.example("paper").subs(dmu=x) for x in (0, "log(26/11)"))
BALANCED = [[0, 1, 4, 1], [2, 0, 6, 2], [2, 1.5, 0, 0.5], [5, 5, 5, 0]]
CASES = [
    ("example", EXAMPLE, 10**5),
    ("stall point", STALL, 10**5),
    ("ring4", oracle.chain_of("ring4"), 10**5),
    ("equilibrium", oracle.chain_of("equilibrium"), 10**5),
    ("network 1", mm.example("network-1"), 10**5),
    ("example", EXAMPLE, 10**4),
    ("example", EXAMPLE, 10**6),
    ("stall point", STALL, 10**6),
    ("martinez, dwells", RATES["martinez"], 10**5),
    ("harunari, dwells", RATES["harunari"], 10**5),
    (
        "ring of 4, dwells",
        mm.example("ring-4-continuous").subs(
            k21=5, k12=1, k32=3, k23=2, k43=7, k34=1, k14=4, k41=1
        ),
        10**5,
    ),
    ("equilibrium, dwells", mm.MaskedChain(BALANCED, 2, continuous=True), 10**5),
]


def one_run(chain, steps, seed):
    found = mm.infer(mm.simulate(chain, steps, seed), witness=False)
    limits = (float(getattr(found, key).lower) for key in KEYS)
    return float(found.fit.value), found.fit.hidden_states, found.goodness_of_fit.p_value, *limits


def measure(chain, steps, seeds, mapper=map):
    known = mm.bounds(chain, witness=False)
    truth = np.array([known.fit.value, known.irreversibility, known.coarse_grained], dtype=float)
    runs = np.array(list(mapper(partial(one_run, chain, steps), range(seeds))))
    return {
        "fit": truth[0],
        "error": np.sqrt(np.mean((runs[:, 0] / truth[0] - 1) ** 2)) if truth[0] else np.nan,
        "exceeded": (runs[:, 3:] > truth).mean(axis=0),
        "limit": np.quantile(runs[:, 3], 0.1),
        "two": np.mean(runs[:, 1] == 2),
        "rejected": np.mean(runs[:, 2] < 0.05),
    }


def own_model(seeds=200):
    print(
        "| Chain | Steps | True fit | RMS error | Limit that 90 % reach | Too high: fit "
        "| irreversibility | coarse-grained | p < 0.05 | m = 2 chosen |"
    )
    with ProcessPoolExecutor() as pool:
        for name, chain, steps in CASES:
            x = measure(chain, steps, int(seeds), pool.map)
            shares = (f"{100 * y:.1f} %" for y in (*x["exceeded"], x["rejected"], x["two"]))
            cells = (
                name,
                f"{steps:,}",
                f"{x['fit']:.4g}",
                f"{100 * x['error']:.1f} %" if x["fit"] else "",
                f"{x['limit']:.4g}",
            )
            print("|", " | ".join([*cells, *shares]), "|", flush=True)


def main(part=None, *arguments):
    """The files are read only if the folder `shared` lies beside the checkout."""
    parts = {"equilibrium": recordings.equilibrium, "power": recordings.power, "model": own_model}
    if recordings.SHARED.is_dir():
        parts["files"] = recordings.files
    for name in [part] if part else parts:
        parts[name](*arguments)
