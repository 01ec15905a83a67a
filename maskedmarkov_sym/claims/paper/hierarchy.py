"""Eqs. (49) and (50): which of the four entropy productions bounds which."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from ...theory.fluxes import flux_term as f
from .. import quantities as q
from ..balls import Balls
from ..claim import Claim, Erratum, Step, Trial, step
from ..language import Relation, excess, named, relation
from ..quantities import B, C, G, K, a, i, j, k, p, v
from ..rules import rewrite, subtract
from . import samples
from .balance import EXCURSIONS
from .basics import COARSE_FLUX, LOG_SUM
from .matrix_product import JUMPS
from .rings import telescoping

_ANY = "any number of visible and hidden states"


def _pair(row: Any, column: Any) -> tuple[Any, Any]:
    return a(row, column) * p(column), a(column, row) * p(row)


def _among(first: Any, last: Any) -> Any:
    return sp.Sum(f(*_pair(j, k)), (k, first, j - 1), (j, first, last))


_HIDDEN, _VISIBLE = (k, v + 1, K), (i, 1, v)
_APART = sp.Sum(f(*_pair(i, k)), _HIDDEN, _VISIBLE)
_LUMPED = sp.Sum(f(*(sp.Sum(flux, _HIDDEN) for flux in _pair(i, k))), _VISIBLE)


def _coarse(whole: Relation, coarse: Relation, statement: Relation) -> Iterator[Step]:
    yield step(
        "By Eqs. (26) and (27), the flux out of H is the sum of the fluxes that it lumps, and so "
        "is the flux into H. That gives the second equation above.",
        COARSE_FLUX[0].left * COARSE_FLUX[1].left,
        sp.Sum(_pair(i, k)[0], _HIDDEN),
        rewrite(*COARSE_FLUX),
    )
    yield step(
        "What is left are the edges among hidden states, which add nothing negative, and for "
        "each visible state the excess of the log-sum inequality.",
        excess(statement),
        _among(v + 1, K) + _APART - _LUMPED,
        rewrite(whole, coarse),
    )


def _excursions(statement: Relation) -> Iterator[Step]:
    yield from telescoping(sp.Function("z"))[1]
    inflow, outflow = EXCURSIONS.statements[:2]
    edge = named("E", r"\mathbf{E}", commutative=False)
    for start, end, known, text in (
        (
            outflow.left * edge * inflow.left,
            q.ones_hidden * edge * q.p_hidden,
            (subtract(outflow, after=edge * inflow.left), subtract(inflow, q.ones_hidden * edge)),
            "So the irreversibility of the paths of all jumps is a sum over edges, each with its "
            "affinity and the flux of paths that cross it. With E the matrix of one hidden edge, "
            "that is its flux in the steady state.",
        ),
        (
            q.ones_visible * edge * inflow.left,
            q.ones_visible * edge * q.p_hidden,
            (subtract(inflow, q.ones_visible * edge),),
            "The same holds for an edge that ends a jump,",
        ),
        (
            outflow.left * edge * q.p_visible,
            q.ones_hidden * edge * q.p_visible,
            (subtract(outflow, after=edge * q.p_visible),),
            "and for one that starts it.",
        ),
    ):
        yield step(text, start, end, *known)
    paths = named("jump_paths", r"\Delta\Sigma_{\mathrm{paths}}")
    yield step(
        "The sum over paths is therefore ΔΣ. Lumping those with the same ends and length turns it "
        "into Eq. (24), and by the log-sum inequality this difference is not negative.",
        excess(statement),
        paths - q.irreversibility,
        rewrite(relation(paths, q.entropy_production)),
    )


_SHAPES = (2, 1), (2, 2), (2, 3), (3, 2)
COARSE_BOUND = Claim(
    "coarse-grained-bound",
    "5",
    "The coarse-grained value is a lower bound",
    (
        relation(q.entropy_production, _among(1, v) + _APART + _among(v + 1, K)),
        relation(q.coarse_grained, _among(1, v) + _LUMPED),
        relation(q.entropy_production, q.coarse_grained, ">="),
    ),
    (samples.random(*_SHAPES),),
    _coarse,
    _ANY,
    ("the log-sum inequality",),
    (LOG_SUM,),
)
IRREVERSIBILITY_BOUND = Claim(
    "irreversibility-bound",
    "12 24",
    "The irreversibility is a lower bound",
    (relation(q.entropy_production, q.irreversibility, ">="),),
    (samples.random(*_SHAPES),),
    _excursions,
    _ANY,
    ("the log-sum inequality", "induction on the length of a path", "the Markov property"),
    (LOG_SUM, EXCURSIONS, JUMPS),
)


def _hierarchy(upper: Relation, *lower: Relation) -> Iterator[Step]:
    inflow, outflow, _, sums = EXCURSIONS.statements
    yield step(
        "The true chain is among those minimised over, so this is not negative.",
        excess(upper),
        q.entropy_production - q.fit,
    )
    yield step(
        "Every member has the same jump probabilities. They fix the visible states' shares, and "
        "their total through the mean length of a jump, since this sum is 1.",
        q.ones_visible * (q.V + C * G * B + C * G**2 * B) * q.p_visible,
        q.ones_visible * q.p_visible + q.ones_hidden * q.p_hidden,
        subtract(sums, after=q.p_visible),
        subtract(outflow, after=G * B * q.p_visible),
        subtract(inflow, q.ones_hidden),
    )
    yield step(
        "They also fix the flux out of H. So every member has the same irreversibility and the "
        "same coarse-grained value.",
        C * q.p_hidden,
        C * G * B * q.p_visible,
        subtract(inflow, -C),
    )
    for statement, lemma in zip(lower, (IRREVERSIBILITY_BOUND, COARSE_BOUND), strict=True):
        yield step(
            f"The lemma {lemma.id} holds for every member, and so for their least value.",
            excess(statement),
            excess(lemma.statements[-1].at({q.entropy_production: q.fit})),
        )


def _unordered() -> MaskedChain:
    return samples.over(10, [[1, 4, 1, 7], [1, 3, 7, 1], [7, 1, 1, 1], [1, 2, 1, 1]])


def _marker(number: int, drawn: str) -> Claim:
    # Lowered by half a unit of the last digit, for the reading error.
    value = sp.Rational(drawn) - sp.Rational(5, 10**6)
    return Claim(
        f"figure-10-network-{number}",
        "",
        f"Fig. 10 draws the minimum for network {number}, at {drawn}",
        (relation(q.fit, value, ">="),),
        (
            samples.ball_witness(
                f"network {number}, by its certified minimum",
                partial(examples.figure_network, number),
            ),
        ),
        erratum=Erratum(
            "false",
            "The search stopped above the minimum. A value found by search is no lower bound. "
            "The paper's conclusions are not affected.",
            "hierarchy",
        ),
        near="49",
    )


CLAIMS = (
    COARSE_BOUND,
    IRREVERSIBILITY_BOUND,
    Claim(
        "fit-minimum",
        "49",
        "The least entropy production in the family",
        (
            relation(
                q.fit,
                named(
                    "minimum", r"\min_{a_{31}, a_{42}} \Delta\Sigma_{\mathrm{fit}}(a_{31}, a_{42})"
                ),
            ),
        ),
        scope="defines the fit, for a given number of hidden states",
    ),
    _marker(24, "0.22531"),
    _marker(33, "0.06723"),
    Claim(
        "hierarchy-printed",
        "50",
        "The last inequality of the hierarchy",
        (relation(q.irreversibility, q.coarse_grained, ">="),),
        (samples.ball_witness("a 2+2 chain in tenths", _unordered),),
        erratum=Erratum(
            "false",
            "The two model-free bounds come in either order. So more hidden states cannot always "
            "bring the fit down to the irreversibility, which the Discussion leaves open.",
            "hierarchy",
        ),
    ),
    Claim(
        "hierarchy",
        "50",
        "The hierarchy, corrected",
        (
            relation(q.entropy_production, q.fit, ">="),
            relation(q.fit, q.irreversibility, ">="),
            relation(q.fit, q.coarse_grained, ">="),
        ),
        (
            Trial(
                "in ball arithmetic on the example and on the counterexample to Eq. (50)",
                lambda: (Balls(chain, 30) for chain in (samples.example(), _unordered())),
            ),
        ),
        _hierarchy,
        f"{_ANY}, if the fit assumes the true number",
        ("a lower bound on every member bounds their minimum",),
        (COARSE_BOUND, IRREVERSIBILITY_BOUND, EXCURSIONS),
    ),
)
