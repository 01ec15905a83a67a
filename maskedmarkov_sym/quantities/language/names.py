"""Read the names of a chain's quantities, such as a12, J[1,2,hot] and p12(n)."""

import re
from collections.abc import Callable
from itertools import pairwise, product
from typing import NoReturn

import sympy as sp

from ...errors import InputError, listing, shorten
from ...model.chain import MaskedChain
from ...model.expressions import Parser
from ...model.inquiries import channel_name, class_indices, require_one_lump
from ...model.names import known_name, name_at
from .. import symbols as q
from ..operators.currents import ALL_CHANNELS
from ..symbols import STEPS, TIME

ENTROPIES = {x.name: x for x in (q.entropy_production, q.irreversibility, q.coarse_grained, q.fit)}
_LABEL = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,()]+))""")  # a state, quoted or bare
_STEP_OF_CYCLE = re.compile(r"(.*?)\s*:\s*([^:]*)")
_BY_STATE = {"p": q.p, "pi": q.pi}
_BY_PAIR: dict[str, Callable[..., sp.Expr]] = {"a": q.a, "k": q.a, "J": q.current}
_BY_CLASSES: dict[tuple[str, int], Callable[..., sp.Expr]] = {
    ("p", 1): q.coarse_p,
    ("a", 2): q.coarse_a,
    ("k", 2): q.coarse_a,
    ("J", 2): q.coarse_current,
}
_THREE_LABELS = re.compile(rf"(?:{_LABEL.pattern}\s*,){{2}}{_LABEL.pattern}\s*\)\s*\(")
_LONGEST_JUMP = 1000


class QuantityParser(Parser):
    """A placeholder stands for each quantity until the text is read.

    That way the limits on a model's entries can be applied to it. States and classes are counted
    from 1.
    """

    def __init__(self, text: str, chain: MaskedChain, parameters: dict[str, sp.Symbol]) -> None:
        super().__init__(text)
        self.written, self.text = self.text, self.text.replace("[", "(").replace("]", ")")
        self.chain, self.parameters = chain, parameters
        self.placeholders: dict[sp.Expr, sp.Dummy] = {}
        # For each current's placeholder, the (to, source, channel) that it counts.
        self.counted: dict[sp.Dummy, list[tuple[int, int, int]]] = {}

    def placeholder(self, quantity: sp.Expr) -> sp.Expr:
        return self.placeholders.setdefault(quantity, sp.Dummy())

    def resolved(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace({dummy: quantity for quantity, dummy in self.placeholders.items()})

    def unknown(self, name: str) -> NoReturn:
        raise InputError(f"unknown name '{shorten(name)}'")

    def atom(self) -> sp.Expr:
        """A parameter is looked for first, so that [ATP] and k[1,2] can be names."""
        self.skip_spaces()
        here = name_at(self.written, self.position)
        # A SymPy symbol may have a name that no expression could spell.
        unusual = (x for x in self.parameters if self.written.startswith(x, self.position))
        here = max([here, *(x for x in unusual if not x.isidentifier())], key=len)
        name = known_name(here, self.parameters)
        if name is None or re.match(r"\s*\(|\w", self.text[self.position + len(here) :]):
            return super().atom()
        self.position += len(here)
        return self.parameters[name]

    def name(self, name: str) -> sp.Expr:
        if name in self.parameters:
            return self.parameters[name]
        if name in ENTROPIES:
            return self.placeholder(ENTROPIES[name])
        if name == ("t" if self.chain.continuous else "n"):
            return self.placeholder(TIME if self.chain.continuous else STEPS)
        if name == "pi":
            return sp.pi
        match = re.fullmatch(r"(pi|[akpJ])_?(.+)", name)
        if not match:
            self.unknown(name)
        labels = [match[2]] if match[1] in _BY_STATE else split_labels(match[2])
        return self.indexed(match[1], labels, name)

    def quantity(self, name: str) -> sp.Expr:
        """One whose name is followed by a bracket, from after that bracket."""
        jump = "psi" if self.chain.continuous else "p"
        if name == "affinity":
            return self.placeholder(self.affinity(self.labels()))
        if name == "p" and _THREE_LABELS.match(self.text, self.position):
            labels = self.labels()
            self.expect("(")
            return self.placeholder(self.jump(labels, name)(self.length(2)))
        if name in (*_BY_STATE, *_BY_PAIR, jump):
            return self.with_listed_states(name, may_be_jump=name == jump)
        match = re.fullmatch(rf"{jump}_?(.+)", name)
        if not match or len(labels := split_labels(match[1])) == 3:
            self.unknown(name)
        return self.placeholder(self.jump(labels, name)(self.length(1)))

    def with_listed_states(self, letter: str, may_be_jump: bool) -> sp.Expr:
        """The rest of a[1,2], a[1,2,hot] or p[1], or of a jump written as p[1,2,n] or p[1,2](n)."""
        labels = [self.label()]
        if self.take(","):
            labels.append(self.label())
        name = f"{letter}[{', '.join(labels)}]"
        if letter in _BY_PAIR and self.take(","):
            return self.in_channel(letter, labels, name)
        if not may_be_jump or len(labels) == 1:
            self.expect(")")
            return self.indexed(letter, labels, name)
        jump = self.jump(labels, name)
        if not self.take(","):
            self.expect(")")
            if not self.take("("):
                self.fail("the jump's length in ( )")
        return self.placeholder(jump(self.length(1)))

    def label(self) -> str:
        match = _LABEL.match(self.text, self.position)
        if not match:
            self.fail("a state")
        self.position = match.end()
        return str(match[match.lastindex or 0]).strip()

    def labels(self) -> list[str]:
        return self.listed(self.label)

    def states(self, labels: list[str], name: str) -> list[int]:
        if not all(label in self.chain.states for label in labels):
            self.unknown(name)
        return [self.chain.states.index(label) + 1 for label in labels]

    def classes(self, labels: list[str]) -> list[int] | None:
        """None unless the labels name classes, and not all of them are states too."""
        names = list(self.chain.classes)
        if set(labels) <= set(names) and not set(labels) <= set(self.chain.states):
            return [names.index(label) + 1 for label in labels]
        return None

    def members(self, labels: list[str], name: str) -> list[list[int]]:
        """For each label of a state or a class, its states."""
        if classes := self.classes(labels):
            return [[k + 1 for k in class_indices(self.chain)[x - 1]] for x in classes]
        return [[state] for state in self.states(labels, name)]

    def channel(self, label: str) -> int:
        return self.chain.network.channel_names.index(str(channel_name(self.chain, label)))

    def current(self, value: sp.Expr, ends: list[list[int]], channel: int) -> sp.Expr:
        dummy = self.placeholder(value)
        self.counted[dummy] = [(i, j, channel) for i, j in product(*ends) if ends[0] != ends[1]]
        return dummy

    def in_channel(self, letter: str, labels: list[str], name: str) -> sp.Expr:
        ends = self.members(labels, name)
        channel = self.channel(self.label())
        self.expect(")")
        if letter == "J":
            total = sp.Add(*(q.channel_current(i, j, channel) for i, j in product(*ends)))
            return self.current(total, ends, channel)
        flux = sp.Add(*(q.channel_a(i, j, channel) * q.p(j) for i, j in product(*ends)))
        return self.placeholder(flux / sp.Add(*map(q.p, ends[1])))

    def indexed(self, letter: str, labels: list[str], name: str) -> sp.Expr:
        """A quantity of states, or else of classes."""
        coarse, classes = _BY_CLASSES.get((letter, len(labels))), self.classes(labels)
        if coarse and classes:
            value = coarse(*classes)
        else:
            states = self.states(labels, name)
            quantity = _BY_STATE.get(letter) if len(states) == 1 else _BY_PAIR.get(letter)
            hidden_share = letter == "pi" and states[0] > len(self.chain.visible)
            if quantity is None or len(states) > 2 or hidden_share:
                self.unknown(name)
            value = quantity(*states)
        if letter == "J":
            return self.current(value, self.members(labels, name), ALL_CHANNELS)
        return self.placeholder(value)

    def affinity(self, labels: list[str]) -> sp.Expr:
        """Of the cycle through these states in turn. In 1:hot, state 1 is left by that channel."""
        steps = []
        for label in labels:
            parts = None if label in self.chain.states else _STEP_OF_CYCLE.fullmatch(label)
            state, channel = parts.groups() if parts else (label, None)
            steps.append((self.states([state], f"affinity[{', '.join(labels)}]")[0], channel))
        if len(steps) > 2 and steps[-1] == (steps[0][0], None):  # the start is named again
            steps.pop()
        ratio = sp.S.One
        for (source, channel), (to, _) in pairwise([*steps, steps[0]]):
            forward, backward = self.step(to, source, channel)
            ratio *= forward / backward
        return sp.log(ratio)

    def step(self, to: int, source: int, channel: str | None) -> tuple[sp.Expr, sp.Expr]:
        """One step of a cycle, and its reverse."""
        joining = [x for x in self.chain.network.edges if {x.i + 1, x.j + 1} == {to, source}]
        start, end = (shorten(self.chain.states[x - 1]) for x in (source, to))
        if not joining:
            raise InputError(f"no transition joins {start} and {end}, so that is no cycle")
        channels = [x.channel for x in joining if x.channel]
        if channel is None and len(joining) == 1:
            return q.a(to, source), q.a(source, to)
        if channel not in channels:
            remedy = f"write {start}:{channels[0]} or the like" if channels else "drop it"
            raise InputError(
                f"{start} and {end} are joined by {listing(channels) or 'no named channel'}, and a "
                f"cycle's step takes one channel; {remedy}"
            )
        number = self.channel(channel)
        return q.channel_a(to, source, number), q.channel_a(source, to, number)

    def jump(self, labels: list[str], name: str) -> Callable[[sp.Expr], sp.Expr]:
        """A jump between two visible states or among three classes, as a function of its length."""
        classes, visible = list(self.chain.classes), self.chain.visible
        if len(labels) == 3:
            if not set(labels) <= set(classes) or labels[1] in (labels[0], labels[2]):
                raise InputError(
                    f"in p[i,j,k] the three are among the classes {listing(classes)}, and j "
                    "differs from the other two"
                )
            return lambda length: q.class_jump(*(classes.index(x) + 1 for x in labels), length)
        states = self.states(labels, name)
        require_one_lump(self.chain, "p_ij", "write p[i,j,k](n) with three classes")
        if len(states) != 2 or max(states) > len(visible):
            raise InputError(f"a jump joins two of the visible states {listing(visible)}")
        return lambda length: (q.density if self.chain.continuous else q.jump)(*states, length)

    def length(self, shortest: int) -> sp.Expr:
        """A jump's number of steps or its duration, up to the closing bracket."""
        length = self.resolved(self.bracketed())
        if self.chain.continuous:
            if not length.is_nonnegative:
                raise InputError("a duration is t, a number from 0 on, or a multiple of t")
            return length
        falls_with_n = length.free_symbols == {STEPS} and length.coeff(STEPS).is_negative
        if is_count(length) and not falls_with_n and (length.free_symbols or length >= shortest):
            return length
        raise InputError(
            f"a jump's length is n, 2*n + 1 or the like, or from {shortest} to {_LONGEST_JUMP}"
        )


def is_count(expr: sp.Expr) -> bool:
    """Whether it is linear in n and in the indices of sums, with modest whole coefficients."""
    return all(
        (x == 1 or (x.is_Dummy and x.is_integer)) and k.is_Integer and abs(k) <= _LONGEST_JUMP
        for x, k in expr.as_coefficients_dict().items()
    )


def split_labels(text: str) -> list[str]:
    """The states in the "12" of a12, or in the "open_shut" of a_open_shut."""
    return text.split("_") if "_" in text else list(text)
