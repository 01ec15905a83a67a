"""Hard models: the certificate, the search with more hidden states, and large chains."""

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import oracle
import sympy as sp
from hard_chains import sparse_chain, stiff_chain

import maskedmarkov_sym as mm

FRESH = range(10_000, 11_000)  # The methods were tuned on seeds below 1,000.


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


def one_run(draw, seed):
    chain, start = draw(seed), time.perf_counter()
    fit = mm.fit_minimum(chain, 2)
    seconds, lowest = time.perf_counter() - start, oracle.lowest_sampled(chain, 20_000)
    return (
        fit.status == "certified",
        np.isfinite(lowest),
        lowest < float(fit.lower) * (1 - 1e-9) - 1e-15,
        seconds,
    )


def certified(draw, seeds):
    """And whether any sampled member lies below `lower`."""
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(partial(one_run, draw), seeds))
    is_certified, sampled, below, seconds = np.array(runs).T
    print(f"certified: {is_certified.sum():.0f} of {len(seeds)}")
    print("not certified:", [seed for seed, x in zip(seeds, is_certified) if not x])
    print(
        f"with a sampled member: {sampled.sum():.0f}; with one below the bound: {below.sum():.0f}"
    )
    print(f"seconds: median {np.median(seconds):.2g}, longest {seconds.max():.2g}")


def one_search(seed):
    """From the observables alone, so that the model is no start."""
    chain = stiff_chain(4 * seed + 2, hidden=3 + seed % 2, decades=7)
    direct, entry, exit_, block = mm.blocks(chain)
    terms = [exit_ * block**k * entry for k in range(2 * len(chain.hidden))]
    try:
        value = mm.fit_minimum(mm.Observables([direct, *terms], continuous=True)).value
    except mm.InputError:
        return False, False
    return True, float(value) <= float(mm.bounds(chain, fit="none").entropy_production) * (1 + 1e-6)


def searches():
    with ProcessPoolExecutor() as pool:
        found, as_low = np.sum(list(pool.map(one_search, FRESH[:30])), axis=0)
    print(f"of 30 stiff chains, a member was found for {found}, as low as the model for {as_low}")


def lower_share(seed):
    fit = mm.bounds(stiff_chain(4 * seed + seed % 2, hidden=3, decades=1.5)).fit
    return float(fit.lower / fit.value)


def three_hidden():
    with ProcessPoolExecutor() as pool:
        print("lower/value:", np.sort(list(pool.map(lower_share, FRESH[:12]))).round(3))


def large():
    for size, continuous in (170, True), (500, True), (500, False):
        chain = sparse_chain(size, seed=1, continuous=continuous, scale=1 if continuous else 0.2)
        start, found = time.perf_counter(), mm.bounds(chain, witness=False, time_limit=300)
        print(size, found.unit, found.irreversibility, f"{time.perf_counter() - start:.0f} s")


def main(*names):
    parts = {
        "plain": partial(certified, random_chain, range(500)),
        "stiff": partial(certified, stiff_chain, FRESH[:300]),
        "searches": searches,
        "three-hidden": three_hidden,
        "large": large,
    }
    for name in names or parts:
        parts[name]()
