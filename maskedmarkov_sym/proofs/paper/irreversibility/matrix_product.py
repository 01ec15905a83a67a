"""Eqs. (29) and (48): the jump probabilities as a matrix product, and in closed form."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import sympy as sp

from ....kernel.language import Whenever, entry, power, times
from ....kernel.theorems import Theorem
from ....model import examples
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import (
    Named,
    Operand,
    Relation,
    Term,
    between,
    named_matrix,
    relation,
    term,
)
from ....quantities.symbols import B, C, H, d, e, i, j, jump, k, m, n, v
from ...claim import Caution, Claim, Step, step
from ...paths import enumerated
from ...rules import rewrite
from ...tactics import matrices, sums
from ...tactics.proof import Proof
from .. import samples
from ..setting import B_ENTRIES, BLOCKS, C_ENTRIES, H_ENTRIES, sum_over_paths, within

CONTINUITY = "a polynomial identity that holds for nonzero values holds for all"
_PAIRS = [(i, 1, 2), (j, 1, 2)]


_ONE_STEP, _ONE_MORE_STEP = sum_over_paths(enumerated)
_DIRECT = relation(enumerated(i, j, 1), q.a(i, j))
_THROUGH = relation(enumerated(i, j, n), entry(C * H ** (n - 2) * B, i, j))
h = sp.Symbol("h", integer=True)
_EACH_H, _EACH_K = (h, 1, m), (k, 1, m)


def _still_hidden(steps: Operand, row: Operand) -> Relation:
    """The chance to be in a hidden state, some steps after the one that entered."""
    reached = sp.Sum(entry(power(H, steps), row, k) * entry(B, k, j), _EACH_K)
    return relation(enumerated(v + row, j, steps + 1), reached)


def _one_step_on(
    proof: Proof, block: Named, steps: sp.Expr, hidden: Theorem, product: Callable[[Proof], Theorem]
) -> Iterator[Theorem]:
    """Reasons for one more step, by the row i of the block H or C.

    `hidden` gives the chances before that step, and `product` the entry [i, k] of block·H^steps.
    """
    state, entries = (v + i, H_ENTRIES) if block == H else (i, C_ENTRIES)
    paths = proof.instance(_ONE_MORE_STEP, state, j, steps + 1)
    factors = entry(block, i, h), entry(power(H, steps), h, k), entry(B, k, j)
    both = sums.regrouped(proof, *factors, _EACH_H, _EACH_K)
    by_h, by_k = both.conclusion.args
    yield from (paths, both)
    yield sums.termwise(
        proof,
        relation(paths.conclusion.args[1], by_h),
        h,
        lambda inner: (inner.instance(hidden, h), inner.instance(entries, i, h)),
    )
    longer = power(H, steps + 1) if block == H else times(C, power(H, steps))
    wanted = sp.Sum(entry(longer, i, k) * entry(B, k, j), _EACH_K)
    yield sums.termwise(proof, relation(wanted, by_k), k, product)


def _product(proof: Proof) -> Iterator[Theorem]:
    def entering(inner: Proof) -> Theorem:
        goal = _still_hidden(0, i)
        return inner.step(
            "First take a hidden end, by induction. The first step enters the hidden states.",
            goal,
            inner.instance(_ONE_STEP, v + i, j),
            inner.instance(B_ENTRIES, i, j),
            *matrices.with_identity(inner, goal.right, H, i, on_the_right=False),
        )

    def staying(inner: Proof, hypothesis: Theorem) -> Theorem:
        def product(each: Proof) -> Theorem:
            return matrices.factor_on_the_left(each, H, e, i, k, m)

        return inner.step(
            "If that holds with the power l, a step among the hidden states multiplies by H.",
            _still_hidden(e + 1, i),
            *_one_step_on(inner, H, e, hypothesis, product),
        )

    def for_each_row(steps: Operand) -> Whenever:
        return Whenever((i,), between(1, i, m), _still_hidden(steps, i))

    def leaving(each: Proof) -> Theorem:
        return matrices.product_entry(each, C, power(H, n - 2), i, k, m)

    yield proof.step(
        "A jump of one step is a transition.", _DIRECT, proof.instance(_ONE_STEP, i, j)
    )
    hidden = proof.instance(proof.induction(e, 0, for_each_row, entering, staying), n - 2)
    yield proof.step(
        "The step that ends the jump multiplies by C.",
        _THROUGH,
        matrices.product_entry(proof, times(C, power(H, n - 2)), B, i, j, m),
        *_one_step_on(proof, C, n - 2, hidden, leaving),
    )


JUMPS = Claim(
    id="jump-probabilities",
    equations="29 40 41",
    title="The jump probabilities are a product of the blocks",
    statements=(_DIRECT, _THROUGH),
    assumptions=(_ONE_STEP, _ONE_MORE_STEP, *BLOCKS),
    where=(*within(v, v), relation(n, 2, ">="), relation(m, 0, ">=")),
    trials=(
        samples.free(
            (2, 1), (2, 2), (2, 3), (2, 4), (2, 5), over=[*_PAIRS, (n, 2, 5)], note=", n ≤ 5"
        ),
        samples.random((2, 5), over=[*_PAIRS, (n, 2, 6)], note=", n ≤ 6"),
    ),
    proof=_product,
    scope="all n ≥ 2, all m and any number of visible states",
    remark="The left sides are sums over all hidden paths.",
)


class _Mode(NamedTuple):
    rate: Numeric
    order: int
    weight: Numeric


@term("")  # never printed; as a term it is worked out once for each chain
def _modes(evaluator: Evaluator, row: int, column: int) -> list[_Mode]:
    poles = evaluator.poles(row, column)
    return [_Mode(rate, order, x) for rate, weights in poles for order, x in enumerate(weights)]


@term("r")
def mode_count(evaluator: Evaluator, row: int, column: int) -> int:
    return len(evaluator.of(_modes, row, column))


def _of_mode(name: str, notation: str) -> Term:
    """One field of the k-th mode of p_ij."""

    def meaning(evaluator: Evaluator, row: int, column: int, mode: int) -> Numeric:
        found = evaluator.of(_modes, row, column)
        return getattr(found[mode - 1], name) if mode <= len(found) else 0

    return term(notation, name=name)(meaning)(i, j, k)


rate = _of_mode("rate", r"\lambda_{<2>}")
order = _of_mode("order", "d_{<2>}")
weight = _of_mode("weight", r"\alpha_{<0,1>}^{(<2>)}")
_MODES = (k, 1, mode_count(i, j))
# Where the binomial is 0 the power must not be negative, since a rate can be 0.
_EXPONENT = sp.Max(n - 2 - order, 0, evaluate=False)


def _jordan(statement: Relation) -> Iterator[Step]:
    S, J = (named_matrix(x, rf"\mathbf{{{x}}}") for x in "SJ")
    similar = relation(H**e, S * J**e * S**-1)
    yield step(
        "Write H in its Jordan form J, with the basis S. Its powers are those of J in that basis, "
        "by induction from the power 0.",
        similar.left * S * J * S**-1,
        similar.at({e: e + 1}).right,
        rewrite(similar),
    )
    powers = similar.at({e: n - 2})
    yield step(
        "Put that into Eq. (29). So a jump probability is a fixed combination of the entries of a "
        "power of J.",
        statement.left,
        entry(C * powers.right * B, i, j),
        rewrite(relation(jump(i, j, n), JUMPS.statements[1].right)),
        rewrite(powers),
    )
    eigenvalue = sp.Symbol("lambda", zero=False)
    total = statement.right
    summand = (total.function if getattr(total, "limits", ()) == (_MODES,) else total) / weight
    summand = summand.xreplace({_EXPONENT: n - 2 - order})

    def course(steps: Operand, distance: Operand) -> sp.Expr:
        return summand.xreplace({rate: eigenvalue, order: sp.S(distance), n: sp.S(steps)})

    def in_block(exponent: sp.Expr, distance: sp.Expr) -> sp.Expr:
        return sp.binomial(exponent, distance) * eigenvalue ** (exponent - distance)

    yield step(
        "In a Jordan block with the eigenvalue λ, the entries d places above the diagonal of the "
        "power n − 2 are the statement's terms. For n = 2 both are 1 on the diagonal and 0 above "
        "it. One more factor J multiplies each entry by λ and, above the diagonal, adds its "
        "neighbour. The terms do the same, by Pascal's rule.",
        course(n + 2, d + 1),
        eigenvalue * in_block(n - 1, d + 1) + in_block(n - 1, d),
        sp.combsimp,
    )


def _triangular(row: int, column: int) -> Operand:
    """H is bi-diagonal with the eigenvalues x, x, y, x, z; the other blocks are full."""
    if min(row, column) < 2 or column == row + 1:
        return examples.entry_symbol(row, column)
    return sp.Symbol("xxyxz"[row - 2]) if row == column else 0


# Every transition is possible, and H has the eigenvalue 1/20 twice with one eigenvector.
_defective = samples.fractions(
    20, [[2, 4, 1, 12, 3], [4, 6, 5, 4, 2], [8, 2, 5, 1, 5], [2, 6, 5, 2, 4], [4, 2, 4, 1, 6]]
)
_nilpotent = samples.fractions(10, [[2, 1, 3, 6], [3, 4, 2, 4], [4, 2, 0, 0], [1, 3, 5, 0]])
_exponentials = sp.Sum(weight * sp.KroneckerDelta(order, 0) * rate ** (n - 2), _MODES)
_closed_form = sp.Sum(weight * sp.binomial(n - 2, order) * rate**_EXPONENT, _MODES)
_LENGTHS = [*_PAIRS, (n, 2, 7)]
CLAIMS = (
    JUMPS,
    Claim(
        id="exponentials-printed",
        equations="48",
        title="The jump probabilities are a plain sum of exponentials, for any hidden block",
        statements=(relation(jump(i, j, n), _exponentials),),
        trials=(
            samples.exact("a 2+3 chain whose H is not diagonalisable", _defective, over=_LENGTHS),
        ),
        caution=Caution(
            "assumption dropped",
            "The paper gets Eq. (48) from an eigendecomposition of H, and it is right whenever "
            "there is one. If H is not diagonalisable, polynomials in n appear. The right side "
            "holds the purely exponential terms, and no other weights can do, since the sequences "
            "are linearly independent.",
            "closed-form",
        ),
    ),
    Claim(
        id="closed-form",
        equations="29 48",
        title="The closed form of the jump probabilities, for any hidden block",
        statements=(relation(jump(i, j, n), _closed_form),),
        trials=(
            samples.free((2, 1), (2, 2), over=[*_PAIRS, (n, 2, 5)], note=", n ≤ 5"),
            samples.free(
                (2, 3),
                (2, 4),
                (2, 5),
                over=[(i, 1, 1), (j, 2, 2), (n, 2, 7)],
                note=" with repeated eigenvalues, n ≤ 7",
                entry=_triangular,
            ),
            samples.exact("exactly for a nilpotent hidden block", _nilpotent, over=_LENGTHS),
            samples.numeric(
                "a random 2+5 chain and a defective 2+3 chain, n ≤ 7",
                partial(examples.random_chain, 2, 5, seed=1),
                _defective,
                over=_LENGTHS,
            ),
        ),
        argument=_jordan,
        scope="all n ≥ 2 and all m: some weights give this form, by the Jordan form of H",
        principles=("the Jordan normal form", "induction on n", CONTINUITY),
        uses=(JUMPS,),
        remark="If H is diagonalisable every order d is 0, which is Eq. (48).",
    ),
)
