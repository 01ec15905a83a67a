"""Exact arithmetic with a chain's entries, as rational functions of a few generators.

A generator is a parameter, or a piece such as exp(dmu/2) or sqrt(2). Rational numbers are
FLINT's `fmpq`; the rest are quotients of FLINT polynomials, whose gcd is far faster than SymPy's.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from typing import Any

import sympy as sp
from flint import arb, fmpq, fmpq_mpoly_ctx
from flint.utils.flint_exceptions import DomainError
from sympy.core.add import _addsort
from sympy.core.mul import _mulsort

from .. import errors
from ..errors import TooLarge
from . import balls

Exact = Any  # an fmpq, a Quotient or a Surd
_HYPERBOLIC = [sp.sinh, sp.cosh, sp.tanh]
_MAX_DEGREE = 200  # exponentials share a generator only while its powers stay below this
_REMEDY = "give some parameters a value, or use `bounds` for numbers"


class Arithmetic:
    """The operators that follow from +, *, negation and the inverse."""

    def __add__(self, other: Exact) -> Exact:
        raise NotImplementedError

    def __mul__(self, other: Exact) -> Exact:
        raise NotImplementedError

    def inverse(self) -> Exact:
        raise NotImplementedError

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


class Quotient(Arithmetic):
    """A quotient of coprime polynomials that is not a constant. Made by `Field.quotient`."""

    __slots__ = ("bottom", "field", "top")

    def __init__(self, field: "Field", top: Any, bottom: Any) -> None:
        self.field, self.top, self.bottom = field, top, bottom

    def __add__(self, other: Exact) -> Exact:
        field = self.field
        if isinstance(other, int | fmpq):
            return Quotient(field, self.top + self.bottom * other, self.bottom)
        if not isinstance(other, Quotient):
            return NotImplemented
        if self.bottom == other.bottom:
            return field.quotient(self.top + other.top, self.bottom)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        top = field.times(self.top, theirs) + field.times(other.top, mine)
        return field.quotient(top, field.times(self.bottom, theirs))

    def __mul__(self, other: Exact) -> Exact:
        field = self.field
        if isinstance(other, int | fmpq):
            return Quotient(field, self.top * other, self.bottom) if other != 0 else fmpq(0)
        if not isinstance(other, Quotient):
            return NotImplemented
        # Cancelling first keeps the gcds small.
        (a, d), (c, b) = _coprime(self.top, other.bottom), _coprime(other.top, self.bottom)
        return field.reduced(field.times(a, c), field.times(b, d))

    def inverse(self) -> Exact:
        lead = self.top.leading_coefficient()
        return Quotient(self.field, self.bottom / lead, self.top / lead)


class Surd(Arithmetic):
    """a + b·√d, with a, b and d in the field: the roots of quadratics, exactly."""

    __slots__ = ("a", "b", "d")

    def __init__(self, a: Exact, b: Exact, d: Exact) -> None:
        self.a, self.b, self.d = a, b, d

    def __add__(self, other: Exact) -> Exact:
        if isinstance(other, Surd):
            return Surd(self.a + other.a, self.b + other.b, self.d)
        return Surd(self.a + other, self.b, self.d) if _scalar(other) else NotImplemented

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, Surd):
            a = self.a * other.a + self.b * other.b * self.d
            return Surd(a, self.a * other.b + self.b * other.a, self.d)
        return Surd(self.a * other, self.b * other, self.d) if _scalar(other) else NotImplemented

    def norm(self) -> Exact:
        return self.a * self.a - self.b * self.b * self.d

    def inverse(self) -> Exact:
        norm = self.norm()
        if norm == 0:  # d is a square and a = b·√d
            return fmpq(1, 2) / self.a
        return Surd(self.a / norm, -self.b / norm, self.d)


def _coprime(top: Any, bottom: Any) -> tuple[Any, Any]:
    """Two polynomials without their common factor."""
    if bottom.is_constant():
        return top, bottom
    try:
        return top / bottom, bottom**0
    except DomainError:  # it does not divide
        shared = top.gcd(bottom)
        return top / shared, bottom / shared


def _scalar(x: object) -> bool:
    return isinstance(x, int | fmpq | Quotient)


def _powers(expr: sp.Expr) -> list[tuple[sp.Expr, sp.Expr, sp.Rational]]:
    """Write a factor as a product of (base^unit)^multiple."""
    base, exponent = expr.as_base_exp()
    if base.is_Rational and not expr.is_Pow:
        base, exponent = expr, sp.S.One
    terms = sp.Add.make_args(sp.expand_mul(exponent) if exponent.count_ops() < 50 else exponent)
    return [(base, *reversed(term.as_coeff_Mul(rational=True))) for term in terms]


def _is_ring_operation(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


class Field:
    """The field that a set of expressions generates, with one spare variable `z`."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        multiples: dict[tuple[sp.Expr, sp.Expr], set[sp.Rational]] = defaultdict(set)
        pending = [x.rewrite(_HYPERBOLIC, sp.exp) for x in expressions if not x.is_Rational]
        while pending:
            expr = pending.pop()
            if _is_ring_operation(expr):
                pending += [arg for arg in expr.args if not arg.is_Rational]
            else:
                for base, unit, multiple in _powers(expr):
                    multiples[base, unit].add(multiple)
        self._steps: dict[Any, sp.Rational] = {}
        for key, group in multiples.items():
            step = sp.Rational(math.gcd(*(x.p for x in group)), math.lcm(*(x.q for x in group)))
            shared = max(map(abs, group)) <= _MAX_DEGREE * step
            self._steps |= {(*key, x): step if shared else abs(x) for x in group}
        found = {base ** (unit * step) for (base, unit, _), step in self._steps.items()}
        if len(found) > errors.MAX_GENERATORS:
            raise TooLarge(
                f"a closed form in {len(found)} symbols is too large "
                f"(the limit is {errors.MAX_GENERATORS}); {_REMEDY}"
            )
        self.generators = (*sorted(found, key=sp.default_sort_key), sp.Dummy("z"))
        self.ring = fmpq_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self._one = self.ring.constant(1)
        self._elements = {
            g: Quotient(self, x, self._one) for g, x in zip(self.generators, self.ring.gens())
        }
        self.z = self._elements[self.generators[-1]]
        # Then no polynomial relation holds among the generators, and 0 has one form only.
        self.independent = len(found) == len(multiples) and all(
            (base.is_Symbol and unit == 1)
            or (base is sp.E and all(x == 1 or x.is_Symbol for x in sp.Mul.make_args(unit)))
            for base, unit in multiples
        )
        self._work = 0
        self._sums: dict[sp.Expr, Exact] = {}

    def times(self, a: Any, b: Any) -> Any:
        """The product of two polynomials, unless the work so far passes the limit."""
        self._work += len(a) * len(b) + 50
        if self._work > errors.MAX_TERM_PRODUCTS:
            raise TooLarge(f"this closed form is too large to work out; {_REMEDY}")
        product = a * b
        if len(product) > 20 * errors.MAX_TERMS:
            raise TooLarge(f"this closed form is too large to work out; {_REMEDY}")
        return product

    def quotient(self, top: Any, bottom: Any) -> Exact:
        """top/bottom in lowest terms."""
        return self.reduced(*_coprime(top, bottom))

    def reduced(self, top: Any, bottom: Any) -> Exact:
        """top/bottom for polynomials that have no common factor."""
        lead = bottom.leading_coefficient()
        if top.is_constant() and bottom.is_constant():
            return top.leading_coefficient() / lead
        if lead != 1:
            top, bottom = top / lead, bottom / lead
        return Quotient(self, top, bottom)

    def parts(self, x: Exact) -> tuple[Exact, Exact]:
        """The numerator and the denominator."""
        if not isinstance(x, Quotient):
            return x, fmpq(1)
        return self.quotient(x.top, self._one), self.quotient(x.bottom, self._one)

    def element(self, expr: sp.Expr) -> Exact:
        """One of the expressions that the field was built from, or a rational function of them."""
        if expr.is_Rational:
            return fmpq(expr.p, expr.q)
        if expr.is_Add:
            if expr not in self._sums:
                self._sums[expr] = sum(map(self.element, expr.args))
            return self._sums[expr]
        if expr.is_Mul:
            return math.prod(map(self.element, expr.args))
        if _is_ring_operation(expr):
            return self.element(expr.base) ** int(expr.exp)
        if expr.has(*_HYPERBOLIC):
            return self.element(expr.rewrite(_HYPERBOLIC, sp.exp))
        result = fmpq(1)
        for base, unit, multiple in _powers(expr):
            step = self._steps[base, unit, multiple]
            result = result * self._elements[base ** (unit * step)] ** int(multiple / step)
        return result

    def expr(self, x: Exact, factor: bool = True) -> sp.Expr:
        """Back to SymPy, with integer coefficients, factored unless that is declined."""
        if isinstance(x, Surd):
            return self.expr(x.a) + self.expr(x.b) * sp.sqrt(self.expr(x.d))
        if not isinstance(x, Quotient):
            return sp.Rational(int(fmpq(x).p), int(fmpq(x).q))
        constant, pieces = fmpq(1), []
        for polynomial, side in ((x.top, 1), (x.bottom, -1)):
            if len(polynomial) > errors.MAX_TERMS:
                raise TooLarge(f"this closed form has over {errors.MAX_TERMS:,} terms; {_REMEDY}")
            scale, factors = (
                polynomial.factor() if factor and len(polynomial) < 200 else _primitive(polynomial)
            )
            constant *= scale**side
            pieces += [self._polynomial(p) ** (side * k) for p, k in factors]
        return sp.Mul(self.expr(constant), *pieces)

    def _polynomial(self, polynomial: Any) -> sp.Expr:
        plain = all(g.is_Symbol for g in self.generators)
        terms = []
        for exponents, coefficient in polynomial.terms():
            factors = [
                g if k == 1 else g ** int(k) for g, k in zip(self.generators, exponents) if k
            ]
            if plain and coefficient == 1:
                # Distinct symbols need sorting only; Mul's full pass would dominate the time.
                _mulsort(factors)
                terms.append(sp.Mul._from_args(factors, True))
            else:
                terms.append(sp.Mul(self.expr(coefficient), *factors))
        if plain and not any(term.is_Number for term in terms):
            _addsort(terms)
            return sp.Add._from_args(terms, True)
        return sp.Add(*terms)

    def ball(self, x: Exact) -> arb:
        """Enclose a constant at the working precision."""
        if isinstance(x, Surd):
            return self.ball(x.a) + self.ball(x.b) * self.ball(x.d).nonnegative_part().sqrt()
        if not isinstance(x, Quotient):
            return arb(x)
        values = [balls.ball(g) for g in self.generators[:-1]]
        top, bottom = (
            sum(math.prod((g ** int(k) for g, k in zip(values, e)), start=arb(c)) for e, c in terms)
            for terms in (x.top.terms(), x.bottom.terms())
        )
        return top / bottom

    def sign(self, x: Exact) -> int:
        """The proved sign of a constant."""
        if isinstance(x, int | fmpq):
            return int(x > 0) - int(x < 0)
        with balls.precision(256):
            value = self.ball(x)
        if not value.contains(0):
            return 1 if value > 0 else -1
        if isinstance(x, Quotient):
            return math.prod(balls.sign(self._polynomial(p)) for p in (x.top, x.bottom))
        a, b = self.sign(x.a), self.sign(x.b) * self.sign(x.d)
        return (a or b) if a * b >= 0 else a * self.sign(x.norm())

    def is_zero(self, x: Exact) -> bool:
        """Whether x is 0: as a number, or for all values of the parameters."""
        if isinstance(x, int | fmpq):
            return bool(x == 0)
        if isinstance(x, Quotient) and self.independent:
            return False
        if all(g.is_number for g in self.generators[:-1]):
            return self.sign(x) == 0
        return balls.vanishes(self.expr(x, factor=False))

    def coefficients(self, x: Exact, generator: int = -1) -> list[Exact]:
        """The coefficients of a polynomial in one generator, `z` by default, lowest first."""
        if not isinstance(x, Quotient):
            return [x]
        index = generator % len(self.generators)
        groups: list[dict[Any, fmpq]] = [{} for _ in range(x.top.degrees()[index] + 1)]
        for exponents, coefficient in x.top.terms():
            rest = (*exponents[:index], 0, *exponents[index + 1 :])
            groups[exponents[index]][rest] = coefficient
        return [self.quotient(self.ring.from_dict(group), x.bottom) for group in groups]

    def factors(self, x: Exact) -> list[tuple[Exact, int]]:
        """The irreducible factors of the numerator, with their multiplicities."""
        found = x.top.factor()[1] if isinstance(x, Quotient) else []
        return [(Quotient(self, p, self._one), int(k)) for p, k in found]


def _primitive(polynomial: Any) -> tuple[fmpq, list[tuple[Any, int]]]:
    content = reduce(fmpq.gcd, polynomial.coeffs(), fmpq(0))
    return content, [(polynomial / content, 1)]


def is_identically_zero(expr: sp.Expr) -> bool:
    """Whether an expression is proved to be 0 for all values of its parameters."""
    if expr.is_Rational or expr.is_Symbol:
        return bool(expr == 0)
    with balls.precision(128):
        symbols = sorted(expr.free_symbols, key=str)
        probe = balls.ball(expr, {s: fmpq(k + 3, 7 * k + 101) for k, s in enumerate(symbols)})
    if probe.is_finite() and not probe.contains(0):
        return False
    field = Field([expr])
    return field.is_zero(field.element(expr))
