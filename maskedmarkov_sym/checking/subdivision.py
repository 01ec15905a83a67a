"""Prove an inequality on a bounded range of a few parameters, by bisection in ball arithmetic."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import sympy as sp
from flint import arb, fmpq

from ..arithmetic import balls
from ..clock import Clock
from ..errors import InputError, counted
from ..evaluation.ball_chain import BallChain, ball_matrix, ball_sum
from ..evaluation.series import excursion_total
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps
from ..quantities import symbols as q
from ..quantities.evaluators.ball_evaluator import BallEvaluator
from ..quantities.evaluators.evaluator import Evaluator, Unsupported
from ..quantities.operators.counts import Cumulant
from ..quantities.operators.times import Moment, Splitting, WaitCumulant
from ..quantities.statements import Named, Relation, Term, excess
from ..theory.fluxes import Flow, Selection
from .claim import UserClaim
from .inequalities.bounded import has_finite_entropy
from .inequalities.rational import Methods

_MOST_SYMBOLS, _MOST_BOXES, _BITS = 3, 20_000, 64
_FINEST = fmpq(1, 2**24)  # of a range. Where the two sides touch, no box is small enough.
# Their values take no decision that needs a single point.
_TERMS = (q.a, q.p, q.pi, q.coarse_a, q.coarse_p, q.channel_a, q.jump)
_OPERATORS = (Cumulant, Moment, WaitCumulant, Splitting)
_ENTROPIES = {q.entropy_production, q.coarse_grained, q.irreversibility}
Box = Mapping[sp.Symbol, tuple[fmpq, fmpq]]


def prove_by_bisection(statement: Relation, claim: UserClaim, chain: MaskedChain) -> Methods | None:
    gap, whole = excess(statement), _ranges(claim)
    symbols = {*chain.parameters, *claim.free(chain)}
    if statement.kind == "==" or not symbols <= {*whole} or not 0 < len(symbols) <= _MOST_SYMBOLS:
        return None
    if not (_suits_boxes(gap) and has_finite_entropy(chain)):
        return None
    inequalities = (x.relation for x in claim.conditions if x.relation.kind not in ("==", "!="))
    conditions = list(filter(_suits_boxes, map(excess, inequalities)))
    pending: list[Box] = [{x: whole[x] for x in sorted(symbols, key=str)}]
    lumps, clock = _Boxed(chain), Clock()
    with suppress(InputError, Unsupported, ZeroDivisionError), balls.precision(_BITS):
        for count in range(_MOST_BOXES):
            if not pending:
                return [f"ball arithmetic on {counted((count + 1) // 2, 'part')} of the range"]
            clock.require_time()
            evaluator = _BoxEvaluator(lumps, box := pending.pop())
            is_outside = any(
                x < 0
                for x in evaluator.matrix[chain.edges & ~np.eye(len(chain.states), dtype=bool)]
            )
            if is_outside or any(evaluator.value(x, {}) < 0 for x in conditions):
                continue
            if (value := arb(evaluator.value(gap, {}))) < 0:
                return None
            if not value > 0:
                pending += _halves(box, whole)
    return None


def _suits_boxes(expr: sp.Expr) -> bool:
    if expr.has(q.STEPS, q.TIME, sp.Piecewise) or not expr.atoms(Named) <= _ENTROPIES:
        return False
    return all(isinstance(x, (*_TERMS, *_OPERATORS)) for x in expr.atoms(Term))


def _ranges(claim: UserClaim) -> dict[sp.Symbol, tuple[fmpq, fmpq]]:
    """From the conditions that compare a symbol with a fraction."""
    ends: dict[int, dict[sp.Symbol, fmpq]] = {1: {}, -1: {}}
    for relation in (x.relation for x in claim.conditions if x.relation.kind != "!="):
        number, rest = excess(relation).as_coeff_Add()
        factor, symbol = rest.as_coeff_Mul()
        if symbol.is_symbol and (end := -number / factor).is_Rational:
            ends[int(sp.sign(factor))][symbol] = fmpq(end.p, end.q)
    return {x: (low, ends[-1][x]) for x, low in ends[1].items() if low < ends[-1].get(x, low)}


def _halves(box: Box, whole: Box) -> Iterator[Box]:
    shares = {x: (high - low) / (whole[x][1] - whole[x][0]) for x, (low, high) in box.items()}
    if shares[widest := max(shares, key=shares.__getitem__)] < _FINEST:
        raise Unsupported
    low, high = box[widest]
    for ends in (low, (low + high) / 2), ((low + high) / 2, high):
        yield {**box, widest: ends}


class _Boxed(BallChain):
    """A chain with parameters, whose flow is that of the present box."""

    present: Flow

    def flow(self) -> Flow:
        return self.present


class _BoxEvaluator(BallEvaluator):
    """Each ball holds a quantity's values on all valid chains of a box."""

    def __init__(self, boxed: _Boxed, box: Box) -> None:
        Evaluator.__init__(self, boxed.chain)
        self._boxed, self.bits = boxed, _BITS
        self._balls = {x: arb(low).union(arb(high)) for x, (low, high) in box.items()}
        self.matrix = ball_matrix(self.chain, self._balls)

    def number(self, expr: sp.Expr) -> arb:
        return balls.ball(expr, self._balls)

    def _flow(self) -> Flow:
        return Flow(self.chain, self.matrix, self.stationary, self.number)

    def flux_sum(self, select: Selection) -> arb:
        return ball_sum(select(self._flow()))

    def irreversibility(self) -> arb:
        """The bound on the series' remainder needs entries that are surely positive."""
        if self.chain.continuous or has_several_lumps(self.chain):
            raise Unsupported
        if not all(x > 0 for x in self.matrix[self.chain.edges]):
            return arb.nan()
        self._boxed.present = self._flow()
        totals = (excursion_total(lump, Clock()) for lump in self._boxed.lumps)
        return sum(totals, self.flux_sum(Flow.direct_pairs))
