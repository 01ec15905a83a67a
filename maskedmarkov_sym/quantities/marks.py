"""The table's entries for observed transitions, and the uncertainty relation."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from ..errors import TooLarge, UnknownName, listing, shorten
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import class_indices, has_observer, require_marks, require_observer
from ..model.marks import signed_labels
from ..theory.fluxes import touching
from ..theory.marks import opposite_pairs
from .entries import ENTROPY, RATE, Bound, Quantity, Use
from .kinetics import mean_rate
from .operators.counts import ALL_CHANNELS, Cumulant, Tally, packed
from .operators.marks import FluxTerm, PairDensity, PairRate, WaitingGain, pair_divergence
from .operators.precision import CurrentPrecision

_SOURCE = "docs/marks.md"
_MOST_CURRENTS = 45  # those among ten classes
ALL_SEEN = "that each mark and its reverse are seen whenever they happen"


def _number(use: Use, label: str) -> int:
    """Of a signed mark."""
    require_marks(use.chain, shorten(use.written))
    if label not in (labels := signed_labels(use.chain.marks)):
        raise UnknownName(f"unknown name '{shorten(use.written)}': the marks are {listing(labels)}")
    return labels.index(label)


def _events(chain: MaskedChain, number: int) -> list[Tally]:
    """The count of a signed mark. A transient state may have been left out of the chain."""
    found, channels = [], chain.network.channel_names
    for source, target, channel in chain.observation.marks[number // 2].ways:
        if {source, target} <= {*chain.states} and channel in (None, *channels):
            j, i = chain.states.index(source), chain.states.index(target)
            if number % 2:
                i, j = j, i
            via = ALL_CHANNELS if channel is None else channels.index(channel)
            found.append(Tally(sp.S.One, [i], [j], via))
    return found


def _net_count(chain: MaskedChain, number: int) -> list[Tally]:
    return [x for tally in _events(chain, number) for x in tally.net()]


def _rate(chain: MaskedChain, number: int) -> sp.Expr:
    return Cumulant.of((_events(chain, number), 1))


def _signed_count(use: Use) -> list[Tally]:
    return _events(use.chain, _number(use, *use.labels))


def _current(use: Use) -> list[Tally]:
    (label,) = use.labels
    return _net_count(use.chain, _number(use, label + "+" * (label in use.chain.marks)))


def _pair(use: Use) -> list[int]:
    return [_number(use, label) for label in reversed(use.labels)]


def _waiting(use: Use) -> sp.Expr:
    return PairDensity(tuple(_pair(use)), use.argument) / _rate(use.chain, _pair(use)[0])


def is_resolved(chain: MaskedChain) -> bool:
    return all(mark.is_resolved for mark in chain.observation.marks)


def _passive(use: Use) -> sp.Expr:
    require_marks(use.chain, "the passive bound")
    rates = [_rate(use.chain, k) for k in range(2 * len(use.chain.marks))]
    return sp.Add(*(FluxTerm(x, y, 1, 1) for x, y in zip(rates[::2], rates[1::2])))


def _informed(use: Use) -> sp.Expr:
    """D[ν] − passive, written with the chance of j after i, so that no infinity is subtracted."""
    require_marks(chain := use.chain, "the informed bound")
    if not is_resolved(chain):
        return pair_divergence(chain) / 2
    terms = (
        FluxTerm(PairRate(*x), PairRate(*y), _rate(chain, x[0]), _rate(chain, y[0]))
        for x, y in opposite_pairs(len(chain.marks))
    )
    return sp.Add(*terms)


def _waiting_time(use: Use) -> sp.Expr:
    require_marks(use.chain, "the waiting-time bound")
    return _informed(use) + WaitingGain(len(use.chain.marks)) / (1 if is_resolved(use.chain) else 2)


def _uncertainty(use: Use) -> sp.Expr:
    """Over all net counts that are observed: those of the marks, and those between classes."""
    chain = use.chain
    currents = [_net_count(chain, 2 * k) for k in range(len(chain.marks))]
    if has_observer(chain) or not currents:
        require_observer(chain, "the uncertainty relation")
        classes = class_indices(chain)
        pairs = graph.pairs(touching(chain))
        currents += [Tally(sp.S.One, classes[i], classes[j]).net() for i, j in pairs]
    if len(currents) > _MOST_CURRENTS + len(chain.classes):
        raise TooLarge(f"{len(currents):,} currents are observed, which are too many to weight")
    precision = CurrentPrecision(*map(packed, currents)) if currents else sp.S.Zero
    return precision if chain.continuous else sp.log(1 + precision)


def _bound(
    name: str, words: str, subscript: str, definition: Callable[[Use], sp.Expr], bound: Bound
) -> Quantity:
    latex = rf"\Delta\Sigma_{{\mathrm{{{subscript}}}}}"
    return Quantity(
        name=name,
        words=words,
        latex=latex,
        unit=ENTROPY,
        source=_SOURCE,
        definition=definition,
        bound=bound,
    )


_OF_MARKS = Bound(assumes=(ALL_SEEN,), holds="if no mark is missed", needs=("marks",))
MARKS = (
    _bound("waiting_time", "Waiting-time bound", "wait", _waiting_time, _OF_MARKS),
    _bound("informed", "Informed partial entropy production", "inf", _informed, _OF_MARKS),
    _bound("passive", "Passive partial entropy production", "pas", _passive, _OF_MARKS),
    _bound(
        "uncertainty",
        "Bound of the uncertainty relation",
        "TUR",
        _uncertainty,
        Bound(needs=("classes", "marks")),
    ),
    *(
        Quantity(
            name=name,
            indices="u",
            words=words,
            latex=latex,
            unit=RATE,
            source=_SOURCE,
            count=count,
            definition=partial(mean_rate, count),
        )
        for name, words, latex, count in (
            ("J", "Net count of a mark", "J_{<>}", _current),
            ("count", "Rate of a mark", r"\nu_{<>}", _signed_count),
        )
    ),
    Quantity(
        name="pair",
        indices="vu",
        needs_arrow=True,
        words="Rate of one mark with another as the next",
        latex=r"\nu_{<>}",
        unit=RATE,
        source=_SOURCE,
        definition=lambda use: PairRate(*_pair(use)),
    ),
    *(
        Quantity(
            name="waiting",
            indices="vu",
            argument=length,
            needs_arrow=True,
            words="Density of the wait from one mark to the next",
            latex=r"\psi_{<>}",
            source=_SOURCE,
            definition=_waiting,
        )
        for length in "nt"
    ),
)
