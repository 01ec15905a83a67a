"""The errors that users see, and the limits that raise them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

MAX_FILE_BYTES = 20_000_000
MAX_STATES = 500
MAX_EXPRESSION_LENGTH = 20_000
MAX_NESTING = 50
MAX_EXPONENT = 10_000
MAX_NUMBER_DIGITS = 12_000
MAX_DIGITS = 10_000
# A closed form is refused past these sizes: nobody could print or read it.
MAX_GENERATORS = 100
MAX_TERMS = 15_000
MAX_TERM_PRODUCTS = 30_000_000
MAX_EXACT_BITS = 2_000_000_000  # in one exact result. FLINT aborts if memory runs out.


class InputError(ValueError):
    """Bad input, as a kind of `ValueError`. The message gives the cause, the place and the remedy.

    Examples
    --------
    >>> try:
    ...     mm.example("paper").subs(mu=0)
    ... except mm.InputError as error:
    ...     print(error)
    the model has no parameter mu; use one of dmu
    """


class TooLarge(InputError):
    """The exact result would pass one of the size limits."""


class OutOfTime(TooLarge):
    """An exact step was given up, because the call's time limit ran out."""


class Undecided(TooLarge):
    """No ball tells a constant from 0, and algebra does not show that it is 0."""


class UnknownName(InputError):
    """An expression holds a name that stands for nothing."""


class SeveralLumps(InputError):
    """The theory behind a quantity does not reach this chain's several hidden classes."""


class NoObserver(InputError):
    """A quantity depends on what is observed, and the model names no visible states or classes."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def shorten(text: object, length: int = 60) -> str:
    """Users' text, cut to fit in a message."""
    try:
        start = str(text)[: length + 1]
    except ValueError:  # Python does not print an integer with thousands of digits.
        return "a value with thousands of digits"
    whole = "".join(c if c.isprintable() else repr(c)[1:-1] for c in start)
    return whole if len(whole) <= length else whole[: length - 1] + "…"


def listing(items: Iterable[object], most: int = 20) -> str:
    """A comma-separated list that stops after `most` items."""
    names = [shorten(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 jump", "1,200 jumps"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def require_whole(name: str, value: object, least: int, most: float = float("inf")) -> None:
    """Refuse an argument that is not an integer in the given range."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, not {shorten(repr(value))}")
    if not least <= value.__index__() <= most:
        span = f"of at least {least}" if most == float("inf") else f"from {least} to {most:,}"
        raise InputError(f"{name} is {shorten(value)}; choose a whole number {span}")
