"""Counts of transitions and of time: their cumulants, and their tilted matrix.

A count is a tuple of `Tally`s, written as SymPy tuples so that it can stand in an expression.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...arithmetic import linear
from ...arithmetic.kinds import Array
from ...arithmetic.short_forms import short_form
from ...model.expressions import function
from ...theory.abbreviations import Abbreviations
from ...theory.excursions import escape
from ...theory.kinetics.cumulants import Counted, Order, cumulants
from ..evaluators.evaluator import Assignment, Evaluator, Numeric, Operator
from ..evaluators.exact_evaluator import ExactEvaluator
from ..statements import Term

ALL_CHANNELS = -1
_MOST_FOR_KOZA = 6  # states
_Transition = tuple[int, int, str | None]  # a transition's target, source and channel


class Tally(NamedTuple):
    """Each transition from one of the `sources` to another of the `targets` adds the `weight`.

    With no targets, each step or unit of time in the sources does. States are counted from 0.
    """

    weight: sp.Expr
    targets: Sequence[int]
    sources: Sequence[int]
    channel: int = ALL_CHANNELS

    def net(self) -> list["Tally"]:
        """Less the reverse transitions."""
        return [self, Tally(-self.weight, self.sources, self.targets, self.channel)]

    def scaled(self, factor: sp.Expr) -> "Tally":
        return self._replace(weight=self.weight * factor)


def packed(count: Iterable[Tally]) -> sp.Tuple:
    return sp.Tuple(*(sp.Tuple(x, tuple(to), tuple(source), k) for x, to, source, k in count))


def tallies(count: sp.Tuple) -> Iterator[Tally]:
    for weight, targets, sources, channel in count:
        yield Tally(weight, [*map(int, targets)], [*map(int, sources)], int(channel))


def ways(evaluator: Evaluator, tally: Tally) -> Iterator[_Transition]:
    """Those that it counts. A step in a state ends in some transition, which may be to stay."""
    chain = evaluator.chain
    if chain.continuous and not tally.targets:
        yield from ((state, state, None) for state in tally.sources)
        return
    targets = tally.targets or range(evaluator.size)
    wanted = None if tally.channel == ALL_CHANNELS else chain.network.channel_names[tally.channel]
    for row, column in np.argwhere(chain.edges[np.ix_(targets, tally.sources)]).tolist():
        i, j = targets[row], tally.sources[column]
        if i != j or not tally.targets:
            channels = chain.network.parallel.get((i, j), [None])
            yield from ((i, j, name) for name in channels if wanted in (None, name))


def _rate(evaluator: Evaluator, way: _Transition) -> "Numeric | None":
    i, j, channel = way
    if channel is not None:
        return evaluator.number(evaluator.chain.network.parallel[i, j][channel])
    return None if i == j and evaluator.chain.continuous else evaluator.matrix[i, j]


class Cumulant(Operator):
    """Cumulant(orders, *counts) is a joint cumulant over a long time, divided by that time."""

    @classmethod
    def of(cls, *factors: tuple[Sequence[Tally], int]) -> sp.Expr:
        """From each count and its order."""
        orders: dict[sp.Tuple, int] = defaultdict(int)
        for count, order in factors:
            orders[packed(count)] += order
        counts = sorted(orders, key=sp.default_sort_key)
        return cls(sp.Tuple(*map(orders.get, counts)), *counts) if all(counts) else sp.S.Zero

    @property
    def orders(self) -> Order:
        return tuple(map(int, self.args[0]))

    @property
    def is_never_negative(self) -> bool:
        is_plain_count = all(x.weight == 1 for x in tallies(self.args[1]))
        return self.orders == (2,) or (self.orders == (1,) and is_plain_count)

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        return cumulants_of(evaluator, counted(evaluator, self.args[1:], at), [self.orders])[
            self.orders
        ]


def counted(evaluator: Evaluator, counts: Sequence[sp.Tuple], at: Assignment) -> list[Counted]:
    """The transitions that add to some of these packed counts."""
    increments: dict[_Transition, list[Numeric]] = defaultdict(lambda: [0] * len(counts))
    for k, count in enumerate(counts):
        for tally in tallies(count):
            weight = evaluator.value(tally.weight, at)
            for way in ways(evaluator, tally):
                increments[way][k] += weight
    return [Counted(*way[:2], _rate(evaluator, way), x) for way, x in increments.items()]


def cumulants_of(
    evaluator: Evaluator, transitions: list[Counted], wanted: list[Order]
) -> dict[Order, Numeric]:
    steady = evaluator.steady if max(map(sum, wanted)) > 1 else None
    continuous = evaluator.chain.continuous
    return cumulants(transitions, wanted, evaluator.weights, steady, continuous, evaluator.keep)


def koza_variance(exact: ExactEvaluator, variance: Cumulant, names: Abbreviations) -> list[sp.Expr]:
    """The variance from the tilted polynomial c₀ + c₁λ + c₂λ² + …, by implicit differentiation.

    This is Koza's formula. On a ring c₀ has two terms, which gives Derrida's diffusion constant in
    its shortest form. The list is empty for a chain on which it would be long.
    """
    if exact.size > _MOST_FOR_KOZA:
        return []
    field, s = exact.field, exact.field.z
    tilted = -escape(exact.matrix, np.eye(exact.size, dtype=object), exact.chain.continuous)
    for x in counted(exact, variance.args[1:], {}):
        tilted[x.target, x.source] += s * x.derivative((1,)) + s * s * x.derivative((2,)) / 2
    c0, c1, c2 = ([*field.coefficients(x), 0, 0] for x in linear.characteristic(tilted)[:3])
    Z = names.shortened(names.symbol("Z"), short_form(field, c1[0]))
    mean = names.shortened(names.symbol("v"), short_form(field, -c0[1], over=Z))
    parts = enumerate((c0[2], c1[1], c2[0]))
    terms = (short_form(field, -2 * x, over=mean**-k) for k, x in parts if mean != 0 or not k)
    return [sp.Add(*terms) / Z - (0 if exact.chain.continuous else mean**2)]


class Characteristic(Operator):
    """Characteristic(z, count) is det(z − W), for the matrix W that the count tilts.

    Here a weight is the factor exp(s·d) of a transition, so that an exact field can hold it. For
    time in a chain of rates it is s·d, which is added to the diagonal.
    """

    @classmethod
    def of(cls, count: Sequence[Tally], s: sp.Expr, z: sp.Expr, continuous: bool) -> sp.Expr:
        def tilt(tally: Tally) -> sp.Expr:
            exponent = sp.expand_mul(s * tally.weight)
            if continuous and not tally.targets:
                return exponent
            number, rest = exponent.as_independent(Term, as_Add=True)
            return function("exp", number) * sp.exp(rest)  # The first refuses what is enormous.

        return cls(z, packed(x._replace(weight=tilt(x)) for x in count))

    def tilted(self, evaluator: Evaluator, at: Assignment) -> Array:
        matrix, factors = evaluator.matrix.copy(), dict[_Transition, Numeric]()
        for tally in tallies(self.args[1]):
            weight = evaluator.value(tally.weight, at)
            for way in ways(evaluator, tally):
                if _rate(evaluator, way) is None:
                    matrix[way[:2]] += weight
                else:
                    factors[way] = factors.get(way, 1) * weight
        for way, factor in factors.items():
            matrix[way[:2]] += (factor - 1) * _rate(evaluator, way)
        return matrix

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        matrix = -self.tilted(evaluator, at)
        matrix[np.diag_indices(len(matrix))] += evaluator.value(self.args[0], at)
        return evaluator.determinant(matrix)


class CycleFlux(Operator):
    """CycleFlux(*states) is Hill's one-way flux around a cycle, over the product of its rates.

    That is the minor of L without the cycle's states, over the sum of all first minors.
    """

    is_never_negative = True

    def evaluate(self, evaluator: Evaluator, at: Assignment) -> Numeric:
        cycle, recurrent = {*map(int, self.args)}, evaluator.recurrent
        if not cycle <= {*recurrent}:
            return 0
        others = tuple(x for x in recurrent if x not in cycle)
        return evaluator.minor(others) / evaluator.first_minors
