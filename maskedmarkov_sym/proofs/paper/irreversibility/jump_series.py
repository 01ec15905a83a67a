"""In every chain with a steady state, the jump probabilities have finite sums."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ....kernel.language import Bindings, Fact, Whenever, converges, inverse
from ....kernel.theorems import Theorem
from ....quantities.statements import Operand, Relation, between, relation
from ....quantities.symbols import K, N, a, i, j, jump, k, m, n, p, v
from ...claim import Claim
from ...tactics import series, signs, sums
from ...tactics.proof import Proof
from .. import samples
from ..setting import NOT_NEGATIVE, PATHS, SIZE, STEADY, VISITED, within

h = sp.Symbol("h", integer=True)
LENGTHS, VISIBLE, HIDDEN = (n, 1, sp.oo), (k, 1, v), (h, 1, m)
ONE_STEP, ONE_MORE_STEP = PATHS
SIZES = relation(v, 1, ">="), relation(m, 0, ">=")


def total(row: Operand, source: Operand) -> sp.Expr:
    """The chance of a jump of any length, or for a hidden row the mean number of visits."""
    return sp.Sum(jump(row, source, n), LENGTHS)


def flow(row: Operand, steps: Operand) -> sp.Expr:
    """The chance to be in a state, having last been visible this many steps before."""
    return sp.Sum(jump(row, k, steps) * p(k), VISIBLE)


def by_blocks(proof: Proof, over_all: sp.Expr) -> Theorem:
    """A sum over all K states is that over the visible ones plus that over the hidden ones."""
    whole = sums.Total.of(over_all)
    hidden = sums.shifted(proof, whole.over(v + 1, v + m), v)
    return proof.conclude(
        relation(over_all, whole.over(1, v) + hidden.conclusion.args[1]),
        proof.same(over_all, whole.over(1, v + m)),
        sums.split(proof, whole.over(1, v + m), v),
        hidden,
    )


def steady_by_blocks(proof: Proof, row: Operand) -> tuple[Theorem, Theorem]:
    """Reasons for Eq. (2), with the visible and the hidden states apart."""
    steady = proof.instance(STEADY, row)
    return steady, by_blocks(proof, steady.conclusion.args[0])


def times_not_negative(proof: Proof, *factors: Theorem) -> Theorem:
    """From x ≥ y and z ≥ w, conclude (x − y)(z − w) ≥ 0."""
    gaps = (x.conclusion.args[0] - x.conclusion.args[1] for x in factors)
    return signs.not_negative(proof.knowing(*factors), *gaps)


@cache
def _never_negative() -> Theorem:
    def goal(steps: Operand) -> Fact:
        return Whenever((i, j), within(K, v), relation(jump(i, j, steps), 0, ">="))

    def base(proof: Proof) -> tuple[Theorem, Theorem]:
        return proof.instance(ONE_STEP, i, j), proof.instance(NOT_NEGATIVE, i, j)

    def step(proof: Proof, hypothesis: Theorem) -> Iterator[Theorem]:
        def each(x: Proof) -> Theorem:
            factors = x.instance(NOT_NEGATIVE, i, v + h), x.instance(hypothesis, v + h, j)
            return times_not_negative(x, *factors)

        yield (longer := proof.instance(ONE_MORE_STEP, i, j, n))
        yield sums.termwise(proof, relation(longer.conclusion.args[1], 0, ">="), h, each)

    return Proof(SIZE.fact, *SIZES).induction(n, 1, goal, base, step)


def jump_not_negative(
    proof: Proof, row: Operand, source: Operand, steps: Operand, sizes: Bindings | None = None
) -> Theorem:
    return proof.instance(proof.use(_never_negative(), sizes or {}), steps, row, source)


def _up_to(row: Operand, longest: Operand) -> sp.Expr:
    return sp.Sum(flow(row, n), (n, 1, longest))


def _below(row: Operand, longest: Operand) -> Relation:
    return relation(_up_to(row, longest), p(row), "<=")


def _by_last_step(proof: Proof) -> Iterator[Theorem]:
    """Reasons for the flows of up to N + 1 steps in terms of those of up to N."""

    def one_length(inner: Proof) -> Iterator[Theorem]:
        both = sums.regrouped(inner, a(i, v + h), jump(v + h, k, n), p(k), HIDDEN, VISIBLE)
        same = relation(flow(i, n + 1), both.conclusion.args[1])
        yield both
        yield sums.termwise(inner, same, k, lambda x: x.instance(ONE_MORE_STEP, i, k, n))

    direct = relation(flow(i, 1), sp.Sum(a(i, k) * p(k), VISIBLE))
    later = sums.shifted(proof, sp.Sum(flow(i, n), (n, 2, N + 1)), 1)
    both = sums.regrouped(proof, a(i, v + h), flow(v + h, n), sp.S.One, HIDDEN, (n, 1, N))
    same = relation(later.conclusion.args[1], both.conclusion.args[1])
    yield from (sums.first_term(proof, _up_to(i, N + 1)), later, both)
    yield sums.termwise(proof, direct, k, lambda x: x.instance(ONE_STEP, i, k))
    yield sums.termwise(proof, same, n, one_length)


def _bounded(proof: Proof) -> Iterator[Theorem]:
    def goal(longest: Operand) -> Fact:
        return Whenever((i,), between(1, i, K), _below(i, longest))

    def base(inner: Proof) -> tuple[Theorem, Theorem]:
        return sums.empty(inner, _up_to(i, 0)), inner.instance(VISITED, i)

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        def each(x: Proof) -> Theorem:
            factors = x.instance(NOT_NEGATIVE, i, v + h), x.instance(hypothesis, v + h)
            return times_not_negative(x, *factors)

        direct = sp.Sum(a(i, k) * p(k), VISIBLE)
        through = sp.Sum(a(i, v + h) * _up_to(v + h, N), HIDDEN)
        sorted_ = inner.step(
            "By induction on N, from the empty sum. The last step comes from a visible state k or "
            "from a hidden state v + h.",
            relation(_up_to(i, N + 1), direct + through),
            *_by_last_step(inner),
        )
        smaller = relation(through, sp.Sum(a(i, v + h) * p(v + h), HIDDEN), "<=")
        return inner.step(
            "By the hypothesis for each hidden state, that is at most the right side of Eq. (2).",
            _below(i, N + 1),
            sorted_,
            sums.termwise(inner, smaller, h, each),
            *steady_by_blocks(inner, i),
        )

    yield proof.instance(proof.induction(N, 0, goal, base, step), N, i)


STEADY_CHAIN = *PATHS, SIZE, NOT_NEGATIVE, STEADY, VISITED
JUMP_SERIES = Claim(
    id="jump-series",
    near="33",
    title="The sums over all lengths of a jump are bounded, and so converge",
    statements=(_below(i, N),),
    assumptions=STEADY_CHAIN,
    where=(*SIZES, *between(1, i, K), relation(N, 0, ">=")),
    trials=(samples.random((2, 2), (3, 2), over=[(i, 1, K), (N, 1, 4)], note=", N ≤ 4"),),
    proof=_bounded,
    scope="all N and any number of states",
    remark="The left side is the chance to be in state i, and to have been visible in one of the N "
    "steps before.",
)


def flow_below(proof: Proof, row: Operand, longest: Operand) -> Theorem:
    return proof.use(JUMP_SERIES.theorems[0], {i: row, N: longest})


@cache
def _convergent() -> Theorem:
    def part_not_negative(proof: Proof, source: Operand) -> Theorem:
        chance = jump_not_negative(proof, i, source, n)
        return times_not_negative(proof, chance, proof.instance(VISITED, source))

    def within_flow(proof: Proof) -> tuple[Theorem, Theorem]:
        above = sums.above_term(proof, flow(i, n), j, k, lambda x: part_not_negative(x, k))
        return above, part_not_negative(proof, j)

    proof = Proof(*(x.fact for x in STEADY_CHAIN), *SIZES, *within(K, v))
    flows, parts = (sp.Sum(x, LENGTHS) for x in (flow(i, n), jump(i, j, n) * p(j)))
    larger = series.bounded(proof, flows, p(i), n, within_flow, N, lambda x: flow_below(x, i, N))
    weighted = series.dominated(proof, parts, larger, n, within_flow)
    unit = signs.cancelled(proof.knowing(proof.instance(VISITED, j)), p(j))
    found = series.linear(proof, total(i, j), [(inverse(p(j)), weighted)], n, lambda _: unit)
    found = series.with_limit(proof, found, total(i, j), series.value(proof, found))
    return proof.conclude(converges(total(i, j), total(i, j)), found)


def total_converges(
    proof: Proof, row: Operand, source: Operand, sizes: Bindings | None = None
) -> Theorem:
    """The series `total` converges. It needs STEADY_CHAIN, with any `sizes` put in for v and K."""
    return proof.use(_convergent(), {i: row, j: source, **(sizes or {})})


def flow_converges(proof: Proof, row: Operand) -> Theorem:
    """The series of `flow` converges to the sum of total(row, k)·p_k over the visible k."""
    source = sp.Symbol("source", integer=True)
    return series.summed(
        proof,
        sp.Sum(flow(row, n), LENGTHS),
        source,
        lambda x: series.scaled(x, p(source), total_converges(x, row, source)),
    )
