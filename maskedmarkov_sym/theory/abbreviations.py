"""Names for the parts of a formula, so that one piece of code gives it whole or in named parts."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp

from ..errors import listing
from ..printing import notation

Equation = tuple[Any, Any]


class Sheet:
    """Collects definitions. An `inline` sheet keeps none and hands back each expression itself."""

    def __init__(
        self, taken: Iterable[sp.Symbol] = (), states: Sequence[str] = (), inline: bool = False
    ) -> None:
        self.inline = inline
        self.where: dict[Any, Any] = {}
        self.latex: dict[str, str] = {}
        self.notes: list[str] = []
        self._taken = {s.name for s in taken}
        self._taken |= {notation.symbol(name) for name in self._taken}
        self.labels = list(states)
        if not all(x.isascii() and x.isalnum() and len(x) < 7 and x != "H" for x in states):
            self.labels = [str(k + 1) for k in range(len(states))]
            legend = (f"{k} = {name}" for k, name in zip(self.labels, states))
            self.notes.append(f"States are numbered: {listing(legend, len(states))}.")

    def symbol(self, base: str, *indices: int | str, latex: str | None = None) -> sp.Symbol:
        """A symbol that is no parameter. An integer index is a state; `latex` prints the base."""
        parts = [self.labels[x] if isinstance(x, int) else x for x in indices]
        short = all(len(part) == 1 for part in parts)
        glue = "_" if parts and base[-1].isdigit() else ""
        name = base + glue + "".join(parts) if short else "_".join([base, *parts])
        printed = latex or notation.word(base)
        if parts:
            printed += "_{" + ("" if short else ",").join(map(notation.word, parts)) + "}"
        while name in self._taken or printed in self._taken:
            name, printed = name + "_", "{" + printed + "}'"
        self.latex[name] = printed
        return sp.Symbol(name)

    def define(self, name: Any, value: Any) -> Any:
        """What to write in place of `value`."""
        if self.inline:
            return value
        self.where[name] = value
        return name
