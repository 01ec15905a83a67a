"""Every use of a private part of SymPy, FLINT or mpmath.

Each has a test in tests/arithmetic/test_internals.py that says what a new release has changed.
"""

import mpmath
import sympy as sp
from flint import fmpq, fmpq_mpoly
from flint.utils.flint_exceptions import DomainError
from sympy.core.add import _addsort
from sympy.core.mul import _mulsort
from sympy.printing.pycode import PythonCodePrinter


def product_of_powers(powers: list[sp.Expr]) -> sp.Expr:
    """`Mul(*powers)` for powers of distinct symbols, which only need sorting.

    SymPy's search for factors to combine would take most of the time of a large closed form.
    """
    _mulsort(powers)
    return sp.Mul._from_args(powers, True)


def sum_of_monomials(monomials: list[sp.Expr]) -> sp.Expr:
    """`Add(*monomials)` for distinct monomials, none of them a number."""
    _addsort(monomials)
    return sp.Add._from_args(monomials, True)


def unfactored_root_sum(
    kind: type[sp.RootSum], polynomial: sp.Poly, summand: sp.Lambda
) -> sp.RootSum:
    """A `RootSum` whose polynomial is not factored again, which is slow with many parameters."""
    return kind._new(sp.PurePoly(polynomial), summand, True)


def imported(printer: PythonCodePrinter, path: str) -> str:
    """How generated code calls the function at this dotted path, which `sp.lambdify` imports."""
    return str(printer._module_format(path))


def is_double(x: sp.Float) -> bool:
    """Whether a SymPy float has the 53 bits of a Python float."""
    return bool(x._prec == 53)


def exact_mpf(x: mpmath.mpf) -> fmpq:
    """A finite mpmath number as the fraction that it is."""
    return fmpq(*map(int, mpmath.libmp.to_rational(x._mpf_)))


def exact_quotient(top: fmpq_mpoly, bottom: fmpq_mpoly) -> fmpq_mpoly | None:
    """top/bottom, or None if the division leaves a remainder."""
    try:
        return top / bottom
    except DomainError:
        return None
