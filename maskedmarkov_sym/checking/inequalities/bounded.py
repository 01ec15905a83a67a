"""Quantities as variables, of which only their ranges and the kernel's theorems are known."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

import sympy as sp

from ...arithmetic.kinds import Place
from ...model.chain import MaskedChain
from ...model.inquiries import has_several_lumps, recurrent_states
from ...quantities import symbols as q
from ...quantities.evaluators.evaluator import Operator
from ...quantities.operators.counts import Cumulant, tallies
from ...quantities.operators.monomials import JUMPS
from ...quantities.statements import Named, Term
from ...quantities.table import ENTROPIES

# The claims of `verify` that are used here. The kernel has proved each for all sizes.
THEOREMS = COARSE, JUMPS_BOUND, UNCERTAINTY = (
    "coarse-grained-bound",
    "irreversibility-bound",
    "uncertainty-relation",
)


def quantities_in(expr: sp.Basic) -> list[sp.Expr]:
    """The outermost ones."""
    if isinstance(expr, Term | Named):
        return [expr]
    return list(dict.fromkeys(x for part in expr.args for x in quantities_in(part)))


def has_finite_entropy(chain: MaskedChain) -> bool:
    """Whether each state is visited and each transition has a reverse, so that all is finite."""
    return not chain.network.one_way() and len(recurrent_states(chain)) == len(chain.states)


def as_variables(quantities: list[sp.Expr], chain: MaskedChain) -> dict[sp.Expr, sp.Expr]:
    """Probabilities of events that exclude each other become weights over the sum of weights."""
    found, exclusive = {}, defaultdict(list)
    for x in quantities:
        is_entropy = isinstance(x, Named) and x.name in ENTROPIES
        is_never_negative = isinstance(x, Operator) and x.is_never_negative
        is_rate = isinstance(x, q.a) and x.args[0] != x.args[1]
        is_positive = is_entropy or is_never_negative or is_rate or isinstance(x, (q.p, *JUMPS))
        found[x] = sp.Dummy(nonnegative=True) if is_positive else sp.Dummy(real=True)
        if isinstance(x, q.p):
            exclusive["states",].append(x)
        elif isinstance(x, q.jump) and not chain.continuous:
            exclusive[x.args[1:]].append(x)  # the same source and length
    for kind, events in exclusive.items():
        is_all = kind == ("states",) and len(events) == len(chain.states)
        total = sp.Add(*map(found.get, events), 0 if is_all else sp.Dummy(nonnegative=True))
        found |= {x: found[x] / total for x in events}
    return found


def _mean_of_net_count(variance: Cumulant, chain: MaskedChain) -> sp.Expr | None:
    """None unless each transition adds a fraction, and its reverse takes that off again."""
    increments: dict[Place, sp.Expr] = defaultdict(int)
    for weight, targets, sources, _ in tallies(variance.args[1]):
        if not (targets and weight.is_Rational):
            return None
        for i, j in product(targets, sources):
            if i != j and chain.edges[i, j]:
                increments[i, j] += weight
    if any(x + increments.get((j, i), 0) != 0 for (i, j), x in increments.items()):
        return None
    return sp.Add(*(x * q.a(i + 1, j + 1) * q.p(j + 1) for (i, j), x in increments.items()))


def theorems(quantities: list[sp.Expr], chain: MaskedChain) -> Iterator[tuple[sp.Expr, str]]:
    """What the kernel's claims say is not negative, on a chain that `has_finite_entropy`.

    Eqs. (5) and (24) are proved for steps and one lump. Rates K have the steady state of the steps
    1 + εK and ε times their fluxes, so the first carries over.
    """
    if chain.network.parallel:
        return
    if q.coarse_grained in quantities and not has_several_lumps(chain):
        yield q.entropy_production - q.coarse_grained, COARSE
    if q.irreversibility in quantities and not (has_several_lumps(chain) or chain.continuous):
        yield q.entropy_production - q.irreversibility, JUMPS_BOUND
    for x in quantities if chain.continuous else ():
        is_variance = isinstance(x, Cumulant) and x.orders == (2,)
        if is_variance and (mean := _mean_of_net_count(x, chain)) is not None:
            yield x * q.entropy_production - 2 * mean**2, UNCERTAINTY
