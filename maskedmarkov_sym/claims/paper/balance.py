"""Eqs. (33)–(36): as many jumps go from 1 to 2 as come back, in either kind of time."""

from collections.abc import Iterator
from functools import partial, reduce
from operator import mul
from typing import Any

import sympy as sp

from ...theory.fluxes import flux_term as f
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..language import Relation, relation
from ..quantities import B, C, G, H, V, a, jump, n, p, pi, t
from ..quantities import ones_hidden as ones_h
from ..quantities import ones_visible as ones_v
from ..quantities import p_hidden as p_h
from ..quantities import p_visible as p_v
from ..rules import Rule, eliminate, rewrite, split_series, subtract
from . import samples

REARRANGEMENT = "an absolutely convergent series or integral may be split term by term"
_ALL = (n, 1, sp.oo)
DEFINITION = relation(
    q.irreversibility, sp.Sum(f(jump(1, 2, n) * p(2), jump(2, 1, n) * p(1)), _ALL)
)
CONTINUOUS_DEFINITION = relation(
    q.irreversibility,
    f(a(1, 2) * p(2), a(2, 1) * p(1))
    + sp.Integral(f(q.density(1, 2, t) * p(2), q.density(2, 1, t) * p(1)), (t, 0, sp.oo)),
)


def _excursions(
    unit: int, inflow: Relation, outflow: Relation, steady: Relation, sums: Relation
) -> Iterator[Step]:
    """`unit` is what a column sums to: 1, or 0 for rates."""
    leaving = unit * q.identity - H
    yield step(
        "Multiply the steady state's hidden rows by G, the inverse of "
        + ("I − H." if unit else "−H."),
        *inflow[:2],
        subtract(relation(B * p_v + H * p_h, unit * p_h), G),
        subtract(relation(G * leaving, 1), after=p_h),
    )
    yield step(
        "Multiply the sums of the hidden columns by G.",
        *outflow[:2],
        subtract(relation(ones_v * C + ones_h * H, unit * ones_h), after=G),
        subtract(relation(leaving * G, 1), ones_h),
    )
    yield step(
        "Put the first result into the steady state's visible rows.",
        *steady[:2],
        subtract(relation(V * p_v + C * p_h, unit * p_v)),
        subtract(inflow, C),
    )
    yield step(
        "Put the second into the sums of the visible columns.",
        *sums[:2],
        subtract(relation(ones_v * V + ones_h * B, unit * ones_v)),
        subtract(outflow, after=B),
    )


def _excursion_claim(continuous: bool) -> Claim:
    unit = int(not continuous)
    return Claim(
        "continuous-" * continuous + "excursions",
        "",
        "The jumps form a chain of their own, with the same visible steady state",
        (
            relation(G * B * p_v, p_h),
            relation(ones_v * C * G, ones_h),
            relation((V + C * G * B) * p_v, unit * p_v),
            relation(ones_v * (V + C * G * B), unit * ones_v),
        ),
        (samples.generic((2, 1), (2, 2), (1, 3), continuous=continuous),),
        partial(_excursions, unit),
        "any number of states",
        ("the hidden block of an irreducible chain decays, so G is its sum over all durations",),
        remark="G is the integral of exp(Ht)."
        if continuous
        else "G is the sum of the powers of H.",
        extension=continuous,
        near="33",
    )


EXCURSIONS, CONTINUOUS_EXCURSIONS = map(_excursion_claim, (False, True))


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
        scale = 1 / (p(1) + p(2)) if statement.difference.has(pi) else 1
        returns = statement.difference.has(jump(2, 2, n))
        yield step(
            "Take the second row of the jumps' steady state"
            + ("." if returns else ", less the sum of their second column."),
            *statement[:2],
            split_series,
            _shares,
            subtract(steady, scale),
            subtract(sums, 0 if returns else -scale * p(2)),
        )


def _net(weight: Any) -> Any:
    return jump(2, 1, n) * weight(1) - jump(1, 2, n) * weight(2)


BALANCE = Claim(
    "balance",
    "33 34 35 36",
    "As many jumps go from 1 to 2 as come back",
    (
        relation(sp.Sum(jump(2, 1, n) * pi(1) + jump(2, 2, n) * pi(2), _ALL), pi(2)),
        relation(sp.Sum(_net(pi), _ALL), 0),
        relation(sp.Sum(_net(p), _ALL), 0),
        relation(q.current(2, 1), -sp.Sum(_net(p), (n, 2, sp.oo))),
    ),
    (samples.generic((2, 1), (2, 2)),),
    partial(_balance, EXCURSIONS),
    "all m",
    (REARRANGEMENT,),
    (EXCURSIONS,),
)
CONTINUOUS_BALANCE = Claim(
    "continuous-balance",
    "",
    "In continuous time too, the excursions carry the direct current back",
    (
        relation(
            q.current(2, 1),
            -sp.Integral(q.density(2, 1, t) * p(1) - q.density(1, 2, t) * p(2), (t, 0, sp.oo)),
        ),
    ),
    (samples.generic((2, 1), (2, 2), continuous=True),),
    partial(_balance, CONTINUOUS_EXCURSIONS),
    "all m",
    (REARRANGEMENT,),
    (CONTINUOUS_EXCURSIONS,),
    extension=True,
    near="36",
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


CLAIMS = (
    EXCURSIONS,
    BALANCE,
    Claim(
        "normalisation-printed",
        "33 34",
        "The normalisation between Eqs. (33) and (34), in its second form as printed",
        _normalisation(2, 1),
        (samples.witness("the example at Δμ = 0", samples.example),),
        erratum=Erratum(
            "misprint",
            "The indices on the right are swapped. The first form, and Eq. (34), are right.",
            "normalisation",
        ),
    ),
    Claim(
        "normalisation",
        "33 34",
        "The normalisation, corrected",
        _normalisation(1, 2),
        (samples.generic((2, 1), (2, 2)),),
        lambda statement: [
            step(
                "This is the sum of the jumps' second column.",
                *statement[:2],
                split_series,
                subtract(_second_component(EXCURSIONS.statements[3])),
            )
        ],
        "all m",
        (REARRANGEMENT,),
        (EXCURSIONS,),
    ),
    CONTINUOUS_EXCURSIONS,
    CONTINUOUS_BALANCE,
)
