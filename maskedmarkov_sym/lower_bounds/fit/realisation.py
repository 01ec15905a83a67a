"""From jump probabilities to the smallest matrix that produces them (Ho and Kalman)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice

import numpy as np
from flint import fmpq

from ...arithmetic import linear
from ...arithmetic.field import Field
from ...arithmetic.kinds import ExactArray, Place
from ...errors import InputError
from ...model.inquiries import one_hidden_class
from ...theory.excursions import escape, split
from ...theory.steady_state import steady_state
from .member import Member

NOT_DECAYING = (
    "no chain has these observables, since their excursions do not die away; check their signs, "
    "and give exact numbers if the rates span many decades"
)


class NoValidChain(InputError):
    """No chain of the size asked for has these observables."""


@dataclass(frozen=True)
class Realisation:
    """A matrix with the right observables and column sums. Its entries may be negative.

    Every chain with these observables and as many hidden states is S·matrix·S⁻¹. `rounded` means
    that the observables were floats, which this matrix matches only up to rounding errors.
    It is not `exact` if it belongs to a chain that was rounded far past the digits shown.
    """

    field: Field
    matrix: ExactArray
    visible: int
    continuous: bool
    rounded: bool = False
    exact: bool = True
    known_stationary: ExactArray | None = None

    @property
    def hidden(self) -> int:
        return len(self.matrix) - self.visible

    @cached_property
    def stationary(self) -> ExactArray:
        if self.known_stationary is not None:
            return self.known_stationary
        try:
            p = steady_state(self.matrix, partial(linear.solve, self.field))
        except ZeroDivisionError:
            raise NoValidChain(
                "these observables have no unique steady state; keep one connected set of states"
            ) from None
        masses = [p[states].sum() for states in one_hidden_class(len(p), self.visible)]
        if min(map(self.field.sign, masses)) <= 0:
            raise NoValidChain(
                "these observables give a visible state, or the hidden ones, no positive "
                "probability; check them, and leave out states that are never revisited"
            )
        return p

    def transformed(self, change: ExactArray) -> ExactArray:
        """S·matrix·S⁻¹ for S = diag(I, change)."""
        v, found = self.visible, self.matrix.copy()
        found[v:] = linear.product(change, found[v:])
        found[:, v:] = linear.solve(self.field, change.T, found[:, v:].T).T
        return found

    def member(self, matrix: ExactArray, exact: bool = True) -> Member:
        """A matrix with these observables as a `Member`. The caller checks that it is valid."""
        return Member(self.field, matrix, self.visible, self.continuous, exact and self.exact)


@dataclass(frozen=True, kw_only=True)
class JumpSeries:
    """The direct jumps V, and the terms C Hᵏ B = term(k) for k < count, as exact numbers.

    With `noise`, the numbers are rational, and those that differ by no more count as equal.
    """

    field: Field
    direct: ExactArray
    term: Callable[[int], ExactArray]
    count: int
    continuous: bool
    noise: fmpq | None = None

    def realise(self, most: int) -> Realisation | None:
        """The least realisation; None if `most` hidden states are too few or none is determined."""
        matrix = self._ho_kalman(most)
        if matrix is None:
            return None
        v = len(self.direct)
        _, entry, exit_, block = split(matrix, v)
        made = islice(linear.power_products(exit_, block, entry), self.count)
        if not all(self._is_zero(x - self.term(k)) for k, x in enumerate(made)):
            return None
        found = Realisation(self.field, matrix, v, self.continuous, rounded=self.noise is not None)
        if found.hidden:
            change = _unit_masses(found)
            if change is None:
                return None
            matrix = found.transformed(change)
        excess = matrix[:, :v].sum(axis=0) - (0 if self.continuous else 1)
        if self.continuous:  # The diagonal of the direct rates is implied.
            matrix[range(v), range(v)] -= excess
        elif self._is_zero(excess, slack=1000):
            matrix[:, :v] /= 1 + excess
        else:
            return None
        return replace(found, matrix=matrix)

    def _is_zero(self, values: ExactArray, slack: int = 1) -> bool:
        if self.noise is None:
            return all(map(self.field.is_zero, values.flat))
        return all(abs(x) <= slack * self.noise for x in values.flat)

    def _ho_kalman(self, most: int) -> ExactArray | None:
        """A matrix in some hidden basis, read off an invertible part of the block Hankel matrix."""
        if not self.count:
            return self.direct.copy()
        v = len(self.direct)
        rows, columns = min((self.count + 1) // 2, most + 1), min(self.count // 2, most + 1)
        hankel = np.block([[self.term(a + b) for b in range(columns + 1)] for a in range(rows)])
        pivots = list(islice(self._pivots(hankel[:, : columns * v]), most + 1))
        if len(pivots) > most:
            return None
        if not pivots:
            return self.direct.copy()
        # The first v columns give B. Moving the pivots' columns on by one block gives H.
        i, j = np.transpose(pivots)
        wanted = hankel[np.ix_(i, [*range(v), *(j + v)])]
        entry_and_hidden = linear.solve(self.field, hankel[np.ix_(i, j)], wanted)
        return np.block([[self.direct, hankel[:v, j]], [entry_and_hidden]])

    def _pivots(self, work: ExactArray) -> Iterator[Place]:
        """The rows and columns of a largest invertible part, by Gaussian elimination."""
        while work.size:
            if self.noise is None:  # Exact numbers can take the first entry that is not 0.
                places = (at for at, x in np.ndenumerate(work.T) if not self.field.is_zero(x))
                j, i = next(places, (0, 0))
            else:
                i, j = divmod(int(np.argmax(abs(work))), work.shape[1])
            if self._is_zero(np.array([work[i, j]])):
                return
            yield i, j
            work = work - np.outer(work[:, j], work[i] / work[i, j])


def _unit_masses(source: Realisation) -> ExactArray | None:
    """A change of the hidden basis after which the hidden columns sum as a chain's do.

    The mass of a hidden vector is its chance to leave at some time. Each axis must have mass 1.
    """
    _, _, exit_, block = split(source.matrix, source.visible)
    leaving = escape(block, linear.identity(source.hidden), source.continuous)
    try:
        mass = linear.solve(source.field, leaving.T, exit_.sum(axis=0)[:, None])[:, 0]
    except ZeroDivisionError:
        return None
    for k, axis_mass in enumerate(mass):
        if not source.field.is_zero(axis_mass):
            change = linear.identity(source.hidden)
            change[k] += mass - 1
            return change
    return None
