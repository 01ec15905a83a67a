"""A formula as a list of named steps: a straight-line program."""

from collections import Counter
from collections.abc import Sequence

import sympy as sp

from ..arithmetic.short_forms import SHORT, size
from ..errors import TooLarge
from .named_parts import NamedParts

_LONGEST = 60_000  # symbols and signs in all steps, which is some 60 pages
_MEANINGS = {
    "r": "r is an effective rate, which includes the ways through the states removed before",
    "R": "R is a state's effective rate of escape",
    "w": "w is a weight",
    "u": "u is a ratio of two weights",
    "b": "b is what a state inherits of the right-hand side of a linear system",
    "x": "x is that system's solution",
    "e": "e is a flux into a state, and E their sum",
    "M": "M is a moment",
    "S": "S is a sum of the x",
}


class Steps:
    """Collects steps under passing names. Only those that a result needs get real ones."""

    def __init__(self, names: NamedParts, states: int) -> None:
        self.names, self._states, self._length = names, states, 0
        self._passing: dict[sp.Basic, sp.Dummy] = {}
        self._hints: dict[sp.Dummy, tuple[str, tuple[int | str, ...]]] = {}
        self._tried: Counter[tuple[str, tuple[int | str, ...]]] = Counter()
        self._taken: set[str] = set()

    def keep(self, letter: str, value: sp.Expr, /, *states: int) -> sp.Expr:
        """What to write for the value. Equal values share a name, so that they can cancel."""
        if not isinstance(value, sp.Basic) or value.is_Atom or (-value).is_Atom:
            return value
        if value not in self._passing:
            self._length += size(value)
            if self._length > _LONGEST:
                raise TooLarge(
                    "this closed form is too large even in steps; use `value` for numbers"
                )
            name = self._passing[value] = sp.Dummy(commutative=not value.is_Matrix)
            self._hints[name] = letter, tuple(x if x < self._states else "out" for x in states)
        return self._passing[value]

    def finished(self, results: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The results in their final names, whose definitions go into `names`."""
        uses = Counter(x for result in results for x in sp.preorder_traversal(result))
        for value, name in reversed(self._passing.items()):
            if uses[name]:
                uses.update(sp.preorder_traversal(value))
        written: dict[sp.Dummy, sp.Expr] = {}
        steps: dict[sp.Dummy, sp.Expr] = {}
        for value, name in self._passing.items():
            if uses[name]:
                value = value.xreplace(written)
                # A product that is used once is put in, where its factors may cancel.
                is_factor = value.is_Mul and value.is_commutative and size(value) < 2 * SHORT
                is_put_in = uses[name] == 1 and (is_factor or name in results)
                (written if is_put_in else steps)[name] = value
        return self._named([x.xreplace(written) for x in results], steps)

    def _named(self, results: list[sp.Expr], steps: dict[sp.Dummy, sp.Expr]) -> list[sp.Expr]:
        needed = set().union(*(x.atoms(sp.Dummy) for x in results))
        for name, value in reversed(steps.items()):
            needed |= value.atoms(sp.Dummy) if name in needed else set()
        final: dict[sp.Dummy, sp.Expr] = {}
        for name in filter(needed.__contains__, steps):
            final[name] = self.names.define(self._symbol(name), steps[name].xreplace(final))
        letters = {self._hints[x][0] for x in final}
        meanings = [words for letter, words in _MEANINGS.items() if letter in letters]
        meanings += ["d marks a derivative"] if any(x[0] == "d" for x in letters) else []
        if meanings:
            self.names.notes.append(f"The steps remove one state at a time: {'; '.join(meanings)}.")
        return [x.xreplace(final) for x in results]

    def _symbol(self, name: sp.Dummy) -> sp.Symbol:
        """The letter and the states that were offered, with a number if that name is taken."""
        (letter, states), names = self._hints[name], self.names
        while True:
            k = self._tried[letter, states] = self._tried[letter, states] + 1
            numbered = f"{letter}{k}" if k > 1 else letter
            if not states:
                symbol = names.symbol(letter, *[str(k)] * (k > 1 or letter == "c"))
            else:
                symbol = (names.arrow if states[1:] else names.symbol)(numbered, *states)
            if symbol.name not in self._taken:
                self._taken.add(symbol.name)
                return symbol if name.is_commutative else sp.Symbol(symbol.name, commutative=False)
