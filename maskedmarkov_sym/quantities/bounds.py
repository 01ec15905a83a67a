"""A model's entropy production and its four lower bounds, at one point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import ROUND_FLOOR, Decimal
from typing import Any

from ..arithmetic.enclosures import Enclosure
from ..clock import TIME_LIMIT, Clock, time_limited
from ..errors import NoObserver, OutOfTime, SeveralLumps, TooLarge, counted, require_whole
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
from ..model.inquiries import has_several_lumps, require_chain, require_observer, unit
from ..model.validation import Transition, transitions
from ..parallel import Progress
from ..printing import latex_tables
from ..printing.latex_tables import number, prose
from ..printing.tables import Report
from .entries import Quantity, Use
from .language.expressions import Expression
from .table import BOUNDS, ENTROPIES, WITHOUT_INDICES
from .values import enclosure, point_of

_FEW_DIGITS = 4  # With fewer than these, the range of a value says more.
_NEAR_ZERO = 1e-200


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
        ΔΣ_DKL, Eq. (24), a lower bound if each visible label is one state. It is None where two
        classes of several states touch, since the jump probabilities need not determine it.
    coarse_grained
        Eq. (5), a lower bound for any hidden network.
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
        return rows + [self._row(key, f"lower bound, {BOUNDS[key].holds}") for key in others]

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
    require_observer(chain, "a lower bound")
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
        found, enclosures = without_witness(values, options)
        if not (witness or (witness is None and fit != "none")):
            return found
        if Clock().expired():
            return replace(found, notes=(*found.notes, "No witness: the time limit ran out."))
        try:
            checked = witness_for(values, effort, progress)
        except TooLarge as error:
            return replace(found, notes=(*found.notes, f"No witness: {error}."))
        return _with_witness(found, checked, values, enclosures, options, added)


def without_witness(
    values: EnclosedChain, options: FitOptions
) -> tuple[Bounds, dict[str, Enclosure]]:
    """The quickest values come first, so that the time limit cuts only the slow ones short."""
    enclosures, stationary, entries = {}, values.stationary, list(ENTROPIES.values())
    try:
        require_observer(values.whole, "each")
        notes = about_the_graph(values)
    except NoObserver as error:
        notes = [*values.whole.notes, f"No lower bounds: {error}."]
        entries = [x for x in entries if not x.bound]
    # A bound that assumes more uses more of the record, and takes longer.
    for entry in sorted(entries, key=lambda x: len(x.bound.assumes) if x.bound else 0):
        try:
            enclosures[entry.name] = _enclosure(entry, values)
            notes += _about_missing_digits(entry, enclosures[entry.name], values.digits)
        except SeveralLumps as error:
            notes.append(f"No {entry.label}: {error}.")
    found = Bounds(
        stationary={name: p.decimal(values.digits) for name, p in stationary.items()},
        _entropies={
            x.name: enclosures[x.name].decimal(values.digits) if x.name in enclosures else None
            for x in entries
        },
        fit=None if options.method == "none" else _fit(values, options, notes),
        unit=unit(values.whole),
        notes=tuple(notes),
    )
    return found, enclosures


def _enclosure(entry: Quantity, values: EnclosedChain) -> Enclosure:
    expr = entry.definition(Use(values.chain, entry.name))  # It refuses a chain that has none.
    if entry.enclosure:
        return entry.enclosure(values)
    # The name is not read as text, since a model's own definition of it would go first.
    expression = Expression(text=entry.name, chain=values.chain, expr=expr)
    return enclosure(expression, point_of(expression), values.digits)


def _with_witness(
    found: Bounds,
    witness: Witness,
    values: EnclosedChain,
    enclosures: Mapping[str, Enclosure],
    options: FitOptions,
    added: int,
) -> Bounds:
    lower = decimals(options.digits, ROUND_FLOOR).plus(witness.lower or Decimal(0))
    fit = found.fit
    # Past two hidden states the fit has no certificate, but what bounds every network bounds it.
    if fit and fit.hidden_states > 2 and lower > fit.lower:
        fit = replace(fit, lower=lower)
    others = {ENTROPIES[name].label: x for name, x in enclosures.items() if name in BOUNDS}
    least = least_entropy(values, others, lower, fit, options, added)
    notes = (*found.notes, *witness.notes)
    return replace(found, fit=fit, witness=replace(witness, lower=lower), least=least, notes=notes)


def _about_missing_digits(entry: Quantity, found: Enclosure, digits: int) -> list[str]:
    if (settled := found.settled(digits)) == digits:
        return []
    remedy = "a longer time limit may give more"
    if found.low == 0 and found.high < _NEAR_ZERO:
        remedy = "it may be exactly 0, which is too much work to prove"
    note = (
        f"Only {settled} of the {digits} digits of the {entry.label} value are settled; {remedy}."
    )
    if settled < _FEW_DIGITS and found.high.is_finite():
        low, high = found.floor(_FEW_DIGITS), found.ceiling(_FEW_DIGITS)
        note += f" It lies between {text(low)} and {text(high)}."
    return [note]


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
