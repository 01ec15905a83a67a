"""Eq. (36) in continuous time, where integrals take the place of the series."""

from collections.abc import Iterator
from functools import reduce
from operator import mul

import sympy as sp

from ...quantities import symbols as q
from ...quantities.evaluators.totals import split_series
from ...quantities.statements import Relation, relation
from ...quantities.symbols import B, C, G, H, V, a, p, t
from ...quantities.symbols import ones_hidden as ones_h
from ...quantities.symbols import ones_visible as ones_v
from ...quantities.symbols import p_hidden as p_h
from ...quantities.symbols import p_visible as p_v
from ..claim import Claim, Step, step
from ..paper import samples
from ..paper.unicyclic.balance import REARRANGEMENT
from ..rules import subtract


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
CLAIMS = EXCURSIONS, BALANCE
