"""Find the multipliers with which known relations add up to a goal. The kernel checks the sum.

Each product of unknowns counts as one unknown, which makes the problem linear. Equations are
eliminated by Gauss's method, and inequalities by that of Fourier and Motzkin.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias, TypeVar

import sympy as sp

from ...kernel.language import Fixed, equal, greater

Monomial: TypeAlias = tuple[int, ...]  # the numbers of its factors, sorted and with repeats
Source: TypeAlias = tuple[int, Monomial]  # the number of a relation, and what multiplies it
Key = TypeVar("Key", Monomial, Source)
_DENIED_GOAL: Source = (-1, ())
_ROUNDS = 5
_MOST_ROWS = 4000


class Combination(NamedTuple):
    """A multiplier for each relation that is used, by its number.

    They add up to the goal, or if `is_contradiction` to 0 > 0.
    """

    multipliers: tuple[tuple[sp.Expr, int], ...]
    is_contradiction: bool = False


@dataclass(frozen=True)
class _Row:
    """A polynomial that is 0, or not negative, with the sum of relations that it came from."""

    terms: dict[Monomial, Fraction]
    sources: dict[Source, Fraction]
    is_strict: bool = False

    def plus(self, other: "_Row", times: Fraction) -> "_Row":
        return _Row(
            terms=_added(self.terms, other.terms, times),
            sources=_added(self.sources, other.sources, times),
            is_strict=self.is_strict or other.is_strict,
        )

    @property
    def is_false(self) -> bool:
        constant = self.terms.get((), 0)
        return not any(self.terms) and (constant < 0 or (constant == 0 and self.is_strict))


def _added(a: dict[Key, Fraction], b: dict[Key, Fraction], times: Fraction) -> dict[Key, Fraction]:
    total = a | {key: a.get(key, 0) + times * x for key, x in b.items()}
    return {key: x for key, x in total.items() if x}


@lru_cache(maxsize=1 << 13)
def combination(
    goal: Fixed, given: tuple[Fixed, ...], background: tuple[Fixed, ...]
) -> Combination | None:
    """Equations in `given` may be multiplied by unknowns, and all other relations by numbers only.

    The relations are numbered through both lists.
    """
    search = _Search(goal, given, background)
    for _ in range(_ROUNDS):
        if (found := search.attempt()) or not search.widen():
            return found
    return search.attempt()


class _Search:
    def __init__(self, goal: Fixed, given: Sequence[Fixed], background: Sequence[Fixed]) -> None:
        self.factors: dict[sp.Expr, int] = {}
        self.goal, self.target = goal, self._polynomial(goal)
        self.pivots: dict[Monomial, _Row] = {}
        self.inequalities: list[_Row] = []
        self.equations: dict[int, dict[Monomial, Fraction]] = {}  # those that may be multiplied
        self.tried: set[Source] = set()
        self.seen = set(self.target)
        for number, relation in enumerate((*given, *background)):
            terms = self._polynomial(relation)
            row = _Row(terms, {(number, ()): Fraction(1)}, isinstance(relation, greater))
            if not isinstance(relation, equal):
                self.inequalities.append(row)
                self.seen |= set(terms) if number < len(given) else set()
            else:
                self._add_equation(row)
                if number < len(given):
                    self.equations[number] = terms

    def _polynomial(self, relation: Fixed) -> dict[Monomial, Fraction]:
        """The left side less the right."""
        terms = {}
        for term in sp.Add.make_args(relation.args[0] - relation.args[1]):
            coefficient, factors = term.as_coeff_mul()
            numbers = []
            for base, exponent in (x.args if x.is_Pow else (x, 1) for x in factors):
                numbers += [self.factors.setdefault(base, len(self.factors))] * int(exponent)
            if coefficient:
                terms[tuple(sorted(numbers))] = Fraction(coefficient.p, coefficient.q)
        return terms

    def _reduced(self, row: _Row) -> _Row:
        while known := [x for x in row.terms if x in self.pivots]:
            pivot = max(known, key=_rank)
            row = row.plus(self.pivots[pivot], -row.terms[pivot] / self.pivots[pivot].terms[pivot])
        return row

    def _add_equation(self, row: _Row) -> None:
        row = self._reduced(row)
        if any(row.terms):
            self.pivots[max(row.terms, key=_rank)] = row
        elif row.terms:  # it says that a number other than 0 is 0
            self.inequalities.append(_Row({}, {}).plus(row, -1 / row.terms[()]))

    def widen(self) -> bool:
        """Multiply each equation so that one of its terms matches one that has come up."""
        wanted = {
            (number, tuple(sorted((Counter(whole) - Counter(part)).elements())))
            for number, terms in self.equations.items()
            for part, whole in product(terms, self.seen)
            if Counter(part) <= Counter(whole)
        }
        new = sorted(wanted - self.tried, key=lambda source: (_rank(source[1]), source[0]))
        new = new[: _MOST_ROWS - len(self.tried)]
        for number, factor in new:
            terms = {tuple(sorted(x + factor)): c for x, c in self.equations[number].items()}
            self.seen |= set(terms)
            self._add_equation(_Row(terms, {(number, factor): Fraction(1)}))
        self.tried.update(new)
        return bool(new)

    def attempt(self) -> Combination | None:
        negated = {monomial: -x for monomial, x in self.target.items()}
        denied = _Row(negated, {_DENIED_GOAL: Fraction(1)}, not isinstance(self.goal, greater))
        denied = self._reduced(denied)
        if isinstance(self.goal, equal):
            found = None if denied.terms else denied
        else:
            found = _contradiction([denied, *map(self._reduced, self.inequalities)])
        if found is None:
            return None
        scale = found.sources.get(_DENIED_GOAL, Fraction(1))
        return Combination(self._multipliers(found, scale), _DENIED_GOAL not in found.sources)

    def _multipliers(self, row: _Row, scale: Fraction) -> tuple[tuple[sp.Expr, int], ...]:
        factors, total = list(self.factors), dict[int, sp.Expr]()
        for (number, monomial), x in row.sources.items():
            term = sp.Mul(sp.Rational(x / scale), *(factors[k] for k in monomial))
            total[number] = total.get(number, 0) + term
        return tuple((x, number) for number, x in total.items() if number != _DENIED_GOAL[0])


def _rank(monomial: Monomial) -> tuple[int, Monomial]:
    return len(monomial), monomial


def _contradiction(rows: list[_Row]) -> _Row | None:
    """A sum of the inequalities that is false, found by removing one unknown after another."""
    while len(rows) < _MOST_ROWS:
        if false := [row for row in rows if row.is_false]:
            return min(false, key=lambda row: len(row.sources))
        signs = Counter((x, c > 0) for row in rows for x, c in row.terms.items() if x)
        if not signs:
            break
        unknown, _ = min(signs, key=lambda key: signs[key[0], True] * signs[key[0], False])
        rows = list(_distinct(_without(unknown, rows)))
    return None


def _without(unknown: Monomial, rows: list[_Row]) -> Iterator[_Row]:
    yield from (row for row in rows if unknown not in row.terms)
    above = [row for row in rows if row.terms.get(unknown, 0) > 0]
    below = [row for row in rows if row.terms.get(unknown, 0) < 0]
    for first, second in product(above, below):
        yield first.plus(second, -first.terms[unknown] / second.terms[unknown])


def _distinct(rows: Iterable[_Row]) -> Iterable[_Row]:
    found: dict[object, _Row] = {}
    for row in rows:
        found.setdefault((frozenset(row.terms.items()), row.is_strict), row)
    return found.values()
