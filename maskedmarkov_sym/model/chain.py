"""The masked chain: a transition matrix, and which of its states are seen."""

import copy
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Mask
from ..errors import InputError, listing, located, shorten
from . import graph, validation
from .expressions import Value, exact, substitute

Transition = tuple[str, str]  # source, target


@dataclass(frozen=True, init=False, repr=False)
class MaskedChain:
    """An immutable Markov chain whose hidden states look alike to the observer.

    `matrix[i][j]` is the probability of j → i, Eq. (1), or with `continuous` its rate. Entries
    are numbers, text or SymPy expressions. `visible` is a list of names, or a count of leading
    states. `states` default to "1", "2", … and are reordered so that the visible ones come first.
    `defaults` give the parameters their values wherever numbers are needed. `convention` names
    the source of a transition, "columns" or "rows"; without it the sums decide.
    `forbid` and `require` list transitions such as "3 -> 4" that constrain the fit.
    """

    matrix: sp.ImmutableMatrix
    states: tuple[str, ...]
    visible: tuple[str, ...]
    continuous: bool
    forbid: tuple[Transition, ...]
    require: tuple[Transition, ...]
    _defaults: tuple[tuple[str, sp.Expr], ...]
    notes: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        matrix: Any,
        visible: int | Iterable[object],
        *,
        states: Iterable[object] | None = None,
        defaults: Mapping[Any, Any] | None = None,
        convention: str | None = None,
        continuous: bool = False,
        forbid: Iterable[str | Transition] = (),
        require: Iterable[str | Transition] = (),
    ) -> None:
        rows = validation.square(matrix)
        names = validation.labels(range(1, len(rows) + 1) if states is None else states, "states")
        if len(names) != len(rows):
            raise InputError(f"{len(names)} states are named for {len(rows)} rows; name each once")
        if isinstance(visible, numbers.Integral):
            if not 1 <= int(visible) <= len(names):
                raise InputError(f"visible is {visible}; choose from 1 to {len(names)} states")
            visible = names[: int(visible)]
        seen = validation.labels(visible, "visible")
        validation.require_known(seen, names, "visible")
        rows = validation.without_negatives(rows, names, continuous)
        columns, notes = validation.normalised(rows, names, convention, continuous)
        ordered = seen + tuple(name for name in names if name not in seen)
        order = [names.index(name) for name in ordered]
        vars(self).update(
            matrix=sp.ImmutableMatrix([[columns[j][i] for j in order] for i in order]),
            states=ordered,
            visible=seen,
            continuous=bool(continuous),
            forbid=transitions(forbid),
            require=transitions(require),
            notes=tuple(notes),
        )
        for name, value in (defaults or {}).items():
            with located(f"parameter {shorten(name)}"):
                if not exact(value).is_number:
                    raise InputError("its default must be a number; write formulas in the entries")
        vars(self)["_defaults"] = tuple(sorted(self._values(defaults or {}).items()))
        if len(closed := graph.closed_components(self.edges)) > 1:
            named = ("{" + listing((ordered[i] for i in c), 8) + "}" for c in closed)
            raise InputError(
                f"the chain has {len(closed)} closed classes, {listing(named, 8)}, so its steady "
                "state is not unique; connect them, or keep one"
            )

    @classmethod
    def from_transitions(
        cls,
        table: Mapping[Any, Any],
        visible: int | Iterable[object],
        *,
        states: Iterable[object] | None = None,
        continuous: bool = False,
        **options: Any,
    ) -> "MaskedChain":
        """From entries such as {"1 -> 2": "k"}. The diagonal is implied."""
        ends = transitions(table)
        if states is None:
            found = dict.fromkeys(name for pair in ends for name in pair)
            numbered = all(name.isdecimal() and len(name) < 10 for name in found)
            states = sorted(found, key=int) if numbered else list(found)
        names = validation.labels(states, "states")
        validation.require_size(len(names))
        entries = {}
        for (source, target), value in zip(ends, table.values()):
            with located(f"transition {shorten(source)} -> {shorten(target)}"):
                validation.require_known((source, target), names, "its ends")
                if (source, target) in entries:
                    raise InputError("it is given twice; keep one")
                entries[source, target] = exact(value)
        for source in names:
            leaving = sp.Add(*(entries.get((source, to), 0) for to in names if to != source))
            if not continuous and leaving.is_number and leaving > 1:
                raise InputError(
                    f"the transitions out of {shorten(source)} sum to {validation.show(leaving)}, "
                    'above 1; lower them, or mark rates with time = "continuous"'
                )
            entries.setdefault((source, source), int(not continuous) - leaving)
        rows = [[entries.get((source, to), 0) for source in names] for to in names]
        options["convention"] = "columns"
        return cls(rows, visible, states=names, continuous=continuous, **options)

    @property
    def hidden(self) -> tuple[str, ...]:
        """The names of the hidden states."""
        return self.states[len(self.visible) :]

    @property
    def defaults(self) -> dict[str, sp.Expr]:
        """The parameters' default values, by name."""
        return dict(self._defaults)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free symbols, sorted by name."""
        return tuple(sorted({s for x in self.matrix.values() for s in x.free_symbols}, key=str))

    @cached_property
    def edges(self) -> Mask:
        """[i, j]: whether the entry for j → i is other than 0."""
        edges = np.zeros(self.matrix.shape, dtype=bool)
        for place in self.matrix.todok():
            edges[place] = True
        edges.flags.writeable = False
        return edges

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> "MaskedChain":
        """The chain with parameters replaced, as in `chain.subs(dmu=0)`."""
        given = self._values({**(values or {}), **named})
        if not given:
            return self
        with located(
            "at " + listing(f"{name} = {validation.show(x)}" for name, x in given.items())
        ):
            rows = [[substitute(entry, given) for entry in row] for row in self.matrix.tolist()]
            return self._rebuilt(rows, self.states)

    def _values(self, values: Mapping[Any, Any]) -> dict[str, sp.Expr]:
        known = {symbol.name: symbol for symbol in self.parameters} if values else {}
        result = {}
        for key, value in values.items():
            name = validation.label(key)
            if name not in known:
                remedy = f"use one of {listing(known)}" if known else "it has none, so drop this"
                raise InputError(f"the model has no parameter {shorten(name)}; {remedy}")
            with located(f"parameter {name}"):
                result[name] = substitute(exact(value), known)
        return result

    def _rebuilt(self, rows: validation.Rows, states: tuple[str, ...]) -> "MaskedChain":
        left = {s.name for row in rows for x in row if not x.is_Rational for s in x.free_symbols}
        chain = MaskedChain(
            rows,
            [name for name in self.visible if name in states],
            states=states,
            defaults={name: value for name, value in self._defaults if name in left},
            convention="columns",
            continuous=self.continuous,
            forbid=self.forbid,
            require=self.require,
        )
        return with_notes(chain, *self.notes)

    def __repr__(self) -> str:
        kind = "rates" if self.continuous else "probabilities"
        free = f"; parameters {listing(self.parameters)}" if self.parameters else ""
        hidden = listing(self.hidden) or "none"
        return f"<MaskedChain of {kind}: visible {listing(self.visible)}; hidden {hidden}{free}>"

    def _repr_latex_(self) -> str | None:
        return f"${sp.latex(self.matrix)}$" if len(self.states) <= 12 else None


def one_hidden_class(size: int, visible: int) -> list[range]:
    """The paper's classes: each visible state alone, and then all others together."""
    return [x for x in (*(range(k, k + 1) for k in range(visible)), range(visible, size)) if x]


