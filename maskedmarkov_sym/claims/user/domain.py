"""The chains that a user's claim ranges over: a shape, or a model with its parameters."""

import re
from dataclasses import dataclass

import sympy as sp
from hypothesis import strategies as st

from ...errors import InputError, listing, require_whole, shorten
from ...model import examples
from ...model.chain import MaskedChain
from .. import strategies
from ..evaluators.ball_evaluator import Parameters

_LARGEST_SHAPE = 30


@dataclass(frozen=True, kw_only=True)
class Domain:
    chain: MaskedChain  # with symbols for all that varies
    samples: st.SearchStrategy[MaskedChain | Parameters]  # chains of a shape, or a model's values
    shape: str = ""  # in words, such as "2+2 chain"; a model has none

    @property
    def scope(self) -> str:
        """What an exact proof on `chain` covers, in words."""
        if self.shape:
            return f"for every {self.shape} in which each transition is possible"
        if self.chain.parameters:
            return f"for all valid {listing(self.chain.parameters)} at which no transition vanishes"
        return "for this chain"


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
        chain, words = examples.ring(v + m, continuous), f"ring 1-...-{v + m}"
    else:
        chain, words = examples.generic(v, m, continuous), f"{v}+{m} chain"
    samples = (strategies.unicyclic if is_ring else strategies.chains)(v, m, continuous=continuous)
    words = f"continuous-time {words}" if continuous else words
    return Domain(chain=chain, samples=samples, shape=words)


def positive_symbols(chain: MaskedChain) -> set[sp.Symbol]:
    """The parameters that are, up to a positive factor, a transition's probability or rate."""
    entries = (
        x.as_coeff_Mul() for edge in chain.network.edges for x in (edge.forward, edge.backward)
    )
    return {rest for factor, rest in entries if factor > 0 and rest.is_symbol}


@st.composite
def parameter_values(draw: st.DrawFn, chain: MaskedChain) -> Parameters:
    """Small fractions at one scale, which is what keeps a chain of many symbols valid."""
    size = len(chain.states)
    scale = sp.Rational(1, draw(st.sampled_from([1, 2, size, 10 * size, 1000 * size])))
    scale *= draw(st.sampled_from([1, 1, 1, 1, 10, 100, 10**5]))
    positive, values = positive_symbols(chain), {}
    for symbol in chain.parameters:
        tenths = draw(st.integers(0, 10) if symbol in positive else st.integers(-30, 30))
        default = chain.defaults.get(symbol.name, 0)
        values[symbol] = scale * tenths / 10
        if default and draw(st.booleans()):  # a relative change, which suits any unit
            values[symbol] = default * (1 + values[symbol])
    return values
