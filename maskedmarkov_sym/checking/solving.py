"""Solve an equation between a chain's quantities for one of the model's parameters.

A proof may rest on `all_solutions`, so that misses none. A sample needs only some, and is judged
afresh, so a wrong one from `some_solutions` costs nothing but time.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from ..arithmetic.field import Field
from ..arithmetic.inverses import Inverse, inverses
from ..arithmetic.quotients import Exact
from ..arithmetic.signs import possible_signs, powers_of_zero, signs_in_field
from ..errors import InputError
from ..model.chain import MaskedChain
from ..model.cycle_basis import cycle_basis
from ..model.inquiries import recurrent
from ..model.names import parameters_in
from ..quantities import symbols as q
from ..quantities.evaluators.evaluator import Parameters, Unsupported, with_values
from ..quantities.evaluators.exact_values import exact_evaluator, is_finite, with_entries
from ..quantities.evaluators.logarithms import LogSum
from ..quantities.statements import Named, Term
from ..quantities.symbols import STEPS, TIME
from .claim import UserClaim
from .domain import Domain

_MOST_EDGES = 10  # for a steady state in more than a few symbols
_FEW_SYMBOLS = 3
_MOST_TERMS = 300
_MOST_CASES = 8


class Solution(NamedTuple):
    symbol: sp.Symbol
    value: sp.Expr  # in the other symbols


def equations(claim: UserClaim, chain: MaskedChain) -> list[sp.Expr]:
    """What the conditions set to 0."""
    found: list[sp.Expr] = []
    for gap in (x.relation.difference for x in claim.conditions if x.relation.kind == "=="):
        is_equilibrium = gap.as_coeff_Mul()[1] == q.entropy_production
        found += _cycle_conditions(chain) if is_equilibrium else [gap]
    return found


def _cycle_conditions(chain: MaskedChain) -> Iterator[sp.Expr]:
    """Kolmogorov's criterion: at equilibrium each cycle has the same product in both directions."""
    edges = recurrent(chain).network.edges
    for cycle in cycle_basis([(x.i, x.j) for x in edges]):
        steps = [(edges[k].forward, edges[k].backward)[::sign] for k, sign in cycle]
        forward, backward = (sp.Mul(*values) for values in zip(*steps))
        yield forward - backward


def in_parameters(gap: sp.Expr, chain: MaskedChain, known: Parameters) -> sp.Expr | None:
    """An expression in the parameters and t that is 0 wherever `gap` is, or None if none is found.

    The parameters in `known` are replaced by their values.
    """
    logarithms = [x for x in gap.atoms(sp.log) if x.has(Term)]
    constant, varying = gap.as_independent(*logarithms, as_Add=True)
    multiple, logarithm = varying.as_coeff_Mul()
    if logarithm in logarithms and not constant.has(Term, Named):  # such as an affinity
        gap = logarithm.args[0] - sp.exp(-constant / multiple)
    if gap.has(STEPS, Named):
        return None
    if all(isinstance(x, q.a) for x in gap.atoms(Term)):
        gap = with_values(with_entries(gap, chain), known)
        return gap if is_finite(gap) else None
    if len(chain.network.edges) > _MOST_EDGES and len(chain.parameters) - len(known) > _FEW_SYMBOLS:
        return None
    # The evaluator would split a logarithm, which is only a coefficient here.
    constants = {x: sp.Dummy() for x in gap.atoms(sp.log) if not x.has(Term, sp.Dummy)}
    if gap.has(TIME) or (constants and any(x.has(*constants) for x in gap.atoms(Term))):
        return None
    with suppress(InputError, Unsupported, ZeroDivisionError):
        gap = gap.xreplace(constants)
        evaluator = exact_evaluator(chain, [gap], known, chain.subs(known))
        if not isinstance(value := evaluator.value(gap, {}), LogSum):
            top, _ = evaluator.field.parts(value)
            if len(getattr(top, "top", ())) <= _MOST_TERMS:
                restored = {dummy: with_values(x, known) for x, dummy in constants.items()}
                return evaluator.field.expr(top, factor=False).xreplace(restored)
    return None


