"""The quantities in which `irreversibility_bound` splits the two sides, and how they add up."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ....kernel.language import Whenever, at_least, equal
from ....kernel.theorems import Theorem
from ....quantities.statements import Operand, between, relation
from ....quantities.symbols import K, a, current, entropy_production, fluxes, i, j, n, p, v
from ...tactics import log_sum, sums
from ...tactics.log_sum import divergence
from ...tactics.proof import Proof, define, evident
from ...tactics.sums import summed
from ..chains.second_law import FINITE, as_divergences
from ..setting import COLUMN_SUMS, STEADY, within
from .passages import (
    AMONG_ALL,
    ANY_LENGTH,
    HIDDEN,
    ONE_STEP,
    PASSAGES,
    SOME_VISIBLE,
    h,
    passage_fluxes,
    passage_pair,
)

SOURCES, TARGETS = (j, 1, v), (i, 1, K)
IS_HIDDEN = between(v + 1, i, K)


def raised(forward: sp.Expr, backward: sp.Expr) -> sp.Expr:
    """x ln(x/y) − x + y, which unlike x ln(x/y) is never negative."""
    return divergence(forward, backward) - forward + backward


F = define(
    "The irreversibility of the passages from j to i in n steps, less their net flux",
    name="passage_irreversibility",
    notation="F_{<0,1>}(<2>)",
    variables=(i, j, n),
    body=raised(*passage_fluxes(i, j, n)),
    conditions=(*within(K, K), ANY_LENGTH),
)
sigma = define(
    "Its total over the single steps that leave j",
    name="state_entropy",
    notation=r"\sigma_{<0>}",
    variables=(j,),
    body=sp.Sum(F(i, j, 1), TARGETS),
    conditions=between(1, j, K),
)
under_way = define(
    "Its total over the excursions that are still under way after n steps",
    name="under_way",
    notation="D(<0>)",
    variables=(n,),
    body=sp.Sum(F(h, j, n), HIDDEN, SOURCES),
    conditions=(ANY_LENGTH,),
)
arriving = define(
    "The chance to be in the hidden state i, n steps after the last visible state",
    name="arriving",
    notation="u_{<0>}(<1>)",
    variables=(i, n),
    body=sp.Sum(passage_fluxes(i, j, n)[0], SOURCES),
    conditions=(*IS_HIDDEN, ANY_LENGTH),
)
VISIBLE_PAIRS = (i, 1, v), SOURCES
finished = define(
    "The irreversibility of the jumps of n steps, which for v = 2 is the term of Eq. (24)",
    name="finished",
    notation="S(<0>)",
    variables=(n,),
    body=sp.Sum(divergence(*passage_fluxes(i, j, n)), *VISIBLE_PAIRS),
    conditions=(ANY_LENGTH,),
)
# Each is defined by those that follow it. They occur in no statement.
AUXILIARY = arriving, under_way, sigma, F
CHAIN = *FINITE, COLUMN_SUMS, STEADY, *PASSAGES


def setting() -> Proof:
    assumptions = *CHAIN, *(x.assumption for x in (finished, *AUXILIARY))
    return Proof(*(x.fact for x in assumptions), SOME_VISIBLE, AMONG_ALL)


def one_step(proof: Proof, to: Operand, source: Operand) -> Theorem:
    """F(1) in terms of the matrix."""
    direct = proof.instance(ONE_STEP, to, source), proof.instance(ONE_STEP, source, to)
    definition = F.at(proof, to, source, 1)
    written = proof.rewritten(definition.conclusion.args[1], *direct)
    return proof.conclude(equal(F(to, source, 1), raised(*fluxes(to, source))), definition, written)


@cache
def no_net_outflow() -> Theorem:
    """For each j, the currents from j to all states add up to 0."""

    def reason(proof: Proof) -> Iterator[Theorem]:
        yield from (proof.instance(COLUMN_SUMS, j), proof.instance(STEADY, j))
        yield summed(
            proof,
            lambda total: equal(
                total(current(i, j)), p(j) * total(a(i, j)) - total(a(j, i) * p(i))
            ),
            [TARGETS],
            evident,
        )

    goal = equal(sp.Sum(current(i, j), TARGETS), 0)
    return setting().by(Whenever((j,), between(1, j, K), goal), reason)


@cache
def never_negative() -> Theorem:
    """For all i, j and n: F_ij(n) ≥ 0."""

    def reason(proof: Proof) -> tuple[Theorem, Theorem]:
        return F.at(proof, i, j, n), log_sum.above_difference(proof, passage_pair(proof, i, j, n))

    return setting().by(Whenever(F.variables, F.conditions, at_least(F(i, j, n), 0)), reason)


@cache
def visible_ends() -> Theorem:
    """For all n, S(n) is the total of F over visible ends, since the net fluxes cancel."""
    forward, backward = passage_fluxes(i, j, n)

    def reason(proof: Proof) -> Iterator[Theorem]:
        yield from (finished.at(proof, n), sums.swapped(proof, sp.Sum(forward, *VISIBLE_PAIRS)))
        yield summed(
            proof,
            lambda total: equal(
                total(F(i, j, n)),
                total(divergence(forward, backward)) - total(forward) + total(backward),
            ),
            VISIBLE_PAIRS,
            lambda inner: F.at(inner, i, j, n),
        )

    goal = equal(finished(n), sp.Sum(F(i, j, n), *VISIBLE_PAIRS))
    return setting().by(Whenever((n,), (ANY_LENGTH,), goal), reason)


BY_TARGET = relation(finished(n) + under_way(n), sp.Sum(F(i, j, n), TARGETS, SOURCES))
FROM_VISIBLE = sp.Sum(sigma(j), SOURCES)
BY_SOURCE = relation(entropy_production, FROM_VISIBLE + sp.Sum(sigma(h), HIDDEN))


@cache
def by_target() -> Theorem:
    """`BY_TARGET`, for all n."""
    whole = sp.Sum(F(i, j, n), TARGETS)
    parts = sp.Sum(F(i, j, n), (i, 1, v)), sp.Sum(F(h, j, n), HIDDEN)

    def reason(proof: Proof) -> Iterator[Theorem]:
        yield from (proof.instance(visible_ends(), n), under_way.at(proof, n))
        yield summed(
            proof,
            lambda total: equal(total(whole), total(parts[0]) + total(parts[1])),
            [SOURCES],
            lambda inner: sums.split(inner, whole, v),
        )

    return setting().by(Whenever((n,), (ANY_LENGTH,), BY_TARGET), reason)


@cache
def by_source() -> Theorem:
    """`BY_SOURCE`."""
    proof, term, states = setting(), divergence(*fluxes(i, j)), (j, 1, K)

    def each(inner: Proof) -> Iterator[Theorem]:
        yield from (sigma.at(inner, j), inner.instance(no_net_outflow(), j))
        yield summed(
            inner,
            lambda total: equal(total(F(i, j, 1)), total(term) - total(current(i, j))),
            [TARGETS],
            lambda x: one_step(x, i, j),
        )

    whole = sp.Sum(sigma(j), states)
    return proof.conclude(
        BY_SOURCE,
        as_divergences(proof),
        sums.split(proof, whole, v),
        sums.termwise(proof, equal(whole, sp.Sum(term, TARGETS, states)), j, each),
    )
