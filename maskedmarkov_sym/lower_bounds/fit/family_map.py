"""The 2+2 family as a function of (a₃₁, a₄₂), for Fig. 8.

This is a second route to `theory.family` and Eq. (3), in doubles, because it is far faster on a
grid. tests/lower_bounds/fit/test_second_routes.py ties it to the exact one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import notebook
from ...arithmetic import balls, linear
from ...arithmetic.kinds import ExactArray, Floats, Mask
from ...errors import InputError
from ...evaluation.doubles import stacked_sum
from ...host import default_arithmetic
from ...model.chain import MaskedChain
from ...model.observables import Observables
from ...theory.excursions import split
from ...theory.family import entry_block, exit_and_hidden
from .member import Constraints, may_be_negative
from .observables import least_realisation
from .realisation import Realisation
from .two_states.incumbent import Incumbent
from .two_states.plane import Plane

_ROUNDING = 1e-14  # Entries this small, relative to the largest, count as 0.
_NO_COORDINATES = (
    "(a31, a42) are coordinates only for two visible and two hidden states with an "
    "invertible P(2); use fit_minimum() for this model"
)


@dataclass(frozen=True, eq=False, repr=False)
class FamilyMap:
    """ΔΣ_fit over the family of Ehrich (2021), Eqs. (39)–(44), in doubles.

    Call it with numbers or arrays a₃₁, a₄₂. It gives NaN where they make no valid chain.

    Attributes
    ----------
    limits
        ã_H1 and ã_H2, the chances to enter the hidden states. a₃₁ and a₄₂ run from 0 to these.

    Examples
    --------
    >>> surface = mm.family_map(mm.example("paper"))
    >>> surface.limits
    (0.6, 0.1)
    >>> surface([0.1, 0.3], 0).round(4)
    array([0.1943,    nan])
    """

    limits: tuple[float, float]
    _direct: Floats  # P(1)
    _two: Floats  # P(2)
    _advance: Floats  # P(2)⁻¹ P(3)
    _stationary: Floats  # The steady state of the visible states.
    _hidden_flow: Floats  # That of the hidden states is B times this vector, whatever B is.
    _source: Realisation
    _given: MaskedChain | Observables

    def __reduce__(self) -> tuple[object, tuple[MaskedChain | Observables]]:
        """FLINT's polynomials cannot be pickled, so a copy is derived anew."""
        return family_map, (self._given,)

    def __repr__(self) -> str:
        return "<FamilyMap: a31 from 0 to about {:.6g}, a42 from 0 to about {:.6g}>".format(
            *self.limits
        )

    def _repr_html_(self) -> str:
        return notebook.html(repr(self)[1:-1], "Call it with a31 and a42, or draw it with mm.plot.")

    def matrix(self, a31: ArrayLike, a42: ArrayLike) -> Floats:
        """The members of the family, valid or not. Ehrich (2021), Eqs. (39)–(44).

        Parameters
        ----------
        a31, a42
            Numbers, or arrays that broadcast together.

        Returns
        -------
        numpy.ndarray
            The 4 × 4 matrices, along two new last axes.

        Examples
        --------
        >>> mm.family_map(mm.example("paper")).matrix(0.1, 0)[2:, 2:]
        array([[0.4, 0.6],
               [0.2, 0.1]])
        """
        rows = entry_block(self.limits, *np.broadcast_arrays(*np.atleast_1d(a31, a42)))
        (a, b), (c, d) = rows
        entry = np.moveaxis(np.array(rows, dtype=float), (0, 1), (-2, -1))
        with np.errstate(all="ignore"):
            inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), (0, 1), (-2, -1))
            exit_, block = exit_and_hidden(entry, inverse, self._two, self._advance)
            matrix = np.block([[np.broadcast_to(self._direct, entry.shape), exit_], [entry, block]])
            matrix[abs(matrix) < _ROUNDING * abs(self._direct).max()] = 0
        return matrix.reshape(*np.broadcast_shapes(np.shape(a31), np.shape(a42)), 4, 4)

    def _valid(self, matrix: Floats) -> Mask:
        allowed = (matrix >= 0) | may_be_negative(4, self._source.continuous)
        return np.asarray((np.isfinite(matrix) & allowed).all(axis=(-2, -1)))

    def valid(self, a31: ArrayLike, a42: ArrayLike) -> Mask:
        """Where the family holds a chain: no transition has a negative entry.

        Parameters
        ----------
        a31, a42
            Numbers, or arrays that broadcast together.

        Returns
        -------
        numpy.ndarray or numpy.bool
            One truth value for each point.

        Examples
        --------
        >>> mm.family_map(mm.example("paper")).valid([0.1, 0.3], 0)
        array([ True, False])
        """
        return self._valid(self.matrix(a31, a42))[()]

    @default_arithmetic()
    def __call__(self, a31: ArrayLike, a42: ArrayLike) -> Floats:
        """ΔΣ_fit at each point, or NaN where it is not valid. Numbers give a number."""
        matrix = self.matrix(a31, a42)
        valid = self._valid(matrix)
        inside = matrix[valid]
        visible = np.broadcast_to(self._stationary, (len(inside), 2))
        p = np.hstack([visible, inside[:, 2:, :2] @ self._hidden_flow])
        result = np.full(valid.shape, np.nan)
        result[valid] = stacked_sum(inside * p[:, None, :])
        return result[()]

    def minimum(self) -> float:
        """The least value that a quick search finds. Ehrich (2021), Eq. (49).

        Returns
        -------
        float
            An estimate that is not proved to be a lower bound; `fit_minimum` gives one that is.

        Examples
        --------
        >>> round(mm.family_map(mm.example("paper")).minimum(), 5)
        0.12347
        """
        plane = Plane(self._source, Constraints())
        points, rectangles = plane.pieces()
        with balls.precision(72):
            search = Incumbent(plane)
            search.survey(rectangles)
            corners = [search.corner(*map(plane.field.ball, point)) for point in points]
        return min(map(float, [*corners, search.value]))


@default_arithmetic()
def family_map(source: MaskedChain | Observables) -> FamilyMap:
    """The entropy production over the family of two visible and two hidden states.

    This is the surface of Ehrich (2021), Fig. 8, over the parameters of Eqs. (39)–(44).

    Parameters
    ----------
    source
        A chain, with its parameters at their defaults, or `Observables`. P(2) must be invertible.

    Returns
    -------
    FamilyMap
        A function of a₃₁ and a₄₂ that works in doubles. `plot` draws it.

    Examples
    --------
    >>> print(mm.family_map(mm.example("paper"))(0.1, 0).round(4))
    0.1943
    """
    found = least_realisation(source, most=2)
    if found is None or (found.visible, found.hidden) != (2, 2):
        raise InputError(_NO_COORDINATES)
    direct, entry, exit_, block = split(found.matrix, 2)
    try:
        advance = linear.solve(found.field, exit_ @ entry, exit_ @ block @ entry)
        flow = linear.solve(found.field, entry, found.stationary[2:, None])[:, 0]
    except ZeroDivisionError:
        raise InputError(_NO_COORDINATES) from None

    def doubles(exact: ExactArray) -> Floats:
        with balls.precision(512):
            return linear.elementwise(found.field.ball, exact).astype(float)

    return FamilyMap(
        limits=tuple(doubles(entry.sum(axis=0)).tolist()),
        _direct=doubles(direct),
        _two=doubles(exit_ @ entry),
        _advance=doubles(advance),
        _stationary=doubles(found.stationary[:2]),
        _hidden_flow=doubles(flow),
        _source=found,
        _given=source,
    )
