"""Eqs. (31)–(38) in continuous time. The kernel has no integrals, so these are arguments."""

from collections.abc import Iterator
from functools import reduce
from operator import mul

import sympy as sp

from ...kernel.language import entry
from ...quantities import symbols as q
from ...quantities.evaluators.totals import split_series
from ...quantities.statements import Relation, relation
from ...quantities.symbols import B, C, G, H, V, a, current, density, k, m, n, p, t
from ...quantities.symbols import ones_hidden as ones_h
from ...quantities.symbols import ones_visible as ones_v
from ...quantities.symbols import p_hidden as p_h
from ...quantities.symbols import p_visible as p_v
from ...theory.fluxes import flux_term as f
from ..claim import Claim, Step, step
from ..paper import appendix as tridiagonal
from ..paper import samples
from ..paper.appendix import DOWN, UP, along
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
from ..rules import Rule, eliminate, last_term, rewrite, subtract


def _excursions(
    inflow: Relation, outflow: Relation, steady: Relation, sums: Relation
) -> Iterator[Step]:
    yield step(
        "Multiply the steady state's hidden rows by G, the inverse of −H.",
        *inflow.sides,
        subtract(relation(B * p_v + H * p_h, 0), G),
        subtract(relation(-G * H, 1), after=p_h),
    )
    yield step(
        "Multiply the sums of the hidden columns by G.",
        *outflow.sides,
        subtract(relation(ones_v * C + ones_h * H, 0), after=G),
        subtract(relation(-H * G, 1), ones_h),
    )
    yield step(
        "Put the first result into the steady state's visible rows.",
        *steady.sides,
        subtract(relation(V * p_v + C * p_h, 0)),
        subtract(inflow, C),
    )
    yield step(
        "Put the second into the sums of the visible columns.",
        *sums.sides,
        subtract(relation(ones_v * V + ones_h * B, 0)),
        subtract(outflow, after=B),
    )


EXCURSIONS = Claim(
    id="continuous-excursions",
    near="33",
    title="The jumps form a chain of their own, with the same visible steady state",
    statements=(
        relation(G * B * p_v, p_h),
        relation(ones_v * C * G, ones_h),
        relation((V + C * G * B) * p_v, 0),
        relation(ones_v * (V + C * G * B), 0),
    ),
    trials=(samples.generic((2, 1), (2, 2), (1, 3), continuous=True),),
    argument=_excursions,
    scope="any number of states",
    principles=(
        "the hidden block of an irreducible chain decays, so G is its sum over all durations",
    ),
    remark="G is the integral of exp(Ht).",
    extension=True,
)


def _second_component(statement: Relation) -> Relation:
    """A matrix equation for two visible states, written out."""
    total = sp.Dummy(commutative=False)
    explicit = {
        V: sp.Matrix(2, 2, lambda i, j: a(i + 1, j + 1)),
        total: sp.Matrix(2, 2, lambda i, j: q.total(i + 1, j + 1)),
        p_v: sp.Matrix([p(1), p(2)]),
        ones_v: sp.ones(1, 2),
    }
    terms = sp.Add.make_args(sp.expand(statement.difference).subs(C * G * B, total))
    products = (reduce(mul, (explicit.get(x, x) for x in sp.Mul.make_args(y))) for y in terms)
    return relation(sp.Add(*(matrix[1] for matrix in products)), 0)


def _balance(statement: Relation) -> Iterator[Step]:
    steady, sums = map(_second_component, EXCURSIONS.statements[2:])
    yield Step(
        "Take the second row of the jumps' steady state, less the sum of their second column.",
        statement,
        (split_series, subtract(steady), subtract(sums, -p(2))),
    )


_NET = q.density(2, 1, t) * p(1) - q.density(1, 2, t) * p(2)
BALANCE = Claim(
    id="continuous-balance",
    near="36",
    title="In continuous time too, the excursions carry the direct current back",
    statements=(relation(q.current(2, 1), -sp.Integral(_NET, (t, 0, sp.oo))),),
    trials=(samples.generic((2, 1), (2, 2), continuous=True),),
    argument=_balance,
    scope="all m",
    principles=(REARRANGEMENT,),
    uses=(EXCURSIONS,),
    extension=True,
)


_DEFINITION = relation(
    q.irreversibility,
    f(*q.fluxes(1, 2))
    + sp.Integral(f(density(1, 2, t) * p(2), density(2, 1, t) * p(1)), (t, 0, sp.oo)),
)
_WHILE_HIDDEN = q.propagator(H, t)


# Along a path the steady state drops out of the summed affinities, but for its two ends.
_TELESCOPED = relation(
    sp.Sum(affinity(k, k + 1), (k, 1, n)), sp.log(along(UP / DOWN, 1, n) * p(n + 1) / p(1))
)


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
    base, longer = _TELESCOPED.at({n: 1}), _TELESCOPED.at({n: n + 1})
    yield Step("The affinities along a path telescope. Base case: one edge.", base, (last_term,))
    yield Step("Induction step: one more edge.", longer, (last_term, rewrite(_TELESCOPED)))
    line = _TELESCOPED.at({n: m + 1})
    yield step(
        "The entropy production is that current times the affinities of all edges.",
        *whole.at({q.entropy_production: CURRENT * (line.left + affinity(LAST, 1))}).sides,
        rewrite(line, relation(q.irreversibility, seen.right)),
    )


CLAIMS = (
    EXCURSIONS,
    BALANCE,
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
