"""A model's entropy production and the lower bounds that its observer has, at one point."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import ROUND_FLOOR, Decimal

import sympy as sp
from flint import arb

from ..arithmetic.enclosures import Enclosure
from ..clock import TIME_LIMIT, Clock, time_limited
from ..errors import NoObserver, OutOfTime, SeveralLumps, TooLarge, listing, require_whole
from ..evaluation.digits import text
from ..evaluation.enclosed_chain import EnclosedChain
from ..host import decimals, default_arithmetic
from ..lower_bounds.chain_notes import about_the_graph
from ..lower_bounds.fit.minimum import fit_chain
from ..lower_bounds.fit.options import AUTOMATIC_HIDDEN, BUDGET, MOST_HIDDEN, RESTARTS, FitOptions
from ..lower_bounds.fit.result import Fit
from ..lower_bounds.least import least_entropy
from ..lower_bounds.witness.witness import MOST_EFFORT, Witness, witness_for
from ..model.chain import MaskedChain
from ..model.inquiries import has_observer, has_several_lumps, require_chain, require_observer, unit
from ..model.validation import Transition, transitions
from ..parallel import Progress
from .bounds_result import Bounds
from .entries import Quantity, Use
from .language.expressions import Expression, Undefined
from .operators.sums import is_slow
from .remarks import about_one_way_marks
from .table import BOUNDS, ENTROPIES
from .values import enclosure, point_of

_FEW_DIGITS = 4  # With fewer than these, the range of a value says more.
_AS_GOOD = Decimal("1.001")
_NOT_NEGATIVE = Enclosure(arb(0), arb.pos_inf())
_NEAR_ZERO = 1e-200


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
    """The entropy production and its lower bounds, with every digit right.

    They are Eqs. (3), (5), (24) and (49) of Ehrich (2021), the witness, the uncertainty
    relation, and for observed transitions the passive, informed and waiting-time bounds.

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
    if not chain.marks or witness:
        require_observer(chain, "the witness" if chain.marks else "a lower bound")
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
        if not (witness or (witness is None and fit != "none" and has_observer(chain))):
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
    whole, enclosures, stationary = values.whole, {}, values.stationary
    entries = [x for x in ENTROPIES.values() if not x.bound or x.bound.applies(whole)]
    notes = _about_the_model(values)
    exprs = {}
    for entry in entries:
        try:
            exprs[entry] = entry.definition(Use(values.chain, entry.name))
        except (SeveralLumps, TooLarge) as error:
            notes.append(f"No {entry.label}: {error}.")
    for entry, expr in sorted(exprs.items(), key=lambda item: is_slow(item[1])):
        try:
            enclosures[entry.name] = _enclosure(entry, expr, values)
            notes += _about_missing_digits(entry, enclosures[entry.name], values.digits)
        except Undefined as error:
            notes.append(f"No {entry.label}: {error}.")
    found = Bounds(
        stationary={name: p.decimal(values.digits) for name, p in stationary.items()},
        _entropies={
            x.name: enclosures[x.name].decimal(values.digits) if x.name in enclosures else None
            for x in entries
        },
        fit=_fit(values, options, notes)
        if options.method != "none" and has_observer(whole)
        else None,
        unit=unit(values.whole),
        notes=tuple(notes),
    )
    return found, enclosures


def _about_the_model(values: EnclosedChain) -> list[str]:
    whole = values.whole
    notes = about_the_graph(values)
    if whole.marks:
        blurred = [x.name for x in whole.observation.marks if not x.is_resolved]
        kind = f"blurred ({listing(blurred)})" if blurred else "resolved"
        notes += [f"The informed and waiting-time bounds take the marks as {kind}."]
        return notes + about_one_way_marks(whole)
    try:
        require_observer(whole, "each")
    except NoObserver as error:
        notes.append(f"No lower bounds: {error}.")
    return notes


def _enclosure(entry: Quantity, expr: sp.Expr, values: EnclosedChain) -> Enclosure:
    if entry.enclosure:
        return entry.enclosure(values)
    expression = Expression(text=entry.name, chain=values.chain, expr=expr)
    return enclosure(expression, point_of(expression), values.digits) & _NOT_NEGATIVE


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
    # The marks are no part of the record of classes.
    names = [name for name, x in BOUNDS.items() if not (values.whole.marks and "marks" in x.needs)]
    others = {ENTROPIES[name].label: x for name, x in enclosures.items() if name in names}
    least = least_entropy(values, others, lower, fit, options, added)
    notes = (*found.notes, *witness.notes)
    if least.lower > lower * _AS_GOOD:
        notes += (_below_another(least.lower_from),)
    return replace(found, fit=fit, witness=replace(witness, lower=lower), least=least, notes=notes)


def _below_another(label: str) -> str:
    reason = {
        "irreversibility": "weighs each length of a jump apart, as no witness can",
        "uncertainty": "is a witness only in the limit of an endless memory",
    }
    return f"The witness is below the {label} bound" + (
        f", which {reason[label]}." if label in reason else "."
    )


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
