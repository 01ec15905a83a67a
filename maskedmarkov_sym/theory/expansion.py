"""Eqs. (3), (5) and (24) near equilibrium, as power series in one parameter.

At equilibrium each flux x equals its opposite y. Then x − y and ln(x/y) are both of first order,
so f starts at second order, and no logarithm is left in its coefficients.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic.branches import branches_in
from ..arithmetic.field import Field
from ..arithmetic.kinds import ExactArray, Number
from ..arithmetic.power_series import Expander, log_change, times
from ..arithmetic.quotients import Exact
from ..arithmetic.roots import Zeros
from ..arithmetic.short_forms import short_form, tidied
from ..errors import InputError, listing, require_whole, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value, exact, substitute
from ..model.inquiries import chosen_parameter, is_valid_at, lump_indices, require_chain
from .abbreviations import Abbreviations
from .cycles import cycles
from .exact_chain import ExactChain, is_balanced
from .excursions import Blocks, Excursions
from .fluxes import opposite_fluxes
from .irreversibility import jump_groups, over_lengths, require_separate_lumps, seen_in_steady_state
from .modes import closed_forms
from .passages import Passage, lump_passage, time_symbol
from .stall import validity
from .support import support

_EXPANDED = ("entropy_production", "coarse_grained", "irreversibility")
_HIGHEST_ORDER = 12


def expansion(
    chain: MaskedChain,
    quantity: str,
    parameter: str | sp.Symbol | None = None,
    order: int = 2,
    *,
    around: Value | None = None,
) -> sp.Expr:
    """The Taylor polynomial of Ehrich (2021), Eq. (3), (5) or (24), around a point of equilibrium.

    Parameters
    ----------
    chain
        A chain that one value of the parameter brings into detailed balance.
    quantity
        "entropy_production", "coarse_grained" or "irreversibility".
    parameter
        The one to expand in. It may be left out if there is only one.
    order
        The highest power that is kept, from 2 to 12.
    around
        The parameter's value at equilibrium. By default it is found from the cycles' affinities.

    Returns
    -------
    sympy.Expr
        A polynomial in the distance from that value. The coefficients of the irreversibility hold
        a `Sum` or an `Integral` where it does.

    Examples
    --------
    >>> ring = [[0, "k", "k*exp(F)"], ["k*exp(F)", 0, "k"], ["k", "k*exp(F)", 0]]
    >>> mm.expansion(mm.MaskedChain(ring, 2, continuous=True), "entropy_production", "F", 3)
    F**3*k/2 + F**2*k
    """
    require_chain(chain)
    symbol = chosen_parameter(chain, parameter, "expand in with --expand")
    point = equilibrium(chain, symbol, around)
    found = expansion_coefficients(chain, Abbreviations(chain), quantity, symbol, point, order)
    return sp.Add(*(x * (symbol - point) ** k for k, x in enumerate(found)))


def equilibrium(chain: MaskedChain, symbol: sp.Symbol, around: Value | None) -> sp.Expr:
    """The value of the parameter at which the chain is in detailed balance."""
    if around is not None:
        known = {s.name: s for s in chain.parameters if s != symbol}
        candidates = [substitute(exact(around), known)]
        if not candidates[0].free_symbols <= set(known.values()):
            raise InputError(
                f"cannot expand around {shorten(around)}; use the other parameters only"
            )
    else:
        affinities = (cycle.affinity for cycle in cycles(chain) if cycle.affinity.has(symbol))
        ratio = sp.exp(next(affinities, sp.S.Zero))
        field = Field([ratio])
        found = Zeros(field, field.element(ratio) - 1, symbol).found
        candidates = [sp.S.Zero, *(x for x in found if not x.has(sp.Float))]
        candidates = [x for x in candidates if validity(chain, symbol, x) is not None]
    for value in candidates:
        if is_valid_at(chain, symbol, value) and _is_regular_equilibrium(
            chain, chain.subs({symbol: value})
        ):
            return value
    where = (
        f"at {symbol} = {shorten(around)}"
        if around is not None
        else f"at any value of {symbol} found"
    )
    raise InputError(
        f"the model is not in detailed balance, with all its transitions possible, {where}; "
        "`derive MODEL cycles` gives the conditions. Set other parameters, or name the point "
        "with --around"
    )


def _is_regular_equilibrium(chain: MaskedChain, at_point: MaskedChain) -> bool:
    """Where a transition vanishes, f has a logarithm and no power series."""
    before, after = ([edge[:3] for edge in x.network.edges] for x in (chain, at_point))
    if before != after or (chain.edges != at_point.edges).any():
        return False
    exact_chain = ExactChain(at_point)
    return is_balanced(exact_chain.field, exact_chain.flow.all_pairs())


def expansion_coefficients(
    chain: MaskedChain,
    names: Abbreviations,
    quantity: str,
    symbol: sp.Symbol,
    point: sp.Expr,
    order: int,
) -> list[sp.Expr]:
    """The Taylor coefficients from order 0 on."""
    quantity = str(quantity).replace("-", "_")
    if quantity not in _EXPANDED:
        raise InputError(f"'{shorten(quantity)}' has no expansion; use {listing(_EXPANDED)}")
    require_whole("the order", order, 2, _HIGHEST_ORDER)
    if any(branches_in(x, symbol) for x in chain.network.entries):
        raise InputError(
            f"an entry is piecewise in {symbol}, so it may have no series; write one piece"
        )
    if quantity == "irreversibility":
        chain = seen_in_steady_state(chain)
        require_separate_lumps(chain)
    series = _FluxSeries(ExactChain(chain), symbol, point, order)
    flow = series.exact.flow
    if quantity == "irreversibility":
        return _irreversibility(series, names.within(chain))
    return series.of_sum(flow.coarse_pairs() if quantity == "coarse_grained" else flow.all_pairs())


def flux_term_series(x: Sequence[Number], y: Sequence[Number]) -> list[Number]:
    """The series of f(x, y) from those of x and y, which start with the same value."""
    logarithm = [a - b for a, b in zip(log_change(x), log_change(y))]
    return times([a - b for a, b in zip(x, y)], logarithm)


class _FluxSeries:
    """The series of fluxes that are given in the weights of the steady state."""

    def __init__(self, exact: ExactChain, symbol: sp.Symbol, point: sp.Expr, order: int) -> None:
        self.exact, self.order = exact, order
        self.expander = Expander(exact.field, symbol, point, order)
        self.total = exact.weights.sum()

    def of_sum(self, pairs: Iterable[tuple[Exact, Exact]]) -> list[sp.Expr]:
        """The coefficients of the sum of f."""
        found = [fmpq(0)] * (self.order + 1)
        for pair in pairs:
            if not is_balanced(self.exact.field, [pair]):
                terms = flux_term_series(*(self.expander.series(x / self.total) for x in pair))
                found = [a + b for a, b in zip(found, terms)]
        return [short_form(self.expander.field, x) for x in found]

    def of_matrix(self, matrix: ExactArray) -> sp.ImmutableMatrix:
        """A matrix's series as one block matrix. Such matrices multiply as the series do."""
        rows, columns = matrix.shape
        whole = sp.zeros(self.order * rows, self.order * columns)
        for (i, j), entry in np.ndenumerate(matrix):
            found = self.expander.series(entry)
            for later, k in combinations_with_replacement(range(self.order), 2):
                whole[k * rows + i, later * columns + j] = self.expander.field.expr(
                    found[k - later]
                )
        return whole.as_immutable()


