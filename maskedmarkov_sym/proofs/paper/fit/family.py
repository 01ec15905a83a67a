"""Eqs. (39)–(47): the family of chains with the same jump probabilities."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from flint import fmpq

from ....arithmetic.kinds import Array
from ....arithmetic.linear import elementwise
from ....kernel.language import power
from ....kernel.theorems import Theorem
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator, Numeric, Ranges
from ....quantities.statements import Operand, abbreviation, constant, named_matrix, relation, term
from ....quantities.symbols import B, C, H, P, e, i, j, m, n
from ...claim import Caution, Claim, Erratum, Trial
from ...tactics.proof import Proof
from ...tactics.square_matrices import Algebra, entries, product, same
from .. import samples
from ..irreversibility.matrix_product import JUMPS
from ..setting import within
from . import members
from .column_sums import ENTRY_BLOCK, FITTED_SUMS
from .members import (
    B_LEFT,
    B_RIGHT,
    INVERTIBLE,
    JUMP_MATRICES,
    P_LEFT,
    algebra,
    by_blocks,
    cancelling,
    entry_for,
    exit_block,
    hidden_block,
    leaving,
    similar,
    trial_entry,
    u,
    w,
)

_EACH_ENTRY = members.SQUARE, *within(m, m)
_FROM_JUMPS = (C, exit_block(B)), (H, C**-1 * P(3) * B**-1), (H, hidden_block(B))


def _from_jumps(proof: Proof) -> Iterator[Theorem]:
    blocks = algebra(proof)
    no_b, no_c = (cancelling(blocks, x) for x in (B_RIGHT, members.C_LEFT))
    exits, by_exits, by_jumps = _FROM_JUMPS
    found = (
        blocks.step("Put in Eq. (40), and cancel B.", *exits, by_blocks(blocks, 2), no_b),
        blocks.step(
            "Put in Eq. (41), and cancel B and C.",
            *by_exits,
            members.three_steps(blocks),
            no_b,
            no_c,
        ),
        blocks.step("Put that in, and cancel B twice.", *by_jumps, similar(blocks), no_b),
    )
    return (proof.instance(x.theorem, i, j) for x in found)


_RECURSION = (
    (P(n), product(C, H ** (n - 3), B, B**-1, H, B)),
    (P(n), P(n - 1) * B**-1 * H * B),
    (B**-1 * H * B, P(2) ** -1 * P(3)),
)


def _recursion(proof: Proof) -> Iterator[Theorem]:
    blocks = algebra(proof, n - 1)
    rules = by_blocks(blocks, n), blocks.next_power(H, n - 3), cancelling(blocks, B_RIGHT)
    text = "In Eq. (29), split off one factor H, and put B and its inverse before it."
    split = blocks.step(text, *_RECURSION[0], *rules)
    text = "The first three factors are Eq. (29) for one step fewer."
    shorter = blocks.step(text, *_RECURSION[1], split, by_blocks(blocks, n - 1))
    ratio = blocks.given(*_RECURSION[2], similar(blocks).theorem)
    return (proof.instance(x.theorem, i, j) for x in (split, shorter, ratio))


_FITTED = hidden_block(trial_entry)
_OBSERVED = exit_block(trial_entry) * _FITTED ** (n - 2) * trial_entry, P(n)


def _advanced(steps: Operand) -> tuple[sp.Expr, sp.Expr]:
    """The fitted hidden block is H in another basis, and so are its powers."""
    true = product(trial_entry, B**-1, power(H, steps), B)
    return product(power(_FITTED, steps), trial_entry), true


def _observables(proof: Proof) -> Iterator[Theorem]:
    blocks = algebra(proof)
    ratio, no_trial = similar(blocks), cancelling(blocks, members.TRIAL_LEFT)
    no_b = cancelling(blocks, B_RIGHT)

    def base(inner: Proof) -> Theorem:
        first = blocks.derived(*_advanced(0), cancelling(blocks, B_LEFT))
        return inner.instance(first.theorem, i, j)

    def one_more(inner: Proof, hypothesis: Theorem) -> Theorem:
        longer = Algebra(inner, m)
        found = longer.step(
            "So the fitted hidden block is H in another basis. By induction from the power 0, the "
            "same holds for its powers.",
            *_advanced(e + 1),
            *(longer.next_power(x, e) for x in (_FITTED, H)),
            longer.given(*_advanced(e), hypothesis),
            ratio,
            no_trial,
            no_b,
        )
        return inner.instance(found.theorem, i, j)

    powers = blocks.proof.induction(e, 0, lambda steps: same(*_advanced(steps), m), base, one_more)
    found = blocks.step(
        "Multiply the power n − 2 by the fitted exit block, cancel, and use Eq. (29).",
        *_OBSERVED,
        blocks.given(*_advanced(n - 2), proof.instance(powers, n - 2)),
        *(by_blocks(blocks, steps) for steps in (2, n)),
        no_trial,
        no_b,
    )
    yield proof.instance(found.theorem, i, j)


def _trial(lengths: Ranges = (), note: str = "") -> Trial:
    return samples.random((2, 2), (3, 3), over=[(i, 1, m), (j, 1, m), *lengths], note=note)


# For the mirror image, B′ is Eq. (39) with symbols, and X exchanges the two hidden states.
free_entry = abbreviation("free_entry", r"\mathbf{B}'", entry_for(u, w), commutative=False)
swap = named_matrix("swap", r"\mathbf{X}", lambda _: np.array([[0, 1], [1, 0]], dtype=object))


@term(r"\hat{\mathbf{P}}(<0>)", matrix=True)
def estimated(evaluator: Evaluator, steps: int) -> Array:
    """P(n) to two decimals."""
    return elementwise(lambda x: fmpq((100 * x + fmpq(1, 2)).floor(), 100), evaluator.of(P, steps))


_ESTIMATED_SUMS = q.ones_visible * exit_block(B, estimated) + q.ones_hidden * hidden_block(
    B, estimated
)


@constant(r"\mathbf{A}'", matrix=True)
def off_region(evaluator: Evaluator) -> Array:
    """The member of the example's family at (a₃₁, a₄₂) = (1/10, 1/100)."""
    b = evaluator.value(entry_for(sp.Rational(1, 10), sp.Rational(1, 100)), {})
    exit_, block = (
        evaluator.value(x(trial_entry), {trial_entry: b}) for x in (exit_block, hidden_block)
    )
    return np.block([[evaluator.of(q.V), exit_], [b, block]])


