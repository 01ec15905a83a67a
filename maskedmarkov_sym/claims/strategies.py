"""Hypothesis strategies for irreducible chains with exact entries, each edge running both ways.

Sizes are integers or strategies. Examples shrink towards small whole-number weights.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations
from typing import Any

from hypothesis import strategies as st

from ..model.chain import MaskedChain

__all__ = ["chains", "dense", "reversible", "sparse", "stiff", "tridiagonal", "unicyclic"]

Size = int | st.SearchStrategy[int]
Chains = st.SearchStrategy[MaskedChain]
_Edges = list[tuple[int, int]]
_WEIGHT = st.integers(1, 9)


def _complete(draw: Any, visible: int, size: int) -> _Edges:
    return list(combinations(range(size), 2))


def _connected(draw: Any, visible: int, size: int) -> _Edges:
    order = draw(st.permutations(range(size)))
    tree = [(order[k], order[draw(st.integers(0, k - 1))]) for k in range(1, size)]
    return tree + [edge for edge in combinations(range(size), 2) if draw(st.booleans())]


def _ring(draw: Any, visible: int, size: int) -> _Edges:
    return [(k, (k + 1) % size) for k in range(size)]


def _line(draw: Any, visible: int, size: int) -> _Edges:
    return [(i, j) for i, j in combinations(range(size), 2) if i < visible or j == i + 1]


@st.composite
def _chains(
    draw: Any,
    visible: Size,
    hidden: Size,
    continuous: bool,
    edges: Callable[[Any, int, int], _Edges],
    weight: st.SearchStrategy[Any] = _WEIGHT,
    loop: st.SearchStrategy[Any] = st.integers(0, 9),  # noqa: B008
    symmetric: bool = False,
) -> MaskedChain:
    v, m = (draw(x) if isinstance(x, st.SearchStrategy) else x for x in (visible, hidden))
    size = v + m
    columns = [[Fraction(0)] * size for _ in range(size)]
    for i, j in edges(draw, v, size):
        columns[j][i] = Fraction(draw(weight))
        columns[i][j] = columns[j][i] if symmetric else Fraction(draw(weight))
    for j, column in enumerate(columns):
        if continuous:
            column[j] = Fraction(0)
            scale = draw(_WEIGHT) if symmetric else 1
        else:
            column[j] = Fraction(draw(loop) if size > 1 else 1)
            scale = sum(column)
        columns[j] = [entry / scale for entry in column]
    return MaskedChain(columns, v, convention="rows", continuous=continuous)


def dense(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Every transition is possible, self-transitions too."""
    return _chains(visible, hidden, continuous, _complete, loop=_WEIGHT)


def sparse(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """A random connected graph; self-transitions are often missing."""
    return _chains(visible, hidden, continuous, _connected, loop=st.just(0) | _WEIGHT)


def unicyclic(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """One ring through all states, in their order."""
    return _chains(visible, hidden, continuous, _ring)


def reversible(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Detailed balance on a random connected graph."""
    return _chains(visible, hidden, continuous, _connected, symmetric=True)


def tridiagonal(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """The hidden states form a line, and each is joined to every visible state."""
    return _chains(visible, hidden, continuous, _line)


def stiff(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Every transition is possible, with weights that span up to twelve decades."""
    weight = st.builds(lambda digit, k: Fraction(digit, 10**k), _WEIGHT, st.integers(0, 12))
    return _chains(visible, hidden, continuous, _complete, weight, weight)


def chains(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Any of the six kinds."""
    kinds = dense, sparse, unicyclic, reversible, tridiagonal, stiff
    return st.one_of(*(kind(visible, hidden, continuous=continuous) for kind in kinds))
