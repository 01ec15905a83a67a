"""From a recording to four bounds with lower confidence limits, and the one limit to quote."""

import os
import re
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any, TypeAlias, TypeGuard, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, listing, require_whole
from ..files.streams import PathLike
from ..host import default_arithmetic
from ..model.chain import MaskedChain
from ..model.inquiries import require_marks
from ..model.marks import Mark, Observe, read_ways
from ..model.observation import Classes
from ..parallel import Progress
from ..quantities.marks import is_resolved
from ..quantities.table import BOUNDS, SINGLE_STATES
from ..recordings.counts import Jumps
from ..recordings.events import Events
from ..recordings.formats.options import ReadingOptions
from ..recordings.formats.reading import read_jumps, read_marks
from ..recordings.mark_collector import MarkCollector
from ..recordings.sequences import collect_marks, count_jumps
from . import goodness, remarks
from .estimates import (
    CoarserReadings,
    EstimateWithLimit,
    GoodnessOfFit,
    InferredFit,
    LeadingLimit,
    rounded_limit,
    rounded_time,
    to_decimal,
)
from .limits import ESTIMATORS, Limits, Settings
from .marks import MarkInference, infer_from_marks
from .maximisation import RESTARTS
from .result import Inference
from .sampling import Resolution, choose_sampling

Recorded: TypeAlias = Iterable[object] | PathLike | Jumps
Observed: TypeAlias = Iterable[object] | Observe | MaskedChain
MOST_HIDDEN = 8
_LONGEST_PATH = 1000
_SUFFIX = re.compile(r"\.(txt|csv|tsv|dat|dwt|np[yz]|mat|xlsx|jsonl?|gz|xz|bz2)$", re.IGNORECASE)
_MOSTLY_CURRENTS = 1.5  # a limit above this multiple of the currents' rests on the dwells' lengths


@overload
def infer(labels: Events | list[Events], **options: Any) -> MarkInference: ...


@overload
def infer(labels: Recorded, *, observe: Observed, **options: Any) -> MarkInference: ...


@overload
def infer(
    labels: Recorded, visible: Iterable[object] | None = None, **options: Any
) -> Inference: ...


