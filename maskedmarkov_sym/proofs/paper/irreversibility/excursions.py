"""Summed over all lengths, the jumps form a chain of their own, with the same steady state."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, converges, entry, power
from ....kernel.theorems import Theorem
from ....quantities.statements import Assumption, Operand, Relation, between, relation
from ....quantities.symbols import H, K, N, a, i, j, jump, k, m, n, p, v
from ...claim import Claim, Trial
from ...tactics import matrices, series, sums
from ...tactics.proof import Proof, evident
from .. import samples
from ..setting import COLUMN_SUMS, H_ENTRIES, H_WIDTH, within
from .jump_series import (
    HIDDEN,
    JUMP_SERIES,
    ONE_MORE_STEP,
    ONE_STEP,
    SIZES,
    STEADY_CHAIN,
    VISIBLE,
    by_blocks,
    flow_below,
    flow_converges,
    h,
    steady_by_blocks,
    total,
    total_converges,
)

g = sp.Symbol("g", integer=True)


def arrivals(row: Operand) -> sp.Expr:
    """How often, per step, a jump ends in a visible state or passes through a hidden one."""
    return sp.Sum(total(row, k) * p(k), VISIBLE)


def _by_last_step(row: Operand, source: Operand) -> Relation:
    through = sp.Sum(a(row, v + h) * total(v + h, source), HIDDEN)
    return relation(total(row, source), a(row, source) + through)


def _last_step(proof: Proof) -> Iterator[Theorem]:
    through = series.summed(
        proof,
        sp.Sum(a(i, v + h) * jump(v + h, j, n), HIDDEN, (n, 1, sp.oo)),
        h,
        lambda x: series.scaled(x, a(i, v + h), total_converges(x, v + h, j)),
    )
    later = sp.Sum(jump(i, j, n + 1), (n, 1, sp.oo))
    same = series.linear(
        proof, later, [(1, through)], n, lambda x: x.instance(ONE_MORE_STEP, i, j, n)
    )
    yield series.value(proof, series.one_term_more(proof, series.shifted(proof, same, -1)))
    yield proof.instance(ONE_STEP, i, j)


def _added_over_states(proof: Proof, visits: sp.Expr) -> Iterator[Theorem]:
    """Reasons why Σ_g Σ_h a_g,v+h·visits is Σ_h visits, where g runs over all states."""
    both = sums.regrouped(proof, sp.S.One, a(g, v + h), visits, (g, 1, K), HIDDEN)
    same = relation(both.conclusion.args[1], sp.Sum(visits, HIDDEN))
    yield both
    yield sums.termwise(proof, same, h, lambda x: x.instance(COLUMN_SUMS, v + h))


_NORMALISED = relation(sp.Sum(total(k, j), VISIBLE), 1)
_KEPT = relation(arrivals(j), p(j))


def _jump_chain(proof: Proof) -> Iterator[Theorem]:
    text = "Sort the paths by their last step. All of these series converge."
    sorted_ = proof.general_step(
        text, Whenever((i, j), within(K, v), _by_last_step(i, j)), _last_step
    )
    yield proof.instance(sorted_, i, j)

    def normalise(inner: Proof) -> Theorem:
        everywhere, hidden = sp.Sum(total(g, j), (g, 1, K)), sp.Sum(total(v + h, j), HIDDEN)
        parts = (sp.Sum(x, (g, 1, K)) for x in sp.Add.make_args(_by_last_step(g, j).right))
        each = relation(everywhere, sp.Add(*parts))
        added = inner.step(
            "Add this up over all states. Each column of the matrix sums to 1.",
            relation(everywhere, 1 + hidden),
            sums.termwise(inner, each, g, lambda x: x.instance(sorted_, g, j)),
            inner.instance(COLUMN_SUMS, j),
            *_added_over_states(inner, total(v + h, j)),
        )
        text = "The hidden states stand on both sides, and drop out."
        return inner.step(text, _NORMALISED, added, by_blocks(inner, everywhere))

    normalised = proof.by(Whenever((j,), between(1, j, v), _NORMALISED), normalise)
    yield proof.instance(normalised, j)

    def limit(inner: Proof) -> Theorem:
        convergent = flow_converges(inner, j)
        return series.at_most(inner, convergent, p(j), N, lambda x: flow_below(x, j, N))

    text = "The bound on the partial sums holds for their limit too."
    at_most = proof.general_step(
        text, Whenever((j,), between(1, j, v), _KEPT._replace(kind="<=")), limit
    )
    both = sums.regrouped(proof, sp.S.One, total(g, k), p(k), (g, 1, v), VISIBLE)
    visible, gaps = sp.Sum(p(k), VISIBLE), sp.Sum(p(g) - arrivals(g), (g, 1, v))
    same = relation(both.conclusion.args[1], visible)
    no_gap = proof.step(
        "Since every jump ends somewhere, the gaps in these inequalities add up to 0.",
        relation(gaps, 0),
        both,
        sums.termwise(proof, same, k, lambda x: x.instance(normalised, k)),
        sums.termwise(proof, relation(gaps, visible - both.conclusion.args[0]), g, evident),
    )
    yield proof.step(
        "None is negative, so each is 0.",
        _KEPT,
        no_gap,
        proof.instance(at_most, j),
        sums.above_term(proof, gaps, j, g, lambda x: x.instance(at_most, g)),
    )


# Its excursions are short, so that its series need few terms.
SMALL_CHAIN = samples.fractions(10, [[2, 4, 5, 3], [4, 3, 3, 5], [3, 1, 1, 1], [1, 2, 1, 1]])


def _trial(*ranges: tuple[sp.Symbol, Operand, Operand]) -> Trial:
    return samples.in_balls("at 30 digits on a 2+2 chain", SMALL_CHAIN, over=ranges)


MARKOV_CHAIN = *STEADY_CHAIN, COLUMN_SUMS
JUMP_CHAIN = Claim(
    id="jump-chain",
    near="33",
    title="Every jump ends, and the jumps keep the visible states in their steady state",
    statements=(_by_last_step(i, j), _NORMALISED, _KEPT),
    assumptions=MARKOV_CHAIN,
    where=(*SIZES, *within(K, v)),
    trials=(_trial((i, 1, K), (j, 1, v)),),
    proof=_jump_chain,
    scope="any number of states",
    uses=(JUMP_SERIES,),
)


def stays(row: Operand, column: Operand) -> sp.Expr:
    """The mean number of visits to one hidden state from another, before a visible one."""
    return sp.Sum(entry(power(H, n), row, column), (n, 0, sp.oo))


CONNECTED = Assumption(
    "The network is connected, so that the powers of H have a finite sum",
    Whenever((i, j), within(m, m), converges(stays(i, j), stays(i, j))),
)


def _gap(state: Operand) -> sp.Expr:
    return p(v + state) - arrivals(v + state)


def _gap_is_kept(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the gap at the hidden state i is H times the gaps."""
    both = sums.regrouped(proof, a(v + i, v + h), total(v + h, k), p(k), HIDDEN, VISIBLE)
    by_h, by_k = both.conclusion.args
    direct = sp.Sum(a(v + i, k) * p(k), VISIBLE)
    yield from (both, *steady_by_blocks(proof, v + i))
    yield sums.termwise(
        proof,
        relation(arrivals(v + i), direct + by_k),
        k,
        lambda x: x.use(JUMP_CHAIN.theorems[0], {i: v + i, j: k}),
    )
    gaps, whole = (
        sp.Sum(x, HIDDEN) for x in (entry(H, i, h) * _gap(h), a(v + i, v + h) * p(v + h))
    )
    yield sums.termwise(
        proof, relation(gaps, whole - by_h), h, lambda x: x.instance(H_ENTRIES, i, h)
    )


