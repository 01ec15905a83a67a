"""The definitions below a formula, and the LaTeX for the symbols that they introduce."""

import re
from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ..model.chain import MaskedChain
from ..theory.abbreviations import Abbreviations, Index
from . import notation

Equation = tuple[sp.Expr, sp.Expr | sp.MatrixBase]

_LATEX = {letter: rf"\mathbf{{{letter}}}" for letter in "AVBCH"} | {
    "A_coarse": r"\tilde{\mathbf{A}}",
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

    def needed_by(self, equations: Sequence[Equation]) -> list[Equation]:
        """The definitions that the equations use, directly or not, each after its first use."""
        found = list(equations)
        waiting = {name.name: (name, value) for name, value in self.where.items()}
        for _, value in found:  # the list grows while it is read
            used = {x.name for x in value.atoms(sp.Symbol, AppliedUndef)}
            found += [waiting.pop(name) for name in list(waiting) if name in used]
        return found[len(equations) :]
