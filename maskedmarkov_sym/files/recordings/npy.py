"""Read NumPy's .npy, with one trajectory or one in each row, without loading the file whole."""

from typing import IO

import numpy as np
from numpy.lib.format import read_array_header_1_0, read_array_header_2_0, read_magic

from ...errors import InputError, shorten
from ...recordings.jump_counter import PIECE, JumpCounter
from ...recordings.sequences import is_one_trajectory


def feed_npy(counter: JumpCounter, stream: IO[bytes]) -> None:
    try:
        read_header = read_array_header_1_0 if read_magic(stream)[0] == 1 else read_array_header_2_0
        shape, by_columns, dtype = read_header(stream)
    except (ValueError, SyntaxError):
        raise InputError("the .npy file is damaged; save it again") from None
    if dtype.kind not in "biufSU" or not dtype.itemsize:
        raise InputError(f"the .npy file holds {shorten(dtype)}; save integers or strings")
    counter.use_unit("per step")
    rows = 1 if is_one_trajectory(shape) else shape[0]
    # In an array that is saved by columns, the trajectories take turns. Else each is stored whole.
    interleaved = rows if by_columns else 1
    for _ in range(rows // interleaved):
        left = int(np.prod(shape)) // rows
        while left:
            steps = min(left, max(PIECE // interleaved, 1))
            size = steps * interleaved * dtype.itemsize
            data = stream.read(size)
            if len(data) < size:
                raise InputError("the .npy file is cut short; save it again")
            codes = counter.codebook.encode_array(np.frombuffer(data, dtype))
            for row in range(interleaved):
                counter.feed(codes[row::interleaved], group=row)
            left -= steps
        counter.end_trajectories()
