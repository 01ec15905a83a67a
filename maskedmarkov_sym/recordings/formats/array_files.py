"""Read NumPy's .npy and .npz, and MATLAB's .mat up to version 7.

NumPy's arrays are read a piece at a time, and without pickles.
"""

import io
import struct
import zlib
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
from ..labels import HIDDEN_LABEL
from .options import ReadingOptions
from .saved_array import SavedArray
from .variables import Variable, as_variable, feed_variable

_MOST_BYTES = 1 << 16  # of one entry
_ONE_READ = 1 << 24  # a damaged header must not make us reserve more memory than this
Opener = Callable[[], AbstractContextManager[IO[bytes]]]
# The types of elements, and the classes of arrays, in MathWorks' "MAT-File Format".
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_MATRIX, _COMPRESSED = 14, 15
_CHAR, _SPARSE, _DENSE = 4, 5, range(6, 16)
_COMPLEX = 0x800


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


def is_matlab(head: bytes, name: str) -> bool:
    """Version 4 has no signature, but starts with a small binary number."""
    has_signature = head.startswith(b"MATLAB ") and b"MAT-file" in head[:20]
    return has_signature or (name.lower().endswith(".mat") and b"\0\0" in head[:4])


def feed_matlab(counter: JumpCounter, stream: IO[bytes], options: ReadingOptions) -> None:
    from scipy.io import matlab

    with seekable(stream) as source, reporting_damage(".mat"):
        version = matlab.matfile_version(source)[0]
        if version == 2:
            raise InputError(
                "this is a MATLAB 7.3 file, which is HDF5; save it with save(file, '-v7')"
            )
        if version == 1:
            _check_file(memoryview(source.read()))
            source.seek(0)
        loaded = matlab.loadmat(source)
    arrays = {name: x for name, x in loaded.items() if not name.startswith("__")}
    labels = counter.codebook.expected or [HIDDEN_LABEL]
    values = {name: _plain(x, labels) for name, x in arrays.items()}
    if any(isinstance(x, matlab.MatlabOpaque) for x in arrays.values()):
        advice = "MATLAB's tables, strings and categoricals cannot be read"
        if not any(type(x) in (np.ndarray, list, dict) for x in values.values()):
            raise InputError(f"{advice}; save numbers or a cell array, or use writetable")
        counter.notes.append(f"{advice}, and were skipped.")
    if len(values) == 1 or options.variable in values:  # text is then a step for each character
        values = {name: list(x) if isinstance(x, str) else x for name, x in values.items()}
    feed_variable(counter, as_variable(values), options)


def _plain(array: Array, labels: list[str]) -> object:
    """Cells as lists, and structures as dictionaries. SciPy's `simplify_cells` loses shapes."""
    if type(array) is not np.ndarray or not array.size:  # sparse, an object of a class, or empty
        return None
    if names := array.dtype.names:
        fields = [_siblings(array[name].ravel("F"), labels) for name in names]
        records = [dict(zip(names, values)) for values in zip(*fields)]
        return records if array.size > 1 else records[0]
    if array.dtype.kind not in "OU":
        return array if array.size > 1 else array.flat[0]
    if array.size == 1:
        return str(array.flat[0]) if array.dtype.kind == "U" else _plain(array.flat[0], labels)
    items = _siblings(array.ravel(), labels)
    if _are_spelled_out(items, labels):
        return [list(str(x).strip()) for x in items if x]
    if any(isinstance(x, np.ndarray | list | dict) for x in items):
        return items
    return np.array(items, dtype=object).reshape(array.shape).squeeze().tolist()


def _siblings(cells: Array, labels: list[str]) -> list[object]:
    """Among vectors, a single number is a vector too."""
    items = [str(x) if isinstance(x, str) else _plain(x, labels) for x in cells]
    if any(isinstance(x, np.ndarray) for x in items):
        return [np.array([x]) if isinstance(x, np.generic) else x for x in items]
    return items


def _are_spelled_out(items: list[object], labels: list[str]) -> bool:
    """Whether texts are trajectories with a character for each step, and not labels."""
    if any(len(x) > 1 for x in labels) or not all(isinstance(x, str | None) for x in items):
        return False
    texts = [str(x).strip() for x in items if x]
    is_label = sum(len(x) == 1 for x in texts) >= len(texts) / 2 or len({*texts}) <= len(texts) / 2
    return not is_label and all(any(label in x for x in texts) for label in labels)


def _check_file(data: memoryview) -> None:
    """SciPy trusts the elements' types, and crashes the interpreter if one is wrong."""
    order = "<" if bytes(data[126:128]) == b"IM" else ">"
    for kind, content in _elements(data[128:], order):
        if kind == _COMPRESSED:
            unpacked = memoryview(zlib.decompressobj().decompress(content))
            kind, content = next(_elements(unpacked, order))
        _check_element(kind, content, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the content of each element."""
    while data:
        kind, size = struct.unpack_from(f"{order}II", data)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[4 : 4 + (kind >> 16)]
            size = 0
        else:
            yield kind, data[8 : 8 + size]
        data = data[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _check_element(kind: int, content: memoryview, order: str) -> None:
    if kind in _PLAIN_TYPES or (kind == _MATRIX and not content):
        return
    if kind != _MATRIX:
        raise ValueError("unknown type")
    parts = list(_elements(content, order))
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    array_class, is_complex = flags & 0xFF, bool(flags & _COMPLEX)
    if len(parts[0][1]) != 8:
        raise ValueError("wrong flags")
    if array_class in (_CHAR, _SPARSE, *_DENSE):
        # Flags, shape and name come first, and for a sparse array two lists of indices.
        count = (6 if array_class == _SPARSE else 4) + is_complex
        if len(parts) != count or any(x == _MATRIX for x, _ in parts) or len(parts[1][1]) < 4:
            raise ValueError("wrong parts")
    for part in parts:
        _check_element(*part, order)
