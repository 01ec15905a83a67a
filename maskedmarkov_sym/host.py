"""Keep the results independent of the program that calls us, and leave its settings alone."""

import decimal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from threadpoolctl import threadpool_limits


def decimals(digits: int, rounding: str = decimal.ROUND_HALF_EVEN) -> decimal.Context:
    """A context with every setting given, since the host may have changed the defaults."""
    traps = [decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow]
    return decimal.Context(digits, rounding, decimal.MIN_EMIN, decimal.MAX_EMAX, 1, 0, [], traps)


@contextmanager
def default_arithmetic() -> Iterator[None]:
    """The usual rules for decimals and doubles, in this thread only. It is a decorator too."""
    with (
        decimal.localcontext(decimals(28)),
        np.errstate(divide="warn", over="warn", under="ignore", invalid="warn"),
    ):
        yield


_LOCK, _LIMIT = threading.Lock(), ExitStack()
_searches = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """On small matrices, more threads only wait for each other and change the rounding.

    Their number is global. So the first search to start sets it, and the last to end restores it.
    """
    global _searches
    with _LOCK:
        if not _searches:
            _LIMIT.enter_context(threadpool_limits(1, "blas"))
        _searches += 1
    try:
        yield
    finally:
        with _LOCK:
            _searches -= 1
            if not _searches:
                _LIMIT.close()
