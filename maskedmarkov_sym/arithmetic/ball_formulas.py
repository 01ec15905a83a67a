"""Whole formulas in complex balls, with their sums over roots, infinite sums and integrals."""

import operator
from collections.abc import Callable, Mapping
from functools import lru_cache, partial, reduce

import sympy as sp
from flint import acb, acb_poly, arb, ctx, fmpz_poly

from . import balls, quadrature

Values = Mapping[sp.Symbol, sp.Expr]
_Scope = dict[sp.Expr, int]  # the slot in which each subexpression's value is kept

_NAN = acb(arb.nan())
_BY_CASES = (sp.Piecewise, sp.Min, sp.Max, sp.Abs)
_OPERATIONS: dict[type, Callable[..., acb]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Mul: lambda *factors: reduce(operator.mul, factors),
    sp.Pow: operator.pow,
    sp.KroneckerDelta: lambda a, b: acb(1) if a == b else acb(0) if a != b else _NAN,
    **{getattr(sp, name): getattr(acb, name) for name in balls.FUNCTIONS},
}


def is_endless(total: sp.Sum | sp.Integral) -> bool:
    """Whether it runs over one variable, from a whole number to infinity."""
    (_, *ends), *others = total.limits
    return not others and len(ends) == 2 and bool(ends[0].is_Integer) and ends[1] is sp.oo


def approximation(expr: sp.Expr, values: Values, bits: int) -> acb:
    """The value to so many bits, or NaN where the formula is 0/0 or infinite.

    No precision can show that a value is 0. It is taken to be so if it still cancels at many
    times the length of the numbers that went in.
    """
    numbers = (x for part in (expr, *values.values()) for x in part.atoms(sp.Rational))
    longest = max((max(abs(x.p), x.q).bit_length() for x in numbers), default=0)
    goal, working = bits + 16, 2 * bits + 96
    while True:
        with balls.precision(working):
            value = enclosure(expr, values, goal)
        if value.is_finite() and value.rel_accuracy_bits() >= bits:
            return acb(value.real) if value.imag.contains(0) else value
        if working > 8 * (bits + longest) + 2000:
            break
        # Sums that cancel each other need more digits each. Those that vanish need none.
        goal += goal // 2 if value.is_finite() and not value.contains(0) else 0
        working *= 2
    if not value.is_finite():
        return _NAN
    if value.contains(0):
        return acb(0)
    raise ArithmeticError("the digits of this formula do not settle; use `bounds` for its value")


def enclosure(expr: sp.Expr, values: Values, goal: int) -> acb:
    """The value at the working precision. Infinite sums and integrals aim at `goal` bits."""
    return _Term(expr, values, goal)(arb(0))


