"""Choose a witness on one part of a recording, for a high lower limit on another part."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from ....arithmetic.barrier import solve
from ....arithmetic.kinds import Mask
from ....host import one_blas_thread
from ..inequality import Inequality
from ..search.halving import Round, SuccessiveHalving, repaired
from ..search.program import Grid, Program
from ..search.tuning import Candidate, polished
from .sample import SampleAverages, SampledRecord, sketched
from .stretches import Stretches

# Each stage of the search looks at so many dwells at most.
_DWELLS_FOR_STARTS = 20_000
_DWELLS_FOR_TUNING = 60_000
_EARLY_ROUND = Round(survivors=4, nodes=16, slack_share=0.3)
_TUNING_ROUNDS = (
    Round(survivors=2, nodes=17, trials=10),
    Round(survivors=1, nodes=26, trials=24, gap=1e-3),
)
_LAST_ROUND = Round(survivors=1, nodes=56, gap=2e-4)
_SCALE = 0.2  # a usual entropy for each change of class, which sets the solver's tolerance
# So many standard errors are taken off a witness's value: on the part that will set the limit, and
# on this part, whose noise the search would otherwise follow.
_ERRORS_FOR_LIMIT = 2.0
_ERRORS_FOR_SEARCH = 2.0
_REPRICINGS = 3


@dataclass(frozen=True, kw_only=True)
class Choice:
    """`data` is the part to choose on, and `held_out` the duration of the part that sets the limit.

    `meets` tells which pairs of classes the witness must cover.
    """

    data: Stretches
    held_out: float
    meets: Mask
    has_memory: Mask

    def witnesses(self) -> list[Inequality]:
        """Unchecked, with the classes named by their numbers."""
        # As for a model, programs that do not settle lose by their value.
        with np.errstate(all="ignore"), one_blas_thread():
            finalists = [repaired(polished(x)) for x in self._finalists()]
        names = list(map(str, range(len(self.meets))))
        return [x.inequality(names, Decimal(1)) for x in finalists if math.isfinite(x.value)]

    def _finalists(self) -> list[Candidate]:
        changes = self.data.counted_jumps.sum() / self.data.counted_times.sum()
        few = self.data.spread_sample(_DWELLS_FOR_STARTS)
        price = self._price(few, variance=changes)
        directions = [
            sketched(data, self.meets, self.has_memory, price, backwards)
            for data, backwards in ((few, False), (few.reversed(), True))
        ]
        halving = SuccessiveHalving(directions, _SCALE * changes, is_late=lambda: False)
        halving.run(_EARLY_ROUND)
        more = self.data.spread_sample(_DWELLS_FOR_TUNING)
        for rules in _TUNING_ROUNDS:
            halving.candidates = [self._on(more, x) for x in halving.candidates[: rules.survivors]]
            halving.run(rules)
        halving.candidates = [self._on(self.data, x) for x in halving.candidates[:1]]
        halving.run(_LAST_ROUND)
        for _ in range(_REPRICINGS):
            halving.candidates = [self._on(self.data, x) for x in halving.candidates]
        return halving.candidates

    def _price(self, data: Stretches, variance: float) -> float:
        """The slope of the standard errors, as a function of half the variance."""
        errors = _ERRORS_FOR_LIMIT / math.sqrt(self.held_out)
        errors += _ERRORS_FOR_SEARCH / math.sqrt(data.counted_times.sum())
        return errors / math.sqrt(variance)

    def _on(self, data: Stretches, old: Candidate) -> Candidate:
        """The same maps and nodes on other data, with the price that suits their variance."""
        grid, point = old.program.grid, old.point
        record, averages = grid.record, old.program.averages
        assert isinstance(record, SampledRecord)
        assert isinstance(averages, SampleAverages)
        covariance = averages.covariance
        weights = point.x[-len(covariance) :]
        variance = max(weights @ covariance @ weights, 0.01 * record.changes)
        price = self._price(data, variance)
        record = replace(record, data=data.reversed() if record.backwards else data, price=price)
        program = Program(
            Grid(record, grid.counts, grid.slack_share), old.program.maps, old.program.nodes
        )
        new = Candidate(program, solve(program, float(point.slack @ point.multipliers), point))
        return new if math.isfinite(new.value) else old
