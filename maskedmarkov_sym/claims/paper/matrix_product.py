"""Eqs. (29) and (48): the jump probabilities as a matrix product, and in closed form."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import sympy as sp

from ...arithmetic.kinds import Array
from ...model import examples
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..evaluators.evaluator import Evaluator, Numeric
from ..paths import enumerated
from ..quantities import B, C, H, d, e, entry, i, j, jump, k, m, n
from ..rules import rewrite
from ..statements import Operand, Relation, Term, named_matrix, relation, term
from . import samples
from .tridiagonal import CONTINUITY

_PAIRS = [(i, 1, 2), (j, 1, 2)]


@term(r"\mathbf{Q}(<0>)", matrix=True)
def hiding(evaluator: Evaluator, steps: int) -> Array:
    """[h, j]: the chance to have left j, to be hidden since, and to be in h after `steps`."""
    raise NotImplementedError("only proofs use it")


def _as_matrix_product(expr: sp.Expr) -> sp.Expr:
    """Write out entries of a product with SymPy's own matrix multiplication, for symbolic sizes."""

    def explicit(product: sp.Expr, row: sp.Expr, column: sp.Expr) -> sp.Expr:
        shapes = {C: (q.v, m), H: (m, m)}
        factors = (
            sp.MatrixSymbol(str(x), *shapes.get(x, (m, q.v))) for x in sp.Mul.make_args(product)
        )
        return sp.MatMul(*factors).doit()[row - 1, column - 1]

    def from_zero(body: sp.Expr, limits: sp.Tuple) -> sp.Expr:
        index, first, last = limits
        return sp.Sum(body.xreplace({index: d + first}), (d, 0, last - first))

    return expr.replace(entry, explicit).replace(sp.Sum, from_zero)


def _product(direct: Relation, statement: Relation) -> Iterator[Step]:
    meaning = "Q(n) holds the chances to be in each hidden state, n steps into an excursion. "
    for block, lead, where in ((H, meaning, "stays hidden"), (C, "", "ends the jump")):
        yield step(
            f"{lead}By the Markov property, a step that {where} is a sum over them: "
            "a matrix product.",
            sp.Sum(entry(block, i, k) * entry(hiding(n), k, j), (k, 1, m)),
            entry(block * hiding(n), i, j),
            _as_matrix_product,
        )
    power = relation(hiding(n), H ** (n - 1) * B)
    entering = rewrite(relation(hiding(1), B))
    yield Step("Base case: the first step enters the hidden states.", power.at({n: 1}), (entering,))
    yield step(
        "Induction step, from n to n + 1.",
        *power.at({n: n + 1}).sides,
        rewrite(relation(hiding(n + 1), H * hiding(n))),
        rewrite(power),
    )
    yield step(
        "A jump of n + 1 steps is n hidden steps and one that ends it.",
        *statement.at({n: n + 1}).sides,
        rewrite(relation(enumerated(i, j, n + 1), entry(C * hiding(n), i, j))),
        rewrite(power),
    )
    transition = rewrite(relation(enumerated(i, j, 1), q.a(i, j)))
    yield Step("A jump of one step is a transition.", direct, (transition,))


JUMPS = Claim(
    id="jump-probabilities",
    equations="29 40 41",
    title="The jump probabilities are a product of the blocks",
    statements=(
        relation(enumerated(i, j, 1), q.a(i, j)),
        relation(enumerated(i, j, n), entry(C * H ** (n - 2) * B, i, j)),
    ),
    trials=(
        samples.free(
            (2, 1), (2, 2), (2, 3), (2, 4), (2, 5), over=[*_PAIRS, (n, 2, 5)], note=", n ≤ 5"
        ),
        samples.random((2, 5), over=[*_PAIRS, (n, 2, 6)], note=", n ≤ 6"),
    ),
    proof=_product,
    scope="all n ≥ 2, all m and any number of visible states",
    principles=("the Markov property", "induction on n"),
    remark="The left side is the sum over all hidden paths.",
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
    product = JUMPS.statements[1].right
    yield step(
        "Start from Eq. (29).", statement.left, product, rewrite(relation(jump(i, j, n), product))
    )
    similar = relation(H**e, S * J**e * S**-1)
    yield Step(
        "Write H in its Jordan form. For the power 0 there is nothing to show.", similar.at({e: 0})
    )
    yield step(
        "Induction step: the powers of H are those of J, in another basis.",
        similar.left * S * J * S**-1,
        similar.at({e: e + 1}).right,
        rewrite(similar),
    )
    eigenvalue = sp.Symbol("lambda", zero=False)
    total = statement.right
    summand = (total.function if getattr(total, "limits", ()) == (_MODES,) else total) / weight
    summand = summand.xreplace({_EXPONENT: n - 2 - order})

    def course(steps: Operand, distance: Operand) -> sp.Expr:
        return summand.xreplace({rate: eigenvalue, order: sp.S(distance), n: sp.S(steps)})

    yield step(
        "In a Jordan block, the entries d places above the diagonal of the power n − 2 are the "
        "statement's terms. Base case, n = 2, on the diagonal.",
        course(2, 0),
        1,
    )
    yield step("The same above the diagonal.", course(2, d + 1), 0, sp.combsimp, _short_binomials)
    yield step("Induction step, on the diagonal.", course(n + 2, 0), eigenvalue * course(n + 1, 0))
    yield step(
        "The same above the diagonal. The weights collect the entries of C S, and of the "
        "inverse of S times B.",
        course(n + 2, d + 1),
        eigenvalue * course(n + 1, d + 1) + course(n + 1, d),
        sp.combsimp,
    )


def _short_binomials(expr: sp.Expr) -> sp.Expr:
    return expr.replace(sp.binomial, lambda x, y: 0 if (y - x).is_positive else sp.binomial(x, y))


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
        title="The jump probabilities as a plain sum of exponentials",
        statements=(relation(jump(i, j, n), _exponentials),),
        trials=(
            samples.exact("a 2+3 chain whose H is not diagonalisable", _defective, over=_LENGTHS),
        ),
        erratum=Erratum(
            "unstated assumption",
            "H must be diagonalisable, which the paper only implies by speaking of its "
            "eigendecomposition. Otherwise polynomials in n appear. Shown are the "
            "exponential terms. No other weights can do, since the sequences are linearly "
            "independent.",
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
        proof=_jordan,
        scope="all n ≥ 2 and all m",
        principles=("the Jordan normal form", "induction on n", CONTINUITY),
        uses=(JUMPS,),
        remark="If H is diagonalisable every order d is 0, which is Eq. (48).",
    ),
)
