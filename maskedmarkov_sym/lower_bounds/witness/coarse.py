"""The coarse-grained bound as a witness: one node for each class, and the tangents as V."""

from decimal import Decimal
from itertools import product

import numpy as np
from flint import arb

from ...arithmetic import balls
from ...arithmetic.enclosures import rounded
from ...theory.fluxes import lumped, tangent
from .inequality import ClassPart, Inequality, StepPart
from .value import Source

# The check works to 57 digits. It cannot confirm a tangent whose ratio is nearer to 1, or larger.
_DIGITS, _MARGIN = 52, "1e-50"
_LEAST_LOG_RATIO, _MOST_RATIO = 1e-24, 1e40


def coarse_witness(source: Source) -> Inequality:
    """It covers all pairs of classes. Where no net flux tells a tangent, the weights are 0."""
    zero, one, names = Decimal(0), Decimal(1), source.names
    part = ClassPart((zero,), (zero,), (zero,), one if source.continuous else zero, zero)
    steps = {}
    with balls.precision(512):
        matrix, p = source.balls()
        members = [np.flatnonzero(source.class_of == y).tolist() for y in range(len(names))]
        fluxes = lumped(matrix * p, members)
        for y, x in product(range(len(names)), repeat=2):
            steps[names[y], names[x]] = StepPart(
                a=zero,
                b=one if source.continuous and x == y else zero,
                V=zero if x == y else _weight(fluxes[x, y], fluxes[y, x]),
                W=zero,
            )
    return Inequality(source.continuous, False, dict.fromkeys(names, part), steps)


def _weight(there: arb, back: arb) -> Decimal:
    """Just below ln r + 1 − 1/r, where r is the ratio of the two fluxes."""
    if not (there > back or there < back):
        return Decimal(0)
    there, back = there.mid(), back.mid()  # Both directions must use the very same tangent.
    least = there.max(back) / _MOST_RATIO
    r = there.max(least) / back.max(least)
    if not abs(r.log()) > _LEAST_LOG_RATIO:
        return Decimal(0)
    return rounded(tangent(r, arb.log)[0] - arb(_MARGIN) * (r + 1 / r), _DIGITS)
