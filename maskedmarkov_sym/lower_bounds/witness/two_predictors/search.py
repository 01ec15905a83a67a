"""The search with two predictors, by successive halving: ever fewer pairs on ever more nodes."""

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ....arithmetic.barrier import solve
from ....arithmetic.kinds import Floats
from ....clock import Clock
from ....errors import OutOfTime
from ..inequality import MOST_NODES, Inequality, TwoPredictors
from ..search.halving import in_doubles
from ..value import Source
from .continuous import search_for_rates
from .discrete import Mesh, PlaneProgram, Predictors, first_mesh, proposals

_NODES_PER_EFFORT = 130
_ROUGH_GAP, _FINAL_GAP = 3e-3, 3e-4  # to which the programs are solved, as shares of the value


class _Round(NamedTuple):
    nodes: int  # that every candidate gets
    survivors: int


_SCHEDULE = (
    _Round(nodes=45, survivors=5),
    _Round(nodes=90, survivors=2),
    _Round(nodes=160, survivors=1),
)


class _Candidate(NamedTuple):
    program: PlaneProgram
    x: Floats  # meets the conditions
    flux: Floats

    @property
    def value(self) -> float:
        return self.program.objective.worth(self.x)

    @property
    def extrapolated(self) -> float:
        """About what it would give with far more nodes, at which the slacks cost nothing."""
        return self.value + 0.7 * float(self.flux @ self.program.weights(self.x).slack)


def search(
    source: Source, single: Inequality, value: Decimal, clock: Clock
) -> Iterator[TwoPredictors | None]:
    """For each effort from 2 on, a witness that beats those before it, if one is found in time.

    They are unchecked. `value` is that of the witness `single`, which has one predictor. There are
    none unless exactly one class has several states.
    """
    if (np.bincount(source.class_of) > 1).sum() != 1:
        return
    record, exponent = in_doubles(source)
    if source.continuous:
        yield from search_for_rates(record, exponent, source.names, single, value, clock)
        return
    lump = np.argmax(record.is_lump)
    if not record.meets[lump, lump]:  # Without steps within it, there is little to predict.
        return
    halving = _SuccessiveHalving(float(value), clock)
    with suppress(OutOfTime):
        halving.run(
            [x for way in (record, record.reversed()) for x in proposals(way, source.names, single)]
        )
    for nodes in range(2 * _NODES_PER_EFFORT, MOST_NODES + _NODES_PER_EFFORT, _NODES_PER_EFFORT):
        with suppress(OutOfTime):
            halving.refine(min(nodes, MOST_NODES - len(source.names)))
        best = halving.best
        yield best.program.inequality(best.x, source.names) if best else None


class _SuccessiveHalving:
    """`best` is the best candidate so far that beats `baseline`."""

    def __init__(self, baseline: float, clock: Clock) -> None:
        self.baseline, self.clock = baseline, clock
        self.best: _Candidate | None = None
        self.winners: list[_Candidate] = []

    def run(self, pairs: list[Predictors]) -> None:
        candidates = [self._solved(pair, first_mesh(pair), _ROUGH_GAP) for pair in pairs]
        for nodes, survivors in _SCHEDULE:
            refined = [self._refined(x, nodes, _ROUGH_GAP) for x in candidates]
            candidates = sorted(
                (x for x in refined if np.isfinite(x.extrapolated)), key=lambda x: -x.extrapolated
            )
            del candidates[survivors:]
        self.winners = candidates

    def refine(self, nodes: int) -> None:
        self.winners = [self._refined(x, nodes, _FINAL_GAP) for x in self.winners]

    def _refined(self, candidate: _Candidate, nodes: int, last_gap: float) -> _Candidate:
        while len(candidate.flux) < nodes and np.isfinite(candidate.extrapolated):
            program = candidate.program
            mesh = program.mesh.refined(program.weights(candidate.x).psi, candidate.flux, nodes)
            if len(mesh.nodes) == len(candidate.flux):
                break
            gap = last_gap if len(mesh.nodes) >= nodes else _ROUGH_GAP
            candidate = self._solved(program.predictors, mesh, gap)
        return candidate

    def _solved(self, predictors: Predictors, mesh: Mesh, gap: float) -> _Candidate:
        program = PlaneProgram(predictors, mesh, self.clock)
        point = solve(program, gap * self.baseline)
        flux = program.flux(point.x, point.multipliers)
        candidate = _Candidate(program, program.repaired(point.x), flux)
        if (self.best.value if self.best else self.baseline) < candidate.value < np.inf:
            self.best = candidate
        return candidate
