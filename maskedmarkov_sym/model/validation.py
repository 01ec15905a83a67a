"""Turn what a user gives into an exact matrix in the column convention, or say what is wrong."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from .. import errors
from ..arithmetic import balls
from ..arithmetic.field import is_identically_zero
from ..errors import InputError, listing, located, shorten
from .expressions import exact

Rows = list[list[sp.Expr]]
ROUNDING = sp.Rational(1, 10**6)  # single precision, summed over a column, stays inside this


def label(value: object) -> str:
    """A state's name as text."""
    return unicodedata.normalize("NFC", str(value)).strip()


def labels(values: Any, what: str) -> tuple[str, ...]:
    """Distinct names, from a sequence or from comma-separated text."""
    if isinstance(values, str):
        values = values.split(",")
    if not isinstance(values, Iterable) or isinstance(values, Mapping):
        raise InputError(f'{what} must be a list of state names, such as ["1", "2"]')
    names = tuple(map(label, values))
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"{what} names {listing(repeated)} twice; name each state once")
    if not names or "" in names:
        raise InputError(f"{what} is empty or has an empty name; name at least one state")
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


def require_size(states: int) -> None:
    if states > errors.MAX_STATES:
        raise InputError(f"{states} states exceed the limit of {errors.MAX_STATES}; use fewer")


def square(matrix: Any) -> Rows:
    """Exact rows from lists, a NumPy array or a SymPy matrix."""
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
    rows: Rows = []
    for i, row in enumerate(matrix, 1):
        if len(row) != len(matrix):
            raise InputError(
                f"the matrix is not square: it has {len(matrix)} rows, but row {i} has "
                f"{len(row)} entries; give one row and one column for each state"
            )
        rows.append([])
        for j, entry in enumerate(row, 1):
            with located(f"row {i}, column {j}"):
                rows[-1].append(exact(entry))
    return rows


def show(value: sp.Expr) -> str:
    """A value for a message."""
    if not value.is_number:
        return shorten(value)
    return str(
        sp.sstr(
            value if value.is_Integer and abs(value) < 10**12 else value.evalf(12), full_prec=False
        )
    )


def without_negatives(rows: Rows, states: Sequence[str], continuous: bool) -> Rows:
    """Refuse negative entries, and write each entry that is 0 in disguise as 0."""
    result = [list(row) for row in rows]
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if entry.is_Rational and entry.p >= 0:
                continue
            with located(f"row {shorten(states[i])}, column {shorten(states[j])}"):
                if is_identically_zero(entry):
                    result[i][j] = sp.S.Zero
                elif entry.is_number and not (continuous and i == j) and balls.sign(entry) < 0:
                    hint = ", or for rates add --continuous" * (i == j and entry.is_Rational)
                    raise InputError(
                        f"the entry is negative ({show(entry)}); make it 0 or more{hint}"
                    )
    return result


def _excess(column: Sequence[sp.Expr], j: int, continuous: bool) -> sp.Expr:
    """How far a column is from its proper sum; for rates, relative to the diagonal."""
    if continuous and column[j] == 0:
        return sp.S.Zero
    excess = sp.Add(*column) - (0 if continuous else 1)
    if is_identically_zero(excess):
        return sp.S.Zero
    return excess / column[j] if continuous else excess


def _is_rounding(excess: sp.Expr) -> bool:
    if not excess.is_number:
        excess = sp.expand(excess) if excess.count_ops() < 100 else excess
    return bool(excess.is_number and balls.sign(ROUNDING**2 - excess**2) >= 0)


def normalised(
    rows: Rows, states: Sequence[str], convention: str | None, continuous: bool
) -> tuple[Rows, list[str]]:
    """The columns of the matrix, each with its exact sum, and notes on what was done."""
    if convention not in (None, "columns", "rows"):
        raise InputError(f"unknown convention '{shorten(convention)}'; use 'columns' or 'rows'")
    readings = {"columns": [list(column) for column in zip(*rows)], "rows": rows}
    excess = {
        name: [_excess(line, j, continuous) for j, line in enumerate(readings[name])]
        for name in ([convention] if convention else readings)
    }
    # An exact reading beats a rounded one; with none, report the one with the fewest faults.
    faults = {
        name: (sum(not _is_rounding(x) for x in found), any(x != 0 for x in found))
        for name, found in excess.items()
    }
    chosen = min(faults, key=faults.__getitem__)
    columns, target, notes = readings[chosen], int(not continuous), []
    for j, amount in enumerate(excess[chosen]):
        if not _is_rounding(amount):
            total = sp.Add(*columns[j])
            raise InputError(
                f"{chosen[:-1]} {shorten(states[j])} sums to {show(total)}, which is off by "
                f"{show(total - target)}; correct its entries so that they sum to {target}"
            )
        if continuous:
            columns[j][j] = -sp.Add(*columns[j][:j], *columns[j][j + 1 :])
        elif amount != 0:
            columns[j] = [entry / (1 + sp.expand(amount)) for entry in columns[j]]
    if chosen == "rows" and convention is None:
        notes.append(f"Only the rows sum to {target}, so each row was read as a source state.")
    if rounded := [states[j] for j, amount in enumerate(excess[chosen]) if amount != 0]:
        done = "the diagonal was recomputed" if continuous else "they were rescaled"
        notes.append(f"The sums of {chosen} {listing(rounded, 8)} were off by rounding; {done}.")
    return columns, notes
