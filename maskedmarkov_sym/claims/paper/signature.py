"""Eq. (32) and the text after it: what a constant ratio of jumps does and does not show."""

from collections.abc import Iterator
from typing import Any

from ...model import examples, graph
from ...model.chain import MaskedChain
from .. import quantities as q
from ..balls import Balls
from ..claim import Claim, Erratum, Step, Trial
from ..exactly import Exactly
from ..language import Relation, constant, relation
from ..quantities import jump, m, n
from ..rules import banded, rewrite
from ..world import World
from . import samples, tridiagonal
from .rings import ENDS, RINGS, on_hidden_line


def _too_short(statement: Relation) -> Iterator[Step]:
    """With m = n + l and n ≥ 2, the power n − 2 falls short of the corner."""
    for at, text in (
        (2, "For n = 2 the power is the identity."),
        (n + 2, "For longer jumps it has not reached the corner."),
    ):
        size = {m: at + q.e, n: at}
        outer = on_hidden_line(tridiagonal.OUTER.statements[0], {q.i: at + q.e, q.j: 1})
        rules = rewrite(ENDS.statements[0].at(size)), rewrite(outer), banded
        yield Step(text, statement.at(size), rules)


def _without_loops() -> MaskedChain:
    return samples.over(4, [[1, 2, 0, 1], [1, 1, 1, 0], [0, 1, 0, 3], [2, 0, 3, 0]])


def _many_cycles() -> MaskedChain:
    return samples.over(10, [[3, 2, 1, 2], [4, 4, 3, 1], [1, 3, 4, 2], [2, 1, 2, 5]])


def _hanging_cycle() -> MaskedChain:
    """The triangle 1, 2, 3 has a driven triangle 3, 4, 5 hanging off state 3."""
    rows = [[6, 1, 2, 0, 0], [3, 7, 1, 0, 0], [1, 2, 3, 1, 3], [0, 0, 3, 6, 1], [0, 0, 1, 3, 6]]
    return samples.over(10, rows)


@constant(r"\text{cycles}")
def cycles(world: World) -> int:
    return len(graph.pairs(world.chain.edges)) - world.size + 1


# Both sides obey one recurrence of order m, so m lengths decide for all (Cayley and Hamilton).
_SIGNATURE: dict[str, Any] = {
    "over": [(n, 2, m + 1)],
    "premises": [relation(jump(1, 2, n) * q.total(2, 1), jump(2, 1, n) * q.total(1, 2))],
}


def _converse(name: str, title: str, statement: Relation, trial: Trial, explanation: str) -> Claim:
    erratum = Erratum("false", explanation, "ring-ratio")
    return Claim(name, "", title, (statement,), (trial,), erratum=erratum, near="32")


CLAIMS = (
    Claim(
        "ring-ratio-printed",
        "32",
        "The ratio on a ring as printed, for every n > m",
        (relation(jump(1, 2, n) / jump(2, 1, n), jump(1, 2, m + 1) / jump(2, 1, m + 1)),),
        (
            samples.witness(
                "a ring with no hidden self-transition", _without_loops, [(n, m + 1, m + 2)]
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
        "short-jumps-printed",
        "",
        "On a ring the ratio does not exist for n ≤ m",
        (relation(jump(1, 2, n), 0),),
        (samples.witness("a ring of four states", _without_loops, [(n, 1, m)]),),
        erratum=Erratum(
            "misprint", "Direct jumps exist, so the range is 2 ≤ n ≤ m.", "short-jumps"
        ),
        near="32",
    ),
    Claim(
        "short-jumps",
        "",
        "On a ring no excursion from 2 to 1 takes m steps or fewer",
        (relation(jump(1, 2, n), 0),),
        (
            Trial(
                "exactly for symbolic rings with m = 2 to 5",
                lambda: (Exactly(examples.ring(x)) for x in range(4, 8)),
                [(n, 2, m)],
            ),
        ),
        _too_short,
        f"2 ≤ n ≤ m, {RINGS}",
        uses=(ENDS, tridiagonal.OUTER),
        near="32",
    ),
    _converse(
        "ratio-implies-ring",
        "A constant ratio shows that the network has one cycle",
        relation(cycles, 1),
        samples.witness(
            "a complete graph whose ratio is constant for all n ≥ 2", _many_cycles, **_SIGNATURE
        ),
        "A ring has a constant ratio, but so do some networks with many cycles. The paper's "
        "other sign, no jump for 2 ≤ n ≤ m, helps only if m is known. A ratio that varies does "
        "rule out a ring whose visible states are adjacent.",
    ),
    _converse(
        "ratio-implies-equality",
        "A constant ratio shows that the irreversibility is the entropy production",
        relation(q.irreversibility, q.entropy_production),
        Trial(
            "a driven cycle that hangs off one state, with a constant ratio for all n ≥ 2",
            lambda: [Balls(_hanging_cycle(), 30)],
            _SIGNATURE["over"],
            _SIGNATURE["premises"],
        ),
        "The paper does not state this, but it would follow from reading the ratio as the mark "
        "of a ring. A cycle that no excursion passes through leaves no trace in the ratio.",
    ),
)
