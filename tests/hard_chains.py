"""Chains on which formulas are hard to evaluate."""

import numpy as np

import maskedmarkov_sym as mm

_ENTRIES = {
    "1 -> 2": 0.1,
    "2 -> 1": 0.2,
    "1 -> 3": 0.3,
    "1 -> 4": 0.1,
    "2 -> 3": 0.1,
    "2 -> 4": 0.4,
}
_EXITS = {"3 -> 1": "e", "3 -> 2": "2*e", "4 -> 1": "3*e", "4 -> 2": "e"}
_THIRD = {"1 -> 5": 0.2, "2 -> 5": 0.1, "5 -> 1": "e", "5 -> 2": "4*e"}


def chain(changes, continuous=False):
    table = _ENTRIES | _EXITS | changes
    return mm.MaskedChain.from_transitions(table, 2, continuous=continuous)


SLOW = chain({"3 -> 4": "2*e", "4 -> 3": "e"})
SLOW_RATES = chain({"3 -> 4": 2, "4 -> 3": 1}, continuous=True)
ALTERNATING = chain({"3 -> 4": "1 - 3*e", "4 -> 3": "1 - 5*e"})
CUBIC = chain(_THIRD | {"3 -> 4": 0.3, "4 -> 5": 0.2, "5 -> 3": 0.1, "4 -> 3": 0.1})
CUBIC_RATES = chain(_THIRD | {"3 -> 4": 3, "4 -> 5": 2, "5 -> 3": 1}, continuous=True)
# H is a multiple of a rotation plus one of I, so that a quadratic has the complex eigenvalues.
ROTATING = chain(
    _THIRD | {"3 -> 4": "a", "4 -> 5": "a", "5 -> 3": "a", "3 -> 2": "4*e", "4 -> 2": "2*e"}
)
# The two eigenvalues meet at a = e, where H cannot be diagonalised.
MEETING = chain({"3 -> 4": "a"})
# Every excursion ends within three steps.
NILPOTENT = chain({"3 -> 4": "1 - 3*e", "4 -> 1": "1 - e"})
DRIVEN = {"1 -> 2": 0.1, "2 -> 1": 0.1, "1 -> 3": "0.3*exp(F)", "3 -> 1": 0.3, "2 -> 4": 0.2}
DRIVEN |= {"4 -> 2": 0.2, "3 -> 4": 0.1, "4 -> 3": 0.1, "2 -> 3": 0.1, "3 -> 2": 0.1}
DRIVEN |= {"1 -> 4": 0.2, "4 -> 1": 0.2}


def driven(continuous=False):
    """In equilibrium at F = 0. Its irreversibility is an infinite sum, or an integral."""
    return mm.MaskedChain.from_transitions(DRIVEN, 2, continuous=continuous)


def sparse_chain(
    size, seed, visible=2, decades=1.5, scale=1, continuous=True, one_way_chords=False
):
    """A ring with half as many chords as states, and random rates."""
    rng, table = np.random.default_rng(seed), {}
    ring = [(k, (k + 1) % size) for k in range(size)]
    for a, b in ring + [tuple(rng.choice(size, 2, replace=False)) for _ in range(size // 2)]:
        is_hidden_chord = min(a, b) >= visible and abs(a - b) > 1
        for ends in [(a, b)] if one_way_chords and is_hidden_chord else [(a, b), (b, a)]:
            table[ends[0] + 1, ends[1] + 1] = f"{scale * 10 ** rng.uniform(-decades, 0):.3g}"
    return mm.MaskedChain.from_transitions(table, visible, continuous=continuous)


def stiff_chain(seed, hidden=2, decades=12):
    """Even seeds give rates, and odd ones probabilities. Half of each lack some edges."""
    rng, size, continuous = np.random.default_rng(seed), 2 + hidden, seed % 2 == 0
    while True:
        kept = np.triu(rng.random((size, size)) > (0.25 if seed % 4 > 1 else 0), 1)
        kept |= kept.T
        if np.linalg.matrix_power(np.eye(size) + kept, size).all():
            break
    largest = 10 ** (decades / 2) if continuous else 1 / (size - 1)
    values = largest * 10 ** rng.uniform(-decades, 0, (size, size))
    table = {(j + 1, i + 1): f"{values[i, j]:.3g}" for i, j in np.argwhere(kept)}
    return mm.MaskedChain.from_transitions(table, 2, continuous=continuous)


def rewritten(chain, order, unit=1):
    """The same chain with its states in another order and renamed, and its rates times `unit`."""
    names = [f"s{chain.states[k]}" for k in order]
    matrix = chain.matrix.extract(order, order) * (unit if chain.continuous else 1)
    visible = [name for name in names if name[1:] in chain.visible]
    return mm.MaskedChain(
        matrix, visible, states=names, convention="columns", continuous=chain.continuous
    )
