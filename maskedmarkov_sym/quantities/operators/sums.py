"""Sums over the length of a jump, and integrals over its duration. No remainder is estimated.

A product of jumps is one jump through the Kronecker product of their blocks, so its series is
geometric. A series with logarithms is cut off, and a geometric one bounds the rest.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb

from ...arithmetic import linear
from ...arithmetic.kinds import Array
from ...clock import require_time
from ...theory.excursions import escape
from .. import symbols as q
from ..evaluators.ball_evaluator import BallEvaluator
from ..evaluators.evaluator import (
    Assignment,
    Evaluator,
    Numeric,
    Operator,
    Unsupported,
    with_values,
)
from .marks import WaitingGain
from .monomials import JUMPS, Monomial, kronecker, least_index, monomials, passage
from .times import MatrixElement

_LARGEST_BLOCK = 64
_FIRST_CUT = 32
_FALL = sp.Dummy("fall")  # no step lowers the logarithm of a jump by more than this


class Series(Operator):
    """Series(body, index, first, last), where `last` may be infinite."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        body, index, first, last = self.args
        start = evaluator.value(first, at)
        if last is not sp.oo:
            return _finite_sum(
                evaluator, body, index, range(start, evaluator.value(last, at) + 1), at
            )
        if geometric_terms(body, index) is not None:
            return _geometric_sum(evaluator, body, index, start, at)
        if isinstance(evaluator, BallEvaluator):
            return _enclosed_sum(evaluator, body, index, start, at)
        return evaluator.series(sp.Sum(body, (index, start, sp.oo)), at)


class Area(Operator):
    """Area(body, index, first, last) is an integral over durations."""

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        body, index, *ends = self.args
        terms = geometric_terms(body, index) or []
        return sum(_integral(evaluator, term, index, ends, at) for term in terms)


def over_all_lengths(term: Callable[[sp.Expr], sp.Expr], continuous: bool) -> sp.Expr:
    """The sum of a term that holds a jump over the jump's lengths, or the like integral."""
    if continuous:
        return Area(term(time := sp.Dummy("t", nonnegative=True)), time, 0, sp.oo)
    body = term(steps := sp.Dummy("n", integer=True))
    return Series(body, steps, least_index(body, steps), sp.oo)


def geometric_terms(body: sp.Expr, index: sp.Symbol) -> list[Monomial] | None:
    """The terms of a body whose endless sum or integral has a closed form."""
    terms = monomials(body, index)
    if terms is None or not all(isinstance(x, JUMPS) for term in terms for x in term.factors):
        return None
    return terms


def is_slow(expr: sp.Expr) -> bool:
    """Whether a value needs a long series or an integral."""
    endless = (x.args[:2] for x in expr.atoms(Series) if x.args[3] is sp.oo)
    return expr.has(q.irreversibility, WaitingGain) or any(
        geometric_terms(*x) is None for x in endless
    )


def _finite_sum(
    evaluator: Evaluator, body: sp.Expr, index: sp.Symbol, steps: range, at: Assignment
) -> Numeric:
    if max(steps.stop - steps.start, 0) ** (1 + _depth(body)) > evaluator.most_terms:
        raise Unsupported
    total = 0
    for k in steps:
        require_time()
        total += evaluator.value(body, {**at, index: k})
    return total


@lru_cache(maxsize=256)
def _depth(expr: sp.Expr) -> int:
    """How many finite sums lie inside one another."""
    is_finite_sum = isinstance(expr, Series) and expr.args[3] is not sp.oo
    return int(is_finite_sum) + max(map(_depth, expr.args), default=0)


def _length(
    evaluator: Evaluator, jump: sp.Expr, index: sp.Symbol, at: Assignment
) -> tuple[int, int]:
    """A jump's length is stride·index + offset. This gives the two."""
    offset, next_length = (evaluator.value(jump.args[-1], {**at, index: k}) for k in (0, 1))
    return next_length - offset, offset


