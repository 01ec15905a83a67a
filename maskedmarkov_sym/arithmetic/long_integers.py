"""Print integers of any length. Python refuses past 4,300 digits, and that limit is the host's."""

import sympy as sp
from flint import fmpz
from sympy.printing.str import StrPrinter


def digits_of(number: int) -> str:
    return str(fmpz(number))


class PlainPrinter(StrPrinter):  # type: ignore[misc]
    def _print_Rational(self, expr: sp.Rational) -> str:
        return digits_of(expr.p) + ("" if expr.q == 1 else f"/{digits_of(expr.q)}")

    _print_Integer = _print_Rational


def plain_text(expr: sp.Basic, order: str | None = None) -> str:
    """What `str` gives."""
    return str(PlainPrinter({"order": order}).doprint(expr))
