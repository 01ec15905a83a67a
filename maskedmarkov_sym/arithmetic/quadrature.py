"""Integrals and sums up to infinity, of terms that are made of decaying exponentials.

The exponentials' rates are given, so no time scale can be overlooked, as it can by a general rule.
A result's ball holds all rounding errors, and its distance from a coarser result. That distance
estimates the error of the rule. It is no proof, unlike the remainders in `evaluation/`.
"""

import math
from collections.abc import Callable, Sequence
from itertools import count, pairwise

from flint import acb, arb, arb_series, ctx

from . import balls

Term = Callable[[arb], acb]

_MOST_POINTS = 2_000_000
_COST_OF_A_TAIL = 4000  # in terms
_LONGEST_PERIOD = 420
_SMOOTH = 0.3  # the angle by which a mode may turn from one term to the next
_NAN = acb(arb.nan())


def integral(term: Term, rates: Sequence[acb], goal: int) -> acb:
    """The integral over t ≥ 0 to `goal` bits, by the trapezoidal rule in u.

    With t = exp(u − exp(−u)), each decade of t gets as many points, and a logarithm at 0 is tamed.
    """
    if not _all_decay(rates):
        return _NAN
    unit = 1 / max(abs(rate).mid() for rate in rates)

    def weighted(u: arb) -> acb:
        t = unit * (u - (-u).exp()).exp()
        return term(t) * t * (1 + (-u).exp())

    step, start = arb(1) / 4, arb(-math.ceil(4 * math.log(goal))) / 4
    end = (max(_lifetime(rate, goal) for rate in rates) / unit).log()
    total = acb(0)
    for points in count(1):
        last = weighted(start + points * step)
        total += last * step
        if not total.is_finite() or (start + points * step > end and _is_small(last, total, goal)):
            break
        _require_few(points)
    while total.is_finite():
        step, points = step / 2, 2 * points
        _require_few(points)
        between = sum(weighted(start + k * step) for k in range(1, points, 2))
        change = between * step - total / 2
        total += change
        if _is_small(change, total, goal):
            return _widened(total, abs(change) + abs(last))
    return _NAN


def series(every: Callable[[int, int], Term], rates: Sequence[acb], goal: int) -> acb:
    """The sum over n = 0, 1, … to `goal` bits. `every(first, stride)` gives every stride-th term.

    Slow terms are summed as an integral. That needs a stride at which they do not oscillate.
    """
    if not _all_decay(rates):
        return _NAN
    lives = [(float(_lifetime(rate, goal)), float(rate.imag)) for rate in rates]

    def head(stride: int) -> float:
        """How many terms pass before the rest is smooth."""
        rough = (x for x, angle in lives if abs(math.remainder(angle * stride, math.tau)) > _SMOOTH)
        return max(goal, goal**2 / 160, max(rough, default=0) / stride)

    def cost(stride: int) -> float:
        return stride * (2 * head(stride) + _COST_OF_A_TAIL)

    stride = min(range(2, _LONGEST_PERIOD + 1, 2), key=cost)
    longest = max((life for life, _ in lives), default=0)
    if longest <= cost(stride):
        return _term_by_term(every(0, 1), math.ceil(longest), goal)
    strided = [rate * stride for rate in rates]
    _require_few(head(stride))
    parts = (
        _with_tail(every(first, stride), strided, math.ceil(head(stride)), goal)
        for first in range(stride)
    )
    return sum(parts, acb(0))


def _term_by_term(term: Term, lifetime: int, goal: int) -> acb:
    total, done, length = acb(0), 0, 16 + lifetime // 8
    while total.is_finite():
        terms = [term(arb(n)) for n in range(done, done + length)]
        total, done, last = total + sum(terms), done + length, sum(map(abs, terms))
        if done >= lifetime and _is_small(last, total, goal):
            return _widened(total, last)
        _require_few(done)
    return _NAN


def _with_tail(term: Term, rates: Sequence[acb], head: int, goal: int) -> acb:
    """The sum with ever more terms taken one by one, until that changes nothing."""
    total = _gregory(term, rates, head, goal)
    while total.is_finite():
        head = 2 * head + 1
        _require_few(head)
        coarser, total = total, _gregory(term, rates, head, goal)
        if _is_small(total - coarser, total, goal - 4):
            return _widened(total, abs(total - coarser))
    return _NAN


def _gregory(term: Term, rates: Sequence[acb], head: int, goal: int) -> acb:
    """Gregory's formula: past `head`, the sum is the integral plus multiples of the differences."""
    order = goal // 2
    terms = [term(arb(n)) for n in range(head + order)]
    total, differences = sum(terms[:head], acb(0)), terms[head:]
    with balls.precision(ctx.prec):
        ctx.cap = order + 2
        weights = arb_series([0, 1]) / arb_series([1, 1]).log()
    for k in range(1, order + 1):
        total += weights[k] * differences[0]
        differences = [later - earlier for earlier, later in pairwise(differences)]
    return total + integral(lambda t: term(head + t), rates, goal)


def _all_decay(rates: Sequence[acb]) -> bool:
    return all(rate.real < 0 for rate in rates)


def _lifetime(rate: acb, goal: int) -> arb:
    """The time in which a mode loses `goal` bits."""
    return (goal * arb(2).log() / -rate.real.mid()).mid()


def _is_small(part: acb | arb, total: acb, goal: int) -> bool:
    """Whether it is negligible, or else lost among the rounding errors."""
    return bool(part.abs_lower() <= total.abs_upper() * arb(2) ** -goal + total.rad())


def _widened(total: acb, error: arb) -> acb:
    return total + arb(0, error.abs_upper())


def _require_few(points: float) -> None:
    if points > _MOST_POINTS:
        raise ArithmeticError("this sum or integral does not settle; use `bounds` for its value")
