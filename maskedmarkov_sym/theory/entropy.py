"""The entropy production and its two model-free lower bounds, in closed form."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from ..arithmetic import linear
from ..arithmetic.field import Exact
from ..model import graph
from ..model.chain import MaskedChain
from ..model.graph import Array
from .abbreviations import Sheet
from .exact_chain import Algebra
from .jump_probabilities import closed_forms
from .steady_state import lumped, named_probabilities
from .support import Support, support


def flux_term(forward: Any, backward: Any, log: Callable[[Any], Any] = sp.log) -> Any:
    """(x − y) ln(x/y): what two opposite fluxes add to Eqs. (3), (5) and (24).

    `log` fits the kind of number, so every route shares this one formula.
    """
    return (forward - backward) * log(forward / backward)


def _flux_sum(algebra: Algebra, exact: Array, shown: Array) -> sp.Expr:
    """The sum over edges. `exact` decides which terms are 0 or infinite, `shown` is printed."""
    terms = []
    for i, j in graph.pairs(exact != 0):
        if not algebra.field.is_zero(exact[i, j] - exact[j, i]):
            if exact[i, j] == 0 or exact[j, i] == 0:
                return sp.oo
            terms.append(flux_term(shown[i, j], shown[j, i]))
    return sp.Add(*terms)


def _fluxes(algebra: Algebra, p: list[sp.Expr]) -> tuple[Array, Array]:
    shown = np.array(algebra.chain.matrix.tolist(), dtype=object) * np.array(p, dtype=object)
    return algebra.matrix * algebra.weights, shown


def entropy_production_on(chain: MaskedChain, sheet: Sheet) -> sp.Expr:
    algebra = Algebra(chain)
    return _flux_sum(algebra, *_fluxes(algebra, named_probabilities(algebra, sheet)))


def coarse_grained_on(chain: MaskedChain, sheet: Sheet) -> sp.Expr:
    algebra = Algebra(chain)
    fluxes = _fluxes(algebra, named_probabilities(algebra, sheet))
    return _flux_sum(algebra, *(lumped(flux, algebra.visible) for flux in fluxes))


def irreversibility_on(chain: MaskedChain, sheet: Sheet) -> sp.Expr:
    algebra, possible = Algebra(chain), support(chain)
    if possible.one_way:
        return sp.oo
    v, p = algebra.visible, named_probabilities(algebra, sheet)
    exact, shown = _fluxes(algebra, p)
    total = _flux_sum(algebra, exact[:v, :v], shown[:v, :v])
    excursions = _Excursions(algebra, sheet, possible, p)
    for i, j in possible.pairs() if total.is_finite is not False else ():
        ratio = algebra.constant_ratio(i, j)
        if ratio is None:
            total += excursions.series(i, j)
        elif v > 2:
            total += excursions.term(i, j, algebra.totals)
        elif total != 0:
            # Eqs. (36) and (37): the hidden route carries the direct current back.
            affinity = algebra.field.expr(algebra.matrix[i, j] / algebra.matrix[j, i] / ratio)
            total = (shown[i, j] - shown[j, i]) * sp.log(affinity)
    return total


class _Excursions:
    """The terms of Eq. (24) with n ≥ 2."""

    def __init__(self, algebra: Algebra, sheet: Sheet, possible: Support, p: list[sp.Expr]) -> None:
        self.algebra, self.sheet, self.possible, self.p = algebra, sheet, possible, p
        continuous = algebra.chain.continuous
        self.time = sheet.symbol("t" if continuous else "n")
        self._forms: sp.ImmutableMatrix | None = None

    def term(self, i: int, j: int, chances: Array) -> sp.Expr:
        """The term for one exact matrix of jump probabilities."""
        field, weights = self.algebra.field, self.algebra.weights
        forward: Exact = chances[i, j]
        if field.is_zero(forward * weights[j] - chances[j, i] * weights[i]):
            return sp.S.Zero
        return flux_term(field.expr(forward) * self.p[j], field.expr(chances[j, i]) * self.p[i])

    def general_term(self, i: int, j: int, at: sp.Expr) -> sp.Expr:
        chain, sheet = self.algebra.chain, self.sheet
        if self._forms is None:
            self._forms = closed_forms(chain, sheet, self.time)
        fluxes = []
        for to, source in ((i, j), (j, i)):
            name = jump_name(chain, sheet, to, source)(self.time)
            jump = sheet.define(name, self._forms[to, source]).xreplace({self.time: at})
            fluxes.append(jump * self.p[source])
        return flux_term(*fluxes)

    def series(self, i: int, j: int) -> sp.Expr:
        """The sum over those n at which the jump is possible, so that no term is 0/0."""
        algebra, n = self.algebra, self.time
        if algebra.chain.continuous:
            return sp.Integral(self.general_term(i, j, n), (n, 0, sp.oo))
        start, stride = self.possible.start, self.possible.stride
        total = sp.Add(*(self.term(i, j, algebra.excursion(k)) for k in range(start)))
        for first in range(start, start + stride):
            if not self.possible.at(first)[i, j]:
                continue
            if algebra.constant_ratio(i, j, first, stride) is not None:
                reached = algebra.entry
                for _ in range(first):
                    reached = linear.product(algebra.block, reached)
                rest = linear.product(algebra.exit, algebra.summed(reached, stride))
                total += self.term(i, j, rest)
            elif stride == 1:
                total += sp.Sum(self.general_term(i, j, n), (n, first + 2, sp.oo))
            else:
                total += sp.Sum(self.general_term(i, j, stride * n + first + 2), (n, 0, sp.oo))
        return total


def jump_name(chain: MaskedChain, sheet: Sheet, i: int, j: int) -> Any:
    """The function p_ij, or ψ_ij."""
    return sp.Function(sheet.symbol("psi" if chain.continuous else "p", i, j).name)


def _whole(chain: MaskedChain) -> Sheet:
    return Sheet(chain.parameters, chain.states, inline=True)


def entropy_production(chain: MaskedChain) -> sp.Expr:
    """ΔΣ of Eq. (3), per step or per unit time. It is `oo` if a transition has no reverse."""
    return entropy_production_on(chain, _whole(chain))


def coarse_grained(chain: MaskedChain) -> sp.Expr:
    """The entropy production of the coarse-grained chain, Eq. (5)."""
    return coarse_grained_on(chain, _whole(chain))


def irreversibility(chain: MaskedChain) -> sp.Expr:
    """ΔΣ_DKL of Eq. (24): a `Sum` or `Integral`, or a closed form if the ratio is constant."""
    return irreversibility_on(chain, _whole(chain))
