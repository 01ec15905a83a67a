"""Short cycles of a graph, from which all its cycles can be put together.

NetworkX has such a function, but not for the parallel edges that channels make.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mat

from ..arithmetic.kinds import Place

# A cycle lists its steps: the number of a link, with +1 if it is run from j to i, and else −1.
Steps = list[tuple[int, int]]

_MOST_CYCLES_TO_SHORTEN = 60


def cycle_basis(links: Sequence[Place]) -> list[Steps]:
    """Independent cycles of a connected graph whose links are (i, j).

    Each link outside a breadth-first tree closes one cycle. Taking the shortest independent ones
    from the trees of all states gives a basis of least total length (Horton). A graph with very
    many cycles keeps those of one tree.
    """
    states = sorted({state for link in links for state in link})
    wanted = len(links) - len(states) + 1 if links else 0
    roots = states if wanted <= _MOST_CYCLES_TO_SHORTEN else states[:1]
    candidates = sorted(
        (cycle for root in roots for cycle in _closed_by_tree(links, root)), key=len
    )
    basis: list[Steps] = []
    reduced: dict[int, int] = {}  # Gauss's elimination modulo 2, with each set of links as bits
    for cycle in candidates:
        bits = sum(1 << link for link, _ in cycle)
        while bits.bit_length() in reduced:
            bits ^= reduced[bits.bit_length()]
        if bits:
            reduced[bits.bit_length()] = bits
            basis.append(cycle)
    return basis


def _closed_by_tree(links: Sequence[Place], root: int) -> Iterator[Steps]:
    leaving = defaultdict(list)
    for number, (i, j) in enumerate(links):
        leaving[j].append((i, (number, 1)))
        leaving[i].append((j, (number, -1)))
    paths: dict[int, Steps] = {root: []}
    queue = [root]
    for state in queue:
        for neighbour, step in leaving[state]:
            if neighbour not in paths:
                paths[neighbour] = [*paths[state], step]
                queue.append(neighbour)
    in_tree = {path[-1][0] for path in paths.values() if path}
    for number, (i, j) in enumerate(links):
        if number not in in_tree:
            out, back = paths[i], paths[j]
            shared = sum(a == b for a, b in zip(out, back))
            yield [*out[shared:], (number, -1), *reversed_cycle(back[shared:])]


def reversed_cycle(steps: Steps) -> Steps:
    return [(link, -sign) for link, sign in reversed(steps)]


def cycle_shares(basis: list[Steps], links: int) -> list[dict[int, fmpq]]:
    """Each cycle's current as a sum of the links' currents j → i, by their coefficients.

    A link's current is the sum of those of the cycles through it. As many links as there are
    cycles determine them all, and the earliest that do so are used.
    """
    system = fmpq_mat(len(basis), links + len(basis))
    for row, cycle in enumerate(basis):
        system[row, links + row] = 1
        for link, sign in cycle:
            system[row, link] = sign
    shares: list[dict[int, fmpq]] = [{} for _ in basis]
    for row in system.rref()[0].tolist():
        link = next(k for k, x in enumerate(row) if x != 0)
        for share, x in zip(shares, row[links:]):
            if x != 0:
                share[link] = x
    return shares
