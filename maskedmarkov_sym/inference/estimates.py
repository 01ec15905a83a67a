"""The parts of what `infer` returns."""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from .. import notebook
from ..errors import counted
from ..evaluation.digits import text
from ..host import decimals
from ..model.chain import MaskedChain
from ..printing.tables import Report

REJECTED = 0.01  # the p-value below which a test fails
TIME_UNITS = {"per step": "steps", "per second": "s", "per unit time": "units of time"}
TOO_FEW = "too few data to test"


def to_decimal(x: float, digits: int) -> Decimal:
    """A double to so many significant digits. Zero and infinity have no digits and no sign."""
    return Decimal(f"{x:.{digits - 1}e}") if x and math.isfinite(x) else Decimal.from_float(abs(x))


def positive_text(x: float | None, digits: int = 3) -> str | None:
    """A positive number for JSON. A p-value that underflows is not shown as 0."""
    return None if x is None else text(to_decimal(max(x, 1e-300), digits))


def p_text(p: float) -> str:
    return f"p = {p:.2g}" if p >= 1e-99 else "p < 1e-99"


@dataclass(frozen=True, repr=False)
class EstimateWithLimit:
    """A bound as a recording gives it, in k_B per step or per unit time.

    Attributes
    ----------
    value
        The estimate. It scatters, and is often positive even at equilibrium.
    lower
        Its one-sided 95 % lower confidence limit, rounded down.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 2000), hidden_states=1)
    >>> found.irreversibility.lower <= found.irreversibility.value
    True
    """

    value: Decimal
    lower: Decimal

    def as_json(self) -> dict[str, object]:
        """The estimate and its limit, ready for `json.dumps`.

        Returns
        -------
        dict
            Both numbers as strings, so that no digit is lost.

        Examples
        --------
        >>> mm.infer("1H21H2", fit=False).coarse_grained.as_json()
        {'value': 'inf', 'lower': '0'}
        """
        return {"value": text(self.value), "lower": text(self.lower)}

    def _cells(self) -> tuple[str, str]:
        return text(to_decimal(float(self.value), 4)), text(self.lower)

    def __repr__(self) -> str:
        return "estimate {}, 95 % lower limit {}".format(*self._cells())

    def _repr_html_(self) -> str:
        return notebook.html(repr(self))


def rounded_limit(lower: float) -> Decimal:
    return decimals(4, ROUND_FLOOR).create_decimal_from_float(float(lower))


def rounded_time(time: float) -> Decimal:
    """To six digits, without zeros at the end."""
    return Decimal(f"{time:.6g}") if time % 1 else Decimal(int(time))


@dataclass(frozen=True, repr=False)
class InferredFit(EstimateWithLimit):
    """The least entropy production that a fitted chain allows. Ehrich (2021), Eq. (49).

    Attributes
    ----------
    value, lower
        The estimate, and its one-sided 95 % lower confidence limit.
    status
        "certified" or "searched". It is about the minimum within the family only, and certifies
        neither the fitted chain nor the limit.
    hidden_states
        The number of hidden states that the bound assumes.
    likeliest
        The chain that maximises the likelihood.
    chain
        The chain with the least entropy production in the family of `likeliest`.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 2000), hidden_states=1)
    >>> found.fit.chain.states
    ('1', '2', 'H1')
    """

    status: str
    hidden_states: int
    chain: MaskedChain
    likeliest: MaskedChain

    def as_json(self) -> dict[str, object]:
        """The bound and its chain, ready for `json.dumps`.

        Returns
        -------
        dict
            The attributes, with `matrix` and `states` for `chain`, and without `likeliest`.

        Examples
        --------
        >>> found = mm.infer(mm.simulate(mm.example("paper"), 2000), hidden_states=1)
        >>> found.fit.as_json()["states"]
        ['1', '2', 'H1']
        """
        rows = [[text(to_decimal(float(x), 10)) for x in row] for row in self.chain.matrix.tolist()]
        return super().as_json() | {
            "status": self.status,
            "hidden_states": self.hidden_states,
            "matrix": rows,
            "states": list(self.chain.states),
        }

    def __repr__(self) -> str:
        return f"{super().__repr__()}, for {counted(self.hidden_states, 'hidden state')}"


