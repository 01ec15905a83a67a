"""Reduce an inequality with maxima, logarithms and exponentials to rational ones."""

from collections.abc import Iterator

import sympy as sp

from ...arithmetic.field import Field
from .rational import Facts, Methods, is_rational, not_negative

_MOST_CASES, _MOST_LOGARITHMS = 27, 12
_CASES = "cases"
_TANGENTS = "tangents to the logarithm"
_LOG_MEAN = "the logarithmic mean, which lies below the arithmetic one"


def holds(gap: sp.Expr, facts: Facts, cases: int = 1) -> Methods | None:
    """Whether gap ≥ 0 is shown, wherever it is defined and the facts hold."""
    if choices := sorted(gap.atoms(sp.Max, sp.Min, sp.Abs), key=sp.count_ops):
        return _by_cases(gap, choices[0], facts, cases)
    if gap.has(sp.log):
        logarithms = sorted(gap.atoms(sp.log), key=sp.default_sort_key)
        if len(logarithms) > _MOST_LOGARITHMS or any(x.args[0].has(sp.log) for x in logarithms):
            return None
        return _without_logarithms(gap, logarithms, facts)
    if (found := not_negative(gap, facts)) is not None:
        return found
    tangents = [(x - 1 - x.exp, "tangents to the exponential") for x in gap.atoms(sp.exp)]
    return not_negative(gap, [*facts, *sorted(tangents, key=str)]) if tangents else None


def _by_cases(gap: sp.Expr, choice: sp.Expr, facts: Facts, cases: int) -> Methods | None:
    options = (choice.args[0], -choice.args[0]) if isinstance(choice, sp.Abs) else choice.args
    if cases * len(options) > _MOST_CASES:
        return None
    methods, sign = [_CASES], -1 if isinstance(choice, sp.Min) else 1
    for x in options:
        wins = [(sign * (x - y), _CASES) for y in options if y != x]
        found = holds(gap.xreplace({choice: x}), [*facts, *wins], cases * len(options))
        if found is None:
            return None
        methods += found
    return methods


def _without_logarithms(gap: sp.Expr, logarithms: list[sp.Expr], facts: Facts) -> Methods | None:
    """The gap must be r + Σ c·ln u. The tangents touch where u is 1, or equals another u or 1/u."""
    symbols = {x: sp.Dummy(real=True) for x in logarithms}
    linear = gap.xreplace(symbols)
    factors = {x.args[0]: linear.diff(symbol) for x, symbol in symbols.items()}
    parts = sp.Tuple(*factors, *factors.values())
    if parts.has(*symbols.values()) or not all(map(is_rational, (linear, *parts))):
        return None
    rest = linear.xreplace(dict.fromkeys(symbols.values(), sp.S.Zero))
    factors = _merged(factors)
    if (found := _with_tangents(rest, factors, facts)) is not None:
        return found
    for pivot in factors:
        others = {u: c for u, c in factors.items() if u != pivot}
        for power in 1, -1:
            # ln u is ln(u/pivotᵖ) + p·ln pivot.
            if _is_zero(factors[pivot] + power * sp.Add(*others.values())):
                shifted = _merged({u / pivot**power: c for u, c in others.items()})
                if (found := _with_tangents(rest, shifted, facts)) is not None:
                    return found
    return None


def _is_zero(x: sp.Expr) -> bool:
    field = Field([x])
    return field.is_zero(field.element(x))


def _merged(factors: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """With one logarithm for equal or reciprocal arguments, and none whose factor is 0."""
    merged: dict[sp.Expr, sp.Expr] = {}
    for u, c in factors.items():
        alike = ((v, power) for v in merged for power in (1, -1) if _is_zero(u - v**power))
        v, power = next(alike, (u, 1))
        merged[v] = merged.get(v, sp.S.Zero) + power * c
    return {u: c for u, c in merged.items() if not _is_zero(c)}


def _with_tangents(rest: sp.Expr, factors: dict[sp.Expr, sp.Expr], facts: Facts) -> Methods | None:
    methods: Methods = []
    for u, c in factors.items():
        for needed, bound, name in _bounds(u, c):
            if (found := not_negative(needed, facts)) is not None:
                rest, methods = rest + c * bound, [*methods, name, *found]
                break
        else:
            return None
    found = holds(rest, facts)
    return None if found is None else methods + found


def _bounds(u: sp.Expr, c: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr, str]]:
    """Where the first is not negative, c·ln u is at least c times the second, for all u > 0."""
    yield c * (u - 1), 2 * (u - 1) / (u + 1), _LOG_MEAN
    yield c, 1 - 1 / u, _TANGENTS
    yield -c, u - 1, _TANGENTS
