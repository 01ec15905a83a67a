"""Eq. (24) for a lump with too many states to find its eigenvalues. See docs/methods.md.

The probability r(t) of being hidden is advanced in steps τ, which double whenever r has become
smooth enough. Within a step, each flux is a polynomial with a bounded error. A derivative of r
would lose all digits to cancellation if H were applied to r again and again. So each H comes with
one step's evolution E, as the matrix τ·H·E, and is applied to r as it was one step earlier.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import count, repeat
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx

from ..arithmetic import balls
from ..arithmetic.kinds import BallArray, Place
from ..clock import Clock
from ..theory.fluxes import flux_term, opposite_fluxes
from .polynomial_fluxes import NearPolynomial, RatioBound, StepSum

_GUARD = 48  # bits that rounding may cost


class Ladder:
    """The evolution of a lump over steps that double from level to level.

    For probabilities, `block` is the matrix of one unit of time, and H stands for block − I.
    """

    def __init__(self, block: arb_mat, continuous: bool) -> None:
        self.block, self.continuous, self.size = block, continuous, block.nrows()
        self.generator = block if continuous else block - block**0
        fastest = max((-self.generator[h, h]).upper() for h in range(self.size))
        # The first step is so short that τ·H has a norm below 1, but in discrete time at least 1.
        exponent = -1 - balls.magnitude(fastest)
        self.first_step = arb(2) ** (exponent if continuous else max(exponent, 0))
        self._evolutions: list[arb_mat] = []
        self._derivatives = [self.generator * self.first_step]

    @cached_property
    def _ones(self) -> arb_mat:
        return arb_mat(self.size, self.size, [1] * self.size**2)

    def _trimmed(self, matrix: arb_mat) -> arb_mat:
        """Entries far below 1 lose their digits to the radius, which makes products far quicker."""
        return matrix + self._ones - self._ones

    def evolution(self, level: int) -> arb_mat:
        while len(self._evolutions) <= level:
            if self._evolutions:
                found = self._evolutions[-1] * self._evolutions[-1]
            elif self.continuous:
                found = self._derivatives[0].exp()
            else:
                found = self.block ** int(self.first_step.unique_fmpz())
            self._evolutions.append(self._trimmed(found))
        return self._evolutions[level]

    def derivative(self, level: int) -> arb_mat:
        """τ·H·E. At level 0 it is τ·H, since nothing has happened earlier."""
        while (known := len(self._derivatives)) <= level:
            # E doubles its time with each level, but at level 0 it is missing altogether.
            factor = self.evolution(1 if known == 1 else known - 1)
            self._derivatives.append(self._trimmed(self._derivatives[-1] * factor * 2))
        return self._derivatives[level]


class SteppedSum:
    """The sum or the integral over t ≥ 0 of f, for the fluxes left·r(t)·p with r(0) = `right`.

    `inverse` is (−H)⁻¹, and `bound` holds for all `pairs`.
    """

    def __init__(
        self,
        ladder: Ladder,
        left: arb_mat,
        right: arb_mat,
        inverse: arb_mat,
        p: BallArray,
        pairs: list[Place],
        bound: RatioBound,
    ) -> None:
        self.ladder, self.left, self.p, self.pairs, self.bound = ladder, left, p, pairs, bound
        self.ahead = left * inverse  # gives the chances of all later exits
        self.waits = self.ahead * inverse  # and those times how long they will take
        self.history = [right]  # r at the latest steps, the newest last
        self.masses = _column_norms(right)
        self.exit_rates = [max(x.upper() for x in row) for row in left.tolist()]
        longest_stay = max(_column_norms(inverse))
        stiffness = max(0, balls.magnitude(longest_stay / ladder.first_step))  # in bits
        self.lost_bits = stiffness if ladder.continuous else balls.magnitude(longest_stay)
        bits = ctx.prec - _GUARD + stiffness
        self.order = next(k for k in count(2) if math.lgamma(k + 1) > bits * math.log(2))
        self.order += bound.head_start  # so that the later flux is resolved too

    def total(self, clock: Clock) -> arb:
        """NaN if the precision is too low for so stiff a chain."""
        if self.lost_bits > ctx.prec - 2 * _GUARD:
            return arb.nan()
        fluxes = opposite_fluxes(self.ahead * self.history[-1], self.p, self.pairs)
        tolerance = arb(sum(map(sum, fluxes))).abs_upper() * arb(2) ** (_GUARD - ctx.prec)
        total = arb(0)
        for level, start in self._steps():
            rest = self._rest(start)
            if rest.rad() < tolerance or clock.expired() or not total.is_finite():
                break
            for x, y in self._polynomials(level):
                step = StepSum(x=x, y=y, start=start, bound=self.bound, tolerance=tolerance / 256)
                total += step.total(level.step, clock)
        return total + rest

    def _steps(self) -> Iterator[tuple["_Level", arb]]:
        """Each step's level and start. The history is kept up to that start."""
        level, start, order = self._level(0, self.masses), arb(0), self.order
        while True:
            yield level, start
            self.history.append(self.ladder.evolution(level.number) * self.history[-1])
            start += level.step
            if len(self.history) > 2 * order:
                errors = self._last_derivative(level.number + 1, self.history[0])
                if all(error < 2 * mass or error == 0 for error, mass in zip(errors, self.masses)):
                    level, self.history = self._level(level.number + 1, errors), self.history[::2]
                else:
                    self.history = self.history[-order - 1 :]

    def _last_derivative(self, level: int, earlier: arb_mat) -> list[arb]:
        """The norms of (τ·H)^order·r, one for each source. They never grow with time."""
        for _ in range(self.order):
            earlier = self.ladder.derivative(level) * earlier
        return _column_norms(earlier)

    def _level(self, number: int, last_derivatives: list[arb]) -> "_Level":
        step, rows, shapes = self.ladder.first_step * 2**number, [self.left], [arb_poly([1])]
        for k in range(1, self.order):
            rows.append(rows[-1] * self.ladder.derivative(number))
            # Taylor's powers for rates, and Newton's falling factorials for whole steps.
            root = 0 if self.ladder.continuous else k - 1
            shapes.append(shapes[-1] * arb_poly([-root / step / k, 1 / step / k]))
        errors = [x / arb.fac_ui(self.order) for x in last_derivatives]
        return _Level(number=number, step=step, rows=rows, shapes=shapes, errors=errors)

    def _polynomials(self, level: "_Level") -> Iterator[tuple[NearPolynomial, NearPolynomial]]:
        """Each pair's two fluxes, as functions of the time since the step's start."""
        earlier = reversed(self.history) if level.number else repeat(self.history[-1])
        terms = [row * r for row, r in zip(level.rows, earlier)]

        def flux(i: int, j: int) -> NearPolynomial:
            parts = (shape * (x[i, j] * self.p[j]) for shape, x in zip(level.shapes, terms))
            error = self.exit_rates[i] * level.errors[j] * self.p[j] / level.step**self.order
            return NearPolynomial(sum(parts, arb_poly([])), error, self.order)

        return ((flux(i, j), flux(j, i)) for i, j in self.pairs)

    def _rest(self, start: arb) -> arb:
        """All that follows. By convexity it is at least f of the remaining masses."""
        masses, waits = (
            opposite_fluxes(rows * self.history[-1], self.p, self.pairs)
            for rows in (self.ahead, self.waits)
        )
        total = arb(0)
        for (x, y), waited in zip(masses, waits):
            least = flux_term(x, y, arb.log).lower() if x > 0 and y > 0 else arb(0)
            most = (x + y) * self.bound.depth(start) + sum(waited) * self.bound.fall
            total += least.union(most.abs_upper()) if most.is_finite() else arb(0, "inf")
        return total


class _Level(NamedTuple):
    """Within a step, the k-th term of the fluxes is shapes[k] times rows[k]·r, k steps earlier."""

    number: int
    step: arb
    rows: list[arb_mat]
    shapes: list[arb_poly]
    errors: list[arb]  # for each source, of r at the step's end


def _column_norms(matrix: arb_mat) -> list[arb]:
    return [sum(map(abs, column), arb(0)).upper() for column in matrix.transpose().tolist()]
