"""What an observer knows: the jump probabilities, with no chain behind them."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .. import notebook
from ..errors import InputError, located
from . import validation


@dataclass(frozen=True, init=False)
class Observables:
    """The jump probabilities, with no chain behind them. Ehrich (2021), Eq. (29).

    Floats may carry rounding errors, but no sampling noise: recordings go to `infer`.

    Parameters
    ----------
    jumps
        P(1), P(2), …, each with [i][j] for the jump from j to i. For m hidden states, 2m + 1
        matrices are always enough, and three if P(2) has rank m.
    visible
        The names of the visible states; by default "1", "2", …
    continuous
        Whether `jumps` holds the direct rates and then ψ(0), ψ′(0), … of the excursion densities.

    Attributes
    ----------
    jumps, visible, continuous
        The same, with each matrix as exact SymPy numbers.

    Examples
    --------
    >>> given = mm.Observables([[["1/2"]], [["1/4"]], [["1/8"]]])
    >>> given.visible, given.jumps[1]
    (('1',), Matrix([[1/4]]))
    """

    jumps: tuple[sp.ImmutableMatrix, ...]
    visible: tuple[str, ...]
    continuous: bool
    _floats: bool = dataclasses.field(repr=False)

    def __init__(
        self,
        jumps: Iterable[ArrayLike | sp.MatrixBase],
        visible: Iterable[object] | None = None,
        continuous: bool = False,
    ) -> None:
        matrices: list[validation.Rows] = []
        floats = False
        for n, given in enumerate(jumps, 1):
            with located(f"P({n})"):
                rows = validation.square(given)
                if matrices and len(rows) != len(matrices[0]):
                    raise InputError("its size differs from P(1)'s; give each visible state a row")
                if not all(x.is_number for row in rows for x in row):
                    raise InputError("it has a free parameter; give numbers")
                if n <= 2 or not continuous:  # The derivatives of ψ can have either sign.
                    names = [str(k + 1) for k in range(len(rows))]
                    rows = validation.without_negatives(rows, names, continuous and n == 1)
            entries = np.array(given, dtype=object).flat
            floats = floats or any(isinstance(x, float | np.floating | sp.Float) for x in entries)
            matrices.append(rows)
        if not matrices:
            raise InputError("no jump probabilities were given; pass [P(1), P(2), …]")
        size = len(matrices[0])
        labels = validation.labels(range(1, size + 1) if visible is None else visible, "visible")
        if len(labels) != size:
            raise InputError(f"{len(labels)} visible states are named for {size} rows; name each")
        vars(self).update(
            jumps=tuple(map(sp.ImmutableMatrix, matrices)),
            visible=labels,
            continuous=bool(continuous),
            _floats=floats,
        )

    def _repr_latex_(self) -> str:
        return notebook.formula(self)
