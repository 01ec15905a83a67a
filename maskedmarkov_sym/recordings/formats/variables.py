"""Find the recording among the arrays, lists and variables of a NumPy, MATLAB or JSON file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import TypeAlias

import numpy as np

from ...errors import InputError, listing, located, shorten
from ...files.fields import NUMBER
from ..jump_counter import PIECE, JumpCounter, PaddingFilter, without_padding
from ..labels import canonical, natural_order
from ..sequences import NARROW
from . import columns as names
from .columns import is_measurement, is_named
from .layouts import share_labels, trajectory_direction
from .options import ReadingOptions, flag
from .row_readers import direction_note
from .saved_array import SavedArray
from .tables import feed_table

# None stands for a single value, such as a comment or a sampling rate.
Variable: TypeAlias = "SavedArray | list[Variable] | dict[str, Variable] | None"
_TIMING = (names.TIME, names.LIKELY_DURATION, names.VAGUE_DURATION, f".*{names.STOP}.*")
WIDEST_TABLE = 8


def _is_single(value: object) -> bool:
    return not isinstance(value, list | dict | np.ndarray)


def as_variable(value: object) -> Variable:
    """What a library has loaded, with its lists of single values and its records as arrays."""
    if isinstance(value, np.ndarray):
        return SavedArray.of(value) if value.dtype.kind in "biufSU" else None
    if isinstance(value, dict):
        if value and all(key.isdecimal() for key in value):
            # So pandas writes a column, or the rows. Other programs sort such keys as text.
            return as_variable([value[key] for key in sorted(value, key=natural_order)])
        return {key: as_variable(x) for key, x in value.items()}
    if not isinstance(value, list):
        return None
    if all(map(_is_single, value)):
        return SavedArray.of(np.array(value, dtype=object))
    if all(isinstance(x, dict) and all(map(_is_single, x.values())) for x in value):
        keys = dict.fromkeys(key for record in value for key in record)
        return {key: as_variable([record.get(key) for record in value]) for key in keys}
    are_rows = all(isinstance(x, list) and all(map(_is_single, x)) for x in value)
    if are_rows and len(set(map(len, value))) == 1:
        return SavedArray.of(np.array(value, dtype=object))
    if any(x is not None and _is_single(x) for x in value):
        raise InputError("labels and lists are mixed; give labels, or lists of them")
    return [as_variable(x) for x in value]


def feed_variable(counter: JumpCounter, variable: Variable, options: ReadingOptions) -> None:
    if isinstance(variable, dict):
        _feed_named(counter, variable, options)
        return
    options = options.without("variable", counter.notes)
    if isinstance(variable, list):
        _feed_list(counter, variable, options)
    elif variable is None or not variable.size:
        return
    elif not variable.is_vector:
        feed_matrix(counter, variable, options)
    elif options.needs_table:
        raise InputError("this array has no columns; drop the options that name one")
    else:
        _feed_vector(counter, counter, variable)


def _feed_list(counter: JumpCounter, items: list[Variable], options: ReadingOptions) -> None:
    arrays = [x for x in items if isinstance(x, SavedArray)]
    if len(arrays) == sum(x is not None for x in items) and _are_tables(arrays, options):
        # A short table does not show what its columns hold, so all are read as one.
        rows = ([*row, str(k)] for k, table in enumerate(arrays) for row in table.rows())
        keys = [*(str(k + 1) for k in range(arrays[0].shape[1])), ""]
        feed_table(counter, enumerate(rows, 1), replace(options, group=len(keys)), keys)
        return
    heads = [x.head() for x in arrays[:100] if x.is_vector and x.size > 8]
    if len({is_measurement(x) and names.has_fractions(x) for x in heads}) > 1:
        raise InputError(
            "the list holds both labels and measurements, such as durations; save them as two "
            "variables, named states and durations"
        )
    feed_each(counter, items, options)


def _are_tables(arrays: list[SavedArray], options: ReadingOptions) -> bool:
    """Whether matrices of one width are tables of numbers, and one of them has only a few rows."""
    if {len(x.shape) for x in arrays} != {2} or len({x.shape[1] for x in arrays}) > 1:
        return False
    longest = max(arrays, key=lambda x: x.size)
    has_header = not all(map(NUMBER.fullmatch, longest.head()[:1]))
    if min(x.shape[0] for x in arrays) > NARROW or has_header or options.group is not None:
        return False
    return options.layout not in ("lines", "columns") and has_measured_column(longest)


def feed_each(counter: JumpCounter, items: Iterable[Variable], options: ReadingOptions) -> None:
    """Separate trajectories."""
    with without_padding(counter) as steps:
        for item in items:
            if isinstance(item, SavedArray) and item.is_vector and not options.needs_table:
                _feed_vector(counter, steps, item)
            elif item is not None:
                steps.close()
                feed_variable(counter, item, options)


def _feed_vector(
    counter: JumpCounter, target: JumpCounter | PaddingFilter, vector: SavedArray
) -> None:
    counter.use_unit("per step")
    for piece in vector.read(0, vector.size, PIECE):
        target.feed(counter.codebook.encode_array(piece))
    target.end_trajectories()


def _holds_data(variable: Variable) -> bool:
    if isinstance(variable, SavedArray):
        return variable.size > 1
    items = variable.values() if isinstance(variable, dict) else variable or []
    return any(map(_holds_data, items))


def _feed_named(
    counter: JumpCounter, variables: dict[str, Variable], options: ReadingOptions
) -> None:
    """The variables are the columns of a table, or trajectories, or one of them is the record."""
    found = {name: x for name, x in variables.items() if _holds_data(x)}
    are_chosen = options.variable is not None
    if options.variable is not None:
        wanted = [x.strip() for x in options.variable.split(",")]
        if absent := [x for x in wanted if x not in found]:
            raise InputError(
                f"there is no array '{shorten(absent[0])}'; give {flag('variable')} one of "
                f"{listing(found)}"
            )
        found, options = {x: found[x] for x in wanted}, replace(options, variable=None)
    if not found:
        return
    states = _state_names(counter, found, options, are_chosen)
    columns = _columns_beside(states[0], found) if len(states) == 1 else []
    used = set(columns or states)
    if len(columns) > 1 or (columns and options.needs_table):
        _feed_columns(counter, {x: found[x] for x in columns}, states[0], options)
    elif len(states) == 1:
        with located(shorten(states[0])):
            feed_variable(counter, found[states[0]], options)
    else:
        counter.notes.append(
            f"The variables {listing(states, 3)} were read as separate trajectories; "
            f"{flag('variable')} chooses among them."
        )
        feed_each(counter, (found[x] for x in states), options)
    if unused := [x for x in found if x not in used]:
        if any(is_named(x, names.LIKELY_DURATION) for x in unused) and counter.unit == "per step":
            raise InputError(
                f"of {listing(unused)}, one seems to hold durations, but not one for each state; "
                f"correct it, or choose the states alone with {flag('variable')}"
            )
        counter.notes.append(
            f"The states were taken from {listing(states, 3)}, and {listing(unused, 5)} not used; "
            f"see {flag('variable')}."
        )


def _state_names(
    counter: JumpCounter, found: dict[str, Variable], options: ReadingOptions, are_chosen: bool
) -> list[str]:
    """The variables that hold states. If there are several, they are trajectories."""
    if str(options.column) in found:
        return [str(options.column)]
    if len(found) == 1:
        return list(found)
    heads = {name: _head(x) for name, x in found.items()}
    if names.are_numbered(list(found)):
        are_measured = [is_measurement(head) for head in heads.values()]
        if all(are_measured) or not any(are_measured):
            return list(found)
    labelled = [x for x in found if not is_measurement(heads[x]) and not is_named(x, *_TIMING)]
    labelled = [x for x in labelled if not is_named(x, names.GROUP)] or labelled
    if expected := set(counter.codebook.named):
        labelled = [x for x in labelled if expected & set(map(canonical, {*heads[x]}))] or labelled
    named = [x for x in labelled if is_named(x, names.STATE)]
    if len(named) > 1:  # such as the states, beside a list of their labels
        named = [x for x in named if len(set(heads[x])) < len(heads[x])]
    if len(named or labelled) == 1:
        return named or labelled
    if labelled and not named:
        if (
            are_chosen
            or names.are_numbered(labelled)
            or all(isinstance(found[x], dict) for x in labelled)
        ):
            return labelled
        # Two arrays of one length may as well be two scorings of one trajectory.
        are_apart = len(labelled) > 2 or len({str(_sizes(found[x])) for x in labelled}) > 1
        if are_apart and share_labels([heads[x] for x in labelled]):
            return labelled
    raise InputError(
        f"which variable holds the states? Give {flag('variable')} one of {listing(found)}, or "
        "several with commas between them"
    )


def _head(variable: Variable) -> list[str]:
    """Some of a variable's first entries."""
    if isinstance(variable, SavedArray):
        return variable.head()
    if isinstance(variable, dict):
        heads = [_head(x) for x in variable.values() if _holds_data(x)]
        return next((x for x in heads if not is_measurement(x)), [])
    return [x for item in (variable or [])[:5] for x in _head(item)]


