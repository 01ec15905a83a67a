"""Python identifiers for symbols, whatever their names hold."""

import keyword
import re
import unicodedata
from collections.abc import Iterable

import sympy as sp

# What exported code itself refers to.
_RESERVED = {"math", "mpmath", "sum", "zip", "range", "len", "abs", "max", "min", "float", "all"}
_WORDS = {"-": "minus", "−": "minus", "+": "plus", "'": "prime", "′": "prime", "*": "star"}
_WORDS |= {"‡": "ddagger", "†": "dagger"}
_FONTS = re.compile(r"\\(?:math[a-z]+|text[a-z]*|rm)\b")


def _identifier(name: str) -> str:
    """k_{-1} is k_minus_1, and [ATP] is ATP."""
    name = unicodedata.normalize("NFKC", name)
    if not name.isidentifier():
        spelled = "".join(f" {_WORDS[c]} " if c in _WORDS else c for c in _FONTS.sub(" ", name))
        words = "".join(c if c != "_" and f"x{c}".isidentifier() else " " for c in spelled)
        name = unicodedata.normalize("NFKC", "_".join(words.split()))
    return name if name.isidentifier() and name[0] != "_" else "x" + name


class Identifiers:
    """Gives each symbol its own. None starts with an underscore.

    The `parameters` choose first, and among them those whose names need no change.
    """

    def __init__(self, parameters: Iterable[sp.Symbol]) -> None:
        self._given: dict[str | sp.Dummy, str] = {}
        self._taken = {*_RESERVED, *keyword.kwlist}
        for symbol in sorted(parameters, key=lambda x: (not self._is_fit(x.name), x.name)):
            self(symbol)

    def _is_fit(self, name: str) -> bool:
        return _identifier(name) == name and name not in self._taken

    def __call__(self, symbol: sp.Symbol) -> str:
        key = symbol if isinstance(symbol, sp.Dummy) else symbol.name
        if key not in self._given:
            name = _identifier(symbol.name)
            while name in self._taken:
                name += "_"
            self._given[key] = name
            self._taken.add(name)
        return self._given[key]
