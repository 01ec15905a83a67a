"""Hypothesis strategies for irreducible chains with exact entries, each edge running both ways.

Sizes are integers or strategies. Examples shrink towards small whole-number weights.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import combinations

from hypothesis import strategies as st

from .model.chain import MaskedChain

__all__ = ["chains", "dense", "reversible", "sparse", "stiff", "tridiagonal", "unicyclic"]

Size = int | st.SearchStrategy[int]
Chains = st.SearchStrategy[MaskedChain]
_Edges = list[tuple[int, int]]
_WEIGHT, _WEIGHT_OR_ZERO = st.integers(1, 9), st.integers(0, 9)


def _complete(draw: st.DrawFn, visible: int, size: int) -> _Edges:
    return list(combinations(range(size), 2))


def _connected(draw: st.DrawFn, visible: int, size: int) -> _Edges:
    order = draw(st.permutations(range(size)))
    tree = [(order[k], order[draw(st.integers(0, k - 1))]) for k in range(1, size)]
    return tree + [edge for edge in combinations(range(size), 2) if draw(st.booleans())]


def _ring(draw: st.DrawFn, visible: int, size: int) -> _Edges:
    return [(k, (k + 1) % size) for k in range(size)]


def _line(draw: st.DrawFn, visible: int, size: int) -> _Edges:
    return [(i, j) for i, j in combinations(range(size), 2) if i < visible or j == i + 1]


@st.composite
def _chains(
    draw: st.DrawFn,
    visible: Size,
    hidden: Size,
    continuous: bool,
    edges: Callable[[st.DrawFn, int, int], _Edges],
    weight: st.SearchStrategy[int | Fraction] = _WEIGHT,
    loop: st.SearchStrategy[int | Fraction] = _WEIGHT_OR_ZERO,
    symmetric: bool = False,
) -> MaskedChain:
    """Draw a `weight` for each direction of each edge, and a `loop` for each self-transition.

    `symmetric` weights give detailed balance, however each column is then scaled.
    """
    v, m = (draw(x) if isinstance(x, st.SearchStrategy) else x for x in (visible, hidden))
    size = v + m
    columns = [[Fraction(0)] * size for _ in range(size)]
    for i, j in edges(draw, v, size):
        columns[j][i] = Fraction(draw(weight))
        columns[i][j] = columns[j][i] if symmetric else Fraction(draw(weight))
    for j, column in enumerate(columns):
        if continuous:
            column[j] = Fraction(0)
            scale = Fraction(draw(_WEIGHT) if symmetric else 1)
        else:
            column[j] = Fraction(draw(loop) if size > 1 else 1)
            scale = sum(column, Fraction(0))
        columns[j] = [entry / scale for entry in column]
    return MaskedChain(columns, v, convention="rows", continuous=continuous)


def dense(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains in which every transition is possible, self-transitions too.

    The random networks of Ehrich (2021), Fig. 10, are of this kind.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.dense(1, 1), lambda chain: True)  # the simplest
    >>> chain.matrix.tolist()
    [[1/2, 1/2], [1/2, 1/2]]
    """
    return _chains(visible, hidden, continuous, _complete, loop=_WEIGHT)


def sparse(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains on a random connected graph. Self-transitions are often missing.

    They probe what assumes that a jump of every length is possible.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.sparse(1, 1), lambda chain: True)  # the simplest
    >>> chain.matrix.tolist()
    [[0, 1], [1, 0]]
    """
    return _chains(visible, hidden, continuous, _connected, loop=st.just(0) | _WEIGHT)


def unicyclic(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains that form one ring through all states, in their order.

    With two visible states, these are the networks of Ehrich (2021), Eqs. (30)–(38).

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.unicyclic(2, 2), lambda chain: True)  # the simplest
    >>> chain.matrix[:, 0].T
    Matrix([[0, 1/2, 0, 1/2]])
    """
    return _chains(visible, hidden, continuous, _ring)


def reversible(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains in detailed balance, on a random connected graph. Their entropy production is 0.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.reversible(2, 1), lambda chain: True)  # the simplest
    >>> mm.entropy_production(chain)
    0
    """
    return _chains(visible, hidden, continuous, _connected, symmetric=True)


def tridiagonal(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains whose hidden states form a line, each joined to every visible state.

    Their hidden block is tri-diagonal, as in Ehrich (2021), Appendix A.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.tridiagonal(1, 3), lambda chain: True)  # the simplest
    >>> mm.blocks(chain).hidden_block[0, :]
    Matrix([[0, 1/3, 0]])
    """
    return _chains(visible, hidden, continuous, _line)


def stiff(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains in which every transition is possible, with weights over up to twelve decades.

    They probe rounding errors, and series that converge slowly.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.stiff(1, 1, continuous=True), lambda chain: True)  # the simplest
    >>> chain.matrix.tolist()
    [[-1, 1], [1, -1]]
    """
    weight = st.builds(lambda digit, k: Fraction(digit, 10**k), _WEIGHT, st.integers(0, 12))
    return _chains(visible, hidden, continuous, _complete, weight=weight, loop=weight)


def chains(visible: Size = 2, hidden: Size = 2, *, continuous: bool = False) -> Chains:
    """Chains of any kind: dense, sparse, unicyclic, reversible, tridiagonal or stiff.

    Each is irreducible, so its steady state is unique and positive.

    Parameters
    ----------
    visible, hidden
        The numbers of visible and of hidden states, as integers or as strategies for them.
    continuous
        Whether the entries are rates instead of probabilities.

    Returns
    -------
    hypothesis.strategies.SearchStrategy
        It draws a `MaskedChain` of fractions, in which every transition has a reverse.

    Examples
    --------
    >>> from hypothesis import find
    >>> chain = find(mm.strategies.chains(2, 1), lambda chain: True)  # the simplest
    >>> chain.visible, chain.hidden
    (('1', '2'), ('3',))
    """
    kinds = dense, sparse, unicyclic, reversible, tridiagonal, stiff
    return st.one_of(*(kind(visible, hidden, continuous=continuous) for kind in kinds))
