"""The paper's definitions, taken literally in mpmath. States count from 1; 1 and 2 are visible."""

from itertools import pairwise, product

import mpmath as mp


def numbers(matrix):
    """From a SymPy matrix of fractions."""
    return mp.matrix([[mp.mpf(x.p) / x.q for x in row] for row in matrix.tolist()])


def steady(a):
    """Eq. (2), with the normalisation in place of its first row."""
    system = a - mp.eye(a.rows)
    system[0, :] = mp.ones(1, a.rows)
    return mp.lu_solve(system, mp.eye(a.rows)[:, 0])


def weight(a, path):
    return mp.fprod(a[to - 1, source - 1] for source, to in pairwise(path))


def jump(a, i, j, n):
    """p_ij(n), by listing every hidden path."""
    hidden = product(range(3, a.rows + 1), repeat=n - 1)
    return mp.fsum(weight(a, (j, *between, i)) for between in hidden)


def entropy_production(a):
    """Eq. (3)."""
    p, pairs = steady(a), product(range(a.rows), repeat=2)
    fluxes = ((a[i, j] * p[j], a[j, i] * p[i]) for i, j in pairs if a[i, j])
    return mp.fsum(x * mp.log(x / y) for x, y in fluxes)


def irreversibility(a, terms):
    """The first terms of Eq. (24)."""
    p, total = steady(a), 0
    jumps, inside = a[:2, :2], a[2:, :2]
    for _ in range(terms):
        forth, back = jumps[0, 1] * p[1], jumps[1, 0] * p[0]
        if forth:
            total += (forth - back) * mp.log(forth / back)
        jumps, inside = a[:2, 2:] * inside, a[2:, 2:] * inside
    return total
