"""The states of a system and its transitions, whoever observes them."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..arithmetic.kinds import Mask, Place
from ..errors import InputError, listing, located, shorten
from . import graph, validation
from .column_sums import ROUNDING
from .expressions import Numeral, Value, as_written, exact
from .labelled import Table, as_table, oriented
from .names import parameter, parameters_in
from .rounding import with_blank_diagonal_filled, without_rounded_negatives
from .validation import Cell, Entry, MatrixLike, Transition, without_negatives

_MOST_PRINTED_STATES = 20


class Channel(NamedTuple):
    """One of several parallel ways from `source` to `target`, with its probability or rate."""

    source: str
    target: str
    name: str
    value: sp.Expr


class Edge(NamedTuple):
    """A transition j → i with its reverse, where i < j. One of the two values may be 0.

    `channel` is None unless the two states are joined by named channels. If only one direction
    names them, the other counts as a channel with the empty name.
    """

    i: int
    j: int
    channel: str | None
    forward: sp.Expr
    backward: sp.Expr


@dataclass(frozen=True)
class Network:
    """`matrix[i, j]` is the probability or the rate of j → i, summed over its `channels`.

    `written` gives, for some of the values, the form with the user's own decimals. `by_rows`
    says whether the user's matrix had its sources in the rows.
    """

    states: tuple[str, ...]
    matrix: sp.ImmutableMatrix
    continuous: bool
    channels: frozenset[Channel]
    written: Mapping[sp.Expr, sp.Expr] = dataclasses.field(compare=False, repr=False)
    by_rows: bool = dataclasses.field(default=False, compare=False, repr=False)

    @cached_property
    def nonzero(self) -> dict[Place, sp.Expr]:
        """The entries of the matrix other than 0. SymPy is slow to hand them out."""
        return dict(self.matrix.todok())

    @property
    def entries(self) -> list[sp.Expr]:
        """The values of all transitions and channels."""
        return [*self.nonzero.values(), *(x.value for x in self.channels)]

    @property
    def channel_names(self) -> list[str]:
        return sorted({x.name for x in self.channels})

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(sorted(parameters_in(self.entries), key=str))

    @cached_property
    def possible(self) -> Mask:
        """[i, j]: whether the entry for j → i is other than 0."""
        possible = np.zeros(self.matrix.shape, dtype=bool)
        for place in self.nonzero:
            possible[place] = True
        possible.flags.writeable = False
        return possible

    @cached_property
    def parallel(self) -> dict[Place, dict[str, sp.Expr]]:
        """For each transition that has channels, their values by name."""
        found: dict[Place, dict[str, sp.Expr]] = {}
        for source, target, name, value in sorted(self.channels, key=lambda x: x[:3]):
            place = self.states.index(target), self.states.index(source)
            found.setdefault(place, {})[name] = value
        return found

    @cached_property
    def edges(self) -> list[Edge]:
        """One edge for each two states that are joined, or for each channel that joins them."""
        found, values = [], defaultdict(lambda: sp.S.Zero, self.nonzero)
        for i, j in graph.pairs(self.possible):
            if (i, j) not in self.parallel and (j, i) not in self.parallel:
                found.append(Edge(i, j, None, values[i, j], values[j, i]))
                continue
            forward, backward = (self.parallel.get(at, {"": values[at]}) for at in ((i, j), (j, i)))
            for name in sorted(forward | backward):
                both = forward.get(name, sp.S.Zero), backward.get(name, sp.S.Zero)
                if both != (0, 0):
                    found.append(Edge(i, j, name, *both))
        return found

    def one_way(self) -> list[Channel]:
        """The transitions that have no reverse in their own channel."""
        lone = [(x.j, x.i, x.channel, x.forward) for x in self.edges if x.backward is sp.S.Zero]
        lone += [(x.i, x.j, x.channel, x.backward) for x in self.edges if x.forward is sp.S.Zero]
        return [
            Channel(self.states[source], self.states[target], name or "", value)
            for source, target, name, value in sorted(lone, key=lambda x: x[:2])
        ]

    def among(self, states: Sequence[str]) -> "Network":
        """These states only, in this order. No transition may lead out of them."""
        order = [self.states.index(name) for name in states]
        matrix = self.matrix if tuple(states) == self.states else self.matrix.extract(order, order)
        channels = frozenset(x for x in self.channels if {x.source, x.target} <= {*states})
        return Network(tuple(states), matrix, self.continuous, channels, self.written)

    def cells(
        self, change: Callable[[sp.Expr], sp.Expr], without: Collection[Place] = ()
    ) -> list[list[Cell]]:
        """The rows as `network` takes them, with `change` applied to every value.

        The places `without` are left at 0.
        """
        rows: list[list[Cell]] = [[sp.S.Zero] * len(self.states) for _ in self.states]
        for (i, j), entry in self.nonzero.items():
            # The diagonal of rates follows from the rest.
            if (i != j or not self.continuous) and (i, j) not in without:
                rows[i][j] = change(entry)
        for (i, j), values in self.parallel.items():
            if (i, j) not in without:
                rows[i][j] = {name: change(value) for name, value in values.items()}
        return rows


def network(
    matrix: MatrixLike, states: Iterable[object] | None, convention: str | None, continuous: bool
) -> tuple[Network, list[str]]:
    """Build a network from a user's matrix, with notes on how it was read."""
    entries, states, titles = as_table(matrix, states)
    given, cells = read_cells(entries, continuous)
    names = validation.labels(range(1, len(cells) + 1) if states is None else states, "states")
    if len(names) != len(cells):
        raise InputError(f"{len(names)} states are named for {len(cells)} rows; name each once")
    parallel = {
        (i, j): cell
        for i, row in enumerate(cells)
        for j, cell in enumerate(row)
        if isinstance(cell, dict)
    }
    if loops := [names[i] for i, j in parallel if i == j]:
        raise InputError(
            f"staying in {listing(loops)} is given channels, but only a transition between two "
            "states can have them; give one value"
        )
    totals = [[validation.total(cell) for cell in row] for row in cells]
    notes = without_rounded_negatives(totals, given, names, continuous)
    totals = without_negatives(totals, names, continuous)
    found = oriented(totals, names, titles, convention, continuous)
    channels = set()
    for (row, column), values in parallel.items():
        source, target = (row, column) if found.by_rows else (column, row)
        channels |= {
            Channel(names[source], names[target], name, value / found.divisors[source])
            for name, value in values.items()
        }
    whole = sp.ImmutableMatrix(list(zip(*found.columns)))
    written = written_forms(given) if len(names) <= _MOST_PRINTED_STATES else {}
    built = Network(names, whole, bool(continuous), frozenset(channels), written, found.by_rows)
    return built, notes + found.notes


