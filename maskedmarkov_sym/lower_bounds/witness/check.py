"""Whether a witness's numbers meet the finitely many conditions that prove its inequality.

This file trusts nothing else. It works in exact fractions, and in balls where it needs exp. The
conditions have the names that they have in docs/witness.md.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from flint import arb, fmpq

from ...arithmetic import balls
from .inequality import ClassPart, Inequality, StepPart, fraction

BITS = 192
_TANGENTS_TRIED = 30


class _Node(NamedTuple):
    z: fmpq
    u: fmpq
    psi: fmpq
    slack: fmpq


def flaw(witness: Inequality) -> str | None:
    """The first condition that fails, in words. None means that the inequality is proved."""
    with balls.precision(BITS):
        return next(_flaws_of_form(witness), None) or next(_unmet_conditions(witness), None)


def _flaws_of_form(witness: Inequality) -> Iterator[str]:
    for name, part in witness.classes.items():
        if not len(part.nodes) == len(part.u) == len(part.psi) > 0:
            yield f"the class {name} lacks a u or a psi for some node"
        if any(left >= right for left, right in pairwise(part.nodes)):
            yield f"the nodes of the class {name} do not rise"
        if part.rate < 0 or (part.rate and not witness.continuous):
            yield f"the class {name} has an impossible rate"
        if part.rate and not part.nodes[0] <= part.rest <= part.nodes[-1]:
            yield f"in the class {name}, z relaxes to a point beyond the nodes"
        waiting = witness.steps.get((name, name))
        if witness.continuous and (waiting is None or waiting.a != 0 or waiting.b != 1):
            yield f"the class {name} lacks its step for waiting, whose map is the identity"
    for (source, target), step in witness.steps.items():
        yield from flaws_of_step(witness, source, target)
        low, high = (fraction(witness.classes[source].nodes[end]) for end in (0, -1))
        images = (_mapped(step, fraction(witness.classes[target].nodes[end])) for end in (0, -1))
        if not all(low <= image <= high for image in images):
            yield f"the map of {source} -> {target} leads beyond the nodes"


def flaws_of_step(witness: Inequality, source: str, target: str) -> Iterator[str]:
    """What any step must meet, with one predictor or two."""
    step = witness.steps[source, target]
    if (target, source) not in witness.steps or not {source, target} <= set(witness.classes):
        yield f"the step {source} -> {target} lacks its reverse, or one of its classes"
    if abs(fraction(step.b) - fraction(step.a)) > 1:
        yield f"the map of {source} -> {target} stretches z"


def _unmet_conditions(witness: Inequality) -> Iterator[str]:
    nodes = {name: _nodes(part, witness.continuous) for name, part in witness.classes.items()}
    for (source, target), step in witness.steps.items():
        if witness.continuous and source == target:
            if not _covers_waiting(nodes[source], witness.classes[source], step):
                yield f"the condition for waiting fails in the class {source}"
            if not all(_covers_jumps_within(*cell) for cell in pairwise(nodes[source])):
                yield f"the condition within a class fails in {source}"
        elif source <= target:
            forward = _gains(nodes[source], nodes[target], step, witness.continuous)
            backward = _gains(
                nodes[target], nodes[source], witness.steps[target, source], witness.continuous
            )
            for k, h in product(range(len(nodes[source])), range(len(nodes[target]))):
                if (source != target or k <= h) and not below_a_tangent(
                    forward[k][h], backward[h][k]
                ):
                    yield f"the tangent condition fails between {source} and {target}"


def _nodes(part: ClassPart, continuous: bool) -> list[_Node]:
    """Each with the least slack that covers both of its cells."""
    z, u, psi = (list(map(fraction, x)) for x in (part.nodes, part.u, part.psi))
    share = fmpq(1, 8 if continuous else 4)
    cells = [0, *(share * (z[k + 1] - z[k]) * (psi[k + 1] - psi[k]) for k in range(len(z) - 1)), 0]
    return [_Node(z[k], u[k], psi[k], max(fmpq(0), cells[k], cells[k + 1])) for k in range(len(z))]


def _mapped(step: StepPart, z: fmpq) -> fmpq:
    return fraction(step.a) * (1 - z) + fraction(step.b) * z


def _gains(
    sources: list[_Node], targets: list[_Node], step: StepPart, continuous: bool
) -> list[list[arb]]:
    """ℓ with its slacks, for the transition from each source to each target."""
    arrivals = []
    for target in targets:
        gain = target.u + fraction(step.V) + fraction(step.W) * target.z
        arrivals.append(
            (arb(gain + (target.slack if continuous else 0)), arb(_mapped(step, target.z)))
        )
    departures = [(arb(x.slack - x.u - x.psi * x.z), arb(x.psi)) for x in sources]
    return [
        [leaving + psi * image + gain for gain, image in arrivals] for leaving, psi in departures
    ]


def below_a_tangent(a: arb, b: arb) -> bool:
    """Whether some r = exp(t) has a ≤ ln r + 1 − 1/r and b ≤ 1 − r − ln r.

    Any t would prove it. The best has t + sinh t = (a − b)/2, and Newton's method approaches that.
    """
    half_difference = (a - b) / 2
    t = (half_difference / 2).asinh().mid()
    for _ in range(_TANGENTS_TRIED):
        r = t.exp()
        if a <= t + 1 - 1 / r and b <= 1 - r - t:
            return True
        t = (t - (t + t.sinh() - half_difference) / (1 + t.cosh())).mid()
    return False


def _covers_waiting(nodes: list[_Node], part: ClassPart, step: StepPart) -> bool:
    rate, rest, V, W = map(fraction, (part.rate, part.rest, step.V, step.W))
    return all(V + W * x.z + 2 * rate * x.slack <= rate * (x.z - rest) * x.psi for x in nodes)


def _covers_jumps_within(left: _Node, right: _Node) -> bool:
    """ψ′ ≥ c²/4 on one cell."""
    width = right.z - left.z
    c_times_width = right.u - left.u + width * (left.psi + right.psi) / 2
    return bool(c_times_width**2 <= 4 * width * (right.psi - left.psi))
