"""Roots of polynomials as SymPy expressions: sums over them, and the real zeros of a function."""

import math
from collections import defaultdict
from collections.abc import Collection
from functools import partial

import sympy as sp
from flint import acb_poly, fmpq
from sympy.polys.polyerrors import NotInvertible

from ..errors import listing, shorten
from . import balls, internals, polynomials
from .branches import branches_in
from .evaluable import Evaluable
from .field import Field
from .inverses import Inverse, inverses
from .quotients import Exact, Quotient
from .short_forms import short_form, short_log
from .signs import NOT_NEGATIVE, POSITIVE, evident_sign, polynomial_signs, possible_signs

_ROUNDED_DIGITS = 30
_HIGHEST_POWER = 200
_HIGHEST_DEGREE = 400  # in one exponential, past which isolating the roots takes minutes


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

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        """The roots move with the polynomial, which SymPy's own rule leaves out."""
        (root,), summand = self.fun.variables, self.fun.expr
        polynomial = self.poly.as_expr(root)
        motion = -polynomial.diff(symbol) / polynomial.diff(root)
        slope = summand.diff(symbol) + summand.diff(root) * motion
        return RootSum(polynomial, sp.Lambda(root, slope), root)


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


class Zeros:
    """The values of `symbol` at which x vanishes, less those that are surely complex.

    The parameters are real. Those in `positive` are positive, but `symbol` may be 0 even so.

    `found` gives for each value what must not be negative for it to count. A root of degree three
    or more with irrational coefficients comes as a `Float` with 30 right digits. `gaps` says why
    there may be further values; if it is empty there are none. `everywhere` holds the factors that
    are free of `symbol`, and that the other parameters might make 0.
    """

    def __init__(
        self, field: Field, x: Exact, symbol: sp.Symbol, positive: Collection[sp.Symbol] = ()
    ) -> None:
        self.found: dict[sp.Expr, tuple[sp.Expr, ...]] = {}
        self.gaps: list[str] = []
        self.everywhere: list[sp.Expr] = []
        self._field, self._symbol, self._positive = field, symbol, positive
        for factor in self._factors(x):
            self._solve_factor(factor)

    def _factors(self, x: Exact) -> list[Quotient]:
        """Those that may vanish."""
        found = (factor for factor, _ in self._field.factors(x) if isinstance(factor, Quotient))
        return [factor for factor in found if not self._never_vanishes(factor)]

    def _never_vanishes(self, factor: Quotient) -> bool:
        others = {*self._positive} - {self._symbol}
        known = [
            NOT_NEGATIVE if g == self._symbol and g in self._positive else possible_signs(g, others)
            for g in self._field.generators[:-1]
        ]
        return 0 not in polynomial_signs(factor.top, [*known, POSITIVE])  # z is an exponential

    def _solve_factor(self, factor: Quotient) -> None:
        field, symbol = self._field, self._symbol
        degrees = zip(field.generators, factor.top.degrees())
        used = {k: g for k, (g, degree) in enumerate(degrees) if degree > 0 and g.has(symbol)}
        if not used:
            if not (constant := field.expr(factor)).is_number:
                self.everywhere.append(constant)
        elif any(branches_in(g, symbol) for g in used.values()):
            if not evident_sign(field.expr(factor), ()):
                self.gaps.append(f"is piecewise in {symbol}, so it may vanish on a whole branch")
        elif len(used) == 1:
            ((k, generator),) = used.items()
            self._solve(field.coefficients(factor, k), generator)
        elif merged := _in_one_exponential(field, factor, used, symbol):
            for part in self._factors(merged[0]):
                self._solve(field.coefficients(part), merged[1])
        elif not evident_sign(field.expr(factor), {*self._positive} - {symbol}):
            self.gaps.append(f"mixes {listing(used.values())}")

    def _solve(self, polynomial: list[Exact], generator: sp.Expr) -> None:
        """Find the values that make `generator` a root of the polynomial."""
        # 11x² − 26 is linear in x² = exp(dmu), which is how ln(26/11) comes out in that form.
        step = math.gcd(*(k for k, c in enumerate(polynomial) if c != 0)) or 1
        polynomial = polynomials.trimmed(self._field, polynomial[::step])
        exact = _exact_roots(self._field, polynomial)
        roots = _approximate_roots(self._field, polynomial) if exact is None else exact
        if roots is None:
            self.gaps.append(f"has degree {len(polynomial) - 1} in {shorten(generator**step)}")
        for root in roots or ():
            for value, needs, _ in self._inverses(generator**step, root):
                self.found[value.evalf(_ROUNDED_DIGITS) if exact is None else value] = needs

    def _inverses(self, expr: sp.Expr, value: sp.Expr) -> list[Inverse]:
        """The real solutions of expr = value."""

        def log(x: sp.Expr) -> sp.Expr:
            return short_log(x, ()) if x.free_symbols else sp.log(x)

        found = inverses(expr, Inverse(value), self._symbol, self._positive, log)
        if found is None:
            found = list(map(Inverse, self._left_to_sympy(expr, value)))
        return [x for x in found if not x.value.is_number or x.value.evalf(60).is_real]

    def _left_to_sympy(self, expr: sp.Expr, value: sp.Expr) -> list[sp.Expr]:
        """SymPy may miss solutions, as of sin x = 1/2, unless the equation is at most quadratic."""
        unknown = sp.Dummy()
        top = sp.numer(sp.together(expr - unknown)).as_poly(self._symbol)
        if top is None or top.degree() > 2:
            self.gaps.append(f"depends on {shorten(expr)}, which may take a value more than once")
        try:
            return [x.xreplace({unknown: value}) for x in sp.solve(expr - unknown, self._symbol)]
        except NotImplementedError:
            return []


