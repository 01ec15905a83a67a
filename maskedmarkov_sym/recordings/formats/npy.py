"""Read NumPy's .npy and .npz without loading an array whole, and without pickles."""

import io
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from math import prod
from typing import IO, NamedTuple
from zipfile import ZipFile

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic

from ...arithmetic.kinds import Array
from ...errors import InputError, shorten
from ...files.streams import reporting_damage, seekable
from ..jump_counter import JumpCounter
from .options import ReadingOptions
from .saved_array import SavedArray
from .variables import Variable, feed_variable

_MOST_BYTES = 1 << 16  # of one entry
_ONE_READ = 1 << 24  # a damaged header must not make us reserve more memory than this
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class _Header(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype[np.generic]


def feed_npy(counter: JumpCounter, stream: IO[bytes], options: ReadingOptions) -> None:
    header = _read_header(stream)
    _require_plain(header)
    # One trajectory is read in one pass, so a pipe needs no copy.
    is_one_pass = len(header.shape) < 2 and not header.dtype.names and not options.needs_table
    with nullcontext(stream) if is_one_pass else seekable(stream) as source:
        offset = source.tell() if source.seekable() else None
        feed_variable(counter, _variable(header, lambda: nullcontext(source), offset), options)


def feed_npz(counter: JumpCounter, archive: ZipFile, options: ReadingOptions) -> None:
    variables = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with reporting_damage(".npz"), archive.open(name) as member:
                header, offset = _read_header(member), member.tell()
            if header.shape and header.dtype.hasobject and options.variable in (None, name[:-4]):
                _require_plain(header)
            variables[name[:-4]] = _variable(header, partial(archive.open, name), offset)
    feed_variable(counter, variables, options)


def _read_header(stream: IO[bytes]) -> _Header:
    with reporting_damage(".npy"):
        version = read_magic(stream)[0]
        if version == 3:  # NumPy's public readers take no UTF-8, but they do take escapes.
            text = _read_exactly(stream, int.from_bytes(stream.read(4), "little")).decode()
            escaped = text.encode("ascii", "backslashreplace")
            stream = io.BytesIO(len(escaped).to_bytes(4, "little") + escaped)
        read = read_array_header_1_0 if version == 1 else read_array_header_2_0
        header = _Header(*read(stream))
        if min(header.shape, default=0) < 0 or max((prod(header.shape), *header.shape)) > 1 << 48:
            raise ValueError("no array has this shape")
    return header


def _require_plain(header: _Header) -> None:
    dtype = header.dtype
    kinds = {x[0].kind for x in dtype.fields.values()} if dtype.fields else {dtype.kind}
    if not kinds <= set("biufSUmM") or not 0 < dtype.itemsize <= _MOST_BYTES:
        raise InputError(
            f"the array holds {shorten(dtype)}; save numbers or strings. Objects are not loaded, "
            "since they are pickles: save trajectories of different lengths with np.savez(file, "
            "*trajectories)"
        )


def _variable(header: _Header, opener: Opener, offset: int | None) -> Variable:
    """An array, or one for each field of a record array. A pipe has no `offset`."""
    size = header.dtype.itemsize

    def read(field: str | None, first: int, count: int, most: int) -> Iterator[Array]:
        _require_plain(header)
        with reporting_damage(".npy"), opener() as stream:
            for start in range(first, first + count, most):
                if offset is not None:  # other readers may share the stream
                    stream.seek(offset + start * size)
                data = _read_exactly(stream, min(most, first + count - start) * size)
                piece = np.frombuffer(data, header.dtype)
                piece = piece[field] if field else piece
                if piece.dtype.kind == "U":
                    _require_unicode(piece)
                yield piece

    if header.dtype.names:
        return {x: SavedArray(header.shape, partial(read, x)) for x in header.dtype.names}
    return SavedArray(header.shape, partial(read, None), header.by_columns)


def _read_exactly(stream: IO[bytes], size: int) -> bytes:
    parts = []
    while size:
        parts.append(stream.read(min(size, _ONE_READ)))
        if not parts[-1]:
            raise EOFError
        size -= len(parts[-1])
    return b"".join(parts)


def _require_unicode(piece: Array) -> None:
    numbers = np.ascontiguousarray(piece).view(piece.dtype.str[0] + "u4")
    if numbers.max(initial=0) > 0x10FFFF:
        raise ValueError("this is no character")
