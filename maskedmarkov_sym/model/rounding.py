"""Entries that a program wrote a little off, or left blank."""

import numbers
from collections.abc import Sequence

import numpy as np
import sympy as sp

from ..errors import InputError, listing, shorten
from .column_sums import ROUNDING
from .validation import Rows, show

BLANKS = ("", "-", "--", "–", "—", "−", "*", ".", "na", "nan", "none")
_DOUBLE_ROUNDING = sp.Rational(1, 10**12)


def is_blank(entry: object) -> bool:
    return not isinstance(entry, sp.Basic) and str(entry).strip().lower() in BLANKS


def with_blank_diagonal_filled(rows: list[list[object]], continuous: bool) -> list[list[object]]:
    """Tables of rates often leave the diagonal out, since it follows from the other entries."""
    if not all(is_blank(row[k]) for k, row in enumerate(rows)):
        return rows
    if not continuous:
        raise InputError(
            "the diagonal is blank; for rates add --continuous, or else fill in the chances to stay"
        )
    return [[*row[:k], 0, *row[k + 1 :]] for k, row in enumerate(rows)]


def without_rounded_negatives(
    rows: Rows, given: list[list[object]], states: Sequence[str], continuous: bool
) -> list[str]:
    """Set to 0, in place, the decimals that are negative by a rounding error. Gives the notes."""
    found = []
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            if not (entry.is_Rational and entry.p < 0) or (i == j and continuous):
                continue
            # A chance to stay is 1 minus a sum, and may have been worked out in single precision.
            is_rough = i == j or isinstance(given[i][j], np.float32)
            noise = ROUNDING if is_rough else _DOUBLE_ROUNDING
            if continuous:
                noise *= min(_largest(row), _largest([other[j] for other in rows]))
            if -entry <= noise and _is_decimal(given[i][j]):
                place = f"row {shorten(states[i])}, column {shorten(states[j])}"
                found.append(f"{show(entry)} in {place}")
                row[j] = sp.S.Zero
    return [f"Read as 0, since rounding made it negative: {listing(found, 3)}."] if found else []


def _is_decimal(entry: object) -> bool:
    """A fraction is exact, so its sign is meant."""
    return not isinstance(entry, numbers.Rational | sp.Rational) and "/" not in str(entry)


def _largest(entries: Sequence[sp.Expr]) -> sp.Expr:
    return max(abs(x) for x in entries if x.is_Rational)
