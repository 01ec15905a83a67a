"""Well-conditioned coordinates for the family, and its points for any number of hidden states.

A point is A = S Z S⁻¹ with S = diag(I, T). Z is the least realisation, padded with coordinates
that the visible states never see or never reach. By Kalman's decomposition every chain with
these observables has that form, and no value of T or of the padding changes the observables.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
from flint import arb_mat, ctx

from ...arithmetic import balls, internals, linear
from ...arithmetic.kinds import Array
from ...theory.excursions import split
from ..realisation import Realisation

_BITS = 1024  # the least realisation can be very badly conditioned


class Frame:
    """The realisation in its balanced basis. There a reversible chain is a rotation away."""

    def __init__(self, realisation: Realisation) -> None:
        self.realisation, self.visible = realisation, realisation.visible
        self.continuous = realisation.continuous
        with balls.precision(_BITS):
            self._change = _balancing(realisation)
            matrix, self.mass = (x.astype(float) for x in self.precise())
            p = linear.elementwise(realisation.field.ball, realisation.stationary)
            self.stationary = (self._change @ p).astype(float)
        self.matrix = matrix

    def precise(self) -> tuple[Array, Array]:
        """The matrix and each coordinate's mass, as balls with no digit lost."""
        source = self.realisation
        with balls.precision(_BITS + ctx.prec):
            change = linear.to_flint(self._change, arb_mat)
            inverse = change.inv()
            matrix = linear.to_flint(linear.elementwise(source.field.ball, source.matrix), arb_mat)
            return linear.from_flint(change * matrix * inverse), linear.from_flint(inverse).sum(0)

    def random_point(self, rng: np.random.Generator) -> "Point":
        """A rotation that gives the hidden states random shares of the steady state."""
        v = self.visible
        m = len(self.matrix) - v

        def frame_around(axis: Array) -> Array:
            q, r = np.linalg.qr(np.column_stack([axis, rng.normal(size=(m, m - 1))]))
            return np.asarray(q * np.sign(np.diag(r)))

        shares = np.sqrt(rng.dirichlet(np.full(m, 3.0)))
        change = frame_around(shares) @ frame_around(self.mass[v:] + self.stationary[v:]).T
        change += rng.choice([0, 0.1, 0.3]) * rng.normal(size=(m, m)) / np.sqrt(m)
        return Point(self, self.matrix, np.linalg.solve(change.T, self.mass[v:])[:, None] * change)

    def locate(self, chain: Array) -> "Point":
        """The point of a member with the least number of hidden states."""

        def reached(matrix: Array) -> Array:
            _, entry, _, block = split(matrix, self.visible)
            block = block / np.abs(np.trace(block) if self.continuous else 1)
            return np.hstack([np.linalg.matrix_power(block, k) @ entry for k in range(len(block))])

        return Point(self, self.matrix, reached(chain) @ np.linalg.pinv(reached(self.matrix)))


def _balancing(source: Realisation) -> Array:
    """diag(I, G) such that both Gramians are equal and diagonal in the new basis."""
    v, m = source.visible, source.hidden
    root = np.array([source.field.ball(p).sqrt() for p in source.stationary[:v]], dtype=object)
    _, entry, exit_, block = split(linear.elementwise(source.field.ball, source.matrix), v)
    context, unit = mpmath.mp.clone(), np.eye(m, dtype=int).astype(object)
    context.prec = _BITS // 2

    def gramian_root(h: Array, b: Array) -> Any:
        if source.continuous:
            system = -np.kron(h, unit) - np.kron(unit, h)
        else:
            system = np.kron(unit, unit) - np.kron(h, h)
        right = linear.to_flint((b @ b.T).reshape(-1, 1), arb_mat)
        found = linear.to_flint(system, arb_mat).solve(right, algorithm="approx").entries()
        numbers = [context.mpf(tuple(map(int, x.mid().man_exp()))) for x in found]
        return context.cholesky(context.matrix(np.reshape(numbers, (m, m)).tolist()), tol=0)

    reach, view = gramian_root(block, entry * root), gramian_root(block.T, exit_.T / root)
    left, values, _ = context.svd_r(view.T * reach)
    change = context.diag([1 / context.sqrt(x) for x in values]) * left.T * view.T
    whole = linear.identity(v + m)
    whole[v:, v:] = [[internals.exact_mpf(x) for x in row] for row in change.tolist()]
    return whole


