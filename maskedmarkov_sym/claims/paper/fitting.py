"""Eqs. (39)–(47): the family of chains with the same jump probabilities."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq

from ...arithmetic.linear import elementwise
from ...theory.family import entry_block
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..language import Relation, constant, named, relation, term
from ..quantities import B, C, H, P, a, e, n
from ..rules import rewrite, subtract
from ..world import World
from . import samples
from .matrix_product import JUMPS

SQUARE = "as many hidden as visible states, of any number, with P(2) invertible"
INVERSES = "a square matrix that divides an invertible one is invertible"
_u, _w = sp.symbols("u w")
u = named("u", "a'_{31}", lambda world: world.number(_u))
w = named("w", "a'_{42}", lambda world: world.number(_w))


@term(r"\tilde a_{H<0>}")
def leaving(world: World, column: int) -> Any:
    return world.of(B)[:, column - 1].sum()


def _entry(a31: Any, a42: Any) -> Any:
    return sp.ImmutableMatrix(entry_block([leaving(1), leaving(2)], a31, a42))


@constant(r"\mathbf{B}'", matrix=True)
def trial_entry(world: World) -> Any:
    """Any invertible matrix with the column sums of B."""
    return world.value(_entry(u, w), {})


@constant(r"\mathbf{X}", matrix=True)
def swap(world: World) -> Any:
    return np.array([[0, 1], [1, 0]], dtype=object)


@term(r"\hat{\mathbf{P}}(<0>)", matrix=True)
def estimated(world: World, steps: int) -> Any:
    """P(n) to two decimals."""
    return elementwise(lambda x: fmpq((100 * x + fmpq(1, 2)).floor(), 100), world.of(P, steps))


def _exit(b: Any, jumps: Any = P) -> Any:
    return jumps(2) * b**-1


def _hidden(b: Any, jumps: Any = P) -> Any:
    return b * jumps(2) ** -1 * jumps(3) * b**-1


def _blocks(expr: Any) -> Any:
    """Eq. (29)."""
    return expr.replace(P, lambda steps: C * H ** (steps - 2) * B)


def _by_blocks(*statements: Relation) -> Iterator[Step]:
    for statement in statements:
        yield Step("Put in Eq. (29) and cancel.", statement.at({n: e + 3}), (_blocks,))


def _free(over: Any = (), note: str = "") -> tuple[Any, ...]:
    return (samples.free((2, 2), over=over, note=note, extra=[_u, _w]),)


def _identities(name: str, equations: str, title: str, *statements: Relation) -> Claim:
    lengths = {"over": [(n, 3, 5)], "note": ", n ≤ 5"} if statements[0].left.has(n) else {}
    trials = (*_free(**lengths), samples.random((3, 3), **lengths))  # type: ignore[arg-type]
    return Claim(
        name, equations, title, statements, trials, _by_blocks, SQUARE, (INVERSES,), (JUMPS,)
    )


def _observables(statement: Relation) -> Iterator[Step]:
    fitted = _hidden(trial_entry)
    advanced = relation(fitted**e * trial_entry, trial_entry * B**-1 * H**e * B)
    yield Step("Base case: the power 0.", advanced.at({e: 0}))
    yield step(
        "Induction step: multiply the hypothesis by the fitted hidden block.",
        fitted * advanced.right,
        advanced.at({e: e + 1}).right,
        _blocks,
    )
    yield Step(
        "Multiply by the fitted exit block.",
        statement.at({n: e + 2}),
        (subtract(advanced, _exit(trial_entry)), _cancel_powers(fitted**e), _blocks),
    )


def _cancel_powers(power: Any) -> Any:
    """Expand with the symbolic power kept as one matrix."""
    whole = sp.Dummy(commutative=False)
    return lambda expr: sp.expand(expr.xreplace({power: whole})).xreplace({whole: power})


def _sums(jumps: Any, b: Any) -> Relation:
    return relation(
        q.ones_visible * _exit(b, jumps) + q.ones_hidden * _hidden(b, jumps), q.ones_hidden
    )


def _column_sums(statement: Relation) -> Iterator[Step]:
    true = relation(q.ones_visible * C + q.ones_hidden * H, q.ones_hidden)
    entering = relation(q.ones_hidden * trial_entry, q.ones_hidden * B)
    yield Step(
        "Use the true chain's hidden column sums, and that the two entry blocks have the same "
        "column sums.",
        statement,
        (
            _blocks,
            subtract(true, after=B * trial_entry**-1),
            subtract(entering, after=(B**-1 * H * B - 1) * trial_entry**-1),
        ),
    )


def _mirror(entering: Relation, *others: Relation) -> Iterator[Step]:
    yield step(
        "The replacement exchanges the two rows of the entry block.",
        entering.left,
        sp.ImmutableMatrix([[0, 1], [1, 0]]) * _entry(u, w),
    )
    for statement in others:
        yield Step("So it relabels the hidden states in this block too.", statement)


_mirrored = _entry(leaving(1) - u, leaving(2) - w)
_X = swap


@constant(r"\mathbf{A}'", matrix=True)
def off_region(world: World) -> Any:
    """The member of the example's family at (a₃₁, a₄₂) = (1/10, 1/100)."""
    b = world.value(_entry(sp.Rational(1, 10), sp.Rational(1, 100)), {})
    exit_, block = (world.value(x(trial_entry), {trial_entry: b}) for x in (_exit, _hidden))
    return np.block([[world.of(q.V), exit_], [b, block]])


