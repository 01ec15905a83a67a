"""The 2+2 family as a function of (a₃₁, a₄₂), for Fig. 8."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arithmetic import balls, linear
from ..arithmetic.kinds import Array
from ..errors import InputError
from ..evaluation.doubles import stacked_sum
from ..model.chain import MaskedChain, numeric, recurrent
from ..theory.exact_chain import ExactChain
from ..theory.excursions import split
from ..theory.family import entry_block, exit_and_hidden
from .member import Constraints
from .observables import Observables, from_chain, from_observables
from .realisation import Realisation
from .two_states.incumbent import Incumbent
from .two_states.plane import Plane

_ROUNDING = 1e-14  # entries this small, relative to the largest, count as 0


@dataclass(frozen=True, eq=False)
class FamilyMap:
    """Eqs. (39)–(44) in doubles. Call it with arrays a₃₁, a₄₂ for ΔΣ_fit, NaN where not valid.

    The parameters run from 0 to `limits`, which are ã_H1 and ã_H2.
    """

    limits: tuple[float, float]
    _direct: Array
    _two: Array
    _advance: Array
    _stationary: Array
    _hidden_flow: Array
    _source: Realisation

    def matrix(self, a31: Any, a42: Any) -> Array:
        """The matrices, along two new last axes."""
        rows = entry_block(self.limits, *np.broadcast_arrays(*np.atleast_1d(a31, a42)))
        (a, b), (c, d) = rows
        entry = np.moveaxis(np.array(rows, dtype=float), (0, 1), (-2, -1))
        with np.errstate(all="ignore"):
            inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), (0, 1), (-2, -1))
            exit_, block = exit_and_hidden(entry, inverse, self._two, self._advance)
            matrix = np.block([[np.broadcast_to(self._direct, entry.shape), exit_], [entry, block]])
            matrix[abs(matrix) < _ROUNDING * abs(self._direct).max()] = 0
        return matrix.reshape(*np.broadcast_shapes(np.shape(a31), np.shape(a42)), 4, 4)

    def _valid(self, matrix: Array) -> Array:
        free = np.eye(4, dtype=bool) & self._source.continuous
        return np.asarray((np.isfinite(matrix) & ((matrix >= 0) | free)).all(axis=(-2, -1)))

    def valid(self, a31: Any, a42: Any) -> Any:
        """Where no entry is negative."""
        return self._valid(self.matrix(a31, a42))[()]

    def __call__(self, a31: Any, a42: Any) -> Any:
        matrix = self.matrix(a31, a42)
        valid = self._valid(matrix)
        inside = matrix[valid]
        visible = np.broadcast_to(self._stationary, (len(inside), 2))
        p = np.hstack([visible, inside[:, 2:, :2] @ self._hidden_flow])
        result = np.full(valid.shape, np.nan)
        result[valid] = stacked_sum(inside * p[:, None, :])
        return result[()]

    def minimum(self) -> float:
        """The least value that a quick search finds. It is no bound: `fit_minimum` gives one."""
        plane = Plane(self._source, Constraints())
        (points, rectangles), ball = plane.pieces(), plane.field.ball
        with balls.precision(72):
            search = Incumbent(plane)
            search.survey(rectangles)
            values = [search.corner(*map(ball, point)) for point in points]
        return min(
            map(float, [*values, search.best.value] if search.best else values), default=np.inf
        )


def family_map(source: MaskedChain | Observables) -> FamilyMap:
    """The family of two visible and two hidden states, from the observables."""
    if isinstance(source, Observables):
        found: Any = from_observables(source)
    else:
        found = from_chain(ExactChain(recurrent(numeric(source))), 2)
    try:
        if found is None or (found.visible, found.hidden) != (2, 2):
            raise ZeroDivisionError
        field = found.field
        direct, entry, exit_, block = split(found.matrix, 2)
        two = exit_ @ entry
        advance = linear.solve(field, two, exit_ @ block @ entry)
        # The hidden steady state is B times this vector, whatever B is.
        flow = linear.solve(field, entry, found.stationary[2:, None])[:, 0]
    except ZeroDivisionError:
        raise InputError(
            "(a31, a42) are coordinates only for two visible and two hidden states with an "
            "invertible P(2); use fit_minimum() for this model"
        ) from None
    parts = entry.sum(axis=0), direct, two, advance, found.stationary[:2], flow
    with balls.precision(512):
        leaving, direct, two, advance, p, flow = (
            linear.elementwise(field.ball, x).astype(float) for x in parts
        )
    limits = float(leaving[0]), float(leaving[1])
    return FamilyMap(limits, direct, two, advance, p, flow, found)
