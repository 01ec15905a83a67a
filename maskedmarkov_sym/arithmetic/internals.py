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


def sum_of_monomials(monomials: list[list[sp.Expr]]) -> sp.Expr:
    """The sum of unlike terms, each a list of factors: a number, and powers of distinct symbols.

    SymPy's search for terms to combine, and its slow comparisons, would take most of the time of a
    large closed form. So the powers are ranked once, and all else is sorted by those ranks.
    """
    powers = list({x for monomial in monomials for x in monomial})
    _mulsort(powers)
    rank = {x: k for k, x in enumerate(powers)}
    ranked = sorted((len(x), sorted(map(rank.__getitem__, x))) for x in monomials)
    terms = [sp.Mul._from_args([powers[k] for k in ranks], True) for _, ranks in ranked]
    if ranked[0][0] == 1:  # What is no product is sorted by its class.
        _addsort(terms)
    return sp.Add._from_args(terms, True)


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
