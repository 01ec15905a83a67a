"""A local minimum over the family in doubles, and the exact chain next to it."""

import warnings

import numpy as np
from flint import arb, arb_mat, ctx, fmpq

from ...arithmetic import balls, linear
from ...arithmetic.enclosures import bits_for
from ...arithmetic.kinds import Array
from ...evaluation.digits import Clock
from ...model import graph
from ...theory.fluxes import flux_term
from ...theory.steady_state import steady_state
from ..member import Member
from .coordinates import Point

_STEP = 1e-30  # complex-step derivatives are exact to rounding
_BLURS = (1e-2, 1e-3, 1e-5, 1e-7)
_VANISHED = 1e-5
LEAST_REQUIRED = 1e-6  # what a required transition keeps, relative to a typical entry


def _nudged(point: Point, step: Array) -> Array:
    return point.matrices(step + 1j * _STEP * np.eye(len(step)))


def _linearised(nudged: Array) -> tuple[Array, Array]:
    """The values, and their derivatives along the last axis."""
    return nudged[0].real, np.moveaxis(nudged.imag, 0, -1) / _STEP


class _Local:
    """The entries, and the entropy production with its poles blurred, near one point."""

    def __init__(self, point: Point, blur: float, gone: Array) -> None:
        self.point, self.blur, self.scale = point, blur, scales(point)
        self.gone, self.kept = gone, varying(point) & ~gone
        self.pairs = np.nonzero(np.triu(self.kept, 1))
        self._at = b""

    def at(self, step: Array) -> "_Local":
        if step.tobytes() != self._at:
            matrices = _nudged(self.point, step)
            entries = matrices / self.scale
            root = np.sqrt(entries**2 + self.blur**2)
            # A smooth stand-in for max(entry, 0), written so that it does not cancel.
            positive = np.where(entries.real > 0, entries + root, self.blur**2 / (root - entries))
            matrices = np.where(self.kept, positive * self.scale / 2, matrices * ~self.gone)
            fluxes = matrices * steady_state(matrices)[:, None, :]
            i, j = self.pairs
            total = flux_term(fluxes[:, i, j], fluxes[:, j, i], np.log).sum(axis=1)
            self.value, self.gradient = total[0].real, total.imag / _STEP
            self.entries, self.jacobian = _linearised(entries)
            self._at = step.tobytes()
        return self


def varying(point: Point) -> Array:
    """The entries that the family moves and that must not be negative."""
    v, size = point.frame.visible, len(point.core)
    mask = ~(np.eye(size, dtype=bool) & point.frame.continuous)
    mask[:v, :v] = False
    return np.asarray(mask)


def scales(point: Point) -> Array:
    """The size of a typical entry at each place, from the observables."""
    frame, v, m = point.frame, point.frame.visible, len(point.change)
    scale = np.full(point.core.shape, point.rate / m)
    mass, p = frame.mass[v:], frame.stationary[v:]
    scale[v:, :v] = mass @ frame.matrix[v:, :v] / m
    scale[:v, v:] = (frame.matrix[:v, v:] @ p / (mass @ p))[:, None]
    return np.where(scale > 0, scale, 1.0)


def absent(point: Point) -> Array:
    """The entries that are 0 throughout the family: a visible state with no hidden neighbour."""
    source, v = point.frame.realisation, point.frame.visible
    mask = np.zeros(point.core.shape, dtype=bool)
    for j in range(v):
        mask[v:, j] = mask[j, v:] = all(map(source.field.is_zero, source.matrix[v:, j]))
    return mask


def _approach(point: Point, gone: Array, least: Array, margin: float) -> Point:
    """Towards a valid chain, by least squares on what is violated."""
    from scipy.optimize import least_squares

    mask, scale = varying(point), scales(point)

    def excess(step: Array) -> Array:
        entries = point.matrices(step[None])[0] / scale
        return np.asarray(np.where(gone, entries, np.minimum(entries - least - margin, 0))[mask])

    def jacobian(step: Array) -> Array:
        slopes = _linearised(_nudged(point, step) / scale)[1]
        return np.asarray(slopes[mask] * (excess(step) != 0)[:, None])

    start = np.zeros(point.dimension)
    found = least_squares(excess, start, jacobian, gtol=None, xtol=1e-14, ftol=1e-6, max_nfev=60)
    return point.moved(found.x)


