"""Eq. (32) and the text after it: what a constant ratio of jumps does and does not show."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ....kernel.language import entry, power
from ....kernel.theorems import Theorem
from ....model import examples, graph
from ....quantities import symbols as q
from ....quantities.evaluators.evaluator import Evaluator
from ....quantities.statements import Relation, between, constant, relation
from ....quantities.symbols import H, jump, m, n
from ...claim import Caution, Claim, Trial
from ...tactics.proof import Proof
from .. import appendix as tridiagonal
from .. import discussion as classes
from .. import samples
from ..setting import DELTA_OFF, DELTA_ON
from .rings import ENDS, RATIO, RINGS, for_hidden_line

_NO_JUMP = relation(jump(1, 2, n), 0)


def _too_short(proof: Proof) -> Iterator[Theorem]:
    corner = proof.step(
        "Each power of H reaches one diagonal further, and the corner is m − 1 diagonals away.",
        relation(entry(power(H, n - 2), m, 1), 0),
        for_hidden_line(proof, tridiagonal.OUTER.theorems[0]),
        proof.instance(DELTA_OFF, n - 2, m - 1),
    )
    yield proof.step("Put this into Eq. (31).", _NO_JUMP, corner, proof.use(ENDS.theorems[0], {}))


_RINGS = [partial(examples.ring, size) for size in range(4, 8)]
_LENGTHS = [(n, 2, m)]
_SHORT_JUMPS = Claim(
    id="short-jumps",
    near="32",
    title="On a ring no excursion from 2 to 1 takes m steps or fewer",
    statements=(_NO_JUMP,),
    assumptions=(*RATIO.assumptions, DELTA_ON, DELTA_OFF),
    where=between(2, n, m),
    trials=(
        samples.exact("exactly for symbolic rings with m = 2 to 5", *_RINGS, over=_LENGTHS),
        samples.numeric("a ring with m = 3", lambda: samples.filled(_RINGS[1]()), over=_LENGTHS),
    ),
    proof=_too_short,
    scope=f"2 ≤ n ≤ m, {RINGS}",
    uses=(ENDS, tridiagonal.OUTER),
)


@constant(r"\text{cycles}")
def cycles(evaluator: Evaluator) -> int:
    return len(graph.pairs(evaluator.chain.edges)) - evaluator.size + 1


_without_loops = samples.fractions(4, [[1, 2, 0, 1], [1, 1, 1, 0], [0, 1, 0, 3], [2, 0, 3, 0]])
_ring = samples.fractions(10, [[5, 1, 0, 3], [3, 5, 1, 0], [0, 4, 6, 2], [2, 0, 3, 5]])
# The same ring with its state 3 split into the twins 3 and 5, which closes a second cycle.
_split_ring = samples.fractions(
    10, [[5, 1, 0, 3, 0], [3, 5, 1, 0, 1], [0, 2, 6, 1, 0], [2, 0, 3, 5, 3], [0, 2, 0, 1, 6]]
)
# The triangle 1, 2, 3 has a driven triangle 3, 4, 5 hanging off state 3.
_hanging_cycle = samples.fractions(
    10, [[6, 1, 2, 0, 0], [3, 7, 1, 0, 0], [1, 2, 3, 1, 3], [0, 0, 3, 6, 1], [0, 0, 1, 3, 6]]
)
# The ring 1, 3, 2, 4. Half a turn maps it onto itself and exchanges 1 and 2, so p₁₂(n) = p₂₁(n).
_opposite = samples.fractions(10, [[4, 0, 1, 5], [0, 4, 5, 1], [5, 1, 4, 0], [1, 5, 0, 4]])


def _with_constant_ratio(trial: Trial, *further: Relation) -> Trial:
    """The trial, which must first show that p₁₂(n)/p₂₁(n) is the same for all n ≥ 2.

    Both sides obey one recurrence of order m, so m lengths decide for all (Cayley and Hamilton).
    """
    premise = relation(jump(1, 2, n) * q.total(2, 1), jump(2, 1, n) * q.total(1, 2))
    return replace(trial, ranges=[(n, 2, m + 1)], premises=[premise, *further])


# The paper's second sign, for a ring with two hidden states: the shortest excursion takes 3 steps.
_SHORT_JUMPS_MISSING = (
    relation(jump(1, 2, 2), 0),
    relation(jump(2, 1, 2), 0),
    relation(jump(1, 2, 3), 0, ">"),
    relation(jump(2, 1, 3), 0, ">"),
)

CLAIMS = (
    Claim(
        id="ring-ratio-printed",
        equations="32",
        title="The ratio on a ring exists for every n > m, even with no hidden self-transition",
        statements=(
            relation(jump(1, 2, n) / jump(2, 1, n), jump(1, 2, m + 1) / jump(2, 1, m + 1)),
        ),
        trials=(
            samples.exact(
                "a ring with no hidden self-transition", _without_loops, over=[(n, m + 1, m + 2)]
            ),
        ),
        caution=Caution(
            "assumption dropped",
            "Eq. (32) rests on Appendix A, which assumes that the diagonal has no zero, and is "
            "right there. With no hidden self-transition the ratio is 0/0 for every other n.",
            "ring-ratio",
        ),
    ),
    Claim(
        id="short-jumps-printed",
        near="32",
        title="On a ring the ratio does not exist for n ≤ m, even for n = 1",
        statements=(relation(jump(1, 2, n), 0),),
        trials=(samples.exact("a ring of four states", _ring, over=[(n, 1, m)]),),
        caution=Caution(
            "not claimed",
            "The paper speaks of jumps through the hidden states, since Eq. (30) has set n = 1 "
            "apart. Direct jumps exist, so the range is 2 ≤ n ≤ m.",
            "short-jumps",
        ),
    ),
    Claim(
        id="ratio-implies-ring",
        near="32",
        title="A constant ratio and missing short jumps show a ring, even if m is unknown",
        statements=(relation(cycles, 1),),
        trials=(
            _with_constant_ratio(
                samples.exact(
                    "three hidden states that show both signs of a ring with two: no jump between "
                    "1 and 2 at n = 2, and one ratio for all n > 2",
                    _split_ring,
                ),
                *_SHORT_JUMPS_MISSING,
            ),
        ),
        caution=Caution(
            "assumption dropped",
            "If the number m of hidden states is known, as the paper assumes for its fit, the "
            "test is right: "
            "if the shortest excursion between 1 and 2 takes m + 1 steps, it visits every hidden "
            "state, and any further edge would shorten it. An observer who reads m off the "
            "shortest excursion can be misled, as by this ring with one state split in two.",
            "ring-ratio",
        ),
    ),
    Claim(
        id="ratio-implies-equality",
        near="32",
        title="A constant ratio shows that the irreversibility is the entropy production",
        statements=(relation(q.irreversibility, q.entropy_production),),
        trials=(
            _with_constant_ratio(
                samples.in_balls(
                    "a driven cycle that hangs off one state, with a constant ratio for all n ≥ 2",
                    _hanging_cycle,
                )
            ),
        ),
        caution=Caution(
            "not claimed",
            "The paper claims the equality for rings only. A constant ratio alone does not give "
            "it, since a cycle that hangs off one state leaves no trace in the ratio.",
            "ring-ratio",
        ),
    ),
    Claim(
        id="unicyclic-not-adjacent",
        near="38",
        title="On a ring the irreversibility is the entropy production, whichever states are seen",
        statements=(relation(q.irreversibility, q.entropy_production),),
        trials=(
            replace(
                samples.in_balls("a driven ring of four with opposite states visible", _opposite),
                premises=[relation(cycles, 1)],
            ),
        ),
        caution=Caution(
            "assumption dropped",
            "The Conclusion says that the irreversibility gives the full entropy production of a "
            "unicyclic network. It does not repeat the assumption, made before Eq. (31), that the "
            "two visible states are adjacent. On this ring the jumps from 1 to 2 are as likely as "
            "those back, for every n. So the irreversibility is 0, while ΔΣ = (2/5) ln 5.",
            "unicyclic",
        ),
    ),
    *classes.CLAIMS,
    _SHORT_JUMPS,
)
