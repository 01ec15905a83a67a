"""Eqs. (29) and (48): the jump probabilities as a matrix product, and in closed form."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

from ...model import examples
from ...model.chain import MaskedChain
from .. import quantities as q
from ..claim import Claim, Erratum, Step, step
from ..language import Relation, named, relation, term
from ..paths import enumerated
from ..quantities import B, C, H, d, e, entry, i, j, jump, k, m, n
from ..rules import rewrite
from ..world import World
from . import samples
from .tridiagonal import CONTINUITY

_PAIRS = [(i, 1, 2), (j, 1, 2)]


@term(r"\mathbf{Q}(<0>)", matrix=True)
def hiding(world: World, steps: int) -> Any:
    """[h, j]: the chance to have left j, to be hidden since, and to be in h after `steps`."""
    raise NotImplementedError("only proofs use it")


def _as_matrix_product(expr: Any) -> Any:
    """Write out entries of a product with SymPy's own matrix multiplication, for symbolic sizes."""

    def explicit(product: Any, row: Any, column: Any) -> Any:
        shapes = {C: (q.v, m), H: (m, m)}
        factors = (
            sp.MatrixSymbol(str(x), *shapes.get(x, (m, q.v))) for x in sp.Mul.make_args(product)
        )
        return sp.MatMul(*factors).doit()[row - 1, column - 1]

    def from_zero(body: Any, limits: Any) -> Any:
        index, first, last = limits
        return sp.Sum(body.xreplace({index: d + first}), (d, 0, last - first))

    return expr.replace(entry, explicit).replace(sp.Sum, from_zero)


def _product(direct: Relation, statement: Relation) -> Iterator[Step]:
    for block, where in ((H, "stays hidden"), (C, "ends the jump")):
        yield step(
            (
                "Q(n) holds the chances to be in each hidden state, n steps into an excursion. "
                * (block == H)
            )
            + f"By the Markov property, a step that {where} is a sum over them: a matrix product.",
            sp.Sum(entry(block, i, k) * entry(hiding(n), k, j), (k, 1, m)),
            entry(block * hiding(n), i, j),
            _as_matrix_product,
        )
    power = relation(hiding(n), H ** (n - 1) * B)
    yield step(
        "Base case: the first step enters the hidden states.",
        *power.at({n: 1})[:2],
        rewrite(relation(hiding(1), B)),
    )
    yield step(
        "Induction step, from n to n + 1.",
        *power.at({n: n + 1})[:2],
        rewrite(relation(hiding(n + 1), H * hiding(n))),
        rewrite(power),
    )
    yield step(
        "A jump of n + 1 steps is n hidden steps and one that ends it.",
        *statement.at({n: n + 1})[:2],
        rewrite(relation(enumerated(i, j, n + 1), entry(C * hiding(n), i, j))),
        rewrite(power),
    )
    yield step(
        "A jump of one step is a transition.",
        *direct[:2],
        rewrite(relation(enumerated(i, j, 1), q.a(i, j))),
    )


JUMPS = Claim(
    "jump-probabilities",
    "29 40 41",
    "The jump probabilities are a product of the blocks",
    (
        relation(enumerated(i, j, 1), q.a(i, j)),
        relation(enumerated(i, j, n), entry(C * H ** (n - 2) * B, i, j)),
    ),
    (
        samples.free(
            *((2, size) for size in range(1, 6)), over=[*_PAIRS, (n, 2, 5)], note=", n ≤ 5"
        ),
        samples.random((2, 5), over=[*_PAIRS, (n, 2, 6)], note=", n ≤ 6"),
    ),
    _product,
    "all n ≥ 2, all m and any number of visible states",
    ("the Markov property", "induction on n"),
    remark="The left side is the sum over all hidden paths.",
)


@term("", matrix=True)
def _modes(world: World, row: int, column: int) -> Any:
    poles = world.poles(row, column)
    return [(rate, order, x) for rate, weights in poles for order, x in enumerate(weights)]


