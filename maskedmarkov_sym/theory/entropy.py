"""The entropy production, Eq. (3), and its coarse-grained value, Eq. (5), in closed form."""

import sympy as sp

from ..arithmetic.field import Field
from ..arithmetic.quotients import Exact
from ..model.chain import MaskedChain
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .fluxes import Flow, Pairs, Selection, flux_term
from .steady_state import printed_flow


def closed_sum(field: Field, exact: Pairs[Exact], printed: Pairs[sp.Expr]) -> sp.Expr:
    """The sum of f over `printed`. The same fluxes in exact form tell which terms are 0 or ∞."""
    terms = []
    for (forward, backward), pair in zip(exact, printed):
        if field.is_zero(forward - backward):
            continue
        if forward == 0 or backward == 0:
            return sp.oo
        terms.append(flux_term(*pair))
    return sp.Add(*terms)


def entropy_formula(select: Selection, chain: MaskedChain, names: Abbreviations) -> sp.Expr:
    """The sum of f over the fluxes that `select` pairs up."""
    exact = ExactChain(chain)
    return closed_sum(exact.field, select(exact.flow), select(printed_flow(exact, names)))


def entropy_production(chain: MaskedChain) -> sp.Expr:
    """The entropy ΔΣ that the whole chain produces in its steady state. Ehrich (2021), Eq. (3).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.

    Returns
    -------
    sympy.Expr
        ΔΣ in k_B per step, or per unit time for rates. It is 0 in detailed balance, and `oo` if
        a transition has no reverse. Parallel channels count one by one.

    Examples
    --------
    >>> ring = mm.MaskedChain([[0, 1, 2], [2, 0, 1], [1, 2, 0]], 2, continuous=True)
    >>> mm.entropy_production(ring)
    log(2)
    """
    return entropy_formula(Flow.all_pairs, chain, Abbreviations(chain))


def coarse_grained(chain: MaskedChain) -> sp.Expr:
    """The entropy production seen by an observer who takes the record to be Markovian.

    Each class is treated as one state. The result is a lower bound on `entropy_production`,
    and vanishes when no net current flows between classes. Ehrich (2021), Eq. (5).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.

    Returns
    -------
    sympy.Expr
        The value in k_B per step, or per unit time for rates.

    Examples
    --------
    >>> chain = mm.example("paper")
    >>> mm.coarse_grained(chain.subs(dmu=mm.stall(chain)[0]))
    0
    """
    return entropy_formula(Flow.coarse_pairs, chain, Abbreviations(chain))
