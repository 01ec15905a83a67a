"""The ranges that the samples covered, in words."""

import decimal
from collections import defaultdict
from fractions import Fraction

from ...errors import shorten
from ...host import decimals
from ...model.chain import MaskedChain
from ...quantities.evaluators.evaluator import Parameters
from ..domain import Domain
from .samples import as_fraction

_MOST_NAMES = 40


class Ranges:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._values: dict[str, set[Fraction]] = defaultdict(set)

    def add(self, values: Parameters, chain: MaskedChain) -> None:
        """The parameters of a shape, or of a very large model, are taken together."""
        shared = "rates" if chain.continuous else "probabilities"
        shared = shared if self._domain.shape else "parameters"
        together = self._domain.shape or len(values) > _MOST_NAMES
        for symbol, value in values.items():
            name = (
                shared
                if together and symbol in self._domain.chain.parameters
                else shorten(symbol.name)
            )
            self._values[name].add(as_fraction(value, 10))

    def __str__(self) -> str:
        return ", ".join(f"{name} {_span(values)}" for name, values in self._values.items())


def _span(values: set[Fraction]) -> str:
    """Where no value is negative, 0 is named apart, so that the smallest other one shows."""
    with_zero = min(values) == 0 < max(values)
    low, high = min(values - {0} if with_zero else values), max(values)
    # The ends are rounded inwards, unless they would cross.
    ends = _text(low, decimal.ROUND_CEILING), _text(high, decimal.ROUND_FLOOR)
    if low == high or decimal.Decimal(ends[0]) >= decimal.Decimal(ends[1]):
        ends = str(low), str(high)
    span = f"at {ends[0]}" if low == high else f"from {ends[0]} to {ends[1]}"
    return f"at 0 and {span}" if with_zero else span


def _text(x: Fraction, rounding: str) -> str:
    value = decimals(3, rounding).divide(x.numerator, x.denominator).normalize()
    return f"{value:f}" if -4 < value.adjusted() < 5 else f"{value:e}".replace("+", "")
