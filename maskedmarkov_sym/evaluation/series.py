"""The excursions' part of ΔΣ_DKL, Eq. (24), with a bounded remainder and no fixed cut-off."""

import math
from collections import defaultdict
from contextlib import suppress
from typing import Any

from flint import arb, arb_mat, ctx

from ..arithmetic import balls
from ..errors import TooLarge
from ..theory.entropy import flux_term
from . import exponentials
from .ball_chain import BallChain
from .digits import Clock
from .panels import flux_total

Pair = tuple[int, int]
_GUARD = 24  # bits that rounding may cost
_TERMS_PER_BIT = 60  # a series that needs more terms than this goes to the panels
_HOPELESS = 1_000_000


def excursion_total(chain: BallChain, clock: Clock) -> arb:
    """The terms with n ≥ 2, or the integral over all durations, at the working precision."""
    pairs = chain.support.pairs()
    if not pairs:
        return arb(0)
    series = _Series(chain)
    if not series.inverse[0, 0].is_finite():
        return arb.nan()
    totals = series.rest()
    constant = [pair for pair in pairs if series.has_constant_ratio(pair)]
    total = sum((series.term(totals, pair) for pair in constant), arb(0))
    pairs = [pair for pair in pairs if pair not in constant]
    if chain.chain.continuous:
        return total + sum(series.by_panels(pair, totals, clock) for pair in pairs)
    return total + series.by_terms(pairs, clock)


class _RunningLog:
    """ln of a converging sequence, from its last value: ln(1 + δ) is quick for a small δ."""

    def __init__(self) -> None:
        self.last, self.value = arb(1), arb(0)

    def __call__(self, x: arb) -> arb:
        change = x.mid() / self.last - 1
        # δ has only the bits in which the two differ, and needs no more.
        with balls.precision(max(64, ctx.prec + min(0, balls.magnitude(change)))):
            step = change.log1p()
        self.last, self.value = x.mid(), self.value + step
        return self.value + arb(0, (x.rad() / x.abs_lower()).abs_upper())


