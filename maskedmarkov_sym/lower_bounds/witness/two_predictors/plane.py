"""Exact geometry for the checks: whether triangles cover a convex region exactly once.

Each triangle runs anticlockwise, so the number of triangles over a point changes only across a side
that no opposite side cancels. If those sides all lie on the rim of the nodes' convex hull, that
number is the same everywhere inside. It is also the number of such sides that start at a corner of
the hull, and so is 1 if no two of them start at the same point.
"""

from collections import Counter
from collections.abc import Sequence

from flint import fmpq

Vector = tuple[fmpq, fmpq]
Triangles = Sequence[tuple[int, int, int]]


def flaw_of_cover(points: Sequence[Vector], triangles: Triangles) -> str | None:
    if not triangles or not all(0 <= k < len(points) for corners in triangles for k in corners):
        return "the triangles are missing, or name a node that does not exist"
    if not all(turn(*(points[k] for k in corners)) > 0 for corners in triangles):
        return "a triangle is flat, or runs clockwise"
    border = rim(points, triangles)
    if len({start for start, _ in border}) < len(border) or not all(
        is_inside(z, border) for z in points
    ):
        return "the triangles do not cover the convex hull of the nodes once"
    return None


def sides(triangles: Triangles) -> list[tuple[int, int]]:
    return [side for a, b, c in triangles for side in ((a, b), (b, c), (c, a))]


def rim(points: Sequence[Vector], triangles: Triangles) -> list[tuple[Vector, Vector]]:
    """The sides that no opposite side cancels."""
    left_over = Counter(sides(triangles)) - Counter((h, k) for k, h in sides(triangles))
    return [(points[k], points[h]) for k, h in left_over.elements()]


def is_inside(z: Vector, border: Sequence[tuple[Vector, Vector]]) -> bool:
    return all(turn(start, end, z) >= 0 for start, end in border)


def turn(start: Vector, end: Vector, point: Vector) -> fmpq:
    """Positive if the point lies to the left of the line from start to end."""
    along, across = minus(end, start), minus(point, start)
    return along[0] * across[1] - along[1] * across[0]


def minus(x: Vector, y: Vector) -> Vector:
    return x[0] - y[0], x[1] - y[1]


def dot(x: Vector, y: Vector) -> fmpq:
    return x[0] * y[0] + x[1] * y[1]
