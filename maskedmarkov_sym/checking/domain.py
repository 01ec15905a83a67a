"""The chains that a user's claim ranges over: a shape, or a model with its parameters."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from ..arithmetic.signs import evident_sign
from ..errors import InputError, listing, require_whole, shorten
from ..model import examples
from ..model.chain import MaskedChain, rebuilt
from ..model.inquiries import positive_parameters, recurrent_states
from ..quantities.evaluators.evaluator import Parameters, with_values
from ..quantities.evaluators.exact_values import is_finite

_LARGEST_SHAPE = 30


@dataclass(frozen=True, kw_only=True)
class Domain:
    """In a shape, each transition is a parameter, and is possible only if its reverse is."""

    chain: MaskedChain  # with symbols for all that varies
    positive: frozenset[sp.Symbol]  # the parameters that are never negative
    shape: str = ""  # in words, such as "2+2 chain"; a model has none
    pairs: tuple[tuple[sp.Symbol, sp.Symbol], ...] = ()  # a shape's transitions, with reverses
    # For a shape in discrete time, the ways out of each state, and last a symbol for staying.
    columns: tuple[tuple[sp.Symbol, ...], ...] = ()
    solved: Parameters = field(default_factory=dict)  # the parameters that a condition fixes

    @property
    def scope(self) -> str:
        """What an exact proof on `chain` covers, in words."""
        if self.shape:
            return f"for every {self.shape} in which each transition is possible"
        if self.chain.parameters:
            return f"for all valid {listing(self.chain.parameters)} at which no transition vanishes"
        return "for this chain"

    def excludes(self, values: Parameters) -> bool:
        """Whether these values, which may hold the other parameters, surely lie outside."""
        network = self.chain.network
        wanted = [x for (i, j), x in network.nonzero.items() if i != j or not network.continuous]
        wanted = [*(x for x in wanted if x.has(*values)), *(self.positive & set(values))]
        for entry in (with_values(x, values) for x in wanted):
            with suppress(InputError):
                if is_finite(entry) and evident_sign(entry, self.positive) == -1:
                    return True
        return False

    def at(self, values: Parameters) -> MaskedChain:
        """The chain at these values of all parameters. Raises InputError if there is none."""
        if not self.shape:
            return self.chain.subs(values)
        if any((values[x] == 0) != (values[y] == 0) for x, y in self.pairs):
            raise InputError("a transition has no reverse")
        rows = [[sp.S.Zero] * len(self.chain.states) for _ in self.chain.states]
        for (i, j), entry in self.chain.network.nonzero.items():
            rows[i][j] = entry.xreplace(values)
        visible, continuous = len(self.chain.visible), self.chain.continuous
        chain = MaskedChain(rows, visible, convention="columns", continuous=continuous)
        if len(recurrent_states(chain)) < len(rows):
            raise InputError("a state cannot be reached")
        return chain


def shape_domain(shape: str, continuous: bool) -> Domain:
    """All chains of a shape such as "2+3", "ring-5" or "2+2-continuous"."""
    name = re.sub(r"\s", "", str(shape).lower()).removeprefix("generic-")
    continuous = continuous or name.endswith("-continuous")
    match = re.fullmatch(r"(\d{1,4})\+(\d{1,4})|ring-?(\d{0,4})", name.removesuffix("-continuous"))
    if not match:
        raise InputError(f"unknown shape '{shorten(shape)}'; write it as 2+3 or ring-5")
    is_ring = match[1] is None
    v, m = (2, int(match[3] or 5) - 2) if is_ring else (int(match[1]), int(match[2]))
    require_whole("the number of states", v + m, 2, _LARGEST_SHAPE)
    if is_ring:
        chain, words = examples.ring(v + m, continuous), f"ring 1-...-{v + m} (1 and 2 visible)"
    else:
        chain, words = examples.generic(v, m, continuous), f"{v}+{m} chain"
    columns = (
        (*(x for x in column if x.is_Symbol), sp.Dummy("stay"))
        for column in chain.matrix.T.tolist()
    )
    return Domain(
        chain=chain,
        positive=frozenset(chain.parameters),
        shape=f"continuous-time {words}" if continuous else words,
        pairs=tuple((edge.forward, edge.backward) for edge in chain.network.edges),
        columns=() if continuous else tuple(columns),
    )


def model_domain(model: MaskedChain) -> Domain:
    """In a rate k·S, both factors count as positive, unless a default says otherwise."""
    names = Counter(x.name for x in model.parameters)
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(f"two different symbols are named {listing(twice)}; rename one")
    negative = {name for name, value in model.defaults.items() if value < 0}
    positive = positive_parameters(model, assume=True)
    if any(x.name in negative or x.is_nonpositive for x in positive):
        positive = positive_parameters(model)
    # The entries' written forms serve only for printing, and would slow every sample down.
    chain = rebuilt(model, replace(model.network, written={}), model.observation)
    return Domain(chain=chain, positive=frozenset(positive))
