"""Linear algebra on NumPy arrays of exact numbers or of balls."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations, count

import numpy as np
import sympy as sp
from flint import arb_mat, fmpq, fmpq_mat

from ..clock import require_time
from .field import Field
from .kinds import Array, BallArray, ExactArray
from .quotients import Exact, height, require_memory

MOST_FOR_MINORS = 7  # Their number doubles with each further row.


def elementwise(function: Callable[..., object], matrix: Array) -> Array:
    """Apply a function to every entry, keeping whatever it returns."""
    result = np.empty(matrix.shape, dtype=object)
    result.flat[:] = [function(x) for x in matrix.flat]
    return result


def converted(convert: Callable[[sp.Expr], object], matrix: sp.MatrixBase) -> Array:
    """A SymPy matrix in another kind of number. Its zeros, often most of it, are converted once."""
    result = np.full(matrix.shape, convert(sp.S.Zero), dtype=object)
    for place, entry in matrix.todok().items():
        result[place] = convert(entry)
    return result


def identity(size: int) -> ExactArray:
    return elementwise(lambda x: fmpq(int(x)), np.eye(size))


def is_rational(*matrices: ExactArray) -> bool:
    return all(isinstance(x, int | fmpq) for matrix in matrices for x in matrix.flat)


def to_flint(matrix: Array, kind: type[fmpq_mat | arb_mat] = fmpq_mat) -> fmpq_mat | arb_mat:
    return kind(*matrix.shape, list(matrix.flat))


def from_flint(matrix: fmpq_mat | arb_mat) -> Array:
    result = np.empty((matrix.nrows(), matrix.ncols()), dtype=object)
    result.flat[:] = matrix.entries()
    return result


def product(a: ExactArray, b: ExactArray) -> ExactArray:
    """a·b, passing over the zeros of a sparse a."""
    if is_rational(a, b):
        return from_flint(to_flint(a) * to_flint(b))
    result = np.full((len(a), b.shape[1]), fmpq(0), dtype=object)
    for i, k in np.argwhere(a != 0):
        result[i] += b[k] * a[i, k]
    return result


def power_products(left: ExactArray, middle: ExactArray, right: ExactArray) -> Iterator[ExactArray]:
    """left·middleᵏ·right for k = 0, 1, …"""
    if is_rational(left, middle, right):
        a, b, c = map(to_flint, (left, middle, right))
        # The terms are kept, and each is longer than the last by about the common denominator.
        growth = height([b.numer_denom()[1], *middle.flat])
        for k in count(1):
            yield from_flint(a * c)
            require_time()
            require_memory(k * growth * (right.size + k * len(left) * right.shape[1] / 2))
            c = b * c
    while True:
        yield product(left, right)
        right = product(middle, right)


def eliminate(field: Field, matrix: ExactArray, right: ExactArray) -> tuple[ExactArray, Exact]:
    """X and d with matrix·X = d·right. Polynomials stay polynomials (Bareiss)."""
    require_time()
    size = len(matrix)
    if is_rational(matrix, right):
        # Each column of a chain has its own denominator; FLINT would multiply them all together.
        scales = np.array([math.lcm(*(int(x.denominator) for x in c)) for c in matrix.T], object)
        whole = matrix * scales
        require_memory(right.size * sum(map(height, whole.T)))  # Cramer's rule bounds each entry
        return from_flint(to_flint(whole).solve(to_flint(right))) * scales[:, None], fmpq(1)
    if size <= MOST_FOR_MINORS and right.shape[1] == 1:
        return _by_minors(field, matrix, right)
    work, previous = np.hstack([matrix, right]) * fmpq(1), fmpq(1)  # no int / int below
    for k in range(size):
        row = next((i for i in range(k, size) if not field.is_zero(work[i, k])), None)
        if row is None:
            raise ZeroDivisionError("singular matrix")
        work[[k, row]] = work[[row, k]]
        pivot = work[k, k]
        for i in range(size):
            if i != k:
                work[i, k + 1 :] = (
                    work[i, k + 1 :] * pivot - work[k, k + 1 :] * work[i, k]
                ) / previous
        previous = pivot
    return work[:, size:], previous


def _by_minors(field: Field, matrix: ExactArray, right: ExactArray) -> tuple[ExactArray, Exact]:
    """Cramer's rule, with each minor worked out once. It spares the divisions of polynomials."""
    size = len(matrix)
    minors: dict[tuple[int, ...], Exact] = {(): fmpq(1)}  # of the rows so far, by their columns
    for k, row in enumerate(np.hstack([matrix, right])):
        earlier, minors = minors, {}
        for columns in combinations(range(size + 1), k + 1):
            minors[columns] = fmpq(0)
            for n, j in enumerate(columns):  # Laplace's expansion along the new row
                if row[j] != 0:
                    others = columns[:n] + columns[n + 1 :]
                    minors[columns] += earlier[others] * (row[j] * (-1) ** (k + n))
    *numerators, determinant = (
        minors[(*range(j), *range(j + 1, size + 1))] for j in range(size + 1)
    )
    if field.is_zero(determinant):
        raise ZeroDivisionError("singular matrix")
    # The sign is that of moving the right side from the last column into the j-th.
    solution = [[x * (-1) ** (size - 1 - j)] for j, x in enumerate(numerators)]
    return np.array(solution, dtype=object), determinant


def solve(field: Field, matrix: ExactArray, right: ExactArray) -> ExactArray:
    """matrix⁻¹·right."""
    scaled, determinant = eliminate(field, matrix, right)
    return np.asarray(scaled / determinant)


def solve_balls(matrix: BallArray, right: BallArray) -> BallArray:
    """matrix⁻¹·right at the working precision, or NaN if that precision is too low."""
    return from_flint(to_flint(matrix, arb_mat).solve(to_flint(right, arb_mat), nonstop=True))


def characteristic(matrix: ExactArray) -> list[Exact]:
    """The coefficients of det(z − matrix), lowest first (Faddeev and LeVerrier)."""
    if is_rational(matrix):
        require_memory(len(matrix) * sum(map(height, matrix.T)))
        return list(to_flint(matrix).charpoly().coeffs())
    size = len(matrix)
    coefficients, work = [fmpq(1)], identity(size)
    for k in range(1, size + 1):
        work = product(matrix, work)
        coefficients.append(-work.trace() / k)
        work = work + identity(size) * coefficients[-1]
    return coefficients[::-1]
