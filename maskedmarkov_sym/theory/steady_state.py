"""The blocks, the steady state, the currents and the coarse-grained chain."""

from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..errors import InputError
from ..model import graph
from ..model.chain import MaskedChain, split
from ..model.graph import Array
from .abbreviations import Sheet
from .exact_chain import Algebra


class Blocks(NamedTuple):
    """The blocks of Eq. (28): the direct transitions, B, C and H."""

    visible_block: sp.ImmutableMatrix
    entry_block: sp.ImmutableMatrix
    exit_block: sp.ImmutableMatrix
    hidden_block: sp.ImmutableMatrix


def blocks(chain: MaskedChain) -> Blocks:
    """The matrix cut along the visible and hidden states, Eq. (28)."""
    return Blocks(*split(chain.matrix, len(chain.visible)))


def probabilities(algebra: Algebra, sheet: Sheet) -> list[sp.Expr]:
    """The steady state, with its normalisation defined on the sheet."""
    field, weights = algebra.field, algebra.weights
    if len(field.generators) == 1:
        return [field.expr(w) for w in weights / weights.sum()]
    parts = [field.expr(w, factor=False) for w in weights]
    if len(field.generators) <= 3:
        total = field.expr(weights.sum(), factor=False)
    else:
        parts = [sheet.define(sheet.symbol("w", i), w) for i, w in enumerate(parts)]
        total = sp.Add(*parts)
    total = sheet.define(sheet.symbol("Z"), total)
    return [w / total for w in parts]


def named_probabilities(algebra: Algebra, sheet: Sheet) -> list[sp.Expr]:
    """The steady state as p₁, p₂, …; a transient state has 0."""
    found = enumerate(probabilities(algebra, sheet))
    return [
        sheet.define(sheet.symbol("p", i), p) if algebra.weights[i] != 0 else sp.S.Zero
        for i, p in found
    ]


def stationary(chain: MaskedChain) -> sp.ImmutableMatrix:
    """The steady state of Eq. (2), as a column in the order of `chain.states`."""
    return sp.ImmutableMatrix(
        probabilities(Algebra(chain), Sheet(states=chain.states, inline=True))
    )


def edge_currents(algebra: Algebra, sheet: Sheet) -> dict[tuple[int, int], sp.Expr]:
    """The net flow j → i for each edge with i < j."""
    field = algebra.field
    total = field.expr(algebra.weights.sum(), factor=False)
    if not total.is_Rational:
        total = sheet.define(sheet.symbol("Z"), total)
    pairs = graph.pairs(algebra.chain.edges)
    return {(i, j): sp.factor_terms(field.expr(algebra.current(i, j))) / total for i, j in pairs}


def currents(chain: MaskedChain) -> sp.ImmutableMatrix:
    """[i, j]: the net flow a_ij p_j − a_ji p_i from j to i in the steady state."""
    upper = sp.zeros(len(chain.states))
    for place, value in edge_currents(Algebra(chain), Sheet(inline=True)).items():
        upper[place] = value
    return sp.ImmutableMatrix(upper - upper.T)


def lumped(matrix: Array, visible: int) -> Array:
    """Add up the hidden rows and the hidden columns, for fluxes of any kind of number."""
    cuts = list(range(min(visible + 1, len(matrix))))
    return np.asarray(np.add.reduceat(np.add.reduceat(matrix, cuts, axis=0), cuts, axis=1))


def coarse_matrix(chain: MaskedChain, p: list[Any]) -> sp.ImmutableMatrix:
    """Eq. (27): each hidden state counts with its share of the hidden probability."""
    v = len(chain.visible)
    hidden = sp.Add(*p[v:])
    if chain.hidden and hidden == 0:
        raise InputError(
            "the steady state never visits a hidden state, so there is nothing to lump; "
            "add a transition into the hidden states"
        )
    shares = np.array([1] * v + p[v:], dtype=object)
    result = sp.Matrix(lumped(np.array(chain.matrix.tolist(), dtype=object) * shares, v))
    if chain.hidden:
        result[:, v] /= hidden
    return sp.ImmutableMatrix(result)


def coarse_chain(chain: MaskedChain) -> MaskedChain:
    """The Markov chain on the visible states and one state H, Eqs. (26) and (27)."""
    algebra = Algebra(chain)
    matrix = coarse_matrix(chain, [algebra.field.expr(w, factor=False) for w in algebra.weights])
    name = "H"
    while name in chain.visible:
        name += "'"
    left = {s.name for s in matrix.free_symbols}
    return MaskedChain(
        matrix,
        chain.visible,
        states=(*chain.visible, name)[: matrix.rows],
        defaults={key: value for key, value in chain.defaults.items() if key in left},
        convention="columns",
        continuous=chain.continuous,
    )
