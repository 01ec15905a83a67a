"""The gain that a witness gives each transition, and the sums of gains in either kind of time.

The classes enter only through the maps and weights, which here may depend on both states.
"""

from collections.abc import Callable
from typing import TypeAlias

import sympy as sp
from flint import fmpq

from ....kernel.theorems import Theorem
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Operand, Relation, Term, relation, term
from ....quantities.symbols import K, entropy_production, i, j, p
from ...paper.chains.second_law import EVERY_PAIR
from ...paper.setting import within
from ...tactics import sums
from ...tactics.log_sum import divergence
from ...tactics.proof import Proof, define
from ...tactics.sums import summed
from .samples import sample
from .tangent import dissipation

Entries: TypeAlias = Callable[[Operand, Operand], sp.Expr]  # probabilities or rates
INTO, FROM = EVERY_PAIR
ON_PAIRS = "The condition on each pair of states"


def of_state(name: str, notation: str, value: Callable[[Evaluator, int], Numeric]) -> type[Term]:
    return term(notation + "_{<0>}", name=f"witness_{name}")(value)


z = of_state("z", "z", lambda x, state: sample(x).points[state].z)
u = of_state("u", "u", lambda x, state: sample(x).points[state].u)
psi = of_state("psi", r"\psi", lambda x, state: sample(x).points[state].psi)
V = term("V_{<0,1>}", name="witness_V")(lambda x, to, source: sample(x).step(to, source).V)
W = term("W_{<0,1>}", name="witness_W")(lambda x, to, source: sample(x).step(to, source).W)


@term("T_{<0,1>}(<2>)", name="witness_map")
def T(evaluator: Evaluator, to: int, source: int, value: fmpq) -> fmpq:
    step = sample(evaluator).step(to, source)
    return step.offset + step.slope * value


WEIGHT = V(i, j) + W(i, j) * z(i)
SURPRISE = T(i, j, z(i)) - z(j)
gain = define(
    "The gain of the transition from j to i",
    name="witness_step_gain",
    notation=r"\ell_{<0,1>}",
    variables=(i, j),
    body=u(i) - u(j) + psi(j) * SURPRISE + WEIGHT,
    conditions=within(K, K),
)


def by_flux(entries: Entries, value: sp.Expr) -> sp.Expr:
    """Over all transitions, weighted by their fluxes."""
    return sp.Sum(entries(i, j) * p(j) * value, *EVERY_PAIR)


def pair_condition(entries: Entries) -> Relation:
    forward, backward = entries(i, j) * p(j), entries(j, i) * p(i)
    gained = forward * gain(i, j) + backward * gain(j, i)
    return relation(gained, dissipation(forward, backward), "<=")


def above_gains(
    proof: Proof, entries: Entries, each_pair: Callable[[Proof], Theorem], definition: Theorem
) -> Theorem:
    forward, backward = entries(i, j) * p(j), entries(j, i) * p(i)
    terms = forward * gain(i, j), backward * gain(j, i)
    terms_of_sum = divergence(forward, backward), divergence(backward, forward)
    both_ways = summed(
        proof,
        lambda total: relation(sum(map(total, terms)), sum(map(total, terms_of_sum)), "<="),
        EVERY_PAIR,
        each_pair,
    )
    return proof.step(
        "Sum the inequality for a pair over i and j. Each transition then counts twice on either "
        "side.",
        relation(entropy_production, by_flux(entries, gain(i, j)), ">="),
        definition,
        both_ways,
        *(sums.swapped(proof, sp.Sum(x[0], *EVERY_PAIR)) for x in (terms, terms_of_sum)),
    )


def potential_cancels(
    proof: Proof, entries: Entries, balance: Callable[[Proof], list[Theorem]]
) -> Theorem:
    """`balance` gives the reasons why as much flows into the state j as out of it."""
    inflow, outflow = sp.Sum(entries(j, i) * p(i), INTO), sp.Sum(entries(i, j), INTO)
    arriving = sp.Sum(entries(j, i) * p(i) * u(j), *EVERY_PAIR)
    by_state = sums.termwise(
        proof,
        relation(arriving, by_flux(entries, u(j))),
        j,
        lambda inner: (
            *balance(inner),
            sums.factor_into(inner, u(j), inflow),
            sums.factor_into(inner, u(j) * p(j), outflow),
        ),
    )
    return proof.step(
        "In the steady state, as much flows into each state as out of it.",
        relation(by_flux(entries, u(i)), by_flux(entries, u(j))),
        by_state,
        sums.swapped(proof, arriving),
    )


def gains_in_parts(proof: Proof, entries: Entries) -> Theorem:
    flux = entries(i, j) * p(j)
    parts = u(i), psi(j) * SURPRISE, WEIGHT
    return summed(
        proof,
        lambda total: relation(
            total(flux * gain(i, j)), sum(total(flux * x) for x in parts) - total(flux * u(j))
        ),
        EVERY_PAIR,
        lambda inner: gain.at(inner, i, j),
    )
