"""Eqs. (23) and (24), term by term."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.theorems import Theorem
from ....quantities.statements import Operand, Relation, Term, relation
from ....quantities.symbols import n, p, v
from ....theory.fluxes import flux_term as f
from ...claim import Claim
from ...tactics import log_sum
from ...tactics.proof import Proof
from ...tactics.signs import opened
from .. import samples
from ..chains.second_law import FINITE, IF_FINITE
from ..setting import VISITED
from .passages import (
    AMONG_ALL,
    ANY_LENGTH,
    PASSAGES,
    chances,
    passage,
    passage_fluxes,
    passage_pair,
)


def directed_term(jump: type[Term], to: Operand, source: Operand, inside: sp.Expr) -> sp.Expr:
    """A term of Eq. (23), with the factor `inside` under its logarithm."""
    return (
        jump(to, source, n) * p(source) * sp.log(jump(to, source, n) / jump(source, to, n) * inside)
    )


def paired(jump: type[Term], inside: sp.Expr) -> Relation:
    """The two terms of Eq. (23) for one n, against that of Eq. (24)."""
    both = directed_term(jump, 1, 2, inside) + directed_term(jump, 2, 1, 1 / inside)
    return relation(both, f(jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)))


_PAIRED = paired(passage, p(2) / p(1))
_NOT_NEGATIVE = relation(_PAIRED.right, 0, ">=")
_FORWARD, _BACKWARD = passage_fluxes(1, 2, n)
_WHERE = ANY_LENGTH, relation(v, 2, ">="), AMONG_ALL


def _pairing(proof: Proof) -> Iterator[Theorem]:
    ratio, known = _FORWARD / _BACKWARD, chances(proof, 2, 1, n)
    turned = relation(_BACKWARD * sp.log(1 / ratio), -_BACKWARD * sp.log(ratio))

    def if_possible(inner: Proof) -> tuple[Theorem, Theorem]:
        visited = (inner.instance(VISITED, state) for state in (1, 2))
        inner = inner.knowing(inner.instance(known.reverse), *visited)
        return opened(inner, ratio), opened(inner, 1 / ratio)

    second = proof.step(
        "Turn the ratio of the second term round. If no jump from 1 to 2 takes n steps, both sides "
        "are 0. Otherwise the reversed jump is possible too.",
        turned,
        log_sum.unless_zero(proof.knowing(known.forward), turned, passage(2, 1, n), if_possible),
    )
    yield proof.step("Add the first term.", _PAIRED, second)


TERMS = Claim(
    id="irreversibility-terms",
    equations="23 24",
    title="The terms of Eq. (23), corrected, pair up to those of Eq. (24)",
    statements=(_PAIRED,),
    assumptions=(*FINITE, *PASSAGES),
    where=_WHERE,
    trials=(
        samples.generic((2, 2), over=[(n, 1, 3)], note=", n ≤ 3"),
        samples.random((2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),
    ),
    proof=_pairing,
    scope=f"all n and m, {IF_FINITE}",
)


def _truncation(proof: Proof) -> Iterator[Theorem]:
    def one_way(text: str, to: int, source: int) -> Theorem:
        known, (forward, backward) = (
            passage_pair(proof, to, source, n),
            passage_fluxes(to, source, n),
        )
        return proof.step(
            text,
            relation(forward * sp.log(forward / backward), forward - backward, ">="),
            log_sum.as_divergence(proof, known, forward, backward),
            log_sum.above_difference(proof, known),
        )

    yield proof.step(
        "Their sum is the term of Eq. (24), by the lemma irreversibility-terms.",
        _NOT_NEGATIVE,
        one_way(
            "Apply ln u ≤ u − 1 to a term of Eq. (23). For a flux of 0, the left side is 0.", 1, 2
        ),
        one_way("Do the same for the opposite direction.", 2, 1),
        *TERMS.theorems,
    )


TRUNCATION = Claim(
    id="truncation",
    equations="24",
    title="No term of Eq. (24) is negative, so every truncation is a lower bound",
    statements=(_NOT_NEGATIVE,),
    assumptions=(*FINITE, *PASSAGES),
    where=_WHERE,
    trials=(samples.random((2, 2), (2, 3), over=[(n, 1, 5)], note=", n ≤ 5"),),
    proof=_truncation,
    scope=f"all n and m, {IF_FINITE}",
    uses=(TERMS,),
)
