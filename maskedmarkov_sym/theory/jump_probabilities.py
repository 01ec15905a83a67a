"""The jump probabilities p_ij(n) of Eq. (29), and the densities ψ_ij(t) of continuous time."""

import math
from collections import Counter
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ..arithmetic import linear
from ..arithmetic.field import Exact, Field, Surd
from ..errors import InputError, require_whole
from ..model.chain import MaskedChain
from ..model.expressions import exact
from .abbreviations import Sheet
from .exact_chain import Algebra, falling, residues

_MAX_STEPS = 100_000


@dataclass(frozen=True)
class Mode:
    """One term of Eq. (48): weights · binomial(n − 2, order) · rate^(n − 2 − order).

    For rates it is weights · t^order/order! · exp(rate·t). `order` is 0 unless H is defective.
    With a `polynomial`, `rate` is a symbol and the term is summed over the polynomial's roots.
    """

    rate: sp.Expr
    order: int
    weights: sp.ImmutableMatrix
    polynomial: sp.Expr | None = None


def named_algebra(chain: MaskedChain, sheet: Sheet) -> tuple[Algebra, dict[Any, Any]]:
    """The algebra with long diagonal entries of H as single symbols, and what those stand for.

    An entry is named only if one of its parameters is nowhere else in H. Then it varies freely,
    so naming it cannot hide a repeated eigenvalue.
    """
    v, matrix, meaning = len(chain.visible), chain.matrix.as_mutable(), {}
    uses = Counter(s for x in matrix[v:, v:].values() for s in x.free_symbols)
    for k in range(v, matrix.rows):
        entry = matrix[k, k]
        own = any(uses[s] == 1 and entry.diff(s).is_Rational for s in entry.free_symbols)
        if own and len(entry.free_symbols) > 1:
            matrix[k, k] = sp.Dummy()
            meaning[matrix[k, k]] = sheet.define(sheet.symbol("h", k, k), entry)
    return Algebra(chain, matrix), meaning


def _matrix(size: int, entry: Any) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(size, size, lambda i, j: entry(int(i), int(j)))


def _polynomial(field: Field, coefficients: list[Exact], x: sp.Expr) -> sp.Expr:
    return sp.Add(*(field.expr(c) * x**k for k, c in enumerate(coefficients)))


def _radical(field: Field, x: Exact) -> sp.Expr:
    """A field element or surd, with square factors taken out of the root."""
    if not isinstance(x, Surd):
        return field.expr(x)
    top, bottom = field.parts(x.d)
    inside = field.expr(top * bottom, factor=False)
    return field.expr(x.a) + field.expr(x.b / bottom) * sp.sqrt(inside)


def find_modes(chain: MaskedChain, sheet: Sheet) -> list[Mode]:
    """The partial fractions of C (z − H)⁻¹ B, which need no eigenvectors."""
    algebra, meaning = named_algebra(chain, sheet)
    field, v, chi = algebra.field, algebra.visible, algebra.characteristic
    tops = {(i, j): algebra.numerator(i, j) for i, j in product(range(v), repeat=2)}
    found: list[Mode] = []
    for factor, count in linear.factor(field, chi):
        weights: dict[tuple[int, int], list[Any]]
        if len(factor) <= 3:
            for root in linear.small_roots(factor):
                weights = {place: residues(top, chi, root, count) for place, top in tops.items()}
                for order in range(count):
                    entries = [weights[place][order] for place in tops]
                    if not all(map(field.is_zero, entries)):
                        matrix = sp.ImmutableMatrix(v, v, [_radical(field, x) for x in entries])
                        rate = _radical(field, root).xreplace(meaning)
                        found.append(Mode(rate, order, matrix.xreplace(meaning)))
            continue
        root = sheet.symbol("lambda") if not sheet.inline else sp.Dummy("lambda")
        polynomial = _polynomial(field, factor, root)
        weights = {place: residues(top, chi, field.z, count) for place, top in tops.items()}
        for order in range(count):
            entries = [_reduced(field, weights[place][order], factor, root) for place in tops]
            if any(x != 0 for x in entries):
                matrix = sp.ImmutableMatrix(v, v, entries).xreplace(meaning)
                found.append(Mode(root, order, matrix, polynomial.xreplace(meaning)))
    return found


