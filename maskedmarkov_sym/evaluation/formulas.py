"""Formulas as numbers: lambdified for arrays of doubles, or to right digits at one point."""

import math
import sys
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb
from sympy.printing.numpy import NumPyPrinter

from ..arithmetic import balls
from ..arithmetic.ball_formulas import approximation
from ..arithmetic.enclosures import bits_for
from ..arithmetic.kinds import Floats

Table = Callable[[Floats], Floats]  # from a row of arguments for each point, to a row of values

_TOLERANCE = 1e-10
_FUNCTIONS: dict[str, Callable[..., Floats]] = {  # with their derivatives, up to the sign
    "exp": np.exp,
    "log": np.reciprocal,
    "sinh": np.cosh,
    "cosh": np.sinh,
    "tanh": lambda x: np.cosh(x) ** -2,
    "sin": np.cos,
    "cos": np.sin,
}


class _Printer(NumPyPrinter):  # type: ignore[misc]
    """Prints a fraction as a float. NumPy has no logarithm of a long integer."""

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.is_Integer and abs(expr.p) < 2**31:
            return str(expr.p)
        if sys.float_info.min < abs(float(expr)) < math.inf:
            return f"float64({float(expr)!r})"
        return str(self._print(sp.nan))

    _print_Integer = _print_Half = _print_Rational


def tabulated(arguments: Sequence[sp.Symbol], formulas: Sequence[sp.Expr]) -> Table:
    """The formulas by `sp.lambdify`. A value that doubles cannot give is NaN or infinite."""
    # Users' names must not reach the generated source.
    safe = {x: sp.Symbol(f"argument{k}", **x.assumptions0) for k, x in enumerate(arguments)}
    compiled = sp.lambdify(
        list(safe.values()),
        [x.xreplace(safe) for x in formulas],
        "numpy",
        printer=_Printer({"fully_qualified_modules": False, "inline": True, "order": "none"}),
        # SymPy would take parts out of a sum that depend on its variable.
        cse=not any(x.has(sp.Sum, sp.Integral, sp.RootSum) for x in formulas),
        docstring_limit=0,
    )

    def table(points: Floats) -> Floats:
        result = np.empty((len(points), len(formulas)))
        with np.errstate(all="ignore"):
            for k, column in enumerate(compiled(*points.T)):
                result[:, k] = np.where(np.imag(column) == 0, np.real(column), np.nan)
        return result

    return table


def checked(
    arguments: Sequence[sp.Symbol],
    formulas: Sequence[sp.Expr],
    steps: Sequence[tuple[sp.Symbol, sp.Expr]] = (),
) -> Table:
    """Like `tabulated`, but NaN where terms cancel so far that fewer than ten digits are sure.

    Each part carries a first-order bound on its rounding error (running error analysis). The
    `steps` define names, each from those before it.
    """

    @cache
    def compiled(expr: sp.Expr) -> Table:
        return tabulated(arguments, [expr])

    def table(points: Floats) -> Floats:
        known = {x: _Estimate(column, 0.0) for x, column in zip(arguments, points.T)}

        @cache
        def estimate(expr: sp.Expr) -> _Estimate:
            if expr in known:
                return known[expr]
            if expr.is_Rational:
                value = np.array(
                    float(expr if sys.float_info.min < abs(expr) or not expr else np.nan)
                )
                return _Estimate(value, 0.0 if expr.q == 1 and abs(value) < 2**53 else _ulp(value))
            if expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr).__name__ in _FUNCTIONS:
                return _propagated(type(expr).__name__, *map(estimate, expr.args))
            if expr.has(*(name for name, _ in steps)):  # It is left to the balls.
                return _Estimate(np.array(np.nan), 0.0)
            value = compiled(expr)(points)[:, 0]  # Sums and integrals come from balls.
            if not isinstance(expr, balls.BRANCHING):
                return _Estimate(value, _ulp(value))
            parts = (x.expr for x in expr.args) if expr.is_Piecewise else expr.args
            # A branch that is undefined is not the one that was taken.
            error = reduce(np.fmax, (estimate(x).error for x in parts))
            for test in expr.atoms(sp.Rel):  # Rounding must not have chosen the branch.
                left, right = map(estimate, test.args)
                is_close = abs(left.value - right.value) < left.error + right.error
                error = np.where(is_close, np.inf, error)
            return _Estimate(value, error)

        result = np.empty((len(points), len(formulas)))
        with np.errstate(all="ignore"):
            for name, step in steps:
                known[name] = estimate(step)
            for k, (value, error) in enumerate(map(estimate, formulas)):
                result[:, k] = np.where(error <= _TOLERANCE * abs(value), value, np.nan)
        estimate.cache_clear()  # It refers to itself, which would keep its arrays alive.
        return result

    return table


class _Estimate(NamedTuple):
    value: Floats
    error: Floats | float


def _ulp(value: Floats) -> Floats:
    """One rounding error, which an underflow to 0 has too."""
    return np.asarray(sys.float_info.epsilon * abs(value) + math.ulp(0))


def _propagated(operation: str, first: _Estimate, *others: _Estimate) -> _Estimate:
    x, error = first
    if operation in _FUNCTIONS:
        value = getattr(np, operation)(x)
        return _Estimate(value, abs(_FUNCTIONS[operation](x)) * error + _ulp(value))
    for y, other in others:
        if operation == "Add":
            x, error = x + y, error + other
        elif operation == "Mul":
            x, error = x * y, abs(y) * error + abs(x) * other + error * other
        else:
            relative = abs(y * error / x) + abs(np.log(abs(x))) * other
            x, is_exact = x**y, (x == 0) & (error == 0)
            error = np.where(is_exact, 0, abs(x) * relative)
        error = error + _ulp(x)
    return _Estimate(x, error)


def right_digits(constant: sp.Expr, digits: int) -> arb:
    """A ball whose midpoint has the digits. It is NaN for what is not a real number."""
    if constant.is_infinite and constant.is_extended_real:
        return arb(float(constant))
    value = approximation(constant, {}, bits_for(digits))
    if value.is_zero() and not constant.has(sp.Sum, sp.Integral) and balls.sign(constant) != 0:
        value = approximation(constant, {}, bits_for(digits) + balls.SIGN_PRECISIONS[-1])
    return value.real if value.imag.is_zero() else arb.nan()
