"""Coordinates for the family, with any number of hidden states.

A point is A = S Z S⁻¹ with S = diag(I, T). Z is the least realisation, padded with coordinates
that the visible states never see or never reach. By Kalman's decomposition every chain with
these observables has that form, and no value of T or of the padding changes the observables.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arithmetic import balls
from ....arithmetic.kinds import Array, Floats, Mask
from ....theory.excursions import split
from ..member import Member, may_be_negative
from .basis import Basis

_NUDGE = 1e-30  # Complex-step derivatives are exact to rounding, however small the step.


@dataclass(frozen=True)
class FamilyPoint:
    """One matrix S Z S⁻¹ with the given observables. Its entries may be negative.

    A step away from it is a vector of `dimension` numbers. The first m(m − 1) mix the rows of T,
    and the others are added to the free entries of Z.

    Attributes
    ----------
    core, change
        Z and T.
    unseen
        For each padded coordinate, True if the visible states never see it, and False if they
        never reach it.
    sizes, axes
        If they are known, the size of each entry, and the directions in which steps are taken.
    """

    least: Basis
    core: Floats
    change: Floats
    unseen: tuple[bool, ...] = ()
    sizes: Floats | None = None
    axes: Floats | None = None

    @property
    def hidden(self) -> int:
        return len(self.change)

    @cached_property
    def free(self) -> Mask:
        """The entries of Z that the observables do not depend on."""
        free = np.zeros(self.core.shape, dtype=bool)
        for k, unseen in enumerate(self.unseen, len(self.least.matrix)):
            if unseen:
                free[k] = True
            else:
                free[1:, k] = True  # Row 0 is left to make the columns sum correctly.
        return free

    @property
    def dimension(self) -> int:
        return self.hidden * (self.hidden - 1) + int(self.free.sum())

    @cached_property
    def rate(self) -> float:
        """The rate at which a typical hidden state is left, or 1 in discrete time."""
        hidden_diagonal = np.diag(self.least.matrix)[self.least.visible :]
        return float(abs(hidden_diagonal.mean())) if self.least.continuous else 1.0

    @cached_property
    def scales(self) -> Floats:
        """The size of a typical entry at each place, from the observables."""
        if self.sizes is not None:
            return self.sizes
        v = self.least.visible
        _, entry, exit_, _ = split(self.least.matrix, v)
        mass, p = self.least.mass[v:], self.least.stationary[v:]
        scale = np.full(self.core.shape, self.rate / self.hidden)
        scale[v:, :v] = mass @ entry / self.hidden
        scale[:v, v:] = (exit_ @ p / (mass @ p))[:, None]
        return np.where(scale > 0, scale, 1.0)

    @cached_property
    def varying(self) -> Mask:
        """The entries that the family moves and that must not be negative."""
        mask = ~may_be_negative(len(self.core), self.least.continuous)
        mask[: self.least.visible, : self.least.visible] = False
        return mask

    def factors(self, steps: Array, least: Array, mass: Array) -> tuple[Array, Array]:
        """Z and S after each row of `steps`, in the kind of number of the arguments.

        `least` and `mass` are the matrix and the masses of `self.least`, as doubles or as balls.
        """
        v, m, size, r = self.least.visible, self.hidden, len(self.core), len(least)
        steps = steps if self.axes is None else steps @ self.axes
        kind, turns = np.result_type(steps, least), m * (m - 1)
        core = np.repeat(self.core[None].astype(kind), len(steps), axis=0)
        core[:, self.free] += steps[:, turns:] * self.rate
        core[:, :r, :r] = least
        core[:, 0, r:] = -(mass[1:] @ core[:, 1:r, r:])
        whole = np.repeat(np.eye(size)[None].astype(kind), len(steps), axis=0)
        mixing = steps[:, :turns].reshape(len(steps), m - 1, m)
        whole[:, v:-1, v:] = self.change[:-1] + mixing @ self.change
        # The last row makes each column of T sum to its coordinate's mass, which is 0 if padded.
        whole[:, -1, v:] = [*mass[v:], *[0] * (size - r)] - whole[:, v:-1, v:].sum(axis=1)
        return core, whole

    def matrices(self, steps: Array) -> Array:
        """The matrix after each row of `steps`, which may be real or complex."""
        core, whole = self.factors(steps, self.least.matrix, self.least.mass)
        return np.asarray(whole @ core @ np.linalg.inv(whole))

    @cached_property
    def matrix(self) -> Floats:
        return np.asarray(self.matrices(np.zeros((1, self.dimension)))[0])

    def nudged(self, step: Floats) -> Array:
        """The matrix after `step`, once for a tiny imaginary nudge along each coordinate."""
        return self.matrices(step + 1j * _NUDGE * np.eye(len(step)))

    def jacobian(self, step: Floats) -> Floats:
        """The derivatives of the entries, in units of `scales`, along the last axis."""
        return derivatives(self.nudged(step) / self.scales)

    def moved(self, step: Floats) -> "FamilyPoint":
        core, whole = self.factors(step[None], self.least.matrix, self.least.mass)
        v = self.least.visible
        return replace(self, core=core[0], change=whole[0, v:, v:])

    def split(self, rng: np.random.Generator) -> "FamilyPoint":
        """A random point near the chain in which one hidden state has become two."""
        m, share = self.hidden, rng.uniform(0.3, 0.7)
        h = int(rng.integers(m))
        change = np.pad(self.change, (0, 1))
        change[m], change[h] = share * change[h], (1 - share) * change[h]
        change[h, m], change[m, m] = 0.3, -0.3
        core = np.pad(self.core, (0, 1))
        stay = self.matrix[self.least.visible + h, self.least.visible + h]
        core[-1, -1] = stay * (rng.uniform(1, 3) if self.least.continuous else rng.uniform(-0.5, 1))
        wider = FamilyPoint(self.least, core, change, (*self.unseen, bool(rng.integers(2))))
        return wider.moved(rng.choice([0.03, 0.1, 0.3]) * rng.normal(size=wider.dimension))


def random_point(least: Basis, rng: np.random.Generator) -> FamilyPoint:
    """A rotation that gives the hidden states random shares of the steady state."""
    v, m = least.visible, least.realisation.hidden

    def frame_around(axis: Floats) -> Floats:
        """A random orthogonal matrix whose first column points along `axis`."""
        q, r = np.linalg.qr(np.column_stack([axis, rng.normal(size=(m, m - 1))]))
        return np.asarray(q * np.sign(np.diag(r)))

    shares = np.sqrt(rng.dirichlet(np.full(m, 3.0)))
    change = frame_around(shares) @ frame_around(least.mass[v:] + least.stationary[v:]).T
    change += rng.choice([0, 0.1, 0.3]) * rng.normal(size=(m, m)) / np.sqrt(m)
    # Scale the rows so that the new coordinates are probabilities.
    scaling = np.linalg.solve(change.T, least.mass[v:])
    return FamilyPoint(least, least.matrix, scaling[:, None] * change)


def in_doubles(member: Member) -> Floats:
    with balls.precision(256):
        return member.in_balls().astype(float)


def point_of(least: Basis, member: Member) -> FamilyPoint:
    """The point of a member with the least number of hidden states."""

    def reached(matrix: Floats) -> Floats:
        """B, H·B, H²·B, … side by side. A change of basis multiplies them all by T."""
        _, entry, _, block = split(matrix, least.visible)
        block = block / np.abs(np.trace(block) if least.continuous else 1)
        return np.hstack([np.linalg.matrix_power(block, k) @ entry for k in range(len(block))])

    change = reached(in_doubles(member)) @ np.linalg.pinv(reached(least.matrix))
    return FamilyPoint(least, least.matrix, change)


def derivatives(nudged: Array) -> Floats:
    """The derivatives, along the last axis, of anything computed from `FamilyPoint.nudged`."""
    return np.asarray(np.moveaxis(nudged.imag, 0, -1) / _NUDGE)
