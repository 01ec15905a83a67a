"""Every numbered equation of the paper, and its claims in prose."""

from ..claim import Claim
from . import (
    balance,
    basics,
    fitting,
    hierarchy,
    matrix_product,
    rings,
    signature,
    trajectories,
    tridiagonal,
)

_PARTS = (
    basics,
    trajectories,
    matrix_product,
    balance,
    rings,
    signature,
    fitting,
    hierarchy,
    tridiagonal,
)


def _place(claim: Claim) -> tuple[bool, bool, int]:
    first = (claim.equations or claim.near).split()[0]
    return claim.extension, first.startswith("A"), int(first.removeprefix("A."))


CLAIMS: tuple[Claim, ...] = tuple(
    sorted(
        (claim for part in _PARTS for claim in part.CLAIMS),
        key=_place,
    )
)
