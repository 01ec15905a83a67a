"""Eqs. (1)–(5) and (25)–(28): the chain, and its coarse-grained image."""

from functools import partial

import sympy as sp

from ....model import examples
from ....quantities import symbols as q
from ....quantities.statements import named, named_matrix, relation
from ....quantities.symbols import K, a, coarse_a, coarse_p, i, j, k, p, v
from ...claim import Claim
from ...paths import pair_probability
from .. import samples
from ..setting import entropy_sum
from .coarse_chain import COARSE_CHAIN
from .second_law import LOG_SUM, SECOND_LAW

_stalled = partial(samples.example, sp.log(sp.Rational(26, 11)))
_x = named("x", "x", lambda evaluator: evaluator.number(sp.exp(sp.Symbol("dmu") / 2)))
# The example's current is left unevaluated, so that it prints with its factors apart.
_denominator = sp.Mul(10, 53 * _x**2 + 138 * _x + 226, evaluate=False)
_current = sp.Mul(3, 11 * _x**2 - 26, sp.Pow(_denominator, -1, evaluate=False), evaluate=False)
_p_now, _p_next = named_matrix("p_now", r"\mathbf{p}_t"), named("p_next", r"\mathbf{p}_{t+1}")
_frequency = pair_probability(i, j) / sp.Sum(pair_probability(k, j), (k, 1, v + 1))

CLAIMS = (
    Claim(
        id="master-equation",
        equations="1",
        title="The master equation; each column of the matrix sums to 1",
        statements=(relation(_p_next, q.A * _p_now),),
        scope="defines the dynamics",
    ),
    Claim(
        id="steady-state",
        equations="2",
        title="The principal minors of I − A give the steady state",
        statements=(
            relation(p(i), sp.Sum(a(i, j) * p(j), (j, 1, K))),
            relation(sp.Sum(p(j), (j, 1, K)), 1),
        ),
        trials=(samples.generic((2, 1), (2, 2), (2, 3), over=[(i, 1, K)]),),
    ),
    SECOND_LAW,
    LOG_SUM,
    Claim(
        id="coarse-counts",
        equations="4",
        title="The coarse-grained chain holds the record's relative frequencies",
        statements=(relation(coarse_a(i, j), _frequency),),
        trials=(samples.generic((2, 1), (2, 2), over=[(i, 1, v + 1), (j, 1, v + 1)]),),
        remark="Counts are replaced by their expectations, found by enumerating paths.",
    ),
    Claim(
        id="coarse-grained",
        equations="5",
        title="The coarse-grained entropy production",
        statements=(relation(q.coarse_grained, entropy_sum(coarse_a, coarse_p, v + 1)),),
        scope="defines the coarse-grained value",
    ),
    Claim(
        id="example",
        equations="25",
        title="The example's columns sum to 1, and its visible current has this form",
        statements=(relation(sp.Sum(a(i, j), (i, 1, K)), 1), relation(q.current(2, 1), _current)),
        trials=(
            samples.exact("exactly for the example, for all Δμ", examples.paper, over=[(j, 1, K)]),
        ),
        remark="Here x = exp(Δμ/2). No entry is negative for 2 ln(2/9) ≤ Δμ ≤ 2 ln 4.",
    ),
    Claim(
        id="stall",
        near="25",
        title="At Δμ = ln(26/11) ≈ 0.86 no current is visible",
        statements=(relation(q.current(2, 1), 0), relation(q.coarse_grained, 0)),
        trials=(samples.exact("exactly for the example", _stalled),),
    ),
    Claim(
        id="stall-irreversibility",
        near="25",
        title="At the stall point the record is still irreversible",
        statements=(relation(q.irreversibility, 0, ">"),),
        trials=(samples.in_balls("for the example, in ball arithmetic", _stalled),),
    ),
    COARSE_CHAIN,
    Claim(
        id="blocks",
        equations="28",
        title="The blocks of the matrix",
        statements=(relation(q.A, sp.ImmutableMatrix([[q.V, q.C], [q.B, q.H]])),),
        scope="defines B, C and H; V holds the transitions among visible states",
    ),
)
