"""From the labels in a recording to small integer codes."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from ..arithmetic.kinds import Array
from ..errors import InputError, listing
from ..model import validation

BREAK, HIDDEN, SKIP, _UNKNOWN = 0, 253, 254, 255  # the visible states are 1, 2, …
HIDDEN_LABEL = "H"
MISSING = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "?")
MOST_LABELS = 1000
MOST_VISIBLE = 40
NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
_TABLE = 1 << 16


def canonical(value: object) -> str:
    """A label as text, with 1.0, "1,0" and 1.000e+00 all as "1"."""
    text = validation.label(value.decode(errors="replace") if isinstance(value, bytes) else value)
    if len(text) < 60 and NUMBER.fullmatch(text) and not text.lstrip("+-").isdecimal():
        number = Decimal(text := text.replace(",", "."))
        # 1.1 and 1.10 may name different things.
        if number == number.to_integral_value() or "e" in text.lower():
            return f"{number.normalize() + 0:f}"
    return text


def as_number(text: str) -> float:
    """A cell with a decimal point or comma; NaN if it holds no number."""
    text = text.strip()
    return float(text.replace(",", ".")) if NUMBER.fullmatch(text) else np.nan


class Coder(dict[Any, int]):
    """Label → code. Without `visible`, every label but H becomes visible when it first occurs."""

    def __init__(self, visible: Any = None, missing: Iterable[object] | None = None) -> None:
        self.given = visible is not None
        if self.given:
            visible = visible.split(",") if isinstance(visible, str) else visible
            if isinstance(visible, Iterable):
                visible = [canonical(name) for name in visible]
        self.visible = list(validation.labels(visible, "visible")) if self.given else []
        if len(self.visible) > MOST_VISIBLE:
            raise InputError(f"more than {MOST_VISIBLE} states are visible; hide some")
        self.missing = {canonical(x).lower() for x in (MISSING if missing is None else missing)}
        self.seen: dict[str, None] = {}
        self.gaps: dict[str, None] = {}
        self._tables: dict[Any, Array] = defaultdict(lambda: np.full(_TABLE, _UNKNOWN, np.uint8))

    def is_missing(self, name: str) -> bool:
        return not name or (name.lower() in self.missing and name not in self.visible)

    def __missing__(self, value: Any) -> int:
        name = "" if value is None else canonical(value)
        if self.is_missing(name):
            self.gaps[name or "empty"] = None
            return self.setdefault(value, BREAK) if isinstance(value, str) else BREAK
        self.seen[name] = None
        if len(self.seen) > MOST_LABELS:
            raise InputError(
                f"there are more than {MOST_LABELS:,} distinct values, such as "
                f"{listing(list(self.seen)[-3:])}, so this looks like a continuous signal or a "
                "time axis; assign each sample to a discrete state first, or choose another column"
            )
        if not self.given and name not in (HIDDEN_LABEL, *self.visible):
            self.visible += [name] * (len(self.visible) <= MOST_VISIBLE)
        self[value] = self.visible.index(name) + 1 if name in self.visible else HIDDEN
        return self[value]

    def codes(self, values: Iterable[Any]) -> Array:
        return np.frombuffer(bytes(map(self.__getitem__, values)), dtype=np.uint8)

    def by_table(self, numbers: Array, meaning: Any) -> Array:
        """The codes of small integers, where `meaning` gives the code of one."""
        # Seen as unsigned, a negative number is a large one.
        largest = numbers.view(numbers.dtype.str.replace("i", "u")).max(initial=0)
        if largest >= min(_TABLE, np.iinfo(numbers.dtype).max + 1):
            distinct, index = np.unique(numbers, return_inverse=True)
            return np.array([meaning(self, x) for x in distinct.tolist()], dtype=np.uint8)[index]
        table = self._tables[meaning]
        if largest < 256:  # twice as fast as NumPy's look-up
            data = bytearray(numbers.astype(np.uint8)).translate(table[:256].tobytes())
            codes = np.frombuffer(data, np.uint8)
        else:
            codes = table.take(numbers)
        if codes.max(initial=0) == _UNKNOWN:
            for number in np.flatnonzero(
                np.bincount(numbers[codes == _UNKNOWN].astype(int))
            ).tolist():
                table[number] = meaning(self, number)
            codes = table.take(numbers.astype(int))
        return codes

    def of_array(self, array: Array) -> Array:
        if array.dtype.kind in "iu":
            return self.by_table(array, Coder.__getitem__)
        if array.dtype == "U1":
            return self.by_table(np.ascontiguousarray(array).view(np.uint32), _character)
        if array.dtype.kind == "f":
            distinct, index = np.unique(array, return_inverse=True)
            return self.codes(map(str, distinct))[index]
        return self.codes(array.tolist())

    def require_complete(self) -> None:
        """Refuse a recording in which the visible states are not those expected."""
        found = listing(sorted(self.seen, key=natural), 30)
        if not self.seen:
            raise InputError("there is no label to read; give one state for each step")
        if absent := [name for name in self.visible if name not in self.seen]:
            raise InputError(
                f"the visible label {listing(absent)} never occurs; the labels are {found}. "
                "Correct --visible, or name the file's --layout"
            )
        if not self.given and (HIDDEN_LABEL not in self.seen or len(self.visible) > MOST_VISIBLE):
            raise InputError(
                f"which states are visible? The labels are {found}; name up to {MOST_VISIBLE} of "
                "them with --visible, and all others count as hidden"
            )
        if not self.visible:
            raise InputError("every step is hidden; a recording needs a visible state")


def _character(coder: Coder, number: int) -> int:
    return coder[chr(number) if number else ""]


def natural(name: str) -> tuple[float, str]:
    """A key that sorts 2 before 10."""
    return float(name) if NUMBER.fullmatch(name) and "," not in name else float("inf"), name
