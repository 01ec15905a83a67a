"""An exact number as the SymPy expression that one would write by hand.

Exponentials are merged into one for each term, opposite ones become sinh and cosh, and common
factors are taken out. Of the forms tried, the shortest is kept. They are all equal, since each is
built from the same terms by exact steps.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly

from . import balls
from .field import Field
from .quotients import Exact, Quotient

# The budget. A longer polynomial is written as `Field.expr` writes it.
TERM_BUDGET = 150
SHORT = 16  # an expression of this size needs no name
_MAX_TERMS_TO_NEST = 30
_MAX_COMBINATIONS = 200
_WORTH_NESTING = 0.9  # brackets are harder to read than a flat sum, so they must save this much

# For each generator, the power with which it multiplies something. Only exponentials have one.
Shift: TypeAlias = tuple[int | Fraction, ...]


@lru_cache(maxsize=4096)
def size(expr: sp.Expr) -> int:
    """About how many symbols, numbers and signs it takes to write an expression."""
    if expr.is_Rational:
        return 1 + int(expr.p * expr.q).bit_length() // 12
    if expr.is_Atom:
        return 1
    parts = [x for x in expr.args if x != -1]
    signs = len(parts) - 1 if expr.is_Add else 1 if expr.is_Function else 0
    return signs + sum(map(size, parts))


def shortest(*forms: sp.Expr) -> sp.Expr:
    """Of equal expressions, the shortest, or the first of those."""
    return min(forms, key=size)


def terms(x: Exact) -> int:
    """The length of the longer of a quotient's two polynomials."""
    return max(len(x.top), len(x.bottom)) if isinstance(x, Quotient) else 1


def short_form(
    field: Field, x: Exact, shift: Shift | None = None, over: sp.Expr = sp.S.One
) -> sp.Expr:
    """x·exp(shift)/over."""
    writer = _Writer(field)
    shift = shift or writer.no_shift
    if not isinstance(x, Quotient) or terms(x) > TERM_BUDGET:
        return field.expr(x, factor=terms(x) <= TERM_BUDGET) * writer.exponential(shift) / over
    if terms(x) > _MAX_TERMS_TO_NEST and not any(writer.is_exponential) and _has_no_factors(x):
        return field.expr(x, factor=False) / over  # nothing can be merged, nested or taken out
    # In one product, SymPy does not spread a number over the terms of a sum.
    return sp.Mul(*writer.product(x.top, x.bottom, shift), 1 / over)


def by_powers(field: Field, x: Exact, variable: sp.Symbol) -> sp.Expr:
    """A polynomial in one of the generators, with each coefficient in its short form."""
    if variable not in field.generators or field.expr(field.parts(x)[1], False).has(variable):
        return short_form(field, x)
    coefficients = field.coefficients(x, field.generators.index(variable))
    return sp.Add(*(short_form(field, c) * variable**k for k, c in enumerate(coefficients)))


def _has_no_factors(x: Quotient) -> bool:
    return bool(x.bottom.is_constant()) and [power for _, power in x.top.factor()[1]] == [1]


def simplest_shift(field: Field, x: Exact) -> Shift | None:
    """The exponential that shortens a polynomial most if it is multiplied by it."""
    if not isinstance(x, Quotient) or terms(x) > TERM_BUDGET:
        return None
    writer = _Writer(field)
    return min(writer.shifts(x.top), key=lambda shift: writer.price(x.top, shift))


def tidied(expr: sp.Expr) -> sp.Expr:
    """The short form of a SymPy expression."""
    field = Field([expr])
    return short_form(field, field.element(expr))


def short_log(x: sp.Expr, positive: Collection[sp.Expr]) -> sp.Expr:
    """ln x for a positive x, with its exponentials and a common power taken out."""
    outside, inside = sp.S.Zero, sp.S.One
    for factor in sp.Mul.make_args(x):
        if isinstance(factor, sp.exp) or factor is sp.E:
            outside += factor.as_base_exp()[1]
        else:
            inside *= factor
    if outside.is_Add and any(term.atoms(sp.Add) for term in outside.args):  # parts may cancel
        outside = sp.factor_terms(sp.expand(outside), clear=False)
    return outside + _log_of_powers(inside, positive)


def _log_of_powers(x: sp.Expr, positive: Collection[sp.Expr]) -> sp.Expr:
    """ln(8 a³/b³) is 3 ln(2a/b), if a and b are known to be positive."""
    number, rest = x.as_coeff_Mul()
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(rest) if factor != 1]
    if not (number.is_Rational and number > 0) or not all(
        base in positive and k.is_Integer for base, k in powers
    ):
        return sp.log(x)
    wholes = [whole for whole in (number.p, number.q) if whole > 1]
    exponents = [(sp.perfect_power(whole, factor=False) or (whole, 1))[1] for whole in wholes]
    common = math.gcd(*exponents, *(int(k) for _, k in powers)) or 1
    root = sp.Mul(sp.root(number, common), *(base ** (k / common) for base, k in powers))
    return common * sp.log(root)


