"""Read JSON, which is loaded whole, and JSON Lines, which are read one at a time."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from ...errors import InputError
from ..jump_counter import JumpCounter
from ..labels import Codebook
from .options import ReadingOptions
from .saved_array import cell_text
from .tables import feed_table
from .text import BATCH
from .variables import WIDEST_TABLE, as_variable, feed_each, feed_variable

_OPENING = re.compile(
    r"""\s*(?:(?:#|//).*\n\s*){0,20}"""
    r"""(?:\{\s*["'}]|\[\s*(?:[\[\]{"']|(?:-?\d[\d.eE+-]*|null|true|false|NaN)\s*[,\]]))"""
)
# Fractions stay as they were written, so that differences of times are exact.
_DECODER = json.JSONDecoder(parse_float=str, parse_constant=str)


def is_json(start: str, codebook: Codebook) -> bool:
    """Lines such as [0, 1] are labels if the user names one."""
    return bool(_OPENING.match(start)) and not any(x[0] in "[{" for x in codebook.named)


def feed_json(counter: JumpCounter, pieces: Iterable[str], options: ReadingOptions) -> None:
    try:
        values = _values(_lines(pieces))
        first = list(islice(values, 2)) or [None]
        if len(first) == 1:
            _feed_document(counter, first[0], options)
        elif _is_record(first[0]):
            _feed_records(counter, chain(first, values), options)
        else:
            _feed_list_lines(counter, chain(first, values), options)
    except RecursionError:
        raise InputError("the JSON nests too deeply; give labels, or lists of labels") from None


def _feed_document(counter: JumpCounter, value: object, options: ReadingOptions) -> None:
    if isinstance(value, dict) and {"columns", "data"} <= value.keys():  # pandas' "split"
        keys, rows = value["columns"], value["data"]
        if isinstance(rows, list) and all(isinstance(x, list) for x in (keys, *rows)):
            value = [dict(zip(map(str, keys), row)) for row in rows]
    if isinstance(value, list) and value and all(map(_is_record, value)):
        _feed_records(counter, value, options)
    elif isinstance(value, dict) and options.variable is not None:  # even numbers are then names
        feed_variable(counter, {key: as_variable(x) for key, x in value.items()}, options)
    else:
        feed_variable(counter, as_variable(value), options)


def _feed_records(counter: JumpCounter, values: Iterable[object], options: ReadingOptions) -> None:
    """Each record is a row of a table, whose columns are the keys of the first records."""
    records, options = map(_record, values), options.without("variable", counter.notes)
    sample = list(islice(records, BATCH))
    if keys := list(dict.fromkeys(key for record in sample for key in record)):
        rows = ([cell_text(record.get(key)) for key in keys] for record in chain(sample, records))
        feed_table(counter, enumerate(rows, 1), options, keys)


def _feed_list_lines(
    counter: JumpCounter, values: Iterator[object], options: ReadingOptions
) -> None:
    """Each line is a trajectory or, if all lines are equally short, a table's row."""
    sample = list(islice(values, 20))
    lengths = {len(x) if isinstance(x, list) else 0 for x in sample}
    if len(lengths) == 1 and 0 < max(lengths) <= WIDEST_TABLE:
        feed_variable(counter, as_variable([*sample, *values]), options)
        return
    counter.notes.append("Each line of JSON was read as a trajectory.")
    feed_each(counter, map(as_variable, chain(sample, values)), options)


def _is_record(value: object) -> bool:
    return isinstance(value, dict) and not any(isinstance(x, list) for x in value.values())


def _record(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise InputError("the JSON mixes records with other values; give records only")
    return value


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    """Whole lines, however long."""
    held: list[str] = []
    for piece in pieces:
        *complete, rest = piece.split("\n")
        for line in complete:
            yield "".join([*held, line])
            held = []
        held.append(rest)


def _values(lines: Iterator[str]) -> Iterator[object]:
    """The value on each line or, if the first line is no whole value, that of the whole text."""
    is_first = True
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith(("#", "//")):
            continue
        try:
            value = _decoded(line, number)
        except InputError:
            if not is_first:
                raise
            value = _decoded("\n".join([line, *lines]), number)
        is_first = False
        yield value


def _decoded(text: str, first_line: int) -> object:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = f"line {first_line + error.lineno - 1}: {error.msg}"
    except ValueError:
        cause = "a number has thousands of digits"
    raise InputError(
        f"the JSON is damaged or cut short ({cause}); save it again, or name another --layout"
    )
