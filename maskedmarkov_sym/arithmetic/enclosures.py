"""An interval that holds a value, and the decimal digits that it settles."""

import decimal
import math
from dataclasses import dataclass
from decimal import Decimal

from flint import arb

from ..errors import InputError
from ..host import decimals
from . import balls

MAX_BITS = 400_000
_LOG_OF_TWO = 30102999566398119521  # times 10²⁰
_TIE_BITS = 256  # this close to a tie, both roundings are as good as each other


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def rounded(x: arb, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Decimal:
    """A ball's midpoint to so many significant digits, trailing zeros included."""
    if x.mid() != 0 and abs(balls.magnitude(x)) > 2 * MAX_BITS:
        return _rounded_by_scaling(x.mid(), digits, rounding)
    exact = balls.rational(x)
    if exact == 0:
        return Decimal(0)
    context = decimals(digits, rounding)
    value = context.divide(Decimal(str(exact.p)), Decimal(str(exact.q)))  # quicker than from int
    return context.quantize(value, Decimal((0, (1,), value.adjusted() - digits + 1)))


def _rounded_by_scaling(x: arb, digits: int, rounding: str) -> Decimal:
    """For a number so far from 1 that its fraction would not fit into memory."""
    if abs(balls.magnitude(x)) > decimal.MAX_EMAX:
        raise InputError(f"a value has an exponent past {decimal.MAX_EMAX:.0e}; take its logarithm")
    shift, bits = balls.magnitude(x) * _LOG_OF_TWO // 10**20, bits_for(digits) + _TIE_BITS
    while True:
        with balls.precision(bits := 2 * bits):
            scaled = x / arb(10) ** shift
            low, high = (rounded(end, digits, rounding) for end in (scaled.lower(), scaled.upper()))
        if low == high:
            return decimals(digits, rounding).scaleb(low, shift)


@dataclass(frozen=True)
class Enclosure:
    """low ≤ the value ≤ high. Both ends are exact, and may be infinite."""

    low: arb
    high: arb

    @classmethod
    def of(cls, x: arb) -> "Enclosure":
        """A ball's ends, at the working precision."""
        return cls(x.lower(), x.upper()) if x.is_finite() else cls(arb.neg_inf(), arb.pos_inf())

    def __and__(self, other: "Enclosure") -> "Enclosure":
        return Enclosure(max(self.low, other.low), min(self.high, other.high))

    def accuracy(self) -> int:
        """How many leading bits the two ends share, roughly."""
        if not (self.low.is_finite() and self.high.is_finite() and self.low * self.high > 0):
            return 0
        if self.low == self.high:
            return MAX_BITS
        return max(0, balls.magnitude(self.low) - balls.magnitude(self.high - self.low))

    def decimal(self, digits: int) -> Decimal:
        """Correctly rounded, with fewer digits if those asked for are not settled.

        With none settled it is a zero such as 0e-30, which says only that |value| < 10⁻³⁰/2.
        """
        if not (self.low.is_finite() and self.high.is_finite()):
            return Decimal(str(float(self.low)) if self.low == self.high else "nan")
        if self.low == self.high or self.accuracy() > bits_for(digits) + _TIE_BITS:
            return rounded(self.low, digits)
        for count in range(min(digits, int(self.accuracy() * math.log10(2)) + 2), 0, -1):
            if (value := rounded(self.low, count)) == rounded(self.high, count):
                return value
        largest = rounded(2 * max(abs(self.low), abs(self.high)), 1, decimal.ROUND_CEILING)
        exponent = largest.adjusted() + 1
        return Decimal((0, (0,), 1 if exponent == 0 else exponent))  # 0e0 would pass for exact.

    def floor(self, digits: int) -> Decimal:
        """Rounded down, so that a lower bound stays one."""
        return self._outward(self.low, digits, decimal.ROUND_FLOOR)

    def ceiling(self, digits: int) -> Decimal:
        """Rounded up, so that an upper bound stays one."""
        return self._outward(self.high, digits, decimal.ROUND_CEILING)

    @staticmethod
    def _outward(end: arb, digits: int, rounding: str) -> Decimal:
        return rounded(end, digits, rounding) if end.is_finite() else Decimal(str(float(end)))

    def settled(self, digits: int) -> int:
        """How many of the digits asked for are known."""
        value = self.decimal(digits)
        if self.low == self.high:
            return digits
        return len(value.as_tuple().digits) if value.is_finite() and value else 0


ZERO = Enclosure(arb(0), arb(0))
INFINITE = Enclosure(arb.pos_inf(), arb.pos_inf())
