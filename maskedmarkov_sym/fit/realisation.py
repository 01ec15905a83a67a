"""From jump probabilities to the smallest matrix that produces them (Ho and Kalman)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from flint import arb, arb_mat, fmpq

from ..arithmetic import balls, linear
from ..arithmetic.enclosures import INFINITE, Enclosure
from ..arithmetic.field import Field
from ..arithmetic.kinds import Array
from ..errors import InputError
from ..evaluation.ball_chain import ball_sum
from ..model import graph
from ..model.chain import one_hidden_class
from ..theory.excursions import escape, split
from ..theory.fluxes import lumped
from ..theory.steady_state import steady_state

_BOUND_TERMS = 600


class NoValidChain(InputError):
    """No chain of the size asked for has these observables."""


@dataclass(frozen=True)
class Realisation:
    """A matrix with the right observables and column sums. Its entries may be negative.

    Every chain with these observables and as many hidden states is S·matrix·S⁻¹.
    """

    field: Field
    matrix: Array
    visible: int
    continuous: bool
    rounded: bool = False  # the observables were floats, and were moved by rounding errors

    @property
    def hidden(self) -> int:
        return len(self.matrix) - self.visible

    @cached_property
    def stationary(self) -> Array:
        try:
            p = steady_state(self.matrix, partial(linear.solve, self.field))
        except ZeroDivisionError:
            raise NoValidChain(
                "these observables have no unique steady state; keep one connected set of states"
            ) from None
        masses = [*p[: self.visible], *([p[self.visible :].sum()] if self.hidden else [])]
        if min(map(self.field.sign, masses)) <= 0:
            raise NoValidChain(
                "these observables give a visible state, or the hidden ones, no positive "
                "probability; check them, and leave out states that are never revisited"
            )
        return p

    def transformed(self, change: Array) -> Array:
        """S·matrix·S⁻¹ for S = diag(I, change)."""
        whole = linear.identity(len(self.matrix))
        whole[self.visible :, self.visible :] = change
        return linear.solve(self.field, whole.T, linear.product(whole, self.matrix).T).T

    def model_free(self) -> Enclosure:
        """A lower bound from the observables alone: Eq. (5), or Eq. (24) cut short if larger."""
        v, field = self.visible, self.field
        coarse = lumped(self.matrix * self.stationary, one_hidden_class(len(self.matrix), v))
        edges = linear.elementwise(field.sign, coarse) > 0
        if (edges != edges.T).any():
            return INFINITE
        # Signed entries widen the balls at every step, hence the high precision.
        with balls.precision(4096):
            p = linear.elementwise(field.ball, self.stationary)
            direct, *blocks = split(linear.elementwise(field.ball, self.matrix), v)
            total = _known_terms(direct * p[:v])
            if self.hidden:
                entry, exit_, block = (linear.to_flint(x, arb_mat) for x in blocks)
                ahead = exit_ * escape(block, block**0, self.continuous).inv()
                step = block
                if self.continuous:
                    step = (block * (1 / (64 * abs(block.trace()))).mid()).exp()
                # Lumping the excursions that end within one step can only lower the sum.
                for k in range(_BOUND_TERMS):
                    later = step * entry
                    total += _known_terms(linear.from_flint(ahead * (entry - later)) * p[:v])
                    entry = later
                    if self.continuous and k % 24 == 23:
                        step = step * step
                total += _known_terms(linear.from_flint(ahead * entry) * p[:v])
            low = max(total.lower(), _known_terms(linear.elementwise(field.ball, coarse)).lower())
        return Enclosure(max(low, arb(0)), arb.pos_inf())


def _known_terms(fluxes: Array) -> arb:
    """The sum of f over the pairs that are surely positive; the others could only add to it."""
    positive = np.asarray(fluxes > 0, dtype=bool)
    pairs = graph.pairs(positive & positive.T)
    return ball_sum((fluxes[i, j], fluxes[j, i]) for i, j in pairs)


def _pivots(field: Field, matrix: Array, most: int, noise: fmpq | None) -> list[tuple[int, int]]:
    """Rows and columns of a largest invertible part, up to `most` of each."""
    work = matrix
    found: list[tuple[int, int]] = []
    while len(found) < most and work.size:
        if noise is None:
            places = (at for at, x in np.ndenumerate(work.T) if not field.is_zero(x))
            j, i = next(places, (-1, -1))
        else:
            i, j = divmod(int(np.argmax(abs(work))), work.shape[1])
        if i < 0 or (noise is not None and abs(work[i, j]) <= noise):
            break
        found.append((i, j))
        work = work - np.outer(work[:, j], work[i] / work[i, j])
    return found


def realise(
    field: Field,
    direct: Array,
    term: Callable[[int], Array],
    count: int,
    continuous: bool,
    most: int,
    noise: fmpq | None = None,
) -> Realisation | None:
    """The least realisation of C Hᵏ B = term(k) for k < count.

    None means that `most` hidden states are too few, or that the terms do not determine one.
    With `noise`, rational values that differ by less than that count as equal.
    """
    v = len(direct)

    def equal(a: Array, b: Array) -> bool:
        return all(abs(x) <= noise if noise else field.is_zero(x) for x in np.ravel(a - b))

    rows, columns = min((count + 1) // 2, most + 1), min(count // 2, most + 1)
    entry, exit_, block = (np.empty(shape, dtype=object) for shape in ((0, v), (v, 0), (0, 0)))
    if rows:
        hankel = np.block([[term(a + b) for b in range(columns + 1)] for a in range(rows)])
        pivots = _pivots(field, hankel[:, : columns * v], most + 1, noise)
        if len(pivots) > most:
            return None
        if pivots:
            i, j = (np.array(side) for side in zip(*pivots))
            both = linear.solve(field, hankel[np.ix_(i, j)], hankel[np.ix_(i, [*range(v), *j + v])])
            entry, block, exit_ = both[:, :v], both[:, v:], hankel[:v, j]
    made = islice(linear.power_products(exit_, block, entry), count)
    if not all(equal(x, term(k)) for k, x in enumerate(made)):
        return None
    m = len(block)
    matrix = np.block([[direct, exit_], [entry, block]])
    found = Realisation(field, matrix, v, continuous)
    if m:
        # The mass of a hidden vector is its chance to leave at some time. Give each axis mass 1.
        leaving = escape(block, linear.identity(m), continuous)
        try:
            mass = linear.solve(field, leaving.T, exit_.sum(axis=0)[:, None])[:, 0]
        except ZeroDivisionError:
            return None
        heavy = next((k for k in range(m) if not field.is_zero(mass[k])), None)
        if heavy is None:
            return None
        change = linear.identity(m)
        change[heavy] += mass - 1
        matrix = found.transformed(change)
    excess = matrix[:, :v].sum(axis=0) - int(not continuous)
    if continuous:  # the diagonal of the direct rates is implied
        matrix[range(v), range(v)] -= excess
    elif all(abs(x) <= 1000 * noise if noise else field.is_zero(x) for x in excess):
        matrix[:, :v] /= 1 + excess
    else:
        return None
    return Realisation(field, matrix, v, continuous, noise is not None)
