"""Statements on a chain with symbolic entries, decided exactly for all their values."""

import math
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic import linear, polynomials
from ..arithmetic.kinds import Array
from ..arithmetic.polynomials import residues
from ..arithmetic.quotients import Arithmetic, Exact, Quotient
from ..model.chain import MaskedChain, class_indices
from ..theory.exact_chain import ExactChain
from ..theory.fluxes import flux_term, lumped
from . import quantities as q
from .language import Named, Relation, Term
from .rules import split_series
from .world import Outcome, Unsupported, Values, World

_TRIAL_DIVISORS = 5000  # a factor that is missed can only leave an identity unproved


class Logs(Arithmetic):
    """A sum of logarithms of irreducible things, with exact coefficients. The key 1 is 1."""

    def __init__(self, terms: dict[Any, Exact]) -> None:
        self.terms = {key: x for key, x in terms.items() if x != 0}

    def __add__(self, other: Exact) -> Exact:
        terms = dict(self.terms)
        for key, x in (other.terms if isinstance(other, Logs) else {1: other}).items():
            terms[key] = terms.get(key, 0) + x
        return Logs(terms)

    def __mul__(self, other: Exact) -> Exact:
        if isinstance(other, Logs):
            raise Unsupported
        return Logs({key: x * other for key, x in self.terms.items()})

    def inverse(self) -> Exact:
        raise Unsupported


