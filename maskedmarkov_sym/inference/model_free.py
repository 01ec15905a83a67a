"""The two model-free bounds from counts, with lower confidence limits. See docs/inference.md.

These are second routes to Eqs. (5) and (24), with counted fluxes in place of a chain's. A property
test ties them to `bounds` by giving them the counts that a chain leads one to expect.
"""

import math

import numpy as np
from scipy import special

from ..arithmetic.kinds import Floats, Integers, Mask
from ..evaluation.doubles import flux_terms
from ..model import graph
from ..recordings.changes import Changes
from ..recordings.counts import Jumps
from ..theory.fluxes import tangent
from .pooling import opposite_pools, pool_starts

# The distributions are asymptotic. Aiming below 5 % allows for their error.
RISK = 0.035


def noncentrality(statistic: float, degrees: int, risk: float) -> float:
    """The least λ for which a noncentral χ² this large is not in the upper tail."""
    if degrees < 1 or special.chdtrc(degrees, statistic) >= risk:
        return 0.0
    if statistic > 1e4:  # where it is as good as normal
        spread = -special.ndtri(risk) * math.sqrt(max(4 * statistic - 2 * degrees, 2 * degrees))
        return max(float(statistic - degrees - spread), 0.0)
    return float(special.chndtrinc(statistic, degrees, 1 - risk))


def coarse_grained(changes: Changes, risk: float = RISK) -> tuple[float, float]:
    """Eq. (5) from the frequencies of Eq. (4), and its lower limit.

    The variance is the scatter between batches, so no class needs to be a single state.
    """
    pairs, duration = changes.pairs, float(changes.times.sum())
    if not changes.total:
        return 0.0, 0.0
    # A matrix and its transpose hold each pair of fluxes twice.
    value = counted_sum(pairs, pairs.T) / duration / 2
    total = counted_sum(pairs + 1, pairs.T + 1) / 2
    gains = (changes.by_batch * gradient(pairs, pairs.T)).sum(axis=(1, 2))
    variance = batch_variance(gains, changes.times, risk)
    free = _free_currents(_cycles(pairs > 0), pairs > 0, changes.trajectories)
    return value, min(value, lower_limit(total, variance, free, risk) / duration)


def batch_variance(gains: Floats, times: Floats, risk: float) -> float:
    """That of a sum over a recording, by the method of batch means."""
    excess, degrees = gains - gains.sum() * times / times.sum(), len(gains) - 1
    # Student's t in place of the normal distribution allows for the error of that variance.
    widening = (special.stdtrit(degrees, risk) / special.ndtri(risk)) ** 2
    return float(widening * (excess @ excess) * len(gains) / degrees)


def irreversibility(counts: Jumps, risk: float = RISK) -> tuple[float, float]:
    """Eq. (24) with rare lengths pooled, which can only lower it, and its lower limit."""
    direct, joined = counts.direct, np.asarray(counts.excursions.any(axis=0))
    value = counted_sum(direct, direct.T) / counts.duration / 2
    total = counted_sum(direct + 1, direct.T + 1) / 2
    gains = np.zeros((len(counts.lengths) + 1, *direct.shape))
    gains[0] = gradient(direct, direct.T)
    cycles = _cycles(joined | (direct > 0))
    for i, j in graph.pairs(joined):
        forward, backward, starts = opposite_pools(counts, i, j)
        total += counted_sum(forward + 1, backward + 1)
        widths = np.diff(starts, append=len(counts.lengths))
        gains[1:, i, j] = np.repeat(gradient(forward, backward), widths)
        gains[1:, j, i] = np.repeat(gradient(backward, forward), widths)
        # Each pool is an edge of its own, and each edge between i and j but the first adds a cycle.
        cycles += len(starts) if direct[i, j] or direct[j, i] else len(starts) - 1
        # For the estimate itself, a pool that lacks one direction joins its neighbour.
        two_way = pool_starts(np.minimum(forward, backward), 1)
        forward, backward = np.add.reduceat(forward, two_way), np.add.reduceat(backward, two_way)
        value += counted_sum(forward, backward) / counts.duration
    variance = _variance(counts, total / counts.duration, gains)
    free = _free_currents(cycles, joined | (direct > 0), counts.trajectories)
    return value, min(value, lower_limit(total, variance, free, risk) / counts.duration)


def counted_sum(forward: Integers, backward: Integers) -> float:
    """The sum of f over opposite counts."""
    return float(flux_terms(forward.astype(float), backward.astype(float)).sum())


def gradient(forward: Integers, backward: Integers) -> Floats:
    """The derivative of f(forward + 1, backward + 1) by `forward`."""
    return tangent((forward + 1) / (backward + 1), np.log)[0]


def _cycles(edges: Mask) -> int:
    """The number of independent cycles in the undirected graph."""
    return len(graph.pairs(edges)) - len(edges) + len(graph.components(edges | edges.T))


def _free_currents(cycles: int, edges: Mask, trajectories: int) -> int:
    """How many counted currents scatter independently.

    Along one trajectory, what flows into a state flows out again, so only the cycles' currents do.
    Many trajectories end in other states than they start in, which frees the other edges too.
    """
    if trajectories == 1 or not cycles:
        return cycles
    return cycles + len(edges) - len(graph.components(edges | edges.T))


def lower_limit(total: float, variance: float, degrees: int, risk: float) -> float:
    """The limit for `total`, which is the sum of f with one more count on every side.

    The extra count keeps a one-way edge finite, and errs downward.
    """
    if total <= 0:
        return 0.0
    # Near equilibrium total/2 is a noncentral χ², whose variance is 4λ; further off it is more.
    scale = 2 * max(1.0, variance / (8 * total))
    return scale * noncentrality(total / scale, degrees, risk)


def _variance(counts: Jumps, rate: float, gains: Floats) -> float:
    """The variance of the total, by the delta method. A jump adds its gain, but also takes time.

    `gains` says how much one more jump adds to the total: first for the direct jumps, then for the
    excursions of each length.
    """
    jumps = np.concatenate([counts.direct[None], counts.excursions]).astype(float)
    leaving = np.maximum(jumps.sum(axis=(0, 1)), 1)
    stay = counts._exposure / leaving if counts.continuous else np.ones(len(leaving))
    excess = gains - rate * (np.append(0, counts.lengths)[:, None, None] + stay)
    excess -= (jumps * excess).sum() / jumps.sum()
    # Successive jumps are correlated. Poisson's equation gives the excess still to be expected
    # from each state, and adding its change to each jump's excess removes the correlation.
    flow = np.diag(leaving) - jumps.sum(axis=0).T
    ahead = np.linalg.lstsq(flow, (jumps * excess).sum(axis=(0, 1)), rcond=1e-12)[0]
    variance = (jumps * (excess + ahead[:, None] - ahead) ** 2).sum()
    if counts.continuous:  # the exponential stays in the visible states vary too
        variance += (leaving * (rate * stay) ** 2).sum()
    return float(variance)
