"""What is asked of a fit, and what it answers."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from .. import errors
from ..errors import InputError, require_whole, shorten
from ..evaluation.digits import TIME_LIMIT, text
from ..model.chain import MaskedChain, Transition
from .two_states import certificate

MOST_HIDDEN = 10
AUTOMATIC_HIDDEN = 6  # past this, `bounds` searches only when it is told to
RESTARTS = 24


@dataclass(frozen=True, repr=False)
class Fit:
    """`lower` ≤ the least entropy production with `hidden_states` hidden states ≤ `value`.

    `lower` is proved and rounded down. `value` is that of `matrix`, rounded up. The status is
    "certified" if the two agree to 1e-8; if it is "searched", `value` is only the least found.
    """

    value: Decimal
    lower: Decimal
    status: str
    hidden_states: int
    matrix: tuple[tuple[Decimal, ...], ...] | None
    states: tuple[str, ...]
    least_hidden_states: int
    restarts: int
    agreed: int
    notes: tuple[str, ...]
    _precise: tuple[tuple[Decimal, ...], ...] | None = field(compare=False)
    _continuous: bool

    @property
    def chain(self) -> MaskedChain:
        """The chain that reaches `value`, to 30 digits or as many as were asked for."""
        if self._precise is None:
            raise InputError("every chain with these observables has an infinite value")
        options: dict[str, Any] = {"states": self.states, "continuous": self._continuous}
        visible = len(self.states) - self.hidden_states
        return MaskedChain(self._precise, visible, convention="columns", **options)

    def as_json(self) -> dict[str, Any]:
        return {
            "value": text(self.value),
            "lower": text(self.lower),
            "status": self.status,
            "hidden_states": self.hidden_states,
            "matrix": self.matrix and [[text(x) for x in row] for row in self.matrix],
            "states": list(self.states),
            "least_hidden_states": self.least_hidden_states,
            "restarts": self.restarts,
            "agreed": self.agreed,
            "assumption": self.notes[0],
        }

    def __repr__(self) -> str:
        head = f"{text(self.lower)} <= least entropy production <= {text(self.value)}"
        return "\n".join([f"{head} ({self.status})", *self.notes])


@dataclass(frozen=True)
class Options:
    """What `fit_minimum` and `bounds` share."""

    hidden_states: int | None = None
    method: str = "certify"
    digits: int = 15
    forbid: tuple[Transition, ...] = ()
    require: tuple[Transition, ...] = ()
    restarts: int = RESTARTS
    seed: int = 0
    budget: int = certificate.BUDGET
    time_limit: float = TIME_LIMIT

    def __post_init__(self) -> None:
        require_whole("digits", self.digits, 1, errors.MAX_DIGITS)
        if self.hidden_states is not None:
            require_whole("hidden_states", self.hidden_states, 0, MOST_HIDDEN)
        for name, least in (("restarts", 1), ("seed", 0), ("budget", 1)):
            require_whole(name, getattr(self, name), least)
        if self.method not in ("certify", "search", "none"):
            raise InputError(f"unknown fit '{shorten(self.method)}'; use certify, search or none")
        if not self.time_limit > 0:
            raise InputError(f"the time limit is {self.time_limit}; give it in seconds, above 0")
