"""Least squares along a narrow valley that bends.

SciPy's solvers take straight steps, and need thousands of them there. This is the method of
Levenberg and Marquardt, with each step bent back until the terms are what it had predicted.
"""

from collections.abc import Callable

import numpy as np

from ....arithmetic.kinds import Floats

_MOST_STEPS = 80
_BENDS = 4
_LONGEST_STEP = 4.0


def minimise_squares(
    terms: Callable[[Floats], Floats],
    slopes: Callable[[Floats], Floats],
    point: Floats,
    tolerance: float,
) -> Floats:
    """It stops once three steps in a row gain less than this share of the sum."""
    values, damping, idle = terms(point), 1e-2, 0
    for _ in range(_MOST_STEPS):
        jacobian, cost = slopes(point), float(values @ values)
        left, strengths, right = np.linalg.svd(jacobian, full_matrices=False)
        for _ in range(20):
            inverse = right.T * (strengths / (strengths**2 + damping * cost)) @ left.T
            step = -inverse @ values
            if abs(step).max() < _LONGEST_STEP:
                trial, found = _bent(terms, point + step, values + jacobian @ step, inverse, cost)
                if found @ found < cost:
                    break
            damping *= 4
        else:
            break
        point, values, damping = trial, found, damping / 5
        idle = idle + 1 if values @ values > (1 - tolerance) * cost else 0
        if idle == 3:
            break
    return point


def _bent(
    terms: Callable[[Floats], Floats],
    point: Floats,
    predicted: Floats,
    inverse: Floats,
    cost: float,
) -> tuple[Floats, Floats]:
    values = terms(point)
    for _ in range(_BENDS):
        if values @ values < (cost + predicted @ predicted) / 2:
            break
        corrected = point - inverse @ (values - predicted)
        found = terms(corrected)
        if not found @ found < values @ values:
            break
        point, values = corrected, found
    return point, values
