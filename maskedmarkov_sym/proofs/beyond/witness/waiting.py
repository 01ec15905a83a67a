"""For rates, the condition for waiting at two nodes gives that on the cell between them."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.theorems import Theorem
from ....quantities.statements import named, relation
from ....quantities.symbols import j
from ...claim import Claim
from ...paper.setting import whenever
from ...tactics.proof import Proof
from ...tactics.signs import not_negative
from .cells import (
    ABOUT_NODES,
    CELLS_CONTINUOUS,
    END,
    SHARES,
    bend,
    bulge,
    chord,
    psi,
    psi_point,
    shares,
    slack,
    slack_covers,
    slack_point,
    slacks,
    with_shares,
    z,
    z_point,
)
from .samples import sample

fading = named("cell_fading", "s", lambda evaluator: sample(evaluator).fading)
rest = named("cell_rest", r"\bar z", lambda _: 0)
V_waiting = named("cell_V_waiting", "V", lambda evaluator: sample(evaluator).staying[0])
W_waiting = named("cell_W_waiting", "W", lambda evaluator: sample(evaluator).staying[1])


def _room(z: sp.Expr, psi: sp.Expr) -> sp.Expr:
    """What the condition for waiting has to spare."""
    return fading * (z - rest) * psi - V_waiting - W_waiting * z


_WAITING_NODES = whenever(
    "The condition for waiting at each node",
    END,
    relation(_room(z(1, j), psi(1, j)), 2 * fading * slack(1, j), ">="),
)
_WAITS = relation(
    V_waiting + W_waiting * z_point(1), fading * (z_point(1) - rest) * psi_point(1), "<="
)


def _waiting(proof: Proof) -> Iterator[Theorem]:
    covers = proof.instance(slack_covers(proof, 8), 1)
    proof = with_shares(proof, 1)
    room = _room(z_point(1), psi_point(1))
    mean = chord(lambda cell, end: _room(z(cell, end), psi(cell, end)), 1)
    exact = relation(room, mean - fading * bulge(1))
    definitions = (x.at(proof, 1) for x in (z_point, psi_point, bend))
    expanded = proof.step(
        "Put in the definitions. Only the product of z and ψ departs from its chord.",
        exact,
        proof.rewritten(exact.difference, *definitions),
    )
    at_nodes = (
        not_negative(
            proof.knowing(proof.instance(_WAITING_NODES, end)),
            x,
            _room(z(1, end), psi(1, end)) - 2 * fading * slack(1, end),
        )
        for end, x in enumerate(shares(1))
    )
    yield proof.step(
        "By the conditions at the nodes the chord is at least 2 s e_1, which covers the last term.",
        _WAITS,
        expanded,
        *at_nodes,
        not_negative(proof.knowing(covers), fading, 2 * slack_point(1) - bulge(1)),
        proof.rewritten(fading * slack_point(1), slack_point.at(proof, 1)),
    )


WAITING = Claim(
    id="witness-waiting",
    near="50",
    extension=True,
    title="For rates, the condition for waiting at two nodes gives that on their cell",
    statements=(_WAITS,),
    assumptions=(
        *SHARES,
        *(x.assumption for x in (bend, z_point, psi_point, slack_point)),
        *slacks(8),
        _WAITING_NODES,
    ),
    where=(relation(fading, 0, ">="),),
    trials=CELLS_CONTINUOUS.trials,
    proof=_waiting,
    scope="continuous time, and any point of any cell",
    remark=ABOUT_NODES
    + " While the class lasts, z relaxes at the rate s towards the point that has a "
    "bar. The two capitals on the left are the weights for the time spent there.",
)
