"""The helpers for series give the theorem that they promise, and none where a premise is wrong."""

import pytest
import sympy as sp

from maskedmarkov_sym.kernel.language import (
    Rejected,
    Whenever,
    at_least,
    converges,
    equal,
    function,
)
from maskedmarkov_sym.kernel.theorems import establishes
from maskedmarkov_sym.proofs.tactics import series
from maskedmarkov_sym.proofs.tactics.proof import Proof

n, h, size = sp.symbols("n h size", integer=True)
x, y = sp.symbols("x y")
u, w = map(function, "uw")


def total(term, first=1):
    return sp.Sum(term, (n, first, sp.oo))


def always(conclusion):
    return Whenever((n,), (at_least(n, 1),), conclusion)


U, W = converges(total(u(n)), x), converges(total(w(n)), y)
POSITIVE, LARGER = always(at_least(w(n), 0)), always(at_least(u(n), w(n)))


def ordered(proof):
    return proof.instance(POSITIVE, n), proof.instance(LARGER, n)


def test_linear_combinations():
    proof = Proof(U, W)
    multiples = [(3, proof.instance(U)), (-1, proof.instance(W)), (y, proof.instance(U))]
    whole = total((3 + y) * u(n) - w(n))
    found = series.linear(proof, whole, multiples, n)
    assert establishes(found, converges(whole, 3 * x - y + x * y), [U, W])
    with pytest.raises(Rejected):
        series.linear(proof, total(u(n) - w(n)), multiples, n)


def test_a_shift_and_a_first_term():
    proof = Proof(U)
    found = series.shifted(proof, series.one_term_fewer(proof, proof.instance(U)), 2)
    assert establishes(found, converges(total(u(n + 2), 0), x - u(1)), [U])


def test_a_finite_sum_is_exchanged_with_a_series():
    each = Whenever((h,), (), converges(total(u(n, h)), w(h)))
    given, whole = (each, at_least(size, 0)), total(sp.Sum(u(n, h), (h, 1, size)))
    found = series.summed(Proof(*given), whole, h, lambda proof: proof.instance(each, h))
    assert establishes(found, converges(whole, sp.Sum(w(h), (h, 1, size))), given)


def test_comparison_goes_one_way_only():
    proof = Proof(U, W, POSITIVE, LARGER)
    larger, smaller = proof.instance(U), proof.instance(W)
    found = series.dominated(proof, total(w(n)), larger, n, ordered)
    assert establishes(found, converges(total(w(n)), total(w(n))), [U, POSITIVE, LARGER])
    with pytest.raises(Rejected):
        series.dominated(proof, total(u(n)), smaller, n, ordered)


def test_a_limit_cannot_be_renamed_without_a_reason():
    proof = Proof(U)
    assert establishes(series.value(proof, proof.instance(U)), equal(total(u(n)), x), [U])
    with pytest.raises(Rejected):
        series.with_limit(proof, proof.instance(U), y)
