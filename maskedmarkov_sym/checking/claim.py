"""A user's claim once it has been read."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from ..model.chain import MaskedChain
from ..model.names import parameter
from ..quantities.operators.sums import is_slow
from ..quantities.statements import Relation

MOST_STEPS = 10**9
# The variables of transforms, which range over all real numbers. A model's own names go first.
FREE = {name: parameter(name) for name in "sz"}


class Link(NamedTuple):
    """One relation, and what must hold for it to be defined as it was written.

    SymPy cancels x/x, so the relation alone no longer shows that. `needs_in_logs` is kept apart
    because 0·ln 0 counts as 0 where that bears a claim out, but never refutes one.
    """

    relation: Relation
    needs: tuple[Relation, ...] = ()
    needs_in_logs: tuple[Relation, ...] = ()

    @property
    def all_needs(self) -> tuple[Relation, ...]:
        return self.needs + self.needs_in_logs


@dataclass(frozen=True, kw_only=True)
class UserClaim:
    """All `links` hold wherever all `conditions` do, for each n in its range and each t."""

    text: str
    links: tuple[Link, ...]
    conditions: tuple[Link, ...]
    condition_text: str  # as written, without the range of n
    first: int
    last: int | None
    includes_time_zero: bool

    @property
    def relations(self) -> list[Relation]:
        """Those that are claimed, and those that are assumed."""
        return [link.relation for link in (*self.links, *self.conditions)]

    @property
    def is_slow(self) -> bool:
        return any(is_slow(side) for relation in self.relations for side in relation.sides)

    def has(self, *parts: sp.Expr | type[sp.Expr]) -> bool:
        """Also where SymPy has cancelled it, as in n/n."""
        links = (*self.links, *self.conditions)
        return any(x.has(*parts) for link in links for x in (link.relation, *link.all_needs))

    def free(self, chain: MaskedChain) -> list[sp.Symbol]:
        """The variables other than n, t and the chain's parameters."""
        return [x for x in FREE.values() if x not in chain.parameters and self.has(x)]

    def atoms(self, *kinds: type[sp.Expr]) -> list[sp.Expr]:
        sides = sp.Tuple(*(side for relation in self.relations for side in relation.sides))
        return sorted(sides.atoms(*kinds), key=sp.default_sort_key)