class _Factor(NamedTuple):
    """A polynomial times exp(shift), raised to a power."""

    polynomial: fmpq_mpoly
    shift: Shift
    power: int


class _Term(NamedTuple):
    """A number, times powers of the plain generators, times exp, sinh or cosh of an exponent."""

    coefficient: fmpq
    plain: tuple[int, ...]
    function: Callable[[sp.Expr], sp.Expr]
    exponents: Shift


class _Writer:
    """Writes the polynomials of one field."""

    def __init__(self, field: Field) -> None:
        self.generators = field.generators
        self.is_exponential = [isinstance(g, sp.exp) for g in field.generators]
        self.no_shift: Shift = (0,) * len(field.generators)

    def exponent(self, shift: Shift) -> sp.Expr:
        return _exponent(tuple((g.exp, k) for g, k in zip(self.generators, shift) if k))

    def exponential(self, shift: Shift) -> sp.Expr:
        return sp.exp(self.exponent(shift))

    def _split(self, powers: Sequence[int]) -> tuple[tuple[int, ...], Shift]:
        """A term's powers of the other generators, and those of the exponentials."""
        pairs = [
            (0, int(k)) if flag else (int(k), 0) for k, flag in zip(powers, self.is_exponential)
        ]
        return tuple(k for k, _ in pairs), tuple(k for _, k in pairs)

    def shifts(self, polynomial: fmpq_mpoly) -> list[Shift]:
        """The exponentials that might shorten a sum if it is multiplied by them."""
        if not any(self.is_exponential):
            return [self.no_shift]
        found = [self._split(powers)[1] for powers in polynomial.monoms()]
        columns = list(zip(*found))
        commonest = tuple(Counter(sorted(column)).most_common(1)[0][0] for column in columns)
        middle = tuple(Fraction(min(column) + max(column), 2) for column in columns)
        wanted = [self.no_shift, commonest, found[-1], found[0], middle]
        return list(dict.fromkeys(_negated(shift) for shift in wanted))

    def _terms(self, polynomial: fmpq_mpoly, shift: Shift) -> Iterator[_Term]:
        """The terms times exp(shift), with those in exp(u) and exp(−u) joined where they match."""
        left = {}
        for powers, coefficient in polynomial.terms():
            plain, exponents = self._split(powers)
            left[plain, _added(exponents, shift)] = coefficient
        while left:
            (plain, exponents), coefficient = left.popitem()
            mirror = plain, _negated(exponents)
            if mirror in left and abs(left[mirror]) == abs(coefficient):
                function = sp.cosh if left.pop(mirror) == coefficient else sp.sinh
                yield _Term(2 * coefficient, plain, function, exponents)
            else:
                yield _Term(coefficient, plain, sp.exp, exponents)

    def price(self, polynomial: fmpq_mpoly, shift: Shift) -> float:
        """About the size of the flat sum, found without writing it."""
        found = list(self._terms(polynomial, shift))
        return sum(1 + sum(map(bool, x.plain)) + _exponential_price(x.exponents) for x in found)

    def flat_sum(self, polynomial: fmpq_mpoly, shift: Shift) -> sp.Expr:
        written = []
        for coefficient, plain, function, exponents in self._terms(polynomial, shift):
            powers = (g**k for g, k in zip(self.generators, plain) if k)
            part = function(self.exponent(exponents)) if any(exponents) else 1
            written.append(sp.Mul(balls.to_sympy(coefficient), part, *powers))
        return sp.Add(*written)

    def nested_sum(self, polynomial: fmpq_mpoly, shift: Shift) -> sp.Expr:
        """The flat sum, or if that is much longer, with the commonest symbol taken out."""
        flat = self.flat_sum(polynomial, shift)
        uses = Counter(
            k for powers in polynomial.monoms() for k, n in enumerate(self._split(powers)[0]) if n
        )
        if not 2 < len(polynomial) <= _MAX_TERMS_TO_NEST or max(uses.values(), default=0) < 2:
            return flat
        ((index, _),) = uses.most_common(1)
        ring = polynomial.context()
        groups: dict[bool, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
        for powers, coefficient in polynomial.terms():
            groups[bool(powers[index])][powers] = coefficient
        if len(groups) == 1:
            return flat
        one = ring.constant(1)
        nested = sp.Add(
            *(sp.Mul(*self.product(ring.from_dict(x), one, shift)) for x in groups.values())
        )
        return nested if size(nested) <= _WORTH_NESTING * size(flat) else flat

    def product(self, top: fmpq_mpoly, bottom: fmpq_mpoly, shift: Shift) -> list[sp.Expr]:
        """The factors of top/bottom·exp(shift): a monomial, one exponential and short sums."""
        front, choices = sp.S.One, []
        for polynomial, side in ((top, 1), (bottom, -1)):
            scale, factors = polynomial.factor()
            front *= balls.to_sympy(scale) ** side
            alike = defaultdict(list)  # sums in the same exponentials, which may be shorter as one
            for factor, power in factors:
                power = side * int(power)
                plain, exponents = self._split(factor.degrees())
                if len(factor) > 1:
                    key = tuple(map(bool, exponents)) if not any(plain) else str(factor)
                    alike[key, power].append(factor)
                else:
                    front *= sp.Mul(*(g ** (k * power) for g, k in zip(self.generators, plain)))
                    shift = _added(shift, exponents, power)
            choices += [self._ways(factors, power) for (_, power), factors in alike.items()]
        chosen = self._best(choices, shift)
        parts = [self.nested_sum(x.polynomial, x.shift).as_content_primitive() for x in chosen]
        front *= sp.Mul(*(content**x.power for (content, _), x in zip(parts, chosen)))
        sums = []
        for (_, total), factor in zip(parts, chosen):
            signs = {term.could_extract_minus_sign() for term in sp.Add.make_args(total)}
            if front.could_extract_minus_sign() and factor.power % 2 and True in signs:
                front, total = -front, -total  # −(a − b) is b − a
            elif (-total).func == sp.sinh and not front.could_extract_minus_sign():
                total = _minus_sinh(-total)
            elif total.func == sp.sinh and front.could_extract_minus_sign() and factor.power % 2:
                front, total = -front, _minus_sinh(total)
            sums.append(total**factor.power)
        return [front, self.exponential(_rest(shift, chosen)), *sums]

    def _ways(self, factors: list[fmpq_mpoly], power: int) -> list[list[_Factor]]:
        """Some factors multiplied out with each likely shift, or kept apart as they are."""
        whole = math.prod(factors)
        ways = [[_Factor(whole, shift, power)] for shift in self.shifts(whole)]
        if len(factors) > 1:
            ways.append([_Factor(factor, self.no_shift, power) for factor in factors])
        return ways

    def _best(self, choices: list[list[list[_Factor]]], shift: Shift) -> list[_Factor]:
        """One way for each group of factors, such that they and the exponential left are short."""
        if all(len(ways) == 1 for ways in choices):
            return [factor for (way,) in choices for factor in way]
        priced = [
            [(sum(self.price(x.polynomial, x.shift) for x in way), way) for way in ways]
            for ways in choices
        ]
        if math.prod(map(len, priced)) > _MAX_COMBINATIONS:
            priced = [[min(ways, key=lambda x: x[0])] for ways in priced]

        def total(combination: tuple[tuple[float, list[_Factor]], ...]) -> float:
            rest = _rest(shift, [factor for _, way in combination for factor in way])
            return sum(price for price, _ in combination) + _exponential_price(rest)

        return [factor for _, way in min(product(*priced), key=total) for factor in way]


@lru_cache(maxsize=4096)
def _exponent(multiples: tuple[tuple[sp.Expr, int | Fraction], ...]) -> sp.Expr:
    """The sum of multiples of some exponents, with a common symbol such as β taken out."""
    parts = [sp.Rational(k) * unit for unit, k in multiples]
    if len(parts) < 2:
        return sp.Add(*parts)
    factors = [set(sp.Mul.make_args(part.as_coeff_Mul()[1])) for part in parts]
    common = sp.Mul(*set.intersection(*factors))
    numbers = {abs(part.as_coeff_Mul()[0]) for part in parts}
    if len(numbers) == 1:
        common *= numbers.pop()
    if all(part.could_extract_minus_sign() for part in parts) and not common.is_number:
        common = -common
    return common * sp.Add(*(part / common for part in parts))


def _minus_sinh(sinh: sp.sinh) -> sp.Expr:
    """−sinh(β(a − b)), written as sinh(β(b − a))."""
    outside, bracket = sinh.args[0].as_independent(sp.Add, as_Add=False)
    return sp.sinh(sp.Mul(outside, -bracket))


def _exponential_price(shift: Shift) -> float:
    """A part of the exponent costs a little more if it is negative or a fraction."""
    return sum(2 + (k < 0) / 4 + (k.denominator > 1) / 4 for k in shift if k) + any(shift)


def _added(a: Shift, b: Shift, times: int = 1) -> Shift:
    return tuple(x + times * y for x, y in zip(a, b))


def _negated(shift: Shift) -> Shift:
    return tuple(-k for k in shift)


def _rest(shift: Shift, factors: list[_Factor]) -> Shift:
    """What is left of an exponential once the factors have taken their shares."""
    for factor in factors:
        shift = _added(shift, factor.shift, -factor.power)
    return shift