def _lower(point: Point, blur: float, gone: Array, least: Array) -> Point:
    from scipy.optimize import minimize

    local, start = _Local(point, blur, gone), np.zeros(point.dimension)
    unit, kept = local.at(start).value + 1e-300, local.kept
    constraints = [
        {
            "type": "ineq",
            "fun": lambda x: (local.at(x).entries - least)[kept],
            "jac": lambda x: local.at(x).jacobian[kept],
        }
    ]
    if gone.any():
        # Vanishing entries often depend on each other; keep an independent set of conditions.
        left, sizes, _ = np.linalg.svd(local.jacobian[gone], full_matrices=False)
        mix = left[:, sizes > 1e-7 * max(sizes[0], 1)].T
        if len(mix) >= len(start):
            return point
        constraints += [
            {
                "type": "eq",
                "fun": lambda x: mix @ local.at(x).entries[gone],
                "jac": lambda x: mix @ local.at(x).jacobian[gone],
            }
        ][: len(mix)]
    found = minimize(
        lambda x: local.at(x).value / unit,
        start,
        jac=lambda x: local.at(x).gradient / unit,
        method="SLSQP",
        bounds=[(-0.7, 0.7)] * len(start),
        constraints=constraints,
        options={"maxiter": 120, "ftol": max(blur**2 / 10, 1e-14)},
    )
    return point.moved(found.x)


def _violation(point: Point, gone: Array, least: Array) -> float:
    entries = point.matrix / scales(point)
    return float(np.where(gone, abs(entries), least - entries)[varying(point)].max())


def _vanished(point: Point, threshold: float) -> Array:
    small = varying(point) & (point.matrix < threshold * scales(point))
    return np.asarray(small & small.T)


def descend(point: Point, forbid: Array, require: Array, trial: Array) -> Point | None:
    """A nearby local minimum that is valid to rounding. `trial` entries start out at 0."""
    gone, least = forbid | absent(point), require * LEAST_REQUIRED
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            point = _approach(point, gone | trial, least, 1e-2)
            point = _approach(point, gone | trial, least, 0)
            point = _lower(point, _BLURS[0], gone | trial, least)
            for blur in _BLURS:
                before = point
                lost = _vanished(point, blur * 30) & ~(require | require.T) if blur < 1e-6 else gone
                point = _lower(point, blur, gone | lost, least)
                if not _violation(point, gone, least) < 1e-7:
                    nearer = min(point, before, key=lambda x: _violation(x, gone, least))
                    point = _approach(nearer, gone, least, 0)
                    if not _violation(point, gone, least) < 1e-3:
                        return None
            return point if _violation(point, gone, least) < 1e-7 else None
        except (np.linalg.LinAlgError, ValueError):  # T became singular on the way
            return None


def snapped(point: Point, digits: int, clock: Clock) -> Member | None:
    """The chain with its vanishing entries exactly 0, and observables right far past `digits`."""
    entries = point.matrix / scales(point)
    for threshold in (1e-9, _VANISHED / 20, 1e-12, 1e-4):
        zero = varying(point) & (entries < threshold)
        with balls.precision(bits_for(digits) + 256), np.errstate(all="ignore"):
            matrix = _project(point, zero | zero.T, clock)
        if matrix is not None:
            source = point.frame.realisation
            found = Member(source.field, matrix, source.visible, source.continuous, exact=False)
            if found.is_valid() and (found.edges == found.edges.T).all():
                return found
    return None


def _project(point: Point, zero: Array, clock: Clock) -> Array | None:
    """Newton's method on the entries that must be 0: residuals precise, Jacobian in doubles."""
    source, scale = point.frame.realisation, scales(point)
    least, mass = point.frame.precise()
    step, size = np.array([arb(0)] * point.dimension), arb.pos_inf()
    goal = arb(2) ** (128 - ctx.prec)
    while True:
        core, whole = (linear.to_flint(x[0], arb_mat) for x in point.parts(step[None], least, mass))
        matrix = linear.from_flint(whole * core * whole.inv(nonstop=True))
        residual = (matrix / scale)[zero]
        size, before = sum(map(abs, residual), arb(0)).mid(), size
        if size < goal:
            break
        if not size < before / 2 or clock.expired():
            if source.rounded and size < 1e-9:  # as near as rounded observables allow
                break
            return None
        jacobian = _linearised(_nudged(point, step.astype(float)) / scale)[1][zero]
        change = np.linalg.lstsq(jacobian, (residual / size).astype(float), rcond=1e-9)[0]
        step = np.array([x.mid() for x in step - change.astype(object) * size])
    result = linear.elementwise(balls.rational, np.where(zero, arb(0), matrix))
    v = source.visible
    result[:v, :v] = source.matrix[:v, :v]
    for j, column in enumerate(result.T):
        others = np.where(varying(point)[:, j], point.matrix[:, j], 0)
        column[j if source.continuous else others.argmax()] -= column.sum() - fmpq(
            not source.continuous
        )
    return result if len(graph.components(result != 0)) == 1 else None
