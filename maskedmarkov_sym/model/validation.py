"""Turn the names and entries that a user gives into exact ones, or say what is wrong."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp

from .. import errors
from ..arithmetic import balls
from ..arithmetic.field import is_identically_zero
from ..arithmetic.kinds import Array
from ..errors import InputError, listing, located, shorten
from .expressions import Value, exact

Rows = list[list[sp.Expr]]
Transition = tuple[str, str]  # source, target
Entry: TypeAlias = Value | Mapping[str, Value]  # a value, or one for each parallel channel
Cell: TypeAlias = sp.Expr | dict[str, sp.Expr]  # the same in exact form
MatrixLike: TypeAlias = Sequence[Sequence[Entry]] | Array | sp.MatrixBase
_PLAIN = (int, float, str, np.int64, np.float64)


def label(value: object) -> str:
    """A state's name as text."""
    return unicodedata.normalize("NFC", str(value)).strip()


def labels(values: object, what: str, kind: str = "state") -> tuple[str, ...]:
    """Distinct names, from a sequence or from comma-separated text."""
    if isinstance(values, str):
        values = values.split(",")
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(f'{what} must be a list of {kind} names, such as ["1", "2"]')
    names = tuple(map(label, values))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{what} names {listing(repeated)} twice; name each {kind} once")
    if not names or "" in names:
        raise InputError(f"{what} is empty or has an empty name; name at least one {kind}")
    return names


def require_known(names: Iterable[str], known: Sequence[str], what: str) -> None:
    """Refuse a label that is not a state."""
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{what}: unknown state {listing(unknown)}; use one of {listing(known)}")


def transition(text: object) -> tuple[str, str]:
    """The source and the target of "a -> b"."""
    ends = [label(end) for end in str(text).replace("→", "->").split("->")]
    if ends[0].endswith("<"):
        raise InputError(f"'{shorten(text)}' runs both ways; give each direction as '1 -> 2'")
    if len(ends) != 2 or "" in ends:
        raise InputError(f"cannot read the transition '{shorten(text)}'; write it as '1 -> 2'")
    return ends[0], ends[1]


def transitions(items: Iterable[str | Transition]) -> tuple[Transition, ...]:
    """(source, target) pairs, from pairs or from text such as "1 -> 2"."""
    return tuple(
        transition("->".join(map(str, item)) if isinstance(item, tuple | list) else item)
        for item in ([items] if isinstance(items, str) else items)
    )


def require_size(states: int) -> None:
    if states > errors.MAX_STATES:
        raise InputError(f"{states} states exceed the limit of {errors.MAX_STATES}; use fewer")


def cell(entry: object) -> Cell:
    """An entry in exact form. Each channel is checked, since a sum can hide a negative one."""
    if isinstance(entry, list):
        raise InputError(
            "it is a list; replace it by one value, or by channels: { hot = 1, cold = 2 }"
        )
    if not isinstance(entry, Mapping):
        return exact(entry)
    names = [label(name) for name in entry]
    if not names or "" in names or len(set(names)) < len(names):
        raise InputError("its channels need distinct names, as in { hot = 1, cold = 2 }")
    channels = {}
    for name, value in zip(names, entry.values()):
        with located(f"channel {shorten(name)}"):
            channels[name] = _not_negative(exact(value))
    return channels


def total(entry: Cell) -> sp.Expr:
    """The sum over an entry's channels."""
    return sp.Add(*entry.values()) if isinstance(entry, dict) else entry


def as_rows(matrix: MatrixLike) -> list[list[object]]:
    """The rows of a square matrix from lists, NumPy or SymPy, with the entries as they are."""
    if isinstance(matrix, sp.MatrixBase):
        matrix = matrix.tolist()
    elif hasattr(matrix, "__array__"):
        matrix = np.atleast_1d(np.asarray(matrix))
    kinds = list, tuple, np.ndarray
    if not isinstance(matrix, kinds) or not all(isinstance(row, kinds) for row in matrix):
        raise InputError("the matrix must be a list of rows, such as [[0.9, 0.2], [0.1, 0.8]]")
    if len(matrix) == 0:
        raise InputError("the matrix is empty; give one row for each state")
    require_size(len(matrix))
    for i, row in enumerate(matrix, 1):
        if len(row) != len(matrix):
            raise InputError(
                f"the matrix is not square: it has {len(matrix)} rows, but row {i} has "
                f"{len(row)} entries; give one row and one column for each state"
            )
    return [list(row) for row in matrix]


def exact_rows(given: list[list[object]], read: Callable[[object], Cell] = exact) -> Rows:
    """Most entries of a large matrix are 0, so those are not parsed."""
    rows: Rows = [[sp.S.Zero] * len(given) for _ in given]
    for i, row in enumerate(given):
        for j, entry in enumerate(row):
            if not is_plain_zero(entry):
                with located(f"row {i + 1}, column {j + 1}"):
                    rows[i][j] = read(entry)
    return rows


def is_plain_zero(entry: object) -> bool:
    return entry is sp.S.Zero or (type(entry) in _PLAIN and entry in (0, "0", "0.0"))


def square(matrix: MatrixLike) -> Rows:
    """Exact rows from lists, a NumPy array or a SymPy matrix."""
    return exact_rows(as_rows(matrix))


def show(value: sp.Expr) -> str:
    """A value for a message."""
    if not value.is_number:
        return shorten(value)
    short = value if value.is_Integer and abs(value) < 10**12 else value.evalf(12)
    return str(sp.sstr(short, full_prec=False))


def _not_negative(entry: sp.Expr, hint: str = "") -> sp.Expr:
    """The entry, or 0 if it is 0 in disguise."""
    if is_identically_zero(entry):
        return sp.S.Zero
    if entry.is_number and balls.sign(entry) < 0:
        raise InputError(f"the entry is negative ({show(entry)}); make it 0 or more{hint}")
    return entry


def without_negatives(rows: Rows, states: Sequence[str], continuous: bool) -> Rows:
    """Refuse negative entries, and write each entry that is 0 in disguise as 0."""
    result = [list(row) for row in rows]
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if entry.is_Rational and entry.p >= 0:
                continue
            with located(f"row {shorten(states[i])}, column {shorten(states[j])}"):
                if i == j and continuous:  # the diagonal of rates is negative
                    result[i][j] = sp.S.Zero if is_identically_zero(entry) else entry
                elif i == j and entry.is_Rational:
                    result[i][j] = _not_negative(entry, ", or for rates add --continuous")
                else:
                    result[i][j] = _not_negative(entry)
    return result
