"""The lump's nodes and triangles, and where to add more."""

import numpy as np
from scipy.spatial import Delaunay

from ....arithmetic.kinds import Floats
from .predictors import Predictors, on_lattice

_FIRST_DIVISIONS = 4
_GROWTH = 0.35  # the share of new nodes in one refinement


class Mesh:
    """The triangles are about equilateral when lengths are measured with the matrix `metric`."""

    def __init__(self, nodes: Floats, metric: Floats) -> None:
        self.nodes, self.metric = nodes, metric / np.trace(metric)
        triangles = Delaunay(nodes @ np.linalg.cholesky(self.metric)).simplices
        (x1, y1), (x2, y2) = (nodes[triangles[:, 1:]] - nodes[triangles[:, :1]]).transpose(1, 2, 0)
        area = x1 * y2 - y1 * x2
        triangles[area < 0] = triangles[area < 0, ::-1]
        self.triangles = triangles[area != 0]  # Nodes in a row on the rim can give flat ones.
        sides = self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        self.sides = np.unique(np.sort(sides), axis=0)

    def bulges(self, psi: Floats) -> Floats:
        """Δψ·Δz along each side. The slacks at both of its ends must cover a third of it."""
        start, end = self.sides.T
        return np.asarray(((psi[start] - psi[end]) * (self.nodes[start] - self.nodes[end])).sum(1))

    def refined(self, psi: Floats, flux: Floats, most: int) -> "Mesh":
        """Halve the sides whose slack costs most. `flux` is what leaves each node."""
        costs = flux[self.sides].sum(axis=1) * self.bulges(psi)
        wanted = min(_GROWTH * len(self.nodes), most - len(self.nodes))
        cuts, middles = np.zeros(len(self.nodes)), []
        for ends in self.sides[np.argsort(-costs, kind="stable")]:
            if cuts[ends].max() < 2:  # Spread the new nodes out.
                cuts[ends] += 1
                middles.append(self.nodes[ends].mean(axis=0))
            if len(middles) >= wanted:
                break
        nodes = np.unique(np.vstack([self.nodes, *middles]), axis=0)
        return Mesh(nodes, self.metric + self._steepness(psi, flux))

    def _steepness(self, psi: Floats, flux: Floats) -> Floats:
        """A metric that makes the triangles short in the direction in which ψ rises fastest."""
        base, others = self.triangles[:, :1], self.triangles[:, 1:]
        slopes = np.linalg.pinv(self.nodes[others] - self.nodes[base]) @ (psi[others] - psi[base])
        rises, axes = np.linalg.eigh(slopes + slopes.transpose(0, 2, 1))
        rises = abs(rises) + 1e-9
        weights = flux[self.triangles].sum(axis=1) * np.sqrt(rises.prod(axis=1)) / rises.sum(1) ** 2
        mean = np.einsum("t,tik,tk,tjk->ij", weights, axes, rises, axes)
        return np.asarray(mean / np.trace(mean) + 1e-4 * np.eye(2))


def first_mesh(predictors: Predictors) -> Mesh:
    """Even nodes, and some among the model's own z."""
    record, sides, n = predictors.record, predictors.corners[1:], _FIRST_DIVISIONS
    even = np.array([(i, j) for i in range(n + 1) for j in range(n + 1 - i)]) / n
    states = np.flatnonzero((record.class_of == predictors.lump) & (record.after > 0))
    states = states[np.argsort(-(record.before * record.after)[states], kind="stable")[:4]]
    z = np.column_stack([x.predicted[states] / record.after[states] for x in predictors.averages()])
    own = np.vstack([z, (z + z.mean(axis=0)) / 2]) @ np.linalg.inv(sides)
    own = on_lattice(own.clip(0), 10)
    nodes = np.unique(np.vstack([even, own[own.sum(axis=1) <= 1]]), axis=0)
    return Mesh(nodes @ sides, np.eye(2))
