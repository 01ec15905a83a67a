"""What becomes of a claim at one sample. Only exact values and rigorous balls decide."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import sympy as sp
from flint import arb

from ...arithmetic import balls
from ...arithmetic.enclosures import bits_for
from ...errors import InputError
from ...model.chain import MaskedChain
from ...proofs.counterexample import Counterexample, decimal_sides, fraction_text
from ...quantities.evaluators.ball_evaluator import BallEvaluator
from ...quantities.evaluators.evaluator import (
    Assignment,
    Outcome,
    Parameters,
    Unsupported,
    worst,
)
from ...quantities.evaluators.point import Point
from ...quantities.statements import Relation
from ..claim import Link, UserClaim
from ..domain import Domain

DIGITS = 30
_FIRST_DIGITS = 4  # enough for most inequalities, and far quicker for a series or an integral
_OPPOSITE = {Outcome.HOLDS: Outcome.VIOLATED, Outcome.VIOLATED: Outcome.HOLDS}


class Margin(NamedTuple):
    """The distance between two sides: as it is, and as a share of the size of their terms."""

    relative: arb
    absolute: arb


class Comparison(NamedTuple):
    outcome: Outcome
    margin: Margin | None = None  # None if a side is infinite, or the two are not told apart
    is_finite: bool = True


@dataclass(frozen=True)
class Reading:
    """Each link's comparison. There are none if a condition is not shown to hold."""

    comparisons: list[Comparison] = field(default_factory=list)
    shortfall: arb | None = None  # by how much the conditions are missed, where that is known
    is_excluded: bool = False  # whether a condition is shown to fail

    @property
    def outcome(self) -> Outcome | None:
        return worst(x.outcome for x in self.comparisons) if self.comparisons else None

    @property
    def is_plain_violation(self) -> bool:
        """Whether a link fails between finite values, which convinces more than an infinity."""
        return any(x.outcome is Outcome.VIOLATED and x.is_finite for x in self.comparisons)


class Trial:
    """Raises InputError if the values give no valid chain."""

    def __init__(
        self, claim: UserClaim, domain: Domain, values: Parameters, stiffness: int
    ) -> None:
        self._claim, self._domain = claim, domain
        self.chain = domain.at({x: values[x] for x in domain.chain.parameters})
        self._point = Point(domain.chain, self.chain, values, 2 * bits_for(stiffness), bool(values))
        self._levels = (_FIRST_DIGITS, DIGITS) if claim.is_slow else (DIGITS,)
        self._bits = self._point.in_balls(self._levels[0])[0].bits

    @cached_property
    def has_all_edges(self) -> bool:
        return _transitions(self.chain) == _transitions(self._domain.chain)

    def reading(self) -> Reading:
        conditions = [self._condition(link) for link in self._claim.conditions]
        if missed := [x for x in conditions if x.outcome is not Outcome.HOLDS]:
            distances = [x.margin.relative for x in missed if x.margin]
            with balls.precision(self._bits):
                total = sum(distances, arb(0)).mid()
            return Reading(
                shortfall=total if len(distances) == len(missed) else None,
                is_excluded=any(x.outcome is Outcome.VIOLATED for x in missed),
            )
        return Reading([self._link(link) for link in self._claim.links])

    def _condition(self, link: Link) -> Comparison:
        found = self._compare(link.relation)
        if found.outcome is Outcome.HOLDS and not self._hold(*link.all_needs):
            return Comparison(Outcome.UNDEFINED)
        return found

    def _link(self, link: Link) -> Comparison:
        found = self._compare(link.relation)
        in_logs = link.needs_in_logs if found.outcome is Outcome.VIOLATED else ()
        return found if self._hold(*link.needs, *in_logs) else Comparison(Outcome.UNDEFINED)

    def _hold(self, *relations: Relation) -> bool:
        return all(self._compare(x).outcome is Outcome.HOLDS for x in relations)

    def _compare(self, relation: Relation) -> Comparison:
        if relation.kind == "!=":
            outcome = self._compare(Relation(*relation.sides)).outcome
            return Comparison(_OPPOSITE.get(outcome, Outcome.OPEN))
        for digits in self._levels:
            try:
                found = self._in_balls(relation, *self._point.in_balls(digits))
            except ZeroDivisionError:
                return Comparison(Outcome.UNDEFINED)
            except (Unsupported, InputError):
                return Comparison(Outcome.OPEN)
            if found.outcome not in (Outcome.AGREES, Outcome.OPEN):
                return found
            # Balls cannot show that two values are equal.
            if (
                digits == self._levels[0]
                and (exactly := self._point.exactly(relation)) in _OPPOSITE
            ):
                return Comparison(exactly)
        return Comparison(Outcome.OPEN) if relation.is_strict else found

    def _in_balls(self, relation: Relation, evaluator: BallEvaluator, at: Assignment) -> Comparison:
        with balls.precision(evaluator.bits):
            terms = [
                [arb(evaluator.value(x, at)) for x in sp.Add.make_args(side)]
                for side in relation.sides
            ]
            left, right = (sum(side, arb(0)) for side in terms)
            gap = abs(left - right)
            if left == right and gap.is_nan() and relation.is_strict:
                return Comparison(Outcome.UNDEFINED)  # two infinities
            size = sum((abs(x) for side in terms for x in side), arb(0))
            margin = Margin((gap / size).mid(), gap.mid()) if gap > 0 and gap.is_finite() else None
            return Comparison(evaluator.outcome(left, right, relation), margin, gap.is_finite())

    def counterexample(self, reading: Reading) -> Counterexample:
        """The first link that fails, written down."""
        outcomes = [x.outcome for x in reading.comparisons]
        relation = self._claim.links[outcomes.index(Outcome.VIOLATED)].relation
        evaluator, at = self._point.in_balls(DIGITS)
        decimals = decimal_sides(evaluator, relation, at)
        left, right = (x or y for x, y in zip(self._fractions(relation), decimals))
        in_the_matrix = self._domain.chain.parameters if self._domain.shape else ()
        shown = {x: y for x, y in self._point.values.items() if x not in in_the_matrix}
        values = {symbol.name: str(value) for symbol, value in shown.items()}
        return Counterexample(chain=self.chain, values=values, left=left, right=right)

    def _fractions(self, relation: Relation) -> Iterator[str | None]:
        for side in relation.sides:
            text = None
            with suppress(Unsupported, InputError, ZeroDivisionError):
                evaluator, (fixed,) = self._point.in_exact_numbers((side,))
                text = fraction_text(evaluator.value(fixed, {}))
            yield text


def _transitions(chain: MaskedChain) -> set[tuple[object, ...]]:
    """The entries and the channels that are not 0."""
    return {*chain.network.nonzero, *(x[:3] for x in chain.network.channels if x.value != 0)}
