"""Eqs. (31)–(38) in continuous time. The kernel has no integrals, so these are arguments."""

from collections.abc import Callable, Iterator

import sympy as sp

from ...kernel.language import entry
from ...quantities import symbols as q
from ...quantities.evaluators.totals import split_series
from ...quantities.statements import Operand, Relation, relation
from ...quantities.symbols import H, a, current, density, k, m, n, p, t
from ...theory.fluxes import flux_term as f
from ..claim import Claim, Step, step
from ..paper import appendix as tridiagonal
from ..paper.appendix import along
from ..paper.unicyclic.balance import REARRANGEMENT, carried_back
from ..paper.unicyclic.equality import EQUALITIES
from ..paper.unicyclic.ring_current import CURRENT, affinity
from ..paper.unicyclic.rings import (
    DIRECTIONS,
    FROM_1,
    FROM_2,
    LAST,
    NEIGHBOUR,
    RINGS,
    across,
    ring_trials,
)
from ..rules import Rule, eliminate, last_term, rewrite
from .continuous_balance import BALANCE

_DEFINITION = relation(
    q.irreversibility,
    f(*q.fluxes(1, 2))
    + sp.Integral(f(density(1, 2, t) * p(2), density(2, 1, t) * p(1)), (t, 0, sp.oo)),
)
_WHILE_HIDDEN = q.propagator(H, t)


def _telescoped(state: Callable[[Operand], Operand]) -> Relation:
    """Along a path the steady state drops out of the summed affinities, but for its two ends."""
    back, forth = a(state(k), state(k + 1)), a(state(k + 1), state(k))
    return relation(
        sp.Sum(sp.log(back * p(state(k + 1)) / (forth * p(state(k)))), (k, 1, n)),
        sp.log(along(back / forth, 1, n) * p(state(n + 1)) / p(state(1))),
    )


def _telescoping_steps(lemma: Relation) -> Iterator[Step]:
    """The proof of what `_telescoped` states."""
    base, longer = lemma.at({n: 1}), lemma.at({n: n + 1})
    yield Step("The affinities along a path telescope. Base case: one edge.", base, (last_term,))
    yield Step("Induction step: one more edge.", longer, (last_term, rewrite(lemma)))


def _ends(*statements: Relation) -> Iterator[Step]:
    first, last = sp.symbols("g h", integer=True, positive=True)

    def collapse(expr: sp.Expr) -> sp.Expr:
        return sp.piecewise_fold(expr.replace(sp.Sum, lambda *x: sp.Sum(*x).doit(deep=False)))

    for statement, (to, source) in zip(statements, DIRECTIONS):
        leaving = a(to, NEIGHBOUR[to] + 2) * sp.KroneckerDelta(last, NEIGHBOUR[to])
        entering = a(NEIGHBOUR[source] + 2, source) * sp.KroneckerDelta(first, NEIGHBOUR[source])
        path = leaving * entry(_WHILE_HIDDEN, last, first) * entering
        text = f"An excursion from {source} to {to} can enter and leave by one hidden state only."
        yield step(text, sp.Sum(path, (first, 1, m), (last, 1, m)), statement.right, collapse)


ENDS = Claim(
    id="continuous-ring-jumps",
    near="31",
    title="On a ring, an excursion crosses the hidden line from end to end",
    statements=tuple(relation(density(*x, t), across(_WHILE_HIDDEN, *x)) for x in DIRECTIONS),
    trials=ring_trials(True, note=" at t = 1, 2 and 3", times=[(t, 1, 3)]),
    argument=_ends,
    scope=f"all t, {RINGS}",
    extension=True,
)


def _ratio(statement: Relation) -> Iterator[Step]:
    (lemma,) = tridiagonal.EXPONENTIAL.statements
    sides = (x.replace(a, lambda row, column: a(row + 2, column + 2)) for x in lemma.sides)
    corners = Relation(*sides).at({q.A: H, q.i: m, q.j: 1})
    yield Step(
        "The hidden block is tri-diagonal, so its two corners have a fixed ratio.",
        statement,
        (rewrite(*ENDS.statements), eliminate(corners, entry(_WHILE_HIDDEN, 1, m))),
    )


RATIO = Claim(
    id="continuous-ring-ratio",
    near="32",
    title="On a ring the two directions have a constant ratio, here cross-multiplied",
    statements=(relation(density(1, 2, t) * FROM_1, density(2, 1, t) * FROM_2),),
    trials=ENDS.trials,
    argument=_ratio,
    scope=ENDS.scope,
    uses=(ENDS, tridiagonal.EXPONENTIAL),
    extension=True,
)


def _constant_ratio() -> Rule:
    """ln ψ₁₂ = ln ψ₂₁ + a constant, inside the integrals L."""
    forth, back = (density(*x, t) for x in DIRECTIONS)
    constant = sp.log(eliminate(RATIO.statements[0], forth)(forth) / back)
    known = (
        relation(q.log_total(*x, 1, 2), q.log_total(*x, 2, 1) + q.total(*x) * constant)
        for x in DIRECTIONS
    )
    return rewrite(*known)


def _equality(seen: Relation, whole: Relation) -> Iterator[Step]:
    yield Step(
        "Split the irreversibility term by term. The ratio under the logarithm is constant, and "
        "the excursions carry the direct current back.",
        seen,
        (rewrite(_DEFINITION), split_series, _constant_ratio(), carried_back(BALANCE)),
    )
    steady = relation(sum(a(k, x) * p(x) for x in (k - 1, k, k + 1)), 0)
    column = relation(sum(a(x, k) for x in (k - 1, k, k + 1)), 0)
    yield step(
        "Each state has two neighbours, counted round the ring. By its steady state and its "
        "column sum, the current is the same on both its edges, and so on all.",
        current(k, k + 1),
        current(k - 1, k),
        eliminate(relation(eliminate(column, a(k, k))(steady.difference), 0), a(k, k + 1)),
    )
    lemma = _telescoped(lambda index: index)
    yield from _telescoping_steps(lemma)
    line = lemma.at({n: m + 1})
    yield step(
        "The entropy production is that current times the affinities of all edges.",
        *whole.at({q.entropy_production: CURRENT * (line.left + affinity(LAST, 1))}).sides,
        rewrite(line, relation(q.irreversibility, seen.right)),
    )


CLAIMS = (
    ENDS,
    RATIO,
    Claim(
        id="continuous-unicyclic",
        near="38",
        title="On a ring the irreversibility equals the entropy production",
        statements=EQUALITIES,
        trials=ring_trials(True),
        argument=_equality,
        scope=f"all m: {RINGS}",
        principles=(REARRANGEMENT, "induction along the ring"),
        uses=(RATIO, BALANCE),
        extension=True,
    ),
)