@term(r"\max_{i,j} <0>_{ij}")
def largest(world: World, matrix: Any) -> Any:
    return max(matrix.flat)


@term(r"\min_{i,j} <0>_{ij}")
def smallest(world: World, matrix: Any) -> Any:
    return min(matrix.flat)


OBSERVABLES = Claim(
    "family-observables",
    "42 44 47",
    "Every member of the family has all the given jump probabilities",
    (relation(_exit(trial_entry) * _hidden(trial_entry) ** (n - 2) * trial_entry, P(n)),),
    _free([(n, 2, 4)], ", n ≤ 4"),
    _observables,
    f"all n ≥ 2, {SQUARE}",
    (INVERSES, "induction on n"),
    (JUMPS,),
    remark="B′ is any invertible entry block.",
)

CLAIMS = (
    Claim(
        "entry-block",
        "39",
        "Two entries and the observed column sums fix the entry block",
        (relation(_entry(a(3, 1), a(4, 2)), B),),
        _free(),
        lambda statement: [
            step(
                "The chance to hide is the sum of a column.",
                statement.left,
                sp.ImmutableMatrix(2, 2, lambda row, column: a(row + 3, column + 1)),
                rewrite(*(relation(leaving(x), a(3, x) + a(4, x)) for x in (1, 2))),
            )
        ],
        "symbolic blocks; the equation is about two visible and two hidden states",
    ),
    _identities(
        "blocks-from-jumps",
        "42 43 44",
        "The exit and hidden blocks from the entry block and two jump matrices",
        relation(C, _exit(B)),
        relation(H, C**-1 * P(3) * B**-1),
        relation(H, _hidden(B)),
    ),
    OBSERVABLES,
    Claim(
        "column-sums",
        "42 44",
        "With exact jump probabilities, the fitted hidden columns sum to 1",
        (_sums(P, trial_entry),),
        (samples.generic((2, 2), extra=[_u, _w]),),
        _column_sums,
        SQUARE,
        (INVERSES,),
        (JUMPS,),
    ),
    Claim(
        "column-sums-estimated",
        "42 44",
        "The fitted hidden columns sum to 1 with estimated jump probabilities too",
        (_sums(estimated, B),),
        (
            samples.witness(
                "the example at Δμ = 0, with P(2) and P(3) to two decimals", samples.example
            ),
        ),
        erratum=Erratum(
            "unstated assumption",
            "The sums are right for exact data only. With estimates no member need be a chain; "
            "a fit to all jump counts avoids this.",
            "column-sums",
        ),
    ),
    Claim(
        "mirror-symmetry",
        "",
        "The family's mirror image is the same chain with its hidden states exchanged",
        (
            relation(_mirrored, _X * trial_entry),
            relation(_exit(_X * trial_entry), _exit(trial_entry) * _X**-1),
            relation(_hidden(_X * trial_entry), _X * _hidden(trial_entry) * _X**-1),
        ),
        _free(),
        _mirror,
        "symbolic blocks; the family is that of two visible and two hidden states",
        remark="X exchanges the two hidden states.",
        near="44",
    ),
    _identities(
        "recursion",
        "45 46 47",
        "Two jump matrices determine all later ones",
        relation(P(n), C * H ** (n - 3) * sp.Mul(B, B**-1, H, B, evaluate=False)),
        relation(P(n), P(n - 1) * B**-1 * H * B),
        relation(B**-1 * H * B, P(2) ** -1 * P(3)),
    ),
    Claim(
        "validity-printed",
        "",
        "A member has a negative entry exactly when it has one above 1",
        (relation(largest(off_region), 1, ">"),),
        (
            samples.witness(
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
        near="47",
    ),
)
