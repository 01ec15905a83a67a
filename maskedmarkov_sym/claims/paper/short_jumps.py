"""On a ring, short excursions do not get across."""

from collections.abc import Iterator
from functools import partial

from ...model import examples
from .. import quantities as q
from ..claim import Claim, Step
from ..quantities import jump, m, n
from ..rules import banded, rewrite
from ..statements import Relation, relation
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


_RINGS = [partial(examples.ring, size) for size in range(4, 8)]
CLAIMS = (
    Claim(
        id="short-jumps",
        near="32",
        title="On a ring no excursion from 2 to 1 takes m steps or fewer",
        statements=(relation(jump(1, 2, n), 0),),
        trials=(
            samples.exact("exactly for symbolic rings with m = 2 to 5", *_RINGS, over=[(n, 2, m)]),
        ),
        argument=_too_short,
        scope=f"2 ≤ n ≤ m, {RINGS}",
        uses=(ENDS, tridiagonal.OUTER),
    ),
)
