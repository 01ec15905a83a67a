"""Raise the precision until every digit that was asked for is right."""

import math
from collections.abc import Callable
from decimal import Decimal

from flint import arb

from ..arithmetic import balls
from ..arithmetic.enclosures import MAX_BITS, ZERO, Enclosure, bits_for
from ..clock import Clock
from ..errors import TooLarge

_FIRST_BITS = 128
_BITS_PAST_ZERO = 800


def text(value: Decimal) -> str:
    """A decimal as it is printed: "0.0125", "1.7e-40", "0", "inf"."""
    if not value.is_finite():
        return str(float(value))
    if is_unsettled(value):
        return f"0e{value.as_tuple().exponent:+}"
    return str(value).replace("E", "e")


def text_or_none(value: Decimal | None) -> str | None:
    """For JSON, in which a value that is missing or unknown is null."""
    return None if value is None or value.is_nan() else text(value)


def is_unsettled(value: Decimal) -> bool:
    """A value with no known digit is NaN, or a zero with an exponent, such as 0e-30."""
    return value.is_nan() or (value.is_zero() and value.as_tuple().exponent != 0)


def _with_margin(bits: int) -> int:
    """Whole machine words, with 40 bits to spare for rounding errors."""
    return 64 * math.ceil((bits + 40) / 64)


def settle(
    compute: Callable[[], arb],
    digits: int,
    clock: Clock | None = None,
    is_zero: Callable[[], bool] | None = None,
) -> Enclosure:
    """Raise the precision until the digits are known, or the time or the precision runs out.

    No precision can show that a value is 0, so `is_zero` is asked once, when 0 is in the ball.
    If that is too much for it, the precision rises only a few times more while 0 stays inside.
    """
    clock, wanted = clock or Clock(), bits_for(digits) + 8
    # Small steps first: they cost little, and leave something to report if time runs out.
    planned = max(_FIRST_BITS, _with_margin(wanted))
    while planned > 600:
        planned = planned // 4 + 16
    bits = _FIRST_BITS if planned > 2 * _FIRST_BITS else planned
    best, patience = Enclosure(arb.neg_inf(), arb.pos_inf()), MAX_BITS
    while True:
        had = clock.seconds_left()
        with balls.precision(bits):
            value = compute()
            best &= Enclosure.of(value)
        if is_zero and value.is_finite() and value.contains(0):
            try:
                if is_zero():
                    return ZERO
            except TooLarge:
                patience = bits + _BITS_PAST_ZERO
            is_zero = None
        # With less time left than this round took, the next would only overrun the limit.
        is_late = clock.seconds_left() < max(had / 2, 0)
        is_hopeless = bits >= (MAX_BITS if best.accuracy() else patience)
        if best.settled(digits) == digits or is_hopeless or is_late:
            return best
        missing = wanted - best.accuracy() if best.accuracy() else bits
        if bits < planned:
            bits = planned
        else:
            bits = min(MAX_BITS, 4 * bits, bits + _with_margin(max(missing, 0)))


def settle_all(compute: Callable[[], list[arb]], digits: int) -> list[arb]:
    """The same for several values at once, whose zeros come out exactly."""
    clock, bits = Clock(), _with_margin(bits_for(digits))
    while True:
        with balls.precision(bits):
            values = compute()
        accuracy = min((x.rel_accuracy_bits() for x in values), default=bits)
        if accuracy >= bits_for(digits) or bits >= MAX_BITS or clock.expired():
            require_settled(max(0, math.floor(accuracy * math.log10(2))), digits)
            return values
        bits *= 2


def require_settled(settled: int, digits: int) -> None:
    if settled < digits:
        raise ArithmeticError(f"only {settled} digits could be settled; ask for fewer")
