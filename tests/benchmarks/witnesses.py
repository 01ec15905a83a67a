"""The witness: how tight it is, what it costs, and whether any chain undercuts it."""

import time
from collections import Counter
from functools import partial
from itertools import combinations
from statistics import median

import attack
import mpmath
import numpy as np
import sympy as sp
from peers import timed
from scipy import sparse
from sympy.core.cache import clear_cache

import maskedmarkov_sym as mm
from maskedmarkov_sym.lower_bounds.witness.search import halving, starts, tuning
from maskedmarkov_sym.lower_bounds.witness.search.program import Grid
from maskedmarkov_sym.lower_bounds.witness.witness import _source


def in_process_time(work, chain):
    clear_cache()
    start, result = time.process_time(), work(chain)
    return time.process_time() - start, result


def networks():
    shares, ours, fits = [], [], []
    for k in range(1, 51):
        chain = mm.example(f"network-{k}")
        seconds, found = in_process_time(mm.witness, chain)
        fit_seconds, fit = in_process_time(mm.fit_minimum, chain)
        assert found.lower <= fit.value
        shares.append(found.lower / fit.value)
        ours.append(seconds)
        fits.append(fit_seconds)
    print(
        f"50 networks, medians: {median(shares):.1%} of the fit, in {median(ours):.2g} s; ", end=""
    )
    print(f"the fit takes {median(fits):.2g} s, a ratio of {median(ours) / median(fits):.2g}")


