"""SymPy's sums and integrals, taught to give right digits to `evalf` and `sp.lambdify`.

The classes keep SymPy's names, so that they print and sort as its own do.
"""

import base64
import pickle
import zlib
from functools import lru_cache

import mpmath
import numpy as np
import sympy as sp
from flint import acb, arb
from numpy.typing import ArrayLike
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import PythonCodePrinter

from . import balls, internals
from .ball_formulas import approximation, is_endless
from .kinds import Array


def _packed(expr: sp.Expr, symbols: tuple[sp.Symbol, ...]) -> str:
    """A formula and its arguments as a string for generated code, with no name legible in it.

    The code carries the whole formula, so that it means the same in any other process.
    """
    return base64.b64encode(zlib.compress(pickle.dumps((expr, symbols)))).decode()


@lru_cache(maxsize=256)
def _unpacked(formula: str) -> tuple[sp.Expr, tuple[sp.Symbol, ...]]:
    expr, symbols = pickle.loads(zlib.decompress(base64.b64decode(formula)))
    return expr, symbols


def to_mpmath(x: arb) -> mpmath.mpf:
    """A ball's midpoint, at mpmath's working precision."""
    if not x.is_finite():
        return mpmath.mpf(float(x))
    return mpmath.mpf(tuple(map(int, x.mid().man_exp())))


@lru_cache(maxsize=256)
def _value(expr: sp.Expr, values: tuple[tuple[sp.Symbol, sp.Expr], ...], bits: int) -> acb:
    return approximation(expr, dict(values), bits + 4)


def masked_markov_mpmath(formula: str, *arguments: float | mpmath.mpf) -> mpmath.mpf | mpmath.mpc:
    """What code for mpmath calls. The name enters the user's namespace, so it must not clash."""
    expr, symbols = _unpacked(formula)
    numbers = [mpmath.mpmathify(x) for x in arguments]
    if not all(map(mpmath.isfinite, numbers)):
        return mpmath.nan
    exact = (
        balls.to_sympy(internals.exact_mpf(x.real))
        + sp.I * balls.to_sympy(internals.exact_mpf(x.imag))
        for x in numbers
    )
    value = _value(expr, tuple(zip(symbols, exact)), mpmath.mp.prec)
    real, imaginary = to_mpmath(value.real), to_mpmath(value.imag)
    return mpmath.mpc(real, imaginary) if imaginary else real


def masked_markov_numpy(formula: str, *arguments: ArrayLike) -> Array:
    """What code for NumPy calls. Doubles would lose the digits where two roots are close."""
    with mpmath.workprec(53):
        points = np.broadcast(0, *arguments)
        found = np.array([complex(masked_markov_mpmath(formula, *x[1:])) for x in points])
    return np.asarray(found if found.imag.any() else found.real).reshape(points.shape)[()]


class Evaluable(sp.Expr):  # type: ignore[misc]
    """SymPy's hooks for numbers, all served by ball arithmetic."""

    __slots__ = ()

    def plain(self) -> sp.Expr | None:
        """SymPy's own form, if the user has changed this into something that is not ours."""
        return None

    @property
    def is_number(self) -> bool:
        """Not while it holds a function such as p12(n), which is defined elsewhere."""
        return not self.free_symbols and not self.has(AppliedUndef)

    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if (plain := self.plain()) is not None:
            return plain.evalf(mpmath.libmp.prec_to_dps(prec) + 1)
        if not self.is_number:
            return None
        # SymPy asks for a few bits to learn a sign, and then again for more.
        value = _value(self, (), max(prec, 64))
        if not value.is_finite():
            return sp.nan
        with mpmath.workprec(prec):
            real, imaginary = (
                sp.S.Zero if x.is_zero() else sp.Float(to_mpmath(x), precision=prec)
                for x in (value.real, value.imag)
            )
        return real + sp.I * imaginary

    def _eval_subs(self, old: sp.Expr, new: sp.Expr) -> sp.Expr | None:
        """A float goes in as the fraction that it is, since rounding 1 − ε would lose ε."""
        if floats := new.atoms(sp.Float):
            return self.subs(old, new.xreplace({x: sp.Rational(x) for x in floats}))
        return super()._eval_subs(old, new)

    def _call(self, printer: PythonCodePrinter, function: str) -> str:
        if (plain := self.plain()) is not None:
            return str(printer._print(plain))
        symbols = tuple(sorted(self.free_symbols, key=sp.default_sort_key))
        arguments = [repr(_packed(self, symbols)), *map(printer._print, symbols)]
        return f"{internals.imported(printer, f'{__name__}.{function}')}({', '.join(arguments)})"

    def _mpmathcode(self, printer: PythonCodePrinter) -> str:
        return self._call(printer, masked_markov_mpmath.__name__)

    def _numpycode(self, printer: PythonCodePrinter) -> str:
        return self._call(printer, masked_markov_numpy.__name__)


class Sum(Evaluable, sp.Sum):  # type: ignore[misc]
    """An infinite sum, whose term is a function of decaying powers."""

    def plain(self) -> sp.Expr | None:
        return None if is_endless(self) else sp.Sum(*self.args)


class Integral(Evaluable, sp.Integral):  # type: ignore[misc]
    """An integral up to infinity, of a function of decaying exponentials."""

    def plain(self) -> sp.Expr | None:
        return None if is_endless(self) else sp.Integral(*self.args)


class re(Evaluable, sp.Function):  # type: ignore[misc]
    """Marks as real a formula whose parts may be complex. It goes once they no longer can be.

    It is no subclass of `sp.re`, which SymPy's code printers would take apart.
    """

    is_extended_real = True

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return re(self.args[0].diff(symbol))

    @classmethod
    def eval(cls, arg: sp.Expr) -> sp.Expr | None:
        roots = (x for x in arg.atoms(sp.Pow) if x.exp.is_Rational and x.exp.q == 2)
        return None if arg.has(sp.I) or not all(x.base.is_nonnegative for x in roots) else arg


real_part = re


class KroneckerDelta(sp.KroneckerDelta):  # type: ignore[misc]
    """SymPy prints its own as an `if`, which an array cannot answer."""

    def _numpycode(self, printer: PythonCodePrinter) -> str:
        return f"(1.0*{printer._print(sp.Eq(*self.args[:2], evaluate=False))})"
