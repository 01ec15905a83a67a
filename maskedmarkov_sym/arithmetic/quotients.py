"""Exact numbers: FLINT's fractions, quotients of its polynomials, and roots of quadratics."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from operator import add
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly

from .. import errors
from ..clock import require_time
from ..errors import TooLarge
from .internals import exact_quotient

Exact: TypeAlias = "fmpq | Quotient | Surd"
SMALLER = "give some parameters a value, try `derive` in steps, or use `value` for numbers"
_TOO_LARGE = f"this closed form is too large to work out; {SMALLER}"
_FEW_PRODUCTS = 2000
_HIGH_DEGREE = 200
_LARGEST_NUMERIC_GCD = 2_000_000  # the two numbers of terms, multiplied


class Arithmetic:
    """The operators that follow from addition, multiplication and the inverse."""

    @abstractmethod
    def __add__(self, other: Exact) -> Exact: ...

    @abstractmethod
    def __mul__(self, other: Exact) -> Exact: ...

    @abstractmethod
    def inverse(self) -> Exact: ...

    def __neg__(self) -> Exact:
        return self * -1

    def __radd__(self, other: Exact) -> Exact:
        return self + other

    def __sub__(self, other: Exact) -> Exact:
        return self + -other

    def __rsub__(self, other: Exact) -> Exact:
        return -self + other

    def __rmul__(self, other: Exact) -> Exact:
        return self * other

    def __truediv__(self, other: Exact) -> Exact:
        return self * (other.inverse() if isinstance(other, Arithmetic) else fmpq(1) / other)

    def __rtruediv__(self, other: Exact) -> Exact:
        return self.inverse() * other

    def __pow__(self, exponent: int) -> Exact:
        if exponent < 0:
            return self.inverse() ** -exponent
        if exponent < 2:
            return self if exponent else fmpq(1)
        return (self * self) ** (exponent // 2) * self ** (exponent % 2)


def require_memory(bits: float) -> None:
    """Refuse an exact result of about this size before FLINT starts on it."""
    if bits > errors.MAX_EXACT_BITS:
        raise TooLarge(f"this exact result would not fit into memory; {SMALLER}")


def height(numbers: Iterable[int | fmpq]) -> int:
    """The bits of the longest numerator or denominator."""
    return max((fmpq(x).height_bits() for x in numbers), default=0)


class _Budget(NamedTuple):
    products: int  # of terms, in all the work of one field
    terms: int  # in one result


_BUDGET: ContextVar[_Budget | None] = ContextVar("budget", default=None)


@contextmanager
def only_if_short() -> Iterator[None]:
    """Exact algebra gives up early inside, on what would not fit on a page.

    It counts work and not time, so that every machine makes the same choice.
    """
    token = _BUDGET.set(_Budget(products=1_000_000, terms=400))
    try:
        yield
    finally:
        _BUDGET.reset(token)


class WorkLimit:
    """Multiplies polynomials and cancels them, and gives up before a step that is too large.

    A greatest common divisor can take far longer than a product, and cannot be interrupted. So a
    field of constants, for which balls can mostly stand in, allows only small ones.
    """

    def __init__(self, is_numeric: bool) -> None:
        self._term_products = 0
        self.budget = _BUDGET.get() or _Budget(errors.MAX_TERM_PRODUCTS, errors.MAX_TERMS)
        self._largest_gcd = _LARGEST_NUMERIC_GCD if is_numeric else math.inf

    def times(self, a: fmpq_mpoly, b: fmpq_mpoly) -> fmpq_mpoly:
        require_time()
        products = len(a) * len(b)
        self._term_products += products + 50  # a call itself costs about 50 products
        if self._term_products <= self.budget.products:
            if products > _FEW_PRODUCTS or a == b:  # only squaring makes few terms long
                terms = min(products, _dense_size(map(add, a.degrees(), b.degrees())))
                require_memory(terms * (height(a.coeffs()) + height(b.coeffs())))
            product = a * b
            if len(product) <= 20 * self.budget.terms:
                return product
        raise TooLarge(_TOO_LARGE)

    def coprime(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> tuple[fmpq_mpoly, fmpq_mpoly]:
        """Two polynomials without their common factor."""
        if bottom.is_constant():
            return top, bottom
        if top == bottom:
            return bottom**0, bottom**0
        if len(top) > 1 and len(bottom) > 1:
            # (xⁿ − 1)/(x − 1) has n terms, and such quotients in several variables multiply.
            high = (k for k in map(max, top.degrees(), bottom.degrees()) if k > _HIGH_DEGREE)
            require_memory(_dense_size(high) * 8)
        if (whole := exact_quotient(top, bottom)) is not None:  # far cheaper than a gcd
            return whole, bottom**0
        require_time()
        if len(top) * len(bottom) > self._largest_gcd:
            raise TooLarge(_TOO_LARGE)
        shared = top.gcd(bottom)
        return top / shared, bottom / shared


def _dense_size(degrees: Iterable[int]) -> int:
    """How many terms a polynomial of these degrees can have."""
    return math.prod(int(k) + 1 for k in degrees)


class Quotient(Arithmetic):
    """top/bottom for polynomials with no common factor. A constant is an `fmpq` instead."""

    __slots__ = ("bottom", "limit", "top")

    def __init__(self, top: fmpq_mpoly, bottom: fmpq_mpoly, limit: WorkLimit) -> None:
        self.top, self.bottom, self.limit = top, bottom, limit

    def __add__(self, other: Exact) -> Exact:
        if isinstance(other, int | fmpq):
            return Quotient(self.top + self.bottom * other, self.bottom, self.limit)
        if not isinstance(other, Quotient):
            return NotImplemented
        coprime, times = self.limit.coprime, self.limit.times
        if self.bottom == other.bottom:
            return quotient(*coprime(self.top + other.top, self.bottom), self.limit)
        mine, theirs = coprime(self.bottom, other.bottom)
        top = times(self.top, theirs) + times(other.top, mine)
        return quotient(*coprime(top, times(self.bottom, theirs)), self.limit)

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, int | fmpq):
            return Quotient(self.top * other, self.bottom, self.limit) if other != 0 else fmpq(0)
        if not isinstance(other, Quotient):
            return NotImplemented
        # Cancelling across (a/b)·(c/d) before multiplying keeps the polynomials small.
        a, d = self.limit.coprime(self.top, other.bottom)
        c, b = self.limit.coprime(other.top, self.bottom)
        return quotient(self.limit.times(a, c), self.limit.times(b, d), self.limit)

    def inverse(self) -> Exact:
        return quotient(self.bottom, self.top, self.limit)


def quotient(top: fmpq_mpoly, bottom: fmpq_mpoly, limit: WorkLimit) -> Exact:
    """top/bottom for coprime polynomials, scaled so that equal values look alike."""
    lead = bottom.leading_coefficient()
    if top.is_constant() and bottom.is_constant():
        return top.leading_coefficient() / lead
    if lead != 1:
        top, bottom = top / lead, bottom / lead
    return Quotient(top, bottom, limit)


class Surd(Arithmetic):
    """a + b·√d, where a, b and d are fractions or quotients."""

    __slots__ = ("a", "b", "d")

    def __init__(self, a: Exact, b: Exact, d: Exact) -> None:
        self.a, self.b, self.d = a, b, d

    def __add__(self, other: Exact) -> Exact:
        if isinstance(other, Surd):
            return Surd(self.a + other.a, self.b + other.b, self.d)
        if isinstance(other, int | fmpq | Quotient):
            return Surd(self.a + other, self.b, self.d)
        return NotImplemented

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, Surd):
            a = self.a * other.a + self.b * other.b * self.d
            return Surd(a, self.a * other.b + self.b * other.a, self.d)
        if isinstance(other, int | fmpq | Quotient):
            return Surd(self.a * other, self.b * other, self.d)
        return NotImplemented

    def norm(self) -> Exact:
        """The product with a − b·√d."""
        return self.a * self.a - self.b * self.b * self.d

    def inverse(self) -> Exact:
        norm = self.norm()
        if norm == 0:  # then d is a square and a = b·√d, so the value is 2a
            return fmpq(1, 2) / self.a
        return Surd(self.a / norm, -self.b / norm, self.d)
