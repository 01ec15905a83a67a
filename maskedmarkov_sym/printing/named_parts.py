"""The definitions below a formula, and the LaTeX for the symbols that they introduce."""

import re
from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ..arithmetic.short_forms import size
from ..model.chain import MaskedChain
from ..theory.abbreviations import Abbreviations, Index
from . import notation

Equation = tuple[sp.Expr, sp.Expr | sp.MatrixBase]

_LATEX = {letter: rf"\mathbf{{{letter}}}" for letter in "AVBCH"} | {
    "A_coarse": r"\tilde{\mathbf{A}}",
    "P(2)": r"\mathbf{P}(2)",
    "P(3)": r"\mathbf{P}(3)",
    "Psi": r"\hat\psi",
    "entropy_production": r"\Delta\Sigma",
    "coarse_grained": r"\Delta\tilde\Sigma",
    "irreversibility": r"\Delta\Sigma_{\mathrm{DKL}}",
}


class NamedParts(Abbreviations):
    """Puts a symbol in place of each long part of a formula, and keeps the part in `where`."""

    def __init__(self, chain: MaskedChain) -> None:
        super().__init__(chain)
        self.where: dict[sp.Expr, sp.Expr] = {}
        self.latex: dict[str, str] = {}
        self._parameters = {notation.symbol(parameter.name) for parameter in chain.parameters}

    def symbol(self, letter: str, *indices: Index, channel: str | None = None) -> sp.Symbol:
        symbol, labels = super().symbol(letter, *indices, channel=channel), self.labels(*indices)
        printed = _LATEX.get(letter) or notation.word(letter)
        if numbered := re.fullmatch(r"([a-z]+)(\d+)", letter):
            printed = f"{notation.word(numbered[1])}^{{({numbered[2]})}}"
        elif (letter, labels[:1]) == ("a", ["H"]):  # an entry of the coarse-grained chain
            printed = r"\tilde a"
        if labels:
            separator = "," if any(len(label) > 1 for label in labels) else ""
            printed += "_{" + separator.join(map(notation.word, labels)) + "}"
        if channel is not None:
            printed += f"^{{{notation.word(self.channel_label(channel))}}}"
        while printed in self._parameters:
            printed = "{" + printed + "}'"
        self.latex[symbol.name] = printed
        return symbol

    def bound_variable(self, letter: str) -> sp.Symbol:
        return self.symbol(letter)

    def define(self, name: sp.Expr, value: sp.Expr) -> sp.Expr:
        self.where[name] = value
        return name

    def path(self, states: Sequence[int], channels: Sequence[str | None]) -> list[sp.Symbol]:
        """A closed path as symbols that print as 1 → 2 → 3 → 1, with a few steps in each."""
        labels = self.labels(*states, states[0])
        text, latex = [labels[0]], [notation.word(labels[0])]
        for channel, label in zip(channels, labels[1:]):
            via = None if channel is None else self.channel_label(channel)
            text.append(f"-({via})-> {label}" if via else f"-> {label}")
            arrow = rf"\xrightarrow{{{notation.word(via)}}}" if via else r"\to"
            latex.append(f"{arrow} {notation.word(label)}")
        most = max(1, 60 // max(map(len, text)))  # steps on one line
        parts = [slice(k, k + most) for k in range(0, len(text), most)]
        self.latex |= {" ".join(text[part]): " ".join(latex[part]) for part in parts}
        return [sp.Symbol(" ".join(text[part])) for part in parts]

    def length(self, expr: sp.Expr) -> int:
        return size(expr) + sum(size(value) for _, value in self.needed_by([(None, expr)]))

    def needed_by(self, equations: Sequence[Equation]) -> list[Equation]:
        """The definitions that the equations use, directly or not, each after its first use."""
        found: list[Equation] = []
        waiting = {name.name: (name, value) for name, value in self.where.items()}
        level = list(equations)
        while level:
            used = {x.name for _, value in level for x in value.atoms(sp.Symbol, AppliedUndef)}
            level = [waiting.pop(name) for name in list(waiting) if name in used]
            found += level
        return found