def _in_one_exponential(
    field: Field, factor: Exact, used: dict[int, sp.Expr], symbol: sp.Symbol
) -> tuple[Exact, sp.Expr] | None:
    """The factor, up to an exponential, as a polynomial in z; and the exponential that z is.

    None, unless the exponents of its terms differ by rational multiples of one expression.
    """
    terms: dict[sp.Expr, Exact] = {sp.S.Zero: factor}  # the coefficient of e^key
    for k, generator in used.items():
        base, exponent = generator.as_base_exp()
        if base.has(symbol):
            return None
        split: dict[sp.Expr, Exact] = defaultdict(fmpq)
        for key, term in terms.items():
            for power, c in enumerate(field.coefficients(term, k)):
                split[sp.expand(key + power * exponent * sp.log(base))] += c
        terms = {key: c for key, c in split.items() if c != 0}
    if len(terms) < 2:
        return (next(iter(terms.values())), sp.exp(symbol)) if terms else None
    first, second, *_ = terms
    multiples = [sp.cancel((key - first) / (second - first)) for key in terms]
    if not all(x.is_Rational for x in multiples):
        return None
    unit = sp.Rational(1, math.lcm(*(x.q for x in multiples)))
    powers = [int((x - min(multiples)) / unit) for x in multiples]
    if max(powers) > _HIGHEST_DEGREE:
        return None
    polynomial = sum(c * field.z**k for k, c in zip(powers, terms.values()))
    return polynomial, sp.exp(sp.factor(unit * (second - first)), evaluate=False)


def _exact_roots(field: Field, polynomial: list[Exact]) -> list[sp.Expr] | None:
    """The roots that may be real, or None if no exact form is at hand."""
    if len(polynomial) <= 3:
        roots = polynomials.small_roots(polynomial) if len(polynomial) > 1 else []
        return [x for x in map(partial(short_form, field), roots) if not _is_complex(x)]
    coefficients = [field.expr(c) for c in polynomial]
    if all(c.is_Rational for c in coefficients):
        return numbered_roots(sp.Poly(coefficients[::-1], sp.Symbol("x")), real=True)
    return None


def _approximate_roots(field: Field, polynomial: list[Exact]) -> list[sp.Float] | None:
    """The real roots to within 2⁻⁹⁰⁰, or None if they hold parameters or cannot be told apart."""
    coefficients = [field.expr(c) for c in polynomial]
    if not all(c.is_number for c in coefficients):
        return None
    with balls.precision(4096):
        enclosed = acb_poly([balls.ball(c) for c in coefficients])
        try:
            found = enclosed.roots(tol=2.0**-900, maxprec=16384)
        except ValueError:
            return None
        real = (balls.to_sympy(balls.rational(z.real)) for z in found if z.imag.contains(0))
        return [sp.Float(x, precision=1000) for x in real]


def _is_complex(root: sp.Expr) -> bool:
    """Whether it is real for no values of the other parameters, except perhaps 0."""
    real = {s: sp.Dummy(real=True, nonzero=True) for s in root.free_symbols}
    return root.xreplace(real).is_real is False
