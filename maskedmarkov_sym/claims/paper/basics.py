"""Eqs. (1)–(5) and (25)–(28), and the log-sum inequality that the bounds rest on."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...model import examples
from ...theory.fluxes import flux_term as f
from .. import quantities as q
from ..balls import Balls
from ..claim import Claim, Step, Trial, step
from ..exactly import Exactly
from ..language import Relation, excess, named, relation
from ..paths import pair_probability
from ..quantities import K, a, coarse_a, coarse_p, i, j, k, p, v
from ..rules import rewrite
from . import samples

x1, x2, y1, y2 = sp.symbols("x1 x2 y1 y2", positive=True)
LOGARITHM = "ln u ≤ u − 1 for u > 0"


def _slack(x: Any, y: Any, ratio: Any) -> Any:
    """How far f(x, y) lies above its tangent plane at `ratio`: multiples of u − 1 − ln u."""
    u = x / (ratio * y)
    return x * (1 / u - 1 - sp.log(1 / u)) + y * (u - 1 - sp.log(u))


def _log_sum(statement: Relation) -> Iterator[Step]:
    ratio = named("r", "r", positive=True)
    yield step(
        "With r the ratio of the two sums, the excess is a sum of positive multiples of "
        "u − 1 − ln u.",
        excess(statement),
        _slack(x1, y1, ratio) + _slack(x2, y2, ratio),
        rewrite(relation(ratio, (x1 + x2) / (y1 + y2))),
    )


LOG_SUM = Claim(
    "log-sum",
    "",
    "Lumping two pairs of opposite fluxes never raises their entropy production",
    (relation(f(x1, y1) + f(x2, y2), f(x1 + x2, y1 + y2), ">="),),
    (
        Trial(
            "at 100 digits for fluxes from 1 to 3",
            lambda: [Balls(samples.example())],
            [(x, 1, 3) for x in (x1, x2, y1, y2)],
        ),
    ),
    _log_sum,
    "all positive fluxes, and by induction any number of pairs",
    (LOGARITHM, "induction"),
    near="3",
)


def _entropy_sum(matrix: Any, steady: Any, size: Any) -> Any:
    flux, back = matrix(i, j) * steady(j), matrix(j, i) * steady(i)
    return sp.Sum(flux * sp.log(flux / back), (i, 1, size), (j, 1, size))


def _second_law(definition: Relation, statement: Relation) -> Iterator[Step]:
    total = definition.right
    summand = total.function if isinstance(total, sp.Sum) else total
    forward, backward = a(i, j) * p(j), a(j, i) * p(i)
    yield step("The inequality is about this sum.", excess(statement), total, rewrite(definition))
    yield step(
        "The terms for i, j and for j, i add up to positive multiples of u − 1 − ln u.",
        summand + summand.xreplace({i: j, j: i}),
        _slack(forward, backward, 1),
    )


SECOND_LAW = Claim(
    "entropy-production",
    "3",
    "The entropy production is not negative",
    (
        relation(q.entropy_production, _entropy_sum(a, p, K)),
        relation(q.entropy_production, 0, ">="),
    ),
    (samples.random((2, 1), (2, 2), (3, 3)),),
    _second_law,
    "any number of states",
    (LOGARITHM,),
)

_hidden = (k, v + 1, K)
_last = named("H_index", "H", lambda world: world.visible + 1, integer=True, positive=True)
_EACH = [(i, 1, v), (j, 1, v)]
COARSE_CHAIN = Claim(
    "coarse-chain",
    "26 27",
    "The coarse-grained chain in terms of the whole one",
    (
        relation(coarse_p(i), p(i)),
        relation(coarse_p(_last), sp.Sum(p(k), _hidden)),
        relation(coarse_a(i, j), a(i, j)),
        relation(coarse_a(_last, j), sp.Sum(a(k, j), _hidden)),
        relation(coarse_a(i, _last), sp.Sum(a(i, k) * p(k), _hidden) / sp.Sum(p(k), _hidden)),
        relation(
            coarse_a(_last, _last),
            sp.Sum(a(q.n, k) * p(k), (q.n, v + 1, K), _hidden) / sp.Sum(p(k), _hidden),
        ),
    ),
    (samples.generic((2, 1), (2, 2), (2, 3), (3, 2), over=_EACH),),
)


COARSE_FLUX = COARSE_CHAIN.statements[4], COARSE_CHAIN.statements[1]

_STALL = sp.log(sp.Rational(26, 11))
_x = named("x", "x", lambda world: world.number(sp.exp(sp.Symbol("dmu") / 2)))

CLAIMS = (
    Claim(
        "master-equation",
        "1",
        "The master equation; each column of the matrix sums to 1",
        (
            relation(
                named("p_next", r"\mathbf{p}_{t+1}"),
                q.A * named("p_now", r"\mathbf{p}_t", commutative=False),
            ),
        ),
        scope="defines the dynamics",
    ),
    Claim(
        "steady-state",
        "2",
        "The principal minors of I − A give the steady state",
        (relation(p(i), sp.Sum(a(i, j) * p(j), (j, 1, K))), relation(sp.Sum(p(j), (j, 1, K)), 1)),
        (samples.generic((2, 1), (2, 2), (2, 3), over=[(i, 1, K)]),),
    ),
    SECOND_LAW,
    LOG_SUM,
    Claim(
        "coarse-counts",
        "4",
        "The coarse-grained chain holds the record's relative frequencies",
        (
            relation(
                coarse_a(i, j),
                pair_probability(i, j) / sp.Sum(pair_probability(k, j), (k, 1, v + 1)),
            ),
        ),
        (samples.generic((2, 1), (2, 2), over=[(i, 1, v + 1), (j, 1, v + 1)]),),
        remark="Counts are replaced by their expectations, found by enumerating paths.",
    ),
    Claim(
        "coarse-grained",
        "5",
        "The coarse-grained entropy production",
        (relation(q.coarse_grained, _entropy_sum(coarse_a, coarse_p, v + 1)),),
        scope="defines the coarse-grained value",
    ),
    Claim(
        "example",
        "25",
        "The example's columns sum to 1, and its visible current has this form",
        (
            relation(sp.Sum(a(i, j), (i, 1, K)), 1),
            relation(
                q.current(2, 1),
                sp.Mul(
                    3,
                    11 * _x**2 - 26,
                    sp.Pow(
                        sp.Mul(10, 53 * _x**2 + 138 * _x + 226, evaluate=False), -1, evaluate=False
                    ),
                    evaluate=False,
                ),
            ),
        ),
        (
            Trial(
                "exactly for the example, for all Δμ",
                lambda: [Exactly(examples.paper())],
                [(j, 1, K)],
            ),
        ),
        remark="Here x = exp(Δμ/2). No entry is negative for 2 ln(2/9) ≤ Δμ ≤ 2 ln 4.",
    ),
    Claim(
        "stall",
        "",
        "At Δμ = ln(26/11) ≈ 0.86 no current is visible",
        (relation(q.current(2, 1), 0), relation(q.coarse_grained, 0)),
        (samples.witness("exactly for the example", lambda: samples.example(_STALL)),),
        near="25",
    ),
    Claim(
        "stall-irreversibility",
        "",
        "At the stall point the record is still irreversible",
        (relation(q.irreversibility, 0, ">"),),
        (
            samples.ball_witness(
                "for the example, in ball arithmetic", lambda: samples.example(_STALL)
            ),
        ),
        near="25",
    ),
    COARSE_CHAIN,
    Claim(
        "blocks",
        "28",
        "The blocks of the matrix",
        (relation(q.A, sp.ImmutableMatrix([[q.V, q.C], [q.B, q.H]])),),
        scope="defines B, C and H; V holds the transitions among visible states",
    ),
)
