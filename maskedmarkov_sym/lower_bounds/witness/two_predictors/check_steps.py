"""The conditions for two predictors in discrete time. They suffice as follows.

1. Each map takes the nodes of its target, and so their hull, into the hull of its source. So every
   state of any chain has its z in the hull of its class: z = Σ α_k z_k over the corners of some
   triangle, with α ≥ 0 and Σ α = 1. Give that state u = Σ α_k u_k and ψ = Σ α_k ψ_k.
2. ℓ(s → s') = u' − u + ψ·(T(z') − z) + V + W·z' is then the mean of its values at the corners,
   except that −ψ·z exceeds its mean by Σ_{k<l} α_k α_l (ψ_k − ψ_l)·(z_k − z_l). Let each node's
   slack e be at least 0, and at least a third of that product for each of its sides. The excess is
   then at most 3 Σ_{k<l} α_k α_l min(e_k, e_l) ≤ Σ α_k e_k.
3. The pairs (ℓ(s → s'), ℓ(s' → s)) that lie below a tangent form a convex set. So if all pairs of
   nodes do, with the source's slack added, then all pairs of states do. Summing ℓ over the fluxes
   gives ΔΣ ≥ Σ (V ν + W·μ), as for one predictor.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from flint import arb, fmpq

from ..check import below_a_tangent
from ..inequality import fraction
from .inequality import TwoPredictors
from .plane import Vector, dot, is_inside, minus, rim, sides


class _Node(NamedTuple):
    z: Vector
    u: fmpq
    psi: Vector
    slack: fmpq


def unmet_conditions(witness: TwoPredictors) -> Iterator[str]:
    nodes = {name: _nodes(witness, name) for name in witness.terms[0].classes}
    border = rim([node.z for node in max(nodes.values(), key=len)], witness.triangles)
    for source, target in witness.terms[0].steps:
        images = {_mapped(witness, source, target, node.z) for node in nodes[target]}
        is_lump = len(nodes[source]) > 1
        if not (
            all(is_inside(z, border) for z in images) if is_lump else images == {nodes[source][0].z}
        ):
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
    for k, h in sides(witness.triangles) if len(z) > 1 else ():
        needed = dot(minus(psi[k], psi[h]), minus(z[k], z[h])) / 3
        slack[k], slack[h] = max(slack[k], needed), max(slack[h], needed)
    return list(map(_Node, z, u, psi, slack))


def _mapped(witness: TwoPredictors, source: str, target: str, z: Vector) -> Vector:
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
        (arb(x.u + V + dot(W, x.z)), *map(arb, _mapped(witness, source, target, x.z)))
        for x in nodes[target]
    ]
    departures = [(arb(x.slack - x.u - dot(x.psi, x.z)), *map(arb, x.psi)) for x in nodes[source]]
    return [
        [leaving + psi1 * image1 + psi2 * image2 + gain for gain, image1, image2 in arrivals]
        for leaving, psi1, psi2 in departures
    ]
