"""What one does with infinite series, derived from the kernel's axioms for them.

A theorem called `convergent` says that a series converges to some limit. A `reason` proves
something about the term with the number `index`, for each index from the first on.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy as sp

from ...kernel import axioms
from ...kernel.language import (
    Fact,
    Whenever,
    at_least,
    converges,
    equal,
    finite_sum,
    number,
    series,
)
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand, between
from . import sums
from .proof import Proof, Reason, evident


class Series(NamedTuple):
    """An infinite series, taken apart."""

    variable: sp.Symbol
    body: sp.Expr
    first: sp.Expr

    @classmethod
    def of(cls, source: sp.Expr | Theorem) -> "Series":
        """From a sum up to infinity, or from the theorem that it converges."""
        total = source.conclusion.args[0] if isinstance(source, Theorem) else number(source)
        return cls(*total.args)

    @property
    def terms(self) -> sp.Lambda:
        return sp.Lambda(self.variable, self.body)

    def term(self, index: Operand) -> sp.Expr:
        return number(self.body, {self.variable: index})

    def starting(self, first: Operand) -> sp.Expr:
        return number(series(self.variable, self.body, first))

    def up_to(self, last: Operand) -> sp.Expr:
        return number(finite_sum(self.variable, self.body, self.first, last))

    def for_each(self, index: sp.Symbol, conclusion: Fact) -> Whenever:
        return Whenever((index,), (at_least(index, self.first),), conclusion)

    def by_axiom(self, proof: Proof, name: str, *reasons: Theorem, **values: Operand) -> Theorem:
        """The axiom for this series. `values` are for its other letters."""
        bindings = {getattr(axioms, letter): x for letter, x in values.items()}
        return proof.axiom(
            name, {axioms.F: self.terms, axioms.first: self.first} | bindings, *reasons
        )


def limit(convergent: Theorem) -> sp.Expr:
    return convergent.conclusion.args[1]


def value(proof: Proof, convergent: Theorem) -> Theorem:
    """The series equals its limit."""
    whole = Series.of(convergent)
    return whole.by_axiom(proof, "value of a series", convergent, x=limit(convergent))


def with_limit(proof: Proof, convergent: Theorem, new: Operand, *reasons: Theorem) -> Theorem:
    """The same, with the limit written as `new`. The reasons show that the two are equal."""
    whole, old = Series.of(convergent), limit(convergent)
    same_terms = proof.by(_combined(whole, whole, 0, whole), evident)
    reasons = *reasons, convergent, same_terms
    values = {"E": whole.terms, "G": whole.terms, "c": 0, "x": old, "y": old, "z": new}
    return whole.by_axiom(proof, "series are linear", *reasons, **values)


def _combined(
    whole: Series, part: Series, factor: Operand, rest: Series, index: sp.Symbol | None = None
) -> Whenever:
    """Term by term, whole = factor·part + rest."""
    index = index or sums.unused("term", *whole, *part, *rest, number(factor))
    return whole.for_each(
        index, equal(whole.term(index), factor * part.term(index) + rest.term(index))
    )


def _added(
    proof: Proof,
    whole: Series,
    multiple: tuple[Operand, Theorem],
    rest: Theorem,
    index: sp.Symbol | None = None,
    reason: Reason = evident,
) -> Theorem:
    """`whole` converges, being a multiple of one convergent series plus another."""
    factor, convergent = multiple
    part, other, x, y = Series.of(convergent), Series.of(rest), limit(convergent), limit(rest)
    each = proof.by(_combined(whole, part, factor, other, index), reason)
    values = {"E": whole.terms, "G": other.terms, "c": factor, "x": x, "y": y, "z": factor * x + y}
    return part.by_axiom(proof, "series are linear", convergent, rest, each, **values)


def _zeros(proof: Proof, first: sp.Expr) -> Theorem:
    """A series of zeros converges to something, and so its difference from itself to 0."""
    index, last = sums.unused("term", first), sums.unused("last", first)
    zeros = Series(index, sp.S.Zero, first)

    def no_sum(inner: Proof) -> Theorem:
        return sums.termwise(inner, equal(zeros.up_to(last), 0), index, evident)

    somewhere = bounded(proof, zeros.starting(first), 0, index, evident, last, no_sum)
    return _added(proof, zeros, (-1, somewhere), somewhere)


def linear(
    proof: Proof,
    total: sp.Expr,
    multiples: Sequence[tuple[Operand, Theorem]],
    index: sp.Symbol,
    reason: Reason = evident,
) -> Theorem:
    """`total` converges to a sum of multiples of limits, since its terms are that sum of terms.

    Each multiple is a factor and a convergent series. All start where `total` does.
    """
    whole = Series.of(total)
    found = _zeros(proof, whole.first) if len(multiples) < 2 else multiples[0][1]
    if len(multiples) >= 2:  # take the first series once, and make up for it
        multiples = [(multiples[0][0] - 1, found), *multiples[1:]]
    *earlier, last = multiples or [(0, found)]
    for factor, convergent in earlier:
        free = sums.unused("term", convergent.conclusion, found.conclusion, number(factor))
        terms = factor * Series.of(convergent).term(free) + Series.of(found).term(free)
        found = _added(proof, Series(free, terms, whole.first), (factor, convergent), found)
    return _added(proof, whole, last, found, index, reason)


def scaled(proof: Proof, factor: Operand, convergent: Theorem) -> Theorem:
    """A factor may be taken into each term."""
    whole, index = Series.of(convergent), sums.unused("term", convergent.conclusion, number(factor))
    total = series(index, factor * whole.term(index), whole.first)
    return _added(proof, Series.of(total), (factor - 1, convergent), convergent)


def one_term_more(proof: Proof, convergent: Theorem) -> Theorem:
    """The series that starts one term earlier."""
    whole = Series.of(convergent)
    longer = whole._replace(first=whole.first - 1)
    return longer.by_axiom(proof, "one term more", convergent, x=limit(convergent))


def one_term_fewer(proof: Proof, convergent: Theorem) -> Theorem:
    """The series without its first term."""
    return Series.of(convergent).by_axiom(proof, "one term fewer", convergent, x=limit(convergent))


def shifted(proof: Proof, convergent: Theorem, shift: Operand) -> Theorem:
    """The series of the terms with index k + shift, from a start that is lower by as much."""
    whole = Series.of(convergent)
    moved = whole._replace(first=whole.first - shift)
    return moved.by_axiom(proof, "shifted series", convergent, n=shift, x=limit(convergent))


def summed(
    proof: Proof, total: sp.Expr, index: sp.Symbol, convergent: Callable[[Proof], Theorem]
) -> Theorem:
    """A series whose terms are finite sums converges to the finite sum of the limits.

    `convergent` gives the series of the parts with this `index`. It must be known that the finite
    range ends no earlier than just before its start.
    """
    whole = Series.of(total)
    place, end = (sums.unused(name, number(total), index) for name in ("term", "end"))
    inside = sums.Total.of(whole.term(place))
    in_range = between(inside.first, index, inside.last)
    one = convergent(proof.forgetting([index]).given(*in_range))
    each = proof.by(Whenever((index,), in_range, one.conclusion), lambda _: one)

    def terms(last: Operand) -> sp.Expr:
        return series(place, inside.over(inside.first, last), whole.first)

    def limits(last: Operand) -> sp.Expr:
        return finite_sum(index, limit(one), inside.first, last)

    def goal(last: Operand) -> Fact:
        return Whenever((), (at_least(inside.last, last),), converges(terms(last), limits(last)))

    def base(inner: Proof) -> Theorem:
        last = inside.first - 1
        none = inside.over(inside.first, last)
        found = linear(inner, terms(last), [], place, lambda x: sums.empty(x, none))
        return with_limit(inner, found, limits(last), sums.empty(inner, limits(last)))

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        longer = inside.over(inside.first, end + 1)
        parts = [(1, inner.instance(hypothesis)), (1, inner.instance(each, end + 1))]
        found = linear(inner, terms(end + 1), parts, place, lambda x: sums.last_term(x, longer))
        return with_limit(inner, found, limits(end + 1), sums.last_term(inner, limits(end + 1)))

    return proof.instance(proof.induction(end, inside.first - 1, goal, base, step), inside.last)


def bounded(
    proof: Proof,
    total: sp.Expr,
    bound: Operand,
    index: sp.Symbol,
    term_not_negative: Reason,
    last: sp.Symbol,
    sum_below_bound: Reason,
) -> Theorem:
    """A series converges if no term is negative, and no sum up to `last` exceeds the bound."""
    whole = Series.of(total)
    rising = proof.by(whole.for_each(index, at_least(whole.term(index), 0)), term_not_negative)
    below = proof.by(whole.for_each(last, at_least(bound, whole.up_to(last))), sum_below_bound)
    return whole.by_axiom(proof, "monotone convergence", rising, below, c=bound)


def at_most(
    proof: Proof, convergent: Theorem, bound: Operand, last: sp.Symbol, sum_below_bound: Reason
) -> Theorem:
    """The limit is at most the bound, since each sum up to `last` is."""
    whole = Series.of(convergent)
    below = proof.by(whole.for_each(last, at_least(bound, whole.up_to(last))), sum_below_bound)
    return whole.by_axiom(
        proof, "limit of bounded sums", convergent, below, c=bound, x=limit(convergent)
    )


def not_negative(proof: Proof, convergent: Theorem, index: sp.Symbol, reason: Reason) -> Theorem:
    """The limit is not negative, since no term is."""
    opposite, last = scaled(proof, -1, convergent), sums.unused("last", convergent.conclusion)
    below = at_least(0, Series.of(opposite).up_to(last))
    found = at_most(proof, opposite, 0, last, lambda x: sums.termwise(x, below, index, reason))
    return proof.conclude(at_least(limit(convergent), 0), found)


def tail(proof: Proof, convergent: Theorem, last: Operand) -> Theorem:
    """The terms after `last` converge to the limit less the sum up to there."""
    whole, end = Series.of(convergent), sums.unused("end", convergent.conclusion, number(last))

    def rest(after: Operand) -> sp.Expr:
        return limit(convergent) - whole.up_to(after)

    def goal(after: Operand) -> Fact:
        return converges(whole.starting(after + 1), rest(after))

    def base(inner: Proof) -> Theorem:
        none = sums.empty(inner, whole.up_to(whole.first - 1))
        return with_limit(inner, convergent, rest(whole.first - 1), none)

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        longer = sums.last_term(inner, whole.up_to(end + 1))
        return with_limit(inner, one_term_fewer(inner, hypothesis), rest(end + 1), longer)

    return proof.instance(proof.induction(end, whole.first - 1, goal, base, step), last)


def above_partial_sum(
    proof: Proof, convergent: Theorem, last: Operand, index: sp.Symbol, term_not_negative: Reason
) -> Theorem:
    """The limit is at least the sum up to `last`, since no later term is negative."""
    rest = not_negative(proof, tail(proof, convergent, last), index, term_not_negative)
    return proof.conclude(at_least(limit(convergent), Series.of(convergent).up_to(last)), rest)


def dominated(
    proof: Proof, total: sp.Expr, larger: Theorem, index: sp.Symbol, reason: Reason
) -> Theorem:
    """A series converges if its terms lie between 0 and those of one that does."""
    whole, above = Series.of(total), Series.of(larger)
    last = sums.unused("last", number(total), larger.conclusion)

    def below(inner: Proof) -> tuple[Theorem, Theorem]:
        smaller = sums.termwise(
            inner, at_least(above.up_to(last), whole.up_to(last)), index, reason
        )
        return smaller, above_partial_sum(inner, larger, last, index, reason)

    return bounded(proof, total, limit(larger), index, reason, last, below)
