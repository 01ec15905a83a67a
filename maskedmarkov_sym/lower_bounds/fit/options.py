"""What a user can ask of a fit."""

from dataclasses import dataclass

from ...errors import MAX_DIGITS, InputError, require_whole, shorten
from ...model.validation import Transition

MOST_HIDDEN = 10
AUTOMATIC_HIDDEN = 6  # Past this, `bounds` searches only when it is told to.
RESTARTS = 24
BUDGET = 200_000  # The most boxes for two visible states; fewer in proportion for more.


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The arguments that `fit_minimum` and `bounds` share, checked."""

    hidden_states: int | None = None
    method: str = "certify"
    digits: int = 15
    forbid: tuple[Transition, ...] = ()
    require: tuple[Transition, ...] = ()
    restarts: int = RESTARTS
    seed: int = 0
    budget: int = BUDGET

    def __post_init__(self) -> None:
        require_whole("digits", self.digits, 1, MAX_DIGITS)
        if self.hidden_states is not None:
            require_whole("hidden_states", self.hidden_states, 0, MOST_HIDDEN)
        for name, least in (("restarts", 1), ("seed", 0), ("budget", 1)):
            require_whole(name, getattr(self, name), least)
        if self.method not in ("certify", "search", "none"):
            raise InputError(f"unknown fit '{shorten(self.method)}'; use certify, search or none")

    @property
    def certifies(self) -> bool:
        return self.method == "certify"

    @property
    def working_digits(self) -> int:
        """The certificate needs a dozen digits, however few are printed."""
        return max(self.digits, 12)
