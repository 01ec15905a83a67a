"""Why an expression may be infinite, in words."""

import sympy as sp

from ..errors import listing
from ..model.chain import MaskedChain
from ..model.marks import signed_labels
from ..theory.marks import moves
from .operators.marks import FluxTerm
from .operators.times import OfWait


def remarks_on(expr: sp.Expr, chain: MaskedChain) -> list[str]:
    return _about_endless_waits(expr, chain) + (
        about_one_way_marks(chain) if expr.has(FluxTerm) else []
    )


def _about_endless_waits(expr: sp.Expr, chain: MaskedChain) -> list[str]:
    """A note for each wait in the expression that may never end."""
    notes = []
    for wait in sorted({x.wait for x in expr.atoms(OfWait) if x.is_endless(chain)}):
        starts, ends = (listing((chain.states[k] for k in x), 5) for x in wait[:2])
        what = f"A stay in {starts}" if wait.is_dwell else f"The passage from {starts} to {ends}"
        notes.append(
            f"{what} may never end, so its moments are infinite, and its density adds up to less "
            "than 1."
        )
    return notes


def about_one_way_marks(chain: MaskedChain) -> list[str]:
    happen = {x.mark for x in moves(chain)}
    labels = signed_labels(chain.marks)
    return [
        f"The mark {label} has no reverse, so the passive, informed and waiting-time bounds are "
        "infinite, as is the entropy production."
        for k, label in enumerate(labels)
        if k in happen and k ^ 1 not in happen
    ]
