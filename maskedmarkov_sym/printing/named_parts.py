"""The definitions below a formula, and the LaTeX for the symbols that they introduce."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef

from ..arithmetic.short_forms import size
from ..model.chain import MaskedChain
from ..theory.abbreviations import TARGET_FIRST, Abbreviations, Index
from . import notation
from .legend import Legend, direction

Equation = tuple[sp.Expr, sp.Expr | sp.MatrixBase]

_LATEX = {letter: rf"\mathbf{{{letter}}}" for letter in "AVBCH"} | {
    "A_coarse": r"\tilde{\mathbf{A}}",
    "P(2)": r"\mathbf{P}(2)",
    "P(3)": r"\mathbf{P}(3)",
    "Psi": r"\hat\psi",
}


class NamedParts(Abbreviations):
    """Puts a symbol in place of each long part of a formula, and keeps the part in `where`."""

    def __init__(self, chain: MaskedChain) -> None:
        self._parameters: set[str] = set()
        super().__init__(chain)
        self.where: dict[sp.Expr, sp.Expr] = {}
        self.latex: dict[str, str] = {}
        self._directed: dict[str, tuple[str, str]] = {}  # J12 is a J with the indices ij
        self._shared: dict[str, str] = {}  # for each kappa, the sentence that lists its transitions
        self._mentioned: dict[str, str] = {}  # the LaTeX for words of the legend

    def reserve(self, symbols: Iterable[sp.Symbol]) -> None:
        super().reserve(symbols := list(symbols))
        self._parameters |= {_look(notation.symbol(x.name)) for x in symbols}

    def symbol(self, letter: str, *indices: Index, channel: str | None = None) -> sp.Symbol:
        symbol, labels = super().symbol(letter, *indices, channel=channel), self.labels(*indices)
        printed = _letter(letter)
        if (letter, labels[:1]) == ("a", ["H"]):  # an entry of the coarse-grained chain
            printed = r"\tilde a"
        if labels:
            separator = "," if any(len(label) > 1 for label in labels) else ""
            printed += "_{" + separator.join(map(notation.word, labels)) + "}"
        return self._typeset(symbol, printed, channel)

    def transition(self, source: int, target: int, channel: str | None) -> sp.Symbol:
        """An entry's name with its direction spelled out, since models differ on what k12 is."""
        return self.arrow(self.entry_letter, source, target, channel=channel)

    def arrow(self, letter: str, *path: Index, channel: str | None = None) -> sp.Symbol:
        """A symbol such as r_1_to_2."""
        ends = self.labels(*path)
        symbol = self._distinct(f"{letter}_{'_to_'.join(ends)}", channel)
        arrow = r" \to ".join(map(notation.word, ends))
        return self._typeset(symbol, f"{_letter(letter)}_{{{arrow}}}", channel)

    def shared(self, transitions: Sequence[tuple[int, int, str | None]]) -> sp.Symbol:
        """A neutral name for the one value of these (source, target, channel)."""
        symbol = self.symbol("kappa", str(len(self._shared) + 1))
        arrows = (
            " -> ".join(self.labels(source, target))
            + ("" if via is None else f" ({self.channel_label(via)})")
            for source, target, via in transitions
        )
        self._shared[symbol.name] = f"{self.mention(symbol)} belongs to {', '.join(arrows)}."
        return symbol

    def for_entries(
        self, chain: MaskedChain, values: Mapping[sp.Expr, sp.Expr]
    ) -> dict[sp.Expr, sp.Expr]:
        """A name such as k_1_to_2 for each of these entries, which is defined as its value.

        Equal entries share a name, so that they still cancel. It is then that of no transition.
        """
        uses = defaultdict(list)
        for edge in chain.network.edges:
            uses[edge.forward].append((edge.j, edge.i, edge.channel))
            uses[edge.backward].append((edge.i, edge.j, edge.channel))
        found = {}
        for entry in sorted(
            filter(values.__contains__, uses), key=lambda x: min(y[:2] for y in uses[x])
        ):
            name = self.shared(uses[entry]) if uses[entry][1:] else self.transition(*uses[entry][0])
            found[entry], self.entries[name] = self.define(name, values[entry]), values[entry]
        return found

    def directed(
        self, letter: str, *indices: Index, channel: str | None = None, pattern: str = "ij"
    ) -> sp.Symbol:
        symbol = self.symbol(letter, *indices, channel=channel)
        self._directed[symbol.name] = letter.rstrip("0123456789"), pattern
        return symbol

    def _typeset(self, symbol: sp.Symbol, printed: str, channel: str | None) -> sp.Symbol:
        if channel is not None:
            printed += f"^{{{notation.word(self.channel_label(channel))}}}"
        while _look(printed) in self._parameters:
            printed = "{" + printed + "}'"
        self.latex[symbol.name] = printed
        return symbol

    def mention(self, symbol: sp.Symbol) -> str:
        """One of these symbols as a word of the legend."""
        self._mentioned[symbol.name] = self.latex[symbol.name]
        return str(symbol.name)

    def legend_for(self, equations: Iterable[Equation]) -> Legend:
        """What a reader of these equations must be told about their indices."""
        sides = (x for pair in equations for x in pair if x is not None)
        used = {x.name for side in sides for x in side.atoms(sp.Symbol, AppliedUndef)}
        words = dict(self._mentioned)

        def word(letter: str, pattern: str, printed: str | None = None) -> str:
            words[f"{letter}_{pattern}"] = f"{printed or notation.word(letter)}_{{{pattern}}}"
            return f"{letter}_{pattern}"

        kinds = dict.fromkeys(kind for name, kind in self._directed.items() if name in used)
        sentences = [*self.legend, *(x for name, x in self._shared.items() if name in used)]
        for pattern in "ij", "ijk":
            if ours := [word(x, pattern, _LATEX.get(x)) for x, has in kinds if has == pattern]:
                sentences.append(direction(ours, pattern))
        # The usual order is worth a word only beside ours, which is the opposite.
        for letter, order in self.index_orders.items():
            if order == TARGET_FIRST or kinds or self.legend:
                sentences.append(f"The model's own {word(letter, 'ij')} belongs to {order}.")
        return Legend(tuple(sentences), words)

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

    def in_order(self, definitions: Sequence[Equation]) -> list[Equation]:
        """The same, each after those that it uses."""
        wanted = dict(definitions)
        return [pair for pair in self.where.items() if pair[0] in wanted]


def _letter(letter: str) -> str:
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", letter):
        return f"{notation.word(numbered[1])}^{{({numbered[2]})}}"
    return _LATEX.get(letter) or notation.word(letter)


def _look(latex: str) -> str:
    """The same for two spellings of one symbol, such as k_1 and k_{1}."""
    return re.sub(r"[{} ]", "", latex).replace(r"\rightarrow", r"\to")
