"""The right digits of any expression, by ball arithmetic at a rising precision."""

import math
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal

import sympy as sp
from flint import arb

from ..arithmetic import balls
from ..arithmetic.enclosures import INFINITE, ZERO, Enclosure
from ..clock import TIME_LIMIT, Clock, time_limited
from ..errors import MAX_DIGITS, InputError, OutOfTime, listing, require_whole, shorten
from ..evaluation.digits import is_unsettled, text
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.inquiries import numeric
from ..printing.tables import Report
from . import symbols as q
from .evaluators.evaluator import Outcome, Parameters, Unsupported
from .evaluators.point import Point
from .language.expressions import Expression, Settings, Undefined, Written, read, require_used
from .operators.limits import Limit
from .operators.monomials import least_index
from .operators.sums import Area, Series, is_slow
from .remarks import remarks_on
from .statements import Relation

_SPARE_DIGITS = 5
_MOST_DIGITS = 10 * MAX_DIGITS  # to which the precision may rise
# So many digits are tried past those asked for, while the value may be 0 or undefined.
_PATIENCE, _PATIENCE_IF_SLOW = 3000, 100
_MOST_TERMS = 1_000_000
_WHOLE_LINE = Enclosure(arb.neg_inf(), arb.pos_inf())


@default_arithmetic()
def value(
    chain: MaskedChain,
    expr: Written,
    digits: int = 15,
    *,
    at: Settings | None = None,
    time_limit: float = TIME_LIMIT,
) -> Decimal:
    """The value of an expression over a chain's quantities, with every digit right.

    Parameters
    ----------
    chain
        A chain whose parameters have defaults, or values in `at`.
    expr
        Anything that can stand on one side of a claim in `check`, as text or as SymPy.
    digits
        Significant digits, up to 10,000.
    at
        Values for parameters, for n or t, and for the expression's own symbols.
    time_limit
        Seconds for the whole call.

    Returns
    -------
    decimal.Decimal
        Rounded to the nearest. It is 0 only if that is proved. If fewer digits are settled than
        were asked for, it has fewer, and a warning says why. If none is, or the expression is
        undefined, that is an `InputError`.

    See Also
    --------
    formula, lambdify, check

    Examples
    --------
    >>> mm.value(mm.example("paper"), "variance(J[1->2])", digits=20)
    Decimal('0.025378115808683212325')
    >>> mm.value(mm.example("paper"), "sum(z^n*p[1->2](n))", 5, at={"z": "1/2", "dmu": 1})
    Decimal('0.090826')
    """
    found = values(chain, [expr], digits, at, time_limit)
    (number,) = found.values.values()
    if number is None:
        raise InputError(found.doubts[0])
    for doubt in found.doubts:
        warnings.warn(doubt, stacklevel=3)
    return number


@dataclass(frozen=True, repr=False)
class Values(Report):
    """What the command `value` prints. `doubts` are the notes on digits that are missing."""

    values: dict[str, Decimal | None]
    doubts: tuple[str, ...]
    notes: tuple[str, ...]

    def _table(self) -> list[tuple[str, ...]]:
        return [(name, "unknown" if x is None else text(x)) for name, x in self.values.items()]

    def as_json(self) -> dict[str, object]:
        found = {name: None if x is None else text(x) for name, x in self.values.items()}
        return {"values": found, "notes": list(self.notes)}


@default_arithmetic()
def values(
    chain: MaskedChain,
    written: Iterable[Written],
    digits: int,
    at: Settings | None,
    time_limit: float = TIME_LIMIT,
) -> Values:
    require_whole("digits", digits, 1, MAX_DIGITS)
    expressions = [read(x, chain, at) for x in written]
    require_used(at, chain, *expressions)
    points, found, doubts = list(map(point_of, expressions)), {}, []
    # Expressions at the same point share its factorisations.
    points = [next(x for x in points if (x.values, x.model) == (y.values, y.model)) for y in points]
    with time_limited(time_limit):
        for expression, point in zip(expressions, points):
            found[expression.text], doubt = digits_of(expression, point, digits)
            doubts += [doubt] if doubt else []
    notes = dict.fromkeys(note for point in points for note in point.chain.notes)
    return Values(found, tuple(doubts), (*notes, *dict.fromkeys(doubts)))


def point_of(expression: Expression, given: Parameters | None = None) -> Point:
    """At the values that are given, or were set, or else at the defaults."""
    model, known = expression.chain, {**expression.values, **(given or {})}
    if missing := [x.name for x in expression.variables if x not in known]:
        raise InputError(
            f"no value for {listing(missing)} in {shorten(expression.text)}; give one with --set "
            f"{missing[0]}=…, or in Python with at="
        )
    if symbolic := [x.name for x, number in known.items() if not number.is_number]:
        raise InputError(f"the value of {listing(symbolic)} is no number; give one")
    chain = numeric(model.subs({x: known[x] for x in model.parameters if x in known}))
    require_lengths(expression, known)
    defaults = {x: model.defaults[x.name] for x in model.parameters if x not in known}
    return Point(model, chain, defaults | known)


