"""What `bounds` returns, and its table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from ..errors import counted
from ..evaluation.digits import is_unsettled, text, text_or_none
from ..lower_bounds.fit.result import Fit
from ..lower_bounds.least import LeastEntropy
from ..lower_bounds.witness.witness import Witness
from ..printing import latex_tables
from ..printing.latex_tables import number, prose
from ..printing.tables import Report
from .table import BOUNDS, ENTROPIES, WITHOUT_INDICES


@dataclass(frozen=True, repr=False)
class Bounds(Report):
    """A chain's entropy production and its lower bounds, as `Decimal`s of right digits only.

    ΔΣ ≥ fit ≥ Eqs. (5) and (24) of Ehrich (2021). Those two come in either order, unlike in its
    Eq. (50).

    Attributes
    ----------
    stationary
        Each state's probability, by its name. Eq. (2).
    entropy_production
        ΔΣ, Eq. (3).
    irreversibility
        ΔΣ_DKL, Eq. (24), which is a lower bound for any hidden network. It is None where two
        classes of several states touch, since the jump probabilities need not determine it.
    coarse_grained
        Eq. (5), which is another.
    uncertainty
        The bound of the thermodynamic uncertainty relation, over all net counts that are observed.
    passive, informed, waiting_time
        The bounds from observed transitions. They are None for a chain without marks.
    fit
        What `fit_minimum` gives for Eq. (49), or None if it was declined or a note says why not.
    unit
        "per step" or "per unit time". Entropy is in k_B.
    witness
        What `witness` gives: a checked lower bound for any hidden network. It can be None.
    least
        With a witness, the range of the least entropy production that this record allows.
    values
        In a `sweep`, those of the expressions that it was asked to show, by their names.
    notes
        What the values assume, and why any is missing or infinite.

    Examples
    --------
    >>> mm.bounds(mm.example("paper"), digits=4, fit="none").stationary["1"]
    Decimal('0.2806')
    """

    stationary: Mapping[str, Decimal] = field(hash=False)
    _entropies: Mapping[str, Decimal | None] = field(hash=False)  # by the names in the table
    fit: Fit | None
    unit: str
    notes: tuple[str, ...]
    witness: Witness | None = None
    least: LeastEntropy | None = None
    values: Mapping[str, Decimal | None] = field(default_factory=dict, hash=False)

    def __getattr__(self, name: str) -> Decimal | None:
        if name not in ENTROPIES:
            raise AttributeError(name)
        return self._entropies.get(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *ENTROPIES]

    @property
    def best(self) -> str | None:
        """The name of the highest lower bound, or None if all are 0 or missing.

        Examples
        --------
        >>> mm.bounds(mm.example("harunari")).best
        'waiting_time'
        """
        found = {key: x for key, x in self._entropies.items() if key in BOUNDS}
        found["witness"] = self.witness.lower if self.witness else None
        found["fit"] = self.fit.lower if self.fit else None
        known = {key: x for key, x in found.items() if x and not x.is_nan()}
        # Of equal ones, that which assumes least is taken.
        return max(known, key=lambda key: (known[key], -len(BOUNDS[key].assumes)), default=None)

    def as_json(self) -> dict[str, Any]:
        """The dictionary that `bounds --json` prints, with every value as decimal text.

        Examples
        --------
        >>> mm.bounds(mm.example("paper"), digits=4, fit="none").as_json()["coarse_grained"]
        '0.008995'
        """
        shown = {name: text_or_none(x) for name, x in self.values.items()}
        return {
            "stationary": {name: text_or_none(p) for name, p in self.stationary.items()},
            **{key: text_or_none(getattr(self, key)) for key in ENTROPIES},
            "fit": self.fit and self.fit.as_json(),
            "witness": self.witness and self.witness.as_json(),
            "best": self.best,
            "least": self.least and self.least.as_json(),
            **({"values": shown} if shown else {}),
            "unit": self.unit,
            "notes": list(self.notes),
        }

    def _table(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [
            ("", f"k_B {self.unit}", ""),
            self._row("entropy_production", "of the whole chain"),
        ]
        if fit := self.fit:
            size = counted(fit.hidden_states, "hidden state")
            found = "certified minimum" if fit.status == "certified" else "least found; no bound"
            rows += [
                ("fit: value", text(fit.value), f"{found}, rounded up"),
                ("fit: lower", text(fit.lower), f"lower bound, for {size}"),
            ]
        if self.witness and self.witness.lower is not None:
            rows.append(
                ("witness", text(self.witness.lower), "lower bound, for any hidden network")
            )
        others = (key for key in self._entropies if key in BOUNDS)
        rows += [self._row(key, f"lower bound, {BOUNDS[key].holds}") for key in others]
        best = (
            "fit: lower" if self.best == "fit" else self.best and WITHOUT_INDICES[self.best].label
        )
        return [(name, x, meaning + "; the best" * (name == best)) for name, x, meaning in rows]

    def _row(self, key: str, meaning: str) -> tuple[str, str, str]:
        value = self._entropies[key]
        if value is None or is_unsettled(value):
            return ENTROPIES[key].label, "unknown", "see the note"
        return ENTROPIES[key].label, text(value), meaning

    @property
    def _below_the_table(self) -> tuple[str, ...]:
        return (*self.notes, repr(self.least)) if self.least else self.notes

    def _latex_blocks(self, line: float) -> str:
        (_, heading, _), *body = self._table()
        fit, whole = (WITHOUT_INDICES[key].latex for key in ("fit", "entropy_production"))
        left = {x.label: f"${x.latex} =$" for x in ENTROPIES.values()}
        left |= {"fit: value": rf"${fit} \leq$", "fit: lower": rf"${fit} \geq$"}
        left["witness"] = rf"${whole} \geq$"
        rows = []
        for name, value, meaning in body:
            cell = value if value == "unknown" else number(value)
            joint = " " if name == "entropy production" else ": "
            rows.append((left[name], cell, prose(name.partition(":")[0] + joint + meaning)))
        table = latex_tables.explained_values(rows, prose(heading), line)
        return f"{table}\n{latex_tables.paragraphs(self._below_the_table)}".rstrip()
