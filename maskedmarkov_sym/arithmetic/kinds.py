"""Names for the kinds of number and of array, for use in annotations."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Integers = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
ExactArray = NDArray[np.object_]  # of `Exact` numbers
BallArray = NDArray[np.object_]  # of FLINT's `arb`
Array = NDArray[Any]  # of any one kind of number, for code that serves them all

Place = tuple[int, int]  # a row and a column of a matrix: the target and the source


class Scalar(Protocol):
    """What a formula asks of a number. Exact numbers, balls, doubles and SymPy all offer it."""

    def __add__(self, other: Any, /) -> Any: ...
    def __sub__(self, other: Any, /) -> Any: ...
    def __rsub__(self, other: Any, /) -> Any: ...
    def __mul__(self, other: Any, /) -> Any: ...
    def __truediv__(self, other: Any, /) -> Any: ...
    def __rtruediv__(self, other: Any, /) -> Any: ...


Number = TypeVar("Number", bound=Scalar)
Solver = Callable[[Array, Array], Array]  # from M and b to M⁻¹·b, in one kind of number
