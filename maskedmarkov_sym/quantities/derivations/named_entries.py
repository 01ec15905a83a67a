"""Names in place of a model's entries, where their decimals would multiply up to long integers."""

import math

import numpy as np

from ...arithmetic import polynomials
from ...arithmetic.quotients import Quotient
from ...model.chain import MaskedChain, rebuilt
from ...model.inquiries import lump_indices
from ...model.network import matrix_of, network
from ...model.validation import Entry, Transition
from ...printing.named_parts import NamedParts
from ...theory.exact_chain import ExactChain

_LONGEST_INTEGER = 10**7
_MOST_TERMS = 400  # of the steady state in named entries, past which the long integers are shorter


def has_long_integers(chain: MaskedChain) -> bool:
    """Whether the steady state of a model with symbols has them, and would be short without."""
    if all(x.is_Rational for x in chain.network.entries):
        return False
    # The number of spanning trees, by Kirchhoff's theorem. Each gives every state one term.
    joined = np.zeros(chain.matrix.shape)
    for edge in chain.network.edges:
        joined[[edge.i, edge.j], [edge.j, edge.i]] += 1
    _, log_trees = np.linalg.slogdet((np.diag(joined.sum(axis=0)) - joined)[1:, 1:])
    if log_trees > math.log(_MOST_TERMS / len(joined)):
        return False
    total = ExactChain(chain).weights.sum()
    return isinstance(total, Quotient) and max(map(abs, total.top.coeffs())) >= _LONGEST_INTEGER


def has_the_same_modes(chain: MaskedChain, named: MaskedChain) -> bool:
    """Whether the jumps' formula in named entries is nowhere 0/0 for the entries' values.

    It could be if those make two eigenvalues of a class meet, or a jump impossible.
    """

    def distinct_rates(model: MaskedChain) -> list[int]:
        exact = ExactChain(model)
        found = (exact.through(lump).characteristic for lump in lump_indices(model))
        return [sum(len(x) - 1 for x, _ in polynomials.factor(exact.field, chi)) for chi in found]

    return bool((chain.edges == named.edges).all()) and distinct_rates(chain) == distinct_rates(
        named
    )


def with_named_entries(chain: MaskedChain, names: NamedParts) -> MaskedChain:
    """The chain with a name such as k_1_to_2 for each long entry."""
    long = (x for x in chain.network.entries if not (x.is_Symbol or (x.is_Integer and x < 10)))
    named = names.for_entries(chain, {x: x for x in long})
    table: dict[Transition, Entry] = {}
    for (i, j), value in chain.network.nonzero.items():
        ends = chain.states[j], chain.states[i]
        if ends in chain.channels:
            table[ends] = {name: named.get(x, x) for name, x in chain.channels[ends].items()}
        elif i != j:
            table[ends] = named.get(value, value)
    rows, _ = matrix_of(table, chain.states, chain.continuous)
    built, _ = network(rows, chain.states, "columns", chain.continuous)
    return rebuilt(chain, built, chain.observation)