def cases(claim: UserClaim, domain: Domain) -> list[Parameters]:
    """Substitutions, one of which holds wherever the claim's conditions do.

    An equation that cannot be solved completely is left out, so with none there is one empty case.
    """
    found: list[Parameters] = [{}]
    for gap in equations(claim, domain.chain):
        if powers_of_zero(sp.Tuple(gap, *domain.chain.network.entries), domain.positive):
            continue
        closed = in_parameters(gap, domain.chain, {})
        split = [x for known in found for x in _split(gap, closed, known, domain)]
        found = split if len(split) <= _MOST_CASES else found
    return found


def _split(
    gap: sp.Expr, closed: sp.Expr | None, known: Parameters, domain: Domain
) -> Iterator[Parameters]:
    expr = in_parameters(gap, domain.chain, known) if closed is None else with_values(closed, known)
    solutions = None if expr is None or expr.has(TIME) else all_solutions(expr, domain.positive)
    if solutions is None:
        yield known
    for symbol, value in solutions or ():
        values = {x: with_values(old, {symbol: value}) for x, old in known.items()}
        values[symbol] = value
        if not all(map(is_finite, values.values())):
            yield known
        elif not domain.excludes(values):
            yield values


@lru_cache(maxsize=256)
def some_solutions(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> list[Solution]:
    """Each makes one factor 0. A positive symbol may be 0 too, where a transition vanishes."""
    found = []
    with suppress(InputError, ZeroDivisionError):
        field = Field([expr])
        for factor, _ in field.factors(field.element(expr), quickly=True):
            if (written := field.expr(factor, factor=False)).is_symbol:
                found.append(Solution(written, sp.S.Zero))
            elif 0 in signs_in_field(field, factor, positive):
                ways = sorted(_ways(field, factor, positive), key=lambda x: x.degree)
                found += [x for way in ways if way.degree == ways[0].degree for x in way.solutions]
    return found


def all_solutions(expr: sp.Expr, positive: frozenset[sp.Symbol]) -> list[Solution] | None:
    """One of these holds wherever the expression is 0. None if no such list is found."""
    if not is_finite(expr):
        return None
    with suppress(InputError, ZeroDivisionError):
        field = Field([expr])
        if field.is_zero(whole := field.element(expr)):
            return None
        found = []
        for factor, _ in field.factors(whole, quickly=True):
            if 0 in signs_in_field(field, factor, positive, [expr]):
                complete = [x for x in _ways(field, factor, positive) if x.is_complete]
                if not complete:
                    return None
                found += min(complete, key=lambda x: x.degree).solutions
        return list(dict.fromkeys(found))
    return None


class _Way(NamedTuple):
    solutions: list[Solution]
    degree: int  # A low one takes fewer roots, which keeps exact algebra quick.
    is_complete: bool  # not if a divisor, such as the leading coefficient, can vanish


def _ways(field: Field, factor: Exact, positive: frozenset[sp.Symbol]) -> Iterator[_Way]:
    """For each generator in a power of which the factor is linear or quadratic."""
    for number, generator in enumerate(field.generators[:-1]):
        coefficients = field.coefficients(factor, number)
        step = math.gcd(*(k for k, x in enumerate(coefficients) if x != 0))
        if not step or len(coefficients) > 2 * step + 1:
            continue
        *lower, lead = (field.expr(x) for x in coefficients[::step])
        if len(lower) == 1:
            roots = [-lower[0] / lead]
        else:
            square = lower[1] ** 2 - 4 * lower[0] * lead
            sides = () if possible_signs(square, positive) == {-1} else (1, -1)
            roots = [(side * sp.sqrt(square) - lower[1]) / (2 * lead) for side in sides]
        for symbol in sorted(parameters_in([generator]), key=str):
            if any(x.has(symbol) for x in (*lower, lead)):
                continue
            found = [inverses(generator**step, Inverse(x), symbol, positive) for x in roots]
            if None not in found:
                values = [x for part in found for x in part or ()]
                divisors = [lead, *(divisor for x in values for divisor in x.divisors)]
                yield _Way(
                    solutions=[Solution(symbol, x.value) for x in values],
                    degree=len(coefficients) - 1,
                    is_complete=not any(0 in possible_signs(x, positive) for x in divisors),
                )
