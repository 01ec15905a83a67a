"""Search for a sum of squares by semidefinite programming. What is found must still be checked.

The Gram matrices are rounded to fractions as by Peyrl and Parrilo (2008). Where the polynomial has
zeros they are singular, so their ranges are made exact first (facial reduction).
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from flint import fmpq, fmpq_mat

from ...arithmetic.kinds import Array, Floats
from ...clock import Clock
from .certificate import Certificate, Powers, Square
from .linear_program import Terms, alike_in_parity, fractions, root_of

_MOST_TERMS, _MOST_UNKNOWNS, _SECONDS, _ROUNDS = 300, 2500, 10, 4
_NEGLIGIBLE = 1e-4  # an eigenvalue, where the coefficients are whole numbers
_Block = tuple[list[Powers], Array]  # monomials u, and columns of c for the sums Σ c·√u in use


def find_squares(wanted: Terms) -> Certificate | None:
    if len(wanted) > _MOST_TERMS:
        return None
    blocks = [(x, np.eye(len(x), dtype=int) * fmpq(1)) for x in alike_in_parity([*wanted])]
    for _ in range(_ROUNDS):
        if not 0 < sum(basis.shape[1] ** 2 for _, basis in blocks) <= 2 * _MOST_UNKNOWNS:
            return None
        equations, sizes = _equations(blocks, wanted), [x.shape[1] for _, x in blocks]
        if (found := _solve(equations.astype(float), sizes)) is None:
            return None
        ranges = [_range(x) for x in _matrices(found, sizes)]
        if all(x.shape[0] == x.shape[1] for x in ranges):
            grams = _matrices(_rounded(found, equations), sizes)
            return dict(x for block, gram in zip(blocks, grams) for x in _squares(block, gram))
        blocks = [(u, basis @ x) for (u, basis), x in zip(blocks, ranges) if x.shape[1]]
    return None


def _places(size: int) -> list[tuple[int, int]]:
    """The upper triangle by columns, which is Clarabel's order."""
    return [(i, j) for j in range(size) for i in range(j + 1)]


def _equations(blocks: list[_Block], wanted: Terms) -> Array:
    """A row for each monomial, a column for each entry of a Gram matrix, and last the target."""
    columns: list[Terms] = []
    for monomials, basis in blocks:
        sums = [[(u, c) for u, c in zip(monomials, column) if c != 0] for column in basis.T]
        for i, j in _places(len(sums)):
            columns.append(defaultdict(fmpq))
            for u, a in sums[i]:
                for v, b in sums[j]:
                    columns[-1][root_of(u, v)] += a * b * (1 if i == j else 2)
    rows = {x: k for k, x in enumerate(sorted(set(wanted).union(*columns)))}
    found = np.full((len(rows), len(columns) + 1), fmpq(0))
    for k, column in enumerate([*columns, wanted]):
        found[[rows[x] for x in column], k] = [*column.values()]
    return found


def _solve(equations: Floats, sizes: list[int]) -> Floats | None:
    """An interior-point method without an objective ends at a solution of the greatest rank."""
    import clarabel
    from scipy import sparse

    scale = [1.0 if i == j else 2**0.5 for size in sizes for i, j in _places(size)]
    count, settings = len(scale), clarabel.DefaultSettings()
    settings.verbose, settings.time_limit = False, min(_SECONDS, max(Clock().seconds_left(), 0))
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        np.zeros(count),
        sparse.vstack([sparse.csc_matrix(equations[:, :-1]), -sparse.diags(scale)], "csc"),
        np.append(equations[:, -1], np.zeros(count)),
        [clarabel.ZeroConeT(len(equations)), *map(clarabel.PSDTriangleConeT, sizes)],
        settings,
    ).solve()
    x = np.array(found.x)
    return x if abs(equations[:, :-1] @ x - equations[:, -1]).max() < _NEGLIGIBLE else None


def _matrices(entries: Array, sizes: list[int]) -> Iterator[Array]:
    values = iter(entries)
    for size in sizes:
        matrix = np.zeros((size, size), entries.dtype)
        for (i, j), x in zip(_places(size), values):
            matrix[i, j] = matrix[j, i] = x
        yield matrix


def _range(gram: Floats) -> Array:
    """Columns of simple fractions that span what is not negligible."""
    from scipy import linalg

    values, vectors = np.linalg.eigh(gram)
    if not (vectors := vectors[:, values > _NEGLIGIBLE]).size:
        return vectors
    pivots = linalg.qr(vectors.T, pivoting=True)[2][: vectors.shape[1]]
    return fractions(vectors @ np.linalg.inv(vectors[pivots]), 12)


def _rounded(found: Floats, equations: Array) -> Array:
    """Fractions near these numbers, some of which are then corrected to solve the equations."""
    entries = np.array([fmpq(round(x * 2**24), 2**24) for x in found], object)
    reduced, rank = fmpq_mat(equations.tolist()).rref()
    for row in np.array(reduced.tolist()[:rank], object):
        if (pivot := np.flatnonzero(row != 0)[0]) < len(entries):
            entries[pivot] += row[-1] - row[:-1] @ entries
    return entries


def _squares(block: _Block, gram: Array) -> Iterator[tuple[Square, fmpq]]:
    """By the factorisation L·D·Lᵀ."""
    monomials, basis = block
    for k in range(len(gram)):
        if (weight := gram[k, k]) != 0:
            column = gram[:, k] / weight
            gram = gram - np.outer(column, column) * weight
            yield Square(tuple(basis @ column), tuple(monomials)), weight
