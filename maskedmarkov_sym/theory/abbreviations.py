"""Symbols for the parts of a formula, so that one piece of code gives it whole or in parts."""

import sympy as sp

from ..errors import listing
from ..model.chain import MaskedChain

Index = int | str  # the number of a state, or a label to be used as it is


class Abbreviations:
    """Offers symbols, but writes every part out. `printing.NamedParts` uses the symbols instead."""

    def __init__(self, chain: MaskedChain) -> None:
        self.notes: list[str] = []
        names = [parameter.name for parameter in chain.parameters]
        self._taken = {*names, *(name.replace("_", "", 1) for name in names)}  # a_12 is like a12
        self._labels = list(chain.states)
        if not all(_fits_in_a_subscript(name) and name != "H" for name in chain.states):
            self._labels = [str(k + 1) for k in range(len(chain.states))]
            legend = (f"{label} = {name}" for label, name in zip(self._labels, chain.states))
            self.notes.append(f"States are numbered: {listing(legend, len(chain.states))}.")

    def labels(self, *indices: Index) -> list[str]:
        return [self._labels[x] if isinstance(x, int) else x for x in indices]

    def symbol(self, letter: str, *indices: Index) -> sp.Symbol:
        """A symbol such as p12 or p_on_off, which differs from every parameter."""
        labels = self.labels(*indices)
        if any(len(label) > 1 for label in labels):
            name = "_".join([letter, *labels])
        elif labels and letter[-1].isdigit():
            name = letter + "_" + "".join(labels)
        else:
            name = letter + "".join(labels)
        while name in self._taken:
            name += "_"
        return sp.Symbol(name)

    def bound_variable(self, letter: str) -> sp.Symbol:
        """The variable of a sum over roots."""
        return sp.Dummy(letter)

    def define(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        """What to write for `value`: itself, or the name that is offered for it."""
        return value

    def shortened(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        """The same, but a single number or symbol always stays as it is."""
        return value if value.is_Atom else self.define(name, value)


def _fits_in_a_subscript(name: str) -> bool:
    return name.isascii() and name.isalnum() and len(name) < 7
