"""What `infer` returns."""

import math
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context, Decimal

from .. import notebook
from ..errors import counted
from ..evaluation.digits import text
from ..inference.comparison import Candidate
from ..model.chain import MaskedChain
from ..printing import latex_tables
from ..printing.latex_tables import SYMBOLS, number, prose
from ..printing.tables import Report, aligned
from ..recordings.counts import Jumps

_TOO_FEW = "too few data to test"


def to_decimal(x: float, digits: int) -> Decimal:
    """A double to so many significant digits. Zero and infinity have no digits and no sign."""
    return Decimal(f"{x:.{digits - 1}e}") if x and math.isfinite(x) else Decimal(abs(x))


def _positive_text(x: float | None, digits: int = 3) -> str | None:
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
        The estimate. It is biased upward, and is positive even at equilibrium.
    lower
        Its one-sided 95 % lower confidence limit, rounded down. Quote this as the bound.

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


def rounded_estimate(value: float, lower: float, digits: int = 10) -> EstimateWithLimit:
    return EstimateWithLimit(
        to_decimal(value, digits), Context(4, ROUND_FLOOR).create_decimal(lower)
    )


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
        Do the trajectories start where they end, as they do in a steady state?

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

    def _repr_html_(self) -> str:
        rows = [(name, _TOO_FEW if p is None else p_text(p)) for name, p in vars(self).items()]
        return notebook.html([("test", "result"), *rows])


@dataclass(frozen=True, repr=False, eq=False)
class Inference(Report):
    """Lower bounds on the entropy production from a recording, as `infer` returns them.

    Attributes
    ----------
    counts
        The jumps in the recording.
    steps, trajectories, jumps
        The numbers of steps or dwells, of unbroken stretches and of complete jumps in `counts`.
    coarse_grained, irreversibility, fit
        Ehrich (2021), Eqs. (5), (24) and (49), each with a `value` and a `lower` confidence limit.
        `fit` is None if no chain was fitted.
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
    coarse_grained: EstimateWithLimit
    irreversibility: EstimateWithLimit
    fit: InferredFit | None
    comparison: tuple[Candidate, ...]
    goodness_of_fit: GoodnessOfFit
    constant_ratio: float | None  # the p-value of Eq. (32)
    warnings: tuple[str, ...]
    _remarks: tuple[str, ...]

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
        dwells = {"dwells": self.steps, "duration": _positive_text(self.counts.duration, 10)}
        return {
            "steps": self.steps,
            "trajectories": self.trajectories,
            "jumps": self.jumps,
            **(dwells if self.counts.continuous else {}),
            "visible": list(self.counts.visible),
            "unit": self.counts.unit,
            "coarse_grained": self.coarse_grained.as_json(),
            "irreversibility": self.irreversibility.as_json(),
            "fit": self.fit.as_json() if self.fit else None,
            "comparison": [
                vars(x) | {"log_likelihood": f"{x.log_likelihood:.2f}", "bic": f"{x.bic:.1f}"}
                for x in self.comparison
            ],
            "goodness_of_fit": {name: _positive_text(p) for name, p in tests.items()},
            "constant_ratio": {"p_value": _positive_text(self.constant_ratio)},
            "notes": list(self.notes),
        }

    def _table(self) -> list[tuple[str, ...]]:
        found = {
            "fit": self.fit,
            "irreversibility": self.irreversibility,
            "coarse-grained": self.coarse_grained,
        }
        rows = [(name, *x._cells()) for name, x in found.items() if x]
        return [(f"k_B {self.counts.unit}", "estimate", "95 % lower limit"), *rows]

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
        return "\n\n".join([self._heading(), *tables, "\n".join(self._closing_lines())])

    def _heading(self) -> str:
        many = "trajectory" if self.trajectories == 1 else "trajectories"
        steps = counted(self.steps, "dwell" if self.counts.continuous else "step")
        return f"{steps}, {self.trajectories:,} {many}, {counted(self.jumps, 'jump')}"

    def _tables(self) -> list[list[tuple[str, ...]]]:
        if len(self.comparison) > 1:
            return [self._table(), self._comparison_table()]
        return [self._table()]

    def _closing_lines(self) -> list[str]:
        tested = any(p is not None for p in vars(self.goodness_of_fit).values())
        verdict = p_text(self.goodness_of_fit.p_value) if tested else _TOO_FEW
        return [f"Goodness of fit: {verdict}.", *self._remarks]

    def _warning_lines(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        return "\n".join([self.summary(), *self._warning_lines()])

    def _repr_html_(self) -> str:
        below = [*self._closing_lines(), *self._warning_lines()]
        return notebook.html(self._heading(), *self._tables(), *below)

    def _latex_blocks(self, line: float) -> str:
        (heading, *estimates), *comparison = self._tables()
        rows = [list(map(prose, heading))]
        for name, *cells in estimates:
            rows.append([f"${SYMBOLS[name.replace('-', '_')]}$", *map(number, cells)])
        parts = [latex_tables.table(rows, line)]
        for heading, *candidates in comparison:
            rows = [[x if x == "least" else number(x) for x in row] for row in candidates]
            parts.append(latex_tables.table([heading, *rows], line))
        notes = [f"{self._heading()}.", *self._closing_lines(), *self._warning_lines()]
        return "\n".join([*parts, latex_tables.paragraphs(notes)])
