"""Read the cycle that a picture highlights."""

from collections.abc import Iterable

from ..brackets import split_outside
from ..errors import InputError, shorten
from ..model.chain import MaskedChain
from ..model.network import Edge
from ..model.validation import label
from ..quantities.entries import Use

Cycle = str | Iterable[object]


def cycle_edges(chain: MaskedChain, cycle: Cycle | None) -> dict[Edge, int]:
    """Each edge of the cycle, with the state that it leaves. 1:hot leaves 1 by `hot`."""
    if cycle is None:
        return {}
    parts = split_outside(cycle, ",|->|→") if isinstance(cycle, str) else cycle
    names = list(map(label, parts)) if isinstance(parts, Iterable) else []
    if len(names) < 2 or "" in names:
        raise InputError(f"cannot read the cycle '{shorten(cycle)}'; list its states, as in 1,2,3")
    use, found = Use(chain, shorten(", ".join(names)), tuple(names)), {}
    for to, source, channel in use.simple_cycle():
        edges = [x for x in use.joining(to, source) if channel in (None, x.channel)]
        if len(edges) > 1:
            raise use.no_such_step(to, source)
        if (edges[0].forward if source > to else edges[0].backward) == 0:
            start, end = (shorten(chain.states[x - 1]) for x in (source, to))
            raise InputError(f"no transition leads from {start} to {end}, so that is no cycle")
        found[edges[0]] = source - 1
    return found
