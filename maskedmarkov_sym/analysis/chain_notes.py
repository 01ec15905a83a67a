"""What `bounds` says in words about a chain's graph."""

from ..errors import listing, shorten
from ..evaluation.enclosed_chain import EnclosedChain
from ..model import graph

ONE_VISIBLE = (
    "With one visible state every excursion ends where it began, so the record looks the same "
    "backwards: the irreversibility and the coarse-grained value are 0 however hard the system "
    "is driven."
)


def about_the_graph(values: EnclosedChain) -> list[str]:
    """States that were left out, and the reasons for values that are infinite or always 0."""
    chain, notes = values.chain, list(values.whole.notes)
    states = [shorten(name) for name in chain.states]
    if transient := [name for name in values.whole.states if name not in chain.states]:
        notes.append(f"The steady state never visits {listing(transient)}; left out.")
    if lone := graph.one_way(chain.edges):
        edges = listing((f"{states[j]} -> {states[i]}" for i, j in lone), 8)
        notes.append(f"No reverse transition for {edges}: the entropy production is infinite.")
    for i, j, k in values.balls.support.one_way[:1]:
        length = "" if chain.continuous else f" in {k + 2} steps"
        notes.append(
            f"An excursion {states[j]} -> {states[i]}{length} has no reverse: "
            "the irreversibility is infinite."
        )
    if len(chain.visible) == 1 and chain.hidden:
        notes.append(ONE_VISIBLE)
    return notes