@dataclass(frozen=True)
class Point:
    """Z and T. `unseen` tells, for each padded coordinate, which of the two kinds it is."""

    frame: Frame
    core: Array
    change: Array
    unseen: tuple[bool, ...] = ()

    @cached_property
    def free(self) -> Array:
        """The entries of Z that the observables do not depend on."""
        least = len(self.frame.matrix)
        rows = np.array([False] * least + list(self.unseen))
        columns = np.array([False] * least + [not x for x in self.unseen])
        free = rows[:, None] | columns
        free[0] = False  # row 0 makes the columns sum correctly
        return np.asarray(free)

    @property
    def dimension(self) -> int:
        return len(self.change) * (len(self.change) - 1) + int(self.free.sum())

    def parts(self, steps: Array, least: Array, mass: Array) -> tuple[Array, Array]:
        """Z and S after each row of `steps`, in the kind of number that `least` has."""
        v, m, size, r = self.frame.visible, len(self.change), len(self.core), len(least)
        kind, turns = np.result_type(steps, least), m * (m - 1)
        core = np.repeat(self.core[None].astype(kind), len(steps), axis=0)
        core[:, self.free] += steps[:, turns:] * self.rate
        core[:, :r, :r] = least
        core[:, 0, r:] = -(mass[1:] @ core[:, 1:r, r:])
        whole = np.repeat(np.eye(size)[None].astype(kind), len(steps), axis=0)
        whole[:, v:-1, v:] = (
            self.change[:-1] + steps[:, :turns].reshape(len(steps), m - 1, m) @ self.change
        )
        whole[:, -1, v:] = [*mass[v:], *[0] * (size - r)] - whole[:, v:-1, v:].sum(axis=1)
        return core, whole

    @cached_property
    def rate(self) -> float:
        """The size of a typical entry."""
        v, least = self.frame.visible, self.frame.matrix
        return float(abs(np.diag(least)[v:].mean())) if self.frame.continuous else 1.0

    def matrices(self, steps: Array) -> Array:
        core, whole = self.parts(steps, self.frame.matrix, self.frame.mass)
        return np.asarray(whole @ core @ np.linalg.inv(whole))

    @cached_property
    def matrix(self) -> Array:
        return np.asarray(self.matrices(np.zeros((1, self.dimension)))[0])

    def moved(self, step: Array) -> "Point":
        core, whole = self.parts(step[None], self.frame.matrix, self.frame.mass)
        v = self.frame.visible
        return replace(self, core=core[0], change=whole[0, v:, v:])

    def split(self, rng: np.random.Generator) -> "Point":
        """Near the chain in which one hidden state has become two."""
        m, share = len(self.change), rng.uniform(0.3, 0.7)
        h = int(rng.integers(m))
        change = np.pad(self.change, (0, 1))
        change[m], change[h] = share * change[h], (1 - share) * change[h]
        change[h, m], change[m, m] = 0.3, -0.3
        core = np.pad(self.core, (0, 1))
        stay = self.matrix[self.frame.visible + h, self.frame.visible + h]
        core[-1, -1] = stay * (rng.uniform(1, 3) if self.frame.continuous else rng.uniform(-0.5, 1))
        wider = Point(self.frame, core, change, (*self.unseen, bool(rng.integers(2))))
        return wider.moved(rng.choice([0.03, 0.1, 0.3]) * rng.normal(size=wider.dimension))
