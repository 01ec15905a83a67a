"""What `infer` says in words about its results."""

from collections.abc import Iterator

from ..errors import counted, listing, shorten
from ..evaluation.digits import text
from ..lower_bounds.chain_notes import ONE_VISIBLE
from ..lower_bounds.witness.file_format import MOST_CLASSES
from ..model.graph import one_way
from ..quantities.table import BOUNDS
from ..recordings.counts import Jumps
from .comparison import AUTOMATIC_HIDDEN
from .estimates import (
    REJECTED,
    TIME_UNITS,
    CoarserReadings,
    GoodnessOfFit,
    p_text,
    rounded_limit,
    rounded_time,
    shown_name,
)
from .goodness import drifts_slowly
from .limits import Limits
from .sampling import Sampling

_FEWEST_JUMPS = 100


def assumptions(limits: Limits, bound: str) -> str:
    hidden, sampling = limits.fitted.model.hidden if bound == "fit" else 0, limits.sampling
    size = f"{'is' if hidden == 1 else 'are'} {counted(hidden, 'hidden state')}"
    labels = "that no dwell was missed or smoothed away"
    if sampling.is_blurred:
        window = _time(sampling, sampling.resolution)
        labels = (
            f"a dead time, or a filter that is symmetric in time, of at most {window}, with no "
            "much longer bursts of missed dwells"
        )
    state = "a steady state that is recorded for much longer than it takes to relax"
    network = ", ".join(BOUNDS[bound].assumes) or "a Markov network of any size"
    return f"{state}, {network.format(hidden=size)}, and {labels}"


def _time(sampling: Sampling, time: float | None) -> str:
    counts, shown = sampling.recording, rounded_time(time or 0)
    if not counts.continuous:
        return counted(int(shown), "step")
    return f"{text(shown)} {TIME_UNITS[counts.unit]}"


def notes(limits: Limits, ratio: float | None) -> Iterator[str]:
    yield from limits.sampling.recording.notes
    yield from _about_the_classes(limits.sampling.recording)
    yield from _about_the_sampling(limits.sampling)
    if "fit" in limits.candidates:
        yield from _about_the_fit(limits)
    yield from _about_the_ratio(ratio)


def warnings(
    limits: Limits, tests: GoodnessOfFit, coarser: CoarserReadings | None
) -> Iterator[str]:
    sampling, counts = limits.sampling, limits.sampling.recording
    yield from _about_the_tests(limits, tests)
    yield from _about_missed_dwells(sampling)
    yield from _about_one_way_steps(sampling)
    if drifts_slowly(sampling.recorded_changes):
        yield (
            "The rate of changes drifts slowly along the recording, or differs between its "
            "trajectories. The limits may then exceed the average over a longer time, or over "
            "more trajectories."
        )
    number, noun = counts.jumps, "jump"
    if counts._lumps:
        number, noun = sampling.recorded_changes.total, "change"
    if number < _FEWEST_JUMPS:
        yield f"The data are too few for reliable limits: {counted(number, noun)}."
    if limits.settings.fit and limits.obstacle and counts.visible:
        yield f"No fit: {limits.obstacle}."
    if "fit" in limits.candidates and limits.fitted.lacks_data:
        model = limits.fitted.model
        yield (
            "The data are too few to support the fit: "
            f"{counted(limits.fitted.observations, 'excursion' if model.hidden else 'jump')} for "
            f"{counted(model.parameters, 'parameter')}. Do not rely on it or on its limit."
        )
    if limits.settings.witness and "witness" not in limits.candidates:
        yield f"No witness: it takes up to {MOST_CLASSES} classes; merge some with --class."
    if limits.current_may_be_faked:
        yield (
            "The coarse-grained limit holds for a dead time, and for a filter that is symmetric in "
            "time, such as a moving average or median. A filter that is not, such as an RC filter, "
            "can fake a current of this size among three levels."
        )
    if coarser:
        advice = "" if sampling.is_blurred else " If your instrument has one, give --resolution."
        from_order = text(rounded_limit(limits.from_currents))
        yield (
            f"The {shown_name(coarser.bound)} limit rests on the shape of the short dwells; the "
            f"order of the classes alone gives {from_order}. A dead time or a filter fakes such a "
            "shape even at equilibrium, so see how the limit changes as the recording is read more "
            f"coarsely.{advice}"
        )


def _about_the_classes(counts: Jumps) -> Iterator[str]:
    if counts._lumps:
        classes = (f"{shorten(name)} = {listing(x)}" for name, x in counts.classes.items())
        yield f"Classes: {'; '.join(classes)}."
        if not counts.visible:
            yield "The fit and the irreversibility need a visible state: a class of one label."
        elif len(counts.classes) > len(counts.visible) + 1:
            yield "The fit and the irreversibility take all classes of several labels as one."
        return
    note = f"Visible: {listing(counts.visible)}. Hidden: {listing(counts.hidden_labels) or 'none'}."
    if len(counts.hidden_labels) > 1:
        note += (
            " The hidden labels count as one class, which can only weaken the bounds; --class "
            "keeps them apart."
        )
    yield note
    if len(counts.visible) == 1:
        yield ONE_VISIBLE


