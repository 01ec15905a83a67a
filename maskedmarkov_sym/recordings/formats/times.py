"""Numbers, clock times and dates as exact decimals, whose differences carry no rounding noise."""

import math
import re
from datetime import date
from decimal import Decimal

from ...errors import InputError, shorten
from ...files.fields import NUMBER
from ...files.numerals import GROUPED, Notation

DAY = 86_400
_CLOCK = re.compile(
    r"(?:(?P<days>-?\d{1,6}) days?,? )?(?P<parts>\d{1,6}(?::\d\d?){1,2})(?P<fraction>[.,]\d{1,18})?"
    r"\s*(?P<half>[AaPp][Mm])?\s*(?:Z|UTC|(?P<sign>[-+])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?"
)
_DATE = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?:(?:T|,? +)(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WORDED_DATES = [
    re.compile(rf"{start}[ -](?P<year>\d{{4}})(?P<rest>,? .+)?", re.IGNORECASE)
    for start in (rf"(?P<day>\d\d?)\.?[ -]{_MONTH},?", rf"{_MONTH} (?P<day>\d\d?),?")
]


def _match_date(text: str) -> re.Match[str] | None:
    """A date's three numbers and its time, also where the month has its English name."""
    if match := _DATE.fullmatch(text):
        return match
    for pattern in _WORDED_DATES:
        if worded := pattern.fullmatch(text):
            month = _MONTHS.index(worded["month"].casefold()) + 1
            return _DATE.fullmatch(
                f"{worded['year']}-{month}-{worded['day']}{worded['rest'] or ''}"
            )
    return None


def is_time(text: str) -> bool:
    """Whether a cell is a number, a clock time or a date."""
    return _is_number(text) or bool(_CLOCK.fullmatch(text) or _match_date(text))


def _is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or GROUPED.fullmatch(text))


class TimeFormat:
    """How a column writes its times, as learnt from its first cells."""

    def __init__(self, cells: list[str], notation: Notation) -> None:
        first = next(filter(is_time, cells[:100]), "0")
        self.notation, self.in_seconds = notation, not _is_number(first)
        self._has_dates = bool(_match_date(first))
        self.guess = ""  # what was assumed, if the cells allow two readings
        self._day_first = True
        self.is_time_of_day = bool(_CLOCK.fullmatch(first)) and first.count(":") == 2
        if self.is_time_of_day:  # A stopwatch runs on past 24 hours, and never wraps around.
            self.is_time_of_day = all(0 <= (self.read(x) or 0) <= DAY for x in cells)
        if re.fullmatch(r"\d+:\d\d?", first):
            self.guess = f"Times such as {first} were read as minutes and seconds."
        elif (match := _match_date(first)) and len(match[1]) < 4:
            self._choose_date_order(cells, first)

    def _choose_date_order(self, cells: list[str], example: str) -> None:
        """The order in which most dates exist and, among equals, they lie closest together."""
        scores = {}
        for day_first in (True, False):
            self._day_first = day_first  # `read` goes by this
            times = [x for x in map(self.read, cells) if x is not None]
            scores[day_first] = (-len(times), max(times) - min(times) if times else 0)
        self._day_first = scores[True] <= scores[False]
        if scores[True][0] == scores[False][0] and scores[True] != scores[False]:
            self.guess = (
                f"Dates such as {example} were read with the "
                f"{'day' if self._day_first else 'month'} first; write year-month-day to be sure."
            )

    def require_clear(self, cell: str) -> None:
        """Refuse a cell that `read` may get wrong."""
        if not self.in_seconds:
            self.notation.require_clear(cell)
        elif (_CLOCK.fullmatch if self._has_dates else _match_date)(cell):
            raise InputError(
                f"'{shorten(cell)}' mixes dates with bare clock times; give every time its date, "
                "or let the hours run on, as in 25:30:00"
            )

    def read(self, cell: str) -> Decimal | None:
        """The time in a cell, or None if it holds none of this kind."""
        text = cell.strip()
        if not self.in_seconds:
            text = self.notation.plain(text)
            return _number(text) if NUMBER.fullmatch(text) else None
        if not (match := _match_date(text)):
            return _clock_seconds(text, has_date=False)
        first, second, third = int(match[1]), int(match[3]), int(match[4])
        if len(match[1]) == 4:
            year, month, day = first, second, third
        else:
            year = third if len(match[4]) == 4 else 2000 + third
            day, month = (first, second) if self._day_first else (second, first)
        try:
            midnight = date(year, month, day).toordinal() * DAY
        except ValueError:
            return None
        seconds = _clock_seconds(match[5] or "0:00", has_date=True)
        return None if seconds is None else midnight + seconds


def _number(text: str) -> Decimal:
    """A number as written, but 0.30000000000000004 as the 0.3 that it stands for."""
    text = text.replace(",", ".")
    if len(text) > 16 and "." in text:
        value = float(text)
        short = f"{value:.13g}"
        if abs(float(short) - value) <= 2 * math.ulp(value):
            return Decimal(short)
    return Decimal(text)


def _clock_seconds(text: str, has_date: bool) -> Decimal | None:
    if not (match := _CLOCK.fullmatch(text)):
        return None
    parts = [int(x) for x in match["parts"].split(":")]
    if len(parts) == 2:
        parts = [*parts, 0] if has_date or match["half"] else [0, *parts]
    hours, minutes, seconds = parts
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].lower() == "pm" else 0)
    if match["sign"]:
        offset = 60 * int(match["hours"]) + int(match["minutes"] or 0)
        minutes -= offset if match["sign"] == "+" else -offset
    whole = int(match["days"] or 0) * DAY + 3600 * hours + 60 * minutes + seconds
    return whole + Decimal("0" + (match["fraction"] or "").replace(",", "."))


def clock_text(seconds: float) -> str:
    """A time difference as days and a clock time. NaN gives an empty cell."""
    if math.isnan(seconds):
        return ""
    minutes, nanoseconds = divmod(round(seconds * 10**9), 60 * 10**9)
    days, minutes = divmod(minutes, 24 * 60)
    clock = f"{minutes // 60}:{minutes % 60:02}:{nanoseconds / 10**9:012.9f}"
    return f"{days} days, {clock}" if days else clock


def last_digit(times: list[Decimal | None]) -> Decimal:
    """The place to which times were rounded, such as 0.001. For whole numbers it is 1."""
    places = (int(x.normalize().as_tuple().exponent) for x in times if x)
    return Decimal(10) ** min(0, min(places, default=0))
