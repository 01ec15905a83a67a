"""The two model-free bounds from counts, with lower confidence limits. See docs/inference.md."""

import math

import numpy as np
from scipy import special

from ..arithmetic.kinds import Array
from ..evaluation.doubles import flux_terms
from ..model import graph
from ..recordings.counts import Jumps
from ..theory.fluxes import tangent

# The distributions are asymptotic. Aiming below 5 % leaves room for their error.
RISK = 0.035


def noncentrality(statistic: float, degrees: int, risk: float = RISK) -> float:
    """The least λ for which a noncentral χ² this large is not in the upper tail."""
    if degrees < 1 or special.chdtrc(degrees, statistic) >= risk:
        return 0.0
    if statistic > 1e4:  # where it is as good as normal
        spread = -special.ndtri(risk) * math.sqrt(max(4 * statistic - 2 * degrees, 2 * degrees))
        return max(float(statistic - degrees - spread), 0.0)
    return float(special.chndtrinc(statistic, degrees, 1 - risk))


def pooled(sizes: Array, least: float) -> Array:
    """Where each run of neighbouring classes starts, if each is to hold at least `least`."""
    total, starts = np.cumsum(sizes), [0]
    while True:
        before = total[starts[-1] - 1] if starts[-1] else 0
        end = int(np.searchsorted(total, before + least)) + 1
        if end >= len(total) or total[-1] - total[end - 1] < least:
            return np.array(starts)
        starts.append(end)


def by_length(counts: Jumps, i: int, j: int) -> tuple[Array, Array, Array]:
    """Excursions j → i and i → j in pools of lengths, and where the pools start.

    The pools depend on the sum of the two directions only, so they favour neither.
    """
    forward, backward = counts.excursions[:, i, j], counts.excursions[:, j, i]
    starts = pooled(forward + backward, max(20, float((forward + backward).sum()) ** (2 / 3)))
    return np.add.reduceat(forward, starts), np.add.reduceat(backward, starts), starts


def _slopes(counts: Array, opposite: Array) -> tuple[float, Array]:
    """Σ f with one more count on every side, and its derivatives by `counts`.

    The extra count keeps a one-way edge finite, and errs downward.
    """
    return float(flux_terms(counts + 1.0, opposite + 1.0).sum()), tangent(
        (counts + 1) / (opposite + 1), np.log
    )[0]


def _limit(
    counts: Jumps, total: float, direct: Array, away: Array, degrees: int, risk: float
) -> float:
    """`direct` and `away` say how much one more jump of each kind adds to `total`."""
    if total <= 0:
        return 0.0
    rate, v = total / counts.duration, len(counts.visible)
    sizes = np.concatenate([counts.direct[None], counts.excursions]).astype(float)
    leaving = np.maximum(sizes.sum(axis=(0, 1)), 1)
    stay = counts._exposure / leaving if counts.continuous else np.ones(v)
    gains = np.concatenate([direct[None], away]) - rate * (
        np.append(0, counts.lengths)[:, None, None] + stay
    )
    gains -= (sizes * gains).sum() / sizes.sum()
    # Successive jumps are correlated. Poisson's equation turns the gains into a martingale's.
    flow = np.diag(leaving) - sizes.sum(axis=0).T
    ahead = np.linalg.lstsq(flow, (sizes * gains).sum(axis=(0, 1)), rcond=1e-12)[0]
    variance = (sizes * (gains + ahead[:, None] - ahead) ** 2).sum()
    variance += counts.continuous * (leaving * (rate * stay) ** 2).sum()
    # Near equilibrium total/2 is a noncentral χ², whose variance is 4λ; further off it is more.
    scale = 2 * max(1.0, variance / (8 * total))
    return scale * noncentrality(total / scale, degrees, risk) / counts.duration


def _cycles(edges: Array, extra: int = 0) -> int:
    """Independent cycles of an undirected graph that has `extra` parallel edges."""
    return len(graph.pairs(edges)) + extra - len(edges) + len(graph.components(edges | edges.T))


def _plug_in(counts: Jumps, forward: Array, backward: Array) -> float:
    return float(flux_terms(forward.astype(float), backward.astype(float)).sum()) / counts.duration


def coarse_grained(counts: Jumps, risk: float = RISK) -> tuple[float, float]:
    """Eq. (5) from the frequencies of Eq. (4), and its lower limit."""
    pairs, v = counts._pairs, len(counts.visible)
    value, (total, slopes) = _plug_in(counts, pairs, pairs.T) / 2, _slopes(pairs, pairs.T)
    away = np.broadcast_to(slopes[:v, v, None] + slopes[v, :v], counts.excursions.shape)
    return value, min(
        value, _limit(counts, total / 2, slopes[:v, :v], away, _cycles(pairs > 0), risk)
    )


def irreversibility(counts: Jumps, risk: float = RISK) -> tuple[float, float]:
    """Eq. (24) with rare lengths pooled, which can only lower it, and its lower limit."""
    value = _plug_in(counts, counts.direct, counts.direct.T) / 2
    total, direct = _slopes(counts.direct, counts.direct.T)
    total, away = total / 2, np.zeros(counts.excursions.shape)
    joined = np.asarray(counts.excursions.any(axis=0))
    extra = 0
    for i, j in graph.pairs(joined):
        forward, backward, starts = by_length(counts, i, j)
        widths = np.diff(starts, append=len(away))
        part, slopes = _slopes(forward, backward)
        away[:, i, j], away[:, j, i] = (
            np.repeat(x, widths) for x in (slopes, _slopes(backward, forward)[1])
        )
        total, extra = (
            total + part,
            extra + len(starts) - (not counts.direct[i, j] + counts.direct[j, i]),
        )
        # For the estimate itself, a pool that lacks one direction joins its neighbour.
        both = pooled(np.minimum(forward, backward), 1)
        value += _plug_in(counts, np.add.reduceat(forward, both), np.add.reduceat(backward, both))
    degrees = _cycles(joined | (counts.direct > 0), extra)
    return value, min(value, _limit(counts, total, direct, away, degrees, risk))
