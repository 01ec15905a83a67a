"""Write an inequality in variables that are not negative, in several ways, and try each."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import sympy as sp

from ...arithmetic.short_forms import terms
from ...errors import InputError
from ...quantities import symbols as q
from ...quantities.evaluators.evaluator import Parameters, Unsupported
from ...quantities.evaluators.exact_values import exact_evaluator, is_finite
from ...quantities.evaluators.logarithms import LogSum
from ...quantities.statements import Relation, excess
from ...theory.fluxes import Flow, flux_sum
from ..claim import UserClaim
from ..domain import Domain
from .bounded import COARSE, as_variables, has_finite_entropy, quantities_in, theorems
from .functions import holds
from .rational import Facts, Methods

_MOST_TERMS, _MOST_STATES = 600, 8  # for quantities that are written out
_Way = Callable[[list[sp.Expr], Domain], tuple[Parameters, Facts]]


def by_theorems(statement: Relation, claim: UserClaim, domain: Domain) -> Methods | None:
    """From the quantities' ranges and the kernel's theorems, with no algebra of the chain."""
    return _prove(statement, claim, domain, _bounded)


def by_writing_out(statement: Relation, claim: UserClaim, domain: Domain) -> Methods | None:
    """With each quantity written out."""
    return _prove(statement, claim, domain, _written_out)


def _prove(statement: Relation, claim: UserClaim, domain: Domain, way: _Way) -> Methods | None:
    if statement.kind not in (">=", "<="):
        return None
    gap, facts = excess(statement), _conditions(claim)
    quantities = quantities_in(sp.Tuple(gap, *(x for x, _ in facts)))
    if quantities and not has_finite_entropy(domain.chain):
        return None
    # ValueError is SymPy's, for a maximum that is not real in some case.
    with suppress(InputError, Unsupported, ZeroDivisionError, ValueError):
        values, more = way(quantities, domain)
        gaps, names = zip((gap, ""), *facts, *more)
        target, *known = written = _in_variables(sp.Tuple(*gaps).xreplace(values), domain)
        if is_finite(written):
            return holds(target, [*zip(known, names[1:])])
    return None


def _conditions(claim: UserClaim) -> Facts:
    relations = [x.relation for x in claim.conditions if x.relation.kind != "!="]
    gaps = [*map(excess, relations), *(-excess(x) for x in relations if x.kind == "==")]
    return [(x, "the conditions") for x in gaps]


def _in_variables(x: sp.Tuple, domain: Domain) -> sp.Tuple:
    """With new symbols, of which SymPy knows the sign and nothing else."""
    new = {}
    for symbol in sorted(x.free_symbols, key=sp.default_sort_key):
        is_positive = symbol in domain.positive or symbol.is_nonnegative
        new[symbol] = sp.Dummy(nonnegative=True) if is_positive else sp.Dummy(real=True)
    return x.xreplace(new)


def _bounded(quantities: list[sp.Expr], domain: Domain) -> tuple[Parameters, Facts]:
    if not quantities:
        raise Unsupported
    carried = ", carried over to rates" * domain.chain.continuous
    known = [
        (x, f"the theorem {name}, which holds for all sizes{carried * (name == COARSE)}")
        for x, name in theorems(quantities, domain.chain)
    ]
    quantities = quantities_in(sp.Tuple(*quantities, *(x for x, _ in known)))
    return as_variables(quantities, domain.chain), known


def _written_out(quantities: list[sp.Expr], domain: Domain) -> tuple[Parameters, Facts]:
    """In the parameters, with the entropy production as the sum of Eq. (3)."""
    chain, values = domain.chain, {}
    if quantities and len(chain.states) > _MOST_STATES:
        raise Unsupported
    exact = exact_evaluator(chain, quantities)
    exact.positive = domain.positive

    def written(quantity: sp.Expr) -> sp.Expr:
        if quantity.has(q.STEPS, q.TIME):
            raise Unsupported
        if isinstance(found := exact.value(quantity, {}), LogSum) or terms(found) > _MOST_TERMS:
            raise Unsupported
        # Where its denominator vanishes, the quantity need not be what the formula says.
        if 0 in exact.signs(exact.field.parts(found)[1]):
            raise Unsupported
        return exact.field.expr(found)

    for x in quantities:
        if x == q.entropy_production:
            p = np.array([written(q.p(k + 1)) for k in range(len(chain.states))])
            flow = Flow(chain, np.array(chain.matrix), p, lambda entry: entry)
            values[x] = flux_sum(flow.all_pairs(), sp.log, sp.S.Zero)
        else:
            values[x] = written(x)
    entries = (x for (i, j), x in chain.network.nonzero.items() if i != j or not chain.continuous)
    return values, [(x, "the validity of the chain") for x in entries]
