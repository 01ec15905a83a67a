"""Formulas as numbers: lambdified for arrays of doubles, or to right digits at one point."""

import math
import sys
from collections.abc import Callable, Sequence

import numpy as np
import sympy as sp
from flint import arb
from sympy.printing.numpy import NumPyPrinter

from ..arithmetic import balls
from ..arithmetic.ball_formulas import approximation
from ..arithmetic.enclosures import bits_for
from ..arithmetic.kinds import Floats

Table = Callable[[Floats], Floats]  # from a row of arguments for each point, to a row of values

_KIND = sp.Symbol("kind_of_float")
_AGREEMENT = 1e-7  # of doubles with long doubles, which then have three more right digits


class _Printer(NumPyPrinter):  # type: ignore[misc]
    """Prints a fraction as a float of the kind in use. NumPy has no logarithm of a long integer."""

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.is_Integer and abs(expr.p) < 2**31:
            return str(expr.p)
        if sys.float_info.min < abs(float(expr)) < math.inf:
            return f"{_KIND}('{expr.evalf(40)}')"
        return str(self._print(sp.nan))

    _print_Integer = _print_Half = _print_Rational


def tabulated(arguments: Sequence[sp.Symbol], formulas: Sequence[sp.Expr]) -> Table:
    """The formulas by `sp.lambdify`. A value that doubles cannot give is NaN or infinite."""
    # Users' names must not reach the generated source.
    safe = {x: sp.Symbol(f"argument{k}", **x.assumptions0) for k, x in enumerate(arguments)}
    compiled = sp.lambdify(
        [_KIND, *safe.values()],
        [x.xreplace(safe) for x in formulas],
        "numpy",
        printer=_Printer({"fully_qualified_modules": False, "inline": True, "order": "none"}),
        # SymPy would take parts out of a sum that depend on its variable.
        cse=not any(x.has(sp.Sum, sp.Integral, sp.RootSum) for x in formulas),
        docstring_limit=0,
    )

    def table(points: Floats) -> Floats:
        result = np.empty((len(points), len(formulas)), points.dtype)
        with np.errstate(all="ignore"):
            for k, column in enumerate(compiled(points.dtype.type, *points.T)):
                result[:, k] = np.where(np.imag(column) == 0, np.real(column), np.nan)
        return result

    return table


def checked(table: Table, points: Floats, zeros: Sequence[bool]) -> Floats:
    """The table's values, with NaN where its terms cancel so far that rounding shows.

    `zeros` marks the formulas that are 0 as they stand. Any other 0 may be all that rounding left.
    On a platform whose long doubles are no longer than doubles, only such zeros show.
    """
    rough, fine = table(points), table(points.astype(np.longdouble))
    agree = (abs(rough - fine) < _AGREEMENT * abs(fine)) | np.array(zeros, dtype=bool)
    return np.where(agree, fine, np.nan).astype(float)


def right_digits(constant: sp.Expr, digits: int) -> arb:
    """A ball whose midpoint has the digits. It is NaN for what is not a real number."""
    if constant.is_infinite and constant.is_extended_real:
        return arb(float(constant))
    value = approximation(constant, {}, bits_for(digits))
    if value.is_zero() and not constant.has(sp.Sum, sp.Integral) and balls.sign(constant) != 0:
        value = approximation(constant, {}, bits_for(digits) + balls.SIGN_PRECISIONS[-1])
    return value.real if value.imag.is_zero() else arb.nan()
