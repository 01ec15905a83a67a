"""Roots of polynomials as SymPy expressions: sums over them, and the real zeros of a function."""

import math
from functools import partial

import sympy as sp
from flint import acb_poly
from sympy.polys.polyerrors import NotInvertible

from ..errors import InputError, listing, shorten
from . import balls, internals, polynomials
from .branches import branches_in
from .evaluable import Evaluable
from .field import Field
from .quotients import Exact
from .short_forms import short_form, short_log
from .signs import evident_sign

_ROUNDED_DIGITS = 30
_HIGHEST_POWER = 200


class RootSum(Evaluable, sp.RootSum):  # type: ignore[misc]
    """SymPy's sum over a polynomial's roots, with a quick exact value for rational summands."""

    def __new__(
        cls, expr: sp.Expr, func: sp.Lambda, x: sp.Symbol | None = None, auto: bool = True
    ) -> sp.Expr:
        (variable,) = func.variables
        polynomial = sp.Poly(expr, x)
        if not _has_quick_sum(polynomial, func):
            return internals.unfactored_root_sum(cls, polynomial, func)
        # The sum of f over the roots of q is the top coefficient of f·q′ modulo q.
        top, bottom = sp.fraction(sp.together(func.expr.xreplace({variable: x})))
        (top, bottom, q), _ = sp.parallel_poly_from_expr(
            [top, bottom, polynomial.as_expr()], x, field=True
        )
        try:
            return (top * bottom.invert(q) * q.diff()).rem(q).nth(q.degree() - 1) / q.LC()
        except NotInvertible:  # two roots meet, and the summand is 0/0
            return sp.nan


def _has_quick_sum(polynomial: sp.Poly, summand: sp.Lambda) -> bool:
    """Euclid's algorithm swells with high powers, and would round floats."""
    (variable,), term = summand.variables, summand.expr
    powers = (x.exp for x in term.atoms(sp.Pow) if x.base == variable)
    return bool(
        term.is_rational_function(variable)
        and all(abs(k) <= _HIGHEST_POWER for k in powers)
        and polynomial.domain.is_Exact
        and not term.has(sp.Float)
    )


class ComplexRootOf(Evaluable, sp.CRootOf):  # type: ignore[misc]
    """A numbered root of a polynomial, which `sp.lambdify` can print."""


def numbered_roots(polynomial: sp.Poly, real: bool = False) -> list[sp.Expr]:
    """The roots of a polynomial with rational coefficients: all, or only the real ones."""
    found = ComplexRootOf.real_roots if real else ComplexRootOf.all_roots
    return list(found(polynomial, radicals=real))


def zeros(field: Field, current: Exact, symbol: sp.Symbol) -> list[sp.Expr]:
    """The values of `symbol` at which a current vanishes, less those that are surely complex.

    A root of degree three or more with irrational coefficients has no exact form. It comes as a
    `Float` with 30 right digits.
    """
    found = []
    for factor, _ in field.factors(current):
        used = [
            k
            for k, generator in enumerate(field.generators)
            if generator.has(symbol) and len(field.coefficients(factor, k)) > 1
        ]
        if any(branches_in(field.generators[k], symbol) for k in used):
            if evident_sign(field.expr(factor), ()):
                continue
            raise InputError(
                f"the current is piecewise in {symbol}, so it may vanish on a whole branch; write "
                f"the model for one branch, or locate the zero with `sweep --over {symbol}=…`"
            )
        if len(used) > 1:
            mixed = listing(field.generators[k] for k in used)
            raise InputError(
                f"the current mixes {mixed}, so its zero has no closed form; give the other "
                f"parameters values, or locate it with `sweep --over {symbol}=…`"
            )
        for k in used:
            found += _solutions(field, field.coefficients(factor, k), field.generators[k], symbol)
    return [x for x in dict.fromkeys(found) if not x.is_number or x.evalf(60).is_real]


def _solutions(
    field: Field, polynomial: list[Exact], generator: sp.Expr, symbol: sp.Symbol
) -> list[sp.Expr]:
    """The values of `symbol` that make `generator` a root of the polynomial."""
    # 11x² − 26 is linear in x² = exp(dmu), which is how ln(26/11) comes out in that form.
    step = math.gcd(*(k for k, c in enumerate(polynomial) if c != 0))
    unknown = sp.Dummy(positive=True) if generator != symbol else sp.Dummy()
    if isinstance(generator, sp.exp) and not (slope := generator.exp / symbol).has(symbol):
        inverses = [sp.log(unknown) / (slope * step)]
    else:
        try:
            inverses = sp.solve(generator**step - unknown, symbol)
        except NotImplementedError:
            raise InputError(
                f"cannot solve {shorten(generator)} for {symbol}; use `sweep`"
            ) from None
    polynomial = polynomials.trimmed(field, polynomial[::step])
    exact = _exact_roots(field, polynomial)
    values = [
        inverse.xreplace(
            {
                sp.log(unknown): short_log(root, ()) if root.free_symbols else sp.log(root),
                unknown: root,
            }
        )
        for root in (_approximate_roots(field, polynomial) if exact is None else exact)
        for inverse in inverses
        if not (unknown.is_positive and root.is_positive is False)
    ]
    return [value.evalf(_ROUNDED_DIGITS) for value in values] if exact is None else values


def _exact_roots(field: Field, polynomial: list[Exact]) -> list[sp.Expr] | None:
    """The roots that may be real, or None if they have no exact form."""
    if len(polynomial) <= 3:
        roots = polynomials.small_roots(polynomial) if len(polynomial) > 1 else []
        return [x for x in map(partial(short_form, field), roots) if not _is_complex(x)]
    coefficients = [field.expr(c) for c in polynomial]
    if all(c.is_Rational for c in coefficients):
        return numbered_roots(sp.Poly(coefficients[::-1], sp.Symbol("x")), real=True)
    return None


def _approximate_roots(field: Field, polynomial: list[Exact]) -> list[sp.Rational]:
    """Fractions within 2⁻⁹⁰⁰ of the real roots."""
    coefficients = [field.expr(c) for c in polynomial]
    if others := sorted({s.name for c in coefficients for s in c.free_symbols}):
        raise InputError(
            f"the current has degree {len(polynomial) - 1} in this parameter, so its zero has no "
            f"closed form in {listing(others)}; give those a value with --set"
        )
    with balls.precision(4096):
        found = acb_poly([balls.ball(c) for c in coefficients]).roots(tol=2.0**-900, maxprec=16384)
        return [balls.to_sympy(balls.rational(z.real)) for z in found if z.imag.contains(0)]


def _is_complex(root: sp.Expr) -> bool:
    """Whether it is real for no values of the other parameters, except perhaps 0."""
    real = {s: sp.Dummy(real=True, nonzero=True) for s in root.free_symbols}
    return root.xreplace(real).is_real is False
