"""Seeded samples of a claim's parameters, n and t: small ones first, then over many decades."""

import decimal
import math
import random
from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ...arithmetic import balls
from ...errors import InputError
from ...host import decimals
from ...quantities.evaluators.evaluator import with_values
from ...quantities.evaluators.exact_values import is_finite
from ...quantities.operators.sums import Series
from ...quantities.symbols import STEPS, TIME
from ..claim import MOST_STEPS, UserClaim
from ..domain import Domain
from ..solving import Solution, equations, in_parameters, some_solutions
from .seams import seams

OFFSET = sp.Dummy("offset")  # the relative distance from a seam
_SPREADS = (1, 2, 3, 6, 12)  # in decades, either way
_MOST_STEPS_IN_A_SUM = 200
_MOST_FAILURES = 10  # in a row, to solve an equation that has no closed form
Point = Mapping[sp.Symbol, Fraction]


class Sample(NamedTuple):
    """Free coordinates, and the solutions that then move some of them onto seams, in this order.

    The coordinates of a shape in discrete time are weights. Each column is divided by its sum.
    """

    point: Point
    solutions: tuple[Solution, ...] = ()

    def changed(self, changes: Point) -> "Sample":
        return self._replace(point={**self.point, **changes})


def rounded(x: Fraction, digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> Fraction:
    return Fraction(decimals(digits, rounding).divide(x.numerator, x.denominator))


def decades(x: Fraction) -> float:
    """log₁₀|x|, also outside the range of doubles."""
    return math.log10(abs(x.numerator)) - math.log10(x.denominator)


def as_fraction(x: sp.Expr, digits: int = 4) -> Fraction:
    """A fraction as it is, and any other real number to so many digits."""
    if x.is_Rational:
        return Fraction(x.p, x.q)
    value = x.evalf(digits + 5)
    if not value.is_Float:
        raise InputError("not a real number")
    return rounded(as_fraction(sp.Rational(value)), digits)


def _is_real(x: sp.Expr) -> bool:
    with balls.precision(256):
        return is_finite(x) and bool(balls.ball(x).is_finite())


class Sampler:
    def __init__(self, claim: UserClaim, domain: Domain, seed: int) -> None:
        self.claim, self.domain, self._random = claim, domain, random.Random(seed)
        chain = domain.chain
        self.symbols = [x for column in domain.columns for x in column] or [*chain.parameters]
        self.free = claim.free(chain)
        self.symbols += self.free
        self.times = [x for x in (STEPS, TIME) if claim.has(x)]
        self._stays = [column[-1] for column in domain.columns]
        self._defaults = {
            x: as_fraction(chain.defaults[x.name])
            for x in chain.parameters
            if x.name in chain.defaults
        }
        # A claim is apt to fail near the numbers that it names.
        named = {abs(as_fraction(x)) for x in claim.atoms(sp.Rational)} - {0, 1}
        self.landmarks: list[Fraction] = sorted({*named, *(1 / x for x in named)})
        counted = any(sp.Tuple(*x.args[2:]).has(STEPS) for x in claim.atoms(Series))
        farthest = max(claim.first, 0) + (_MOST_STEPS_IN_A_SUM if counted else MOST_STEPS)
        self.last = farthest if claim.last is None else min(claim.last, farthest)
        # Each with its closed form in the parameters, unless that is too long.
        self._equations = {x: in_parameters(x, chain, {}) for x in equations(claim, chain)}
        self._failures = 0
        self._seams: list[sp.Expr] | None = None

    def values(self, sample: Sample) -> dict[sp.Symbol, sp.Expr]:
        """The parameters, n and t. Raises InputError if they are out of range."""
        point = dict(sample.point)
        offset = point.pop(OFFSET, 0)
        for column in self.domain.columns:
            if not (total := sum(point[x] for x in column)):
                raise InputError("a state has no way on")
            point |= {x: point[x] / total for x in column}
        values = {
            x: sp.Rational(v.numerator, v.denominator)
            for x, v in point.items()
            if x not in self._stays
        }
        for symbol, formula in sample.solutions:
            value = with_values(formula, values)
            if not _is_real(value):
                raise InputError("the seam cannot be reached from here")
            if offset:
                digits = 2 + max(0, math.ceil(-decades(offset)))
                near = as_fraction(value, digits) * (1 + offset) if value else offset
                value, offset = sp.Rational(rounded(near, digits)), 0
            values[symbol] = value
            if value == 0:
                values |= {x: value for pair in self.domain.pairs if symbol in pair for x in pair}
        if not all(self._admits(*item) for item in values.items()):
            raise InputError("a value is out of range")
        return values

    def _admits(self, symbol: sp.Symbol, value: sp.Expr) -> bool:
        if symbol == STEPS:
            return bool(value.is_Integer and self.claim.first <= value <= self.last)
        if symbol == TIME and value == 0:
            return self.claim.includes_time_zero
        if symbol in self.domain.positive and value < 0:
            return False
        assumed = ("positive", "negative", "nonnegative", "nonpositive", "nonzero", "integer")
        return all(getattr(value, f"is_{x}") for x in assumed if getattr(symbol, f"is_{x}"))

    def draw(self, small: bool, valid: list[Sample]) -> Sample:
        """A sample of small fractions, or one of any size. `valid` are earlier ones."""
        chance = self._random.random
        spread = 0 if small else self._random.choice(_SPREADS)
        outliers = not small and chance() < 0.4  # the others are then of ordinary size
        if self.domain.shape:
            point = self._shape_point(0 if outliers else spread, complete=len(valid) < 2)
            point |= {x: point[x] * self._sign(x) / self._random.choice((1, 10)) for x in self.free}
        elif valid and not small and chance() < 0.3:  # valid values may be hard to come by
            earlier = self._random.choice(valid).point
            point, outliers = {x: earlier[x] for x in self.symbols}, True
        else:
            point = self._model_point(0 if outliers else spread)
        if outliers and self.symbols:
            for symbol in self._random.choices(self.symbols, k=self._random.randint(1, 3)):
                if point[symbol] or not self.domain.shape:
                    point[symbol] = self._outlier(symbol)
        point |= {x: Fraction(round(point[x])) for x in self.symbols if x.is_integer}
        point |= {x: self._steps(small) if x == STEPS else self._time(small) for x in self.times}
        return self._on_seams(point, extra=not small and chance() < 0.35)

    def _number(self, spread: int) -> Fraction:
        return self._random.randint(1, 9) * Fraction(10) ** self._random.randint(-spread, spread)

    def _sign(self, symbol: sp.Symbol) -> int:
        is_signed = symbol in self.domain.chain.parameters and symbol not in self.domain.positive
        return self._random.choice((1, -1)) if is_signed or symbol in self.free else 1

    def _outlier(self, symbol: sp.Symbol) -> Fraction:
        if self.landmarks and self._random.random() < 0.3:
            size = self._random.choice(self.landmarks) * self._random.choice((1, 1, 2, 1000))
        else:
            default = abs(self._defaults.get(symbol, Fraction(0)))
            size = self._number(_SPREADS[-1]) * (default or Fraction(1))
        return size * self._sign(symbol)

    def _shape_point(self, spread: int, complete: bool) -> dict[sp.Symbol, Fraction]:
        chance, edges = self._random.random, self.domain.chain.network.edges
        has_ties = chance() < 0.15
        point = {
            x: Fraction(self._random.randint(1, 2)) if has_ties else self._number(spread)
            for x in self.symbols
        }
        if chance() < 0.2:  # detailed balance, or very nearly
            point |= {back: point[forth] for forth, back in self.domain.pairs}
            if spread:
                point[self._random.choice(edges).forward] *= 1 + Fraction(1, 10**spread)
        if not complete and chance() < 0.5:
            point |= dict.fromkeys(self._dropped(), Fraction(0))
        if not complete and chance() < 0.5:
            point |= {x: Fraction(0) for x in self._stays if chance() < 0.7}
        return point

    def _dropped(self) -> list[sp.Symbol]:
        """The transitions outside a random ring or tree, or some of those."""
        edges, size = self.domain.chain.network.edges, len(self.domain.chain.states)
        order = self._random.sample(range(size), size)
        if len(edges) == size:  # a ring, which is connected without any one edge
            kept = [
                {x.i, x.j} for x in self._random.sample(edges, size - self._random.randint(0, 1))
            ]
        elif self._random.random() < 0.4:
            kept = [set(ends) for ends in pairwise([*order, order[0]])]
        else:
            kept = [{order[k], self._random.choice(order[:k])} for k in range(1, size)]
        share = self._random.choice((0.5, 1))
        dropped = (x for x in edges if {x.i, x.j} not in kept and self._random.random() < share)
        return [symbol for x in dropped for symbol in (x.forward, x.backward)]

    def _model_point(self, spread: int) -> dict[sp.Symbol, Fraction]:
        """Values of one scale are what keeps a chain of many symbols valid."""
        choice, chance = self._random.choice, self._random.random
        size = len(self.domain.chain.states)
        scale = Fraction(1, choice((1, 1, 2, 10, 10 * size, 1000 * size)))
        by_defaults, with_zeros, point = chance() < 0.6, chance() < 0.25, {}
        for symbol in self.symbols:
            value = scale * self._number(spread if chance() < 0.7 else 0) * self._sign(symbol)
            if by_defaults and (default := self._defaults.get(symbol)):
                # A relative change suits any unit.
                value = default * choice((1, 1 + value, abs(value)))
            point[symbol] = Fraction(0) if with_zeros and chance() < 0.3 else value
        return point

    def _steps(self, small: bool) -> Fraction:
        first, choice = self.claim.first, self._random.choice
        later = choice((0, 1, self._random.randint(0, 2 * len(self.domain.chain.states) + 4)))
        if not small:
            named = round(choice(self.landmarks or [Fraction(0)])) + choice((-1, 0, 1)) - first
            far = round(10 ** self._random.uniform(1, choice((2, 3, 6))))
            later = choice((later, self._random.randint(0, 40), far, max(named, 0)))
        return Fraction(min(first + later, self.last))

    def _time(self, small: bool) -> Fraction:
        if small:
            return Fraction(self._random.randint(0, 9), self._random.choice((1, 10)))
        return self._outlier(TIME) if self._random.random() < 0.5 else self._number(2)

    def _on_seams(self, point: dict[sp.Symbol, Fraction], extra: bool) -> Sample:
        """Solve the conditions' equations, and perhaps go to one more seam, or next to it."""
        if extra and self._seams is None:
            self._seams = seams(self.claim, self.domain)
        optional = [self._random.choice(self._seams)] if extra and self._seams else []
        required = self._closed_forms(point)
        solved: list[Solution] = []
        for count, equation in enumerate([*required, *optional], 1):
            for symbol, value in solved:
                equation = with_values(equation, {symbol: value})
            ways = some_solutions(equation, self.domain.positive) if is_finite(equation) else []
            if ways:
                solved.append(self._random.choice(ways))
                if count > len(required):
                    distance = Fraction(1, 10 ** self._random.choice((1, 2, 4, 8, 12, 20)))
                    point[OFFSET] = self._random.choice((0, distance, -distance)) + Fraction(0)
        return Sample(point, tuple(reversed(solved)))

    def _closed_forms(self, point: Point) -> list[sp.Expr]:
        """An equation that is too long in all parameters is written in a few, at this point."""
        chain, found = self.domain.chain, dict(self._equations)
        long = [gap for gap, form in found.items() if form is None]
        if long and self._failures < _MOST_FAILURES:
            self._failures += 1
            free = self._random.sample(chain.parameters, min(len(long), len(chain.parameters)))
            with suppress(InputError):
                values = self.values(Sample(point))
                known = {x: values[x] for x in chain.parameters if x not in free}
                for gap in long:
                    if (form := in_parameters(gap, chain, known)) is not None:
                        found[gap], self._failures = form, 0
        return [form for form in found.values() if form is not None]
