"""Make a counterexample's numbers as short as they can easily be made."""

import decimal
import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import sympy as sp

from ...errors import InputError
from .samples import OFFSET, Point, Sample, Sampler, as_fraction, decades, rounded

_SIMPLEST = [
    Fraction(x) for x in ("0", "1", "2", "3", "1/2", "1/3", "2/3", "1/4", "1/10", "5", "10")
]
Change = Callable[[Sample], Iterator[Sample]]  # the alternatives for one part of a sample
_SHORT = 1.5  # digits for each value
_IRRATIONAL = 8.0  # counts as so many digits
_ROUNDINGS = decimal.ROUND_DOWN, decimal.ROUND_UP


def simplified(
    sample: Sample, sampler: Sampler, refutes: Callable[[Sample], bool], tries: int
) -> Sample:
    """The shortest counterexample that a greedy search finds within about so many tries."""
    found = _shortened(sample, sampler, refutes, _changes(sampler), tries // 2)
    if _length(found, sampler) < _SHORT * len(found.point):
        return found
    # One that only just refutes the claim has no room to move. So exaggerate it, find the few
    # values that matter by setting the others to 0 or 1, and only then shorten those.
    for start in (found, sample):
        for power in (3, 2, 1.5):
            wide = start.changed({x: _raised(start.point[x], power) for x in sampler.symbols})
            if refutes(wide):
                wide = _shortened(wide, sampler, refutes, _to_zero_or_one(sampler), tries // 4)
                wide = _shortened(wide, sampler, refutes, _changes(sampler), tries // 2)
                return min(found, wide, key=lambda x: _length(x, sampler))
    return found


def _shortened(
    sample: Sample,
    sampler: Sampler,
    refutes: Callable[[Sample], bool],
    changes: list[Change],
    tries: int,
) -> Sample:
    length, improved = _length(sample, sampler), True
    while improved and tries > 0:
        improved = False
        for choices in changes:
            candidates = [(_length(x, sampler), x) for x in choices(sample)]
            for shorter, candidate in sorted(candidates, key=lambda x: x[0]):
                if shorter >= length or tries <= 0:
                    break
                tries -= 1
                if refutes(candidate):
                    sample, length, improved = candidate, shorter, True
                    break
    return sample


def _length(sample: Sample, sampler: Sampler) -> float:
    """About the number of digits in all values."""
    try:
        values = sampler.values(sample)
    except InputError:
        return math.inf
    digits = (
        math.log10((abs(x.p) + 1) * x.q) if x.is_Rational else _IRRATIONAL for x in values.values()
    )
    # A model that has lost a transition is a less telling counterexample.
    lost = 0 if sampler.domain.shape else sum(values[x] == 0 for x in sampler.domain.positive)
    return sum(digits) + lost


def _of(symbols: tuple[sp.Symbol, ...], change: Callable[[Point], Iterator[Point]]) -> Change:
    return lambda sample: map(
        sample.changed, change({x: sample.point[x] for x in symbols if x in sample.point})
    )


def _to_zero_or_one(sampler: Sampler) -> list[Change]:
    groups = (*sampler.domain.pairs, *((x,) for x in sampler.symbols))
    columns = (_of(column, _least_as_one) for column in sampler.domain.columns)
    return [*(_of(group, _equal_values) for group in groups), *columns]


def _changes(sampler: Sampler) -> list[Change]:
    """The sweeping ones come first."""
    domain = sampler.domain

    def off_the_seams(sample: Sample) -> Iterator[Sample]:
        values = sampler.values(sample)
        for digits in (1, 2, 4, 8, 16, 32) if sample.solutions else ():
            point = {x: as_fraction(value, digits) for x, value in values.items()}
            stays = {x[-1]: Fraction(1) - sum(point[y] for y in x[:-1]) for x in domain.columns}
            yield Sample({**point, **stays})

    return [
        off_the_seams,
        *(_of((x,), _one_value) for x in (*sampler.times, OFFSET)),
        _of(tuple(sampler.symbols), _all_values),
        *(_of(pair, _equal_values) for pair in domain.pairs),
        *(_of(column, _whole_weights) for column in domain.columns),
        *(_of((x,), _one_value) for x in sampler.symbols),
    ]


def _raised(value: Fraction, power: float) -> Fraction:
    """The value to a power, with one digit and its own sign."""
    if not value:
        return value
    whole, rest = divmod(decades(value) * power, 1)
    return round(10**rest) * Fraction(10) ** int(whole) * (1 if value > 0 else -1)


def _all_values(point: Point) -> Iterator[Point]:
    for share in (0, 0.03, 0.1, 0.25, 0.5, 0.75, 0.9):
        yield {x: _raised(value, share) for x, value in point.items()}
    for digits in (1, 2, 4):
        yield {x: rounded(value, digits) for x, value in point.items()}


def _equal_values(point: Point) -> Iterator[Point]:
    for value in _SIMPLEST[:2]:
        yield dict.fromkeys(point, value)


def _whole_weights(column: Point) -> Iterator[Point]:
    for most in (2, 3, 4, 6, 9, 20, 100, 1000):
        scale = most / max(column.values())
        yield {x: Fraction(max(round(value * scale), bool(value))) for x, value in column.items()}
    yield from _least_as_one(column)


def _least_as_one(column: Point) -> Iterator[Point]:
    yield {x: Fraction(bool(value)) for x, value in column.items()}
    least = min(value for value in column.values() if value)
    yield {x: rounded(value / least, 1) for x, value in column.items()}


def _one_value(point: Point) -> Iterator[Point]:
    for symbol, value in point.items():
        found = {x if value > 0 else -x for x in _SIMPLEST} | {Fraction(1), value - 1}
        found |= {_raised(value, share) for share in (0.25, 0.5, 0.75, 0.9, 0.97)}
        found |= {rounded(value, k, way) for k in (1, 2, 3, 4, 6, 9) for way in _ROUNDINGS}
        found |= {value.limit_denominator(most) for most in (4, 10, 100)}
        yield from (
            {symbol: x} for x in sorted(found) if x >= 0 or not symbol.is_Dummy or symbol == OFFSET
        )
