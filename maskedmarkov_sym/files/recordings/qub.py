"""Read QuB's .dwt: segments, each a trajectory, whose lines hold a class and milliseconds."""

import re
from collections.abc import Iterable
from itertools import chain

import numpy as np

from ...errors import InputError, shorten
from ...recordings.jump_counter import JumpCounter
from ...recordings.labels import BREAK
from .text import BATCH, is_comment, parse_duration


def feed_dwt(counter: JumpCounter, lines: Iterable[str]) -> None:
    counter.use_unit("per second")
    codes: list[int] = []
    seconds: list[float] = []
    heading_line, announced, found = 0, None, 0
    # A heading closes the segment before it, so one is added to close the last.
    for number, line in enumerate(chain(lines, ["Segment:"]), 1):
        fields, is_heading = line.replace(";", " ").split(), line.lstrip().startswith("Segment:")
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
            seconds.append(parse_duration(fields[1], number, counter.codebook) / 1000)
            codes.append(counter.codebook[fields[0]] if seconds[-1] else BREAK)
            found += 1
        if is_heading or len(codes) >= BATCH:
            counter.feed(np.array(codes, dtype=np.uint8), np.array(seconds))
            codes, seconds = [], []
