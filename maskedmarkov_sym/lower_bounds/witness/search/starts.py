"""Predictors to start from. In each, ζ fades while a lump lasts, and is reset by the step out."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import eigh

from ....arithmetic.kinds import Floats, Integers, Mask
from .record import Averages, Maps, Record

_MOST_SINGLE_EXITS = 4


def _maps(record: Record, exits: Floats, fading: float, memory: float = 0) -> Maps:
    """`fading` is per mean dwell; in discrete time, a negative one also flips ζ with each step.

    `memory` is the share of ζ that survives a change of class.
    """
    lumps, diagonal = record.is_lump.astype(float), np.diag_indices_from(exits)
    leaving = (record.frequencies.sum(axis=1) - record.frequencies[diagonal]) / record.occupation
    at_zero = lumps[:, None] * exits * (1 - memory * lumps)
    at_one = at_zero + memory * np.outer(lumps, lumps)
    if record.continuous:
        at_zero[diagonal], at_one[diagonal] = 0, 1
        return Maps(at_zero, at_one, rate=fading * leaving * lumps, rest=0 * lumps)
    kept = lumps * np.sign(fading) / (1 + abs(fading) * leaving)
    at_zero[diagonal], at_one[diagonal] = 0, kept
    return Maps(at_zero, at_one, rate=0 * lumps, rest=0 * lumps)


def _one_exit(exits: Mask, place: Integers) -> Floats:
    constants = np.zeros(exits.shape)
    constants[tuple(place)] = 1
    return constants


def _most_irreversible_exits(record: Record, exits: Mask, fading: float, memory: float) -> Floats:
    """The constants for the exits with which looking ahead and looking back disagree most.

    In equilibrium, each state has the same z whichever way the record is read. Both are linear in
    the constants, so their correlation within the lumps is least at an eigenvector.
    """
    weights = abs(record.before * record.after)
    spreads = []
    for direction in (record, record.reversed()):
        columns = []
        for place in np.argwhere(exits):
            single = _one_exit(exits, place)
            predicted = Averages(direction, _maps(record, single, fading, memory=memory)).predicted
            mean = (predicted * direction.before) @ record.members / record.occupation
            z = np.divide(predicted, direction.after, out=0 * predicted, where=direction.after != 0)
            columns.append((z - mean[record.class_of]) * np.sqrt(weights))
        spreads.append(np.array(columns))
    ahead, back = spreads
    variance = ahead @ ahead.T + back @ back.T
    variance += np.eye(len(variance)) * (1e-4 * np.trace(variance) + 1e-30)
    constants = np.zeros(exits.shape)
    constants[exits] = eigh(ahead @ back.T + back @ ahead.T, variance)[1][:, 0]
    return np.asarray(constants / constants.flat[np.argmax(abs(constants))])


def starts(record: Record, random_ones: int) -> Iterator[Maps]:
    """Some look at the time to the next exit, and some at which exit it is. Then random ones."""
    exits = record.meets & record.is_lump[:, None] & ~np.eye(len(record.meets), dtype=bool)
    fadings = (0.02, 0.3, 1.5, 6, 25, 100) if record.continuous else (0.1, 0.7, 4, -3)
    memories = (0, 0.3) if (exits & record.is_lump).any() else (0,)
    some_fadings = fadings if record.continuous else (1.5, 1000)
    for fading, memory in product(some_fadings, memories):
        yield _maps(record, exits.astype(float), fading, memory=memory)
    if exits.sum() > 1:
        for fading, memory in product(fadings, memories):
            constants = _most_irreversible_exits(record, exits, fading, memory)
            yield _maps(record, constants, fading, memory=memory)
        commonest = np.argsort(-record.frequencies[exits], kind="stable")[:_MOST_SINGLE_EXITS]
        for place, fading in product(np.argwhere(exits)[commonest], some_fadings):
            yield _maps(record, _one_exit(exits, place), fading)
    generator = np.random.default_rng(0)
    for _ in range(random_ones):
        fading, memory = np.exp(generator.uniform(-3, 4)), generator.uniform(0, 0.5)
        yield _maps(record, generator.normal(size=exits.shape), fading, memory=memory)
