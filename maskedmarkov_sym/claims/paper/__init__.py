"""Every numbered equation of the paper, and its claims in prose."""

from ..claim import Claim
from . import (
    balance,
    basics,
    continuous_balance,
    continuous_rings,
    fitting,
    hierarchy,
    matrix_product,
    ring_current,
    rings,
    short_jumps,
    signature,
    trajectories,
    tridiagonal,
    unicyclic,
    witness,
)

_MAIN_TEXT = (
    basics,
    trajectories,
    matrix_product,
    balance,
    rings,
    ring_current,
    unicyclic,
    continuous_balance,
    continuous_rings,
    signature,
    short_jumps,
    fitting,
    hierarchy,
)
_UNSORTED = [claim for part in (*_MAIN_TEXT, tridiagonal, witness) for claim in part.CLAIMS]


def _place(claim: Claim) -> tuple[bool, bool, int]:
    """The main text comes first, then the appendix, and then the extensions."""
    first = (claim.equations or claim.near).split()[0]
    return claim.extension, first.startswith("A"), int(first.removeprefix("A."))


CLAIMS: tuple[Claim, ...] = tuple(sorted(_UNSORTED, key=_place))
