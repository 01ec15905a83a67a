"""What `bounds` and `derive` say in words about a chain's graph."""

from ..errors import listing, shorten
from ..evaluation.enclosed_chain import EnclosedChain
from ..model import graph
from ..model.chain import MaskedChain
from ..model.inquiries import has_observer, has_several_lumps
from ..theory.fluxes import touching

ONE_VISIBLE = (
    "With one visible state every excursion ends where it began, so the record looks the same "
    "backwards: the irreversibility and the coarse-grained value are 0 however hard the system "
    "is driven."
)
_TWO_CLASSES = (
    "With two classes as much flows one way as the other, so the coarse-grained value is 0 "
    "however hard the system is driven."
)


def about_the_graph(values: EnclosedChain) -> list[str]:
    """States that were left out, and the reasons for values that are infinite or always 0."""
    chain, notes, v = values.chain, list(values.whole.notes), len(values.chain.visible)
    if transient := [name for name in values.whole.states if name not in chain.states]:
        notes.append(f"The steady state never visits {listing(transient)}; left out.")
    if lone := one_way_transitions(chain):
        notes.append(f"No reverse transition for {lone}: the entropy production is infinite.")
    if not has_observer(values.whole):
        return notes
    if graph.pairs(touching(chain)[v:, v:]):  # then there are no excursions to speak of
        return [*notes, _TWO_CLASSES] if len(chain.classes) == 2 else notes
    for name, lump in zip(list(chain.classes)[v:], values.balls.lumps):
        for i, j, k in lump.support.one_way[:1]:
            route = f" through {shorten(name)}" if has_several_lumps(chain) else ""
            length = "" if chain.continuous else f" in {k + 2} steps"
            notes.append(
                f"An excursion {shorten(chain.states[j])} -> {shorten(chain.states[i])}{route}"
                f"{length} has no reverse: the irreversibility is infinite."
            )
    if v == 1 and chain.hidden:
        notes.append(ONE_VISIBLE)
    return notes


def one_way_transitions(chain: MaskedChain) -> str:
    """A list of the transitions that have no reverse in their own channel."""
    found = []
    for source, target, name, _ in chain.network.one_way():
        found.append(f"{shorten(source)} -> {shorten(target)}")
        if name:
            found[-1] += f" in the channel {shorten(name)}"
        elif (target, source) in chain.channels:
            found[-1] += " outside the named channels"
    return listing(found, 8)