@dataclass(frozen=True)
class GoodnessOfFit:
    """The p-values of three tests of what the bounds assume; None where the data are too few.

    Attributes
    ----------
    lengths
        Do the excursions have the ends and lengths that the fitted chain gives them?
    memory
        Is the way out of a visible state independent of the way in, and its dwell exponential?
    stationarity
        Do the trajectories start as they end, which they do in a steady state?

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 2000), hidden_states=1)
    >>> found.goodness_of_fit.memory > 0.01
    True
    """

    lengths: float | None
    memory: float | None
    stationarity: float | None

    @property
    def p_value(self) -> float:
        """The least p-value, corrected for the number of tests (Šidák). With no test it is 1.

        Examples
        --------
        >>> found = mm.infer("1H2H12HH211H1", fit=False)
        >>> found.goodness_of_fit.p_value
        1.0
        """
        found = [p for p in vars(self).values() if p is not None]
        least = min(found, default=1.0)
        return 1.0 if least >= 1 else -math.expm1(len(found) * math.log1p(-least))

    def _failed(self) -> dict[str, float]:
        return {name: p for name, p in vars(self).items() if p is not None and p < REJECTED}

    def _repr_html_(self) -> str:
        rows = [(name, TOO_FEW if p is None else p_text(p)) for name, p in vars(self).items()]
        return notebook.html([("test", "result"), *rows])


def shown_name(bound: str) -> str:
    return bound.replace("_", "-")


@dataclass(frozen=True, repr=False)
class LeadingLimit:
    """The one limit to quote: the best whose assumptions the recording did not reject.

    The candidates share the risk, so it lies a little below that bound's own limit. They are the
    witness, and the three bounds of Ehrich (2021).

    Attributes
    ----------
    lower
        The one-sided 95 % lower confidence limit for the entropy production, rounded down.
    bound
        "witness", "fit", "irreversibility" or "coarse_grained". It is None if the recording
        rejects what every bound assumes, and `lower` is then 0.
    assumes
        What the limit assumes, in words.
    unit
        "per step", "per unit time" or "per second".

    Examples
    --------
    >>> limit = mm.infer(mm.simulate(mm.example("paper"), 20_000), fit=False).limit
    >>> limit.bound, 0 < limit.lower < 0.0183
    ('irreversibility', True)
    """

    lower: Decimal
    bound: str | None
    assumes: str
    unit: str

    def _sentences(self) -> list[str]:
        if self.bound is None:
            return ["No limit is supported: the recording is no steady state."]
        if not self.lower:
            return [
                "The 95 % lower limit on the entropy production is 0: the recording shows none.",
                "That does not show that the system is in equilibrium.",
            ]
        return [
            f"The entropy production is at least {text(self.lower)} k_B {self.unit}, with 95 % "
            f"confidence, by the {shown_name(self.bound)} bound.",
            f"This assumes {self.assumes}.",
        ]

    def __repr__(self) -> str:
        return "\n".join(self._sentences())

    def _repr_html_(self) -> str:
        return notebook.html(*self._sentences())


@dataclass(frozen=True, repr=False)
class CoarserReadings(Report):
    """How a limit changes when the recording is read only at ever longer intervals.

    Entropy production that is real, such as that of Ehrich (2021), Eq. (25), fades over the time in
    which the hidden states relax. What an instrument fakes fades with the longest runs of dwells
    that it misses, which seldom outlast a few dead times. `plot` draws this.

    Attributes
    ----------
    bound
        The bound whose limit is followed.
    intervals
        The times between two readings, in the recording's unit. The first is that of the report,
        and 0 stands for continuous time.
    limits
        The bound's own 95 % lower limit at each interval.
    unit
        That of the limits: "per step", "per unit time" or "per second".
    notes
        Empty; the report's warnings say why the table is shown.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 20_000), hidden_states=2, witness=False)
    >>> found.coarser.bound, found.coarser.intervals[:2]
    ('fit', (Decimal('1'), Decimal('2')))
    """

    bound: str
    intervals: tuple[Decimal, ...]
    limits: tuple[Decimal, ...]
    unit: str
    notes = ()

    def _table(self) -> list[tuple[str, ...]]:
        rows = [(text(x), text(y)) for x, y in zip(self.intervals, self.limits)]
        return [(f"read every ({TIME_UNITS[self.unit]})", f"{shown_name(self.bound)} limit"), *rows]
