"""An exact proof of a user's claim, for all values of a model's parameters."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import sympy as sp

from ..errors import TooLarge
from ..model.chain import MaskedChain
from . import quantities as q
from .exactly import Exactly, is_plain
from .language import Relation
from .world import Outcome

_MOST_CASES = 40


def positive_symbols(chain: MaskedChain) -> set[sp.Symbol]:
    """The parameters that are, up to a positive factor, a transition's probability or rate."""
    entries = (x.as_coeff_Mul() for (i, j), x in chain.matrix.todok().items() if i != j)
    return {rest for factor, rest in entries if factor > 0 and rest.is_Symbol}


def _plain_parts(expr: Any) -> Iterator[Any]:
    if is_plain(expr) and not expr.has(sp.log):
        yield expr
    else:
        for argument in expr.args:
            yield from _plain_parts(argument)


def exact_world(chain: MaskedChain, statement: Relation, matrix: Any = None) -> Exactly:
    """A world whose field holds the statement's own constants and parameters too."""
    extra = [part for side in statement[:2] for part in _plain_parts(side)]
    extra += [x.exp for x in chain.matrix.atoms(sp.exp)]
    world = Exactly(chain, matrix, extra)
    world.positive = positive_symbols(chain) if matrix is None else matrix.free_symbols
    return world


def _cases(statement: Relation, first: int, hidden: int) -> tuple[Relation, int] | None:
    """An identity for all n or t as a polynomial one, and how many cases decide it.

    Every p_ij(n + c) is linear in the m coordinates of Hⁿ, by Cayley and Hamilton. Polynomials
    of degree d in them obey one recurrence of order binomial(m + d, d), so that many zeros in a
    row make all later ones. Derivatives at t = 0 do the same for densities.
    """
    top = sp.numer(sp.together(statement.difference))
    varying = [x for x in top.atoms(q.jump, q.density) if x.has(q.n, q.t)]
    names = [sp.Dummy() for _ in varying]
    plain = top.xreplace(dict(zip(varying, names)))
    if statement.kind != "==" or plain.has(q.n, q.t) or not plain.is_polynomial(*names):
        return None
    order = math.comb(hidden + _degree(plain, names), hidden)
    direct = max((2 - first - int(x.args[2] - q.n) for x in varying if x.has(q.n)), default=0)
    count = order + max(direct, 0)
    return (Relation(top, sp.S.Zero), count) if count <= _MOST_CASES else None


def _degree(expr: Any, names: list[sp.Dummy]) -> int:
    """An upper bound, found without expanding."""
    if not expr.has(*names) or expr.is_Symbol:
        return int(expr in names)
    if expr.is_Pow:
        return _degree(expr.base, names) * int(expr.exp)
    degrees = [_degree(argument, names) for argument in expr.args]
    return max(degrees) if expr.is_Add else sum(degrees)


def _with_weights(chain: MaskedChain) -> sp.ImmutableMatrix:
    """Each column as positive weights over their sum, so that the diagonal is positive too."""
    size = len(chain.states)
    weights = sp.Matrix(size, size, lambda i, j: sp.Dummy() if chain.edges[i, j] else 0)
    return sp.ImmutableMatrix(size, size, lambda i, j: weights[i, j] / sum(weights.col(j)))


def holds_exactly(statement: Relation, chain: MaskedChain, first: int, shape: bool) -> bool:
    """False means only that no proof was found. A `shape` has a free symbol on every edge."""
    cases: list[dict[Any, int]] = [{}]
    count = 0
    if statement.left.has(q.n, q.t) or statement.right.has(q.n, q.t):
        if not (found := _cases(statement, first, len(chain.hidden))):
            return False
        statement, count = found
        cases = cases if chain.continuous else [{q.n: first + k} for k in range(count)]
    matrices = [None]
    if shape and statement.kind != "==" and not chain.continuous and len(chain.states) <= 4:
        matrices.append(_with_weights(chain))
    for matrix in matrices:
        with suppress(TooLarge):
            world = exact_world(chain, statement, matrix)
            world.order = max(count, 1)
            if all(world.compare(statement, case) is Outcome.HOLDS for case in cases):
                return True
    return False
