"""The four entropy productions of a model, at one point or along a parameter."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

from ..model.chain import MaskedChain, Transition, numeric, transitions
from ..model.errors import InputError, TooLarge
from ..model.expressions import exact
from ..numeric.digits import TIME_LIMIT, text
from ..numeric.parallel import ordered_map
from ..numeric.values import Values
from . import certificate
from .fit import AUTOMATIC_HIDDEN, MOST_HIDDEN, RESTARTS, Fit, Options, fit_chain
from .report import Report

QUANTITIES = {
    "entropy_production": "entropy production",
    "irreversibility": "irreversibility",
    "coarse_grained": "coarse-grained",
}


@dataclass(frozen=True, repr=False)
class Bounds(Report):
    """ΔΣ and its lower bounds as `Decimal`s, which hold right digits only.

    ΔΣ ≥ fit ≥ both model-free bounds; those two come in either order.
    """

    stationary: Mapping[str, Decimal] = field(hash=False)
    entropy_production: Decimal
    irreversibility: Decimal
    coarse_grained: Decimal
    fit: Fit | None
    unit: str
    notes: tuple[str, ...]

    def as_json(self) -> dict[str, Any]:
        """What `bounds --json` prints."""
        return {
            "stationary": {name: text(p) for name, p in self.stationary.items()},
            **{key: text(getattr(self, key)) for key in QUANTITIES},
            "fit": self.fit and self.fit.as_json(),
            "unit": self.unit,
            "notes": list(self.notes),
        }

    def _table(self) -> list[tuple[str, ...]]:
        rows = [
            ("", f"k_B {self.unit}", ""),
            ("entropy production", text(self.entropy_production), "of the whole chain"),
        ]
        if fit := self.fit:
            size = f"{fit.hidden_states} hidden state{'s' * (fit.hidden_states != 1)}"
            found = "certified minimum, rounded up" if fit.status == "certified" else "least found"
            rows += [
                ("fit: value", text(fit.value), found + "; no bound" * (fit.status != "certified")),
                ("fit: lower", text(fit.lower), f"lower bound, given {size}"),
            ]
        return rows + [
            (QUANTITIES[key], text(getattr(self, key)), "lower bound, for any hidden network")
            for key in ("irreversibility", "coarse_grained")
        ]


def unit(continuous: bool) -> str:
    return "per unit time" if continuous else "per step"


def bounds(
    chain: MaskedChain,
    digits: int = 15,
    *,
    fit: str = "certify",
    hidden_states: int | None = None,
    forbid: Iterable[str | Transition] = (),
    require: Iterable[str | Transition] = (),
    restarts: int = RESTARTS,
    seed: int = 0,
    budget: int = certificate.BUDGET,
    time_limit: float = TIME_LIMIT,
) -> Bounds:
    """Eqs. (3), (5), (24) and (49), with parameters at their defaults.

    `fit` is "certify", "search" or "none". A value that takes over `time_limit` seconds comes
    with fewer digits and a note. The other arguments are those of `fit()`.
    """
    if not isinstance(chain, MaskedChain):
        raise InputError("bounds() takes a MaskedChain; build one, or use load() or example()")
    limits = transitions(forbid), transitions(require), restarts, seed, budget, time_limit
    options = Options(hidden_states, fit, digits, *limits)
    values = Values(chain, digits, time_limit)
    notes, numbers, best = values.notes(), [], None
    for key, name in QUANTITIES.items():
        enclosure = getattr(values, key)
        numbers.append(enclosure.decimal(digits))
        if (settled := enclosure.settled(digits)) < digits:
            notes.append(
                f"Only {settled} of the {digits} digits of the {name} value are settled; a longer "
                "time limit may give more."
            )
    if fit != "none":
        # The certificate needs a dozen digits, however few are printed.
        precise = values if digits >= 12 else Values(chain, 12, time_limit)
        try:
            best = fit_chain(precise, options, MOST_HIDDEN if hidden_states else AUTOMATIC_HIDDEN)
            notes += best.notes
        except TooLarge as error:
            if hidden_states is not None:
                raise
            notes.append(f"No fit: {error}.")
    stationary = {name: p.decimal(digits) for name, p in values.stationary.items()}
    return Bounds(stationary, *numbers, best, unit(chain.continuous), tuple(notes))  # type: ignore[call-arg]


def sweep(
    chain: MaskedChain,
    parameter: Any,
    values: Iterable[Any],
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> tuple[Bounds, ...]:
    """`bounds` at each value of one parameter. `options` go to `bounds`.

    The result is the same with any `executor`. `progress` gets the counts done and in all.
    """
    # Every point is validated before any is worked on.
    chains = [numeric(chain.subs({parameter: exact(value)})) for value in values]
    return tuple(ordered_map(partial(bounds, **options), chains, executor, progress))
