"""The excursions' part of ΔΣ_DKL, Eq. (24), with a bounded remainder and no fixed cut-off."""

import math
from functools import cached_property, reduce

import numpy as np
from flint import arb, arb_mat, ctx

from ..arithmetic import balls
from ..arithmetic.kinds import Place
from ..clock import Clock
from ..theory.excursions import escape, split
from ..theory.fluxes import flux_term, opposite_fluxes
from . import exponentials
from .ball_chain import Lump, ball_blocks
from .long_terms import LongTerms, ShortMatrix
from .panels import flux_total
from .polynomial_fluxes import RatioBound
from .stepping import Ladder, SteppedSum

_GUARD = 24  # bits that rounding may cost
_TERMS_PER_BIT = 60  # a series that needs more terms than this is summed in larger pieces
_HOPELESS = 1_000_000  # terms
_MOST_FOR_PANELS = 16  # states of a lump, past which its eigenvalues are slow to enclose
_LONG = 2000  # bits, above which the products and logarithms take most of the time


def excursion_total(lump: Lump, clock: Clock) -> arb:
    """One lump's terms with n ≥ 2, or its integral over all durations, at the working precision."""
    pairs = lump.support.pairs()
    if not pairs:
        return arb(0)
    series = _Series(lump, clock)
    if not series.inverse[0, 0].is_finite():
        return arb.nan()
    totals = series.rest()
    # Terms whose two fluxes keep one ratio add up inside f, since f is homogeneous.
    constant = [pair for pair in pairs if series.has_constant_ratio(pair, totals)]
    total = sum((series.term(totals, pair) for pair in constant), arb(0))
    pairs = [pair for pair in pairs if pair not in constant]
    if lump.chain.continuous:
        return total + series.in_large_pieces(pairs, totals)
    return total + series.by_terms(pairs)


