"""The closed forms as functions of the parameters, for NumPy arrays or mpmath numbers."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeAlias

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .. import errors
from ..arithmetic import balls, internals
from ..arithmetic.enclosures import Enclosure
from ..arithmetic.kinds import Floats
from ..errors import InputError, listing, require_whole, shorten
from ..model.chain import MaskedChain
from ..model.expressions import Value
from ..theory.entropy import coarse_grained, entropy_production
from ..theory.irreversibility import irreversibility
from ..theory.steady_state import stationary
from .doubles import stacked_irreversibility
from .enclosed_chain import EnclosedChain

_FORMULAS = {
    x.__name__: x for x in (stationary, entropy_production, coarse_grained, irreversibility)
}
Numbers: TypeAlias = Floats | mpmath.mpf | list[mpmath.mpf]


def lambdify(
    chain: MaskedChain, quantity: str, digits: int | None = None
) -> Callable[..., Numbers]:
    """One of Eqs. (2), (3), (5) and (24) of Ehrich (2021) as a function of the parameters.

    Parameters
    ----------
    chain
        Any chain.
    quantity
        "stationary", "entropy_production", "coarse_grained" or "irreversibility".
    digits
        Without it the function takes arrays and works in doubles, which lose digits near
        equilibrium. With it the function takes single values, and returns mpmath numbers with
        that many right digits.

    Returns
    -------
    callable
        It takes the parameters by name, or in the order of `chain.parameters`. Those that are
        left out have their defaults.

    Examples
    --------
    >>> chain = mm.example("paper")
    >>> mm.lambdify(chain, "entropy_production")(dmu=[-1, 0, 2]).round(4)
    array([0.2395, 0.1943, 0.1526])
    >>> import mpmath
    >>> mpmath.nstr(mm.lambdify(chain, "irreversibility", digits=20)(0), 20)
    '0.018288861995126348232'
    """
    quantity = str(quantity).replace("-", "_")
    if quantity not in _FORMULAS:
        raise InputError(f"unknown quantity '{shorten(quantity)}'; use {listing(_FORMULAS)}")
    if digits is None:
        evaluate = _InDoubles(chain, quantity).evaluate
    else:
        require_whole("digits", digits, 1, errors.MAX_DIGITS)
        evaluate = partial(_to_digits, chain, quantity, digits)
    names = [s.name for s in chain.parameters]

    def function(*values: ArrayLike, **named: ArrayLike) -> Numbers:
        given = chain.defaults | dict(zip(names, values)) | named
        if len(values) > len(names) or set(given) != set(names):
            raise InputError(f"give one value for each parameter: {listing(names) or 'none'}")
        return evaluate(given)

    return function


def _enclosures(chain: MaskedChain, quantity: str, digits: int) -> list[Enclosure]:
    found = getattr(EnclosedChain(chain, digits), quantity)
    return list(found.values()) if quantity == "stationary" else [found]


def _to_digits(
    chain: MaskedChain, quantity: str, digits: int, given: Mapping[str, Value]
) -> Numbers:
    """Ball arithmetic gives the digits, and the result is handed over as mpmath numbers."""
    values = dict(given)
    for name, value in given.items():
        if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
            values[name] = balls.to_sympy(internals.exact_mpf(value))
    found = _enclosures(chain.subs(values), quantity, digits + 3)
    if (settled := min(x.settled(digits) for x in found)) < digits:
        raise ArithmeticError(f"only {settled} digits could be settled; ask for fewer")
    with mpmath.workdps(digits + 3):
        numbers = [
            mpmath.mpf(tuple(map(int, x.low.man_exp()))) if x.low.is_finite() else mpmath.inf
            for x in found
        ]
    return numbers if quantity == "stationary" else numbers[0]


def _tabulated(chain: MaskedChain, formulas: Iterable[sp.Expr]) -> Callable[[Floats], Floats]:
    """A function from a row of parameter values for each point to a row of the formulas' values."""
    # Users' names must not reach the generated source.
    safe = {s: sp.Symbol(f"parameter{k}") for k, s in enumerate(chain.parameters)}
    compiled = sp.lambdify(
        [*safe.values()], [x.xreplace(safe) for x in formulas], "numpy", cse=True
    )

    def table(points: Floats) -> Floats:
        columns = [np.broadcast_to(x, len(points)) for x in compiled(*points.T)]
        return np.stack(columns, -1, dtype=float, casting="unsafe")

    return table


class _InDoubles:
    """The lambdified formula. Where doubles cannot tell, the point goes to ball arithmetic."""

    def __init__(self, chain: MaskedChain, quantity: str) -> None:
        self.chain, self.quantity = chain, quantity
        channels = [x.value for x in chain.network.channels if x.value != 0]
        self.entries = _tabulated(chain, [*chain.matrix, *channels])
        formula = _FORMULAS[quantity](chain)
        formulas = formula if quantity == "stationary" else [formula]
        self.formulas = None if formula.has(sp.Sum, sp.Integral) else _tabulated(chain, formulas)

    def evaluate(self, given: Mapping[str, Value]) -> Numbers:
        chain, size = self.chain, len(self.chain.states)
        arrays = [np.asarray(given[s.name], dtype=float) for s in chain.parameters]
        shape = np.broadcast_shapes(*(x.shape for x in arrays))
        points = np.reshape(np.broadcast_arrays(*arrays), (len(arrays), math.prod(shape))).T
        with np.errstate(all="ignore"):
            entries, channels = np.hsplit(self.entries(points), [size * size])
            matrices = entries.reshape(-1, size, size)
            if self.formulas:
                result = self.formulas(points)
            else:
                result = stacked_irreversibility(chain, matrices)[:, None]
        positive = chain.edges & ~(np.eye(size, dtype=bool) & chain.continuous)
        doubtful = ~(np.hstack([matrices[:, positive], channels]) > 0).all(axis=1) | np.isnan(
            result
        ).any(axis=1)
        for k in np.flatnonzero(doubtful):
            at_point = chain.subs(dict(zip(chain.parameters, points[k])))
            result[k] = [float(x.decimal(17)) for x in _enclosures(at_point, self.quantity, 17)]
        if self.quantity == "stationary":
            return result.reshape(*shape, size)
        return result.reshape(shape)[()]
