"""An array that is read a piece at a time, from a file or from memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ...arithmetic.kinds import Array
from .layouts import MOST_COLUMNS, MOST_ROWS
from .text import BATCH
from .times import clock_text

# From the index of the first entry, the number of entries, and the most in one piece.
PieceReader = Callable[[int, int, int], Iterator[Array]]


@dataclass(frozen=True)
class SavedArray:
    """Its entries are stored row after row, or `by_columns`."""

    shape: tuple[int, ...]
    read: PieceReader
    by_columns: bool = False

    @classmethod
    def of(cls, array: Array) -> "SavedArray":
        flat = array.ravel()

        def read(first: int, count: int, most: int) -> Iterator[Array]:
            for start in range(first, first + count, most):
                yield flat[start : min(start + most, first + count)]

        return cls(array.shape, read)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def is_vector(self) -> bool:
        return sum(n != 1 for n in self.shape) <= 1

    def transposed(self) -> "SavedArray":
        return replace(self, shape=self.shape[::-1], by_columns=not self.by_columns)

    def row(self, index: int) -> "SavedArray":
        """Of a matrix that is stored row after row."""
        width = self.shape[1]
        return SavedArray((width,), lambda first, *rest: self.read(index * width + first, *rest))

    def cells(self, first: int = 0, count: int | None = None) -> Iterator[str]:
        """Entries in the order of storage, as a table's text."""
        for piece in self.read(first, self.size if count is None else count, BATCH):
            yield from _as_text(piece)

    def head(self) -> list[str]:
        return list(self.cells(0, min(self.size, MOST_ROWS)))

    def rows(self) -> Iterator[list[str]]:
        height, width = self.shape
        if self.by_columns:
            return map(list, zip(*(self.cells(k * height, height) for k in range(width))))
        return map(list, zip(*[self.cells()] * width))

    def corner(self) -> list[list[str]]:
        """The start of the first rows of a matrix."""
        stored = self.transposed() if self.by_columns else self
        limits = (MOST_COLUMNS, MOST_ROWS) if self.by_columns else (MOST_ROWS, MOST_COLUMNS)
        lines, length = stored.shape
        # Of long lines only a few are looked at, since a packed file must be read up to each.
        lines = min(lines, limits[0], max((1 << 20) // length, 8))
        if length >= 1 << 20:
            block = [list(self.cells(k * length, limits[1])) for k in range(lines)]
        else:
            block = [_as_text(piece[: limits[1]]) for piece in self.read(0, lines * length, length)]
        return list(map(list, zip(*block))) if self.by_columns else block


def cell_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def _as_text(piece: Array) -> list[str]:
    if piece.dtype.kind == "m":
        # The form of a clock tells the table's reader that these are seconds.
        return list(map(clock_text, (piece / np.timedelta64(1, "s")).tolist()))
    if piece.dtype.kind == "M":
        return ["" if x == "NaT" else x for x in piece.astype(str).tolist()]
    if piece.dtype.kind == "f":  # unlike `tolist`, this keeps a single-precision 0.1 as 0.1
        return list(piece.astype(str).tolist())
    return list(map(cell_text, piece.tolist()))
