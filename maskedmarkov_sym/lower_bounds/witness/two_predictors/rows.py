"""Linear forms that each hold only a few of a program's unknowns."""

from collections.abc import Sequence

import numpy as np

from ....arithmetic.kinds import Floats

_WIDTH = 9  # no constraint holds more unknowns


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
