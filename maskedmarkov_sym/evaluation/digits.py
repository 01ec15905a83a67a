"""From enclosures to decimals in which every digit is right."""

import decimal
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from flint import arb

from ..arithmetic import balls

TIME_LIMIT = 60.0
_MAX_BITS = 400_000
_TIE_BITS = 256  # this close to a tie, both roundings are as good as each other


def bits_for(digits: int) -> int:
    return math.ceil(digits * math.log2(10))


def rounded(x: arb, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Decimal:
    """A ball's midpoint to so many significant digits, trailing zeros included."""
    exact = balls.rational(x)
    if exact == 0:
        return Decimal(0)
    context = decimal.Context(digits, rounding, decimal.MIN_EMIN, decimal.MAX_EMAX)
    value = context.divide(Decimal(int(exact.p)), Decimal(int(exact.q)))
    return context.quantize(value, Decimal((0, (1,), value.adjusted() - digits + 1)))


def text(value: Decimal) -> str:
    """A decimal as it is printed: "0.0125", "1.7e-40", "0", "inf"."""
    if not value.is_finite():
        return str(float(value))
    return str(value).replace("E", "e")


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
            return _MAX_BITS
        return max(0, balls.magnitude(self.low) - balls.magnitude(self.high - self.low))

    def decimal(self, digits: int) -> Decimal:
        """Correctly rounded, with fewer digits if those asked for are not settled.

        With none settled it is a zero such as 0e-30, which says only that |value| < 10⁻³⁰/2.
        """
        if not (self.low.is_finite() and self.high.is_finite()):
            return Decimal("inf" if self.low > 0 and not self.low.is_finite() else "nan")
        if self.low == self.high or self.accuracy() > bits_for(digits) + _TIE_BITS:
            return rounded(self.low, digits)
        for count in range(min(digits, int(self.accuracy() * math.log10(2)) + 2), 0, -1):
            if (value := rounded(self.low, count)) == rounded(self.high, count):
                return value
        largest = rounded(2 * max(abs(self.low), abs(self.high)), 1, decimal.ROUND_CEILING)
        return Decimal((0, (0,), largest.adjusted() + 1))

    def floor(self, digits: int) -> Decimal:
        """Rounded down, so that a lower bound stays one."""
        return self._outward(self.low, digits, decimal.ROUND_FLOOR)

    def ceiling(self, digits: int) -> Decimal:
        return self._outward(self.high, digits, decimal.ROUND_CEILING)

    @staticmethod
    def _outward(end: arb, digits: int, rounding: str) -> Decimal:
        return rounded(end, digits, rounding) if end.is_finite() else Decimal(float(end))

    def settled(self, digits: int) -> int:
        """How many of the digits asked for are known."""
        value = self.decimal(digits)
        if self.low == self.high:
            return digits
        return len(value.as_tuple().digits) if value.is_finite() and value else 0


ZERO = Enclosure(arb(0), arb(0))
INFINITE = Enclosure(arb.pos_inf(), arb.pos_inf())


class Clock:
    """Tells long work when to stop and report what it has."""

    def __init__(self, seconds: float = TIME_LIMIT) -> None:
        self._end = time.monotonic() + seconds

    def expired(self) -> bool:
        return time.monotonic() > self._end


def settle(
    compute: Callable[[], arb],
    digits: int,
    clock: Clock | None = None,
    is_zero: Callable[[], bool] | None = None,
) -> Enclosure:
    """Raise the precision until the digits are known, or the time or the precision runs out.

    No precision can show that a value is 0, so `is_zero` is asked once, when 0 is in the ball.
    """
    clock, wanted = clock or Clock(), bits_for(digits) + 8
    # Small steps first: they cost little, and leave something to report if time runs out.
    bits = max(128, 64 * math.ceil((wanted + 40) / 64))
    while bits > 600:
        bits = bits // 4 + 16
    best = Enclosure(arb.neg_inf(), arb.pos_inf())
    while True:
        with balls.precision(bits):
            value = compute()
            best &= Enclosure.of(value)
        if is_zero and value.is_finite() and value.contains(0):
            if is_zero():
                return ZERO
            is_zero = None
        if best.settled(digits) == digits or bits >= _MAX_BITS or clock.expired():
            return best
        missing = wanted - best.accuracy() if best.accuracy() else bits
        bits = min(_MAX_BITS, 4 * bits, bits + 64 * math.ceil((max(missing, 0) + 40) / 64))
