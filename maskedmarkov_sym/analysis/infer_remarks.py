"""What `infer` says in words about its results."""

from ..errors import counted, listing, shorten
from ..inference.comparison import AUTOMATIC_HIDDEN
from ..inference.likelihood import Likelihood
from ..model.graph import one_way
from ..recordings.counts import Jumps
from .chain_notes import ONE_VISIBLE
from .infer_result import GoodnessOfFit, InferredFit, p_text

_PER_PARAMETER = 20  # excursions, below which a fit is called unsupported
_FEWEST_JUMPS = 100
_REJECTED = 0.01  # the p-value below which a test fails


def about_the_counts(counts: Jumps) -> list[str]:
    hidden = listing(counts.hidden_labels) or "none"
    notes = [*counts.notes, f"Visible: {listing(counts.visible)}. Hidden: {hidden}."]
    if len(counts.hidden_labels) > 1:
        notes[-1] += " The hidden labels count as one class, which can only weaken the bounds."
    if len(counts.visible) == 1:
        notes.append(ONE_VISIBLE)
    if counts.continuous:
        notes.append("Dwells that were too short to be detected are not corrected for.")
    return notes


def about_scarce_jumps(counts: Jumps) -> list[str]:
    """Warnings of jumps that were seen in one direction only, and of too few jumps in all."""
    names, warnings = [*map(shorten, counts.visible), "the hidden states"], []
    totals = counts.excursions.sum(axis=0)
    for table, kind in ((counts._pairs, "The transition"), (totals, "An excursion")):
        for i, j in one_way(table > 0)[:6]:
            warnings.append(
                f"{kind} {names[j]} -> {names[i]} was seen {counted(int(table[i, j]), 'time')} and "
                "its reverse never: one direction only. Estimates that hold it are infinite; "
                "their limits are finite."
            )
    if counts.jumps < _FEWEST_JUMPS:
        warnings.append(
            f"The data are too few for reliable limits: {counted(counts.jumps, 'jump')}."
        )
    return warnings


def about_the_fit(model: Likelihood, fitted: InferredFit, automatic: bool) -> list[str]:
    reason = ", the number with the least BIC" if automatic else ""
    notes = [f"The fit bounds networks with {counted(model.hidden, 'hidden state')}{reason}."]
    if automatic and model.hidden == AUTOMATIC_HIDDEN:
        notes.append("No larger number was tried; ask for one with --hidden-states.")
    if model.visible == 1 and fitted.value:
        notes.append(
            "With one visible state only the shape of the hidden dwells can make the fit "
            "positive, and missed short events mimic such a shape."
        )
    if model.hidden > 2:
        notes.append(
            "With more than two hidden states the fit's estimate is only the least found, and its "
            "limit is that of the model-free bounds."
        )
    return notes


def about_the_tests(tests: GoodnessOfFit, fitted: InferredFit | None) -> list[str]:
    size = counted(fitted.hidden_states if fitted else 0, "hidden state")
    meanings = {
        "memory": "the visible states have memory, so each may stand for several. No limit here "
        "is reliable",
        "lengths": f"the excursions are not those of a chain with {size}. The fit and its limit "
        "are not reliable",
        "stationarity": "the trajectories start and end in different states, so this is no steady "
        "state. Part of the irreversibility may be relaxation",
    }
    return [
        f"The data reject the model ({p_text(p)}): {meaning}."
        for name, meaning in meanings.items()
        if (p := getattr(tests, name)) is not None and p < _REJECTED
    ]


def about_the_ratio(p: float | None) -> list[str]:
    if p is None:
        return []
    if p < _REJECTED:
        return [
            f"The ratio of opposite jumps varies with their length ({p_text(p)}), unlike that "
            "of a ring with adjacent visible states."
        ]
    return [
        f"The ratio of opposite jumps may be constant ({p_text(p)}), as a ring's is. That does not "
        "show that there is one cycle, nor that the irreversibility is all of the entropy "
        "production."
    ]


def about_the_support(model: Likelihood) -> list[str]:
    """A warning if the fit has too many parameters for the data."""
    counts, noun = model.counts, "excursion" if model.hidden else "jump"
    number = int(counts.excursions.sum()) if model.hidden else counts.jumps
    if number >= _PER_PARAMETER * model.parameters:
        return []
    return [
        f"The data are too few to support the fit: {counted(number, noun)} for "
        f"{counted(model.parameters, 'parameter')}. Do not rely on it or on its limit."
    ]