class _Term:
    """An expression as a function of u, where time = first + stride·u.

    What does not depend on the time is worked out once. `rates` are those of the exponentials.
    """

    def __init__(
        self,
        expr: sp.Expr,
        values: Values,
        goal: int,
        time: sp.Symbol | None = None,
        first: int = 0,
        stride: int = 1,
    ) -> None:
        self.values = {symbol: x for symbol, x in values.items() if symbol != time}
        self.goal, self.time, self.first, self.stride = goal, time, first, stride
        self.rates: list[acb] = []
        self.slots = [_NAN]  # the first holds u
        self.varying = {0}
        self.steps: list[tuple[int, Callable[..., acb], tuple[int, ...]]] = []
        scope = {} if time is None else {time: self._apply(lambda u: first + stride * u, 0)}
        self.result = self._slot(expr, scope)

    def __call__(self, u: arb) -> acb:
        slots = self.slots
        slots[0] = acb(u)
        for target, operation, operands in self.steps:
            slots[target] = operation(*[slots[k] for k in operands])
        return slots[self.result]

    def _constant(self, value: acb) -> int:
        self.slots.append(value)
        return len(self.slots) - 1

    def _apply(self, operation: Callable[..., acb], *operands: int) -> int:
        if self.varying.isdisjoint(operands):
            return self._constant(operation(*(self.slots[k] for k in operands)))
        target = self._constant(_NAN)
        self.varying.add(target)
        self.steps.append((target, operation, operands))
        return target

    def _slot(self, expr: sp.Expr, scope: _Scope) -> int:
        if expr not in scope:
            scope[expr] = self._new_slot(expr, scope)
        return scope[expr]

    def _new_slot(self, expr: sp.Expr, scope: _Scope) -> int:
        if expr in self.values:
            return self._slot(self.values[expr], scope)
        if expr.is_Symbol:
            raise NotImplementedError(f"{expr} has no value")
        if expr.is_Atom or isinstance(expr, sp.CRootOf):
            return self._constant(_number(expr))
        if type(expr).__name__ == "re":  # SymPy's, or that of `evaluable`
            return self._apply(lambda x: acb(x.real), self._slot(expr.args[0], scope))
        if isinstance(expr, sp.RootSum):
            return self._root_sum(expr, scope)
        if isinstance(expr, sp.Sum | sp.Integral) and is_endless(expr) and self.time is None:
            return self._constant(_total(expr, self.values, self.goal))
        if isinstance(expr, _BY_CASES) and (case := expr.xreplace(self.values)) != expr:
            return self._slot(case, scope)  # balls could not decide a tie
        base, exponent = expr.as_base_exp()
        if self.time is not None and exponent.has(self.time):
            return self._exponential(base, exponent, scope)
        for kind, operation in _OPERATIONS.items():
            if issubclass(type(expr), kind):
                return self._apply(operation, *(self._slot(x, scope) for x in expr.args))
        raise NotImplementedError(f"cannot evaluate {type(expr).__name__}")

    def _root_sum(self, total: sp.RootSum, scope: _Scope) -> int:
        coefficients = [self.slots[self._slot(x, scope)] for x in _coefficients(total.poly)]
        if not all(x.is_finite() for x in coefficients):
            return self._constant(_NAN)
        try:
            roots = acb_poly(coefficients).roots(tol=arb(2) ** (-3 * ctx.prec // 4))
        except ValueError:  # they cannot be told apart at this precision
            return self._constant(_NAN)
        (variable,), summand = total.fun.variables, total.fun.expr
        shared = {x: slot for x, slot in scope.items() if x.is_Atom}
        terms = (self._slot(summand, shared | {variable: self._constant(x)}) for x in roots)
        return self._apply(_OPERATIONS[sp.Add], *terms)

    def _exponential(self, base: sp.Expr, exponent: sp.Expr, scope: _Scope) -> int:
        """base^exponent as front·ratio^u, which is smooth in u if the ratio is positive."""
        slots = [self._slot(x, scope) for x in (base, *_line(exponent, self.time))]
        if not self.varying.isdisjoint(slots):
            raise NotImplementedError("an exponent is not linear")
        root, slope, offset = (self.slots[k] for k in slots)
        start, step = offset + slope * self.first, slope * self.stride
        if base is sp.E:
            self.rates.append(step)
            return self._apply(lambda u: (start + step * u).exp(), 0)
        front, ratio = root**start, root**step
        if ratio.contains(0):
            return self._apply(partial(_vanishing_power, front, ratio), 0)
        # A ball across the negative axis has no narrow principal logarithm.
        rate = (-ratio).log() + acb(0, arb.pi()) if ratio.real < 0 else ratio.log()
        self.rates.append(rate)
        return self._apply(lambda u: front * (rate * u).exp(), 0)


def _vanishing_power(front: acb, ratio: acb, u: acb) -> acb:
    if u.is_zero():
        return front
    return acb(0) if ratio.is_zero() else front * arb(0, (ratio.abs_upper() ** u.real).abs_upper())


def _total(total: sp.Sum | sp.Integral, values: Values, goal: int) -> acb:
    ((time, start, _),) = total.limits
    if total.function == 0:
        return acb(0)

    def every(first: int, stride: int) -> _Term:
        return _Term(total.function, values, goal, time, int(start) + first, stride)

    term = every(0, 1)
    if not term(arb(1)).is_finite():
        return _NAN
    rates = term.rates
    if any(rate.real > 0 for rate in rates):
        # An exponential that grows only inside a logarithm sets a time scale, and does no harm.
        outside = total.function.replace(sp.log, lambda _: sp.S.One)
        if others := _Term(outside, values, goal, time, int(start), 1).rates:
            rates = others + [-rate if rate.real > 0 else rate for rate in rates]
    if isinstance(total, sp.Sum):
        return quadrature.series(every, rates, goal)
    if not rates:
        raise NotImplementedError("the integrand has no exponential")
    return quadrature.integral(term, rates, goal)


def _number(x: sp.Expr) -> acb:
    if x is sp.I:
        return acb(0, 1)
    if isinstance(x, sp.CRootOf):
        return _numbered_root(x)
    return acb(balls.ball(sp.Rational(x) if x.is_Float else x))


def _numbered_root(x: sp.CRootOf) -> acb:
    """SymPy refines a complex root bit by bit, so it is asked only which root is meant."""
    roots = [root for root, _ in fmpz_poly([*map(int, _coefficients(x.poly))]).complex_roots()]
    if x.is_real:  # both libraries list these first, in rising order
        return roots[x.index]
    near = acb(*(_number(part).real for part in x.eval_approx(30).as_real_imag()))
    return min(roots, key=lambda root: abs(root - near).mid())


@lru_cache(maxsize=256)
def _coefficients(polynomial: sp.Poly) -> list[sp.Expr]:
    return list(polynomial.all_coeffs()[::-1])


@lru_cache(maxsize=256)
def _line(exponent: sp.Expr, time: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The slope and the offset."""
    return exponent.diff(time), exponent.xreplace({time: sp.S.Zero})
