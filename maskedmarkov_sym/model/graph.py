"""What the pattern of allowed transitions alone decides. `edges[i, j]` means j → i."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..arithmetic.kinds import Mask, Place


def step(edges: Mask, reached: Mask) -> Mask:
    """The states that are one transition on from each column of `reached`."""
    return np.asarray(edges.astype(np.float32) @ reached.astype(np.float32) > 0)


def reachable(edges: Mask) -> Mask:
    """[i, j]: whether a path of any length, 0 included, leads from j to i."""
    # Squaring is quick at these sizes, and spares `bounds` the import of SciPy.
    reach = edges | np.eye(len(edges), dtype=bool)
    for _ in range(len(edges).bit_length()):
        reach = step(reach, reach)
    return reach


def components(edges: Mask) -> list[tuple[int, ...]]:
    """The strongly connected components."""
    reach = reachable(edges)
    return sorted({tuple(np.flatnonzero(row).tolist()) for row in reach & reach.T})


def closed_components(edges: Mask) -> list[tuple[int, ...]]:
    """The components that no transition leaves."""
    return [c for c in components(edges) if not np.delete(edges[:, list(c)], list(c), axis=0).any()]


def spanning_tree(edges: Mask) -> list[tuple[int, int]]:
    """(child, parent) pairs of a breadth-first tree from state 0, parents first."""
    order, tree = [0], []
    seen = np.arange(len(edges)) == 0
    for parent in order:
        for child in np.flatnonzero(edges[:, parent] & ~seen).tolist():
            seen[child] = True
            order.append(child)
            tree.append((child, parent))
    return tree


def period(edges: Mask) -> int:
    """The least common multiple of the components' periods."""
    result = 1
    for members in components(edges):
        inner = edges[np.ix_(members, members)]
        level = np.zeros(len(members), dtype=int)
        for child, parent in spanning_tree(inner):
            level[child] = level[parent] + 1
        to, source = np.nonzero(inner)
        result = math.lcm(result, math.gcd(*(level[source] + 1 - level[to]).tolist()) or 1)
    return result


def pairs(edges: Mask) -> list[Place]:
    """Each pair i < j that has a transition in at least one direction."""
    return [(i, j) for i, j in np.argwhere(np.triu(edges | edges.T, 1)).tolist()]


def one_way(edges: Mask) -> list[Place]:
    """Each (i, j) for which j → i is possible and i → j is not."""
    return [(i, j) for j, i in np.argwhere((edges & ~edges.T).T).tolist()]


def reached_from(edges: Mask, starts: Sequence[int]) -> Mask:
    """The states to which a path leads from one of the starts."""
    reached = new = np.isin(np.arange(len(edges)), starts)
    while (new := edges[:, new].any(axis=1) & ~reached).any():
        reached = reached | new
    return reached


def dominators(edges: Mask, root: int) -> dict[int, int]:
    """For each state, the last one before it that lies on every path from the root."""
    import networkx as nx  # only here, since it is slow to load

    network = nx.DiGraph(np.argwhere(edges.T).tolist())
    network.add_node(root)
    return dict(nx.immediate_dominators(network, root))


def simple_cycles(edges: Mask) -> Iterator[list[int]]:
    """Each closed path through two or more distinct states, from its lowest state on."""
    import networkx as nx

    for cycle in nx.simple_cycles(nx.DiGraph(np.argwhere(edges.T).tolist())):
        if len(cycle) > 1:
            first = cycle.index(min(cycle))
            yield [*cycle[first:], *cycle[:first]]