@term(r"\max_{i,j} <0>_{ij}")
def largest(evaluator: Evaluator, matrix: Array) -> Numeric:
    return max(matrix.flat)


@term(r"\min_{i,j} <0>_{ij}")
def smallest(evaluator: Evaluator, matrix: Array) -> Numeric:
    return min(matrix.flat)


CLAIMS = (
    ENTRY_BLOCK,
    Claim(
        id="blocks-from-jumps",
        equations="42 43 44",
        title="The exit and hidden blocks from the entry block and two jump matrices",
        statements=tuple(entries(*sides) for sides in _FROM_JUMPS),
        assumptions=(*JUMP_MATRICES, B_RIGHT, members.C_LEFT, P_LEFT),
        where=_EACH_ENTRY,
        trials=(_trial(),),
        proof=_from_jumps,
        scope=INVERTIBLE,
        uses=(JUMPS,),
    ),
    Claim(
        id="family-observables",
        equations="42 44 47",
        title="Every member of the family has all the given jump probabilities",
        statements=(entries(*_OBSERVED),),
        assumptions=(
            *JUMP_MATRICES,
            members.TRIAL_WIDTH,
            B_RIGHT,
            B_LEFT,
            P_LEFT,
            members.TRIAL_LEFT,
        ),
        where=(*_EACH_ENTRY, relation(n, 2, ">=")),
        trials=(_trial([(n, 2, 5)], ", n ≤ 5"),),
        proof=_observables,
        scope=f"all n ≥ 2 and any invertible B′, for the exact jumps of {INVERTIBLE}",
        uses=(JUMPS,),
        remark="A member is built from B′ by Eqs. (42) and (44). It may have negative entries.",
    ),
    FITTED_SUMS,
    Claim(
        id="column-sums-estimated",
        equations="42 44",
        title="The fitted hidden columns sum to 1 with estimated jump probabilities too",
        statements=(relation(_ESTIMATED_SUMS, q.ones_hidden),),
        trials=(
            samples.exact(
                "the example at Δμ = 0, with P(2) and P(3) to two decimals", samples.example
            ),
        ),
        caution=Caution(
            "not claimed",
            "The paper derives the sums for exact jump probabilities, and its Discussion warns "
            "against using P(2) and P(3) alone on data. With estimates no member need be a chain; "
            "a fit to all jump counts avoids this.",
            "column-sums",
        ),
    ),
    Claim(
        id="mirror-symmetry",
        near="44",
        title="The family's mirror image is the same chain with its hidden states exchanged",
        statements=(
            relation(entry_for(leaving(1) - u, leaving(2) - w), swap * free_entry),
            relation(exit_block(swap * free_entry), exit_block(free_entry) * swap**-1),
            relation(hidden_block(swap * free_entry), swap * hidden_block(free_entry) * swap**-1),
        ),
        trials=(samples.free((2, 2), extra=members.FREE),),
    ),
    Claim(
        id="recursion",
        equations="45 46 47",
        title="Two jump matrices determine all later ones",
        statements=tuple(entries(*sides) for sides in _RECURSION),
        assumptions=(*JUMP_MATRICES, B_RIGHT, P_LEFT),
        where=(*_EACH_ENTRY, relation(n, 3, ">=")),
        trials=(_trial([(n, 3, 5)], ", n ≤ 5"),),
        proof=_recursion,
        scope=f"all n ≥ 3, for {INVERTIBLE}",
        uses=(JUMPS,),
    ),
    Claim(
        id="validity-printed",
        near="47",
        title="A member has a negative entry exactly when it has one above 1",
        statements=(relation(largest(off_region), 1, ">"),),
        trials=(
            samples.exact(
                "the example's family at Δμ = 0 and the parameters (1/10, 1/100), which has a "
                "negative entry",
                samples.example,
                premises=[relation(smallest(off_region), 0, "<")],
            ),
        ),
        erratum=Erratum(
            "misprint",
            "The remark after Eq. (47) calls the two tests equivalent. Since the columns sum to "
            "1, an entry above 1 implies a negative one, but not the reverse. Test the signs.",
            "column-sums",
        ),
    ),
)
