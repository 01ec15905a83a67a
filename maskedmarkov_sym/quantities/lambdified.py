"""Every quantity of `derive` as a function, for NumPy arrays or mpmath numbers."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from typing import Any, TypeAlias

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from .. import errors
from ..arithmetic import balls, internals
from ..arithmetic.evaluable import to_mpmath
from ..arithmetic.kinds import Array, Floats
from ..errors import InputError, listing, located, require_whole, shorten
from ..evaluation.formulas import Table, checked
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.expressions import Value, exact
from ..model.inquiries import require_chain
from ..model.validation import Transition
from ..printing.python_names import Identifiers
from ..theory.expansion import expansion
from ..theory.stall import FURTHER, stall_parameter
from .derive import QUANTITIES, WrittenOut, derive, read_for_formula, set_of_formulas
from .language.expressions import Written
from .routes import STEADY, ExpressionRoute, FormulaRoute, JumpRoute, Key, Route, Shape, SteadyRoute

Part: TypeAlias = Floats | mpmath.mpf | list[mpmath.mpf] | mpmath.matrix
Numbers: TypeAlias = Part | dict[Key, Part]

_ONE_MATRIX = ("coarse-chain", "family")
_DOUBLE_DIGITS = 15
_NUMBERS_AT_ONCE = 2**20


def lambdify(
    chain: MaskedChain,
    quantity: Written,
    digits: int | None = None,
    *,
    parameter: str | sp.Symbol | None = None,
    edge: str | Transition | None = None,
    channel: str | None = None,
    expand: str | sp.Symbol | None = None,
    order: int | None = None,
    around: Value | None = None,
) -> Callable[..., Numbers]:
    """A quantity of `derive`, such as Eq. (3) or (29) of Ehrich (2021), as a function.

    Parameters
    ----------
    chain
        Any chain.
    quantity
        Any expression, or any set of formulas that `derive` takes.
    digits
        Without it the function takes arrays and works in doubles, which lose digits near
        equilibrium. With it the function takes single values, and returns mpmath numbers with
        that many right digits.
    parameter, edge, channel, expand, order, around
        As for `derive`.

    Returns
    -------
    callable
        It takes the quantity's own variables, if any: n or t for jumps, z or s for
        "generating-function", those of the "family", or an expression's own, in alphabetical order.
        Then come `chain.parameters`, which may be
        left at their defaults. All may be given by name, and k_{-1} also as k_minus_1.

        It gives a number for an expression, a vector for "stationary" and "stall", and a
        matrix for "jumps", "coarse-chain" and "family". Their axes follow those of the arguments.
        Jumps between classes are a dictionary like that of `class_jumps`. All else is a
        dictionary by the names that `derive` prints. A value that does not exist is NaN.

    Examples
    --------
    >>> chain = mm.example("paper")
    >>> mm.lambdify(chain, "entropy_production")(dmu=[-1, 0, 2]).round(4)
    array([0.2395, 0.1943, 0.1526])
    >>> mm.lambdify(chain, "jumps")(n=[1, 2, 3])[:, 0, 1]
    array([0.2  , 0.03 , 0.018])
    >>> import mpmath
    >>> mpmath.nstr(mm.lambdify(chain, "irreversibility", digits=20)(0), 20)
    '0.018288861995126348232'
    """
    require_chain(chain)
    written, quantity = quantity, set_of_formulas(quantity, chain) or ""
    if digits is not None:
        require_whole("digits", digits, 1, errors.MAX_DIGITS)
    route: Route
    options: dict[str, Any] = {"parameter": parameter, "edge": edge, "channel": channel}
    options |= {"expand": expand, "order": order, "around": around}
    if quantity == "stall" or any(x is not None for x in options.values()):
        # `derive` refuses options that do not belong to the quantity.
        found = derive(chain, written, **options)
        if expand is not None:
            formula = expansion(chain, quantity, expand, order or 2, around=around)
            route = FormulaRoute(list(chain.parameters), (), [formula])
        else:
            for note in found.notes:
                if note.startswith(FURTHER):
                    warnings.warn(note, stacklevel=2)
            others = [x for x in chain.parameters if x != stall_parameter(chain, parameter)]
            roots = [root for _, root in found.equations]
            route = FormulaRoute(others, (len(roots),), roots, found.conditions)
    elif not quantity:
        route = ExpressionRoute(read_for_formula(written, chain, None))
    elif quantity in STEADY:
        route = SteadyRoute(chain, quantity)
    elif quantity in ("jumps", "class-jumps"):
        route = JumpRoute(chain, between_classes=quantity == "class-jumps")
    else:
        route = _derived(chain, quantity)
    rebuild = partial(lambdify, chain, written, digits, **options)
    return _Function(_Evaluation(chain, route), digits, rebuild)


class _Function:
    """What `lambdify` returns. Compiled code cannot be pickled, so a copy is derived anew."""

    def __init__(
        self, evaluation: "_Evaluation", digits: int | None, rebuild: Callable[[], object]
    ) -> None:
        self._evaluation, self._digits, self._rebuild = evaluation, digits, rebuild

    def __reduce__(self) -> tuple[Callable[[], object], tuple[()]]:
        return self._rebuild, ()

    @default_arithmetic()
    def __call__(self, /, *values: ArrayLike, **named: ArrayLike) -> Numbers:
        evaluation = self._evaluation
        given = _in_order(evaluation.route.arguments, evaluation.chain.defaults, values, named)
        if self._digits is None:
            return evaluation.in_doubles(given)
        return evaluation.to_digits(given, self._digits)


def _derived(chain: MaskedChain, quantity: str) -> FormulaRoute:
    found = QUANTITIES[quantity](chain, WrittenOut(chain))
    shapes: dict[Key, Shape] = {}
    formulas = []
    for name, value in found.equations:
        shapes[name.name] = value.shape if value.is_Matrix else ()
        formulas += list(value) if value.is_Matrix else [value]
    layout = next(iter(shapes.values())) if quantity in _ONE_MATRIX else shapes
    return FormulaRoute([*found.variables, *chain.parameters], layout, formulas)


def _in_order(
    arguments: list[sp.Symbol],
    defaults: Mapping[str, sp.Expr],
    values: Sequence[ArrayLike],
    named: Mapping[str, ArrayLike],
) -> list[Value]:
    """One value for each argument, from a call by position, by name or by Python identifier."""
    names, identifier = [x.name for x in arguments], Identifiers(arguments)
    meant = {identifier(x): x.name for x in arguments} | {name: name for name in names}
    given = {name: x for name, x in defaults.items() if name in names} | dict(zip(names, values))
    given |= {meant.get(name, name): x for name, x in named.items()}
    if len(values) > len(names) or set(given) != set(names):
        raise InputError(f"give one value for each parameter: {listing(names) or 'none'}")
    return [given[name] for name in names]


class _Evaluation:
    """Runs a route and lays out its values. A point at which doubles fail gets right digits."""

    def __init__(self, chain: MaskedChain, route: Route) -> None:
        self.chain, self.route = chain, route
        # Many points may differ in n or t only.
        self._fixed = lru_cache(maxsize=64)(lambda values: chain.subs(dict(values)))

    @cached_property
    def _positive_entries(self) -> Table:
        """Where one of these is not positive, the chain has other transitions or is invalid."""
        network, known = self.chain.network, set(self.route.arguments)
        entries = [x for (i, j), x in network.nonzero.items() if i != j or not network.continuous]
        entries += [x.value for x in network.channels]
        varying = (x for x in dict.fromkeys(entries) if x.free_symbols and x.free_symbols <= known)
        return checked(self.route.arguments, list(varying))

    def _at(self, given: Sequence[Value], digits: int) -> list[mpmath.mpf]:
        point = dict(zip(self.route.arguments, map(_exact_number, self.route.arguments, given)))
        fixed = self._fixed(tuple((x, point[x]) for x in self.chain.parameters if x in point))
        found = self.route.to_digits(fixed, point, digits)
        with mpmath.workdps(digits + 3):
            return list(map(to_mpmath, found))

    def to_digits(self, given: Sequence[Value], digits: int) -> Numbers:
        # mpmath prints 15 digits unless it is told otherwise.
        row = np.array(self._at(given, max(digits, _DOUBLE_DIGITS)), dtype=object)
        return self._laid_out(row, _as_mpmath)

    def in_doubles(self, given: Sequence[Value]) -> Numbers:
        arrays = list(map(_real_array, self.route.arguments, given))
        try:
            shape = np.broadcast_shapes(*(x.shape for x in arrays))
        except ValueError:
            shapes = listing(x.shape for x in arrays)
            raise InputError(f"the shapes {shapes} do not broadcast; add axes with None") from None
        points = np.reshape(np.broadcast_arrays(*arrays), (len(arrays), math.prod(shape))).T
        # In batches, so that the matrices of a large grid are never all in memory.
        size = max(1, _NUMBERS_AT_ONCE // len(self.chain.states) ** 2)
        batches = np.split(points, range(size, len(points), size))
        with np.errstate(all="ignore"):
            rows = np.concatenate([self.route.in_doubles(x) for x in batches])
        sure = np.concatenate([(self._positive_entries(x) > 0).all(axis=1) for x in batches])
        sure &= np.isfinite(rows).all(axis=1)
        for k in np.flatnonzero(~sure):
            rows[k] = self._at(points[k].tolist(), _DOUBLE_DIGITS)
        return self._laid_out(rows.reshape(*shape, rows.shape[1]), lambda part: part[()])

    def _laid_out(self, rows: Array, convert: Callable[[Array], Part]) -> Numbers:
        def shaped(part: Array, shape: Shape) -> Part:
            return convert(part.reshape((*rows.shape[:-1], *shape)))

        layout = self.route.layout
        if not isinstance(layout, dict):
            return shaped(rows, layout)
        ends = np.cumsum([math.prod(shape) for shape in layout.values()], dtype=int)
        return dict(zip(layout, map(shaped, np.split(rows, ends, axis=-1), layout.values())))


def _as_mpmath(part: Array) -> Part:
    return mpmath.matrix(part.tolist()) if part.ndim == 2 else part.tolist()


def _exact_number(argument: sp.Symbol, value: Value) -> sp.Expr:
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return balls.to_sympy(internals.exact_mpf(value))
    with located(f"parameter {shorten(argument)}"):
        if not (number := exact(value)).is_number:
            raise InputError(f"{shorten(number)} is not a number; replace it with one")
    return number


def _real_array(argument: sp.Symbol, value: Value) -> Floats:
    with suppress(TypeError, ValueError):
        if not np.iscomplexobj(array := np.asarray(value)):
            return array.astype(float)
    raise InputError(f"{shorten(argument)} must be a real number, or an array of them")
