"""The places near which a claim is most likely to fail, and which random values never hit.

Such a seam is the edge of an inequality, a kink, the zero of a square or a root, or a place where
one of the model's transitions vanishes.
"""

import sympy as sp

from ...quantities.evaluators.evaluator import Operator
from ..claim import UserClaim
from ..domain import Domain
from ..solving import in_parameters, some_solutions

_MOST_SEAMS = 30


def seams(claim: UserClaim, domain: Domain) -> list[sp.Expr]:
    """Expressions in the parameters and t, each of which is 0 on a seam."""
    gaps = [x.relation.difference for x in claim.conditions if x.relation.kind != "=="]
    gaps += [x.relation.difference for x in claim.links if x.relation.kind != "=="]
    gaps += [x.args[0] for x in claim.atoms(sp.Abs)]
    gaps += [x.args[0] - x.args[1] for x in claim.atoms(sp.Max, sp.Min) if len(x.args) > 1]
    gaps += [x.lhs - x.rhs for x in claim.atoms(sp.Rel)]
    gaps += [x.base for x in claim.atoms(sp.Pow) if x.base.is_Add]
    if not domain.shape:
        off_diagonal = {x for (i, j), x in domain.chain.network.nonzero.items() if i != j}
        entries = off_diagonal if domain.chain.continuous else set(domain.chain.network.entries)
        entries |= {x.value for x in domain.chain.network.channels}
        gaps += sorted((x for x in entries if x.has(sp.Add)), key=sp.default_sort_key)
    gaps = [x for x in gaps if not x.has(Operator)][:_MOST_SEAMS]
    found = (in_parameters(gap, domain.chain, {}) for gap in gaps)
    return [x for x in found if x is not None and some_solutions(x, domain.positive)]
