"""Eq. (21): the mean number of steps in a jump is the inverse of the chance to be visible."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, converges, inverse
from ....kernel.theorems import Theorem
from ....quantities.statements import Assumption, Operand, between, relation
from ....quantities.symbols import K, a, coarse_p, i, j, jump, k, m, n, p, pi, v
from ...claim import Claim
from ...tactics import series, sums
from ...tactics.by_parts import mean_length
from ...tactics.proof import Proof
from ...tactics.signs import not_negative
from ...tactics.sums import summed
from .. import samples
from ..chains.coarse_chain import COARSE_CHAIN, FOR_OCCUPATION, LUMP
from ..setting import COLUMN_SUMS, VISITED, whenever, within
from .excursions import EXCURSIONS, JUMP_CHAIN, SMALL_CHAIN, arrivals, g
from .jump_series import (
    HIDDEN,
    LENGTHS,
    ONE_MORE_STEP,
    VISIBLE,
    by_blocks,
    flow,
    flow_converges,
    h,
    jump_not_negative,
    times_not_negative,
)

_ANY_LENGTH = (relation(n, 1, ">="),)
SEEN, _ALL = sp.Sum(p(k), VISIBLE), sp.Sum(p(k), (k, 1, K))
_PAIRS = (j, 1, v), (i, 1, v)
NORMALISED = Assumption("The probabilities of the states add up to 1", relation(_ALL, 1))
SHARES = whenever("Eq. (15)", between(1, i, v), relation(pi(i), p(i) / SEEN))


def _lasting(steps: Operand) -> sp.Expr:
    """How often, per step, a jump starts that takes at least this many steps."""
    return sp.Sum(flow(g, steps), (g, 1, K))


def _ending(steps: Operand) -> sp.Expr:
    """The same for exactly this many."""
    return sp.Sum(flow(g, steps), (g, 1, v))


def _part_not_negative(proof: Proof, row: Operand, source: Operand) -> Theorem:
    chance = jump_not_negative(proof, row, source, n)
    return times_not_negative(proof, chance, proof.instance(VISITED, source))


def _flow_not_negative(proof: Proof) -> Theorem:
    goal = relation(flow(g, n), 0, ">=")
    return sums.termwise(proof, goal, k, lambda inner: _part_not_negative(inner, g, k))


def _going_on(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the jumps that do not end after n steps take at least n + 1."""

    def one_state(inner: Proof) -> Iterator[Theorem]:
        both = sums.regrouped(inner, a(g, v + h), jump(v + h, k, n), p(k), HIDDEN, VISIBLE)
        same = relation(flow(g, n + 1), both.conclusion.args[1])
        yield both
        yield sums.termwise(inner, same, k, lambda each: each.instance(ONE_MORE_STEP, g, k, n))

    both = sums.regrouped(proof, sp.S.One, a(g, v + h), flow(v + h, n), (g, 1, K), HIDDEN)
    by_g, by_h = both.conclusion.args
    hidden = relation(by_h, sp.Sum(flow(v + h, n), HIDDEN))
    yield from (both, by_blocks(proof, _lasting(n)))
    yield sums.termwise(proof, relation(_lasting(n + 1), by_g), g, one_state)
    yield sums.termwise(proof, hidden, h, lambda inner: inner.instance(COLUMN_SUMS, v + h))


def _lasting_converges(proof: Proof) -> Theorem:
    found = series.summed(proof, sp.Sum(_lasting(n), LENGTHS), g, lambda x: flow_converges(x, g))
    visible = relation(sp.Sum(arrivals(g), (g, 1, v)), SEEN)
    hidden = relation(sp.Sum(arrivals(v + h), HIDDEN), sp.Sum(p(v + h), HIDDEN))
    filled = proof.step(
        "Every step belongs to one jump. By the lemma excursions, the jumps fill each state to its "
        "probability, and these add up to 1.",
        relation(sp.Sum(arrivals(g), (g, 1, K)), 1),
        by_blocks(proof, series.limit(found)),
        sums.termwise(proof, visible, g, lambda x: x.use(JUMP_CHAIN.theorems[2], {j: g})),
        sums.termwise(proof, hidden, h, lambda x: x.use(EXCURSIONS.theorems[0], {i: h})),
        by_blocks(proof, _ALL),
        proof.instance(NORMALISED),
    )
    return series.with_limit(proof, found, 1, filled)


