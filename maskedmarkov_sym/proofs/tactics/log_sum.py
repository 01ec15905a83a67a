"""The log-sum inequality, from the tangent of the logarithm. Fluxes may vanish."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import NamedTuple

import sympy as sp

from ...kernel import theorems as rules
from ...kernel.axioms import F, G, first, k, last, x, y, z
from ...kernel.language import Fact, Fixed, Whenever, at_least, equal, fact, greater, inverse, ln
from ...kernel.theorems import Theorem
from ...quantities.statements import Operand, between
from . import sums
from .proof import Proof, Reason, evident
from .signs import cancelled, not_negative, opened, positive
from .sums import summed

r = sp.Symbol("r")
_RANGE = k, first, last
_X, _Y = sp.Sum(F(k), _RANGE), sp.Sum(G(k), _RANGE)


def divergence(forward: sp.Expr, backward: sp.Expr) -> sp.Expr:
    """x ln(x/y), with the denominator kept whole."""
    return forward * sp.log(forward * inverse(backward))


class Pair(NamedTuple):
    """That x ≥ 0, that y ≥ 0, and that y > 0 if x > 0. Then x ln(x/y) is finite."""

    forward: Theorem
    backward: Theorem
    reverse: Theorem

    @property
    def values(self) -> tuple[sp.Expr, sp.Expr]:
        return self.forward.conclusion.args[0], self.backward.conclusion.args[0]


def pair_conditions(forward: sp.Expr, backward: sp.Expr) -> tuple[Fixed, Fixed, Fixed]:
    reverse = Whenever((), (greater(forward, 0),), greater(backward, 0))
    return fact(at_least(forward, 0)), fact(at_least(backward, 0)), fact(reverse)


def pair(proof: Proof, signs: Iterable[Theorem], reverse: Reason) -> Pair:
    """From x ≥ 0 and y ≥ 0, and the reason why y > 0 if x > 0."""
    forward, backward = signs
    there, back = (greater(*known.conclusion.args) for known in (forward, backward))
    return Pair(forward, backward, proof.by(Whenever((), (there,), back), reverse))


def positive_pair(proof: Proof, forward: sp.Expr, backward: sp.Expr) -> Pair:
    """Of two values that are known to be positive."""
    return pair(proof, (not_negative(proof, u) for u in (forward, backward)), evident)


def unless_zero(proof: Proof, goal: Fact, value: sp.Expr, reason: Reason) -> Theorem:
    """A goal that is plain if a value ≥ 0 vanishes. `reason` proves it for a positive value."""
    return proof.cases(goal, 0, value, lambda inner: inner.conclude(equal(value, 0)), reason)


def not_zero(proof: Proof, value: sp.Expr, multiple: sp.Expr) -> Theorem:
    """A value ≥ 0 is positive, since a multiple of it is known to be."""

    def otherwise(inner: Proof) -> tuple[Theorem, Theorem]:
        return inner.conclude(equal(value, 0)), inner.conclude(greater(multiple, 0))

    return proof.cases(greater(value, 0), 0, value, otherwise, evident)


def product(proof: Proof, one: Pair, other: Pair) -> Pair:
    """The products of the two forward values and of the two backward ones."""
    bindings = dict(zip((x, y, z, r), (*one.values, *other.values)))
    signs = (
        proof.axiom(
            "product not negative", {x: one.values[n], y: other.values[n]}, one[n], other[n]
        )
        for n in (0, 1)
    )
    return pair(proof, signs, lambda p: p.use(_product(), bindings, *one, *other))


@cache
def _product() -> Theorem:
    one, other = pair_conditions(x, y), pair_conditions(z, r)
    proof = Proof(*one, *other, greater(x * z, 0))
    proof = proof.knowing(*(not_zero(proof, u, x * z) for u in (x, z)))
    return positive(proof.knowing(proof.instance(one[2]), proof.instance(other[2])), y, r)


def tangent(proof: Proof, known: Pair, ratio: Operand, *reasons: Theorem) -> Theorem:
    """x ln(x/y) ≥ x ln r + x − r y, for a positive ratio r."""
    return proof.use(_tangent(), dict(zip((x, y, r), (*known.values, ratio))), *known, *reasons)


@cache
def _tangent() -> Theorem:
    conditions = pair_conditions(x, y)

    def below_tangent(inner: Proof) -> Iterator[Theorem]:
        inner, u = inner.knowing(inner.instance(conditions[2])), r * y / x
        gap = inner.axiom("logarithm below its tangent", {x: u}, positive(inner, u))
        yield not_negative(inner.knowing(gap), x, u - 1 - ln(u))
        yield from (opened(inner, u), opened(inner, x / y), cancelled(inner, x))

    proof = Proof(*conditions, greater(r, 0))
    goal = at_least(divergence(x, y), x * ln(r) + x - r * y)
    return unless_zero(proof.knowing(not_negative(proof, r, y)), goal, x, below_tangent)


def above_difference(proof: Proof, known: Pair) -> Theorem:
    """x ln(x/y) ≥ x − y."""
    return proof.use(_above_difference(), dict(zip((x, y), known.values)), *known)


@cache
def _above_difference() -> Theorem:
    proof = Proof(*pair_conditions(x, y))
    reasons = proof.use(_tangent(), {r: 1}), opened(proof, 1)
    return proof.conclude(at_least(divergence(x, y), x - y), *reasons)


def same_divergence(
    proof: Proof, old: tuple[sp.Expr, sp.Expr], new: tuple[sp.Expr, sp.Expr], *reasons: Theorem
) -> Theorem:
    """x ln(x/y) is the same for two pairs of values, which the reasons show to be equal."""
    hole = sp.Dummy()
    links = (
        rules.replace_equals(template, hole, proof.conclude(equal(*values), *reasons))
        for template, values in zip(
            (divergence(hole, old[1]), divergence(new[0], hole)), zip(old, new)
        )
    )
    goal = equal(divergence(*old), divergence(*new))
    return rules.algebra(goal, [(sp.S.One, link) for link in links])


def as_divergence(
    proof: Proof, known: Pair, forward: sp.Expr, backward: sp.Expr, *reasons: Theorem
) -> Theorem:
    """x ln(x/(y z)), which SymPy writes with 1/y and 1/z, is the divergence of a known pair.

    `forward` is x and `backward` is y z. The reasons show that these are the pair's values.
    """
    aware = proof.knowing(*reasons)
    signs = (aware.conclude(at_least(u, 0), *known) for u in (forward, backward))
    given = pair(aware, signs, lambda inner: inner.instance(known.reverse))
    whole = proof.use(_one_denominator(), dict(zip((x, y, z), (forward, *backward.args))), *given)
    same = same_divergence(proof, (forward, backward), known.values, *reasons)
    goal = equal(whole.conclusion.args[0], divergence(*known.values))
    return rules.algebra(goal, [(sp.S.One, whole), (sp.S.One, same)])


@cache
def _one_denominator() -> Theorem:
    conditions = pair_conditions(x, y * z)

    def square(proof: Proof, u: sp.Expr) -> Theorem:
        return proof.cases(
            greater(u * u, 0),
            u,
            0,
            lambda inner: positive(inner.knowing(not_zero(inner, u, y * z)), u, u),
            lambda inner: positive(inner, -u, -u),
        )

    def if_positive(inner: Proof) -> Theorem:
        inner = inner.knowing(inner.instance(conditions[2]))
        inner = inner.knowing(square(inner, y), square(inner, z))
        units = (cancelled(inner, u) for u in (y, z, y * z))
        return inner.same(ln(x / y / z), ln(x * inverse(y * z)), *units)

    goal = equal(x * ln(x / y / z), divergence(x, y * z))
    return unless_zero(Proof(*conditions), goal, x, if_positive)


def lumped(proof: Proof, over: sums.Range, each: Callable[[Proof], Pair]) -> tuple[Pair, Theorem]:
    """The pair of two sums, and the log-sum inequality Σ x ln(x/y) ≥ Σx ln(Σx/Σy)."""
    index, start, end = over
    inside = between(start, index, end)
    terms = each(proof.given(*inside))

    def for_each_term(known: Theorem) -> Theorem:
        return proof.by(Whenever((index,), inside, known.conclusion), lambda inner: known)

    for_all = list(map(for_each_term, terms))
    forward, backward = (sp.Lambda(index, value) for value in terms.values)
    bindings = {F: forward, G: backward, first: start, last: end}
    sign, sign_back, reverse, inequality = _log_sum()
    signs = (proof.use(lemma, bindings, *for_all) for lemma in (sign, sign_back))
    totals = pair(proof, signs, lambda inner: inner.use(reverse, bindings, *for_all))
    return totals, proof.use(inequality, bindings, *for_all)


_TERMS = [Whenever((k,), between(first, k, last), u) for u in pair_conditions(F(k), G(k))]


def _term_vanishes(proof: Proof, side: int) -> Theorem:
    """The k-th forward term, or if `side` is 1 the backward one, is 0 where the total is."""
    other = sp.Symbol("other", integer=True)
    above = sums.above_term(
        proof, (_X, _Y)[side], k, other, lambda p: p.instance(_TERMS[side], other)
    )
    return proof.conclude(equal((F, G)[side](k), 0), proof.instance(_TERMS[side], k), above)


@cache
def _log_sum() -> tuple[Theorem, Theorem, Theorem, Theorem]:
    proof, apart = Proof(*_TERMS), divergence(F(k), G(k))

    def total_not_negative(side: int) -> Theorem:
        goal = at_least((_X, _Y)[side], 0)
        return sums.termwise(proof, goal, k, lambda inner: inner.instance(_TERMS[side], k))

    signs = total_not_negative(0), total_not_negative(1)

    def terms(inner: Proof) -> Pair:
        signs = (inner.instance(known, k) for known in _TERMS[:2])
        return pair(inner, signs, lambda p: p.instance(_TERMS[2], k))

    def no_forward_term(inner: Proof) -> Theorem:
        inner = inner.knowing(_term_vanishes(inner, 1))
        return inner.cases(at_least(0, F(k)), 0, F(k), evident, lambda p: p.instance(_TERMS[2], k))

    def no_forward_total(inner: Proof) -> Theorem:
        return sums.termwise(inner, at_least(0, _X), k, no_forward_term)

    reverse = proof.given(greater(_X, 0)).cases(greater(_Y, 0), 0, _Y, no_forward_total, evident)
    at_any_ratio = summed(
        proof.given(greater(r, 0)),
        lambda total: at_least(total(apart), total(F(k)) * (ln(r) + 1) - r * total(G(k))),
        [_RANGE],
        lambda inner: tangent(inner, terms(inner), r),
    )

    def if_zero(inner: Proof) -> Iterator[Theorem]:
        yield inner.conclude(equal(_X, 0), signs[0])
        yield summed(inner, lambda s: equal(s(apart), 0), [_RANGE], lambda p: _term_vanishes(p, 0))

    def if_positive(inner: Proof) -> Iterator[Theorem]:
        inner = inner.knowing(reverse)
        yield inner.use(at_any_ratio, {r: _X / _Y}, positive(inner, _X / _Y))
        yield cancelled(inner, _Y)

    goal = at_least(sp.Sum(apart, _RANGE), divergence(_X, _Y))
    return signs[0], signs[1], reverse, proof.cases(goal, 0, _X, if_zero, if_positive)
