"""The Discussion on several hidden classes: when the p_ijk(n) determine the record."""

from functools import partial
from itertools import pairwise, product

import numpy as np
import sympy as sp

from ...arithmetic.kinds import Array
from ...model import examples
from ...model.chain import MaskedChain
from ...model.inquiries import class_indices
from ...quantities.evaluators.evaluator import Evaluator, Numeric
from ...quantities.evaluators.exact_evaluator import ExactEvaluator
from ...quantities.statements import constant, relation, term
from ...quantities.symbols import K, class_jump, coarse_p, i, j, k, n
from ..claim import Claim, Erratum
from . import samples


def _in_two_classes(rows: list[list[int]]) -> MaskedChain:
    classes = {"1": ["1s", "1f"], "2": ["2s", "2f"]}
    states = [*classes["1"], *classes["2"]]
    return MaskedChain(sp.Matrix(rows) / 12, states=states, classes=classes, convention="columns")


# Each class has a slow state s and a fast one f. In the first chain s leads to s, and f to f. In
# the second, the state that is entered does not depend on the one that was left.
_correlated = partial(_in_two_classes, [[8, 1, 3, 0], [1, 5, 0, 6], [3, 0, 8, 1], [0, 6, 1, 5]])
_independent = partial(_in_two_classes, [[8, 1, 1, 2], [1, 5, 2, 4], [1, 2, 8, 1], [2, 4, 1, 5]])


def _chance(evaluator: Evaluator, record: list[int], start: Array) -> Numeric:
    """The chance of a record of classes, given the chances of the states in its first."""
    members = [class_indices(evaluator.chain)[x - 1] for x in record]
    for before, after in pairwise(members):
        start = evaluator.matrix[np.ix_(after, before)] @ start
    return start.sum()


@term("p(<0>, <1>, <2>, <3>)")
def word(evaluator: Evaluator, *record: int) -> Numeric:
    first = class_indices(evaluator.chain)[record[0] - 1]
    return _chance(evaluator, list(record), evaluator.stationary[first])


@constant("")  # never printed; as a constant it is built once
def _second(evaluator: Evaluator) -> Evaluator:
    return ExactEvaluator(_independent())


def _of_second(notation: str, quantity: type[sp.Function]) -> type[sp.Function]:
    def meaning(evaluator: Evaluator, *arguments: int) -> Numeric:
        return evaluator.of(_second).of(quantity, *arguments)

    return term(notation, name=f"second_{quantity.__name__}")(meaning)


second_word = _of_second("p'(<0>, <1>, <2>, <3>)", word)
second_jump = _of_second("p'_{<0,1,2>}(<3>)", class_jump)
second_p = _of_second(r"\tilde p'_{<0>}", coarse_p)

# With two classes these are all the p_ijk(n). Each obeys a recurrence of order 2, so the difference
# between the chains obeys one of order K = 4, and K lengths decide for all.
_SAME_JUMPS = [
    relation(class_jump(1, 2, 1, n), second_jump(1, 2, 1, n)),
    relation(class_jump(2, 1, 2, n), second_jump(2, 1, 2, n)),
    relation(coarse_p(1), second_p(1)),
]


@term(r"p(<0> \to <1> \to <2> \to <3> \to <4>;\, <5>, <6>)")
def two_jumps(
    evaluator: Evaluator, start: int, lump: int, middle: int, other: int, end: int, *steps: int
) -> Numeric:
    """From a visible start: a jump through one lump, and then a jump through another."""
    record = [start, *[lump] * (steps[0] - 1), middle, *[other] * (steps[1] - 1), end]
    return _chance(evaluator, record, np.ones(1, dtype=object))


def _separate_lumps() -> MaskedChain:
    """Every edge is there, but for those between the lumps {3, 4} and {5, 6}."""
    across = product((2, 3), (4, 5))
    absent = {examples.entry_symbol(*ends): 0 for x in across for ends in (x, x[::-1])}
    matrix = examples.generic(2, 4).matrix.xreplace(absent)
    return MaskedChain(matrix, 2, classes={"X": ["3", "4"], "Y": ["5", "6"]}, convention="columns")


g, h, later = sp.symbols("g h l", integer=True, positive=True)

CLAIMS = (
    Claim(
        id="class-jumps-printed",
        near="50",
        title="With several hidden classes, the p_ijk(n) determine the record (Discussion)",
        statements=(relation(word(1, 2, 1, 2), second_word(1, 2, 1, 2)),),
        trials=(
            samples.exact(
                "two chains of two classes with the same p_ijk(n) for all n, and the same "
                "probability of each class",
                _correlated,
                over=[(n, 2, K + 1)],
                premises=_SAME_JUMPS,
            ),
        ),
        second_chain=_independent,
        erratum=Erratum(
            "false",
            "The Discussion says, of an extension that it only sketches, that the observable "
            "statistics are completely determined. But where two classes of several states touch, "
            "successive dwells can be correlated, which no p_ijk(n) shows. The two chains give the "
            "record 1, 2, 1, 2 different probabilities. The paper's own setting is not affected.",
            "class-jumps",
        ),
    ),
    Claim(
        id="class-jumps",
        near="50",
        title="If no two classes of several states touch, a record is a product of the p_ijk(n)",
        statements=(
            relation(
                two_jumps(k, j, i, h, g, n, later),
                class_jump(i, j, k, n) * class_jump(g, h, i, later),
            ),
        ),
        trials=(
            samples.exact(
                "exactly for all chains of two visible states and two classes of two states that "
                "do not touch, for two successive jumps of 2 or 3 steps",
                _separate_lumps,
                over=[
                    (k, 1, 2),
                    (j, 3, 4),
                    (i, 1, 2),
                    (h, 3, 4),
                    (g, 1, 2),
                    (n, 2, 3),
                    (later, 2, 3),
                ],
            ),
        ),
        remark="Every such class is then entered from a visible state and left to one, where the "
        "chain forgets its past.",
    ),
)
