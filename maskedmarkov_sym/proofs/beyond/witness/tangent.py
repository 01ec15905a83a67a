"""Two tangent conditions keep what a pair of opposite fluxes gains below what it dissipates."""

from collections.abc import Iterator

import sympy as sp
from flint import fmpq

from ....kernel.language import Whenever
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.statements import Assumption, Relation, abbreviation, named, relation
from ....theory.fluxes import flux_term as f
from ...claim import Claim
from ...paper import samples
from ...tactics import log_sum
from ...tactics.log_sum import Pair, divergence
from ...tactics.proof import Proof, evident
from ...tactics.signs import not_negative, opened, positive
from .samples import DISCRETE


def dissipation(forward: sp.Expr, backward: sp.Expr) -> sp.Expr:
    """f, as the two terms that a pair of fluxes has in Eq. (3)."""
    return divergence(forward, backward) + divergence(backward, forward)


def below_tangent(gain: sp.Expr, gain_back: sp.Expr, ratio: sp.Expr) -> tuple[Relation, ...]:
    return (
        relation(ratio, 0, ">"),
        relation(gain, sp.log(ratio) + 1 - 1 / ratio, "<="),
        relation(gain_back, 1 - ratio - sp.log(ratio), "<="),
    )


# The trials take the fluxes between the state 2 and the last one, and gains close to the limits.
F = abbreviation("witness_forward", "F", q.fluxes(q.K, 2)[0])
F_back = abbreviation("witness_backward", "F'", q.fluxes(q.K, 2)[1])
gain = named("witness_gain", r"\ell", lambda _: fmpq(7, 6))
gain_back = named("witness_gain_back", r"\ell'", lambda _: fmpq(-7, 4))
ratio = named("witness_ratio", "r", lambda _: 2)

_BOTH_OR_NONE = tuple(
    Assumption(
        "The two fluxes are both positive, or both 0",
        Whenever((), (relation(x, 0, ">"),), relation(y, 0, ">")),
    )
    for x, y in ((F, F_back), (F_back, F))
)
GAINED = F * gain + F_back * gain_back
_IN_TWO_TERMS = relation(GAINED, dissipation(F, F_back), "<=")
_IN_ONE_TERM = relation(GAINED, f(F, F_back), "<=")


def _pair(proof: Proof, side: int) -> Pair:
    signs = (not_negative(proof, x) for x in ((F, F_back), (F_back, F))[side])
    return log_sum.pair(proof, signs, lambda inner: inner.instance(_BOTH_OR_NONE[side]))


def _same_as_f(proof: Proof) -> Theorem:
    goal = relation(dissipation(F, F_back), f(F, F_back))

    def if_zero(inner: Proof) -> Iterator[Theorem]:
        yield inner.conclude(relation(F, 0))
        vanishes = inner.cases(
            relation(F_back, 0, "<="), 0, F_back, evident, lambda x: x.instance(_BOTH_OR_NONE[1])
        )
        yield inner.conclude(relation(F_back, 0), vanishes)

    def if_positive(inner: Proof) -> Iterator[Theorem]:
        inner = inner.knowing(inner.instance(_BOTH_OR_NONE[0]))
        yield from (opened(inner, x) for x in (F / F_back, F_back / F))

    return proof.cases(goal, 0, F, if_zero, if_positive)


def _tangent(proof: Proof) -> Iterator[Theorem]:
    _, first, second = below_tangent(gain, gain_back, ratio)
    tangent = F * first.right + F_back * second.right
    limits = proof.step(
        "Multiply each condition by its flux, which is not negative, and add the two.",
        relation(GAINED, tangent, "<="),
        not_negative(proof, F, -first.difference),
        not_negative(proof, F_back, -second.difference),
    )
    below = proof.step(
        "Apply ln x ≤ x − 1 to x = r F′/F and multiply by F. Do the same with 1/x and F′, and add "
        "the two. If the fluxes vanish, both sides are 0.",
        relation(tangent, dissipation(F, F_back), "<="),
        log_sum.tangent(proof, _pair(proof, 0), ratio),
        log_sum.tangent(proof, _pair(proof, 1), 1 / ratio, positive(proof, 1 / ratio)),
        opened(proof, 1 / ratio),
    )
    yield proof.conclude(_IN_TWO_TERMS, limits, below)
    joined = proof.step(
        "The two logarithms differ only in sign.",
        relation(dissipation(F, F_back), f(F, F_back)),
        _same_as_f(proof),
    )
    yield proof.conclude(_IN_ONE_TERM, limits, below, joined)


TANGENT = Claim(
    id="witness-tangent",
    near="50",
    extension=True,
    title="Gains below a tangent stay below the entropy production of a pair of fluxes",
    statements=(_IN_TWO_TERMS, _IN_ONE_TERM),
    assumptions=_BOTH_OR_NONE,
    where=(relation(F, 0, ">="), relation(F_back, 0, ">="), *below_tangent(gain, gain_back, ratio)),
    trials=(
        samples.numeric(
            "an edge of a ring, and one that the example lacks", DISCRETE.chain, samples.example
        ),
    ),
    proof=_tangent,
    scope="two opposite fluxes that are both positive or both 0",
    remark="F and F′ are the fluxes of a transition and of its reverse. The gains ℓ and ℓ′ are "
    "numbers given to these two, and r is the ratio of fluxes at which the tangent touches.",
)
