"""Built-in models."""

import random
import re
from collections.abc import Callable, Iterable
from itertools import pairwise, permutations

import sympy as sp

from .chain import MaskedChain
from .errors import InputError, shorten
from .validation import require_size

NAMES = "paper, generic-2+2, ring-5, random-2+2 or random-2+2-seed-7 (with any sizes)"
_MAX_GENERIC = 60


def entry_symbol(i: int, j: int, letter: str = "a") -> sp.Symbol:
    """The paper's name for the entry j → i, counted from 0: a12, or a_10_2 past nine states."""
    return sp.Symbol(f"{letter}{i + 1}{j + 1}" if max(i, j) < 9 else f"{letter}_{i + 1}_{j + 1}")


def paper() -> MaskedChain:
    """The four-state example, Eq. (25)."""
    rows = [
        ["0.4 - 0.1*exp(dmu/2)", "0.2*exp(-dmu/2)", "0.3", "0.3"],
        ["0.1*exp(dmu/2)", "0.9 - 0.2*exp(-dmu/2)", "0.1", "0"],
        ["0.1", "0.1", "0.4", "0.6"],
        ["0.5", "0", "0.2", "0.1"],
    ]
    return MaskedChain(rows, 2, defaults={"dmu": 0})


def _symbolic(edges: Iterable[tuple[int, int]], size: int, visible: int) -> MaskedChain:
    table = {(j + 1, i + 1): entry_symbol(i, j) for i, j in edges}
    return MaskedChain.from_transitions(table, visible, states=range(1, size + 1))


def generic(visible: int, hidden: int) -> MaskedChain:
    """The complete graph, with a symbol on every transition."""
    size = visible + hidden
    if size > _MAX_GENERIC:
        raise InputError(f"a generic chain has at most {_MAX_GENERIC} states; use fewer")
    return _symbolic(permutations(range(size), 2), size, visible)


def ring(size: int) -> MaskedChain:
    """One cycle through all states, with 1 and 2 visible: the network of Eqs. (30)–(38)."""
    require_size(size)
    if size < 3:
        raise InputError("a ring has at least 3 states; use ring-3 or larger")
    return _symbolic(((i, (i + d) % size) for i in range(size) for d in (1, -1)), size, 2)


def random_chain(visible: int, hidden: int, seed: int = 0) -> MaskedChain:
    """A complete graph whose columns are the gaps between random cuts of [0, 1]."""
    size = visible + hidden
    require_size(size)
    # random() is the one method whose stream Python promises to keep.
    draw, scale = random.Random(seed).random, 10 ** (len(str(size)) + 2)
    columns = []
    for _ in range(size):
        cuts: set[int] = set()
        while len(cuts) < size - 1:
            cuts.add(1 + int(draw() * (scale - 1)))
        columns.append([sp.Rational(b - a, scale) for a, b in pairwise([0, *sorted(cuts), scale])])
    return MaskedChain(columns, visible, convention="rows")


_PATTERNS: dict[str, Callable[..., MaskedChain]] = {
    "paper": paper,
    r"generic-(\d{1,6})\+(\d{1,6})": generic,
    r"ring-(\d{1,6})": ring,
    r"random-(\d{1,6})\+(\d{1,6})(?:-seed-(\d{1,20}))?": random_chain,
}


def example(name: str) -> MaskedChain:
    """A built-in model: "paper", "generic-2+2", "ring-5", "random-2+3-seed-7" and the like."""
    for pattern, build in _PATTERNS.items():
        if match := re.fullmatch(pattern, str(name).removeprefix("example:")):
            return build(*(int(group) for group in match.groups() if group))
    raise InputError(f"unknown example '{shorten(name)}'; use {NAMES}")