def _reduced(field: Field, x: Exact, polynomial: list[Exact], root: sp.Symbol) -> sp.Expr:
    """A function of z, at a root of the polynomial."""
    top, bottom = (
        linear.divide(field, field.coefficients(part), polynomial)[1] for part in field.parts(x)
    )
    return _polynomial(field, top, root) / _polynomial(field, bottom, root)


def modes(chain: MaskedChain) -> tuple[Mode, ...]:
    """The weights and rates of Eq. (48), extended to a hidden block that is not diagonalisable."""
    found = []
    for mode in find_modes(chain, Sheet(states=chain.states, inline=True)):
        p = mode.polynomial and sp.Poly(mode.polynomial, mode.rate)
        if p is None or not all(c.is_Rational for c in p.coeffs()):
            found.append(mode)
            continue
        for root in p.all_roots(radicals=False):
            found.append(Mode(root, mode.order, mode.weights.xreplace({mode.rate: root})))
    return tuple(found)


def closed_forms(chain: MaskedChain, sheet: Sheet, time: sp.Expr) -> sp.ImmutableMatrix:
    """p_ij(n) for n ≥ 2, or ψ_ij(t), as a sum over the modes."""
    v = len(chain.visible)
    total = sp.zeros(v)
    rates: dict[sp.Expr, sp.Expr] = {}
    for k, mode in enumerate(find_modes(chain, sheet), 1):
        if mode.rate not in rates:
            name = sheet.symbol("lambda", str(k))
            rates[mode.rate] = mode.rate if mode.rate.is_Atom else sheet.define(name, mode.rate)
        rate, order = rates[mode.rate], mode.order
        if chain.continuous:
            course = time**order / math.factorial(order) * sp.exp(rate * time)
        elif rate == 0:
            course = sp.KroneckerDelta(time, 2 + order)
        else:
            course = falling(time - 2, order) / sp.factorial(order) * rate ** (time - 2 - order)
        for i, j in mode.weights.todok():
            weight = mode.weights[i, j]
            if mode.polynomial is not None:
                total[i, j] += RootSum(mode.polynomial, sp.Lambda(rate, weight * course), rate)
                continue
            if not weight.is_Atom:
                plain = sheet.symbol(f"alpha{k}", i, j, latex=rf"\alpha^{{({k})}}")
                weight = sheet.define(plain, weight)
            total[i, j] += weight * course
    return sp.ImmutableMatrix(total)


class RootSum(sp.RootSum):  # type: ignore[misc]
    """SymPy's sum over a polynomial's roots, with a quick exact value for rational summands."""

    def __new__(cls, expr: Any, func: Any = None, x: Any = None, auto: bool = True) -> Any:
        (variable,) = func.variables
        polynomial = sp.Poly(expr, x)
        if not func.expr.is_rational_function(variable):
            # SymPy would factor the polynomial again, which is slow with many parameters.
            return cls._new(sp.PurePoly(polynomial), func, auto)
        # The sum of f over the roots of q is the top coefficient of f·q′ modulo q.
        top, bottom = sp.fraction(sp.together(func.expr.xreplace({variable: x})))
        (top, bottom, q), _ = sp.parallel_poly_from_expr(
            [top, bottom, polynomial.as_expr()], x, field=True
        )
        return (top * bottom.invert(q) * q.diff()).rem(q).nth(q.degree() - 1) / q.LC()


def _time(chain: MaskedChain, value: Any, continuous: bool) -> sp.Expr:
    if chain.continuous != continuous:
        kinds = ("jump_probabilities", "excursion_densities")
        raise InputError(
            f"this chain runs in the other kind of time; use {kinds[chain.continuous]}"
        )
    time = exact(value)
    if clash := {s.name for s in time.free_symbols} & {s.name for s in chain.parameters}:
        raise InputError(f"{min(clash)} is a parameter of the model; choose another symbol")
    return time


