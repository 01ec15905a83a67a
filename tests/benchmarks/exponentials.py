"""Rates such as k*exp(-f*3/10), against the same rates written as decimals."""

import math
import random
import sys
import time
from itertools import combinations

import numpy as np
import sympy as sp

import maskedmarkov_sym as mm

FORCE = 0.1


def models(size, visible, chords):
    """A ring with chords. The twin has six-digit decimals, and rates that are linear in f."""
    rng = random.Random(size)
    ring = [(k, (k + 1) % size) for k in range(size)]
    others = [x for x in combinations(range(1, size), 2) if x[1] - x[0] > 1]
    exponential, decimal = {}, {}
    for i, j in ring + rng.sample(others, chords):
        for ends, sign in (((i + 1, j + 1), -1), ((j + 1, i + 1), 1)):
            k, share = rng.randint(1, 9), sign * rng.randint(1, 19)
            exponential[ends] = f"{k}*exp({share}*f/20)"
            decimal[ends] = f"{k * math.exp(share * FORCE / 20):.6g}"
    exponential[2, 1] += "*exp(-2)"
    decimal[2, 1] = f"{float(decimal[2, 1]) * math.exp(-2):.6g}*(0.9 + f)"
    options = {"continuous": True, "defaults": {"f": FORCE}}
    return [
        mm.MaskedChain.from_transitions(table, visible, **options)
        for table in (exponential, decimal)
    ]


FORCES = ["0.1", "0.37", "-0.55"]
WORK = {
    "bounds": mm.bounds,
    "bounds --no-witness": lambda chain: mm.bounds(chain, witness=False),
    "bounds --fit none": lambda chain: mm.bounds(chain, fit="none"),
    "sweep --fit none": lambda chain: mm.sweep(chain, "f", FORCES, fit="none"),
    "lambdify, irreversibility": lambda chain: mm.lambdify(chain, "irreversibility")(
        np.array(FORCES, float)
    ),
    "lambdify, entropy production": lambda chain: mm.lambdify(chain, "entropy_production")(
        np.linspace(-0.5, 0.5, 1000)
    ),
}
SHAPES = [(7, 2, 0), (7, 2, 2), (7, 5, 3), (8, 2, 1), (20, 2, 0), (20, 2, 3)]


def seconds(work, chain):
    sp.core.cache.clear_cache()
    start = time.process_time()
    work(chain)
    return time.process_time() - start


def main(*names):
    mm.bounds(mm.example("martinez"))  # This loads all modules.
    print("| States, visible, chords | Work | Exponentials | Decimals | Ratio |")
    for shape in SHAPES:
        for name, work in WORK.items():
            if not names or name in names:
                first, second = (seconds(work, chain) for chain in models(*shape))
                cells = f"{first:.2g} s | {second:.2g} s | {first / second:.2g}"
                print(f"| {shape} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
