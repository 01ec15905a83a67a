"""What a witness gives for one record, Σ (V ν + W μ), in ball arithmetic."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from flint import arb

from ...arithmetic import linear
from ...arithmetic.kinds import BallArray, Integers, Mask
from ...clock import Clock
from ...errors import InputError, listing, shorten
from ...evaluation.digits import settle
from .inequality import Inequality, StepPart, TwoPredictors, fraction

_LEFT_OUT = StepPart(a=Decimal(0), b=Decimal(0), V=Decimal(0), W=Decimal(0))
_SECONDS = 2.0  # a value of exactly 0 never settles, and the lower end holds whenever it is taken


@dataclass(frozen=True, kw_only=True)
class Source:
    """A matrix that produces the record: a chain's own, or one that only has its observables.

    `balls` gives the matrix and its steady state at the working precision. `meets[y, y']` tells
    whether the matrix has a step from the class y to y'.
    """

    names: tuple[str, ...]
    class_of: Integers
    meets: Mask
    continuous: bool
    balls: Callable[[], tuple[BallArray, BallArray]]

    def as_rates(self) -> "Source":
        """For steps, the rates A − I. They have the same ΔΣ, and A's record fixes theirs."""
        if self.continuous:
            return self

        def in_balls() -> tuple[BallArray, BallArray]:
            matrix, p = self.balls()
            return matrix - np.eye(len(p), dtype=int), p

        return replace(self, continuous=True, balls=in_balls)


def lower_bound(witness: Inequality | TwoPredictors, source: Source, digits: int) -> Decimal:
    """Rounded down, and not below 0. The witness must have passed its check."""
    terms = witness.terms if isinstance(witness, TwoPredictors) else (witness,)
    if terms[0].continuous:
        source = source.as_rates()
    for term in terms:
        _require_covered(term, source)
    found = settle(
        lambda: sum((_value(term, source) for term in terms), arb(0)), digits + 2, Clock(_SECONDS)
    )
    return max(Decimal(0), found.floor(digits))


def _require_covered(witness: Inequality, source: Source) -> None:
    if witness.continuous != source.continuous:
        raise InputError(
            "the witness is for probabilities, but the model has rates; find a witness for this "
            "model"
        )
    if unknown := [name for name in source.names if name not in witness.classes]:
        raise InputError(
            f"the witness knows the classes {listing(witness.classes)}, and not "
            f"{listing(unknown)}; give the model's classes those names"
        )
    steps = [(source.names[y], source.names[x]) for y, x in np.argwhere(source.meets)]
    for pair in steps:
        if pair not in witness.steps:
            raise InputError(
                f"the model has a step from {shorten(pair[0])} to {shorten(pair[1])}, which the "
                "witness left out and so says nothing about; find a witness for this model"
            )
    taken = [witness.steps[pair[::-1] if witness.backwards else pair] for pair in steps]
    decays = any(abs(fraction(step.b) - fraction(step.a)) < 1 for step in taken)
    if not decays and not any(witness.classes[name].rate for name in source.names):
        raise InputError(
            "on this model the witness never forgets the far future, so the record does not "
            "determine its value; find a witness for this model"
        )


def _value(witness: Inequality, source: Source) -> arb:
    """Backwards, the unknowns are p_k z_k in place of z_k, which spares a division by p."""
    (matrix, p), names, y = source.balls(), source.names, source.class_of
    ones = np.full(len(p), arb(1))
    steps, before, after = (matrix, ones, p) if witness.backwards else (matrix.T, p, ones)
    parts = [[witness.steps.get((first, second), _LEFT_OUT) for second in names] for first in names]
    a, b, V, W = _balls(parts)[y[:, None], y].transpose(2, 0, 1)
    rate, rest = _balls(
        [(witness.classes[name].rate, witness.classes[name].rest) for name in names]
    )[y].T

    # Each state's z is the mean of what the maps make of the next state's.
    system = np.diag(rate if source.continuous else ones) - steps * (b - a)
    z = linear.solve_balls(system, ((steps * a) @ after + rate * rest * after)[:, None])[:, 0]

    if source.continuous:  # A class's own weights count the time spent in it.
        steps = np.where(y[:, None] == y, np.diag(ones), steps)
    return before @ (steps * (V * after + W * z)).sum(axis=1)


def _balls(numbers: Sequence[Sequence[Decimal | StepPart]]) -> BallArray:
    return linear.elementwise(lambda x: arb(fraction(x)), np.array(numbers, dtype=object))
