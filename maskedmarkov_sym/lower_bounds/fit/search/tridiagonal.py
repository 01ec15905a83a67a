"""The members of a family whose hidden states form a line. They are found exactly."""

from collections.abc import Iterator

import numpy as np

from ....arithmetic.kinds import ExactArray
from ....theory.excursions import split
from ..member import Member
from ..realisation import Realisation


def tridiagonal_members(source: Realisation) -> Iterator[Member]:
    """By Lanczos's recursion from a visible state.

    A ring's family is one point, which restarts would find by luck only.
    """
    _, entry, exit_, block = split(source.matrix, source.visible)
    is_zero = source.field.is_zero
    for right, left in zip(entry.T, exit_):
        basis: list[tuple[ExactArray, ExactArray]] = []  # Each vector with its dual.
        while len(basis) < source.hidden and not is_zero(overlap := left @ right):
            basis.append((right, left / overlap))
            right, left = block @ right, left @ block
            for vector, dual in basis[-2:]:
                right, left = right - vector * (dual @ right), left - dual * (left @ vector)
        if len(basis) == source.hidden and not any(is_zero(vector.sum()) for vector, _ in basis):
            change = np.array([dual * vector.sum() for vector, dual in basis])
            found = source.member(source.transformed(change))
            if found.is_valid():
                yield found