def _occupation(proof: Proof) -> Theorem:
    def after(steps: Operand) -> Relation:
        return relation(_gap(i), sp.Sum(entry(power(H, steps), i, h) * _gap(h), HIDDEN))

    once = relation(_gap(i), sp.Sum(entry(H, i, h) * _gap(h), HIDDEN))
    text = (
        "Take the sum over the last step from Eq. (2). What the excursions leave of the hidden "
        "states' probabilities is a vector that H does not change."
    )
    kept = proof.general_step(text, Whenever((i,), between(1, i, m), once), _gap_is_kept)

    def base(inner: Proof) -> list[Theorem]:
        return matrices.with_identity(inner, after(0).right, H, i, on_the_right=False)

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        factors = entry(power(H, n), i, g), entry(H, g, h), _gap(h)
        both = sums.regrouped(inner, *factors, (g, 1, m), HIDDEN)
        by_g, by_h = both.conclusion.args
        return inner.step(
            "By induction, no power of H changes it.",
            after(n + 1),
            hypothesis,
            both,
            sums.termwise(inner, relation(after(n).right, by_g), g, lambda x: x.instance(kept, g)),
            sums.termwise(
                inner,
                relation(after(n + 1).right, by_h),
                h,
                lambda x: matrices.factor_on_the_right(x, H, n, i, h, m),
            ),
        )

    always = proof.induction(n, 0, after, base, step)
    powers = series.summed(
        proof,
        sp.Sum(after(n).right, (n, 0, sp.oo)),
        h,
        lambda x: series.scaled(x, _gap(h), x.instance(CONNECTED, i, h)),
    )
    constant = series.linear(
        proof, sp.Sum(_gap(i), (n, 0, sp.oo)), [(1, powers)], n, lambda x: x.instance(always, n)
    )
    shorter = series.shifted(proof, series.one_term_fewer(proof, constant), 1)
    return proof.step(
        "The sum over all powers converges, which a series of equal terms does only if all are 0.",
        relation(arrivals(v + i), p(v + i)),
        series.value(proof, constant),
        series.value(proof, shorter),
    )