def random_chain(seed):
    """A ring with few or many chords, whose rates span 1, 3 or 6 decades. Also rows and classes."""
    rng = np.random.default_rng(seed)
    continuous, density, decades = seed % 2 == 1, (0.15, 0.8)[seed // 2 % 2], (1, 3, 6)[seed % 3]
    size = int(rng.integers(4, 9))
    count = int(rng.integers(2, min(4, size - 1) + 1))
    y = rng.permutation(np.append(np.arange(count), rng.integers(0, count, size - count)))
    edges = np.triu(rng.random((size, size)) < density, 1) | np.roll(np.eye(size, dtype=bool), 1, 1)
    weights = (10 ** (1 + decades * rng.random((size, size)))).astype(int) * (edges | edges.T)
    if continuous:
        rows = sp.Matrix(weights - np.diag(weights.sum(axis=1))) / 100
    else:
        weights += np.diag((10 ** (1 + decades * rng.random(size))).astype(int))
        rows = sp.diag(*(1 / sp.S(int(x)) for x in weights.sum(axis=1))) * sp.Matrix(weights)
    classes = {f"c{k}": (np.flatnonzero(y == k) + 1).tolist() for k in range(count)}
    return mm.MaskedChain(rows, classes=classes, convention="rows", continuous=continuous), rows, y


@mpmath.workdps(60)
def uncertainty(rows, y, continuous):
    """The greatest 2 mean²/variance of a weighted net count, or ln(1 + that) for steps."""
    size, pairs = len(y), list(combinations(range(max(y) + 1), 2))
    steps = np.array(mpmath.matrix(rows.tolist()).tolist())
    inverse = np.array((mpmath.matrix(steps - np.diag(steps.sum(axis=1)) - 1) ** -1).tolist())
    flux = -inverse.sum(axis=0)[:, None] * steps * (1 - np.eye(size, dtype=int))
    counts = [np.outer(y == a, y == b) * 1 - np.outer(y == b, y == a) for a, b in pairs]
    means = np.array([(flux * x).sum() for x in counts])
    to_come = [-inverse @ (steps * x).sum(axis=1) for x in counts]
    kicks = [x + h - h[:, None] for x, h in zip(counts, to_come)]
    covariance = np.array([[(flux * a * b).sum() for a in kicks] for b in kicks])
    covariance -= np.outer(means, means) * (not continuous)
    # Some counts only tell the present class, and have neither mean nor variance.
    covariance = mpmath.matrix(covariance) + mpmath.eye(len(pairs)) * 1e-40
    ratio = 2 * float(means @ list(mpmath.lu_solve(covariance, list(means))))
    return ratio if continuous else float(np.log1p(ratio))


def compared(seed):
    """The witness, its process time, the entropy production, and the other bounds by name."""
    chain, rows, y = random_chain(seed)
    known, (seconds, found) = mm.bounds(chain, fit="none"), in_process_time(mm.witness, chain)
    lower = float(found.lower)
    others = {
        "coarse-grained": float(known.coarse_grained),
        "irreversibility": float(known.irreversibility or 0),
        "uncertainty": uncertainty(rows, y, chain.continuous),
    }
    total = float(known.entropy_production)
    return lower, seconds, total, {name: x * (x > 1e-20 * total) for name, x in others.items()}


def summary(results):
    ratios = [(x / max(y.values()), max(y, key=y.get)) for x, _, _, y in results if any(y.values())]
    zeros = [any(others.values()) for lower, _, _, others in results if lower == 0]
    print(f"{len(results)} chains, {len(ratios)} of them with another bound above 0")
    print(f"The witness is 0 on {len(zeros)}, of which {sum(zeros)} have such a bound")
    for gap in (0.001, 0.05):
        short = Counter(name for ratio, name in ratios if ratio < 1 - gap)
        print(f"Over {gap:.1%} below the best other bound: {short.total()}, {dict(short)}")
    print(f"Median ratio to that bound: {median(x for x, _ in ratios):.4g}")
    print(f"Above the entropy production: {sum(x > total for x, _, total, _ in results)}")
    print(f"Median process time: {median(x[1] for x in results):.2g} s")


def study():
    summary([compared(seed) for seed in range(200)])


def sizes():
    """The classes take the states in turn, on a ring with a few random chords."""
    for states, classes in ((20, 2), (200, 2), (20, 6), (200, 6)):
        rng = np.random.default_rng(0)
        chords = np.triu(rng.random((states, states)) < 3 / states)
        weights = rng.integers(1, 9, (states, states)) * (
            chords | chords.T | np.eye(states, dtype=bool)
        )
        weights += 40 * np.roll(np.eye(states, dtype=int), 1, 0) + np.roll(
            np.eye(states, dtype=int), -1, 0
        )
        matrix = sp.Matrix(weights) * sp.diag(*(1 / sp.S(int(x)) for x in weights.sum(axis=0)))
        members = {
            f"c{y}": [k + 1 for k in range(states) if k // 2 % classes == y] for y in range(classes)
        }
        chain = mm.MaskedChain(matrix, classes=members, convention="columns")
        seconds, found = timed(lambda chain=chain: mm.witness(chain), 1)
        print(f"{states} states in {classes} classes: {found.lower} in {seconds:.2g} s", flush=True)


def conic(program):
    """The program in exponential cones: exp(−t) ≤ t + 1 − a and exp(t) ≤ 1 − t − b for some t."""
    import clarabel

    layout = program.grid
    rows, pairs = np.indices(layout.columns.shape)[0], len(layout.first)
    shape = len(rows), layout.unknowns + pairs
    a, b = (
        sparse.csr_array((x.ravel(), (rows.ravel(), layout.columns.ravel())), shape)
        for x in program._forms
    )
    t, nothing = (
        sparse.eye_array(pairs, shape[1], k=layout.unknowns),
        sparse.csr_array((pairs, shape[1])),
    )
    cones = sparse.vstack([t, nothing, a[:pairs] - t, -t, nothing, b[:pairs] + t]).tocsr()
    matrix = sparse.vstack([a[pairs:], cones[np.arange(6 * pairs).reshape(6, -1).T.ravel()]])
    right = np.append(np.zeros(len(rows) - pairs), np.tile([0, 1, 1], 2 * pairs))
    kinds = [
        clarabel.NonnegativeConeT(len(rows) - pairs),
        *[clarabel.ExponentialConeT()] * (2 * pairs),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-5, 1e-5
    costs, square = (
        -np.append(program.objective.gains, np.zeros(pairs)),
        sparse.csc_matrix((shape[1], shape[1])),
    )
    return (
        -clarabel.DefaultSolver(square, costs, sparse.csc_matrix(matrix), right, kinds, settings)
        .solve()
        .obj_val
    )


def solvers():
    record, _ = halving.in_doubles(_source(mm.example("paper")))
    record = record.reversed()
    layout, maps = Grid(record, starts.node_counts(record, 37)), next(starts.starts(record))
    ours, found = timed(lambda: tuning.first_candidate(layout, maps, 1e-5))
    again, _ = timed(lambda: tuning.solve(found.program, 1e-5, found.point))
    theirs, value = timed(lambda: conic(found.program))
    assert abs(value - found.value) < 1e-4
    print(f"37 nodes: {ours:.2g} s, {again:.2g} s restarted, and Clarabel {theirs:.2g} s")


def attacks():
    paper, start = mm.example("paper").subs(dmu=0), time.perf_counter()
    chains = [paper, mm.MaskedChain(paper.matrix, classes={"a": [1, 3], "b": [2, 4]})]
    chains += map(mm.example, ("network-29", "martinez", "maser"))
    least = [
        attack.least_margin(attack.Plain(mm.witness(x)._inequality), (4, 6, 8, 12), 5, 1, 150)
        for x in chains
    ]
    print(
        f"Least ΔΣ − witness from 20 starts each: {least}, in {time.perf_counter() - start:.0f} s"
    )


def efforts():
    ring = {(k, k % 5 + 1): 1 for k in range(1, 6)} | {(k % 5 + 1, k): "1/5" for k in range(1, 6)}
    for chain in mm.example("paper"), mm.MaskedChain.from_transitions(ring, 1, continuous=True):
        for effort in (1, 2, 3):
            seconds, found = timed(partial(mm.witness, chain, effort=effort), 1)
            print(f"{chain}, effort {effort}: {found.lower} in {seconds:.2g} s", flush=True)


def main(*names):
    for part in (networks, study, sizes, solvers, attacks, efforts):
        if not names or part.__name__ in names:
            part()
