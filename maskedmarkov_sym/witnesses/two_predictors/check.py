"""Whether the numbers of a witness with two predictors prove its inequality.

It works in exact fractions, and in balls where it needs exp. The conditions suffice as follows.

1. The triangles cover the convex hull of the lump's nodes. Each runs anticlockwise, so the number
   of triangles over a point changes only across a side that no opposite side cancels. If those all
   lie on the rim of the hull, that number is the same everywhere inside, and so is not 0.
2. Each map takes the nodes of its target, and so their hull, into the hull of its source. So every
   state of any chain has its z in the hull of its class: z = Σ α_k z_k over the corners of some
   triangle, with α ≥ 0 and Σ α = 1. Give that state u = Σ α_k u_k and ψ = Σ α_k ψ_k.
3. ℓ(s → s') = u' − u + ψ·(T(z') − z) + V + W·z' is then the mean of its values at the corners,
   except that −ψ·z exceeds its mean by Σ_{k<l} α_k α_l (ψ_k − ψ_l)·(z_k − z_l). Let each node's
   slack e be at least 0, and at least a third of that product for each of its sides. The excess is
   then at most 3 Σ_{k<l} α_k α_l min(e_k, e_l) ≤ Σ α_k e_k.
4. The pairs (ℓ(s → s'), ℓ(s' → s)) that lie below a tangent form a convex set. So if all pairs of
   nodes do, with the source's slack added, then all pairs of states do. Summing ℓ over the fluxes
   gives ΔΣ ≥ Σ (V ν + W·μ), as for one predictor.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from flint import arb, fmpq

from ...arithmetic import balls
from ..check import below_a_tangent
from ..inequality import fraction
from .inequality import TwoPredictors

_BITS = 128
_Vector = tuple[fmpq, fmpq]


class _Node(NamedTuple):
    z: _Vector
    u: fmpq
    psi: _Vector
    slack: fmpq


def flaw(witness: TwoPredictors) -> str | None:
    """The first condition that fails, in words. None means that the inequality is proved."""
    with balls.precision(_BITS):
        return next(_flaws_of_form(witness), None) or next(_unmet_conditions(witness), None)


def _flaws_of_form(witness: TwoPredictors) -> Iterator[str]:
    first, second = witness.terms
    if first.backwards != second.backwards:
        yield "its terms differ in the direction of time"
    if set(first.classes) != set(second.classes) or set(first.steps) != set(second.steps):
        yield "its terms differ in their classes or steps"
    for term in witness.terms:
        if term.continuous or any(part.rate for part in term.classes.values()):
            yield "two predictors are for discrete time only"
        for name, part in term.classes.items():
            if (
                not len(first.classes[name].nodes)
                == len(part.nodes)
                == len(part.u)
                == len(part.psi)
            ):
                yield f"the class {name} lacks a coordinate, a u or a psi for some node"
        for (source, target), step in term.steps.items():
            if (target, source) not in term.steps or not {source, target} <= set(term.classes):
                yield f"the step {source} -> {target} lacks its reverse, or one of its classes"
            if abs(fraction(step.b) - fraction(step.a)) > 1:
                yield f"the map of {source} -> {target} stretches z"
    *singles, count = sorted(len(part.nodes) for part in first.classes.values())
    if count < 3 or any(size != 1 for size in singles):
        yield "one class must have three nodes or more, and each other class one"
    if not witness.triangles or not all(0 <= k < count for x in witness.triangles for k in x):
        yield "the triangles are missing, or name a node that does not exist"


def _unmet_conditions(witness: TwoPredictors) -> Iterator[str]:
    nodes = {name: _nodes(witness, name) for name in witness.terms[0].classes}
    points = [node.z for node in max(nodes.values(), key=len)]
    if not all(_turn(*(points[k] for k in corners)) > 0 for corners in witness.triangles):
        yield "a triangle is flat, or runs clockwise"
    sides = Counter(_sides(witness))
    rim = [(points[k], points[h]) for (k, h), count in sides.items() if count > sides[h, k]]

    def in_hull(z: _Vector) -> bool:
        return all(_turn(start, end, z) >= 0 for start, end in rim)

    if len(rim) > len(points) or not all(map(in_hull, points)):
        yield "the triangles do not cover the convex hull of the nodes once"
    for source, target in witness.terms[0].steps:
        images = {_mapped(witness, source, target, node.z) for node in nodes[target]}
        is_lump = len(nodes[source]) > 1
        if not (all(map(in_hull, images)) if is_lump else images == {nodes[source][0].z}):
            yield f"the map of {source} -> {target} leads beyond the nodes"
        if source <= target:
            forward = _gains(witness, nodes, source, target)
            backward = forward if source == target else _gains(witness, nodes, target, source)
            for k, h in product(range(len(nodes[source])), range(len(nodes[target]))):
                needed = source != target or k <= h
                if needed and not below_a_tangent(forward[k][h], backward[h][k]):
                    yield f"the tangent condition fails between {source} and {target}"


def _nodes(witness: TwoPredictors, name: str) -> list[_Node]:
    """Each with the least slack that covers all of its sides."""
    first, second = (term.classes[name] for term in witness.terms)
    z = [(fraction(x), fraction(y)) for x, y in zip(first.nodes, second.nodes)]
    u = [fraction(x) + fraction(y) for x, y in zip(first.u, second.u)]
    psi = [(fraction(x), fraction(y)) for x, y in zip(first.psi, second.psi)]
    slack = [fmpq(0)] * len(z)
    for k, h in _sides(witness) if len(z) > 1 else ():
        needed = _dot(_minus(psi[k], psi[h]), _minus(z[k], z[h])) / 3
        slack[k], slack[h] = max(slack[k], needed), max(slack[h], needed)
    return list(map(_Node, z, u, psi, slack))


def _sides(witness: TwoPredictors) -> list[tuple[int, int]]:
    return [side for a, b, c in witness.triangles for side in ((a, b), (b, c), (c, a))]


def _mapped(witness: TwoPredictors, source: str, target: str, z: _Vector) -> _Vector:
    steps = (term.steps[source, target] for term in witness.terms)
    first, second = (fraction(step.a) * (1 - x) + fraction(step.b) * x for step, x in zip(steps, z))
    return first, second


def _gains(
    witness: TwoPredictors, nodes: dict[str, list[_Node]], source: str, target: str
) -> list[list[arb]]:
    """ℓ with the source's slack, for the transition from each node of one class to the other's."""
    first, second = (term.steps[source, target] for term in witness.terms)
    V, W = fraction(first.V) + fraction(second.V), (fraction(first.W), fraction(second.W))
    arrivals = [
        (arb(x.u + V + _dot(W, x.z)), *map(arb, _mapped(witness, source, target, x.z)))
        for x in nodes[target]
    ]
    departures = [(arb(x.slack - x.u - _dot(x.psi, x.z)), *map(arb, x.psi)) for x in nodes[source]]
    return [
        [leaving + psi1 * image1 + psi2 * image2 + gain for gain, image1, image2 in arrivals]
        for leaving, psi1, psi2 in departures
    ]


def _turn(start: _Vector, end: _Vector, point: _Vector) -> fmpq:
    """Positive if the point lies to the left of the line from start to end."""
    along, across = _minus(end, start), _minus(point, start)
    return along[0] * across[1] - along[1] * across[0]


def _minus(x: _Vector, y: _Vector) -> _Vector:
    return x[0] - y[0], x[1] - y[1]


def _dot(x: _Vector, y: _Vector) -> fmpq:
    return x[0] * y[0] + x[1] * y[1]
