"""The entropy production, Eq. (3), and its coarse-grained value, Eq. (5), in closed form."""

from contextlib import suppress
from functools import partial

import sympy as sp

from ..arithmetic.field import Field
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import short_log
from ..errors import TooLarge
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import require_chain
from .abbreviations import Abbreviations
from .cycles import cycle_sum, edge_links, flux_link
from .exact_chain import ExactChain
from .fluxes import Pairs, flux_term, touching
from .steady_state import WrittenSteadyState


def closed_sum(field: Field, exact: Pairs[Exact], printed: Pairs[sp.Expr]) -> sp.Expr:
    """Σ (x − y) ln(x/y) over `printed`. The exact fluxes tell which terms are 0 or ∞."""
    terms = []
    for (forward, backward), pair in zip(exact, printed):
        if field.is_zero(forward - backward):
            continue
        if forward == 0 or backward == 0:
            return sp.oo
        terms.append(flux_term(*pair, partial(short_log, positive=())))
    return sp.Add(*terms)


def entropy_production_formula(chain: MaskedChain, names: Abbreviations) -> sp.Expr:
    """Currents times affinities, or for a very large network the sum over its edges."""
    steady = WrittenSteadyState(ExactChain(chain), names)
    links = edge_links(steady)
    if any(weight == 0 for link in links for weight in link.weights):
        return sp.oo
    with suppress(TooLarge):
        return cycle_sum(steady, links)
    steady = WrittenSteadyState(ExactChain(chain), names)  # the first may have used up its budget
    return closed_sum(steady.exact.field, steady.exact.flow.all_pairs(), steady.flow.all_pairs())


def coarse_grained_formula(chain: MaskedChain, names: Abbreviations) -> sp.Expr:
    """The sum over the pairs of classes, or over their cycles if that is shorter."""
    steady = WrittenSteadyState(ExactChain(chain), names)
    exact, printed = steady.exact.flow.coarse_pairs(), steady.flow.coarse_pairs()
    forms = [closed_sum(steady.exact.field, exact, printed)]
    if steady.is_short and forms[0] is not sp.oo:
        links = map(flux_link, graph.pairs(touching(chain)), exact, printed)
        with suppress(TooLarge):
            forms.append(
                cycle_sum(
                    steady, [link for link in links if link.weights[0] != 0 != link.weights[1]]
                )
            )
    return min(forms, key=names.length) if len(forms) > 1 else forms[0]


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
        a transition has no reverse. It is written as the currents of `cycles` times their
        affinities, so parallel channels count one by one.

    Examples
    --------
    >>> ring = mm.MaskedChain([[0, 1, 2], [2, 0, 1], [1, 2, 0]], 2, continuous=True)
    >>> mm.entropy_production(ring)
    log(2)
    """
    require_chain(chain)
    return entropy_production_formula(chain, Abbreviations(chain))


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
    require_chain(chain)
    return coarse_grained_formula(chain, Abbreviations(chain))
