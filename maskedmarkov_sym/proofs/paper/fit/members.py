"""A member of the family of Eqs. (39)–(47), and what the proofs about it assume."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from ....arithmetic.kinds import Array
from ....kernel.language import Relation, Whenever, entry, power, width
from ....kernel.theorems import Theorem
from ....quantities.evaluators.evaluator import Evaluator, Numeric
from ....quantities.statements import Assumption, Operand, Term, named, named_matrix, relation, term
from ....quantities.symbols import B, C, H, P, i, identity, j, m, n, v
from ....theory.family import entry_block
from ...paths import enumerated
from ...tactics.proof import Proof
from ...tactics.square_matrices import Algebra, Equation, product, same
from ..irreversibility.matrix_product import JUMPS
from ..setting import whenever, within

# The two free entries of a member's entry block, as symbols of the field and as quantities.
FREE = sp.symbols("u w")
u = named("u", "a'_{31}", lambda evaluator: evaluator.number(FREE[0]))
w = named("w", "a'_{42}", lambda evaluator: evaluator.number(FREE[1]))


@term(r"\tilde a_{H<0>}")
def leaving(evaluator: Evaluator, column: int) -> Numeric:
    return evaluator.of(B)[:, column - 1].sum()


def entry_for(a31: sp.Expr, a42: sp.Expr) -> sp.Expr:
    """Eq. (39)."""
    return sp.ImmutableMatrix(entry_block([leaving(1), leaving(2)], a31, a42))


def _mixed_rows(evaluator: Evaluator) -> Array:
    """B′ is any invertible matrix with the column sums of B. The trials mix the rows of B."""
    true: Array = evaluator.of(B)
    return np.asarray((2 * true + np.roll(true, 1, axis=0)) / 3)


trial_entry = named_matrix("trial_entry", r"\mathbf{B}'", _mixed_rows)


def exit_block(b: sp.Expr, jumps: type[Term] = P) -> sp.Expr:
    """Eq. (42): the exit block that goes with the entry block b."""
    return jumps(2) * b**-1


def hidden_block(b: sp.Expr, jumps: type[Term] = P) -> sp.Expr:
    """Eq. (44): the hidden block that goes with the entry block b."""
    return b * jumps(2) ** -1 * jumps(3) * b**-1


SQUARE = relation(v, m)
INVERTIBLE = "any chain with as many hidden as visible states and with P(2), B and C invertible"
_LONGER = relation(n, 2, ">=")
_MATRIX = "P(n) is the matrix of the jump probabilities"
_P_ENTRIES = whenever(
    _MATRIX, (*within(v, v), _LONGER), relation(entry(P(n), i, j), enumerated(i, j, n))
)
_P_WIDTH = whenever(_MATRIX, (_LONGER,), relation(width(P(n)), v))
_B_WIDTH = Assumption("B has a column for each visible state", relation(width(B), v))
TRIAL_WIDTH = Assumption("So has B′", relation(width(trial_entry), v))
_UNIT = "I is the identity matrix"
_IDENTITY = Assumption(_UNIT, same(identity, power(H, 0), m))
JUMP_MATRICES = *JUMPS.assumptions, _P_ENTRIES, _P_WIDTH, _B_WIDTH, _IDENTITY


def _inverse(words: str, left: sp.Expr, right: sp.Expr) -> Assumption:
    return Assumption(f"{words} is invertible", same(product(left, right), identity, m))


# The paper gets the inverses of B and C from that of P(2) = CB. That takes determinants.
B_RIGHT, B_LEFT = _inverse("B", B, B**-1), _inverse("B", B**-1, B)
C_LEFT = _inverse("C", C**-1, C)
P_LEFT = _inverse("P(2)", P(2) ** -1, P(2))
TRIAL_RIGHT = _inverse("B′", trial_entry, trial_entry**-1)
TRIAL_LEFT = _inverse("B′", trial_entry**-1, trial_entry)


def algebra(proof: Proof, *lengths: Operand) -> Algebra:
    """For the blocks, for P(2) and P(3), and for the jump matrices of these further lengths."""
    return Algebra(proof.knowing(*(proof.instance(_P_WIDTH, x) for x in (2, 3, *lengths))), m)


def cancelling(blocks: Algebra, invertible: Assumption) -> Equation:
    """The rule that drops a matrix next to its inverse."""
    assert isinstance(invertible.fact, Whenever)
    left = Relation(*invertible.fact.conclusion).left.args[0]
    known = (blocks.proof.instance(x) for x in (invertible, _IDENTITY))
    return blocks.given(left, power(H, 0), *known)


def by_blocks(blocks: Algebra, steps: Operand) -> Equation:
    """Eq. (29), for whole matrices."""

    def reasons(inner: Proof) -> Iterator[Theorem]:
        yield inner.instance(_P_ENTRIES, i, j, steps)
        yield inner.use(JUMPS.theorems[1], {n: steps})

    sides = P(steps), product(C, power(H, steps - 2), B)
    return blocks.given(*sides, blocks.proof.by(same(*sides, m), reasons))


def three_steps(blocks: Algebra) -> Equation:
    """Eq. (41)."""
    return blocks.derived(P(3), C * H * B, by_blocks(blocks, 3), blocks.next_power(H, 0))


def similar(blocks: Algebra) -> Equation:
    """Eq. (47), as the rule that replaces its right side."""
    rules = three_steps(blocks), by_blocks(blocks, 2), cancelling(blocks, B_RIGHT)
    text = "Write both jump matrices by Eq. (29), and cancel B."
    longer = blocks.step(text, P(3), P(2) * B**-1 * H * B, *rules)
    text = "Multiply by the inverse of P(2)."
    return blocks.step(text, P(2) ** -1 * P(3), B**-1 * H * B, longer, cancelling(blocks, P_LEFT))
