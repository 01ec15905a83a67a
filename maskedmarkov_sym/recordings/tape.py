"""A compact copy of a recording, so that it can be read again even if it came through a pipe.

It takes one byte for each step, or nine for each dwell. A long one goes to a temporary file without
a name, which keeps the memory flat and vanishes with the tape.
"""

import tempfile
import threading
import weakref
import zlib
from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic.kinds import Array, Floats, Integers, Mask
from ..errors import InputError
from .labels import BREAK

_IN_MEMORY = 1 << 24  # bytes
_BUFFER = 1 << 14  # so many bytes of a trajectory are gathered before they are written
_ROWS_PER_READ = 1 << 18
_DWELL = np.dtype([("code", "u1"), ("duration", "f8")])


class Runs(NamedTuple):
    """Dwells in their order. Neighbouring codes differ, and a break lasts no time."""

    codes: Integers
    durations: Floats


class Tape:
    """Takes trajectories that may be interleaved, and gives them back one after another."""

    def __init__(self, continuous: bool = False, packed: bytes = b"") -> None:
        self.continuous = continuous
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock, self._size = threading.Lock(), 0
        # A place in the file is a pair of numbers: where a part starts, and where it stops.
        self._finished = array("q")
        self._places: dict[Hashable, array[int]] = defaultdict(lambda: array("q"))
        self._buffers: dict[Hashable, bytearray] = defaultdict(bytearray)
        if packed:
            self._store(zlib.decompress(packed), self._finished)

    def __reduce__(self) -> tuple[type["Tape"], tuple[bool, bytes]]:
        packer = zlib.compressobj(1)
        packed = b"".join([*map(packer.compress, self._read()), packer.flush()])
        return Tape, (self.continuous, packed)

    def write(self, codes: Integers, durations: Floats | None, group: Hashable) -> None:
        rows: Array = np.ascontiguousarray(codes, dtype=np.uint8)
        if durations is not None:
            self.continuous, rows = True, np.empty(len(codes), _DWELL)
            rows["code"], rows["duration"] = codes, durations
        buffer = self._buffers[group]
        buffer += rows.view(np.uint8).data
        if len(buffer) >= _BUFFER:
            self._store(buffer, self._places[group])
            buffer.clear()

    def finish_trajectories(self) -> None:
        for group, buffer in self._buffers.items():
            places = self._places.pop(group, array("q"))
            for start, stop in zip(places[::2], places[1::2]):
                _extend(self._finished, start, stop)
            self._store(buffer, self._finished)
        self._buffers.clear()

    def _store(self, data: bytes | bytearray, places: "array[int]") -> None:
        try:
            self._file.write(data)
        except OSError as error:
            raise InputError(
                f"cannot keep a temporary copy of the recording ({error.strerror}); set TMPDIR to "
                "a folder with more room"
            ) from None
        _extend(places, self._size, self._size + len(data))
        self._size += len(data)

    def _read(self) -> Iterator[bytes]:
        most, gathered = _ROWS_PER_READ * (_DWELL.itemsize if self.continuous else 1), bytearray()
        for start, stop in zip(self._finished[::2], self._finished[1::2]):
            while start < stop:
                size = min(stop - start, most - len(gathered))
                with self._lock:
                    self._file.seek(start)
                    gathered += self._file.read(size)
                start += size
                if len(gathered) == most:
                    yield bytes(gathered)
                    gathered.clear()
        if gathered:
            yield bytes(gathered)

    def runs(self, count: int) -> Iterator[Runs]:
        """So many at a time, however the recording was cut up when it was written."""
        held = Runs(np.zeros(0, np.uint8), np.zeros(0))
        for data in self._read():
            new = self._merged(data)
            if len(held.codes) and held.codes[-1] == new.codes[0]:
                new.durations[0] += held.durations[-1]
                held = Runs(held.codes[:-1], held.durations[:-1])
            held = Runs(np.append(held.codes, new.codes), np.append(held.durations, new.durations))
            while len(held.codes) > count:  # The last one may go on in the next read.
                yield Runs(held.codes[:count], held.durations[:count])
                held = Runs(held.codes[count:], held.durations[count:])
        if len(held.codes):
            yield held

    def _merged(self, data: bytes) -> Runs:
        rows: Array = np.frombuffer(data, _DWELL if self.continuous else np.uint8)
        codes = rows["code"] if self.continuous else rows
        starts = np.flatnonzero(np.append(True, codes[1:] != codes[:-1]))
        if self.continuous:
            durations = np.add.reduceat(rows["duration"], starts)
        else:
            durations = np.diff(starts, append=len(codes)).astype(float)
        codes = codes[starts]
        durations[codes == BREAK] = 0
        return Runs(codes, durations)


def _extend(places: "array[int]", start: int, stop: int) -> None:
    if places and places[-1] == start:
        places[-1] = stop
    else:
        places.extend((start, stop))


class Piece(NamedTuple):
    """Consecutive dwells. For steps, a duration is their number."""

    classes: Integers
    durations: Floats
    is_first: Mask  # of its trajectory
    is_last: Mask
    next_class: int  # that of the first dwell after the piece, if the trajectory goes on


@dataclass(frozen=True)
class Replay:
    """`codes` holds the code on the tape for each class: visible states first, and H last."""

    tape: Tape
    codes: tuple[int, ...]

    def pieces(self, size: int = 1 << 16) -> Iterator[Piece]:
        """Each has at most `size` dwells, and at least one."""
        class_of = np.zeros(256, dtype=np.intp)
        class_of[list(self.codes)] = range(len(self.codes))
        batches, before = self.tape.runs(size), BREAK
        runs = next(batches, None)
        while runs:
            following = next(batches, None)
            after = following.codes[0] if following else BREAK
            is_break = np.concatenate([[before], runs.codes, [after]]) == BREAK
            kept = np.flatnonzero(~is_break[1:-1]) if is_break[1:-1].any() else slice(None)
            if not is_break[1:-1].all():
                yield Piece(
                    classes=class_of.take(runs.codes[kept]),
                    durations=runs.durations[kept],
                    is_first=is_break[:-2][kept],
                    is_last=is_break[2:][kept],
                    next_class=int(class_of[after]),
                )
            before = runs.codes[-1]
            runs = following
