"""The signs that an expression can take wherever it is defined, as far as its form shows.

The answer is a set out of −1, 0 and 1, so that "positive" is never confused with "not negative".
It may hold a sign that never occurs, but lacks none that does.
"""

from collections.abc import Collection, Iterable, Iterator
from functools import reduce
from itertools import cycle, islice, product

import sympy as sp
from flint import fmpq_mpoly

from . import balls
from .field import Field, quick_factors
from .quotients import Exact, Quotient

Signs = frozenset[int]
ANY, POSITIVE, NOT_NEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0, 1})
_POLYA_STEPS, _POLYA_TERMS = 64, 20_000


def evident_sign(expr: sp.Expr, positive: Collection[sp.Symbol]) -> int | None:
    """1, 0 or −1 if the expression always has that sign, and else None."""
    first, *others = possible_signs(expr, positive)
    return None if others else first


def possible_signs(expr: sp.Expr, positive: Collection[sp.Symbol]) -> Signs:
    """The symbols are real, and some are `positive`."""
    if expr.is_number:
        return frozenset({balls.sign(expr)})
    if expr in positive or isinstance(expr, sp.exp | sp.cosh):
        return POSITIVE
    if expr.is_symbol:
        excluded = expr.is_nonnegative, expr.is_nonzero, expr.is_nonpositive
        return frozenset(sign for sign, is_out in zip((-1, 0, 1), excluded) if not is_out)
    if isinstance(expr, sp.sinh | sp.tanh | sp.log):
        return possible_signs(expr.args[0] - int(isinstance(expr, sp.log)), positive)
    if isinstance(expr, sp.Piecewise):
        pieces = [x.expr for x in expr.args if x.expr not in (sp.nan, sp.zoo)]
        if sp.Tuple(*pieces).has(sp.zoo, sp.I):
            return ANY
        return frozenset().union(*(possible_signs(x, positive) for x in pieces)) or ANY
    if expr.is_Pow:
        return _of_power(possible_signs(expr.base, positive), expr.exp)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Min | sp.Max | sp.Abs):
        return ANY
    parts = [possible_signs(x, positive) for x in expr.args]
    if expr.is_Add:
        found = _of_sum(parts)
        return found if len(found) == 1 else found & _by_algebra(expr, positive) or ANY
    if isinstance(expr, sp.Abs):
        return frozenset(map(abs, parts[0]))
    if expr.is_Mul:
        return _of_product(parts)
    extreme = min if isinstance(expr, sp.Min) else max
    return reduce(lambda a, b: frozenset(extreme(x) for x in product(a, b)), parts)


def _of_sum(terms: Iterable[Signs]) -> Signs:
    def added(a: Signs, b: Signs) -> Signs:
        pairs = list(product(a, b))
        return ANY if any(x * y < 0 for x, y in pairs) else frozenset(x or y for x, y in pairs)

    return reduce(added, terms)


def _of_product(factors: Iterable[Signs]) -> Signs:
    return reduce(lambda a, b: frozenset(x * y for x, y in product(a, b)), factors, POSITIVE)


def _of_power(base: Signs, exponent: sp.Expr) -> Signs:
    if not exponent.is_Rational:  # it may be 0, odd or even
        return ANY if -1 in base else base | POSITIVE
    allowed = (x for x in base if (x >= 0 or exponent.is_Integer) and (x or exponent >= 0))
    return frozenset(x ** abs(exponent.p) for x in allowed) or ANY


def _by_algebra(expr: sp.Add, positive: Collection[sp.Symbol]) -> Signs:
    """By its factors, or for a + b·√d by which of the two parts has the larger square."""
    roots = {sp.sqrt(x.base) for x in expr.atoms(sp.Pow) if x.exp is sp.S.Half and not x.is_number}
    field = Field([expr])
    found = signs_in_field(field, field.element(expr), positive, [expr])
    if len(roots) != 1 or (root := roots.pop()).base not in _radicands(expr):
        return found
    unknown = sp.Dummy()
    line = expr.xreplace({root: unknown})
    if line.has(root.base, *balls.BRANCHING) or (b := line.diff(unknown)).has(unknown):
        return found
    a = line.xreplace({unknown: sp.S.Zero})
    first, factor, larger = (possible_signs(x, positive) for x in (a, b, a**2 - b**2 * root.base))
    cases = product(first, _of_product([factor, possible_signs(root, positive)]), larger)
    return found & {x * z if x * y < 0 else x or y for x, y, z in cases}


