"""What instruments do to a recording, and chains at equilibrium to try that on."""

import numpy as np

import maskedmarkov_sym as mm


def balanced(links, weights, classes, continuous=False):
    """A chain in detailed balance. `links` holds the flux, in both directions, of each edge."""
    fluxes = np.zeros((len(weights), len(weights)), dtype=int)
    for (i, j), flux in links.items():
        fluxes[i, j] = fluxes[j, i] = flux
    if not continuous:
        fluxes += np.diag(weights - fluxes.sum(axis=0))
    rows = [[f"{flux}/{weight}" for flux, weight in zip(row, weights)] for row in fluxes]
    return mm.MaskedChain(rows, classes=classes, convention="columns", continuous=continuous)


def with_noise(labels, share, seed):
    """So many of the labels are drawn anew."""
    generator, labels = np.random.default_rng([seed, 1]), labels.copy()
    redrawn = generator.random(len(labels)) < share
    labels[redrawn] = generator.choice(np.unique(labels), redrawn.sum())
    return labels


def with_dead_time(dwells, dead_time):
    """Each shorter dwell is given to the class before it."""
    states, durations = dwells
    resolved = np.flatnonzero(durations >= dead_time)
    starts = resolved[np.append(True, states[resolved][1:] != states[resolved][:-1])]
    return states[starts], np.add.reduceat(durations, starts)


def without_single_frames(labels):
    """A dead time of two frames."""
    is_kept = np.ones(len(labels), dtype=bool)
    is_kept[1:-1] = (labels[1:-1] == labels[:-2]) | (labels[1:-1] == labels[2:])
    return labels[np.maximum.accumulate(np.where(is_kept, np.arange(len(labels)), 0))]


def smoothed(labels, ties_to_the_first=False):
    """The majority of three frames. Of three different labels, the middle or the first stays."""
    before, middle, after = labels[:-2], labels[1:-1], labels[2:]
    return np.where(before == after if not ties_to_the_first else middle != after, before, middle)


_PAPERS = {"1": [1], "2": [2]}
_THREE_LUMPS = {"a": [1, 2], "b": [3, 4], "c": [5, 6]}
_SQUARE = {(0, 1): 3, (0, 2): 6, (0, 3): 1, (1, 2): 2, (1, 3): 5, (2, 3): 2}
_SIX = {(0, 1): 1, (0, 2): 6, (0, 4): 2, (1, 3): 2, (1, 5): 1, (2, 3): 2, (3, 4): 5, (4, 5): 2}
# The third state is left five times as fast as the others, so most missed dwells are its own.
_TRIANGLE = {(0, 1): 1, (0, 2): 5, (1, 2): 3}
_NETWORKS = {
    "two classes": ({(0, 1): 4}, [30, 40], {"1": [1], "2": [2]}),
    "2+2": (_SQUARE, [50, 40, 25, 90], _PAPERS),
    "three classes": (_TRIANGLE, [60, 40, 16], {"1": [1], "2": [2], "3": [3]}),
    "three lumps": (_SIX, [25, 70, 20, 60, 30, 50], _THREE_LUMPS),
}
IN_STEPS = {name: balanced(*parts) for name, parts in _NETWORKS.items()}
IN_TIME = {name: balanced(*parts, continuous=True) for name, parts in _NETWORKS.items()}
