"""How a network is observed: which of its states look alike, and which transitions are seen."""

import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..errors import InputError, listing, shorten
from . import validation
from .marks import Mark

HIDDEN = "H"  # the class of the states that are left over

Visible: TypeAlias = int | Iterable[object]
Classes: TypeAlias = Mapping[str, Iterable[object]]


class StateClass(NamedTuple):
    """States that the observer cannot tell apart, and the label that is recorded for them."""

    name: str
    states: tuple[str, ...]


@dataclass(frozen=True)
class Observation:
    """A network's states, sorted into classes.

    A visible class is a single state. A hidden class, or lump, holds several. The paper has
    exactly one lump, H, and as in the paper a lone lump may also be a single state. A model
    without an observer of states has no classes at all. The `marks` are observed transitions.
    """

    visible: tuple[StateClass, ...]
    lumps: tuple[StateClass, ...]
    marks: tuple[Mark, ...] = ()

    @property
    def classes(self) -> tuple[StateClass, ...]:
        return self.visible + self.lumps

    def among(self, states: Collection[str]) -> "Observation":
        """The observation of some of the states only."""
        visible = [x for x in self.visible if x.states[0] in states]
        lumps = [StateClass(name, tuple(x for x in old if x in states)) for name, old in self.lumps]
        lumps = [x for x in lumps if x.states]
        if len(lumps) > 1:
            visible += [x for x in lumps if len(x.states) == 1]
            lumps = [x for x in lumps if len(x.states) > 1]
        return Observation(tuple(visible), tuple(lumps), self.marks)


def observation(
    states: Sequence[str], visible: Visible | None, classes: Classes | None
) -> Observation:
    """Sort the states as a user asks. Each visible one is a class, and the rest form H."""
    if visible is None and classes is None:
        return Observation((), ())
    singles = [StateClass(name, (name,)) for name in _visible_states(states, visible, classes)]
    named = [] if classes is None else _named_classes(states, classes)
    owner: dict[str, str] = {x.name: "visible" for x in singles}
    for name, members in named:
        for state in members:
            place = f"in the class {shorten(name)}"
            if state in owner:
                raise InputError(
                    f"the state {shorten(state)} is {owner[state]} and also {place}; a state "
                    "belongs to one class only"
                )
            owner[state] = place
    lumps = [x for x in named if len(x.states) > 1 or x.name == HIDDEN]
    singles += [x for x in named if x not in lumps]
    if left_over := tuple(state for state in states if state not in owner):
        if any(x.name == HIDDEN for x in named):
            raise InputError(
                f"the states {listing(left_over, 8)} are in no class, and would form {HIDDEN}, "
                f"but a class has that name; give them a class, or rename {HIDDEN}"
            )
        name = HIDDEN
        while name in owner or any(x.name == name for x in named):
            name += "'"
        lumps.append(StateClass(name, left_over))
    if named and len(singles) + len(lumps) == 1:
        raise InputError(
            f"every state is in the single class {shorten(named[0].name)}, so the record never "
            "changes; give at least two classes"
        )
    return Observation(tuple(singles), tuple(lumps)).among(states)


def _visible_states(
    states: Sequence[str], visible: Visible | None, classes: Classes | None
) -> Sequence[str]:
    if visible is None or (classes and isinstance(visible, list | tuple) and not visible):
        return ()
    if isinstance(visible, numbers.Integral):
        if not 1 <= int(visible) <= len(states):
            raise InputError(f"visible is {visible}; choose from 1 to {len(states)} states")
        return states[: int(visible)]
    seen = validation.labels(visible, "visible")
    validation.require_known(seen, states, "visible")
    return seen


def _named_classes(states: Sequence[str], classes: Classes) -> list[StateClass]:
    if not isinstance(classes, Mapping) or not classes:
        raise InputError('classes must give each class its states, as in {"open": ["1", "2"]}')
    found = []
    for name, given in zip(validation.labels(list(classes), "classes"), classes.values()):
        place = f"the class {shorten(name)}"
        if isinstance(given, Mapping):  # TOML reads the key 0.2 as a table 0 with the key 2
            raise InputError(f'{place} is a table; put a name with a dot in quotes, as in "0.2"')
        members = validation.labels([given] if isinstance(given, int) else given, place)
        validation.require_known(members, states, place)
        if name in states and name not in members:
            raise InputError(
                f"{place} is named like the state {shorten(name)}, which is not in it; rename "
                "the class"
            )
        found.append(StateClass(name, tuple(state for state in states if state in members)))
    return found