def signs_in_field(
    field: Field, x: Exact, positive: Collection[sp.Symbol], defined: Iterable[sp.Expr] = ()
) -> Signs:
    """The signs of a rational function, from the coefficients of its irreducible factors.

    A field that holds √y writes y as (√y)², which is a square only where √y is real. So a root
    counts as real only if its base is not negative, or if it is taken in an expression that is
    known to be `defined`.
    """
    if field.is_numeric or not isinstance(x, Quotient):
        return frozenset({field.sign(x)})
    radicands = {base for expr in defined for base in _radicands(expr)}
    used = (max(pair) > 0 for pair in zip(x.top.degrees(), x.bottom.degrees()))
    generators = [g if is_used else sp.S.One for g, is_used in zip(field.generators, used)]
    for g in generators:
        may_be_complex = g.is_Pow and not g.exp.is_integer and g.base not in radicands
        if may_be_complex and -1 in possible_signs(g.base, positive):
            return ANY
    if any(powers_of_zero(g, positive) for g in generators):
        return ANY
    known = [possible_signs(g, positive) for g in generators]
    top, bottom = (polynomial_signs(part, known) for part in (x.top, x.bottom))
    return _of_product([top, bottom - {0}]) or ANY


def powers_of_zero(expr: sp.Basic, positive: Collection[sp.Symbol]) -> list[sp.Pow]:
    """The powers whose exponent varies and whose base may be 0.

    A field writes x^(1 − y) as x/x^y, which does not hold there.
    """
    varying = (x for x in expr.atoms(sp.Pow) if not x.exp.is_number)
    return [x for x in varying if 0 in possible_signs(x.base, positive)]


def _radicands(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The bases of the roots that are always taken. Those in a branch or a sum may never be."""
    if expr.is_Pow and expr.exp.is_Rational and not expr.exp.is_Integer:
        yield expr.base
    if expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr).__name__ in balls.FUNCTIONS:
        for argument in expr.args:
            yield from _radicands(argument)


def polynomial_signs(polynomial: fmpq_mpoly, generators: list[Signs]) -> Signs:
    """From the signs of its terms, or of the terms of its irreducible factors."""
    if (found := _by_terms(polynomial, generators)) != ANY:
        return found
    scale, factors = quick_factors(polynomial)
    powers = (frozenset(s ** int(k) for s in _by_polya(x, generators)) for x, k in factors)
    return _of_product([frozenset({1 if scale > 0 else -1}), *powers])


def _by_terms(polynomial: fmpq_mpoly, generators: list[Signs]) -> Signs:
    found: Signs = frozenset({0})
    for exponents, coefficient in polynomial.terms():
        powers = ({s ** int(k) for s in g} for g, k in zip(generators, exponents) if k)
        term = _of_product(map(frozenset, [{1 if coefficient > 0 else -1}, *powers]))
        if (found := _of_sum([found, term])) == ANY:
            break
    return found


def _by_polya(polynomial: fmpq_mpoly, generators: list[Signs]) -> Signs:
    """Pólya's test: times enough factors 1 + g with g ≥ 0, all its terms have one sign.

    So x² − x + 1 is positive for x ≥ 0, since (1 + x) times it is x³ + 1.
    """
    variables = zip(polynomial.context().gens(), polynomial.degrees(), generators)
    multipliers = [1 + g for g, degree, signs in variables if degree > 1 and -1 not in signs]
    for multiplier in islice(cycle(multipliers), _POLYA_STEPS):
        if len({c > 0 for c in polynomial.coeffs()}) == 1 or len(polynomial) > _POLYA_TERMS:
            break
        polynomial = polynomial * multiplier
    return _by_terms(polynomial, generators)


def factored(expr: sp.Expr) -> sp.Expr:
    field = Field([expr])
    return field.expr(field.element(expr))


def without_positive_factors(expr: sp.Expr, positive: Collection[sp.Symbol]) -> sp.Expr:
    """A shorter expression with the same sign."""
    kept, sign = [], 1
    for factor in sp.Mul.make_args(factored(expr)):
        if known := evident_sign(factor, positive):
            sign *= known
        else:
            kept.append(factor)
    return sign * sp.Mul(*kept)
