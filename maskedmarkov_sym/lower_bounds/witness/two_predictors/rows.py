"""Linear forms that each hold only a few of a program's unknowns."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ....arithmetic.kinds import Floats, Integers

_WIDTH = 9  # no constraint holds more unknowns


class Rows:
    """`columns[k]` are the unknowns that the constraint k holds."""

    def __init__(self, columns: Integers, unknowns: int) -> None:
        self.columns, self.unknowns = columns.astype(np.int32), unknowns
        self._starts = np.arange(0, columns.size + 1, _WIDTH, dtype=np.int32)

    def matrix(self, coefficients: Floats) -> csr_array:
        content = coefficients.ravel(), self.columns.ravel(), self._starts
        return csr_array(content, shape=(len(self.columns), self.unknowns))

    def times(self, coefficients: Floats, x: Floats) -> Floats:
        return np.asarray(self.matrix(coefficients) @ x)

    def summed(self, coefficients: Floats) -> Floats:
        return np.asarray(self.matrix(coefficients).T @ np.ones(len(self.columns)))

    def gram_matrix(self, *coefficients: Floats) -> Floats:
        return np.asarray(sum((x.T @ x).toarray() for x in map(self.matrix, coefficients)))


def block(*terms: tuple[Floats | float, Floats | float, Floats | float]) -> Floats:
    """Constraints of one kind. Each term is an unknown's place, and its factors in a and in b."""
    table = np.zeros((3, np.size(terms[0][0]), _WIDTH))
    for k, term in enumerate(terms):
        table[0, :, k], table[1, :, k], table[2, :, k] = term
    return table


def unpacked(x: Floats, shapes: Sequence[tuple[int, ...]]) -> list[Floats]:
    """The vector of unknowns as arrays of these shapes. They are views, so a change reaches x."""
    parts = np.split(x, np.cumsum([np.prod(shape) for shape in shapes[:-1]]))
    return [part.reshape(shape) for part, shape in zip(parts, shapes)]
