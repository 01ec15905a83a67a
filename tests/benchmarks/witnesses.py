"""The witness: how tight it is, what it costs, and whether any chain undercuts it."""

import time
from functools import partial
from statistics import median

import attack
import numpy as np
import sympy as sp
from peers import timed
from scipy import sparse

import maskedmarkov_sym as mm
from maskedmarkov_sym.lower_bounds.witness.search import halving, starts, tuning
from maskedmarkov_sym.lower_bounds.witness.search.program import Grid
from maskedmarkov_sym.lower_bounds.witness.witness import _source


def networks():
    shares, ours, fits = [], [], []
    for k in range(1, 51):
        chain = mm.example(f"network-{k}")
        seconds, found = timed(lambda chain=chain: mm.witness(chain), 1)
        fit_seconds, fit = timed(lambda chain=chain: mm.fit_minimum(chain), 1)
        assert found.lower <= fit.value
        shares.append(found.lower / fit.value)
        ours.append(seconds)
        fits.append(fit_seconds)
    print(
        f"50 networks, medians: {median(shares):.1%} of the fit, in {median(ours):.2g} s; ", end=""
    )
    print(f"the fit takes {median(fits):.2g} s, a ratio of {median(ours) / median(fits):.2g}")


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
    layout, maps = Grid(record, starts.node_counts(record, 37)), next(starts.starts(record, 0))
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
        for effort in (1, 2, 4):
            seconds, found = timed(partial(mm.witness, chain, effort=effort), 1)
            print(f"{chain}, effort {effort}: {found.lower} in {seconds:.2g} s", flush=True)


def main(*names):
    for part in (networks, sizes, solvers, attacks, efforts):
        if not names or part.__name__ in names:
            part()
