"""What the search for a witness maximises."""

from typing import NamedTuple

import numpy as np

from ....arithmetic.kinds import Floats


class Objective(NamedTuple):
    """The witness's value `gains`·x, less two quadratic penalties.

    The `ridge` is tiny, and only keeps the unknowns finite. Averages from a recording also have
    `noise`: a multiple of their covariance, which acts on the last unknowns, V and W.
    """

    gains: Floats
    ridge: Floats
    noise: Floats | None = None

    def worth(self, x: Floats) -> float:
        """The value, less the penalty for its noise."""
        return float(self.gains @ x - x @ self._times_noise(x) / 2)

    def value(self, x: Floats) -> float:
        return float(self.worth(x) - self.ridge @ x**2 / 2)

    def slope(self, x: Floats) -> Floats:
        return self.gains - self.ridge * x - self._times_noise(x)

    def add_curvature(self, matrix: Floats) -> None:
        """Add minus the Hessian to a matrix."""
        np.fill_diagonal(matrix, matrix.diagonal() + self.ridge)
        if self.noise is not None:
            matrix[-len(self.noise) :, -len(self.noise) :] += self.noise

    def _times_noise(self, x: Floats) -> Floats:
        product = np.zeros(len(x))
        if self.noise is not None:
            product[-len(self.noise) :] = self.noise @ x[-len(self.noise) :]
        return product
