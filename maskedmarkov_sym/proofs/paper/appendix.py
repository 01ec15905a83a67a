"""Appendix A: powers of a tri-diagonal matrix, for every size and every power."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import sympy as sp

from ...kernel import language
from ...kernel.language import Whenever, entry, times
from ...kernel.theorems import Theorem
from ...model import examples
from ...model.chain import MaskedChain
from ...quantities import symbols as q
from ...quantities.evaluators.evaluator import Ranges
from ...quantities.statements import Assumption, Operand, Relation, between, relation
from ...quantities.symbols import A, K, a, d, delta, i, j, k, n, t, theta
from ..claim import Claim, Step, Trial
from ..rules import eliminate
from ..tactics import matrices, signs, sums
from ..tactics.proof import Proof, Reasons, evident
from . import samples
from .setting import (
    A_ENTRIES,
    A_WIDTH,
    DELTA_OFF,
    DELTA_ON,
    STEP_OFF,
    STEP_ON,
    ZERO_ABOVE,
    ZERO_BELOW,
    whenever,
)


def power(exponent: Operand, row: Operand, column: Operand) -> sp.Expr:
    return entry(language.power(A, exponent), row, column)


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
_AS_PRODUCTS = (
    relation(power(n + 1, i, j), entry(times(language.power(A, n), A), i, j)),
    relation(power(n + 1, j, i), entry(times(A, language.power(A, n)), j, i)),
)
TRIDIAGONAL = A_WIDTH, A_ENTRIES, ZERO_BELOW, ZERO_ABOVE, STEP_ON, STEP_OFF
_STRICTLY_BELOW = relation(j, 1, ">="), *between(j + 1, i, K)
_ANY_POWER = relation(n, 0, ">=")


def _whether_first(proof: Proof, goal: Relation, if_not_first: Reasons) -> Theorem:
    """The goal for j = 1, where Θ(j − 1) switches a term off, and for j > 1, given more reasons."""
    return proof.cases(
        goal,
        j,
        2,
        lambda inner: (inner.instance(STEP_ON, j - 1), *if_not_first(inner)),
        lambda inner: inner.instance(STEP_OFF, j - 1),
    )


def _switched(proof: Proof, difference: sp.Expr, reasons: Reasons) -> Theorem:
    """Θ(j − 1) times an expression is 0, since for j > 1 the reasons make the expression 0."""
    return _whether_first(proof, relation(theta(j - 1) * difference, 0), reasons)


def _within_band(proof: Proof, total: sp.Expr, goal: Relation, transposed: bool) -> Theorem:
    """The sum over k of a matrix product, in which a_kj or a_jk leaves three terms at most."""

    def written(inner: Proof, index: sp.Expr) -> Theorem:
        return inner.instance(A_ENTRIES, *((j, index) if transposed else (index, j)))

    def vanishes(inner: Proof) -> Iterator[Theorem]:
        is_beyond = inner.holds(relation(k, j, ">"))
        side = ZERO_BELOW if is_beyond != transposed else ZERO_ABOVE
        yield inner.instance(side, *((k, j) if is_beyond else (j, k)))
        yield written(inner, k)

    def kept(inner: Proof, first: sp.Expr, step: Assumption) -> Iterator[Theorem]:
        indices = [x for x in (j - 1, j, j + 1) if (x - first).is_nonnegative]
        yield sums.only_terms(inner, total, indices, k, vanishes)
        yield from (written(inner, x) for x in indices)
        yield inner.instance(step, j - 1)

    three = relation(total, goal.right)
    return proof.cases(
        three, j, 2, lambda x: kept(x, j - 1, STEP_ON), lambda x: kept(x, j, STEP_OFF)
    )


def _three_terms(proof: Proof) -> Iterator[Theorem]:
    on_right = matrices.factor_on_the_right(proof, A, n, i, j, K)
    on_left = matrices.factor_on_the_left(proof, A, n, j, i, K)
    products = (
        matrices.product_entry(proof, language.power(A, n), A, i, j, K),
        matrices.product_entry(proof, A, language.power(A, n), j, i, K),
    )
    for side, longer, product, whole, three in zip(
        ("right", "left"), (on_right, on_left), products, _AS_PRODUCTS, (_RIGHT, _LEFT)
    ):
        yield proof.step(
            f"The next power has one more factor on the {side}.", whole, longer, product
        )
        yield proof.step(
            "Of the sum in this product, only the terms within the band are left.",
            three,
            longer,
            _within_band(proof, longer.conclusion.args[1], three, transposed=side == "left"),
        )


THREE_TERMS = Claim(
    id="three-terms",
    equations="A.2 A.3 A.9 A.10 A.11 A.12",
    title="One more factor of a tri-diagonal matrix gives three terms",
    statements=(_AS_PRODUCTS[0], _RIGHT, _AS_PRODUCTS[1], _LEFT),
    assumptions=TRIDIAGONAL,
    where=(_ANY_POWER, *_STRICTLY_BELOW),
    trials=_POWERS,
    proof=_three_terms,
    scope="all n, all sizes and all i > j",
)


def _outermost(exponent: Operand, below: bool) -> Relation:
    value = power(exponent, i, j) if below else power(exponent, j, i)
    return relation(value, delta(exponent, i - j) * along(DOWN if below else UP))


def _delta(proof: Proof, first: Operand, second: Operand) -> Theorem:
    return proof.instance(
        DELTA_ON if proof.holds(relation(first, second)) else DELTA_OFF, first, second
    )


def _outer_side(proof: Proof, below: bool) -> Theorem:
    side, product = ("Below", along(DOWN)) if below else ("Above", along(UP))

    def for_each_j(exponent: Operand) -> Whenever:
        return Whenever((j,), between(1, j, i - exponent), _outermost(exponent, below))

    def base(inner: Proof) -> Theorem:
        def off_diagonal(case: Proof) -> Iterator[Theorem]:
            yield matrices.identity_entry(case, A, *((i, j) if below else (j, i)), K)
            yield _delta(case, 0, i - j)

        def on_diagonal(case: Proof) -> Iterable[Theorem]:
            return *off_diagonal(case), sums.empty(case, product)

        goal = _outermost(0, below)
        found = inner.cases(goal, j, i, on_diagonal, off_diagonal)
        return inner.step(
            f"{side} the diagonal, by induction. The power 0 is the identity.", goal, found
        )

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        def shorter(case: Proof, column: sp.Expr) -> Iterable[Theorem]:
            return case.instance(hypothesis, column), _delta(case, n, i - column)

        def reasons(case: Proof) -> Iterator[Theorem]:
            before = power(n, i, j - 1) if below else power(n, j - 1, i)
            yield case.use(THREE_TERMS.theorems[1 if below else 3], {})
            yield _switched(case, before, lambda x: shorter(x, j - 1))
            yield from (*shorter(case, j), *shorter(case, j + 1), _delta(case, n + 1, i - j))
            yield sums.first_term(case, product)

        goal = _outermost(n + 1, below)
        return inner.step(
            "From n to n + 1: of the three terms, the hypothesis leaves only the one with j + 1.",
            goal,
            inner.cases(goal, n + 1, i - j, reasons, reasons),
        )

    return proof.instance(proof.induction(n, 0, for_each_j, base, step), n, j)


OUTER = Claim(
    id="outer-diagonals",
    equations="A.1 A.4 A.5 A.7",
    title="Each power reaches one diagonal further, where it is a single product",
    statements=(_outermost(n, below=True), _outermost(n, below=False)),
    assumptions=(*TRIDIAGONAL, DELTA_ON, DELTA_OFF),
    where=(relation(j, 1, ">="), relation(i, K, "<="), *between(0, n, i - j)),
    trials=_trials([*_BELOW, (n, 1, i - j)], ""),
    proof=lambda proof: (_outer_side(proof, below) for below in (True, False)),
    scope="all n, all sizes and all i > j",
    uses=(THREE_TERMS,),
)


def _crossed(exponent: Operand) -> Relation:
    return relation(power(exponent, i, j) * along(UP), power(exponent, j, i) * along(DOWN))


def _on_diagonal(proof: Proof, exponent: Operand) -> Iterator[Theorem]:
    """For i = j the two entries are one, and both products are empty."""
    yield proof.same(power(exponent, i, j), power(exponent, j, i))
    yield from (sums.empty(proof, along(factor)) for factor in (UP, DOWN))


def _ratio(proof: Proof) -> Iterator[Theorem]:
    def base(inner: Proof) -> Theorem:
        def both_zero(case: Proof) -> Iterable[Theorem]:
            return (matrices.identity_entry(case, A, *place, K) for place in ((i, j), (j, i)))

        return inner.step(
            "By induction on n. For i = j both products are empty, whatever n is, so let i > j. "
            "In the power 0 both entries vanish.",
            _crossed(0),
            inner.cases(_crossed(0), j, i, lambda x: _on_diagonal(x, 0), both_zero),
        )

    def off_diagonal(inner: Proof, hypothesis: Theorem) -> Theorem:
        def by_hypothesis(case: Proof, column: sp.Expr, start: sp.Expr) -> Iterator[Theorem]:
            yield case.instance(hypothesis, column)
            yield from (sums.first_term(case, along(factor, start)) for factor in (UP, DOWN))

        before = relation(
            theta(j - 1) * power(n, i, j - 1) * a(j - 1, j) * along(UP),
            theta(j - 1) * a(j, j - 1) * power(n, j - 1, i) * along(DOWN),
        )
        after = relation(
            power(n, i, j + 1) * a(j + 1, j) * along(UP),
            a(j, j + 1) * power(n, j + 1, i) * along(DOWN),
        )
        first = inner.step(
            "Expand both entries of the power n + 1 into their three terms. The first terms agree, "
            "by the hypothesis for j − 1.",
            before,
            _whether_first(inner, before, lambda x: by_hypothesis(x, j - 1, j - 1)),
        )
        third = inner.step(
            "The third terms agree, by the hypothesis for j + 1.",
            after,
            *by_hypothesis(inner, j + 1, j),
        )
        return inner.step(
            "The middle terms agree by the hypothesis for j. Add up the three.",
            _crossed(n + 1),
            *(inner.use(lemma, {}) for lemma in THREE_TERMS.theorems[1::2]),
            first,
            inner.instance(hypothesis, j),
            third,
        )

    def step(inner: Proof, hypothesis: Theorem) -> Theorem:
        return inner.cases(
            _crossed(n + 1),
            j,
            i,
            lambda x: _on_diagonal(x, n + 1),
            lambda x: off_diagonal(x, hypothesis),
        )

    def for_each_j(exponent: Operand) -> Whenever:
        return Whenever((j,), between(1, j, i), _crossed(exponent))

    yield proof.instance(proof.induction(n, 0, for_each_j, base, step), n, j)


RATIO = Claim(
    id="tridiagonal-ratio",
    equations="A.8",
    title="Opposite entries of a power have a ratio that does not depend on n",
    statements=(_crossed(n),),
    assumptions=TRIDIAGONAL,
    where=(_ANY_POWER, relation(j, 1, ">="), *between(j, i, K)),
    trials=_POWERS,
    proof=_ratio,
    scope="all n, all sizes and all i ≥ j",
    uses=(THREE_TERMS,),
    remark="Cross-multiplied, it also covers entries that are 0, where the ratio does not exist.",
)


def _line_of_proof(starts: tuple[sp.Expr, ...], factors: tuple[sp.Expr, ...]) -> Relation:
    terms = (
        factor * along(UP / DOWN, start) * power(n, i, column)
        for factor, start, column in zip(factors, starts, (j - 1, j, j + 1))
    )
    return relation(power(n + 1, j, i), sp.Add(*terms))


_NO_GAP = whenever(
    "No entry below the diagonal is 0", between(1, k, K - 1), relation(DOWN**2, 0, ">")
)
_LAST_LINES = (
    _line_of_proof((j - 1, j, j + 1), (theta(j - 1) * a(j, j - 1), a(j, j), a(j, j + 1))),
    _line_of_proof((j, j, j), (theta(j - 1) * a(j - 1, j), a(j, j), a(j + 1, j))),
    relation(power(n + 1, j, i), along(UP / DOWN) * power(n + 1, i, j)),
)


def _cancelled(proof: Proof, index: sp.Expr) -> Theorem:
    return signs.cancelled(proof.knowing(proof.instance(_NO_GAP, index)), a(index + 1, index))


def _divided(proof: Proof, column: sp.Expr) -> Theorem:
    """Eq. (A.8) as a quotient: [A^n]_ji is the product of the ratios, times [A^n]_ij."""
    up, down, ratios, inverses = (along(x, column) for x in (UP, DOWN, UP / DOWN, 1 / DOWN))
    return proof.conclude(
        relation(power(n, column, i), ratios * power(n, i, column)),
        proof.use(RATIO.theorems[0], {j: column}),
        sums.termwise(proof, relation(ratios, up * inverses), k, evident),
        sums.termwise(proof, relation(down * inverses, 1), k, lambda x: _cancelled(x, k)),
    )


def _lines(proof: Proof) -> Iterator[Theorem]:
    def first_ratio(inner: Proof, start: sp.Expr) -> Iterable[Theorem]:
        return sums.first_term(inner, along(UP / DOWN, start)), _cancelled(inner, start)

    on_right, on_left = (proof.use(lemma, {}) for lemma in THREE_TERMS.theorems[1::2])
    before = along(UP / DOWN, j - 1) * power(n, i, j - 1)
    divided = proof.step(
        "Eq. (A.13): put the ratio into each of the three terms.",
        _LAST_LINES[0],
        on_left,
        _switched(proof, power(n, j - 1, i) - before, lambda x: [_divided(x, j - 1)]),
        _divided(proof, j),
        _divided(proof, j + 1),
    )
    yield divided
    moved = a(j, j - 1) * along(UP / DOWN, j - 1) - a(j - 1, j) * along(UP / DOWN)
    aligned = proof.step(
        "Eq. (A.14): let all three products start at j.",
        _LAST_LINES[1],
        divided,
        _switched(proof, moved, lambda x: first_ratio(x, j - 1)),
        *first_ratio(proof, j),
    )
    yield aligned
    text = "Eq. (A.15): what the product multiplies are the three terms of the opposite entry."
    yield proof.step(text, _LAST_LINES[2], aligned, on_right)


_CORNERS = relation(power(n, K, 1) * along(UP, 1, K - 1), power(n, 1, K) * along(DOWN, 1, K - 1))


def _corner(proof: Proof) -> Iterator[Theorem]:
    known = proof.use(RATIO.theorems[0], {i: K, j: 1})
    yield proof.step("Take the last row and the first column.", _CORNERS, known)


CORNER = Claim(
    id="corner-ratio",
    equations="A.16",
    title="The ratio of the two corners",
    statements=(_CORNERS,),
    assumptions=TRIDIAGONAL,
    where=(_ANY_POWER, relation(K, 1, ">=")),
    trials=_trials([(n, 1, 6)], ", n ≤ 6"),
    proof=_corner,
    scope="all n and all sizes",
    uses=(RATIO,),
    remark="K is the size of the matrix, which the appendix calls m.",
)


def _exponential(statement: Relation) -> Iterator[Step]:
    def coefficient(matrix: sp.Expr, time: sp.Expr) -> sp.Expr:
        return language.power(matrix, n) if time == t else q.propagator(matrix, time)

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
    argument=_exponential,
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
        statements=_LAST_LINES,
        assumptions=(*TRIDIAGONAL, _NO_GAP),
        where=(_ANY_POWER, *_STRICTLY_BELOW),
        trials=_trials([*_BELOW, (n, 1, 4)], ", n ≤ 4"),
        proof=_lines,
        scope="all n, all sizes and all i > j, with no zero just below the diagonal",
        uses=(THREE_TERMS, RATIO),
    ),
    CORNER,
    EXPONENTIAL,
)
