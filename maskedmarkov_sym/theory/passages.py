"""The blocks B, C and H of one kind of jump, with the subscripts that its formulas carry."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import sympy as sp

from ..arithmetic import linear
from ..arithmetic.field import Field
from ..arithmetic.kinds import Place
from ..model.chain import MaskedChain
from ..model.inquiries import has_several_lumps, lump_indices, require_observer
from .abbreviations import Abbreviations, Index
from .excursions import Blocks, Excursions, blocks, split


@dataclass(frozen=True)
class Passage:
    """Jumps that enter the states `inside` by B, move among them by H and leave by C.

    `subscripts[i, j]` belong to the entry [i, j] of C Hᵏ B. Entries without any are not wanted.
    `tag` tells the symbols of this passage from those of another. `meaning` gives the expressions
    for which some symbols in the blocks stand.
    """

    blocks: Blocks[sp.ImmutableMatrix]
    inside: tuple[int, ...]
    subscripts: Mapping[Place, tuple[Index, ...]]
    continuous: bool
    tag: tuple[str, ...] = ()
    meaning: Mapping[sp.Symbol, sp.Expr] = dataclasses.field(default_factory=dict)

    def function(self, names: Abbreviations, i: int, j: int) -> type[sp.Function]:
        """The function p_ij or p_ijk. For rates the former is called ψ_ij."""
        letter = "psi" if self.continuous and not self.tag else "p"
        return sp.Function(self.symbol(names, letter, (i, j)).name)  # type: ignore[no-any-return]

    def symbol(self, names: Abbreviations, letter: str, place: Place) -> sp.Symbol:
        """The name of a quantity that belongs to one jump."""
        return names.directed(letter, *self.subscripts[place], pattern="ijk" if self.tag else "ij")

    def excursions(self, names: Abbreviations | None = None) -> Excursions:
        """The blocks in exact numbers. With `names`, a long diagonal entry of H is one symbol.

        An entry is replaced only if one of its parameters is nowhere else in H. Then it varies
        freely, so replacing it cannot hide a repeated eigenvalue.
        """
        block, meaning = self.blocks.hidden_block.as_mutable(), dict(self.meaning)
        uses = Counter(s for x in block.values() for s in x.free_symbols)
        for k, state in enumerate(self.inside):
            entry = block[k, k]
            free = any(uses[s] == 1 and entry.diff(s).is_Rational for s in entry.free_symbols)
            if names and free and len(entry.free_symbols) > 1:
                block[k, k] = sp.Dummy()
                meaning[block[k, k]] = names.define(names.diagonal(state), entry)
        matrices = self.blocks._replace(hidden_block=block)
        field = Field(x for matrix in matrices for x in matrix.values())
        exact = Blocks(*(linear.converted(field.element, matrix) for matrix in matrices))
        return Excursions(field, exact, self.continuous, meaning)


def hidden_passage(chain: MaskedChain) -> Passage:
    """The paper's jumps, from one visible state to the next."""
    require_observer(chain, "a jump probability")
    v = len(chain.visible)
    subscripts = {place: place for place in product(range(v), range(v))}
    return Passage(blocks(chain), tuple(range(v, len(chain.states))), subscripts, chain.continuous)


def lump_passage(chain: MaskedChain, names: Abbreviations, lump: int) -> Passage:
    """The jumps between visible states that go through the lump with this number."""
    if not has_several_lumps(chain):
        return hidden_passage(chain)
    v, inside = len(chain.visible), lump_indices(chain)[lump]
    label = partial(names.class_label, chain)
    return Passage(
        blocks=split(chain.matrix, v, inside),
        inside=tuple(inside),
        subscripts={(i, k): (label(i), label(v + lump), label(k)) for i, k in np.ndindex(v, v)},
        continuous=chain.continuous,
        tag=(label(v + lump),),
    )


def time_symbol(chain: MaskedChain, names: Abbreviations) -> sp.Symbol:
    """The length of a jump: n steps, or for rates the time t."""
    require_observer(chain, "a jump probability")
    return names.symbol("t" if chain.continuous else "n")
