"""What one does with finite sums and products, derived by induction from the last term."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp

from ...kernel import axioms
from ...kernel.language import (
    Fact,
    Fixed,
    Whenever,
    at_least,
    equal,
    fact,
    finite_product,
    finite_sum,
    greater,
    number,
)
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand, between
from .proof import Proof, Reason, evident

Range: TypeAlias = tuple[sp.Symbol, Operand, Operand]
# A relation that is linear in sums, written with a function that stands for the summation sign.
Shape: TypeAlias = Callable[[Callable[[sp.Expr], sp.Expr]], Fact]


class Total(NamedTuple):
    """A finite sum or product, taken apart."""

    kind: type[Fixed]
    variable: sp.Symbol
    body: sp.Expr
    first: sp.Expr
    last: sp.Expr

    @classmethod
    def of(cls, expr: sp.Expr) -> "Total":
        normal = number(expr)
        return cls(normal.func, *normal.args)

    def term(self, index: Operand) -> sp.Expr:
        return number(self.body, {self.variable: index})

    def over(self, first: Operand, last: Operand) -> sp.Expr:
        """The same terms over another range."""
        return number(self.kind(self.variable, self.body, first, last))

    def joined(self, *parts: sp.Expr) -> sp.Expr:
        return sp.Add(*parts) if self.kind is finite_sum else sp.Mul(*parts)

    def by_axiom(self, proof: Proof, for_sums: str, for_products: str) -> Theorem:
        bindings = {
            axioms.F: sp.Lambda(self.variable, self.body),
            axioms.first: self.first,
            axioms.last: self.last,
        }
        return proof.axiom(for_sums if self.kind is finite_sum else for_products, bindings)


def empty(proof: Proof, total: sp.Expr) -> Theorem:
    """A sum with no terms is 0, and such a product 1."""
    return Total.of(total).by_axiom(proof, "empty sum", "empty product")


def last_term(proof: Proof, total: sp.Expr) -> Theorem:
    """The total is that of all but its last term, joined with that term."""
    return Total.of(total).by_axiom(proof, "last term", "last factor")


def single(proof: Proof, total: sp.Expr) -> Theorem:
    """A total of one term is that term."""
    whole = Total.of(total)
    none = empty(proof, whole.over(whole.first, whole.last - 1))
    return proof.conclude(equal(total, whole.term(whole.last)), last_term(proof, total), none)


def unused(name: str, *parts: sp.Expr) -> sp.Symbol:
    """An integer variable that occurs in none of the parts."""
    taken = {symbol.name for part in parts for symbol in part.free_symbols}
    while name in taken:
        name += "'"
    return sp.Symbol(name, integer=True)


def split(proof: Proof, total: sp.Expr, middle: Operand) -> Theorem:
    """The total is that up to `middle`, joined with that of the rest."""
    whole = Total.of(total)
    end = unused("end", number(total), number(middle))

    def goal(last: Operand) -> Fact:
        parts = whole.over(whole.first, middle), whole.over(middle + 1, last)
        return equal(whole.over(whole.first, last), whole.joined(*parts))

    def one_more(inner: Proof, hypothesis: Theorem) -> Iterable[Theorem]:
        longer = (whole.over(first, end + 1) for first in (whole.first, middle + 1))
        return hypothesis, *(last_term(inner, x) for x in longer)

    def no_rest(inner: Proof) -> Theorem:
        return empty(inner, whole.over(middle + 1, middle))

    return proof.instance(proof.induction(end, middle, goal, no_rest, one_more), whole.last)


def first_term(proof: Proof, total: sp.Expr) -> Theorem:
    """The total is its first term, joined with that of the rest."""
    whole = Total.of(total)
    parts = whole.term(whole.first), whole.over(whole.first + 1, whole.last)
    reasons = split(proof, total, whole.first), single(proof, whole.over(whole.first, whole.first))
    return proof.conclude(equal(total, whole.joined(*parts)), *reasons)


def _up_to_any_end(
    proof: Proof,
    whole: Total,
    goal: Callable[[Operand], Fact],
    if_empty: Callable[[Proof, Operand], Iterable[Theorem]],
    one_more: Callable[[Proof, sp.Expr], Iterable[Theorem]],
) -> Theorem:
    """goal(whole.last), by induction from the empty range. `one_more` is given the new end."""
    end = unused("end", fact(goal(whole.last)), whole.first, whole.last)

    def inside(last: Operand) -> Fact:
        return Whenever((), (at_least(whole.last, last),), goal(last))

    def step(inner: Proof, hypothesis: Theorem) -> Iterable[Theorem]:
        shorter = inner.instance(hypothesis)
        return shorter, *one_more(inner.knowing(shorter), end + 1)

    def by_induction(outer: Proof) -> Theorem:
        start = whole.first - 1
        every = outer.induction(end, start, inside, lambda x: if_empty(x, start), step)
        return outer.instance(every, whole.last)

    return proof.cases(
        goal(whole.last), whole.last, whole.first, by_induction, lambda x: if_empty(x, whole.last)
    )


def termwise(
    proof: Proof, goal: Fact, index: sp.Symbol, reason: Reason, totals: Sequence[sp.Expr] = ()
) -> Theorem:
    """A relation among totals over one range, from the same relation among their terms.

    It may be linear in sums, with = or ≥, or an equation between products of products. `reason`
    proves it for the terms with this `index`. `totals` is needed if others occur in the goal.
    """
    goal = fact(goal)
    factors = [x for side in goal.args for y in sp.Add.make_args(side) for x in sp.Mul.make_args(y)]
    found = [x for x in factors if isinstance(x, finite_sum | finite_product)]
    chosen = [number(x) for x in totals] or found
    parts = {x: Total.of(x) for x in chosen}
    whole = parts[chosen[0]]

    def replaced(change: Callable[[Total], sp.Expr]) -> Fixed:
        return fact(goal.xreplace({x: change(part) for x, part in parts.items()}))

    each = Whenever(
        (index,), between(whole.first, index, whole.last), replaced(lambda x: x.term(index))
    )
    for_each = proof.by(each, reason)
    return _up_to_any_end(
        proof,
        whole,
        lambda last: replaced(lambda x: x.over(x.first, last)),
        lambda inner, last: [empty(inner, x.over(x.first, last)) for x in parts.values()],
        lambda inner, last: [
            inner.instance(for_each, last),
            *(last_term(inner, x.over(x.first, last)) for x in parts.values()),
        ],
    )


def only_terms(
    proof: Proof, total: sp.Expr, kept: Sequence[Operand], index: sp.Symbol, vanishes: Reason
) -> Theorem:
    """A sum is that of the terms `kept`, in rising order, since every other term vanishes."""
    whole = Total.of(total)
    reasons, start = [], whole.first
    for position in (*kept, None):
        gap = whole.over(start, whole.last if position is None else position - 1)
        reasons.append(termwise(proof, equal(gap, 0), index, vanishes))
        if position is not None:
            reasons.append(split(proof, whole.over(start, whole.last), position))
            reasons.append(last_term(proof, whole.over(start, position)))
            start = number(position + 1)
    return proof.conclude(equal(total, sp.Add(*map(whole.term, kept))), *reasons)


def shifted(proof: Proof, total: sp.Expr, shift: Operand) -> Theorem:
    """The total is that of the terms with index k + shift, over a range lower by as much."""
    whole = Total.of(total)
    moved = whole._replace(body=whole.term(whole.variable + shift))

    def both(last: Operand) -> tuple[sp.Expr, sp.Expr]:
        return whole.over(whole.first, last), moved.over(whole.first - shift, last - shift)

    return _up_to_any_end(
        proof,
        whole,
        lambda last: equal(*both(last)),
        lambda inner, last: [empty(inner, x) for x in both(last)],
        lambda inner, last: [last_term(inner, x) for x in both(last)],
    )


def swapped(proof: Proof, total: sp.Sum) -> Theorem:
    """A double sum may be taken in the other order, if neither range depends on the other index."""
    (index, *_), outer = total.limits[-2:]
    inner_range, variable = total.limits[-2], outer[0]
    body = sp.Sum(total.function, *total.limits[:-2]) if total.limits[:-2] else total.function
    whole = Total.of(total)

    def column(last: Operand) -> sp.Expr:
        return finite_sum(variable, body, whole.first, last)

    def other_order(last: Operand) -> sp.Expr:
        return finite_sum(index, column(last), *inner_range[1:])

    def if_empty(inner: Proof, last: Operand) -> Iterable[Theorem]:
        yield empty(inner, whole.over(whole.first, last))
        yield termwise(inner, equal(other_order(last), 0), index, lambda x: empty(x, column(last)))

    def one_more(inner: Proof, last: sp.Expr) -> Iterable[Theorem]:
        yield last_term(inner, whole.over(whole.first, last))
        longer = equal(other_order(last), other_order(last - 1) + whole.term(last))
        yield termwise(inner, longer, index, lambda x: last_term(x, column(last)))

    def goal(last: Operand) -> Fact:
        return equal(whole.over(whole.first, last), other_order(last))

    return _up_to_any_end(proof, whole, goal, if_empty, one_more)


def factor_into(proof: Proof, factor: Operand, total: sp.Expr) -> Theorem:
    """A factor times a sum is the sum of that factor times each term."""
    whole, index = Total.of(total), unused("index", number(total), number(factor))
    inside = finite_sum(index, factor * whole.term(index), whole.first, whole.last)
    return termwise(proof, equal(factor * total, inside), index, evident, [total, inside])


def regrouped(
    proof: Proof, left: sp.Expr, middle: sp.Expr, right: sp.Expr, first: Range, second: Range
) -> Theorem:
    """Σ_h x_h (Σ_k y_hk z_k) = Σ_k (Σ_h x_h y_hk) z_k, where h runs over `first` and k `second`."""
    to_right, to_left = sp.Sum(middle * right, second), sp.Sum(left * middle, first)
    one_way, other_way = sp.Sum(left * to_right, first), sp.Sum(to_left * right, second)
    flat, turned = (sp.Sum(left * middle * right, *x) for x in ((second, first), (first, second)))
    return proof.conclude(
        equal(one_way, other_way),
        termwise(proof, equal(one_way, flat), first[0], lambda x: factor_into(x, left, to_right)),
        swapped(proof, flat),
        termwise(
            proof, equal(other_way, turned), second[0], lambda x: factor_into(x, right, to_left)
        ),
    )


def above_term(
    proof: Proof, total: sp.Expr, position: Operand, index: sp.Symbol, not_negative: Reason
) -> Theorem:
    """A sum is at least one of its terms, since no other is negative."""
    whole = Total.of(total)
    others = whole.over(whole.first, position - 1), whole.over(position + 1, whole.last)
    return proof.conclude(
        at_least(total, whole.term(position)),
        split(proof, total, position),
        last_term(proof, whole.over(whole.first, position)),
        *(termwise(proof, at_least(x, 0), index, not_negative) for x in others),
    )


def positive_product(proof: Proof, total: sp.Expr, index: sp.Symbol, positive: Reason) -> Theorem:
    """A product is positive, since each factor is."""
    whole = Total.of(total)
    inside = between(whole.first, index, whole.last)
    each = proof.by(Whenever((index,), inside, greater(whole.term(index), 0)), positive)

    def one_more(inner: Proof, last: sp.Expr) -> Iterable[Theorem]:
        factors = {axioms.x: whole.over(whole.first, last - 1), axioms.y: whole.term(last)}
        yield inner.axiom("product positive", factors, inner.instance(each, last))
        yield last_term(inner, whole.over(whole.first, last))

    return _up_to_any_end(
        proof,
        whole,
        lambda last: greater(whole.over(whole.first, last), 0),
        lambda inner, last: [empty(inner, whole.over(whole.first, last))],
        one_more,
    )


def summed(proof: Proof, shape: Shape, ranges: Sequence[Range], reason: Reason) -> Theorem:
    """The relation summed over the ranges, the innermost first. `reason` proves it for a term."""
    if not ranges:
        return proof.by(shape(lambda term: term), reason)
    totals = []

    def total(term: sp.Expr) -> sp.Expr:
        totals.append(sp.Sum(term, *ranges))
        return totals[-1]

    goal, index = shape(total), ranges[-1][0]
    return termwise(proof, goal, index, lambda x: summed(x, shape, ranges[:-1], reason), totals)
