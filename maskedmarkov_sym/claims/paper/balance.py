"""Eqs. (33)–(36): as many jumps go from 1 to 2 as come back, in either kind of time."""

from collections.abc import Iterator
from functools import partial, reduce
from operator import mul

import sympy as sp

from ...theory.fluxes import flux_term as f
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..quantities import B, C, G, H, V, a, jump, n, p, pi, t
from ..quantities import ones_hidden as ones_h
from ..quantities import ones_visible as ones_v
from ..quantities import p_hidden as p_h
from ..quantities import p_visible as p_v
from ..rules import Rule, eliminate, rewrite, split_series, subtract
from ..statements import Relation, Term, relation
from . import samples
from .excursions import EXCURSIONS

REARRANGEMENT = "an absolutely convergent series or integral may be split term by term"
_ALL = (n, 1, sp.oo)
DEFINITION = relation(
    q.irreversibility, sp.Sum(f(jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)), _ALL)
)
CONTINUOUS_DEFINITION = relation(
    q.irreversibility,
    f(*q.fluxes(1, 2))
    + sp.Integral(f(q.density(1, 2, t) * p(2), q.density(2, 1, t) * p(1)), (t, 0, sp.oo)),
)


def _excursions(
    unit: int, inflow: Relation, outflow: Relation, steady: Relation, sums: Relation
) -> Iterator[Step]:
    """`unit` is what a column sums to: 1, or 0 for rates."""
    leaving, inverted = unit * q.identity - H, "I − H" if unit else "−H"
    yield step(
        f"Multiply the steady state's hidden rows by G, the inverse of {inverted}.",
        *inflow.sides,
        subtract(relation(B * p_v + H * p_h, unit * p_h), G),
        subtract(relation(G * leaving, 1), after=p_h),
    )
    yield step(
        "Multiply the sums of the hidden columns by G.",
        *outflow.sides,
        subtract(relation(ones_v * C + ones_h * H, unit * ones_h), after=G),
        subtract(relation(leaving * G, 1), ones_h),
    )
    yield step(
        "Put the first result into the steady state's visible rows.",
        *steady.sides,
        subtract(relation(V * p_v + C * p_h, unit * p_v)),
        subtract(inflow, C),
    )
    yield step(
        "Put the second into the sums of the visible columns.",
        *sums.sides,
        subtract(relation(ones_v * V + ones_h * B, unit * ones_v)),
        subtract(outflow, after=B),
    )


def _excursion_claim(continuous: bool) -> Claim:
    unit = 0 if continuous else 1
    meaning = "the integral of exp(Ht)" if continuous else "the sum of the powers of H"
    return Claim(
        id="continuous-excursions" if continuous else "excursions",
        near="33",
        title="The jumps form a chain of their own, with the same visible steady state",
        statements=(
            relation(G * B * p_v, p_h),
            relation(ones_v * C * G, ones_h),
            relation((V + C * G * B) * p_v, unit * p_v),
            relation(ones_v * (V + C * G * B), unit * ones_v),
        ),
        trials=(samples.generic((2, 1), (2, 2), (1, 3), continuous=continuous),),
        argument=partial(_excursions, unit),
        scope="any number of states",
        principles=(
            "the hidden block of an irreducible chain decays, so G is its sum over all durations",
        ),
        remark=f"G is {meaning}.",
        extension=continuous,
    )


IN_BLOCKS, CONTINUOUS_EXCURSIONS = map(_excursion_claim, (False, True))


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


_shares = rewrite(*(relation(pi(k), p(k) / (p(1) + p(2))) for k in (1, 2)))


def _balance(lemma: Claim, *statements: Relation) -> Iterator[Step]:
    steady, sums = map(_second_component, lemma.statements[2:])
    for statement in statements:
        scale = 1 / (p(1) + p(2)) if statement.has(pi) else 1
        returns = statement.has(jump(2, 2, n))
        less = "" if returns else ", less the sum of their second column"
        yield step(
            f"Take the second row of the jumps' steady state{less}.",
            *statement.sides,
            split_series,
            _shares,
            subtract(steady, scale),
            subtract(sums, 0 if returns else -scale * p(2)),
        )


def _net(weight: type[Term]) -> sp.Expr:
    return jump(2, 1, n) * weight(1) - jump(1, 2, n) * weight(2)


BALANCE = Claim(
    id="balance",
    equations="33 34 35 36",
    title="As many jumps go from 1 to 2 as come back",
    statements=(
        relation(sp.Sum(jump(2, 1, n) * pi(1) + jump(2, 2, n) * pi(2), _ALL), pi(2)),
        relation(sp.Sum(_net(pi), _ALL), 0),
        relation(sp.Sum(_net(p), _ALL), 0),
        relation(q.current(2, 1), -sp.Sum(_net(p), (n, 2, sp.oo))),
    ),
    trials=(samples.generic((2, 1), (2, 2)),),
    argument=partial(_balance, IN_BLOCKS),
    scope="all m",
    principles=(REARRANGEMENT,),
    uses=(EXCURSIONS,),
)
_net_density = q.density(2, 1, t) * p(1) - q.density(1, 2, t) * p(2)
CONTINUOUS_BALANCE = Claim(
    id="continuous-balance",
    near="36",
    title="In continuous time too, the excursions carry the direct current back",
    statements=(relation(q.current(2, 1), -sp.Integral(_net_density, (t, 0, sp.oo))),),
    trials=(samples.generic((2, 1), (2, 2), continuous=True),),
    argument=partial(_balance, CONTINUOUS_EXCURSIONS),
    scope="all m",
    principles=(REARRANGEMENT,),
    uses=(CONTINUOUS_EXCURSIONS,),
    extension=True,
)


def carried_back(balance: Claim) -> Rule:
    """Eq. (36), solved for the chance of an excursion from 2 to 1."""
    return eliminate(relation(split_series(balance.statements[-1].difference), 0), q.total(1, 2))


def by_balance(statement: Relation) -> Iterator[Step]:
    yield Step(
        "Split this series and that of Eq. (24) term by term. They differ by a multiple of "
        "Eq. (36).",
        statement,
        (rewrite(DEFINITION), split_series, carried_back(BALANCE)),
    )


def _normalisation(row: int, column: int) -> tuple[Relation]:
    return (relation(sp.Sum(jump(2, 2, n), _ALL), 1 - sp.Sum(jump(row, column, n), _ALL)),)


def _by_column_sum(statement: Relation) -> Iterator[Step]:
    rules = split_series, subtract(_second_component(IN_BLOCKS.statements[3]))
    yield Step("This is the sum of the jumps' second column.", statement, rules)


CLAIMS = (
    BALANCE,
    Claim(
        id="normalisation-printed",
        equations="33 34",
        title="The normalisation between Eqs. (33) and (34), in its second form as printed",
        statements=_normalisation(2, 1),
        trials=(samples.exact("the example at Δμ = 0", samples.example),),
        erratum=Erratum(
            "misprint",
            "The indices on the right are swapped. The first form, and Eq. (34), are right.",
            "normalisation",
        ),
    ),
    Claim(
        id="normalisation",
        equations="33 34",
        title="The normalisation, corrected",
        statements=_normalisation(1, 2),
        trials=(samples.generic((2, 1), (2, 2)),),
        argument=_by_column_sum,
        scope="all m",
        principles=(REARRANGEMENT,),
        uses=(EXCURSIONS,),
    ),
    CONTINUOUS_EXCURSIONS,
    CONTINUOUS_BALANCE,
)
