"""Write simulated trajectories in the forms that `read_jumps` reads."""

import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import partial

import numpy as np

from ...arithmetic.kinds import Floats, Integers
from ...errors import InputError, require_whole, shorten
from ...files.output import content_suffix, csv_text, written
from ...parallel import Progress
from ..simulation import Piece, Simulation

_LINES_AT_ONCE = 1 << 16
_AHEAD = 16  # trajectories that workers may finish before they are written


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
    if broken := [name for name in simulation.labels if not name.isprintable()]:
        raise InputError(f"the label '{shorten(broken[0])}' does not fit on a line; rename it")
    suffix = content_suffix(path)
    is_npy, is_csv = suffix == ".npy", suffix == ".csv"
    if suffix in (".npz", ".mat", ".xlsx", ".json"):
        raise InputError(f"{suffix} can be read, but not written; name the file .txt, .csv or .npy")
    if suffix == ".dwt" or (is_npy and len(simulation.columns) > 1):
        raise InputError("dwells and marks are written as CSV; name the file .csv or .csv.gz")
    columns = ["trajectory"] * (trajectories is not None) + simulation.columns
    header = ",".join(columns) + "\n" if columns[1:] else ""  # The states alone need none.
    cells = [csv_text([[x]])[:-1] if header or is_csv else x for x in simulation.labels]
    labels, done = np.array(simulation.labels), 0
    with nullcontext(sys.stdout.buffer) if path == "-" else written(path) as stream:
        if is_npy:
            shape = (simulation.steps,) if trajectories is None else (count, simulation.steps)
            form = {"descr": labels.dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(stream, form)
        else:
            stream.write(header.encode())
        for number, pieces in enumerate(_trajectories(simulation, count, executor), 1):
            starts = cells if trajectories is None else [f"{number},{cell}" for cell in cells]
            for states, times in pieces:
                if is_npy:
                    stream.write(labels.take(states).tobytes())
                else:
                    stream.writelines(_text_lines(starts, states, times))
                done += len(states)
                if progress:
                    progress(done, count * simulation.steps)


def _trajectories(
    simulation: Simulation, count: int, executor: Executor | None
) -> Iterator[Iterable[Piece]]:
    if executor is None:
        yield from map(simulation.pieces, range(count))
        return
    for start in range(0, count, _AHEAD):
        numbers = range(start, min(start + _AHEAD, count))
        yield from executor.map(partial(_all_pieces, simulation), numbers)


def _all_pieces(simulation: Simulation, trajectory: int) -> list[Piece]:
    """A worker can send back a list, but no generator."""
    return list(simulation.pieces(trajectory))


def _text_lines(starts: list[str], states: Integers, times: Floats | None) -> Iterator[bytes]:
    """A line for each step or dwell. That of state k begins with `starts[k]`."""
    lines = np.array([f"{text}\n".encode() for text in starts])
    for first in range(0, len(states), _LINES_AT_ONCE):
        part = slice(first, first + _LINES_AT_ONCE)
        if times is None:  # NumPy pads the shorter lines with zero bytes
            yield lines.take(states[part]).tobytes().replace(b"\0", b"")
        else:
            dwells = zip(states[part].tolist(), times[part].tolist())
            yield "".join(f"{starts[k]},{time!r}\n" for k, time in dwells).encode()
