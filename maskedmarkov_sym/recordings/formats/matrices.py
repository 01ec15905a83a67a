"""Read an array of two dimensions: a table, or a trajectory in each row or column."""

from ...errors import InputError
from ..jump_counter import PIECE, JumpCounter
from ..padding import PaddingFilter, without_padding
from ..sequences import NARROW
from .columns import is_measurement
from .options import ReadingOptions, flag
from .orientation import trajectory_direction
from .row_readers import direction_note
from .saved_array import SavedArray
from .tables import feed_table

WIDEST_TABLE = 8


def feed_matrix(counter: JumpCounter, matrix: SavedArray, options: ReadingOptions) -> None:
    if len(matrix.shape) > 2:
        shape = tuple(n for n in matrix.shape if n != 1)
        if len(shape) > 2:
            raise InputError(f"the array has the shape {matrix.shape}; save at most two dimensions")
        matrix = SavedArray(shape, matrix.read, matrix.by_columns)
    direction = options.layout if options.layout in ("lines", "columns") else None
    if direction is None:
        height, width = matrix.shape
        upright = matrix.transposed() if height <= WIDEST_TABLE < width else matrix
        if options.needs_table or has_measured_column(upright):
            feed_table(counter, enumerate(upright.rows(), 1), options)
            return
        direction = trajectory_direction(matrix.corner())
        if direction is None and width <= NARROW < height:
            raise InputError(
                f"an array of shape {matrix.shape} may be a table or many short trajectories; "
                f"choose a {flag('column')}, or give {flag('layout', 'lines')} if each row is a "
                f"trajectory, or {flag('layout', 'columns')} if each column is"
            )
        if direction == "columns" or (direction is None and height > width):
            counter.notes.append(direction_note(direction or "lines"))
    counter.use_unit("per step")
    with without_padding(counter) as steps:
        _feed_rows(steps, matrix.transposed() if direction == "columns" else matrix)


def has_measured_column(matrix: SavedArray) -> bool:
    """Whether some of a few columns hold times or durations, and others can hold states."""
    if matrix.shape[1] > WIDEST_TABLE or matrix.shape[0] <= NARROW:
        return False
    measured = [is_measurement(list(column)) for column in zip(*matrix.corner())]
    return any(measured) and not all(measured)


def _feed_rows(steps: PaddingFilter, matrix: SavedArray) -> None:
    """Each row is a trajectory."""
    encode, (rows, length) = steps.counter.codebook.encode_array, matrix.shape
    if matrix.by_columns:  # the trajectories take turns
        for piece in matrix.read(0, matrix.size, max(PIECE // rows, 1) * rows):
            codes = encode(piece)
            for row in range(rows):
                steps.feed(codes[row::rows], row)
        steps.end_trajectories()
        return
    done = 0
    for piece in matrix.read(0, matrix.size, PIECE):
        codes = encode(piece)
        while len(codes):
            part, codes = codes[: length - done], codes[length - done :]
            steps.feed(part)
            done = (done + len(part)) % length
            if not done:
                steps.end_trajectories()
