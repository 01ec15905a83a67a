"""The conditions for two predictors with rates. They suffice as follows.

1. The first predictor ζ is reset to a constant by each exit from the lump, and decays to 0 within
   it. The second has the squares of those constants and twice the rate, so it is ζ². Each state's z
   is therefore a mean of points (ζ, ζ²), and lies in the region if that arc does. Outside the lump,
   z, u and ψ are 0.
2. On a triangle with the barycentric coordinates α, let ψ = Σ α_k ψ_k and u = Σ α_k α_l u_kl. Both
   are continuous, as the triangles cover the region once and meet along whole sides.
3. Between classes and for waiting, the conditions are convex in quantities that are quadratic in α.
   Those are means, with the weights α_k α_l, of their coefficients. So the coefficients prove them.
4. A jump within the lump follows a straight line, along which the condition ψ′ ≥ c²/4 for one
   predictor reads d·(∇ψ) d ≥ (c·d)²/4, with c = ∇u + ψ. On a triangle ∇ψ is constant and c is
   affine, so it holds everywhere and for all directions d if it does at the three corners.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

from flint import arb, fmpq

from ..check import below_a_tangent
from ..inequality import fraction
from .inequality import TwoPredictors
from .plane import Vector, dot, minus, rim, sides, turn


class _Step(NamedTuple):
    a: Vector
    b: Vector
    V: fmpq
    W: Vector


class _Lump(NamedTuple):
    name: str
    rates: Vector
    z: list[Vector]
    psi: list[Vector]
    u: dict[tuple[int, int], fmpq]  # u_kl, for k ≤ l


def unmet_conditions(witness: TwoPredictors) -> Iterator[str]:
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
    u = {(k, k): fraction(x) + fraction(y) for k, (x, y) in enumerate(zip(first.u, second.u))}
    return _Lump(
        name=name,
        rates=(fraction(first.rate), fraction(second.rate)),
        z=[(fraction(x), fraction(y)) for x, y in zip(first.nodes, second.nodes)],
        psi=[(fraction(x), fraction(y)) for x, y in zip(first.psi, second.psi)],
        u=u | dict(zip(pairs, map(fraction, witness.side_u))),
    )


def _steps(witness: TwoPredictors) -> dict[tuple[str, str], _Step]:
    steps = {}
    for pair in witness.terms[0].steps:
        a, b, V, W = zip(*(map(fraction, term.steps[pair]) for term in witness.terms))
        steps[pair] = _Step(a, b, V[0] + V[1], W)
    return steps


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

    def room(k: int, h: int) -> fmpq:
        decay = lump.rates[0] * lump.z[k][0], lump.rates[1] * lump.z[k][1]
        return dot(decay, lump.psi[h]) - step.V - dot(step.W, lump.z[k])

    return all(room(k, h) + room(h, k) >= 0 for k, h in lump.u)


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
