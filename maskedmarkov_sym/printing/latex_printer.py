"""One SymPy expression as LaTeX, in the paper's notation."""

import re
from collections.abc import Mapping

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from ..arithmetic.long_integers import digits_of
from . import notation

Remainder = sp.Function("O")  # the terms that an expansion leaves out

DOT = r" \cdot "
_GAP = "\t"  # what SymPy is told to put between factors, until `times` has chosen the sign
_WORD = re.compile(r"\{?(\\[a-zA-Z]+ *)?\\(math(rm|it|sf|bf)|text|textrm)\{[^}]{2}")
_JOINED = re.compile(r"\{?\\[dD]elta *[a-zA-Z\\{]")  # ΔG or Δμ


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum as they are printed, with a positive one first if there is any."""
    if isinstance(total.args[-1], Remainder):  # an expansion, in its own order
        return list(total.args)
    # SymPy's own order takes a time that is quadratic in the number of terms.
    terms = list(total.args) if len(total.args) > 200 else total.as_ordered_terms()
    first = next((k for k, x in enumerate(terms) if not x.could_extract_minus_sign()), 0)
    return [terms.pop(first), *terms]


class Roots(sp.Expr):  # type: ignore[misc]
    """A sum over roots for printing only, whose polynomial can be replaced by a name."""

    is_commutative = True


class Printer(LatexPrinter):  # type: ignore[misc]
    """SymPy's printer, extended in its documented way. `names` gives some symbols' LaTeX."""

    def __init__(self, names: Mapping[str, str]) -> None:
        super().__init__(
            {"ln_notation": True, "mat_str": "pmatrix", "mat_delim": "", "mul_symbol": _GAP}
        )
        self.names = dict(names)

    def _print_Symbol(self, expr: sp.Expr, style: str = "plain") -> str:
        return self.names.get(expr.name) or notation.symbol(expr.name)

    _print_Dummy = _print_MatrixSymbol = _print_Symbol

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return digits_of(expr.p)
        sign = "- " if expr.p < 0 else ""
        return rf"{sign}\frac{{{digits_of(abs(expr.p))}}}{{{digits_of(expr.q)}}}"

    def _print_Indexed(self, expr: sp.Indexed) -> str:
        return notation.indexed(str(expr.base), [self._print(x) for x in expr.indices])

    def _print_Pow(self, expr: sp.Pow) -> str:
        # SymPy would put the exponent on the last case, or on a superscript that is there already.
        base, exponent = expr.args
        crowded = base.is_Piecewise or (isinstance(base, sp.Indexed) and "^" in self._print(base))
        if crowded and not (exponent.is_Rational and (exponent < 0 or exponent.p == 1)):
            return rf"\left({self._print(base)}\right)^{{{self._print(exponent)}}}"
        return str(super()._print_Pow(expr))

    def _print_Function(self, expr: sp.Expr, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return str(super()._print_Function(expr, exp))
        call = f"{self._print_Symbol(expr)}({', '.join(map(self._print, expr.args))})"
        return call if exp is None else f"{call}^{{{exp}}}"

    def _print_log(self, expr: sp.Expr, exp: str | None = None) -> str:
        inside = self._print(expr.args[0])
        bare = expr.args[0].is_Atom or (inside.startswith(r"\frac") and not expr.args[0].is_Add)
        printed = rf"\ln {inside}" if bare else rf"\ln\left({inside}\right)"
        return printed if exp is None else rf"\left({printed}\right)^{{{exp}}}"

    def _print_ExpBase(self, expr: sp.Expr, exp: str | None = None) -> str:
        top, bottom = sp.fraction(expr.args[0])
        power = self._print(expr.args[0])
        if bottom.is_Integer and bottom != 1 and not top.is_Add:
            power = f"{self._print(top)}/{self._print(bottom)}"
        return f"e^{{{power}}}" if exp is None else rf"\left(e^{{{power}}}\right)^{{{exp}}}"

    def _print_RootSum(self, expr: sp.Expr) -> str:
        (root,) = expr.fun.variables
        return self._print_Roots(Roots(expr.poly.as_expr(root), expr.fun.expr))

    def _print_Roots(self, expr: sp.Expr) -> str:
        equation, summand = expr.args
        return (
            rf"\sum_{{{self._print(equation)} = 0}} {self.parenthesize(summand, PRECEDENCE['Mul'])}"
        )

    def _print_ComplexRootOf(self, expr: sp.Expr) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}\left({self._print(expr.expr)}\right)"

    def _print_MatrixBase(self, expr: sp.MatrixBase) -> str:
        rows = (" & ".join(map(self._print, row)) for row in expr.tolist())
        return r"\begin{pmatrix} " + r" \\[3pt] ".join(rows) + r" \end{pmatrix}"

    def _print_Add(self, expr: sp.Add, order: str | None = None) -> str:
        return str(super()._print_Add(sp.Add(*ordered_terms(expr), evaluate=False), "none"))

    def times(self, product: sp.Expr) -> str:
        """What stands between the factors, so that no two read as one name, nor one as two."""
        factors = [x.base if x.is_Pow else x for x in sp.Mul.make_args(product) if not x.is_Number]
        named = (x for x in factors if isinstance(x, sp.Symbol | sp.Indexed))
        printed = list(map(self._print, named))
        if any(map(_WORD.match, printed)):
            return DOT
        if len(factors) > 1 and {r"\Delta", r"\delta"} & {*printed}:  # Δ·G is not ΔG
            return DOT
        return r" \, " if any(map(_JOINED.match, printed)) else " "

    def _print_Mul(self, expr: sp.Expr) -> str:
        return self._product(expr).replace(_GAP, self.times(expr))

    def _product(self, expr: sp.Expr) -> str:
        # A logarithm goes last and outside any fraction, as in (x − y) ln(x/y).
        logs = [x for x in expr.args if isinstance(x, sp.log)]
        if len(logs) != 1:
            return str(super()._print_Mul(expr))
        rest = sp.Mul(*(x for x in expr.args if x is not logs[0]), evaluate=False)
        if rest == -1:
            return "- " + self._print_log(logs[0])
        front = rf"\left({self._print(rest)}\right)" if rest.is_Add else self._print(rest)
        return f"{front}{_GAP}{self._print(logs[0])}"