def _stays_by_last_step(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the sum G of the powers of H is I + HG, in the row g and the column i."""
    through = series.summed(
        proof,
        sp.Sum(a(v + g, v + h) * entry(power(H, n), h, i), HIDDEN, (n, 0, sp.oo)),
        h,
        lambda x: series.scaled(x, a(v + g, v + h), x.instance(CONNECTED, h, i)),
    )

    def one_power(inner: Proof) -> Iterator[Theorem]:
        yield (longer := matrices.factor_on_the_left(inner, H, n, g, i, m))
        same = relation(longer.conclusion.args[1], series.Series.of(through).term(n))
        yield sums.termwise(inner, same, h, lambda x: x.instance(H_ENTRIES, g, h))

    later = sp.Sum(entry(power(H, n + 1), g, i), (n, 0, sp.oo))
    same = series.linear(proof, later, [(1, through)], n, one_power)
    yield series.value(proof, series.one_term_more(proof, series.shifted(proof, same, -1)))


def _into(row: Operand) -> sp.Expr:
    """The mean number of steps into a state, from the hidden state i until a visible one."""
    return sp.Sum(a(row, v + h) * stays(h, i), HIDDEN)


_ENDING = relation(sp.Sum(_into(k), VISIBLE), 1)


def _ending(proof: Proof) -> Theorem:
    visits, within_hidden, start = (
        sp.Sum(x, (g, 1, m)) for x in (stays(g, i), _into(v + g), entry(power(H, 0), g, i))
    )
    added = proof.step(
        "From the hidden state v + i, each visit to a hidden state but the first follows another.",
        relation(visits, 1 + within_hidden),
        sums.termwise(proof, relation(visits, start + within_hidden), g, _stays_by_last_step),
        *matrices.with_identity(proof, start, H, i, on_the_right=True),
    )
    return proof.step(
        "Each column sums to 1, so the other steps, those into visible states, add up to 1.",
        _ENDING,
        added,
        by_blocks(proof, sp.Sum(_into(g), (g, 1, K))),
        *_added_over_states(proof, stays(h, i)),
    )


def _excursions(proof: Proof) -> Iterator[Theorem]:
    yield _occupation(proof)
    yield _ending(proof)
    yield from (proof.use(JUMP_CHAIN.theorems[place], {}) for place in (2, 1))


EXCURSIONS = Claim(
    id="excursions",
    near="33",
    title="The jumps form a chain of their own, with the same visible steady state",
    statements=(relation(arrivals(v + i), p(v + i)), _ENDING, _KEPT, _NORMALISED),
    assumptions=(*MARKOV_CHAIN, H_ENTRIES, H_WIDTH, CONNECTED),
    where=(*SIZES, *within(m, v)),
    trials=(_trial((i, 1, m), (j, 1, v)),),
    proof=_excursions,
    scope="any number of states, if the powers of H have a finite sum",
    uses=(JUMP_CHAIN,),
    remark="The first two say that the excursions fill the hidden states, and that they end.",
)
