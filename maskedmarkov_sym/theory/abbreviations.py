"""Symbols for the parts of a formula, so that one piece of code gives it whole or in parts."""

import copy
import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import Self

import sympy as sp

from ..arithmetic.short_forms import size
from ..errors import listing, shorten
from ..model.chain import MaskedChain
from ..model.observation import HIDDEN

Index = int | str  # the number of a state, or a label to be used as it is
SOURCE_FIRST, TARGET_FIRST = "i -> j", "j -> i"  # what the indices ij of a name can mean


class Abbreviations:
    """Offers symbols, but writes every part out. `printing.NamedParts` uses the symbols instead."""

    def __init__(self, chain: MaskedChain) -> None:
        self.notes: list[str] = []
        self.legend: list[str] = []  # the notes without which a formula could be misread
        self.entries: dict[sp.Symbol, sp.Expr] = {}  # the chain's entries that are only names
        self._taken: set[str] = set()
        self.reserve(chain.parameters)
        self._labels = {name: name for name in chain.states}
        self._states = chain.states
        self.entry_letter = "k" if chain.continuous else "a"
        self.index_orders = _index_orders(chain)
        self._other_labels: dict[tuple[str, str], str] = {}
        if not all(_is_short_word(name, 6) and name != HIDDEN for name in chain.states):
            self._labels = {name: str(k) for k, name in enumerate(chain.states, 1)}
            legend = (f"{label} = {name}" for name, label in self._labels.items())
            self.legend.append(f"States are numbered: {listing(legend, len(chain.states))}.")

    def reserve(self, symbols: Iterable[sp.Symbol]) -> None:
        """No part gets the name of one of these."""
        for name in (x.name for x in symbols):
            self._taken |= {name, name.replace("_", "", 1)}  # a_12 is like a12

    def labels(self, *indices: Index) -> list[str]:
        return [self._labels[self._states[x]] if isinstance(x, int) else x for x in indices]

    def within(self, chain: MaskedChain) -> Self:
        """The same names and definitions, for a chain that has only some of the states."""
        result = copy.copy(self)
        result._states = chain.states
        return result

    def class_label(self, chain: MaskedChain, number: int) -> str:
        name, states = chain.observation.classes[number]
        return self._labels[name] if states == (name,) else self._label("class", name, 8)

    def channel_label(self, name: str) -> str:
        return self._label("channel", name, 12)

    def _label(self, kind: str, name: str, longest: int) -> str:
        """The name if it can stand in a formula, or else c1, c2, … with a note."""
        if (kind, name) not in self._other_labels:
            used = {*self._labels.values(), *self._other_labels.values()}
            label = name
            if name in used or not _is_short_word(name, longest):
                label = next(f"c{k}" for k in count(1) if f"c{k}" not in used)
                self.legend.append(
                    f"The {kind} {shorten(name) or 'without a name'} is written {label}."
                )
            self._other_labels[kind, name] = label
        return self._other_labels[kind, name]

    def symbol(self, letter: str, *indices: Index, channel: str | None = None) -> sp.Symbol:
        """A symbol such as p12, p_on_off or J12_hot, which differs from every parameter."""
        labels = self.labels(*indices)
        if any(len(label) > 1 for label in labels):
            name = "_".join([letter, *labels])
        elif labels and letter[-1].isdigit():
            name = letter + "_" + "".join(labels)
        else:
            name = letter + "".join(labels)
        return self._distinct(name, channel)

    def directed(
        self, letter: str, *indices: Index, channel: str | None = None, pattern: str = "ij"
    ) -> sp.Symbol:
        """The same for a quantity whose source comes last, as in p_ij or p_ijk."""
        return self.symbol(letter, *indices, channel=channel)

    def diagonal(self, state: int) -> sp.Symbol:
        """A diagonal entry of H: h3, or a33 if the model's own names are the paper's."""
        letter = self.entry_letter
        if self.index_orders.get(letter) == TARGET_FIRST:
            return self.symbol(letter, state, state)
        return self.symbol("h", state)

    def _distinct(self, name: str, channel: str | None) -> sp.Symbol:
        if channel is not None:
            name += "_" + self.channel_label(channel)
        while name in self._taken:
            name += "_"
        return sp.Symbol(name)

    def bound_variable(self, letter: str) -> sp.Symbol:
        """The variable of a sum over roots."""
        return sp.Dummy(letter)

    def define(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        """What to write for `value`: itself, or the name that is offered for it."""
        return value

    def length(self, expr: sp.Expr) -> int:
        """The size of an expression, with any definitions that it needs."""
        return size(expr)

    def shortened(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        """The same, but a single number or symbol always stays as it is."""
        return value if value.is_Atom else self.define(name, value)


def _index_orders(chain: MaskedChain) -> dict[str, str]:
    """For each letter of parameters such as k12 or k_E_ES, their direction if they all agree."""
    found = defaultdict(set)
    for (i, j), entry in chain.network.nonzero.items():
        there, back = chain.states[j] + chain.states[i], chain.states[i] + chain.states[j]
        for parameter in entry.free_symbols if there != back else ():
            name = re.sub(r"[\W_]", "", parameter.name)
            for ending, order in (there, SOURCE_FIRST), (back, TARGET_FIRST):
                if name.endswith(ending) and (letter := name.removesuffix(ending)).isalpha():
                    found[letter].add(order)
    return {letter: orders.pop() for letter, orders in sorted(found.items()) if len(orders) == 1}


def _is_short_word(name: str, longest: int) -> bool:
    return name.isascii() and name.isalnum() and len(name) <= longest