def read_cells(matrix: MatrixLike, continuous: bool) -> tuple[Any, list[list[Cell]]]:
    """The rows as they were given, and in exact form."""
    given = with_blank_diagonal_filled(validation.as_rows(matrix), continuous)
    return given, _with_own_symbols(validation.exact_rows(given, validation.cell))


def _with_own_symbols(cells: list[list[Cell]]) -> list[list[Cell]]:
    """A name in text means the user's SymPy symbol of that name, with its assumptions."""
    symbols = symbols_in(cell for row in cells for cell in row)
    own = {plain: s for s in symbols if (plain := parameter(s.name)) != s and plain in symbols}
    if not own:
        return cells
    return [[changed(cell, lambda x: x.xreplace(own)) for cell in row] for row in cells]


def symbols_in(cells: Iterable[Cell]) -> set[sp.Symbol]:
    values = (x for cell in cells for x in (cell.values() if isinstance(cell, dict) else [cell]))
    return parameters_in([x for x in values if not x.is_Rational])


def changed(cell: Cell, change: Callable[[sp.Expr], sp.Expr]) -> Cell:
    """A cell with `change` applied to its value, or to that of each channel."""
    return {name: change(x) for name, x in cell.items()} if isinstance(cell, dict) else change(cell)


def given_values(matrix: MatrixLike) -> Iterator[Value]:
    """The entries and channels as the user gave them."""
    matrix = matrix.matrix if isinstance(matrix, Table) else matrix
    for entry in np.array(matrix, dtype=None if hasattr(matrix, "dtype") else object).flat:
        if not validation.is_plain_zero(entry):
            yield from entry.values() if isinstance(entry, Mapping) else [entry]


def written_forms(matrix: MatrixLike) -> dict[sp.Expr, sp.Expr]:
    found = {}
    for value in given_values(matrix):
        if not isinstance(value, sp.Expr | int) and (form := as_written(value)).has(Numeral):
            found[exact(value)] = form
    return found


def matrix_of(
    table: Mapping[Any, Entry], states: Iterable[object] | None, continuous: bool
) -> tuple[list[list[Cell]], tuple[str, ...]]:
    """The rows and the states' names, from transitions such as {"1 -> 2": "k"}."""
    ends = validation.transitions(table)
    if states is None:
        found = dict.fromkeys(name for pair in ends for name in pair)
        numbered = all(name.isdecimal() and len(name) < 10 for name in found)
        states = sorted(found, key=int) if numbered else list(found)
    names = validation.labels(states, "states")
    validation.require_size(len(names))
    cells: dict[Transition, Cell] = {}
    for (source, target), value in zip(ends, table.values()):
        with located(f"transition {shorten(source)} -> {shorten(target)}"):
            validation.require_known((source, target), names, "its ends")
            if (source, target) in cells:
                raise InputError("it is given twice; keep one, or give it channels")
            cells[source, target] = validation.cell(value)
    ways_out = defaultdict(list)
    for (source, target), cell in cells.items():
        if source != target:
            ways_out[source].append(validation.total(cell))
    is_rounded = not all(isinstance(x, sp.Basic) for x in table.values())
    for source in names:
        leaving = sp.Add(*ways_out[source])
        if not continuous and leaving.is_Rational and is_rounded and 1 < leaving <= 1 + ROUNDING:
            leaving = sp.S.One  # The column is rescaled later, with a note.
        if not continuous and leaving.is_number and leaving > 1:
            raise InputError(
                f"the transitions out of {shorten(source)} sum to {validation.show(leaving)}, "
                'above 1; lower them, or mark rates with time = "continuous"'
            )
        cells.setdefault((source, source), -leaving if continuous else 1 - leaving)
    given = cells | dict(zip(ends, table.values()))  # as they were written
    return [[given.get((source, to), sp.S.Zero) for source in names] for to in names], names
