"""Eqs. (39)–(47): the family of chains with the same jump probabilities."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy as sp
from flint import fmpq

from ....arithmetic.kinds import Array
from ....arithmetic.linear import elementwise
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator, Numeric, Ranges
from ....quantities.statements import (
    Relation,
    Term,
    abbreviation,
    constant,
    named,
    named_matrix,
    relation,
    term,
)
from ....quantities.symbols import B, C, H, P, a, e, n
from ....theory.family import entry_block
from ...claim import Caution, Claim, Erratum, Step, Trial, step
from ...rules import Rule, subtract
from .. import samples
from ..irreversibility.matrix_product import JUMPS

SQUARE = "any chain with as many hidden as visible states and with P(2) invertible"
INVERSES = "a square matrix that divides an invertible one is invertible"
# The two free entries of a member's entry block, as symbols of the field and as quantities.
_u, _w = sp.symbols("u w")
u = named("u", "a'_{31}", lambda evaluator: evaluator.number(_u))
w = named("w", "a'_{42}", lambda evaluator: evaluator.number(_w))


@term(r"\tilde a_{H<0>}")
def leaving(evaluator: Evaluator, column: int) -> Numeric:
    return evaluator.of(B)[:, column - 1].sum()


def _entry(a31: sp.Expr, a42: sp.Expr) -> sp.Expr:
    return sp.ImmutableMatrix(entry_block([leaving(1), leaving(2)], a31, a42))


# B′ is any invertible matrix with the column sums of B, and X exchanges the two hidden states.
trial_entry = abbreviation("trial_entry", r"\mathbf{B}'", _entry(u, w), commutative=False)
swap = named_matrix("swap", r"\mathbf{X}", lambda _: np.array([[0, 1], [1, 0]], dtype=object))


@term(r"\hat{\mathbf{P}}(<0>)", matrix=True)
def estimated(evaluator: Evaluator, steps: int) -> Array:
    """P(n) to two decimals."""
    return elementwise(lambda x: fmpq((100 * x + fmpq(1, 2)).floor(), 100), evaluator.of(P, steps))


def _exit(b: sp.Expr, jumps: type[Term] = P) -> sp.Expr:
    """Eq. (42): the exit block that goes with the entry block b."""
    return jumps(2) * b**-1


def _hidden(b: sp.Expr, jumps: type[Term] = P) -> sp.Expr:
    """Eq. (44): the hidden block that goes with the entry block b."""
    return b * jumps(2) ** -1 * jumps(3) * b**-1


def _blocks(expr: sp.Expr) -> sp.Expr:
    """Eq. (29)."""
    return expr.replace(P, lambda steps: C * H ** (steps - 2) * B)


def _by_blocks(*statements: Relation) -> Iterator[Step]:
    for statement in statements:
        yield Step("Write each jump matrix by Eq. (29), and cancel.", statement, (_blocks,))


def _free(over: Ranges = (), note: str = "") -> Trial:
    return samples.free((2, 2), over=over, note=note, extra=[_u, _w])


# A claim that Eq. (29) proves at once.
_block_claim = partial(Claim, argument=_by_blocks, principles=(INVERSES,), uses=(JUMPS,))


def _observables(statement: Relation) -> Iterator[Step]:
    fitted, basis = _hidden(trial_entry), trial_entry * B**-1
    advanced = relation(fitted**e * trial_entry, basis * H**e * B)
    yield step(
        "By Eq. (29), the fitted hidden block is H in another basis.",
        fitted,
        basis * H * B * trial_entry**-1,
        _blocks,
    )
    yield step(
        "So its power l, applied to B′, gives the right side with l for l + 1. That is by "
        "induction: for l = 0 both are B′, and here is the effect of one more factor.",
        fitted * advanced.right,
        advanced.at({e: e + 1}).right,
        _blocks,
    )
    yield Step(
        "Multiply that by the fitted exit block, with n = l + 2, and use Eq. (29).",
        statement.at({n: e + 2}),
        (subtract(advanced, _exit(trial_entry)), _cancel_powers(fitted**e), _blocks),
    )


def _cancel_powers(power: sp.Expr) -> Rule:
    """Expand with the symbolic power kept as one matrix."""
    whole = sp.Dummy(commutative=False)
    return lambda expr: sp.expand(expr.xreplace({power: whole})).xreplace({whole: power})


def _sums(jumps: type[Term], b: sp.Expr) -> Relation:
    sums = q.ones_visible * _exit(b, jumps) + q.ones_hidden * _hidden(b, jumps)
    return relation(sums, q.ones_hidden)


def _column_sums(statement: Relation) -> Iterator[Step]:
    true = relation(q.ones_visible * C + q.ones_hidden * H, q.ones_hidden)
    entering = relation(q.ones_hidden * trial_entry, q.ones_hidden * B)
    by_true = subtract(true, after=B * trial_entry**-1)
    by_entering = subtract(entering, after=(B**-1 * H * B - 1) * trial_entry**-1)
    yield Step(
        "Use the true chain's hidden column sums, and that the two entry blocks have the same "
        "column sums.",
        statement,
        (_blocks, by_true, by_entering),
    )


@constant(r"\mathbf{A}'", matrix=True)
def off_region(evaluator: Evaluator) -> Array:
    """The member of the example's family at (a₃₁, a₄₂) = (1/10, 1/100)."""
    b = evaluator.value(_entry(sp.Rational(1, 10), sp.Rational(1, 100)), {})
    exit_, block = (evaluator.value(x(trial_entry), {trial_entry: b}) for x in (_exit, _hidden))
    return np.block([[evaluator.of(q.V), exit_], [b, block]])


