"""The sign of a rational function, where its coefficients show it."""

import math
from collections.abc import Collection
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly

from ...arithmetic import signs as by_form
from ...arithmetic.balls import BRANCHING
from ...arithmetic.field import Field
from ...arithmetic.quotients import Exact, Quotient


class Sign(NamedTuple):
    value: int  # 1 or −1 for all values of the symbols, or 0 if neither is evident
    never_zero: bool


def evident_sign(field: Field, x: Exact, positive: Collection[sp.Symbol]) -> Sign:
    """The sign that x has wherever the symbols in `positive` are positive."""
    if field.is_numeric or not isinstance(x, Quotient):
        return Sign(field.sign(x), never_zero=True)
    known = [_is_positive(g, positive) for g in field.generators]
    signs = []
    for polynomial in (x.top, x.bottom):
        whole = _sign_of_terms(polynomial, known)
        if whole.value:
            signs.append(whole)
            continue
        scale, factors = polynomial.factor()
        signs.append(Sign(1 if scale > 0 else -1, never_zero=True))
        for factor, power in factors:
            sign = _sign_of_terms(factor, known)
            signs.append(sign if power % 2 else Sign(1, sign.never_zero))
    return Sign(math.prod(s.value for s in signs), all(s.never_zero for s in signs))


def _is_positive(generator: sp.Expr, positive: Collection[sp.Symbol]) -> bool:
    if isinstance(generator, BRANCHING):
        return by_form.evident_sign(generator, positive) == 1
    return bool(generator in positive or isinstance(generator, sp.exp) or generator.is_positive)


def _sign_of_terms(polynomial: fmpq_mpoly, is_positive: list[bool]) -> Sign:
    """The terms must share one sign, and hold a symbol that may be negative to even powers only."""
    signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
    unsure = [[k for k, sure in zip(x, is_positive) if not sure] for x in polynomial.monoms()]
    if len(signs) > 1 or any(k % 2 for powers in unsure for k in powers):
        return Sign(0, never_zero=False)
    # A term that is made of positive symbols alone keeps the sum away from 0.
    return Sign(signs.pop(), never_zero=any(sum(powers) == 0 for powers in unsure))
