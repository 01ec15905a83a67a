"""What an entry of the table of quantities holds, and how a user's text refers to one."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import sympy as sp

from ..arithmetic.enclosures import Enclosure
from ..errors import InputError, UnknownName, listing, shorten
from ..evaluation.enclosed_chain import EnclosedChain
from ..model.chain import MaskedChain
from ..model.inquiries import channel_name, class_indices
from ..model.network import Edge
from ..theory.abbreviations import Abbreviations
from .operators.counts import ALL_CHANNELS, Tally
from .operators.times import States, Wait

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
        labels = labels or self.labels
        if unknown := [x for x in labels if x not in self.chain.states]:
            raise UnknownName(
                f"unknown name '{shorten(self.written)}': the model has no state {listing(unknown)}"
            )
        return [self.chain.states.index(label) + 1 for label in labels]

    def classes(self) -> list[int] | None:
        """Those of the first two labels. None unless they name classes that are not all states."""
        names, labels = list(self.chain.classes), self.labels[:2]
        if {*labels} <= {*names} and not {*labels} <= {*self.chain.states}:
            return [names.index(label) + 1 for label in labels]
        return None

    def group(self, label: str) -> States:
        """The states that a state's or a class's name stands for, counted from 0."""
        chain = self.chain
        if label in chain.states and not (label in self.labels[:2] and self.classes()):
            return (chain.states.index(label),)
        if label not in chain.classes:
            raise UnknownName(
                f"unknown name '{shorten(self.written)}': the model has no state or class "
                f"{shorten(label)}"
            )
        return tuple(class_indices(chain)[list(chain.classes).index(label)])

    def tally(self) -> Tally:
        """The transitions from the second label to the first, in the channel of a third."""
        channel = self.channel(self.labels[2]) if self.labels[2:] else ALL_CHANNELS
        return Tally(sp.S.One, self.group(self.labels[0]), self.group(self.labels[1]), channel)

    def steps(self) -> list[Step]:
        _, targets, sources, channel = self.tally()
        return [(i + 1, j + 1, channel) for i, j in product(targets, sources)]

    def cycle(self) -> Iterator[tuple[int, int, str | None]]:
        """Each step's target, source and channel. In 1:hot, state 1 is left by that channel."""
        steps: list[tuple[int, str | None]] = []
        for label in self.labels:
            parts = None if label in self.chain.states else _STEP_OF_CYCLE.fullmatch(label)
            state, channel = parts.groups() if parts else (label, None)
            steps.append((self.states(state)[0], channel))
        if len(steps) > 2 and steps[-1] == (steps[0][0], None):  # the start is named again
            steps.pop()
        for (source, channel), (to, _) in pairwise([*steps, steps[0]]):
            if not (joining := self.joining(to, source)):
                start, end = (shorten(self.chain.states[x - 1]) for x in (source, to))
                raise InputError(f"no transition joins {start} and {end}, so that is no cycle")
            if channel is not None and channel not in (x.channel for x in joining):
                raise self.no_such_step(to, source)
            yield to, source, channel

    def simple_cycle(self) -> list[tuple[int, int, str | None]]:
        """The same, for one that passes no state and no transition twice."""
        steps = list(self.cycle())
        states, channels = [x for _, x, _ in steps], {x for _, _, x in steps}
        if repeated := [x for k, x in enumerate(states) if x in states[:k]]:
            name = shorten(self.chain.states[repeated[0] - 1])
            raise InputError(f"the cycle passes {name} twice; name each state once")
        if len(steps) == 2 and (None in channels or len(channels) == 1):
            if None in channels and len(self.joining(*steps[0][:2])) > 1:
                raise self.no_such_step(*steps[0][:2])
            raise InputError(
                "there and back by one transition is no cycle; add a state or a channel"
            )
        return steps

    def joining(self, to: int, source: int) -> list[Edge]:
        return [x for x in self.chain.network.edges if {x.i + 1, x.j + 1} == {to, source}]

    def no_such_step(self, to: int, source: int) -> InputError:
        start, end = (shorten(self.chain.states[x - 1]) for x in (source, to))
        channels = [x.channel for x in self.joining(to, source) if x.channel]
        remedy = f"write {start}:{channels[0]} or the like" if channels else "drop it"
        return InputError(
            f"{start} and {end} are joined by {listing(channels) or 'no named channel'}, and a "
            f"cycle's step takes one channel; {remedy}"
        )

    def channel(self, label: str) -> int:
        return self.chain.network.channel_names.index(str(channel_name(self.chain, label)))


@dataclass(frozen=True, kw_only=True)
class Bound:
    """What makes a quantity a lower bound on the entropy production.

    `assumes` is what it asks of the network, besides a steady state; {hidden} becomes "are 2 hidden
    states" or the like. `holds` says so in a few words. One that `is_searched` has a result of its
    own, with two ends or with a proof. The estimators are in `inference/`.
    """

    assumes: tuple[str, ...] = ()
    holds: str = "for any hidden network"
    needs: tuple[str, ...] = ("classes",)  # one of these must be observed
    is_searched: bool = False

    def applies(self, chain: MaskedChain) -> bool:
        return any(getattr(chain, kind) for kind in self.needs)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """`indices` are i, j and k for states or classes, u and v for marks, and … for a cycle's
    states. After a comma, c is a channel and r a rival state.

    `argument` follows them in brackets: a length n, a time t or an order m. In `latex`, <> is the
    path from the source to the target. The `definition` raises `InputError` where there is none.
    A `closed_form` is a shorter way to write it, and an `enclosure` a quicker route to an interval
    that holds it. If it is the mean of a count or of a random time, `count` or `wait` gives that.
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
    count: Callable[[Use], list[Tally]] | None = None
    wait: Callable[[Use], Wait] | None = None
    shortest: int = 1  # of a length n
    needs_arrow: bool = False  # since the paper's order of indices would surprise here
    bound: Bound | None = None

    @property
    def label(self) -> str:
        """Its name in a printed table."""
        return self.name.replace("_", "-" if self.bound else " ")

    @property
    def is_compact(self) -> bool:
        """Whether it may be written without brackets, as J12 is."""
        return not self.needs_arrow and "u" not in self.indices

    @property
    def pattern(self) -> str:
        """How it is written, such as p[j->i](n)."""
        path = "->".join(reversed(self.indices.rstrip("cr"))).replace("…", "i->j->k")
        inside = path + {"c": ",channel", "r": ",rival"}.get(self.indices[-1:], "")
        return self.name + f"[{inside}]" * bool(inside) + f"({self.argument})" * bool(self.argument)
