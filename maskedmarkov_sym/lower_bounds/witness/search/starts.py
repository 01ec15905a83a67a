"""Initial guesses: the predictors to start from, and their nodes, placed by equidistribution.

In each predictor, ζ decays while a lump lasts, and is reset by the step out.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import eigh

from ....arithmetic.kinds import Floats, Integers, Mask
from .record import Averages, Maps, Record

_MOST_SINGLE_EXITS = 4
_ROUNDS = 50  # of following the maps to the least and the largest z that they can reach
_TINY = 1e-9


def _maps(record: Record, exits: Floats, decay: float, memory: float = 0) -> Maps:
    """`decay` is per mean dwell; in discrete time, a negative one also flips ζ with each step.

    `memory` is the share of ζ that survives a change of class.
    """
    lumps, diagonal = record.is_lump.astype(float), np.diag_indices_from(exits)
    leaving = (record.frequencies.sum(axis=1) - record.frequencies[diagonal]) / record.occupation
    at_zero = lumps[:, None] * exits * (1 - memory * lumps)
    at_one = at_zero + memory * np.outer(lumps, lumps)
    if record.continuous:
        at_zero[diagonal], at_one[diagonal] = 0, 1
        return Maps(at_zero, at_one, rate=decay * leaving * lumps, rest=0 * lumps)
    kept = lumps * np.sign(decay) / (1 + abs(decay) * leaving)
    at_zero[diagonal], at_one[diagonal] = 0, kept
    return Maps(at_zero, at_one, rate=0 * lumps, rest=0 * lumps)


def _one_exit(exits: Mask, place: Integers) -> Floats:
    constants = np.zeros(exits.shape)
    constants[tuple(place)] = 1
    return constants


def _most_irreversible_exits(record: Record, exits: Mask, decay: float, memory: float) -> Floats:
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
            predicted = Averages(direction, _maps(record, single, decay, memory=memory)).predicted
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
    decays = (0.02, 0.3, 1.5, 6, 25, 100) if record.continuous else (0.1, 0.7, 4, -3)
    memories = (0, 0.3) if (exits & record.is_lump).any() else (0,)
    some_decays = decays if record.continuous else (1.5, 1000)
    for decay, memory in product(some_decays, memories):
        yield _maps(record, exits.astype(float), decay, memory=memory)
    if exits.sum() > 1:
        for decay, memory in product(decays, memories):
            constants = _most_irreversible_exits(record, exits, decay, memory)
            yield _maps(record, constants, decay, memory=memory)
        commonest = np.argsort(-record.frequencies[exits], kind="stable")[:_MOST_SINGLE_EXITS]
        for place, decay in product(np.argwhere(exits)[commonest], some_decays):
            yield _maps(record, _one_exit(exits, place), decay)
    generator = np.random.default_rng(0)
    for _ in range(random_ones):
        decay, memory = np.exp(generator.uniform(-3, 4)), generator.uniform(0, 0.5)
        yield _maps(record, generator.normal(size=exits.shape), decay, memory=memory)


def node_counts(record: Record, per_lump: int) -> Integers:
    """A class of one state needs no predictor."""
    return np.where(record.is_lump, per_lump, 1)


def reach(record: Record, maps: Maps) -> tuple[Floats, Floats]:
    """For each class, the least z that the maps can give it, and the length of the range."""
    slopes, steps = maps.at_one - maps.at_zero, record.meets.copy()
    if record.continuous:
        low = high = maps.rest
        np.fill_diagonal(steps, False)
    else:  # A class that lasts draws z to the fixed point of its own map.
        low = high = np.diag(maps.at_zero) / np.maximum(1 - np.diag(slopes), _TINY**2)
    for _ in range(_ROUNDS):
        ends = [np.where(steps, maps.at_zero + slopes * z, low[:, None]) for z in (low, high)]
        wider = (
            np.minimum(low, np.min(ends, axis=(0, 2))),
            np.maximum(high, np.max(ends, axis=(0, 2))),
        )
        if np.allclose(wider, (low, high), rtol=0, atol=_TINY):
            break
        low, high = wider
    return low, np.where(high - low > _TINY, high - low, 1)


def rescaled(record: Record, maps: Maps) -> Maps:
    """The same predictor, in units in which z fills [0, 1] in each lump."""
    low, length = reach(record, maps)
    images = (
        maps.at_zero + (maps.at_one - maps.at_zero) * z
        for z in (low, low + length * record.is_lump)
    )
    at_zero, at_one = (
        np.clip((x - low[:, None]) / length[:, None], 0, 1) * record.is_lump[:, None]
        for x in images
    )
    if record.continuous:
        np.fill_diagonal(at_zero, 0)
        np.fill_diagonal(at_one, 1)
    rest = np.clip((maps.rest - low) / length, 0, 1) if record.continuous else 0 * low
    return Maps(at_zero, at_one, maps.rate, rest)


def spread(edges: Floats, mass: Floats, count: int) -> Floats:
    """Nodes with equal shares of a mass between them. The mass is given between the `edges`."""
    total = np.append(0, np.cumsum(mass))
    return np.interp(np.linspace(0, total[-1], count), total, edges)


def around_the_model(record: Record, maps: Maps, counts: Integers) -> Floats:
    """Nodes that crowd around the z of the model's own states, and thin out geometrically."""
    predicted, nodes = Averages(record, maps).predicted, []
    for y, count in enumerate(counts):
        inside = (record.class_of == y) & (record.after != 0)
        z = np.clip(predicted[inside] / record.after[inside], 0, 1)
        widths = np.minimum(np.ptp(z) / 2, np.minimum(z, 1 - z) + np.ptp(z) / 50) + 1e-4
        ladder = np.sinh(np.linspace(-9, 9, 55))
        samples = np.linspace(0, len(z) - 1, min(len(z), 8)).astype(int)
        edges = np.unique(
            np.clip(np.append(z[samples, None] + widths[samples, None] * ladder, [0, 1]), 0, 1)
        )
        weights = np.sqrt(abs(record.before * record.after)[inside])
        placed = spread(edges, np.diff(np.arcsinh((edges[:, None] - z) / widths) @ weights), count)
        for own in z[np.argsort(weights)][-count // 3 :]:  # the likeliest states get a node each
            if 0 < (nearest := np.argmin(abs(placed - own))) < count - 1:
                placed[nearest] = own
        nodes.append(placed)
    return np.concatenate(nodes)


def subdivided(nodes: Floats, losses: Floats, count: int) -> Floats:
    """One lump's nodes and more between them. Cutting a cell in k divides its loss by k²."""
    pieces = np.ones(len(losses), dtype=int)
    losses = losses + losses.mean() * 0.02 + _TINY**3
    for _ in range(count - len(nodes)):
        pieces[np.argmax(losses * (1 / pieces**2 - 1 / (pieces + 1) ** 2))] += 1
    return spread(nodes, pieces.astype(float), count) if len(losses) else nodes
