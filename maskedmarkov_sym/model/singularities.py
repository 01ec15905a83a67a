"""Removable singularities, such as V/(1 − e^−V) at V = 0, by l'Hôpital's rule."""

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from ..arithmetic.balls import on_branches
from ..arithmetic.field import Field, is_identically_zero
from ..errors import InputError, shorten
from .expressions import substitute

_HIGHEST_ORDER = 8  # of a divisor's zero
_MOST_OPERATIONS = 2000  # in one derivative


class Substitution:
    """Puts values into expressions. Where that gives 0/0, it takes the limit and notes so."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        self._values, self._limits = values, dict[sp.Expr, sp.Expr]()

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        return substitute(expr, self._values, self._limit)

    @property
    def notes(self) -> list[str]:
        # A diagonal entry repeats each one with a minus sign.
        parts = ((*x.as_coeff_Mul(), value) for x, value in self._limits.items())
        found = {f"{shorten(x)} = {shorten(value / factor)}" for factor, x, value in parts}
        taken = "; ".join(sorted(found)[:4]) + ("; …" if len(found) > 4 else "")
        return [f"A removable singularity was replaced by its limit: {taken}."] if found else []

    def _limit(self, expr: sp.Expr) -> sp.Expr | None:
        if expr not in self._limits:
            if (found := _limit(expr, self._values)) is None:
                return None
            self._limits[expr] = found
        return self._limits[expr]


def _limit(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """The limit, if it is finite and the same in every direction and on every branch."""
    regular, singular = [], []
    for part in expr.args if expr.is_Add or expr.is_Mul else [expr]:
        try:
            value = substitute(part, values)
        except InputError:
            value = None
        if value is None or (expr.is_Mul and is_identically_zero(value)):
            singular.append(part)
        else:  # It is continuous, so it may have a kink or a root of its own.
            regular.append(value)
    join = sp.Add if expr.is_Add else sp.Mul
    with suppress(InputError):
        found = [_along_lines(x, values) for x in on_branches(join(*singular)) or []]
        if found and sp.nan not in found and all(is_identically_zero(x - found[0]) for x in found):
            return join(*regular, found[0])
    return None


def _along_lines(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The limit on a line through the point, if it does not depend on the line. Else NaN."""
    distance, slopes = sp.Dummy(), {x: sp.Dummy() for x in values if expr.has(x)}
    line = {x: values[x] + distance * slope for x, slope in slopes.items()}
    fraction = top, bottom = [
        x.xreplace(line) for x in sp.together(expr, deep=False).as_numer_denom()
    ]
    for _ in range(_HIGHEST_ORDER + 1):
        above, below = (substitute(x, {distance: sp.S.Zero}) for x in (top, bottom))
        if not is_identically_zero(below):
            field = Field([above, below])
            found = field.expr(field.element(above) / field.element(below))
            free = list(slopes.values())
            return found if not found.has(*free) and _cancels(fraction, below, free) else sp.nan
        if not is_identically_zero(above) or (top + bottom).count_ops() > _MOST_OPERATIONS:
            break
        top, bottom = top.diff(distance), bottom.diff(distance)
    return sp.nan


def _cancels(fraction: list[sp.Expr], leading: sp.Expr, slopes: list[sp.Symbol]) -> bool:
    """Whether the divisor vanishes only on planes, and the numerator as fast on each of them.

    Lines alone would give x²/y the limit 0, though it is 1 on the parabola y = x².
    `leading` is the first term of the divisor's Taylor series, a polynomial in the slopes.
    """
    if len(slopes) < 2:
        return True
    for factor, order in sp.factor_list(sp.expand(leading), *slopes)[1]:
        if sp.total_degree(factor, *slopes) != 1:
            return False
        pivot = next(x for x in slopes if factor.has(x))
        plane = {pivot: sp.expand(pivot - factor / factor.diff(pivot))}
        derivatives = (x.diff(pivot, k) for x in fraction for k in range(order))
        if not all(is_identically_zero(substitute(x, plane)) for x in derivatives):
            return False
    return True