def _lengths_converge(proof: Proof) -> Theorem:
    """The series of n times `_ending` converges to 1."""
    drop = _lasting(n) - _lasting(n + 1)
    ends = proof.general_step(
        "Of the jumps that take at least n steps, some end there, and the rest take at least "
        "n + 1, since each column sums to 1.",
        Whenever((n,), _ANY_LENGTH, relation(_ending(n), drop)),
        _going_on,
    )

    def sign(inner: Proof, total: sp.Expr) -> Theorem:
        return sums.termwise(inner, relation(total, 0, ">="), g, _flow_not_negative)

    falling = proof.by(
        Whenever((n,), _ANY_LENGTH, relation(drop, 0, ">=")),
        lambda inner: (inner.instance(ends, n), sign(inner, _ending(n))),
    )
    above_zero = proof.by(
        Whenever((n,), _ANY_LENGTH, relation(_lasting(n), 0, ">=")), lambda x: sign(x, _lasting(n))
    )
    mean = mean_length(proof, _lasting_converges(proof), falling, above_zero)
    total = sp.Sum(n * _ending(n), LENGTHS)
    return series.linear(proof, total, [(1, mean)], n, lambda inner: inner.instance(ends, n))


def _length(weight: sp.Expr) -> sp.Expr:
    return sp.Sum(n * jump(i, j, n) * weight, LENGTHS)


def _each_converges(proof: Proof, whole: Theorem) -> Theorem:
    """So does the part of that series for each pair of visible states."""

    def within_whole(inner: Proof) -> Iterator[Theorem]:
        part = _part_not_negative(inner, i, j)
        in_row = sums.above_term(inner, flow(i, n), j, k, lambda x: _part_not_negative(x, i, k))
        in_all = sums.above_term(inner, _ending(n), i, g, _flow_not_negative)
        inner, one = inner.knowing(part, in_row, in_all), jump(i, j, n) * p(j)
        return (not_negative(inner, n, x) for x in (one, _ending(n) - one))

    return proof.by(
        Whenever((i, j), within(v, v), converges(_length(p(j)), _length(p(j)))),
        lambda inner: series.dominated(inner, _length(p(j)), whole, n, within_whole),
    )


_MEAN_WAIT = sp.Sum(_length(pi(j)), *_PAIRS)
_STATEMENTS = relation(_MEAN_WAIT, 1 / SEEN), relation(_MEAN_WAIT, 1 / (1 - coarse_p(LUMP)))


def _mean_wait(proof: Proof) -> Iterator[Theorem]:
    whole = _lengths_converge(proof)
    each = _each_converges(proof, whole)
    part = n * jump(i, j, n) * p(j)

    def one_row(inner: Proof) -> Theorem:
        row = sp.Sum(part, _PAIRS[0], LENGTHS)
        return series.summed(inner, row, j, lambda x: x.instance(each, i, j))

    def factor_out(inner: Proof) -> Theorem:
        return summed(
            inner,
            lambda total: relation(total(part), n * total(jump(i, j, n) * p(j))),
            _PAIRS,
            lambda _: (),
        )

    total = sp.Sum(part, *_PAIRS, LENGTHS)
    in_parts = series.summed(proof, total, i, one_row)
    as_one = series.linear(proof, total, [(1, whole)], n, factor_out)
    added = proof.step(
        "Multiply the first of these two lines by n, and sum by parts over n. That leaves the "
        "left side of the second. No term is negative, so all these series converge.",
        relation(sp.Sum(_length(p(j)), *_PAIRS), 1),
        series.value(proof, in_parts),
        series.value(proof, as_one),
    )

    def by_shares(inner: Proof) -> Theorem:
        parts = [(inverse(SEEN), inner.instance(each, i, j))]
        found = series.linear(inner, _length(pi(j)), parts, n, lambda x: x.instance(SHARES, j))
        return series.value(inner, found)

    divided = summed(
        proof,
        lambda total: relation(total(_length(pi(j))), total(_length(p(j))) / SEEN),
        _PAIRS,
        by_shares,
    )
    yield (
        mean := proof.step("Divide by the chance to be visible.", _STATEMENTS[0], added, divided)
    )
    rest = proof.use(COARSE_CHAIN.theorems[1], {i: 1, j: 1}), sums.split(proof, _ALL, v)
    same = proof.same(1 / SEEN, _STATEMENTS[1].right, proof.instance(NORMALISED), *rest)
    yield proof.step("By Eq. (26), all other steps are in H.", _STATEMENTS[1], mean, same)


MEAN_WAIT = Claim(
    id="steps-per-jump",
    equations="21",
    title="The mean number of steps in a jump",
    statements=_STATEMENTS,
    assumptions=(*EXCURSIONS.assumptions, NORMALISED, SHARES, *FOR_OCCUPATION),
    where=(relation(v, 1, ">="), relation(m, 1, ">=")),
    trials=(samples.in_balls("at 30 digits on a 2+2 chain", SMALL_CHAIN),),
    proof=_mean_wait,
    scope="any number of visible and hidden states, all visited, if the powers of H have a finite "
    "sum",
    uses=(JUMP_CHAIN, EXCURSIONS, COARSE_CHAIN),
    remark="The left side is the mean over the jumps in the steady state. The paper counts the "
    "steps of one long record instead.",
)
