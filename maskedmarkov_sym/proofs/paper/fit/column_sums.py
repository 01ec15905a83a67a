"""What follows from the sums of columns: Eq. (39), and that every member conserves probability."""

from collections.abc import Iterator

import sympy as sp

from ....kernel.language import entry, power, times
from ....kernel.theorems import Theorem
from ....quantities.statements import Operand, between, relation
from ....quantities.symbols import B, C, H, K, a, coarse_a, i, j, k, m, v
from ...claim import Claim
from ...tactics import matrices, sums
from ...tactics.matrices import h
from ...tactics.proof import Proof
from ...tactics.square_matrices import Equation, product
from .. import samples
from ..chains.coarse_chain import COARSE_CHAIN, LUMP, OBSERVER
from ..irreversibility import jump_series
from ..irreversibility.matrix_product import JUMPS
from ..setting import B_ENTRIES, C_ENTRIES, COLUMN_SUMS, H_ENTRIES, SIZE, whenever, within
from . import members
from .members import algebra, by_blocks, cancelling, exit_block, hidden_block, similar, trial_entry

_OTHERS = sp.Sum(a(k, j), (k, v + 1, v + i - 1)) + sp.Sum(a(k, j), (k, v + i + 1, K))
_REST = relation(entry(B, i, j), coarse_a(LUMP, j) - _OTHERS)


def _entry_block(proof: Proof) -> Iterator[Theorem]:
    yield proof.step(
        "Take the term of the hidden state v + i out of the second line of Eq. (27).",
        _REST,
        proof.use(COARSE_CHAIN.theorems[3], {i: j}),
        sums.split(proof, sp.Sum(a(k, j), (k, v + 1, K)), v + i),
        sums.last_term(proof, sp.Sum(a(k, j), (k, v + 1, v + i))),
        proof.instance(B_ENTRIES, i, j),
    )


ENTRY_BLOCK = Claim(
    id="entry-block",
    equations="39",
    title="The observed sum of a column of the entry block fixes one of its entries",
    statements=(_REST,),
    assumptions=(*OBSERVER, SIZE, B_ENTRIES),
    where=within(m, v),
    trials=(samples.random((2, 2), (2, 3), over=[(i, 1, m), (j, 1, v)]),),
    proof=_entry_block,
    scope="any number of visible and hidden states, all visited",
    uses=(COARSE_CHAIN,),
    remark="For two visible and two hidden states, and i other than j, this is Eq. (39).",
)


def _column(matrix: sp.Expr, column: Operand = j) -> sp.Expr:
    return sp.Sum(entry(matrix, h, column), (h, 1, m))


_SAME_SUMS = whenever(
    "B′ has the column sums of B, as in Eq. (39)",
    between(1, j, m),
    relation(_column(trial_entry), _column(B)),
)


def _of_equation(proof: Proof, known: Equation) -> Theorem:
    goal = relation(_column(known.left), _column(known.right))
    return sums.termwise(proof, goal, h, lambda inner: inner.instance(known.theorem, h, j))


def _weighted(left: sp.Expr, right: sp.Expr) -> sp.Expr:
    return sp.Sum(_column(left, k) * entry(right, k, j), (k, 1, m))


def _of_product(proof: Proof, left: sp.Expr, right: sp.Expr) -> Iterator[Theorem]:
    """Reasons why the column sum of a product is `_weighted`."""
    factors = sp.S.One, entry(left, h, k), entry(right, k, j)
    yield (both := sums.regrouped(proof, *factors, (h, 1, m), (k, 1, m)))
    goal = relation(_column(times(left, right)), both.conclusion.args[0])
    yield sums.termwise(proof, goal, h, lambda x: matrices.product_entry(x, left, right, h, j, m))


def _either_entry_block(proof: Proof, right: sp.Expr) -> Iterator[Theorem]:
    """Reasons why B′ and B give the same column sums, if either is the first factor."""
    for left in (trial_entry, B):
        yield from _of_product(proof, left, right)
    goal = relation(_weighted(trial_entry, right), _weighted(B, right))
    yield sums.termwise(proof, goal, k, lambda inner: inner.instance(_SAME_SUMS, k))


def _true_column(proof: Proof) -> Iterator[Theorem]:
    """Reasons why the column k of C and that of H add up to 1."""
    whole, exits = sp.Sum(a(h, v + k), (h, 1, K)), sp.Sum(entry(C, h, k), (h, 1, v))
    yield from (proof.instance(COLUMN_SUMS, v + k), jump_series.by_blocks(proof, whole))
    yield proof.same(exits, _column(C, k))
    visible = relation(exits, sp.Sum(a(h, v + k), (h, 1, v)))
    yield sums.termwise(proof, visible, h, lambda inner: inner.instance(C_ENTRIES, h, k))
    hidden = relation(_column(H, k), sp.Sum(a(v + h, v + k), (h, 1, m)))
    yield sums.termwise(proof, hidden, h, lambda inner: inner.instance(H_ENTRIES, h, k))


_EXIT, _HIDDEN = exit_block(trial_entry), hidden_block(trial_entry)
_CONSERVED = relation(_column(_EXIT) + _column(_HIDDEN), 1)


def _column_sums(proof: Proof) -> Iterator[Theorem]:
    blocks = algebra(proof)
    proof, basis = blocks.proof, times(B, trial_entry**-1)
    rest = product(B**-1, H, basis)
    exits = blocks.derived(_EXIT, times(C, basis), by_blocks(blocks, 2))
    hidden = blocks.derived(_HIDDEN, times(trial_entry, rest), similar(blocks))
    cancelled = blocks.derived(times(B, rest), times(H, basis), cancelling(blocks, members.B_RIGHT))
    true_hidden = proof.step(
        "Put that into the fitted hidden block. Under the sum, its first factor B′ may be replaced "
        "by B, which cancels.",
        relation(_column(_HIDDEN), _column(times(H, basis))),
        _of_equation(proof, hidden),
        *_either_entry_block(proof, rest),
        _of_equation(proof, cancelled),
    )
    together = relation(_weighted(C, basis) + _weighted(H, basis), _column(basis))
    added = proof.step(
        "Add the fitted exit block, with P(2) = CB. The columns of C and H together sum to 1.",
        _CONSERVED._replace(right=_column(basis)),
        true_hidden,
        _of_equation(proof, exits),
        *_of_product(proof, C, basis),
        *_of_product(proof, H, basis),
        sums.termwise(proof, together, k, _true_column),
    )
    yield proof.step(
        "Replace B by B′ under the sum, which leaves a column of the identity.",
        _CONSERVED,
        added,
        *_either_entry_block(proof, trial_entry**-1),
        _of_equation(proof, cancelling(blocks, members.TRIAL_RIGHT)),
        *matrices.with_identity(proof, _column(power(H, 0)), H, j, on_the_right=True),
    )


FITTED_SUMS = Claim(
    id="column-sums",
    equations="42 44",
    title="With exact jump probabilities, the fitted hidden columns sum to 1",
    statements=(_CONSERVED,),
    assumptions=(
        *members.JUMP_MATRICES,
        SIZE,
        COLUMN_SUMS,
        members.TRIAL_WIDTH,
        members.B_RIGHT,
        members.P_LEFT,
        members.TRIAL_RIGHT,
        _SAME_SUMS,
    ),
    where=(members.SQUARE, *between(1, j, m)),
    trials=(samples.random((2, 2), (3, 3), over=[(j, 1, m)]),),
    proof=_column_sums,
    scope=f"any invertible B′ with the column sums of B, for {members.INVERTIBLE}",
    uses=(JUMPS,),
)
