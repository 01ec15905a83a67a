"""A model's entropy production and its four lower bounds, at one point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from ..arithmetic.enclosures import Enclosure
from ..clock import TIME_LIMIT, Clock, time_limited
from ..errors import OutOfTime, SeveralLumps, TooLarge, counted, require_whole
from ..evaluation.digits import is_unsettled, text, text_or_none
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import decimals, default_arithmetic
from ..lower_bounds.chain_notes import about_the_graph
from ..lower_bounds.fit.minimum import fit_chain
from ..lower_bounds.fit.options import AUTOMATIC_HIDDEN, BUDGET, MOST_HIDDEN, RESTARTS, FitOptions
from ..lower_bounds.fit.result import Fit
from ..lower_bounds.least import LeastEntropy, least_entropy
from ..lower_bounds.witness.witness import MOST_EFFORT, Witness, witness_for
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, require_chain, unit
from ..model.validation import Transition, transitions
from ..parallel import Progress
from ..printing import latex_tables
from ..printing.latex_tables import SYMBOLS, number, prose
from ..printing.tables import Report

QUANTITIES = {
    "entropy_production": "entropy production",
    "irreversibility": "irreversibility",
    "coarse_grained": "coarse-grained",
}
_FEW_DIGITS = 4  # With fewer than these, the range of a value says more.
_NEAR_ZERO = 1e-200
_LATEX = {name: f"${SYMBOLS[key]} =$" for key, name in QUANTITIES.items()} | {
    "fit: value": rf"${SYMBOLS['fit']} \leq$",
    "fit: lower": rf"${SYMBOLS['fit']} \geq$",
    "witness": r"$\Delta\Sigma \geq$",
}


@dataclass(frozen=True, repr=False)
class Bounds(Report):
    """A chain's entropy production and its lower bounds, as `Decimal`s of right digits only.

    ΔΣ ≥ fit ≥ both model-free bounds. Those two come in either order, unlike in Ehrich (2021),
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
    fit
        What `fit_minimum` gives for Eq. (49), or None if it was declined or a note says why not.
    unit
        "per step" or "per unit time". Entropy is in k_B.
    witness
        What `witness` gives: a checked lower bound for any hidden network. It can be None.
    least
        With a witness, the range of the least entropy production that this record allows.
    notes
        What the values assume, and why any is missing or infinite.

    Examples
    --------
    >>> mm.bounds(mm.example("paper"), digits=4, fit="none").stationary["1"]
    Decimal('0.2806')
    """

    stationary: Mapping[str, Decimal] = field(hash=False)
    entropy_production: Decimal
    irreversibility: Decimal | None
    coarse_grained: Decimal
    fit: Fit | None
    unit: str
    notes: tuple[str, ...]
    witness: Witness | None = None
    least: LeastEntropy | None = None

    def as_json(self) -> dict[str, Any]:
        """The dictionary that `bounds --json` prints, with every value as decimal text.

        Examples
        --------
        >>> mm.bounds(mm.example("paper"), digits=4, fit="none").as_json()["coarse_grained"]
        '0.008995'
        """
        return {
            "stationary": {name: text_or_none(p) for name, p in self.stationary.items()},
            **{key: text_or_none(getattr(self, key)) for key in QUANTITIES},
            "fit": self.fit and self.fit.as_json(),
            "witness": self.witness and self.witness.as_json(),
            "least": self.least and self.least.as_json(),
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
        for key in ("irreversibility", "coarse_grained"):
            rows.append(self._row(key, "lower bound, for any hidden network"))
        return rows

    def _row(self, key: str, meaning: str) -> tuple[str, str, str]:
        value = getattr(self, key)
        if value is None or is_unsettled(value):
            return QUANTITIES[key], "unknown", "see the note"
        return QUANTITIES[key], text(value), meaning

    @property
    def _below_the_table(self) -> tuple[str, ...]:
        return (*self.notes, repr(self.least)) if self.least else self.notes

    def _latex_blocks(self, line: float) -> str:
        (_, heading, _), *body = self._table()
        rows = []
        for name, value, meaning in body:
            cell = value if value == "unknown" else number(value)
            joint = " " if name == "entropy production" else ": "
            rows.append((_LATEX[name], cell, prose(name.partition(":")[0] + joint + meaning)))
        table = latex_tables.explained_values(rows, prose(heading), line)
        return f"{table}\n{latex_tables.paragraphs(self._below_the_table)}".rstrip()


@default_arithmetic()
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
    budget: int = BUDGET,
    time_limit: float = TIME_LIMIT,
    witness: bool | None = None,
    effort: int = 1,
    added_states: int | None = None,
    progress: Progress | None = None,
) -> Bounds:
    """The entropy production and its four lower bounds, with every digit right.

    They are Eqs. (3), (5), (24) and (49) of Ehrich (2021), and the witness.

    Parameters
    ----------
    chain
        A chain whose parameters all have defaults, or values from `subs`.
    digits
        Significant digits, up to 10,000.
    fit
        "certify", "search" to do without the certificate, or "none" to leave the fit out.
    hidden_states, forbid, require, restarts, seed, budget
        For the fit; see `fit_minimum`.
    time_limit
        Seconds for the whole call. Then it gives what is established, with notes on what is not.
    witness
        Whether to search for a witness. By default, yes unless the fit is "none".
    effort, progress
        For that search; see `witness`.
    added_states
        How many hidden states to add to the fit's, in search of a chain with the same record that
        produces less. By default as many as `effort`. At most `added_states` + 2 are tried in all.

    Returns
    -------
    Bounds
        The values, which print as a table.

    Examples
    --------
    >>> found = mm.bounds(mm.example("paper"), digits=6, witness=False)
    >>> found.entropy_production, found.fit.lower, found.irreversibility
    (Decimal('0.194345'), Decimal('0.123470'), Decimal('0.0182889'))
    """
    require_chain(chain)
    options = FitOptions(
        hidden_states=hidden_states,
        method=fit,
        digits=digits,
        forbid=transitions(forbid),
        require=transitions(require),
        restarts=restarts,
        seed=seed,
        budget=budget,
    )
    require_whole("effort", effort, 1, MOST_EFFORT)
    added = effort if added_states is None else added_states
    require_whole("added_states", added, 0, MOST_HIDDEN)
    with time_limited(time_limit):
        values = EnclosedChain(chain, digits)
        found = _the_papers_bounds(values, options)
        if not (witness or (witness is None and fit != "none")):
            return found
        if Clock().expired():
            return replace(found, notes=(*found.notes, "No witness: the time limit ran out."))
        try:
            checked = witness_for(values, effort, progress)
        except TooLarge as error:
            return replace(found, notes=(*found.notes, f"No witness: {error}."))
        return _with_witness(found, checked, values, options, added)


def _the_papers_bounds(values: EnclosedChain, options: FitOptions) -> Bounds:
    """The quickest values come first, so that the time limit cuts only the slow ones short."""
    notes = about_the_graph(values)
    return Bounds(
        entropy_production=_decimal(values, "entropy_production", notes),
        coarse_grained=_decimal(values, "coarse_grained", notes),
        stationary={name: p.decimal(values.digits) for name, p in values.stationary.items()},
        irreversibility=_irreversibility(values, notes),
        fit=None if options.method == "none" else _fit(values, options, notes),
        unit=unit(values.whole),
        notes=tuple(notes),
    )


def _with_witness(
    found: Bounds, witness: Witness, values: EnclosedChain, options: FitOptions, added: int
) -> Bounds:
    lower = decimals(options.digits, ROUND_FLOOR).plus(witness.lower or Decimal(0))
    fit = found.fit
    # Past two hidden states the fit has no certificate, but what bounds every network bounds it.
    if fit and fit.hidden_states > 2 and lower > fit.lower:
        fit = replace(fit, lower=lower)
    least = least_entropy(values, lower, fit, options, added)
    notes = (*found.notes, *witness.notes)
    return replace(found, fit=fit, witness=replace(witness, lower=lower), least=least, notes=notes)


def _decimal(values: EnclosedChain, key: str, notes: list[str]) -> Decimal:
    enclosure: Enclosure = getattr(values, key)
    if (settled := enclosure.settled(values.digits)) < values.digits:
        remedy = "a longer time limit may give more"
        if enclosure.low == 0 and enclosure.high < _NEAR_ZERO:
            remedy = "it may be exactly 0, which is too much work to prove"
        note = (
            f"Only {settled} of the {values.digits} digits of the {QUANTITIES[key]} value are "
            f"settled; {remedy}."
        )
        if settled < _FEW_DIGITS and enclosure.high.is_finite():
            low, high = enclosure.floor(_FEW_DIGITS), enclosure.ceiling(_FEW_DIGITS)
            note += f" It lies between {text(low)} and {text(high)}."
        notes.append(note)
    return enclosure.decimal(values.digits)


def _irreversibility(values: EnclosedChain, notes: list[str]) -> Decimal | None:
    try:
        return _decimal(values, "irreversibility", notes)
    except SeveralLumps as error:
        notes.append(f"No irreversibility: {error}.")
        return None


def _fit(values: EnclosedChain, options: FitOptions, notes: list[str]) -> Fit | None:
    if has_several_lumps(values.chain):
        notes.append("No fit: its theory covers one class of several states only.")
        return None
    values = values.to_at_least(options.working_digits)
    try:
        found = fit_chain(
            values, options, MOST_HIDDEN if options.hidden_states else AUTOMATIC_HIDDEN
        )
    except TooLarge as error:
        if options.hidden_states is not None and not isinstance(error, OutOfTime):
            raise
        notes.append(f"No fit: {error}.")
        return None
    notes += found.notes
    return found
