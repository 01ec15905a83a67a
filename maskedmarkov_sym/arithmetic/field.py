"""From SymPy expressions to exact numbers and back.

The expressions become rational functions of a few generators. A generator is a parameter, or a
piece such as exp(dmu/2), sqrt(2) or Min(1, x). FLINT does the arithmetic, since it cancels common
factors far faster than SymPy.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from itertools import compress, starmap
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, ctx, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from .. import errors
from ..errors import TooLarge
from . import balls, internals
from .branches import shared_forms
from .kinds import ExactArray
from .quotients import SMALLER, Exact, Quotient, Surd, WorkLimit, quotient

_MAX_DEGREE = 200  # exponentials share a generator only while its powers stay below this
_MAX_FACTORED_TERMS = 200
_HIGH_DEGREE = 40


class _Power(NamedTuple):
    """(base^unit)^multiple. For exp(3·dmu/2) the three are e, dmu and 3/2."""

    base: sp.Expr
    unit: sp.Expr
    multiple: sp.Rational


def _powers(expr: sp.Expr) -> list[_Power]:
    """A factor as a product of powers, one for each term of its exponent."""
    base, exponent = expr.as_base_exp()
    if base.is_Rational and not expr.is_Pow:
        base, exponent = expr, sp.S.One
    terms = sp.Add.make_args(sp.expand_mul(exponent) if exponent.count_ops() < 50 else exponent)
    split = (term.as_coeff_Mul(rational=True) for term in terms)
    return [_Power(base, unit, multiple) for multiple, unit in split if multiple != 0]


def _is_ring_operation(expr: sp.Expr) -> bool:
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


def _rewritten(expr: sp.Expr, forms: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """The same value in fewer generators: with these `forms`, and without sinh, cosh or tanh."""
    expr = expr.xreplace(forms)
    return expr.rewrite(balls.HYPERBOLIC, sp.exp) if expr.has(*balls.HYPERBOLIC) else expr


def _multiples(
    expressions: Iterable[sp.Expr], forms: Mapping[sp.Expr, sp.Expr]
) -> dict[tuple[sp.Expr, sp.Expr], set[sp.Rational]]:
    """For each base and unit in the expressions, the multiples with which it occurs."""
    found = defaultdict(set)
    pending = list(expressions)
    while pending:
        expr = pending.pop()
        if _is_ring_operation(expr):
            pending += [arg for arg in expr.args if not arg.is_Rational]
        elif (plain := _rewritten(expr, forms)) != expr:
            pending.append(plain)
        else:
            for base, unit, multiple in _powers(expr):
                found[base, unit].add(multiple)
    return found


def _is_free(base: sp.Expr, unit: sp.Expr) -> bool:
    """Whether base^unit is a parameter, or the exponential of a product of parameters."""
    if base is sp.E:
        return all(x == 1 or x.is_symbol for x in sp.Mul.make_args(unit))
    return bool(base.is_symbol and unit == 1)


class Field:
    """The rational functions of the generators of some expressions, and of a spare variable `z`.

    `independent` tells that no polynomial relation, such as (√2)² = 2, holds among the
    generators. Then 0 has one form only.
    """

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        expressions = [x for x in expressions if not x.is_Rational]
        self._forms = shared_forms(expressions)
        multiples = _multiples(expressions, self._forms)
        # Each power is a whole power of the generator base^(unit·step).
        self._steps: dict[_Power, sp.Rational] = {}
        for (base, unit), group in multiples.items():
            step = sp.Rational(math.gcd(*(x.p for x in group)), math.lcm(*(x.q for x in group)))
            shared = max(map(abs, group)) <= _MAX_DEGREE * step
            self._steps |= {_Power(base, unit, x): step if shared else abs(x) for x in group}
        found = {base ** (unit * step) for (base, unit, _), step in self._steps.items()}
        if len(found) > errors.MAX_GENERATORS:
            raise TooLarge(
                f"a closed form in {len(found)} symbols is too large "
                f"(the limit is {errors.MAX_GENERATORS}); {SMALLER}"
            )
        self.generators = (*sorted(found, key=sp.default_sort_key), sp.Dummy("z"))
        self.independent = len(found) == len(multiples) and all(_is_free(*x) for x in multiples)
        self.is_numeric = all(generator.is_number for generator in found)
        self._ring = fmpq_mpoly_ctx.get(("x", len(self.generators)), "lex")
        self._limit, self._one = WorkLimit(self.is_numeric), self._ring.constant(1)
        self._elements = {g: self._whole(x) for g, x in zip(self.generators, self._ring.gens())}
        self._enclosed: dict[int, list[arb]] = {}  # the generators, by precision
        self._sums: dict[sp.Expr, Exact] = {}
        self.z = self._elements[self.generators[-1]]

    def _whole(self, polynomial: fmpq_mpoly) -> Exact:
        return quotient(polynomial, self._one, self._limit)

    def parts(self, x: Exact) -> tuple[Exact, Exact]:
        """The numerator and the denominator."""
        if not isinstance(x, Quotient):
            return x, fmpq(1)
        return self._whole(x.top), self._whole(x.bottom)

    def without_denominators(self, vector: ExactArray) -> ExactArray:
        """A multiple of the vector whose entries are polynomials with small whole coefficients."""
        for k in range(len(vector)):
            vector = vector * self.parts(vector[k])[1]
        coefficients = (x.top.coeffs() if isinstance(x, Quotient) else [x] for x in vector)
        return np.asarray(vector / _content(c for group in coefficients for c in group))

    def without_common_factor(self, vector: ExactArray) -> ExactArray:
        """A vector of polynomials over their greatest common divisor."""
        nonzero = [x for x in vector if x != 0]
        if not all(isinstance(x, Quotient) for x in nonzero):
            return vector
        shared = self._whole(reduce(fmpq_mpoly.gcd, (x.top for x in nonzero)))
        return self.without_denominators(vector / shared)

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
        if not expr.is_Atom and (plain := _rewritten(expr, self._forms)) != expr:
            return self.element(plain)
        result = fmpq(1)
        for power in _powers(expr):
            step = self._steps[power]
            result *= self._elements[power.base ** (power.unit * step)] ** int(
                power.multiple / step
            )
        return result

    def expr(self, x: Exact, factor: bool = True) -> sp.Expr:
        """Back to SymPy, with integer coefficients, factored unless that is declined."""
        if isinstance(x, Surd):
            return self.expr(x.a) + self.expr(x.b) * sp.sqrt(self.expr(x.d))
        if not isinstance(x, Quotient):
            return balls.to_sympy(fmpq(x))
        constant, pieces = fmpq(1), []
        for polynomial, side in ((x.top, 1), (x.bottom, -1)):
            if len(polynomial) > (most := self._limit.budget.terms):
                raise TooLarge(f"this closed form has over {most:,} terms; {SMALLER}")
            if factor and len(polynomial) < _MAX_FACTORED_TERMS:
                scale, factors = polynomial.factor()
            else:
                scale = _content(polynomial.coeffs())
                factors = [(polynomial / scale, 1)]
            constant *= scale**side
            pieces += [self._polynomial(p) ** (side * k) for p, k in factors]
        return sp.Mul(self.expr(constant), *pieces)

    def _polynomial(self, polynomial: fmpq_mpoly) -> sp.Expr:
        generators, terms = self.generators, []
        for row, coefficient in polynomial.terms():
            used = compress(zip(generators, row), row)
            powers = [g if k == 1 else g ** int(k) for g, k in used]
            terms.append(
                powers if coefficient == 1 and powers else [self.expr(coefficient), *powers]
            )
        if all(g.is_Symbol for g in generators):
            return internals.sum_of_monomials(terms)
        return sp.Add(*starmap(sp.Mul, terms))

    def ball(self, x: Exact, point: Mapping[sp.Symbol, fmpq] | None = None) -> arb:
        """Enclose a constant, or the value at a point, at the working precision."""
        if isinstance(x, Surd):
            a, b, d = (self.ball(part, point) for part in (x.a, x.b, x.d))
            return a + b * d.nonnegative_part().sqrt()
        if not isinstance(x, Quotient):
            return arb(x)
        values = self._balls(point) if point else self._constants(ctx.prec)

        def term(exponents: tuple[int, ...], coefficient: fmpq) -> arb:
            powers = (balls.power(g, int(k)) for g, k in zip(values, exponents) if k)
            return math.prod(powers, start=arb(coefficient))

        top, bottom = (sum(starmap(term, part.terms())) for part in (x.top, x.bottom))
        return top / bottom

    def _balls(self, point: Mapping[sp.Symbol, fmpq] | None = None) -> list[arb]:
        return [balls.ball(g, point) for g in self.generators[:-1]]

    def _constants(self, bits: int) -> list[arb]:
        if bits not in self._enclosed:
            self._enclosed[bits] = self._balls()
        return self._enclosed[bits]

    def sign(self, x: Exact) -> int:
        """The proved sign of a constant."""
        if not isinstance(x, Quotient | Surd):
            return int(x > 0) - int(x < 0)
        with balls.precision(256):
            value = self.ball(x)
        if not value.contains(0):
            return 1 if value > 0 else -1
        if isinstance(x, Quotient):
            return math.prod(balls.sign(self._polynomial(p)) for p in (x.top, x.bottom))
        # If a and b·√d differ in sign, the one with the larger square wins.
        a, b = self.sign(x.a), self.sign(x.b) * self.sign(x.d)
        return (a or b) if a * b >= 0 else a * self.sign(x.norm())

    def is_zero(self, x: Exact) -> bool:
        """Whether x is 0: as a number, or for all values of the parameters."""
        if isinstance(x, int | fmpq):
            return bool(x == 0)
        if isinstance(x, Quotient) and self.independent:
            return False
        if self.is_numeric:
            return self.sign(x) == 0
        if isinstance(x, Quotient) and any(g.has(*balls.BRANCHING) for g in self.generators):
            with balls.precision(128):  # far quicker than going through the branches
                probe = self.ball(x, _arbitrary_point(sp.Tuple(*self.generators)))
            if probe.is_finite() and not probe.contains(0):
                return False
        return balls.vanishes(self.expr(x, factor=False))

    def coefficients(self, x: Exact, generator: int = -1) -> list[Exact]:
        """The coefficients of a polynomial in one generator, `z` by default, lowest first."""
        if not isinstance(x, Quotient):
            return [x]
        index = generator % len(self.generators)
        groups: list[dict[tuple[int, ...], fmpq]] = [{} for _ in range(x.top.degrees()[index] + 1)]
        for exponents, coefficient in x.top.terms():
            rest = (*exponents[:index], 0, *exponents[index + 1 :])
            groups[exponents[index]][rest] = coefficient
        tops = map(self._ring.from_dict, groups)
        return [quotient(*self._limit.coprime(top, x.bottom), self._limit) for top in tops]

    def factors(self, x: Exact, quickly: bool = False) -> list[tuple[Exact, int]]:
        """Those of the numerator, with multiplicities. They are irreducible, unless `quickly`."""
        split = quick_factors if quickly else fmpq_mpoly.factor
        found = split(x.top)[1] if isinstance(x, Quotient) else []
        return [(self._whole(p), int(k)) for p, k in found]


def quick_factors(polynomial: fmpq_mpoly) -> tuple[fmpq, list[tuple[fmpq_mpoly, int]]]:
    """At high degrees only repeated factors are split off, since FLINT cannot be interrupted."""
    is_high = sum(degree > _HIGH_DEGREE for degree in polynomial.degrees()) > 1
    scale, factors = polynomial.factor_squarefree() if is_high else polynomial.factor()
    return scale, factors


def _content(coefficients: Iterable[fmpq]) -> fmpq:
    """The largest fraction of which all are whole multiples."""
    return reduce(fmpq.gcd, coefficients, fmpq(0))


def _arbitrary_point(expr: sp.Basic) -> dict[sp.Symbol, fmpq]:
    return {s: fmpq(k + 3, 7 * k + 101) for k, s in enumerate(sorted(expr.free_symbols, key=str))}


def is_identically_zero(expr: sp.Expr) -> bool:
    """Whether an expression is proved to be 0 for all values of its parameters."""
    if expr.is_Rational or expr.is_Symbol:
        return bool(expr == 0)
    with balls.precision(128):  # one arbitrary point settles nearly every case
        probe = balls.ball(expr, _arbitrary_point(expr))
    if probe.is_finite() and not probe.contains(0):
        return False
    field = Field([expr])
    return field.is_zero(field.element(expr))
