"""For rates, one condition on u and ψ covers the jumps within a class, of any length and rate.

The kernel has no integrals, so this is an argument.
"""

from collections.abc import Iterator

import sympy as sp
from flint import fmpq

from ....kernel.language import Whenever
from ....quantities.evaluators.evaluator import Evaluator
from ....quantities.statements import (
    Assumption,
    Relation,
    between,
    excess,
    function,
    named,
    relation,
    term,
)
from ....theory.fluxes import flux_term as f
from ...claim import Claim, Step, step
from ...paper import samples
from .samples import CONTINUOUS, RING, sample
from .tangent import F, F_back

# The trial takes the two hidden states, of which 2 has the lower z.
low = named("witness_low", "z", lambda evaluator: sample(evaluator).points[2].z)
high = named("witness_high", "z'", lambda evaluator: sample(evaluator).points[3].z)
x = sp.Symbol("x")


@term("u(<0>)", name="witness_u_at")
def u(evaluator: Evaluator, z: fmpq) -> fmpq:
    return sample(evaluator).between_nodes(z).u


@term(r"\psi(<0>)", name="witness_psi_at")
def psi(evaluator: Evaluator, z: fmpq) -> fmpq:
    return sample(evaluator).between_nodes(z).psi


# These occur only in the steps, and so need no value.
rho, c = function("witness_rho", r"\rho(<0>)"), function("witness_c", "c(<0>)")
psi_slope = function("witness_psi_slope", r"\psi'(<0>)")
gap = function("witness_gap", r"\Phi(<0>)")
gap_slope = function("witness_gap_slope", r"\Phi'(<0>)")
_CURRENT = F - F_back


def _written_out(expr: sp.Expr) -> sp.Expr:
    """With the definitions of Φ, ρ and c put in."""
    line = sp.Lambda(x, F * (high - x) + F_back * (x - low))
    whole = line(x) * psi(x) - _CURRENT * (u(x) + sp.log(line(x)))
    slopes = {u(x).diff(x): c(x) - psi(x), psi(x).diff(x): psi_slope(x)}
    expr = expr.xreplace({gap_slope(x): whole.diff(x).xreplace(slopes), rho(x): line(x)})
    return expr.xreplace({gap(end): whole.xreplace({x: end}) for end in (low, high)})


def _argument(statement: Relation) -> Iterator[Step]:
    # The steps show that a difference is not negative, which supports no other kind of statement.
    difference = excess(statement) if statement.kind in (">=", "<=") else sp.nan
    yield step(
        "For z ≤ x ≤ z′ let ρ(x) = F (z′ − x) + F′ (x − z), which is positive, and let "
        "Φ = ρ ψ − (F − F′)(u + ln ρ). The right side of the claim less its left is the rise of Φ.",
        difference,
        gap(high) - gap(low),
        _written_out,
    )
    yield step(
        "Differentiate, put in c = u′ + ψ, and complete the square. Neither term is negative, so Φ "
        "does not fall.",
        gap_slope(x),
        rho(x) * (psi_slope(x) - c(x) ** 2 / 4) + (_CURRENT - rho(x) * c(x) / 2) ** 2 / rho(x),
        _written_out,
    )


def _gain(source: sp.Expr, target: sp.Expr) -> sp.Expr:
    return u(target) - u(source) + psi(source) * (target - source)


_STEEP = Assumption(
    "The condition within a class",
    Whenever(
        (x,),
        between(low, x, high),
        relation(psi(x).diff(x), (u(x).diff(x) + psi(x)) ** 2 / 4, ">="),
    ),
)
WITHIN_CLASS = Claim(
    id="witness-within-class",
    near="50",
    extension=True,
    title="For rates, a jump within a class gains no more than it dissipates",
    statements=(relation(F * _gain(low, high) + F_back * _gain(high, low), f(F, F_back), "<="),),
    assumptions=(_STEEP,),
    where=(relation(F, 0, ">"), relation(F_back, 0, ">"), relation(low, high, "<")),
    trials=(samples.numeric(RING, CONTINUOUS.chain),),
    argument=_argument,
    principles=("a continuous function does not fall if its slope is nowhere negative",),
    scope="positive fluxes, and continuous, piecewise smooth u and ψ that meet the "
    "condition within a class",
    remark="F is the flux from the point z to the point z′ of the same class, and F′ the one back. "
    "A prime on a function marks its derivative. For z = z′ the left side is 0.",
)