def _irreversibility(series: _FluxSeries, names: Abbreviations) -> list[sp.Expr]:
    exact_chain, pairs = series.exact, series.exact.flow.direct_pairs()
    endless = [sp.S.Zero] * (series.order + 1)
    for lump, states in enumerate(lump_indices(exact_chain.chain)):
        excursions, possible = exact_chain.through(states), support(exact_chain.chain, states)
        jumps = _JumpSeries(series, excursions, lump_passage(exact_chain.chain, names, lump), names)
        for i, j in possible.pairs():
            together, varying = jump_groups(excursions, possible, i, j)
            for chances in together:
                pairs += opposite_fluxes(chances, exact_chain.weights, [(i, j)])
            for first in varying:
                for k, term in enumerate(jumps.term(i, j)):
                    endless[k] += over_lengths(term, jumps.time, excursions, first, possible.stride)
    return [a + b for a, b in zip(series.of_sum(pairs), endless)]


class _JumpSeries:
    """The series of the fluxes x_ij(n) = p_ij(n) p_j, whose coefficients are functions of n."""

    def __init__(
        self, series: _FluxSeries, excursions: Excursions, passage: Passage, names: Abbreviations
    ) -> None:
        self.series, self.excursions, self.passage, self.names = series, excursions, passage, names
        self.time = time_symbol(series.exact.chain, names)

    @cached_property
    def closed_forms(self) -> sp.ImmutableMatrix:
        """The coefficient of order k for the jump j → i stands in the row k·v + i."""
        series, excursions, v = self.series, self.excursions, len(self.excursions.direct)
        entry = series.of_matrix(excursions.entry * (series.exact.weights[:v] / series.total))[
            :, :v
        ]
        blocks = Blocks(
            sp.zeros(series.order * v, v),
            entry,
            *map(series.of_matrix, (excursions.exit, excursions.block)),
        )
        subscripts = {
            (k * v + i, j): (*labels, str(k))
            for (i, j), labels in self.passage.subscripts.items()
            for k in range(series.order)
            if i != j
        }
        passage = replace(self.passage, blocks=blocks, inside=(), subscripts=subscripts)
        return closed_forms(passage, self.names, self.time)

    def flux(self, i: int, j: int) -> list[sp.Expr]:
        found = []
        for k in range(self.series.order):
            name = sp.Function(self.passage.symbol(self.names, f"x{k}", (i, j)).name)
            form = self.closed_forms[k * len(self.excursions.direct) + i, j]
            found.append(self.names.shortened(name(self.time), form))
        return found

    def term(self, i: int, j: int) -> list[sp.Expr]:
        """The coefficients of f. The fluxes' own highest order does not enter them."""
        forward, backward = self.flux(i, j), self.flux(j, i)
        x, y = (sp.symbols(f"{name}:{self.series.order}", cls=sp.Dummy) for name in "xy")
        found = flux_term_series([*x, sp.S.Zero], [x[0], *y[1:], sp.S.Zero])
        values = dict(zip([*x, *y], [*forward, *backward]))
        return [tidied(term).xreplace(values) for term in found]
