"""How many random 2+2 chains are certified, and whether any sampled member lies below `lower`."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import oracle
import sympy as sp

import maskedmarkov_sym as mm


def random_chain(seed):
    """Even seeds are dense. Odd ones lack about a third of their edges and self-transitions."""
    rng = np.random.default_rng(seed)
    while True:
        kept = np.triu(rng.random((4, 4)) > seed % 2 / 3)
        weights = rng.integers(1, 1000, (4, 4)) * (kept | kept.T)
        if np.linalg.matrix_power(np.eye(4) + weights, 3).all():
            return mm.MaskedChain(
                sp.Matrix(weights) * sp.diag(*weights.sum(axis=0).tolist()) ** -1, 2
            )


def one_run(seed):
    chain, start = random_chain(seed), time.perf_counter()
    fit = mm.fit_minimum(chain, 2)
    seconds, lowest = time.perf_counter() - start, oracle.lowest_sampled(chain, 20_000)
    return (
        fit.status == "certified",
        np.isfinite(lowest),
        lowest < float(fit.lower) * (1 - 1e-9) - 1e-15,
        seconds,
    )


def main(seeds=500):
    with ProcessPoolExecutor() as pool:
        certified, sampled, below, seconds = np.array(list(pool.map(one_run, range(int(seeds))))).T
    print(f"certified: {certified.sum():.0f} of {seeds}")
    print(
        f"with a sampled member: {sampled.sum():.0f}; with one below the bound: {below.sum():.0f}"
    )
    print(f"seconds: median {np.median(seconds):.2g}, longest {seconds.max():.2g}")