class _Series:
    """The sum after `k` terms. `left`·`right` is C Hᵏ B, with half of the powers on each side."""

    def __init__(self, lump: Lump, clock: Clock) -> None:
        chain, flow = lump.chain, lump.whole.flow()
        self.lump, self.clock, self.support, self.p, self.k = lump, clock, lump.support, flow.p, 0
        _, self.right, self.left, self.block = ball_blocks(
            flow.matrix, len(chain.visible), lump.states
        )
        self.inverse = escape(self.block, self.block**0, chain.continuous).inv(nonstop=True)
        self.least_entry = min(x.lower() for x in flow.matrix[chain.edges])
        # An even stride turns a negative eigenvalue into a smooth mode.
        self.stride = math.lcm(2, self.support.stride)
        self.is_large = len(lump.states) > _MOST_FOR_PANELS
        self.last_gap: dict[Place, tuple[int, int]] = {}  # at which k, and its binary exponent

    def fluxes(self, chances: arb_mat, pair: Place) -> tuple[arb, arb]:
        return opposite_fluxes(chances, self.p, [pair])[0]

    def term(self, chances: arb_mat, pair: Place) -> arb:
        x, y = self.fluxes(chances, pair)
        if x.is_zero() and y.is_zero():
            return arb(0)
        return flux_term(x, y, arb.log)

    def rest(self) -> arb_mat:
        """The probability of all the excursions that are not yet counted."""
        return self.left * (self.inverse * self.right)

    def has_constant_ratio(self, pair: Place, totals: arb_mat) -> bool:
        """Balls rule most pairs out; only exact arithmetic can rule one in."""
        i, j = pair
        reached = self.right
        for _ in range(self.support.first(i, j) + 2):
            chances, reached = self.left * reached, self.block * reached
            if not (chances[i, j] * totals[j, i] - chances[j, i] * totals[i, j]).contains(0):
                return False
        return self.lump.has_constant_ratio(i, j)

    @cached_property
    def _long_terms(self) -> LongTerms:
        chain = self.lump.chain
        exact = split(np.array(chain.matrix), len(chain.visible), self.lump.states)
        exit_ = ShortMatrix(exact.exit_block, self.left)
        return LongTerms(exit_, ShortMatrix(exact.hidden_block, self.block), self.right, self.p)

    def next_term(self, pairs: list[Place]) -> arb:
        self.k += 1
        if ctx.prec > _LONG:
            return self._next_long_term(pairs)
        chances = self.left * self.right
        if self.k % 2:
            self.right = self.block * self.right
        else:
            self.left = self.left * self.block
        return sum(self.term(chances, pair) for pair in pairs)

    def _next_long_term(self, pairs: list[Place]) -> arb:
        """`left` and `right` then serve only to bound the remainder."""
        terms = self._long_terms
        if self.k % 2:
            self.right = terms.block.times(self.right)
        else:
            self.left = terms.block.multiplied_from_left_by(self.left)
        return terms.next_term(pairs)

    def by_terms(self, pairs: list[Place]) -> arb:
        """Add terms until each pair's remainder is enclosed tightly enough."""
        total, next_check = arb(0), 8
        while pairs:
            while self.k < next_check and not self.clock.expired():
                total += self.next_term(pairs)
            rest = self.rest()
            # By convexity, lumping the remaining terms into one can only lower their sum.
            lumps = {pair: self.term(rest, pair) for pair in pairs}
            estimate = total + sum(lumps.values())
            if not estimate.is_finite():
                return estimate
            tolerance = abs(estimate.mid()) * arb(2) ** (_GUARD - ctx.prec) + 4 * estimate.rad()
            lengths = self.left * (self.inverse * (self.inverse * self.right))
            ahead, pairs = 2 * self.k, []
            for pair, lump in lumps.items():
                gap = self._gap(pair, rest, lengths, tolerance)
                if not (gap.is_finite() and tolerance.is_finite()):
                    return arb.nan()  # An entry cannot yet be told from 0, so the precision rises.
                remainder = lump + arb(0).union(gap)
                if not (gap <= tolerance or self.clock.expired()):
                    needed = self._terms_needed(pair, gap, tolerance)
                    ahead = min(ahead, needed or ahead)
                    remainder = self._slow_remainder(pair, rest, remainder, needed)
                if remainder is None:
                    pairs.append(pair)
                else:
                    total += remainder
            next_check = self.k + max(ahead, 8, self.k // 16)
        return total

    def _terms_needed(self, pair: Place, gap: arb, tolerance: arb) -> int:
        """A guess from how fast the gap has shrunk since the last check; 0 at the first."""
        size, last = balls.magnitude(gap), self.last_gap.get(pair)
        self.last_gap[pair] = self.k, size
        if last is None:
            return 0
        then, size_then = last
        bits_per_term = max(size_then - size, 0.1) / (self.k - then)
        return math.ceil((size - balls.magnitude(tolerance) + 4) / bits_per_term)

    def _slow_remainder(self, pair: Place, rest: arb_mat, known: arb, needed: int) -> arb | None:
        """The remainder by panels if the series is too slow, or None to go on term by term."""
        past_the_start = self.k > max(200, self.support.start, self.block.nrows())
        if not (needed > _TERMS_PER_BIT * ctx.prec and past_the_start):
            return None
        found = self.in_large_pieces([pair], rest)
        if found.is_finite():
            return found.intersection(known)
        # More precision may resolve the spectrum, so report what is known and let it rise.
        return known if needed > _HOPELESS else None

    def _gap(self, pair: Place, rest: arb_mat, lengths: arb_mat, enough: arb) -> arb:
        """A bound on how far the remaining terms lie above their lump.

        `lengths` weights each remaining excursion by the number of steps that it has left.
        """
        i, j = pair
        x, y = self.fluxes(rest, pair)
        # Each flux is at most 1 and at least p·q^(k+2), for the least positive entry q.
        fall = -self.least_entry.log()
        start = (self.k + 1) * fall - self.p[i].min(self.p[j]).log()
        crude = ((x + y) * start + sum(self.fluxes(lengths, pair)) * fall).abs_upper()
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

    def in_large_pieces(self, pairs: list[Place], rest: arb_mat) -> arb:
        """All the remaining terms. Steps are far slower at many digits, but need no spectrum."""
        total, left_over = arb(0), []
        for pair in pairs:
            found = None if self.is_large else self.by_panels(pair, rest)
            if found is None:
                left_over.append(pair)
            else:
                total += found
        return total + self.by_steps(left_over)

    def by_panels(self, pair: Place, rest: arb_mat) -> arb | None:
        """From the spectrum of H; None if it cannot be resolved."""
        (i, j), support, clock = pair, self.support, self.clock
        tolerance = sum(self.fluxes(rest, pair), arb(0)).abs_upper() * arb(2) ** (_GUARD - ctx.prec)
        with balls.precision(ctx.prec + 64):
            try:
                sides = (self.lump.poles(i, j), self.p[j]), (self.lump.poles(j, i), self.p[i])
            except ValueError:
                return None
            if self.lump.chain.continuous:
                fall = max((-self.block[h, h]).upper() for h in range(self.block.nrows()))
                x, y = (exponentials.in_time(*side) for side in sides)
                shifts = support.first(i, j), support.first(j, i)
                return flux_total(x, y, tolerance, clock, fall=fall, shifts=shifts)
            total, stride = arb(0), self.stride
            for first in range(self.k, self.k + stride):
                if support.at(first)[i, j]:
                    x, y = (exponentials.in_steps(*side, first, stride) for side in sides)
                    floor = self.p[i].min(self.p[j]) * self.least_entry ** (first + 2)
                    fall = -stride * self.least_entry.log()
                    total += flux_total(x, y, tolerance, clock, fall=fall, floor=floor)
            return total

    @cached_property
    def _ladder(self) -> Ladder:
        """In discrete time, its unit of time is one stride."""
        if self.lump.chain.continuous:
            return Ladder(self.block, continuous=True)
        return Ladder(self.block**self.stride, continuous=False)

    def by_steps(self, pairs: list[Place]) -> arb:
        """All the remaining terms, with no need for the spectrum."""
        if not pairs:
            return arb(0)
        ladder, left, right, support = self._ladder, self.left, self.right, self.support
        rarest = -min(self.p[k].lower() for pair in pairs for k in pair).log()
        if ladder.continuous:
            bound = self._ratio_bound_in_time(pairs, rarest)
            steps = SteppedSum(ladder, left, right, self.inverse, self.p, pairs, bound)
            return steps.total(self.clock)
        total, stride, fall = arb(0), self.stride, -self.least_entry.log()
        inverse = (-ladder.generator).inv(nonstop=True)
        for first in range(self.k, self.k + stride):
            # Each flux is at most 1 and at least p·q^(k+2), for the least positive entry q.
            bound = RatioBound(start=rarest + (first + 2) * fall, fall=stride * fall, shift=None)
            if present := [pair for pair in pairs if support.at(first)[pair]]:
                steps = SteppedSum(ladder, left, right, inverse, self.p, present, bound)
                total += steps.total(self.clock)
            right = self.block * right
        return total

    def _ratio_bound_in_time(self, pairs: list[Place], rarest: arb) -> RatioBound:
        """A path with k transitions among hidden states gives ψ(t) ≥ q^(k+2)·t^k·exp(−Λt)/k!.

        Here q is the least rate, and Λ the largest at which any state is left. Also ψ(t) ≤ Λ².
        """
        flow = self.lump.whole.flow()
        fall = max((-x).upper() for x in flow.matrix.diagonal())
        least = min(x.lower() for x in flow.matrix[self.lump.chain.edges] if not x < 0)
        k = max(self.support.first(*ends) for pair in pairs for ends in (pair, pair[::-1]))
        start = rarest + (k + 2) * (fall / least).log() + arb.fac_ui(k).log()
        ahead = max(abs(self.support.first(i, j) - self.support.first(j, i)) for i, j in pairs)
        return RatioBound(start=start, fall=fall, shift=k, head_start=ahead)


def _ratios(pairs: list[tuple[arb, arb]]) -> arb:
    """A ball that holds every a/b, where 0/0 does not count."""
    ratios = [a / b for a, b in pairs if not (a.is_zero() and b.is_zero())]
    return reduce(arb.union, ratios) if ratios else arb.nan()
