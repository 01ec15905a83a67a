"""What `infer` returns, and how it is laid out as text, JSON and LaTeX."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from .. import notebook
from ..errors import counted
from ..evaluation.digits import text
from ..printing import latex_tables
from ..printing.latex_tables import number, prose
from ..printing.tables import Report, aligned
from ..quantities.table import WITHOUT_INDICES
from ..recordings.counts import Jumps
from .comparison import Candidate
from .estimates import (
    TOO_FEW,
    CoarserReadings,
    EstimateWithLimit,
    GoodnessOfFit,
    InferredFit,
    LeadingLimit,
    p_text,
    positive_text,
    shown_name,
)
from .limits import ESTIMATORS

_UNSUPPORTED = "unsupported"


@dataclass(frozen=True, repr=False, eq=False)
class Inference(Report):
    """Lower bounds on the entropy production from a recording, as `infer` returns them.

    Attributes
    ----------
    limit
        The one limit to quote, with what it assumes.
    counts
        The jumps in the recording.
    steps, trajectories, jumps
        The numbers of steps or dwells, of unbroken stretches and of complete jumps in `counts`.
    coarse_grained, irreversibility, fit
        Ehrich (2021), Eqs. (5), (24) and (49), each with a `value` and a `lower` confidence limit.
        `fit` is None if no chain was fitted.
    witness
        The bound for any hidden network, in the same form. It is None if it was not asked for.
    unsupported
        The names of the bounds whose assumptions the recording rejects. Do not quote those.
    resolution
        The dead time or window that was given or found, in the recording's unit, or else None.
    interval
        The time between the readings on which the limits rest. It is None if they use the recording
        as it is. Otherwise the fitted chain makes one step for each reading.
    coarser
        How the limit changes as the recording is read more coarsely. It is None unless a positive
        limit rests on the lengths of the dwells.
    comparison
        The numbers of hidden states that were tried, with their likelihoods.
    goodness_of_fit
        Tests of what the bounds assume.
    constant_ratio
        The p-value for p_ij(n)/p_ji(n) being the same for all n ≥ 2, as Ehrich (2021), Eq. (32)
        has it for a ring. It is None if the data are too few.
    warnings
        The reasons not to rely on a result.
    notes
        The warnings, followed by remarks on what was assumed.

    Examples
    --------
    >>> found = mm.infer("1H2H12HH211H1", fit=False)
    >>> found.steps, found.trajectories, found.jumps
    (13, 1, 7)
    >>> found.warnings
    ('The data are too few for reliable limits: 7 jumps.',)
    """

    counts: Jumps
    _bounds: Mapping[str, EstimateWithLimit | None]  # by the names in the table
    _shown: tuple[str, ...]
    fit: InferredFit | None
    comparison: tuple[Candidate, ...]
    goodness_of_fit: GoodnessOfFit
    constant_ratio: float | None  # the p-value of Eq. (32)
    warnings: tuple[str, ...]
    _remarks: tuple[str, ...]
    limit: LeadingLimit
    unsupported: tuple[str, ...]
    resolution: Decimal | None
    interval: Decimal | None
    coarser: CoarserReadings | None
    _fitted_counts: Jumps  # those of the readings

    def __getattr__(self, name: str) -> EstimateWithLimit | None:
        if name not in ESTIMATORS:
            raise AttributeError(name)
        return self._bounds[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *ESTIMATORS})

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        """The warnings, followed by remarks on what was assumed."""
        return self.warnings + self._remarks

    @property
    def steps(self) -> int:
        """The number of steps or dwells that were read."""
        return self.counts.steps

    @property
    def trajectories(self) -> int:
        """The number of unbroken stretches in the recording."""
        return self.counts.trajectories

    @property
    def jumps(self) -> int:
        """The number of complete jumps between visible states."""
        return self.counts.jumps

    def as_json(self) -> dict[str, object]:
        """What the command `infer --json` prints.

        Returns
        -------
        dict
            Ready for `json.dumps`. Numbers that are not whole are strings.

        Examples
        --------
        >>> found = mm.infer("1H2H12HH211H1", fit=False)
        >>> found.as_json()["visible"]
        ['1', '2']
        """
        tests = {"p_value": self.goodness_of_fit.p_value, **vars(self.goodness_of_fit)}
        dwells = {"dwells": self.steps, "duration": positive_text(self.counts.duration, 10)}
        return {
            "steps": self.steps,
            "trajectories": self.trajectories,
            "jumps": self.jumps,
            **(dwells if self.counts.continuous else {}),
            "visible": list(self.counts.visible),
            "unit": self.counts.unit,
            "classes": {name: list(labels) for name, labels in self.counts.classes.items()},
            "limit": {
                "lower": text(self.limit.lower),
                "bound": self.limit.bound,
                "assumes": self.limit.assumes,
            },
            **{name: (x := getattr(self, name)) and x.as_json() for name in reversed(ESTIMATORS)},
            "unsupported": list(self.unsupported),
            "resolution": self._time_as_json(self.resolution),
            "interval": self._time_as_json(self.interval),
            "coarser": self._coarser_as_json(),
            "comparison": [
                vars(x) | {"log_likelihood": f"{x.log_likelihood:.2f}", "bic": f"{x.bic:.1f}"}
                for x in self.comparison
            ],
            "goodness_of_fit": {name: positive_text(p) for name, p in tests.items()},
            "constant_ratio": {"p_value": positive_text(self.constant_ratio)},
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }

    def _time_as_json(self, time: Decimal | None) -> int | str | None:
        if time is None:
            return None
        return text(time) if self.counts.continuous else int(time)

    def _coarser_as_json(self) -> dict[str, object] | None:
        if not (coarser := self.coarser):
            return None
        return {
            "bound": coarser.bound,
            "intervals": list(map(self._time_as_json, coarser.intervals)),
            "limits": list(map(text, coarser.limits)),
        }

    def _estimates(self) -> dict[str, EstimateWithLimit]:
        return {name: getattr(self, name) for name in self._shown}

    def _table(self) -> list[tuple[str, ...]]:
        rows = [(f"k_B {self.counts.unit}", "estimate", "95 % lower limit", "")]
        for name, x in self._estimates().items():
            verdict = _UNSUPPORTED if name in self.unsupported else ""
            rows.append((shown_name(name), *x._cells(), verdict))
        return [row if self.unsupported else row[:-1] for row in rows]

    def _comparison_table(self) -> list[tuple[str, ...]]:
        least = min(x.bic for x in self.comparison)
        rows: list[tuple[str, ...]] = [("hidden states", "log-likelihood", "BIC")]
        for x in self.comparison:
            excess = f"+{x.bic - least:.1f}" if x.bic > least else "least"
            rows.append((str(x.hidden_states), f"{x.log_likelihood:.1f}", excess))
        return rows

    def summary(self) -> str:
        """What the command `infer` prints.

        Returns
        -------
        str
            The tables and the remarks, without the warnings.

        Examples
        --------
        >>> found = mm.infer("1H2H12HH211H1", fit=False)
        >>> found.summary().splitlines()[0]
        '13 steps, 1 trajectory, 7 jumps'
        """
        tables = map(aligned, self._tables())
        closing = "\n".join(self._closing_lines())
        return "\n\n".join([self._heading(), repr(self.limit), *tables, closing])

    def _heading(self) -> str:
        many = "trajectory" if self.trajectories == 1 else "trajectories"
        steps = counted(self.steps, "dwell" if self.counts.continuous else "step")
        jumps = [counted(self.jumps, "jump")] if self.counts.visible else []
        return ", ".join([steps, f"{self.trajectories:,} {many}", *jumps])

    def _tables(self) -> list[list[tuple[str, ...]]]:
        tables = [self._table()]
        if self.coarser:
            tables.append(self.coarser._table())
        if len(self.comparison) > 1:
            tables.append(self._comparison_table())
        return tables

    def _closing_lines(self) -> list[str]:
        tested = any(p is not None for p in vars(self.goodness_of_fit).values())
        verdict = p_text(self.goodness_of_fit.p_value) if tested else TOO_FEW
        return [f"Goodness of fit: {verdict}.", *self._remarks]

    def _warning_lines(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *self._warning_lines()])

    def _repr_html_(self) -> str:
        below = [*self._closing_lines(), *self._warning_lines()]
        return notebook.html(self._heading(), *self.limit._sentences(), *self._tables(), *below)

    def _latex_blocks(self, line: float) -> str:
        (heading, *estimates), *others = self._tables()
        rows = [list(map(prose, heading))]
        for name, (_, value, lower, *verdict) in zip(self._estimates(), estimates):
            symbol = f"${WITHOUT_INDICES[name].latex}$"
            rows.append([symbol, number(value), number(lower), *verdict])
        parts = [latex_tables.table(rows, line)]
        for heading, *body in others:
            rows = [[x if x == "least" else number(x) for x in row] for row in body]
            parts.append(latex_tables.table([heading, *rows], line))
        notes = [*self.limit._sentences(), f"{self._heading()}.", *self._closing_lines()]
        return "\n".join([*parts, latex_tables.paragraphs([*notes, *self._warning_lines()])])