class _Series:
    """After k terms, `left`·`right` is C Hᵏ B, with half of the powers on each side."""

    def __init__(self, chain: BallChain) -> None:
        self.chain, self.p, self.k = chain, chain.stationary(), 0
        self.right, self.left, self.block = chain.blocks()
        self.inverse = chain.escape_inverse()
        self.logs: dict[Pair, Any] = defaultdict(
            _RunningLog if ctx.prec > 2000 else lambda: arb.log
        )

    def fluxes(self, chances: arb_mat, pair: Pair) -> tuple[arb, arb]:
        i, j = pair
        return chances[i, j] * self.p[j], chances[j, i] * self.p[i]

    def term(self, chances: arb_mat, pair: Pair) -> arb:
        x, y = self.fluxes(chances, pair)
        return arb(0) if x.is_zero() and y.is_zero() else flux_term(x, y, self.logs[pair])

    def rest(self) -> arb_mat:
        """The probability of all the excursions that are not yet counted."""
        return self.left * (self.inverse * self.right)

    def has_constant_ratio(self, pair: Pair) -> bool:
        """Balls rule most pairs out; only exact arithmetic can rule one in."""
        i, j = pair
        totals, first = self.chain.totals(), self.chain.support.first(i, j)
        for k in range(first, first + 2):
            chances = self.chain.excursion(k)
            if not (chances[i, j] * totals[j, i] - chances[j, i] * totals[i, j]).contains(0):
                return False
        with suppress(TooLarge):
            return self.chain.algebra.constant_ratio(i, j) is not None
        return False

    def by_terms(self, pairs: list[Pair], clock: Clock) -> arb:
        """Add terms until each pair's remainder is enclosed tightly enough."""
        total, check = arb(0), 8
        last: dict[Pair, tuple[int, int]] = {}
        while pairs:
            while self.k < check and not clock.expired():
                chances = self.left * self.right
                total += sum(self.term(chances, pair) for pair in pairs)
                if self.k % 2:
                    self.left = self.left * self.block
                else:
                    self.right = self.block * self.right
                self.k += 1
            rest = self.rest()
            longer = self.left * (self.inverse * (self.inverse * self.right))
            # By convexity, lumping the remaining terms into one can only lower their sum.
            lumps = {pair: self.term(rest, pair) for pair in pairs}
            estimate = total + sum(lumps.values())
            if not estimate.is_finite():
                return estimate
            tolerance = abs(estimate.mid()) * arb(2) ** (_GUARD - ctx.prec) + 4 * estimate.rad()
            ahead, unfinished = 2 * self.k, []
            for pair, lump in lumps.items():
                gap = self._gap(pair, rest, longer, tolerance)
                if gap <= tolerance or clock.expired():
                    total += lump + arb(0).union(gap)
                    continue
                size, (then, before) = balls.magnitude(gap), last.get(pair, (0, None))
                last[pair] = self.k, size
                if before is not None:
                    speed = max(before - size, 0.1) / (self.k - then)
                    needed = (size - balls.magnitude(tolerance) + 4) / speed
                    ahead = min(ahead, math.ceil(needed))
                    slow = needed > _TERMS_PER_BIT * ctx.prec
                    if slow and self.k > max(200, self.chain.support.start, self.block.nrows()):
                        found = self.by_panels(pair, rest, clock)
                        if found.is_finite():
                            total += found.intersection(lump + arb(0).union(gap))
                            continue
                        # More precision may resolve the spectrum; more terms take too long.
                        if needed > _HOPELESS:
                            total += lump + arb(0).union(gap)
                            continue
                unfinished.append(pair)
            pairs, check = unfinished, self.k + max(ahead, 8, self.k // 16)
        return total

    def _gap(self, pair: Pair, rest: arb_mat, longer: arb_mat, enough: arb) -> arb:
        """A bound on how far the remaining terms lie above their lump."""
        i, j = pair
        x, y = self.fluxes(rest, pair)
        # Each flux is at most 1 and at least p·q^(k+2), for the least positive entry q.
        fall = -self.chain.least_entry().log()
        start = (self.k + 1) * fall - self.p[i].min(self.p[j]).log()
        crude = ((x + y) * start + sum(self.fluxes(longer, pair)) * fall).abs_upper()
        if crude <= enough:
            return crude
        # H is not negative, so every later ratio x/y lies between these two.
        m = range(self.block.nrows())
        ratios = _ratios([(self.left[i, h], self.left[j, h]) for h in m])
        ratios *= _ratios([(self.right[h, j], self.right[h, i]) for h in m]) * self.p[j] / self.p[i]
        low = ratios.lower()
        if not low > 0:
            return crude
        # f(x, y) = y·φ(x/y) with φ″(r) = 1/r + 1/r², and the ratios' variance is at most rad².
        return min(crude, (y * (1 / low + 1 / low**2) * ratios.rad() ** 2 / 2).abs_upper())

    def by_panels(self, pair: Pair, rest: arb_mat, clock: Clock) -> arb:
        """All the remaining terms from the spectrum of H; NaN if it cannot be resolved."""
        (i, j), chain, support = pair, self.chain, self.chain.support
        tolerance = sum(self.fluxes(rest, pair), arb(0)).abs_upper() * arb(2) ** (_GUARD - ctx.prec)
        with balls.precision(ctx.prec + 64):
            try:
                sides = (chain.poles(i, j), self.p[j]), (chain.poles(j, i), self.p[i])
            except ValueError:
                return arb.nan()
            if chain.chain.continuous:
                fall = max((-self.block[h, h]).upper() for h in range(self.block.nrows()))
                x, y = (exponentials.in_time(*side) for side in sides)
                shifts = support.first(i, j), support.first(j, i)
                return flux_total(x, y, tolerance, clock, fall=fall, shifts=shifts)
            # An even stride turns a negative eigenvalue into a smooth mode.
            total, stride, least = arb(0), math.lcm(2, support.stride), chain.least_entry()
            for first in range(self.k, self.k + stride):
                if support.at(first)[i, j]:
                    x, y = (exponentials.in_steps(*side, first, stride) for side in sides)
                    floor = self.p[i].min(self.p[j]) * least ** (first + 2)
                    fall = -stride * least.log()
                    total += flux_total(x, y, tolerance, clock, fall=fall, floor=floor)
            return total


def _ratios(pairs: list[tuple[arb, arb]]) -> arb:
    """A ball that holds every a/b, where 0/0 does not count."""
    ratios = [a / b for a, b in pairs if not (a.is_zero() and b.is_zero())]
    hull = ratios[0] if ratios else arb.nan()
    for ratio in ratios:
        hull = hull.union(ratio)
    return hull