def transitions(items: Iterable[str | Transition]) -> tuple[Transition, ...]:
    """(source, target) pairs, from pairs or from text such as "1 -> 2"."""
    return tuple(
        validation.transition("->".join(map(str, item)) if isinstance(item, tuple | list) else item)
        for item in ([items] if isinstance(items, str) else items)
    )


def with_notes(chain: MaskedChain, *notes: str) -> MaskedChain:
    """The same chain, with notes put before its own."""
    result = copy.copy(chain)
    vars(result)["notes"] = (*notes, *chain.notes)
    return result


def numeric(chain: MaskedChain) -> MaskedChain:
    """The chain at its parameters' defaults."""
    if missing := [s.name for s in chain.parameters if s.name not in chain.defaults]:
        raise InputError(
            f"no value for the parameter {listing(missing)}; give one with --set {missing[0]}=…, "
            "under [parameters] in the model file, or with subs()"
        )
    return chain.subs(chain.defaults)


def recurrent_states(chain: MaskedChain) -> list[int]:
    """The states that the steady state visits."""
    return list(graph.closed_components(chain.edges)[0])


def recurrent(chain: MaskedChain) -> MaskedChain:
    """The chain without its transient states, which add nothing to any entropy production."""
    keep = recurrent_states(chain)
    if len(keep) == len(chain.states):
        return chain
    if keep[0] >= len(chain.visible):
        raise InputError(
            f"the steady state never visits the visible states {listing(chain.visible)}; "
            f"nothing leads out of {listing(chain.states[i] for i in keep)}. Check the states' "
            "spelling, or make one of those visible"
        )
    rows = chain.matrix.extract(keep, keep).tolist()
    return chain._rebuilt(rows, tuple(chain.states[i] for i in keep))


def unit(chain: MaskedChain) -> str:
    """What an entropy production is counted in, besides k_B."""
    return "per unit time" if chain.continuous else "per step"


def class_indices(chain: MaskedChain) -> list[range]:
    """The numbers of the states in each class."""
    return one_hidden_class(len(chain.states), len(chain.visible))


def free_variable(chain: MaskedChain, value: Value) -> sp.Expr:
    """A number or a symbol at which a formula is wanted. It must not be a parameter."""
    result = exact(value)
    if clash := {s.name for s in result.free_symbols} & {s.name for s in chain.parameters}:
        raise InputError(f"{min(clash)} is a parameter of the model; choose another symbol")
    return result


def is_valid_at(chain: MaskedChain, parameter: sp.Symbol, value: sp.Expr) -> bool:
    """False if an entry is seen to be negative there."""
    try:
        chain.subs({parameter: value.evalf(60) if value.has(sp.CRootOf) else value})
    except InputError:
        return False
    return True