@term(r"\max_{i,j} <0>_{ij}")
def largest(evaluator: Evaluator, matrix: Array) -> Numeric:
    return max(matrix.flat)


@term(r"\min_{i,j} <0>_{ij}")
def smallest(evaluator: Evaluator, matrix: Array) -> Numeric:
    return min(matrix.flat)


OBSERVABLES = Claim(
    id="family-observables",
    equations="42 44 47",
    title="Every member of the family has all the given jump probabilities",
    statements=(
        relation(_exit(trial_entry) * _hidden(trial_entry) ** (n - 2) * trial_entry, P(n)),
    ),
    trials=(_free([(n, 2, 4)], ", n ≤ 4"),),
    argument=_observables,
    scope=f"all n ≥ 2 and any invertible B′, for the exact jumps of {SQUARE}",
    principles=(INVERSES, "induction on n"),
    uses=(JUMPS,),
    remark="A member is built from B′ by Eqs. (42) and (44). It may have negative entries.",
)

CLAIMS = (
    Claim(
        id="entry-block",
        equations="39",
        title="Two entries and the observed column sums fix the entry block",
        statements=(relation(_entry(a(3, 1), a(4, 2)), B),),
        trials=(_free(),),
    ),
    _block_claim(
        id="blocks-from-jumps",
        equations="42 43 44",
        title="The exit and hidden blocks from the entry block and two jump matrices",
        statements=(
            relation(C, _exit(B)),
            relation(H, C**-1 * P(3) * B**-1),
            relation(H, _hidden(B)),
        ),
        trials=(_free(), samples.random((3, 3))),
        scope=SQUARE,
    ),
    OBSERVABLES,
    Claim(
        id="column-sums",
        equations="42 44",
        title="With exact jump probabilities, the fitted hidden columns sum to 1",
        statements=(_sums(P, trial_entry),),
        trials=(samples.generic((2, 2), extra=[_u, _w]),),
        argument=_column_sums,
        scope=f"any invertible B′ with the column sums of B, for {SQUARE}",
        principles=(INVERSES,),
        uses=(JUMPS,),
    ),
    Claim(
        id="column-sums-estimated",
        equations="42 44",
        title="The fitted hidden columns sum to 1 with estimated jump probabilities too",
        statements=(_sums(estimated, B),),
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
            relation(_entry(leaving(1) - u, leaving(2) - w), swap * trial_entry),
            relation(_exit(swap * trial_entry), _exit(trial_entry) * swap**-1),
            relation(_hidden(swap * trial_entry), swap * _hidden(trial_entry) * swap**-1),
        ),
        trials=(_free(),),
    ),
    _block_claim(
        id="recursion",
        equations="45 46 47",
        title="Two jump matrices determine all later ones",
        statements=(
            relation(P(n), C * H ** (n - 3) * sp.Mul(B, B**-1, H, B, evaluate=False)),
            relation(P(n), P(n - 1) * B**-1 * H * B),
            relation(B**-1 * H * B, P(2) ** -1 * P(3)),
        ),
        trials=(
            _free([(n, 3, 5)], ", n ≤ 5"),
            samples.random((3, 3), over=[(n, 3, 5)], note=", n ≤ 5"),
        ),
        scope=f"all n ≥ 3, for {SQUARE}",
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
