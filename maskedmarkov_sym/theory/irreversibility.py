"""The irreversibility of the record, Eq. (24), in closed form.

It is the sum of f(p_ij(n) p_j, p_ji(n) p_i) over all pairs of visible states and all lengths n.
Terms in which the two fluxes keep one ratio can be added up inside f, since f is homogeneous.

With several lumps, the record also shows through which one an excursion went, so the sum runs over
them too. That is the whole record only if every excursion ends in a visible state.
"""

from functools import cached_property

import sympy as sp

from ..arithmetic.kinds import ExactArray
from ..errors import SeveralLumps, shorten
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, lump_indices, recurrent
from .abbreviations import Abbreviations
from .entropy import closed_sum
from .exact_chain import ExactChain
from .fluxes import Flow, flux_sum, opposite_fluxes, touching
from .modes import closed_forms
from .passages import lump_passage, time_symbol
from .steady_state import printed_flow
from .support import Support, support


def irreversibility(chain: MaskedChain) -> sp.Expr:
    """How well the record can be told from its time reverse, ΔΣ_DKL. Ehrich (2021), Eq. (24).

    It is a lower bound on `entropy_production`, and can be positive where no current is visible.

    Parameters
    ----------
    chain
        A chain in which no two classes of several states touch. Otherwise successive dwells can
        be correlated, the jump probabilities do not determine the value, and `InputError` is
        raised. Parameters stay symbols.

    Returns
    -------
    sympy.Expr
        The value in k_B per step, or per unit time for rates. It holds a `Sum` or an `Integral`,
        unless p_ij(n)/p_ji(n) is the same for all n ≥ 2. `bounds` gives it as a number.

    Examples
    --------
    >>> ring = mm.MaskedChain([[0, 1, 2], [2, 0, 1], [1, 2, 0]], 2, continuous=True)
    >>> mm.irreversibility(ring)
    log(8)/3
    >>> mm.irreversibility(mm.example("paper")).has(sp.Sum)
    True
    """
    return irreversibility_formula(chain, Abbreviations(chain))


def require_separate_lumps(chain: MaskedChain) -> None:
    """Refuse a chain without transient states in which one lump leads straight into another."""
    v = len(chain.visible)
    for i, j in graph.pairs(touching(chain)[v:, v:]):
        first, second = (shorten(chain.observation.lumps[k].name) for k in (i, j))
        raise SeveralLumps(
            f"the classes {first} and {second} both hold several states and touch, so successive "
            "dwells can be correlated, and the jump probabilities p_ijk do not determine the "
            "irreversibility"
        )


def seen_in_steady_state(chain: MaskedChain) -> MaskedChain:
    """The chain for which Eq. (24) is written. Transient states could make lumps seem to touch."""
    return recurrent(chain) if has_several_lumps(chain) else chain


def irreversibility_formula(chain: MaskedChain, names: Abbreviations) -> sp.Expr:
    chain = seen_in_steady_state(chain)
    require_separate_lumps(chain)
    exact, names = ExactChain(chain), names.within(chain)
    supports = [support(chain, lump) for lump in lump_indices(chain)]
    if any(possible.one_way for possible in supports):
        return sp.oo
    printed = printed_flow(exact, names)
    total = closed_sum(exact.field, exact.flow.direct_pairs(), printed.direct_pairs())
    if total is sp.oo:
        return total
    for lump, possible in enumerate(supports):
        terms = _ExcursionTerms(exact, printed, names, lump, possible)
        for i, j in possible.pairs():
            ratio = terms.excursions.constant_ratio(i, j)
            if ratio is None:
                total += terms.series(i, j)
            elif len(chain.classes) > 3:
                total += terms.together(i, j, terms.totals)
            elif total != 0:
                # Eqs. (36) and (37): the only other route carries the direct current back.
                ((forward, backward),) = printed.direct_pairs()
                affinity = exact.field.expr(exact.matrix[i, j] / exact.matrix[j, i] / ratio)
                total = (forward - backward) * sp.log(affinity)
    return total


class _ExcursionTerms:
    """The terms of Eq. (24) with n ≥ 2, for one lump."""

    def __init__(
        self, exact: ExactChain, printed: Flow, names: Abbreviations, lump: int, possible: Support
    ) -> None:
        self.exact, self.p, self.names, self.possible = exact, printed.p, names, possible
        self.passage = lump_passage(exact.chain, names, lump)
        self.excursions = exact.through(self.passage.inside)
        self.time = time_symbol(exact.chain, names)

    @cached_property
    def totals(self) -> ExactArray:
        return self.excursions.total()

    @cached_property
    def closed_forms(self) -> sp.ImmutableMatrix:
        return closed_forms(self.passage, self.names, self.time)

    def together(self, i: int, j: int, chances: ExactArray) -> sp.Expr:
        """The term for some excursions taken together, whose probabilities are `chances`."""
        written = {place: self.exact.field.expr(chances[place]) for place in ((i, j), (j, i))}
        exact = opposite_fluxes(chances, self.exact.weights, [(i, j)])
        return closed_sum(self.exact.field, exact, opposite_fluxes(written, self.p, [(i, j)]))

    def general_term(self, i: int, j: int, at: sp.Expr) -> sp.Expr:
        """The term for the length `at`, which is an expression in n or t."""
        jumps = {}
        for place in ((i, j), (j, i)):
            name = self.passage.function(self.names, *place)(self.time)
            jumps[place] = self.names.define(name, self.closed_forms[place]).xreplace(
                {self.time: at}
            )
        return flux_sum(opposite_fluxes(jumps, self.p, [(i, j)]), sp.log, sp.S.Zero)

    def series(self, i: int, j: int) -> sp.Expr:
        """The sum over those n at which the jump is possible, so that no term is 0/0."""
        n, start, stride = self.time, self.possible.start, self.possible.stride
        if self.excursions.continuous:
            return sp.Integral(self.general_term(i, j, n), (n, 0, sp.oo))
        total = sp.Add(*(self.together(i, j, self.excursions.term(k)) for k in range(start)))
        for first in range(start, start + stride):
            if not self.possible.at(first)[i, j]:
                continue
            if self.excursions.constant_ratio(i, j, first, stride) is not None:
                total += self.together(i, j, self.excursions.total(first, stride))
            elif stride == 1:
                total += sp.Sum(self.general_term(i, j, n), (n, first + 2, sp.oo))
            else:
                total += sp.Sum(self.general_term(i, j, stride * n + first + 2), (n, 0, sp.oo))
        return total
