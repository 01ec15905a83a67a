"""One form of a problem, whatever the order of its states and its unit of time.

A search is chaotic: the least change of its input can lead it to another minimum. So it is given
exactly the same numbers for every way in which the user may have written the chain.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
from flint import fmpq

from ....arithmetic import balls, linear
from ....arithmetic.kinds import ExactArray
from ....theory.excursions import split
from ....theory.steady_state import steady_state
from ..member import Constraints, Member
from ..realisation import NOT_DECAYING, JumpSeries, NoValidChain, Realisation


class StandardForm:
    """The visible states are sorted, and time is measured by the rates into the hidden states."""

    def __init__(self, source: Realisation) -> None:
        v = source.visible
        self._unit = source.matrix[v:, :v].sum() if source.continuous else fmpq(1)
        if source.field.sign(self._unit) <= 0:
            raise NoValidChain(NOT_DECAYING)
        matrix = source.matrix / self._unit
        direct, entry, exit_, block = split(matrix, v)
        terms = list(islice(linear.power_products(exit_, block, entry), 2 * source.hidden))

        def traits(j: int) -> list[float]:
            """The state's probability, and for ties what else the observables say about it."""
            others = (x for table in (direct, *terms) for x in (table[j, j], table[:, j].sum()))
            with balls.precision(512):
                return [float(source.field.ball(x)) for x in (source.stationary[j], *others)]

        self._order = sorted(range(v), key=traits, reverse=True)
        places = np.ix_(self._order, self._order)
        series = JumpSeries(
            field=source.field,
            direct=direct[places],
            term=lambda k: terms[k][places],
            count=len(terms),
            continuous=source.continuous,
        )
        found = series.realise(source.hidden)
        assert found is not None  # The given realisation has these observables.
        self.realisation = replace(found, rounded=source.rounded, exact=source.exact)

    def _places(self, size: int) -> list[int]:
        """Where each of the user's states has gone."""
        return [*np.argsort(self._order).tolist(), *range(len(self._order), size)]

    def constraints(self, given: Constraints, size: int) -> Constraints:
        return given.relabelled(self._places(size))

    def inwards(self, member: Member) -> Member:
        """A chain in the standard form, with its hidden states by falling probability."""
        with balls.precision(512):
            p = steady_state(member.in_balls(), linear.solve_balls).astype(float)
        hidden = sorted(range(member.visible, len(p)), key=lambda k: -p[k])
        return replace(member, matrix=_permuted(member.matrix, self._order + hidden) / self._unit)

    def outwards(self, member: Member) -> Member:
        matrix = _permuted(member.matrix, self._places(len(member.matrix)))
        return replace(member, matrix=matrix * self._unit)


def _permuted(matrix: ExactArray, order: list[int]) -> ExactArray:
    return matrix[np.ix_(order, order)]
