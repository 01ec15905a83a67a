"""Eq. (32) and the text after it: what a constant ratio of jumps does and does not show."""

from dataclasses import replace

from ...model import graph
from .. import quantities as q
from ..claim import Claim, Erratum, Trial
from ..evaluators.evaluator import Evaluator
from ..quantities import jump, m, n
from ..statements import Relation, constant, relation
from . import samples


@constant(r"\text{cycles}")
def cycles(evaluator: Evaluator) -> int:
    return len(graph.pairs(evaluator.chain.edges)) - evaluator.size + 1


_without_loops = samples.fractions(4, [[1, 2, 0, 1], [1, 1, 1, 0], [0, 1, 0, 3], [2, 0, 3, 0]])
_many_cycles = samples.fractions(10, [[3, 2, 1, 2], [4, 4, 3, 1], [1, 3, 4, 2], [2, 1, 2, 5]])
# The triangle 1, 2, 3 has a driven triangle 3, 4, 5 hanging off state 3.
_hanging_cycle = samples.fractions(
    10, [[6, 1, 2, 0, 0], [3, 7, 1, 0, 0], [1, 2, 3, 1, 3], [0, 0, 3, 6, 1], [0, 0, 1, 3, 6]]
)


def _with_constant_ratio(trial: Trial) -> Trial:
    """The trial, which must first show that p₁₂(n)/p₂₁(n) is the same for all n ≥ 2.

    Both sides obey one recurrence of order m, so m lengths decide for all (Cayley and Hamilton).
    """
    premise = relation(jump(1, 2, n) * q.total(2, 1), jump(2, 1, n) * q.total(1, 2))
    return replace(trial, ranges=[(n, 2, m + 1)], premises=[premise])


def _converse(name: str, title: str, statement: Relation, trial: Trial, explanation: str) -> Claim:
    """A false converse of Eq. (32): that a constant ratio implies the statement."""
    return Claim(
        id=name,
        near="32",
        title=title,
        statements=(statement,),
        trials=(_with_constant_ratio(trial),),
        erratum=Erratum("false", explanation, "ring-ratio"),
    )


CLAIMS = (
    Claim(
        id="ring-ratio-printed",
        equations="32",
        title="The ratio on a ring as printed, for every n > m",
        statements=(
            relation(jump(1, 2, n) / jump(2, 1, n), jump(1, 2, m + 1) / jump(2, 1, m + 1)),
        ),
        trials=(
            samples.exact(
                "a ring with no hidden self-transition", _without_loops, over=[(n, m + 1, m + 2)]
            ),
        ),
        erratum=Erratum(
            "unstated assumption",
            "Some hidden state needs a self-transition. Without one, the ratio is 0/0 for every "
            "other n. The appendix assumes this; the main text does not.",
            "ring-ratio",
        ),
    ),
    Claim(
        id="short-jumps-printed",
        near="32",
        title="On a ring the ratio does not exist for n ≤ m",
        statements=(relation(jump(1, 2, n), 0),),
        trials=(samples.exact("a ring of four states", _without_loops, over=[(n, 1, m)]),),
        erratum=Erratum(
            "misprint", "Direct jumps exist, so the range is 2 ≤ n ≤ m.", "short-jumps"
        ),
    ),
    _converse(
        name="ratio-implies-ring",
        title="A constant ratio shows that the network has one cycle",
        statement=relation(cycles, 1),
        trial=samples.exact("a complete graph whose ratio is constant for all n ≥ 2", _many_cycles),
        explanation="A ring has a constant ratio, but so do some networks with many cycles. The "
        "paper's other sign, no jump for 2 ≤ n ≤ m, helps only if m is known. A ratio that varies "
        "does rule out a ring whose visible states are adjacent.",
    ),
    _converse(
        name="ratio-implies-equality",
        title="A constant ratio shows that the irreversibility is the entropy production",
        statement=relation(q.irreversibility, q.entropy_production),
        trial=samples.in_balls(
            "a driven cycle that hangs off one state, with a constant ratio for all n ≥ 2",
            _hanging_cycle,
        ),
        explanation="The paper does not state this, but it would follow from reading the ratio as "
        "the mark of a ring. A cycle that no excursion passes through leaves no trace in the "
        "ratio.",
    ),
)
