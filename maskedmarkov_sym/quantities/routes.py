"""How `lambdify` works out each quantity: in doubles, and at one point to right digits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Protocol, TypeAlias

import numpy as np
import sympy as sp
from flint import arb

from ..arithmetic import balls
from ..arithmetic.kinds import Floats
from ..arithmetic.quotients import only_if_short
from ..errors import InputError, require_whole, shorten
from ..evaluation import doubles, jumps
from ..evaluation.digits import require_settled, settle_all
from ..evaluation.enclosed_chain import EnclosedChain
from ..evaluation.formulas import Table, checked, right_digits, tabulated
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps
from ..printing.named_parts import NamedParts
from ..theory.abbreviations import Abbreviations
from ..theory.fluxes import Flow
from ..theory.irreversibility import require_separate_lumps, seen_in_steady_state
from ..theory.passages import time_symbol
from . import symbols as q
from .evaluators.evaluator import Unsupported
from .formulas import closed_form, may_diverge, shown_variable, stepped_form
from .language.expressions import Expression, Undefined
from .operators.monomials import least_index
from .operators.sums import is_slow
from .operators.times import Laplace
from .values import enclosure, point_of

Key: TypeAlias = str | tuple[str, ...]
Shape: TypeAlias = tuple[int, ...]
Layout: TypeAlias = Shape | dict[Key, Shape]
Arguments: TypeAlias = Mapping[sp.Symbol, sp.Expr]

STEADY = ("stationary", "entropy-production", "coarse-grained", "irreversibility")
_FLOAT_DIGITS = 30  # of a root for which no exact form was found


class Route(Protocol):
    """Both ways give the values in one flat row, which `layout` says how to cut up.

    The `arguments` are any variables such as n, and then the parameters.
    """

    arguments: list[sp.Symbol]
    layout: Layout

    def in_doubles(self, points: Floats) -> Floats:
        """A row of values for each row of arguments. It is not finite where doubles cannot tell."""

    def to_digits(self, fixed: MaskedChain, point: Arguments, digits: int) -> list[arb]:
        """The values at one point, where the chain is `fixed`."""


class FormulaRoute:
    """The closed forms themselves. A value whose `conditions` fail is NaN."""

    def __init__(
        self,
        arguments: list[sp.Symbol],
        layout: Layout,
        formulas: list[sp.Expr],
        conditions: Sequence[Sequence[sp.Rel]] = (),
    ) -> None:
        self.arguments, self.layout, self.formulas = arguments, layout, formulas
        self.conditions = [(k, x) for k, wanted in enumerate(conditions) for x in wanted]

    @cached_property
    def _table(self) -> Table:
        margins = [x.gts - x.lts for _, x in self.conditions]
        return checked(self.arguments, [*self.formulas, *margins])

    def in_doubles(self, points: Floats) -> Floats:
        values, margins = np.hsplit(self._table(points), [len(self.formulas)])
        return np.where((margins > 0).all(axis=1, keepdims=True), values, np.nan)

    def to_digits(self, fixed: MaskedChain, point: Arguments, digits: int) -> list[arb]:
        if digits > _FLOAT_DIGITS and any(x.has(sp.Float) for x in self.formulas):
            raise InputError(
                f"no exact form was found for this root; ask for {_FLOAT_DIGITS} digits at most"
            )
        failed = {k for k, condition in self.conditions if not _holds(condition, point)}
        return [
            arb.nan() if k in failed else self._value(k, point, digits)
            for k in range(len(self.formulas))
        ]

    def _value(self, k: int, point: Arguments, digits: int) -> arb:
        constant = self.formulas[k].xreplace(point)
        if constant.has(sp.zoo) and not self.conditions:
            # The logarithm of a rate that is 0. Doubles keep the sign of an infinity.
            table = tabulated(self.arguments, [self.formulas[k]])
            value = table(np.array([[float(point[x]) for x in self.arguments]]))[0, 0]
            return arb(float(value)) if np.isinf(value) else arb.nan()
        return right_digits(constant, digits + 3)


def _holds(condition: sp.Rel, point: Arguments) -> bool:
    margin = (condition.gts - condition.lts).xreplace(point)
    if not right_digits(margin, 1).is_finite():
        return False
    sign = balls.sign(margin)
    return sign > 0 or (sign == 0 and isinstance(condition, sp.Ge | sp.Le))


class ExpressionRoute:
    """Any expression: in doubles by its formula, if that is plain, and to digits as `value`."""

    layout: Layout = ()

    def __init__(self, expression: Expression) -> None:
        self.expression, names = expression, Abbreviations(expression.chain)
        own = [shown_variable(x, names) for x in expression.variables]
        self.arguments = [*own, *expression.chain.parameters]

    @cached_property
    def _tables(self) -> list[Table] | None:
        """The formula, and then what must be positive for it to hold, since SymPy cancels x/x."""
        expr, continuous = self.expression.expr, self.expression.chain.continuous
        slack = [x.slack(continuous) for x in expr.atoms(Laplace)]
        # The formula of a series would give a value also where the series diverges.
        if is_slow(expr) or may_diverge(expr) or sp.Tuple(*slack).has(sp.Dummy):
            return None
        margins = [x**2 if kind == "!=" else x for x, _, kind in self.expression.needs]
        with suppress(InputError, Unsupported):
            return list(map(self._table, [expr, *margins, *slack]))
        return None

    def _table(self, expr: sp.Expr) -> Table:
        """In steps if there are any, since they are quick to find and mostly do not subtract."""
        part = replace(self.expression, expr=expr, needs=())
        with suppress(Unsupported):
            formula = stepped_form(part, names := NamedParts(part.chain))
            steps = names.in_order(names.needed_by([(None, formula)]))
            if not any(x.is_Matrix for _, x in steps):
                return checked(self.arguments, [formula], steps)
        with only_if_short():
            formula = closed_form(part, Abbreviations(part.chain))
        if formula.has(sp.Sum, sp.Integral, sp.Limit):
            raise Unsupported
        return checked(self.arguments, [formula])

    def in_doubles(self, points: Floats) -> Floats:
        if self._tables is None:
            return np.full((len(points), 1), np.nan)
        (found, *margins), variables = (x(points) for x in self._tables), self.expression.variables
        for margin in margins:
            found[~(margin > 0)] = np.nan
        if q.STEPS in variables:
            least = least_index(self.expression.expr)
            found[
                (points[:, 0] % 1 != 0) | (points[:, 0] < (-np.inf if least is None else least))
            ] = np.nan
        if q.TIME in variables:
            found[points[:, 0] < 0] = np.nan
        return found

    def to_digits(self, fixed: MaskedChain, point: Arguments, digits: int) -> list[arb]:
        expression = self.expression
        symbols = [*expression.variables, *expression.chain.parameters]
        given = point_of(expression, {x: point[y] for x, y in zip(symbols, self.arguments)})
        try:
            found = enclosure(expression, given, digits + 3)
        except Undefined:
            return [arb.nan()]
        require_settled(found.settled(digits), digits)
        return [found.low]


class SteadyRoute:
    """Eqs. (2), (3), (5) and (24): from the matrix, which is quicker than to derive a formula.

    Right digits come from the route of `bounds`, which also holds where a transition vanishes.
    """

    def __init__(self, chain: MaskedChain, quantity: str) -> None:
        self.chain, self.quantity, self.arguments = chain, quantity, list(chain.parameters)
        self.layout: Layout = (len(chain.states),) if quantity == "stationary" else ()
        if quantity == "irreversibility":
            require_separate_lumps(seen_in_steady_state(chain))

    @cached_property
    def _stack(self) -> doubles.Stack:
        return doubles.Stack(self.chain)

    def in_doubles(self, points: Floats) -> Floats:
        if self.quantity == "irreversibility":
            return self._stack.irreversibility(points)[:, None]
        flow = self._stack.flow(points)
        if self.quantity == "stationary":
            return flow.p.T
        select = Flow.coarse_pairs if self.quantity == "coarse-grained" else Flow.all_pairs
        terms = (doubles.flux_terms(*pair) for pair in select(flow))
        return sum(terms, np.zeros(len(points)))[:, None]

    def to_digits(self, fixed: MaskedChain, point: Arguments, digits: int) -> list[arb]:
        found = getattr(EnclosedChain(fixed, digits + 3), self.quantity.replace("-", "_"))
        enclosures = list(found.values()) if self.layout else [found]
        require_settled(min(x.settled(digits) for x in enclosures), digits)
        return [x.low for x in enclosures]


class JumpRoute:
    """p_ij as a matrix, or p_ijk by the names of the classes."""

    def __init__(self, chain: MaskedChain, between_classes: bool) -> None:
        self.chain, self.time = chain, time_symbol(chain, Abbreviations(chain))
        self.arguments = [self.time, *chain.parameters]
        self.layout: Layout = (len(chain.visible),) * 2
        self.triples, self.shortest = None, 1
        if between_classes or has_several_lumps(chain):
            self.triples, self.shortest, names = jumps.class_triples(chain), 2, list(chain.classes)
            self.layout = {tuple(names[k] for k in triple): () for triple in self.triples}
        elif not chain.hidden:
            raise InputError(
                "every state is visible, so the jumps are the matrix; hide some states"
            )

    @cached_property
    def _stack(self) -> doubles.Stack:
        return doubles.Stack(self.chain)

    def in_doubles(self, points: Floats) -> Floats:
        times, matrices = points[:, 0], self._stack.matrices(points[:, 1:])
        valid = times >= 0 if self.chain.continuous else (times >= self.shortest) & (times % 1 == 0)
        found = jumps.stacked_jumps(self.chain, matrices, np.where(valid, times, 2), self.triples)
        return np.where(valid[:, None], found, np.nan)

    def to_digits(self, fixed: MaskedChain, point: Arguments, digits: int) -> list[arb]:
        time = point[self.time]
        if not self.chain.continuous:
            require_whole(self.time.name, time if time.is_Integer else float(time), self.shortest)
        elif balls.sign(time) < 0:
            raise InputError(f"{self.time} is {shorten(time)}; choose a time of at least 0")
        return settle_all(lambda: jumps.ball_jumps(fixed, time, self.triples), digits + 3)
