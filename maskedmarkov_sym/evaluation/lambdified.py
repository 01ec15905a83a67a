"""The closed forms as functions of the parameters, for NumPy arrays or mpmath numbers."""

from collections.abc import Callable, Mapping
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from .. import errors
from ..errors import InputError, listing, require_whole, shorten
from ..model.chain import MaskedChain, numeric, recurrent, split
from ..model.expressions import exact
from ..model.graph import Array
from ..theory import entropy
from ..theory.steady_state import stationary
from ..theory.support import support
from .digits import Enclosure
from .doubles import flux_sum, steady_state
from .enclosed_chain import Values

_FORMULAS: dict[str, Callable[[MaskedChain], Any]] = {
    "stationary": stationary,
    "entropy_production": entropy.entropy_production,
    "coarse_grained": entropy.coarse_grained,
    "irreversibility": entropy.irreversibility,
}
_MOST_TERMS = 2000


def lambdify(chain: MaskedChain, quantity: str, digits: int | None = None) -> Callable[..., Any]:
    """A function of the parameters, by name or in the order of `chain.parameters`.

    `quantity` is "stationary", "entropy_production", "coarse_grained" or "irreversibility".
    Without `digits` it takes arrays and works in doubles, which lose digits near equilibrium.
    With `digits` it takes single values and returns mpmath numbers with that many right digits.
    """
    quantity = str(quantity).replace("-", "_")
    if quantity not in _FORMULAS:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(_FORMULAS)}")
    if digits is not None:
        require_whole("digits", digits, 1, errors.MAX_DIGITS)
    evaluate = _Arrays(chain, quantity) if digits is None else _Precise(chain, quantity, digits)
    names = [s.name for s in chain.parameters]

    def function(*values: Any, **named: Any) -> Any:
        given = chain.defaults | dict(zip(names, values)) | named
        if len(values) > len(names) or set(given) != set(names):
            raise InputError(f"give one value for each parameter: {listing(names) or 'none'}")
        return evaluate(given)

    return function


def _compiled(chain: MaskedChain, formula: Any, module: str) -> Callable[..., Any]:
    # Users' names must not reach the generated source.
    safe = {s: sp.Symbol(f"parameter{k}") for k, s in enumerate(chain.parameters)}
    parts = list(formula) if isinstance(formula, sp.MatrixBase) else [formula]
    function: Callable[..., Any] = sp.lambdify(
        list(safe.values()), [x.xreplace(safe) for x in parts], module, cse=True
    )
    return function


def _enclosures(chain: MaskedChain, quantity: str, digits: int) -> list[Enclosure]:
    found = getattr(Values(chain, digits), quantity)
    return list(found.values()) if quantity == "stationary" else [found]


class _Precise:
    """Ball arithmetic gives the digits; the result is handed over as mpmath numbers."""

    def __init__(self, chain: MaskedChain, quantity: str, digits: int) -> None:
        self.chain, self.quantity, self.digits = chain, quantity, digits

    def __call__(self, given: Mapping[str, Any]) -> Any:
        values = {name: _exactly(value) for name, value in given.items()}
        found = _enclosures(self.chain.subs(values), self.quantity, self.digits + 3)
        if (settled := min(x.settled(self.digits) for x in found)) < self.digits:
            raise ArithmeticError(f"only {settled} digits could be settled; ask for fewer")
        with mpmath.workdps(self.digits + 3):
            numbers = [
                mpmath.mpf(tuple(map(int, x.low.man_exp()))) if x.low.is_finite() else mpmath.inf
                for x in found
            ]
        return numbers if self.quantity == "stationary" else numbers[0]


def _exactly(value: Any) -> sp.Expr:
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return sp.Rational(*mpmath.libmp.to_rational(value._mpf_))
    return exact(value)


class _Arrays:
    """The lambdified formula. Where doubles cannot tell, the point goes to ball arithmetic."""

    def __init__(self, chain: MaskedChain, quantity: str) -> None:
        self.chain, self.quantity = chain, quantity
        self.entries = _compiled(chain, chain.matrix, "numpy")
        formula = _FORMULAS[quantity](chain)
        series = formula.has(sp.Sum, sp.Integral)
        self.formula = None if series else _compiled(chain, formula, "numpy")

    def __call__(self, given: Mapping[str, Any]) -> Any:
        chain, size = self.chain, len(self.chain.states)
        arrays = [np.asarray(given[s.name], dtype=float) for s in chain.parameters]
        shape = np.broadcast_shapes(*(x.shape for x in arrays))
        arrays = [np.broadcast_to(x, shape).ravel() for x in arrays]

        def table(function: Callable[..., Any]) -> Array:
            count = int(np.prod(shape))
            return np.stack(
                [np.broadcast_to(x, count) for x in function(*arrays)],
                -1,
                dtype=float,
                casting="unsafe",
            )

        with np.errstate(all="ignore"):
            matrices = table(self.entries).reshape(-1, size, size)
            result = table(self.formula) if self.formula else _series(chain, matrices)[:, None]
        signed = chain.edges & ~(np.eye(size, dtype=bool) & chain.continuous)
        doubtful = ~(matrices[:, signed] > 0).all(axis=1) | np.isnan(result).any(axis=1)
        for k in np.flatnonzero(doubtful):
            point = numeric(chain.subs({s: x[k] for s, x in zip(chain.parameters, arrays)}))
            result[k] = [float(x.decimal(17)) for x in _enclosures(point, self.quantity, 17)]
        return (
            result.reshape(*shape, size)
            if self.quantity == "stationary"
            else result.reshape(shape)[()]
        )


def _series(chain: MaskedChain, matrices: Array) -> Array:
    """Eq. (24) for a stack of matrices; NaN where it needs too many terms."""
    result, v = np.full(len(matrices), np.nan), len(chain.visible)
    if chain.continuous or recurrent(chain) is not chain or support(chain).one_way:
        return result
    index = np.flatnonzero((matrices[:, chain.edges] > 0).all(axis=1))
    matrices = matrices[index]
    p = steady_state(matrices)[:, None, :v]
    direct, reached, exit_, block = (
        np.moveaxis(x, -1, 0) for x in split(np.moveaxis(matrices, 0, -1), v)
    )
    # The bound of the ball route: each flux lies between p·q^(k+2) and 1.
    fall = -np.log(matrices[:, chain.edges].min(axis=1)) - np.log(p.min(axis=(1, 2)))
    inverse = np.linalg.inv(np.eye(len(chain.hidden)) - block)
    longer = exit_ @ inverse @ inverse
    total, reached = flux_sum(direct * p), reached * p
    for k in range(_MOST_TERMS):
        total += flux_sum(exit_ @ reached)
        reached = block @ reached
        if k % 8 == 7:
            done = (longer @ reached).sum(axis=(1, 2)) * fall * (k + 3) <= 1e-16 * total
            result[index[done]] = total[done]
            index, total, reached, exit_, block, longer, fall = (
                x[~done] for x in (index, total, reached, exit_, block, longer, fall)
            )
            if not len(index):
                break
    return result
