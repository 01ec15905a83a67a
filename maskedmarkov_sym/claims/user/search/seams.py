"""Ways to land exactly where an expression is 0, which random values never do.

Such a seam is an equation among the conditions, the edge of an inequality, or a place where one of
the model's transitions vanishes. Every sample is judged afresh, so a wrong way costs only time.
"""

from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ....arithmetic.field import Field
from ....errors import InputError
from ... import quantities as q
from ...evaluators.evaluator import Operator, Unsupported
from ...evaluators.exact_evaluator import is_plain
from ...evaluators.logarithms import LogSum
from ...evaluators.signs import evident_sign
from ..claim import STEPS, UserClaim
from ..domain import Domain
from ..exact_values import exact_evaluator, is_finite, with_entries

_MOST_SEAMS = 30
_MOST_TERMS = 300
_MOST_STATES = 5  # for the closed form of a steady state


class Solution(NamedTuple):
    symbol: sp.Symbol
    value: sp.Expr  # in the other symbols


def equations(claim: UserClaim, domain: Domain) -> list[sp.Expr]:
    """What the conditions set to 0, in the model's parameters."""
    gaps = (x.relation.difference for x in claim.conditions if x.relation.kind == "==")
    return [found for gap in gaps if (found := _in_parameters(gap, domain)) is not None]


def seams(claim: UserClaim, domain: Domain) -> list[sp.Expr]:
    """The places near which a claim is most likely to fail."""
    gaps = [x.relation.difference for x in claim.conditions if x.relation.kind != "=="]
    gaps += [x.relation.difference for x in claim.links if x.relation.kind != "=="]
    gaps += [x.args[0] for x in claim.atoms(sp.Abs)]
    gaps += [x.args[0] - x.args[1] for x in claim.atoms(sp.Max, sp.Min) if len(x.args) > 1]
    gaps += [x.base for x in claim.atoms(sp.Pow) if x.base.is_Add and x.exp.is_Integer]
    if not domain.shape:
        off_diagonal = {x for (i, j), x in domain.chain.network.nonzero.items() if i != j}
        entries = off_diagonal if domain.chain.continuous else set(domain.chain.network.entries)
        entries |= {x.value for x in domain.chain.network.channels}
        gaps += sorted((x for x in entries if x.has(sp.Add)), key=sp.default_sort_key)
    gaps = [x for x in gaps if not x.has(Operator)][:_MOST_SEAMS]
    found = (_in_parameters(gap, domain) for gap in gaps)
    return [x for x in found if x is not None and solutions(x, domain.positive)]


def _in_parameters(gap: sp.Expr, domain: Domain) -> sp.Expr | None:
    """An expression in the parameters and t that vanishes with `gap`."""
    constant, varying = gap.as_independent(*gap.atoms(sp.log), as_Add=True)
    multiple, logarithm = varying.as_coeff_Mul()
    if isinstance(logarithm, sp.log) and is_plain(constant):  # such as an affinity
        gap = logarithm.args[0] - sp.exp(-constant / multiple)
    if gap.has(STEPS, q.entropy_production, q.irreversibility, q.coarse_grained, q.fit):
        return None
    gap = with_entries(gap, domain.chain)
    if is_plain(gap):
        return gap if is_finite(gap) else None
    if len(domain.chain.states) <= _MOST_STATES:
        with suppress(InputError, Unsupported, ZeroDivisionError):
            evaluator = exact_evaluator(domain.chain, [gap])
            value = evaluator.value(gap, {})
            if not isinstance(value, LogSum):
                top, _ = evaluator.field.parts(value)
                if len(getattr(top, "top", ())) <= _MOST_TERMS:
                    return evaluator.field.expr(top, factor=False)
    return None


@lru_cache(maxsize=256)
def solutions(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> list[Solution]:
    """Each sets one symbol so that a factor of the form α·x + β, or α·exp(kx) + β, is 0."""
    found = []
    with suppress(InputError, ZeroDivisionError):
        field = Field([expr])
        for factor, _ in field.factors(field.element(expr)):
            written = field.expr(factor, factor=False)
            if not written.is_symbol and evident_sign(field, factor, positive).never_zero:
                continue
            for number, generator in enumerate(field.generators[:-1]):
                coefficients = field.coefficients(factor, number)
                if len(coefficients) > 1 and all(x == 0 for x in coefficients[1:-1]):
                    low, high = (field.expr(coefficients[k], factor=False) for k in (0, -1))
                    found += _solved(generator, len(coefficients) - 1, -low / high)
    return found


def _solved(generator: sp.Expr, power: int, value: sp.Expr) -> list[Solution]:
    """From generator^power = value."""
    if generator.is_symbol:
        return [] if value.has(generator) else [Solution(generator, sp.root(value, power))]
    if not isinstance(generator, sp.exp) or value == 0:
        return []
    exponent, found = generator.exp * power, []
    for symbol in sorted(exponent.free_symbols, key=str):
        if not value.has(symbol) and not (rest := exponent / symbol).has(symbol):
            found.append(Solution(symbol, sp.log(value) / rest))
    return found
