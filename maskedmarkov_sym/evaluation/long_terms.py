"""The terms of Eq. (24) at thousands of digits, where a product of two long numbers is costly."""

import math
from collections import defaultdict

import numpy as np
import sympy as sp
from flint import arb, arb_mat, ctx

from ..arithmetic import balls, linear
from ..arithmetic.kinds import Array, BallArray, Place


class ShortMatrix:
    """A matrix as whole numbers over one denominator, if it is rational and those are short."""

    def __init__(self, exact: Array, in_balls: arb_mat) -> None:
        self.top, self.bottom = in_balls, 1
        if all(x.is_Rational for x in exact.flat):
            bottom = math.lcm(*(x.q for x in exact.flat))
            if bottom.bit_length() < ctx.prec // 8:
                whole = linear.elementwise(lambda x: int(x * sp.Integer(bottom)), exact)
                self.top, self.bottom = linear.to_flint(whole, arb_mat), bottom

    def times(self, other: arb_mat) -> arb_mat:
        return self.top * other / self.bottom

    def multiplied_from_left_by(self, other: arb_mat) -> arb_mat:
        return other * self.top / self.bottom


class LongTerms:
    """Gives the terms one after another, and multiplies long numbers as seldom as it can."""

    def __init__(
        self, exit_: ShortMatrix, block: ShortMatrix, entry: arb_mat, p: BallArray
    ) -> None:
        self.exit, self.block = exit_, block
        self.reached = entry * linear.to_flint(np.diag(p[: entry.ncols()]), arb_mat)
        self.logs: dict[Place, _RunningLog] = defaultdict(_RunningLog)

    def next_term(self, pairs: list[Place]) -> arb:
        fluxes, self.reached = self.exit.times(self.reached), self.block.times(self.reached)
        total = arb(0)
        for i, j in pairs:
            x, y = fluxes[i, j], fluxes[j, i]
            if not (x.is_zero() and y.is_zero()):
                total += (x - y) * self.logs[i, j].of_ratio(x, y)
        return total


class _RunningLog:
    """ln(x/y) for a converging ratio, from its last value: ln(1 + δ) is quick for a small δ."""

    def __init__(self) -> None:
        self.x, self.y, self.value = arb(1), arb(1), arb(0)

    def of_ratio(self, x: arb, y: arb) -> arb:
        if not (x > 0 and y > 0):
            return arb.nan()
        new, old = x.mid() * self.y, y.mid() * self.x
        change = new - old
        # δ has only the bits in which the two differ, and needs no more.
        shared_bits = max(0, balls.magnitude(old) - balls.magnitude(change))
        with balls.precision(max(64, ctx.prec - shared_bits)):
            step = (change / old).log1p()
        with balls.precision(32):
            spread = x.rad() / x.abs_lower() + y.rad() / y.abs_lower()
        self.x, self.y, self.value = x.mid(), y.mid(), self.value + step
        return self.value + arb(0, spread.abs_upper())