@default_arithmetic()  # type: ignore[misc]
def infer(
    labels: Recorded,
    visible: Iterable[object] | None = None,
    *,
    classes: Classes | None = None,
    observe: Observed | None = None,
    resolved: bool | None = None,
    waits: str | None = None,
    durations: ArrayLike | None = None,
    missing: Iterable[object] | None = None,
    spelling: str | None = None,
    resolution: Resolution | None = None,
    hidden_states: int | None = None,
    fit: bool = True,
    witness: bool | None = None,
    seed: int = 0,
    restarts: int = RESTARTS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Inference | MarkInference:
    """Lower bounds on the entropy production from a recording. Ehrich (2021), Eqs. (5), (24), (49).

    The witness is a fourth bound. Each comes with a one-sided 95 % lower confidence limit, and the
    result's `limit` is the one to quote. docs/inference.md gives the methods, and what they assume.

    Parameters
    ----------
    labels
        What `count_jumps` takes, a file's path, or the result of `count_jumps` or `read_jumps`.
    visible
        The visible labels, as a list or separated by commas. By default only "H" is hidden.
    classes
        The labels of each class, by its name, in place of `visible` or beside it.
    observe
        For a record of observed transitions, whose labels are such as "u+" and "u-": the names of
        the marks, or a chain that has them. `Events` need none. See docs/marks.md.
    resolved
        Whether each mark is one single transition. By default, only if the chain shows that.
    waits
        Whether a mark's duration is the wait "before" it or "after" it. By default both are tried,
        and the lesser result is given.
    durations
        How long each label lasted. With these, the labels are dwells in continuous time.
    missing, spelling
        As for `read_jumps`.
    resolution
        The instrument's dead time, or its filter's window, in the recording's unit or as in
        "0.2ms". By default the short dwells are searched for signs of one. 0 means none.
    hidden_states
        The number of hidden states to fit. By default the Bayesian information criterion chooses.
    fit
        Whether to fit a chain, for Eq. (49). The other bounds need no model.
    witness
        Whether to add the bound for any hidden network. By default it is on if `fit` is.
    seed, restarts
        The seed of the fit's random starts, and their number for each hidden state but the first.
    executor
        Spreads the starts over workers, with no effect on the result.
    progress
        Is called with the number of starts done and their total.

    Returns
    -------
    Inference or MarkInference
        The bounds in k_B per step or per unit time, with tests of the assumptions.

    Examples
    --------
    >>> found = mm.infer(mm.simulate(mm.example("paper"), 20_000), hidden_states=2)
    >>> 0 < found.irreversibility.lower < found.limit.lower < 0.1235  # the chain's true fit
    True
    """
    first = labels[0] if isinstance(labels, list | tuple) and labels else labels
    if observe is not None or isinstance(labels, Events) or isinstance(first, Events):
        refuse_beside_marks(
            visible=visible,
            classes=classes,
            resolution=resolution,
            hidden_states=hidden_states,
            witness=witness or None,
        )
        names, are_resolved = marks_of(observe, labels)
        collector = MarkCollector(names, waits, missing, spelling)
        if _is_path(labels) and durations is None:
            record = read_marks(collector, [labels], ReadingOptions())
        else:
            record = collect_marks(collector, labels, durations)
        return infer_from_marks(record, are_resolved if resolved is None else resolved)
    if resolved is not None or waits is not None:
        raise InputError("resolved and waits belong to a record of marks; name those with observe")
    require_whole("seed", seed, 0)
    require_whole("restarts", restarts, 1)
    if hidden_states is not None:
        require_whole("hidden_states", hidden_states, 1, MOST_HIDDEN)
    settings = Settings(
        fit=fit,
        witness=fit if witness is None else witness,
        hidden_states=hidden_states,
        seed=seed,
        restarts=restarts,
        executor=executor,
        progress=progress,
    )
    if isinstance(labels, Jumps):
        if any(x is not None for x in (visible, classes, durations, missing, spelling)):
            raise InputError(
                "these jumps are counted already; drop visible, classes, durations, missing and "
                "spelling"
            )
        counts = labels
    elif _is_path(labels):
        if durations is not None:
            raise InputError("a file holds its own durations; name their column in read_jumps")
        counts = read_jumps(
            labels, visible=visible, classes=classes, missing=missing, spelling=spelling
        )
    else:
        counts = count_jumps(
            cast(Iterable[object], labels),
            visible,
            classes=classes,
            durations=durations,
            missing=missing,
            spelling=spelling,
        )
    return _report(Limits(choose_sampling(counts, resolution), settings))


def _is_path(given: object) -> TypeGuard[PathLike]:
    """Any other string is a recording with one character for each step."""
    if not isinstance(given, str):
        return isinstance(given, os.PathLike)
    return len(given) < _LONGEST_PATH and bool(os.path.isfile(given) or _SUFFIX.search(given))


def refuse_beside_marks(**options: object) -> None:
    if given := [name.replace("_", "-") for name, x in options.items() if x is not None]:
        raise InputError(f"{listing(given)} cannot be used on a record of marks; drop that")


def marks_of(observe: Observed | None, events: object = ()) -> tuple[Iterable[object], bool]:
    """Their names, and whether a model shows them to be resolved."""
    if isinstance(observe, MaskedChain):
        require_marks(observe, "a record of marks")
        return list(observe.marks), is_resolved(observe)
    if isinstance(observe, Mapping):
        marks = [Mark(name, tuple(read_ways(x))) for name, x in observe.items()]
        return list(observe), all(x.is_resolved for x in marks)
    if observe is not None:
        return observe, False
    records = cast(list[Events], [events] if isinstance(events, Events) else events)
    labels = {str(x) for record in records for x in np.unique(np.asarray(record[0], dtype=str))}
    if not (names := sorted({x[:-1] for x in labels if x[1:] and x[-1] in "+-"})):
        raise InputError('no label is a signed mark; write them as "u+", and the reverse as "u-"')
    return names, False


def _report(limits: Limits) -> Inference:
    sampling, read = limits.sampling, limits.sampling.counts
    fitted = limits.fitted if "fit" in limits.candidates else None
    tests = GoodnessOfFit(
        lengths=fitted.lengths_test if fitted else None,
        memory=goodness.memory(read) if read else None,
        stationarity=goodness.stationarity(sampling.recorded_changes),
    )
    ratio = goodness.constant_ratio(read) if read else None
    unsupported = _unsupported(limits, tests)
    supported = [name for name in limits.candidates if name not in unsupported]
    leading = _leading_limit(limits, supported)
    coarser = _coarser_readings(limits, leading, supported)
    return Inference(
        counts=sampling.recording,
        limit=leading,
        _bounds={name: _rounded(limits, name) for name in ESTIMATORS},
        _shown=tuple(limits.candidates),
        fit=_inferred_fit(limits) if fitted else None,
        unsupported=unsupported,
        resolution=None if sampling.resolution is None else rounded_time(sampling.resolution),
        interval=None if sampling.interval is None else rounded_time(sampling.interval),
        coarser=coarser,
        comparison=tuple(x.candidate for x in fitted.maxima) if fitted else (),
        goodness_of_fit=tests,
        constant_ratio=ratio,
        warnings=tuple(remarks.warnings(limits, tests, coarser)),
        _remarks=tuple(remarks.notes(limits, ratio)),
        _fitted_counts=(read or sampling.recording)._without_tape(),
    )


def _rounded(limits: Limits, name: str) -> EstimateWithLimit | None:
    """A search is run only if it is wanted, and its value has fewer digits."""
    is_searched = BOUNDS[name].is_searched
    if is_searched and name not in limits.candidates:
        return None
    value, lower, _ = limits.estimate(name)
    return EstimateWithLimit(to_decimal(value, 6 if is_searched else 10), rounded_limit(lower))


def _inferred_fit(limits: Limits) -> InferredFit:
    return InferredFit(
        **vars(_rounded(limits, "fit")),
        status=limits.fitted.status,
        hidden_states=limits.fitted.model.hidden,
        chain=limits.fitted.chain,
        likeliest=limits.fitted.likeliest,
    )


def _unsupported(limits: Limits, tests: GoodnessOfFit) -> tuple[str, ...]:
    """The bounds that assume something which a test has rejected."""
    failed, names = tests._failed(), set()
    if "stationarity" in failed:
        names.update(limits.candidates)
    if "memory" in failed:
        names.update(name for name, bound in BOUNDS.items() if SINGLE_STATES in bound.assumes)
    if "fit" in limits.candidates and ("lengths" in failed or limits.fitted.lacks_data):
        names.add("fit")
    return tuple(name for name in limits.candidates if name in names)


def _leading_limit(limits: Limits, supported: list[str]) -> LeadingLimit:
    """Of equal limits, the one that assumes least is taken."""
    unit = limits.sampling.recording.unit
    if not supported:
        return LeadingLimit(rounded_limit(0), bound=None, assumes="nothing", unit=unit)
    ordered = sorted(supported, key=lambda name: -len(BOUNDS[name].assumes))[::-1]
    name = max(ordered, key=lambda x: limits.estimate(x).lower_at_shared_risk)
    lower = rounded_limit(limits.estimate(name).lower_at_shared_risk)
    return LeadingLimit(lower, bound=name, assumes=remarks.assumptions(limits, name), unit=unit)


def _coarser_readings(
    limits: Limits, leading: LeadingLimit, supported: list[str]
) -> CoarserReadings | None:
    """For the best supported limit, if it rests on the lengths of the dwells."""
    if not supported:
        return None
    name = leading.bound
    if not (name and leading.lower):
        name = max(supported, key=lambda x: limits.estimate(x).lower)
    sampling, lower = limits.sampling, limits.estimate(name).lower
    if lower <= _MOSTLY_CURRENTS * limits.from_currents:
        return None
    rows = [(sampling.interval or sampling.frame or 0.0, lower), *limits.when_read_coarsely(name)]
    return CoarserReadings(
        bound=name,
        intervals=tuple(rounded_time(interval) for interval, _ in rows),
        limits=tuple(rounded_limit(limit) for _, limit in rows),
        unit=sampling.recording.unit,
    )
