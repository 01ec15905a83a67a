"""One time limit for a whole call, which its long steps consult.

The limit is held in a context variable, so each thread has its own.
"""

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

from .errors import InputError, OutOfTime, shorten

TIME_LIMIT = 180.0  # A sparse chain of 500 states takes a third of this.
_FOR_ONE_VALUE = 60.0  # outside a call that has a time limit
_GRACE = 1.0  # seconds, in which exact steps may still confirm what was found in time
_RAN_OUT = "the time limit ran out; give a longer one"
_END: ContextVar[float | None] = ContextVar("end", default=None)


@contextmanager
def time_limited(seconds: float) -> Iterator[None]:
    """All work inside shares these seconds. An outer limit that ends sooner still holds."""
    if not isinstance(seconds, numbers.Real) or not float(seconds) > 0:
        raise InputError(f"the time limit is {shorten(seconds)}; give it in seconds, above 0")
    end, outer = monotonic() + float(seconds), _END.get()
    token = _END.set(end if outer is None else min(end, outer))
    try:
        yield
    finally:
        _END.reset(token)


class Clock:
    """Tells long work when to stop and report what it has.

    Without `seconds` of its own, it runs to the call's time limit, if there is one.
    """

    def __init__(self, seconds: float | None = None) -> None:
        end = _END.get() if seconds is None else None
        self._end = monotonic() + (seconds or _FOR_ONE_VALUE) if end is None else end

    def expired(self) -> bool:
        return self.seconds_left() < 0

    def require_time(self) -> None:
        """For a step of a library's loop, which can only be left by an exception."""
        if self.expired():
            raise OutOfTime(_RAN_OUT)

    def seconds_left(self) -> float:
        return self._end - monotonic()


def require_time() -> None:
    """For exact steps, which have nothing to report before they are done."""
    end = _END.get()
    if end is not None and monotonic() > end + _GRACE:
        raise OutOfTime(_RAN_OUT)
