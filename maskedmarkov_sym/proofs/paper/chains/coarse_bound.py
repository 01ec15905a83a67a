"""Eq. (5) is a lower bound on Eq. (3)."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import Whenever, number
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.statements import Assumption, Operand, between, relation
from ....quantities.symbols import K, coarse_a, coarse_p, i, j, v
from ...claim import Claim
from ...tactics import log_sum, sums
from ...tactics.log_sum import divergence
from ...tactics.proof import Proof, evident
from ...tactics.signs import cancelled, opened
from ...tactics.sums import summed
from .. import samples
from ..irreversibility.passages import AMONG_ALL, HIDDEN, SOME_VISIBLE, h
from ..setting import ENTROPY_PRODUCTION, entropy_sum, whenever, within
from .second_law import (
    FINITE,
    IF_FINITE,
    LOG_SUM,
    SECOND_LAW,
    as_divergences,
    fluxes,
    total_not_negative,
)

ANY_SIZE = "any number of visible and hidden states"
SHAPES = (2, 1), (2, 2), (2, 3), (3, 2)
_LUMP = v + 1  # the paper's state H
_ROWS, _COLUMNS = (i, 1, v), (j, 1, v)


def _coarse_fluxes(to: Operand, source: Operand) -> tuple[sp.Expr, sp.Expr]:
    return coarse_a(to, source) * coarse_p(source), coarse_a(source, to) * coarse_p(to)


_WORDS = "Eqs. (26) and (27), where v + 1 is the state H: a flux is the sum of those that it lumps"
AMONG_VISIBLE = whenever(_WORDS, within(v, v), relation(_coarse_fluxes(i, j)[0], q.fluxes(i, j)[0]))
INTO_HIDDEN, OUT_OF_HIDDEN = (
    whenever(_WORDS, between(1, j, v), relation(coarse, sp.Sum(fine, HIDDEN)))
    for coarse, fine in zip(_coarse_fluxes(_LUMP, j), q.fluxes(h, j))
)
_STAYING = _coarse_fluxes(_LUMP, _LUMP)[0]
_DEFINITION = relation(q.coarse_grained, entropy_sum(coarse_a, coarse_p, _LUMP))
COARSE_GRAINING = (
    AMONG_VISIBLE,
    INTO_HIDDEN,
    OUT_OF_HIDDEN,
    Assumption("The flux from H to itself is not negative", relation(_STAYING, 0, ">=")),
    Assumption("The coarse-grained entropy production, Eq. (5)", _DEFINITION),
)


def _fine(to: Operand, source: Operand) -> sp.Expr:
    """A term of Eq. (3)."""
    return divergence(*q.fluxes(to, source))


def _coarse(to: Operand, source: Operand) -> sp.Expr:
    """A term of Eq. (5). The kernel puts in the states, since SymPy would cancel 0/0."""
    return number(_DEFINITION.right.function, {i: to, j: source})


def _lumping(proof: Proof, text: str, to: sp.Expr, source: sp.Expr) -> Theorem:
    """The log-sum inequality over h, which is one of the two ends. The other is j."""
    ends = [_LUMP if end == h else end for end in (to, source)]
    goal = relation(sp.Sum(_fine(to, source), HIDDEN), _coarse(*ends), ">=")

    def reason(inner: Proof) -> tuple[Theorem, Theorem]:
        totals, inequality = log_sum.lumped(inner, HIDDEN, lambda x: fluxes(x, to, source))
        lumps = inner.instance(INTO_HIDDEN, j), inner.instance(OUT_OF_HIDDEN, j)
        return inequality, log_sum.as_divergence(inner, totals, *_coarse_fluxes(*ends), *lumps)

    return proof.general_step(text, Whenever((j,), between(1, j, v), goal), reason)


def _staying_adds_nothing(proof: Proof) -> Theorem:
    flux = _STAYING
    sign = proof.conclude(relation(flux, 0, ">="))
    known = log_sum.pair(proof, (sign, sign), evident)
    same = log_sum.as_divergence(proof, known, flux, flux)

    def if_positive(inner: Proof) -> Iterator[Theorem]:
        logarithm = divergence(flux, flux) / flux
        yield inner.same(logarithm, sp.log(1, evaluate=False), cancelled(inner, flux))
        yield opened(inner, 1)

    vanishes = log_sum.unless_zero(proof, relation(divergence(flux, flux), 0), flux, if_positive)
    return proof.conclude(relation(_coarse(_LUMP, _LUMP), 0), same, vanishes)


def _coarse_terms(proof: Proof) -> Iterator[Theorem]:
    """Reasons why Eq. (5) is the visible part of Eq. (3), and the terms into and out of H."""

    def column(source: Operand, last: Operand) -> sp.Expr:
        return sp.Sum(_coarse(i, source), (i, 1, last))

    def unchanged(inner: Proof) -> Theorem:
        same = inner.instance(AMONG_VISIBLE, i, j), inner.instance(AMONG_VISIBLE, j, i)
        return log_sum.as_divergence(inner, fluxes(inner, i, j), *_coarse_fluxes(i, j), *same)

    yield from (proof.instance(_DEFINITION), sums.last_term(proof, _DEFINITION.right))
    yield from (sums.last_term(proof, column(_LUMP, _LUMP)), _staying_adds_nothing(proof))
    yield summed(
        proof,
        lambda total: relation(
            total(column(j, _LUMP)), total(column(j, v)) + total(_coarse(_LUMP, j))
        ),
        [_COLUMNS],
        lambda inner: sums.last_term(inner, column(j, _LUMP)),
    )
    yield summed(
        proof,
        lambda total: relation(total(_coarse(i, j)), total(_fine(i, j))),
        [_ROWS, _COLUMNS],
        unchanged,
    )


def _fine_terms(proof: Proof) -> Iterator[Theorem]:
    """Reasons why Eq. (3) is the sum of its four blocks."""
    column = sp.Sum(_fine(i, j), (i, 1, K))
    parts = sp.Sum(_fine(i, j), _ROWS), sp.Sum(_fine(h, j), HIDDEN)
    yield from (as_divergences(proof), sums.split(proof, sp.Sum(column, (j, 1, K)), v))
    for sources in (_COLUMNS, (j, v + 1, K)):
        yield summed(
            proof,
            lambda total: relation(total(column), total(parts[0]) + total(parts[1])),
            [sources],
            lambda inner: sums.split(inner, column, v),
        )
    yield sums.swapped(proof, sp.Sum(_fine(j, h), HIDDEN, _COLUMNS))


def _bound(proof: Proof) -> Iterator[Theorem]:
    visible = sp.Sum(_fine(i, j), _ROWS, _COLUMNS)
    hidden = sp.Sum(_fine(i, j), (i, v + 1, K), (j, v + 1, K))
    apart = sp.Sum(_fine(h, j), HIDDEN), sp.Sum(_fine(j, h), HIDDEN)
    lumped = _coarse(_LUMP, j), _coarse(j, _LUMP)
    fine = proof.step(
        "Sort the terms of Eq. (3) by whether their two states are visible or hidden.",
        relation(q.entropy_production, visible + sum(sp.Sum(x, _COLUMNS) for x in apart) + hidden),
        *_fine_terms(proof),
    )
    coarse = proof.step(
        "Do the same in Eq. (5). The visible terms are the same, and that from H to H is 0.",
        relation(q.coarse_grained, visible + sum(sp.Sum(x, _COLUMNS) for x in lumped)),
        *_coarse_terms(proof),
    )
    entering = _lumping(
        proof, "Apply the log-sum inequality to the fluxes from a visible state j into H.", h, j
    )
    leaving = _lumping(proof, "Apply it to the fluxes from H to j.", j, h)
    both = summed(
        proof,
        lambda total: relation(sum(map(total, apart)), sum(map(total, lumped)), ">="),
        [_COLUMNS],
        lambda inner: (inner.instance(entering, j), inner.instance(leaving, j)),
    )
    inside = proof.step(
        "The terms among hidden states add nothing negative, as in the claim entropy-production.",
        relation(hidden, 0, ">="),
        total_not_negative(
            proof, q.fluxes(i, j), v + 1, K, lambda x: log_sum.above_difference(x, fluxes(x, i, j))
        ),
    )
    yield proof.step("Put the three inequalities together.", _BOUND, fine, coarse, both, inside)


_BOUND = relation(q.entropy_production, q.coarse_grained, ">=")
COARSE_BOUND = Claim(
    id="coarse-grained-bound",
    equations="5",
    title="The coarse-grained value is a lower bound",
    statements=(_BOUND,),
    assumptions=(*FINITE, ENTROPY_PRODUCTION, *COARSE_GRAINING),
    where=(SOME_VISIBLE, AMONG_ALL),
    trials=(samples.random(*SHAPES),),
    proof=_bound,
    scope=f"{ANY_SIZE}, {IF_FINITE}",
    uses=(LOG_SUM, SECOND_LAW),
)
