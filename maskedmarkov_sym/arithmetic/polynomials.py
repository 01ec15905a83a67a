"""Polynomials in one variable, as lists of coefficients with the lowest power first."""

import math
from collections.abc import Sequence
from typing import Any, cast

from flint import fmpq

from .field import Field
from .kinds import Number, Scalar
from .power_series import divided
from .quotients import Exact, Surd


def horner(coefficients: Sequence[Scalar], x: Number) -> Number:
    """A polynomial's value at x."""
    result: Any = coefficients[-1] if len(coefficients) else 0
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return cast(Number, result)


def derivative(coefficients: Sequence[Number], order: int = 1) -> list[Number]:
    """The derivative over order!, so that its value is a Taylor coefficient."""
    return [c * math.comb(k, order) for k, c in enumerate(coefficients) if k >= order]


def falling_factorial(x: Number, order: int) -> Number | int:
    """x (x − 1) … (x − order + 1)."""
    return math.prod(x - k for k in range(order))


def residues(
    top: Sequence[Scalar], bottom: Sequence[Scalar], root: Number, multiplicity: int
) -> list[Number]:
    """The coefficients of (z − root)⁻¹, (z − root)⁻², … in the partial fractions of top/bottom."""
    above = [horner(derivative(top, k), root) for k in range(multiplicity)]
    below = [horner(derivative(bottom, multiplicity + k), root) for k in range(multiplicity)]
    return divided(above, below)[::-1]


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
    """The factors whose roots all have one multiplicity, by Euclid's algorithm."""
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
