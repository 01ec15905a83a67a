"""The irreversibility of the record, Eq. (24), in closed form.

It is the sum of f(p_ij(n) p_j, p_ji(n) p_i) over all pairs of visible states and all lengths n.
Terms in which the two fluxes keep one ratio can be added up inside f, since f is homogeneous.

With several lumps, the record also shows through which one an excursion went, so the sum runs over
them too. That is the whole record only if every excursion ends in a visible state.
"""

from functools import cached_property

import sympy as sp
from flint import fmpq

from ..arithmetic.evaluable import Integral, Sum
from ..arithmetic.kinds import ExactArray
from ..arithmetic.quotients import Exact
from ..arithmetic.short_forms import short_form
from ..errors import SeveralLumps, shorten
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import (
    has_several_lumps,
    lump_indices,
    recurrent,
    require_chain,
    require_observer,
)
from .abbreviations import Abbreviations
from .cycles import Link, cycle_sum, flux_link
from .entropy import closed_sum
from .exact_chain import ExactChain
from .excursions import Excursions
from .fluxes import Pairs, flux_sum, opposite_fluxes, touching
from .modes import closed_forms
from .passages import lump_passage, time_symbol
from .steady_state import WrittenSteadyState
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
        unless p_ij(n)/p_ji(n) is the same for all n ≥ 2. `evalf` and `sympy.lambdify`
        evaluate those, and `bounds` gives a number whose digits are proved.

    Examples
    --------
    >>> ring = mm.MaskedChain([[0, 1, 2], [2, 0, 1], [1, 2, 0]], 2, continuous=True)
    >>> mm.irreversibility(ring)
    log(2)
    >>> mm.irreversibility(mm.example("paper")).has(sp.Sum)
    True
    """
    require_chain(chain)
    return irreversibility_formula(chain, Abbreviations(chain))


def require_separate_lumps(chain: MaskedChain) -> None:
    """Refuse a chain without transient states in which one lump leads straight into another."""
    require_observer(chain, "the irreversibility")
    v = len(chain.visible)
    for i, j in graph.pairs(touching(chain)[v:, v:]):
        first, second = (shorten(chain.observation.lumps[k].name) for k in (i, j))
        raise SeveralLumps(
            f"the classes {first} and {second} both hold several states and touch, so successive "
            "dwells can be correlated, and the jump probabilities p_ijk need not determine the "
            "irreversibility"
        )


def seen_in_steady_state(chain: MaskedChain) -> MaskedChain:
    """The chain for which Eq. (24) is written. Transient states could make lumps seem to touch."""
    return recurrent(chain) if has_several_lumps(chain) else chain


def irreversibility_formula(chain: MaskedChain, names: Abbreviations) -> sp.Expr:
    chain = seen_in_steady_state(chain)
    require_separate_lumps(chain)
    supports = [support(chain, lump) for lump in lump_indices(chain)]
    if any(possible.one_way for possible in supports):
        return sp.oo
    steady = WrittenSteadyState(ExactChain(chain), names.within(chain))
    exact, printed = steady.exact.flow.direct_pairs(), steady.flow.direct_pairs()
    direct = closed_sum(steady.exact.field, exact, printed)
    if direct is sp.oo:
        return direct
    lumps = [_LumpTerms(steady, lump, possible) for lump, possible in enumerate(supports)]
    links = [lump.link(*pair) for lump in lumps for pair in lump.possible.pairs()]
    if None not in links:
        # Every ratio is constant, so the jumps form a network of their own: Eqs. (36) and (37).
        v = len(chain.visible)
        places = graph.pairs(chain.edges[:v, :v])
        direct_links = [
            flux_link(place, x, y)._replace(
                weights=(steady.exact.matrix[place], steady.exact.matrix[place[::-1]])
            )
            for place, x, y in zip(places, exact, printed)
            if x[0] != 0
        ]
        return cycle_sum(steady, direct_links + [link for link in links if link])
    return direct + sp.Add(
        *(lump.series(*pair) for lump in lumps for pair in lump.possible.pairs())
    )


def jump_groups(
    excursions: Excursions, possible: Support, i: int, j: int
) -> tuple[list[ExactArray], list[int]]:
    """The excursions between i and j, sorted by their number k of steps among hidden states.

    First come the probabilities of groups whose ratio is constant, each of which gives one term.
    Then comes the least k of each series k, k + stride, … in which the ratio varies. Lengths at
    which the jump is impossible are left out, so that no term is 0/0.
    """
    if excursions.constant_ratio(i, j) is not None:
        return [excursions.total()], []
    if excursions.continuous:
        return [], [0]
    together, varying = [excursions.term(k) for k in range(possible.start)], []
    for first in range(possible.start, possible.start + possible.stride):
        if not possible.at(first)[i, j]:
            continue
        if excursions.constant_ratio(i, j, first, possible.stride) is None:
            varying.append(first)
        else:
            together.append(excursions.total(first, possible.stride))
    return together, varying


def over_lengths(
    term: sp.Expr, time: sp.Symbol, excursions: Excursions, first: int, stride: int
) -> sp.Expr:
    """The sum of a term over the lengths n = k + 2 of one series, or its integral over all t."""
    if term == 0:
        return term
    if excursions.continuous:
        return Integral(term, (time, 0, sp.oo))
    if stride == 1:
        return Sum(term, (time, first + 2, sp.oo))
    return Sum(term.xreplace({time: stride * time + first + 2}), (time, 0, sp.oo))


class _LumpTerms:
    """The terms of Eq. (24) with n ≥ 2, for one lump."""

    def __init__(self, steady: WrittenSteadyState, lump: int, possible: Support) -> None:
        self.steady, self.exact, self.names, self.possible = (
            steady,
            steady.exact,
            steady.names,
            possible,
        )
        self.passage = lump_passage(self.exact.chain, self.names, lump)
        self.excursions = self.exact.through(self.passage.inside)
        self.time = time_symbol(self.exact.chain, self.names)

    @cached_property
    def closed_forms(self) -> sp.ImmutableMatrix:
        return closed_forms(self.passage, self.names, self.time)

    def fluxes(self, i: int, j: int, chances: ExactArray) -> tuple[Pairs[Exact], Pairs[sp.Expr]]:
        """Those of some excursions taken together: exactly, and as they are printed."""
        written = {
            place: short_form(self.exact.field, chances[place]) for place in ((i, j), (j, i))
        }
        return (
            opposite_fluxes(chances, self.exact.weights, [(i, j)]),
            opposite_fluxes(written, self.steady.flow.p, [(i, j)]),
        )

    def link(self, i: int, j: int) -> Link | None:
        """All excursions between i and j as one link, if their ratio is constant."""

        def current() -> tuple[Exact, sp.Expr]:
            (exact,), (printed,) = self.fluxes(i, j, self.excursions.total())
            return flux_link((i, j), exact, printed).current()

        ratio = self.excursions.constant_ratio(i, j)
        return None if ratio is None else Link(i, j, None, (ratio, fmpq(1)), current)

    def general_term(self, i: int, j: int) -> sp.Expr:
        jumps = {}
        for place in ((i, j), (j, i)):
            name = self.passage.function(self.names, *place)(self.time)
            jumps[place] = self.names.define(name, self.closed_forms[place])
        return flux_sum(opposite_fluxes(jumps, self.steady.flow.p, [(i, j)]), sp.log, sp.S.Zero)

    def series(self, i: int, j: int) -> sp.Expr:
        together, varying = jump_groups(self.excursions, self.possible, i, j)
        total = sp.Add(*(closed_sum(self.exact.field, *self.fluxes(i, j, x)) for x in together))
        for first in varying:
            term = self.general_term(i, j)
            total += over_lengths(term, self.time, self.excursions, first, self.possible.stride)
        return total
