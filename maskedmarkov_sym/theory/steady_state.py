"""The steady state, Eq. (2), and the currents that flow in it."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import sympy as sp
from flint import fmpq

from .. import errors
from ..arithmetic.kinds import Array, Place, Solver
from ..arithmetic.quotients import Exact, Quotient
from ..arithmetic.short_forms import (
    SHORT,
    TERM_BUDGET,
    Shift,
    short_form,
    simplest_shift,
    size,
    terms,
)
from ..model.chain import MaskedChain
from ..model.inquiries import channel_name, positive_parameters, require_chain
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .fluxes import Flow

_FEW = 8  # terms of a denominator that might be worth writing out


def steady_state(matrix: Array, solve: Solver = np.linalg.solve) -> Array:
    """Eq. (2), for probabilities or rates in any kind of number, and for stacks of doubles.

    What flows into each state flows out again. One of these equations follows from the others,
    so the first gives way to the condition that the probabilities sum to 1.
    """
    balance, k = matrix.copy(), np.arange(matrix.shape[-1])
    balance[..., k, k] = 0
    balance[..., k, k] = -balance.sum(axis=-2)
    balance[..., 0, :] = 1
    right = np.zeros_like(balance[..., :1])
    right[..., 0, :] = 1
    return solve(balance, right)[..., 0]


class WrittenSteadyState:
    """The steady state as it is written down: the weights w over their sum Z.

    Numbers are given to it as multiples of `exact.weights`.
    """

    def __init__(self, exact: ExactChain, names: Abbreviations) -> None:
        self.exact, self.names, self._total = exact, names, exact.weights.sum()
        self.is_short = terms(self._total) <= TERM_BUDGET

    @cached_property
    def positive(self) -> set[sp.Symbol]:
        return positive_parameters(self.exact.chain)

    @cached_property
    def _scaled(self) -> tuple[Shift | None, list[sp.Expr]]:
        """The exponential that multiplies the weights, if one shortens them, and the weights."""
        field, shift = self.exact.field, simplest_shift(self.exact.field, self._total)
        forms = [
            (x, [short_form(field, w, x) for w in self.exact.weights])
            for x in ([None, shift] if shift and any(shift) else [None])
        ]
        return min(forms, key=lambda form: sum(map(size, form[1]))) if forms[1:] else forms[0]

    @cached_property
    def _named_weights(self) -> list[sp.Expr]:
        names = self.names
        return [names.shortened(names.symbol("w", i), w) for i, w in enumerate(self._scaled[1])]

    @cached_property
    def _sum(self) -> sp.Expr:
        """Z, by itself or as the sum of the weights."""
        total = sp.Add(*self._named_weights)
        if self.is_short:
            whole = short_form(self.exact.field, self._total, self._scaled[0])
            total = min(whole, total, key=self.names.length)
        return self.names.shortened(self.names.symbol("Z"), total)

    def over_total(self, x: Exact) -> sp.Expr:
        """A flux or a probability. Z is written out if it is short, or if that lets much cancel."""
        field = self.exact.field
        if not isinstance(self._total, Quotient):
            return short_form(field, x / self._total)
        named = short_form(field, x, self._scaled[0], over=self._sum)
        if (
            not self.is_short
            or terms(x) > TERM_BUDGET
            or terms(field.parts(x / self._total)[1]) > _FEW
        ):
            return named
        whole = short_form(field, x / self._total)
        is_shorter = size(whole) <= max(
            size(named) + SHORT // 2, self.names.length(named) - SHORT // 4
        )
        return whole if is_shorter else named

    @cached_property
    def probabilities(self) -> list[sp.Expr]:
        """Long weights have names, so that Z need not repeat them."""
        numbers = not isinstance(self._total, Quotient)
        if numbers or (self.is_short and max(map(size, self._scaled[1])) <= SHORT):
            found = list(map(self.over_total, self.exact.weights))
            if numbers or not any(x.has(self._sum) for x in found):
                return found
            return [
                short_form(self.exact.field, w, self._scaled[0], self._sum)
                for w in self.exact.weights
            ]
        total = self.names.shortened(self.names.symbol("Z"), self._added_weights())
        return [w / total for w in self._named_weights]

    def _added_weights(self) -> sp.Expr:
        """SymPy is slow to add long polynomials, so FLINT's sum is taken where that is the same."""
        field, weights = self.exact.field, self._named_weights
        is_flat = all(x.is_Add and len(x.args) > TERM_BUDGET for x in weights)
        if is_flat and self._scaled[0] is None and terms(self._total) <= errors.MAX_TERMS:
            return field.expr(self._total, factor=False)
        return sp.Add(*weights)

    @cached_property
    def flow(self) -> Flow:
        """The entries as the user wrote them, and the steady state as p₁, p₂, …"""
        chain, names = self.exact.chain, self.names
        p = [names.shortened(names.symbol("p", i), x) for i, x in enumerate(self.probabilities)]
        return Flow(chain, np.array(chain.matrix), np.array(p), lambda entry: entry)


def stationary(chain: MaskedChain) -> sp.ImmutableMatrix:
    """The probability of each state after a long time. Ehrich (2021), Eq. (2).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.

    Returns
    -------
    sympy.ImmutableMatrix
        A column in the order of `chain.states`. A state that is never revisited has 0.

    Examples
    --------
    >>> mm.stationary(mm.example("generic-1+1")).T
    Matrix([[a12/(a12 + a21), a21/(a12 + a21)]])
    """
    require_chain(chain)
    return sp.ImmutableMatrix(
        WrittenSteadyState(ExactChain(chain), Abbreviations(chain)).probabilities
    )


def edge_currents(steady: WrittenSteadyState, channel: str | None = None) -> dict[Place, sp.Expr]:
    """The net flow j → i for each i < j: in one channel, or with None in all together."""
    flows: dict[Place, Exact] = defaultdict(fmpq)
    for edge in steady.exact.chain.network.edges:
        if channel in (None, edge.channel):
            flows[edge.i, edge.j] += steady.exact.current(edge)
    return {place: steady.over_total(flow) for place, flow in flows.items()}


def currents(chain: MaskedChain, channel: str | None = None) -> sp.ImmutableMatrix:
    """The net flows a_ij p_j − a_ji p_i in the steady state of Ehrich (2021), Eq. (2).

    Parameters
    ----------
    chain
        Any chain. Its parameters stay symbols.
    channel
        The name of a parallel channel, for the flows through it alone. The default is the sum
        over all channels, which is what an observer sees.

    Returns
    -------
    sympy.ImmutableMatrix
        An antisymmetric matrix whose entry [i, j] is the net flow from j to i.

    Examples
    --------
    >>> mm.currents(mm.example("paper").subs(dmu=0))[0, 1]
    3/278
    """
    require_chain(chain)
    upper = sp.zeros(len(chain.states))
    found = edge_currents(
        WrittenSteadyState(ExactChain(chain), Abbreviations(chain)), channel_name(chain, channel)
    )
    for place, value in found.items():
        upper[place] = value
    return sp.ImmutableMatrix(upper - upper.T)
