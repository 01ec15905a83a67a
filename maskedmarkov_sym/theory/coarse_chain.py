"""The Markov chain whose states are the classes, Eqs. (26) and (27)."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..arithmetic.short_forms import short_form
from ..errors import InputError, shorten
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, has_several_lumps, require_chain, require_observer
from .exact_chain import ExactChain
from .fluxes import lumped


def coarse_matrix(chain: MaskedChain, p: Sequence[sp.Expr]) -> sp.ImmutableMatrix:
    """Eq. (27): each hidden state counts with its share of its class's probability."""
    v, classes = len(chain.visible), class_indices(chain)
    weights = np.array([1] * v + list(p[v:]), dtype=object)
    result = sp.Matrix(lumped(np.array(chain.matrix) * weights, classes))
    for k in range(v, len(classes)):
        mass = sp.Add(*weights[list(classes[k])])
        if mass == 0:
            raise InputError(
                f"the steady state never visits the class {shorten(list(chain.classes)[k])}, so "
                "there is nothing to lump; add a transition into its states"
            )
        result[:, k] /= mass
    return sp.ImmutableMatrix(result)


def coarse_chain(chain: MaskedChain) -> MaskedChain:
    """The Markov chain with the record's one-step statistics. Ehrich (2021), Eqs. (26) and (27).

    Parameters
    ----------
    chain
        Any chain whose steady state visits every hidden class. Its parameters stay symbols.

    Returns
    -------
    MaskedChain
        A chain with one state for each class. Its entropy production is `coarse_grained(chain)`.

    Examples
    --------
    >>> coarse = mm.coarse_chain(mm.example("paper").subs(dmu=0))
    >>> coarse.states, coarse.matrix[2, :]
    (('1', '2', 'H'), Matrix([[3/5, 1/10, 469/730]]))
    """
    require_chain(chain)
    require_observer(chain, "the coarse-grained chain")
    exact = ExactChain(chain)
    matrix = coarse_matrix(chain, [short_form(exact.field, w) for w in exact.weights])
    states = list(chain.classes)
    left = {s.name for s in matrix.free_symbols}
    return MaskedChain(
        matrix,
        len(states) if has_several_lumps(chain) else len(chain.visible),
        states=states,
        defaults={key: value for key, value in chain.defaults.items() if key in left},
        convention="columns",
        continuous=chain.continuous,
    )