def _about_the_sampling(sampling: Sampling) -> Iterator[str]:
    if sampling.recording.continuous and sampling.frame:
        yield (
            f"The dwells are whole frames of {_time(sampling, sampling.frame)}, so they were read "
            "as discrete time."
        )
    if sampling.is_blurred:
        cost = rounded_time(float(f"{sampling.allowance:.2g}"))
        yield (
            f"To be safe against a resolution of {_time(sampling, sampling.resolution)}, the "
            f"recording was read only every {_time(sampling, sampling.interval)}. For what is "
            f"left, {text(cost)} k_B {sampling.recording.unit} was taken off the bounds that use "
            "the dwells' lengths; that allowance rests on simulations, and on no proof. Only the "
            "coarse-grained estimate is that of the whole recording."
        )


def _about_missed_dwells(sampling: Sampling) -> Iterator[str]:
    if sign := sampling.sign:
        found = (
            f"Short dwells seem to be missing: {sign.description}. That suggests a dead time or a "
            f"filter of {_time(sampling, sign.resolution)}"
        )
        if sampling.given is None:
            yield (
                f"{found}, which was taken as the resolution. Give the true one with --resolution, "
                "or 0 if the instrument misses nothing."
            )
        elif sign.resolution > 1.5 * max(sampling.given, sampling.frame or 0):
            yield f"{found}. The limits are not safe against that, since --resolution is less."
    if sampling.is_blurred and (not sampling.changes or sampling.changes.total < _FEWEST_JUMPS):
        yield (
            f"Read every {_time(sampling, sampling.interval)}, the data are too few for reliable "
            "limits; check the unit of --resolution."
        )


def _about_one_way_steps(sampling: Sampling) -> Iterator[str]:
    counts = sampling.recording
    names = list(map(shorten, counts.classes))
    if not counts._lumps:
        names = [*map(shorten, counts.visible), "the hidden states"]
    tables = {
        "The transition": sampling.recorded_changes.pairs,
        "An excursion": counts.excursions.sum(axis=0),
    }
    for kind, table in tables.items():
        for i, j in one_way(table > 0)[:6]:
            yield (
                f"{kind} {names[j]} -> {names[i]} was seen {counted(int(table[i, j]), 'time')} and "
                "its reverse never: one direction only. Estimates that hold it are infinite; "
                "their limits are finite."
            )


def _about_the_fit(limits: Limits) -> Iterator[str]:
    model, automatic = limits.fitted.model, limits.settings.hidden_states is None
    reason = ", the number with the least BIC" if automatic and model.hidden else ""
    yield f"The fit bounds networks with {counted(model.hidden, 'hidden state')}{reason}."
    if limits.sampling.interval:
        step = _time(limits.sampling, limits.sampling.interval)
        yield f"The fitted chain makes one step in {step}."
    if automatic and model.hidden == AUTOMATIC_HIDDEN:
        yield "No larger number was tried; ask for one with --hidden-states."
    if model.visible == 1 and limits.fitted.estimate.value:
        yield (
            "With one visible state only the shape of the hidden dwells can make the fit "
            "positive, and missed short events mimic such a shape."
        )
    if model.hidden > 2:
        yield (
            "With more than two hidden states the fit's estimate is only the least found, and its "
            "limit is the better of the coarse-grained one and the irreversibility's."
        )


def _about_the_tests(limits: Limits, tests: GoodnessOfFit) -> Iterator[str]:
    hidden = limits.fitted.model.hidden if "fit" in limits.candidates else 0
    meanings = {
        "memory": "the visible states have memory, so each may stand for several, or a filter has "
        "blurred them (see --resolution). The fit and the irreversibility are unsupported",
        "lengths": f"the excursions are not those of a chain with {counted(hidden, 'hidden state')}"
        ". The fit is unsupported",
        "stationarity": "the trajectories start in another way than they end, so this is no steady "
        "state, and no limit is supported. What looks irreversible may be relaxation",
    }
    failed = tests._failed()
    for name, meaning in meanings.items():
        if name in failed:
            yield f"The data reject the model ({p_text(failed[name])}): {meaning}."


def _about_the_ratio(p: float | None) -> list[str]:
    if p is None:
        return []
    if p < REJECTED:
        return [
            f"The ratio of opposite jumps varies with their length ({p_text(p)}), unlike that "
            "of a ring with adjacent visible states."
        ]
    return [
        f"The ratio of opposite jumps may be constant ({p_text(p)}), as a ring's is. That does not "
        "show that there is one cycle, nor that the irreversibility is all of the entropy "
        "production."
    ]
