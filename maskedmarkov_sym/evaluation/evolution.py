"""A distribution after some steps or some time, in balls.

It is moved on step by step, or by repeated squaring where that is less work. For rates
the steps come from uniformisation (Jensen's method): with Λ above every rate of escape, exp(Wt)
is the mean of (I + W/Λ)ᵏ over a Poisson number k of mean Λt.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from flint import arb, arb_mat, ctx

from ..arithmetic import balls, linear
from ..arithmetic.kinds import BallArray, Mask
from ..clock import require_time

_PYTHON_COST = 10  # of one product of balls, against one within FLINT's matrices
_SMALL_STEP = 4  # halvings past Λt = 1, after which the exponential's series is short


def evolved(block: BallArray, length: int | arb, vector: BallArray, continuous: bool) -> BallArray:
    """blockᵏ·vector or exp(block·t)·vector, where the block is a part of a chain's matrix."""
    size = len(block)
    escapes = (abs(arb(x)).upper() for x in block.diagonal())
    fastest = (max(escapes) if continuous else 0) or arb(1)
    mean = arb(fastest * length)
    steps = float(mean.upper()) + (ctx.prec + size if continuous else 0)
    if not _PYTHON_COST * steps * _used(block).sum() < size**3 * math.log2(2 + steps):
        matrix = linear.to_flint(block, arb_mat)
        if continuous:  # FLINT would scale and square too, but without a look at the clock.
            length, time = 2 ** max(balls.magnitude(mean) + _SMALL_STEP, 0), arb(length)
            matrix = (matrix * (time / length)).exp()
        return _by_squaring(matrix, length, vector)
    if not continuous:
        return next(islice(_powers(block, vector), length, None))
    total, weight = np.zeros(size, dtype=object), (-mean).exp()
    # No step adds to the sum of the entries, so the Poisson weights that are left bound the rest.
    mass = sum(abs(arb(x)) for x in vector)
    for k, term in enumerate(_powers(np.eye(size, dtype=object) + block / fastest, vector), 1):
        total += term * weight
        weight *= mean / k
        if k > max(size, 2 * mean.upper()) and weight < arb(2) ** -ctx.prec:
            break
    return np.asarray(total + arb(0, (2 * weight * mass).upper()))


def _by_squaring(matrix: arb_mat, exponent: int, vector: BallArray) -> BallArray:
    column = linear.to_flint(vector[:, None], arb_mat)
    while exponent > len(vector):
        require_time()
        column = matrix * column if exponent % 2 else column
        matrix, exponent = matrix * matrix, exponent // 2
    for _ in range(exponent):
        column = matrix * column
    return linear.from_flint(column)[:, 0]


def _used(matrix: BallArray) -> Mask:
    """A ball around 0 is neither equal nor unequal to 0, and must not be dropped."""
    return np.asarray(~(matrix == 0))


def _powers(matrix: BallArray, vector: BallArray) -> Iterator[BallArray]:
    """vector, matrix·vector and so on, passing over the zeros of the matrix."""
    rows, columns = np.nonzero(_used(matrix))
    entries = matrix[rows, columns]
    while True:
        yield vector
        require_time()
        terms, vector = entries * vector[columns], np.zeros(len(vector), dtype=object)
        np.add.at(vector, rows, terms)
