"""Appendix A: powers of a tri-diagonal matrix, for every size and every power."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from .. import quantities as q
from ..claim import Claim, Step, Trial, step
from ..evaluators.evaluator import Ranges
from ..quantities import A, K, a, d, e, entry, i, j, k, n, t, theta
from ..rules import Rule, banded, eliminate, rewrite
from ..statements import Operand, Relation, relation
from . import samples


def power(exponent: Operand, row: Operand, column: Operand) -> sp.Expr:
    return entry(A**exponent, row, column)


def along(factor: sp.Expr, first: Operand = j, last: Operand = i - 1) -> sp.Expr:
    """The product of a factor in k along a diagonal."""
    return sp.Product(factor, (k, first, last))


DOWN, UP = a(k + 1, k), a(k, k + 1)


def _banded_entry(row: int, column: int) -> Operand:
    return examples.entry_symbol(row, column) if abs(row - column) < 2 else 0


def _trials(ranges: Ranges, note: str, times: Ranges = ()) -> tuple[Trial, Trial]:
    """Symbolic matrices, where t stays a symbol, and one of numbers, where it runs over `times`."""

    def line() -> MaskedChain:
        return samples.filled(samples.network(pairwise(range(1, 7)), 1, continuous=bool(times)))

    symbolic = samples.free((1, 1), (1, 2), (1, 3), (1, 4), over=ranges, entry=_banded_entry)
    order = " through order 7 in t" if times else note
    return (
        replace(symbolic, scope=f"exactly for symbolic matrices of sizes 2 to 5{order}"),
        samples.numeric(f"a matrix of size 6{note}", line, over=[*ranges, *times]),
    )


_BELOW = [(i, 2, K), (j, 1, i - 1)]
_POWERS = _trials([*_BELOW, (n, 1, 6)], ", n ≤ 6")


def _three_terms(*statements: Relation) -> Iterator[Step]:
    summands = power(n, i, k) * a(k, j), a(j, k) * power(n, k, i)
    for statement, summand, side in zip(statements[1::2], summands, ("right", "left")):
        for far, which in ((j + 2 + e, "beyond"), (j - 2 - e, "before")):
            text = f"Multiplying by A on the {side} is a sum over k. Terms {which} the band vanish."
            yield step(text, summand.xreplace({k: far}), 0, banded)
        before, at, after = (summand.xreplace({k: j + shift}) for shift in (-1, 0, 1))
        yield step(
            "Three terms are left, and the first exists only for j > 1.",
            theta(j - 1) * before + at + after,
            statement.right,
        )
    for statement in statements[::2]:
        yield Step("Powers of one matrix commute.", statement)


_RIGHT = relation(
    power(n + 1, i, j),
    theta(j - 1) * power(n, i, j - 1) * a(j - 1, j)
    + power(n, i, j) * a(j, j)
    + power(n, i, j + 1) * a(j + 1, j),
)
_LEFT = relation(
    power(n + 1, j, i),
    theta(j - 1) * a(j, j - 1) * power(n, j - 1, i)
    + a(j, j) * power(n, j, i)
    + a(j, j + 1) * power(n, j + 1, i),
)
THREE_TERMS = Claim(
    id="three-terms",
    equations="A.2 A.3 A.9 A.10 A.11 A.12",
    title="One more factor of a tri-diagonal matrix gives three terms",
    statements=(
        relation(power(n + 1, i, j), entry(sp.Mul(A**n, A, evaluate=False), i, j)),
        _RIGHT,
        relation(power(n + 1, j, i), entry(sp.Mul(A, A**n, evaluate=False), j, i)),
        _LEFT,
    ),
    trials=_POWERS,
    proof=_three_terms,
    scope="all n, all sizes and all i > j",
    principles=("the definition of the matrix product",),
)


def _by_hypothesis(statement: Relation) -> Rule:
    """Replace every entry of the power n with what the statement says about it."""
    matrix, *indices = statement.left.args

    def known(base: sp.Expr, *at: sp.Expr) -> sp.Expr:
        return statement.at(dict(zip(indices, at))).right if base == matrix else entry(base, *at)

    return lambda expr: expr.replace(entry, known)


def _outer(*statements: Relation) -> Iterator[Step]:
    gaps = (0, "the outermost diagonal"), (1 + e, "further out")
    for statement, lemma, name in zip(statements, (_RIGHT, _LEFT), ("Below", "Above")):
        for gap, where in gaps:
            base = statement.at({n: 1, i: j + 1 + gap})
            yield Step(f"{name} the diagonal, base case n = 1: {where}.", base, (banded,))
        for gap, where in gaps:
            row = {i: j + n + 1 + gap}
            yield Step(
                f"{name} the diagonal, from n to n + 1 by the three terms: {where}.",
                statement.at({n: n + 1}).at(row),
                (rewrite(lemma.at(row)), _by_hypothesis(statement)),
            )


def _outermost(product: sp.Expr) -> sp.Expr:
    return sp.Piecewise((product, sp.Eq(n, i - j)), (0, n < i - j))


OUTER = Claim(
    id="outer-diagonals",
    equations="A.1 A.4 A.5 A.7",
    title="Each power reaches one diagonal further, where it is a single product",
    statements=(
        relation(power(n, i, j), _outermost(along(DOWN))),
        relation(power(n, j, i), _outermost(along(UP))),
    ),
    trials=_trials([*_BELOW, (n, 1, i - j)], ""),
    proof=_outer,
    scope="all n, all sizes and all i > j",
    principles=("induction on n",),
    uses=(THREE_TERMS,),
)


def _symmetric(statement: Relation) -> Rule:
    """Express the three entries above the diagonal by those below, as the statement allows."""

    def rule(expr: sp.Expr) -> sp.Expr:
        for column in (j - 1, j, j + 1):
            expr = eliminate(statement.at({j: column}), power(n, column, i))(expr)
        return expr

    return rule


def _ratio(statement: Relation) -> Iterator[Step]:
    yield Step("On the diagonal both products are empty, for every n.", statement.at({i: j}))
    base = statement.at({n: 0, i: j + 1 + e})
    yield Step("Base case, n = 0: the entries off the diagonal are 0.", base, (banded,))
    yield Step(
        "From n to n + 1, for i > j: expand both entries into their three terms, and use the "
        "hypothesis for the columns j − 1, j and j + 1, none of which is beyond i.",
        statement.at({n: n + 1}),
        (rewrite(_RIGHT, _LEFT), _symmetric(statement)),
    )


CONTINUITY = "a polynomial identity that holds for nonzero values holds for all"
RATIO = Claim(
    id="tridiagonal-ratio",
    equations="A.8",
    title="Opposite entries of a power have a ratio that does not depend on n",
    statements=(relation(power(n, i, j) * along(UP), power(n, j, i) * along(DOWN)),),
    trials=_POWERS,
    proof=_ratio,
    scope="all n, all sizes and all i ≥ j",
    principles=("induction on n", CONTINUITY),
    uses=(THREE_TERMS,),
    remark="Cross-multiplied, it also covers entries that are 0, where the ratio does not exist.",
)


def _line_of_proof(starts: tuple[sp.Expr, ...], factors: tuple[sp.Expr, ...]) -> Relation:
    terms = (
        factor * along(UP / DOWN, start) * power(n, i, column)
        for factor, start, column in zip(factors, starts, (j - 1, j, j + 1))
    )
    return relation(power(n + 1, j, i), sp.Add(*terms))


def _lines(*statements: Relation) -> Iterator[Step]:
    for statement, number in zip(statements, ("A.13", "A.14", "A.15")):
        rules = rewrite(_RIGHT, _LEFT), _symmetric(RATIO.statements[0])
        yield Step(f"Eq. ({number}), by the three terms and the ratio.", statement, rules)


def _corner(statement: Relation) -> Iterator[Step]:
    known = RATIO.statements[0].at({i: K, j: 1})
    rule = eliminate(known, power(n, 1, K))
    yield Step("Take the last row and the first column.", statement, (rule,))


CORNER = Claim(
    id="corner-ratio",
    equations="A.16",
    title="The ratio of the two corners",
    statements=(
        relation(power(n, K, 1) * along(UP, 1, K - 1), power(n, 1, K) * along(DOWN, 1, K - 1)),
    ),
    trials=_trials([(n, 1, 6)], ", n ≤ 6"),
    proof=_corner,
    scope="all n and all sizes",
    uses=(RATIO,),
    remark="K is the size of the matrix, which the appendix calls m.",
)


def _exponential(statement: Relation) -> Iterator[Step]:
    def coefficient(matrix: sp.Expr, time: sp.Expr) -> sp.Expr:
        return matrix**n if time == t else q.propagator(matrix, time)

    yield Step(
        "Both sides are power series in t. Times n!, their coefficients of order n agree by the "
        "ratio of the powers.",
        Relation(*(side.replace(q.propagator, coefficient) for side in statement.sides)),
        (eliminate(RATIO.statements[0], power(n, j, i)),),
    )


_exp = q.propagator(A, t)
EXPONENTIAL = Claim(
    id="continuous-tridiagonal-ratio",
    near="A.8",
    title="Opposite entries of the exponential have a ratio that does not depend on t",
    statements=(relation(entry(_exp, i, j) * along(UP), entry(_exp, j, i) * along(DOWN)),),
    trials=_trials(_BELOW, " at t = 1, 2 and 3", [(t, 1, 3)]),
    proof=_exponential,
    scope="all t, all sizes and all i ≥ j",
    principles=("the power series of the matrix exponential",),
    uses=(RATIO,),
    extension=True,
)

CLAIMS = (
    OUTER,
    THREE_TERMS,
    Claim(
        id="step-function",
        equations="A.6",
        title="The step function",
        statements=(relation(theta(d), sp.Piecewise((1, d >= 1), (0, True))),),
        scope="defines Θ",
    ),
    RATIO,
    Claim(
        id="ratio-steps",
        equations="A.13 A.14 A.15",
        title="The three last lines of the appendix's induction",
        statements=(
            _line_of_proof((j - 1, j, j + 1), (theta(j - 1) * a(j, j - 1), a(j, j), a(j, j + 1))),
            _line_of_proof((j, j, j), (theta(j - 1) * a(j - 1, j), a(j, j), a(j + 1, j))),
            relation(power(n + 1, j, i), along(UP / DOWN) * power(n + 1, i, j)),
        ),
        trials=_trials([*_BELOW, (n, 1, 4)], ", n ≤ 4"),
        proof=_lines,
        scope="all n, all sizes and all i > j, with no zero next to the diagonal",
        uses=(THREE_TERMS, RATIO),
    ),
    CORNER,
    EXPONENTIAL,
)
