"""What `infer` returns."""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

from ..arithmetic.kinds import Array
from ..errors import counted
from ..evaluation.digits import text
from ..model.chain import MaskedChain
from ..printing.tables import Report, aligned
from ..recordings.counts import Jumps


def _decimal(x: float, digits: int) -> Decimal:
    return Decimal(f"{x:.{digits - 1}e}") if x and math.isfinite(x) else Decimal(abs(x))


def decimals(matrix: Array, digits: int) -> list[list[Decimal]]:
    return [[_decimal(x, digits) for x in row] for row in matrix.tolist()]


def _shown(x: float | None, digits: int = 3) -> str | None:
    # A p-value that underflows is not 0.
    return None if x is None else text(_decimal(max(x, 1e-300), digits))


def p_text(p: float) -> str:
    return f"p = {p:.2g}" if p >= 1e-99 else "p < 1e-99"


@dataclass(frozen=True)
class Limited:
    """An estimate, which is biased upward, and its one-sided 95 % lower confidence limit."""

    value: Decimal
    lower: Decimal

    def as_json(self) -> dict[str, Any]:
        return {"value": text(self.value), "lower": text(self.lower)}


def limited(value: float, lower: float, digits: int = 10) -> Limited:
    return Limited(_decimal(value, digits), Context(4, ROUND_FLOOR).create_decimal(lower))


@dataclass(frozen=True)
class InferredFit(Limited):
    """`likeliest` maximises the likelihood, and `chain` has the least ΔΣ in its family.

    `status` is about that minimum only: "certified" or "searched".
    """

    status: str
    hidden_states: int
    chain: MaskedChain
    likeliest: MaskedChain

    def as_json(self) -> dict[str, Any]:
        rows = [[text(_decimal(float(x), 10)) for x in row] for row in self.chain.matrix.tolist()]
        return super().as_json() | {
            "status": self.status,
            "hidden_states": self.hidden_states,
            "matrix": rows,
            "states": list(self.chain.states),
        }


@dataclass(frozen=True)
class Candidate:
    """One number of hidden states. The least `bic` is chosen."""

    hidden_states: int
    log_likelihood: float
    parameters: int
    bic: float


@dataclass(frozen=True)
class Goodness:
    """The p-values of three tests; None where the data are too few for one."""

    lengths: float | None
    memory: float | None
    stationarity: float | None

    @property
    def p_value(self) -> float:
        """The least of them, corrected for their number (Šidák). With no test it is 1."""
        found = [p for p in vars(self).values() if p is not None]
        least = min(found, default=1.0)
        return 1.0 if least >= 1 else -math.expm1(len(found) * math.log1p(-least))


@dataclass(frozen=True, repr=False, eq=False)
class Inference(Report):
    """Bounds from a recording. `notes` holds the `warnings` first, and then the remarks."""

    counts: Jumps
    coarse_grained: Limited
    irreversibility: Limited
    fit: InferredFit | None
    comparison: tuple[Candidate, ...]
    goodness_of_fit: Goodness
    constant_ratio: float | None  # the p-value of Eq. (32)
    warnings: tuple[str, ...]
    _remarks: tuple[str, ...]

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.warnings + self._remarks

    @property
    def steps(self) -> int:
        return self.counts.steps

    @property
    def trajectories(self) -> int:
        return self.counts.trajectories

    @property
    def jumps(self) -> int:
        return self.counts.jumps

    def as_json(self) -> dict[str, Any]:
        """What `infer --json` prints."""
        tests = {"p_value": self.goodness_of_fit.p_value, **vars(self.goodness_of_fit)}
        dwells = {"dwells": self.steps, "duration": _shown(self.counts.duration, 10)}
        return {
            "steps": self.steps,
            "trajectories": self.trajectories,
            "jumps": self.jumps,
            **(dwells if self.counts.continuous else {}),
            "visible": list(self.counts.visible),
            "unit": self.counts.unit,
            "coarse_grained": self.coarse_grained.as_json(),
            "irreversibility": self.irreversibility.as_json(),
            "fit": self.fit and self.fit.as_json(),
            "comparison": [
                vars(x) | {"log_likelihood": f"{x.log_likelihood:.2f}", "bic": f"{x.bic:.1f}"}
                for x in self.comparison
            ],
            "goodness_of_fit": {name: _shown(p) for name, p in tests.items()},
            "constant_ratio": {"p_value": _shown(self.constant_ratio)},
            "notes": list(self.notes),
        }

    def _table(self) -> list[tuple[str, ...]]:
        found = {
            "fit": self.fit,
            "irreversibility": self.irreversibility,
            "coarse-grained": self.coarse_grained,
        }
        return [
            (f"k_B {self.counts.unit}", "estimate", "95 % lower limit"),
            *(
                (name, text(_decimal(float(x.value), 4)), text(x.lower))
                for name, x in found.items()
                if x
            ),
        ]

    def summary(self) -> str:
        """Everything but the warnings."""
        many = "trajectory" if self.trajectories == 1 else "trajectories"
        steps = counted(self.steps, "dwell" if self.counts.continuous else "step")
        parts = [
            f"{steps}, {self.trajectories:,} {many}, {counted(self.jumps, 'jump')}",
            aligned(self._table()),
        ]
        if len(self.comparison) > 1:
            least = min(x.bic for x in self.comparison)
            rows = [
                (
                    str(x.hidden_states),
                    f"{x.log_likelihood:.1f}",
                    f"+{x.bic - least:.1f}" if x.bic > least else "least",
                )
                for x in self.comparison
            ]
            parts.append(aligned([("hidden states", "log-likelihood", "BIC"), *rows]))
        tested = any(p is not None for p in vars(self.goodness_of_fit).values())
        verdict = p_text(self.goodness_of_fit.p_value) if tested else "too few data to test"
        return "\n\n".join([*parts, "\n".join([f"Goodness of fit: {verdict}.", *self._remarks])])

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *(f"Warning: {warning}" for warning in self.warnings)])
