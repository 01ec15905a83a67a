"""A matrix with labels on its rows and columns, from a file's table or a pandas DataFrame."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, listing, shorten
from . import validation
from .column_sums import Normalised, normalised
from .validation import Rows

_SOURCE = {"from", "source", "src", "origin", "start", "initial", "previous", "before"}
_TARGET = {"to", "target", "destination", "dest", "dst", "end", "final", "next", "after"}
_POSITIONS = {"row": "rows", "↓": "rows", "column": "columns", "col": "columns", "→": "columns"}
_OTHER = {"rows": "columns", "columns": "rows"}


class Titles(NamedTuple):
    """What the rows and the columns are called, such as "from" and "to"."""

    rows: str = ""
    columns: str = ""

    @classmethod
    def in_corner(cls, text: str) -> "Titles":
        r"""A corner heads the first column. But from\to names the rows, then the columns."""
        if len(parts := re.split(r"[\\/|]", re.sub(r"\([^()]*/[^()]*\)", "", text))) == 2:
            return cls(*(x.strip() for x in parts))
        found = _words(text)
        ends = [k for k, x in enumerate(found) if x in _SOURCE | _TARGET]
        if len(ends) != 2:
            return cls(text)
        if "↓" not in found:  # The arrow of "from → to" points at no column.
            found = [x if x != "→" else "" for x in found]
        return cls(" ".join(found[: ends[1]]).strip(), " ".join(found[ends[1] :]))

    def __str__(self) -> str:
        return shorten("\\".join(filter(None, self)))

    @property
    def conventions(self) -> set[str]:
        """Which of "rows" and "columns" are said to be the sources."""
        found = set()
        for position, title in zip(_OTHER, self):
            words = _words(title)
            position = next((_POSITIONS[x] for x in words if x in _POSITIONS), position)
            found |= {position for x in words if x in _SOURCE}
            found |= {_OTHER[position] for x in words if x in _TARGET}
        return found


def _words(text: str) -> list[str]:
    """Of "FromStates", "from" and "state"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]).lower()
    return [
        x.removesuffix("s") if x != "previous" else x for x in re.findall("[a-z]+|[↓→]", spaced)
    ]


def is_axis_title(text: str) -> bool:
    """Whether a text says "from" or "to", and is no sentence."""
    words = set(_words(text)) - {"state", "node", *_POSITIONS}
    return bool(words) and words <= _SOURCE | _TARGET


class Table(NamedTuple):
    """A matrix whose rows and columns are in the same order."""

    matrix: Any
    states: Iterable[object] | None = None
    titles: Titles = Titles()


def as_table(matrix: Any, states: Iterable[object] | None) -> Table:
    """Any matrix with its states' names. Those given reorder a frame's labels, or replace them."""
    if isinstance(matrix, Table):
        return matrix
    if not _is_frame(matrix):
        return Table(matrix, states)
    entries = np.asarray(matrix)
    given = None if states is None else validation.labels(states, "states")
    titles = Titles(*(str(x.name or "") for x in (matrix.index, matrix.columns)))
    down, across = _labels(matrix.index, "index"), _labels(matrix.columns, "columns")
    plain_rows, plain_columns = _is_default(matrix.index), _is_default(matrix.columns)
    if {*down} == {*across}:
        order = across if plain_columns else down
        if plain_rows or plain_columns:
            names = given
        elif given and {*given} == {*order}:
            names = order = given
        else:
            names = given or order
        rows, columns = ([axis.index(x) for x in order] for axis in (down, across))
        return Table(entries[np.ix_(rows, columns)], names, titles)
    if plain_rows != plain_columns and len(down) == len(across):  # One side names both.
        both = matrix.columns if plain_rows else matrix.index
        return as_table(matrix.set_axis(both, axis=0).set_axis(both, axis=1), given)._replace(
            titles=titles
        )
    if (plain_rows and plain_columns) or (given and {*down}.isdisjoint(across)):
        return Table(entries, given, titles)
    raise InputError(
        f"the frame's rows are named {listing(down)} but its columns {listing(across)}; give "
        "both the same names, or pass frame.to_numpy() to go by position"
    )


def _is_frame(matrix: object) -> bool:
    """Told by its attributes, so that pandas need not be imported."""
    return all(hasattr(matrix, x) for x in ("index", "columns", "set_axis"))


def _is_default(axis: Any) -> bool:
    """Whether these are the numbers 0, 1, … that pandas gives where there are no labels."""
    return (getattr(axis, "start", None), getattr(axis, "step", None)) == (0, 1)


def _labels(axis: Iterable[object], what: str) -> tuple[str, ...]:
    whole = [int(x) if isinstance(x, float) and x.is_integer() else x for x in axis]
    return validation.labels(whole, f"the frame's {what}")


def states_meant(
    matrix: Any, states: Iterable[object] | None, visible: object, classes: object
) -> Iterable[object] | None:
    """`states`, or "1", "2", … if `visible` and `classes` number the rows of a labelled frame."""
    if states is not None or not _is_frame(matrix):
        return states
    lists = [visible, *(classes.values() if isinstance(classes, Mapping) else ())]
    used = [x for y in lists if isinstance(y, Collection) for x in _named(y)]
    own = list(map(str, as_table(matrix, None).states or ()))
    numbers = [str(k + 1) for k in range(len(own))]
    if not {*used} <= {*numbers} or all(x in own and numbers[own.index(x)] == x for x in used):
        return None
    if {*used} <= {*own}:
        raise InputError(
            f"{listing(used)} may be the frame's labels or count its rows from 1; add "
            "states=frame.index for the labels, or pass frame.to_numpy() to go by position"
        )
    return numbers


def _named(given: Collection[object]) -> list[str]:
    return list(map(validation.label, given.split(",") if isinstance(given, str) else given))


def oriented(
    rows: Rows, states: Sequence[str], titles: Titles, convention: str | None, continuous: bool
) -> Normalised:
    """What `normalised` gives, where the titles may tell the sources."""

    def read(sources: str | None, note: str = "") -> Normalised:
        found = normalised([list(row) for row in rows], states, sources, continuous)
        return found._replace(notes=[note, *found.notes]) if note else found

    said, corner = titles.conventions, f"the corner '{titles}'"
    if len(said) > 1 and convention is None:
        raise InputError(f"{corner} does not tell which are the sources; give --convention")
    if len(said) != 1:
        return read(convention)
    (sources,) = said
    other, claim = _OTHER[sources], f"{corner} says that the {sources} are the sources"
    if convention not in (None, sources):
        return read(convention, f"Although {claim}, the {other} were taken, as --convention says.")
    try:
        return read(sources, f"As {corner} says, the {sources} are the sources.")
    except InputError as error:
        if convention:
            raise
        sums = f"only the {other} have the right sums"
        try:
            found = read(other, f"Although {claim}, {sums}, so those were taken.")
        except InputError:
            raise error from None
    if all(titles):  # A single word may be meant for the header, but two leave no such doubt.
        raise InputError(f"{claim}, but {sums}; correct it, or give --convention {other}")
    return found