def _vectors(variable: Variable) -> list[SavedArray]:
    """The trajectories in a vector, a list of vectors, or the long rows of a matrix."""
    if isinstance(variable, list):
        vectors = [x for x in variable if isinstance(x, SavedArray) and x.is_vector]
        return vectors if len(vectors) == len(variable) else []
    if not isinstance(variable, SavedArray):
        return []
    if variable.is_vector:
        return [variable]
    is_by_rows = len(variable.shape) == 2 and not variable.by_columns
    if not is_by_rows or variable.shape[0] > variable.shape[1]:
        return []
    return [variable.row(k) for k in range(variable.shape[0])]


def _sizes(variable: Variable) -> list[int]:
    return [x.size for x in _vectors(variable)]


def _columns_beside(state: str, found: dict[str, Variable]) -> list[str]:
    """The variables with one entry for each state, the states included."""
    sizes = _sizes(found[state])
    edges = [n + 1 for n in sizes]  # times may include the end of the last dwell
    alike = [
        name
        for name, x in found.items()
        if sizes and (_sizes(x) == sizes or (_sizes(x) == edges and is_named(name, names.CLOCK)))
    ]
    # Several trajectories may be padded, which only their own reader sees.
    return alike if len(sizes) == 1 or any(is_named(x, *_TIMING) for x in alike) else []


def _feed_columns(
    counter: JumpCounter, columns: dict[str, Variable], state: str, options: ReadingOptions
) -> None:
    if options.column is None:
        counter.notes.append(f"The states were taken from {shorten(state)}; see {flag('column')}.")
        options = replace(options, column=state)
    parts = list(zip(*map(_vectors, columns.values())))
    if len(parts) == 1 or options.group not in (None, "none"):
        for vectors in parts:
            feed_table(counter, enumerate(_side_by_side(vectors), 1), options, list(columns))
        return
    # One more column tells the trajectories apart.
    rows = ([*row, str(k)] for k, vectors in enumerate(parts) for row in _side_by_side(vectors))
    keys = [*columns, ""]
    feed_table(counter, enumerate(rows, 1), replace(options, group=len(keys)), keys)


def _side_by_side(vectors: Iterable[SavedArray]) -> Iterator[list[str]]:
    return map(list, zip_longest(*(x.cells() for x in vectors), fillvalue=""))


def feed_matrix(counter: JumpCounter, matrix: SavedArray, options: ReadingOptions) -> None:
    """An array of two dimensions is a table, or has a trajectory in each row or column."""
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
