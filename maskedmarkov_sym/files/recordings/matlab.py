"""Read MATLAB's .mat files, up to version 7."""

import warnings
from typing import IO

import numpy as np

from ...errors import InputError
from ...recordings.jump_counter import JumpCounter
from ..streams import reporting_damage, seekable
from .options import ReadingOptions
from .variables import as_variable, feed_variable


def is_matlab(head: bytes, name: str) -> bool:
    """Version 4 has no signature, but starts with a small binary number."""
    has_signature = head.startswith(b"MATLAB ") and b"MAT-file" in head[:20]
    return has_signature or (name.lower().endswith(".mat") and b"\0\0" in head[:4])


def feed_matlab(counter: JumpCounter, stream: IO[bytes], options: ReadingOptions) -> None:
    from scipy.io import matlab

    with seekable(stream) as source, reporting_damage(".mat"):
        if matlab.matfile_version(source)[0] == 2:
            raise InputError(
                "this is a MATLAB 7.3 file, which is HDF5; save it with save(file, '-v7')"
            )
        with warnings.catch_warnings(action="ignore"):
            loaded = matlab.loadmat(source, simplify_cells=True)
    values = {name: x for name, x in loaded.items() if not name.startswith("__")}
    if any(isinstance(x, matlab.MatlabOpaque) for x in values.values()):
        advice = "MATLAB's tables, strings and categoricals cannot be read"
        if not any(type(x) in (np.ndarray, list, dict) for x in values.values()):
            raise InputError(f"{advice}; save numbers or a cell array, or use writetable")
        counter.notes.append(f"{advice}, and were skipped.")
    if len(values) == 1 or options.variable in values:  # text is then a step for each character
        values = {name: list(x) if isinstance(x, str) else x for name, x in values.items()}
    feed_variable(counter, as_variable(values), options)
