"""The chains that have given transitions, in coordinates θ that need no constraints."""

import numpy as np

from ..arithmetic.kinds import Floats, Mask


class ChainSpace:
    """θ holds the logarithms of the `allowed` entries, so every θ is a valid chain.

    Probabilities are then divided by their column's sum. Rates get minus that sum as a diagonal.
    """

    def __init__(self, allowed: Mask, continuous: bool) -> None:
        self.allowed, self.continuous, self.size = allowed, continuous, len(allowed)
        self.rows, self.columns = np.nonzero(allowed)

    def matrix(self, theta: Floats) -> Floats:
        matrix = np.zeros((self.size, self.size))
        matrix[self.rows, self.columns] = np.exp(theta)
        sums = matrix.sum(axis=0)
        return np.asarray(matrix - np.diag(sums) if self.continuous else matrix / sums)

    def theta(self, matrix: Floats) -> Floats:
        return np.asarray(np.log(matrix[self.rows, self.columns]))

    def jacobian_by_theta(self, jacobian: Floats, matrix: Floats) -> Floats:
        """The chain rule, for derivatives by the entries that lie along the last two axes."""
        # What one entry gains, the diagonal or the rest of its column loses.
        if self.continuous:
            lost = np.diagonal(jacobian, axis1=-2, axis2=-1)
        else:
            lost = np.einsum("...ij,ij->...j", jacobian, matrix)
        net = jacobian[..., self.rows, self.columns] - lost[..., self.columns]
        return np.asarray(net * matrix[self.rows, self.columns])

    def reversible_basis(self) -> Floats:
        """A span for θ_ij = s_ij − u_j with a symmetric s: the chains in detailed balance."""
        low, high = np.minimum(self.rows, self.columns), np.maximum(self.rows, self.columns)
        edge = low * self.size + high
        spans = [edge[:, None] == np.unique(edge), self.columns[:, None] == np.arange(self.size)]
        return np.hstack(spans).astype(float)