def jump_probabilities(chain: MaskedChain, n: Any) -> sp.ImmutableMatrix:
    """[i, j]: p_ij(n) of Eq. (29), the chance to be next seen in i, n steps after j.

    `n` is a positive integer, or a symbol for the closed form. That form holds except at
    parameter values where two rates meet; substitute those into the chain first.
    """
    time, v = _time(chain, n, continuous=False), len(chain.visible)
    direct = chain.matrix[:v, :v]
    if not time.is_number:
        later = closed_forms(chain, Sheet(states=chain.states, inline=True), time)
        return _matrix(v, lambda *ij: sp.Piecewise((direct[ij], sp.Eq(time, 1)), (later[ij], True)))
    require_whole("n", time, 1, _MAX_STEPS)
    if time == 1:
        return direct
    algebra = Algebra(chain)
    return _matrix(v, lambda *ij: algebra.field.expr(algebra.excursion(int(time) - 2)[ij]))


def excursion_densities(chain: MaskedChain, t: Any) -> sp.ImmutableMatrix:
    """[i, j]: ψ_ij(t) = [C exp(Ht) B]_ij, the rate of excursions from j to i per unit duration."""
    time = _time(chain, t, continuous=True)
    return closed_forms(chain, Sheet(states=chain.states, inline=True), time)


def transforms(chain: MaskedChain, sheet: Sheet, variable: sp.Expr) -> sp.ImmutableMatrix:
    """The generating functions or Laplace transforms, with their common denominator named."""
    algebra, meaning = named_algebra(chain, sheet)
    field, m = algebra.field, algebra.hidden

    def polynomial(coefficients: list[Exact], degree: int) -> sp.Expr:
        # Σ C Hᵏ B z^(k+2) is z times the resolvent at 1/z, which reverses the coefficients.
        return sp.Add(
            *(
                field.expr(c).xreplace(meaning)
                * variable ** (k if chain.continuous else degree - k)
                for k, c in enumerate(coefficients)
            )
        )

    below = sheet.define(
        sheet.symbol("D", latex=f"D({variable})"), polynomial(algebra.characteristic, m)
    )
    direct = 0 if chain.continuous else variable
    return _matrix(
        algebra.visible,
        lambda i, j: (
            direct * chain.matrix[i, j] + polynomial(algebra.numerator(i, j), m + 1) / below
        ),
    )


def generating_function(chain: MaskedChain, z: Any) -> sp.ImmutableMatrix:
    """[i, j]: Σ p_ij(n) zⁿ over n ≥ 1. For rates, the Laplace transform of ψ_ij(t) at z."""
    variable = _time(chain, z, chain.continuous)
    return transforms(chain, Sheet(states=chain.states, inline=True), variable)


def recurrence_coefficients(chain: MaskedChain, sheet: Sheet) -> tuple[sp.Expr, ...]:
    algebra, meaning = named_algebra(chain, sheet)
    return tuple(algebra.field.expr(-c).xreplace(meaning) for c in algebra.characteristic[-2::-1])


def recurrence(chain: MaskedChain) -> tuple[sp.Expr, ...]:
    """c₁ … c_m with P(n) = c₁ P(n − 1) + … + c_m P(n − m) for n ≥ m + 2.

    For rates they relate the m-th derivative of ψ(t) to the lower ones in the same way.
    """
    return recurrence_coefficients(chain, Sheet(states=chain.states, inline=True))


def moments(chain: MaskedChain, order: int) -> sp.ImmutableMatrix:
    """[i, j]: Σ n^order p_ij(n) over n ≥ 1. For rates, the integral of t^order ψ_ij(t)."""
    require_whole("order", order, 0, 100)
    return moments_on(chain, Sheet(states=chain.states, inline=True), order)


def moments_on(chain: MaskedChain, sheet: Sheet, order: int) -> sp.ImmutableMatrix:
    algebra, meaning = named_algebra(chain, sheet)
    reached = algebra.summed(algebra.entry)
    total = algebra.direct * fmpq(not chain.continuous)
    for k in range(order + 1):
        if chain.continuous:
            weight = math.factorial(order) * (k == order)
        else:  # (j + 2)^order in the basis binomial(j, k), whose sums are Hᵏ (I − H)^−(k+1)
            weight = np.diff(np.arange(2, k + 3, dtype=object) ** order, k)[0]
        total = total + linear.product(algebra.exit, reached) * weight
        if k < order:
            moved = reached if chain.continuous else linear.product(algebra.block, reached)
            reached = algebra.summed(moved)
    return _matrix(algebra.visible, lambda *ij: algebra.field.expr(total[ij]).xreplace(meaning))
