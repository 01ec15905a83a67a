"""The least realisation in a basis in which doubles can work with it."""

from functools import cached_property

import mpmath
import numpy as np
from flint import arb, arb_mat, ctx

from ....arithmetic import balls, internals, linear
from ....arithmetic.kinds import BallArray, ExactArray, Floats, Mask
from ....theory.excursions import escape, split
from ..realisation import NOT_DECAYING, NoValidChain, Realisation

_BITS = 1024  # The least realisation can be very badly conditioned.
_PER_DECADE = 2
POWERS = 3  # The higher ones bring out slow modes that few excursions reach.


class Basis:
    """`matrix` and `stationary` are doubles in this basis.

    `mass` is the total probability that a unit of each coordinate stands for. By default the basis
    is the balanced one, in which a reversible chain is only a rotation away.
    """

    def __init__(self, realisation: Realisation, change: ExactArray | None = None) -> None:
        self.realisation, self.visible = realisation, realisation.visible
        self.continuous = realisation.continuous
        with balls.precision(_BITS):
            self._change = _balancing(realisation) if change is None else change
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

    @cached_property
    def always_absent(self) -> Mask:
        """The entries that are 0 throughout the family: a visible state has no hidden neighbour."""
        source, v = self.realisation, self.visible
        mask = np.zeros(self.matrix.shape, dtype=bool)
        for j in range(v):
            mask[v:, j] = mask[j, v:] = all(map(source.field.is_zero, source.matrix[v:, j]))
        return mask

    @cached_property
    def entry_rates(self) -> Floats:
        """From each visible state into all hidden ones together."""
        entry = split(self.matrix, self.visible).entry_block
        return np.asarray(self.mass[self.visible :] @ entry)

    @cached_property
    def decay_rates(self) -> Floats:
        block = split(self.matrix, self.visible).hidden_block
        rates = abs(np.linalg.eigvals(escape(block, np.eye(len(block)), self.continuous)))
        return np.sort(np.maximum(rates, 1e-16 * rates.max()))

    @cached_property
    def frequencies(self) -> Floats:
        """Values of s for a Laplace transform. The highest show which transitions are absent."""
        lowest, highest = self.decay_rates[0] / 10, self.decay_rates[-1] * 1e4
        count = _PER_DECADE * np.log10(highest / lowest) + len(self.decay_rates)
        return np.geomspace(lowest, highest, int(count))

    def _arrivals(self, matrix: BallArray) -> list[arb_mat]:
        """(s − H)⁻ⁿ B for each n, and each frequency. A change of basis multiplies all by T."""
        _, entry, _, block = (linear.to_flint(x, arb_mat) for x in split(matrix, self.visible))
        outflow, unit = escape(block, block**0, self.continuous), block**0
        inverses = [
            (outflow + unit * arb(s)).solve(unit, algorithm="approx") for s in self.frequencies
        ]
        return [x**n * entry for n in range(1, POWERS + 1) for x in inverses]

    @cached_property
    def transforms(self) -> Floats:
        """[n, s, i, j]: C (s − H)⁻ⁿ B in any basis. For probabilities, H − I takes H's place."""
        with balls.precision(_BITS):
            matrix = self.precise()[0]
            exit_ = linear.to_flint(split(matrix, self.visible).exit_block, arb_mat)
            found = np.array([linear.from_flint(exit_ * x) for x in self._arrivals(matrix)], float)
        found = found.reshape(POWERS, -1, *found.shape[1:])
        return np.where(found > 1e-100 * found.max(axis=(2, 3), keepdims=True), found, 0)

    def nearest_to(self, chain: Floats) -> "Basis":
        """The basis in which the realisation is most like a chain, whose diagonal is not used.

        There each entry has all its digits, however small it is.
        """
        v, size = self.visible, len(chain)
        with balls.precision(_BITS):
            given = linear.elementwise(arb, chain * ~np.eye(size, dtype=bool))
            given += np.diag((0 if self.continuous else 1) - given.sum(axis=0))
            matrix, mass = self.precise()
            transposed = self._transposed_change(matrix, given)
            # Scale the rows so that the new coordinates are probabilities.
            scaling = transposed.solve(linear.to_flint(mass[v:, None], arb_mat), algorithm="approx")
            change = linear.from_flint(transposed.transpose()) * linear.from_flint(scaling)
            whole = self._change.copy()
            whole[v:, v:] = linear.elementwise(balls.rational, change @ self._change[v:, v:])
        return Basis(self.realisation, whole)

    def _transposed_change(self, start: BallArray, goal: BallArray) -> arb_mat:
        """Tᵀ for the T that takes the arrivals of one matrix to the other's, by least squares."""
        tables = [np.hstack(list(map(linear.from_flint, self._arrivals(x)))) for x in (start, goal)]
        sizes = tables[1].sum(axis=0)  # Each column is to count alike.
        used = sizes.astype(float) > 0
        known, wanted = (linear.to_flint(x[:, used] / sizes[used], arb_mat) for x in tables)
        return (known * known.transpose()).solve(known * wanted.transpose(), algorithm="approx")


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
        try:
            return context.cholesky(context.matrix(np.reshape(numbers, (m, m)).tolist()), tol=0)
        except ValueError:
            raise NoValidChain(NOT_DECAYING) from None

    reach, view = gramian_root(block, entry * root), gramian_root(block.T, exit_.T / root)
    left, values, _ = context.svd_r(view.T * reach)
    change = context.diag([1 / context.sqrt(x) for x in values]) * left.T * view.T
    whole = linear.identity(v + m)
    whole[v:, v:] = [[internals.exact_mpf(x) for x in row] for row in change.tolist()]
    return whole