class Exactly(World):
    """`matrix` replaces the chain's own, for identities that need no column sums.

    exp(Mt) is its Taylor polynomial of degree below `order`, and sides are compared to that order.
    """

    exact = True

    def __init__(
        self, chain: MaskedChain, matrix: Any = None, extra: Iterable[Any] = (), order: int = 8
    ) -> None:
        super().__init__(chain)
        self.algebra, self.order = ExactChain(chain, matrix, extra), order
        self.field, self.matrix = self.algebra.field, self.algebra.matrix
        self.positive: set[Any] = set()  # symbols known to be positive

    @cached_property
    def stationary(self) -> Array:  # type: ignore[override]
        return np.asarray(self.algebra.weights / self.algebra.weights.sum())

    def value(self, expr: Any, values: Values) -> Any:
        if expr == q.t:
            return self.field.z
        if (expr.is_Function or expr.is_Pow) and is_plain(expr) and not expr.has(sp.log, *values):
            return self.number(expr)
        return super().value(expr, values)

    def number(self, expr: sp.Expr) -> Any:
        try:
            return self.field.element(expr)
        except KeyError:
            raise Unsupported from None

    def is_zero(self, x: Any) -> bool:
        if isinstance(x, np.ndarray):
            return all(map(self.is_zero, x.flat))
        return all(map(self.field.is_zero, x.terms.values() if isinstance(x, Logs) else [x]))

    def inverse(self, matrix: Array) -> Array:
        return linear.solve(self.field, matrix, linear.identity(len(matrix)))

    def exponential(self, matrix: Array, time: Any) -> Array:
        if time is not self.field.z and time != 0:
            raise Unsupported
        terms = [linear.identity(len(matrix))]
        for k in range(1, self.order):
            terms.append(linear.product(matrix, terms[-1]) * (time * fmpq(1, k)))
        return np.asarray(sum(terms))

    def poles(self, i: int, j: int) -> list[tuple[Any, list[Any]]]:
        top, bottom = self.algebra.excursions.fraction(i - 1, j - 1)
        factors = polynomials.factor(self.field, bottom)
        if any(len(factor) > 3 for factor, _ in factors):
            raise Unsupported
        return [
            (root, residues(top, bottom, root, count))
            for factor, count in factors
            for root in polynomials.small_roots(factor)
        ]

    def function(self, name: str, *arguments: Any) -> Any:
        if name != "log" or isinstance(arguments[0], Logs):
            raise Unsupported
        (x,) = arguments
        if self.is_zero(x):
            raise ZeroDivisionError
        result: Exact = Logs({})
        constant = fmpq(1) if isinstance(x, Quotient) else fmpq(x)
        for polynomial, side in ((x.top, 1), (x.bottom, -1)) if isinstance(x, Quotient) else ():
            scale, factors = polynomial.factor()
            constant *= scale**side
            result += sum(self._log_of_factor(factor) * (side * int(k)) for factor, k in factors)
        for whole, side in ((abs(constant.p), 1), (constant.q, -1)):
            primes = whole.factor(trial_limit=_TRIAL_DIVISORS)
            result += sum(Logs({int(prime): side * int(k)}) for prime, k in primes)
        return result

    def _log_of_factor(self, factor: Any) -> Any:
        if len(factor) == 1:
            generator = self.field.generators[factor.degrees().index(1)]
            if isinstance(generator, sp.exp):
                with suppress(Unsupported):
                    return self.number(generator.exp)
        return Logs({str(factor): 1})

    def _log(self, x: Any) -> Any:
        return self.function("log", x)

    def _flux_sum(self, fluxes: Array) -> Any:
        pairs = ((fluxes[i, j], fluxes[j, i]) for i in range(len(fluxes)) for j in range(i))
        return sum(flux_term(x, y, self._log) for x, y in pairs if not self.is_zero(x - y))

    def entropy(self, name: str) -> Any:
        if name == "fit":
            raise Unsupported
        fluxes, v = self.matrix * self.stationary, self.visible
        if name != "irreversibility":
            return self._flux_sum(
                lumped(fluxes, class_indices(self.chain)) if name == "coarse_grained" else fluxes
            )
        result = self._flux_sum(fluxes[:v, :v])
        for i, j in permutations(range(1, v + 1) if self.size > v else (), 2):
            ratio = self._log(self.of(q.p, j) / self.of(q.p, i)) * self.of(q.total, i, j)
            series = self.log_total((i, j), (i, j)) - self.log_total((i, j), (j, i))
            result += (series + ratio) * self.of(q.p, j)
        return result

    def log_total(self, outer: tuple[int, int], inner: tuple[int, int]) -> Any:
        """Σ p_outer(n)·ln p_inner(n) over n ≥ 2. An endless series stays an unknown."""
        hidden, (k, h) = self.size - self.visible, inner
        if self.is_zero(self.of(q.total, *outer)):
            return 0
        if not self.chain.continuous and all(
            x == 0 for x in self.algebra.excursions.characteristic[:-1]
        ):
            terms = q.jump(*outer, q.n) * sp.log(q.jump(*inner, q.n))
            return self.value(sp.Sum(terms, (q.n, 2, hidden + 1)), {})
        if k < h and (ratio := self.algebra.excursions.constant_ratio(k - 1, h - 1)) is not None:
            return self.log_total(outer, (h, k)) + self._log(ratio) * self.of(q.total, *outer)
        return Logs({(outer, inner): 1})

    def endless(self, total: Any, values: Values) -> Any:
        indices = {k: sp.Integer(x) for k, x in values.items() if isinstance(x, int)}
        indices.pop(total.variables[0], None)
        return self.value(split_series(total.xreplace(indices)), values)

    def compare(self, statement: Relation, values: Values) -> Outcome:
        try:
            gap = self.value(statement.left, values) - self.value(statement.right, values)
        except ZeroDivisionError:
            return Outcome.UNDEFINED
        except Unsupported:
            return Outcome.OPEN
        if statement.left.has(q.t) or statement.right.has(q.t):
            if statement.kind != "==" or isinstance(gap, Logs):
                return Outcome.OPEN
            gap = np.array(self.field.coefficients(self.field.parts(gap)[0])[: self.order], object)
        if self.is_zero(gap):
            return Outcome.HOLDS if "=" in statement.kind else Outcome.VIOLATED
        if isinstance(gap, Logs):
            return Outcome.OPEN
        if statement.kind == "==":
            numbers = all(g.is_number for g in self.field.generators[:-1])
            return Outcome.VIOLATED if numbers or self.field.independent else Outcome.OPEN
        sign, strict = self._sign(gap)
        if sign == (1 if ">" in statement.kind else -1):
            return Outcome.HOLDS if strict or "=" in statement.kind else Outcome.OPEN
        return Outcome.VIOLATED if sign and strict else Outcome.OPEN

    def _sign(self, x: Exact) -> tuple[int, bool]:
        """The sign that x has for all values, or 0 if it is not evident; and whether x ≠ 0."""
        if all(g.is_number for g in self.field.generators[:-1]) or not isinstance(x, Quotient):
            return self.field.sign(x), True
        positive = [
            g in self.positive or isinstance(g, sp.exp) or bool(g.is_positive)
            for g in self.field.generators
        ]

        def evident(polynomial: Any) -> tuple[int, bool]:
            """Terms of one sign, in which a symbol that may be negative has an even power."""
            signs = {1 if c > 0 else -1 for c in polynomial.coeffs()}
            loose = [[k for k, sure in zip(x, positive) if not sure] for x in polynomial.monoms()]
            if len(signs) > 1 or any(k % 2 for powers in loose for k in powers):
                return 0, False
            return signs.pop(), not all(map(any, loose))

        found = []
        for polynomial in (x.top, x.bottom):
            found.append(evident(polynomial))
            if not found[-1][0]:
                scale, factors = polynomial.factor()
                found[-1] = (1 if scale > 0 else -1, True)
                for factor, power in factors:
                    sign, strict = evident(factor)
                    found.append((sign if power % 2 else 1, strict))
        return math.prod(sign for sign, _ in found), all(strict for _, strict in found)


def is_plain(expr: Any) -> bool:
    """Whether an expression holds only numbers and the model's own parameters."""
    return not expr.has(Term, Named, sp.Sum, sp.Product, q.n, q.t)
