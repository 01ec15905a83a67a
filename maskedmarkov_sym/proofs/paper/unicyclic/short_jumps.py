"""On a ring, short excursions do not get across."""

from collections.abc import Iterator
from functools import partial

from ....kernel.language import entry, power
from ....kernel.theorems import Theorem
from ....model import examples
from ....quantities.statements import between, relation
from ....quantities.symbols import H, jump, m, n
from ...claim import Claim
from ...tactics.proof import Proof
from .. import appendix as tridiagonal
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
CLAIMS = (
    Claim(
        id="short-jumps",
        near="32",
        title="On a ring no excursion from 2 to 1 takes m steps or fewer",
        statements=(_NO_JUMP,),
        assumptions=(*RATIO.assumptions, DELTA_ON, DELTA_OFF),
        where=between(2, n, m),
        trials=(
            samples.exact("exactly for symbolic rings with m = 2 to 5", *_RINGS, over=_LENGTHS),
            samples.numeric(
                "a ring with m = 3", lambda: samples.filled(_RINGS[1]()), over=_LENGTHS
            ),
        ),
        proof=_too_short,
        scope=f"2 ≤ n ≤ m, {RINGS}",
        uses=(ENDS, tridiagonal.OUTER),
    ),
)
