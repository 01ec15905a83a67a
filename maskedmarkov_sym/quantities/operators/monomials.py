"""An expression in n or t as a sum of terms such as c·n²·rⁿ·p₁₂(n)·p₂₁(n + 1).

Such terms can be summed in closed form, and they obey a linear recurrence.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...arithmetic.balls import HYPERBOLIC
from ...arithmetic.kinds import Array
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices
from .. import symbols as q
from ..evaluators.evaluator import Evaluator, Operator
from .times import MatrixElement, Propagator, TimeDependent

JUMPS = (q.jump, q.density, q.class_jump, TimeDependent)
_MOST_MONOMIALS = 500
_HIGHEST_POWER = 100


class Monomial(NamedTuple):
    coefficient: sp.Expr = sp.S.One
    power: int = 0  # of the index
    growth: sp.Expr = sp.S.One  # such as rⁿ or exp(rt), which is 1 where the index is 0
    factors: tuple[sp.Expr, ...] = ()  # jumps, and operators such as a sum up to n

    @property
    def dies_out(self) -> bool:
        """Whether its factors fall geometrically. A propagator tends to the steady state."""
        return not all(isinstance(x, Propagator) for x in self.factors)


@lru_cache(maxsize=256)
def monomials(expr: sp.Expr, index: sp.Symbol) -> list[Monomial] | None:
    """None if the expression has another form."""
    if not expr.has(index):
        return [Monomial(coefficient=expr)]
    if expr == index:
        return [Monomial(power=1)]
    if isinstance(expr, JUMPS):
        stride = slope_of(expr.args[-1], index)
        is_regular = stride is not None and stride.is_Integer and stride > 0
        return [Monomial(factors=(expr,))] if is_regular else None
    if isinstance(expr, Operator):
        return [Monomial(factors=(expr,))]
    if expr.func in HYPERBOLIC:
        return monomials(expr.rewrite(HYPERBOLIC, sp.exp), index)
    if expr.is_Add or expr.is_Mul:
        return _combined([monomials(x, index) for x in expr.args], as_sum=expr.is_Add)
    base, exponent = expr.as_base_exp()
    if exponent.is_Integer and 1 < exponent <= _HIGHEST_POWER:
        return _combined([monomials(base, index)] * int(exponent), as_sum=False)
    if not base.has(index) and (rate := slope_of(exponent, index)) is not None:
        return [Monomial(base ** exponent.xreplace({index: sp.S.Zero}), 0, base ** (rate * index))]
    return None


def slope_of(expr: sp.Expr, index: sp.Symbol) -> sp.Expr | None:
    """a in a·index + b, or None for any other form."""
    if not expr.is_polynomial(index):
        return None
    slope = expr.diff(index)
    return None if slope.has(index) else slope


def least_index(expr: sp.Basic, index: sp.Symbol = q.STEPS) -> int | None:
    """From which index on each jump is long enough to be defined. None if none depends on it."""
    found = []
    for jump in expr.atoms(*JUMPS):
        length, shortest = jump.args[-1], 2 if isinstance(jump, q.class_jump) else 1
        shortest = getattr(jump, "shortest", shortest)
        if length.free_symbols == {index} and (stride := length.coeff(index)).is_positive:
            found.append(int(sp.ceiling((shortest - length.coeff(index, 0)) / stride)))
    return max(found, default=None)


def _combined(parts: list[list[Monomial] | None], as_sum: bool) -> list[Monomial] | None:
    result = [] if as_sum else [Monomial()]
    for part in parts:
        if part is None or len(result) * (1 if as_sum else len(part)) > _MOST_MONOMIALS:
            return None
        result = _collected(
            result + part if as_sum else [_times(x, y) for x in result for y in part]
        )
    return result


def _times(x: Monomial, y: Monomial) -> Monomial:
    factors = sorted(x.factors + y.factors, key=sp.default_sort_key)
    return Monomial(
        x.coefficient * y.coefficient, x.power + y.power, x.growth * y.growth, tuple(factors)
    )


def _collected(terms: list[Monomial]) -> list[Monomial]:
    alike: dict[Monomial, sp.Expr] = {}
    for term in terms:
        form = term._replace(coefficient=sp.S.One)
        alike[form] = alike.get(form, sp.S.Zero) + term.coefficient
    return [form._replace(coefficient=coefficient) for form, coefficient in alike.items()]


def passed_states(chain: MaskedChain, jump: sp.Expr) -> list[int]:
    """The states of the class that the jump goes through."""
    if isinstance(jump, TimeDependent):
        return jump.states(chain)
    if isinstance(jump, q.class_jump):
        return class_indices(chain)[int(jump.args[1]) - 1]
    return list(range(len(chain.visible), len(chain.states)))


def is_whole_block(jump: sp.Expr) -> bool:
    """Jumps that agree in this and in their states have the same block."""
    return not isinstance(jump, TimeDependent) or jump.is_whole_block


def passage(evaluator: Evaluator, jump: sp.Expr) -> MatrixElement:
    """Its value is exit·blockⁿ⁻²·entry for n ≥ 2 steps, and exit·exp(block·t)·entry for rates."""
    if isinstance(jump, TimeDependent):
        exit_, block, entry = jump.passage(evaluator)
        for _ in range(0 if evaluator.chain.continuous else 2 - jump.shortest):
            entry = block @ entry
        return MatrixElement(exit_, block, entry)
    if isinstance(jump, q.class_jump):
        return MatrixElement(*q.class_passage(evaluator, *map(int, jump.args[:3])))
    to, source = (int(x) - 1 for x in jump.args[:2])
    return MatrixElement(evaluator.of(q.C)[to], evaluator.of(q.H), evaluator.of(q.B)[:, source])


def kronecker(arrays: list[Array], dimensions: int) -> Array:
    """The Kronecker product of some vectors or matrices, or of none."""
    return np.asarray(reduce(np.kron, arrays, np.ones((1,) * dimensions, dtype=object)))
