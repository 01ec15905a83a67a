"""Write simulated trajectories in the forms that `read_jumps` reads."""

import gzip
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np

from ...arithmetic.kinds import Array
from ...errors import InputError, require_whole, shorten
from ...parallel import Progress
from ...recordings.simulation import Simulation
from ..streams import csv_text, written

_SLICE = 1 << 16
_AHEAD = 16  # trajectories that workers may finish before they are written


def _all_pieces(simulation: Simulation, trajectory: int) -> list[tuple[Array, Array | None]]:
    return list(simulation.pieces(trajectory))


def _trajectories(simulation: Simulation, count: int, executor: Executor | None) -> Iterator[Any]:
    if executor is None:
        yield from map(simulation.pieces, range(count))
        return
    for start in range(0, count, _AHEAD):
        yield from executor.map(
            partial(_all_pieces, simulation), range(count)[start : start + _AHEAD]
        )


def _text(cells: list[str], front: str, states: Array, times: Array | None) -> Iterator[bytes]:
    lines = np.array([f"{front}{cell}\n".encode() for cell in cells])
    for start in range(0, len(states), _SLICE):
        part = states[start : start + _SLICE]
        if times is None:
            yield lines.take(part).tobytes().replace(b"\0", b"")
        else:
            pairs = zip(part.tolist(), times[start : start + _SLICE].tolist())
            yield "".join(f"{front}{cells[k]},{time!r}\n" for k, time in pairs).encode()


def write_simulation(
    simulation: Simulation,
    path: str,
    trajectories: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> None:
    """One label a line; CSV for dwells or several trajectories; .npy and .gz by the name."""
    count = 1 if trajectories is None else trajectories
    require_whole("trajectories", count, 1)
    header = (
        ["trajectory"] * (trajectories is not None)
        + ["state"]
        + ["duration"] * simulation.continuous
    )
    if broken := [name for name in simulation.labels if not name.isprintable()]:
        raise InputError(f"the label '{shorten(broken[0])}' does not fit on a line; rename it")
    tabular = len(header) > 1 or path.lower().removesuffix(".gz").endswith(".csv")
    cells = [csv_text([[name]])[:-1] if tabular else name for name in simulation.labels]
    array = np.array(simulation.labels) if path.lower().endswith(".npy") else None
    if path.lower().endswith(".dwt") or (array is not None and simulation.continuous):
        raise InputError("dwell lists are written as CSV; name the file .csv or .csv.gz")
    with ExitStack() as stack:
        stream: Any = sys.stdout.buffer if path == "-" else stack.enter_context(written(path))
        if path.lower().endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", 4, stream, mtime=0))
        if array is not None:
            shape = (simulation.steps,) if trajectories is None else (count, simulation.steps)
            form = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, form)
        elif len(header) > 1:
            stream.write(csv_text([header]).encode())
        done = 0
        for k, pieces in enumerate(_trajectories(simulation, count, executor), 1):
            for states, times in pieces:
                if array is None:
                    stream.writelines(
                        _text(cells, f"{k}," * (trajectories is not None), states, times)
                    )
                else:
                    stream.write(array.take(states).tobytes())
                done += len(states)
                if progress:
                    progress(done, count * simulation.steps)
