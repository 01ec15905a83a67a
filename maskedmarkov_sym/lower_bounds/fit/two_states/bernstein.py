"""Polynomials on the unit square in the Bernstein basis, and exact linear maps between them.

A polynomial is a row of coefficients, and each map multiplies it from the right.
"""

import math
from collections.abc import Iterable
from functools import cache, partial

import numpy as np
from flint import fmpq, fmpq_mat

from ....arithmetic import linear
from ....arithmetic.kinds import ExactArray

_DEGREE = 2  # in each variable
GRID = [fmpq(k, _DEGREE) for k in range(_DEGREE + 1)]  # as many points as determine a polynomial


def _basis(places: list[fmpq]) -> ExactArray:
    """[k, n]: the k-th Bernstein polynomial at places[n]."""
    k, u = np.arange(_DEGREE + 1, dtype=object)[:, None], np.array(places)
    binomials = linear.elementwise(partial(math.comb, _DEGREE), k)
    return np.asarray(binomials * u**k * (1 - u) ** (_DEGREE - k))


def _evaluation(places: Iterable[list[fmpq]]) -> ExactArray:
    """From coefficients to the values on a product of two lists of places."""
    return np.kron(*map(_basis, places))


@cache
def interpolation() -> fmpq_mat:
    """From the values on the grid to the coefficients."""
    return linear.to_flint(_evaluation([GRID, GRID])).inv()


@cache
def probes() -> fmpq_mat:
    """To five values: at the centre, then at the middles of the two sides across each axis."""
    return linear.to_flint(_evaluation([GRID, GRID])[:, [4, 1, 7, 3, 5]])


@cache
def half(axis: int, side: int) -> fmpq_mat:
    """To the coefficients on the lower (0) or the upper (1) half along one axis."""
    places = [GRID, GRID]
    places[axis] = [(u + side) / 2 for u in GRID]
    return linear.to_flint(_evaluation(places)) * interpolation()
