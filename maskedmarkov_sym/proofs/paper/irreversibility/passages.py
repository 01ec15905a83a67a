"""The jump probabilities p_ij(n), extended to hidden ends, and those of the reversed paths."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ....arithmetic.kinds import Array
from ....kernel.language import Fact, Whenever
from ....kernel.theorems import Theorem
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Operand, entry_of, relation, term
from ....quantities.symbols import K, a, i, j, k, n, p, v
from ...tactics import log_sum, sums
from ...tactics.log_sum import Pair
from ...tactics.proof import Proof
from ...tactics.signs import not_negative
from ...tactics.sums import summed
from ..chains.second_law import FINITE, transitions, weighted
from ..setting import NOT_NEGATIVE, whenever, within

h = sp.Symbol("h", integer=True)
HIDDEN = h, v + 1, K


@term("")  # never printed; as a term it is worked out once for each length
def _passages(evaluator: Evaluator, steps: int) -> Array:
    if steps < 1:
        raise ZeroDivisionError  # a jump takes at least one step
    if steps == 1:
        return evaluator.matrix
    # Each length is remembered, so working upwards keeps the recursion shallow.
    for fewer in range(1, steps - 1, 100):
        evaluator.of(_passages, fewer)
    shorter: Array = evaluator.of(_passages, steps - 1)
    return evaluator.matrix[:, evaluator.visible :] @ shorter[evaluator.visible :]


@term("p_{<0,1>}(<2>)")
def passage(evaluator: Evaluator, to: int, source: int, steps: int) -> Numeric:
    """`quantities.jump`, for a source that may be hidden too."""
    return entry_of(evaluator.of(_passages, steps), to, source)


_WORDS = "The chance to go from any state j to i in n steps, with only hidden states in between"
ANY_LENGTH = relation(n, 1, ">=")
ONE_STEP = whenever(_WORDS, within(K, K), relation(passage(i, j, 1), a(i, j)))
LAST_STEP = whenever(
    _WORDS,
    (*within(K, K), ANY_LENGTH),
    relation(passage(i, j, n + 1), sp.Sum(a(i, h) * passage(h, j, n), HIDDEN)),
)
PASSAGES = ONE_STEP, LAST_STEP
SOME_VISIBLE, AMONG_ALL = relation(v, 1, ">="), relation(K, v, ">=")


def passage_fluxes(to: Operand, source: Operand, steps: Operand) -> tuple[sp.Expr, sp.Expr]:
    return passage(to, source, steps) * p(source), passage(source, to, steps) * p(to)


def _setting() -> Proof:
    return Proof(*(x.fact for x in (*FINITE, *PASSAGES)), SOME_VISIBLE)


@cache
def first_step() -> Theorem:
    """For all n ≥ 1, i and j: p_ij(n + 1) = Σ_h p_ih(n) a_hj."""

    def by_first_step(to: Operand, steps: Operand) -> sp.Expr:
        return sp.Sum(passage(to, h, steps) * a(h, j), HIDDEN)

    def goal(steps: Operand) -> Fact:
        return Whenever(
            (i, j), within(K, K), relation(passage(i, j, steps + 1), by_first_step(i, steps))
        )

    def base(proof: Proof) -> Iterator[Theorem]:
        yield (by_last_step := proof.instance(LAST_STEP, i, j, 1))
        yield sums.termwise(
            proof,
            relation(by_last_step.conclusion.args[1], by_first_step(i, 1)),
            h,
            lambda inner: (inner.instance(ONE_STEP, h, j), inner.instance(ONE_STEP, i, h)),
        )

    def longer(proof: Proof, shorter: Theorem) -> Iterator[Theorem]:
        both = sums.regrouped(proof, a(i, k), passage(k, h, n), a(h, j), (k, v + 1, K), HIDDEN)
        by_k, by_h = both.conclusion.args
        by_last_step = proof.instance(LAST_STEP, i, j, n + 1)
        yield from (both, by_last_step)
        from_the_end = relation(by_last_step.conclusion.args[1], by_k)
        yield sums.termwise(proof, from_the_end, k, lambda x: x.instance(shorter, k, j))
        from_the_start = relation(by_first_step(i, n + 1), by_h)
        yield sums.termwise(proof, from_the_start, h, lambda x: x.instance(LAST_STEP, i, h, n))

    return _setting().induction(n, 1, goal, base, longer)


@cache
def _not_negative() -> Theorem:
    def goal(steps: Operand) -> Fact:
        return Whenever((i, j), within(K, K), relation(passage(i, j, steps), 0, ">="))

    def base(proof: Proof) -> Iterator[Theorem]:
        return (proof.instance(known, i, j) for known in (ONE_STEP, NOT_NEGATIVE))

    def longer(proof: Proof, shorter: Theorem) -> Iterator[Theorem]:
        def each(inner: Proof) -> Theorem:
            signs = inner.instance(NOT_NEGATIVE, i, h), inner.instance(shorter, h, j)
            return not_negative(inner.knowing(*signs), through)

        through = a(i, h) * passage(h, j, n)
        yield proof.instance(LAST_STEP, i, j, n)
        yield summed(proof, lambda total: relation(total(through), 0, ">="), [HIDDEN], each)

    return _setting().induction(n, 1, goal, base, longer)


def _chances(proof: Proof, to: Operand, source: Operand, steps: Operand, reverse: Theorem) -> Pair:
    signs = (
        proof.instance(proof.use(_not_negative(), {}), steps, *x)
        for x in ((to, source), (source, to))
    )
    return log_sum.pair(proof, signs, lambda inner: inner.instance(reverse, to, source))


@cache
def _reversible() -> Theorem:
    """For all n ≥ 1, i and j: if p_ij(n) > 0 then p_ji(n) > 0."""

    def goal(steps: Operand) -> Fact:
        possible = relation(passage(i, j, steps), 0, ">")
        return Whenever((i, j), (*within(K, K), possible), relation(passage(j, i, steps), 0, ">"))

    def base(proof: Proof) -> Iterator[Theorem]:
        direct = proof.instance(ONE_STEP, i, j), proof.instance(ONE_STEP, j, i)
        yield from (*direct, proof.instance(transitions(proof, i, j).reverse, by=direct))

    def longer(proof: Proof, shorter: Theorem) -> Iterator[Theorem]:
        def each(inner: Proof) -> Pair:
            return log_sum.product(
                inner, transitions(inner, i, h), _chances(inner, h, j, n, shorter)
            )

        totals, _ = log_sum.lumped(proof, HIDDEN, each)
        yield proof.instance(totals.reverse, by=[proof.instance(LAST_STEP, i, j, n)])
        yield proof.instance(first_step(), n, j, i)

    return _setting().induction(n, 1, goal, base, longer)


def chances(proof: Proof, to: Operand, source: Operand, steps: Operand) -> Pair:
    """The chances of a passage and of its reverse."""
    return _chances(proof, to, source, steps, proof.instance(proof.use(_reversible(), {}), steps))


def passage_pair(proof: Proof, to: Operand, source: Operand, steps: Operand) -> Pair:
    """Their fluxes."""
    return weighted(proof, chances(proof, to, source, steps), to, source)
