"""The entropy production, Eq. (3), with its derivatives by θ.

This is a second route beside `theory.fluxes.flux_sum`, because the derivatives need the fluxes and
affinities one by one. A property test ties it to `bounds`.
"""

from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Floats, Integers
from ..theory.steady_state import steady_state
from .chain_space import ChainSpace


class EntropyExpansion(NamedTuple):
    value: float
    gradient: Floats
    curvature: Floats  # the convex part of the Hessian


def expand_entropy(space: ChainSpace, matrix: Floats) -> EntropyExpansion:
    p = steady_state(matrix)
    # response[k, i] is the change of ln p_k for a small extra flow into state i. The outer product
    # makes the generator invertible, and the next line restores the sum of p.
    generator = matrix - np.diag(matrix.sum(axis=0))
    response = -np.linalg.inv(generator - np.outer(p, np.abs(np.diag(generator)))) / p[:, None]
    response -= p @ response

    def log_flux_jacobian(target: Integers, source: Integers) -> Floats:
        jacobian = (response[source, :, None] - response[source, None, :]) * p
        jacobian[np.arange(len(source)), target, source] += 1 / matrix[target, source]
        return space.jacobian_by_theta(jacobian, matrix)

    i, j = np.nonzero(np.triu(space.allowed, 1))
    x, y = matrix[i, j] * p[j], matrix[j, i] * p[i]
    of_x, of_y = log_flux_jacobian(i, j), log_flux_jacobian(j, i)
    affinity, jacobian = np.log(x / y), of_x - of_y
    gradient = (x * affinity) @ of_x - (y * affinity) @ of_y + (x - y) @ jacobian
    return EntropyExpansion(float((x - y) @ affinity), gradient, (jacobian.T * (x + y)) @ jacobian)
