"""Read QuB's .dwt: segments, each a trajectory, whose lines hold a class and milliseconds."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain, islice

import numpy as np

from ...errors import InputError, shorten
from ...files.fields import NUMBER, split
from ...files.numerals import learn_notation
from ..jump_counter import JumpCounter
from ..labels import BREAK
from .text import BATCH, is_comment, parse_duration

_SAMPLING = re.compile(rf"Sampling\(ms\):\s*(?=\S{{1,60}}(?!\S))({NUMBER.pattern})")
_END = "Segment: past the last"


def feed_dwt(counter: JumpCounter, lines: Iterable[str]) -> None:
    counter.use_unit("per second")
    lines = iter(lines)
    first = list(islice(lines, BATCH))
    # QuB itself groups no digits, and writes the decimal mark of its country.
    notation = learn_notation({x[1] for x in map(_fields, first) if len(x) == 2}, ";")
    if notation.thousands:
        counter.notes += filter(None, [notation.note])
    codes: list[int] = []
    seconds: list[float] = []
    heading_line, announced, found = 0, None, 0
    # A heading closes the segment before it, so one is added to close the last.
    for number, line in enumerate(chain(first, lines, [_END]), 1):
        fields, is_heading = _fields(line), line.lstrip().startswith("Segment:")
        if is_heading:
            if announced not in (None, found):
                counter.notes.append(
                    f"The segment at line {heading_line} announces {announced} dwells but has "
                    f"{found}."
                )
            match = re.search(r"Dwells:\s*(\d{1,12})", line)
            heading_line, announced, found = number, int(match[1]) if match else None, 0
            codes.append(BREAK)
            seconds.append(0)
        elif fields and heading_line and not is_comment(line, counter.codebook):
            if len(fields) != 2:
                raise InputError(
                    f"line {number} is '{shorten(line)}'; a dwell is a class and a duration"
                )
            seconds.append(
                parse_duration(notation.plain(fields[1]), number, counter.codebook) / 1000
            )
            codes.append(counter.codebook[fields[0]] if seconds[-1] else BREAK)
            found += 1
        if is_heading or len(codes) >= BATCH:
            counter.feed(np.array(codes, dtype=np.uint8), np.array(seconds))
            codes, seconds = [], []
        if is_heading and line != _END:
            _update_frame(counter, line)


def _fields(line: str) -> list[str]:
    return split(line.replace(";", " "), None)


def _update_frame(counter: JumpCounter, heading: str) -> None:
    """Keep the longest frame of which every segment's sampling interval is a multiple."""
    match = _SAMPLING.search(heading)
    frame = Fraction(match[1].replace(",", ".")) / 1000 if match else Fraction(0)
    if not 1e-100 < frame < 1e100 or (counter.steps and counter.frame is None):
        counter.frame = None
        return
    if counter.steps and counter.frame != float(frame):
        earlier = Fraction(str(counter.frame))
        frame = Fraction(
            math.gcd(frame.numerator, earlier.numerator),
            math.lcm(frame.denominator, earlier.denominator),
        )
    counter.frame = float(frame)