@term("r")
def mode_count(world: World, row: int, column: int) -> int:
    return len(world.of(_modes, row, column))


def _of_mode(notation: str, name: str, part: int) -> Any:
    def meaning(world: World, row: int, column: int, mode: int) -> Any:
        found = world.of(_modes, row, column)
        return found[mode - 1][part] if mode <= len(found) else 0

    meaning.__name__ = name
    return term(notation)(meaning)(i, j, k)


rate = _of_mode(r"\lambda_{<2>}", "rate", 0)
order = _of_mode("d_{<2>}", "order", 1)
weight = _of_mode(r"\alpha_{<0,1>}^{(<2>)}", "weight", 2)
_MODES = (k, 1, mode_count(i, j))
# Where the binomial is 0 the power must not be negative, since a rate can be 0.
_LEFT = sp.Max(n - 2 - order, 0, evaluate=False)


def _jordan(statement: Relation) -> Iterator[Step]:
    S, J = (named(x, rf"\mathbf{{{x}}}", commutative=False) for x in "SJ")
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
    summand = summand.xreplace({_LEFT: n - 2 - order})

    def course(steps: Any, distance: Any) -> Any:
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


def _short_binomials(expr: Any) -> Any:
    return expr.replace(sp.binomial, lambda x, y: 0 if (y - x).is_positive else sp.binomial(x, y))


def _triangular(row: int, column: int) -> Any:
    """H is bi-diagonal with the eigenvalues x, x, y, x, z; the other blocks are full."""
    if min(row, column) < 2 or column == row + 1:
        return examples.entry_symbol(row, column)
    return sp.Symbol("xxyxz"[row - 2]) if row == column else 0


def defective() -> MaskedChain:
    """Every transition is possible, and H has the eigenvalue 1/20 twice with one eigenvector."""
    rows = [[2, 4, 1, 12, 3], [4, 6, 5, 4, 2], [8, 2, 5, 1, 5], [2, 6, 5, 2, 4], [4, 2, 4, 1, 6]]
    return samples.over(20, rows)


def _nilpotent() -> MaskedChain:
    return samples.over(10, [[2, 1, 3, 6], [3, 4, 2, 4], [4, 2, 0, 0], [1, 3, 5, 0]])


_LENGTHS = [*_PAIRS, (n, 2, 7)]
CLAIMS = (
    JUMPS,
    Claim(
        "exponentials-printed",
        "48",
        "The jump probabilities as a plain sum of exponentials",
        (
            relation(
                jump(i, j, n),
                sp.Sum(weight * sp.KroneckerDelta(order, 0) * rate ** (n - 2), _MODES),
            ),
        ),
        (samples.witness("a 2+3 chain whose H is not diagonalisable", defective, _LENGTHS),),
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
        "closed-form",
        "29 48",
        "The closed form of the jump probabilities, for any hidden block",
        (
            relation(
                jump(i, j, n),
                sp.Sum(weight * sp.binomial(n - 2, order) * rate**_LEFT, _MODES),
            ),
        ),
        (
            samples.free((2, 1), (2, 2), over=[*_PAIRS, (n, 2, 5)], note=", n ≤ 5"),
            samples.free(
                (2, 3),
                (2, 4),
                (2, 5),
                over=[(i, 1, 1), (j, 2, 2), (n, 2, 7)],
                kind="matrices with repeated eigenvalues",
                note=", n ≤ 7",
                entry=_triangular,
            ),
            samples.witness("exactly for a nilpotent hidden block", _nilpotent, _LENGTHS),
            samples.numeric(
                "a random 2+5 chain and a defective 2+3 chain, n ≤ 7",
                lambda: [examples.random_chain(2, 5, 1), defective()],
                _LENGTHS,
            ),
        ),
        _jordan,
        "all n ≥ 2 and all m",
        ("the Jordan normal form", "induction on n", CONTINUITY),
        (JUMPS,),
        remark="If H is diagonalisable every order d is 0, which is Eq. (48).",
    ),
)
