"""Whether the numbers of a witness with two predictors prove its inequality.

The check works in exact fractions, and in balls where it needs exp. The triangles must cover the
convex hull of the lump's nodes exactly once. The other conditions depend on the kind of time, and
the functions that test them say why they suffice.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from flint import arb, fmpq

from ....arithmetic import balls
from ..check import BITS, below_a_tangent, flaws_of_step
from ..inequality import TwoPredictors, fraction

Vector = tuple[fmpq, fmpq]
Triangles = Sequence[tuple[int, int, int]]


def flaw(witness: TwoPredictors) -> str | None:
    """The first condition that fails, in words. None means that the inequality is proved."""
    conditions = _unmet_for_rates if witness.terms[0].continuous else _unmet_for_steps
    with balls.precision(BITS):
        return next(_flaws_of_form(witness), None) or next(conditions(witness), None)


def _flaws_of_form(witness: TwoPredictors) -> Iterator[str]:
    first, second = witness.terms
    if (first.continuous, first.backwards) != (second.continuous, second.backwards):
        yield "its terms differ in the kind or the direction of time"
    if set(first.classes) != set(second.classes) or set(first.steps) != set(second.steps):
        yield "its terms differ in their classes or steps"
    for term in witness.terms:
        if not term.continuous and any(part.rate for part in term.classes.values()):
            yield "it has a rate, but is for discrete time"
        for name, part in term.classes.items():
            if len({*map(len, (first.classes[name].nodes, part.nodes, part.u, part.psi))}) > 1:
                yield f"the class {name} lacks a coordinate, a u or a psi for some node"
        for source, target in term.steps:
            yield from flaws_of_step(term, source, target)
    *singles, count = sorted(len(part.nodes) for part in first.classes.values())
    if count < 3 or any(size != 1 for size in singles):
        yield "one class must have three nodes or more, and each other class one"
    lump = max(first.classes, key=lambda name: len(first.classes[name].nodes))
    points = _at_nodes(witness, lump)[0]
    if reason := flaw_of_cover(points, witness.triangles):
        yield reason


def _at_nodes(witness: TwoPredictors, name: str) -> tuple[list[Vector], list[fmpq], list[Vector]]:
    """z, u and ψ in one class."""
    first, second = (term.classes[name] for term in witness.terms)
    z, u, psi = (
        [(fraction(x), fraction(y)) for x, y in zip(*pair)]
        for pair in ((first.nodes, second.nodes), (first.u, second.u), (first.psi, second.psi))
    )
    return z, [x + y for x, y in u], psi


class _Step(NamedTuple):
    a: Vector
    b: Vector
    V: fmpq
    W: Vector

    def mapped(self, z: Vector) -> Vector:
        first, second = (a * (1 - x) + b * x for a, b, x in zip(self.a, self.b, z))
        return first, second


def _steps(witness: TwoPredictors) -> dict[tuple[str, str], _Step]:
    steps = {}
    for pair in witness.terms[0].steps:
        a, b, V, W = zip(*(map(fraction, term.steps[pair]) for term in witness.terms))
        steps[pair] = _Step(a, b, V[0] + V[1], W)
    return steps


class _Node(NamedTuple):
    z: Vector
    u: fmpq
    psi: Vector
    slack: fmpq


def _unmet_for_steps(witness: TwoPredictors) -> Iterator[str]:
    """The conditions for two predictors in discrete time. They suffice as follows.

    1. Each map takes the nodes of its target, and so their hull, into the hull of its source. So
       every state of any chain has its z in the hull of its class: z = Σ α_k z_k over the corners
       of some triangle, with α ≥ 0 and Σ α = 1. Give that state u = Σ α_k u_k and ψ = Σ α_k ψ_k.
    2. ℓ(s → s') = u' − u + ψ·(T(z') − z) + V + W·z' is then the mean of its values at the corners,
       except that −ψ·z exceeds its mean by Σ_{k<l} α_k α_l (ψ_k − ψ_l)·(z_k − z_l). Let each
       node's slack e be at least 0, and at least a third of that product for each of its sides.
       The excess is then at most 3 Σ_{k<l} α_k α_l min(e_k, e_l) ≤ Σ α_k e_k.
    3. The pairs (ℓ(s → s'), ℓ(s' → s)) that lie below a tangent form a convex set. So if all pairs
       of nodes do, with the source's slack added, then all pairs of states do. Summing ℓ over the
       fluxes gives ΔΣ ≥ Σ (V ν + W·μ), as for one predictor.
    """
    nodes = {name: _nodes(witness, name) for name in witness.terms[0].classes}
    border = rim([node.z for node in max(nodes.values(), key=len)], witness.triangles)
    steps = _steps(witness)
    for (source, target), step in steps.items():
        images = {step.mapped(node.z) for node in nodes[target]}
        is_lump = len(nodes[source]) > 1
        if not (
            all(is_inside(z, border) for z in images) if is_lump else images == {nodes[source][0].z}
        ):
            yield f"the map of {source} -> {target} leads beyond the nodes"
        if source <= target:
            forward = backward = _gains(nodes[source], nodes[target], step)
            if source != target:
                backward = _gains(nodes[target], nodes[source], steps[target, source])
            for k, h in product(range(len(nodes[source])), range(len(nodes[target]))):
                needed = source != target or k <= h
                if needed and not below_a_tangent(forward[k][h], backward[h][k]):
                    yield f"the tangent condition fails between {source} and {target}"


def _nodes(witness: TwoPredictors, name: str) -> list[_Node]:
    """Each with the least slack that covers all of its sides."""
    z, u, psi = _at_nodes(witness, name)
    slack = [fmpq(0)] * len(z)
    for k, h in sides(witness.triangles) if len(z) > 1 else ():
        needed = dot(minus(psi[k], psi[h]), minus(z[k], z[h])) / 3
        slack[k], slack[h] = max(slack[k], needed), max(slack[h], needed)
    return list(map(_Node, z, u, psi, slack))


def _gains(sources: list[_Node], targets: list[_Node], step: _Step) -> list[list[arb]]:
    """ℓ with the source's slack, for the transition from each node of one class to the other's."""
    arrivals = [
        (arb(x.u + step.V + dot(step.W, x.z)), *map(arb, step.mapped(x.z))) for x in targets
    ]
    departures = [(arb(x.slack - x.u - dot(x.psi, x.z)), *map(arb, x.psi)) for x in sources]
    return [
        [leaving + psi1 * image1 + psi2 * image2 + gain for gain, image1, image2 in arrivals]
        for leaving, psi1, psi2 in departures
    ]


class _Lump(NamedTuple):
    name: str
    rates: Vector
    z: list[Vector]
    psi: list[Vector]
    u: dict[tuple[int, int], fmpq]  # u_kl, for k ≤ l


def _unmet_for_rates(witness: TwoPredictors) -> Iterator[str]:
    """The conditions for two predictors with rates. They suffice as follows.

    1. The first predictor ζ is reset to a constant by each exit from the lump, and decays to 0
       within it. The second has the squares of those constants and twice the rate, so it is ζ².
       Each state's z is therefore a mean of points (ζ, ζ²), and lies in the region if that arc
       does. Outside the lump, z, u and ψ are 0.
    2. On a triangle with the barycentric coordinates α, let ψ = Σ α_k ψ_k and u = Σ α_k α_l u_kl.
       Both are continuous, as the triangles cover the region once and meet along whole sides.
    3. Between classes and for waiting, the conditions are convex in quantities that are quadratic
       in α. Those are means, with the weights α_k α_l, of their coefficients. So the coefficients
       prove them.
    4. A jump within the lump follows a straight line, along which the condition ψ′ ≥ c²/4 for one
       predictor reads d·(∇ψ) d ≥ (c·d)²/4, with c = ∇u + ψ. On a triangle ∇ψ is constant and c is
       affine, so it holds everywhere and for all directions d if it does at the three corners.
    """
    pairs = sorted({(min(side), max(side)) for side in sides(witness.triangles)})
    if len(pairs) != len(witness.side_u):
        yield "some side lacks its u"
    lump, steps = _lump(witness, pairs), _steps(witness)
    yield from _flaws_of_predictors(witness, lump, steps)
    for (source, target), step in steps.items():
        back = steps[target, source]
        if source == target:
            if not (_covers_waiting(lump, step) if source == lump.name else step.V <= 0):
                yield f"the condition for waiting fails in the class {source}"
        elif target != lump.name:
            gains = _exit_gains(lump, step, back) if source == lump.name else [(step.V, back.V)]
            if not all(below_a_tangent(arb(a), arb(b)) for a, b in gains):
                yield f"the tangent condition fails between {source} and {target}"
    for a, b, c in witness.triangles:
        if not all(_covers_jumps_within(lump, *x) for x in ((a, b, c), (b, c, a), (c, a, b))):
            yield f"the condition within a class fails in {lump.name}"


def _lump(witness: TwoPredictors, pairs: list[tuple[int, int]]) -> _Lump:
    name = next(name for name, part in witness.terms[0].classes.items() if len(part.nodes) > 1)
    first, second = (term.classes[name] for term in witness.terms)
    z, at_nodes, psi = _at_nodes(witness, name)
    u = {(k, k): x for k, x in enumerate(at_nodes)} | dict(
        zip(pairs, map(fraction, witness.side_u))
    )
    return _Lump(name, (fraction(first.rate), fraction(second.rate)), z, psi, u)


def _flaws_of_predictors(
    witness: TwoPredictors, lump: _Lump, steps: Mapping[tuple[str, str], _Step]
) -> Iterator[str]:
    if not 0 < 2 * lump.rates[0] == lump.rates[1]:
        yield "the second rate is not twice the first, or is not positive"
    for name, part in (item for term in witness.terms for item in term.classes.items()):
        if part.rest or (name != lump.name and any((part.rate, *part.nodes, *part.u, *part.psi))):
            yield f"the class {name} has a number that must be 0"
        waiting = steps.get((name, name))
        if waiting is None or (waiting.a, waiting.b) != ((0, 0), (1, 1)):
            yield f"the class {name} lacks its step for waiting, whose map is the identity"
    resets = [fmpq(0)]
    for (source, target), step in steps.items():
        if source != target:
            resets.append(reset := step.a[0] if source == lump.name else fmpq(0))
            if not step.a == step.b == (reset, reset**2):
                yield f"the map of {source} -> {target} does not reset z as it must"
    low, high = min(resets), max(resets)
    for start, end in rim(lump.z, witness.triangles):
        # The arc comes closest to a side at one of its ends, or where it is parallel to the side.
        run, rise = minus(end, start)
        parallel = min(max(rise / (2 * run), low), high) if run else low
        if any(turn(start, end, (x, x**2)) < 0 for x in (low, parallel, high)):
            yield "the predictors lead beyond the nodes"


def _exit_gains(lump: _Lump, out: _Step, back: _Step) -> list[tuple[fmpq, fmpq]]:
    """The coefficients of ℓ, for leaving the lump and for coming back."""
    z, psi, gains = lump.z, lump.psi, []
    for (k, h), u in lump.u.items():
        moved = (dot(psi[k], minus(out.a, z[h])) + dot(psi[h], minus(out.a, z[k]))) / 2
        gains.append((out.V - u + moved, back.V + u + (dot(back.W, z[k]) + dot(back.W, z[h])) / 2))
    return gains


def _covers_waiting(lump: _Lump, step: _Step) -> bool:
    """V + W·z ≤ s₁ z₁ ψ₁ + s₂ z₂ ψ₂."""

    def slack(k: int, h: int) -> fmpq:
        decay = lump.rates[0] * lump.z[k][0], lump.rates[1] * lump.z[k][1]
        return dot(decay, lump.psi[h]) - step.V - dot(step.W, lump.z[k])

    return all(slack(k, h) + slack(h, k) >= 0 for k, h in lump.u)


def _covers_jumps_within(lump: _Lump, corner: int, *others: int) -> bool:
    """Whether ∇ψ − c c/4 is positive semidefinite at a corner, in the basis of its two sides."""
    along = [minus(lump.z[k], lump.z[corner]) for k in others]
    rises = [minus(lump.psi[k], lump.psi[corner]) for k in others]
    c = [
        2 * (lump.u[min(corner, k), max(corner, k)] - lump.u[corner, corner])
        + dot(lump.psi[corner], side)
        for k, side in zip(others, along)
    ]
    m11, m12, m21, m22 = (
        dot(rises[i], along[j]) - c[i] * c[j] / 4 for i, j in product((0, 1), repeat=2)
    )
    return bool(m11 >= 0 and m22 >= 0 and 4 * m11 * m22 >= (m12 + m21) ** 2)


def flaw_of_cover(points: Sequence[Vector], triangles: Triangles) -> str | None:
    """Why the triangles do not cover the convex hull of the points exactly once, if they do not.

    Each triangle runs anticlockwise, so the number of triangles over a point changes only across a
    side that no opposite side cancels. If those sides all lie on the rim of the nodes' convex
    hull, that number is the same everywhere inside. It is also the number of such sides that start
    at a corner of the hull, and so is 1 if no two of them start at the same point.
    """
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
