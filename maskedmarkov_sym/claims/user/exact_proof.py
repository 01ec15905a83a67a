"""An exact proof of a user's claim, for all values of a model's parameters."""

import math
from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from ...errors import TooLarge
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices
from .. import quantities as q
from ..evaluators.evaluator import Assignment, Outcome
from ..evaluators.exact_evaluator import ExactEvaluator, is_plain
from ..statements import Relation
from .domain import Domain, positive_symbols

_MOST_CASES = 40
_MOST_WEIGHTED_STATES = 4  # `_with_weights` adds a symbol for every entry, so it is kept small


def holds_exactly(statement: Relation, domain: Domain, first: int) -> bool:
    """Whether it holds for all t, or all n from `first` on. False means that no proof was found."""
    chain, count = domain.chain, 1
    assignments: list[Assignment] = [{}]
    if statement.has(q.n, q.t):
        if statement.kind != "==":
            return False
        numerator = sp.numer(sp.together(statement.difference))
        # The powers of a class's block obey a recurrence too, whose order is the size of the class.
        lumps = {int(x.args[1]) - 1 for x in numerator.atoms(q.class_jump)}
        order = sum(len(class_indices(chain)[k]) for k in lumps)
        order += len(chain.hidden) if numerator.has(q.jump, q.density) or not lumps else 0
        needed = _deciding_cases(numerator, first, order)
        if needed is None or needed > _MOST_CASES:
            return False
        statement, count = Relation(numerator, sp.S.Zero), needed
        if not chain.continuous:
            assignments = [{q.n: first + k} for k in range(count)]
    matrices = [None]  # None stands for the chain's own matrix
    small = len(chain.states) <= _MOST_WEIGHTED_STATES
    if domain.shape and small and statement.kind != "==" and not chain.continuous:
        matrices.append(_with_weights(chain))
    for matrix in matrices:
        with suppress(TooLarge):
            evaluator = exact_evaluator(chain, statement, matrix)
            evaluator.order = count
            if all(evaluator.compare(statement, at) is Outcome.HOLDS for at in assignments):
                return True
    return False


def exact_evaluator(
    chain: MaskedChain, statement: Relation, matrix: sp.MatrixBase | None = None
) -> ExactEvaluator:
    """An evaluator whose field holds the statement's own constants and parameters too."""
    extra = [part for side in statement.sides for part in _plain_parts(side)]
    extra += [x.exp for entry in chain.network.entries for x in entry.atoms(sp.exp)]
    evaluator = ExactEvaluator(chain, matrix, extra)
    evaluator.positive = positive_symbols(chain) if matrix is None else matrix.free_symbols
    return evaluator


def _plain_parts(expr: sp.Expr) -> Iterator[sp.Expr]:
    if is_plain(expr):
        yield expr
    else:
        for argument in expr.args:
            yield from _plain_parts(argument)


def _deciding_cases(expr: sp.Expr, first: int, hidden: int) -> int | None:
    """How many zeros in a row make a polynomial in the jumps 0 for all n. None for other forms.

    Every p_ij(n + c) is linear in the m coordinates of Hⁿ, by Cayley and Hamilton. Polynomials
    of degree d in them obey one recurrence of order binomial(m + d, d), so that many zeros in a
    row make all later ones. Derivatives at t = 0 do the same for densities.
    """
    varying = [x for x in expr.atoms(q.jump, q.density, q.class_jump) if x.has(q.n, q.t)]
    names = [sp.Dummy() for _ in varying]
    polynomial = expr.xreplace(dict(zip(varying, names)))
    if polynomial.has(q.n, q.t) or not polynomial.is_polynomial(*names):
        return None
    # A jump of one step does not obey the recurrence, so a case that has one comes on top.
    direct = [2 - first - int(x.args[-1] - q.n) for x in varying if x.has(q.n)]
    return math.comb(hidden + _degree(polynomial, names), hidden) + max([0, *direct])


def _degree(expr: sp.Expr, names: list[sp.Dummy]) -> int:
    """An upper bound, found without expanding."""
    if not expr.has(*names):
        return 0
    if expr.is_Symbol:
        return 1
    if expr.is_Pow:
        return _degree(expr.base, names) * int(expr.exp)
    degrees = [_degree(argument, names) for argument in expr.args]
    return max(degrees) if expr.is_Add else sum(degrees)


def _with_weights(chain: MaskedChain) -> sp.ImmutableMatrix:
    """Each column as positive weights over their sum, so that the diagonal is positive too."""
    size = len(chain.states)
    weights = sp.Matrix(size, size, lambda i, j: sp.Dummy() if chain.edges[i, j] else 0)
    return sp.ImmutableMatrix(size, size, lambda i, j: weights[i, j] / sum(weights.col(j)))
