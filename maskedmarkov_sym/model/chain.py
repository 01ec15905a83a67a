"""The masked chain: a network, and how it is observed."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from .. import notebook
from ..arithmetic import balls
from ..arithmetic.kinds import Mask, Place
from ..errors import InputError, listing, located, shorten
from . import graph, validation
from .expressions import Value, as_written, exact, substitute
from .labelled import as_table, states_meant
from .marks import Observe, parse_marks
from .misreadings import about_branches, misreadings
from .names import known_name
from .network import (
    Network,
    changed,
    given_values,
    matrix_of,
    network,
    read_cells,
    symbols_in,
    written_forms,
)
from .observation import Classes, Observation, Visible, observation
from .parameters import Parameters, exact_defaults, no_such_parameter, put_in, read_parameters
from .singularities import Substitution
from .validation import Cell, Entry, MatrixLike, Transition, show, transitions


@dataclass(frozen=True, init=False, repr=False)
class MaskedChain:
    """A Markov chain some of whose states look alike to the observer. Ehrich (2021), Eq. (1).

    The states fall into classes, and the observer records only the class. A state that is a
    class by itself is visible, and all others are hidden. A chain is immutable.

    Parameters
    ----------
    matrix
        `matrix[i][j]` is the probability of j → i. An entry is a number, text such as
        "k_{-1}*[ATP]*min(1, exp(-f))", or a SymPy expression, whose symbols and `Indexed`
        objects are kept. For parallel channels it is a dictionary of those,
        such as {"hot": "k", "cold": 2}; each channel is reversed by its namesake. A pandas
        frame names the states by its labels, and axes named "from" or "to" tell the sources.
    visible
        The names of the visible states, or a count of leading states. Without these and without
        `classes` no state is observed, and only what needs no classes can be computed.
    classes
        The states of each class, by its name, in place of `visible` or beside it. The states
        that are left over form the class "H".
    observe
        The transitions that are seen, by the name of their mark, as in {"u": ["1 -> 2"]}. A channel
        follows after a comma, as in "1 -> 2, hot".
    states
        The names, by default "1", "2", …. They are reordered so that the visible ones come first.
    defaults
        The parameters' values wherever numbers are needed. A formula of other parameters, as in
        {"k_off": "K*k_on"}, is put into the entries.
    define
        Your own quantities by name, as text such as {"turnover": "J[2->1]"}.
    convention
        Whether "columns" or "rows" are the sources of transitions. Without it the sums decide.
    continuous
        Whether the entries are rates. Their diagonal may be left at 0.
    forbid, require
        Transitions such as "3 -> 4" that the fit must not have, or must have.

    Attributes
    ----------
    network
        The states, transitions and channels, whoever observes them.
    observation
        The classes.
    notes
        How the input was read, where that was not plain.

    Examples
    --------
    >>> mm.MaskedChain([[0.5, 0.2, 0.1], [0.3, 0.7, 0.6], [0.2, 0.1, 0.3]], visible=["1"])
    <MaskedChain of probabilities: visible 1; hidden 2, 3>
    >>> mm.MaskedChain(mm.example("paper").matrix, classes={"low": [1, 2], "high": [3, 4]})
    <MaskedChain of probabilities: classes low = {1, 2}, high = {3, 4}; parameters dmu>
    """

    network: Network
    observation: Observation
    forbid: tuple[Transition, ...]
    require: tuple[Transition, ...]
    _defaults: tuple[tuple[str, sp.Expr], ...]
    _named: Parameters
    # The entries that name a formula, from before it was put in, so that it can be overridden.
    _templates: Mapping[Transition, Cell] = field(compare=False)
    notes: tuple[str, ...] = field(compare=False)

    def __init__(
        self,
        matrix: MatrixLike,
        visible: Visible | None = None,
        *,
        classes: Classes | None = None,
        observe: Observe | None = None,
        states: Iterable[object] | None = None,
        defaults: Mapping[Any, Value] | None = None,
        define: Mapping[str, Value] | None = None,
        convention: str | None = None,
        continuous: bool = False,
        forbid: Iterable[str | Transition] = (),
        require: Iterable[str | Transition] = (),
    ) -> None:
        states = states_meant(matrix, states, visible, classes)
        values, define = exact_defaults(defaults or {}), {} if define is None else define
        if not isinstance(define, Mapping):
            raise InputError('define must give each name its text, as in {"flux": "J[1->2]"}')
        formulas = [x for key, x in (defaults or {}).items() if not values[key].is_number]
        if formulas:
            built, notes, named, templates = _with_formulas(
                matrix, states, convention, continuous, values, define
            )
        else:
            (built, notes), templates = network(matrix, states, convention, continuous), {}
            named = read_parameters(built.parameters, values, define)
        notes += misreadings(built.entries, [*given_values(matrix), *formulas])
        notes += about_branches(built)
        # The class is frozen, so its fields are set behind the back of __setattr__.
        vars(self).update(forbid=transitions(forbid), require=transitions(require), notes=(*notes,))
        vars(self).update(_named=named, _templates=templates)
        seen = observation(built.states, visible, classes)
        self._assemble(built, replace(seen, marks=parse_marks(observe, built)), named.defaults)

    def _assemble(self, built: Network, seen: Observation, defaults: Mapping[str, sp.Expr]) -> None:
        first = [x.states[0] for x in seen.visible]
        built = built.among(first + [name for name in built.states if name not in first])
        left = {s.name for s in built.parameters} if defaults else set()
        kept = tuple(sorted(item for item in defaults.items() if item[0] in left))
        vars(self).update(network=built, observation=seen, _defaults=kept)
        if len(closed := graph.closed_components(self.edges)) > 1:
            named = ("{" + listing((self.states[i] for i in c), 8) + "}" for c in closed)
            raise InputError(
                f"the chain has {len(closed)} closed classes, {listing(named, 8)}, so its steady "
                "state is not unique; connect them, or keep one"
            )

    @classmethod
    def from_transitions(
        cls,
        table: Mapping[Any, Entry],
        visible: Visible | None = None,
        *,
        states: Iterable[object] | None = None,
        continuous: bool = False,
        **options: Any,
    ) -> "MaskedChain":
        """A chain from a table of its transitions. The diagonal is implied.

        Parameters
        ----------
        table
            Entries by transition, such as {"1 -> 2": "k"} or {("1", "2"): {"hot": 1, "cold": 2}}.
        visible, states, continuous, **options
            As for `MaskedChain`. Without `states` they are taken from the table.

        Examples
        --------
        >>> table = {"0 -> 1": {"left": 3, "right": 1}, "1 -> 0": {"left": 1, "right": 3}}
        >>> dot = mm.MaskedChain.from_transitions(table, visible=["0", "1"], continuous=True)
        >>> mm.entropy_production(dot)
        2*log(3)
        """
        rows, names = matrix_of(table, states, continuous)
        options["convention"] = "columns"
        return cls(rows, visible, states=names, continuous=continuous, **options)

    @property
    def matrix(self) -> sp.ImmutableMatrix:
        """[i, j]: the exact probability or rate of j → i, summed over its channels."""
        return self.network.matrix

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of the matrix. The visible ones come first."""
        return self.network.states

    @property
    def visible(self) -> tuple[str, ...]:
        """The names of the visible states."""
        return self.states[: len(self.observation.visible)]

    @property
    def hidden(self) -> tuple[str, ...]:
        """The names of all other states."""
        return self.states[len(self.observation.visible) :]

    @property
    def classes(self) -> dict[str, tuple[str, ...]]:
        """The states of each class, by its name. The visible ones come first."""
        return dict(self.observation.classes)

    @property
    def marks(self) -> dict[str, tuple[str, ...]]:
        """The observed transitions of each mark, by its name, as `observe` takes them."""
        return {name: tuple(map(str, ways)) for name, ways in self.observation.marks}

    @property
    def channels(self) -> dict[Transition, dict[str, sp.Expr]]:
        """For each (source, target) that has parallel channels, their values by name."""
        found = self.network.parallel.items()
        return {(self.states[j], self.states[i]): dict(values) for (i, j), values in found}

    @property
    def continuous(self) -> bool:
        """Whether the entries are rates."""
        return self.network.continuous

    @property
    def defaults(self) -> dict[str, sp.Expr]:
        """The parameters' default values, by name."""
        return dict(self._defaults)

    @property
    def definitions(self) -> dict[str, str]:
        """The texts of your own quantities, by name."""
        return dict(self._named.definitions)

    @property
    def constants(self) -> dict[str, sp.Expr]:
        """The present value of each name that the model knows, other than its `parameters`.

        These were set by `subs`, are formulas, or occur in no entry. One with no value is its own
        symbol, and a formula is NaN where it is undefined.
        """
        return self._named.constants({x.name for x in self.parameters})

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The free symbols, sorted by name."""
        return self.network.parameters

    @property
    def edges(self) -> Mask:
        """[i, j]: whether the entry for j → i is other than 0."""
        return self.network.possible

    def subs(self, values: Mapping[Any, Value] | None = None, /, **named: Value) -> "MaskedChain":
        """The chain with some parameters replaced. It is checked again for negative entries.

        A removable singularity, such as V/(1 − e^−V) at V = 0, takes its limit, with a note.
        A value for a parameter that has a formula overrides the formula.

        Parameters
        ----------
        values, **named
            Numbers, text or SymPy expressions, by the parameters' names or symbols.

        Examples
        --------
        >>> mm.example("paper").subs(dmu="2*log(2)").matrix[1, 0]
        1/5
        """
        if not (values or named):
            return self
        known = self._named.unset | {x.name: x for x in self.parameters}
        values = _by_name(known, {**(values or {}), **named})
        given = self._exact_values(known, values)
        now = self._named.after(given)
        with located("at " + listing(f"{name} = {show(x)}" for name, x in given.items())):
            change = Substitution({x: given[x.name] for x in self.parameters if x.name in given})
            overrides = not now.formulas.keys().isdisjoint(given)
            anew, limits = self._from_templates(now) if overrides else ({}, [])
            cells = self.network.cells(change, anew)
            for (i, j), cell in anew.items():
                cells[i][j] = cell
            if not self.continuous:
                _require_room_to_stay(self.states, cells)
            built, notes = network(cells, self.states, "columns", self.continuous)
            forms = {name: as_written(x) for name, x in values.items()}
            written = _written_at(self.network.written, given, forms)
            chain = copy.copy(self)
            vars(chain)["_named"] = now
            defaults = self.defaults
            if not now.is_plain:  # A parameter that was in no entry may be in one now.
                defaults |= {name: x for name, x in now.defaults.items() if name in known}
            chain._assemble(replace(built, written=written), self.observation, defaults)
            notes += [*misreadings(given.values(), values.values()), *about_branches(built)]
            notes += [*change.notes, *limits]
        outdated = about_branches(self.network)
        kept = [note for note in self.notes if note not in outdated]
        vars(chain)["notes"] = tuple(dict.fromkeys([*kept, *notes]))
        return chain

    def _exact_values(
        self, known: Mapping[str, sp.Expr], values: Mapping[str, Value]
    ) -> dict[str, sp.Expr]:
        """A value may name parameters, and formulas, which stand for what they are at present."""
        result, named = {}, self._named
        for name, value in values.items():
            with located(f"parameter {name}"):
                found = substitute(exact(value), known)
                if not (named.is_plain or found.is_number):
                    if clash := {x.name for x in symbols_in([found])} & {*named.definitions}:
                        raise InputError(f"{min(clash)} is a definition; write parameters only")
                    free = {x.name: x for x in self.parameters}
                    found, _ = put_in(found, named.values | free)
                result[name] = found
        return result

    def _from_templates(self, named: Parameters) -> tuple[dict[Place, Cell], list[str]]:
        number = {name: k for k, name in enumerate(self.states)}
        cells = {
            (number[target], number[source]): cell
            for (source, target), cell in self._templates.items()
            if source in number and target in number and (source != target or not self.continuous)
        }
        return _filled(cells, named)

    def __repr__(self) -> str:
        kind = "rates" if self.continuous else "probabilities"
        parts = [f"visible {listing(self.visible)}", f"hidden {listing(self.hidden) or 'none'}"]
        if not self.observation.classes:
            parts = [f"states {listing(self.states)}", *["no observer"] * (not self.marks)]
        if len(self.observation.lumps) > 1:
            classes = (f"{name} = {{{listing(x, 8)}}}" for name, x in self.classes.items())
            parts = [f"classes {', '.join(classes)}"]
        if self.marks:
            parts.append(f"marks {listing(self.marks)}")
        if self.network.channels:
            parts.append(f"channels {listing(self.network.channel_names)}")
        if self.parameters:
            parts.append(f"parameters {listing(self.parameters)}")
        return f"<MaskedChain of {kind}: {'; '.join(parts)}>"

    def _repr_latex_(self) -> str | None:
        return notebook.formula(self) if len(self.states) <= 12 else None


def _with_formulas(
    matrix: MatrixLike,
    states: Iterable[object] | None,
    convention: str | None,
    continuous: bool,
    defaults: Mapping[Any, sp.Expr],
    define: Mapping[str, Value],
) -> tuple[Network, list[str], Parameters, dict[Transition, Cell]]:
    """The formulas go in before the sums are checked, which may be right only with them."""
    table = as_table(matrix, states)
    given, cells = read_cells(table.matrix, continuous)
    named = read_parameters(symbols_in(x for row in cells for x in row), defaults, define)
    templates = {
        (i, j): cell
        for i, row in enumerate(cells)
        for j, cell in enumerate(row)
        if any(x.name in named.formulas for x in symbols_in([cell]))
    }
    filled, limits = _filled(templates, named)
    rows = [[filled.get((i, j), x) for j, x in enumerate(row)] for i, row in enumerate(given)]
    built, notes = network(table._replace(matrix=rows), None, convention, continuous)
    forms = written_forms([[given[i][j] for i, j in templates]])
    written = {**built.written, **_written_at(forms, named.values, named.values)}
    by_ends = {}
    for (i, j), cell in templates.items():
        source, target = (i, j) if built.by_rows else (j, i)
        by_ends[built.states[source], built.states[target]] = cell
    return replace(built, written=written), notes + limits, named, by_ends


def _filled(cells: Mapping[Place, Cell], named: Parameters) -> tuple[dict[Place, Cell], list[str]]:
    """The cells with the present values put in, and notes on any limits that were taken."""
    notes = []

    def change(entry: sp.Expr) -> sp.Expr:
        value, limits = put_in(entry, named.values)
        notes.extend(limits)
        return value

    return {place: changed(cell, change) for place, cell in cells.items()}, [*dict.fromkeys(notes)]


def _by_name(known: Mapping[str, sp.Symbol], values: Mapping[Any, Value]) -> dict[str, Value]:
    """The values by the names of parameters, which must be known."""
    result = {}
    for key, value in values.items():
        if (name := known_name(key, known)) is None:
            raise no_such_parameter(key, known)
        result[name] = value
    return result


def _written_at(
    written: Mapping[sp.Expr, sp.Expr], given: Mapping[str, sp.Expr], forms: Mapping[str, sp.Expr]
) -> dict[sp.Expr, sp.Expr]:
    """The entries' written forms once parameters have the values `given`, written as `forms`."""
    found = {}
    for value, form in written.items():
        with suppress(InputError):  # the value may belong to a state that was left out
            found[substitute(value, given)] = substitute(form, forms)
    return found


def _require_room_to_stay(states: Sequence[str], cells: list[list[Cell]]) -> None:
    for k, name in enumerate(map(shorten, states)):
        staying = validation.total(cells[k][k])
        if staying.is_number and balls.sign(staying) < 0:
            raise InputError(
                f"row {name}, column {name}: the chance to stay is negative, since the transitions "
                f"out of {name} sum to {show(1 - staying)}; choose other values"
            )


def rebuilt(chain: MaskedChain, built: Network, seen: Observation) -> MaskedChain:
    """The chain with another network or observation, and its own defaults and constraints."""
    result = copy.copy(chain)
    result._assemble(built, seen, chain.defaults)
    return result


def with_notes(chain: MaskedChain, *notes: str) -> MaskedChain:
    """The same chain, with notes put before its own."""
    result = copy.copy(chain)
    vars(result)["notes"] = (*notes, *chain.notes)
    return result
