"""Polynomials on the unit square in the Bernstein basis, and exact linear maps between them.

A polynomial is a row of coefficients, and each map multiplies it from the right.
"""

import math
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
from flint import fmpq, fmpq_mat

from ...arithmetic import linear
from ...arithmetic.kinds import ExactArray


def grid(degree: int) -> list[fmpq]:
    """Evenly spaced points of [0, 1], as many as determine a polynomial of this degree."""
    return [fmpq(k, degree) for k in range(degree + 1)]


def _basis(degree: int, places: list[fmpq]) -> ExactArray:
    """[k, n]: the k-th Bernstein polynomial at places[n]."""
    k, u = np.arange(degree + 1, dtype=object)[:, None], np.array(places)
    return np.asarray(
        linear.elementwise(partial(math.comb, degree), k) * u**k * (1 - u) ** (degree - k)
    )


def _evaluation(degrees: tuple[int, int], places: Iterable[list[fmpq]]) -> ExactArray:
    """From coefficients to the values on a product of two lists of places."""
    return np.kron(*map(_basis, degrees, places))


@cache
def interpolation(degrees: tuple[int, int]) -> fmpq_mat:
    """From the values on the grid to the coefficients."""
    return linear.to_flint(_evaluation(degrees, map(grid, degrees))).inv()


@cache
def probes(degrees: tuple[int, int]) -> fmpq_mat:
    """To five values: at the centre, then at the middles of the two sides across each axis."""
    return linear.to_flint(_evaluation(degrees, [grid(2), grid(2)])[:, [4, 1, 7, 3, 5]])


@cache
def half(degrees: tuple[int, int], axis: int, side: int) -> fmpq_mat:
    """To the coefficients on the lower (0) or the upper (1) half along one axis."""
    places = [grid(degree) for degree in degrees]
    places[axis] = [(u + side) / 2 for u in places[axis]]
    return linear.to_flint(_evaluation(degrees, places)) * interpolation(degrees)
