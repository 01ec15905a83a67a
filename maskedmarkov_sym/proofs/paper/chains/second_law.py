"""Eq. (3): the entropy production is not negative, and lumping fluxes never raises it."""

from collections.abc import Callable, Iterator

import sympy as sp

from ....kernel.language import Whenever
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Operand, Relation, relation, term
from ....quantities.symbols import K, N, a, i, j, k, p
from ....theory.fluxes import flux_term as f
from ...claim import Claim
from ...tactics import log_sum, sums
from ...tactics.log_sum import Pair, divergence, r
from ...tactics.proof import Proof
from ...tactics.signs import cancelled, opened, positive
from ...tactics.sums import summed
from .. import samples
from ..setting import ENTROPY_PRODUCTION, NOT_NEGATIVE, REVERSIBLE, VISITED, whenever

# What makes the entropy production finite
FINITE = NOT_NEGATIVE, REVERSIBLE, VISITED
IF_FINITE = "if every state is visited and every transition has a reverse"
EVERY_PAIR = (i, 1, K), (j, 1, K)


def transitions(proof: Proof, to: Operand, source: Operand) -> Pair:
    """The probabilities of a transition and of its reverse."""
    signs = (proof.instance(NOT_NEGATIVE, *ends) for ends in ((to, source), (source, to)))
    return log_sum.pair(proof, signs, lambda inner: inner.instance(REVERSIBLE, to, source))


def weighted(proof: Proof, chances: Pair, to: Operand, source: Operand) -> Pair:
    """The fluxes, from the chances to go from `source` to `to` and back."""
    visited = proof.knowing(proof.instance(VISITED, source), proof.instance(VISITED, to))
    return log_sum.product(proof, chances, log_sum.positive_pair(visited, p(source), p(to)))


def fluxes(proof: Proof, to: Operand, source: Operand) -> Pair:
    return weighted(proof, transitions(proof, to, source), to, source)


def as_divergences(proof: Proof) -> Theorem:
    """Eq. (3), in the form that the lemmas on pairs speak of."""
    definition, pair = ENTROPY_PRODUCTION.fact, q.fluxes(i, j)
    written = sp.Sum(pair[0] * sp.log(pair[0] / pair[1]), *EVERY_PAIR)
    same = summed(
        proof,
        lambda total: relation(total(written.function), total(divergence(*pair))),
        EVERY_PAIR,
        lambda inner: log_sum.as_divergence(inner, fluxes(inner, i, j), *pair),
    )
    goal = relation(q.entropy_production, sp.Sum(divergence(*pair), *EVERY_PAIR))
    return proof.conclude(goal, proof.instance(definition), same)


def total_not_negative(
    proof: Proof,
    pair: tuple[sp.Expr, sp.Expr],
    first: Operand,
    last: Operand,
    above_difference: Callable[[Proof], Theorem],
) -> Theorem:
    """Σ x ln(x/y) ≥ 0 over all i and j in a range, where y is x with i and j swapped."""
    ranges = (i, first, last), (j, first, last)
    bound = summed(
        proof,
        lambda total: relation(total(divergence(*pair)), total(pair[0]) - total(pair[1]), ">="),
        ranges,
        above_difference,
    )
    goal = relation(sp.Sum(divergence(*pair), *ranges), 0, ">=")
    return proof.conclude(goal, bound, sums.swapped(proof, sp.Sum(pair[0], *ranges)))


def _second_law(proof: Proof) -> Iterator[Theorem]:
    def each_term(inner: Proof) -> Theorem:
        return inner.step(
            "Apply ln u ≤ u − 1 to the ratio u of the flux from i to j and that from j to i. If "
            "they vanish, both sides are 0.",
            relation(divergence(*q.fluxes(i, j)), q.current(i, j), ">="),
            log_sum.above_difference(inner, fluxes(inner, i, j)),
        )

    total = total_not_negative(proof, q.fluxes(i, j), 1, K, each_term)
    yield proof.step(
        "Sum over i and j. On the right, each flux occurs once with either sign.",
        _NOT_NEGATIVE,
        total,
        as_divergences(proof),
    )


_NOT_NEGATIVE = relation(q.entropy_production, 0, ">=")
SECOND_LAW = Claim(
    id="entropy-production",
    equations="3",
    title="The entropy production is not negative",
    statements=(_NOT_NEGATIVE,),
    assumptions=(*FINITE, ENTROPY_PRODUCTION),
    trials=(samples.random((2, 1), (2, 2), (3, 3)),),
    proof=_second_law,
    scope=f"any number of states, {IF_FINITE}",
)


