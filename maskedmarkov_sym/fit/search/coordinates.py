"""Well-conditioned coordinates for the family, and its points for any number of hidden states.

A point is A = S Z S⁻¹ with S = diag(I, T). Z is the least realisation, padded with coordinates
that the visible states never see or never reach. By Kalman's decomposition every chain with
these observables has that form, and no value of T or of the padding changes the observables.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import mpmath
import numpy as np
from flint import arb_mat, ctx, fmpq

from ...arithmetic import balls, internals, linear
from ...arithmetic.kinds import Array, BallArray, ExactArray, Floats, Mask
from ...theory.excursions import split
from ..member import Member, may_be_negative
from ..realisation import Realisation

_BITS = 1024  # The least realisation can be very badly conditioned.
_NUDGE = 1e-30  # Complex-step derivatives are exact to rounding, however small the step.


class BalancedRealisation:
    """The least realisation in its balanced basis. There a reversible chain is a rotation away.

    `matrix` and `stationary` are doubles in that basis. `mass` is the total probability that a
    unit of each coordinate stands for.
    """

    def __init__(self, realisation: Realisation) -> None:
        self.realisation, self.visible = realisation, realisation.visible
        self.continuous = realisation.continuous
        with balls.precision(_BITS):
            self._change = _balancing(realisation)
            self.matrix, self.mass = (x.astype(float) for x in self.precise())
            p = linear.elementwise(realisation.field.ball, realisation.stationary)
            self.stationary = (self._change @ p).astype(float)

    def precise(self) -> tuple[BallArray, BallArray]:
        """The matrix and each coordinate's mass, as balls with no digit lost."""
        source = self.realisation
        with balls.precision(_BITS + ctx.prec):
            change = linear.to_flint(self._change, arb_mat)
            inverse = change.inv()
            matrix = linear.to_flint(linear.elementwise(source.field.ball, source.matrix), arb_mat)
            return linear.from_flint(change * matrix * inverse), linear.from_flint(inverse).sum(0)

    def random_point(self, rng: np.random.Generator) -> "FamilyPoint":
        """A rotation that gives the hidden states random shares of the steady state."""
        v, m = self.visible, self.realisation.hidden

        def frame_around(axis: Floats) -> Floats:
            """A random orthogonal matrix whose first column points along `axis`."""
            q, r = np.linalg.qr(np.column_stack([axis, rng.normal(size=(m, m - 1))]))
            return np.asarray(q * np.sign(np.diag(r)))

        shares = np.sqrt(rng.dirichlet(np.full(m, 3.0)))
        change = frame_around(shares) @ frame_around(self.mass[v:] + self.stationary[v:]).T
        change += rng.choice([0, 0.1, 0.3]) * rng.normal(size=(m, m)) / np.sqrt(m)
        # Scale the rows so that the new coordinates are probabilities.
        scaling = np.linalg.solve(change.T, self.mass[v:])
        return FamilyPoint(self, self.matrix, scaling[:, None] * change)

    def locate(self, member: Member) -> "FamilyPoint":
        """The point of a member with the least number of hidden states."""
        with balls.precision(256):
            # Adding a rational 0 turns any plain integer among the entries into a rational.
            chain = linear.elementwise(member.field.ball, member.matrix + fmpq(0)).astype(float)

        def reached(matrix: Floats) -> Floats:
            """B, H·B, H²·B, … side by side. A change of basis multiplies them all by T."""
            _, entry, _, block = split(matrix, self.visible)
            block = block / np.abs(np.trace(block) if self.continuous else 1)
            return np.hstack([np.linalg.matrix_power(block, k) @ entry for k in range(len(block))])

        return FamilyPoint(self, self.matrix, reached(chain) @ np.linalg.pinv(reached(self.matrix)))


def _balancing(source: Realisation) -> ExactArray:
    """diag(I, G) such that both Gramians are equal and diagonal in the new basis."""
    v, m = source.visible, source.hidden
    root = np.array([source.field.ball(p).sqrt() for p in source.stationary[:v]], dtype=object)
    _, entry, exit_, block = split(linear.elementwise(source.field.ball, source.matrix), v)
    context, unit = mpmath.mp.clone(), np.eye(m, dtype=int).astype(object)
    context.prec = _BITS // 2

    def gramian_root(h: BallArray, b: BallArray) -> mpmath.matrix:
        """The Cholesky factor of W, where W − h·W·hᵀ = b·bᵀ, or for rates −h·W − W·hᵀ = b·bᵀ."""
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
    """

    least: BalancedRealisation
    core: Floats
    change: Floats
    unseen: tuple[bool, ...] = ()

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

        `least` and `mass` are those of the balanced realisation, as doubles or as balls.
        """
        v, m, size, r = self.least.visible, self.hidden, len(self.core), len(least)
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


def derivatives(nudged: Array) -> Floats:
    """The derivatives, along the last axis, of anything computed from `FamilyPoint.nudged`."""
    return np.asarray(np.moveaxis(nudged.imag, 0, -1) / _NUDGE)
