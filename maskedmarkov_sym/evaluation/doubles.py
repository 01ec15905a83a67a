"""Eqs. (2) and (3) in doubles, for stacks of matrices along the leading axes."""

import numpy as np

from ..model.graph import Array
from ..theory.entropy import flux_term


def steady_state(matrices: Array) -> Array:
    """The steady states, from the off-diagonal entries alone, so rates work too."""
    size = matrices.shape[-1]
    flow = matrices * (1 - np.eye(size))
    flow -= np.eye(size) * flow.sum(axis=-2, keepdims=True)
    flow[..., 0, :] = 1
    return np.asarray(
        np.linalg.solve(flow, np.eye(size)[:, :1].reshape((1,) * (flow.ndim - 2) + (size, 1)))
    )[..., 0]


def flux_terms(forward: Array, backward: Array) -> Array:
    """f(x, y), with f(0, 0) = 0, f(x, 0) = ∞, and NaN for a negative flux."""
    with np.errstate(all="ignore"):
        terms = np.where(forward == backward, 0.0, flux_term(forward, backward, np.log))
    return np.where(np.minimum(forward, backward) < 0, np.nan, terms)


def flux_sum(fluxes: Array) -> Array:
    """The sum of f over all pairs of opposite fluxes."""
    i, j = np.triu_indices(fluxes.shape[-1], 1)
    return np.asarray(flux_terms(fluxes[..., i, j], fluxes[..., j, i]).sum(axis=-1))
