"""Built-in models."""

import random
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import pairwise, permutations

import numpy as np
import sympy as sp

from ..errors import InputError, require_whole, shorten
from . import textbook
from .chain import MaskedChain
from .validation import require_size

NAMES = (
    "paper, martinez, bisker, harunari, kinesin, michaelis-menten, hopfield, maser, quantum-dot, "
    "flashing-ratchet, network-1 to network-50, or with any sizes generic-2+2, ring-5, ladder-6 "
    "and random-2+2-seed-7, which give rates if -continuous is appended"
)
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


def martinez() -> MaskedChain:
    """The rates of Martínez, Bisker, Horowitz and Parrondo (2019), with a force x on 1–2."""
    rows = [[0, "2*exp(-x)", 0, 1], ["3*exp(x)", 0, 2, 35], [0, 50, 0, "0.7"], [8, "0.2", 75, 0]]
    return MaskedChain(rows, 2, defaults={"x": 0}, continuous=True)


def bisker() -> MaskedChain:
    """The rates of Bisker et al. (2017), which `martinez` has too, with one edge observed."""
    chain = martinez()
    return MaskedChain(
        chain.matrix, observe={"u": "1 -> 2"}, defaults=chain.defaults, continuous=True
    )


def harunari() -> MaskedChain:
    """The four states of Harunari et al. (2022), with two edges observed."""
    rows = [[0, 3, 2, 2], [1, 0, 2, 1], [3, 1, 0, 3], [1, 2, 1, 0]]
    return MaskedChain(rows, observe={"u": "1 -> 2", "v": "3 -> 4"}, continuous=True)


def kinesin() -> MaskedChain:
    """Liepelt and Lipowsky's six-state motor, as set by Altaner, Wachtel and Vollmer (2015).

    Rates are per second, f is the load and mu the chemical driving. By default exp(mu)/K = 1000.
    """
    binding, slow, slower = "2*exp(mu)/4.9e11", "2/(1 + exp(0.25*f))", "2/(1 + exp(0.15*f))"
    edges = {
        (2, 5): ("3e5*exp(-0.65*f)", "0.24*exp(0.35*f)"),
        (1, 2): (f"{binding}*{slow}", f"100*{slow}"),
        (4, 5): (f"{binding}*{slow}", f"100*(0.24/3e5)^2*{slow}"),
        **dict.fromkeys([(2, 3), (5, 6)], (f"100*{slower}", f"5/196*{slower}")),
        **dict.fromkeys([(3, 4), (6, 1)], (f"100*{slower}", f"0.02*{slower}")),
    }
    return textbook.rate_model(edges, {"f": 0, "mu": "log(4.9e14)"}, [2, 5])


def _symbolic(
    edges: Iterable[tuple[int, int]], size: int, visible: int, continuous: bool
) -> MaskedChain:
    table = {(j + 1, i + 1): entry_symbol(i, j, "k" if continuous else "a") for i, j in edges}
    states = range(1, size + 1)
    return MaskedChain.from_transitions(table, visible, states=states, continuous=continuous)


def generic(visible: int, hidden: int, continuous: bool = False) -> MaskedChain:
    """The complete graph, with a symbol on every transition."""
    size = visible + hidden
    if size > _MAX_GENERIC:
        raise InputError(f"a generic chain has at most {_MAX_GENERIC} states; use fewer")
    return _symbolic(permutations(range(size), 2), size, visible, continuous)


def ring(size: int, continuous: bool = False) -> MaskedChain:
    """One cycle through all states, with 1 and 2 visible: the network of Eqs. (30)–(38)."""
    require_size(size)
    if size < 3:
        raise InputError("a ring has at least 3 states; use ring-3 or larger")
    edges = ((i, (i + d) % size) for i in range(size) for d in (1, -1))
    return _symbolic(edges, size, 2, continuous)


def ladder(size: int, continuous: bool = False) -> MaskedChain:
    """Two rails, of the odd and of the even states, with rungs 1–2, 3–4 and so on."""
    require_size(size)
    if size < 4 or size % 2:
        raise InputError("a ladder has an even number of states, from 4 on")
    pairs = [*((k, k + 1) for k in range(0, size, 2)), *((k, k + 2) for k in range(size - 2))]
    return _symbolic([*pairs, *(pair[::-1] for pair in pairs)], size, 2, continuous)


def random_chain(visible: int, hidden: int, seed: int = 0, continuous: bool = False) -> MaskedChain:
    """A complete graph whose columns are the gaps between random cuts of [0, 1]."""
    size = visible + hidden
    require_size(size)
    # random() is the one method whose stream Python promises to keep.
    draw, scale = random.Random(seed).random, 10 ** (len(str(size)) + 2)
    columns = []
    for j in range(size):
        cuts: set[int] = set()
        while len(cuts) < size - 1:
            cuts.add(1 + int(draw() * (scale - 1)))
        columns.append([sp.Rational(b - a, scale) for a, b in pairwise([0, *sorted(cuts), scale])])
        if continuous:  # a column of rates sums to 0
            columns[j][j] -= 1
    return MaskedChain(columns, visible, convention="rows", continuous=continuous)


def figure_network(number: int) -> MaskedChain:
    """One of the 50 random networks of Fig. 10, drawn as the paper drew them."""
    require_whole("the network's number", number, 1, 50)
    cuts = np.sort(np.random.RandomState(2).rand(number, 4, 3)[-1])
    columns = [[Fraction(x) for x in column] for column in np.diff(cuts, prepend=0, append=1)]
    return MaskedChain(columns, 2, convention="rows")


_FIXED = {
    "paper": paper,
    "martinez": martinez,
    "bisker": bisker,
    "harunari": harunari,
    "kinesin": kinesin,
    "michaelis-menten": textbook.michaelis_menten,
    "hopfield": textbook.hopfield,
    "maser": textbook.maser,
    "quantum-dot": textbook.quantum_dot,
    "flashing-ratchet": textbook.flashing_ratchet,
}
_PATTERNS: dict[str, Callable[..., MaskedChain]] = {
    r"generic-(\d{1,6})\+(\d{1,6})": generic,
    r"ring-(\d{1,6})": ring,
    r"ladder-(\d{1,6})": ladder,
    r"random-(\d{1,6})\+(\d{1,6})(?:-seed-(\d{1,20}))?": random_chain,
}


def example(name: str) -> MaskedChain:
    """A built-in model, such as the example of Ehrich (2021), Eq. (25).

    Parameters
    ----------
    name
        "paper", "martinez", "bisker", "harunari", "kinesin", "michaelis-menten", "hopfield",
        "maser", "quantum-dot", "flashing-ratchet", or "network-1" to "network-50" from Fig. 10.
        With any sizes
        there are "generic-2+2", "ring-5", "ladder-6" and "random-2+3-seed-7", where 2+3 means two
        visible and three hidden states. Those give rates if "-continuous" is appended.

    Returns
    -------
    MaskedChain
        The model, with its parameters as symbols.

    Examples
    --------
    >>> mm.example("paper")
    <MaskedChain of probabilities: visible 1, 2; hidden 3, 4; parameters dmu>
    """
    name = str(name).removeprefix("example:")
    if name in _FIXED:
        return _FIXED[name]()
    if match := re.fullmatch(r"network-(\d{1,6})", name):
        return figure_network(int(match[1]))
    for pattern, build in _PATTERNS.items():
        if match := re.fullmatch(pattern, name.removesuffix("-continuous")):
            sizes = (int(group) for group in match.groups() if group)
            return build(*sizes, continuous=name.endswith("-continuous"))
    raise InputError(f"unknown example '{shorten(name)}'; use {NAMES}")
