"""The hidden block H of Eq. (28) carried over many lengths at once, through its eigenvalues."""

from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Array, Floats
from ..theory.excursions import escape, split


class HiddenPowers(NamedTuple):
    """H^(k − 1) for each number k of hidden steps, or exp(H·t) for each duration t.

    `powers` and `differences` are divided by the leading power, so that they cannot underflow.
    """

    basis: Array  # the eigenvectors, which may be complex
    powers: Array  # [length, a]: the power of eigenvalue a
    differences: Array  # [length, a, b]: divided differences, which give the derivative by H
    log_scale: Floats  # [length]: the logarithm of the leading power


def hidden_powers(block: Floats, lengths: Array, continuous: bool) -> HiddenPowers:
    roots, basis = np.linalg.eig(block)
    lead = roots.real.max()
    if continuous:
        times = lengths[:, None]
        powers, scale = np.exp((roots - lead) * times), lead * lengths
        derivatives = times * powers
    else:
        times, ratios = lengths[:, None] - 1, roots / lead
        ratios = np.where(ratios == 0, 1e-150, ratios)
        powers, scale = ratios**times, np.log(lead) * (lengths - 1)
        derivatives = times * powers / (ratios * lead)
    # Between eigenvalues that nearly coincide, the divided difference is the derivative.
    gaps = roots[:, None] - roots
    near = abs(gaps) <= 1e-7 * abs(roots)
    differences = (powers[:, :, None] - powers[:, None, :]) / np.where(near, 1, gaps)
    differences = np.where(near, derivatives[:, :, None], differences)
    return HiddenPowers(basis=basis, powers=powers, differences=differences, log_scale=scale)


def excursion_survival(matrix: Floats, visible: int, times: Array, continuous: bool) -> Floats:
    """[k, i, j]: the chance, or rate, of an excursion j → i that is hidden for times[k] or more."""
    _, entry, exit_, block = split(matrix, visible)
    eventual_exit = exit_ @ np.linalg.inv(escape(block, np.eye(len(block)), continuous))
    basis, powers, _, log_scale = hidden_powers(block, times, continuous)
    weights = (eventual_exit @ basis) * (powers * np.exp(log_scale)[:, None])[:, None, :]
    return np.asarray((weights @ np.linalg.solve(basis, entry)).real)
