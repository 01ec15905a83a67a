"""Read the cycle that a picture highlights."""

from collections.abc import Iterable
from itertools import pairwise

from ..brackets import split_outside
from ..errors import InputError, listing, shorten
from ..model.chain import MaskedChain
from ..model.network import Edge
from ..model.validation import label, require_known

Cycle = str | Iterable[object]


def cycle_edges(chain: MaskedChain, cycle: Cycle | None) -> dict[Edge, int]:
    """Each edge of the cycle, with the state that it leaves. 1:hot leaves 1 by `hot`."""
    if cycle is None:
        return {}
    parts = split_outside(cycle, ",|->|→") if isinstance(cycle, str) else cycle
    names = list(map(label, parts)) if isinstance(parts, Iterable) else []
    if len(names) < 2 or "" in names:
        raise InputError(f"cannot read the cycle '{shorten(cycle)}'; list its states, as in 1,2,3")
    steps = [
        (x, None) if x in chain.states or ":" not in x else tuple(map(label, x.rsplit(":", 1)))
        for x in names
    ]
    if len(steps) > 2 and steps[-1] == (steps[0][0], None):  # the start is named again
        steps.pop()
    states = [str(state) for state, _ in steps]
    require_known(states, chain.states, "the cycle")
    if repeated := [x for k, x in enumerate(states) if x in states[:k]]:
        raise InputError(f"the cycle passes {shorten(repeated[0])} twice; name each state once")
    found = {}
    for (source, to), (_, channel) in zip(pairwise([*states, states[0]]), steps):
        found[_edge(chain, source, to, channel)] = chain.states.index(source)
    if len(found) < 2:
        raise InputError("there and back by one transition is no cycle; add a state or a channel")
    return found


def _edge(chain: MaskedChain, source: str, to: str, channel: str | None) -> Edge:
    j, i = chain.states.index(source), chain.states.index(to)
    joining = [x for x in chain.network.edges if {x.i, x.j} == {i, j}]
    chosen = [x for x in joining if channel in (None, x.channel)]
    start, end = shorten(source), shorten(to)
    if joining and len(chosen) != 1:
        channels = [x.channel for x in joining if x.channel]
        remedy = f"write {start}:{shorten(channels[0])} or the like" if channels else "drop it"
        raise InputError(
            f"{start} and {end} are joined by {listing(channels) or 'no named channel'}, and a "
            f"cycle's step takes one channel; {remedy}"
        )
    if not chosen or (chosen[0].forward if j > i else chosen[0].backward) == 0:
        raise InputError(f"no transition leads from {start} to {end}, so that is no cycle")
    return chosen[0]
