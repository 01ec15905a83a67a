"""From exact rows to a matrix whose columns have their proper sums, or to what is wrong."""

from collections.abc import Sequence
from typing import NamedTuple

import sympy as sp

from ..arithmetic import balls
from ..arithmetic.field import is_identically_zero
from ..errors import InputError, listing, shorten
from .validation import Rows, show

ROUNDING = sp.Rational(1, 10**6)  # single precision, summed over a column, stays inside this


class Normalised(NamedTuple):
    columns: Rows
    by_rows: bool  # whether the sources were given as rows
    divisors: list[sp.Expr]  # by which each source's transitions were rescaled
    notes: list[str]


def _sum(entries: Sequence[sp.Expr]) -> sp.Expr:
    """SymPy is slow to add even zeros."""
    return sp.Add(*(x for x in entries if x is not sp.S.Zero))


def _excess(column: Sequence[sp.Expr], j: int, continuous: bool) -> sp.Expr:
    """How far a column is from its proper sum; for rates, relative to the diagonal."""
    if continuous and column[j] == 0:
        return sp.S.Zero
    excess = _sum(column) - (0 if continuous else 1)
    if is_identically_zero(excess):
        return sp.S.Zero
    return excess / column[j] if continuous else excess


def _is_rounding(excess: sp.Expr) -> bool:
    if not excess.is_number:
        excess = sp.expand(excess) if excess.count_ops() < 100 else excess
    return bool(excess.is_number and balls.sign(ROUNDING**2 - excess**2) >= 0)


def normalised(
    rows: Rows, states: Sequence[str], convention: str | None, continuous: bool
) -> Normalised:
    """The columns of the matrix, each with its exact sum."""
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
    columns, target, notes = readings[chosen], 0 if continuous else 1, []
    divisors = [sp.S.One if continuous else 1 + sp.expand(x) for x in excess[chosen]]
    for j, amount in enumerate(excess[chosen]):
        if not _is_rounding(amount):
            total = sp.Add(*columns[j])
            rates = "" if continuous else ', or mark rates with --continuous or time = "continuous"'
            raise InputError(
                f"{chosen[:-1]} {shorten(states[j])} sums to {show(total)}, which is off by "
                f"{show(total - target)}; correct its entries so that they sum to {target}{rates}"
            )
        if continuous:
            columns[j][j] = -_sum(columns[j][:j] + columns[j][j + 1 :])
        elif amount != 0:
            columns[j] = [entry / divisors[j] for entry in columns[j]]
    if chosen == "rows" and convention is None:
        notes.append(f"Only the rows sum to {target}, so each row was read as a source state.")
    if rounded := [states[j] for j, amount in enumerate(excess[chosen]) if amount != 0]:
        done = "the diagonal was recomputed" if continuous else "they were rescaled"
        notes.append(f"The sums of {chosen} {listing(rounded, 8)} were off by rounding; {done}.")
    return Normalised(columns=columns, by_rows=chosen == "rows", divisors=divisors, notes=notes)
