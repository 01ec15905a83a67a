"""Eqs. (49) and (50): which of the four entropy productions bounds which."""

from collections.abc import Iterator
from functools import partial

import sympy as sp

from ...model import examples
from ...theory.fluxes import flux_term as f
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..quantities import B, C, G, K, i, j, k, v
from ..rules import rewrite, subtract
from ..statements import Operand, Relation, excess, named, named_matrix, relation
from . import samples
from .balance import EXCURSIONS
from .basics import COARSE_FLUX, LOG_SUM, LUMPING
from .matrix_product import JUMPS
from .rings import telescoped, telescoping_steps

_ANY = "any number of visible and hidden states"


def _among(first: Operand, last: Operand) -> sp.Expr:
    """The entropy production of the edges among these states."""
    return sp.Sum(f(*q.fluxes(j, k)), (k, first, j - 1), (j, first, last))


_HIDDEN, _VISIBLE = (k, v + 1, K), (i, 1, v)
# The edges between visible and hidden states, one by one and lumped for each visible state.
_APART = sp.Sum(f(*q.fluxes(i, k)), _HIDDEN, _VISIBLE)
_LUMPED = sp.Sum(f(*(sp.Sum(flux, _HIDDEN) for flux in q.fluxes(i, k))), _VISIBLE)


def _coarse(whole: Relation, coarse: Relation, statement: Relation) -> Iterator[Step]:
    yield step(
        "By Eqs. (26) and (27), the flux out of H is the sum of the fluxes that it lumps, and so "
        "is the flux into H. That gives the second equation above.",
        COARSE_FLUX[0].left * COARSE_FLUX[1].left,
        sp.Sum(q.fluxes(i, k)[0], _HIDDEN),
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
    yield from telescoping_steps(telescoped(sp.Function("z")))
    inflow, outflow = EXCURSIONS.statements[:2]
    edge = named_matrix("E", r"\mathbf{E}")
    yield step(
        "So the irreversibility of the paths of all jumps is a sum over edges, each with its "
        "affinity and the flux of paths that cross it. With E the matrix of one hidden edge, "
        "that is its flux in the steady state.",
        outflow.left * edge * inflow.left,
        q.ones_hidden * edge * q.p_hidden,
        subtract(outflow, after=edge * inflow.left),
        subtract(inflow, q.ones_hidden * edge),
    )
    ending, starting = q.ones_visible * edge, edge * q.p_visible
    yield step(
        "The same holds for an edge that ends a jump,",
        ending * inflow.left,
        ending * q.p_hidden,
        subtract(inflow, ending),
    )
    yield step(
        "and for one that starts it.",
        outflow.left * starting,
        q.ones_hidden * starting,
        subtract(outflow, after=starting),
    )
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
    id="coarse-grained-bound",
    equations="5",
    title="The coarse-grained value is a lower bound",
    statements=(
        relation(q.entropy_production, _among(1, v) + _APART + _among(v + 1, K)),
        relation(q.coarse_grained, _among(1, v) + _LUMPED),
        relation(q.entropy_production, q.coarse_grained, ">="),
    ),
    trials=(samples.random(*_SHAPES),),
    argument=_coarse,
    scope=_ANY,
    principles=(LUMPING,),
    uses=(LOG_SUM,),
)
IRREVERSIBILITY_BOUND = Claim(
    id="irreversibility-bound",
    equations="12 24",
    title="The irreversibility is a lower bound",
    statements=(relation(q.entropy_production, q.irreversibility, ">="),),
    trials=(samples.random(*_SHAPES),),
    argument=_excursions,
    scope=_ANY,
    principles=(LUMPING, "induction on the length of a path", "the Markov property"),
    uses=(LOG_SUM, EXCURSIONS, JUMPS),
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


_unordered = samples.fractions(10, [[1, 4, 1, 7], [1, 3, 7, 1], [7, 1, 1, 1], [1, 2, 1, 1]])
_minimum = named("minimum", r"\min_{a_{31}, a_{42}} \Delta\Sigma_{\mathrm{fit}}(a_{31}, a_{42})")


def _figure_claim(number: int, drawn: str) -> Claim:
    """The claim that a marker of Fig. 10 is a minimum."""
    network = partial(examples.figure_network, number)
    # The value is lowered by half a unit of its last digit, for the error in reading it off.
    value = sp.Rational(drawn) - sp.Rational(5, 10**6)
    return Claim(
        id=f"figure-10-network-{number}",
        near="49",
        title=f"Fig. 10 draws the minimum for network {number}, at {drawn}",
        statements=(relation(q.fit, value, ">="),),
        trials=(samples.in_balls(f"network {number}, by its certified minimum", network),),
        erratum=Erratum(
            "false",
            "The search stopped above the minimum. A value found by search is no lower bound. "
            "The paper's conclusions are not affected.",
            "hierarchy",
        ),
    )


CLAIMS = (
    COARSE_BOUND,
    IRREVERSIBILITY_BOUND,
    Claim(
        id="fit-minimum",
        equations="49",
        title="The least entropy production in the family",
        statements=(relation(q.fit, _minimum),),
        scope="defines the fit, for a given number of hidden states",
    ),
    _figure_claim(24, "0.22531"),
    _figure_claim(33, "0.06723"),
    Claim(
        id="hierarchy-printed",
        equations="50",
        title="The last inequality of the hierarchy",
        statements=(relation(q.irreversibility, q.coarse_grained, ">="),),
        trials=(samples.in_balls("a 2+2 chain in tenths", _unordered),),
        erratum=Erratum(
            "false",
            "The two model-free bounds come in either order. So more hidden states cannot always "
            "bring the fit down to the irreversibility, which the Discussion leaves open.",
            "hierarchy",
        ),
    ),
    Claim(
        id="hierarchy",
        equations="50",
        title="The hierarchy, corrected",
        statements=(
            relation(q.entropy_production, q.fit, ">="),
            relation(q.fit, q.irreversibility, ">="),
            relation(q.fit, q.coarse_grained, ">="),
        ),
        trials=(
            samples.in_balls(
                "in ball arithmetic on the example and on the counterexample to Eq. (50)",
                samples.example,
                _unordered,
            ),
        ),
        argument=_hierarchy,
        scope=f"{_ANY}, if the fit assumes the true number",
        principles=("a lower bound on every member bounds their minimum",),
        uses=(COARSE_BOUND, IRREVERSIBILITY_BOUND, EXCURSIONS),
    ),
)
