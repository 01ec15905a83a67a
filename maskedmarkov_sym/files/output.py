"""Write a file whole or not at all, and write in place to what cannot be replaced."""

import csv
import gzip
import io
import os
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, cast

from ..errors import InputError
from .streams import FORMULA, PathLike

_PACKERS = {".gz": "gzip", ".xz": "lzma", ".bz2": "bz2"}
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(\d+)(?:/task/\d+)?)/fd/(\d+)")
_MOST_LINKS = 40


def content_suffix(path: PathLike) -> str:
    """The ending that tells a file's format: ".npy" for both a.npy and a.npy.gz."""
    name = Path(str(path).lower())
    return name.with_suffix("").suffix if name.suffix in _PACKERS else name.suffix


@contextmanager
def written(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream to a file, which is packed if its name ends in .gz, .xz or .bz2."""
    packer = _PACKERS.get(Path(path).suffix.lower())
    try:
        with _destination(path) as stream:
            if packer is None:
                yield stream
                return
            # Without a name and a time in its header, equal results give equal files.
            with (
                gzip.GzipFile("", "wb", 4, stream, mtime=0)
                if packer == "gzip"
                else import_module(packer).open(stream, "wb")
            ) as packed:
                yield cast(IO[bytes], packed)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}); choose another path") from None


def _destination(path: PathLike) -> AbstractContextManager[IO[bytes]]:
    if (descriptor := _descriptor(path)) is not None:
        sys.stdout.flush()  # What was printed earlier comes first.
        return open(descriptor, "wb", closefd=False)
    target = Path(os.path.realpath(path))
    if not target.exists():
        return _replacing(target)
    if not target.is_file():  # a pipe or a device
        return open(path, "wb")
    # A new file would part from the old one's other names, and from its owner and write protection.
    status, folder = target.stat(), target.parent
    is_ours = not hasattr(os, "getuid") or status.st_uid == os.getuid()
    if status.st_nlink == 1 and is_ours and all(os.access(x, os.W_OK) for x in (target, folder)):
        return _replacing(target)
    return _overwriting(target)


def _descriptor(path: PathLike) -> int | None:
    """The open file for which a path such as /dev/stdout stands.

    To open that path anew would empty a file to which the shell has redirected the output.
    """
    link = os.fspath(path)
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(link)
        link = os.path.join(os.path.realpath(folder), name)
        if match := _DESCRIPTOR.fullmatch(link):
            return int(match[2]) if match[1] in (None, str(os.getpid())) else None
        if not os.path.islink(link):
            break
        link = os.path.join(os.path.dirname(link), os.readlink(link))
    return None


@contextmanager
def _replacing(target: Path) -> Iterator[IO[bytes]]:
    scratch = target.with_name(f".{target.name[:50]}.{uuid.uuid4().hex[:8]}.part")
    try:
        with open(scratch, "xb") as stream:
            yield stream
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _overwriting(target: Path) -> Iterator[IO[bytes]]:
    """The old content is touched only once the new is complete, and the disk has room for it."""
    with open(target, "r+b", buffering=0) as file, tempfile.TemporaryFile() as scratch:
        yield scratch
        old_size, new_size = file.seek(0, os.SEEK_END), scratch.tell()
        with open(file.fileno(), "r+b", closefd=False) as stream:
            try:
                scratch.seek(old_size)
                shutil.copyfileobj(scratch, stream)
                stream.flush()
            except OSError:
                file.truncate(old_size)
                raise
            stream.seek(0)
            scratch.seek(0)
            shutil.copyfileobj(scratch, stream)
            stream.truncate(new_size)


def require_writable(path: PathLike) -> None:
    folder = Path(os.path.realpath(path)).parent
    if Path(path).is_dir() or not (
        Path(path).exists() or (folder.is_dir() and os.access(folder, os.W_OK))
    ):
        raise InputError(f"cannot write {path}; name a file in a folder that exists")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    buffer = io.StringIO()
    guarded = ([f"'{x}" if FORMULA.match(str(x)) else x for x in row] for row in rows)
    csv.writer(buffer, lineterminator="\n").writerows(guarded)
    return buffer.getvalue()


def write_text(path: PathLike, text: str) -> None:
    """As UTF-8."""
    with written(path) as stream:
        stream.write(text.encode(errors="backslashreplace"))