def require_lengths(expression: Expression, known: Parameters) -> None:
    """Refuse a value of n or t that is out of range."""
    if (steps := known.get(q.STEPS)) is not None:
        least = least_index(expression.expr)
        number = float(steps) if steps.is_number and not steps.is_Integer else steps
        require_whole("n", number, -(10**9) if least is None else least, 10**9)
    if (time := known.get(q.TIME)) is not None and time.is_number and balls.sign(time) < 0:
        raise InputError(f"t is {shorten(time)}; choose a time of at least 0")


def digits_of(
    expression: Expression, point: Point, digits: int
) -> tuple[Decimal | None, str | None]:
    """The settled digits, or None if there are none; and why they are few, or infinite."""
    found, name = enclosure(expression, point, digits), shorten(expression.text)
    number, settled = found.decimal(digits), found.settled(digits)
    if settled == digits:
        return number, " ".join(remarks_on(expression.expr, point.chain)) or None
    reason = "the time limit ran out" if Clock().seconds_left() < 1 else ""
    if expression.expr.has(q.fit):
        reason = reason or "the fit is certified to 1 part in 10^8"
    reason = reason or "more work does not narrow it"
    if not is_unsettled(number):
        return number, f"Only {settled} of the {digits} digits of {name} are settled: {reason}."
    low, high = text(found.floor(2)), text(found.ceiling(2))
    if found.low <= 0 <= found.high and found.high.is_finite():
        late = " before the time limit ran out" * (Clock().seconds_left() < 1)
        return None, f"Cannot tell {name} from 0{late}: it lies between {low} and {high}."
    return None, f"No digit of {name} is settled: {reason}. It lies between {low} and {high}."


def enclosure(expression: Expression, point: Point, digits: int) -> Enclosure:
    """Doubles the precision until the digits are known. Only exact algebra can show a 0."""
    expr, clock, working = expression.expr, Clock(), digits + _SPARE_DIGITS
    best, is_zero = _WHOLE_LINE, None
    patience = digits + (_PATIENCE_IF_SLOW if is_slow(expr) else _PATIENCE)
    _require_defined(expression, point, working)
    while True:
        had, before = clock.seconds_left(), best.accuracy()
        try:
            ball = _ball(expression, point, working)
        except OutOfTime:
            return best
        if not ball.is_finite() and (ball > 0 or ball < 0):
            return INFINITE if ball > 0 else Enclosure(ball, ball)
        with balls.precision(point.in_balls(working)[0].bits):
            best &= Enclosure.of(ball)
        if is_zero is None and balls.is_around_zero(ball):
            is_zero = point.exactly(Relation(expr, sp.S.Zero))
        if is_zero is Outcome.HOLDS:
            return ZERO
        is_late = clock.seconds_left() < max(had / 2, 0)  # The next round would overrun.
        is_stuck = 0 < best.accuracy() <= before or expr.has(q.fit)
        most = _MOST_DIGITS if best.accuracy() or is_zero is Outcome.VIOLATED else patience
        if best.settled(digits) == digits or is_late or is_stuck or working >= most:
            if ball.is_nan() and not is_late and not best.high.is_finite():
                raise _undefined(expression)
            return best
        working = 2 * working + 20


def require_value(expression: Expression) -> None:
    """Refuse one that is undefined where it is set. A formula may have a value even there."""
    with suppress(_CannotWorkOut):
        enclosure(expression, point_of(expression), 1)


class _CannotWorkOut(Undefined):
    """It may have a value, but no method here finds it."""


def _ball(expression: Expression, point: Point, digits: int) -> arb:
    evaluator, at = point.in_balls(digits)
    evaluator.seconds, evaluator.most_terms = math.inf, _MOST_TERMS
    with balls.precision(evaluator.bits):
        try:
            return arb(evaluator.value(expression.expr, at))
        except ZeroDivisionError:
            raise _undefined(expression) from None
        except Unsupported:
            if not expression.expr.has(Limit, Series, Area):
                raise _CannotWorkOut(
                    f"no derivative was found in {shorten(expression.text)}, since a quantity is "
                    "infinite at nearby values of the parameters"
                ) from None
            raise _CannotWorkOut(
                f"cannot work out {shorten(expression.text)}: in a limit, several terms decay "
                "equally slowly, or a sum has too many terms or no bound on its rest; try a "
                "finite n or t"
            ) from None


def _require_defined(expression: Expression, point: Point, digits: int) -> None:
    """SymPy cancels x/x, and balls cannot show that a divisor is 0."""
    evaluator, at = point.in_balls(digits)
    for left, right, kind in expression.needs:
        relation = Relation(left, right, "==" if kind == "!=" else kind)
        outcome = Outcome.OPEN
        with suppress(InputError):
            outcome = evaluator.compare(relation, at)
        if outcome in (Outcome.AGREES, Outcome.OPEN):
            outcome = point.exactly(relation)
        if outcome is (Outcome.HOLDS if kind == "!=" else Outcome.VIOLATED):
            raise _undefined(expression)


def _undefined(expression: Expression) -> Undefined:
    if expression.expr.has(Limit):
        return _CannotWorkOut(
            f"no value was found for {shorten(expression.text)}; it may be undefined, or its "
            "limit may be of a kind that cannot be worked out"
        )
    return Undefined(
        f"{shorten(expression.text)} is undefined here; look for a division by zero, a root or "
        "logarithm of a negative number, a sum or transform that diverges, or a start that the "
        "steady state never reaches"
    )
