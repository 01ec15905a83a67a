"""Open files however they were saved."""

import codecs
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import IO, Any

from ..errors import InputError, shorten

PathLike = str | os.PathLike[str]
NPY_MAGIC = b"\x93NUMPY"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
ZIP_MAGIC = b"PK\x03\x04"
_PACKED = {"gzip": rb"\x1f\x8b", "lzma": rb"\xfd7zXZ\0", "bz2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)"}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "a spreadsheet in an old format; save it as CSV",
    rb"\x89HDF\r\n": "an HDF5 file; save its data as .npy or CSV",
    rb"PAR1\x15": "a Parquet file; save it as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which could run code when loaded; save it as .npy or CSV",
}
_BUFFER = 1 << 20
FORMULA = re.compile(r"'*(?:[=@]|[-+](?![\d.]+(?:[eE][-+]?\d+)?$).)")


@contextmanager
def opened(path: PathLike, allow_zip: bool = False) -> Iterator[io.BufferedReader]:
    """The bytes of a file, or of standard input for "-", unpacked from gzip, xz or bzip2."""
    try:
        with ExitStack() as stack:
            stream: Any  # the type stubs do not know that each of these is a BufferedReader
            if str(path) == "-":
                stream = io.BufferedReader(sys.stdin.buffer, _BUFFER)
                stack.callback(stream.detach)
            else:
                stream = stack.enter_context(open(path, "rb", buffering=_BUFFER))
            for library, magic in _PACKED.items():
                if re.match(magic, stream.peek(10)):
                    unpacked = stack.enter_context(import_module(library).open(stream))
                    stream = io.BufferedReader(_Unpacked(unpacked, library), _BUFFER)
            head = stream.peek(10)
            if head.startswith(ZIP_MAGIC) and not allow_zip:
                raise InputError("this is a spreadsheet or zip archive; save it as CSV")
            for magic, kind in _FOREIGN.items():
                if re.match(magic, head):
                    raise InputError(f"this is {kind}")
            yield stream
    except OSError as error:
        raise InputError(f"cannot read the file ({error.strerror}); check the path") from None


class _Unpacked(io.RawIOBase):
    """A decompressor's output, which can be read only once, with its errors turned into ours."""

    def __init__(self, source: io.BufferedIOBase, library: str) -> None:
        self.source, self.kind = source, "xz" if library == "lzma" else library

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with reporting_damage(self.kind):
            return self.source.readinto(buffer)


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """Guard a call to a format's library. On a damaged file, these raise errors of any type."""
    try:
        yield
    except (InputError, Warning):  # A warning is raised only where the host asks for that.
        raise
    except Exception:
        raise InputError(f"the {kind} file is damaged or cut short; save it again") from None


@contextmanager
def seekable(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """The rest of a stream, in a temporary file if it comes from a pipe or a decompressor."""
    if stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy, _BUFFER)
        copy.seek(0)
        yield copy


def decoded(stream: IO[bytes], encoding: str | None, notes: list[str]) -> Iterator[str]:
    """The text in pieces, with every line ending as a newline."""
    data = stream.read(_BUFFER)
    name = encoding or _marked_encoding(data)
    try:
        "a".encode(name or "utf-8")  # refuses codecs that are not for text, such as zip
        decoder = codecs.getincrementaldecoder(name or "utf-8")()
    except LookupError:
        raise InputError(f"unknown encoding '{shorten(name)}'; try utf-8 or cp1252") from None
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    only_ascii = True  # until then, the encoding can still turn out to be Windows-1252
    while True:
        held = decoder.getstate()[0]
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError as error:
            if name or not only_ascii or not (held + data)[: getattr(error, "start", 0)].isascii():
                raise InputError(
                    f"the file is not valid {name or 'UTF-8'} throughout; name its encoding "
                    "with --encoding, or save it as UTF-8"
                ) from None
            name, data = "cp1252", held + data
            decoder = codecs.getincrementaldecoder(name)()
            notes.append("The file is not UTF-8 and was read as Windows-1252; see --encoding.")
            continue
        if "\0" in text:
            raise InputError("this is not a text file; save it as text or as .npy")
        only_ascii = only_ascii and text.isascii()
        yield newlines.decode(text, final=not data).replace("\ufeff", "").replace("\x1a", "")
        if not data:
            return
        data = stream.read(_BUFFER)


def _marked_encoding(head: bytes) -> str | None:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    # UTF-16 without a mark shows as a zero in every other byte.
    even, odd = head[0:400:2], head[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return name
    return None
