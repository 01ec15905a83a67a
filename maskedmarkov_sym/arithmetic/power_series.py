"""Power series that are cut after a fixed order, as lists of coefficients of any kind of number."""

from collections.abc import Sequence

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ..errors import InputError
from .field import Field
from .kinds import Number
from .quotients import Exact, Quotient


def times(a: Sequence[Number], b: Sequence[Number]) -> list[Number]:
    return [sum((a[k] * b[n - k] for k in range(1, n + 1)), a[0] * b[n]) for n in range(len(a))]


def divided(a: Sequence[Number], b: Sequence[Number]) -> list[Number]:
    """a/b, where b does not start with 0."""
    found: list[Number] = []
    for term in a:
        found.append((term - sum(x * y for x, y in zip(b[1:], reversed(found)))) / b[0])
    return found


def log_change(a: Sequence[Number]) -> list[Number]:
    """ln(a/a₀), as the integral of a′/a."""
    slopes = divided([a[k] * k for k in range(1, len(a))], a)
    return [a[0] * 0, *(slope / k for k, slope in enumerate(slopes, 1))]


class Expander:
    """Taylor series of a field's numbers in one parameter, to a fixed order.

    The coefficients lie in `self.field`, which no longer holds that parameter.
    """

    def __init__(self, source: Field, parameter: sp.Symbol, around: sp.Expr, order: int) -> None:
        coefficients = [
            [
                g.diff(parameter, k).subs(parameter, around) / sp.factorial(k)
                for k in range(order + 1)
            ]
            for g in source.generators[:-1]
        ]
        if any(x.has(sp.nan, sp.zoo, sp.oo) for series in coefficients for x in series):
            raise InputError(
                f"the model is not smooth at {parameter} = {around}, so it has no series"
            )
        self.field = Field(x for series in coefficients for x in series)
        self._zeros = [fmpq(0)] * order
        # For each generator, the series of those of its powers that have been needed.
        self._powers = [
            [[fmpq(1), *self._zeros], [*map(self.field.element, x)]] for x in coefficients
        ]

    def series(self, x: Exact) -> list[Exact]:
        if not isinstance(x, Quotient):
            return [fmpq(x), *self._zeros]
        return divided(self._polynomial(x.top), self._polynomial(x.bottom))

    def _polynomial(self, polynomial: fmpq_mpoly) -> list[Exact]:
        total = [fmpq(0), *self._zeros]
        for exponents, coefficient in polynomial.terms():
            term = [coefficient, *self._zeros]
            for powers, exponent in zip(self._powers, exponents):
                while len(powers) <= exponent:
                    powers.append(times(powers[-1], powers[1]))
                term = times(term, powers[exponent]) if exponent else term
            total = [a + b for a, b in zip(total, term)]
        return total
