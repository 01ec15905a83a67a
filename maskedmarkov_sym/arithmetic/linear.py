"""Exact linear algebra and polynomials over a `Field`, on NumPy arrays of objects."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat

from ..model.graph import Array
from .field import Exact, Field, Surd


def elementwise(function: Callable[[Any], Any], matrix: Any) -> Array:
    """Apply a function to every entry, keeping whatever it returns."""
    result = np.empty(matrix.shape, dtype=object)
    result.flat[:] = [
        function(x) for x in (matrix.flat if isinstance(matrix, np.ndarray) else matrix)
    ]
    return result


def identity(size: int) -> Array:
    return elementwise(lambda x: fmpq(int(x)), np.eye(size))


def is_rational(*matrices: Array) -> bool:
    return all(isinstance(x, int | fmpq) for matrix in matrices for x in matrix.flat)


def to_flint(matrix: Array, kind: Any = fmpq_mat) -> Any:
    return kind(*matrix.shape, list(matrix.flat))


def from_flint(matrix: Any) -> Array:
    result = np.empty((matrix.nrows(), matrix.ncols()), dtype=object)
    result.flat[:] = matrix.entries()
    return result


def product(a: Array, b: Array) -> Array:
    """a·b, passing over the zeros of a sparse a."""
    if is_rational(a, b):
        return from_flint(to_flint(a) * to_flint(b))
    result = np.full((len(a), b.shape[1]), fmpq(0), dtype=object)
    for i, k in np.argwhere(a != 0):
        result[i] += b[k] * a[i, k]
    return result


def sandwiches(left: Array, middle: Array, right: Array) -> Iterator[Array]:
    """left·middleᵏ·right for k = 0, 1, …"""
    if is_rational(left, middle, right):
        a, b, c = map(to_flint, (left, middle, right))
        while True:
            yield from_flint(a * c)
            c = b * c
    while True:
        yield product(left, right)
        right = product(middle, right)


def eliminate(field: Field, matrix: Array, right: Array) -> tuple[Array, Exact]:
    """X and d with matrix·X = d·right. Fraction-free, so polynomials stay polynomials."""
    size = len(matrix)
    if is_rational(matrix, right):
        # Each column of a chain has its own denominator; FLINT would multiply them all together.
        scales = np.array([math.lcm(*(int(x.denominator) for x in c)) for c in matrix.T], object)
        return from_flint(to_flint(matrix * scales).solve(to_flint(right))) * scales[:, None], 1
    work, previous = np.hstack([matrix, right]), fmpq(1)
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


def solve(field: Field, matrix: Array, right: Array) -> Array:
    """matrix⁻¹·right."""
    scaled, determinant = eliminate(field, matrix, right)
    return np.asarray(scaled / determinant)


def characteristic(matrix: Array) -> list[Exact]:
    """The coefficients of det(z − matrix), lowest first (Faddeev and LeVerrier)."""
    if is_rational(matrix):
        return list(to_flint(matrix).charpoly().coeffs())
    size = len(matrix)
    coefficients, work = [fmpq(1)], identity(size)
    for k in range(1, size + 1):
        work = product(matrix, work)
        coefficients.append(-work.trace() / k)
        work = work + identity(size) * coefficients[-1]
    return coefficients[::-1]


def horner(coefficients: Sequence[Any], x: Any) -> Any:
    """A polynomial's value; its coefficients come lowest first."""
    result = coefficients[-1] if len(coefficients) else 0
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return result


def derivative(coefficients: Sequence[Any], order: int = 1) -> list[Any]:
    """The derivative over order!, so that its value is a Taylor coefficient."""
    return [c * math.comb(k, order) for k, c in enumerate(coefficients) if k >= order]


def trimmed(field: Field, coefficients: Sequence[Exact]) -> list[Exact]:
    """The coefficients without leading zeros."""
    result = list(coefficients)
    while result and field.is_zero(result[-1]):
        result.pop()
    return result


def divide(field: Field, a: Sequence[Exact], b: Sequence[Exact]) -> tuple[list[Exact], list[Exact]]:
    """The quotient and the remainder of two polynomials."""
    rest, whole = list(a), []
    while len(rest) >= len(b):
        whole.append(rest.pop() / b[-1])
        for k in range(1, len(b)):
            rest[-k] = rest[-k] - whole[-1] * b[-1 - k]
    return whole[::-1], trimmed(field, rest)


def factor(field: Field, polynomial: Sequence[Exact]) -> list[tuple[list[Exact], int]]:
    """Monic factors with simple roots and none in common, and their multiplicities."""
    pieces = [(list(polynomial), 1)]
    if not field.independent:
        # A relation such as (√2)² = 2 can hide a repeated root from FLINT.
        pieces = _square_free(field, polynomial)
    found = []
    for piece, times in pieces:
        for part, count in field.factors(horner(piece, field.z)):
            if len(coefficients := trimmed(field, field.coefficients(part))) > 1:
                found.append(([c / coefficients[-1] for c in coefficients], times * count))
    return sorted(found, key=lambda item: len(item[0]))


def _square_free(field: Field, polynomial: Sequence[Exact]) -> list[tuple[list[Exact], int]]:
    layers, rest = [], list(polynomial)  # layer k has each root of multiplicity above k, once
    while len(rest) > 1:
        a, b = rest, derivative(rest)
        while b:
            a, b = b, divide(field, a, b)[1]
        layers.append(divide(field, rest, a)[0])
        rest = a
    below = [*layers[1:], [fmpq(1)]]
    return [(divide(field, a, b)[0], k + 1) for k, (a, b) in enumerate(zip(layers, below))]


def small_roots(polynomial: Sequence[Exact]) -> list[Exact]:
    """The roots of a linear or quadratic polynomial; for a quadratic, the + sign comes first."""
    if len(polynomial) == 2:
        return [-polynomial[0] / polynomial[1]]
    middle = -polynomial[1] / polynomial[2] / 2
    square = middle * middle - polynomial[0] / polynomial[2]
    return [Surd(middle, fmpq(side), square) for side in (1, -1)]