def _geometric_sum(
    evaluator: Evaluator, body: sp.Expr, index: sp.Symbol, first: int, at: Assignment
) -> Numeric:
    terms = geometric_terms(body, index) or []
    # A jump of one step is not of the form C Hᵏ B, so such terms are written out.
    lengths = [_length(evaluator, x, index, at) for term in terms for x in term.factors]
    start = max([first, *(-((offset - 2) // stride) for stride, offset in lengths)])
    head = _finite_sum(evaluator, body, index, range(first, start), at)
    return head + sum(_sum_from(evaluator, term, index, start, at) for term in terms)


def _sum_from(
    evaluator: Evaluator, term: Monomial, index: sp.Symbol, start: int, at: Assignment
) -> Numeric:
    passages = _passages(evaluator, term)
    if any(not len(x.block) for x in passages):
        return 0
    blocks, entries = [], []
    for jump, (_, block, entry) in zip(term.factors, passages):
        stride, offset = _length(evaluator, jump, index, at)
        blocks.append(np.linalg.matrix_power(block, stride))
        entries.append(np.linalg.matrix_power(block, stride * start + offset - 2) @ entry)
    ratio = evaluator.value(term.growth.xreplace({index: sp.S.One}), at)
    step = kronecker(blocks, 2)
    if not _decays(evaluator, step, ratio):
        return arb.nan()
    summed = _summed(evaluator, step * ratio)
    # With index = start + l, its power is a sum of binomials (l choose k), weighted by its k-th
    # differences. The sum of (l choose k) Mˡ over l is Mᵏ (I − M)^−(k+1).
    powers = np.arange(start, start + term.power + 1, dtype=object) ** term.power
    reached, total = summed(kronecker(entries, 1)), 0
    for k in range(term.power + 1):
        if k:
            reached = summed(step @ reached * ratio)
        total = total + reached * np.diff(powers, k)[0]
    front = evaluator.value(term.coefficient * with_values(term.growth, {index: sp.S(start)}), at)
    return front * (kronecker([x.exit for x in passages], 1) @ total)


def _integral(
    evaluator: Evaluator, term: Monomial, index: sp.Symbol, ends: list[sp.Expr], at: Assignment
) -> Numeric:
    passages = _passages(evaluator, term)
    if any(not len(x.block) for x in passages):
        return 0
    units = [np.eye(len(x.block), dtype=object) for x in passages]
    rate = evaluator.value(term.growth.diff(index).xreplace({index: sp.S.Zero}), at)
    generator = kronecker(units, 2) * rate
    for k, x in enumerate(passages):
        generator = generator + kronecker([*units[:k], x.block, *units[k + 1 :]], 2)
    if ends[0] is sp.oo:
        return 0 if ends[1] is sp.oo else -_integral(evaluator, term, index, ends[::-1], at)
    exit_, start = kronecker([x.exit for x in passages], 1), evaluator.value(ends[0], at)
    reached = kronecker([x.entry for x in passages], 1)
    if ends[0] != 0:
        reached = evaluator.exponential(generator, start) @ reached
    # With t = start + u, the power of t is a sum of such factors times uᵏ/k!.
    factors = [
        math.perm(term.power, k) * evaluator.power(start, term.power - k)
        for k in range(term.power + 1)
    ]
    total: Numeric
    if ends[1] is not sp.oo:
        duration = evaluator.value(ends[1] - ends[0], at)
        total = _van_loan(evaluator, generator, np.kron(factors, exit_), duration) @ reached
    elif not _decays(evaluator, generator, 1):
        return arb.nan()
    else:
        summed, total = _summed(evaluator, generator), 0
        for factor in factors:
            reached = summed(reached)
            total = total + exit_ @ reached * factor
    return evaluator.value(term.coefficient, at) * total


def _van_loan(evaluator: Evaluator, generator: Array, exits: Array, duration: Numeric) -> Array:
    """The row Σ exit_k ∫ uᵏ/k!·exp(generator·u) du, from one larger exponential (Van Loan)."""
    size = len(generator)
    whole = np.zeros((len(exits) + 1,) * 2, dtype=object)
    whole[:-1, :-1] = np.kron(np.eye(len(exits) // size, dtype=object), generator)
    whole[:-1, :-1] += np.eye(len(exits), k=-size, dtype=object)
    whole[-1, :-1] = exits
    return np.asarray(evaluator.exponential(whole, duration)[-1, :size])


def _passages(evaluator: Evaluator, term: Monomial) -> list[MatrixElement]:
    found = [passage(evaluator, jump) for jump in term.factors]
    found = [x.among(x.on_a_path()) for x in found]  # Other states may be slower.
    if math.prod(len(x.block) for x in found) > _LARGEST_BLOCK:
        raise Unsupported
    return found


def _summed(evaluator: Evaluator, block: Array) -> Callable[[Array], Array]:
    """Applies the sum of all powers of a block; for rates, the integral of its exponential."""
    unit = np.eye(len(block), dtype=object)
    return evaluator.solver(escape(block, unit, evaluator.chain.continuous))


def _decays(evaluator: Evaluator, block: Array, ratio: Numeric) -> bool:
    """Whether balls show that the series of block·ratio converges. Divergence is an error.

    A block without negative transitions decays exactly if the row sums of its series are positive.
    With free symbols there is no need to ask: wherever it converges, it equals its closed form.
    """
    size, numbers = evaluator.ball(ratio), linear.elementwise(evaluator.ball, block)
    if size is None or any(x is None for x in numbers.flat):
        return True
    scaled = numbers * abs(size)
    outflow = escape(scaled, np.eye(len(block), dtype=object), evaluator.chain.continuous)
    sums = linear.solve_balls(outflow, np.ones((len(block), 1), dtype=object))
    if (sums <= 0).any():
        raise ZeroDivisionError
    return evaluator.exact or bool((sums > 0).all())


def _enclosed_sum(
    evaluator: BallEvaluator, body: sp.Expr, index: sp.Symbol, first: int, at: Assignment
) -> arb:
    bound = majorant(body, index)
    if bound is None:
        raise Unsupported
    # A jump that is possible has a path, each of whose steps is one of these numbers.
    parts = (part for jump in body.atoms(*JUMPS) for part in passage(evaluator, jump))
    steps = (arb(x) for part in parts for x in part.flat)
    falls = [abs(x.log()).upper() for x in steps if not x.is_zero()]
    if not all(x.is_finite() for x in falls):
        raise Unsupported
    with_fall = {**at, _FALL: max(falls, default=arb(0))}

    def rest(start: int) -> arb:
        try:
            return arb(_geometric_sum(evaluator, bound, index, start, with_fall))
        except ZeroDivisionError:  # The bound diverges, which the series itself need not.
            raise Unsupported from None

    # The terms that are written out must show every pattern of impossible jumps.
    counts = (
        _FIRST_CUT << k for k in range((evaluator.most_terms // 2 // _FIRST_CUT).bit_length())
    )
    cuts = [max(first, 0) + max(count, 2 * evaluator.size**2) for count in counts]
    small = rest(max(first, 1)) * arb(10) ** -(evaluator.digits + 5)
    # A series that is too slow for all digits may still decide an inequality.
    cut = next((cut for cut in cuts if rest(cut) <= small), cuts[1])
    head = _finite_sum(evaluator, body, index, range(first, cut), at)
    return head + rest(cut) * arb(0, 1)


@lru_cache(maxsize=256)
def majorant(body: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """A bound on |body| from index 1 on, whose series has a closed form. None if none is known."""
    try:
        bound = _bound(body, index)
    except Unsupported:
        return None
    return None if geometric_terms(bound, index) is None else bound


def _bound(expr: sp.Expr, index: sp.Symbol) -> sp.Expr:
    if not expr.has(index):
        return abs(expr) if expr.is_Rational else sp.Abs(expr, evaluate=False)
    if expr == index or isinstance(expr, JUMPS):
        return expr
    if expr.is_Mul:
        return sp.Mul(*(_bound(x, index) for x in expr.args))
    if isinstance(expr, sp.Add | sp.Abs | sp.Max | sp.Min):
        return sp.Add(*(_bound(x, index) for x in expr.args))
    if isinstance(expr, sp.log):
        return sp.Add(*(_log_bound(x, index) for x in sp.Mul.make_args(expr.args[0])))
    base, exponent = expr.as_base_exp()
    if not base.has(index):
        return _bound(base, index) ** exponent
    if exponent.is_Integer and exponent > 0:
        return _bound(base, index) ** exponent
    if exponent.is_negative and (base - index).is_nonnegative:
        return sp.S.One
    # √(xy) ≤ (x + y)/2. The root must stay real in the terms that are not written out.
    later = {x: sp.Dummy(positive=True) for x in (index, *base.atoms(*JUMPS))}
    signs = (x.xreplace(later).is_positive for x in base.args if x.has(index))
    if exponent is sp.S.Half and base.is_Mul and all(signs):
        x = next(x for x in base.args if x.has(index))
        return (_bound(x, index) + _bound(base / x, index)) / 2
    raise Unsupported


def _log_bound(factor: sp.Expr, index: sp.Symbol) -> sp.Expr:
    if not factor.has(index):
        return _bound(sp.log(_bound(factor, index)), index)
    base, exponent = factor.as_base_exp()
    if exponent.is_Rational and base == index:
        return abs(exponent) * index
    if exponent.is_Rational and isinstance(base, JUMPS):
        return abs(exponent) * _FALL * _bound(base.args[-1], index)
    raise Unsupported
