"""What a fit answers."""

from dataclasses import dataclass, field
from decimal import Decimal

from ... import notebook
from ...errors import InputError
from ...evaluation.digits import text
from ...model.chain import MaskedChain
from .member import Decimals


@dataclass(frozen=True, repr=False)
class Fit:
    """The least entropy production with given observables, ΔΣ_fit^min. Ehrich (2021), Eq. (49).

    The minimum over chains with `hidden_states` hidden states lies between `lower` and `value`.

    Attributes
    ----------
    value
        The entropy production of `matrix`, rounded up.
    lower
        A proved lower bound on the minimum, rounded down.
    status
        "certified" if the two agree to 1e-8. If it is "searched", `value` is only the least
        found, and is no lower bound.
    hidden_states
        The number of hidden states that the fit assumes.
    matrix
        The best chain found, with [i][j] for j → i. It can be None if the minimum is infinite.
    states
        The names of its rows and columns, the visible states first.
    least_hidden_states
        The fewest hidden states that can produce the observables.
    restarts, agreed
        How many restarts a search made, and how many of them are known to have reached `value`.
    notes
        The assumption that the fit makes, and then any warnings.

    Examples
    --------
    >>> fit = mm.fit_minimum(mm.example("paper"), digits=4)
    >>> fit.lower, fit.value, fit.status
    (Decimal('0.1234'), Decimal('0.1235'), 'certified')
    """

    value: Decimal
    lower: Decimal
    status: str
    hidden_states: int
    matrix: Decimals | None
    states: tuple[str, ...]
    least_hidden_states: int
    restarts: int
    agreed: int
    notes: tuple[str, ...]
    _precise: Decimals | None = field(compare=False)
    _continuous: bool

    @property
    def chain(self) -> MaskedChain:
        """The chain that reaches `value`, to 30 digits or as many as were asked for.

        Examples
        --------
        >>> mm.fit_minimum(mm.example("paper")).chain.hidden
        ('3', '4')
        """
        if self._precise is None:
            raise InputError("every chain with these observables has an infinite value")
        return MaskedChain(
            self._precise,
            visible=len(self.states) - self.hidden_states,
            states=self.states,
            convention="columns",
            continuous=self._continuous,
        )

    def as_json(self) -> dict[str, object]:
        """The result as plain data, with each decimal as text.

        Returns
        -------
        dict
            What `bounds --json` prints under "fit".

        Examples
        --------
        >>> mm.fit_minimum(mm.example("paper"), digits=4).as_json()["value"]
        '0.1235'
        """
        return {
            "value": text(self.value),
            "lower": text(self.lower),
            "status": self.status,
            "hidden_states": self.hidden_states,
            "matrix": [list(map(text, row)) for row in self.matrix] if self.matrix else None,
            "states": list(self.states),
            "least_hidden_states": self.least_hidden_states,
            "restarts": self.restarts,
            "agreed": self.agreed,
            "assumption": self.notes[0],
        }

    def __repr__(self) -> str:
        head = f"{text(self.lower)} <= least entropy production <= {text(self.value)}"
        return "\n".join([f"{head} ({self.status})", *self.notes])

    def _repr_html_(self) -> str:
        return notebook.html(*repr(self).splitlines())
