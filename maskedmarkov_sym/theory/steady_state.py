"""The steady state, Eq. (2), and the currents that flow in it."""

from collections import defaultdict

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic.kinds import Array, Place, Solver
from ..arithmetic.quotients import Exact
from ..model.chain import MaskedChain
from ..model.inquiries import channel_name
from .abbreviations import Abbreviations
from .exact_chain import ExactChain
from .fluxes import Flow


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


def probabilities(exact: ExactChain, names: Abbreviations) -> list[sp.Expr]:
    """The steady state as weights w over their sum Z. With many symbols each w has a name."""
    field, weights = exact.field, exact.weights
    symbols = len(field.generators) - 1
    if symbols == 0:
        return [field.expr(w) for w in weights / weights.sum()]
    parts = [field.expr(w, factor=False) for w in weights]
    if symbols <= 2:
        total = field.expr(weights.sum(), factor=False)
    else:
        parts = [names.define(names.symbol("w", i), w) for i, w in enumerate(parts)]
        total = sp.Add(*parts)
    total = names.define(names.symbol("Z"), total)
    return [w / total for w in parts]


def printed_flow(exact: ExactChain, names: Abbreviations) -> Flow:
    """The entries as the user wrote them, and the steady state as p₁, p₂, …"""
    p = [
        names.define(names.symbol("p", i), value) if exact.weights[i] != 0 else sp.S.Zero
        for i, value in enumerate(probabilities(exact, names))
    ]
    return Flow(exact.chain, np.array(exact.chain.matrix), np.array(p), lambda entry: entry)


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
    return sp.ImmutableMatrix(probabilities(ExactChain(chain), Abbreviations(chain)))


def edge_currents(
    exact: ExactChain, names: Abbreviations, channel: str | None = None
) -> dict[Place, sp.Expr]:
    """The net flow j → i for each i < j: in one channel, or with None in all together."""
    field = exact.field
    flows: dict[Place, Exact] = defaultdict(fmpq)
    for edge in exact.chain.network.edges:
        if channel in (None, edge.channel):
            flows[edge.i, edge.j] += exact.current(edge)
    total = field.expr(exact.weights.sum(), factor=False)
    if not total.is_Rational:
        total = names.define(names.symbol("Z"), total)
    return {place: sp.factor_terms(field.expr(flow)) / total for place, flow in flows.items()}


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
    upper = sp.zeros(len(chain.states))
    found = edge_currents(ExactChain(chain), Abbreviations(chain), channel_name(chain, channel))
    for place, value in found.items():
        upper[place] = value
    return sp.ImmutableMatrix(upper - upper.T)
