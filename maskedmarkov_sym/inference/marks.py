"""From a record of marks to four bounds with lower confidence limits, and the one to quote."""

from dataclasses import dataclass
from decimal import Decimal

from ..errors import counted
from ..evaluation.digits import text
from ..printing import latex_tables
from ..printing.latex_tables import number, prose
from ..printing.tables import Report, aligned
from ..quantities.table import BOUNDS, WITHOUT_INDICES
from ..recordings.events import MarkRecord, Waits
from . import mark_bounds
from .estimates import (
    REJECTED,
    EstimateWithLimit,
    LeadingLimit,
    p_text,
    positive_text,
    rounded_limit,
    shown_name,
    to_decimal,
)
from .mark_bounds import Bounded
from .model_free import RISK

_FEWEST_EVENTS = 200
_FEWEST_IN_A_TRAJECTORY = 20
_SHARED = "The limit to quote lies a little below the table's best, to allow for choosing the best."
_NAMES = ("waiting_time", "informed", "passive", "uncertainty")


@dataclass(frozen=True, repr=False, kw_only=True)
class MarkInference(Report):
    """Lower bounds on the entropy production from observed transitions, as `infer` returns them.

    Attributes
    ----------
    limit
        The one limit to quote, with what it assumes.
    passive, informed, waiting_time, uncertainty
        Each with a `value` and a `lower` confidence limit. The last two are None for a record
        without times.
    marks, resolved
        The names of the marks, and whether they were taken as resolved.
    events, trajectories, duration
        The numbers of marks and of unbroken stretches, and the time that they span.
    warnings, notes
        The reasons not to rely on a result; and those, followed by remarks on what was assumed.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("harunari"), 20_000), resolved=True)
    >>> 0.4 < found.limit.lower < 0.546  # the chain's own waiting-time bound
    True
    """

    limit: LeadingLimit
    passive: EstimateWithLimit
    informed: EstimateWithLimit
    waiting_time: EstimateWithLimit | None
    uncertainty: EstimateWithLimit | None
    marks: tuple[str, ...]
    resolved: bool
    events: int
    trajectories: int
    duration: Decimal
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def _estimates(self) -> dict[str, EstimateWithLimit]:
        return {name: x for name in _NAMES if (x := getattr(self, name))}

    def as_json(self) -> dict[str, object]:
        """What the command `infer --observe u --json` prints.

        Examples
        --------
        >>> mm.infer(mm.simulate(mm.example("bisker"), 1000)).as_json()["marks"]
        ['u']
        """
        limit = self.limit
        return {
            "marks": list(self.marks),
            "resolved": self.resolved,
            "events": self.events,
            "trajectories": self.trajectories,
            "duration": positive_text(float(self.duration), 10),
            "unit": limit.unit,
            "limit": {"lower": text(limit.lower), "bound": limit.bound, "assumes": limit.assumes},
            **{name: (x := getattr(self, name)) and x.as_json() for name in _NAMES},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _table(self) -> list[tuple[str, ...]]:
        rows = [(shown_name(name), *x._cells()) for name, x in self._estimates().items()]
        return [(f"k_B {self.limit.unit}", "estimate", "95 % lower limit"), *rows]

    def summary(self) -> str:
        """What the command `infer` prints, which is all but the warnings.

        Examples
        --------
        >>> mm.infer(mm.simulate(mm.example("bisker"), 1000)).summary().splitlines()[0]
        '1,000 marks, 1 trajectory'
        """
        many = "trajectory" if self.trajectories == 1 else "trajectories"
        heading = f"{counted(self.events, 'mark')}, {self.trajectories:,} {many}"
        remarks = "\n".join(self.notes[len(self.warnings) :])
        return "\n\n".join([heading, repr(self.limit), aligned(self._table()), remarks])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {x}" for x in self.warnings)])

    @property
    def _below_the_table(self) -> tuple[str, ...]:
        return (*self.limit._sentences(), *self.notes)

    def _latex_blocks(self, line: float) -> str:
        rows = [list(map(prose, self._table()[0]))]
        for name, x in self._estimates().items():
            rows.append([f"${WITHOUT_INDICES[name].latex}$", *map(number, x._cells())])
        return f"{latex_tables.table(rows, line)}\n{latex_tables.paragraphs(self._below_the_table)}"


def infer_from_marks(record: MarkRecord, resolved: bool) -> MarkInference:
    warnings = []
    if record.events < _FEWEST_EVENTS:
        warnings.append(
            f"The data are too few for reliable limits: {counted(record.events, 'mark')}."
        )
    if record.trajectories > 1 and record.events < _FEWEST_IN_A_TRAJECTORY * record.trajectories:
        warnings.append(
            "The trajectories have so few marks each that much is left out to allow for their "
            "ends, and the results are far too low."
        )
    if resolved and (p := _best_renewal_test(record)) < REJECTED:
        resolved = False
        warnings.append(
            f"What follows a mark depends on what went before it ({p_text(p)}), so the marks "
            "cannot be resolved, or some are missed. They were taken as blurred."
        )
    readings = [_estimated(x, record, resolved) for x in record.readings]

    def lower(name: str, risk: float) -> float:
        return min(x[name].lower(risk) for x in readings)

    found = {
        name: EstimateWithLimit(
            to_decimal(min(x[name].value for x in readings), 10), rounded_limit(lower(name, RISK))
        )
        for name in readings[0]
    }
    # The best of several limits keeps the risk if each takes an equal share (Bonferroni).
    shared = {name: lower(name, RISK / len(found)) for name in found}
    best = max(shared, key=lambda name: (shared[name], -len(BOUNDS[name].assumes)))
    assumed = ["a steady state", "states that are even under time reversal", *BOUNDS[best].assumes]
    if resolved and best in ("informed", "waiting_time"):
        assumed.append("that each mark is one transition between two single states")
    assumes = f"{', '.join(assumed[:-1])}, and {assumed[-1]}"
    remark = (
        "The marks were taken as resolved."
        if resolved
        else "The marks were taken as blurred; if each is one transition, give --resolved."
    )
    waits = record.readings[0]
    has_steps = record.unit == "per unit time" and not (waits.lengths[waits.is_whole] % 1).any()
    unit = "per step" if has_steps else record.unit
    return MarkInference(
        limit=LeadingLimit(rounded_limit(shared[best]), best, assumes, unit),
        passive=found["passive"],
        informed=found["informed"],
        waiting_time=found.get("waiting_time"),
        uncertainty=found.get("uncertainty"),
        marks=record.names,
        resolved=resolved,
        events=record.events,
        trajectories=record.trajectories,
        duration=to_decimal(float(waits.lengths.sum()), 10),
        warnings=tuple(warnings),
        notes=(*warnings, *record.notes, remark, _SHARED),
    )


def _best_renewal_test(record: MarkRecord) -> float:
    tests = (mark_bounds.renewal_test(x, len(record.names)) for x in record.readings)
    return max(1.0 if p is None else p for p in tests)


def _estimated(waits: Waits, record: MarkRecord, resolved: bool) -> dict[str, Bounded]:
    marks = len(record.names)
    found = {"passive": mark_bounds.passive(waits)}
    found["informed"] = mark_bounds.from_pairs(waits, marks, resolved, is_timed=False)
    if record.has_times:
        found["uncertainty"] = mark_bounds.uncertainty(waits, marks)
        found["waiting_time"] = mark_bounds.from_pairs(waits, marks, resolved, is_timed=True)
    return found