@term("x_{<0>}")
def forward_flux(evaluator: Evaluator, index: int) -> Numeric:
    """Any flux. The trials take those into state 1."""
    return evaluator.of(a, 1, index) * evaluator.of(p, index)


@term("y_{<0>}")
def backward_flux(evaluator: Evaluator, index: int) -> Numeric:
    return evaluator.of(a, index, 1) * evaluator.of(p, 1)


x1, x2, y1, y2 = sp.symbols("x1 x2 y1 y2", positive=True)
_TWO_PAIRS = relation(f(x1, y1) + f(x2, y2), f(x1 + x2, y1 + y2), ">=")
_x, _y, _EACH = forward_flux(k), backward_flux(k), (k, 1, N)
_MANY_PAIRS = relation(
    sp.Sum(divergence(_x, _y), _EACH), divergence(sp.Sum(_x, _EACH), sp.Sum(_y, _EACH)), ">="
)
_COUNTED = relation(k, 1, ">=")
_PAIRS = (
    whenever("Fluxes are not negative", (_COUNTED,), relation(_x, 0, ">=")),
    whenever("Fluxes are not negative", (_COUNTED,), relation(_y, 0, ">=")),
    whenever("Every flux has a reverse", (_COUNTED, relation(_x, 0, ">")), relation(_y, 0, ">")),
)


def _above_tangent(x: sp.Expr, y: sp.Expr) -> Relation:
    return relation(f(x, y), (x - y) * sp.log(r) + (x - r * y) + (y - x / r), ">=")


def _log_sum(proof: Proof) -> Iterator[Theorem]:
    def one_pair(inner: Proof) -> Iterator[Theorem]:
        there, back = log_sum.positive_pair(inner, x, y), log_sum.positive_pair(inner, y, x)
        yield log_sum.tangent(inner, there, r)
        yield log_sum.tangent(inner, back, 1 / r, positive(inner, 1 / r))
        yield from (opened(inner, u) for u in (x / y, y / x, 1 / r))

    x, y = sp.symbols("x y")
    conditions = tuple(relation(u, 0, ">") for u in (r, x, y))
    bound = proof.general_step(
        "Let x, y and r be positive. Apply ln u ≤ u − 1 to u = r y/x and multiply by x. Do the "
        "same with 1/u and y, and add the two.",
        Whenever((r, x, y), conditions, _above_tangent(x, y)),
        one_pair,
    )
    ratio = (x1 + x2) / (y1 + y2)
    aware = proof.knowing(positive(proof, x1 + x2, 1 / (y1 + y2)))
    unit = cancelled(aware, ratio)
    yield proof.step(
        "Add this for the two pairs, with r the ratio of the two sums. Only the terms with ln r "
        "remain.",
        _TWO_PAIRS,
        *(aware.instance(bound, ratio, *pair) for pair in ((x1, y1), (x2, y2))),
        cancelled(proof, y1 + y2),
        unit,
    )

    def terms(inner: Proof) -> Pair:
        signs = (inner.instance(known, k) for known in _PAIRS[:2])
        return log_sum.pair(inner, signs, lambda each: each.instance(_PAIRS[2], k))

    yield proof.step(
        "For N pairs, add x ln(x/y) ≥ x ln r + x − r y in the same way. It also holds for x = 0, "
        "and if every x is 0, so are both sides.",
        _MANY_PAIRS,
        log_sum.lumped(proof, _EACH, terms)[1],
    )


_RANGES = [*((x, 1, 3) for x in (x1, x2, y1, y2)), (N, 3, 3)]
LOG_SUM = Claim(
    id="log-sum",
    near="3",
    title="Lumping pairs of opposite fluxes never raises their entropy production",
    statements=(_TWO_PAIRS, _MANY_PAIRS),
    assumptions=_PAIRS,
    where=tuple(relation(x, 0, ">") for x in (x1, x2, y1, y2)),
    trials=(
        samples.in_balls(
            "at 100 digits for fluxes from 1 to 3, and for three pairs of the example",
            samples.example,
            over=_RANGES,
            digits=100,
        ),
    ),
    proof=_log_sum,
    scope="two pairs of positive fluxes, and any number of pairs in which every flux has a reverse",
)
