"""Whether the numbers of a witness with two predictors prove its inequality.

The check works in exact fractions, and in balls where it needs exp. plane.py makes sure that the
triangles cover the convex hull of the lump's nodes exactly once. check_steps.py and check_rates.py
hold the other conditions, and say why they suffice.
"""

from collections.abc import Iterator

from ....arithmetic import balls
from ..inequality import fraction
from . import check_rates, check_steps
from .inequality import TwoPredictors
from .plane import flaw_of_cover

_BITS = 192


def flaw(witness: TwoPredictors) -> str | None:
    """The first condition that fails, in words. None means that the inequality is proved."""
    conditions = check_rates if witness.terms[0].continuous else check_steps
    with balls.precision(_BITS):
        return next(_flaws_of_form(witness), None) or next(
            conditions.unmet_conditions(witness), None
        )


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
    z1, z2 = (max((part.nodes for part in x.classes.values()), key=len) for x in witness.terms)
    points = [(fraction(x), fraction(y)) for x, y in zip(z1, z2)]
    if reason := flaw_of_cover(points, witness.triangles):
        yield reason
