"""Show that a rational function is not negative, wherever it is defined and some facts hold."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import TypeAlias

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mpoly

from ...arithmetic.field import Field, quick_factors
from ...arithmetic.quotients import Quotient
from ...clock import require_time
from ...quantities.evaluators.evaluator import Unsupported
from .certificate import Multiple, is_valid
from .linear_program import Terms, find_certificate
from .semidefinite_program import find_squares

Facts: TypeAlias = Sequence[tuple[sp.Expr, str]]  # each is not negative, and has a name
Methods: TypeAlias = list[str]  # what a proof rests on, in words
SIGNS = "the signs of coefficients"
_SQUARES = "a sum of squares"
_MOST_SIGNED = 3  # variables of either sign; each doubles the cases


def not_negative(gap: sp.Expr, facts: Facts) -> Methods | None:
    """None means that no proof was found. A symbol has the sign that SymPy knows of."""
    facts = [(x, name) for x, name in facts if is_rational(x) and not x.is_nonnegative]
    if not is_rational(gap):
        return None
    field = Field([gap, *(x for x, _ in facts)])
    target = field.element(gap)
    if not isinstance(target, Quotient):
        return [] if field.sign(target) >= 0 else None
    known = [(x, name) for fact, name in facts if isinstance(x := field.element(fact), Quotient)]
    used = [x.top * x.bottom for x, _ in known] + [target.top, target.bottom]
    is_used = [max(column) > 0 for column in zip(*(x.degrees() for x in used))]
    signs = [
        (1,) if not u or g.is_nonnegative else (1, -1) for g, u in zip(field.generators, is_used)
    ]
    if sum(len(x) > 1 for x in signs) > _MOST_SIGNED:
        return None
    methods: Methods = []
    with suppress(Unsupported):
        for orthant in product(*signs):
            methods += _Orthant(orthant, known).prove(target)
        return methods
    return None


def is_rational(expr: sp.Expr) -> bool:
    """In symbols, their roots and exponentials. Those count as unrelated, which is safe."""
    if expr.is_Add or expr.is_Mul:
        return all(map(is_rational, expr.args))
    if isinstance(expr, sp.exp):
        return is_rational(expr.exp) and bool(expr.is_nonnegative) and not expr.is_number
    if expr.is_Pow and expr.exp.is_Rational:
        is_root = expr.base.is_Symbol and expr.base.is_nonnegative
        return is_rational(expr.base) if expr.exp.is_Integer else bool(is_root)
    return bool(expr.is_Rational or expr.is_Symbol)


class _Orthant:
    """Each variable has one sign, and is replaced by its negative if need be."""

    def __init__(self, signs: tuple[int, ...], facts: list[tuple[Quotient, str]]) -> None:
        self._signs, self._names = signs, [name for _, name in facts]
        self._facts = [self._cleared(x) for x, _ in facts]

    def _mirrored(self, polynomial: fmpq_mpoly) -> fmpq_mpoly:
        variables = polynomial.context().gens()
        if min(self._signs) > 0:
            return polynomial
        return polynomial.compose(*(sign * x for sign, x in zip(self._signs, variables)))

    def _cleared(self, x: Quotient) -> fmpq_mpoly:
        """A polynomial with the same sign. A denominator is never 0 where a fact holds."""
        top, bottom = self._mirrored(x.top), self._mirrored(x.bottom)
        return top if min(bottom.coeffs()) > 0 else top * bottom

    def prove(self, target: Quotient) -> Methods:
        """Factor by factor, or else with the doubtful factors together."""
        methods, sign, doubtful = [SIGNS], 1, target.top.context().constant(1)
        for polynomial in target.top, target.bottom:
            scale, factors = quick_factors(self._mirrored(polynomial))
            sign *= 1 if scale > 0 else -1
            for factor in (x for x, power in factors if power % 2):
                if (found := self._certified(factor)) is not None:
                    methods += found
                elif (found := self._certified(-factor)) is not None:
                    methods, sign = methods + found, -sign
                else:
                    doubtful = doubtful * factor
        if (found := self._certified(sign * doubtful)) is None:
            raise Unsupported
        return methods + found

    def _certified(self, polynomial: fmpq_mpoly) -> Methods | None:
        require_time()
        if min(polynomial.coeffs()) >= 0:
            return []
        if self._is_negative_somewhere(polynomial):
            return None
        wanted, facts = _terms(polynomial), list(map(_terms, self._facts))
        for search in partial(find_certificate, wanted, facts), partial(find_squares, wanted):
            if (found := search()) and is_valid(found, polynomial, self._facts):
                return [self._names[x.fact] if isinstance(x, Multiple) else _SQUARES for x in found]
        return None

    def _is_negative_somewhere(self, polynomial: fmpq_mpoly) -> bool:
        """A few points spare most hopeless searches."""
        points = 3 ** np.random.default_rng(0).integers(0, 6, (24, len(self._signs)))
        scaled = ([fmpq(int(x), 9 if k % 2 else 729) for x in row] for k, row in enumerate(points))
        return any(polynomial(*x) < 0 and all(y(*x) >= 0 for y in self._facts) for x in scaled)


def _terms(polynomial: fmpq_mpoly) -> Terms:
    return {tuple(map(int, powers)): c for powers, c in polynomial.terms()}
