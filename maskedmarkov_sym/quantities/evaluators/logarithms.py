"""Logarithms of exact numbers, split into those of their irreducible factors.

In that form, an identity between logarithms can be read off from the coefficients.
"""

from collections.abc import Hashable
from contextlib import suppress

import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...arithmetic.field import Field
from ...arithmetic.quotients import Arithmetic, Exact, Quotient
from .evaluator import Unsupported

_TRIAL_DIVISORS = 5000  # a factor that is missed can only leave an identity unproved


class LogSum(Arithmetic):
    """A sum of logarithms with exact coefficients.

    Each key names a prime, an irreducible polynomial or an unknown series. The key 1 holds the
    part that has no logarithm.
    """

    def __init__(self, terms: dict[Hashable, Exact]) -> None:
        self.terms = {key: x for key, x in terms.items() if x != 0}

    def __add__(self, other: Exact) -> Exact:
        terms = dict(self.terms)
        for key, x in (other.terms if isinstance(other, LogSum) else {1: other}).items():
            terms[key] = terms.get(key, 0) + x
        return LogSum(terms)

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, LogSum):
            raise Unsupported
        return LogSum({key: x * other for key, x in self.terms.items()})

    def inverse(self) -> Exact:
        raise Unsupported


def logarithm(field: Field, x: Exact) -> Exact:
    """ln |x| as a `LogSum`."""
    if field.is_zero(x):
        raise ZeroDivisionError
    result: Exact = LogSum({})
    constant = fmpq(1) if isinstance(x, Quotient) else fmpq(x)
    if isinstance(x, Quotient):
        for polynomial, side in ((x.top, 1), (x.bottom, -1)):
            scale, factors = polynomial.factor()
            constant *= scale**side
            result += sum(_log_of_factor(field, factor) * (side * int(k)) for factor, k in factors)
    for whole, side in ((abs(constant.p), 1), (constant.q, -1)):
        primes = whole.factor(trial_limit=_TRIAL_DIVISORS)
        result += sum(LogSum({int(prime): side * int(k)}) for prime, k in primes)
    return result


def _log_of_factor(field: Field, factor: fmpq_mpoly) -> Exact:
    """ln exp(u) is u, if the field holds u. Any other logarithm stays as it is."""
    if len(factor) == 1:
        generator = field.generators[factor.degrees().index(1)]
        if isinstance(generator, sp.exp):
            with suppress(KeyError):
                return field.element(generator.exp)
    return LogSum({str(factor): 1})
