"""The paper's definitions and assumptions, in the form in which the kernel's proofs take them.

The tests evaluate each one on the chains of every claim that makes it, so none is vacuous.
"""

import sympy as sp

from ...kernel.language import Fact, Inert, Whenever, entry, width
from ...quantities.statements import Assumption, Operand, Relation, Term, between, relation
from ...quantities.symbols import (
    A,
    B,
    C,
    H,
    K,
    a,
    delta,
    entropy_production,
    i,
    j,
    jump,
    k,
    m,
    n,
    p,
    theta,
    v,
)


def whenever(words: str, conditions: tuple[Relation, ...], conclusion: Relation) -> Assumption:
    """For all of the indices i, j, k and n that occur, in this order."""
    parts = (*conditions, conclusion)
    variables = tuple(x for x in (i, j, k, n) if any(x in y.free_symbols for y in parts))
    return Assumption(words, Whenever(variables, conditions, conclusion))


def within(rows: Operand, columns: Operand) -> tuple[Relation, ...]:
    """i and j are the place of an entry in a matrix of this size."""
    return *between(1, i, rows), *between(1, j, columns)


A_WIDTH = Assumption("A is a square matrix of size K", relation(width(A), K))
A_ENTRIES = whenever("Its entries", within(K, K), relation(entry(A, i, j), a(i, j)))

_FAR_APART = relation(j, 1, ">="), *between(j + 2, i, K)
ZERO_BELOW = whenever("A is tri-diagonal", _FAR_APART, relation(a(i, j), 0))
ZERO_ABOVE = whenever("A is tri-diagonal", _FAR_APART, relation(a(j, i), 0))

STEP_ON = whenever("The step function", (relation(i, 1, ">="),), relation(theta(i), 1))
STEP_OFF = whenever("The step function", (relation(i, 0, "<="),), relation(theta(i), 0))
DELTA_ON = whenever("Kronecker's delta", (relation(i, j),), relation(delta(i, j), 1))
DELTA_OFF = whenever("Kronecker's delta", (relation(i, j, "<"),), relation(delta(i, j), 0))

_BLOCKS = "The blocks of Eq. (28)"
B_ENTRIES = whenever(_BLOCKS, within(m, v), relation(entry(B, i, j), a(v + i, j)))
C_ENTRIES = whenever(_BLOCKS, within(v, m), relation(entry(C, i, j), a(i, v + j)))
H_ENTRIES = whenever(_BLOCKS, within(m, m), relation(entry(H, i, j), a(v + i, v + j)))
C_WIDTH = Assumption(_BLOCKS, relation(width(C), m))
H_WIDTH = Assumption(_BLOCKS, relation(width(H), m))
BLOCKS = B_ENTRIES, C_ENTRIES, H_ENTRIES, C_WIDTH, H_WIDTH


def sum_over_paths(jump: type[Term]) -> tuple[Assumption, Assumption]:
    """The definition of p_ij(n), one step at a time. Here i may be a hidden state too."""
    words = "The chance to go from j to i in n steps, with only hidden states in between"
    last_hidden = sp.Sum(a(i, v + k) * jump(v + k, j, n), (k, 1, m))
    longer = *within(v + m, v), relation(n, 1, ">=")
    return (
        whenever(words, within(v + m, v), relation(jump(i, j, 1), a(i, j))),
        whenever(words, longer, relation(jump(i, j, n + 1), last_hidden)),
    )


PATHS = sum_over_paths(jump)

# A chain in discrete time, in its steady state
SIZE = Assumption("There are v visible and m hidden states", relation(K, v + m))
NOT_NEGATIVE = whenever("The entries are probabilities", within(K, K), relation(a(i, j), 0, ">="))
COLUMN_SUMS = whenever(
    "Each column sums to 1", between(1, j, K), relation(sp.Sum(a(k, j), (k, 1, K)), 1)
)
STEADY = whenever(
    "The steady state, Eq. (2)", between(1, i, K), relation(sp.Sum(a(i, k) * p(k), (k, 1, K)), p(i))
)
VISITED = whenever("Every state is visited", between(1, i, K), relation(p(i), 0, ">"))
REVERSIBLE = whenever(
    "Every transition has a reverse",
    (*within(K, K), relation(a(i, j), 0, ">")),
    relation(a(j, i), 0, ">"),
)


def entropy_sum(matrix: type[Term], steady: type[Term], size: sp.Expr) -> sp.Expr:
    """The sum of Eqs. (3) and (5)."""
    flux, back = matrix(i, j) * steady(j), matrix(j, i) * steady(i)
    return sp.Sum(flux * sp.log(flux / back), (i, 1, size), (j, 1, size))


ENTROPY_PRODUCTION = Assumption(
    "The entropy production, Eq. (3)", relation(entropy_production, entropy_sum(a, p, K))
)

# No proof starts from the limit of long records in Eq. (12), and the scopes say so.
BY_JUMPS = "with Eq. (24) as the definition of ΔΣ_DKL"


TWO_VISIBLE: dict[sp.Symbol | type[Inert], Operand] = {v: 2, K: m + 2}


def for_two_visible(*assumptions: Assumption) -> tuple[Assumption, ...]:
    """The same with v = 2 and K = m + 2, which leaves nothing to say of the size."""

    def replaced(stated: Fact) -> Fact:
        if isinstance(stated, Whenever):
            conditions = tuple(map(replaced, stated.conditions))
            return Whenever(stated.variables, conditions, replaced(stated.conclusion))
        return Relation(*stated).at(TWO_VISIBLE)

    return tuple(Assumption(x.words, replaced(x.fact)) for x in assumptions if x != SIZE)
