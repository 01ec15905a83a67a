"""The one table of named quantities and lower bounds, which every command reads.

An entry's `definition` is an expression in the symbols of `symbols.py`. Those have a value in any
kind of number, so the entry at once has a formula, right digits, derivatives and verdicts.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import sympy as sp

from ..arithmetic.enclosures import Enclosure
from ..errors import InputError, UnknownName, listing, shorten
from ..evaluation.enclosed_chain import EnclosedChain
from ..model.chain import MaskedChain
from ..model.inquiries import channel_name, class_indices, require_observer, require_one_lump
from ..theory.abbreviations import Abbreviations
from ..theory.entropy import coarse_grained_formula, entropy_production_formula
from ..theory.irreversibility import (
    irreversibility_formula,
    require_separate_lumps,
    seen_in_steady_state,
)
from . import symbols as q
from .operators.currents import ALL_CHANNELS
from .operators.monomials import least_index
from .operators.sums import Area, Series

Step = tuple[int, int, int]  # a transition that is counted: its target, source and channel
RATE, ENTROPY = "per step, or per unit time", "k_B per step, or per unit time"
_STEP_OF_CYCLE = re.compile(r"(.*?)\s*:\s*([^:]*)")


@dataclass(frozen=True)
class Use:
    """A quantity as a user has written it. The labels are in the paper's order: the source last.

    States and classes are counted from 1.
    """

    chain: MaskedChain
    written: str
    labels: tuple[str, ...] = ()
    argument: sp.Expr | None = None

    def states(self, *labels: str) -> list[int]:
        if not {*(labels := labels or self.labels)} <= {*self.chain.states}:
            raise UnknownName(f"unknown name '{shorten(self.written)}'")
        return [self.chain.states.index(label) + 1 for label in labels]

    def classes(self) -> list[int] | None:
        """Those of the first two labels. None unless they name classes that are not all states."""
        names, labels = list(self.chain.classes), self.labels[:2]
        if {*labels} <= {*names} and not {*labels} <= {*self.chain.states}:
            return [names.index(label) + 1 for label in labels]
        return None

    def steps(self) -> list[Step]:
        """The transitions from the second label to the first, in the channel of a third."""
        ends = [[k + 1 for k in class_indices(self.chain)[x - 1]] for x in self.classes() or ()]
        ends = ends or [[state] for state in self.states(*self.labels[:2])]
        channel = self.channel(self.labels[2]) if self.labels[2:] else ALL_CHANNELS
        return [(i, j, channel) for i, j in product(*ends)]

    def channel(self, label: str) -> int:
        return self.chain.network.channel_names.index(str(channel_name(self.chain, label)))


@dataclass(frozen=True, kw_only=True)
class Bound:
    """What makes a quantity a lower bound on the entropy production.

    `assumes` is what it asks of the network, besides a steady state; {hidden} becomes "are 2 hidden
    states" or the like. `holds` says so in a few words. One that `is_searched` has a result of its
    own, with two ends or with a proof. An estimator is in `inference/limits.py`.
    """

    assumes: tuple[str, ...] = ()
    holds: str = "for any hidden network"
    is_searched: bool = False


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """`indices` are i, j and k for states or classes, c for a channel, and … for a cycle's states.

    `argument` follows them in brackets: a length n, a time t or an order m. In `latex`, <> is the
    path from the source to the target. The `definition` raises `InputError` where there is none.
    A `closed_form` is a shorter way to write it, and an `enclosure` a quicker route to an interval
    that holds it. A current `is_counted`, and so has a variance.
    """

    name: str
    words: str
    latex: str
    source: str
    definition: Callable[[Use], sp.Expr]
    indices: str = ""
    argument: str = ""
    unit: str = ""
    also: tuple[str, ...] = ()  # other names
    closed_form: Callable[[MaskedChain, Abbreviations], sp.Expr] | None = None
    enclosure: Callable[[EnclosedChain], Enclosure] | None = None
    is_counted: bool = False
    bound: Bound | None = None

    @property
    def label(self) -> str:
        """Its name in a printed table."""
        return self.name.replace("_", "-" if self.bound else " ")

    @property
    def pattern(self) -> str:
        """How it is written, such as p[j->i](n)."""
        path = "->".join(reversed(self.indices.removesuffix("c"))).replace("…", "i->j->k")
        inside = f"{path},channel" if self.indices.endswith("c") else path
        return self.name + f"[{inside}]" * bool(inside) + f"({self.argument})" * bool(self.argument)


def _coarse_grained(use: Use) -> sp.Expr:
    require_observer(use.chain, "the coarse-grained value")
    return q.coarse_grained


def _irreversibility(use: Use) -> sp.Expr:
    require_observer(use.chain, "the irreversibility")
    require_separate_lumps(seen_in_steady_state(use.chain))
    return q.irreversibility


def _fit(use: Use) -> sp.Expr:
    require_one_lump(use.chain, "the fit", "leave it out")
    if len(use.chain.hidden) > 2:
        raise InputError("the fit is certified for up to two hidden states only; use fewer")
    return q.fit


def _witness(use: Use) -> sp.Expr:
    raise InputError("the witness is found by search, so it has no one value; use `bounds`")


def _of_states_or_classes(
    of_states: Callable[..., sp.Expr], of_classes: Callable[..., sp.Expr]
) -> Callable[[Use], sp.Expr]:
    return lambda use: of_classes(*x) if (x := use.classes()) else of_states(*use.states())


def _visible_share(use: Use) -> sp.Expr:
    require_observer(use.chain, "a share among the visible states")
    (state,) = use.states()
    if state > len(use.chain.visible):
        raise UnknownName(f"unknown name '{shorten(use.written)}': that state is hidden")
    return q.pi(state)


def _entry_in_channel(use: Use) -> sp.Expr:
    flux = sp.Add(*(q.channel_a(i, j, channel) * q.p(j) for i, j, channel in use.steps()))
    return flux / sp.Add(*{q.p(j) for _, j, _ in use.steps()})


def _jump(use: Use, length: sp.Expr) -> sp.Expr:
    """Between two visible states, or among three classes."""
    chain, labels, classes = use.chain, use.labels, list(use.chain.classes)
    require_observer(chain, "a jump")
    if len(labels) == 3:
        if not {*labels} <= {*classes} or labels[1] in (labels[0], labels[2]):
            raise InputError(
                f"in p[i,j,k] the three are among the classes {listing(classes)}, and j "
                "differs from the other two"
            )
        return q.class_jump(*(classes.index(x) + 1 for x in labels), length)
    states = use.states()
    require_one_lump(chain, "p_ij", "write p[i,j,k](n) with three classes")
    if max(states) > len(chain.visible):
        raise InputError(f"a jump joins two of the visible states {listing(chain.visible)}")
    return (q.density if chain.continuous else q.jump)(*states, length)


def _moment(use: Use) -> sp.Expr:
    if use.chain.continuous:
        time = sp.Dummy("t", nonnegative=True)
        return Area(time**use.argument * _jump(use, time), time, 0, sp.oo)
    steps = sp.Dummy("n", integer=True)
    jump = _jump(use, steps)
    return Series(steps**use.argument * jump, steps, least_index(jump, steps), sp.oo)


def _affinity(use: Use) -> sp.Expr:
    """Of the cycle through the states in turn. In 1:hot, state 1 is left by that channel."""
    steps: list[tuple[int, str | None]] = []
    for label in use.labels:
        parts = None if label in use.chain.states else _STEP_OF_CYCLE.fullmatch(label)
        state, channel = parts.groups() if parts else (label, None)
        steps.append((use.states(state)[0], channel))
    if len(steps) > 2 and steps[-1] == (steps[0][0], None):  # the start is named again
        steps.pop()
    ends = pairwise([*steps, steps[0]])
    return sp.log(sp.Mul(*(_step_ratio(use, to, source, via) for (source, via), (to, _) in ends)))


def _step_ratio(use: Use, to: int, source: int, channel: str | None) -> sp.Expr:
    """One step of a cycle over its reverse."""
    joining = [x for x in use.chain.network.edges if {x.i + 1, x.j + 1} == {to, source}]
    start, end = (shorten(use.chain.states[x - 1]) for x in (source, to))
    if not joining:
        raise InputError(f"no transition joins {start} and {end}, so that is no cycle")
    channels = [x.channel for x in joining if x.channel]
    if channel is None and len(joining) == 1:
        return q.a(to, source) / q.a(source, to)
    if channel not in channels:
        remedy = f"write {start}:{channels[0]} or the like" if channels else "drop it"
        raise InputError(
            f"{start} and {end} are joined by {listing(channels) or 'no named channel'}, and a "
            f"cycle's step takes one channel; {remedy}"
        )
    number = use.channel(channel)
    return q.channel_a(to, source, number) / q.channel_a(source, to, number)


SINGLE_STATES = "that each visible label is a single Markov state"

TABLE = (
    Quantity(
        name="entropy_production",
        words="Entropy production",
        latex=q.entropy_production.notation,
        unit=ENTROPY,
        source="Eq. (3)",
        definition=lambda use: q.entropy_production,
        closed_form=entropy_production_formula,
        enclosure=lambda values: values.entropy_production,
    ),
    Quantity(
        name="irreversibility",
        words="Time-series irreversibility",
        latex=q.irreversibility.notation,
        unit=ENTROPY,
        source="Eq. (24)",
        definition=_irreversibility,
        closed_form=irreversibility_formula,
        enclosure=lambda values: values.irreversibility,
        bound=Bound(assumes=(SINGLE_STATES,), holds="if each visible label is one state"),
    ),
    Quantity(
        name="coarse_grained",
        words="Coarse-grained entropy production",
        latex=q.coarse_grained.notation,
        unit=ENTROPY,
        source="Eq. (5)",
        definition=_coarse_grained,
        closed_form=coarse_grained_formula,
        enclosure=lambda values: values.coarse_grained,
        bound=Bound(),
    ),
    Quantity(
        name="fit",
        words="Least entropy production with the same observables",
        latex=q.fit.notation,
        unit=ENTROPY,
        source="Eq. (49)",
        definition=_fit,
        bound=Bound(assumes=(SINGLE_STATES, "that there {hidden}"), is_searched=True),
    ),
    Quantity(
        name="witness",
        words="Bound for any hidden network",
        latex=r"\mathrm{witness}",
        unit=ENTROPY,
        source="docs/witness.md",
        definition=_witness,
        bound=Bound(is_searched=True),
    ),
    Quantity(
        name="a",
        also=("k",),
        indices="ij",
        words="Probability or rate of a transition",
        latex="a_{<>}",
        unit=RATE,
        source="Eqs. (1) and (4)",
        definition=_of_states_or_classes(q.a, q.coarse_a),
    ),
    Quantity(
        name="a",
        also=("k",),
        indices="ijc",
        words="Part of a transition in one channel",
        latex="a_{<>}",
        unit=RATE,
        source="Eq. (1)",
        definition=_entry_in_channel,
    ),
    Quantity(
        name="p",
        indices="i",
        words="Steady-state probability",
        latex="p_{<>}",
        source="Eq. (2)",
        definition=_of_states_or_classes(q.p, q.coarse_p),
    ),
    Quantity(
        name="pi",
        indices="i",
        words="Share among the visible states",
        latex=r"\pi_{<>}",
        source="Eq. (15)",
        definition=_visible_share,
    ),
    Quantity(
        name="J",
        indices="ij",
        words="Net current",
        latex="J_{<>}",
        unit=RATE,
        source="Eq. (3)",
        definition=_of_states_or_classes(q.current, q.coarse_current),
        is_counted=True,
    ),
    Quantity(
        name="J",
        indices="ijc",
        words="Net current in one channel",
        latex="J_{<>}",
        unit=RATE,
        source="Eq. (3)",
        definition=lambda use: sp.Add(*(q.channel_current(*step) for step in use.steps())),
        is_counted=True,
    ),
    Quantity(
        name="p",
        indices="ij",
        argument="n",
        words="Jump probability",
        latex="p_{<>}",
        source="Eq. (29)",
        definition=lambda use: _jump(use, use.argument),
    ),
    Quantity(
        name="psi",
        indices="ij",
        argument="t",
        words="Excursion density",
        latex=r"\psi_{<>}",
        unit="per unit time squared",
        source="Eq. (29), for rates",
        definition=lambda use: _jump(use, use.argument),
    ),
    *(
        Quantity(
            name="p",
            indices="ijk",
            argument=length,
            words="Jump from the class k through j to i",
            latex="p_{<>}",
            source="the Discussion",
            definition=lambda use: _jump(use, use.argument),
        )
        for length in "nt"
    ),
    *(
        Quantity(
            name="moment",
            indices=indices,
            argument="m",
            words="Moment of a jump's length",
            latex="m_{<>}",
            source="Eq. (29)",
            definition=_moment,
        )
        for indices in ("ij", "ijk")
    ),
    Quantity(
        name="affinity",
        indices="…",
        words="Affinity of a cycle",
        latex=r"\mathcal{A}_{<>}",
        unit="k_B",
        source="Eq. (38)",
        definition=_affinity,
    ),
)

WITHOUT_INDICES = {x.name: x for x in TABLE if not x.indices and not x.argument}
BOUNDS = {x.name: x.bound for x in TABLE if x.bound}
# The entropy production, and the bounds that are one number each.
ENTROPIES = {
    name: x
    for name, x in WITHOUT_INDICES.items()
    if name == "entropy_production" or (x.bound and not x.bound.is_searched)
}


def entries(chain: MaskedChain) -> list[Quantity]:
    """Those for the chain's kind of time."""
    return [x for x in TABLE if x.argument != ("n" if chain.continuous else "t")]
