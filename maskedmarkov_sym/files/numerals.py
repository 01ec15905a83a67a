"""Numbers with decimal commas and separators of thousands, and which of the two 1,200 has."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from ..errors import InputError

_SIGN = "[-+−]?"
_DECIMAL = re.compile(rf"{_SIGN}\d*(?P<mark>[.,])\d+(?:[eE][-+]?\d+)?")
# As 1,200.5 or 1.200,5 or 1'200, and India's 1,20,000.
GROUPED = re.compile(
    rf"{_SIGN}[1-9]\d{{0,2}}(?P<separator>[.,'’ʼ \xa0\u2007\u2009\u202f])"
    r"(?:(?:\d{3}(?P=separator))*|(?<=,)(?:\d\d,)+)\d{3}(?:(?!(?P=separator))(?P<mark>[.,])\d+)?"
)
_AMBIGUOUS = re.compile(rf"{_SIGN}[1-9]\d{{0,2}}([.,])\d{{3}}")
_WHOLE = re.compile(rf"{_SIGN}[1-9]\d*")
_OTHER = {".": ",", ",": "."}


def has_separator(cell: str) -> bool:
    """Whether a cell is a number with a decimal mark or with groups of digits."""
    return bool(_DECIMAL.fullmatch(cell) or GROUPED.fullmatch(cell))


class Notation(NamedTuple):
    """What the marks mean in cells such as 1,200 and 1.200. Other cells leave no doubt."""

    thousands: str = ""
    doubtful: str = ""  # these are read as decimal marks, but `require_clear` refuses them
    note: str = ""

    def plain(self, cell: str) -> str:
        """A number with a decimal point and no separators. Any other text stays as it is."""
        if grouped := GROUPED.fullmatch(cell):
            separator = grouped["separator"]
            if separator in self.thousands or not _AMBIGUOUS.fullmatch(cell):
                cell = cell.replace(separator, "")
        return cell.replace(",", ".") if "," in cell and _DECIMAL.fullmatch(cell) else cell

    def require_clear(self, cell: str) -> None:
        if (match := _AMBIGUOUS.fullmatch(cell)) and match[1] in self.doubtful:
            large, small = Notation(match[1]).plain(cell), f"{Notation().plain(cell)}0"
            raise InputError(
                f"the {'comma' if match[1] == ',' else 'point'} in '{cell}' may mark thousands or "
                f"decimals, so it is {large} or {small.rstrip('0').rstrip('.')}; save the numbers "
                f"without separators of thousands, or write the decimal as {small}"
            )


def decimal_marks(cells: Collection[str]) -> set[str]:
    """The decimal marks that some cell shows beyond doubt."""
    found = set()
    for cell in cells:
        if grouped := GROUPED.fullmatch(cell):
            if not _AMBIGUOUS.fullmatch(cell):
                found.add(grouped["mark"] or _OTHER.get(grouped["separator"], ""))
        elif decimal := _DECIMAL.fullmatch(cell):
            found.add(decimal["mark"])
    return found - {""}


def learn_notation(
    cells: Collection[str],
    delimiter: str | None,
    faults: Callable[[Notation], int] = lambda notation: 0,
    marks_nearby: Collection[str] = (),
) -> Notation:
    """From cells that hold one quantity. `faults` counts what a reading gets wrong, such as sums.

    The decimal marks of other quantities, `marks_nearby`, never turn a mark into one of thousands.
    """
    shown = decimal_marks(cells)
    examples = {match[1]: x for x in sorted(cells) if (match := _AMBIGUOUS.fullmatch(x))}
    thousands = doubtful = note = ""
    for mark in (x for x in ".," if x not in shown):
        example = examples.get(mark)
        excess = faults(Notation(mark)) - faults(Notation()) if example else 0
        if excess < 0 or (excess == 0 and shown):
            thousands += mark
        elif excess > 0 or mark in marks_nearby:
            continue
        elif _is_doubtful(mark, cells, delimiter):
            doubtful += mark
        if example and (mark in thousands or delimiter == ";"):
            small, large = Notation().plain(example), Notation(mark).plain(example)
            taken, other = (large, small) if mark in thousands else (small, large)
            note = f"Numbers such as {example} were read as {taken}, and not as {other}."
    return Notation(thousands, doubtful, note)


def _is_doubtful(mark: str, cells: Collection[str], delimiter: str | None) -> bool:
    """A point is taken for a decimal mark, and so is a comma between semicolons.

    But where a spreadsheet writes 1.200 for 1.2, it does not write 3 for 3.000.
    """
    if mark == "," and delimiter != ";":
        return True
    is_padded = any(x[-1] == "0" and mark in x for x in filter(_AMBIGUOUS.fullmatch, cells))
    return delimiter in (";", "\t") and is_padded and any(map(_WHOLE.fullmatch, cells))
