"""The table's entries for counts, random times, relaxation and cycle fluxes."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from ..errors import InputError, listing, shorten
from . import symbols as q
from .entries import RATE, Quantity, Use
from .operators.counts import Cumulant, CycleFlux, Tally
from .operators.times import Correlation, Moment, Propagator, Splitting, TimeDependent, Wait

_SOURCE = "docs/kinetics.md"
_DURATION = "steps, or units of time"


def _transitions(use: Use) -> list[Tally]:
    if use.labels[0] == use.labels[1]:
        raise InputError("count takes two different states or classes; for staying, use time[…]")
    return [use.tally()]


def _occupation(use: Use) -> list[Tally]:
    return [Tally(sp.S.One, (), use.group(*use.labels))]


def _all_transitions(use: Use) -> list[Tally]:
    states = range(len(use.chain.states))
    return [Tally(sp.S.One, states, states)]


def _passage(use: Use) -> Wait:
    """From the second label until the first, or any third, is reached."""
    target, start, *rivals = map(use.group, use.labels)
    ends = {*target}.union(*rivals)
    if shared := (ends & {*start}) or {*target} & set().union(*rivals):
        names = listing(use.chain.states[x] for x in sorted(shared))
        roles = "the start and a target" if shared & {*start} else "the target and its rival"
        raise InputError(f"in {shorten(use.written)}, {roles} both hold {names}; choose another")
    return Wait(start, tuple(sorted(ends)))


def _dwell(use: Use) -> Wait:
    inside = use.group(*use.labels)
    outside = tuple(x for x in range(len(use.chain.states)) if x not in inside)
    return Wait(inside, outside, is_dwell=True)


def _time_dependent(kind: type[TimeDependent], use: Use) -> sp.Expr:
    targets, sources = map(use.group, use.labels)
    return kind(Wait(sources, targets).packed, use.argument)


def cycle_flux(use: Use) -> sp.Expr:
    steps = use.simple_cycle()
    rates = (q.a(i, j) if x is None else q.channel_a(i, j, use.channel(x)) for i, j, x in steps)
    return sp.Mul(*rates) * CycleFlux(*sorted(x - 1 for x, _, _ in steps))


def mean_rate(count: Callable[[Use], list[Tally]], use: Use) -> sp.Expr:
    """What a count stands for by itself."""
    return Cumulant.of((count(use), 1))


def _counted(count: Callable[[Use], list[Tally]]) -> Callable[..., Quantity]:
    return partial(Quantity, source=_SOURCE, count=count, definition=partial(mean_rate, count))


def _timed(wait: Callable[[Use], Wait]) -> Callable[..., Quantity]:
    """Alone, a random time stands for its mean."""
    return partial(
        Quantity,
        source=_SOURCE,
        unit=_DURATION,
        wait=wait,
        definition=lambda use: Moment(wait(use).packed, 1),
    )


KINETICS = (
    *(
        _counted(_transitions)(
            name="count", indices=indices, words="One-way flux", latex=r"\Phi_{<>}", unit=RATE
        )
        for indices in ("ij", "ijc")
    ),
    _counted(_occupation)(name="time", indices="i", words="Share of the time", latex="p_{<>}"),
    _counted(_all_transitions)(
        name="activity", words="Dynamical activity", latex=r"\mathcal{K}", unit=RATE
    ),
    _timed(_passage)(
        name="passage",
        indices="ij",
        needs_arrow=True,
        words="Mean first-passage time",
        latex=r"\langle T_{<>} \rangle",
    ),
    _timed(_dwell)(
        name="dwell", indices="i", words="Mean dwell time", latex=r"\langle \tau_{<>} \rangle"
    ),
    Quantity(
        name="splitting",
        indices="ijr",
        needs_arrow=True,
        words="Splitting probability",
        latex=r"\Pi_{<>}",
        source=_SOURCE,
        definition=lambda use: Splitting(_passage(use).packed, use.group(use.labels[0])),
    ),
    *(
        Quantity(
            name=kind.__name__.lower(),
            indices="ij",
            argument=length,
            shortest=0,
            needs_arrow=True,
            words=words,
            latex=latex,
            source=_SOURCE,
            definition=partial(_time_dependent, kind),
        )
        for kind, words, latex in (
            (Propagator, "Propagator", "P_{<>}"),
            (Correlation, "Joint probability in the steady state", r"\mathcal{G}_{<>}"),
        )
        for length in "nt"
    ),
    Quantity(
        name="cycle_flux",
        indices="…",
        words="One-way cycle flux",
        latex=r"\mathcal{J}_{<>}",
        unit=RATE,
        source=_SOURCE,
        definition=cycle_flux,
    ),
)
