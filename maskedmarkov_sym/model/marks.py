"""Observed transitions. A mark u is a set of them; u+ is any of those, and u- any reverse."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from ..brackets import split_outside
from ..errors import InputError, listing, located, shorten
from . import validation
from .network import Network

Observe: TypeAlias = Mapping[str, str | Iterable[object]]  # each mark's transitions, by its name


class Way(NamedTuple):
    """A transition in one channel, or with None in all that it has."""

    source: str
    target: str
    channel: str | None = None

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}" + (f", {self.channel}" if self.channel else "")


class Mark(NamedTuple):
    name: str
    ways: tuple[Way, ...]

    @property
    def is_resolved(self) -> bool:
        """Whether it tells which state was left and which was entered. Otherwise it is blurred."""
        return len({way[:2] for way in self.ways}) == 1


def signed_labels(names: Iterable[str]) -> list[str]:
    """The signed marks are numbered in this order, so that k ^ 1 is the reverse of k."""
    return [name + sign for name in names for sign in "+-"]


def mark_names(given: object) -> tuple[str, ...]:
    names = validation.labels(given, "the list of marks", "mark")
    if signed := [name for name in names if name[-1] in "+-−"]:
        raise InputError(f"name the mark {shorten(signed[0])} without its sign")
    return names


def parse_marks(observe: Observe | None, network: Network) -> tuple[Mark, ...]:
    if observe is None:
        return ()
    if not isinstance(observe, Mapping) or not observe:
        raise InputError('observe must give each mark its transitions, as in {"u": ["1 -> 2"]}')
    marks, owners = [], dict[tuple[frozenset[str], str | None], str]()
    for name, given in zip(mark_names(list(observe)), observe.values()):
        with located(f"the mark {shorten(name)}"):
            marks.append(Mark(name, tuple(read_ways(given, network.states))))
            for way in marks[-1].ways:
                for channel in _channels(way, network):
                    if (edge := (frozenset(way[:2]), channel)) in owners:
                        raise InputError(
                            f"the edge {shorten(way)} stands in the mark {shorten(owners[edge])} "
                            "already; name it once, and its reverse is implied"
                        )
                    owners[edge] = name
    return tuple(marks)


def read_ways(given: object, states: Iterable[str] = ()) -> Iterator[Way]:
    """From texts such as "1 -> 2". A channel follows after a comma or a colon."""
    items = [given] if isinstance(given, str) else given
    if not isinstance(items, Iterable) or isinstance(items, Mapping) or not (items := list(items)):
        raise InputError('give its transitions as a list, such as ["1 -> 2"]')
    for item in items:
        if isinstance(item, tuple | list) and len(item) in (2, 3):
            yield Way(*map(validation.label, item))
            continue
        ways: list[Way] = []
        for part in split_outside(str(item), ","):
            if ways and not ways[-1].channel and "->" not in part and "→" not in part:
                ways[-1] = ways[-1]._replace(channel=validation.label(part))
                continue
            source, target = validation.transition(part)
            (source, before), (target, after) = (_with_channel(x, states) for x in (source, target))
            ways.append(Way(source, target, before or after))
        yield from ways


def _with_channel(label: str, states: Iterable[str]) -> tuple[str, str | None]:
    state, colon, channel = map(str.strip, label.rpartition(":"))
    return (state, channel) if colon and label not in states else (label, None)


def _channels(way: Way, network: Network) -> list[str | None]:
    """Those of the edges that the way covers."""
    validation.require_known(way[:2], network.states, "its transition")
    ends = {*map(network.states.index, way[:2])}
    found = [x.channel for x in network.edges if {x.i, x.j} == ends]
    if not found:
        raise InputError(f"no edge joins {shorten(way.source)} and {shorten(way.target)}")
    if way.channel is not None and way.channel not in found:
        known = listing(filter(None, found))
        remedy = f"use one of {known}" if known else "it has none, so drop this"
        raise InputError(f"the edge {shorten(way)} has no such channel; {remedy}")
    return found if way.channel is None else [way.channel]
