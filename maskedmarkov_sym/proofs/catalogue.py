"""Every claim that `verify` judges, in the paper's order."""

import copyreg

from .beyond import continuous_time, uncertainty, witness
from .claim import Claim
from .paper import appendix as tridiagonal
from .paper.chains import basics
from .paper.fit import family as fitting
from .paper.fit import hierarchy
from .paper.irreversibility import matrix_product, trajectories
from .paper.unicyclic import balance, ring_current, rings, signature
from .paper.unicyclic import equality as unicyclic

_MAIN_TEXT = (
    basics,
    trajectories,
    matrix_product,
    balance,
    rings,
    ring_current,
    unicyclic,
    continuous_time,
    signature,
    fitting,
    hierarchy,
)
_PARTS = *_MAIN_TEXT, tridiagonal, witness, uncertainty
_UNSORTED = [claim for part in _PARTS for claim in part.CLAIMS]


def _place(claim: Claim) -> tuple[bool, bool, int]:
    """The main text comes first, then the appendix, and then the extensions."""
    first = (claim.equations or claim.near).split()[0]
    return claim.extension, first.startswith("A"), int(first.removeprefix("A."))


CLAIMS: tuple[Claim, ...] = tuple(sorted(_UNSORTED, key=_place))


def recorded(name: str) -> Claim:
    return next(claim for claim in CLAIMS if claim.id == name)


# A claim holds functions, so it travels to a worker by its name.
copyreg.pickle(Claim, lambda claim: (recorded, (claim.id,)))
