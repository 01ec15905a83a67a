"""Initial guesses: the predictors to start from, and their nodes, placed by equidistribution.

In most predictors, ζ decays while a lump lasts, and is reset by the step out. In the slow one, it
is the discounted net count to come.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import eigh

from ....arithmetic.kinds import Floats, Integers, Mask
from .record import Averages, Maps, Record

_MOST_SINGLE_EXITS = 4
_DECAYS = 7  # for rates, from far slower than a lump is left to far faster than its fastest state
_DISCOUNTS = (0.01, 0.1)  # of the net count, at each change of class
_ROUNDS = 50  # of following the maps to the least and the largest z that they can reach
_TINY = 1e-9


def _maps(record: Record, exits: Floats, decay: float | Floats, memory: float = 0) -> Maps:
    """`decay` is per mean dwell; in discrete time, a negative one also flips ζ with each step.

    `memory` is the share of ζ that survives a change of class.
    """
    lumps, diagonal = record.is_lump.astype(float), np.diag_indices_from(exits)
    at_zero = lumps[:, None] * exits * (1 - memory * lumps)
    at_one = at_zero + memory * np.outer(lumps, lumps)
    if record.continuous:
        at_zero[diagonal], at_one[diagonal] = 0, 1
        return Maps(at_zero, at_one, rate=decay * record.leaving * lumps, rest=0 * lumps)
    kept = lumps * np.sign(decay) / (1 + np.abs(decay) * record.leaving)
    at_zero[diagonal], at_one[diagonal] = 0, kept
    return Maps(at_zero, at_one, rate=0 * lumps, rest=0 * lumps)


def _one_exit(exits: Mask, place: Integers) -> Floats:
    constants = np.zeros(exits.shape)
    constants[tuple(place)] = 1
    return constants


def _most_irreversible_exits(
    record: Record, exits: Mask, decay: float | Floats, memory: float
) -> Floats:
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


def starts(record: Record) -> Iterator[Maps]:
    """Some look at the time to the next exit, and some at which exit it is."""
    exits = record.meets & record.is_lump[:, None] & ~np.eye(len(record.meets), dtype=bool)
    decays = (
        list(np.geomspace(0.03, _fastest(record), _DECAYS))
        if record.continuous
        else [0.1, 0.7, 4, -3]
    )
    memories = (0, 0.3) if (exits & record.is_lump).any() else (0,)
    some_decays = decays if record.continuous else [1.5, 1000]
    for decay, memory in product(some_decays, memories):
        yield _maps(record, exits.astype(float), decay, memory=memory)
    if exits.sum() > 1:
        for decay, memory in product(decays, memories):
            constants = _most_irreversible_exits(record, exits, decay, memory)
            yield _maps(record, constants, decay, memory=memory)
        commonest = np.argsort(-record.frequencies[exits], kind="stable")[:_MOST_SINGLE_EXITS]
        for place, decay in product(np.argwhere(exits)[commonest], some_decays):
            yield _maps(record, _one_exit(exits, place), decay)


def _fastest(record: Record) -> Floats:
    """For each class, the highest decay per mean dwell that is worth a start."""
    rates = (abs(np.diag(record.steps))[:, None] * record.members).max(axis=0)
    return np.asarray(np.clip(100 * rates / record.leaving, 100, 1e6))


def random_start(record: Record, generator: np.random.Generator) -> Maps:
    decay = 0.05 * (20 * _fastest(record) if record.continuous else 1000) ** generator.random()
    return _maps(record, generator.normal(size=record.meets.shape), decay, generator.random() / 2)


def net_count(record: Record) -> Iterator[Maps]:
    """The slow predictor behind the uncertainty relation, if the classes form a cycle.

    The count has the weights with the greatest mean²/variance.
    """
    size, lumps = len(record.meets), record.is_lump
    first, second = np.nonzero(np.triu(record.meets, 1))
    if len(first) < size or not (record.leaving > 0).all():
        return
    counts, numbers = np.zeros((len(first), size, size)), np.arange(len(first))
    counts[numbers, first, second], counts[numbers, second, first] = 1, -1
    means = (counts * record.frequencies).sum(axis=(1, 2))
    # What each state has still to count, beyond the mean, solves Poisson's equation.
    rates = record.steps - np.eye(len(record.steps)) * (not record.continuous)
    next_counts = [(record.steps * record.by_state(x)) @ record.after for x in counts]
    system = record.changes * np.outer(record.after, record.before) - rates
    to_come = np.linalg.lstsq(system, np.transpose(next_counts - np.outer(means, record.after)), 0)[
        0
    ]
    later = np.array([record.by_class(record.counted * x) for x in to_come.T])
    cross = np.tensordot(counts, later, axes=((1, 2), (1, 2)))
    covariance = np.diag((counts**2 * record.frequencies).sum(axis=(1, 2))) + cross + cross.T
    weights = np.linalg.lstsq(covariance, means, 1e-13)[0]
    # Counted from each class's own mean, ζ is 0 in a single state.
    level = (record.before * (to_come @ weights)) @ record.members / record.occupation
    jumps = (np.tensordot(weights, counts, 1) + level - level[:, None]) * record.meets
    drift = -weights @ means
    if not (unit := abs(jumps).max()) > 0:
        return
    at_zero = lumps[:, None] * (jumps + drift * (not record.continuous)) / unit
    is_carried_over = (record.meets & np.outer(lumps, lumps))[first, second].any()
    for discount in _DISCOUNTS[: 1 + is_carried_over]:
        slopes, rate = (1 - discount) * np.outer(lumps, lumps), discount * record.leaving * lumps
        np.fill_diagonal(slopes, 1 if record.continuous else lumps - rate)
        rest = lumps * drift / (unit * discount * record.leaving)
        yield Maps(at_zero, at_zero + slopes, rate * record.continuous, rest * record.continuous)


def node_counts(record: Record, per_lump: int) -> Integers:
    """A class of one state needs no predictor."""
    return np.where(record.is_lump, per_lump, 1)


def reach(record: Record, maps: Maps) -> tuple[Floats, Floats]:
    """For each class, the least z that the maps can give it, and the length of the range.

    By policy iteration on the greatest z and the greatest −z, since slow maps converge slowly.
    """
    slopes, size = maps.at_one - maps.at_zero, len(record.meets)
    steps = record.meets & ~(np.eye(size, dtype=bool) & record.continuous)
    # A class that lasts draws z to its rest, or to the fixed point of its own map.
    fixed = np.diag(maps.at_zero) / np.maximum(1 - np.diag(slopes), _TINY**2)
    ends = np.kron([1, -1], maps.rest if record.continuous else fixed)
    offsets = np.vstack([np.where(steps, x, -np.inf) for x in (maps.at_zero, -maps.at_zero)])
    slopes = np.vstack([slopes, slopes]) * (1 - 1e-14)
    targets = np.arange(size) + size * ((slopes < 0) ^ (np.arange(2 * size) >= size)[:, None])
    system, right = np.eye(2 * size), ends.copy()
    for _ in range(_ROUNDS):
        images = offsets + abs(slopes) * ends[targets]
        wider = np.flatnonzero(images.max(axis=1) > ends + _TINY**1.3)
        if not len(wider):
            break
        best = wider, images[wider].argmax(axis=1)
        system[wider], right[wider] = np.eye(2 * size)[wider], offsets[best]
        system[wider, targets[best]] -= abs(slopes[best])
        ends = np.linalg.solve(system, right)
    length = ends[:size] + ends[size:]
    return -ends[size:], np.where(length > _TINY, length, 1)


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
        widths = np.minimum(np.ptp(z) / 2, np.minimum(z, 1 - z) + np.ptp(z) / 50) + 1e-7
        ladder = np.sinh(np.linspace(-17, 17, 103))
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
